//! What stops ahead of a failure, error or jump that is still on its way (rules M2 and M3).
//!
//! Clean-ups can keep an exit waiting for seconds. Meanwhile nothing that it is going to cancel may start to move.
//! So the branch that the exit has reached, its *carrier*, keeps such branches still. Whenever the exit moves or
//! changes, its route is found again, and the branches that are no longer on it go on.

use super::{Scheduler, State};
use crate::ids::BranchId;
use crate::parts::{Carried, Deferred, Phase, Reach, Restraint, Router, Target, awaits_handshake};
use crate::vm::Exit;

impl State {
    /// Has `review_holds` called once the running branch has stopped. A handler that only passes a failure on has
    /// done so by then.
    pub(super) fn review_later(&mut self, carrier: BranchId) {
        if self.deferred.last() != Some(&Deferred::ReviewHolds(carrier)) {
            self.deferred.push(Deferred::ReviewHolds(carrier));
        }
    }

    fn add_carried(&mut self, carrier: BranchId, targets: Vec<Target>, had_handshake: bool) {
        self.holds.add(carrier, targets, had_handshake);
        self.review_later(carrier);
    }

    /// Makes `carrier` keep a primary still. Returns false if it does so already, or has had a handshake.
    fn hold(&mut self, carrier: BranchId, id: BranchId) -> bool {
        let is_settled =
            |it: &Carried| it.had_handshake || it.targets.iter().any(|target| target.id == id);
        if self.holds.get(carrier).is_some_and(is_settled) {
            return false;
        }
        // One that is suspended stays so, and any other is held.
        let branch = &mut self.tree[id];
        let is_suspension = branch.phase != Phase::Active
            && branch.holds == 0
            && branch.from_above != Restraint::Held;
        *(if is_suspension {
            &mut branch.suspensions
        } else {
            &mut branch.holds
        }) += 1;
        self.holds
            .add(carrier, [Target { id, is_suspension }], false);
        // It stops when its turn comes. If no clean-up on the way has to wait, it is cancelled before that.
        self.ready.enqueue(&mut self.tree, id);
        true
    }

    fn awaits_handshake(&self, id: BranchId, targets: &[Target]) -> bool {
        awaits_handshake(
            id,
            targets,
            (
                &self.tree,
                &self.store.network,
                &self.controllables,
                &self.resources,
            ),
        )
    }

    /// Reviews the holds around a branch that has begun to wait, if that may be a handshake.
    pub(super) fn look_for_handshake(&mut self, id: BranchId) {
        if self.holds.is_empty() {
            return;
        }
        let is_affected = |carrier: &BranchId| {
            self.holds
                .get(*carrier)
                .is_some_and(|it| self.awaits_handshake(id, &it.targets))
        };
        for carrier in Vec::from_iter(self.tree.lineage(id).filter(is_affected)) {
            self.review_later(carrier);
        }
    }
}

