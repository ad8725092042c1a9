//! Expressions and calls, and the dispatch over all kinds of node.

use super::Compiler;
use super::builder::{Boundary, Location};
use crate::bytecode::{Change, Compute, Effect, Op, Operand, Purpose, Register, Registers, Target};
use crate::invariant::broken;
use crate::value::CodeKind;
use crate::value::{Map, Value};
use rpl_lang::program::{Body, BuiltIn, Expr, ExprKind, FunctionId, LocalId, Operator, Parameter};
use std::sync::Arc;

/// Longer list literals are built item by item, so that they need no more registers than this.
const ITEMS_AT_ONCE: usize = 64;

/// When fewer bytes of Rust stack are left than the first, a segment of the second size is added.
const STACK: (usize, usize) = (128 << 10, 1 << 20);

impl Compiler<'_> {
    /// Runs `write` for the source at `expr`, and frees the registers that it takes.
    pub(super) fn at<T>(&mut self, expr: &Expr, write: impl FnOnce(&mut Self) -> T) -> T {
        let (span, free) = (
            std::mem::replace(&mut self.code.span, expr.span),
            self.code.free,
        );
        let result = stacker::maybe_grow(STACK.0, STACK.1, || write(self));
        (self.code.span, self.code.free) = (span, free);
        result
    }

    /// Computes `expr` into `to`, which must hold nothing that is still needed.
    pub(super) fn value(&mut self, expr: &Expr, to: Register) {
        self.expr(expr, Some(to));
    }

    /// A new register with the value of `expr`.
    pub(super) fn temporary(&mut self, expr: &Expr) -> Register {
        let to = self.register();
        self.value(expr, to);
        to
    }

    pub(super) fn temporary_or_nil(&mut self, expr: Option<&Expr>) -> Register {
        match expr {
            Some(expr) => self.temporary(expr),
            None => self.loaded(Value::Nil),
        }
    }

    /// Where the value of `expr` can be read; if it has to be computed, then in `scratch` or a new register.
    pub(super) fn operand(&mut self, expr: &Expr, scratch: Option<Register>) -> Operand {
        match &expr.kind {
            ExprKind::Literal(literal) => {
                let value = self.literal(literal);
                return self.constant_operand(value);
            }
            ExprKind::Local(local) => {
                if let Location::Register(register) = self.locate(*local) {
                    return Operand(register);
                }
            }
            _ => {}
        }
        let to = scratch.unwrap_or_else(|| self.register());
        self.value(expr, to);
        Operand(to)
    }

    pub(super) fn operands(
        &mut self,
        a: &Expr,
        b: &Expr,
        scratch: Option<Register>,
    ) -> (Operand, Operand) {
        let a = if self.changes_no_variable(b) && !self.last_uses.contains(&std::ptr::from_ref(a)) {
            self.operand(a, scratch)
        } else {
            let to = scratch.unwrap_or_else(|| self.register());
            self.value(a, to);
            Operand(to)
        };
        (a, self.operand(b, None))
    }

    pub(super) fn consecutive<'e>(
        &mut self,
        exprs: impl ExactSizeIterator<Item = &'e Expr>,
    ) -> Registers {
        let registers = self.registers(exprs.len());
        for (expr, to) in exprs.zip(registers.first..registers.first + registers.count) {
            self.value(expr, to);
        }
        registers
    }

    pub(super) fn arithmetic(
        &mut self,
        operator: Operator,
        to: Register,
        (a, b): (Operand, Operand),
    ) {
        self.emit(match operator {
            Operator::Add => Op::Add { to, a, b },
            Operator::Subtract => Op::Subtract { to, a, b },
            Operator::Multiply => Op::Multiply { to, a, b },
            Operator::Divide => Op::Divide { to, a, b },
            Operator::Div | Operator::Remainder => Op::Arithmetic { operator, to, a, b },
        });
    }

    /// Jumps to `target` if the condition is `truth`.
    pub(super) fn jump_if(&mut self, truth: bool, condition: &Expr, target: Target) {
        self.at(condition, |this| match &condition.kind {
            ExprKind::Not(inner) => this.jump_if(!truth, inner, target),
            ExprKind::And(a, b) | ExprKind::Or(a, b) => {
                let decisive = matches!(condition.kind, ExprKind::Or(..));
                let past = this.label();
                this.jump_if(decisive, a, if decisive == truth { target } else { past });
                this.jump_if(truth, b, target);
                this.place(past);
            }
            ExprKind::Compare(comparison, a, b) => {
                let (a, b) = this.operands(a, b, None);
                this.emit(Op::JumpCompare {
                    comparison: *comparison,
                    truth,
                    a,
                    b,
                    target,
                });
            }
            _ => {
                let condition = this.operand(condition, None);
                this.emit(Op::JumpIf {
                    truth,
                    condition,
                    target,
                });
            }
        });
    }

    /// Jumps to `target` unless the test, which writes the register that it is given, comes out true.
    pub(super) fn jump_unless(&mut self, target: Target, test: impl FnOnce(Register) -> Compute) {
        let to = self.register();
        self.compute(test(to));
        self.emit(Op::JumpIf {
            truth: false,
            condition: Operand(to),
            target,
        });
        self.code.free = to;
    }

    /// Writes any node. Without `to`, its value is not wanted.
    pub(super) fn expr(&mut self, expr: &Expr, to: Option<Register>) {
        self.at(expr, |this| {
            if this.statement(expr) {
                return this.nil(to);
            }
            match &expr.kind {
                ExprKind::Block(statements) => this.block(statements, to),
                ExprKind::If(condition, then, otherwise) => {
                    this.conditional(condition, then, otherwise.as_deref(), to)
                }
                ExprKind::Match(subject, arms) => this.match_form(subject, arms, to),
                ExprKind::Try(attempt) => this.try_form(attempt, to),
                ExprKind::When(condition, body) => this.when(condition, body, to),
                ExprKind::Atomically(body) => this.scoped(Effect::Atomically, body, to),
                ExprKind::Uninterruptible(body) => this.scoped(Effect::Uninterruptible, body, to),
                ExprKind::Suspend(name, body) => {
                    let name = this.local_register(*name);
                    this.scoped(Effect::Suspend { name }, body, to);
                }
                // A result that is not wanted can go where the first argument was.
                ExprKind::Call(function, arguments) if to.is_none() && !arguments.is_empty() => {
                    this.call(*function, arguments, this.code.free)
                }
                _ => {
                    let to = to.unwrap_or_else(|| this.register());
                    this.computation(expr, to);
                }
            }
        });
    }

    pub(super) fn expr_or_nil(&mut self, expr: Option<&Expr>, to: Option<Register>) {
        match expr {
            Some(expr) => self.expr(expr, to),
            None => self.nil(to),
        }
    }

    pub(super) fn nil(&mut self, to: Option<Register>) {
        if let Some(to) = to {
            self.load(Value::Nil, to);
        }
    }

    /// Writes `expr` if it is of a kind that has no value.
    fn statement(&mut self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Let(..)
            | ExprKind::Declare(..)
            | ExprKind::AdjustGoal(_)
            | ExprKind::Always(_) => {
                self.block(std::slice::from_ref(expr), None);
            }
            ExprKind::Assign { .. } => self.assign(expr, true),
            ExprKind::Emit(..) => self.emit_event(expr, true),
            ExprKind::While(condition, body) => self.while_loop(condition.as_deref(), body),
            ExprKind::For(each) => self.for_each(each),
            ExprKind::Break => self.leave_loop(true),
            ExprKind::Continue => self.leave_loop(false),
            ExprKind::Return(value) => self.return_statement(value.as_deref()),
            ExprKind::Retry(limit) => self.retry(limit.as_ref()),
            ExprKind::Assert(condition, reason) => self.assert(condition, reason.as_deref()),
            ExprKind::Wait(duration) => {
                let duration = self.temporary(duration);
                self.effect(Effect::Wait {
                    duration,
                    deadline: false,
                });
            }
            ExprKind::Whenever { .. } => self.whenever(expr),
            ExprKind::Fail(kind, detail) => {
                let detail = detail.as_ref().map(|detail| self.temporary(detail));
                self.compute(Compute::Fail {
                    kind: self.kinds[kind.0 as usize],
                    detail,
                    causes: None,
                });
            }
            ExprKind::FailWith(value) => {
                let value = self.temporary(value);
                self.compute(Compute::FailWith { value });
            }
            ExprKind::BuiltIn(BuiltIn::Print, values) => {
                self.mark_shown(values);
                let values = self.consecutive(values.iter());
                self.effect(Effect::Print { values });
            }
            _ => return false,
        }
        true
    }

    fn computation(&mut self, expr: &Expr, to: Register) {
        match &expr.kind {
            ExprKind::Literal(literal) => {
                let value = self.literal(literal);
                self.load(value, to);
            }
            ExprKind::Interpolate(parts) => {
                let parts = self.consecutive(parts.iter());
                self.compute(Compute::Interpolate { to, parts });
            }
            ExprKind::List(items) => self.list(items, to),
            ExprKind::Record(fields) => {
                let names = Arc::new(fields.iter().map(|(name, _)| self.text(name)).collect());
                let first = self
                    .consecutive(fields.iter().map(|(_, value)| value))
                    .first;
                self.compute(Compute::Record { to, names, first });
            }
            ExprKind::Local(local) if self.last_uses.remove(&std::ptr::from_ref(expr)) => {
                let from = self.local_register(*local);
                self.emit(Op::Take { to, from });
            }
            ExprKind::Local(local) => self.copy_local(*local, to),
            ExprKind::Map(entries) => self.map(entries, to),
            ExprKind::PlanValue {
                parameters,
                captures,
                body,
            } => self.plan_value(parameters, captures, body, to),
            ExprKind::Handle(node, handle) => self.handle(*node, handle, to),
            ExprKind::Const(global) => self.emit(Op::Global {
                to,
                slot: self.globals[global.0 as usize],
            }),
            ExprKind::Read(node) => self.read(*node, to),
            ExprKind::Function(function) => self.compute(Compute::Function {
                to,
                slot: self.slot(*function),
            }),
            ExprKind::Lambda(parameters, body) => {
                self.begin(Boundary::Closure, CodeKind::Fn, "fn", expr.span);
                self.parameters(parameters);
                self.body(body);
                self.end_closure(to);
            }
            ExprKind::Negate(inner) => {
                let from = self.operand(inner, Some(to));
                self.compute(Compute::Negate { to, from });
            }
            ExprKind::Not(_) | ExprKind::And(..) | ExprKind::Or(..) => {
                let past = self.label();
                self.load(Value::Bool(false), to);
                self.jump_if(false, expr, past);
                self.load(Value::Bool(true), to);
                self.place(past);
            }
            ExprKind::Binary(operator, a, b) => {
                let operands = self.operands(a, b, Some(to));
                self.arithmetic(*operator, to, operands);
            }
            ExprKind::Compare(comparison, a, b) => {
                let (a, b) = self.operands(a, b, Some(to));
                self.emit(Op::Compare {
                    comparison: *comparison,
                    to,
                    a,
                    b,
                });
            }
            ExprKind::Range(start, end) => {
                let (start, end) = self.operands(start, end, Some(to));
                self.compute(Compute::Range { to, start, end });
            }
            ExprKind::Field(of, name) => {
                let of = self.operand(of, Some(to));
                self.field(of, name, to);
            }
            ExprKind::Index(of, index) => {
                let (of, index) = self.operands(of, index, Some(to));
                self.emit(Op::Index { to, of, index });
            }
            ExprKind::Ensure(inner, ty, what) => {
                self.value(inner, to);
                self.ensure(to, (ty, what));
            }
            ExprKind::Call(function, arguments) => self.call(*function, arguments, to),
            ExprKind::CallValue {
                callee,
                arguments,
                may_wait,
            } => {
                let purpose = if *may_wait {
                    Purpose::FunctionOrPlan
                } else {
                    Purpose::Function
                };
                let names = arguments
                    .iter()
                    .filter_map(|(name, _)| name.clone())
                    .collect();
                self.temporary(callee);
                let arguments = self.consecutive(arguments.iter().map(|(_, value)| value));
                self.compute(Compute::CallValue {
                    to,
                    arguments,
                    names,
                    purpose,
                });
            }
            ExprKind::BuiltIn(BuiltIn::Now, _) => {
                let is_only_shown = self.shown_times.contains(&std::ptr::from_ref(expr));
                self.effect(Effect::Now { to, is_only_shown });
            }
            ExprKind::BuiltIn(built_in, arguments) => self.built_in(*built_in, arguments, to),
            _ => self.reactive(expr, to),
        }
    }

    pub(super) fn field(&mut self, of: Operand, name: &str, to: Register) {
        let name = Value::Symbol(self.text(name));
        let name = self.constant(name);
        self.emit(Op::Field { to, of, name });
    }

    fn list(&mut self, items: &[Expr], to: Register) {
        let (first, rest) = items.split_at(items.len().min(ITEMS_AT_ONCE));
        let items = self.consecutive(first.iter());
        self.compute(Compute::List { to, items });
        for item in rest {
            self.value(item, items.first);
            self.compute(Compute::Append {
                list: to,
                item: items.first,
            });
        }
    }

    fn map(&mut self, entries: &[(Expr, Expr)], to: Register) {
        self.load(Value::Map(Map::default()), to);
        for (key, value) in entries {
            let key = self.consecutive([key, value].into_iter()).first;
            self.change_register(to, Change::Put(key), key + 1);
            self.code.free = key;
        }
    }

    /// The plan first copies what it captures to its own registers, since that is where its branches look.
    fn plan_value(
        &mut self,
        parameters: &[Parameter],
        captures: &[LocalId],
        body: &Expr,
        to: Register,
    ) {
        self.begin(Boundary::Closure, CodeKind::Plan, "plan", self.code.span);
        self.parameters(parameters);
        let outside: Vec<_> = captures
            .iter()
            .filter_map(|local| Some((*local, *self.locals.get(local)?)))
            .collect();
        for &(local, binding) in &outside {
            let register = self.local_register(local);
            self.bind_as(local, register, binding.is_node);
        }
        self.body(body);
        self.locals.extend(outside);
        self.end_closure(to);
    }

    pub(super) fn call(&mut self, function: FunctionId, arguments: &[(usize, Expr)], to: Register) {
        let definition = self.definition(function);
        if self.reporters.contains(&function) {
            self.mark_shown(arguments.iter().map(|(_, argument)| argument));
        }
        let first = self.registers(definition.parameters.len()).first;
        let mut given = vec![false; definition.parameters.len()];
        for (position, argument) in arguments {
            self.value(argument, first.saturating_add(*position as u16));
            given[*position] = true;
        }
        for (register, _) in (first..self.code.free)
            .zip(&given)
            .filter(|(_, given)| !**given)
        {
            self.load(Value::MISSING, register);
        }
        match (&definition.body, self.host_slots[function.0 as usize]) {
            (Body::Host { pure }, Some(slot)) if arguments.len() == given.len() => {
                self.call_host(to, first, slot, *pure);
            }
            _ => self.emit(Op::Call {
                to,
                first,
                slot: self.slot(function),
            }),
        }
    }

    fn built_in(&mut self, built_in: BuiltIn, arguments: &[Expr], to: Register) {
        let Registers { first, count } = self.consecutive(arguments.iter());
        let ask_routine = |purpose| {
            let arguments = Registers {
                first: first + 1,
                count: count.saturating_sub(1),
            };
            Compute::CallValue {
                to,
                arguments,
                names: Vec::new(),
                purpose,
            }
        };
        match built_in {
            BuiltIn::Print | BuiltIn::Now => broken("`statement` and `computation` to write these"),
            BuiltIn::Random => self.effect(Effect::Random { to }),
            BuiltIn::BranchPath => self.effect(Effect::BranchPath { to }),
            BuiltIn::Append => {
                self.compute(Compute::Append {
                    list: first,
                    item: first + 1,
                });
                self.emit(Op::Take { to, from: first });
            }
            BuiltIn::Put | BuiltIn::Without => {
                let change = if built_in == BuiltIn::Put {
                    Change::Put(first + 1)
                } else {
                    Change::Without
                };
                self.change_register(first, change, first + count - 1);
                self.emit(Op::Take { to, from: first });
            }
            BuiltIn::Routines => self.compute(Compute::Routines { to, task: first }),
            BuiltIn::Applicable => self.compute(ask_routine(Purpose::Applicable)),
            BuiltIn::Prediction => self.compute(ask_routine(Purpose::Prediction)),
            BuiltIn::TrackRecord => self.effect(Effect::TrackRecord { to, routine: first }),
        }
    }

    /// Returns true if computing `expr` cannot change a variable. It looks only a few levels deep, and errs towards false.
    pub(super) fn changes_no_variable(&self, expr: &Expr) -> bool {
        self.changes_no_variable_within(expr, 6)
    }

    fn changes_no_variable_within(&self, expr: &Expr, depth: u8) -> bool {
        let quiet = |inner: &Expr| depth > 0 && self.changes_no_variable_within(inner, depth - 1);
        match &expr.kind {
            ExprKind::Literal(_) | ExprKind::Local(_) | ExprKind::Const(_) | ExprKind::Read(_) => {
                true
            }
            ExprKind::Negate(inner) | ExprKind::Field(inner, _) | ExprKind::Ensure(inner, ..) => {
                quiet(inner)
            }
            ExprKind::Binary(_, a, b) | ExprKind::Compare(_, a, b) | ExprKind::Index(a, b) => {
                quiet(a) && quiet(b)
            }
            ExprKind::List(parts) | ExprKind::Interpolate(parts) | ExprKind::BuiltIn(_, parts) => {
                parts.iter().all(quiet)
            }
            ExprKind::Map(entries) => entries
                .iter()
                .all(|(key, value)| quiet(key) && quiet(value)),
            ExprKind::Record(fields) => fields.iter().all(|(_, value)| quiet(value)),
            ExprKind::Call(function, arguments) => {
                matches!(
                    self.definition(*function).body,
                    Body::Fn(_) | Body::Host { .. }
                ) && arguments.iter().all(|(_, value)| quiet(value))
            }
            ExprKind::CallValue {
                callee,
                arguments,
                may_wait: false,
            } => quiet(callee) && arguments.iter().all(|(_, value)| quiet(value)),
            _ => false,
        }
    }
}
