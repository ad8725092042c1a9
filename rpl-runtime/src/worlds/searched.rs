//! The world of a search over runs. An action without a model is open, and the search decides each `either`.

use super::live::call_function;
use crate::load::Bindings;
use rpl_machine::bytecode::{Action, Purity, Signature};
use rpl_machine::value::{Fault, Value};
use rpl_machine::{Event, World};
use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Goes through all the sequences of choices that a run can make, by running it once for each.
#[derive(Default)]
pub(crate) struct Choices {
    /// Each choice of this run: the way that it takes, and how many there are.
    taken: Vec<(usize, usize)>,
    next: usize,
}

impl Choices {
    /// Returns a number below `ways`.
    pub fn pick(&mut self, ways: usize) -> usize {
        if self.next == self.taken.len() {
            self.taken.push((0, ways));
        }
        self.next += 1;
        self.taken[self.next - 1].0.min(ways - 1)
    }

    /// Moves on to the next sequence, as an odometer does. Returns false after the last, and is then as new.
    pub fn advance(&mut self) -> bool {
        self.next = 0;
        while self.taken.pop_if(|(way, ways)| *way + 1 == *ways).is_some() {}
        self.taken.last_mut().map(|(way, _)| *way += 1).is_some()
    }

    /// The ways that this run has taken so far.
    pub fn taken(&self) -> impl ExactSizeIterator<Item = usize> {
        self.taken[..self.next].iter().map(|&(way, _)| way)
    }
}

pub(crate) struct Searched<'a> {
    pub bindings: &'a Bindings,
    /// For each statement, whether any run has come to it.
    pub reached: &'a [AtomicBool],
    pub choices: Choices,
    /// The names of the impure host functions that have been called.
    pub impure: BTreeSet<String>,
    /// Each printed line and command, if those are wanted.
    pub outputs: Option<Vec<String>>,
}

impl World for Searched<'_> {
    fn reach(&mut self, statement: usize) {
        // Writing each time would make the processors fight over the flag.
        if let Some(flag) = self
            .reached
            .get(statement)
            .filter(|flag| !flag.load(Relaxed))
        {
            flag.store(true, Relaxed);
        }
    }

    fn print(&mut self, line: &str) {
        self.outputs
            .iter_mut()
            .for_each(|outputs| outputs.push(line.to_owned()));
    }

    fn call(
        &mut self,
        slot: u32,
        function: &Signature,
        arguments: &mut [Value],
        answer: &mut Value,
    ) -> Result<(), Fault> {
        match function.purity {
            Purity::Reports => return Ok(()),
            Purity::Acts if !self.impure.contains(&function.name) => {
                _ = self.impure.insert(function.name.clone())
            }
            Purity::Acts | Purity::Pure => {}
        }
        call_function(self.bindings, slot, function, arguments, answer)
    }

    fn start(&mut self, _: u64, _: u32, action: &Action, _: &[Value]) -> bool {
        action.model.is_none()
    }

    fn cancel(&mut self, _: u64) {}

    fn abandon(&mut self, _: u64) {}

    fn command(&mut self, slot: u32, value: &Value) {
        self.outputs
            .iter_mut()
            .for_each(|outputs| outputs.push(format!("#{slot} = {value}")));
    }

    fn choose(&mut self, ways: usize) -> Option<usize> {
        Some(self.choices.pick(ways))
    }

    fn observe(&mut self, _: Event) {}
}
