//! A walk over a program, in the order in which its parts run.

use super::*;

/// A top-level definition.
pub enum Definition<'a> {
    Global(&'a mut Global),
    Function(&'a mut Function),
}

pub trait Visitor {
    /// Calls [`Visitor::inside`] or [`Visitor::expr`] to go deeper.
    fn visit(&mut self, expr: &mut Expr);

    fn expr(&mut self, expr: &mut Expr) {
        descend(|| self.visit(expr));
    }

    /// What is watched, or the value of a derived fluent. `place` says which.
    fn condition(&mut self, condition: &mut Condition, _place: &'static str) {
        self.inside_condition(condition);
    }

    /// What stands outside any body, and follows the rules of a `fn`. `place` says what it is.
    fn computed(&mut self, expr: &mut Expr, _place: &'static str) {
        self.expr(expr);
    }

    /// An action's grace period.
    fn grace(&mut self, period: &mut Expr) {
        self.computed(period, "`grace`");
    }

    /// The block of a transition without a target.
    fn staying(&mut self, block: &mut Expr) {
        self.expr(block);
    }

    fn definition(&mut self, definition: Definition) {
        match definition {
            Definition::Global(global) => self.declaration(&mut global.declaration, |this, it| {
                this.computed(it, "an initial value")
            }),
            Definition::Function(function) => {
                self.defaults(&mut function.parameters);
                self.body(&mut function.body);
            }
        }
    }

    fn defaults(&mut self, parameters: &mut [Parameter]) {
        for default in parameters
            .iter_mut()
            .filter_map(|parameter| parameter.default.as_mut())
        {
            self.computed(default, "a parameter's default");
        }
    }

    fn body(&mut self, body: &mut Body) {
        match body {
            Body::Fn(body) | Body::Plan(body) | Body::Routine(Routine { body, .. }) => {
                self.expr(body)
            }
            Body::Host { .. } => {}
            Body::Action { grace, .. } => grace.iter_mut().for_each(|period| self.grace(period)),
            Body::Task(task) => {
                [&mut task.success, &mut task.failure]
                    .into_iter()
                    .flatten()
                    .for_each(|it| self.watched(it));
                task.timeout
                    .iter_mut()
                    .for_each(|timeout| self.computed(timeout, "`timeout`"));
                task.choose
                    .iter_mut()
                    .for_each(|(_, cost)| self.computed(cost, "`choose`"));
                task.project
                    .iter_mut()
                    .for_each(|(runs, _)| self.computed(runs, "the number after `project`"));
            }
            Body::Machine {
                variables, states, ..
            } => {
                variables
                    .iter_mut()
                    .for_each(|variable| self.computed(variable, "a machine's variable"));
                for state in states {
                    self.each(state.body.as_mut());
                    for transition in &mut state.transitions {
                        match &mut transition.trigger {
                            Trigger::Watched(watched) => self.watched(watched),
                            Trigger::After(duration) => {
                                self.computed(duration, "the duration of `after`")
                            }
                            Trigger::Done | Trigger::Failed(_) => {}
                        }
                        transition
                            .guard
                            .iter_mut()
                            .for_each(|guard| self.computed(guard, "a transition's guard"));
                        match (&mut transition.block, transition.target) {
                            (Some(block), None) => self.staying(block),
                            (block, _) => self.each(block.as_mut()),
                        }
                    }
                }
            }
        }
    }

    fn declaration(
        &mut self,
        declaration: &mut Declaration,
        initial: impl FnOnce(&mut Self, &mut Expr),
    ) {
        match declaration {
            Declaration::Const(value)
            | Declaration::Fluent { initial: value, .. }
            | Declaration::Resource(value) => initial(self, value),
            Declaration::Parameter { default, .. } => {
                if let Some(default) = default {
                    initial(self, default);
                }
            }
            Declaration::Derived(condition) => self.condition(condition, "a derived fluent"),
            Declaration::Invariant(condition) => self.condition(condition, "`always`"),
            Declaration::Event(_) | Declaration::Branch => {}
        }
    }

    fn watched(&mut self, watched: &mut Watched) {
        if let Watched::Condition(condition)
        | Watched::Changed(condition)
        | Watched::Given(condition) = watched
        {
            self.condition(condition, "a watched condition");
        }
    }

    fn inside_condition(&mut self, condition: &mut Condition) {
        for held in &mut condition.held {
            if let HeldSubject::Condition(subject) = &mut held.subject {
                self.expr(subject);
            }
            self.expr(&mut held.duration);
        }
        self.expr(&mut condition.expr);
    }

    fn each<'e>(&mut self, exprs: impl IntoIterator<Item = &'e mut Expr>) {
        exprs.into_iter().for_each(|expr| self.expr(expr));
    }

    /// Visits the expressions that stand directly in one.
    fn inside(&mut self, expr: &mut Expr) {
        use ExprKind::*;
        match &mut expr.kind {
            Literal(_) | Local(_) | Const(_) | Read(_) | Function(_) | Handle(..) | Break
            | Continue | Goal(_) | GoalMet(_) | Running(_) => {}
            Always(condition) => self.condition(condition, "`always`"),
            Interpolate(all) | List(all) | BuiltIn(_, all) | Block(all) => self.each(all),
            Record(fields) => self.each(fields.iter_mut().map(|(_, value)| value)),
            Map(entries) => self.each(entries.iter_mut().flat_map(|(key, value)| [key, value])),
            Assert(condition, reason) => {
                self.each([condition].into_iter().chain(reason).map(|it| &mut **it))
            }
            Lambda(parameters, body)
            | PlanValue {
                parameters, body, ..
            } => {
                self.defaults(parameters);
                self.expr(body);
            }
            Negate(only)
            | Not(only)
            | Field(only, _)
            | Ensure(only, ..)
            | Let(_, only)
            | Wait(only)
            | Atomically(only)
            | FailWith(only)
            | Uninterruptible(only)
            | Project(_, only)
            | Suspend(_, only)
            | Past { back: only, .. } => self.expr(only),
            And(a, b)
            | Or(a, b)
            | Binary(_, a, b)
            | Compare(_, a, b)
            | Range(a, b)
            | Index(a, b)
            | When(a, b)
            | Within(a, b)
            | WithPolicy {
                policy: a,
                primary: b,
            } => self.each([&mut **a, b]),
            Return(value) | Emit(_, value) | Fail(_, value) => self.each(value.as_deref_mut()),
            While(first, body)
            | Using {
                priority: first,
                body,
                ..
            } => {
                self.each(first.as_deref_mut());
                self.expr(body);
            }
            Call(_, arguments) => self.each(arguments.iter_mut().map(|(_, argument)| argument)),
            CallValue {
                callee, arguments, ..
            } => {
                self.expr(callee);
                self.each(arguments.iter_mut().map(|(_, argument)| argument));
            }
            Declare(_, _, declaration) => self.declaration(declaration, Self::expr),
            Assign { path, value, .. } => {
                self.expr(value);
                self.each(path.iter_mut().filter_map(|step| {
                    if let Step::Index(index) = step {
                        Some(index)
                    } else {
                        None
                    }
                }));
            }
            If(condition, then, otherwise) => {
                self.each([&mut **condition, then]);
                self.each(otherwise.as_deref_mut());
            }
            Match(subject, arms) => {
                self.expr(subject);
                self.each(
                    arms.iter_mut()
                        .flat_map(|arm| arm.guard.iter_mut().chain([&mut arm.body])),
                );
            }
            For(each) | FormFor(_, each) => self.each([&mut each.items, &mut each.body]),
            WaitFor(watched) => self.watched(watched),
            Whenever { watched, body, .. } => {
                self.watched(watched);
                self.expr(body);
            }
            Form(_, branches) => self.each(branches.iter_mut().map(|branch| &mut branch.body)),
            Try(attempt) => {
                self.expr(&mut attempt.body);
                self.each(attempt.handlers.iter_mut().map(|handler| &mut handler.body));
                self.each(
                    [
                        &mut attempt.on_suspend,
                        &mut attempt.on_resume,
                        &mut attempt.finally,
                    ]
                    .into_iter()
                    .flatten(),
                );
            }
            Retry(limit) => self.each(limit.as_mut().map(|(limit, _)| &mut **limit)),
            AdjustGoal(goals) => self.each(
                goals
                    .iter_mut()
                    .flat_map(|goal| [&mut goal.target].into_iter().chain(&mut goal.tolerance)),
            ),
        }
    }
}

/// Runs one level of a recursion over a tree, on a fresh stack if the present one is nearly full.
pub(crate) fn descend<T>(level: impl FnOnce() -> T) -> T {
    /// More than one level and the types that it compares need in a debug build.
    const RESERVE_BYTES: usize = 256 << 10;
    const FRESH_STACK_BYTES: usize = 4 << 20;
    stacker::maybe_grow(RESERVE_BYTES, FRESH_STACK_BYTES, level)
}
