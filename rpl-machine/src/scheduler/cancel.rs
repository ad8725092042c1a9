//! Cancelling branches (rules C1, C4 and C5).
//!
//! Cancelling only marks the branches and wakes the leaves. Each then unwinds in its own turn, and its end reaches its
//! parent as any other end does.

use super::{Scheduler, State};
use crate::bytecode::Join;
use crate::ids::BranchId;
use crate::parts::{Cancellation, Phase, Wait};
use crate::value::Fault;
use crate::vm::Exit;

impl Scheduler<'_> {
    pub(super) fn cancel(&mut self, id: BranchId) {
        let list = self.state.tree.list_of(id);
        self.cancel_all(list);
    }

    /// Cancels a branch, which then ends with `fault`.
    pub(super) fn abort(&mut self, id: BranchId, fault: Fault) {
        let fault = self.locate(id, fault);
        self.state.tree[id].extras().fault.get_or_insert(fault);
        self.cancel(id);
        self.follow_exit(id);
    }

    pub(super) fn cancel_children(&mut self, id: BranchId) {
        let mut list = self.state.tree.new_list();
        list.extend(self.state.tree[id].children().rev());
        self.cancel_all(list);
    }

    fn cancel_all(&mut self, mut list: Vec<BranchId>) {
        let mut made_safe = false;
        while let Some(id) = list.pop() {
            let Some(branch) = self
                .state
                .tree
                .get_mut(id)
                .filter(|branch| !branch.is_cancelled())
            else {
                continue;
            };
            let (was_active, is_shielded) =
                (branch.phase == Phase::Active, branch.thread.shields > 0);
            branch.cancellation = if was_active {
                Cancellation::Cancelled
            } else {
                Cancellation::WithoutResources
            };

            // Its momentary writes end now, even if a shield holds back all the rest (rule M3).
            if branch.has_written {
                made_safe |= self.ownership().end_unshielded_momentary(id);
                self.ownership().forget_kept(id);
            }
            if !self.state.holds.is_empty() && self.state.holds.get(id).is_some() {
                self.state.review_later(id);
            }
            if is_shielded {
                continue;
            }

            // A suspended branch becomes active to clean up, but does not resume: it runs no hook and restores nothing.
            if !was_active {
                self.state.thaw(id);
            }
            let State {
                tree,
                store,
                ready,
                resources,
                ..
            } = &mut *self.state;
            resources.withdraw(tree, id);
            let branch = &mut tree[id];
            if branch.is_acting() {
                self.stop_action(id);
                continue;
            }
            branch.alarm.clear(id, store);
            if let Some(form) = &mut branch.form {
                Exit::overtake(&mut form.verdict);
                // The environment goes on while the agent cleans up (rule A1).
                let spared = usize::from(form.join == Join::Environment);
                list.extend(form.children[spared..].iter().rev().flatten());
            } else {
                Exit::overtake(&mut branch.pending);
                ready.wake(tree, id);
            }
        }
        self.state.tree.recycle_list(list);
        if made_safe {
            self.settle();
        }
    }

    /// Ends the waits that a cancellation cannot, such as those in clean-ups. It raises `fault` in each branch from
    /// `root` down that waits for something other than its own branches.
    pub(super) fn break_waits(&mut self, root: BranchId, fault: &Fault) {
        for id in self.state.tree.subtree(root) {
            let State {
                tree,
                store,
                ready,
                resources,
                calls,
                ..
            } = &mut *self.state;
            let branch = &mut tree[id];
            match branch.wait {
                Wait::Action { call, to, .. } => {
                    calls.remove(call);
                    self.world.abandon(call);
                    self.action_ended(id, to, Exit::Fault(self.locate(id, fault.clone())));
                }
                // It only waits to get its resource back, and that may never come free.
                _ if branch.phase == Phase::Suspended && !branch.is_restrained() => {
                    self.abort(id, fault.clone())
                }
                // It resumes once the branch that suspended it has got the fault.
                _ if branch.phase != Phase::Active => {}
                Wait::Nothing | Wait::Form | Wait::Predecessors(_) => {}
                // The clean-up runs without its resources.
                Wait::Retake => {
                    branch.cancellation = Cancellation::Cancelled;
                    ready.wake(tree, id);
                }
                Wait::Timer
                | Wait::Watch { .. }
                | Wait::Suspension(_)
                | Wait::Claim
                | Wait::Slice => {
                    branch.alarm.clear(id, store);
                    resources.withdraw(tree, id);
                    ready.wake(tree, id);
                    self.raise(id, fault.clone());
                }
            }
        }
    }
}
