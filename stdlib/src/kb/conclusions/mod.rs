//! What holds of one class or individual.
//!
//! Its own statements and those that it inherits are ranked: by weight, then the more specific first, then facts before
//! defaults, then as written. Each whose conditions hold proposes its conclusion, which is taken unless it clashes with one
//! that was taken before. Nothing is taken back.
//!
//! A name is settled before any default that has it in a condition is tried. So a default of low weight can build on one of
//! high weight, and none builds on a conclusion that has lost. Names that depend on one another in a circle are settled
//! together, by firing the best statement that can fire, again and again.

mod settling;

pub use settling::Settling;

use super::limits::MAX_STEPS;
use super::statement::{Constant, Kind, Literal, Statement};
use super::taxonomy::{KnowledgeBase, Subject};
use crate::graph::components;
use indexmap::{IndexMap, IndexSet};
use rpl_runtime::Text;
use std::cell::Cell;
use std::collections::HashMap;
use std::ops::Deref;
use std::sync::Arc;

/// What has been concluded under one name.
#[derive(Default)]
struct Beliefs {
    affirmed: IndexMap<Option<Constant>, Kind>,
    denied: IndexMap<Option<Constant>, Kind>,
    /// The members of a relation's lists, each with whether it holds.
    listed: HashMap<Constant, bool>,
    /// All the values that were proposed, the best first.
    proposed: IndexSet<Constant>,
    /// The kind of the first value that was taken.
    valued_as: Option<Kind>,
}

impl Beliefs {
    fn denies(&self, value: &Option<Constant>) -> bool {
        self.denied.contains_key(value)
            || self.denied.contains_key(&None)
            || self.as_member(value) == Some(false)
    }

    fn as_member(&self, value: &Option<Constant>) -> Option<bool> {
        self.listed.get(value.as_ref()?).copied()
    }

    /// A relation that has a list holds, or is denied, of each member that is still open.
    fn take_members(&mut self, list: &Option<Constant>, holds: bool) {
        for member in list.iter().flat_map(Constant::members) {
            if self.truth(&Some(member.clone())).is_none() {
                self.listed.insert(member.clone(), holds);
            }
        }
    }

    fn truth(&self, value: &Option<Constant>) -> Option<bool> {
        if self.affirmed.contains_key(value) || value.is_none() && !self.affirmed.is_empty() {
            return Some(true);
        } else if let Some(holds) = self.as_member(value) {
            return Some(holds);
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
                if by.kind == Kind::Relation {
                    self.take_members(&value, false);
                }
                self.denied.entry(value).or_insert(by.kind);
            }
            return;
        }
        self.proposed.extend(value.clone());
        let has_room = value.is_none()
            || self.valued_as.is_none()
            || by.is_fact() && by.kind == Kind::Relation;
        if truth != Some(false) && has_room {
            if by.kind == Kind::Relation {
                self.take_members(&value, true);
            }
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

/// One statement of a subject.
#[derive(Clone)]
struct Stated(Arc<Subject>, usize);

impl Deref for Stated {
    type Target = Statement;

    fn deref(&self) -> &Statement {
        &self.0.statements[self.1]
    }
}

/// What holds of a subject, once a [`Settling`] is done with it.
#[derive(Default)]
pub struct Settled {
    pub subject: Text,
    ranked: Vec<Stated>,
    beliefs: IndexMap<Text, Beliefs>,
}

impl Settled {
    pub fn bytes(&self) -> usize {
        self.ranked.len() * size_of::<Stated>() + self.beliefs.len() * 2 * size_of::<Beliefs>()
    }

    /// Groups the statements whose names depend on one another. A group comes after the groups that it depends on.
    fn groups(&self) -> Vec<Vec<Stated>> {
        let position = |literal: &Literal| self.beliefs.get_index_of(&literal.name);
        let mut needs = vec![Vec::new(); self.beliefs.len()];
        let concluding = || {
            self.ranked
                .iter()
                .filter_map(|it| Some((position(&it.conclusion)?, it)))
        };
        concluding()
            .for_each(|(name, it)| needs[name].extend(it.conditions.iter().filter_map(position)));
        let components = components(&needs);
        let mut groups = vec![Vec::new(); needs.len()];
        concluding().for_each(|(name, it)| groups[components[name]].push(it.clone()));
        groups
    }
}

/// Counts the statements and conditions that are tried for one question.
struct Budget {
    steps: Cell<usize>,
    limit: usize,
}

impl Budget {
    fn spend(&self, steps: usize, subject: &str) -> Result<(), String> {
        self.steps.set(self.steps.get().saturating_add(steps));
        match self.steps.get() <= self.limit {
            true => Ok(()),
            false => Err(format!(
                "the defaults of `{subject}` are over the limit of {} steps",
                self.limit
            )),
        }
    }
}

/// What holds of a subject, for one question.
pub struct Conclusions {
    settled: Arc<Settled>,
    budget: Budget,
}

impl Deref for Conclusions {
    type Target = Settled;

    fn deref(&self) -> &Settled {
        &self.settled
    }
}

impl Settled {
    /// Returns each value of the variable for which the conditions hold.
    /// A statement without a variable gives `[None]` if its conditions hold, and an empty list if not.
    fn bindings(
        &self,
        statement: &Statement,
        budget: &Budget,
    ) -> Result<Vec<Option<Constant>>, String> {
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
        budget.spend(
            bindings
                .len()
                .max(1)
                .saturating_mul(statement.conditions.len().max(1)),
            &self.subject,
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
        let lists = |taken: &Literal| kind == Kind::Relation && literal.is_listed_in(taken);
        self.holds(literal)
            && self
                .taken()
                .any(|(it, of)| of == kind && (supports(&it) || lists(&it)))
    }

    /// All that was taken, name by name.
    pub fn taken(&self) -> impl Iterator<Item = (Literal, Kind)> {
        self.beliefs.iter().flat_map(|(name, beliefs)| {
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
}

impl Conclusions {
    pub fn of(taxonomy: &KnowledgeBase, subject: &Text) -> Result<Conclusions, String> {
        let mut settling = Settling::new(taxonomy, subject, MAX_STEPS)?;
        let settled = settling.work(usize::MAX)?.unwrap_or_default();
        Ok(Conclusions {
            settled,
            budget: settling.budget,
        })
    }

    pub fn from_settled(settled: Arc<Settled>) -> Conclusions {
        Conclusions {
            settled,
            budget: Budget {
                steps: Cell::new(0),
                limit: MAX_STEPS,
            },
        }
    }

    /// How many statements and conditions have been tried.
    pub fn steps(&self) -> usize {
        self.budget.steps.get()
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
        self.budget.spend(default.conditions.len(), &self.subject)?;
        let binding = match default.conclusion.has_variable() {
            true => fact.value.clone(),
            false => self
                .bindings(default, &self.budget)?
                .into_iter()
                .next()
                .flatten(),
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
