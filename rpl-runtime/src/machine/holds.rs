//! What stops ahead of a failure, error or jump that is still on its way (rules M2 and M3).
//!
//! Clean-ups can keep an exit waiting for seconds. Meanwhile nothing that it is going to cancel may start to move.
//! So the branch that the exit has reached, its *carrier*, keeps such branches still. Whenever the exit moves or
//! changes, its route is found again, and the branches that are no longer on it go on.

use super::branch::{Phase, Wait};
use super::network::Role;
use super::route::Reach;
use super::{BranchId, Chore, Machine, NodeId, State};
use crate::code::Join;
use crate::vm::Exit;
use rpl_lang::program::Stopping;
use std::collections::{BTreeMap, BTreeSet};

/// By carrier.
pub(super) type Holds = BTreeMap<BranchId, Carried>;

/// The branches that one exit keeps still.
#[derive(Clone, Default)]
pub(super) struct Carried {
    targets: Vec<Target>,
    /// A clean-up on the way has waited for another plan, so this exit keeps nothing still any more.
    had_handshake: bool,
}

#[derive(Clone, Copy)]
struct Target {
    id: BranchId,
    /// It counts among the branch's `suspensions`, and otherwise among its `holds`.
    is_suspension: bool,
}

impl State {
    fn is_inside(&self, id: BranchId, outer: BranchId) -> bool {
        self.lineage(id).any(|above| above == outer)
    }

    /// Each branch from `start` up to, but without, `last`, with its parent.
    fn steps_up(&self, start: BranchId, last: BranchId) -> impl Iterator<Item = (BranchId, BranchId)> {
        self.lineage(start).zip(self.lineage(start).skip(1)).take_while(move |&(child, _)| child != last)
    }

    /// Returns the primary of the `with-policy` that `parent` waits for, if `child` is its policy.
    fn primary_beside(&self, child: BranchId, parent: BranchId) -> Option<BranchId> {
        let form = self.branches[parent].form.as_ref().filter(|form| form.join == Join::Policy)?;
        form.children[1].filter(|&primary| primary != child && !self.branches[primary].cancelled)
    }

    /// Whether `id` waits for something that one of the `targets` might have to do first.
    fn awaits_handshake(&self, id: BranchId, targets: &[Target]) -> bool {
        match self.branches[id].wait {
            Wait::Watch { node, .. } => self.depends_on_plans(node),
            Wait::Claim | Wait::Retake => {
                let is_held =
                    |holder| targets.iter().any(|it| !it.is_suspension && self.is_inside(holder, it.id));
                self.lineage(id).flat_map(|claimant| self.holders_ahead_of(claimant)).any(is_held)
            }
            _ => false,
        }
    }

    /// Whether a watch reads, at any depth, something that plans write.
    fn depends_on_plans(&self, watch: NodeId) -> bool {
        let (mut seen, mut walk) = (BTreeSet::new(), vec![watch]);
        while let Some(id) = walk.pop() {
            let Some(node) = self.network.nodes.get(id) else { continue };
            let counts = match &node.role {
                // Holding a branch is what stops its motors, so a wait for one is no reason to let it go.
                Role::Fluent(fluent) if let Some(position) = fluent.controllable => {
                    matches!(
                        self.controllables.all[position as usize].stopping,
                        Stopping::Plain | Stopping::Latched
                    )
                }
                Role::Status(_) => true,
                _ => node.written_by_plans,
            };
            if counts {
                return true;
            }
            walk.extend(node.inputs.iter().map(|edge| edge.node).filter(|&input| seen.insert(input)));
        }
        false
    }
}

