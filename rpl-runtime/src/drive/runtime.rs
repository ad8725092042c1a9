//! A loaded plan, and the step that every driver is made of.

use crate::embed::{Declared, Diagnostics, Setup, UNDECLARED};
use crate::load::Openings;
use crate::record::{Body, Inputs};
use crate::worlds::Worlds;
use rpl_lang::Sources;
use rpl_lang::program::Role;
use rpl_machine::bytecode::GlobalKind;
use rpl_machine::compile::Linked;
use rpl_machine::{BranchId, BranchInfo, Input, Machine, Outcome};
use std::collections::{BTreeSet, VecDeque};
use std::time::{Duration, Instant};

/// How many times one step goes back for the ends of actions that ended at once.
const ROUNDS: usize = 64;

/// A plan that has been loaded. Drive it with [`run`](Runtime::run) or [`step`](Runtime::step).
///
/// Dropping it cancels the plan: clean-ups run as far as they can without waiting, each running action gets
/// its cancellation signal and one more poll, and the controllables go safe.
pub struct Runtime {
    pub(crate) machine: Machine,
    pub(crate) worlds: Worlds,
    pub(crate) progress: Progress,
    pub(crate) setup: Setup,
    pub(crate) linked: Linked,
    /// Empty unless it was loaded for a search.
    pub(crate) openings: Openings,
    pub(crate) warnings: Diagnostics,
    /// The names of the files that any version of the plan has been loaded from.
    pub(crate) files: BTreeSet<String>,
}

#[derive(Default)]
pub(crate) struct Progress {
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
    /// These two are empty between steps, and kept for their memory.
    batches: VecDeque<Vec<Input>>,
    reports: Vec<Input>,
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

pub(crate) fn nanoseconds(time: Duration) -> u64 {
    u64::try_from(time.as_nanos())
        .unwrap_or(u64::MAX)
        .min(u64::MAX - 1)
}

/// Returns a list to the place that it was taken from. That is still empty, so there is nothing to drop.
#[inline(always)]
fn put_back(place: &mut Vec<Input>, list: Vec<Input>) {
    debug_assert_eq!(place.capacity(), 0);
    std::mem::forget(std::mem::replace(place, list));
}

impl Runtime {
    /// Runs the plan up to `now`, the time since it started, and never blocks.
    ///
    /// Timers fire first, each at its own time. Then come the batches from feeds, the ends of actions, and as
    /// one change all that was given to this runtime since the last step.
    ///
    /// ```
    /// # use std::time::Duration;
    /// use rpl::Step;
    ///
    /// let mut runtime = rpl::host().load("robot.rpl", "plan main() { wait 2 s }")?;
    /// let Step::Next(Some(due)) = runtime.step(Duration::ZERO) else { panic!("no timer is set") };
    /// assert_eq!(due, Duration::from_secs(2));
    /// assert!(matches!(runtime.step(due), Step::Ended(_)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn step(&mut self, now: Duration) -> Step {
        self.take_step(nanoseconds(now), true)
    }

    /// `can_set` says whether the caller can give input itself before the next step.
    #[inline]
    pub(crate) fn take_step(&mut self, now: u64, can_set: bool) -> Step {
        self.progress.clock = now;
        if let Some(stop_at) = self.progress.stop_at.take_if(|stop_at| *stop_at <= now) {
            self.pass_time(stop_at);
            self.input_instant(stop_at, &mut vec![Input::Stop]);
        }
        self.pass_time(now);
        self.take_any_news(now);
        if !self.progress.inputs.is_empty() || self.machine.is_busy() {
            let mut inputs = std::mem::take(&mut self.progress.inputs);
            self.input_instant(now, &mut inputs);
            put_back(&mut self.progress.inputs, inputs);
            self.take_any_news(now);
        }
        if self.is_stalled(can_set) {
            self.input_instant(now, &mut vec![Input::Stall]);
            return self.step_result(Some(self.machine.now()));
        }
        let has_news = self.worlds.live.has_news();
        self.step_result(if has_news {
            Some(now.max(self.machine.now()))
        } else {
            self.machine.next_deadline()
        })
    }

    #[inline]
    fn step_result(&self, deadline: Option<u64>) -> Step {
        match (&self.progress.outcome, deadline, self.progress.stop_at) {
            (Some(outcome), ..) => Step::Ended(outcome.clone()),
            (_, Some(one), Some(two)) => Step::Next(Some(Duration::from_nanos(one.min(two)))),
            (_, one, two) => Step::Next(one.or(two).map(Duration::from_nanos)),
        }
    }

    /// Fires the timers up to `now`, each at its own time.
    #[inline]
    pub(crate) fn pass_time(&mut self, now: u64) {
        while let Some(due) = self
            .machine
            .next_later_timer()
            .filter(|&due| due <= now && self.progress.outcome.is_none())
        {
            self.instant(due, &mut Vec::new());
            if !self.worlds.live.actions.reports.is_empty() {
                self.take_reports(due);
            }
        }
    }

