//! The probe of the fault sweep: what to inject into a run, and what has been seen of it.

use crate::event::ActionChange;
use crate::ids::BranchId;
use crate::value::Fault;
use std::collections::BTreeMap;
use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::str::FromStr;

/// The kinds of fault that can be injected.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FaultKind {
    /// The whole run is cancelled.
    Cancel,
    /// The agent is suspended and resumed, while its environment goes on.
    Suspend,
    /// An action fails, at the first point from this one on at which any is running.
    Fail,
}

impl FaultKind {
    /// In the order of a sweep.
    pub const ALL: [FaultKind; 3] = [FaultKind::Cancel, FaultKind::Suspend, FaultKind::Fail];

    fn name(self) -> &'static str {
        ["cancel", "suspend", "fail"][self as usize]
    }
}

/// Written as `cancel:12`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Injection {
    /// What is done.
    pub kind: FaultKind,
    /// At which scheduling point, from 1.
    pub point: u64,
}

impl fmt::Display for Injection {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}", self.kind.name(), self.point)
    }
}

impl FromStr for Injection {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Injection, Self::Err> {
        let parsed = text.split_once(':').and_then(|(name, point)| {
            let kind = FaultKind::ALL
                .into_iter()
                .find(|kind| kind.name() == name)?;
            Some(Injection {
                kind,
                point: point.parse().ok().filter(|&point| point > 0)?,
            })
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
    pub injection: Option<Injection>,
    /// The branches whose action is running, and whether it has been told to stop.
    pub actions: BTreeMap<BranchId, bool>,
    pub history: DefaultHasher,
    /// How many nodes and pools the program had before it ran.
    pub nodes: usize,
    pub pools: usize,
}

impl Probe {
    pub fn breach(&mut self, what: &str) {
        self.findings.breach.get_or_insert_with(|| what.to_owned());
    }

    /// Adds a printed line or an event to the digest.
    pub fn witness(&mut self, line: &str) {
        line.hash(&mut self.history);
        self.findings.digest = self.history.finish();
    }

    pub fn follow_action(&mut self, id: BranchId, change: ActionChange) {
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
