//! Goals, control tasks and routines.
//!
//! Every function that is made for a task has that task's parameters. A clause is lowered in the module where
//! it was written, and sees the parameters of the task that it was written for, bound by name to the heir's.

use super::names::{Key, Resolved, Scope};
use super::{Lowerer, ensured, mistake};
use crate::check::definitions::{Definitions, Spelled};
use crate::check::draft::{Item, Side, Sort, nil, take};
use crate::check::report::Heir;
use crate::check::signature::{Callable, Signature};
use crate::check::ty::Ty;
use crate::program::*;
use crate::source::Span;
use crate::syntax::tree;
use crate::types::Type;
use crate::units::Dimension;
use std::collections::{HashMap, VecDeque};

/// A function that is made from a routine's text, with the parameters of a task.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Part {
    clause: Clause,
    pub routine: FunctionId,
    task: FunctionId,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Clause {
    /// The whole routine, for a task that inherits it.
    All,
    When,
    Predict,
    /// For `super()`.
    Do,
}

/// The parts that are needed, in the order of their numbers.
pub struct Queue {
    first: u32,
    numbers: HashMap<Part, FunctionId>,
    pending: VecDeque<(FunctionId, Part)>,
}

#[derive(Default)]
pub struct Inheriting<'a> {
    /// The task whose parameters the function has, and all of them in order.
    task: Option<(FunctionId, Vec<LocalId>)>,
    /// Those that have a value, by name.
    parameters: HashMap<&'a str, LocalId>,
    /// The routine whose `do` block is being lowered.
    doing: Option<FunctionId>,
    /// While an inherited default is lowered: whether it has read a parameter that has no value.
    default_lacks: Option<bool>,
}

impl Queue {
    pub fn new(definitions: &Definitions) -> Queue {
        Queue {
            first: definitions.functions.len() as u32,
            numbers: HashMap::new(),
            pending: VecDeque::new(),
        }
    }

    pub fn next(&mut self) -> Option<(FunctionId, Part)> {
        self.pending.pop_front()
    }

    fn number(&mut self, clause: Clause, routine: FunctionId, task: FunctionId) -> FunctionId {
        let (part, fresh) = (
            Part {
                clause,
                routine,
                task,
            },
            FunctionId(self.first + self.numbers.len() as u32),
        );
        *self.numbers.entry(part).or_insert_with(|| {
            self.pending.push_back((fresh, part));
            fresh
        })
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn state_variable(&mut self, path: Spelled) -> Option<GlobalId> {
        let variable =
            self.definitions
                .resolve_state_variable(self.home.module, path, self.report)?;
        self.refer(Item::Global(variable));
        Some(variable)
    }

    pub(super) fn goals(&mut self, texts: &'a [tree::Goal]) -> Option<Vec<Goal>> {
        let goal = |text: &'a tree::Goal| {
            let variable = self.state_variable((&text.variable).into());
            let (target, tolerance) = (
                self.expr(&text.target),
                text.tolerance.as_ref().map(|it| self.expr(it)),
            );
            Some(Goal {
                variable: variable?,
                comparison: text.comparison,
                target,
                tolerance,
            })
        };
        texts
            .iter()
            .map(goal)
            .collect::<Vec<_>>()
            .into_iter()
            .collect()
    }

    pub(super) fn achieving(&mut self, texts: &'a [tree::Goal], span: Span) -> Option<ExprKind> {
        let goals = self.goals(texts)?;
        let task = self.definitions.achiever(
            &goals.iter().map(|goal| goal.variable).collect(),
            span,
            self.report,
        );
        let call = task.map_or_else(
            || mistake(span),
            |task| Expr {
                kind: ExprKind::Call(task, Vec::new()),
                span,
            },
        );
        Some(ExprKind::Block(vec![
            Expr {
                kind: ExprKind::AdjustGoal(goals),
                span,
            },
            call,
        ]))
    }

    pub(super) fn task(&mut self, task: FunctionId) -> (Vec<Parameter>, Body) {
        let definitions = self.definitions;
        let (entry, flattened) = (definitions.function(task), definitions.flattened(task));
        self.inherit(task, entry.span);
        let parameters = self.task_parameters(task);

        // The nearest task that gives either clause decides.
        let success = definitions.task_clause(task, |text| {
            text.success
                .as_ref()
                .map(Ok)
                .or_else(|| text.achieves.as_ref().map(Err))
        });
        let success = self.clause(success, |this, success| match success {
            Ok(condition) => this.watched(condition),
            Err(paths) => {
                let span = paths
                    .iter()
                    .map(|path| path.span)
                    .reduce(Span::to)
                    .unwrap_or(entry.name.span);
                let kind = ExprKind::GoalMet(flattened.achieves.iter().copied().collect());
                Watched::Condition(Condition {
                    held: Vec::new(),
                    expr: Expr { kind, span },
                })
            }
        });
        let failure = self.clause(
            definitions.task_clause(task, |text| text.failure.as_ref()),
            Self::watched,
        );
        let timeout = self.clause(
            definitions.task_clause(task, |text| text.timeout.as_ref()),
            Self::expr,
        );
        let choose = self.clause(
            definitions.task_clause(task, |text| text.choose.as_ref()),
            |this, (name, cost)| (this.declare(name, Sort::Let, false), this.block(cost)),
        );
        let project = self.clause(
            definitions.task_clause(task, |text| text.project.as_ref()),
            |this, (runs, environment)| {
                (
                    this.expr(runs),
                    definitions.projected_in(this.home.module, environment.as_ref(), this.report),
                )
            },
        );
        let for_this_task = |&routine: &FunctionId| {
            let is_own = definitions.function(routine).task == Some(task);
            if is_own {
                routine
            } else {
                self.queue.number(Clause::All, routine, task)
            }
        };
        let routines = flattened.routines.iter().map(for_this_task).collect();
        (
            parameters,
            Body::Task(Box::new(Task {
                success,
                failure,
                timeout,
                choose,
                project,
                routines,
                extends: entry.parent,
            })),
        )
    }

