//! Conditions that are one fluent or one comparison, computed without a thread.
//!
//! Only what goes well is done here. An input that is out of date, and any error, is left to the condition's ops.

use super::network::{Freshness, Role};
use super::{Machine, NodeId, State};
use crate::code::{Shortcut, Term};
use crate::value::Value;
use crate::vm::compare_alike;

impl State {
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
            Term::Global(slot) => self.globals.get(slot as usize).filter(|value| !value.is_missing()),
            Term::Capture(index) => captures.get(index as usize),
            _ => self.network.fresh_value(self.node_of(term, captures)?),
        }
    }

    /// Makes what a node's shortcut reads its inputs.
    #[inline(never)]
    fn link(&mut self, id: NodeId) {
        let Some(formula) = &self.network.nodes[id].formula else { return };
        let read = |term| self.node_of(term, &formula.0.captures);
        let reads = match &formula.0.code.shortcut {
            Some(Shortcut::Is(term) | Shortcut::Not(term)) => [read(term), None],
            Some(Shortcut::Compare(_, a, b)) => [read(a), read(b)],
            None => return,
        };
        match reads {
            [Some(a), Some(b)] => self.network.set_inputs(id, &[a, b]),
            [a, b] => self.network.set_inputs(id, a.or(b).as_slice()),
        };
        self.network.nodes[id].linked = true;
    }
}

impl Machine<'_> {
    /// Brings a stale node up to date if that is easy, and says whether it was.
    pub(super) fn take_shortcut(&mut self, id: NodeId) -> bool {
        let state = &*self.state;
        let node = &state.network.nodes[id];
        let Some(formula) = &node.formula else { return false };
        if node.freshness != Freshness::Stale || matches!(node.role, Role::Held(_)) {
            return false;
        }
        let (captures, linked) = (&formula.0.captures, node.linked);
        let mut value = match &formula.0.code.shortcut {
            Some(Shortcut::Is(term)) => match state.value_of(term, captures) {
                Some(value) if matches!(value, Value::Bool(_)) || !node.role.needs_truth() => value.copy(),
                _ => return false,
            },
            Some(Shortcut::Not(term)) => match state.value_of(term, captures) {
                Some(Value::Bool(truth)) => Value::Bool(!truth),
                _ => return false,
            },
            Some(Shortcut::Compare(comparison, a, b)) => {
                let (Some(a), Some(b)) = (state.value_of(a, captures), state.value_of(b, captures)) else {
                    return false;
                };
                let Some(truth) = compare_alike(*comparison, a, b).or_else(|| a.compare(*comparison, b).ok())
                else {
                    return false;
                };
                Value::Bool(truth)
            }
            None => return false,
        };
        if !linked {
            self.state.link(id);
        }
        self.update(id, &mut value, false);
        value.discard();
        true
    }
}
