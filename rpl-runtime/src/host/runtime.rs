//! A loaded plan, and the step that every driver is made of.

use super::Setup;
use super::actions::Halt;
use super::diagnostics::Diagnostics;
use super::handles::UNDECLARED;
use super::input::{Declared, Input};
use super::port::Port;
use crate::compile::Linked;
use crate::event::BranchInfo;
use crate::fault::Fault;
use crate::image::{GlobalKind, Image};
use crate::machine::{BranchId, Machine, Outside, State};
use crate::recording::topic;
use crate::value::Value;
use crate::vm::Exit;
use rpl_lang::program::Role;
use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How many times one step goes back for the ends of actions that ended at once.
const ROUNDS: usize = 64;

/// A plan that has been loaded. Drive it with [`run`](Runtime::run) or [`step`](Runtime::step).
///
/// Dropping it cancels the plan: clean-ups run as far as they can without waiting, each running action gets
/// its cancellation signal and one more poll, and the controllables go safe.
pub struct Runtime {
    pub(super) setup: Setup,
    pub(super) image: Image,
    pub(super) linked: Linked,
    pub(super) declared: Arc<Declared>,
    pub(super) warnings: Diagnostics,
    pub(super) files: BTreeSet<String>,
    pub(super) state: State,
    pub(super) port: Port,
    pub(super) progress: Progress,
}

#[derive(Default)]
pub(super) struct Progress {
    /// The run whose end is the runtime's.
    pub main: Option<BranchId>,
    pub outcome: Option<Outcome>,
    pub stop_at: Option<u64>,
    /// The time that the latest step was given.
    pub clock: u64,
    /// When `run` was first called, and the plan's time then.
    pub epoch: Option<(Instant, Duration)>,
    /// What the host has given since the last step.
    pub inputs: Vec<Input>,
    /// Empty between steps, and kept for their memory.
    batches: VecDeque<Vec<Input>>,
    reports: Vec<Input>,
}

/// How a run ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Outcome {
    /// With the plan's value.
    Succeeded(Value),
    /// With a failure that nothing caught.
    Failed(Fault),
    /// With an error.
    Error(Fault),
    /// It was stopped, and nothing went wrong in its clean-ups.
    Cancelled,
}

impl Outcome {
    /// The failure or error, if it ended with one.
    pub fn fault(&self) -> Option<&Fault> {
        if let Outcome::Failed(fault) | Outcome::Error(fault) = self { Some(fault) } else { None }
    }

    pub(super) fn of(exit: Exit) -> Outcome {
        match exit {
            Exit::Done(value) | Exit::Jump(_, value) => Outcome::Succeeded(value),
            Exit::Fault(fault) | Exit::Cancelled(Some(fault)) if fault.is_error() => Outcome::Error(fault),
            Exit::Fault(fault) | Exit::Cancelled(Some(fault)) => Outcome::Failed(fault),
            Exit::Cancelled(None) => Outcome::Cancelled,
        }
    }
}

/// Where a run stands after a [`step`](Runtime::step).
#[derive(Clone, Debug)]
#[must_use]
pub enum Step {
    /// Step again at this time at the latest. With none, only input or an action's end can move the plan.
    Next(Option<Duration>),
    /// The run is over, and the controllables are safe.
    Ended(Outcome),
}

pub(super) fn nanoseconds(time: Duration) -> u64 {
    u64::try_from(time.as_nanos()).unwrap_or(u64::MAX).min(u64::MAX - 1)
}

/// Returns a list to where it was taken from. Nothing has been added there meanwhile, so there is nothing to drop.
#[inline(always)]
fn put_back(place: &mut Vec<Input>, list: Vec<Input>) {
    debug_assert_eq!(place.capacity(), 0);
    std::mem::forget(std::mem::replace(place, list));
}

impl Machine<'_> {
    /// Takes input other than a value.
    #[cold]
    fn take_order(&mut self, input: Input, main: Option<BranchId>) {
        match input {
            Input::Report(call, Err(Halt::Fault(fault))) => self.report_halt(call, Some(fault)),
            Input::Report(call, Err(Halt::Cancelled)) => self.report_halt(call, None),
            Input::Stop => self.state.roots().to_vec().into_iter().for_each(|root| self.cancel(root)),
            Input::Abort(fault) => main.into_iter().for_each(|main| self.abort(main, fault.clone())),
            Input::Stall => main.into_iter().for_each(|main| self.stall(main)),
            Input::Job(job, order) => self.obey(job, order),
            Input::Set(..) | Input::Emit(..) | Input::Report(_, Ok(_)) => {}
        }
    }
}