    pub(super) fn declared_routine(&mut self, routine: FunctionId) -> (Vec<Parameter>, Body) {
        let entry = self.definitions.function(routine);
        // Without its task's parameters, the text would seem full of unknown names.
        let Some(task) = entry.task else {
            return (Vec::new(), Body::Plan(mistake(entry.span)));
        };
        self.inherit(routine, entry.span);
        (self.task_parameters(task), self.routine(routine, task))
    }

    pub(super) fn routine_part(&mut self, id: FunctionId, part: Part) -> (Function, Signature) {
        let Part {
            clause,
            routine,
            task,
        } = part;
        let definitions = self.definitions;
        let entry = definitions.function(routine);
        self.facts.side = Side::Robot;
        self.inherit(
            task,
            if entry.task == Some(task) {
                entry.span
            } else {
                Span::default()
            },
        );
        let parameters = self.task_parameters(task);
        let or_nil = |body: Option<Expr>| body.unwrap_or(nil(entry.span));
        let (word, kind, body) = match clause {
            Clause::All => ("copy", Callable::Routine, self.routine(routine, task)),
            Clause::When => {
                let when = self.clause(
                    definitions.routine_clause(routine, |text| text.when.as_ref()),
                    Self::expr,
                );
                (
                    "when",
                    Callable::Fn,
                    Body::Fn(ensured(or_nil(when), Type::Bool, "`when`".into())),
                )
            }
            Clause::Predict => {
                let fields = definitions.routine_clause(routine, |text| text.predict.as_deref());
                (
                    "predict",
                    Callable::Fn,
                    Body::Fn(or_nil(self.clause(fields, Self::predictions))),
                )
            }
            Clause::Do => (
                "do",
                Callable::Plan,
                Body::Plan(or_nil(self.do_block(routine))),
            ),
        };
        let task = definitions.function(task);
        let name = Name {
            key: format!("{} {word} for {}", entry.name.key, task.name.key),
            ..entry.name.clone()
        };
        let signature = Signature {
            kind,
            function: Some(id),
            ..Signature::clone(&task.signature)
        };
        (
            Function {
                name,
                parameters,
                result: Type::Any,
                states_result: false,
                body,
            },
            signature,
        )
    }

    fn routine(&mut self, original: FunctionId, task: FunctionId) -> Body {
        let definitions = self.definitions;
        let when = definitions.routine_clause(original, |text| text.when.as_ref());
        let when = when.map(|(giver, _)| self.queue.number(Clause::When, giver, task));
        let predict = definitions.routine_clause(original, |text| text.predict.as_ref());
        let predict = predict.map(|(giver, _)| self.queue.number(Clause::Predict, giver, task));
        let body = self.do_block(original).unwrap_or_else(|| {
            let Name { text, span, .. } = &definitions.function(original).name;
            if definitions.is_lineage_whole(original) {
                self.report.error(
                    *span,
                    format!("routine `{text}` has no `do` block"),
                    "write `do { … }` in it",
                );
            }
            mistake(*span)
        });
        Body::Routine(Routine {
            task,
            original,
            when,
            predict,
            body,
        })
    }

    fn do_block(&mut self, routine: FunctionId) -> Option<Expr> {
        let block = self
            .definitions
            .routine_clause(routine, |text| text.body.as_ref());
        self.inheriting.doing = block.map(|(giver, _)| giver);
        self.clause(block, Self::block)
    }

    fn predictions(&mut self, texts: &'a [(tree::Name, tree::Expr)]) -> Expr {
        let mut fields = self.fields(texts);
        for (name, value) in &mut fields {
            let ty = match name.as_str() {
                "time" => Ty::duration().declarable(),
                "success" => Type::Number,
                "routine" => {
                    let hint = "`choose` finds the candidate under that name: choose another";
                    self.report
                        .error(value.span, "a prediction cannot be called `routine`", hint);
                    continue;
                }
                _ => continue,
            };
            let number = match value.kind {
                ExprKind::Literal(Literal::Int(number)) => number as f64,
                ExprKind::Literal(Literal::Float(number, Dimension::NONE)) => number,
                _ => 0.0,
            };
            if name == "success" && !(0.0..=1.0).contains(&number) {
                self.report.error(
                    value.span,
                    "the predicted `success` is a probability",
                    "write a number from 0 to 1",
                );
            }
            *value = ensured(take(value), ty, format!("the predicted `{name}`"));
        }
        let span = texts
            .iter()
            .map(|(name, value)| name.span.to(value.span))
            .reduce(Span::to)
            .unwrap_or_default();
        Expr {
            kind: ExprKind::Record(fields),
            span,
        }
    }

