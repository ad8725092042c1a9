//! Conditions that are one fluent or one comparison, computed without a thread.
//!
//! Only what goes well is done here. An input that is out of date, and any error, is left to the condition's ops.

use super::network::{Freshness, Role};
use super::{Machine, NodeId, State};
use crate::code::{Shortcut, Term};
use crate::value::Value;
use crate::vm::compare;

/// The nodes that a shortcut has read.
#[derive(Default)]
struct Reads {
    nodes: [NodeId; 2],
    count: usize,
}

impl State {
    #[inline(always)]
    fn term<'v>(&'v self, term: &'v Term, captures: &'v [Value], reads: &mut Reads) -> Option<&'v Value> {
        let node = match *term {
            Term::Literal(ref value) => return Some(value),
            Term::Global(slot) => return self.globals.get(slot as usize),
            Term::Capture(index) => return captures.get(index as usize),
            Term::ReadGlobal(slot) => self.globals.get(slot as usize)?.node(),
            Term::ReadCapture(index) => captures.get(index as usize)?.node(),
        };
        reads.nodes[reads.count] = node;
        reads.count += 1;
        self.network.fresh_value(node)
    }
}

impl Machine<'_> {
    /// Brings a stale node up to date if that is easy, and says whether it was.
    pub(super) fn take_shortcut(&mut self, id: NodeId) -> bool {
        let (state, mut reads) = (&*self.state, Reads::default());
        let node = &state.network.nodes[id];
        let Some(formula) = &node.formula else { return false };
        if node.freshness != Freshness::Stale || matches!(node.role, Role::Held(_)) {
            return false;
        }
        let captures = &formula.0.captures;
        let truth = match &formula.0.code.shortcut {
            Some(Shortcut::Is(term)) => match state.term(term, captures, &mut reads) {
                Some(&Value::Bool(truth)) => truth,
                Some(value) if !node.role.needs_truth() => {
                    return self.conclude_shortcut(id, value.copy(), &reads);
                }
                _ => return false,
            },
            Some(Shortcut::Not(term)) => match state.term(term, captures, &mut reads) {
                Some(Value::Bool(truth)) => !truth,
                _ => return false,
            },
            Some(Shortcut::Compare(comparison, a, b)) => {
                let terms = state.term(a, captures, &mut reads).zip(state.term(b, captures, &mut reads));
                let Some(Ok(truth)) = terms.map(|(a, b)| compare(*comparison, a, b)) else { return false };
                truth
            }
            None => return false,
        };
        self.conclude_shortcut(id, Value::Bool(truth), &reads)
    }

    #[inline(always)]
    fn conclude_shortcut(&mut self, id: NodeId, value: Value, reads: &Reads) -> bool {
        self.state.network.set_inputs(id, &reads.nodes[..reads.count]);
        self.update(id, value, false);
        true
    }
}