    #[inline(always)]
    fn take_any_news(&mut self, now: u64) {
        if self.worlds.live.has_news() {
            self.take_news(now);
        }
    }

    /// Takes what has come from feeds and from actions. That may start actions which end at once, so it goes round.
    fn take_news(&mut self, now: u64) {
        for round in 0..ROUNDS {
            let live = &mut self.worlds.live;
            if live.inbox.take_news() {
                live.actions.poll(&live.inbox);
                self.take_mail(now);
                // A feed that keeps sending must not keep the step from ending.
                if round > 0 && self.worlds.live.actions.reports.is_empty() {
                    return;
                }
            } else if live.actions.reports.is_empty() {
                return;
            }
            if !self.worlds.live.actions.reports.is_empty() {
                self.take_reports(now);
            }
        }
    }

    #[inline(always)]
    fn take_reports(&mut self, now: u64) {
        let spare = std::mem::take(&mut self.progress.reports);
        let mut reports = std::mem::replace(&mut self.worlds.live.actions.reports, spare);
        self.input_instant(now, &mut reports);
        put_back(&mut self.progress.reports, reports);
    }

    #[inline(never)]
    fn take_mail(&mut self, now: u64) {
        let mut mail = self.worlds.live.inbox.mail();
        std::mem::swap(&mut mail.batches, &mut self.progress.batches);
        let (stop, halt) = (std::mem::take(&mut mail.stop), mail.halt);
        drop(mail);
        if halt {
            return self.halt();
        }
        while let Some(mut batch) = self.progress.batches.pop_front() {
            self.input_instant(now, &mut batch);
        }
        if stop {
            self.input_instant(now, &mut vec![Input::Stop]);
        }
    }

    /// Rule T5: no timer, action or input can make a branch run again.
    #[inline]
    fn is_stalled(&self, can_set: bool) -> bool {
        if self.progress.main.is_none()
            || self.machine.next_deadline().is_some()
            || self.machine.awaits_action()
        {
            return false;
        }
        let inbox = &self.worlds.live.inbox;
        let can_write = can_set || inbox.has_feeds();
        !(can_write && self.machine.hears_host() || inbox.has_news())
    }

    /// Runs an instant that a replay could not work out from the timers, and so records it.
    #[inline(always)]
    pub(crate) fn input_instant(&mut self, time: u64, inputs: &mut Vec<Input>) {
        if self.progress.outcome.is_some() {
            return inputs.clear();
        }
        if let Some(journal) = &mut self.worlds.journal {
            journal.time = time.max(self.machine.now());
            journal.note_inputs(inputs, &self.worlds.live.declared);
        }
        self.instant(time, inputs);
    }

    #[inline(never)]
    fn instant(&mut self, time: u64, inputs: &mut Vec<Input>) {
        if let Some(journal) = &mut self.worlds.journal {
            journal.time = time.max(self.machine.now());
        }
        self.worlds.with(|world| {
            self.machine
                .instant(time, inputs, self.progress.main, world)
        });
        self.finish_instant();
    }

    /// Tells the host what has come of an instant.
    #[inline(always)]
    pub(super) fn finish_instant(&mut self) {
        let ended = self.machine.ended();
        match ended
            .iter()
            .position(|(root, _)| Some(*root) == self.progress.main)
        {
            Some(position) => {
                let (_, outcome) = ended.remove(position);
                self.finish(outcome);
            }
            None if self.machine.has_commands() => self.send_commands(),
            None => {}
        }
        if let Some(journal) = &mut self.worlds.journal {
            journal.commit();
        }
    }

    #[inline(never)]
    fn send_commands(&mut self) {
        self.worlds.with(|world| self.machine.send_commands(world));
    }

    #[cold]
    fn finish(&mut self, outcome: Outcome) {
        self.worlds.live.inbox.mail().ended = true;
        self.worlds.with(|world| self.machine.make_safe(world));
        self.send_commands();
        if let Some(journal) = &mut self.worlds.journal {
            journal.note_end(&outcome);
        }
        self.progress.main = None;
        self.progress.outcome = Some(outcome);
    }

