//! Patterns, and the arms of a `match`.

use super::Lowerer;
use super::expressions::literal;
use super::names::Resolved;
use crate::check::definitions::{Space, Spelled};
use crate::check::descend;
use crate::check::draft::{Item, Sort};
use crate::diagnostic::{Diagnostic, Warning};
use crate::program::{Arm, Pattern};
use crate::syntax::tree::{self, PatternKind};

/// How many earlier arms are compared with each arm. It keeps the work linear.
const MAX_ARMS_COMPARED: usize = 64;

impl<'a> Lowerer<'a> {
    /// Declares the names that a pattern binds.
    pub(super) fn pattern(
        &mut self,
        pattern: &'a tree::Pattern,
        sort: Sort,
        has_declared_type: bool,
    ) -> Pattern {
        let mut names = Vec::new();
        let lowered = self.pattern_with(pattern, &mut |this, name| {
            names.push(name);
            Pattern::Bind(this.declare(name, sort, has_declared_type))
        });
        self.report.distinct("name", names);
        lowered
    }

    /// As `pattern`, for one that chooses an arm or a transition.
    pub(super) fn choosing_pattern(&mut self, pattern: &'a tree::Pattern) -> Pattern {
        let mut pending = vec![pattern];
        while let Some(pattern) = pending.pop() {
            match &pattern.kind {
                PatternKind::Bind(name) => self.warn_if_constant(name),
                PatternKind::List(items, _) => pending.extend(items),
                // `{limit}` names a field, and is not mistaken for a comparison.
                PatternKind::Record(fields) => pending.extend(
                    fields
                        .iter()
                        .filter(|(name, it)| name.span != it.span)
                        .map(|(_, it)| it),
                ),
                _ => {}
            }
        }
        self.pattern(pattern, Sort::Let, false)
    }

    fn warn_if_constant(&mut self, name: &tree::Name) {
        if let Some(Resolved::Item(Item::Global(global))) = self.find(
            Space::Value,
            Spelled {
                qualifier: None,
                name,
            },
        ) && let Sort::Const | Sort::Setting = self.definitions.global(global).declared.sort
        {
            let tree::Name { text, span } = name;
            let title = format!(
                "this `{text}` is a new name that fits every value, and hides the constant"
            );
            let hint = format!(
                "to compare with the constant, write `x if x == {text}`; or choose another name"
            );
            self.report
                .add(Diagnostic::named(Warning::HiddenConstant, *span, title).hint(hint));
        }
    }

    fn pattern_with(
        &mut self,
        pattern: &'a tree::Pattern,
        bind: &mut dyn FnMut(&mut Self, &'a tree::Name) -> Pattern,
    ) -> Pattern {
        descend(|| match &pattern.kind {
            PatternKind::Anything => Pattern::Anything,
            PatternKind::Bind(name) => bind(self, name),
            PatternKind::Literal(value) => Pattern::Literal(literal(value)),
            PatternKind::List(items, rest) => {
                let items = items
                    .iter()
                    .map(|item| self.pattern_with(item, bind))
                    .collect();
                Pattern::List(
                    items,
                    rest.as_ref()
                        .map(|rest| Box::new(self.pattern_with(rest, bind))),
                )
            }
            PatternKind::Record(fields) => {
                self.report
                    .distinct("field", fields.iter().map(|(name, _)| name));
                Pattern::Record(
                    fields
                        .iter()
                        .map(|(name, it)| (name.text.clone(), self.pattern_with(it, bind)))
                        .collect(),
                )
            }
            PatternKind::Either(options) => {
                let mut reject = |this: &mut Self, name: &'a tree::Name| {
                    let title = "a pattern with `|` cannot bind a name";
                    this.report.error(
                        name.span,
                        title,
                        "write `_`, or give each case an arm of its own",
                    );
                    Pattern::Bind(this.declare(name, Sort::Let, false))
                };
                Pattern::Either(
                    options
                        .iter()
                        .map(|option| self.pattern_with(option, &mut reject))
                        .collect(),
                )
            }
        })
    }

    pub(super) fn arms(&mut self, texts: &'a [tree::Arm]) -> Vec<Arm> {
        let mut arms: Vec<Arm> = Vec::with_capacity(texts.len());
        for text in texts {
            let arm = self.scoped(|this| Arm {
                pattern: this.choosing_pattern(&text.pattern),
                span: text.pattern.span,
                guard: text.guard.as_ref().map(|guard| this.expr(guard)),
                body: this.expr(&text.body),
            });
            let mut earlier = arms.iter().rev().take(MAX_ARMS_COMPARED);
            if let Some(earlier) =
                earlier.find(|it| it.guard.is_none() && covers(&it.pattern, &arm.pattern))
                && !self.report.has_errors()
            {
                let warning = Diagnostic::named(
                    Warning::UnreachableArm,
                    arm.span,
                    "this arm is never reached",
                );
                self.report.add(
                    warning
                        .label(earlier.span, "this one takes all its values")
                        .hint("move it up, or remove it"),
                );
            }
            arms.push(arm);
        }
        arms
    }
}

/// Whether `wide` fits every value that `narrow` fits. It errs towards false.
fn covers(wide: &Pattern, narrow: &Pattern) -> bool {
    descend(|| match (wide, narrow) {
        (Pattern::Anything | Pattern::Bind(_), _) => true,
        (_, Pattern::Either(options)) => {
            options.len() <= MAX_ARMS_COMPARED && options.iter().all(|option| covers(wide, option))
        }
        (Pattern::Either(options), _) => options.iter().any(|option| covers(option, narrow)),
        (Pattern::Literal(a), Pattern::Literal(b)) => a == b,
        (Pattern::List(wide, open), Pattern::List(narrow, rest)) => {
            let takes_length = if open.is_some() {
                wide.len() <= narrow.len()
            } else {
                wide.len() == narrow.len() && rest.is_none()
            };
            takes_length
                && wide
                    .iter()
                    .zip(narrow)
                    .all(|(wide, narrow)| covers(wide, narrow))
        }
        (Pattern::Record(wide), Pattern::Record(narrow)) => wide.iter().all(|(name, wide)| {
            narrow
                .iter()
                .any(|(other, narrow)| name == other && covers(wide, narrow))
        }),
        _ => false,
    })
}
