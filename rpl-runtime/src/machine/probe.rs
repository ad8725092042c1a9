//! Upsets a run at one of its scheduling points, and checks what the run leaves behind.
//!
//! A scheduling point comes before each turn of a branch and at the end of each instant. Those are the only moments
//! at which anything can interfere with a branch.

use super::branch::{Phase, Wait};
use super::timers::Alarmed;
use super::{BranchId, Machine, State};
use crate::code::Join;
use crate::event::ActionChange;
use crate::fault::Fault;
use crate::image::kind;
use crate::value::Value;
use crate::vm::Scope;
use std::collections::BTreeMap;
use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::str::FromStr;

/// How long an injected suspension lasts, in nanoseconds.
const SUSPENSION: u64 = 100_000_000;

/// What can be done to a run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Upset {
    /// The whole run is cancelled.
    Cancel,
    /// The agent is suspended and resumed, while its environment goes on.
    Suspend,
    /// An action fails, at the first point from this one on at which any is running.
    Fail,
}

impl Upset {
    /// In the order of a sweep.
    pub const ALL: [Upset; 3] = [Upset::Cancel, Upset::Suspend, Upset::Fail];

    fn name(self) -> &'static str {
        ["cancel", "suspend", "fail"][self as usize]
    }
}

/// Written as `cancel:12`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Injection {
    /// What is done.
    pub upset: Upset,
    /// At which scheduling point, from 1.
    pub point: u64,
}

impl fmt::Display for Injection {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}", self.upset.name(), self.point)
    }
}

impl FromStr for Injection {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Injection, Self::Err> {
        let parsed = text.split_once(':').and_then(|(name, point)| {
            let upset = Upset::ALL.into_iter().find(|upset| upset.name() == name)?;
            Some(Injection { upset, point: point.parse().ok().filter(|&point| point > 0)? })
        });
        parsed.ok_or("expected `cancel:N`, `suspend:N` or `fail:N`, with N from 1 up")
    }
}

/// What a probe has seen of a run.
#[derive(Clone, Debug, Default)]
pub struct Findings {
    /// How many scheduling points it has passed.
    pub points: u64,
    /// The last point at which an action was running, or 0.
    pub last_acting: u64,
    /// When the injection struck, in nanoseconds.
    pub struck: Option<u64>,
    /// Equal for two runs in which the same things happened at the same times.
    pub digest: u64,
    /// The first guarantee that did not hold.
    pub breach: Option<String>,
    /// The first error that was raised in a clean-up.
    pub clean_up_error: Option<Fault>,
}

#[derive(Clone, Default)]
pub(crate) struct Probe {
    pub findings: Findings,
    injection: Option<Injection>,
    /// The branches whose action is running, and whether it has been told to stop.
    actions: BTreeMap<BranchId, bool>,
    history: DefaultHasher,
    /// How many nodes and pools the program had before it ran.
    nodes: usize,
    pools: usize,
}

impl Probe {
    pub fn breach(&mut self, what: &str) {
        self.findings.breach.get_or_insert_with(|| what.to_owned());
    }

    pub(super) fn witness(&mut self, line: &str) {
        line.hash(&mut self.history);
        self.findings.digest = self.history.finish();
    }

    pub(super) fn follow_action(&mut self, id: BranchId, change: ActionChange) {
        let is_in_order = match change {
            ActionChange::Started => self.actions.insert(id, false).is_none(),
            ActionChange::Stopping => self.actions.insert(id, true) == Some(false),
            _ => self.actions.remove(&id).is_some(),
        };
        if !is_in_order {
            self.breach("an action was started, cancelled or ended twice");
        }
    }
}

impl State {
    /// Puts a probe on a run that has not begun.
    pub fn arm(&mut self, injection: Option<Injection>) {
        let (nodes, pools) = (self.network.nodes.len(), self.pools.len());
        self.probe = Some(Box::new(Probe { injection, nodes, pools, ..Probe::default() }));
        self.observed = true;
    }

