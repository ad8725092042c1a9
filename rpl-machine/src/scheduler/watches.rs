//! How a write or an emission wakes a branch (rules F2 to F6).
//!
//! `wait-for` and `whenever` share one mechanism: a watch node that lives as long as the statement. The branch awaits
//! it once, or again and again. A write reaches it in three steps:
//!
//! 1. `write` stores the value, and the network marks what depends on it as out of date.
//! 2. `settle` ends the change. It has the marked watches computed, and some of them fire.
//! 3. `deliver` wakes the owner of each watch that fired, or keeps the news if that branch is busy.
//!
//! An event has no value to compute, so `emit` goes straight to the third step.

use super::{Scheduler, State};
use crate::bytecode::{Awaits, Edit, Register, Trigger};
use crate::fluents::{Role, Watch};
use crate::ids::{BranchId, NodeId};
use crate::invariant::{broken, broken_result};
use crate::parts::{Deferred, Origin, Wait};
use crate::value::{Fault, Value};
use crate::vm::{Entry, Managed, Scope};

impl Scheduler<'_> {
    /// Moves a value into a fluent, as part of the present change.
    #[inline(always)]
    pub(super) fn write(&mut self, node: NodeId, value: &mut Value) {
        self.state
            .observer
            .report_write(self.world, &self.state.store, node, value);
        self.state.store.write(node, value);
    }

    /// As `write`, for a branch. If the fluent is a controllable, the branch becomes its owner.
    #[inline]
    pub(super) fn write_for(
        &mut self,
        id: BranchId,
        node: NodeId,
        value: &mut Value,
    ) -> Result<(), Fault> {
        if let Some(fluent) = self.state.store.network.fluent(node)
            && let Some(position) = fluent.controllable
        {
            value.ensure_finite(&|| format!("the controllable `{}`", fluent.name))?;
            self.ownership().write(id, position, value);
        } else {
            self.write(node, value);
        }
        Ok(())
    }

    /// As `write`, but changes the fluent's value in place.
    #[inline(never)]
    pub(super) fn edit(&mut self, id: BranchId, node: NodeId, edit: &Edit) -> Result<(), Fault> {
        let State { store, tree, .. } = &mut *self.state;
        let Some(fluent) = store.network.nodes.get_mut(node) else {
            return Err(Fault::error("this changes a fluent whose block has ended"));
        };
        let (mut whole, thread) = (fluent.value.take(), &mut tree[id].thread);
        if whole.cost_of_copy() > 0 {
            // An earlier read may have left a reference in a register.
            thread.drop_unused(self.image);
        }
        let value = thread.register(edit.value).take();
        let changed = store.edit(&mut whole, edit, value, thread.registers(), true);
        // The node now holds nil, so the write counts as a change unless the node has the value already.
        if !matches!(changed, Ok(true)) {
            store.network.nodes[node].value = whole.clone();
        }
        changed.map(|_| self.write(node, &mut whole))
    }

    pub(super) fn emit(&mut self, event: NodeId, value: Value) {
        self.state
            .observer
            .report_write(self.world, &self.state.store, event, &value);
        let count = self
            .state
            .store
            .network
            .nodes
            .get(event)
            .map_or(0, |event| event.readers.len());
        for position in 0..count {
            let nodes = &self.state.store.network.nodes;
            let reader = nodes[event].readers[position].node;
            if !nodes[reader].frozen {
                self.deliver(reader, value.copy());
            }
        }
        value.discard();
    }

    /// Ends the change that the running branch has made. If that wakes a policy around it, and it `pauses`, it stops
    /// to let the policy act first (rule T3).
    #[inline]
    pub(super) fn finish_write(&mut self, id: BranchId, pauses: bool) {
        if self.state.store.network.open_batches > 0 {
            return;
        }
        self.settle();
        let State { ready, tree, .. } = &mut *self.state;
        if !ready.woken_guards.is_empty() {
            if pauses && tree[id].origin != Origin::Inline {
                ready.yield_to_guards(tree, id);
            }
            ready.woken_guards.clear();
        }
    }

    /// Ends a change, unless it is part of a larger one. Each watch that it touched is computed, and may wake its branch.
    #[inline(always)]
    pub(super) fn settle(&mut self) {
        let State {
            store, formulas, ..
        } = &mut *self.state;
        if store.network.open_batches > 0 {
            return;
        }
        store.network.changes += 1;
        if !store.network.pending.is_empty() || formulas.has_provisional() {
            self.refresh_pending();
        }
    }

    fn refresh_pending(&mut self) {
        self.evaluator().refresh_pending();
        self.deliver_fired();
    }

    /// Brings one node up to date.
    #[inline]
    pub(super) fn refresh(&mut self, node: NodeId) {
        self.evaluator().refresh(node);
        if !self.state.formulas.fired.is_empty() {
            self.deliver_fired();
        }
    }

    #[inline(always)]
    fn deliver_fired(&mut self) {
        if self.state.formulas.fired.len() > 1 {
            self.state.order_emissions();
        }
        // A delivery that overflows a queue aborts a branch, which may settle in its turn. That call then takes over the
        // rest of this list, so each entry is crossed out before it is used.
        let mut next = 0;
        while let Some(id) = self.state.formulas.fired.get_mut(next).map(std::mem::take) {
            next += 1;
            let network = &self.state.store.network;
            let Some(node) = network.nodes.get(id) else {
                continue;
            };
            match (&node.role, node.fault()) {
                (Role::Invariant(_), _) => self.state.suspects.push(id),
                // A branch that is busy gets the error when it next awaits the watch.
                (&Role::Watch(Watch { owner, .. }), Some(fault)) => {
                    if matches!(self.state.tree[owner].wait, Wait::Watch { node, .. } if node == id)
                    {
                        self.raise(owner, fault);
                        self.state.ready.wake_watcher(&mut self.state.tree, owner);
                    }
                }
                (
                    Role::Watch(Watch {
                        trigger: Trigger::Condition,
                        ..
                    }),
                    None,
                ) => self.deliver(id, Value::Nil),
                _ => self.deliver(id, network.emission_of(id)),
            }
        }
        self.state.formulas.fired.clear();
        if std::mem::take(&mut self.state.formulas.inputs_changed) && !self.state.holds.is_empty() {
            // A clean-up's condition may have begun to read something that a held branch writes (rule M2).
            self.state
                .deferred
                .extend(self.state.holds.carriers().map(Deferred::ReviewHolds));
        }
    }

    /// Hands a value to a watch or a listener. This is where a write wakes a branch.
    /// A write gets here through `settle` and `deliver_fired`, and an emission directly.
    #[inline(always)]
    fn deliver(&mut self, id: NodeId, value: Value) {
        let State {
            store, tree, ready, ..
        } = &mut *self.state;
        let Role::Watch(watch) = &mut store.network.nodes[id].role else {
            return self.add_emission(id, value);
        };
        let owner = watch.owner;
        match tree[owner].wait {
            Wait::Watch { node, to } if node == id => {
                match to {
                    Some(to) => tree[owner].thread.register(to).set(value),
                    None => value.discard(),
                }
                ready.wake_watcher(tree, owner);
            }
            // The owner is in the body of its `whenever`, or has not yet begun to wait.
            _ if watch.awaits == Awaits::Latest => self.state.keep_latest(id, value),
            _ if watch.trigger == Trigger::Condition => watch.rose = true,
            _ => self.queue_for_whenever(id, value),
        }
    }

    fn queue_for_whenever(&mut self, id: NodeId, value: Value) {
        let State { store, tree, .. } = &mut *self.state;
        let Role::Watch(watch) = &mut store.network.nodes[id].role else {
            return broken("a watch");
        };
        let (owner, limit) = (watch.owner, store.limits.queue);
        if watch.awaits == Awaits::Once || tree[owner].is_ending() {
            return;
        }
        let queue = watch.queue.get_or_insert_default();
        if queue.len() < limit {
            queue.push_back(value);
            store.charge(size_of::<Value>());
        } else {
            self.abort(
                owner,
                Fault::limit(format!(
                    "more than the limit of {limit} events are queued for one `whenever`"
                )),
            );
        }
    }

    pub(super) fn watch(&mut self, id: BranchId, from: Register, trigger: Trigger, awaits: Awaits) {
        let watch = Watch {
            owner: id,
            trigger,
            awaits,
            rose: false,
            primed: false,
            queue: None,
        };
        self.open_watcher(id, from, trigger, Role::Watch(watch));
    }

    /// Opens a scope with a node that follows the event, fluent or formula in the register `from`.
    #[inline(always)]
    pub(super) fn open_watcher(
        &mut self,
        id: BranchId,
        from: Register,
        trigger: Trigger,
        role: Role,
    ) {
        let (thread, network) = (
            &mut self.state.tree[id].thread,
            &mut self.state.store.network,
        );
        let watched = thread.register(from).take();
        let node = match trigger {
            Trigger::Event => {
                let node = network.add(role, Value::Nil);
                network.add_input(node, watched.node());
                watched.discard();
                node
            }
            Trigger::Sample => network.add_write_watcher(role, watched.node()),
            Trigger::Condition | Trigger::Change => {
                network.add_formula(role, watched, thread.goals.clone())
            }
        };
        thread.open(Scope::Managed(Managed::Node(node)));
        if trigger != Trigger::Event {
            self.refresh(node);
        }
    }
}

