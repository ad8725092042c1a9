//! Running one branch until it waits or ends.

use super::branch::{Phase, Wait};
use super::{BranchId, Machine};
use crate::code::Code;
use crate::event::BranchChange;
use crate::fault::Fault;
use crate::vm::{Claimed, Exit, PRESENT, Stop, Unwound, Vm};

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
        let interrupted = self.state.running.replace(id);
        let exit = self.advance(id);
        self.state.running = interrupted;
        self.bequeath_controllables(id, heir);
        self.discard(id);
        if let Some(Exit::Fault(fault)) = exit { Err(fault) } else { Ok(()) }
    }

    #[inline]
    pub(super) fn run_branch(&mut self, id: BranchId) {
        self.state.running = Some(id);
        let branch = &self.state.branches[id];
        if branch.phase != Phase::Active && !branch.is_held() {
            self.resume(id);
        }
        let exit = self.advance(id);
        self.state.running = None;
        self.state.woken_guards.clear();
        if let Some(exit) = exit {
            self.end(id, exit);
        }
    }

    /// Gives how the branch has ended, if it has.
    fn advance(&mut self, id: BranchId) -> Option<Exit> {
        loop {
            let branch = &mut self.state.branches[id];
            if branch.wait != Wait::Nothing || branch.phase != Phase::Active || branch.queued {
                return None;
            }
            if branch.is_held() && branch.can_be_suspended() {
                self.suspend(id);
            } else if let Some(exit) = branch.pending.take() {
                if let Some(exit) = self.unwind(id, exit) {
                    return Some(exit);
                }
            } else if !branch.started {
                branch.started = true;
                self.announce(id, BranchChange::Started);
            } else {
                let exit = match self.interpret(id) {
                    Stop::Effect(effect) => self.perform(id, effect).err().map(Exit::Fault),
                    Stop::Exit(exit) => Some(exit),
                    Stop::Stale(node) => {
                        self.refresh(node);
                        None
                    }
                    Stop::Pause => self.take_stock(id).err().map(Exit::Fault),
                };
                match exit {
                    Some(Exit::Fault(fault)) => self.raise(id, fault),
                    Some(exit) => self.state.branches[id].pending = Some(exit),
                    None => {}
                }
            }
        }
    }

    /// Makes a branch unwind with a fault that comes about where it now stands.
    pub(super) fn raise(&mut self, id: BranchId, fault: Fault) {
        let fault = fault.at(|| self.trace(id));
        let pending = &mut self.state.branches[id].pending;
        *pending = Some(match pending.take() {
            Some(earlier) => earlier.and(fault),
            None => Exit::Fault(fault),
        });
    }

    fn can_be_sliced(&self, id: BranchId) -> bool {
        let branch = &self.state.branches[id];
        self.state.batches == 0 && !branch.immediate && branch.thread.as_of == PRESENT
    }

    #[inline]
    fn interpret(&mut self, id: BranchId) -> Stop<'a> {
        let mut fuel = self.state.limits.runaway.saturating_sub(self.state.steps);
        let sliced = self.can_be_sliced(id);
        let branch = &mut self.state.branches[id];
        if branch.instant != self.state.instant {
            (branch.instant, branch.steps) = (self.state.instant, 0);
        }
        if sliced {
            fuel = fuel.min(self.state.limits.slice.max(1).saturating_sub(branch.steps).into());
        }
        let mut thread = std::mem::take(&mut branch.thread);
        let mut vm = Vm { image: self.image, state: self.state, branch: id, fuel, reads: None };
        let stop = vm.run(&mut thread);
        let steps = fuel - vm.fuel;
        let branch = &mut self.state.branches[id];
        // What stands there is the empty thread that was left in its place.
        std::mem::forget(std::mem::replace(&mut branch.thread, thread));
        branch.steps = branch.steps.saturating_add(steps as u32);
        self.state.steps += steps;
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
        if self.can_be_sliced(id) {
            self.state.branches[id].wait = Wait::Slice;
            self.state.sliced.push(id);
        }
        Ok(())
    }

    /// Gives the exit if it has left the last scope.
    fn unwind(&mut self, id: BranchId, exit: Exit) -> Option<Exit> {
        let branch = &mut self.state.branches[id];
        match branch.thread.unwind(exit, branch.cancelled) {
            Unwound::Landed => {}
            Unwound::CleanUp if branch.gave_up_claims => self.retake_for_clean_up(id),
            Unwound::CleanUp => {}
            Unwound::Paused(claimed, exit) => {
                // A branch on its way to ending a form must not let the suspended one run in between.
                let stays =
                    matches!(exit, Exit::Done(_)) || matches!(exit, Exit::Jump(jump, _) if jump.up == 0);
                branch.pending = Some(exit);
                if let Some(claimed) = claimed {
                    self.give_back(id, claimed, stays);
                }
            }
            Unwound::Ended(exit) => return Some(exit),
        }
        None
    }

    fn give_back(&mut self, id: BranchId, claimed: Claimed, at_once: bool) {
        match claimed {
            Claimed::Atomically => {
                self.state.batches -= 1;
                self.pass_on(id, true);
            }
            Claimed::Node(node) => self.remove_node(node),
            Claimed::Interruption(primary) => {
                self.state.branches[id].primary = primary;
                self.let_go(primary, at_once);
            }
            Claimed::Suspension(target) => self.let_go(target, at_once),
        }
    }
}
