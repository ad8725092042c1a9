//! What holds of one class or individual.
//!
//! Its own statements and those that it inherits are ranked: by weight, then the more specific first, then facts before
//! defaults, then as written. Each whose conditions hold proposes its conclusion, which is taken unless it clashes with one
//! that was taken before. Nothing is taken back.
//!
//! A name is settled before any default that has it in a condition is tried. So a default of low weight can build on one of
//! high weight, and none builds on a conclusion that has lost. Names that depend on one another in a circle are settled
//! together, by firing the best statement that can fire, again and again.

use super::limits::MAX_STEPS;
use super::statement::{Constant, Kind, Literal, Statement};
use super::taxonomy::KnowledgeBase;
use indexmap::{IndexMap, IndexSet};
use rpl_runtime::Text;
use std::cell::Cell;
use std::collections::{HashMap, HashSet};

/// What has been concluded under one name.
#[derive(Default)]
struct Beliefs {
    affirmed: IndexMap<Option<Constant>, Kind>,
    denied: IndexMap<Option<Constant>, Kind>,
    /// All the values that were proposed, the best first.
    proposed: IndexSet<Constant>,
    /// The kind of the first value that was taken.
    valued_as: Option<Kind>,
}

impl Beliefs {
    fn denies(&self, value: &Option<Constant>) -> bool {
        self.denied.contains_key(value) || self.denied.contains_key(&None)
    }

    fn truth(&self, value: &Option<Constant>) -> Option<bool> {
        if self.affirmed.contains_key(value) || value.is_none() && !self.affirmed.is_empty() {
            return Some(true);
        }
        (self.denies(value) || self.valued_as == Some(Kind::Property)).then_some(false)
    }

    fn propose(
        &mut self,
        Literal {
            is_negative, value, ..
        }: Literal,
        by: &Statement,
    ) {
        let truth = self.truth(&value);
        if is_negative {
            if truth != Some(true) {
                self.denied.entry(value).or_insert(by.kind);
            }
            return;
        }
        self.proposed.extend(value.clone());
        let has_room = value.is_none()
            || self.valued_as.is_none()
            || by.is_fact() && by.kind == Kind::Relation;
        if truth != Some(false) && has_room {
            self.valued_as = self.valued_as.or(value.as_ref().map(|_| by.kind));
            self.affirmed.entry(value).or_insert(by.kind);
        }
    }
}

/// A default, read backwards.
pub struct Explanation {
    pub fact: Literal,
    pub because: Vec<Literal>,
    pub weight: u32,
    /// Whether the conditions are known to hold, and not merely supposed.
    pub is_known: bool,
}

pub struct Conclusions<'a> {
    subject: &'a Text,
    ranked: Vec<&'a Statement>,
    beliefs: IndexMap<&'a Text, Beliefs>,
    steps: Cell<usize>,
}

impl<'a> Conclusions<'a> {
    pub fn of(taxonomy: &'a KnowledgeBase, subject: &'a Text) -> Result<Self, String> {
        taxonomy.subject(subject)?;
        let levels = taxonomy.lineage(subject).enumerate();
        let mut ranked: Vec<_> = levels
            .flat_map(|(level, (_, above))| above.statements.iter().map(move |it| (level, it)))
            .collect();
        ranked.sort_by_key(|(level, it)| (it.weight, *level, !it.is_fact()));
        let ranked: Vec<&Statement> = ranked.into_iter().map(|(_, it)| it).collect();
        let beliefs = ranked
            .iter()
            .map(|it| (&it.conclusion.name, Beliefs::default()))
            .collect();
        let mut conclusions = Conclusions {
            subject,
            ranked,
            beliefs,
            steps: Cell::new(0),
        };
        for group in conclusions.groups() {
            conclusions.settle(&group)?;
        }
        Ok(conclusions)
    }

    fn spend(&self, steps: usize) -> Result<(), String> {
        self.steps.set(self.steps.get().saturating_add(steps));
        match self.steps.get() {
            ..=MAX_STEPS => Ok(()),
            _ => Err(format!(
                "the defaults of `{}` are over the limit of {MAX_STEPS} steps",
                self.subject
            )),
        }
    }

