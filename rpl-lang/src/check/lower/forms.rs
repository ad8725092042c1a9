//! The forms that compose behaviour: branches and their names, failures and their handlers.

use super::names::Key;
use super::{Lowerer, mistake};
use crate::check::definitions::{Meaning, ROOT_FAILURE, Space};
use crate::check::draft::Sort;
use crate::check::graph;
use crate::diagnostic::{Diagnostic, Warning};
use crate::limits::MAX_ANCESTORS;
use crate::program::*;
use crate::source::Span;
use crate::syntax::tree::{self, Catches, ExprKind as Text};
use std::collections::HashMap;

impl<'a> Lowerer<'a> {
    pub(super) fn form(&mut self, form: Form, block: &'a tree::Block, span: Span) -> ExprKind {
        if form == Form::Race && block.statements.is_empty() {
            self.report.error(
                span,
                "a `race` without branches can never end",
                "give it a branch",
            );
        }
        if form == Form::Either && block.statements.is_empty() {
            self.report.error(
                span,
                "this `either` has nothing to choose from",
                "give it a statement for each choice",
            );
        }
        let name_of = |statement: &'a tree::Expr| match &statement.kind {
            Text::Branch { name, .. } if form.is_parallel() => Some(name),
            _ => None,
        };
        let names: Vec<Option<&tree::Name>> = block.statements.iter().map(name_of).collect();
        self.report
            .distinct("branch", names.iter().flatten().copied());
        let locals: Vec<_> = names
            .iter()
            .map(|name| name.map(|name| self.declare_branch(name)))
            .collect();
        let positions = names
            .iter()
            .zip(0..)
            .filter_map(|(name, at)| Some((name.as_ref()?.text.as_str(), at)));
        let positions: HashMap<&str, usize> = positions.collect();

        let branch = |(statement, local): (&'a tree::Expr, Option<LocalId>)| match (
            &statement.kind,
            local,
        ) {
            (Text::Branch { name, after, body }, Some(local)) => {
                let after = self.predecessors(after, &positions);
                self.branches.push(local);
                let body = self.block(body);
                self.branches.pop();
                Branch {
                    name: Some((local, name.text.clone())),
                    after,
                    body,
                }
            }
            _ => Branch {
                name: None,
                after: Vec::new(),
                body: self.unnamed_branch(statement),
            },
        };
        let branches: Vec<Branch> = block.statements.iter().zip(locals).map(branch).collect();

