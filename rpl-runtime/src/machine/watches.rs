//! Waiting for conditions, changes and events (rules F2 to F6).
//!
//! `wait-for` and `whenever` share one mechanism: a watch node that lives as long as the statement, and
//! that the branch awaits once or again and again.

use super::branch::Wait;
use super::history::SAMPLE_BYTES;
use super::network::Role;
use super::timers::{Alarmed, NEVER};
use super::{BranchId, Chore, Machine, NodeId, State};
use crate::code::{Register, Trigger};
use crate::event::Happening;
use crate::fault::Fault;
use crate::value::Value;
use crate::vm::{Claimed, Entry, Goals, Scope};
use std::collections::VecDeque;

#[derive(Clone)]
pub(super) struct Watch {
    owner: BranchId,
    trigger: Trigger,
    /// It is awaited again and again, and so queues what it hears in between.
    repeats: bool,
    /// A condition has turned true while its owner was not waiting for it.
    rose: bool,
    /// A changing expression has a value to change from.
    primed: bool,
    #[expect(clippy::box_collection, reason = "most watches never queue, and there may be a million")]
    queue: Option<Box<VecDeque<Value>>>,
}

#[derive(Clone)]
pub(super) struct Held {
    pub duration: u64,
    /// When its condition will have held for long enough, if it holds.
    pub due: Option<u64>,
}

impl Role {
    pub fn needs_truth(&self) -> bool {
        matches!(self, Role::Held(_) | Role::Watch(Watch { trigger: Trigger::Condition, .. }))
    }
}

impl Watch {
    pub fn queued(&self) -> impl Iterator<Item = &Value> {
        self.queue.iter().flat_map(|queue| queue.iter())
    }
}

