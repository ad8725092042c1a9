//! What can happen next in a state, and what is wrong (rules P3 and P4).
//!
//! A state is a machine between two instants. The next instant is decided by a sequence of choices: first what the
//! world does, and then how each `either` goes. The state is forked and run once for each such sequence.

use super::{Bounds, Verifier};
use crate::drive::nanoseconds;
use crate::load::{Bindings, Openings};
use crate::worlds::{Choices, Searched};
use rpl_machine::value::{Fault, Value};
use rpl_machine::{BranchId, Encoder, Halt, Input, Machine, OpenCall, Outcome, Sensitivity};
use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

/// All the runs of one test, or of `main`.
pub struct Space<'a> {
    openings: &'a Openings,
    bindings: &'a Bindings,
    reached: &'a [AtomicBool],
    /// The failures that an open action can end with.
    failures: Vec<Fault>,
    start: Machine,
    pub(super) main: BranchId,
    pub(super) title: usize,
    pub(super) is_test: bool,
    step: u64,
    pub(super) until: Option<u64>,
}

/// A state of a run.
pub struct Position {
    pub(super) machine: Machine,
    /// How many instants have led to it.
    pub(super) instants: u32,
}

impl Position {
    /// Two positions with equal contents are one state for a search with that sensitivity, unless they are busy.
    pub fn contents(&self, sensitivity: &Sensitivity) -> (Vec<u8>, Option<u64>) {
        (
            Encoder::new(sensitivity.clone())
                .encode(&self.machine)
                .to_vec(),
            sensitivity.time.then(|| self.machine.now()),
        )
    }
}

/// Where one instant has led.
#[expect(
    clippy::large_enum_variant,
    reason = "the large one is the usual one, and a box would cost an allocation"
)]
pub enum Step {
    To(Position),
    /// The run is over. If it is `main`, that may be by a failure.
    End(Option<Fault>),
    Wrong(Fault),
    /// The instant lies beyond the bound on time, and has not been run.
    Beyond,
}

/// One instant of a run, with all that decides it.
pub(super) struct Move {
    pub time: u64,
    pub inputs: Vec<Input>,
    /// How its `either`s go.
    pub choices: Vec<usize>,
}

/// A run that goes wrong.
pub struct CounterExample {
    pub fault: Fault,
    pub(super) title: usize,
    pub(super) moves: Vec<Move>,
}

impl CounterExample {
    /// When it goes wrong.
    pub fn time(&self) -> Duration {
        Duration::from_nanos(self.moves.last().map_or(0, |last| last.time))
    }

    /// How many instants it has.
    pub fn instants(&self) -> usize {
        self.moves.len()
    }
}

/// What the world can do to begin an instant.
#[derive(Clone, Copy)]
enum Deed<'a> {
    /// Nothing, until that time.
    Wait(u64),
    Set(u32, &'a Value),
    Emit(u32, &'a Value),
    End(OpenCall),
}

/// One instant that has been run.
pub(super) struct Transition<'a> {
    pub step: Step,
    pub had_input: bool,
    /// What the run has read that the search leaves out of a state, if anything.
    pub unforeseen: Option<Sensitivity>,
    pub choices: &'a Choices,
    /// Empty unless the world keeps them.
    pub outputs: Vec<String>,
}

