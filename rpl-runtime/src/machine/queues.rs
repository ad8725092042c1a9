//! The event queue of a `queued` machine (rule M7).
//!
//! Each event that the machine names has a listener, which adds its emissions to the one queue. Neither is frozen by
//! a suspension. A state looks at the first emission and takes it off only once it is dealt with, so none is lost
//! when the state ends in between.

use super::branch::Wait;
use super::network::Role;
use super::{BranchId, Machine, NodeId};
use crate::code::{Register, Trigger};
use crate::fault::Fault;
use crate::value::Value;
use crate::vm::Claimed;
use std::collections::VecDeque;

#[derive(Clone)]
pub(super) struct Queue {
    /// The branch that called the machine.
    owner: BranchId,
    /// The branch that last waited for an emission.
    reader: Option<BranchId>,
    /// Each value with the number of its event. An error in `changed(…)` has the complement of that number.
    pub emissions: VecDeque<(i64, Value)>,
}

#[derive(Clone)]
pub(super) struct Listener {
    queue: NodeId,
    event: u32,
    /// It has had its first value, which is no emission.
    primed: bool,
}

impl Queue {
    pub fn new(owner: BranchId) -> Queue {
        Queue { owner, reader: None, emissions: VecDeque::new() }
    }
}

impl Machine<'_> {
    /// Opens a scope in which the emissions of what is in `from` go to `queue`.
    pub(super) fn listen(
        &mut self,
        id: BranchId,
        from: Register,
        trigger: Trigger,
        queue: NodeId,
        event: u32,
    ) {
        let listener = Listener { queue, event, primed: trigger == Trigger::Event };
        let node = self.add_watcher(id, from, trigger, Role::Listener(listener));
        self.claim_scope(id, Claimed::Node(node));
    }

    /// Acts on a listener's new value.
    #[inline(never)]
    pub(super) fn notice_for_queue(&mut self, id: NodeId, changed: bool) {
        let node = &mut self.state.network.nodes[id];
        let Role::Listener(listener) = &mut node.role else { return };
        if std::mem::replace(&mut listener.primed, true) && changed {
            let value = self.state.emission_of(id);
            self.add_emission(id, value);
        }
    }

    /// Adds a value to a listener's queue, and wakes the state that waits for one.
    pub(super) fn add_emission(&mut self, listener: NodeId, value: Value) {
        let node = &self.state.network.nodes[listener];
        let Role::Listener(Listener { queue: id, event, .. }) = node.role else { return };
        let event = if node.broken { !i64::from(event) } else { i64::from(event) };
        let Some(Role::Queue(queue)) = self.state.network.role(id) else { return };
        let (owner, limit) = (queue.owner, self.state.limits.queue);
        let branch = &self.state.branches[owner];
        if branch.cancelled && branch.thread.shields == 0 {
            return;
        } else if queue.emissions.len() >= limit {
            let message = format!("more than the limit of {limit} events are queued for one machine");
            return self.abort(owner, Fault::limit(message));
        }
        queue.emissions.push_back((event, value));
        let reader = queue.reader.take();
        self.state.charge(size_of::<(i64, Value)>());
        let waits = |reader: &BranchId| {
            self.state.branches.get(*reader).is_some_and(|it| it.wait == Wait::Watch { node: id, to: None })
        };
        if let Some(reader) = reader.filter(waits) {
            self.release(reader);
        }
    }

    /// Copies the first emission's event number and value to `to` and the next register, or waits until there is one.
    pub(super) fn peek(&mut self, id: BranchId, node: NodeId, to: Register) {
        let Some(Role::Queue(queue)) = self.state.network.role(node) else { return };
        let branch = &mut self.state.branches[id];
        if let Some((event, value)) = queue.emissions.front() {
            *branch.thread.register(to) = Value::Int(*event);
            *branch.thread.register(to + 1) = value.clone();
        } else {
            queue.reader = Some(id);
            branch.thread.repeat_op();
            branch.wait = Wait::Watch { node, to: None };
            self.note_wait(id);
        }
    }

    pub(super) fn drop_emission(&mut self, node: NodeId) {
        if let Some(Role::Queue(queue)) = self.state.network.role(node) {
            queue.emissions.pop_front();
        }
    }
}