impl Machine<'_> {
    /// Moves a value into a fluent, as part of the change that is going on.
    #[inline(always)]
    pub fn write(&mut self, node: NodeId, value: &mut Value) {
        if self.state.observed {
            self.tell_of_write(node, value);
        }
        if self.state.network.write(node, value, self.state.now) {
            self.state.charge(SAMPLE_BYTES);
        }
    }

    #[cold]
    fn tell_of_write(&mut self, node: NodeId, value: &Value) {
        if let Some(Role::Fluent(fluent)) = self.state.network.role(node) {
            let name = fluent.name.to_string();
            self.observe(Happening::Written { name, value: value.clone() });
        }
    }

    pub fn emit(&mut self, event: NodeId, value: Value) {
        if self.state.observed
            && let Some(Role::Event(name)) = self.state.network.role(event)
        {
            let name = name.to_string();
            self.observe(Happening::Emitted { name, value: value.clone() });
        }
        let listeners = self.state.network.nodes.get(event).map_or(0, |event| event.readers.len());
        for position in 0..listeners {
            let listener = self.state.network.nodes[event].readers[position].node;
            let node = &self.state.network.nodes[listener];
            if let Role::Listener(_) = node.role {
                self.add_emission(listener, value.copy());
            } else if !node.frozen {
                self.deliver(listener, value.copy());
            }
        }
        value.discard();
    }

    pub(super) fn watch(&mut self, id: BranchId, from: Register, trigger: Trigger, repeats: bool) {
        let watch = Watch { owner: id, trigger, repeats, rose: false, primed: false, queue: None };
        let node = self.add_watcher(id, from, trigger, Role::Watch(watch));
        self.claim_scope(id, Claimed::Node(node));
    }

    /// Adds a node that follows the event, fluent or formula in the register `from`.
    #[inline(always)]
    pub(super) fn add_watcher(
        &mut self,
        id: BranchId,
        from: Register,
        trigger: Trigger,
        role: Role,
    ) -> NodeId {
        let watched = self.register(id, from).take();
        let node = match trigger {
            Trigger::Event => {
                let node = self.state.network.add(role, Value::Nil);
                self.state.network.add_input(node, watched.node());
                watched.discard();
                return node;
            }
            Trigger::Sample => self.state.add_write_watcher(role, watched.node()),
            Trigger::Condition | Trigger::Change => {
                self.state.network.add_formula(role, watched, self.state.branches[id].thread.goals.clone())
            }
        };
        self.refresh(node);
        node
    }

    /// Notes that a branch has begun to wait for something that a held branch might have to do (rule M2).
    #[inline]
    pub(super) fn note_wait(&mut self, id: BranchId) {
        if !self.state.holds.is_empty() {
            self.state.chores.push(Chore::LookForHandshake(id));
        }
    }

    /// Goes on if the innermost watch has something to tell, and waits otherwise.
    #[inline]
    pub(super) fn await_watch(&mut self, id: BranchId, to: Option<Register>) -> Result<(), Fault> {
        let branch = &mut self.state.branches[id];
        let Some(&Entry { scope: Scope::Claimed(Claimed::Node(watch_id)), .. }) = branch.thread.scopes.last()
        else {
            return Ok(());
        };
        let node = &mut self.state.network.nodes[watch_id];
        if let Some(fault) = node.fault() {
            return Err(fault);
        }
        let Role::Watch(watch) = &mut node.role else { return Ok(()) };
        if std::mem::take(&mut watch.rose) && matches!(node.value, Value::Bool(true)) {
            if let Some(to) = to {
                branch.thread.register(to).put(Value::Nil);
            }
        } else if let Some(value) = watch.queue.as_mut().and_then(|queue| queue.pop_front()) {
            if let Some(to) = to {
                branch.thread.register(to).set(value);
            }
        } else {
            branch.wait = Wait::Watch { node: watch_id, to };
            self.note_wait(id);
        }
        Ok(())
    }

    /// Acts on a watch's new value.
    #[inline(always)]
    pub(super) fn notice(&mut self, id: NodeId, changed: bool) {
        let node = &mut self.state.network.nodes[id];
        let Role::Watch(watch) = &mut node.role else { return };
        let (owner, trigger, primed) =
            (watch.owner, watch.trigger, std::mem::replace(&mut watch.primed, true));
        if !changed {
            return;
        }
        match (node.fault(), trigger) {
            (Some(fault), _) if matches!(self.state.branches[owner].wait, Wait::Watch { node, .. } if node == id) =>
            {
                self.raise(owner, fault);
                self.release(owner);
            }
            (None, Trigger::Condition) if matches!(node.value, Value::Bool(true)) => {
                self.deliver(id, Value::Nil);
            }
            (None, Trigger::Change | Trigger::Sample) if primed => {
                let value = self.state.emission_of(id);
                self.deliver(id, value);
            }
            _ => {}
        }
    }

    #[inline(always)]
    fn deliver(&mut self, id: NodeId, value: Value) {
        let Role::Watch(watch) = &mut self.state.network.nodes[id].role else { return };
        let owner = watch.owner;
        let branch = &mut self.state.branches[owner];
        match branch.wait {
            Wait::Watch { node, to } if node == id => {
                match to {
                    Some(to) => branch.thread.register(to).set(value),
                    None => value.discard(),
                }
                self.release(owner);
            }
            _ if watch.trigger == Trigger::Condition => watch.rose = true,
            _ => self.queue(id, value),
        }
    }

    /// Keeps a value for a `whenever` that is busy.
    fn queue(&mut self, id: NodeId, value: Value) {
        let Role::Watch(watch) = &mut self.state.network.nodes[id].role else { return };
        let (owner, limit) = (watch.owner, self.state.limits.queue);
        let branch = &self.state.branches[owner];
        match watch.queue.as_ref().map_or(0, |queue| queue.len()) {
            _ if !watch.repeats || branch.cancelled && branch.thread.shields == 0 => {}
            length if length < limit => {
                watch.queue.get_or_insert_default().push_back(value);
                self.state.charge(size_of::<Value>());
            }
            _ => {
                let message = format!("more than the limit of {limit} events are queued for one `whenever`");
                self.abort(owner, Fault::limit(message));
            }
        }
    }

    #[inline(always)]
    pub(super) fn release(&mut self, id: BranchId) {
        if self.state.running.is_some() && self.state.branches[id].guards {
            self.state.woken_guards.push(id);
        }
        self.wake(id);
    }

    pub(super) fn start_held(&mut self, formula: Value, goals: Goals, duration: u64) -> NodeId {
        let node = self.state.network.add_formula(
            Role::Held(Box::new(Held { duration, due: None })),
            formula,
            goals,
        );
        self.refresh(node);
        node
    }

    /// Gives a `held-for` the duration of another. The time that its condition has held so far still counts.
    pub(super) fn renew_held(&mut self, id: NodeId, like: NodeId) {
        if let Some(Role::Held(like)) = self.state.network.role(like)
            && let duration = like.duration
            && let Some(Role::Held(held)) = self.state.network.role(id)
        {
            if let Some(due) = &mut held.due {
                self.state.timers.remove(&(*due, Alarmed::Held(id)));
                *due = due.saturating_sub(held.duration).saturating_add(duration);
                if *due > self.state.now {
                    self.state.timers.insert((*due, Alarmed::Held(id)));
                }
            }
            held.duration = duration;
        }
        self.state.network.reconsider(id);
    }

    /// Turns the value of a `held-for`'s condition into its own, and sets or stops its timer.
    pub(super) fn time_held(&mut self, id: NodeId, condition: Result<Value, Fault>) -> Result<Value, Fault> {
        let node = &mut self.state.network.nodes[id];
        let holds = matches!(condition, Ok(Value::Bool(true))) && !node.frozen;
        let Role::Held(held) = &mut node.role else { return condition };
        if self.state.batches > 0 && !self.state.settling {
            // The change may yet be undone, so the timer stays as it is.
            self.state.provisional.push(id);
            let due = held.due.unwrap_or(self.state.now.saturating_add(held.duration));
            return condition.map(|_| Value::Bool(holds && due <= self.state.now));
        }
        match (holds, held.due) {
            (true, None) => {
                let due = *held.due.insert(self.state.now.saturating_add(held.duration));
                if due > self.state.now && due < NEVER {
                    self.state.timers.insert((due, Alarmed::Held(id)));
                }
            }
            (false, Some(due)) => {
                held.due = None;
                self.state.timers.remove(&(due, Alarmed::Held(id)));
            }
            _ => {}
        }
        condition.map(|_| Value::Bool(held.due.is_some_and(|due| due <= self.state.now)))
    }

    pub(super) fn remove_node(&mut self, id: NodeId) {
        match self.state.network.remove(id) {
            Some(Role::Held(held) | Role::Stale(held)) if let Some(due) = held.due => {
                self.state.timers.remove(&(due, Alarmed::Held(id)));
            }
            Some(Role::Resource(pool)) => drop(self.state.pools.remove(pool)),
            _ => {}
        }
    }

    fn for_own_nodes(&mut self, id: BranchId, visit: impl Fn(&mut State, NodeId)) {
        for position in 0..self.state.branches[id].thread.scopes.len() {
            if let Scope::Claimed(Claimed::Node(node)) = self.state.branches[id].thread.scopes[position].scope
            {
                visit(self.state, node);
            }
        }
    }

    /// Makes a branch's watches deaf, and stops its stopwatches.
    pub(super) fn freeze_watches(&mut self, id: BranchId) {
        self.for_own_nodes(id, |state, node| {
            let node = &mut state.network.nodes[node];
            match &mut node.role {
                Role::Watch(_) => node.frozen = true,
                Role::Stopwatch(stopwatch) => stopwatch.stop(state.now),
                _ => {}
            }
        });
    }

    /// Stops a branch's `held-for`s. That waits until it parks, since a clean-up below it may need them.
    pub(super) fn freeze_helds(&mut self, id: BranchId) {
        self.for_own_nodes(id, |state, id| {
            let node = &mut state.network.nodes[id];
            if let Role::Held(held) = &mut node.role {
                node.frozen = true;
                if let Some(due) = held.due.take() {
                    state.timers.remove(&(due, Alarmed::Held(id)));
                }
            }
        });
    }

    /// Has a branch's watches and `held-for`s look again at the end of this change.
    pub(super) fn thaw_nodes(&mut self, id: BranchId) {
        self.for_own_nodes(id, |state, id| {
            let node = &mut state.network.nodes[id];
            node.frozen = false;
            match &mut node.role {
                Role::Held(_) => state.network.reconsider(id),
                Role::Stopwatch(stopwatch) => stopwatch.go_on(state.now),
                Role::Watch(watch) if watch.trigger != Trigger::Event => {
                    watch.primed = false;
                    state.network.reconsider(id);
                }
                _ => {}
            }
        });
    }
}
