//! Tests that look for what is missing, such as `NoValue`.
//!
//! A match of such a rule waits until no other rule adds anything. Then all the waiting matches of the lowest stage are
//! tested in one round. A test reads only the indexes, and no new fact enters those until the round is over. So each
//! match sees the same facts, whatever the order of the rules.

use super::Closing;
use crate::rules::layer::{Column, Id, fits, hash};
use crate::rules::program::{Program, Search, Step, Wanted};
use crate::rules::term::Term;
use rpl_lang::Diagnostic;
use std::collections::BTreeMap;

/// A match that has passed all its other tests.
pub struct Match {
    join: usize,
    /// The position of its [`Step::Defer`].
    step: usize,
    variables: Vec<Id>,
}

#[derive(Default)]
pub struct Deferred {
    /// By stage.
    waiting: BTreeMap<usize, Vec<Match>>,
    pub round: Vec<Match>,
}

impl Deferred {
    /// Returns false if no match is waiting.
    pub fn start_round(&mut self) -> bool {
        let lowest = self.waiting.pop_first();
        lowest.map(|(_, matches)| self.round = matches).is_some()
    }
}

impl Closing {
    #[cold]
    pub(super) fn defer(
        &mut self,
        program: &Program,
        join: usize,
        step: usize,
        stage: usize,
    ) -> Result<(), String> {
        let variables = self.registers[program.constants.len()..].to_vec();
        self.charge(size_of::<Match>() + size_of_val(&variables[..]))?;
        let waiting = self.deferred.waiting.entry(stage).or_default();
        waiting.push(Match {
            join,
            step,
            variables,
        });
        Ok(())
    }

    /// Draws the conclusions of a match, if its tests hold.
    pub(super) fn decide(
        &mut self,
        program: &Program,
        waiting: Match,
    ) -> Result<(), Box<Diagnostic>> {
        let Match {
            join,
            step,
            variables,
        } = waiting;
        self.below.bytes -= size_of::<Match>() + size_of_val(&variables[..]);
        // Names may have been merged while it waited. The match with their representatives is then waiting too.
        if self.below.aliases.any_in(&variables) {
            return Ok(());
        }
        self.registers[program.constants.len()..].copy_from_slice(&variables);
        match &program.joins[join].steps[step] {
            Step::Defer { searches, .. } if searches.iter().all(|it| self.holds(it)) => {
                self.continue_join(program, join, step + 1)
            }
            _ => Ok(()),
        }
    }

    fn holds(&self, search: &Search) -> bool {
        let mut found = self.find(&search.columns, search.index, &search.key);
        match search.wanted {
            Wanted::None => found.next().is_none(),
            Wanted::NoneBetween(bounds) => {
                let bounds = self.terms(&bounds);
                let is_between = |time: &Term| match bounds
                    .iter()
                    .map(|it| time.compare(it))
                    .collect::<Vec<_>>()[..]
                {
                    [Some(one), Some(other)] => one.is_eq() || one != other,
                    _ => false,
                };
                !found.any(|fact| {
                    fact.last()
                        .and_then(|&id| self.term(id))
                        .is_some_and(is_between)
                })
            }
            Wanted::CountOtherThan(register) => match self.term(self.registers[register]) {
                Some(&Term::Int(count @ 0..)) => {
                    found.take(count as usize + 1).count() as i64 != count
                }
                _ => true,
            },
        }
    }

    /// The indexed facts that fit a pattern.
    fn find<'a>(
        &'a self,
        columns: &'a [Column],
        index: usize,
        key: &[usize],
    ) -> impl Iterator<Item = &'a [Id]> {
        let key = hash(key.iter().map(|&register| self.registers[register]));
        let mut registers = self.registers.clone();
        let layers = self
            .below
            .layers
            .iter()
            .map(|layer| &**layer)
            .chain([&self.top]);
        layers
            .flat_map(move |layer| layer.indexes[index].rows(key).map(|row| layer.fact(row)))
            .filter(move |fact| {
                fits(columns, fact, &mut registers) && !self.below.aliases.any_in(fact)
            })
    }
}
