//! The world of a replay. Host functions answer from the recording, and the ends of actions come as recorded input.

use super::live::Live;
use super::recorded::host_arguments;
use crate::load::ActionBinding;
use crate::record::{Answer, Datum};
use rpl_machine::bytecode::{Action, Purity, Signature};
use rpl_machine::value::{Fault, Value};
use rpl_machine::{Event, World};
use std::collections::{BTreeMap, VecDeque};

/// The recorded answers of the host functions.
pub(crate) struct Answers {
    /// In order, by the function's name and its arguments as JSON.
    by_call: BTreeMap<(String, String), VecDeque<Result<Value, Fault>>>,
    /// The arguments may differ from the recorded ones in their last digits.
    is_inexact: bool,
}

impl Answers {
    /// Returns none if one of them is damaged.
    pub fn new<'a>(
        recorded: impl Iterator<Item = &'a Answer>,
        is_inexact: bool,
    ) -> Option<Answers> {
        let mut answers = Answers {
            by_call: BTreeMap::new(),
            is_inexact,
        };
        for Answer {
            function,
            arguments,
            returned,
        } in recorded
        {
            let key = answers.key(function, arguments.clone());
            answers
                .by_call
                .entry(key)
                .or_default()
                .push_back(returned.to_result()?);
        }
        Some(answers)
    }

    fn key(&self, function: &str, mut arguments: Vec<Datum>) -> (String, String) {
        if self.is_inexact {
            arguments.iter_mut().for_each(Datum::round);
        }
        (
            function.to_owned(),
            serde_json::to_string(&arguments).unwrap_or_default(),
        )
    }

    /// Takes the next answer to a call. A pure function may give its last one again.
    fn take(
        &mut self,
        function: &Signature,
        arguments: &[Value],
        is_pure: bool,
    ) -> Option<Result<Value, Fault>> {
        let key = self.key(&function.name, host_arguments(function, arguments));
        let known = self.by_call.get_mut(&key)?;
        if is_pure && known.len() == 1 {
            known.front().cloned()
        } else {
            known.pop_front()
        }
    }
}

pub(super) struct Replayed<'a> {
    /// It has no closures but those for printing and observing, and the functions of the modules.
    pub live: &'a mut Live,
    pub answers: &'a mut Answers,
}

impl World for Replayed<'_> {
    fn print(&mut self, line: &str) {
        self.live.print(line);
    }

    fn call(
        &mut self,
        slot: u32,
        function: &Signature,
        arguments: &mut [Value],
        answer: &mut Value,
    ) -> Result<(), Fault> {
        let binding = &self.live.bindings.functions[slot as usize];
        if !binding.is_recorded {
            return self.live.call(slot, function, arguments, answer);
        }
        let missing = || {
            Err(Fault::limit(format!(
                "the recording has no answer to this call of `{}`",
                function.name
            )))
        };
        *answer = self
            .answers
            .take(function, arguments, function.purity == Purity::Pure)
            .unwrap_or_else(missing)?;
        Ok(())
    }

    fn start(&mut self, _: u64, slot: u32, _: &Action, _: &[Value]) -> bool {
        self.live.bindings.actions[slot as usize] != ActionBinding::Model
    }

    fn cancel(&mut self, _: u64) {}

    fn abandon(&mut self, _: u64) {}

    fn command(&mut self, _: u32, _: &Value) {}

    fn choose(&mut self, ways: usize) -> Option<usize> {
        self.live.choose(ways)
    }

    fn observe(&mut self, event: Event) {
        self.live.observe(event);
    }
}