impl State {
    /// Goes on if the watch of the innermost scope has news, and waits for it otherwise.
    #[inline]
    pub(super) fn await_watch(&mut self, id: BranchId, to: Option<Register>) -> Result<(), Fault> {
        let Some(&Entry {
            scope: Scope::Managed(Managed::Node(watch)),
            ..
        }) = self.tree[id].thread.scopes.last()
        else {
            return broken_result("the scope of a watch");
        };
        if !self.take_news(id, watch, to)? {
            self.tree[id].wait = Wait::Watch { node: watch, to };
            self.note_wait(id);
        }
        Ok(())
    }

    /// Moves a watch's oldest news to a register of its owner. Returns false if there is none.
    #[inline(always)]
    pub(super) fn take_news(
        &mut self,
        id: BranchId,
        watch: NodeId,
        to: Option<Register>,
    ) -> Result<bool, Fault> {
        let node = &mut self.store.network.nodes[watch];
        if let Some(fault) = node.fault() {
            return Err(fault);
        }
        let Role::Watch(watch) = &mut node.role else {
            return broken_result("a watch");
        };
        // A condition that rose meanwhile counts only if it is still true (rule F3).
        let value = if std::mem::take(&mut watch.rose) && matches!(node.value, Value::Bool(true)) {
            Value::Nil
        } else if let Some(value) = watch.queue.as_mut().and_then(|queue| queue.pop_front()) {
            value
        } else {
            return Ok(false);
        };
        match to {
            Some(to) => self.tree[id].thread.register(to).set(value),
            None => value.discard(),
        }
        Ok(true)
    }

    /// Notes that a branch has begun to wait, perhaps for something that a held branch has to do (rule M2).
    #[inline]
    pub(super) fn note_wait(&mut self, id: BranchId) {
        if !self.holds.is_empty() {
            self.deferred.push(Deferred::LookForHandshake(id));
        }
    }
}
