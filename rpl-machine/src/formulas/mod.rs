//! Bringing the nodes of the fluent network up to date.
//!
//! This layer computes values and wakes nobody. It lists the watches that have something to tell, and the scheduler
//! then wakes their branches.

mod evaluate;
mod shortcuts;
mod timed;

use crate::bytecode::{Image, Trigger};
use crate::fluents::{Freshness, Role};
use crate::ids::NodeId;
use crate::short_list::Spares;
use crate::store::Store;
use crate::value::Value;
use crate::vm::Kernels;
use crate::walk::Visitor;
use crate::world::World;

/// What is kept between two uses of an [`Evaluator`].
#[derive(Clone, Default)]
pub(crate) struct Formulas {
    /// The watches, listeners and invariants that have fired, for the scheduler to take.
    pub fired: Vec<NodeId>,
    /// Set when a formula begins to read other nodes than before.
    pub inputs_changed: bool,
    /// Whether the end of a change is being computed.
    settling: bool,
    /// The `held-for`s that were computed in the middle of a change, and must be again at its end.
    provisional: Vec<NodeId>,
    /// Empty between uses, and kept for their memory.
    stack: Spares<evaluate::Evaluation>,
}

/// The branches, which count towards the limit on memory while a formula runs.
pub(crate) trait Branches {
    fn walk(&self, image: &Image, store: &Store, visitor: &mut dyn Visitor);
}

pub(crate) struct Evaluator<'a> {
    pub image: &'a Image,
    pub store: &'a mut Store,
    pub formulas: &'a mut Formulas,
    /// For pure host functions.
    pub world: &'a mut dyn World,
    pub branches: &'a dyn Branches,
    pub kernels: &'a mut Kernels,
}

impl Formulas {
    #[inline]
    pub fn has_provisional(&self) -> bool {
        !self.provisional.is_empty()
    }
}

impl Evaluator<'_> {
    /// Computes every watch, listener, `held-for` and `stale` that the present change has made out of date.
    pub fn refresh_pending(&mut self) {
        self.formulas.settling = true;
        while let Some(held) = self.formulas.provisional.pop() {
            if self.store.network.nodes.contains_key(held) {
                self.store.network.reconsider(held);
            }
        }
        let mut next = 0;
        while let Some(&id) = self.store.network.pending.get(next) {
            next += 1;
            // A frozen node stays out of date until its branch resumes.
            if self
                .store
                .network
                .nodes
                .get(id)
                .is_some_and(|node| !node.frozen)
            {
                self.refresh(id);
            }
        }
        self.store.network.pending.clear();
        self.formulas.settling = false;
    }

    /// Brings one node up to date.
    #[inline]
    pub fn refresh(&mut self, node: NodeId) {
        if !self.take_shortcut(node) {
            self.evaluate(node);
        }
    }

    /// Gives a node the result of its formula, which is a fault if it is `broken`.
    #[inline(always)]
    fn update(&mut self, id: NodeId, value: &mut Value, broken: bool) {
        let node = &mut self.store.network.nodes[id];
        let changed = node.value.change_to(value) || broken || node.broken;
        node.broken = broken;
        node.freshness = Freshness::Fresh;
        let fires = match &mut node.role {
            Role::Watch(watch) => {
                let was_primed = std::mem::replace(&mut watch.primed, true);
                let is_condition = watch.trigger == Trigger::Condition;
                changed
                    && (broken
                        || if is_condition {
                            matches!(node.value, Value::Bool(true))
                        } else {
                            was_primed
                        })
            }
            Role::Listener(listener) => std::mem::replace(&mut listener.primed, true) && changed,
            Role::Invariant(invariant) => {
                let holds = matches!(node.value, Value::Bool(true));
                invariant.is_reported &= !holds;
                !holds
            }
            _ if changed => return self.store.network.confirm_readers(id),
            _ => false,
        };
        if fires {
            self.formulas.fired.push(id);
        }
    }
}
