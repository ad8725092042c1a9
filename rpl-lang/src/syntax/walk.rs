//! Building an expression, and visiting its parts.

use super::tree::*;
use crate::source::Span;

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Expr {
        let mut expr = Expr {
            kind,
            span,
            depth: 0,
        };
        let mut deepest = 0;
        expr.for_each_child(&mut |child| deepest = deepest.max(child.depth));
        expr.depth = deepest + 1;
        expr
    }

    /// Visits the expressions directly inside this one, the statements of its blocks included.
    pub fn for_each_child<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        use ExprKind::*;
        match &self.kind {
            Error | Literal(_) | Name(_) | Break | Continue => {}
            Interpolate(items) | List(items) => items.iter().for_each(visit),
            Record(fields) => fields.iter().for_each(|(_, value)| visit(value)),
            Map(entries) => entries
                .iter()
                .flat_map(|(key, value)| [key, value])
                .for_each(visit),
            Assert(condition, reason) => [condition]
                .into_iter()
                .chain(reason)
                .for_each(|it| visit(it)),
            Lambda(lambda) | PlanValue(lambda) => {
                let defaults = lambda
                    .parameters
                    .iter()
                    .filter_map(|parameter| parameter.default.as_ref());
                defaults.chain(&lambda.body.statements).for_each(visit);
            }
            Negate(only)
            | Not(only)
            | Field(only, _)
            | Wait(only)
            | WaitFor(only)
            | Always(only)
            | Fail(only) => visit(only),
            And(left, right)
            | Or(left, right)
            | Binary(_, left, right)
            | Compare(_, left, right)
            | Range(left, right)
            | Index(left, right)
            | Assign {
                target: left,
                value: right,
                ..
            } => {
                visit(left);
                visit(right);
            }
            Call(callee, arguments) => {
                visit(callee);
                arguments.iter().for_each(|argument| visit(&argument.value));
            }
            Block(body)
            | Atomically(body)
            | Form(_, body)
            | Branch { body, .. }
            | Uninterruptible(body)
            | Project(_, body)
            | Suspend(_, body) => body.statements.iter().for_each(visit),
            Let(binding) => visit(&binding.value),
            Declare(declaration) => match &declaration.kind {
                DeclarationKind::Const(value)
                | DeclarationKind::Fluent { initial: value, .. }
                | DeclarationKind::Derived { value, .. }
                | DeclarationKind::Parameter(Some(value))
                | DeclarationKind::Resource(Some(value)) => visit(value),
                DeclarationKind::Event
                | DeclarationKind::Parameter(None)
                | DeclarationKind::Resource(None) => {}
            },
            If(condition, body, otherwise) => {
                visit(condition);
                body.statements
                    .iter()
                    .chain(otherwise.as_deref())
                    .for_each(visit);
            }
            Match(subject, arms) => {
                visit(subject);
                arms.iter()
                    .flat_map(|arm| arm.guard.iter().chain([&arm.body]))
                    .for_each(visit);
            }
            While(head, body)
            | Using {
                priority: head,
                body,
                ..
            } => head
                .as_deref()
                .into_iter()
                .chain(&body.statements)
                .for_each(visit),
            For(each) | FormFor(_, each) => {
                visit(&each.items);
                each.body.statements.iter().for_each(visit);
            }
            Return(operand) | Retry(operand) | Emit(_, operand) => {
                operand.as_deref().into_iter().for_each(visit)
            }
            Whenever {
                watched: head,
                body,
                ..
            }
            | When(head, body)
            | Within(head, body) => {
                visit(head);
                body.statements.iter().for_each(visit);
            }
            WithPolicy { policy, primary } => policy
                .statements
                .iter()
                .chain(&primary.statements)
                .for_each(visit),
            Try(form) => {
                let handlers = form.handlers.iter().map(|handler| &handler.body);
                let rest = [&form.on_suspend, &form.on_resume, &form.finally]
                    .into_iter()
                    .flatten();
                let blocks = [&form.body].into_iter().chain(handlers).chain(rest);
                blocks.flat_map(|block| &block.statements).for_each(visit);
            }
            AdjustGoal(goals) | Achieve(goals) => goals
                .iter()
                .flat_map(|goal| [&goal.target].into_iter().chain(&goal.tolerance))
                .for_each(visit),
        }
    }
}
