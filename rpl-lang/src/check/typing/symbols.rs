//! Types that list their symbols, such as `:idle | :docking`.

use super::Typer;
use super::expectations::Want;
use crate::check::descend;
use crate::check::report::joined;
use crate::check::ty::Ty;
use crate::diagnostic::{Diagnostic, Warning};
use crate::program::{Arm, Expr, ExprKind, Literal, Pattern};
use crate::source::Span;

impl Typer<'_> {
    /// The type of a symbol that is written out.
    pub(super) fn symbol(&mut self, name: &str, want: Option<Want>, span: Span) -> Ty {
        match want.map(|want| want.ty.present()) {
            Some(listed @ Ty::OneOf(_)) => {
                self.check_listed(name, listed, span);
                listed.clone()
            }
            _ => Ty::Symbol,
        }
    }

    /// Rejects a symbol that is written out, and compared with a value that can never be it.
    pub(super) fn check_compared(&mut self, expr: &Expr, other: &Ty) {
        if let ExprKind::Literal(Literal::Symbol(name)) = &expr.kind {
            self.check_listed(name, other, expr.span);
        }
    }

    fn check_listed(&mut self, name: &str, ty: &Ty, span: Span) {
        let Ty::OneOf(names) = ty.present() else {
            return;
        };
        if !names.iter().any(|listed| listed == name) {
            let nearest = self
                .report
                .wants_suggestion(name)
                .then(|| crate::nearest(name, names.iter().map(String::as_str)));
            let hint = nearest.flatten().map_or_else(
                || "write one of those, or add it to the type".into(),
                |it| format!("did you mean `:{it}`?"),
            );
            self.report.error(
                span,
                format!("`:{name}` is not one of {}", listing(names.iter())),
                hint,
            );
        }
    }

    /// Rejects the symbols in a pattern that its subject can never be.
    pub(super) fn check_symbols(&mut self, pattern: &Pattern, subject: &Ty, span: Span) {
        descend(|| match (pattern, subject.present()) {
            (Pattern::Literal(Literal::Symbol(name)), _) => self.check_listed(name, subject, span),
            (Pattern::Either(options), _) => options
                .iter()
                .for_each(|it| self.check_symbols(it, subject, span)),
            (Pattern::List(items, _), Ty::List(item)) => items
                .iter()
                .for_each(|it| self.check_symbols(it, item, span)),
            (Pattern::Record(fields), Ty::Record(record)) => {
                for (name, field) in fields {
                    self.check_symbols(field, record.field(name).unwrap_or(&Ty::Any), span);
                }
            }
            _ => {}
        });
    }

    /// Checks the symbols in the arms of a `match`, and warns of those that have no arm. `span` is the subject's.
    pub(super) fn check_arms(&mut self, arms: &[Arm], subject: &Ty, span: Span) {
        arms.iter()
            .for_each(|arm| self.check_symbols(&arm.pattern, subject, arm.span));
        let Ty::OneOf(names) = subject.present() else {
            return;
        };
        let nil = matches!(subject, Ty::Optional(_)).then(|| ("nil".to_owned(), Literal::Nil));
        let cases = names
            .iter()
            .map(|name| (format!(":{name}"), Literal::Symbol(name.clone())))
            .chain(nil);
        let has_arm = |case: &Literal| {
            arms.iter()
                .any(|arm| arm.guard.is_none() && takes(&arm.pattern, case))
        };
        let missing: Vec<String> = cases
            .filter(|(_, case)| !has_arm(case))
            .map(|(shown, _)| shown)
            .collect();
        if !missing.is_empty() && !self.report.has_errors() {
            let missing: Vec<&str> = missing.iter().map(String::as_str).collect();
            let title = format!("this `match` has no arm for {}", joined(&missing, ", "));
            self.report.add(
                Diagnostic::named(Warning::IncompleteMatch, span, title)
                    .hint("add one, or end with `_ -> …`"),
            );
        }
    }
}

fn takes(pattern: &Pattern, case: &Literal) -> bool {
    match pattern {
        Pattern::Anything | Pattern::Bind(_) => true,
        Pattern::Literal(literal) => literal == case,
        Pattern::Either(options) => options.iter().any(|option| takes(option, case)),
        _ => false,
    }
}

fn listing<'a>(names: impl Iterator<Item = &'a String>) -> String {
    let symbols: Vec<String> = names.map(|name| format!(":{name}")).collect();
    joined(
        &symbols.iter().map(String::as_str).collect::<Vec<_>>(),
        ", ",
    )
}
