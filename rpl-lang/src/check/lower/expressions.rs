//! The one place that tells expressions apart, and the lowering of plain values.

use super::{Frame, Lowerer, ensured, mistake};
use crate::check::definitions::Space;
use crate::check::descend;
use crate::check::draft::{Sort, nil};
use crate::program::{Expr, ExprKind, Literal, Parameter};
use crate::source::Span;
use crate::syntax::tree::{self, ExprKind as Text};
use crate::units::Dimension;
use std::collections::BTreeSet;

pub fn literal(text: &tree::Literal) -> Literal {
    match text {
        tree::Literal::Nil => Literal::Nil,
        tree::Literal::Bool(value) => Literal::Bool(*value),
        tree::Literal::Int(value) => Literal::Int(*value),
        tree::Literal::Float(value) => Literal::Float(*value, Dimension::NONE),
        tree::Literal::Quantity(value, unit, _) => Literal::Float(*value, unit.dimension),
        tree::Literal::Text(text) => Literal::Text(text.clone()),
        tree::Literal::Symbol(name) => Literal::Symbol(name.clone()),
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn expr(&mut self, text: &'a tree::Expr) -> Expr {
        let kind = descend(|| self.kind(text));
        kind.map_or_else(
            || mistake(text.span),
            |kind| Expr {
                kind,
                span: text.span,
            },
        )
    }

    pub(super) fn boxed(&mut self, text: &'a tree::Expr) -> Box<Expr> {
        Box::new(self.expr(text))
    }

    pub(super) fn boxed_block(&mut self, block: &'a tree::Block) -> Box<Expr> {
        Box::new(self.block(block))
    }

    fn all(&mut self, texts: &'a [tree::Expr]) -> Vec<Expr> {
        texts.iter().map(|text| self.expr(text)).collect()
    }

    /// None after a mistake.
    fn kind(&mut self, text: &'a tree::Expr) -> Option<ExprKind> {
        let span = text.span;
        if let Some(path) = self.spelled(text) {
            return Some(self.named(Space::Value, path, span).kind);
        }
        Some(match &text.kind {
            Text::Error | Text::Name(_) => return None,
            Text::Literal(value) => ExprKind::Literal(literal(value)),
            Text::Interpolate(parts) => ExprKind::Interpolate(self.all(parts)),
            Text::List(items) => {
                ExprKind::List(items.iter().map(|item| self.passed(item)).collect())
            }
            Text::Map(entries) => self.map(entries),
            Text::Record(fields) => ExprKind::Record(self.fields(fields)),
            Text::Lambda(lambda) => {
                let (parameters, body) = self.lambda(lambda, "function");
                ExprKind::Lambda(parameters, body)
            }
            Text::PlanValue(lambda) => self.plan_value(lambda),

            Text::Negate(operand) => ExprKind::Negate(self.boxed(operand)),
            Text::Not(operand) => ExprKind::Not(self.boxed(operand)),
            Text::And(left, right) => ExprKind::And(self.boxed(left), self.boxed(right)),
            Text::Or(left, right) => ExprKind::Or(self.boxed(left), self.boxed(right)),
            Text::Binary(operator, left, right) => {
                ExprKind::Binary(*operator, self.boxed(left), self.boxed(right))
            }
            Text::Compare(how, left, right) => {
                ExprKind::Compare(*how, self.boxed(left), self.boxed(right))
            }
            Text::Range(start, end) => ExprKind::Range(self.boxed(start), self.boxed(end)),
            Text::Field(record, name) => ExprKind::Field(self.boxed(record), name.text.clone()),
            Text::Index(items, index) => ExprKind::Index(self.boxed(items), self.boxed(index)),
            Text::Call(callee, arguments) => self.call(callee, arguments, span)?,

            Text::Block(block) => self.block(block).kind,
            Text::Let(binding) => self.binding(binding),
            Text::Declare(declaration) => self.local_declaration(declaration.as_ref().into())?,
            Text::Assign {
                target,
                operator,
                value,
            } => self.assignment(target, *operator, value)?,

            Text::If(condition, then, otherwise) => ExprKind::If(
                self.boxed(condition),
                self.boxed_block(then),
                otherwise.as_ref().map(|it| self.boxed(it)),
            ),
            Text::Match(subject, arms) => ExprKind::Match(self.boxed(subject), self.arms(arms)),
            Text::While(condition, body) => ExprKind::While(
                condition.as_ref().map(|it| self.boxed(it)),
                self.boxed_block(body),
            ),
            Text::For(each) => ExprKind::For(self.each(each)),
            Text::Break => ExprKind::Break,
            Text::Continue => ExprKind::Continue,
            Text::Return(value) => self.returning(value.as_deref(), span),
            Text::Assert(condition, reason) => ExprKind::Assert(
                self.boxed(condition),
                reason.as_ref().map(|it| self.boxed(it)),
            ),

            Text::Wait(duration) => ExprKind::Wait(self.boxed(duration)),
            Text::WaitFor(watched) => ExprKind::WaitFor(Box::new(self.watched(watched))),
            Text::Whenever {
                watched,
                name,
                overlap,
                body,
            } => self.whenever(watched, name.as_ref(), *overlap, body),
            Text::Emit(event, value) => {
                let value = value.as_ref().map(|it| self.boxed(it));
                ExprKind::Emit(
                    self.resolve_node(event.as_ref().into(), Sort::Event, "event")?,
                    value,
                )
            }
            Text::Atomically(body) => ExprKind::Atomically(self.boxed_block(body)),

            Text::Form(form, block) => self.form(*form, block, span),
            Text::FormFor(form, each) => ExprKind::FormFor(*form, self.each(each)),
            Text::Branch { name, body, .. } => self.stray_branch(name, body),
            Text::When(condition, body) => {
                ExprKind::When(self.boxed(condition), self.boxed_block(body))
            }
            Text::Within(duration, body) => {
                ExprKind::Within(self.boxed(duration), self.boxed_block(body))
            }
            Text::WithPolicy { policy, primary } => ExprKind::WithPolicy {
                policy: self.boxed_block(policy),
                primary: self.boxed_block(primary),
            },

            Text::Fail(operand) => self.failing(operand),
            Text::Try(attempt) => ExprKind::Try(Box::new(self.attempt(attempt))),
            Text::Retry(limit) => self.retrying(limit.as_deref()),
            Text::Uninterruptible(body) => ExprKind::Uninterruptible(self.boxed_block(body)),
            Text::Suspend(name, body) => self.suspension(name, body)?,
            Text::Using {
                resource,
                priority,
                body,
            } => {
                let resource =
                    self.resolve_node(resource.as_ref().into(), Sort::Resource, "resource");
                let (priority, body) = (
                    priority.as_ref().map(|it| self.boxed(it)),
                    self.boxed_block(body),
                );
                ExprKind::Using {
                    resource: resource?,
                    priority,
                    body,
                }
            }

            Text::AdjustGoal(goals) => ExprKind::AdjustGoal(self.goals(goals)?),
            Text::Always(condition) => ExprKind::Always(Box::new(self.condition(condition))),
            Text::Project(environment, body) => ExprKind::Project(
                self.definitions
                    .projected_in(self.home.module, environment.as_ref(), self.report),
                self.boxed_block(body),
            ),
            Text::Achieve(goals) => self.achieving(goals, span)?,
        })
    }

    pub(super) fn fields(&mut self, fields: &'a [(tree::Name, tree::Expr)]) -> Vec<(String, Expr)> {
        self.report
            .distinct("field", fields.iter().map(|(name, _)| name));
        fields
            .iter()
            .map(|(name, value)| (name.text.clone(), self.passed(value)))
            .collect()
    }

    fn map(&mut self, entries: &'a [(tree::Expr, tree::Expr)]) -> ExprKind {
        let written = entries
            .iter()
            .filter(|(key, _)| matches!(key.kind, Text::Literal(_)));
        let name = |span| tree::Name {
            text: self.definitions.sources().text(span).to_owned(),
            span,
        };
        self.report.distinct(
            "key",
            &written.map(|(key, _)| name(key.span)).collect::<Vec<_>>(),
        );
        ExprKind::Map(
            entries
                .iter()
                .map(|(key, value)| (self.expr(key), self.passed(value)))
                .collect(),
        )
    }

    fn plan_value(&mut self, lambda: &'a tree::Lambda) -> ExprKind {
        let (first_use, first_own) = (self.used.len(), self.next_local());
        let (parameters, body) = self.lambda(lambda, "plan");
        let captures: BTreeSet<_> = self.used[first_use..]
            .iter()
            .copied()
            .filter(|it| it.0 < first_own)
            .collect();
        ExprKind::PlanValue {
            parameters,
            captures: captures.into_iter().collect(),
            body,
        }
    }

    fn lambda(&mut self, lambda: &'a tree::Lambda, noun: &str) -> (Vec<Parameter>, Box<Expr>) {
        let formals = self.definitions.formals(
            self.home.module,
            &self.type_variables,
            &lambda.parameters,
            self.report,
        );
        let result = self
            .annotation(lambda.result.as_ref())
            .map(|ty| (ty, format!("the {noun}'s result")));
        let frame = Frame {
            result,
            first_local: self.next_local(),
            is_function_value: true,
        };
        self.in_frame(frame, |this| {
            (
                this.parameters(&lambda.parameters, &formals),
                Box::new(this.result_block(&lambda.body)),
            )
        })
    }

    pub(super) fn in_frame<T>(&mut self, frame: Frame, inside: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.frame, frame);
        let result = self.scoped(inside);
        self.frame = outer;
        result
    }

    fn returning(&mut self, value: Option<&'a tree::Expr>, span: Span) -> ExprKind {
        let value = value.map(|value| self.expr(value));
        let value = match self.frame.result.clone() {
            Some((ty, what)) => Some(ensured(value.unwrap_or(nil(span)), ty, what)),
            None => value,
        };
        ExprKind::Return(value.map(Box::new))
    }
}