    /// Ends the run now, without waiting for clean-ups. Actions are cancelled and the safe values written.
    ///
    /// ```
    /// # use std::time::Duration;
    /// let plan = "plan main() { try { wait 1 h } finally { wait 2 s } }";
    /// let mut runtime = rpl::host().load("robot.rpl", plan)?;
    /// runtime.step(Duration::ZERO);
    /// runtime.halt();
    /// assert!(matches!(runtime.run_virtual(), rpl::Outcome::Cancelled));
    /// assert_eq!(runtime.now(), Duration::from_secs(0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn halt(&mut self) {
        if self.progress.outcome.is_some() {
            return;
        }
        if let Some(journal) = &mut self.worlds.journal {
            journal.note(Body::Input(Inputs::Halt { halt: true }));
        }
        let calls = self
            .worlds
            .with(|world| self.machine.abandon_actions(world));
        self.finish(Outcome::Cancelled);
        // Each future gets one more poll, in which it sees that it is cancelled.
        let live = &mut self.worlds.live;
        live.actions.poll(&live.inbox);
        calls
            .into_iter()
            .for_each(|call| live.actions.abandon(call));
    }

    /// Cancels the run at the next step. Go on stepping until its clean-ups are done and it ends.
    ///
    /// ```
    /// # use std::time::Duration;
    /// let plan = "plan main() { try { wait 1 h } finally { wait 2 s } }";
    /// let mut runtime = rpl::host().load("robot.rpl", plan)?;
    /// runtime.step(Duration::ZERO);
    /// runtime.stop();
    /// assert!(matches!(runtime.run_virtual(), rpl::Outcome::Cancelled));
    /// assert_eq!(runtime.now(), Duration::from_secs(2));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn stop(&mut self) {
        self.progress.inputs.push(Input::Stop);
    }

    /// Cancels the run when its time reaches `time`, after the timers that are due then.
    ///
    /// ```
    /// # use std::time::Duration;
    /// let plan = "plan main() { try { wait 1 h } finally { wait 2 s } }";
    /// let mut runtime = rpl::host().load("robot.rpl", plan)?;
    /// runtime.step(Duration::ZERO);
    /// runtime.stop_at(Duration::from_secs(10));
    /// assert!(matches!(runtime.run_virtual(), rpl::Outcome::Cancelled));
    /// assert_eq!(runtime.now(), Duration::from_secs(12));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn stop_at(&mut self, time: Duration) {
        self.progress.stop_at = Some(nanoseconds(time));
    }

    /// The time of the latest instant.
    pub fn now(&self) -> Duration {
        Duration::from_nanos(self.machine.now())
    }

    /// The running branches, each before those below it, with what they wait for.
    ///
    /// ```
    /// # use std::time::Duration;
    /// let plan = "plan main() { in-parallel { wait 1 s; wait 2 s } }";
    /// let mut runtime = rpl::host().load("robot.rpl", plan)?;
    /// runtime.step(Duration::ZERO);
    /// assert_eq!(runtime.branches().len(), 3);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn branches(&mut self) -> Vec<BranchInfo> {
        self.machine
            .roots()
            .iter()
            .flat_map(|&root| self.machine.branches(root))
            .collect()
    }

    /// What the load warned of.
    pub fn warnings(&self) -> &Diagnostics {
        &self.warnings
    }

    /// Ends the recording, if there is one, and waits until it is on the disk. Dropping the runtime does so too.
    ///
    /// # Errors
    /// Why the recording is incomplete.
    pub fn finish_recording(&mut self) -> Result<(), String> {
        self.worlds
            .journal
            .as_mut()
            .map_or(Ok(()), |journal| journal.finish())
    }

    #[inline(always)]
    pub(crate) fn declared(&self) -> &Declared {
        &self.worlds.live.declared
    }

    /// Has the machine make events only if something takes them.
    pub(crate) fn update_observed(&mut self) {
        self.machine.set_observed(
            self.worlds.live.callbacks.observer.is_some() || self.worlds.journal.is_some(),
        );
    }

    /// Tells the machine which observables and events this host can write.
    pub(super) fn mark_host_inputs(&mut self) {
        let declared = &self.worlds.live.declared;
        let slots = if self.setup.remote {
            &self.linked.globals
        } else {
            &declared.handles.slots
        };
        let is_input = |&slot: &u32| {
            slot != UNDECLARED
                && matches!(
                    declared.globals[slot as usize].kind,
                    GlobalKind::Event | GlobalKind::Fluent(Role::Observable)
                )
        };
        self.machine
            .set_host_inputs(slots.iter().copied().filter(is_input));
    }

    /// Adds the user's files among `sources` to the plan's files, and the data files that have just been read.
    pub(super) fn note_files(&mut self, sources: &Sources) {
        let files = sources
            .iter()
            .filter(|source| !source.library && !source.name.starts_with('<'));
        self.files.extend(files.map(|source| source.name.clone()));
        self.files.extend(self.setup.files.take_read());
    }
}

impl Drop for Runtime {
    fn drop(&mut self) {
        if !self.machine.roots().is_empty() {
            self.input_instant(self.machine.now(), &mut vec![Input::Stop]);
            self.take_any_news(self.machine.now());
        }
        self.halt();
        // Errors are ignored here. Call `finish_recording` to see them.
        let _ = self.finish_recording();
    }
}
