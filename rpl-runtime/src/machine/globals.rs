//! Giving top-level definitions their values, at the start and again after a reload.
//!
//! A reload makes every node afresh, and then moves what an edit may have changed into the node that is
//! already there. So fluents keep their values, and running code keeps its nodes.

use super::network::{Freshness, Role};
use super::{Machine, NodeId, State};
use crate::code::Code;
use crate::fault::Fault;
use crate::value::Value;
use std::collections::BTreeSet;

impl State {
    /// The codes in which some branch stands.
    pub fn codes_in_use(&self) -> BTreeSet<u32> {
        self.branches.values().flat_map(|branch| &branch.thread.frames).map(|frame| frame.code).collect()
    }
}

impl Machine<'_> {
    /// Runs the top-level declarations. A global that is new has no value until its own has run.
    pub fn run_declarations(&mut self, declarations: &Code) -> Result<(), Fault> {
        self.state.globals.resize(self.image.globals.iter().count(), Value::MISSING);
        self.run_at_once(declarations, None, None)
    }

    pub(super) fn define(&mut self, slot: u32, value: Value) {
        let globals = &mut self.state.globals;
        let (old, new) = (globals[slot as usize].node(), value.node());
        if self.state.network.nodes.contains_key(old) {
            self.renew(old, new);
            return self.remove_node(new);
        }
        if let Some(controllable) = self.state.controllables.all.last_mut().filter(|last| last.node == new) {
            controllable.slot = slot;
        }
        globals[slot as usize] = value;
    }

    fn renew(&mut self, old_id: NodeId, new_id: NodeId) {
        let Some([old, new]) = self.state.network.nodes.get_both([old_id, new_id]) else { return };
        std::mem::swap(&mut old.formula, &mut new.formula);
        old.linked = false;
        old.written_by_plans |= new.written_by_plans;
        match (&mut old.role, &new.role) {
            (Role::Fluent(kept), Role::Fluent(edited)) => {
                kept.history.keep_like(&edited.history, &old.value);
                if let Some(position) = kept.controllable
                    && let Some(edited) = self.state.controllables.all.pop()
                {
                    let controllable = &mut self.state.controllables.all[position as usize];
                    controllable.safe = edited.safe;
                    controllable.stopping = edited.stopping;
                }
            }
            (&mut Role::Resource(kept), &Role::Resource(edited)) => self.resize_pool(kept, edited),
            (Role::Held(_), Role::Held(_)) => self.renew_held(old_id, new_id),
            (Role::Stale(_), Role::Stale(_)) => self.renew_stale(old_id, new_id),
            (Role::Derived, _) => self.state.network.reconsider(old_id),
            _ => {}
        }
    }

    /// Has every formula computed again, since the functions and constants that it uses may have been edited.
    pub fn reconsider_all(&mut self) {
        let network = &mut self.state.network;
        for (id, node) in network.nodes.iter_mut().filter(|(_, node)| node.formula.is_some()) {
            node.freshness = Freshness::Stale;
            if !matches!(node.role, Role::Derived) {
                network.pending.push(id);
            }
        }
    }
}
