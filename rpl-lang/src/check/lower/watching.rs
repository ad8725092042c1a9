//! What the fluent network watches: conditions with their `held-for`s, events, and `changed`.

use super::calls::Meaning;
use super::names::Resolved;
use super::{Frame, Lowerer, mistake};
use crate::check::definitions::Space;
use crate::check::draft::Sort;
use crate::program::{Condition, ExprKind, Held, LocalId, Node, Watched};
use crate::source::Span;
use crate::syntax::tree;
use std::ops::Range;

/// The condition that is being lowered.
pub struct Watching {
    first_local: u32,
    held: Vec<Held>,
    /// The `var`s around it that it reads.
    variables: Vec<(LocalId, Span)>,
    /// The locals that it has bound outside the present `held-for`, which is watched apart from them.
    out_of_reach: Range<u32>,
}

impl<'a> Lowerer<'a> {
    pub(super) fn watched(&mut self, text: &'a tree::Expr) -> Watched {
        if let Some(path) = self.spelled(text)
            && let Some((Sort::Event, event)) =
                self.find(Space::Value, path).and_then(|found| self.node(found))
        {
            self.resolve(Space::Value, path);
            return Watched::Event(event, text.span);
        }
        if let tree::ExprKind::Call(callee, arguments) = &text.kind
            && let Some(Resolved::Intrinsic(intrinsic)) =
                self.spelled(callee).and_then(|it| self.find(Space::Value, it))
            && intrinsic.meaning == Meaning::Changed
        {
            return Watched::Changed(
                match self.intrinsic_arguments(intrinsic, arguments, text.span).as_deref() {
                    Some(&[value]) => self.condition(value),
                    _ => Condition { held: Vec::new(), expr: mistake(text.span) },
                },
            );
        }
        Watched::Condition(self.condition(text))
    }

    /// Whether something that is watched gives no value to name. A mistake may have been meant as an event.
    pub(super) fn is_condition(watched: &Watched) -> bool {
        matches!(watched, Watched::Condition(condition) if !matches!(condition.expr.kind, ExprKind::Ensure(..)))
    }

    pub(super) fn condition(&mut self, text: &'a tree::Expr) -> Condition {
        let first_local = self.next_local();
        let watching = Watching { first_local, held: Vec::new(), variables: Vec::new(), out_of_reach: 0..0 };
        let outer = self.watching.replace(watching);
        let expr = self.in_frame(Frame { first_local, ..Frame::default() }, |this| this.expr(text));
        let watching = std::mem::replace(&mut self.watching, outer);
        let (held, variables) = watching.map(|it| (it.held, it.variables)).unwrap_or_default();
        if !variables.is_empty() {
            self.facts.watched_variables.insert(expr.span, variables);
        }
        Condition { held, expr }
    }

    /// Takes note that a local is used, in case a condition is being lowered.
    pub(super) fn note_watched(&mut self, local: LocalId, span: Span) {
        let Some(watching) = &mut self.watching else { return };
        let named = self.facts.local(local);
        if watching.out_of_reach.contains(&local.0) {
            let title =
                format!("`held-for` cannot read `{}`, which is bound inside the condition", named.name);
            self.report.error(span, title, "name that value with `derived`");
        } else if named.sort == Sort::Var && local.0 < watching.first_local {
            watching.variables.push((local, span));
        }
    }

    pub(super) fn held_for(
        &mut self,
        condition: &'a tree::Expr,
        duration: &'a tree::Expr,
        span: Span,
    ) -> Option<ExprKind> {
        let next_local = self.next_local();
        let Some(watching) = self.watching.as_mut().filter(|_| !self.frame.is_function_value) else {
            let title = "`held-for` stands only directly in a watched condition or a derived fluent";
            self.report.error(span, title, "write `derived steady = held-for(…)`, and read that");
            return None;
        };
        let outer = std::mem::replace(&mut watching.out_of_reach, watching.first_local..next_local);
        let (condition, duration) = (self.expr(condition), self.expr(duration));
        let local = self.new_local("held-for", Sort::Unnamed, false);
        let watching = self.watching.as_mut()?;
        watching.out_of_reach = outer;
        watching.held.push(Held { local, condition, duration });
        Some(ExprKind::Read(Node::Local(local)))
    }

    pub(super) fn whenever(
        &mut self,
        watched: &'a tree::Expr,
        name: Option<&'a tree::Name>,
        body: &'a tree::Block,
    ) -> ExprKind {
        let watched = Box::new(self.watched(watched));
        if let Some(name) = name.filter(|_| Self::is_condition(&watched)) {
            let hint = "remove `as`, or watch an event such as `changed(x)`";
            self.report.error(name.span, "a condition has no value to name", hint);
        }
        self.scoped(|this| {
            let name = name.map(|name| this.declare(name, Sort::Let, false));
            ExprKind::Whenever { watched, name, body: this.boxed_block(body), suspends: false }
        })
    }
}