    /// Takes the probe off a run that has ended.
    pub fn disarm(&mut self) -> Findings {
        let mut probe = self.probe.take().unwrap_or_default();
        let has_no_owner = |alarmed| match alarmed {
            Alarmed::Branch(_) => true,
            Alarmed::Held(node) => !self.network.nodes.contains_key(node),
            Alarmed::Resumption(_) => false,
        };
        let is_claimed = self.pools.len() != probe.pools || self.pools.values().any(|pool| pool.is_claimed());
        let leftovers = [
            (self.branches.len() > 0, "a branch outlived the run"),
            (self.awaits_host() || !probe.actions.is_empty(), "an action outlived the run"),
            (is_claimed, "a resource was not given back"),
            (self.timers.alarmed().any(has_no_owner), "a timer outlived its owner"),
            (self.network.nodes.len() != probe.nodes, "a subscription or a local fluent outlived its block"),
            (!self.holds.is_empty(), "a hold outlived its failure"),
            (self.batches > 0, "an `atomically` block was left open"),
            (!self.is_safe(), "a controllable was not made safe"),
        ];
        leftovers.into_iter().filter(|(is_left, _)| *is_left).for_each(|(_, what)| probe.breach(what));
        probe.findings
    }

    pub fn is_cancelled(&self, id: BranchId) -> bool {
        self.branches.get(id).is_some_and(|branch| branch.cancelled)
    }

    /// The part of a run that is not its environment.
    fn agent(&self, root: BranchId) -> Option<BranchId> {
        match &self.branches[root].form {
            Some(form) if form.join == Join::World => form.children[1],
            _ => Some(root),
        }
    }

    fn has_scope(&self, id: BranchId, is_wanted: impl Fn(&Scope) -> bool) -> bool {
        self.branches[id].thread.scopes.iter().any(|entry| is_wanted(&entry.scope))
    }

    /// Called as a branch ends.
    pub(super) fn check_unwound(&mut self, id: BranchId) {
        if self.has_scope(id, |scope| matches!(scope, Scope::Finally { .. } | Scope::CleanUp(_)))
            && let Some(probe) = &mut self.probe
        {
            probe.breach("a branch ended without its `finally`");
        }
    }

    /// Called as a fault is raised.
    pub(super) fn check_fault(&mut self, id: BranchId, fault: &Fault) {
        if fault.is_error()
            && self.lineage(id).any(|id| self.has_scope(id, |scope| matches!(scope, Scope::CleanUp(_))))
            && let Some(probe) = &mut self.probe
        {
            probe.findings.clean_up_error.get_or_insert_with(|| fault.clone());
        }
    }
}

impl Machine<'_> {
    #[cold]
    pub(super) fn pass_point(&mut self) {
        let (Some(probe), Some(&root)) = (&mut self.state.probe, self.state.roots.first()) else { return };
        probe.findings.points += 1;
        let point = probe.findings.points;
        let mut running = probe.actions.iter().filter(|(_, told)| !**told).map(|(&id, _)| id);
        let acting = running.nth((point as usize).checked_rem(running.clone().count()).unwrap_or(0));
        if acting.is_some() {
            probe.findings.last_acting = point;
        }
        let is_due = |it: &mut Injection| point >= it.point && (it.upset != Upset::Fail || acting.is_some());
        let Some(Injection { upset, .. }) = probe.injection.take_if(is_due) else { return };
        probe.findings.struck = Some(self.state.now);
        match (upset, self.state.agent(root), acting) {
            (Upset::Cancel, ..) => self.cancel(root),
            (Upset::Suspend, Some(agent), _) => {
                self.add_suspension(Some(agent), None);
                self.state
                    .timers
                    .insert((self.state.now.saturating_add(SUSPENSION), Alarmed::Resumption(agent)));
            }
            (Upset::Fail, _, Some(id)) => self.fail_action(id),
            _ => {}
        }
    }

    fn fail_action(&mut self, id: BranchId) {
        let fault = self.image.failure(kind::FAILURE, Value::Text("an injected fault".into()));
        let branch = &self.state.branches[id];
        let model = branch.children().next();
        match (branch.wait, model) {
            (Wait::Action { call, .. }, _) => {
                self.outside.abandon(call);
                self.report_halt(call, Some(fault));
            }
            (_, Some(model)) => self.abort(model, fault),
            _ => {}
        }
    }

    #[cold]
    pub(super) fn end_injected_suspension(&mut self, agent: BranchId) {
        let branches = &self.state.branches;
        let moves = |id: BranchId| branches[id].phase != Phase::Suspended || branches[id].is_acting();
        if branches.get(agent).is_some_and(|agent| agent.phase == Phase::Suspended)
            && self.state.subtree(agent).into_iter().any(moves)
            && let Some(probe) = &mut self.state.probe
        {
            probe.breach("something went on inside a suspended branch");
        }
        self.let_go(Some(agent), false);
    }
}
