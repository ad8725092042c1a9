//! The branches that failures, errors and jumps on their way keep still (rule M2).

use super::branch::Wait;
use super::controllables::Controllables;
use super::resources::Resources;
use super::tree::Tree;
use crate::fluents::{Network, Role};
use crate::ids::{BranchId, NodeId};
use crate::walk::Visitor;
use std::collections::{BTreeMap, BTreeSet};

/// By *carrier*: the branch that an exit has reached.
#[derive(Clone, Default)]
pub(crate) struct Holds(BTreeMap<BranchId, Carried>);

/// The branches that one exit keeps still.
#[derive(Clone, Default)]
pub(crate) struct Carried {
    pub targets: Vec<Target>,
    /// A clean-up on the way has waited for another plan, so this exit keeps nothing still any more.
    pub had_handshake: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Target {
    pub id: BranchId,
    /// It counts among the branch's `suspensions`, and otherwise among its `holds`.
    pub is_suspension: bool,
}

impl Holds {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn carriers(&self) -> impl Iterator<Item = BranchId> {
        self.0.keys().copied()
    }

    #[inline]
    pub fn get(&self, carrier: BranchId) -> Option<&Carried> {
        self.0.get(&carrier)
    }

    pub fn take(&mut self, carrier: BranchId) -> Option<Carried> {
        self.0.remove(&carrier)
    }

    /// Adds to what a branch carries.
    pub fn add(
        &mut self,
        carrier: BranchId,
        targets: impl IntoIterator<Item = Target>,
        had_handshake: bool,
    ) {
        let carried = self.0.entry(carrier).or_default();
        carried.targets.extend(targets);
        carried.had_handshake |= had_handshake;
    }

    pub fn walk(&self, tree: &Tree, visitor: &mut dyn Visitor) {
        // The map's order depends on the slots that the branches happen to have.
        let mut all = Vec::from_iter(&self.0);
        all.sort_by(|(a, _), (b, _)| tree.order(**a, **b));
        visitor.each(
            all,
            |visitor,
             (
                carrier,
                Carried {
                    targets,
                    had_handshake,
                },
            )| {
                visitor.branch(Some(*carrier));
                visitor.numbers([*had_handshake]);
                visitor.each(targets, |visitor, Target { id, is_suspension }| {
                    visitor.branch(Some(*id));
                    visitor.numbers([*is_suspension]);
                });
            },
        );
    }
}

/// Whether `id` waits for something that one of the `targets` might have to do first.
pub(crate) fn awaits_handshake(
    id: BranchId,
    targets: &[Target],
    (tree, network, controllables, resources): (&Tree, &Network, &Controllables, &Resources),
) -> bool {
    match tree[id].wait {
        Wait::Watch { node, .. } => depends_on_plans(node, network, controllables),
        Wait::Claim | Wait::Retake => {
            let is_held = |holder| {
                targets
                    .iter()
                    .any(|it| !it.is_suspension && tree.is_inside(holder, it.id))
            };
            tree.lineage(id)
                .flat_map(|claimant| resources.holders_ahead_of(tree, claimant))
                .any(is_held)
        }
        _ => false,
    }
}

/// Whether a watch reads, at any depth, something that plans write.
fn depends_on_plans(watch: NodeId, network: &Network, controllables: &Controllables) -> bool {
    let (mut seen, mut list) = (BTreeSet::new(), vec![watch]);
    while let Some(id) = list.pop() {
        let Some(node) = network.nodes.get(id) else {
            continue;
        };
        let counts = match &node.role {
            // Holding a branch is what stops its motors, so a wait for one is no reason to let it go.
            Role::Fluent(fluent) if let Some(position) = fluent.controllable => {
                !controllables.stops_first(position)
            }
            Role::Status(_) => true,
            _ => node.written_by_plans,
        };
        if counts {
            return true;
        }
        list.extend(
            node.inputs
                .iter()
                .map(|edge| edge.node)
                .filter(|&input| seen.insert(input)),
        );
    }
    false
}
