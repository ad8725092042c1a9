//! Finding the values for which some tuples are all in a store.

use super::layer::{Column, Id, Index, Link, fits, hash};
use super::prefixes::{Prefixes, RDF};
use super::reader::{Item, Tuple, next_line};
use super::store::Store;
use super::term::Term;
use indexmap::IndexSet;
use rpl_lang::Diagnostic;
use std::sync::Arc;

/// Ordering them takes time in the square of this.
const MAX_TUPLES: usize = 100;

/// Facts that a query looks at if it is not sliced.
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
struct Lookup {
    columns: Vec<Column>,
    /// The columns that are known by then.
    keyed: Vec<usize>,
    /// One for each layer, from when the search first comes here.
    indexes: Vec<Arc<Index>>,
}

/// The next fact to try for one tuple.
struct Choice {
    key: u32,
    layer: usize,
    /// None before the first fact of the layer.
    link: Option<Link>,
}

/// A query that is being answered. It can stop after any fact.
#[derive(Default)]
pub struct Search {
    lookups: Vec<Lookup>,
    /// One for each tuple that the search has come to.
    choices: Vec<Choice>,
    ids: Vec<Id>,
    shown: Vec<usize>,
    /// The different values of the query's variables, in the order in which they were found.
    pub answers: IndexSet<Vec<Id>>,
}

impl Query {
    /// With a `store`, a bare `a` as the second term is `rdf:type`, and a prefix that the store has not met is an error.
    pub fn parse(
        text: &str,
        prefixes: &mut Prefixes,
        store: Option<&Store>,
    ) -> Result<Query, Diagnostic> {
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
                let mut tuple = line.tuple(prefixes)?;
                if let Some(store) = store {
                    check_words(text, &mut tuple, store)?;
                }
                let tuple = tuple.into_iter().map(&mut position).collect();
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
        let mut search = self.search(store);
        if !search.run(store, MAX_STEPS, usize::MAX)? {
            return Err(format!(
                "this query looks at more than {MAX_STEPS} facts; use `select`, or let a rule conclude it"
            ));
        }
        let terms = |ids: Vec<Id>| ids.into_iter().filter_map(|id| store.term(id)).collect();
        let mut answers: Vec<Vec<&Term>> = search.answers.into_iter().map(terms).collect();
        answers.sort_unstable();
        Ok(answers)
    }

    pub fn search(&self, store: &Store) -> Search {
        let id = |term| Some(store.aliases.representative(store.id(term)?));
        let ids = self
            .values
            .iter()
            .map(|value| value.as_ref().map_or(Some(0), id))
            .collect();
        let Some(ids) = ids else {
            return Search::default();
        };
        let mut search = Search {
            lookups: self.order(),
            ids,
            shown: self
                .variables
                .iter()
                .map(|(_, position)| *position)
                .collect(),
            ..Search::default()
        };
        search.descend();
        search
    }

    /// Orders the search. The next tuple has the fewest unknowns, among those that share a variable with earlier ones.
    fn order(&self) -> Vec<Lookup> {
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
            lookups.push(Lookup {
                columns,
                indexes: Vec::new(),
                keyed,
            });
        }
        lookups
    }
}

fn check_words(text: &str, tuple: &mut Tuple, store: &Store) -> Result<(), Diagnostic> {
    let width = tuple.len();
    for (position, (item, span)) in tuple.iter_mut().enumerate() {
        let Item::Term(term @ Term::Name(_)) = item else {
            continue;
        };
        let word = &text[span.start as usize..span.end as usize];
        if word == "a" && position == 1 && width >= 3 && !is_property(term, width, store) {
            *term = Term::Name([RDF, "type"].concat().into());
        } else if !word.starts_with('<') {
            let unknown =
                |(title, hint): (String, String)| Diagnostic::error(*span, title).hint(hint);
            store.prefixes.check_known(word).map_err(unknown)?;
        }
    }
    Ok(())
}

/// Whether a fact of that width has the name as its second term.
fn is_property(name: &Term, width: usize, store: &Store) -> bool {
    store.id(name).is_some_and(|id| {
        let mut layers = store.layers.iter();
        layers.any(|layer| {
            layer
                .index_for_query(width, &[1])
                .rows(hash([id]))
                .any(|row| layer.fact(row)[1] == id)
        })
    })
}

impl Search {
    /// The number of values in an answer.
    pub fn width(&self) -> usize {
        self.shown.len()
    }

    /// The width and the key of each index that the search reads.
    pub fn keys(&self) -> impl Iterator<Item = (usize, &[usize])> {
        self.lookups
            .iter()
            .map(|it| (it.columns.len(), &it.keyed[..]))
    }

    /// Looks at no more than `steps` facts, and stops early at so many `answers`. Returns true if the search is over.
    pub fn run(&mut self, store: &Store, mut steps: usize, answers: usize) -> Result<bool, String> {
        while let Some(depth) = self.choices.len().checked_sub(1) {
            let (choice, lookup) = (&mut self.choices[depth], &mut self.lookups[depth]);
            let Some(layer) = store.layers.get(choice.layer) else {
                self.choices.pop();
                continue;
            };
            if lookup.indexes.len() == choice.layer {
                lookup
                    .indexes
                    .push(layer.index_for_query(lookup.columns.len(), &lookup.keyed));
            }
            let index = &lookup.indexes[choice.layer];
            let Some(link) = choice.link.or_else(|| index.first(choice.key)) else {
                choice.layer += 1;
                continue;
            };
            if steps == 0 || self.answers.len() >= answers {
                return Ok(false);
            }
            steps -= 1;
            let (row, older) = index.follow(link);
            choice.link = older;
            choice.layer += usize::from(older.is_none());
            let fact = layer.fact(row);
            if fits(&lookup.columns, fact, &mut self.ids) && !store.is_hidden(fact) {
                self.descend();
                if self.answers.len() * self.shown.len() > MAX_VALUES {
                    return Err(format!(
                        "this query's answers are over the limit of {MAX_VALUES} values"
                    ));
                }
            }
        }
        Ok(true)
    }

    /// Goes on to the next tuple, or notes an answer if none is left.
    fn descend(&mut self) {
        if let Some(Lookup { columns, keyed, .. }) = self.lookups.get(self.choices.len()) {
            let key = hash(keyed.iter().map(|&at| self.ids[columns[at].register]));
            return self.choices.push(Choice {
                key,
                layer: 0,
                link: None,
            });
        }
        self.answers.insert(
            self.shown
                .iter()
                .map(|&position| self.ids[position])
                .collect(),
        );
        if self.shown.is_empty() {
            self.choices.clear();
        }
    }
}
