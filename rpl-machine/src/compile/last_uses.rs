//! Finds where a local is read for the last time.
//!
//! There its value is moved instead of copied. So a function that is given a list, and gives it back with one more
//! item, can change it in place.

use super::Compiler;
use super::builder::Binding;
use rpl_lang::program::{Expr, ExprKind, LocalId, Operator};

/// How deep the search goes, and how many operands it compares. Beyond that, values are copied.
const DEPTH: u8 = 6;
const OPERANDS: usize = 8;

impl Compiler<'_> {
    /// Marks the last uses in the value that a function returns.
    pub(super) fn mark_returned(&mut self, value: &Expr) {
        self.mark(value, None, &[], DEPTH);
    }

    /// Marks the last use of a variable in the value that is assigned to it.
    pub(super) fn mark_replaced(&mut self, variable: LocalId, value: &Expr) {
        self.mark(value, Some(variable), &[], DEPTH);
    }

    /// `later` is what will be computed between `expr` and the end of the local. Without `only`, all locals end.
    fn mark(&mut self, expr: &Expr, only: Option<LocalId>, later: &[&Expr], depth: u8) {
        let Some(depth) = depth.checked_sub(1) else {
            return;
        };
        match &expr.kind {
            ExprKind::Local(local) if only.is_none_or(|only| only == *local) => {
                // After a fault, a handler or a clean-up could still read it.
                let is_own = |it: &Binding| {
                    it.level == self.around.len() && it.handlers == self.code.handlers
                };
                if self.locals.get(local).is_some_and(is_own)
                    && !later.iter().any(|it| may_read(it, *local, DEPTH))
                {
                    self.last_uses.insert(expr);
                }
            }
            ExprKind::Binary(Operator::Add, left, right)
                if matches!(right.kind, ExprKind::List(_) | ExprKind::Interpolate(_)) =>
            {
                self.mark(left, only, &[later, &[right]].concat(), depth);
            }
            ExprKind::Match(_, arms) => arms
                .iter()
                .for_each(|arm| self.mark(&arm.body, only, later, depth)),
            ExprKind::If(_, then, otherwise) => otherwise
                .iter()
                .chain([then])
                .for_each(|it| self.mark(it, only, later, depth)),
            ExprKind::Block(statements) if let [only_one] = &statements[..] => {
                self.mark(only_one, only, later, depth)
            }
            _ => {
                let operands = operands(expr)
                    .filter(|operands| operands.len() <= OPERANDS)
                    .unwrap_or_default();
                for (position, operand) in operands.iter().enumerate() {
                    self.mark(
                        operand,
                        only,
                        &[later, &operands[position + 1..]].concat(),
                        depth,
                    );
                }
            }
        }
    }
}

/// The operands of an expression that copies each to a register of its own, in order.
fn operands(expr: &Expr) -> Option<Vec<&Expr>> {
    Some(match &expr.kind {
        ExprKind::Ensure(inner, ..) => vec![inner],
        ExprKind::List(parts) | ExprKind::Interpolate(parts) | ExprKind::BuiltIn(_, parts) => {
            parts.iter().collect()
        }
        ExprKind::Record(fields) => fields.iter().map(|(_, value)| value).collect(),
        ExprKind::Call(_, arguments) => arguments.iter().map(|(_, value)| value).collect(),
        ExprKind::CallValue {
            callee, arguments, ..
        } => [&**callee]
            .into_iter()
            .chain(arguments.iter().map(|(_, it)| it))
            .collect(),
        _ => return None,
    })
}

/// Errs towards true, and so counts a jump as a read.
fn may_read(expr: &Expr, local: LocalId, depth: u8) -> bool {
    let reads = |inner: &Expr| depth == 0 || may_read(inner, local, depth - 1);
    match &expr.kind {
        ExprKind::Local(read) => *read == local,
        ExprKind::Literal(_) | ExprKind::Const(_) | ExprKind::Read(_) | ExprKind::Function(_) => {
            false
        }
        ExprKind::Negate(inner) | ExprKind::Field(inner, _) => reads(inner),
        ExprKind::Binary(_, a, b) | ExprKind::Compare(_, a, b) | ExprKind::Index(a, b) => {
            reads(a) || reads(b)
        }
        _ => operands(expr).is_none_or(|operands| operands.into_iter().any(reads)),
    }
}
