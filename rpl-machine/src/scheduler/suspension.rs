//! Suspending and resuming (rules S2 to S4, and M1).
//!
//! A suspension starts in `add_suspension`, when the body of a policy's `whenever` or a `suspend` block begins. A
//! pre-empted resource and a hold (rule M2) call `suspend` directly. It goes down the tree, and then up:
//!
//! 1. Down, at once: each branch *freezes*. Its timer stops, its watches go deaf, and its action is told to stop.
//!    Then the motors go safe.
//! 2. Up, as the actions answer: a branch's suspension is *complete* once its action and all its branches have stopped.
//!    Its hook runs, its other controllables go safe, and it gives up its resource.
//! 3. When the top is complete, the branch that asked for the suspension goes on.
//!
//! A branch with an open shield is passed over, and suspends itself when the shield closes. Resuming goes down the
//! tree, and undoes the same steps.

use super::{Scheduler, State};
use crate::bytecode::{Awaits, Code, Hooks, Join, Jump, Trigger};
use crate::event::BranchChange;
use crate::fluents::{Role, Watch};
use crate::ids::BranchId;
use crate::parts::{Deferred, Phase, Restraint, Wait};
use crate::timers::TimerOwner;
use crate::vm::Exit;
use std::sync::Arc;

impl Scheduler<'_> {
    /// Adds a suspension to `target`, if it still lives, for a policy's body, a `suspend` block or the REPL.
    /// `waiter` waits until it is complete: until no action or branch in the target moves any more.
    #[inline]
    pub(super) fn add_suspension(&mut self, target: Option<BranchId>, waiter: Option<BranchId>) {
        let Some(target) = target.filter(|&target| self.state.tree.contains(target)) else {
            return;
        };
        self.state.tree[target].suspensions += 1;
        self.suspend(target);
        let tree = &mut self.state.tree;
        if let Some(waiter) = waiter.filter(|_| tree[target].phase != Phase::Suspended) {
            tree[target].extras().suspenders.push(waiter);
            tree[waiter].wait = Wait::Suspension(target);
        }
    }

    /// Ends the suspension that a policy's body or a `suspend` block of the branch `id` had added.
    pub(super) fn leave_suspending_block(&mut self, id: BranchId, target: Option<BranchId>) {
        match self.state.tree[id].pending {
            Some(Exit::Done(_) | Exit::Jump(Jump { up: 0, .. }, _)) => {
                self.lift_suspension(target, true)
            }
            // This exit may be on its way to cancelling the target, which must then not move in between (rule M2).
            _ => self.carry_suspension(id, target),
        }
    }

    /// Takes a suspension away. If it was the last, the branch resumes `at_once`, or else in its turn.
    #[inline]
    pub(super) fn lift_suspension(&mut self, target: Option<BranchId>, at_once: bool) {
        let Some(target) = target.filter(|&target| self.state.tree.contains(target)) else {
            return;
        };
        let branch = &mut self.state.tree[target];
        branch.suspensions = branch.suspensions.saturating_sub(1);
        if at_once {
            self.resume(target)
        } else {
            self.resume_in_turn(target)
        }
    }

    /// Lets a branch that may no longer be restrained resume when its turn comes.
    pub(super) fn resume_in_turn(&mut self, id: BranchId) {
        if self.state.tree[id].phase == Phase::Active {
            // It has not stopped, but its momentary writes may be paused.
            self.resume(id);
        } else {
            self.state.ready.enqueue(&mut self.state.tree, id);
        }
    }

    /// Stops a restrained branch and all below it.
    pub(super) fn suspend(&mut self, root: BranchId) {
        let (mut list, mut reached) = (self.state.tree.list_of(root), self.state.tree.new_list());
        while let Some(id) = list.pop() {
            let State {
                tree,
                resources,
                deferred,
                ..
            } = &mut *self.state;
            if !tree[id].can_be_suspended() {
                continue;
            }
            match tree[id].phase {
                Phase::Active => self.freeze(id),
                Phase::Suspending => {}
                // It may have begun to retake its resources.
                Phase::Suspended => resources.give_up(tree, id, deferred),
            }
            reached.push(id);
            let State {
                tree, resources, ..
            } = &mut *self.state;
            let restraint = tree[id].restraint();
            // A held branch keeps the resource that it has, but does not queue for one.
            if restraint == Restraint::Held {
                resources.withdraw(tree, id);
            }
            tree.pass_down(id, restraint, &mut list);
        }
        if self.ownership().stop_motors(root) {
            self.settle();
        }
        for &id in &reached {
            self.try_to_complete_suspension(id);
        }
        self.state.tree.recycle_list(list);
        self.state.tree.recycle_list(reached);
    }

    fn freeze(&mut self, id: BranchId) {
        let State { tree, store, .. } = &mut *self.state;
        let branch = &mut tree[id];
        branch.phase = Phase::Suspending;
        for node in branch.thread.scopes.nodes() {
            let node = &mut store.network.nodes[node];
            match &mut node.role {
                Role::Watch(_) => node.frozen = true,
                Role::Stopwatch(stopwatch) => stopwatch.stop(store.now),
                _ => {}
            }
        }
        if branch.is_acting() {
            self.stop_action(id)
        } else {
            branch.alarm.stop(id, store)
        }
    }

    /// Completes the suspension of a branch if nothing in it moves any more, and so on upwards.
    #[inline]
    pub(super) fn try_to_complete_suspension(&mut self, id: BranchId) {
        if self.state.tree[id].phase == Phase::Suspending {
            self.complete_suspensions(id);
        }
    }

    fn complete_suspensions(&mut self, lowest: BranchId) {
        let mut next = Some(lowest);
        while let Some(id) = next {
            let branch = &self.state.tree[id];
            let moves =
                || branch.is_acting() || branch.form.as_ref().is_some_and(|form| form.awake > 0);
            if branch.phase != Phase::Suspending || moves() || branch.restraint() == Restraint::Held
            {
                return;
            }
            next = branch.parent;
            if !self.run_hook(id, |hooks| &hooks.on_suspend) {
                return;
            }
            self.state.tree.set_phase(id, Phase::Suspended);
            self.state.stop_held_fors(id);
            if self.ownership().save_writes(id) {
                self.settle();
            }
            let State {
                tree,
                resources,
                deferred,
                ..
            } = &mut *self.state;
            resources.give_up(tree, id, deferred);
            self.announce(id, BranchChange::Suspended);
            self.state.wake_suspenders(id);
        }
    }

    /// Runs a block's hook, if it has that one. Returns false if the block is now cancelled, as a hook's fault makes it.
    fn run_hook(&mut self, id: BranchId, pick: fn(&Hooks) -> &Option<Arc<Code>>) -> bool {
        let branch = &self.state.tree[id];
        let hook = branch
            .extras
            .as_ref()
            .filter(|_| branch.started)
            .and_then(|extras| pick(&extras.hooks).clone());
        let Some(hook) = hook else { return true };
        if let Err(fault) = self.run_inline(&hook, Some(id)) {
            self.abort(id, fault);
        }
        !self.state.tree[id].is_cancelled()
    }

    /// Lets a branch and all below it go on, as far as nothing else restrains them.
    pub(super) fn resume(&mut self, root: BranchId) {
        let (mut list, mut resumed) = (self.state.tree.list_of(root), self.state.tree.new_list());
        while let Some(id) = list.pop() {
            let was = self.state.tree[id].phase;
            // One that has to wait for a resource resumes when it gets that.
            if self.state.tree[id].is_restrained()
                || was == Phase::Suspended && !self.state.retake_for_blocks(id)
            {
                continue;
            }
            self.ownership().restore_writes(id);
            if was == Phase::Active {
                continue;
            }
            self.state.thaw(id);
            if was == Phase::Suspended {
                resumed.push(id);
            }
            let State {
                tree,
                resources,
                deferred,
                ready,
                ..
            } = &mut *self.state;
            // A `using` block that had not yet started gets back in line.
            if tree[id].claim().is_some() && !tree[id].started {
                tree[id].wait = if resources.request(tree, id, deferred) {
                    Wait::Nothing
                } else {
                    Wait::Claim
                };
            }
            if tree[id].wait == Wait::Nothing {
                ready.enqueue(tree, id);
            }
            tree.pass_down(id, Restraint::Free, &mut list);
        }
        // All that was restored is one change. The hooks see it, outer ones first.
        self.settle();
        for &id in &resumed {
            if !self.state.tree[id].is_cancelled() {
                self.announce(id, BranchChange::Resumed);
                self.run_hook(id, |hooks| &hooks.on_resume);
            }
        }
        self.state.tree.recycle_list(list);
        self.state.tree.recycle_list(resumed);
    }

    /// Tries again to resume a block that was waiting for a resource, from the outermost block around it.
    pub(super) fn resume_blocks(&mut self, id: BranchId) {
        let tree = &self.state.tree;
        let is_suspended_block = |id: &BranchId| {
            tree[*id].phase == Phase::Suspended && tree[*id].join() == Some(Join::Block)
        };
        let outermost = tree
            .lineage(id)
            .skip(1)
            .take_while(is_suspended_block)
            .last();
        self.resume(outermost.unwrap_or(id));
    }
}

