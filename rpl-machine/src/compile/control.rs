//! Blocks, branching, loops, patterns, and the ways of leaving them.

use super::Compiler;
use super::builder::{Boundary, Builder, Labels};
use super::foresight::is_invariant;
use crate::bytecode::kind;
use crate::bytecode::{
    BlockKind, Catches, Compute, Effect, Hooks, Op, Operand, Register, Registers, Target,
};
use crate::value::CodeKind;
use crate::value::Value;
use rpl_lang::program::{
    Arm, Comparison, Each, Expr, ExprKind, Handler, LocalId, Operator, Pattern, Try,
};

impl Compiler<'_> {
    /// Writes the whole of a function or function value.
    pub(super) fn body(&mut self, body: &Expr) {
        let (label, result) = (self.label(), self.register());
        self.code.exits.result = Some((label, result));
        self.tail(Some(body));
        self.place(label);
        self.emit(Op::Return {
            from: Operand(result),
        });
    }

    /// Ends the current code with the value of `expr`.
    pub(super) fn tail(&mut self, expr: Option<&Expr>) {
        let Some(expr) = expr else {
            let nil = self.constant_operand(Value::Nil);
            return self.finish(nil);
        };
        // A model that has nothing left to do is done, even if its last write wakes a policy.
        let pauses = self.code.kind != CodeKind::Model;
        self.at(expr, |this| match &expr.kind {
            ExprKind::Block(statements) => {
                let scopes = this.code.scopes;
                match this.statements(statements) {
                    [] => this.tail(None),
                    [last] if !is_invariant(last) => this.tail(Some(last)),
                    guarded => {
                        let to = this.register();
                        this.guarded(guarded, to);
                        this.finish(Operand(to));
                    }
                }
                this.code.scopes = scopes;
            }
            ExprKind::If(condition, then, Some(otherwise)) => {
                let second = this.label();
                this.jump_if(false, condition, second);
                this.tail(Some(then));
                this.place(second);
                this.tail(Some(otherwise));
            }
            ExprKind::Assign { .. } => {
                this.assign(expr, pauses);
                this.tail(None);
            }
            ExprKind::Emit(..) => {
                this.emit_event(expr, pauses);
                this.tail(None);
            }
            ExprKind::Whenever { .. }
            | ExprKind::While(..)
            | ExprKind::For(_)
            | ExprKind::Wait(_) => {
                this.expr(expr, None);
                this.tail(None);
            }
            _ => {
                if this.code.scopes == 0
                    && this.code.boundary != Boundary::Branch
                    && !matches!(expr.kind, ExprKind::Local(_))
                {
                    this.mark_returned(expr);
                }
                let value = this.operand(expr, None);
                this.finish(value);
            }
        });
    }

    fn finish(&mut self, from: Operand) {
        if self.code.scopes == 0 || self.code.boundary == Boundary::Branch {
            return self.emit(Op::Return { from });
        }
        let to = self.register();
        self.emit(Op::Copy { to, from });
        self.leave_function(to);
    }

    pub(super) fn return_statement(&mut self, value: Option<&Expr>) {
        if self.code.boundary == Boundary::Branch || self.code.kind == CodeKind::Model {
            let value = self.temporary_or_nil(value);
            self.leave_function(value);
        } else {
            self.tail(value);
        }
    }

    fn leave_function(&mut self, value: Register) {
        if let Some((level, (label, result))) = self.nearest(|code| code.exits.result) {
            self.leave(level, 0, label, Some((value, result)));
        }
    }

    /// The innermost code in which `find` finds something, with its level.
    fn nearest<T>(&self, find: impl Fn(&Builder) -> Option<T>) -> Option<(usize, T)> {
        let levels = (0..=self.around.len()).rev();
        levels
            .filter_map(|level| Some((level, find(self.around.get(level).unwrap_or(&self.code))?)))
            .next()
    }

    pub(super) fn block(&mut self, statements: &[Expr], to: Option<Register>) {
        let scopes = self.code.scopes;
        match self.statements(statements) {
            [] => self.nil(to),
            [last] if !is_invariant(last) => self.expr(last, to),
            guarded => {
                let to = to.unwrap_or_else(|| self.register());
                self.guarded(guarded, to);
            }
        }
        self.close(scopes);
    }

    /// Writes a block's statements, and returns those that are left: the one that gives the block its value, or all
    /// from the first `always` on.
    fn statements<'e>(&mut self, statements: &'e [Expr]) -> &'e [Expr] {
        for (position, statement) in statements.iter().enumerate() {
            if is_invariant(statement) {
                return &statements[position..];
            }
            let around = std::mem::replace(&mut self.code.span, statement.span);
            self.note_reached(statement);
            let declared = self.declaration(statement);
            self.code.span = around;
            if !declared && position + 1 == statements.len() {
                return &statements[position..];
            } else if !declared {
                self.expr(statement, None);
            }
        }
        &[]
    }

    /// Writes `statement` if it is of a kind that lasts until its block ends.
    pub(super) fn declaration(&mut self, statement: &Expr) -> bool {
        match &statement.kind {
            ExprKind::Let(pattern, value) => {
                let value = self.temporary(value);
                self.destructure(pattern, value);
            }
            ExprKind::Declare(local, name, declaration) => {
                let register = self.register();
                self.declare(name, declaration, register, None);
                self.bind_as(*local, register, true);
            }
            ExprKind::AdjustGoal(goals) => self.adjust_goal(goals),
            _ => return false,
        }
        true
    }

    pub(super) fn scoped(&mut self, opening: Effect, body: &Expr, to: Option<Register>) {
        self.open(opening);
        self.expr(body, to);
        self.close(self.code.scopes - 1);
    }

    pub(super) fn conditional(
        &mut self,
        condition: &Expr,
        then: &Expr,
        otherwise: Option<&Expr>,
        to: Option<Register>,
    ) {
        let (second, past) = (self.label(), self.label());
        self.jump_if(false, condition, second);
        self.expr(then, to);
        if otherwise.is_some() || to.is_some() {
            self.emit(Op::Jump { target: past });
        }
        self.place(second);
        self.expr_or_nil(otherwise, to);
        self.place(past);
    }

    pub(super) fn when(&mut self, condition: &Expr, body: &Expr, to: Option<Register>) {
        let met = self.label();
        self.jump_if(true, condition, met);
        self.unmet(condition);
        self.place(met);
        self.expr(body, to);
    }

    pub(super) fn unmet(&mut self, condition: &Expr) {
        let source = format!("when {}", self.excerpt(condition.span)).into();
        self.at(condition, |this| {
            this.compute(Compute::FailAt {
                kind: kind::UNMET,
                source,
            })
        });
    }

    /// A failed comparison shows both its sides.
    pub(super) fn assert(&mut self, condition: &Expr, reason: Option<&Expr>) {
        self.note_assert();
        let holds = self.label();
        let mut message = format!("assertion failed: `{}`", self.excerpt(condition.span));
        let mut values = Registers { first: 0, count: 0 };
        if let ExprKind::Compare(comparison, a, b) = &condition.kind {
            values = self.consecutive([&**a, &**b].into_iter());
            let (a, b) = (Operand(values.first), Operand(values.first + 1));
            self.emit(Op::JumpCompare {
                comparison: *comparison,
                truth: true,
                a,
                b,
                target: holds,
            });
            message.push_str(" compares");
        } else {
            self.jump_if(true, condition, holds);
        }
        match reason.map(|reason| self.temporary(reason)) {
            Some(reason) => self.compute(Compute::ErrorBecause {
                reason,
                message,
                values,
            }),
            None => self.compute(Compute::Error { message, values }),
        }
        self.place(holds);
    }

    pub(super) fn match_form(&mut self, subject: &Expr, arms: &[Arm], to: Option<Register>) {
        let (subject, past) = (self.temporary(subject), self.label());
        for Arm {
            pattern,
            guard,
            body,
            ..
        } in arms
        {
            let (free, next) = (self.code.free, self.label());
            self.pattern(pattern, subject, next);
            if let Some(guard) = guard {
                self.jump_if(false, guard, next);
            }
            self.note_reached(body);
            self.expr(body, to);
            self.emit(Op::Jump { target: past });
            self.place(next);
            self.code.free = free;
        }
        self.error_about("no arm of this `match` fits", subject);
        self.place(past);
    }

    fn error_about(&mut self, message: &str, first: Register) {
        self.compute(Compute::Error {
            message: message.to_owned(),
            values: Registers { first, count: 1 },
        });
    }

    /// Binds a pattern that has to match.
    pub(super) fn destructure(&mut self, pattern: &Pattern, value: Register) {
        let (mismatch, past) = (self.label(), self.label());
        self.pattern(pattern, value, mismatch);
        if !matches!(pattern, Pattern::Bind(_) | Pattern::Anything) {
            self.emit(Op::Jump { target: past });
            self.place(mismatch);
            self.error_about("the pattern does not fit", value);
            self.place(past);
        }
    }

    /// Binds the pattern's names to `of` and its parts, or jumps to `mismatch`.
    pub(super) fn pattern(&mut self, pattern: &Pattern, of: Register, mismatch: Target) {
        match pattern {
            Pattern::Anything => {}
            Pattern::Bind(local) => self.bind(*local, of),
            Pattern::Literal(literal) => {
                let literal = self.literal(literal);
                self.jump_unless(mismatch, |to| Compute::Matches { to, of, literal });
            }
            Pattern::List(items, rest) => {
                self.jump_unless(mismatch, |to| Compute::IsList {
                    to,
                    of,
                    length: items.len(),
                    open: rest.is_some(),
                });
                for (position, item) in (0..).zip(items) {
                    let (index, to) =
                        (self.constant_operand(Value::Int(position)), self.register());
                    self.emit(Op::Index {
                        to,
                        of: Operand(of),
                        index,
                    });
                    self.pattern(item, to, mismatch);
                }
                if let Some(rest) = rest
                    .as_deref()
                    .filter(|rest| !matches!(rest, Pattern::Anything))
                {
                    let to = self.register();
                    self.compute(Compute::Rest {
                        to,
                        of,
                        skip: items.len(),
                    });
                    self.pattern(rest, to, mismatch);
                }
            }
            Pattern::Either(options) => {
                let fits = self.label();
                for option in options {
                    let next = self.label();
                    self.pattern(option, of, next);
                    self.emit(Op::Jump { target: fits });
                    self.place(next);
                }
                self.emit(Op::Jump { target: mismatch });
                self.place(fits);
            }
            Pattern::Record(fields) => {
                let names = fields.iter().map(|(name, _)| self.text(name)).collect();
                self.jump_unless(mismatch, |to| Compute::HasFields { to, of, names });
                for (name, field) in fields {
                    let to = self.register();
                    self.field(Operand(of), name, to);
                    self.pattern(field, to, mismatch);
                }
            }
        }
    }

    /// Writes a loop that `break` and `continue` know of. `turn` is given the label past the loop.
    pub(super) fn looping(&mut self, turn: impl FnOnce(&mut Self, Target)) {
        let (top, again, out) = (self.here(), self.label(), self.label());
        self.code.exits.loops.push(Labels {
            again,
            out,
            scopes: self.code.scopes,
        });
        turn(self, out);
        self.code.exits.loops.pop();
        self.place(again);
        self.emit(Op::Loop { target: top });
        self.place(out);
    }

    pub(super) fn while_loop(&mut self, condition: Option<&Expr>, body: &Expr) {
        self.looping(|this, out| {
            if let Some(condition) = condition {
                this.jump_if(false, condition, out);
            }
            this.expr(body, None);
        });
    }

    /// Sets up the three registers that `Op::Next` needs.
    pub(super) fn items(&mut self, items: &Expr) -> Register {
        let items = self.temporary(items);
        self.loaded(Value::Int(0));
        self.register();
        items
    }

    pub(super) fn for_each(&mut self, each: &Each) {
        let items = self.items(&each.items);
        self.looping(|this, out| {
            this.emit(Op::Next { items, target: out });
            this.destructure(&each.pattern, items + 2);
            this.expr(&each.body, None);
        });
    }

    pub(super) fn leave_loop(&mut self, is_break: bool) {
        if let Some((level, labels)) = self.nearest(|code| code.exits.loops.last().copied()) {
            self.leave(
                level,
                labels.scopes,
                if is_break { labels.out } else { labels.again },
                None,
            );
        }
    }

    /// Writes `body` so that a failure, or with `errors` an error too, lands after it in `caught`.
    /// If the body succeeds, control goes to `success`.
    pub(super) fn catching(
        &mut self,
        errors: bool,
        catches: Catches,
        caught: Register,
        success: Target,
        body: impl FnOnce(&mut Self),
    ) {
        let handler = self.label();
        self.emit(Op::Catch {
            errors,
            to: caught,
            target: handler,
            catches: self.code.catches.len() as u32,
        });
        self.code.catches.push(catches);
        self.code.scopes += 1;
        self.handled(body);
        self.code.scopes -= 1;
        self.emit(Op::EndCatch);
        self.emit(Op::Jump { target: success });
        self.place(handler);
    }

    fn handled(&mut self, body: impl FnOnce(&mut Self)) {
        self.code.handlers += 1;
        body(self);
        self.code.handlers -= 1;
    }

    pub(super) fn finally(
        &mut self,
        body: impl FnOnce(&mut Self),
        clean_up: impl FnOnce(&mut Self),
    ) {
        let (start, past) = (self.label(), self.label());
        self.emit(Op::Finally { target: start });
        self.code.scopes += 1;
        self.handled(body);
        self.leave(self.around.len(), self.code.scopes - 1, past, None);
        self.place(start);
        clean_up(self);
        self.emit(Op::EndFinally);
        self.code.scopes -= 1;
        self.place(past);
    }

    pub(super) fn try_form(&mut self, attempt: &Try, to: Option<Register>) {
        self.note_responses(attempt);
        match &attempt.finally {
            Some(clean_up) => self.finally(
                |this| this.try_with_handlers(attempt, to),
                |this| {
                    if let Some(how) = attempt.how {
                        let to = this.register();
                        this.compute(Compute::Ending { to });
                        this.bind(how, to);
                    }
                    this.expr(clean_up, None);
                },
            ),
            None => self.try_with_handlers(attempt, to),
        }
    }

    fn try_with_handlers(&mut self, attempt: &Try, to: Option<Register>) {
        if attempt.handlers.is_empty() {
            return self.try_with_hooks(attempt, to);
        }
        for counter in &attempt.counters {
            let register = self.loaded(Value::Int(0));
            self.bind(*counter, register);
        }
        let (caught, top) = (self.register(), self.here());
        let (again, out, past) = (self.label(), self.label(), self.label());
        let errors = attempt.handlers.iter().any(Handler::takes_errors);
        let kinds = attempt
            .handlers
            .iter()
            .flat_map(|handler| handler.kinds.iter().flatten());
        let kinds = kinds.map(|kind| self.kinds[kind.0 as usize]);
        let catches = Catches::Kinds {
            certain: kinds.collect(),
            guarded: Vec::new(),
        };
        self.catching(errors, catches, caught, past, |this| {
            this.try_with_hooks(attempt, to)
        });
        self.code.exits.handlers.push(Labels {
            again,
            out,
            scopes: self.code.scopes,
        });
        for Handler {
            kinds, name, body, ..
        } in &attempt.handlers
        {
            let (fits, next, is_kind) = (self.label(), self.label(), self.register());
            for kind in kinds {
                self.compute(Compute::IsKind {
                    to: is_kind,
                    of: caught,
                    kind: kind.map(|kind| self.kinds[kind.0 as usize]),
                });
                self.emit(Op::JumpIf {
                    truth: true,
                    condition: Operand(is_kind),
                    target: fits,
                });
            }
            self.code.free = is_kind;
            self.emit(Op::Jump { target: next });
            self.place(fits);
            if let Some(name) = name {
                self.bind(*name, caught);
            }
            self.expr(body, to);
            self.emit(Op::Jump { target: past });
            self.place(next);
        }
        self.code.exits.handlers.pop();
        self.place(out);
        self.compute(Compute::FailWith { value: caught });
        self.place(again);
        self.emit(Op::Loop { target: top });
        self.place(past);
    }

    fn try_with_hooks(&mut self, attempt: &Try, to: Option<Register>) {
        if attempt.on_suspend.is_none() && attempt.on_resume.is_none() {
            return self.expr(&attempt.body, to);
        }
        let mut hook =
            |name, hook: &Option<Expr>| hook.as_ref().map(|hook| self.branch(name, hook));
        let hooks = Hooks {
            on_suspend: hook("on-suspend", &attempt.on_suspend),
            on_resume: hook("on-resume", &attempt.on_resume),
        };
        let to = to.unwrap_or_else(|| self.register());
        self.block_branch(BlockKind::Hooked(hooks), &attempt.body, to);
    }

    pub(super) fn retry(&mut self, limit: Option<&(Box<Expr>, LocalId)>) {
        let Some((level, labels)) = self.nearest(|code| code.exits.handlers.last().copied()) else {
            return;
        };
        if let Some((limit, counter)) = limit {
            let (limit, count, allowed) =
                (self.operand(limit, None), self.register(), self.label());
            self.copy_local(*counter, count);
            let a = Operand(count);
            self.emit(Op::JumpCompare {
                comparison: Comparison::Less,
                truth: true,
                a,
                b: limit,
                target: allowed,
            });
            self.leave(level, labels.scopes, labels.out, None);
            self.place(allowed);
            let one = self.constant_operand(Value::Int(1));
            self.arithmetic(Operator::Add, count, (a, one));
            let counter = self.variable(*counter);
            self.store(counter, count);
        }
        self.leave(level, labels.scopes, labels.again, None);
    }
}
