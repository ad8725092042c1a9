//! Finding the values for which some tuples are all in a store.

use super::layer::{Column, Id, Index, Layer, fits, hash};
use super::prefixes::Prefixes;
use super::reader::{Item, next_line};
use super::store::Store;
use super::term::Term;
use indexmap::IndexSet;
use rpl_lang::Diagnostic;
use std::sync::Arc;

/// The search recurses for each tuple.
const MAX_TUPLES: usize = 100;

/// Facts that one query looks at. It may be watched, and is then not sliced.
const MAX_STEPS: usize = 10_000_000;

/// Values in all its answers. More would not fit in a plan's list.
const MAX_VALUES: usize = 2_000_000;

/// Each term is a position among the values, where the constants stand as variables that are given.
#[derive(Default)]
pub struct Query {
    tuples: Vec<Vec<usize>>,
    values: Vec<Option<Term>>,
    /// With their positions among the values.
    pub variables: Vec<(String, usize)>,
}

/// One tuple, in the order of the search.
struct Lookup<'a> {
    columns: Vec<Column>,
    /// The columns that are known by then.
    keyed: Vec<usize>,
    indexes: Vec<(&'a Layer, Arc<Index>)>,
}

struct Search {
    ids: Vec<Id>,
    shown: Vec<usize>,
    answers: IndexSet<Vec<Id>>,
    steps: usize,
}

impl Query {
    pub fn parse(text: &str, prefixes: &mut Prefixes) -> Result<Query, Diagnostic> {
        let (mut query, mut at, mut names) = (Query::default(), 0, indexmap::IndexMap::new());
        while let Some(mut line) = next_line(text, 0, &mut at) {
            while !line.is_done() {
                if query.tuples.len() == MAX_TUPLES {
                    return Err(Diagnostic::error(
                        line.span(),
                        format!("a query may have {MAX_TUPLES} tuples at most"),
                    ));
                }
                let mut position = |(item, _)| {
                    let mut add = |value| {
                        query.values.push(value);
                        query.values.len() - 1
                    };
                    match item {
                        Item::Term(term) => add(Some(term)),
                        Item::Variable(variable) => {
                            *names.entry(variable).or_insert_with(|| add(None))
                        }
                    }
                };
                let tuple = line
                    .tuple(prefixes)?
                    .into_iter()
                    .map(&mut position)
                    .collect();
                query.tuples.push(tuple);
            }
        }
        query.variables = names
            .into_iter()
            .map(|(it, position)| (it.name.to_owned(), position))
            .collect();
        Ok(query)
    }

    /// Binds a variable, which takes it out of the answers. Returns false if the query has no such variable.
    pub fn give(&mut self, name: &str, term: Term) -> bool {
        let found = self.variables.iter().position(|(known, _)| known == name);
        found
            .inspect(|&at| self.values[self.variables.remove(at).1] = Some(term))
            .is_some()
    }

    /// The different values of the `variables`, sorted. If there are no variables, it stops at the first match.
    pub fn answer<'a>(&self, store: &'a Store) -> Result<Vec<Vec<&'a Term>>, String> {
        let ids = self
            .values
            .iter()
            .map(|value| value.as_ref().map_or(Some(0), |term| store.id(term)))
            .collect();
        let Some(ids) = ids else {
            return Ok(Vec::new());
        };
        let shown = self
            .variables
            .iter()
            .map(|(_, position)| *position)
            .collect();
        let mut search = Search {
            ids,
            shown,
            answers: IndexSet::new(),
            steps: 0,
        };
        search.extend(&self.order(store))?;
        let terms = |ids: Vec<Id>| ids.into_iter().filter_map(|id| store.term(id)).collect();
        let mut answers: Vec<Vec<&Term>> = search.answers.into_iter().map(terms).collect();
        answers.sort_unstable();
        Ok(answers)
    }

    /// Orders the search. The next tuple has the fewest unknowns, among those that share a variable with earlier ones.
    fn order<'a>(&'a self, store: &'a Store) -> Vec<Lookup<'a>> {
        let mut known: Vec<bool> = self.values.iter().map(Option::is_some).collect();
        let (mut left, mut lookups): (Vec<&Vec<usize>>, _) =
            (self.tuples.iter().collect(), Vec::new());
        while let Some(next) = (0..left.len()).min_by_key(|&next| {
            let open = left[next].iter().filter(|&&it| !known[it]).count();
            (
                open > 0
                    && !left[next]
                        .iter()
                        .any(|&it| known[it] && self.values[it].is_none()),
                open,
            )
        }) {
            let tuple = left.remove(next);
            let keyed: Vec<usize> = (0..tuple.len()).filter(|&at| known[tuple[at]]).collect();
            let column = |&register: &usize| Column {
                register,
                binds: !std::mem::replace(&mut known[register], true),
            };
            let columns = tuple.iter().map(column).collect();
            let layers = store
                .layers
                .iter()
                .map(|layer| (&**layer, layer.index_for_query(tuple.len(), &keyed)));
            lookups.push(Lookup {
                columns,
                indexes: layers.collect(),
                keyed,
            });
        }
        lookups
    }
}

impl Search {
    fn extend(&mut self, lookups: &[Lookup]) -> Result<(), String> {
        let Some((
            Lookup {
                columns,
                keyed,
                indexes,
            },
            rest,
        )) = lookups.split_first()
        else {
            self.answers.insert(
                self.shown
                    .iter()
                    .map(|&position| self.ids[position])
                    .collect(),
            );
            if self.answers.len() * self.shown.len() > MAX_VALUES {
                return Err(format!(
                    "this query's answers are over the limit of {MAX_VALUES} values"
                ));
            }
            return Ok(());
        };
        let key = hash(keyed.iter().map(|&at| self.ids[columns[at].register]));
        for (layer, index) in indexes {
            let mut next = index.first(key);
            while let Some((row, older)) = next.map(|link| index.follow(link)) {
                (next, self.steps) = (older, self.steps + 1);
                if self.shown.is_empty() && !self.answers.is_empty() {
                    return Ok(());
                } else if self.steps > MAX_STEPS {
                    return Err(format!(
                        "this query looks at more than {MAX_STEPS} facts; let a rule conclude it instead"
                    ));
                }
                if fits(columns, layer.fact(row), &mut self.ids) {
                    self.extend(rest)?;
                }
            }
        }
        Ok(())
    }
}
