//! A world without a host, for a fork of a run. Nothing that happens in it reaches the robot or a file.

use super::live::call_function;
use crate::embed::Declared;
use crate::load::Bindings;
use rpl_machine::bytecode::{Action, Purity, Signature};
use rpl_machine::value::{Fault, Value};
use rpl_machine::{Event, World};
use std::sync::Arc;

/// Each action runs its model, even if the host binds it. Only pure host functions can be called.
#[derive(Clone)]
pub(crate) struct Modelled {
    pub declared: Arc<Declared>,
    pub bindings: Arc<Bindings>,
    pub printed: Vec<String>,
    /// Each controllable's name and new value.
    pub commands: Vec<(String, Value)>,
}

impl World for Modelled {
    fn print(&mut self, line: &str) {
        self.printed.push(line.to_owned());
    }

    fn call(
        &mut self,
        slot: u32,
        function: &Signature,
        arguments: &mut [Value],
        answer: &mut Value,
    ) -> Result<(), Fault> {
        if function.purity != Purity::Pure {
            return Err(Fault::error(format!(
                "`{}` is not pure, and so needs the real host",
                function.name
            )));
        }
        call_function(&self.bindings, slot, function, arguments, answer)
    }

    fn start(&mut self, _: u64, _: u32, _: &Action, _: &[Value]) -> bool {
        false
    }

    // A call that the real host had begun before the fork is not this world's to stop.
    fn cancel(&mut self, _: u64) {}

    fn abandon(&mut self, _: u64) {}

    fn command(&mut self, slot: u32, value: &Value) {
        self.commands
            .push((self.declared.name_of(slot).to_owned(), value.clone()));
    }

    fn observe(&mut self, _: Event) {}
}