impl<'a> Space<'a> {
    pub(super) fn new(verifier: &'a Verifier, title: usize, bounds: &Bounds) -> Space<'a> {
        let (mut start, openings) = (verifier.fresh.fork(), verifier.openings());
        Space {
            openings,
            bindings: &verifier.runtime.worlds.live.bindings,
            reached: &verifier.reached,
            failures: openings
                .failures
                .iter()
                .map(|kind| Fault::failure(kind, ()))
                .collect(),
            main: start.start(&verifier.entries()[title]),
            start,
            title,
            is_test: verifier.has_tests(),
            step: nanoseconds(bounds.step).max(1),
            until: bounds.time.map(nanoseconds),
        }
    }

    /// The state before the first instant.
    pub fn start(&self) -> Position {
        Position {
            machine: self.start.fork(),
            instants: 0,
        }
    }

    /// Runs every next instant, and leaves nothing out. Each comes with what it prints and commands, in order.
    /// Returns none if there are more than `most`.
    pub fn steps(&self, from: &Position, most: usize) -> Option<Vec<(Step, Vec<String>)>> {
        let mut steps = Vec::new();
        self.for_each_transition(from, None, &mut self.world(true), |transition| {
            steps.push((transition.step, transition.outputs));
            if steps.len() > most {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        (steps.len() <= most).then_some(steps)
    }

    pub(super) fn world(&self, keeps_outputs: bool) -> Searched<'a> {
        Searched {
            bindings: self.bindings,
            reached: self.reached,
            choices: Choices::default(),
            impure: BTreeSet::new(),
            outputs: keeps_outputs.then(Vec::new),
        }
    }

    /// Runs each next instant, always in the same order. With a `sensitivity`, it skips input that no plan can notice.
    pub(super) fn for_each_transition(
        &self,
        from: &Position,
        sensitivity: Option<&Sensitivity>,
        world: &mut Searched,
        mut visit: impl FnMut(Transition) -> ControlFlow<()>,
    ) {
        let (deeds, mut inputs) = (self.deeds(&from.machine, sensitivity), Vec::new());
        loop {
            let time = self.decide(
                from,
                &deeds,
                &mut |ways| world.choices.pick(ways),
                &mut inputs,
            );
            let had_input = !inputs.is_empty();
            let (step, unforeseen) = self.run(from, time, &mut inputs, sensitivity, world);
            let outputs = world
                .outputs
                .as_mut()
                .map(std::mem::take)
                .unwrap_or_default();
            if visit(Transition {
                step,
                had_input,
                unforeseen,
                choices: &world.choices,
                outputs,
            })
            .is_break()
            {
                world.choices = Choices::default();
                return;
            } else if !world.choices.advance() {
                return;
            }
        }
    }

    /// Runs the transition with that number again. Returns its move, and where it leads.
    pub(super) fn repeat(
        &self,
        from: &Position,
        number: u32,
        sensitivity: &Sensitivity,
    ) -> (Move, Step) {
        let (mut world, mut before) = (self.world(false), 0..number);
        let (mut ways, mut step) = (Vec::new(), Step::Beyond);
        self.for_each_transition(from, Some(sensitivity), &mut world, |transition| {
            if before.next().is_some() {
                return ControlFlow::Continue(());
            }
            (ways, step) = (transition.choices.taken().collect(), transition.step);
            ControlFlow::Break(())
        });
        // The first choices are the world's, and the rest are those of `either`.
        let (mut ways, mut inputs) = (ways.into_iter(), Vec::new());
        let deeds = self.deeds(&from.machine, Some(sensitivity));
        let time = self.decide(from, &deeds, &mut |_| ways.next().unwrap_or(0), &mut inputs);
        (
            Move {
                time,
                inputs,
                choices: ways.collect(),
            },
            step,
        )
    }

    /// Lists what the world can do in a state. With none, the run has stalled.
    fn deeds(&self, machine: &Machine, sensitivity: Option<&Sensitivity>) -> Vec<Deed<'a>> {
        let Openings {
            observables,
            events,
            ..
        } = self.openings;
        let (now, timer) = (machine.now(), machine.next_deadline());
        if timer.is_none() && !machine.awaits_action() && !machine.waits_for_host() {
            return Vec::new();
        }
        let is_anything_open =
            machine.awaits_action() || !observables.is_empty() || !events.is_empty();
        let next_step = is_anything_open.then(|| now.saturating_add(self.step));
        // A cancelled action ends before its grace period does, so time cannot get there.
        let grace_ends = machine.open_calls().filter_map(|call| call.deadline).min();
        let wait = timer
            .into_iter()
            .chain(next_step)
            .min()
            .filter(|&time| grace_ends.is_none_or(|end| time < end));

        let mut deeds = Vec::from_iter(wait.map(Deed::Wait));
        for open in observables {
            let is_rewritten = sensitivity.is_none_or(|it| machine.notices_rewrite(open.slot, it));
            let values = open
                .values
                .iter()
                .filter(|&value| is_rewritten || machine.fluent(open.slot) != Some(value));
            deeds.extend(values.map(|value| Deed::Set(open.slot, value)));
        }
        for open in events
            .iter()
            .filter(|open| sensitivity.is_none() || machine.is_heard(open.slot))
        {
            deeds.extend(open.values.iter().map(|value| Deed::Emit(open.slot, value)));
        }
        deeds.extend(machine.open_calls().map(Deed::End));
        deeds
    }

    /// Decides what the world does. It fills `inputs`, and returns the time. `pick` gives a number below its argument.
    fn decide(
        &self,
        from: &Position,
        deeds: &[Deed],
        pick: &mut dyn FnMut(usize) -> usize,
        inputs: &mut Vec<Input>,
    ) -> u64 {
        let (machine, now) = (&from.machine, from.machine.now());
        if from.instants == 0 {
            for open in &self.openings.observables {
                // Way 0 leaves the initial value, so that of two stories the one with fewer changes comes first.
                let initial = machine.fluent(open.slot);
                let mut others = open.values.iter().filter(|&value| Some(value) != initial);
                let value = pick(others.clone().count() + 1)
                    .checked_sub(1)
                    .and_then(|way| others.nth(way));
                inputs.extend(value.map(|value| Input::Set(open.slot, value.clone())));
            }
            return now;
        }
        // An action without a grace period has to end in the very next instant.
        let overdue = machine
            .open_calls()
            .filter(|call| call.deadline.is_some_and(|end| end <= now));
        inputs.extend(overdue.map(|call| self.ending(call, pick)));
        if !inputs.is_empty() {
            return now;
        }
        inputs.push(match deeds.get(pick(deeds.len().max(1))) {
            None => Input::Stall,
            Some(&Deed::Wait(time)) => return time,
            Some(&Deed::Set(slot, value)) => Input::Set(slot, value.clone()),
            Some(&Deed::Emit(slot, value)) => Input::Emit(slot, value.clone()),
            Some(&Deed::End(call)) => self.ending(call, pick),
        });
        now
    }

    /// Decides how an open action ends. Way 0 is the plainest: it stops if it was told to, and succeeds otherwise.
    pub(super) fn ending(
        &self,
        OpenCall {
            call,
            slot,
            deadline,
        }: OpenCall,
        pick: &mut dyn FnMut(usize) -> usize,
    ) -> Input {
        let action = self.openings.actions.iter().find(|open| open.slot == slot);
        let stops = deadline.map(|_| Err(Halt::Cancelled));
        let succeeds = action
            .into_iter()
            .flat_map(|open| &open.values)
            .map(|value| Ok(value.clone()));
        let fails = self
            .failures
            .iter()
            .map(|failure| Err(Halt::Fault(failure.clone())));
        let mut endings = stops.into_iter().chain(succeeds).chain(fails);
        let way = pick(endings.clone().count());
        Input::Report(call, endings.nth(way).unwrap_or(Err(Halt::Cancelled)))
    }

    /// Runs one instant in a fork, and judges it.
    fn run(
        &self,
        from: &Position,
        time: u64,
        inputs: &mut Vec<Input>,
        sensitivity: Option<&Sensitivity>,
        world: &mut Searched,
    ) -> (Step, Option<Sensitivity>) {
        if self.until.is_some_and(|until| time > until) {
            // Whether a state gets beyond the bound depends on its time.
            let is_foreseen = sensitivity.is_none_or(|it| it.time);
            return (
                Step::Beyond,
                (!is_foreseen).then(|| Sensitivity {
                    time: true,
                    ..Sensitivity::default()
                }),
            );
        }
        let (mut machine, had_input) = (from.machine.fork(), !inputs.is_empty());
        machine.instant(time, inputs, Some(self.main), world);
        let outcome = machine.ended().pop().map(|(_, outcome)| outcome);
        if outcome.is_some() {
            machine.make_safe(world);
        }
        if machine.has_commands() {
            machine.send_commands(world);
        }
        // The world is not so fast that a plan which keeps up with it counts as never idle.
        if had_input || !machine.is_busy() {
            machine.forget_steps();
        }
        let unforeseen = sensitivity
            .filter(|it| !it.covers(machine.sensitivity()))
            .map(|_| machine.sensitivity().clone());
        let step = match (outcome, machine.uncaught_error()) {
            (Some(Outcome::Failed(fault)), _) if !self.is_test => Step::End(Some(fault)),
            (Some(Outcome::Failed(fault) | Outcome::Error(fault)), _) | (None, Some(fault)) => {
                Step::Wrong(fault)
            }
            (Some(_), _) => Step::End(None),
            (None, None) => Step::To(Position {
                machine,
                instants: from.instants + 1,
            }),
        };
        (step, unforeseen)
    }
}
