//! Conditions that are one fluent or one comparison, computed without a thread.
//!
//! Only the easy case is handled here. An input that is out of date, and any error, is left to the condition's ops.

use super::Evaluator;
use crate::bytecode::{Shortcut, Term};
use crate::fluents::{Freshness, Role};
use crate::ids::NodeId;
use crate::store::Store;
use crate::value::Value;
use crate::vm::compare_alike;

impl Store {
    #[inline(always)]
    fn node_of(&self, term: &Term, captures: &[Value]) -> Option<NodeId> {
        match *term {
            Term::ReadGlobal(slot) => self.globals.get(slot as usize).map(Value::node),
            Term::ReadCapture(index) => captures.get(index as usize).map(Value::node),
            _ => None,
        }
    }

    #[inline(always)]
    fn value_of<'v>(&'v self, term: &'v Term, captures: &'v [Value]) -> Option<&'v Value> {
        match *term {
            Term::Literal(ref value) => Some(value),
            Term::Global(slot) => self
                .globals
                .get(slot as usize)
                .filter(|value| !value.is_missing()),
            Term::Capture(index) => captures.get(index as usize),
            _ => self.network.fresh_value(self.node_of(term, captures)?),
        }
    }

    /// Makes what a node's shortcut reads its inputs.
    #[inline(never)]
    fn link(&mut self, id: NodeId, shortcut: &Shortcut) {
        let Some(formula) = &self.network.nodes[id].formula else {
            return;
        };
        let read = |term| self.node_of(term, formula.captures());
        let reads = match shortcut {
            Shortcut::Is(term) | Shortcut::Not(term) => [read(term), None],
            Shortcut::Compare(_, a, b) => [read(a), read(b)],
        };
        match reads {
            [Some(a), Some(b)] => self.network.set_inputs(id, &[a, b]),
            [a, b] => self.network.set_inputs(id, a.or(b).as_slice()),
        };
        self.network.nodes[id].linked = true;
    }
}

impl Evaluator<'_> {
    /// Brings an outdated node up to date through its shortcut. Returns false if that cannot be done.
    pub(super) fn take_shortcut(&mut self, id: NodeId) -> bool {
        let store = &*self.store;
        let node = &store.network.nodes[id];
        let Some(formula) = &node.formula else {
            return false;
        };
        if node.freshness != Freshness::Outdated || matches!(node.role, Role::HeldFor(_)) {
            return false;
        }
        let (captures, linked) = (formula.captures(), node.linked);
        let Some(shortcut) = &self.image.code(formula.code_id()).shortcut else {
            return false;
        };
        let mut value = match shortcut {
            Shortcut::Is(term) => match store.value_of(term, captures) {
                Some(value) if matches!(value, Value::Bool(_)) || !node.role.needs_truth() => {
                    value.copy()
                }
                _ => return false,
            },
            Shortcut::Not(term) => match store.value_of(term, captures) {
                Some(Value::Bool(truth)) => Value::Bool(!truth),
                _ => return false,
            },
            Shortcut::Compare(comparison, a, b) => {
                let (Some(a), Some(b)) = (store.value_of(a, captures), store.value_of(b, captures))
                else {
                    return false;
                };
                let Some(truth) =
                    compare_alike(*comparison, a, b).or_else(|| a.compare(*comparison, b).ok())
                else {
                    return false;
                };
                Value::Bool(truth)
            }
        };
        if !linked {
            self.store.link(id, shortcut);
        }
        self.update(id, &mut value, false);
        value.discard();
        true
    }
}
