//! Handing out resources, and taking them back (rule S5).
//!
//! Handing one out can suspend and resume branches, which frees others. So that is deferred work, done between turns.

use super::{Scheduler, State};
use crate::bytecode::{Join, Register};
use crate::fluents::Role;
use crate::ids::{BranchId, PoolId};
use crate::parts::{Cancellation, Claim, Phase, Wait, find_deadlock};
use crate::value::{Fault, Value};

impl Scheduler<'_> {
    pub(super) fn serve(&mut self, pool: PoolId) {
        while let Some(next) = self.state.resources.grant_next(pool) {
            self.granted(next);
        }
        while let Some(holder) = self
            .state
            .resources
            .holder_to_preempt(&self.state.tree, pool)
        {
            self.state.tree[holder].preempted = true;
            self.suspend(holder);
            // A holder that stopped at once has deferred another call of this.
            if self.state.resources.has_free_place(pool) {
                return;
            }
        }
    }

    /// Lets a block go on that has just got its resource.
    fn granted(&mut self, id: BranchId) {
        let State {
            tree,
            ready,
            resources,
            ..
        } = &mut *self.state;
        if tree[id].wait == Wait::Claim && tree[id].phase == Phase::Active {
            ready.wake(tree, id);
        } else if !tree[id].is_cancelled() {
            self.resume_blocks(id);
        } else {
            // The resource is for a clean-up somewhere inside the block.
            for waiter in std::mem::take(&mut resources.retaking) {
                if self
                    .state
                    .tree
                    .get(waiter)
                    .is_some_and(|waiter| waiter.wait == Wait::Retake)
                {
                    self.state.retake_for_clean_up(waiter);
                }
            }
        }
    }

    pub(super) fn look_for_deadlock(&mut self, id: BranchId) {
        if let Some(deadlock) =
            find_deadlock(self.image, &self.state.tree, &self.state.resources, id)
        {
            self.abort(id, deadlock);
        }
    }
}

impl State {
    /// Makes the claim for a `using` block that `id` is about to start.
    pub(super) fn new_claim(
        &mut self,
        id: BranchId,
        resource: Register,
        priority: Register,
    ) -> Result<Claim, Fault> {
        let thread = &mut self.tree[id].thread;
        let priority = match thread.register(priority) {
            Value::Int(priority) => *priority,
            other => {
                return Err(Fault::error(format!(
                    "a priority must be an Int, but this is {}",
                    other.describe()
                )));
            }
        };
        let resource = thread.register(resource).node();
        let Some(&mut Role::Resource(pool)) = self.store.network.role(resource) else {
            return Err(Fault::error("this is no longer a resource"));
        };
        // A claim must end before its resource does. A resource that was passed on as a value may have got further.
        let declares = |above| {
            self.tree[above]
                .thread
                .scopes
                .nodes()
                .any(|node| node == resource)
        };
        if self.resources.is_local(pool) && !self.tree.lineage(id).any(declares) {
            return Err(Fault::error(
                "this uses a resource outside the block that declared it",
            ));
        }
        Ok(self
            .resources
            .new_claim(&mut self.tree, id, resource, pool, priority))
    }

    /// Retakes the resources of a resuming branch and of the blocks that it waits for, outermost first.
    /// Returns false if it has to wait for one.
    pub(super) fn retake_for_blocks(&mut self, id: BranchId) -> bool {
        let mut block = Some(id);
        while let Some(id) = block.filter(|&id| self.tree[id].started) {
            if !self.resources.request(&self.tree, id, &mut self.deferred) {
                return false;
            }
            let form = self.tree[id]
                .form
                .as_ref()
                .filter(|form| form.join == Join::Block);
            block = form.and_then(|form| form.children[0]);
        }
        true
    }

    /// Makes a clean-up wait until the resources around it, which were given up for a suspension, are held again.
    pub(super) fn retake_for_clean_up(&mut self, id: BranchId) {
        let lineage: Vec<BranchId> = self.tree.lineage(id).collect();
        if lineage.into_iter().rev().all(|holder| {
            self.resources
                .request(&self.tree, holder, &mut self.deferred)
        }) {
            self.tree[id].cancellation = Cancellation::Cancelled;
            self.ready.wake(&mut self.tree, id);
        } else {
            self.tree[id].wait = Wait::Retake;
            self.resources.retaking.push(id);
            self.note_wait(id);
        }
    }
}