    pub(super) fn super_call(&mut self, span: Span) -> Option<ExprKind> {
        let (Some(routine), Some((task, parameters))) =
            (self.inheriting.doing, &self.inheriting.task)
        else {
            self.report.error(
                span,
                "`super()` stands only in a routine's `do` block",
                "call a plan or task by its name",
            );
            return None;
        };
        let entry = self.definitions.function(routine);
        let inherited = entry.parent.and_then(|it| {
            self.definitions
                .routine_clause(it, |text| text.body.as_ref())
        });
        let Some((giver, _)) = inherited else {
            if self.definitions.is_lineage_whole(routine) {
                let title = format!(
                    "routine `{}` inherits no `do` block for `super()` to run",
                    entry.name.text
                );
                self.report.error(
                    span,
                    title,
                    "write `extends` and a routine's name before its `{`",
                );
            }
            return None;
        };
        self.used.extend(parameters);
        let arguments = parameters.iter().map(|&local| Expr {
            kind: ExprKind::Local(local),
            span,
        });
        Some(ExprKind::Call(
            self.queue.number(Clause::Do, giver, *task),
            arguments.enumerate().collect(),
        ))
    }

    /// From now on, a mistake outside `own` is said to be inherited by `heir`.
    fn inherit(&mut self, heir: FunctionId, own: Span) {
        self.facts.heir = Some(Heir {
            name: self.definitions.function(heir).name.text.clone(),
            own,
        });
        self.report.heir = self.facts.heir.clone();
    }

    fn task_parameters(&mut self, task: FunctionId) -> Vec<Parameter> {
        let definitions = self.definitions;
        let (entry, texts) = (
            definitions.function(task),
            definitions.task_parameters(task),
        );
        self.home = entry.home;
        let mut parameters = self.parameters(texts, &entry.signature.parameters);
        self.inheriting.parameters.extend(
            texts
                .iter()
                .zip(&parameters)
                .map(|(text, it)| (text.name.text.as_str(), it.local)),
        );
        for &(giver, text) in &definitions.flattened(task).defaulted {
            self.enter(giver, Some(text));
            self.inheriting.default_lacks = Some(false);
            let default = text.default.as_ref().map(|default| self.expr(default));
            let ty = self
                .annotation(text.ty.as_ref())
                .as_ref()
                .map_or(Ty::Any, Ty::from);
            if self.inheriting.default_lacks.take() == Some(false) {
                let parameter = self.parameter(&text.name, &ty, default);
                self.inheriting
                    .parameters
                    .insert(&text.name.text, parameter.local);
                parameters.push(parameter);
            }
        }
        self.inheriting.task = Some((
            task,
            parameters.iter().map(|parameter| parameter.local).collect(),
        ));
        parameters
    }

    /// Lowers a clause, if there is one, where the task or routine that gives it stands.
    fn clause<T, U>(
        &mut self,
        clause: Option<(FunctionId, T)>,
        lower: impl FnOnce(&mut Self, T) -> U,
    ) -> Option<U> {
        let (giver, text) = clause?;
        self.enter(giver, None);
        Some(lower(self, text))
    }

    /// Brings into scope what the text of a task or routine sees: its task's parameters, or those before one.
    fn enter(&mut self, giver: FunctionId, before: Option<&tree::Parameter>) {
        let entry = self.definitions.function(giver);
        let task = entry.task.unwrap_or(giver);
        (self.home, self.scope) = (entry.home, Scope::default());
        let texts = self.definitions.task_parameters(task).iter();
        for text in texts.take_while(|&text| before.is_none_or(|end| !std::ptr::eq(text, end))) {
            let name = text.name.text.as_str();
            let local = self.inheriting.parameters.get(name);
            self.scope.bind(
                Key::Value(name),
                local.map_or(Resolved::Lacking(task), |&local| Resolved::Local(local)),
            );
        }
    }

    /// Rejects the use of a parameter of `giver` that the heir lacks. A default that uses one is only left
    /// out.
    pub(super) fn lacking(&mut self, giver: FunctionId, name: &tree::Name) {
        if let Some(lacks) = &mut self.inheriting.default_lacks {
            *lacks = true;
        } else if let Some((task, _)) = self.inheriting.task {
            let (task, giver) = (
                &self.definitions.function(task).name.text,
                &self.definitions.function(giver).name.text,
            );
            let hint = format!("add it to `{task}`, or give it a default in `{giver}`");
            self.report.error(
                name.span,
                format!("task `{task}` has no parameter `{}`", name.text),
                hint,
            );
        }
    }
}
