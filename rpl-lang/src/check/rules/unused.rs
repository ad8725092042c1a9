//! Rejects a value that is computed for nothing. Most often it is a continuation line that opens with `-`.

use super::visit::{self, Definition, Visitor};
use crate::check::definitions::{Definitions, FunctionText};
use crate::check::draft::{Draft, Item};
use crate::check::report::{Report, quote};
use crate::program::{Body, BuiltIn, Comparison, Expr, ExprKind};
use crate::source::Sources;

struct Unused<'a> {
    sources: &'a Sources,
    report: &'a mut Report,
}

pub fn check(definitions: &Definitions, draft: &mut Draft, report: &mut Report) {
    let mut unused = Unused { sources: definitions.sources(), report };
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
}

impl Visitor for Unused<'_> {
    fn visit(&mut self, expr: &mut Expr) {
        match &expr.kind {
            ExprKind::Block(statements) => {
                statements.iter().rev().skip(1).for_each(|statement| self.discard(statement))
            }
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
        self.inside(expr);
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
                ExprKind::If(_, then, otherwise) => otherwise.iter().chain([then]).for_each(|it| pass_on(it)),
                ExprKind::Match(_, arms) => arms.iter().for_each(|arm| pass_on(&arm.body)),
                ExprKind::Atomically(body)
                | ExprKind::Uninterruptible(body)
                | ExprKind::Suspend(_, body)
                | ExprKind::When(_, body)
                | ExprKind::Within(_, body)
                | ExprKind::WithPolicy { primary: body, .. }
                | ExprKind::Using { body, .. } => pass_on(body),
                ExprKind::Form(_, branches) => branches.iter().for_each(|branch| pass_on(&branch.body)),
                ExprKind::FormFor(_, each) => pass_on(&each.body),
                ExprKind::Try(attempt) => {
                    attempt.handlers.iter().for_each(|handler| pass_on(&handler.body));
                    pending.push((
                        &attempt.body,
                        is_tried || attempt.handlers.iter().any(|it| it.kind.is_none()),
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
            ExprKind::Negate(_) | ExprKind::Binary(..) | ExprKind::Literal(_) if opens_with_minus => {
                "to continue the line before, put the `-` at its end".into()
            }
            ExprKind::Function(_) => format!("to call it, write `{text}()`"),
            _ if is_tried => return,
            ExprKind::Compare(Comparison::Equal, ..) => {
                "to assign, write `=`; to test it, write `assert` before it".into()
            }
            ExprKind::Compare(..) | ExprKind::Not(_) => {
                "to test it, write `assert` or `wait-for` before it".into()
            }
            ExprKind::Negate(_) | ExprKind::Binary(..) | ExprKind::Range(..) | ExprKind::Lambda(..) => {
                "assign it to something, or remove it".into()
            }
            ExprKind::BuiltIn(BuiltIn::Append, _) => {
                "values never change: write `list = append(list, item)`".into()
            }
            _ => return,
        };
        self.report.error(expr.span, "this value is never used", hint);
    }
}
