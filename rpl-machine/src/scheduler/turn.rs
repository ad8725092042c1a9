//! One branch's turn: it runs until it waits or ends (rules T2 and T4).

use super::{Scheduler, State};
use crate::bytecode::{Code, Jump, Register};
use crate::event::{BranchChange, Happening};
use crate::fluents::{KEPT, PRESENT};
use crate::ids::BranchId;
use crate::invariant::panic_message;
use crate::parts::{Branch, Cancellation, Origin, Phase, Wait};
use crate::store::Store;
use crate::value::{Fault, Value};
use crate::vm::{Exit, Managed, Stop, Unwound, Vm, runaway};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// A branch cannot be set aside in the middle of a change, of a hook, or of a look at the past.
#[inline(always)]
fn can_slice(branch: &Branch, store: &Store) -> bool {
    store.network.open_batches == 0
        && branch.origin != Origin::Inline
        && branch.thread.as_of == PRESENT
}

impl<'a> Scheduler<'a> {
    #[inline(always)]
    pub(super) fn take_turn(&mut self, id: BranchId) {
        self.state.ready.running = Some(id);
        // A turn is also how a branch resumes after a suspension, and how a hold takes effect.
        let branch = &self.state.tree[id];
        if branch.phase != Phase::Active {
            if !branch.is_restrained() {
                self.resume(id);
            }
        } else if branch.holds > 0 {
            self.suspend(id);
        }
        let has_ended = self.advance(id);
        debug_assert!(self.state.tree[id].is_legal());
        if cfg!(debug_assertions) {
            // The hash of a state skips these values. So each test checks that no run needs them.
            self.state.tree[id].thread.drop_unused(self.image);
        }
        self.state.ready.running = None;
        self.state.ready.woken_guards.clear();
        if has_ended && let Some(exit) = self.state.tree[id].pending.take() {
            self.end(id, exit);
        }
    }

    /// Runs code that cannot wait, to its end: the top-level declarations, or a hook of the block `hooked`.
    /// A hook shares the variables around that block, and its writes to controllables count as the block's.
    pub(super) fn run_inline(
        &mut self,
        code: &Code,
        hooked: Option<BranchId>,
    ) -> Result<(), Fault> {
        let State {
            tree,
            store,
            controllables,
            ready,
            ..
        } = &mut *self.state;
        let id = tree.spawn(
            store,
            hooked.and_then(|hooked| tree[hooked].parent),
            0,
            code,
        );
        let branch = &mut tree[id];
        branch.origin = Origin::Inline;
        branch.started = true;
        if hooked.is_some() && controllables.has_paused() {
            branch.thread.as_of = KEPT;
        }
        let interrupted = ready.running.replace(id);
        let exit = if self.advance(id) {
            self.state.tree[id].pending.take()
        } else {
            None
        };
        self.state.ready.running = interrupted;
        if let Some(hooked) = hooked
            && self.state.tree[id].has_written
            && self.ownership().transfer(id, hooked)
        {
            self.settle();
        }
        self.state.tree.remove(id);
        if let Some(Exit::Fault(fault)) = exit {
            Err(fault)
        } else {
            Ok(())
        }
    }

