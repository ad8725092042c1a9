//! Assignments. They change a list or text in place where they can, so that building one is linear.

use super::Compiler;
use super::builder::Location;
use crate::bytecode::{Change, Compute, Effect, Op, Operand, PathStep, Register, Shared};
use rpl_lang::program::{BuiltIn, Expr, ExprKind, LocalId, Operator, Step, Target};

impl Compiler<'_> {
    /// Writes an `Assign`. Without `pauses`, a write to a fluent is exempt from rule T3.
    pub(super) fn assign(&mut self, assignment: &Expr, pauses: bool) {
        let ExprKind::Assign { target, path, operator, value, ensure } = &assignment.kind else { return };
        let change = operator.map_or(Change::Replace, Change::Apply);
        match *target {
            Target::Variable(local) => {
                let place = self.variable(local);
                let whole = path.is_empty() && ensure.is_none();
                if whole && place.up == 0 && self.assign_register(place.register, *operator, value) {
                    return;
                }
                let growth = self.as_growth(local, path, value).filter(|_| operator.is_none());
                let path = self.path(path);
                let (change, value) = match growth {
                    Some((Change::Extend, parts)) => {
                        let (to, parts) = (self.register(), self.consecutive(parts.iter()));
                        self.compute(Compute::Interpolate { to, parts });
                        (Change::Extend, to)
                    }
                    Some((change, more)) => (change, self.temporary(&more[0])),
                    None => (change, self.temporary(value)),
                };
                if whole && place.up == 0 && matches!(change, Change::Replace) {
                    return self.emit(Op::Take { to: place.register, from: value });
                }
                self.compute(Compute::Store { place, path, change, value, ensure: ensure.clone() });
            }
            Target::Fluent(node) => {
                let path = self.path(path);
                let mut value = self.temporary(value);
                if !path.is_empty() || operator.is_some() {
                    let register = self.register();
                    self.read(node, register);
                    match operator {
                        Some(operator) if path.is_empty() => {
                            self.arithmetic(*operator, register, (Operand(register), Operand(value)));
                        }
                        _ => {
                            let place = Shared { up: 0, register };
                            self.compute(Compute::Store { place, path, change, value, ensure: None });
                        }
                    }
                    value = register;
                }
                if let Some((ty, what)) = ensure {
                    self.ensure(value, (ty, what));
                }
                let node = self.written_node(node);
                self.effect(Effect::Write { node, value, pauses });
            }
        }
    }

    pub(super) fn variable(&mut self, local: LocalId) -> Shared {
        match self.locate(local) {
            Location::Outer(shared) => shared,
            // The checker lets nothing assign what it captures.
            Location::Register(_) | Location::Capture(_) => {
                Shared { up: 0, register: self.local_register(local) }
            }
        }
    }

    /// Moves a register's value into a variable of this branch or one above.
    pub(super) fn store(&mut self, place: Shared, value: Register) {
        self.compute(Compute::Store {
            place,
            path: Vec::new(),
            change: Change::Replace,
            value,
            ensure: None,
        });
    }

    fn path(&mut self, path: &[Step]) -> Vec<PathStep> {
        let step = |step: &Step| match step {
            Step::Field(name) => PathStep::Field(self.text(name)),
            Step::Index(index) => PathStep::Index(self.temporary(index)),
        };
        path.iter().map(step).collect()
    }

    /// Writes the assignment if one op can put the result straight into the variable.
    fn assign_register(&mut self, to: Register, operator: Option<Operator>, value: &Expr) -> bool {
        match (operator, &value.kind) {
            (Some(operator), _) => {
                let right = self.operand(value, None);
                self.arithmetic(operator, to, (Operand(to), right));
            }
            (None, ExprKind::Literal(_) | ExprKind::Local(_)) => self.value(value, to),
            (None, ExprKind::Binary(operator, a, b)) => self.at(value, |this| {
                let operands = this.operands(a, b, None);
                this.arithmetic(*operator, to, operands);
            }),
            _ => return false,
        }
        true
    }

    /// Reads `x = x + more`, `x = append(x, item)` and `x = "{x}…"` as a change of `x`, and gives what it grows by.
    fn as_growth<'e>(&self, local: LocalId, path: &[Step], value: &'e Expr) -> Option<(Change, &'e [Expr])> {
        let (change, (old, more)) = match &value.kind {
            ExprKind::Binary(Operator::Add, old, more) => {
                (Change::Apply(Operator::Add), (&**old, std::slice::from_ref(&**more)))
            }
            ExprKind::BuiltIn(BuiltIn::Append, arguments) => (Change::Append, arguments.split_first()?),
            ExprKind::Interpolate(parts) => (Change::Extend, parts.split_first()?),
            _ => return None,
        };
        (is_place(old, local, path) && more.iter().all(|part| self.changes_no_variable(part)))
            .then_some((change, more))
    }
}

/// Whether `expr` reads just what `local` and `path` name.
fn is_place(expr: &Expr, local: LocalId, path: &[Step]) -> bool {
    match (&expr.kind, path.split_last()) {
        (ExprKind::Local(read), None) => *read == local,
        (ExprKind::Field(of, read), Some((Step::Field(name), outer))) => {
            read == name && is_place(of, local, outer)
        }
        (ExprKind::Index(of, read), Some((Step::Index(index), outer))) => {
            let is_same = match (&read.kind, &index.kind) {
                (ExprKind::Local(a), ExprKind::Local(b)) => a == b,
                (ExprKind::Literal(a), ExprKind::Literal(b)) => a == b,
                _ => false,
            };
            is_same && is_place(of, local, outer)
        }
        _ => false,
    }
}