impl Scheduler<'_> {
    /// Acts on the failure, error or jump that `id` is leaving with, or that its form has been decided with.
    #[cold]
    pub(super) fn follow_exit(&mut self, id: BranchId) {
        let branch = &self.state.tree[id];
        let is_jump =
            matches!(branch.exit(), Some(Exit::Jump(..))) && branch.abort_fault().is_none();
        let is_guard = branch.is_guard;
        if !is_jump && self.state.controllables.may_have_momentary_writes() {
            self.end_doomed_writes(id);
        }
        if is_guard || self.state.holds.get(id).is_some() {
            self.state.review_later(id);
        }
    }

    /// Rule M3: makes safe what is driven by the blocks that a fault is certain to leave or cancel.
    fn end_doomed_writes(&mut self, start: BranchId) {
        let route = Router {
            image: self.image,
            tree: &self.state.tree,
        }
        .route(start, Reach::Certain);
        let mut ended = self.ownership().end_momentary_after(route.last, route.mark);
        // The fault leaves each branch on its route, and cancels that branch's siblings.
        for (child, parent) in Vec::from_iter(self.state.tree.steps_up(start, route.last)) {
            ended |= self.ownership().end_momentary_after(child, 0);
            if let Some(primary) = self.state.tree.primary_beside(child, parent) {
                self.hold_if_driving(start, primary);
                continue;
            }
            let mut list = Vec::from_iter(
                self.state.tree[parent]
                    .children()
                    .filter(|&other| other != child),
            );
            while let Some(id) = list.pop() {
                // A suspended branch drives nothing, and gets its values back if it resumes after all.
                if self.state.tree[id].phase == Phase::Active {
                    ended |= self.ownership().end_unshielded_momentary(id);
                }
                if self.state.tree[id].thread.shields == 0 {
                    list.extend(self.state.tree[id].children());
                }
            }
        }
        if ended {
            self.settle();
        }
    }

    /// Holds a primary at once if it drives a momentary controllable. It so gets the value back if it resumes.
    fn hold_if_driving(&mut self, carrier: BranchId, primary: BranchId) {
        let drives = self
            .state
            .tree
            .subtree(primary)
            .into_iter()
            .any(|id| self.state.controllables.owns_momentary(id));
        if drives && self.state.hold(carrier, primary) {
            self.suspend(primary);
        }
    }

    /// Keeps a suspension whose block `carrier` has left early, until it is known where that exit is going.
    #[cold]
    pub(super) fn carry_suspension(&mut self, carrier: BranchId, target: Option<BranchId>) {
        match target.filter(|&id| {
            self.state
                .tree
                .get(id)
                .is_some_and(|target| !target.is_cancelled())
        }) {
            Some(id) => self.state.add_carried(
                carrier,
                vec![Target {
                    id,
                    is_suspension: true,
                }],
                false,
            ),
            None => self.lift_suspension(target, false),
        }
    }

    /// Hands what a branch that is ending kept still to its parent.
    #[cold]
    pub(super) fn hand_over_holds(&mut self, id: BranchId, parent: Option<BranchId>) {
        match (self.state.holds.take(id), parent) {
            (Some(carried), Some(parent)) => {
                self.state
                    .add_carried(parent, carried.targets, carried.had_handshake)
            }
            (Some(carried), None) => self.release(carried.targets),
            (None, _) => {}
        }
    }

    fn release(&mut self, targets: Vec<Target>) {
        for Target { id, is_suspension } in targets {
            if is_suspension {
                self.lift_suspension(Some(id), false);
            } else if let Some(branch) = self.state.tree.get_mut(id) {
                branch.holds -= 1;
                self.resume_in_turn(id);
            }
        }
    }

    /// Rule M2: keeps still what the exit of `carrier` may yet cancel, and lets the rest go on.
    pub(super) fn review_holds(&mut self, carrier: BranchId) {
        // 1. Hold the primary of each policy that the exit may end.
        let tree = &self.state.tree;
        let last = Router {
            image: self.image,
            tree,
        }
        .route(carrier, Reach::Possible)
        .last;
        let primaries = tree
            .steps_up(carrier, last)
            .filter_map(|(child, parent)| tree.primary_beside(child, parent));
        for primary in Vec::from_iter(primaries) {
            self.state.hold(carrier, primary);
        }
        let Some(Carried {
            targets,
            mut had_handshake,
        }) = self.state.holds.take(carrier)
        else {
            return;
        };

        // 2. Of all that it keeps still, it may cancel those under `last`, but not those inside its own clean-up.
        let tree = &self.state.tree;
        let is_doomed = |target: &Target| {
            tree.get(target.id)
                .is_some_and(|branch| !branch.is_cancelled())
                && tree.is_inside(target.id, last)
                && !tree.is_inside(target.id, carrier)
        };
        let (mut doomed, mut others): (Vec<Target>, Vec<Target>) =
            targets.into_iter().partition(is_doomed);

        // 3. If a clean-up waits for one of them, holding them would make it wait for ever.
        had_handshake |= !doomed.is_empty()
            && tree
                .subtree(carrier)
                .into_iter()
                .any(|id| self.state.awaits_handshake(id, &doomed));
        let canceller = tree[carrier]
            .parent
            .filter(|_| tree[carrier].is_cancelled());
        if had_handshake {
            others.append(&mut doomed);
        }
        if !doomed.is_empty() || had_handshake && last != carrier {
            self.state.holds.add(carrier, doomed, had_handshake);
        }

        // 4. The others go on, unless whatever cancelled the carrier may be going to cancel them too.
        match canceller {
            Some(parent) if !others.is_empty() => {
                self.state.add_carried(parent, others, had_handshake)
            }
            _ => self.release(others),
        }
    }
}