impl Machine<'_> {
    /// Acts on the failure, error or jump that `id` is leaving with, or that its form has been decided with.
    #[cold]
    pub(super) fn follow_exit(&mut self, id: BranchId) {
        let branch = &self.state.branches[id];
        let exit = branch.pending.as_ref().or(branch.form.as_ref().and_then(|form| form.verdict.as_ref()));
        let is_aborted = branch.rare.as_ref().is_some_and(|rare| rare.fault.is_some());
        let (is_jump, guards) = (matches!(exit, Some(Exit::Jump(..))), branch.guards);
        if (!is_jump || is_aborted) && self.state.controllables.may_have_momentary_writes() {
            self.end_doomed_writes(id);
        }
        if guards || self.state.holds.contains_key(&id) {
            self.review_later(id);
        }
    }

    /// Rule M3: makes safe what is driven by the blocks that a fault is certain to leave or cancel.
    fn end_doomed_writes(&mut self, start: BranchId) {
        let route = self.route(start, Reach::Certain);
        let mut ended = self.end_momentary_after(route.last, route.mark);
        for (child, parent) in Vec::from_iter(self.state.steps_up(start, route.last)) {
            ended |= self.end_momentary_after(child, 0);
            if let Some(primary) = self.state.primary_beside(child, parent) {
                self.hold_if_driving(start, primary);
                continue;
            }
            let mut walk =
                Vec::from_iter(self.state.branches[parent].children().filter(|&other| other != child));
            while let Some(id) = walk.pop() {
                // A suspended branch drives nothing, and gets its values back if it resumes after all.
                if self.state.branches[id].phase == Phase::Active {
                    ended |= self.end_unshielded_momentary(id);
                }
                if self.state.branches[id].thread.shields == 0 {
                    walk.extend(self.state.branches[id].children());
                }
            }
        }
        if ended {
            self.settle();
        }
    }

    /// Holds a primary at once if it drives a momentary controllable. It so gets the value back if it resumes.
    fn hold_if_driving(&mut self, carrier: BranchId, primary: BranchId) {
        let drives =
            self.state.subtree(primary).into_iter().any(|id| self.state.controllables.owns_momentary(id));
        if drives && self.hold(carrier, primary) {
            self.suspend(primary);
        }
    }

    /// Makes `carrier` keep a primary still. Returns false if it does so already, or has had a handshake.
    fn hold(&mut self, carrier: BranchId, id: BranchId) -> bool {
        let carried = self.state.holds.entry(carrier).or_default();
        if carried.had_handshake || carried.targets.iter().any(|target| target.id == id) {
            return false;
        }
        let branch = &mut self.state.branches[id];
        let is_suspension =
            branch.phase != Phase::Active && branch.holds == 0 && !branch.is_held_from_above();
        carried.targets.push(Target { id, is_suspension });
        *(if is_suspension { &mut branch.suspensions } else { &mut branch.holds }) += 1;
        // It stops when its turn comes. If no clean-up on the way has to wait, it is cancelled before that.
        self.enqueue(id);
        true
    }

    /// Keeps a suspension whose block `carrier` has left early, until it is known where that exit is going.
    #[cold]
    pub(super) fn carry_suspension(&mut self, carrier: BranchId, target: Option<BranchId>) {
        match target.filter(|&id| self.state.branches.get(id).is_some_and(|target| !target.cancelled)) {
            Some(id) => {
                self.state.holds.entry(carrier).or_default().targets.push(Target { id, is_suspension: true });
                self.review_later(carrier);
            }
            None => self.let_go(target, false),
        }
    }

    /// Hands what a branch that is ending kept still to its parent.
    #[cold]
    pub(super) fn hand_over_holds(&mut self, id: BranchId, parent: Option<BranchId>) {
        match (self.state.holds.remove(&id), parent) {
            (Some(carried), Some(parent)) => self.add_carried(parent, carried),
            (Some(carried), None) => {
                carried.targets.into_iter().for_each(|target| self.release_target(target))
            }
            (None, _) => {}
        }
    }

    fn add_carried(&mut self, carrier: BranchId, more: Carried) {
        let carried = self.state.holds.entry(carrier).or_default();
        carried.targets.extend(more.targets);
        carried.had_handshake |= more.had_handshake;
        self.review_later(carrier);
    }

    fn release_target(&mut self, Target { id, is_suspension }: Target) {
        if is_suspension {
            self.let_go(Some(id), false);
        } else if let Some(branch) = self.state.branches.get_mut(id) {
            branch.holds -= 1;
            self.resume_in_turn(id);
        }
    }

    /// Has `review_holds` called once the running branch has stopped. A handler that only passes a failure on has
    /// done so by then.
    pub(super) fn review_later(&mut self, carrier: BranchId) {
        if self.state.chores.last() != Some(&Chore::ReviewHolds(carrier)) {
            self.state.chores.push(Chore::ReviewHolds(carrier));
        }
    }

    /// Rule M2: keeps still what the exit of `carrier` may yet cancel, and lets the rest go on.
    pub(super) fn review_holds(&mut self, carrier: BranchId) {
        let last = self.route(carrier, Reach::Possible).last;
        let steps = self.state.steps_up(carrier, last);
        for primary in
            Vec::from_iter(steps.filter_map(|(child, parent)| self.state.primary_beside(child, parent)))
        {
            self.hold(carrier, primary);
        }
        let Some(Carried { targets, mut had_handshake }) = self.state.holds.remove(&carrier) else { return };

        let state = &*self.state;
        let is_doomed = |target: &Target| {
            state.branches.get(target.id).is_some_and(|branch| !branch.cancelled)
                && state.is_inside(target.id, last)
                && !state.is_inside(target.id, carrier)
        };
        let (mut doomed, mut others): (Vec<Target>, Vec<Target>) = targets.into_iter().partition(is_doomed);
        had_handshake |= !doomed.is_empty()
            && state.subtree(carrier).into_iter().any(|id| state.awaits_handshake(id, &doomed));
        let branch = &state.branches[carrier];
        let (is_under_way, canceller) = (last != carrier, branch.parent.filter(|_| branch.cancelled));
        if had_handshake {
            others.append(&mut doomed);
        }
        if !doomed.is_empty() || had_handshake && is_under_way {
            self.state.holds.insert(carrier, Carried { targets: doomed, had_handshake });
        }
        match canceller {
            // Whatever cancelled the carrier may be going to cancel these too.
            Some(parent) if !others.is_empty() => {
                self.add_carried(parent, Carried { targets: others, had_handshake })
            }
            _ => others.into_iter().for_each(|target| self.release_target(target)),
        }
    }

    /// Reviews the holds around a branch that has begun to wait, if that may be a handshake.
    pub(super) fn look_for_handshake(&mut self, id: BranchId) {
        let state = &*self.state;
        let is_affected = |carrier: &BranchId| {
            state.holds.get(carrier).is_some_and(|it| state.awaits_handshake(id, &it.targets))
        };
        for carrier in Vec::from_iter(state.lineage(id).filter(is_affected)) {
            self.review_later(carrier);
        }
    }

    /// Reviews all holds, since a condition has begun to read something else.
    #[cold]
    pub(super) fn review_all_later(&mut self) {
        self.state.chores.extend(self.state.holds.keys().map(|&carrier| Chore::ReviewHolds(carrier)));
    }
}