    /// Groups the statements whose names depend on one another. A group comes after the groups that it depends on.
    fn groups(&self) -> Vec<Vec<&'a Statement>> {
        let position = |literal: &Literal| self.beliefs.get_index_of(&literal.name);
        let mut needs = vec![Vec::new(); self.beliefs.len()];
        let concluding = || {
            self.ranked
                .iter()
                .filter_map(|&it| Some((position(&it.conclusion)?, it)))
        };
        concluding()
            .for_each(|(name, it)| needs[name].extend(it.conditions.iter().filter_map(position)));
        let components = components(&needs);
        let mut groups = vec![Vec::new(); needs.len()];
        concluding().for_each(|(name, it)| groups[components[name]].push(it));
        groups
    }

    fn settle(&mut self, group: &[&'a Statement]) -> Result<(), String> {
        let names: HashSet<&Text> = group.iter().map(|it| &it.conclusion.name).collect();
        // The first statement with a condition that this group concludes. Each new conclusion restarts the scan there.
        let circular = group
            .iter()
            .position(|it| it.conditions.iter().any(|it| names.contains(&it.name)));
        let (mut fired, mut next) = (HashSet::new(), 0);
        while let Some(&statement) = group.get(next) {
            let position = next;
            next += 1;
            for binding in self.bindings(statement)? {
                let conclusion = statement.conclusion.bound(binding.as_ref());
                if fired.insert((position, binding)) {
                    self.beliefs
                        .entry(&statement.conclusion.name)
                        .or_default()
                        .propose(conclusion, statement);
                    next = next.min(circular.unwrap_or(next));
                }
            }
        }
        Ok(())
    }

    /// Returns each value of the variable for which the conditions hold.
    /// A statement without a variable gives `[None]` if its conditions hold, and an empty list if not.
    fn bindings(&self, statement: &Statement) -> Result<Vec<Option<Constant>>, String> {
        // Take the candidate values from one condition with the variable, a positive one if there is any.
        let source = statement
            .conditions
            .iter()
            .filter(|it| it.has_variable())
            .min_by_key(|it| it.is_negative);
        let mut bindings = match source.map(|it| (it.is_negative, self.beliefs.get(&it.name))) {
            None => vec![None],
            Some((_, None)) => Vec::new(),
            Some((is_negative, Some(beliefs))) => {
                let values = if is_negative {
                    &beliefs.denied
                } else {
                    &beliefs.affirmed
                };
                values.keys().filter(|it| it.is_some()).cloned().collect()
            }
        };
        self.spend(
            bindings
                .len()
                .max(1)
                .saturating_mul(statement.conditions.len().max(1)),
        )?;
        bindings.retain(|binding| {
            statement
                .conditions
                .iter()
                .all(|it| self.holds(&it.bound(binding.as_ref())))
        });
        Ok(bindings)
    }

    /// None if it is not known.
    pub fn truth(&self, literal: &Literal) -> Option<bool> {
        Some(self.beliefs.get(&literal.name)?.truth(&literal.value)? != literal.is_negative)
    }

    pub fn holds(&self, literal: &Literal) -> bool {
        self.truth(literal) == Some(true)
    }

    /// Whether it holds on account of a statement of that kind.
    pub fn holds_as(&self, literal: &Literal, kind: Kind) -> bool {
        let supports = |taken: &Literal| match (literal.is_negative, taken.is_negative) {
            (true, true) => taken.covers(literal),
            (true, false) => {
                kind == Kind::Property && taken.name == literal.name && taken.value.is_some()
            }
            (false, _) => literal.covers(taken),
        };
        self.holds(literal) && self.taken().any(|(it, of)| of == kind && supports(&it))
    }

    /// How many statements and conditions have been tried.
    pub fn steps(&self) -> usize {
        self.steps.get()
    }

    /// All that was taken, name by name.
    pub fn taken(&self) -> impl Iterator<Item = (Literal, Kind)> {
        self.beliefs.iter().flat_map(|(&name, beliefs)| {
            [(false, &beliefs.affirmed), (true, &beliefs.denied)]
                .into_iter()
                .flat_map(move |(is_negative, values)| {
                    let literal = move |value: &Option<Constant>| Literal {
                        is_negative,
                        name: name.clone(),
                        value: value.clone(),
                    };
                    values
                        .iter()
                        .map(move |(value, &kind)| (literal(value), kind))
                })
        })
    }

    /// The values that were proposed and are not denied, the best first.
    pub fn preferences(&self, name: &Text) -> impl Iterator<Item = &Constant> {
        let beliefs = self.beliefs.get(name).into_iter();
        beliefs.flat_map(|it| {
            it.proposed
                .iter()
                .filter(|&value| !it.denies(&Some(value.clone())))
        })
    }

    /// The `most` best reasons for each fact that `is_asked` for, and of all those the best first. One that is known goes
    /// before any guess.
    pub fn explain(
        &self,
        is_asked: impl Fn(&Literal) -> bool,
        most: usize,
    ) -> Result<Vec<Explanation>, String> {
        let mut defaults = HashMap::<&Text, Vec<&Statement>>::new();
        for default in self.ranked.iter().filter(|it| !it.conditions.is_empty()) {
            defaults
                .entry(&default.conclusion.name)
                .or_default()
                .push(default);
        }
        let mut found = Vec::new();
        for (fact, _) in self.taken().filter(|(fact, _)| is_asked(fact)) {
            let reasons = defaults.get(&fact.name).into_iter().flatten();
            let reasons = reasons.filter_map(|default| self.reason(&fact, default).transpose());
            let mut reasons = reasons.collect::<Result<Vec<_>, _>>()?;
            reasons.sort_by_key(|it| !it.is_known);
            found.extend(reasons.into_iter().take(most));
        }
        found.sort_by_key(|it| (!it.is_known, it.weight));
        Ok(found)
    }

    /// Explains `fact` by `default`. Returns None if it concludes another fact, or its conditions contradict what holds.
    fn reason(&self, fact: &Literal, default: &Statement) -> Result<Option<Explanation>, String> {
        self.spend(default.conditions.len())?;
        let binding = match default.conclusion.has_variable() {
            true => fact.value.clone(),
            false => self.bindings(default)?.into_iter().next().flatten(),
        };
        let because: Vec<Literal> = default
            .conditions
            .iter()
            .map(|it| it.bound(binding.as_ref()))
            .collect();
        let fits = default.conclusion.bound(binding.as_ref()) == *fact
            && because.iter().all(|it| self.is_plausible(it));
        let is_known = because.iter().all(|it| self.holds(it));
        Ok(fits.then(|| Explanation {
            fact: fact.clone(),
            because,
            weight: default.weight,
            is_known,
        }))
    }

    /// Returns true if a guessed condition fits what is known. A positive guess does not fit a name that has another value.
    fn is_plausible(&self, guess: &Literal) -> bool {
        let has_value = || {
            self.beliefs
                .get(&guess.name)
                .is_some_and(|it| it.valued_as.is_some())
        };
        self.truth(guess)
            .unwrap_or_else(|| guess.is_negative || !has_value())
    }
}

