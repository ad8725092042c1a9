//! A copy of a run, which goes on by itself on the virtual clock.

use crate::drive::{Runtime, nanoseconds};
use crate::worlds::Modelled;
use rpl_machine::value::Value;
use rpl_machine::{BranchId, Input, Machine, Outcome};
use std::hash::{DefaultHasher, Hasher};
use std::time::Duration;

/// A copy of a runtime's machine, in a world of models. Nothing that it does reaches the original or its host.
pub struct Fork {
    machine: Machine,
    world: Modelled,
    main: Option<BranchId>,
    outcome: Option<Outcome>,
}

impl Fork {
    /// Copies a runtime as it stands after its last instant.
    pub fn of(runtime: &Runtime) -> Fork {
        let live = &runtime.worlds.live;
        let mut machine = runtime.machine.fork();
        machine.set_observed(false);
        Fork {
            machine,
            world: Modelled {
                declared: live.declared.clone(),
                bindings: live.bindings.clone(),
                printed: Vec::new(),
                commands: Vec::new(),
            },
            main: runtime.progress.main,
            outcome: runtime.progress.outcome.clone(),
        }
    }

    /// Runs the instants up to and including `time`, and returns the outcome if the run has ended. No input can come, so
    /// a run that has nothing left to wait for stalls.
    pub fn run_until(&mut self, time: Duration) -> Option<&Outcome> {
        while self.outcome.is_none() {
            match self.machine.next_deadline() {
                Some(due) if due > nanoseconds(time) => break,
                Some(due) => self.instant(due, Vec::new()),
                None if self.main.is_none() || self.machine.awaits_action() => break,
                None => self.instant(self.machine.now(), vec![Input::Stall]),
            }
        }
        self.outcome.as_ref()
    }

    fn instant(&mut self, time: u64, mut inputs: Vec<Input>) {
        self.machine
            .instant(time, &mut inputs, self.main, &mut self.world);
        self.outcome = self
            .machine
            .ended()
            .drain(..)
            .find(|(root, _)| Some(*root) == self.main)
            .map(|(_, outcome)| outcome);
        if self.outcome.is_some() {
            self.machine.make_safe(&mut self.world);
        }
        self.machine.send_commands(&mut self.world);
    }

    /// The lines that it has printed since the fork.
    pub fn printed(&self) -> &[String] {
        &self.world.printed
    }

    /// The commands that it has given since the fork, each with the controllable's name.
    pub fn commands(&self) -> &[(String, Value)] {
        &self.world.commands
    }

    /// A hash of its state. Two forks of one program with the same hash go on alike, unless the program reads `now()`.
    pub fn state_hash(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.machine.hash_state(&mut hasher);
        hasher.finish()
    }
}