        if !positions.is_empty() {
            let edges: Vec<_> = branches.iter().map(|branch| branch.after.clone()).collect();
            for cycle in graph::cycles(&edges) {
                let members: Vec<&str> = cycle
                    .iter()
                    .filter_map(|&at| Some(names[at]?.text.as_str()))
                    .collect();
                let span = names[cycle[0]].map_or(span, |name| name.span);
                self.report.cycle(
                    span,
                    "of `after`",
                    &members,
                    "none of them could start: remove one `after`",
                );
            }
        }
        ExprKind::Form(form, branches)
    }

    fn declare_branch(&mut self, name: &'a tree::Name) -> LocalId {
        let local = self.declare(name, Sort::Branch, false);
        let kind = ExprKind::Declare(local, name.text.clone(), Box::new(Declaration::Branch));
        self.hoisted.push(Expr {
            kind,
            span: name.span,
        });
        local
    }

    fn predecessors(
        &mut self,
        after: &[tree::Name],
        positions: &HashMap<&str, usize>,
    ) -> Vec<usize> {
        self.report.distinct("branch", after);
        let position = |name: &tree::Name| {
            let found = positions.get(name.text.as_str()).copied();
            if found.is_none() {
                let hint = self.report.suggest(&name.text, positions.keys().copied());
                let hint = hint.unwrap_or_else(|| "`after` names branches of the same form".into());
                self.report.error(
                    name.span,
                    format!("this form has no branch `{}`", name.text),
                    hint,
                );
            }
            found
        };
        after.iter().filter_map(position).collect()
    }

    fn unnamed_branch(&mut self, statement: &'a tree::Expr) -> Expr {
        let span = statement.span;
        if let Text::Let(_) | Text::Declare(_) | Text::AdjustGoal(_) = statement.kind {
            // Its names stay in scope, so that their uses are no further mistakes.
            self.expr(statement);
            let what = if let Text::AdjustGoal(_) = statement.kind {
                "`adjust-goal`"
            } else {
                "a declaration"
            };
            let hint = "move it before the form, or group it with what needs it in `seq { … }`";
            return self.reject(span, format!("{what} cannot be a branch"), hint);
        }
        match <[Expr; 1]>::try_from(self.sequence(std::slice::from_ref(statement))) {
            Ok(
                [
                    Expr {
                        kind: ExprKind::Always(_),
                        ..
                    },
                ],
            ) => self.reject(
                span,
                "`always` cannot be a branch",
                "move it before the form, where it holds for all the branches",
            ),
            Ok([alone]) => alone,
            Err(with_names) => Expr {
                kind: ExprKind::Block(with_names),
                span,
            },
        }
    }

    pub(super) fn stray_branch(&mut self, name: &'a tree::Name, body: &'a tree::Block) -> ExprKind {
        let hint = "put it directly in the block of `in-parallel`, `try-in-parallel` or `race`";
        self.report
            .error(name.span, "`branch` stands only in a parallel form", hint);
        self.declare_branch(name);
        self.block(body).kind
    }

    pub(super) fn suspension(
        &mut self,
        name: &tree::Name,
        body: &'a tree::Block,
    ) -> Option<ExprKind> {
        let branch = self.resolve_branch(name);
        if branch.is_some_and(|branch| self.branches.contains(&branch)) {
            let title = format!("branch `{}` cannot suspend itself", name.text);
            self.report.error(
                name.span,
                title,
                "it would never resume: suspend it from another branch",
            );
        }
        let body = self.boxed_block(body);
        Some(ExprKind::Suspend(branch?, body))
    }

    pub(super) fn failing(&mut self, operand: &'a tree::Expr) -> ExprKind {
        let (head, arguments) = match &operand.kind {
            Text::Call(callee, arguments) => (callee.as_ref(), arguments.as_slice()),
            _ => (operand, &[][..]),
        };
        let Some(path) = self.spelled(head) else {
            return ExprKind::FailWith(self.boxed(operand));
        };
        let local = path
            .bare()
            .and_then(|name| self.scope.local(Key::Value(name)));
        let is_variable = local.is_some_and(|it| self.facts.local(it).sort.is_variable());
        let is_kind = matches!(
            self.definitions
                .find_path(self.home.module, Space::Failure, path),
            Some(Meaning::Failure(_))
        );
        if is_variable || (!is_kind && self.find(Space::Value, path).is_some()) {
            return ExprKind::FailWith(self.boxed(operand));
        }
        let kind = self
            .definitions
            .resolve_failure(self.home.module, path, self.report)
            .unwrap_or(ROOT_FAILURE);
        let detail = match arguments {
            [] => None,
            [tree::Argument { name: None, value }] => Some(self.expr(value)),
            _ => {
                let hint = format!(
                    "give it a record: `fail {}({{a: …, b: …}})`",
                    path.name.text
                );
                self.report.error(
                    operand.span,
                    "a failure has one detail, without a name",
                    hint,
                );
                Some(mistake(operand.span))
            }
        };
        ExprKind::Fail(kind, detail.map(Box::new))
    }

    pub(super) fn attempt(&mut self, text: &'a tree::Try) -> Try {
        let body = self.block(&text.body);
        let outer = std::mem::take(&mut self.counters);
        let handlers: Vec<_> = text
            .handlers
            .iter()
            .map(|handler| self.handler(handler))
            .collect();
        self.warn_of_unreachable_handlers(&handlers);
        let counters = std::mem::replace(&mut self.counters, outer);
        let [on_suspend, on_resume] = [&text.on_suspend, &text.on_resume]
            .map(|block| block.as_ref().map(|it| self.block(it)));
        self.scoped(|this| {
            let how = text
                .how
                .as_ref()
                .map(|name| this.declare(name, Sort::Let, false));
            let finally = text.finally.as_ref().map(|block| this.block(block));
            Try {
                body,
                handlers,
                counters,
                how,
                finally,
                on_suspend,
                on_resume,
            }
        })
    }

    fn handler(&mut self, text: &'a tree::Handler) -> Handler {
        let written = match &text.catches {
            Catches::Several(several) => several,
            one => std::slice::from_ref(one),
        };
        let kind = |catches: &Catches| match catches {
            Catches::Kind(path) => self.caught_kind(path, text.name.is_some()),
            Catches::Error => None,
            _ => Some(ROOT_FAILURE),
        };
        let kinds = written.iter().map(kind).collect();
        self.scoped(|this| {
            let name = text
                .name
                .as_ref()
                .map(|name| this.declare(name, Sort::Let, false));
            Handler {
                kinds,
                span: text.span,
                name,
                body: this.block(&text.body),
            }
        })
    }

    fn caught_kind(&mut self, path: &tree::Path, is_named: bool) -> Option<FailureId> {
        let (kind, module) = (&path.name.text, self.home.module);
        if !is_named
            && ["e", "f", "err", "ex"].contains(&&**kind)
            && self
                .definitions
                .find_path(module, Space::Failure, path.into())
                .is_none()
        {
            let hint = format!("to name what is caught, write `catch as {kind}`");
            self.report
                .error(path.span, format!("unknown failure kind `{kind}`"), hint);
            return None;
        }
        self.definitions
            .resolve_failure(module, path.into(), self.report)
    }

    fn warn_of_unreachable_handlers(&mut self, handlers: &[Handler]) {
        let failures = &self.definitions.failures;
        let mut caught = HashMap::new();
        for handler in handlers {
            let taker = |&kind: &Option<FailureId>| {
                let parent =
                    |kind: &Option<FailureId>| failures[(*kind)?.0 as usize].extends.map(Some);
                std::iter::successors(Some(kind), parent)
                    .take(MAX_ANCESTORS)
                    .find_map(|kind| caught.get(&kind).copied())
            };
            let takers: Option<Vec<Span>> = handler.kinds.iter().map(taker).collect();
            if let Some([earlier, ..]) = takers.as_deref().filter(|_| !self.report.has_errors()) {
                let warning = Diagnostic::named(
                    Warning::UnreachableHandler,
                    handler.span,
                    "this handler is never reached",
                );
                self.report.add(
                    warning
                        .label(*earlier, "this one catches that first")
                        .hint("move it up, or remove it"),
                );
            }
            caught.extend(handler.kinds.iter().map(|&kind| (kind, handler.span)));
        }
    }

    pub(super) fn retrying(&mut self, limit: Option<&'a tree::Expr>) -> ExprKind {
        ExprKind::Retry(limit.map(|limit| {
            let counter = self.new_local("retry", Sort::Unnamed, false);
            self.counters.push(counter);
            (self.boxed(limit), counter)
        }))
    }
}
