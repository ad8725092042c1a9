//! `stale` and `sampled`, which follow a fluent's writes rather than its value (rule M8).
//!
//! Their nodes have the fluent as their one input, and no formula.

use super::network::{Freshness, Role};
use super::timers::{Alarmed, NEVER};
use super::watches::Held;
use super::{Machine, NodeId, State};
use crate::value::Value;

impl State {
    /// Adds a node that is brought up to date after each write of `fluent`.
    pub(super) fn add_write_watcher(&mut self, role: Role, fluent: NodeId) -> NodeId {
        if let Some(Role::Fluent(fluent)) = self.network.role(fluent) {
            fluent.reports_writes = true;
        }
        let id = self.network.add(role, Value::Nil);
        self.network.add_input(id, fluent);
        self.network.nodes[id].freshness = Freshness::Stale;
        id
    }

    /// The value that a `changed` or `sampled` node emits.
    pub(super) fn emission_of(&self, id: NodeId) -> Value {
        let node = &self.network.nodes[id];
        let sampled = node.inputs.first().filter(|_| node.formula.is_none());
        sampled.and_then(|edge| self.network.nodes.get(edge.node)).unwrap_or(node).value.copy()
    }
}

impl Machine<'_> {
    pub(super) fn start_stale(&mut self, fluent: NodeId, duration: u64) -> NodeId {
        let id = self.state.add_write_watcher(Role::Stale(Box::new(Held { duration, due: None })), fluent);
        self.refresh_from_writes(id);
        id
    }

    /// Brings a node without a formula up to date. That of a `sampled` counts the writes.
    pub(super) fn refresh_from_writes(&mut self, id: NodeId) {
        let State { network, timers, now, .. } = &mut *self.state;
        let input = network.nodes[id].inputs.first().and_then(|edge| network.nodes.get(edge.node));
        let Some(Role::Fluent(fluent)) = input.map(|input| &input.role) else {
            network.nodes[id].freshness = Freshness::Fresh;
            return;
        };
        let (written_at, mut value) = (fluent.written_at, Value::Int(fluent.writes as i64));
        if let Role::Stale(stale) = &mut network.nodes[id].role {
            let due = written_at.saturating_add(stale.duration);
            if let Some(earlier) = stale.due.replace(due) {
                timers.remove(&(earlier, Alarmed::Held(id)));
            }
            if due > *now && due < NEVER {
                timers.insert((due, Alarmed::Held(id)));
            }
            value = Value::Bool(due <= *now);
        }
        self.update(id, &mut value, false);
    }

    /// Gives a `stale` the fluent and the duration of another.
    pub(super) fn renew_stale(&mut self, id: NodeId, like: NodeId) {
        let network = &mut self.state.network;
        let fluent = network.nodes[like].inputs.first().map(|edge| edge.node);
        if let Some([node, like]) = network.nodes.get_both([id, like])
            && let (Role::Stale(stale), Role::Stale(like)) = (&mut node.role, &like.role)
        {
            stale.duration = like.duration;
        }
        network.set_inputs(id, fluent.as_slice());
        network.reconsider(id);
    }
}
