//! One node of the network.

use super::roles::Role;
use crate::ids::NodeId;
use crate::value::{Fault, Function, Goals, Value};
use smallvec::SmallVec;

/// Most nodes have one input or one reader, which then needs no allocation.
type Edges = SmallVec<[Edge; 1]>;

/// One end of a dependency.
#[derive(Clone, Copy)]
pub(crate) struct Edge {
    /// The node at the other end.
    pub node: NodeId,
    /// Where the same edge stands in that node's list.
    pub(super) position: u32,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Freshness {
    #[default]
    Fresh,
    /// An input of an input has changed. The node's own inputs may turn out not to have.
    Doubtful,
    /// An input has changed.
    Outdated,
    Computing,
}

#[derive(Clone, Default)]
pub(crate) struct Node {
    pub role: Role,
    /// With `broken`, this is the fault that its formula raised.
    pub value: Value,
    pub broken: bool,
    pub freshness: Freshness,
    /// It is being brought up to date. Meeting it again meanwhile means a cycle.
    pub visiting: bool,
    /// Its branch is suspended.
    pub frozen: bool,
    /// Its inputs are those of its formula's shortcut, which never change.
    pub linked: bool,
    /// It is a fluent or event that some plan writes (rule M2).
    pub written_by_plans: bool,
    /// It is an observable or event that the host can write (rule T5).
    pub(super) written_by_host: bool,
    pub formula: Option<Function>,
    pub goals: Goals,
    pub inputs: Edges,
    pub readers: Edges,
}

impl Node {
    #[inline]
    pub fn fault(&self) -> Option<Fault> {
        match &self.value {
            Value::Fault(fault) if self.broken => Some(fault.clone()),
            _ => None,
        }
    }

    /// The error for a `past` that this node has no sample for.
    pub(super) fn too_far_back(&self) -> Fault {
        Fault::error(match &self.role {
            Role::Fluent(fluent) => format!(
                "`past` looks further back than the history of `{}`, which keeps {}",
                fluent.name, fluent.history.keeps
            ),
            _ => "`past` cannot look back at a `held-for`, a `stale` or a status".to_owned(),
        })
    }
}