/// Numbers the strongly connected components of a graph so that no edge leads to a higher one, by Kosaraju's method.
fn components(edges: &[Vec<usize>]) -> Vec<usize> {
    let mut backwards = vec![Vec::new(); edges.len()];
    for (from, targets) in edges.iter().enumerate() {
        targets.iter().for_each(|&to| backwards[to].push(from));
    }
    // First pass: search the reversed graph depth first, and list the nodes in the order in which they are left.
    let (mut finished, mut is_visited) = (Vec::new(), vec![false; edges.len()]);
    let mut stack: Vec<(usize, bool)> = (0..edges.len()).map(|node| (node, false)).collect();
    while let Some((node, is_leaving)) = stack.pop() {
        if is_leaving {
            finished.push(node);
        } else if !std::mem::replace(&mut is_visited[node], true) {
            stack.push((node, true));
            stack.extend(backwards[node].iter().map(|&next| (next, false)));
        }
    }
    // Second pass: from the node that was left last, all unnumbered nodes within reach form one component.
    let mut numbers = vec![None; edges.len()];
    for (number, &root) in finished.iter().rev().enumerate() {
        let mut stack = vec![root];
        while let Some(node) = stack.pop() {
            if numbers[node].is_none() {
                numbers[node] = Some(number);
                stack.extend(&edges[node]);
            }
        }
    }
    numbers.into_iter().flatten().collect()
}