impl Runtime {
    /// Runs the plan up to `now`, the time since it started, and never blocks.
    ///
    /// Timers fire first, each at its own time. Then come the batches from feeds, the ends of actions, and as
    /// one change all that was given to this runtime since the last step.
    pub fn step(&mut self, now: Duration) -> Step {
        self.take_step(nanoseconds(now), true)
    }

    /// `can_set` says whether the caller can give input itself before the next step.
    #[inline]
    pub(super) fn take_step(&mut self, now: u64, can_set: bool) -> Step {
        self.progress.clock = now;
        if let Some(stop_at) = self.progress.stop_at.take_if(|stop_at| *stop_at <= now) {
            self.pass_time(stop_at);
            self.instant(stop_at, &mut vec![Input::Stop]);
        }
        self.pass_time(now);
        self.exchange(now);
        if !self.progress.inputs.is_empty() || self.state.is_busy() {
            let mut inputs = std::mem::take(&mut self.progress.inputs);
            self.instant(now, &mut inputs);
            put_back(&mut self.progress.inputs, inputs);
            self.exchange(now);
        }
        if self.is_stalled(can_set) {
            self.instant(now, &mut vec![Input::Stall]);
            return self.standing(Some(self.state.now));
        }
        self.standing(if self.port.has_news() {
            Some(now.max(self.state.now))
        } else {
            self.state.next_deadline()
        })
    }

    #[inline]
    fn standing(&self, deadline: Option<u64>) -> Step {
        match (&self.progress.outcome, deadline, self.progress.stop_at) {
            (Some(outcome), ..) => Step::Ended(outcome.clone()),
            (_, Some(one), Some(two)) => Step::Next(Some(Duration::from_nanos(one.min(two)))),
            (_, one, two) => Step::Next(one.or(two).map(Duration::from_nanos)),
        }
    }

    /// Fires the timers up to `now`, each at its own time.
    #[inline]
    pub(super) fn pass_time(&mut self, now: u64) {
        while let Some(due) =
            self.state.next_later_timer().filter(|&due| due <= now && self.progress.outcome.is_none())
        {
            self.apply(due, &mut Vec::new());
            if !self.port.actions.reports.is_empty() {
                self.report(due);
            }
        }
    }

    /// Takes what has come from feeds and from actions.
    #[inline(always)]
    fn exchange(&mut self, now: u64) {
        if self.port.has_news() {
            self.take_news(now);
        }
    }

    fn take_news(&mut self, now: u64) {
        for round in 0..ROUNDS {
            if self.port.inbox.take_stirred() {
                self.port.actions.poll(&self.port.inbox);
                self.take_mail(now);
                // Feeds that never rest must not keep the step from ending.
                if round > 0 && self.port.actions.reports.is_empty() {
                    return;
                }
            } else if self.port.actions.reports.is_empty() {
                return;
            }
            if !self.port.actions.reports.is_empty() {
                self.report(now);
            }
        }
    }

    #[inline(always)]
    fn report(&mut self, now: u64) {
        let mut reports =
            std::mem::replace(&mut self.port.actions.reports, std::mem::take(&mut self.progress.reports));
        self.instant(now, &mut reports);
        put_back(&mut self.progress.reports, reports);
    }

    #[inline(never)]
    fn take_mail(&mut self, now: u64) {
        let mut mail = self.port.inbox.mail();
        std::mem::swap(&mut mail.batches, &mut self.progress.batches);
        let (stop, halt) = (std::mem::take(&mut mail.stop), mail.halt);
        drop(mail);
        if halt {
            return self.halt();
        }
        while let Some(mut batch) = self.progress.batches.pop_front() {
            self.instant(now, &mut batch);
        }
        if stop {
            self.instant(now, &mut vec![Input::Stop]);
        }
    }

    /// Rule T5: no timer, action or input can make a branch run again.
    #[inline]
    fn is_stalled(&self, can_set: bool) -> bool {
        if self.progress.main.is_none() || self.state.next_deadline().is_some() || self.state.awaits_host() {
            return false;
        }
        let can_write = can_set || self.port.inbox.has_feeds();
        !(can_write && self.state.network.hears_host() || self.port.inbox.is_stirred())
    }

    /// Tells the network which observables and events this host can write, and the port which controllables it reads.
    pub(super) fn connect_globals(&mut self) {
        self.port.bind_commands(&self.declared);
        let slots = if self.setup.remote { &self.linked.globals } else { &self.declared.handles.slots };
        let is_input = |slot: &&u32| {
            **slot != UNDECLARED
                && matches!(
                    self.declared.globals[**slot as usize].kind,
                    GlobalKind::Event | GlobalKind::Fluent(Role::Observable)
                )
        };
        let nodes = slots.iter().filter(is_input).filter_map(|&slot| self.state.globals.get(slot as usize));
        self.state.network.set_host_nodes(nodes.map(Value::node));
    }

