//! What the fluent network watches: conditions with their `held-for`s and `stale`s, events, `changed` and
//! `sampled`.

use super::calls::Meaning;
use super::names::{Key, Resolved};
use super::{Frame, Lowerer, mistake};
use crate::check::definitions::Space;
use crate::check::draft::Sort;
use crate::program::{Condition, ExprKind, Held, HeldSubject, LocalId, Node, Overlap, Watched};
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
    /// `held-for` or `stale`, whichever the present text is in.
    form: &'static str,
}

impl<'a> Lowerer<'a> {
    pub(super) fn watched(&mut self, text: &'a tree::Expr) -> Watched {
        if let Some(path) = self.spelled(text)
            && let Some((Sort::Event, event)) = self
                .find(Space::Value, path)
                .and_then(|found| self.node(found))
        {
            self.resolve(Space::Value, path);
            return Watched::Event(event, text.span);
        }
        if let tree::ExprKind::Call(callee, arguments) = &text.kind
            && let Some(Resolved::Intrinsic(intrinsic)) = self
                .spelled(callee)
                .and_then(|it| self.find(Space::Value, it))
            && matches!(intrinsic.meaning, Meaning::Changed | Meaning::Sampled)
        {
            let watched = match self
                .intrinsic_arguments(intrinsic, arguments, text.span)
                .as_deref()
            {
                Some(&[value]) if intrinsic.meaning == Meaning::Changed => {
                    Some(Watched::Changed(self.condition(value)))
                }
                Some(&[fluent]) => self
                    .written_fluent("sampled", fluent)
                    .map(|it| Watched::Sampled(it, text.span)),
                _ => None,
            };
            return watched.unwrap_or(Watched::Changed(Condition {
                held: Vec::new(),
                expr: mistake(text.span),
            }));
        }
        let condition = self.condition(text);
        match condition.expr.kind {
            ExprKind::Local(local) if self.facts.local(local).sort.is_variable() => {
                Watched::Given(condition)
            }
            _ => Watched::Condition(condition),
        }
    }

    /// Whether something that is watched gives no value to name. A mistake may have been meant as an event.
    pub(super) fn is_condition(watched: &Watched) -> bool {
        matches!(watched, Watched::Condition(condition) if !matches!(condition.expr.kind, ExprKind::Ensure(..)))
    }

    pub(super) fn condition(&mut self, text: &'a tree::Expr) -> Condition {
        let first_local = self.next_local();
        let watching = Watching {
            first_local,
            held: Vec::new(),
            variables: Vec::new(),
            out_of_reach: 0..0,
            form: "",
        };
        let outer = self.watching.replace(watching);
        let expr = self.in_frame(
            Frame {
                first_local,
                ..Frame::default()
            },
            |this| this.expr(text),
        );
        let watching = std::mem::replace(&mut self.watching, outer);
        let (held, variables) = watching
            .map(|it| (it.held, it.variables))
            .unwrap_or_default();
        if !variables.is_empty() {
            self.facts.watched_variables.insert(expr.span, variables);
        }
        Condition { held, expr }
    }

    /// Takes note that a local is used, in case a condition is being lowered.
    pub(super) fn note_watched(&mut self, local: LocalId, span: Span) {
        let Some(watching) = &mut self.watching else {
            return;
        };
        let named = self.facts.local(local);
        if watching.out_of_reach.contains(&local.0) {
            let title = format!(
                "`{}` cannot read `{}`, which is bound inside the condition",
                watching.form, named.name
            );
            self.report
                .error(span, title, "name that value with `derived`");
        } else if named.sort == Sort::Var && local.0 < watching.first_local {
            watching.variables.push((local, span));
        }
    }

    /// A `held-for` or a `stale`, as `form` says.
    pub(super) fn held(
        &mut self,
        form: &'static str,
        duration: &'a tree::Expr,
        span: Span,
        subject: impl FnOnce(&mut Self) -> Option<HeldSubject>,
    ) -> Option<ExprKind> {
        let next_local = self.next_local();
        let Some(watching) = self
            .watching
            .as_mut()
            .filter(|_| !self.frame.is_function_value)
        else {
            let title =
                format!("`{form}` stands only directly in a watched condition or a derived fluent");
            let example = if form == "stale" { "silent" } else { "steady" };
            self.report.error(
                span,
                title,
                format!("write `derived {example} = {form}(…)`, and read that"),
            );
            return None;
        };
        let outer_reach =
            std::mem::replace(&mut watching.out_of_reach, watching.first_local..next_local);
        let outer_form = std::mem::replace(&mut watching.form, form);
        let (subject, duration) = (subject(self), self.expr(duration));
        let local = self.new_local(form, Sort::Unnamed, false);
        let watching = self.watching.as_mut()?;
        (watching.out_of_reach, watching.form) = (outer_reach, outer_form);
        watching.held.push(Held {
            local,
            subject: subject?,
            duration,
        });
        Some(ExprKind::Read(Node::Local(local)))
    }

    /// The fluent, observable or controllable whose writes `form` follows.
    pub(super) fn written_fluent(&mut self, form: &str, text: &'a tree::Expr) -> Option<Node> {
        let Some(path) = self.spelled(text) else {
            let title =
                format!("`{form}` takes the name of a fluent, an observable or a controllable");
            self.report.error(
                text.span,
                title,
                "it follows writes, so name the whole fluent that is written",
            );
            return None;
        };
        let is_branch = self.find(Space::Value, path).is_none()
            && path
                .bare()
                .is_some_and(|name| self.scope.local(Key::Branch(name)).is_some());
        let name = &path.name.text;
        let (noun, hint) = if is_branch {
            (
                Sort::Branch.noun(),
                format!("to follow a branch, watch `changed(status({name}))`"),
            )
        } else {
            let resolved = self.resolve(Space::Value, path)?;
            let hint = match self.node(resolved) {
                Some((Sort::Fluent(_), node)) => return Some(node),
                Some((Sort::Derived, _)) => format!("name a fluent that `{name}` is computed from"),
                Some((Sort::Event, _)) => {
                    format!("to notice silence, write `within 1 s {{ wait-for {name} }}`")
                }
                _ => {
                    "name something that is declared with `fluent`, `observable` or `controllable`"
                        .into()
                }
            };
            (self.noun(resolved), hint)
        };
        self.report.error(
            text.span,
            format!("`{form}` follows the writes to a fluent, but `{name}` is {noun}"),
            hint,
        );
        None
    }

    pub(super) fn whenever(
        &mut self,
        watched: &'a tree::Expr,
        name: Option<&'a tree::Name>,
        overlap: Option<Overlap>,
        body: &'a tree::Block,
    ) -> ExprKind {
        let watched = Box::new(self.watched(watched));
        if let Some(name) = name.filter(|_| Self::is_condition(&watched)) {
            let hint = "remove `as`, or watch an event such as `changed(x)`";
            self.report
                .error(name.span, "a condition has no value to name", hint);
        }
        self.scoped(|this| {
            let name = name.map(|name| this.declare(name, Sort::Let, false));
            ExprKind::Whenever {
                watched,
                name,
                overlap,
                body: this.boxed_block(body),
                suspends: false,
            }
        })
    }
}
