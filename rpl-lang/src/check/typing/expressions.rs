//! The type of each kind of expression.

use super::expectations::Want;
use super::{Known, Typer, caught, projected};
use crate::check::draft::{Sort, nil, take};
use crate::check::report::quote;
use crate::check::signature::{Callable, Formal, Signature};
use crate::check::ty::{Fit, Ty};
use crate::program::*;
use crate::source::Span;
use std::rc::Rc;

impl Typer<'_> {
    /// `want` is only handed down here. [`Typer::infer`] compares it with the result.
    pub(super) fn type_of(&mut self, expr: &mut Expr, want: Option<Want>) -> Ty {
        let span = expr.span;
        match &mut expr.kind {
            ExprKind::Literal(literal) => match literal {
                Literal::Nil => Ty::Nil,
                Literal::Bool(_) => Ty::Bool,
                Literal::Int(_) => Ty::Int,
                Literal::Float(_, dimension) => Ty::measuring(*dimension),
                Literal::Text(_) => Ty::Text,
                Literal::Symbol(name) => self.symbol(name, want, span),
            },
            ExprKind::Interpolate(parts) => {
                parts.iter_mut().for_each(|part| _ = self.known(part));
                Ty::Text
            }
            ExprKind::List(items) => Ty::list(
                items
                    .iter_mut()
                    .fold(Ty::Never, |all, item| all.join(&self.list_item(item, want))),
            )
            .bounded(),
            ExprKind::Map(entries) => self.map(entries, want),
            ExprKind::Record(fields) => self.record(fields, want),
            ExprKind::Handle(node, handle) => {
                handle
                    .event
                    .iter_mut()
                    .for_each(|ty| *ty = self.node(*node).ty.declarable());
                Ty::Any
            }
            ExprKind::Local(local) => self.recall(self.node(Node::Local(*local))),
            ExprKind::Const(global) => self.recall(self.node(Node::Global(*global))),
            ExprKind::Read(node) => self.recall(self.node(*node)),
            ExprKind::Function(function) => {
                Ty::Function(self.signatures[function.0 as usize].clone())
            }
            ExprKind::Lambda(parameters, body) => self.lambda(Callable::Fn, parameters, body),
            ExprKind::PlanValue {
                parameters, body, ..
            } => self.lambda(Callable::Plan, parameters, body),

            ExprKind::Negate(operand) => self.negation(operand),
            ExprKind::Not(operand) => {
                self.expect(operand, &Ty::Bool, &"`not`");
                Ty::Bool
            }
            ExprKind::And(left, right) | ExprKind::Or(left, right) => {
                self.condition(left);
                self.condition(right);
                Ty::Bool
            }
            ExprKind::Binary(operator, left, right) => {
                let left_ty = self.infer(left, None);
                let right_ty = self.infer(right, None);
                self.arithmetic(*operator, (Some(left), &left_ty), (right, &right_ty), span)
            }
            ExprKind::Compare(comparison, left, right) => {
                self.comparison(*comparison, left, right, span)
            }
            ExprKind::Range(start, end) => {
                [start, end]
                    .into_iter()
                    .for_each(|bound| _ = self.expect(bound, &Ty::Int, &"a bound of `..`"));
                Ty::Range
            }
            ExprKind::Field(record, name) => {
                let ty = self.infer(record, None);
                self.field(&ty, name, span)
            }
            ExprKind::Index(items, index) => {
                let ty = self.infer(items, None);
                self.element(&ty, index, items.span)
            }
            ExprKind::Ensure(value, declared, what) => {
                let ty = Ty::from(&*declared);
                let found = self.expect(value, &ty, what);
                if Self::settle(value, &found, &ty) {
                    *expr = take(value);
                }
                ty
            }

            ExprKind::Call(function, arguments) => {
                self.pass_wanted_type(*function, arguments, want, span);
                self.call(*function, arguments)
            }
            ExprKind::CallValue { .. } => self.value_call(expr),
            ExprKind::BuiltIn(function, arguments) => {
                self.built_in(*function, arguments, want, span)
            }

            ExprKind::Block(statements) => self.block(statements, want),
            ExprKind::If(condition, then, otherwise) => {
                self.condition(condition);
                let want = want.map(Want::alternative);
                self.infer(then, want).join(
                    &otherwise
                        .as_mut()
                        .map_or(Ty::Nil, |it| self.infer(it, want)),
                )
            }
            ExprKind::Match(subject, arms) => {
                let place = subject.span;
                let subject = self.known(subject);
                self.check_arms(arms, &subject.ty, place);
                arms.iter_mut().fold(Ty::Never, |all, arm| {
                    all.join(&self.arm(arm, &subject, want))
                })
            }
            ExprKind::While(condition, body) => {
                condition
                    .iter_mut()
                    .for_each(|condition| self.condition(condition));
                let is_endless = condition
                    .as_ref()
                    .is_none_or(|condition| is_literally(condition, true));
                if self.loop_body(body) || !is_endless {
                    Ty::Nil
                } else {
                    Ty::Never
                }
            }
            ExprKind::For(each) => {
                self.items(each);
                self.loop_body(&mut each.body);
                Ty::Nil
            }
            ExprKind::Break => {
                self.has_break = true;
                Ty::Never
            }
            ExprKind::Continue => Ty::Never,
            ExprKind::Assert(condition, reason) => {
                self.condition(condition);
                reason.iter_mut().for_each(|reason| {
                    _ = self.expect(reason, &Ty::Text, &"the reason of `assert`")
                });
                if is_literally(condition, false) {
                    Ty::Never
                } else {
                    Ty::Nil
                }
            }
            ExprKind::Return(value) => {
                let value = value
                    .as_mut()
                    .map_or(Known::certain(Ty::Nil), |value| self.known(value));
                self.returned = self.returned.join(&value);
                Ty::Never
            }

            ExprKind::WaitFor(watched) => {
                let value = self.watched(watched);
                if let Watched::Condition(_) = **watched {
                    Ty::Nil
                } else {
                    self.recall(value)
                }
            }
            ExprKind::Whenever {
                watched,
                name,
                body,
                ..
            } => {
                let value = self.watched(watched);
                if let (Some(name), Watched::Condition(_)) = (&name, &**watched) {
                    let hint = "remove `as`, or watch an event such as `changed(x)`";
                    self.report.error(
                        self.facts.local(*name).span.unwrap_or(span),
                        "a condition has no value to name",
                        hint,
                    );
                }
                name.iter()
                    .for_each(|name| self.locals[name.0 as usize] = value.clone());
                if self.loop_body(body) {
                    Ty::Nil
                } else {
                    Ty::Never
                }
            }
            ExprKind::Form(Form::Either, choices) => {
                let want = want.map(Want::alternative);
                choices.iter_mut().fold(Ty::Never, |all, it| {
                    all.join(&self.infer(&mut it.body, want))
                })
            }
            ExprKind::Form(form, branches) => {
                let value = branches.iter_mut().fold(Ty::Never, |all, it| {
                    all.join(&self.infer(&mut it.body, None))
                });
                form_value(*form, value)
            }
            ExprKind::FormFor(form, each) => {
                self.items(each);
                form_value(*form, self.infer(&mut each.body, None))
            }
            ExprKind::Atomically(body)
            | ExprKind::Uninterruptible(body)
            | ExprKind::Suspend(_, body) => self.infer(body, want),
            ExprKind::When(condition, body) => {
                self.condition(condition);
                self.infer(body, want)
            }
            ExprKind::Within(duration, body) => {
                self.expect(duration, &Ty::duration(), &"`within`");
                self.infer(body, want)
            }
            ExprKind::WithPolicy { policy, primary } => {
                self.known(policy);
                self.infer(primary, want)
            }
            ExprKind::Using {
                resource,
                priority,
                body,
            } => {
                self.check_handle(*resource, Sort::Resource, span);
                priority
                    .iter_mut()
                    .for_each(|priority| _ = self.expect(priority, &Ty::Number, &"`priority`"));
                self.infer(body, want)
            }

            ExprKind::Fail(_, detail) => {
                detail.iter_mut().for_each(|detail| _ = self.known(detail));
                Ty::Never
            }
            ExprKind::FailWith(value) => self.failing(value),
            ExprKind::Try(attempt) => self.attempt(attempt, want),
            ExprKind::Retry(limit) => {
                limit.iter_mut().for_each(|(limit, _)| {
                    _ = self.expect(limit, &Ty::Int, &"the limit of `retry`")
                });
                Ty::Never
            }

            ExprKind::Past { of, back, .. } => {
                self.expect(back, &Ty::Int, &"the number of samples in `past`");
                self.recall(self.node(*of))
            }
            ExprKind::Goal(variable) => {
                let ty = self.node(Node::Global(*variable)).ty.widen(Some(0));
                self.recall(Known {
                    ty: Ty::optional(ty),
                    is_certain: false,
                })
            }
            ExprKind::GoalMet(_) | ExprKind::Running(_) => Ty::Bool,
            ExprKind::Always(condition) => {
                self.invariant(condition);
                Ty::Nil
            }
            ExprKind::Project(_, body) => {
                let value = self.infer(body, None);
                self.recall(projected(value))
            }

            statement @ (ExprKind::Let(..)
            | ExprKind::Declare(..)
            | ExprKind::Assign { .. }
            | ExprKind::Wait(_)
            | ExprKind::Emit(..)
            | ExprKind::AdjustGoal(_)) => {
                self.statement(statement, span);
                Ty::Nil
            }
        }
    }

    fn statement(&mut self, statement: &mut ExprKind, span: Span) {
        match statement {
            ExprKind::Let(pattern, value) => {
                let known = self.fixed_value(value);
                self.bind(pattern, &known, Some(value.span));
            }
            ExprKind::Declare(id, name, declaration) => {
                let local = self.facts.local(*id);
                self.locals[id.0 as usize] = self.declaration(
                    declaration,
                    name,
                    local.has_declared_type,
                    local.replaced_at,
                );
            }
            ExprKind::Assign {
                target,
                path,
                operator,
                value,
                ensure,
            } => {
                *ensure = self.assignment(*target, path, *operator, value, span);
            }

            ExprKind::Wait(duration) => self.waiting(duration),
            ExprKind::Emit(event, value) => self.emission(*event, value.as_deref_mut(), span),
            ExprKind::AdjustGoal(goals) => goals.iter_mut().for_each(|goal| self.goal(goal)),
            _ => {}
        }
    }

    pub(super) fn list_item(&mut self, item: &mut Expr, list: Option<Want>) -> Ty {
        let Some((Ty::List(ty), what)) = list.map(|list| (list.ty.present(), list.what)) else {
            return self.infer(item, None);
        };
        self.infer(
            item,
            Some(Want {
                ty,
                what: &format_args!("an item of {what}"),
                is_alternative: false,
            }),
        )
    }

    fn record(&mut self, fields: &mut [(String, Expr)], want: Option<Want>) -> Ty {
        let typed = fields.iter_mut().map(|(name, value)| {
            let wanted = want.and_then(|want| match want.ty.present() {
                Ty::Record(record) => Some((record.field(name)?, want.what)),
                _ => None,
            });
            let ty = match wanted {
                Some((ty, what)) => self.infer(
                    value,
                    Some(Want {
                        ty,
                        what: &format_args!("field `{name}` of {what}"),
                        is_alternative: false,
                    }),
                ),
                None => self.infer(value, None),
            };
            (name.as_str(), ty)
        });
        Ty::record(typed, false).bounded()
    }

    fn lambda(&mut self, kind: Callable, parameters: &mut [Parameter], body: &mut Expr) -> Ty {
        self.parameters(parameters);
        let formal = |it: &Parameter| Formal {
            name: it.name.clone(),
            ty: Ty::from(&it.ty),
            has_default: it.default.is_some(),
            takes_wanted_type: false,
        };
        let (parameters, result) = (
            parameters.iter().map(formal).collect(),
            Some(self.result_of(body).ty),
        );
        Ty::Function(Rc::new(Signature {
            parameters,
            result,
            ..Signature::new(kind, None)
        }))
        .bounded()
    }

    fn block(&mut self, statements: &mut [Expr], want: Option<Want>) -> Ty {
        let Some((last, before)) = statements.split_last_mut() else {
            return Ty::Nil;
        };
        let mut is_reached = true;
        for statement in before {
            is_reached &= !self.known(statement).surely_is(&Ty::Never);
        }
        let ty = self.infer(last, want.filter(|_| is_reached));
        if is_reached { ty } else { Ty::Never }
    }

    fn arm(&mut self, arm: &mut Arm, subject: &Known, want: Option<Want>) -> Ty {
        self.bind(&arm.pattern, subject, None);
        arm.guard.iter_mut().for_each(|guard| self.condition(guard));
        self.infer(&mut arm.body, want.map(Want::alternative))
    }

    /// Whether a `break` leaves the loop.
    fn loop_body(&mut self, body: &mut Expr) -> bool {
        let outer = std::mem::take(&mut self.has_break);
        self.known(body);
        std::mem::replace(&mut self.has_break, outer)
    }

    fn items(&mut self, each: &mut Each) {
        let (items, span) = (self.known(&mut each.items), each.items.span);
        if let (Ty::Map(parts), Pattern::List(pair, None)) = (items.ty.present(), &each.pattern)
            && pair.len() == 2
        {
            return pair
                .iter()
                .zip(&**parts)
                .for_each(|(it, ty)| self.bind(it, &items.with(ty.clone()), Some(span)));
        }
        let item = items.ty.looped().unwrap_or_else(|| {
            let title = format!(
                "type mismatch: `for` needs a list or a range, found {}",
                items.ty.describe()
            );
            let is_count = items.ty.fit(&Ty::Int) != Fit::No;
            let hint = is_count.then(|| {
                format!(
                    "to count, write `0..{}`",
                    quote(self.definitions.sources(), span)
                )
            });
            self.report.error_with(span, title, hint);
            Ty::Any
        });
        self.bind(&each.pattern, &items.with(item), Some(span));
    }

    fn waiting(&mut self, duration: &mut Expr) {
        let found = self.known(duration).ty;
        if let Ty::Bool = found {
            let hint = format!(
                "to wait until it holds, write `wait-for {}`",
                quote(self.definitions.sources(), duration.span)
            );
            self.report.error(
                duration.span,
                "type mismatch: `wait` needs `s`, found `Bool`",
                hint,
            );
        } else if found.fit(&Ty::duration()) == Fit::No {
            self.mismatch(duration, &found, &Ty::duration(), &"`wait`");
        }
    }

    fn emission(&mut self, event: Node, value: Option<&mut Expr>, span: Span) {
        self.check_handle(event, Sort::Event, span);
        let (name, ty) = (self.name_of(event), self.node(event).ty);
        if value.is_none() && Ty::Nil.fit(&ty) == Fit::No {
            return self.report.error(
                span,
                format!("event `{name}` needs a value of type `{ty}`"),
                format!("write `emit {name}(…)`"),
            );
        }
        self.ensure(
            value.unwrap_or(&mut nil(span)),
            &ty,
            &format_args!("event `{name}`"),
        );
    }

    fn failing(&mut self, value: &mut Expr) -> Ty {
        let found = self.known(value).ty;
        if found.fit(&Ty::Text) == Fit::No && found.fit(&caught().ty) == Fit::No {
            let title = format!(
                "`fail` needs a failure kind, text or a caught failure, found {}",
                found.describe()
            );
            let hint = match value.kind {
                ExprKind::Read(node) => {
                    format!("declare the kind too: `failure {}`", self.name_of(node))
                }
                _ => "declare a kind with `failure NAME`, and write `fail NAME(detail)`".into(),
            };
            self.report.error(value.span, title, hint);
        }
        Ty::Never
    }

    fn attempt(&mut self, attempt: &mut Try, want: Option<Want>) -> Ty {
        let want = want.map(Want::alternative);
        let mut ty = self.infer(&mut attempt.body, want);
        for Handler { name, body, .. } in &mut attempt.handlers {
            name.iter()
                .for_each(|name| self.locals[name.0 as usize] = caught());
            ty = ty.join(&self.infer(body, want));
        }
        if let Some(how) = attempt.how {
            let endings = ["succeeded", "failed", "cancelled"].map(String::from);
            self.locals[how.0 as usize] = Known::certain(Ty::OneOf(endings.into()));
        }
        for block in [
            &mut attempt.on_suspend,
            &mut attempt.on_resume,
            &mut attempt.finally,
        ]
        .into_iter()
        .flatten()
        {
            self.known(block);
        }
        ty
    }
}

fn is_literally(condition: &Expr, truth: bool) -> bool {
    matches!(condition.kind, ExprKind::Literal(Literal::Bool(written)) if written == truth)
}

fn form_value(form: Form, of_branch: Ty) -> Ty {
    if form == Form::InParallel {
        Ty::list(of_branch).bounded()
    } else {
        of_branch
    }
}
