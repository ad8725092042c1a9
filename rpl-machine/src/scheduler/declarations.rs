//! Making and removing nodes, and giving the top-level definitions their values.
//!
//! A reload runs the declarations again. Each makes a new node, whose settings then move into the node that is already
//! in its slot. So fluents keep their values, and running code keeps its nodes.

use super::{Scheduler, State};
use crate::bytecode::{Code, NewNode, Register};
use crate::fluents::{Countdown, Fluent, Invariant, Queue, Role, Stopwatch};
use crate::ids::{BranchId, NodeId};
use crate::invariant::broken;
use crate::store::Store;
use crate::timers::TimerOwner;
use crate::value::{Fault, Value};

impl Scheduler<'_> {
    /// Runs the top-level declarations. A global that is new has no value until its own has run.
    pub fn run_declarations(&mut self, declarations: &Code) -> Result<(), Fault> {
        self.state
            .store
            .globals
            .resize(self.image.globals.iter().count(), Value::MISSING);
        self.run_inline(declarations, None)?;
        self.recount_running();
        // A copy has the code and the globals of before. Its branch makes a new one.
        self.state.projections.clear();
        Ok(())
    }

    /// Makes a node from the value, formula or fluent in the register `from`.
    #[inline(never)]
    pub(super) fn declare(
        &mut self,
        id: BranchId,
        from: Register,
        new: &NewNode,
        is_local: bool,
    ) -> Result<NodeId, Fault> {
        let State {
            tree,
            store,
            controllables,
            resources,
            sensitivity,
            ..
        } = &mut *self.state;
        let (thread, network) = (&mut tree[id].thread, &mut store.network);
        let (start, goals) = (thread.register(from).take(), thread.goals.clone());
        let mut countdown = |duration| {
            Ok::<_, Fault>(Box::new(Countdown {
                duration: thread.register(duration).duration()?,
                due: None,
            }))
        };
        let node = match new {
            NewNode::Fluent {
                name,
                history,
                controllable,
                ..
            } => {
                if controllable.is_some() {
                    start.ensure_finite(&|| format!("`{name}`"))?;
                }
                let fluent = Fluent::new(name.clone(), &start, *history, store.now);
                let node = network.add(Role::Fluent(Box::new(fluent)), start.clone());
                if let Some(stopping) = *controllable {
                    controllables.add(network, node, start, stopping);
                }
                node
            }
            NewNode::Derived => network.add_formula(Role::Derived, start, goals),
            NewNode::Invariant => {
                let invariant = Invariant {
                    owner: is_local.then_some(id),
                    is_reported: false,
                };
                network.add_formula(Role::Invariant(invariant), start, goals)
            }
            NewNode::HeldFor { duration } => {
                network.add_formula(Role::HeldFor(countdown(*duration)?), start, goals)
            }
            NewNode::Stale { duration } => {
                let countdown = countdown(*duration)?;
                if let Some(fluent) = network.fluent(start.node()) {
                    sensitivity.note_stale(&fluent.name, countdown.duration);
                }
                network.add_write_watcher(Role::Stale(countdown), start.node())
            }
            NewNode::Event { name, .. } => network.add(Role::Event(name.clone()), Value::Nil),
            // Its value is its capacity, which so is part of the state.
            NewNode::Resource { name } => network.add(
                Role::Resource(resources.add_pool(name, &start, is_local)?),
                start,
            ),
            NewNode::Status => network.add(Role::Status(None), Value::symbol("waiting")),
            NewNode::Queue => {
                let queue = Queue {
                    owner: id,
                    reader: None,
                    emissions: Default::default(),
                };
                network.add(Role::Queue(Box::new(queue)), Value::Nil)
            }
            NewNode::Stopwatch => network.add(Role::Stopwatch(Stopwatch::default()), Value::Nil),
        };
        match *new {
            NewNode::Fluent {
                written_by_plans, ..
            }
            | NewNode::Event {
                written_by_plans, ..
            } => {
                network.nodes[node].written_by_plans = written_by_plans;
            }
            // These are computed from now on, whether or not anything reads them.
            NewNode::HeldFor { .. } | NewNode::Stale { .. } | NewNode::Invariant => {
                self.refresh(node)
            }
            _ => {}
        }
        Ok(node)
    }
}

impl State {
    #[inline]
    pub(super) fn remove_node(&mut self, id: NodeId) {
        if let Some(Role::Resource(pool)) = self.store.remove_node(id) {
            self.resources.remove_pool(pool);
        }
    }

    /// Gives a global its constant or its node.
    pub(super) fn define(&mut self, slot: u32, value: Value) {
        let (old, new) = (self.store.globals[slot as usize].node(), value.node());
        if self.store.network.nodes.contains_key(old) {
            self.renew(old, new);
            self.remove_node(new);
        } else {
            self.controllables.set_slot(new, slot);
            self.store.globals[slot as usize] = value;
        }
    }

    /// Moves what an edit may have changed from a new node into the old one.
    fn renew(&mut self, old_id: NodeId, new_id: NodeId) {
        let Store {
            network,
            timers,
            now,
            ..
        } = &mut self.store;
        let Some([old, new]) = network.nodes.get_both([old_id, new_id]) else {
            return broken("two nodes");
        };
        std::mem::swap(&mut old.formula, &mut new.formula);
        old.linked = false;
        old.written_by_plans |= new.written_by_plans;
        match (&mut old.role, &new.role) {
            (Role::Fluent(kept), Role::Fluent(edited)) => {
                kept.history.resize(edited.history.keeps, &old.value);
                if let Some(position) = kept.controllable {
                    self.controllables.renew(position);
                }
            }
            (&mut Role::Resource(kept), &Role::Resource(edited)) => {
                self.resources.resize_pool(kept, edited, &mut self.deferred)
            }
            // The time for which its condition has held so far still counts.
            (Role::HeldFor(kept), Role::HeldFor(edited)) => {
                if let Some(due) = &mut kept.due {
                    timers.remove(*due, TimerOwner::Node(old_id));
                    *due = due
                        .saturating_sub(kept.duration)
                        .saturating_add(edited.duration);
                    if *due > *now {
                        timers.insert(*due, TimerOwner::Node(old_id));
                    }
                }
                kept.duration = edited.duration;
                network.reconsider(old_id);
            }
            (Role::Stale(kept), Role::Stale(edited)) => {
                kept.duration = edited.duration;
                let fluent = new.inputs.first().map(|edge| edge.node);
                network.set_inputs(old_id, fluent.as_slice());
                network.reconsider(old_id);
            }
            (Role::Derived | Role::Invariant(_), _) => network.reconsider(old_id),
            _ => {}
        }
    }
}
