//! Injects a fault at one of a run's scheduling points, and checks the guarantees.
//!
//! A scheduling point comes before each turn of a branch, and at the end of each instant. Those are the only moments
//! at which anything can interfere with a branch.

use super::{Scheduler, State};
use crate::bytecode::{Join, kind};
use crate::ids::BranchId;
use crate::parts::{FaultKind, Findings, Injection, Phase, Probe, Tree, Wait};
use crate::timers::TimerOwner;
use crate::value::{Fault, Value};
use crate::vm::Scope;

/// How long an injected suspension lasts, in nanoseconds.
const SUSPENSION: u64 = 100_000_000;

fn has_scope(tree: &Tree, id: BranchId, is_wanted: impl Fn(&Scope) -> bool) -> bool {
    tree[id]
        .thread
        .scopes
        .iter()
        .any(|entry| is_wanted(&entry.scope))
}

impl State {
    /// Puts a probe on a run that has not begun.
    pub fn arm(&mut self, injection: Option<Injection>) {
        let (nodes, pools) = (self.store.network.nodes.len(), self.resources.count_pools());
        self.observer.probe = Some(Box::new(Probe {
            injection,
            nodes,
            pools,
            ..Probe::default()
        }));
        self.observer.is_on = true;
    }

    /// Takes the probe off a run that has ended, and checks that the run has left nothing behind.
    pub fn disarm(&mut self) -> Findings {
        let mut probe = self.observer.probe.take().unwrap_or_default();
        let network = &self.store.network;
        let has_no_owner = |(_, owner)| match owner {
            TimerOwner::Branch(_) => true,
            TimerOwner::Node(node) => !network.nodes.contains_key(node),
            TimerOwner::Injection(_) => false,
        };
        let leftovers = [
            (self.tree.count() > 0, "a branch outlived the run"),
            (
                !self.calls.is_empty() || !probe.actions.is_empty(),
                "an action outlived the run",
            ),
            (
                self.resources.count_pools() != probe.pools || self.resources.has_claims(),
                "a resource was not given back",
            ),
            (
                self.store.timers.iter().any(has_no_owner),
                "a timer outlived its owner",
            ),
            (
                network.nodes.len() != probe.nodes,
                "a subscription or a local fluent outlived its block",
            ),
            (!self.holds.is_empty(), "a hold outlived its failure"),
            (
                network.open_batches > 0,
                "an `atomically` block was left open",
            ),
            (
                !self.controllables.are_safe(network),
                "a controllable was not made safe",
            ),
        ];
        leftovers
            .into_iter()
            .filter(|(is_left, _)| *is_left)
            .for_each(|(_, what)| probe.breach(what));
        probe.findings
    }

    /// Checks a branch that is ending.
    pub(super) fn probe_end(&mut self, id: BranchId) {
        if let Some(probe) = &mut self.observer.probe
            && has_scope(&self.tree, id, |scope| {
                matches!(scope, Scope::Finally { .. } | Scope::CleanUp(_))
            })
        {
            probe.breach("a branch ended without its `finally`");
        }
    }

    /// Notes an error that is being raised inside a clean-up.
    pub(super) fn probe_fault(&mut self, id: BranchId, fault: &Fault) {
        if let Some(probe) = &mut self.observer.probe
            && fault.is_error()
            && self
                .tree
                .lineage(id)
                .any(|id| has_scope(&self.tree, id, |scope| matches!(scope, Scope::CleanUp(_))))
        {
            probe
                .findings
                .clean_up_error
                .get_or_insert_with(|| fault.clone());
        }
    }
}

impl Scheduler<'_> {
    /// Counts a scheduling point, and makes the injection if it is due.
    #[cold]
    pub(super) fn pass_point(&mut self) {
        let State {
            observer,
            tree,
            store,
            ..
        } = &mut *self.state;
        let (Some(probe), Some(&root)) = (&mut observer.probe, tree.roots().first()) else {
            return;
        };
        probe.findings.points += 1;
        let point = probe.findings.points;
        // The point's number picks among the running actions, so that a sweep gets to each of them.
        let mut running = probe
            .actions
            .iter()
            .filter(|(_, told)| !**told)
            .map(|(&id, _)| id);
        let acting = running.nth(
            (point as usize)
                .checked_rem(running.clone().count())
                .unwrap_or(0),
        );
        if acting.is_some() {
            probe.findings.last_acting = point;
        }
        let is_due = |it: &mut Injection| {
            point >= it.point && (it.kind != FaultKind::Fail || acting.is_some())
        };
        let Some(injection) = probe.injection.take_if(is_due) else {
            return;
        };
        probe.findings.struck = Some(store.now);
        let agent = match &tree[root].form {
            Some(form) if form.join == Join::Environment => form.children[1],
            _ => Some(root),
        };
        match (injection.kind, agent, acting) {
            (FaultKind::Cancel, ..) => self.cancel(root),
            (FaultKind::Suspend, Some(agent), _) => {
                store.timers.insert(
                    store.now.saturating_add(SUSPENSION),
                    TimerOwner::Injection(agent),
                );
                self.add_suspension(Some(agent), None);
            }
            (FaultKind::Fail, _, Some(id)) => self.fail_action(id),
            _ => {}
        }
    }

    fn fail_action(&mut self, id: BranchId) {
        let fault = self
            .image
            .failure(kind::FAILURE, Value::Text("an injected fault".into()));
        let branch = &self.state.tree[id];
        let model = branch.children().next();
        match (branch.wait, model) {
            (Wait::Action { call, .. }, _) => {
                self.world.abandon(call);
                self.report_halt(call, Some(fault));
            }
            (_, Some(model)) => self.abort(model, fault),
            _ => {}
        }
    }

    #[cold]
    pub(super) fn end_injected_suspension(&mut self, agent: BranchId) {
        let State { observer, tree, .. } = &mut *self.state;
        let moves = |id: BranchId| tree[id].phase != Phase::Suspended || tree[id].is_acting();
        if let Some(probe) = &mut observer.probe
            && tree
                .get(agent)
                .is_some_and(|agent| agent.phase == Phase::Suspended)
            && tree.subtree(agent).into_iter().any(moves)
        {
            probe.breach("something went on inside a suspended branch");
        }
        self.lift_suspension(Some(agent), false);
    }
}
