//! Rejects a value that is computed for nothing. Most often it is a continuation line that opens with `-`.

use super::readings::Readings;
use super::visit::{self, Definition, Visitor};
use crate::check::definitions::{Definitions, FunctionText};
use crate::check::descend;
use crate::check::draft::{Draft, Item};
use crate::check::report::{Report, quote};
use crate::diagnostic::{Diagnostic, Warning};
use crate::program::{Body, BuiltIn, Comparison, Expr, ExprKind, FunctionId, Handler};
use crate::source::{Sources, Span};

struct Unused<'a> {
    sources: &'a Sources,
    report: &'a mut Report,
    calls: Vec<DiscardedCall>,
}

/// A call whose result nobody uses.
pub struct DiscardedCall {
    function: FunctionId,
    span: Span,
    /// Whether an argument after the first may be a function that has an effect.
    may_pass_effect: bool,
}

pub fn check(
    definitions: &Definitions,
    draft: &mut Draft,
    report: &mut Report,
) -> Vec<DiscardedCall> {
    let mut unused = Unused {
        sources: definitions.sources(),
        report,
        calls: Vec::new(),
    };
    for (item, definition, _) in visit::definitions(draft) {
        if let (Item::Function(id), Definition::Function(function)) = (item, &definition)
            && let (Some(entry), Body::Plan(body)) =
                (definitions.functions.get(id.0 as usize), &function.body)
            && let FunctionText::Block(..) = entry.text
            && !definitions.modules.is_input(entry.span)
        {
            unused.discard(body);
        }
        unused.definition(definition);
    }
    unused.calls
}

/// Warns of the calls that can do nothing but give their result.
pub fn check_calls(
    calls: Vec<DiscardedCall>,
    readings: &Readings,
    draft: &Draft,
    report: &mut Report,
) {
    let effects = readings.routes(
        |vertex| vertex.impurity.is_some() || vertex.can_fail,
        |_| true,
    );
    let unknown = readings.routes(|vertex| vertex.calls_unknown, |_| true);
    for DiscardedCall {
        function,
        span,
        may_pass_effect,
    } in calls
    {
        let (number, callee) = (
            draft.number(Item::Function(function)),
            &draft.functions[function.0 as usize],
        );
        let computes = match &callee.body {
            Body::Fn(body) => {
                !matches!(&body.kind, ExprKind::Block(statements) if statements.is_empty())
            }
            // One that states no result may be there to check its arguments.
            body => {
                matches!(body, Body::Host { pure: true })
                    && draft.signatures[function.0 as usize].result.is_some()
            }
        };
        if computes && effects[number].is_none() && !(may_pass_effect && unknown[number].is_some())
        {
            let title = format!("the result of `{}` is never used", callee.name.text);
            let hint =
                "a function changes none of its arguments: assign its result, or remove the call";
            report.add(Diagnostic::named(Warning::UnusedResult, span, title).hint(hint));
        }
    }
}

/// Whether an argument is surely no function with an effect.
fn is_harmless(argument: &Expr) -> bool {
    descend(|| match &argument.kind {
        ExprKind::Lambda(_, body)
        | ExprKind::Field(body, _)
        | ExprKind::Ensure(body, ..)
        | ExprKind::Negate(body) => {
            matches!(body.kind, ExprKind::Local(_))
                && !matches!(argument.kind, ExprKind::Ensure(..))
                || is_harmless(body)
        }
        ExprKind::Block(statements) => statements.iter().all(is_harmless),
        ExprKind::Binary(_, a, b) | ExprKind::Compare(_, a, b) => [a, b]
            .iter()
            .all(|it| matches!(it.kind, ExprKind::Local(_)) || is_harmless(it)),
        kind => matches!(kind, ExprKind::Literal(_)),
    })
}

