//! Running one branch until it waits or ends.

use super::branch::{Branch, Phase, Wait};
use super::{BranchId, Kin, Machine, State};
use crate::code::{Code, Jump};
use crate::event::BranchChange;
use crate::fault::Fault;
use crate::image::guard_internal;
use crate::vm::{Claimed, Exit, KEPT, PRESENT, Stop, Unwound, Vm};

impl State {
    fn can_slice(&self, branch: &Branch) -> bool {
        self.batches == 0 && !branch.immediate && branch.thread.as_of == PRESENT
    }
}

impl<'a> Machine<'a> {
    /// Runs code that cannot wait, to its end and unsliced. It shares the variables of `parent`.
    /// `heir` becomes the last writer of the controllables that it writes.
    pub fn run_at_once(
        &mut self,
        code: &Code,
        parent: Option<BranchId>,
        heir: Option<BranchId>,
    ) -> Result<(), Fault> {
        let id = self.spawn(parent, 0, code);
        let branch = &mut self.state.branches[id];
        (branch.immediate, branch.started) = (true, true);
        if heir.is_some() && self.state.controllables.has_paused() {
            branch.thread.as_of = KEPT;
        }
        let interrupted = self.state.running.replace(id);
        let exit = if self.advance(id) { self.state.branches[id].pending.take() } else { None };
        self.state.running = interrupted;
        if let Some(heir) = heir {
            self.transfer_controllables(id, heir);
        }
        self.discard(id);
        if let Some(Exit::Fault(fault)) = exit { Err(fault) } else { Ok(()) }
    }

    #[inline(always)]
    pub(super) fn run_branch(&mut self, id: BranchId) {
        self.state.running = Some(id);
        let branch = &self.state.branches[id];
        if branch.phase != Phase::Active && !branch.is_held() {
            self.resume(id);
        } else if branch.holds > 0 && branch.phase == Phase::Active {
            self.suspend(id);
        }
        let has_ended = self.advance(id);
        self.state.running = None;
        self.state.woken_guards.clear();
        if has_ended && let Some(exit) = self.state.branches[id].pending.take() {
            self.end(id, exit);
        }
    }

    /// Says whether the branch has ended. How it has is then `pending`.
    fn advance(&mut self, id: BranchId) -> bool {
        loop {
            let branch = &mut self.state.branches[id];
            if !matches!(branch.wait, Wait::Nothing) || branch.phase != Phase::Active || branch.queued {
                return false;
            }
            if branch.is_held() && branch.can_be_suspended() {
                self.suspend(id);
            } else if branch.pending.is_some() {
                if self.unwind(id) {
                    return true;
                }
            } else if !branch.started {
                branch.started = true;
                self.announce(id, BranchChange::Started);
            } else {
                let result = match self.interpret(id) {
                    Stop::Effect(effect) => self.perform(id, effect),
                    Stop::Exit => Ok(()),
                    Stop::Fault(fault) => Err(fault),
                    Stop::Stale(node) => {
                        self.refresh(node);
                        Ok(())
                    }
                    Stop::Pause => self.take_stock(id),
                };
                if let Err(fault) = result {
                    self.raise(id, fault);
                }
            }
        }
    }

    /// Makes a branch unwind with a fault that comes about where it now stands.
    #[cold]
    pub(super) fn raise(&mut self, id: BranchId, fault: Fault) {
        let fault = fault.at(|| self.trace(id));
        if self.state.probe.is_some() {
            self.state.check_fault(id, &fault);
        }
        let pending = &mut self.state.branches[id].pending;
        *pending = Some(match pending.take() {
            Some(earlier) => earlier.and(fault),
            None => Exit::Fault(fault),
        });
    }

    #[inline]
    fn interpret(&mut self, id: BranchId) -> Stop<'a> {
        let state = &mut *self.state;
        let mut branches = std::mem::take(&mut state.branches);
        let (branch, others) = branches.single_out(id);
        if branch.instant != state.instant {
            (branch.instant, branch.steps) = (state.instant, 0);
        }
        let mut fuel = state.limits.runaway.saturating_sub(state.steps);
        if state.can_slice(branch) {
            fuel = fuel.min(state.limits.slice.max(1).saturating_sub(branch.steps).into());
        }
        let kin = Kin { parent: branch.parent, others, has_primary: branch.primary.is_some() };
        let mut vm = Vm { image: self.image, state, kin, fuel, reads: None, exit: &mut branch.pending };
        let stop = guard_internal(|| vm.run(&mut branch.thread)).unwrap_or_else(Stop::Fault);
        let steps = fuel - vm.fuel;
        branch.steps = branch.steps.saturating_add(steps as u32);
        state.steps += steps;
        // What stands there is the empty arena that was left in its place.
        std::mem::forget(std::mem::replace(&mut state.branches, branches));
        stop
    }

    /// Rule T4, when the interpreter has stopped of its own accord.
    #[cold]
    fn take_stock(&mut self, id: BranchId) -> Result<(), Fault> {
        if self.state.memory_is_due() {
            return self.state.count_memory(None);
        }
        if self.state.steps >= self.state.limits.runaway {
            self.state.steps = 0;
            return Err(self.runaway(&self.state.branches[id].thread, id));
        }
        if self.state.can_slice(&self.state.branches[id]) {
            self.state.branches[id].wait = Wait::Slice;
            self.state.sliced.push(id);
        }
        Ok(())
    }

    /// Says whether it has left the last scope.
    fn unwind(&mut self, id: BranchId) -> bool {
        let branch = &self.state.branches[id];
        match branch.pending {
            Some(Exit::Fault(_) | Exit::Cancelled(Some(_)) | Exit::Jump(Jump { up: 1.., .. }, _)) => {
                self.follow_exit(id);
            }
            // What a clean-up or an `uninterruptible` block wrote ends with it.
            Some(Exit::Cancelled(None)) if branch.wrote => self.end_driver(id, 0),
            _ => {}
        }
        let branch = &mut self.state.branches[id];
        match branch.thread.unwind(&mut branch.pending, branch.cancelled) {
            Unwound::CleanUp if branch.gave_up_claims => self.retake_for_clean_up(id),
            Unwound::Landed | Unwound::CleanUp | Unwound::Unshielded => {}
            Unwound::Claimed(claimed, mark) => {
                // A branch on its way to ending a form must not let the suspended one run in between.
                let stays = matches!(branch.pending, Some(Exit::Done(_) | Exit::Jump(Jump { up: 0, .. }, _)));
                self.give_back(id, claimed, mark, stays);
            }
            Unwound::Ended => return true,
        }
        false
    }

    fn give_back(&mut self, id: BranchId, claimed: Claimed, mark: u64, stays: bool) {
        match claimed {
            Claimed::Atomically => {
                self.state.batches -= 1;
                self.pass_on(id, true);
            }
            Claimed::Node(node) => self.remove_node(node),
            Claimed::Interruption(primary) => {
                self.state.branches[id].primary = primary;
                if primary.is_some() {
                    self.end_driver(id, mark);
                    self.end_suspension(id, primary, stays);
                }
            }
            Claimed::Suspension(target) => self.end_suspension(id, target, stays),
            Claimed::Driver => self.end_driver(id, mark),
        }
    }

    /// Rule M3: the momentary writes of a state, a routine or a policy's body end with it.
    fn end_driver(&mut self, id: BranchId, mark: u64) {
        if self.end_momentary_after(id, mark) {
            self.settle();
        }
    }

    fn end_suspension(&mut self, id: BranchId, target: Option<BranchId>, stays: bool) {
        if stays { self.let_go(target, true) } else { self.carry_suspension(id, target) }
    }
}