impl State {
    /// Undoes `freeze`. The branch's watches and `held-for`s look again at the end of the present change.
    pub(super) fn thaw(&mut self, id: BranchId) {
        self.tree.set_phase(id, Phase::Active);
        let (branch, store) = (&mut self.tree[id], &mut self.store);
        branch.alarm.go_on(id, store);
        for id in branch.thread.scopes.nodes() {
            let node = &mut store.network.nodes[id];
            node.frozen = false;
            if let Role::Watch(Watch {
                awaits: Awaits::Latest,
                ..
            }) = node.role
            {
                self.deferred.push(Deferred::Restart(id));
            }
            match &mut node.role {
                Role::HeldFor(_) | Role::Invariant(_) => store.network.reconsider(id),
                Role::Stopwatch(stopwatch) => stopwatch.go_on(store.now),
                // What changed during the suspension goes unheard.
                Role::Watch(watch) if watch.trigger != Trigger::Event => {
                    watch.primed = false;
                    store.network.reconsider(id);
                }
                _ => {}
            }
        }
    }

    /// Stops a branch's `held-for`s. This waits until the suspension is complete, since a clean-up below may need them.
    fn stop_held_fors(&mut self, id: BranchId) {
        for id in self.tree[id].thread.scopes.nodes() {
            let node = &mut self.store.network.nodes[id];
            if let Role::HeldFor(countdown) = &mut node.role {
                node.frozen = true;
                if let Some(due) = countdown.due.take() {
                    self.store.timers.remove(due, TimerOwner::Node(id));
                }
            }
        }
    }

    /// Wakes the branches that wait for the suspension of `id`, which is complete or has ended.
    pub(super) fn wake_suspenders(&mut self, id: BranchId) {
        while let Some(waiter) = self.tree[id]
            .extras
            .as_mut()
            .and_then(|extras| extras.suspenders.pop())
        {
            if self
                .tree
                .get(waiter)
                .is_some_and(|waiter| waiter.wait == Wait::Suspension(id))
            {
                self.ready.wake(&mut self.tree, waiter);
            }
        }
    }
}