impl Visitor for Unused<'_> {
    fn visit(&mut self, expr: &mut Expr) {
        match &expr.kind {
            ExprKind::Block(statements) => statements
                .iter()
                .rev()
                .skip(1)
                .for_each(|statement| self.discard(statement)),
            ExprKind::While(_, body)
            | ExprKind::Whenever { body, .. }
            | ExprKind::WithPolicy { policy: body, .. } => self.discard(body),
            ExprKind::For(each) => self.discard(&each.body),
            ExprKind::Try(attempt) => {
                [&attempt.on_suspend, &attempt.on_resume, &attempt.finally]
                    .into_iter()
                    .flatten()
                    .for_each(|it| self.discard(it));
            }
            _ => {}
        }
        let first = self.calls.len();
        self.inside(expr);
        // Under a handler, a call may be there to see whether it goes wrong.
        if let ExprKind::Try(attempt) = &expr.kind
            && !attempt.handlers.is_empty()
        {
            let tried = attempt.body.span;
            let mut inside = self.calls.split_off(first);
            inside.retain(|call| !(tried.start..tried.end).contains(&call.span.start));
            self.calls.append(&mut inside);
        }
    }
}

impl Unused<'_> {
    /// Checks all that could give the value of an expression which nobody uses.
    fn discard(&mut self, expr: &Expr) {
        // Under `catch error`, an operation may be there to see whether it goes wrong.
        let mut pending = vec![(expr, false)];
        while let Some((expr, is_tried)) = pending.pop() {
            let mut pass_on = |inner| pending.push((inner, is_tried));
            match &expr.kind {
                ExprKind::Block(statements) => statements.last().into_iter().for_each(pass_on),
                ExprKind::If(_, then, otherwise) => {
                    otherwise.iter().chain([then]).for_each(|it| pass_on(it))
                }
                ExprKind::Match(_, arms) => arms.iter().for_each(|arm| pass_on(&arm.body)),
                ExprKind::Atomically(body)
                | ExprKind::Uninterruptible(body)
                | ExprKind::Suspend(_, body)
                | ExprKind::When(_, body)
                | ExprKind::Within(_, body)
                | ExprKind::WithPolicy { primary: body, .. }
                | ExprKind::Using { body, .. } => pass_on(body),
                ExprKind::Form(_, branches) => {
                    branches.iter().for_each(|branch| pass_on(&branch.body))
                }
                ExprKind::FormFor(_, each) => pass_on(&each.body),
                ExprKind::Try(attempt) => {
                    attempt
                        .handlers
                        .iter()
                        .for_each(|handler| pass_on(&handler.body));
                    pending.push((
                        &attempt.body,
                        is_tried || attempt.handlers.iter().any(Handler::takes_errors),
                    ));
                }
                _ => self.reject_if_pointless(expr, is_tried),
            }
        }
    }

    fn reject_if_pointless(&mut self, expr: &Expr, is_tried: bool) {
        let text = quote(self.sources, expr.span);
        let opens_with_minus = self.sources.text(expr.span).starts_with('-');
        let hint = match &expr.kind {
            ExprKind::Negate(_) | ExprKind::Binary(..) | ExprKind::Literal(_)
                if opens_with_minus =>
            {
                "to continue the line before, put the `-` at its end".into()
            }
            ExprKind::Function(_) => format!("to call it, write `{text}()`"),
            _ if is_tried => return,
            ExprKind::Call(function, arguments) => {
                let may_pass_effect = !arguments.iter().skip(1).all(|(_, it)| is_harmless(it));
                return self.calls.push(DiscardedCall {
                    function: *function,
                    span: expr.span,
                    may_pass_effect,
                });
            }
            ExprKind::Compare(Comparison::Equal, ..) => {
                "to assign, write `=`; to test it, write `assert` before it".into()
            }
            ExprKind::Compare(..) | ExprKind::Not(_) => {
                "to test it, write `assert` or `wait-for` before it".into()
            }
            ExprKind::Negate(_)
            | ExprKind::Binary(..)
            | ExprKind::Range(..)
            | ExprKind::Lambda(..)
            | ExprKind::PlanValue { .. } => "assign it to something, or remove it".into(),
            ExprKind::BuiltIn(BuiltIn::Append, _) => {
                "values never change: write `list = append(list, item)`".into()
            }
            _ => return,
        };
        self.report
            .error(expr.span, "this value is never used", hint);
    }
}