    pub(super) fn machine(&mut self) -> Machine<'_> {
        Machine { image: &self.image, state: &mut self.state, outside: &mut self.port }
    }

    /// An instant that is not just that of a timer.
    #[inline(always)]
    pub(super) fn instant(&mut self, time: u64, inputs: &mut Vec<Input>) {
        if self.progress.outcome.is_some() {
            return inputs.clear();
        }
        if let Some(journal) = &self.port.journal {
            journal.pages().time = time.max(self.state.now);
            journal.inputs(inputs, &self.declared);
        }
        self.apply(time, inputs);
    }

    #[inline(never)]
    fn apply(&mut self, time: u64, inputs: &mut Vec<Input>) {
        if let Some(journal) = &self.port.journal {
            journal.pages().time = time.max(self.state.now);
        }
        if time > self.state.now || matches!(inputs.first(), Some(Input::Set(..) | Input::Emit(..))) {
            self.state.end_rest();
        }
        let main = self.progress.main;
        let mut machine = self.machine();
        machine.begin(time);
        for input in inputs.iter_mut() {
            match input {
                Input::Set(slot, value) => {
                    machine.state.charge_unless_shared(value);
                    machine.write(machine.state.globals[*slot as usize].node(), value);
                    value.release();
                }
                Input::Emit(slot, value) => {
                    machine.state.charge_unless_shared(value);
                    machine.emit(machine.state.globals[*slot as usize].node(), value.take())
                }
                Input::Report(call, Ok(value)) => {
                    machine.report_result(*call, value);
                    value.release();
                }
                _ => machine.take_order(std::mem::replace(input, Input::Stall), main),
            }
        }
        // Their values have been taken, so there is nothing to drop.
        while let Some(spent) = inputs.pop() {
            std::mem::forget(spent);
        }
        self.finish_instant();
    }

    /// Runs the instant that has begun, and tells the host what has come of it.
    #[inline(always)]
    pub(super) fn finish_instant(&mut self) {
        self.machine().run();
        match self.port.ended.iter().position(|(root, _)| Some(*root) == self.progress.main) {
            Some(position) => {
                let exit = self.port.ended.remove(position).1;
                self.finish(Outcome::of(exit));
            }
            None if self.state.controllables.has_unsent() => self.send_commands(),
            None => {}
        }
        if let Some(journal) = &self.port.journal {
            journal.commit();
        }
    }

    #[inline(never)]
    fn send_commands(&mut self) {
        self.state.take_commands(|slot, value| self.port.command(slot, value, &self.declared));
        self.port.end_commands();
    }

    #[cold]
    fn finish(&mut self, outcome: Outcome) {
        self.port.inbox.mail().ended = true;
        self.machine().make_safe();
        self.send_commands();
        if let Some(journal) = &self.port.journal {
            journal.end(&outcome);
        }
        (self.progress.main, self.progress.outcome) = (None, Some(outcome));
    }

    /// Ends the run now, without waiting for clean-ups. Actions are cancelled and the safe values written.
    pub fn halt(&mut self) {
        if self.progress.outcome.is_some() {
            return;
        }
        if let Some(journal) = &self.port.journal {
            journal.note(topic::INPUT, serde_json::json!({"halt": true}));
        }
        let calls = self.machine().abandon_actions();
        self.finish(Outcome::Cancelled);
        self.port.actions.poll(&self.port.inbox);
        calls.into_iter().for_each(|call| self.port.abandon(call));
    }

    /// Cancels the run at the next step. Go on stepping until its clean-ups are done and it ends.
    pub fn stop(&mut self) {
        self.progress.inputs.push(Input::Stop);
    }

    /// Cancels the run when its time reaches `time`, after the timers that are due then.
    pub fn stop_at(&mut self, time: Duration) {
        self.progress.stop_at = Some(nanoseconds(time));
    }

    /// The time of the latest instant.
    pub fn now(&self) -> Duration {
        Duration::from_nanos(self.state.now)
    }

    /// The running branches, each before those below it, with what they wait for.
    pub fn branches(&mut self) -> Vec<BranchInfo> {
        let machine = self.machine();
        machine.state.roots().iter().flat_map(|&root| machine.tree(root)).collect()
    }

    /// What the load warned of.
    pub fn warnings(&self) -> &Diagnostics {
        &self.warnings
    }
}

impl Drop for Runtime {
    fn drop(&mut self) {
        if !self.state.roots().is_empty() {
            self.instant(self.state.now, &mut vec![Input::Stop]);
            self.exchange(self.state.now);
        }
        self.halt();
        // Whoever wants to know how that went has asked before.
        let _ = self.finish_recording();
    }
}
