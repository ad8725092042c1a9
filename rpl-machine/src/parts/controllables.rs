//! The controllables: their safe values, the owner of each one's last write, and what the host has yet to be told.

use super::tree::Tree;
use crate::fluents::Network;
use crate::ids::{BranchId, NodeId};
use crate::invariant::broken;
use crate::value::Value;
use crate::walk::Visitor;
use crate::world::World;
use rpl_lang::program::Stopping;
use std::collections::BTreeSet;

#[derive(Clone)]
pub(super) struct Controllable {
    pub(super) node: NodeId,
    /// Its slot among the globals.
    slot: u32,
    pub(super) safe: Value,
    pub(super) stopping: Stopping,
    pub(super) owner: Option<BranchId>,
    /// The number of the last write, as its owner counts.
    pub(super) write: u64,
    /// What the host was last told.
    sent: Value,
    /// It is listed in `Controllables::unsent`.
    is_unsent: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Controllables {
    pub(super) all: Vec<Controllable>,
    /// Each owner with the positions of what it owns.
    pub(super) owned: BTreeSet<(BranchId, u32)>,
    /// The positions that have been written since the host last asked.
    unsent: Vec<u32>,
    /// How many are paused.
    pub(super) paused: usize,
    /// Whether any is momentary. If none is, a failure need not be followed ahead.
    pub(super) has_momentary: bool,
}

impl Controllables {
    /// Makes a fluent a controllable.
    pub fn add(&mut self, network: &mut Network, node: NodeId, safe: Value, stopping: Stopping) {
        let Some(fluent) = network.fluent(node) else {
            return broken("a fluent");
        };
        fluent.controllable = Some(self.all.len() as u32);
        self.has_momentary |= stopping == Stopping::Momentary;
        let sent = safe.clone();
        self.all.push(Controllable {
            node,
            slot: 0,
            safe,
            stopping,
            owner: None,
            write: 0,
            sent,
            is_unsent: false,
        });
    }

    /// Notes the slot of a node that has just been declared, if it is a controllable.
    pub fn set_slot(&mut self, node: NodeId, slot: u32) {
        if let Some(last) = self.all.last_mut().filter(|last| last.node == node) {
            last.slot = slot;
        }
    }

    /// Removes the controllable that a reload has just declared, and gives its settings to the one at `position`.
    pub fn renew(&mut self, position: u32) {
        let Some(edited) = self.all.pop() else {
            return broken("a new controllable");
        };
        let kept = &mut self.all[position as usize];
        kept.safe = edited.safe;
        kept.stopping = edited.stopping;
    }

    /// Whether each controllable has its safe value, and the host has been told.
    pub fn are_safe(&self, network: &Network) -> bool {
        self.all
            .iter()
            .all(|it| it.safe.same(&it.sent) && it.safe.same(&network.nodes[it.node].value))
    }

    /// Sends each controllable that has changed since the last call, in the order of declaration.
    pub fn send(&mut self, network: &Network, world: &mut dyn World) {
        self.unsent.sort_unstable();
        for position in self.unsent.drain(..) {
            let controllable = &mut self.all[position as usize];
            controllable.is_unsent = false;
            let value = &network.nodes[controllable.node].value;
            if !controllable.sent.same(value) {
                controllable.sent = value.copy();
                world.command(controllable.slot, value);
            }
        }
        world.end_commands();
    }

    pub fn stops_first(&self, position: u32) -> bool {
        self.all[position as usize].stops_first()
    }

    pub fn walk(&self, tree: &Tree, visitor: &mut dyn Visitor) {
        // The rest are indexes into `all`. Between two instants, all has been sent.
        let Controllables {
            all,
            owned: _,
            unsent: _,
            paused: _,
            has_momentary: _,
        } = self;
        for Controllable {
            safe,
            stopping,
            owner,
            write,
            node: _,
            slot: _,
            sent: _,
            is_unsent: _,
        } in all
        {
            visitor.value(safe);
            visitor.numbers([
                *stopping as u64,
                owner.map_or(0, |owner| tree[owner].thread.scopes.depth_of(*write)),
            ]);
            visitor.branch(*owner);
        }
    }

    #[inline]
    pub fn has_unsent(&self) -> bool {
        !self.unsent.is_empty()
    }

    pub fn has_paused(&self) -> bool {
        self.paused > 0
    }

    pub fn may_have_momentary_writes(&self) -> bool {
        self.has_momentary && !self.owned.is_empty()
    }

    /// Returns the first position from `from` on that `owner` owns.
    pub(super) fn next_owned(&self, owner: BranchId, from: u32) -> Option<u32> {
        self.owned
            .range((owner, from)..=(owner, u32::MAX))
            .next()
            .map(|&(_, position)| position)
    }

    pub fn owns_momentary(&self, owner: BranchId) -> bool {
        let mut owned = self.owned.range((owner, 0)..=(owner, u32::MAX));
        owned.any(|&(_, position)| self.all[position as usize].stopping == Stopping::Momentary)
    }

    #[inline]
    pub(super) fn set_owner(&mut self, position: u32, owner: Option<BranchId>) {
        let before = std::mem::replace(&mut self.all[position as usize].owner, owner);
        if before != owner {
            if let Some(before) = before {
                self.owned.remove(&(before, position));
            }
            self.owned.extend(owner.map(|owner| (owner, position)));
        }
    }

    #[inline]
    pub(super) fn mark_unsent(&mut self, position: u32) {
        if !std::mem::replace(&mut self.all[position as usize].is_unsent, true) {
            self.unsent.push(position);
        }
    }
}

impl Controllable {
    /// Whether a suspension stops it at once (rules M1 and M3).
    pub(super) fn stops_first(&self) -> bool {
        matches!(self.stopping, Stopping::Motor | Stopping::Momentary)
    }

    /// Whether it is momentary, and was written after the write with the number `mark`.
    pub(super) fn is_momentary_after(&self, mark: u64) -> bool {
        self.stopping == Stopping::Momentary && self.write > mark
    }
}