    /// Runs a branch as far as it goes. Returns true if it has ended, and `pending` then says how.
    fn advance(&mut self, id: BranchId) -> bool {
        loop {
            let branch = &mut self.state.tree[id];
            if !matches!(branch.wait, Wait::Nothing)
                || branch.phase != Phase::Active
                || branch.queued
            {
                return false;
            }
            if branch.is_restrained() && branch.can_be_suspended() {
                // A shield had held the suspension back, and has just closed.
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
                    Stop::Outdated(node) => {
                        self.refresh(node);
                        Ok(())
                    }
                    Stop::Pause => self.check_budget(id),
                };
                if let Err(fault) = result {
                    self.raise(id, fault);
                }
            }
        }
    }

    #[inline]
    fn interpret(&mut self, id: BranchId) -> Stop<'a> {
        let State {
            tree,
            store,
            budget,
            kernels,
            ..
        } = &mut *self.state;
        let (branch, mut ancestors) = tree.with_ancestors(id);
        let can_slice = can_slice(branch, store);
        let fuel = budget.fuel(branch, &store.limits, can_slice);
        let mut vm = Vm {
            image: self.image,
            store,
            kernels,
            world: self.world,
            ancestors: &mut ancestors,
            has_primary: branch.primary.is_some(),
            exit: &mut branch.pending,
            fuel,
            reads: None,
        };
        // A bug in the VM ends the plan like any limit, so that the clean-ups still run.
        let stop =
            catch_unwind(AssertUnwindSafe(|| vm.run(&mut branch.thread))).unwrap_or_else(|panic| {
                Stop::Fault(Fault::limit(format!(
                    "this is a bug in RPL itself: {}",
                    panic_message(&*panic)
                )))
            });
        let steps = fuel - vm.fuel;
        budget.spend(branch, steps);
        stop
    }

    /// Finds out which limit the VM has paused for, and acts on it.
    #[cold]
    fn check_budget(&mut self, id: BranchId) -> Result<(), Fault> {
        let State {
            tree,
            store,
            budget,
            ..
        } = &mut *self.state;
        if store.memory_is_due() {
            return self.check_memory();
        }
        if budget.steps >= store.limits.runaway {
            // The clean-ups start with a new count.
            budget.steps = 0;
            return Err(runaway(
                &format!("has made {} steps", store.limits.runaway),
                tree.lineage(id)
                    .flat_map(|id| tree[id].thread.loops(self.image)),
            ));
        }
        if can_slice(&tree[id], store) {
            tree[id].wait = Wait::Slice;
            budget.sliced.push(id);
        }
        Ok(())
    }

    /// Makes a branch unwind with a fault that comes about where it now stands.
    #[cold]
    pub(super) fn raise(&mut self, id: BranchId, fault: Fault) {
        let fault = self.locate(id, fault);
        self.state.probe_fault(id, &fault);
        let pending = &mut self.state.tree[id].pending;
        *pending = Some(match pending.take() {
            Some(earlier) => earlier.and(fault),
            None => Exit::Fault(fault),
        });
    }

    /// Takes a branch's pending exit one stretch further. Returns true if it has left the last scope.
    fn unwind(&mut self, id: BranchId) -> bool {
        let branch = &self.state.tree[id];
        match branch.pending {
            Some(
                Exit::Fault(_) | Exit::Cancelled(Some(_)) | Exit::Jump(Jump { up: 1.., .. }, _),
            ) => self.follow_exit(id),
            // What a clean-up or an `uninterruptible` block wrote ends with it (rule M3).
            Some(Exit::Cancelled(None)) if branch.has_written => self.end_momentary_after(id, 0),
            _ => {}
        }
        let branch = &mut self.state.tree[id];
        let is_cancelled = branch.is_cancelled();
        match branch.thread.unwind(&mut branch.pending, is_cancelled) {
            Unwound::CleanUp if branch.cancellation == Cancellation::WithoutResources => {
                self.state.retake_for_clean_up(id)
            }
            Unwound::Landed | Unwound::CleanUp | Unwound::Unshielded => {}
            Unwound::Managed(scope, mark) => self.close_scope(id, scope, mark),
            Unwound::Ended => return true,
        }
        false
    }

    fn close_scope(&mut self, id: BranchId, scope: Managed, mark: u64) {
        match scope {
            Managed::Atomically => {
                self.state.store.network.open_batches -= 1;
                self.finish_write(id, true);
            }
            Managed::Node(node) => self.state.remove_node(node),
            Managed::Interruption(primary) => {
                self.state.tree[id].primary = primary;
                if primary.is_some() {
                    self.end_momentary_after(id, mark);
                    self.leave_suspending_block(id, primary);
                }
            }
            Managed::Suspension(target) => self.leave_suspending_block(id, target),
            Managed::Driver => self.end_momentary_after(id, mark),
            Managed::Projection => self.state.drop_projection(id),
        }
    }

    fn end_momentary_after(&mut self, id: BranchId, mark: u64) {
        if self.ownership().end_momentary_after(id, mark) {
            self.settle();
        }
    }

    /// Ends a branch's wait, and gives it the outcome of the form or action that it waited for.
    #[inline]
    pub(super) fn conclude(&mut self, id: BranchId, to: Register, exit: Exit) {
        let branch = &mut self.state.tree[id];
        branch.wait = Wait::Nothing;
        match exit {
            Exit::Done(value) => branch.thread.register(to).set(value),
            exit => branch.pending = Some(exit),
        }
        if branch.phase != Phase::Suspending {
            return;
        }
        if branch.can_be_suspended() {
            self.try_to_complete_suspension(id);
        } else {
            // An error does not wait for the end of the suspension.
            self.ownership().forget_kept(id);
            self.state.thaw(id);
        }
    }

    /// Updates the branch's status, if it has a name, and tells the observer.
    #[inline(always)]
    pub(super) fn announce(&mut self, id: BranchId, change: BranchChange) {
        if self.state.observer.is_on || self.state.tree[id].extras.is_some() {
            self.announce_in_full(id, change);
        }
    }

    fn announce_in_full(&mut self, id: BranchId, change: BranchChange) {
        let Branch {
            started, origin, ..
        } = self.state.tree[id];
        if self.state.observer.is_on && started && origin != Origin::Inline {
            let branch = self.state.report(self.image).info(id);
            self.state.observer.report(
                self.world,
                self.state.store.now,
                Happening::Branch { branch, change },
            );
        }
        let status = match change {
            BranchChange::Resumed if !started => "waiting",
            BranchChange::Started | BranchChange::Resumed => "running",
            BranchChange::Suspended => "suspended",
            BranchChange::Succeeded => "succeeded",
            BranchChange::Failed => "failed",
            BranchChange::Cancelled => "cancelled",
        };
        self.set_status(id, status);
    }

    pub(super) fn set_status(&mut self, id: BranchId, status: &str) {
        if let Some(node) = self.state.tree[id]
            .extras
            .as_ref()
            .and_then(|extras| extras.status)
        {
            self.state.store.write(node, &mut Value::symbol(status));
            self.settle();
        }
    }
}
