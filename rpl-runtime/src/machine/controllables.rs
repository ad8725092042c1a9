//! Controllables: who wrote each last, and their safe values (rules V1 and S2).

use super::network::Role;
use super::{BranchId, Machine, NodeId, State};
use crate::fault::Fault;
use crate::value::Value;

#[derive(Clone)]
pub(super) struct Controllable {
    pub node: NodeId,
    /// Its slot among the globals.
    pub slot: u32,
    pub safe: Value,
    /// The branch that wrote it last, or once that has ended the nearest one above it.
    writer: Option<BranchId>,
    /// What the host was last told.
    sent: Value,
}

impl State {
    /// Whether each controllable has its safe value, and the host has been told.
    pub(super) fn is_safe(&self) -> bool {
        self.controllables
            .iter()
            .all(|it| it.safe.same(&it.sent) && it.safe.same(&self.network.nodes[it.node].value))
    }

    /// Gives each controllable that has changed since the last call, with its slot.
    #[inline]
    pub fn take_commands(&mut self, mut command: impl FnMut(u32, &Value)) {
        if !std::mem::take(&mut self.commanded) {
            return;
        }
        for controllable in &mut self.controllables {
            let value = &self.network.nodes[controllable.node].value;
            if !controllable.sent.same(value) {
                controllable.sent = value.copy();
                command(controllable.slot, value);
            }
        }
    }
}

impl Machine<'_> {
    pub(super) fn add_controllable(&mut self, node: NodeId, safe: Value) {
        if let Some(Role::Fluent(fluent)) = self.state.network.role(node) {
            fluent.controllable = Some(self.state.controllables.len());
            self.state.controllables.push(Controllable {
                node,
                slot: 0,
                sent: safe.clone(),
                safe,
                writer: None,
            });
        }
    }

    /// Checks and notes a write that a branch is about to make, if it is to a controllable.
    #[inline]
    pub(super) fn command(&mut self, id: BranchId, node: NodeId, value: &Value) -> Result<(), Fault> {
        if let Some(Role::Fluent(fluent)) = self.state.network.role(node)
            && let Some(position) = fluent.controllable
        {
            value.ensure_finite(&|| format!("the controllable `{}`", fluent.name))?;
            self.state.controllables[position].writer = Some(id);
            self.state.branches[id].wrote = true;
            self.state.commanded = true;
        }
        Ok(())
    }

    fn set_controllable(&mut self, position: usize, mut value: Value, writer: Option<BranchId>) -> Value {
        let controllable = &mut self.state.controllables[position];
        let node = controllable.node;
        let before = self.state.network.nodes[node].value.copy();
        (controllable.writer, self.state.commanded) = (writer, true);
        if !before.same(&value) {
            self.write(node, &mut value);
        }
        before
    }

    /// Gives the controllables that `pick` accepts their safe values, as one change, and `keep` the old ones.
    fn make_some_safe(
        &mut self,
        pick: impl Fn(Option<BranchId>) -> bool,
        mut keep: impl FnMut(usize, Value),
    ) {
        for position in 0..self.state.controllables.len() {
            let Controllable { writer, safe, .. } = &self.state.controllables[position];
            if pick(*writer) {
                keep(position, self.set_controllable(position, safe.clone(), None));
            }
        }
        self.settle();
    }

    pub fn make_safe(&mut self) {
        self.make_some_safe(|_| true, |_, _| {});
    }

    pub(super) fn save_controllables(&mut self, id: BranchId) {
        if self.state.branches[id].wrote {
            let mut saved = std::mem::take(&mut self.state.branches[id].rare().saved);
            self.make_some_safe(|writer| writer == Some(id), |position, value| saved.push((position, value)));
            self.state.branches[id].rare().saved = saved;
        }
    }

    pub(super) fn restore_controllables(&mut self, id: BranchId) {
        while let Some((position, value)) =
            self.state.branches[id].rare.as_mut().and_then(|rare| rare.saved.pop())
        {
            self.set_controllable(position, value, Some(id));
        }
    }

    /// At a branch's end, what it wrote last passes to `heir`; with none, it goes safe.
    #[inline]
    pub(super) fn bequeath_controllables(&mut self, id: BranchId, heir: Option<BranchId>) {
        match heir {
            _ if !self.state.branches[id].wrote => {}
            Some(heir) => {
                self.state.branches[heir].wrote = true;
                let own = self
                    .state
                    .controllables
                    .iter_mut()
                    .filter(|controllable| controllable.writer == Some(id));
                own.for_each(|controllable| controllable.writer = Some(heir));
            }
            None => self.make_some_safe(|writer| writer == Some(id), |_, _| {}),
        }
    }
}
