//! What the compiler does for a search over states.
//!
//! Code for a search clears each register that it takes, and notes each statement that it comes to. Neither is a step,
//! and no plan can tell.

use super::Compiler;
use crate::bytecode::{Compute, Op, Registers};
use rpl_lang::program::{BuiltIn, Expr, ExprKind, Operator};

impl Compiler<'_> {
    /// Call this before the registers are taken. A branch that stops just before the op does not own them yet.
    pub(super) fn clear_next_registers(&mut self, count: u16) {
        if self.statements.is_some() && count > 0 {
            self.emit(Op::Clear(Registers {
                first: self.code.free,
                count,
            }));
        }
    }

    /// Notes that a run has come to a statement, unless that is the library's or in the test of another file.
    pub(super) fn note_reached(&mut self, statement: &Expr) {
        let span = statement.span;
        if self.statements.is_none() || matches!(statement.kind, ExprKind::Block(_)) {
            return;
        }
        let is_library = self
            .program
            .sources
            .get(span.source)
            .is_none_or(|source| source.library);
        if is_library || span.source != 0 && self.is_in_test() {
            return;
        }
        let statements = self.statements.get_or_insert_default();
        statements.push(span);
        let number = statements.len() - 1;
        self.compute(Compute::Reach(number));
    }

    /// Marks the calls of `now()` in values that are about to be printed. It follows only operations that cannot go
    /// wrong at one time and right at another.
    pub(super) fn mark_shown<'e>(&mut self, values: impl IntoIterator<Item = &'e Expr>) {
        if self.statements.is_none() {
            return;
        }
        let mut list = Vec::from_iter(values);
        while let Some(value) = list.pop() {
            match &value.kind {
                ExprKind::BuiltIn(BuiltIn::Now, _) => _ = self.shown_times.insert(value),
                ExprKind::Interpolate(parts) | ExprKind::List(parts) => list.extend(parts),
                ExprKind::Record(fields) => list.extend(fields.iter().map(|(_, field)| field)),
                ExprKind::Ensure(inner, ..) | ExprKind::Negate(inner) => list.push(inner),
                ExprKind::Binary(operator, a, b)
                    if !matches!(operator, Operator::Div | Operator::Remainder) =>
                {
                    list.extend([&**a, b])
                }
                _ => {}
            }
        }
    }
}
