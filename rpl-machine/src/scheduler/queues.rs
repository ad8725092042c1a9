//! The event queue of a `queued` machine (rule M7).
//!
//! Each event that the machine names has a listener, which adds its emissions to the one queue. A state looks at the
//! first emission, and takes it off only once it is dealt with. So none is lost if the state ends in between.

use super::{Scheduler, State};
use crate::bytecode::{Register, Trigger};
use crate::fluents::{Listener, Role};
use crate::ids::{BranchId, NodeId};
use crate::invariant::broken;
use crate::parts::Wait;
use crate::value::{Fault, Value};

impl Scheduler<'_> {
    /// Opens a scope in which the emissions of what is in `from` go to `queue`.
    pub(super) fn listen(
        &mut self,
        id: BranchId,
        from: Register,
        trigger: Trigger,
        queue: Register,
        event: u32,
    ) {
        let listener = Listener {
            queue: self.register(id, queue).node(),
            event,
            primed: trigger == Trigger::Event,
        };
        self.open_watcher(id, from, trigger, Role::Listener(listener));
    }

    /// Adds a value to a listener's queue, and wakes the state that waits for one.
    #[inline(never)]
    pub(super) fn add_emission(&mut self, listener: NodeId, value: Value) {
        let State {
            store, tree, ready, ..
        } = &mut *self.state;
        let node = &store.network.nodes[listener];
        let Role::Listener(Listener {
            queue: id, event, ..
        }) = node.role
        else {
            return broken("a listener");
        };
        let event = if node.broken {
            !i64::from(event)
        } else {
            i64::from(event)
        };
        let Some(Role::Queue(queue)) = store.network.role(id) else {
            return broken("a queue");
        };
        let (owner, limit) = (queue.owner, store.limits.queue);
        if tree[owner].is_ending() {
            return;
        }
        if queue.emissions.len() >= limit {
            let message =
                format!("more than the limit of {limit} events are queued for one machine");
            return self.abort(owner, Fault::limit(message));
        }
        queue.emissions.push_back((event, value));
        let waits = |reader: &BranchId| {
            tree.get(*reader)
                .is_some_and(|it| it.wait == Wait::Watch { node: id, to: None })
        };
        if let Some(reader) = queue.reader.take().filter(waits) {
            ready.wake_watcher(tree, reader);
        }
        store.charge(size_of::<(i64, Value)>());
    }
}

impl State {
    /// Puts the listeners that one change has fired in the order in which their machines name the events. They fired in
    /// the order of the network's edges, which no plan may come to depend on.
    #[inline(never)]
    pub(super) fn order_emissions(&mut self) {
        let nodes = &self.store.network.nodes;
        let event = |id: &NodeId| match &nodes.get(*id)?.role {
            Role::Listener(listener) => Some(listener.event),
            _ => None,
        };
        if self.formulas.fired.iter().any(|id| event(id).is_some()) {
            self.formulas.fired.sort_by_key(event);
        }
    }

    /// Copies the first emission's event number and value to `to` and the next register, or waits until there is one.
    pub(super) fn peek(&mut self, id: BranchId, queue: Register, to: Register) {
        let branch = &mut self.tree[id];
        let node = branch.thread.register(queue).node();
        let Some(Role::Queue(queue)) = self.store.network.role(node) else {
            return broken("a queue");
        };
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
}
