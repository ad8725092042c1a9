//! Assignments. They change a list or text in place where they can, so that building one is linear.

use super::Compiler;
use super::builder::Location;
use crate::bytecode::{
    Change, Compute, Edit, Effect, GlobalKind, Op, Operand, PathStep, Register, Shared,
};
use rpl_lang::program::{
    BuiltIn, Expr, ExprKind, Literal, LocalId, Node, Operator, Role, Step, Target,
};

impl Compiler<'_> {
    /// Writes an `Assign`. Without `pauses`, a write to a fluent is exempt from rule T3.
    pub(super) fn assign(&mut self, assignment: &Expr, pauses: bool) {
        let ExprKind::Assign {
            target,
            path,
            operator,
            value,
            ensure,
        } = &assignment.kind
        else {
            return;
        };
        let growth = self
            .as_growth(*target, path, value)
            .filter(|_| operator.is_none());
        let is_whole = path.is_empty() && ensure.is_none();
        match *target {
            Target::Variable(local) => {
                let place = self.variable(local);
                if is_whole
                    && place.up == 0
                    && self.assign_register(place.register, *operator, value)
                {
                    return;
                } else if path.is_empty() && operator.is_none() && growth.is_none() {
                    self.mark_replaced(local, value);
                }
                let edit = self.edit(path, *operator, value, growth);
                if is_whole && place.up == 0 && matches!(edit.change, Change::Replace) {
                    return self.emit(Op::Take {
                        to: place.register,
                        from: edit.value,
                    });
                }
                self.compute(Compute::Store {
                    place,
                    edit,
                    ensure: ensure.clone(),
                });
            }
            Target::Fluent(node) => {
                let counts = matches!(
                    value.kind,
                    ExprKind::Literal(Literal::Int(_) | Literal::Float(..))
                );
                let is_partial = !path.is_empty()
                    || growth.is_some()
                    || *operator == Some(Operator::Add) && !counts;
                if is_partial && ensure.is_none() && !self.is_controllable(node) {
                    let (edit, node) = (
                        self.edit(path, *operator, value, growth),
                        self.written_node(node),
                    );
                    return self.effect(Effect::Edit { node, edit, pauses });
                }
                let edit = self.edit(path, *operator, value, None);
                let value = self.new_value(node, edit);
                if let Some((ty, what)) = ensure {
                    self.ensure(value, (ty, what));
                }
                let node = self.written_node(node);
                self.effect(Effect::Write {
                    node,
                    value,
                    pauses,
                });
            }
        }
    }

    /// Computes the indexes and the value of an assignment.
    fn edit(
        &mut self,
        path: &[Step],
        operator: Option<Operator>,
        value: &Expr,
        growth: Option<(Change, &[Expr])>,
    ) -> Edit {
        let path = self.path(path);
        let (change, value) = match growth {
            Some((Change::Extend, parts)) => {
                let (to, parts) = (self.register(), self.consecutive(parts.iter()));
                self.compute(Compute::Interpolate { to, parts });
                (Change::Extend, to)
            }
            Some((Change::Put(_), entry)) => {
                let key = self.consecutive(entry.iter()).first;
                (Change::Put(key), key + 1)
            }
            Some((change, more)) => (change, self.temporary(&more[0])),
            None => (
                operator.map_or(Change::Replace, Change::Apply),
                self.temporary(value),
            ),
        };
        Edit {
            path,
            change,
            value,
        }
    }

    /// Returns a register with the value that a fluent is to have after an edit.
    fn new_value(&mut self, node: Node, edit: Edit) -> Register {
        if edit.path.is_empty() && matches!(edit.change, Change::Replace) {
            return edit.value;
        }
        let register = self.register();
        self.read(node, register);
        match edit.change {
            Change::Apply(operator) if edit.path.is_empty() => {
                self.arithmetic(operator, register, (Operand(register), Operand(edit.value)))
            }
            _ => self.compute(Compute::Store {
                place: Shared { up: 0, register },
                edit,
                ensure: None,
            }),
        }
        register
    }

    fn is_controllable(&self, node: Node) -> bool {
        matches!(node, Node::Global(id) if self.image.globals[self.global(id)].kind == GlobalKind::Fluent(Role::Controllable))
    }

    pub(super) fn change_register(&mut self, register: Register, change: Change, value: Register) {
        let edit = Edit {
            path: Vec::new(),
            change,
            value,
        };
        self.compute(Compute::Store {
            place: Shared { up: 0, register },
            edit,
            ensure: None,
        });
    }

    pub(super) fn variable(&mut self, local: LocalId) -> Shared {
        match self.locate(local) {
            Location::Outer(shared) => shared,
            // The checker lets nothing assign what it captures.
            Location::Register(_) | Location::Capture(_) => Shared {
                up: 0,
                register: self.local_register(local),
            },
        }
    }

    /// Moves a register's value into a variable of this branch or one above.
    pub(super) fn store(&mut self, place: Shared, value: Register) {
        let edit = Edit {
            path: Vec::new(),
            change: Change::Replace,
            value,
        };
        self.compute(Compute::Store {
            place,
            edit,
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

    /// Reads `x = x + more`, `x = append(x, item)`, `x = "{x}…"` and the like as a change of `x`, and gives what it grows by.
    fn as_growth<'e>(
        &self,
        target: Target,
        path: &[Step],
        value: &'e Expr,
    ) -> Option<(Change, &'e [Expr])> {
        let (change, (old, more)) = match &value.kind {
            ExprKind::Binary(Operator::Add, old, more) => (
                Change::Apply(Operator::Add),
                (&**old, std::slice::from_ref(&**more)),
            ),
            ExprKind::BuiltIn(BuiltIn::Append, arguments) => {
                (Change::Append, arguments.split_first()?)
            }
            // `edit` finds the key's register.
            ExprKind::BuiltIn(BuiltIn::Put, arguments) => {
                (Change::Put(0), arguments.split_first()?)
            }
            ExprKind::BuiltIn(BuiltIn::Without, arguments) => {
                (Change::Without, arguments.split_first()?)
            }
            ExprKind::Interpolate(parts) => (Change::Extend, parts.split_first()?),
            _ => return None,
        };
        (is_place(old, target, path) && more.iter().all(|part| self.changes_no_variable(part)))
            .then_some((change, more))
    }
}

/// Whether `expr` reads just what `target` and `path` name.
fn is_place(expr: &Expr, target: Target, path: &[Step]) -> bool {
    match (&expr.kind, path.split_last()) {
        (&ExprKind::Local(read), None) => {
            matches!(target, Target::Variable(local) if local == read)
        }
        (&ExprKind::Read(read), None) => matches!(target, Target::Fluent(node) if node == read),
        (ExprKind::Field(of, read), Some((Step::Field(name), outer))) => {
            read == name && is_place(of, target, outer)
        }
        (ExprKind::Index(of, read), Some((Step::Index(index), outer))) => {
            let is_same = match (&read.kind, &index.kind) {
                (ExprKind::Local(a), ExprKind::Local(b)) => a == b,
                (ExprKind::Literal(a), ExprKind::Literal(b)) => a == b,
                _ => false,
            };
            is_same && is_place(of, target, outer)
        }
        _ => false,
    }
}
