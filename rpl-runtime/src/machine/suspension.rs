//! Suspending and resuming (rules S2 to S4).
//!
//! Suspending goes down the tree and then up. On the way down each branch freezes: its timer stops, its
//! watches go deaf, its action is told to stop. A branch parks once its action and all its branches have:
//! its hook runs, its controllables go safe and it gives up its resource. A shielded branch is passed over,
//! and suspends itself when its shield falls. Resuming goes down the tree and undoes the same steps.

use super::branch::{Phase, Restraint, Wait};
use super::timers::Alarm;
use super::{BranchId, Machine};
use crate::code::{Code, Hooks, Join};
use crate::event::BranchChange;
use std::sync::Arc;

impl Machine<'_> {
    /// Adds a suspension to `target` if it still lives. `waiter` waits until that is complete.
    #[inline]
    pub fn add_suspension(&mut self, target: Option<BranchId>, waiter: Option<BranchId>) {
        let Some(target) = target.filter(|&target| self.state.branches.contains_key(target)) else { return };
        self.state.branches[target].suspensions += 1;
        self.suspend(target);
        if let Some(waiter) = waiter
            && self.state.branches[target].phase != Phase::Suspended
        {
            self.state.branches[target].rare().suspenders.push(waiter);
            self.state.branches[waiter].wait = Wait::Suspension(target);
        }
    }

    /// Takes a suspension away. If it was the last, the branch resumes `at_once`, or else when it is its turn.
    #[inline]
    pub fn let_go(&mut self, target: Option<BranchId>, at_once: bool) {
        let Some(target) = target.filter(|&target| self.state.branches.contains_key(target)) else { return };
        let branch = &mut self.state.branches[target];
        branch.suspensions = branch.suspensions.saturating_sub(1);
        if at_once { self.resume(target) } else { self.resume_in_turn(target) }
    }

    /// Lets a branch that may no longer be restrained resume when its turn comes.
    pub(super) fn resume_in_turn(&mut self, id: BranchId) {
        if self.state.branches[id].phase == Phase::Active {
            // It has not stopped, but its momentary writes may be paused.
            self.resume(id);
        } else {
            self.enqueue(id);
        }
    }

    pub(super) fn suspend(&mut self, root: BranchId) {
        let mut walk = self.begin_walk(root);
        let mut frozen = self.state.spare.walks.pop().unwrap_or_default();
        while let Some(id) = walk.pop() {
            let branch = &mut self.state.branches[id];
            if !branch.can_be_suspended() {
                continue;
            }
            match branch.phase {
                Phase::Active => self.freeze(id),
                Phase::Suspending => {}
                // It may have begun to retake its resources.
                Phase::Suspended => self.give_up_claim(id),
            }
            frozen.push(id);
            let restraint = self.state.branches[id].restraint();
            if restraint == Restraint::Held {
                self.withdraw(id);
            }
            self.pass_down(id, restraint, &mut walk);
        }
        self.stop_motors(root);
        for &id in &frozen {
            self.try_to_park(id);
        }
        self.end_walk(walk);
        self.end_walk(frozen);
    }

    /// Tells a branch's children whether it is held, and adds them to the walk. A model is not suspended but cancelled.
    fn pass_down(&mut self, id: BranchId, restraint: Restraint, walk: &mut Vec<BranchId>) {
        let (branch, first) = (&self.state.branches[id], walk.len());
        if !branch.is_acting() {
            walk.extend(branch.children().rev());
        }
        for &child in &walk[first..] {
            self.state.branches[child].from_above = restraint;
        }
    }

    fn freeze(&mut self, id: BranchId) {
        self.state.branches[id].phase = Phase::Suspending;
        self.freeze_watches(id);
        if self.state.branches[id].is_acting() {
            self.stop_action(id);
        } else {
            self.state.branches[id].alarm = self.clear_alarm(id);
        }
    }

    /// Makes a branch active again, with its timer and its watches.
    pub(super) fn thaw(&mut self, id: BranchId) {
        self.set_phase(id, Phase::Active);
        if let Alarm::Stopped { left, deadline } = self.state.branches[id].alarm {
            self.set_alarm(id, left, deadline);
        }
        self.thaw_nodes(id);
    }

    fn set_phase(&mut self, id: BranchId, phase: Phase) {
        let branch = &mut self.state.branches[id];
        let before = std::mem::replace(&mut branch.phase, phase);
        if let Some(form) = branch.parent.and_then(|parent| self.state.branches[parent].form.as_mut()) {
            form.awake =
                form.awake + u32::from(before == Phase::Suspended) - u32::from(phase == Phase::Suspended);
        }
    }

    /// Completes the suspension of a branch if nothing in it moves any more, and so on upwards.
    #[inline]
    pub(super) fn try_to_park(&mut self, id: BranchId) {
        if self.state.branches[id].phase == Phase::Suspending {
            self.park_upwards(id);
        }
    }

    fn park_upwards(&mut self, mut id: BranchId) {
        loop {
            let branch = &self.state.branches[id];
            let moves = || branch.is_acting() || branch.form.as_ref().is_some_and(|form| form.awake > 0);
            if branch.phase != Phase::Suspending || moves() || branch.restraint() == Restraint::Held {
                return;
            }
            let parent = branch.parent;
            if !self.run_hook(id, |hooks| &hooks.on_suspend) {
                return;
            }
            self.set_phase(id, Phase::Suspended);
            self.freeze_helds(id);
            self.save_controllables(id);
            self.give_up_claim(id);
            self.announce(id, BranchChange::Suspended);
            self.wake_suspenders(id);
            let Some(parent) = parent else { return };
            id = parent;
        }
    }

    pub(super) fn wake_suspenders(&mut self, id: BranchId) {
        while let Some(waiter) = self.state.branches[id].rare.as_mut().and_then(|rare| rare.suspenders.pop())
        {
            if self.state.branches.get(waiter).is_some_and(|waiter| waiter.wait == Wait::Suspension(id)) {
                self.wake(waiter);
            }
        }
    }

    /// Whether all went well. A hook that fails cancels its block, which then ends with that fault.
    fn run_hook(&mut self, id: BranchId, pick: fn(&Hooks) -> &Option<Arc<Code>>) -> bool {
        let branch = &self.state.branches[id];
        let Some(hook) =
            branch.rare.as_ref().filter(|_| branch.started).and_then(|rare| pick(&rare.hooks).clone())
        else {
            return true;
        };
        if let Err(fault) = self.run_at_once(&hook, branch.parent, Some(id)) {
            self.abort(id, fault);
        }
        !self.state.branches[id].cancelled
    }

    pub(super) fn resume(&mut self, root: BranchId) {
        let mut walk = self.begin_walk(root);
        let mut resumed = self.state.spare.walks.pop().unwrap_or_default();
        while let Some(id) = walk.pop() {
            let branch = &self.state.branches[id];
            let was = branch.phase;
            if branch.is_held() || was == Phase::Suspended && !self.retake_for_blocks(id) {
                continue;
            }
            self.restore_controllables(id);
            if was == Phase::Active {
                continue;
            }
            self.thaw(id);
            if was == Phase::Suspended {
                resumed.push(id);
            }
            if self.state.branches[id].claim().is_some() && !self.state.branches[id].started {
                let granted = self.request(id);
                self.state.branches[id].wait = if granted { Wait::Nothing } else { Wait::Claim };
            }
            if self.state.branches[id].wait == Wait::Nothing {
                self.enqueue(id);
            }
            self.pass_down(id, Restraint::Free, &mut walk);
        }
        self.settle();
        for &id in &resumed {
            if !self.state.branches[id].cancelled {
                self.announce(id, BranchChange::Resumed);
                self.run_hook(id, |hooks| &hooks.on_resume);
            }
        }
        self.end_walk(walk);
        self.end_walk(resumed);
    }

    /// Retakes the resources of a branch and of the blocks that it stands in, outermost first.
    fn retake_for_blocks(&mut self, id: BranchId) -> bool {
        let mut block = Some(id);
        while let Some(id) = block.filter(|&id| self.state.branches[id].started) {
            if self.state.branches[id].claim().is_some() && !self.request(id) {
                return false;
            }
            let form = self.state.branches[id].form.as_ref();
            block = form.filter(|form| form.join == Join::Block).and_then(|form| form.children[0]);
        }
        true
    }

    /// Tries again to resume a block that was waiting for a resource, from the outermost block around it.
    pub(super) fn resume_blocks(&mut self, id: BranchId) {
        let is_suspended_block = |parent: &BranchId| {
            let parent = &self.state.branches[*parent];
            parent.phase == Phase::Suspended
                && parent.form.as_ref().is_some_and(|form| form.join == Join::Block)
        };
        let outermost = self.state.lineage(id).skip(1).take_while(is_suspended_block).last();
        self.resume(outermost.unwrap_or(id));
    }
}
