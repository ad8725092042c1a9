//! Types and units, gradually.
//!
//! Definitions are visited after those that they use, so a chain of any length needs no recursion; within a
//! cycle of calls, a result that is not yet inferred is `Any`. Where a value meets a wanted type, it does not
//! fit (an error), fits, or may fit. The machine checks operators, conditions, fields and indexes by itself,
//! so only a declared type and a fluent's inferred one need an `Ensure` for the last case.
//!
//! Some types are believed but not enforced: that of a `var` without an annotation, and the result of a
//! generic function or a function value. They are good enough to reject a program, but not to leave out an
//! `Ensure`. Reading one counts as a doubt, and a type is certain if no doubt arose while it was inferred.

mod calls;
mod expectations;
mod expressions;
mod maps;
mod operators;
mod places;
mod symbols;
mod wanted_type;

use super::definitions::Definitions;
use super::draft::{Draft, Facts, Item, Local, Sort, take};
use super::graph;
use super::report::Report;
use super::signature::{Callable, Signature};
use super::ty::Ty;
use crate::program::*;
use crate::source::Span;
use std::rc::Rc;

#[derive(Clone, Default)]
struct Known {
    ty: Ty,
    is_certain: bool,
}

/// What is known of the definitions that have been visited.
struct Inferred {
    /// Of an event, the type of its values.
    globals: Vec<Known>,
    results: Vec<Known>,
}

/// Types one top-level definition.
struct Typer<'a> {
    definitions: &'a Definitions<'a>,
    signatures: &'a [Rc<Signature>],
    inferred: &'a Inferred,
    facts: &'a Facts,
    report: &'a mut Report,
    locals: Vec<Known>,
    doubts: usize,
    /// What the present function has returned so far.
    returned: Known,
    /// Whether the present loop has a `break`.
    has_break: bool,
}

impl Known {
    const NEVER: Known = Known::certain(Ty::Never);

    const fn certain(ty: Ty) -> Known {
        Known {
            ty,
            is_certain: true,
        }
    }

    /// Another type, which is as certain as this one.
    fn with(&self, ty: Ty) -> Known {
        Known {
            ty,
            is_certain: self.is_certain,
        }
    }

    fn join(&self, other: &Known) -> Known {
        Known {
            ty: self.ty.join(&other.ty),
            is_certain: self.is_certain && other.is_certain,
        }
    }
}

pub fn check(definitions: &Definitions, draft: &mut Draft, report: &mut Report) {
    let mut inferred = Inferred {
        globals: vec![Known::default(); draft.globals.len()],
        results: vec![Known::default(); draft.functions.len()],
    };
    let mut replaced_at = vec![None::<usize>; draft.globals.len()];
    for write in draft.facts.iter().flat_map(|facts| &facts.writes) {
        let shortest = &mut replaced_at[write.fluent.0 as usize];
        *shortest = Some(shortest.map_or(write.path_length, |it| it.min(write.path_length)));
    }
    for number in order(draft) {
        let (item, facts) = (draft.item(number), &draft.facts[number]);
        report.heir = facts.heir.clone();
        let mut typer = Typer {
            definitions,
            signatures: &draft.signatures,
            inferred: &inferred,
            facts,
            report,
            locals: vec![Known::default(); facts.locals.len()],
            doubts: 0,
            returned: Known::NEVER,
            has_break: false,
        };
        let known = match item {
            Item::Global(id) => {
                let Global {
                    name,
                    declaration,
                    states_type,
                } = &mut draft.globals[id.0 as usize];

                typer.declaration(
                    declaration,
                    &name.text,
                    *states_type,
                    replaced_at[id.0 as usize],
                )
            }
            Item::Function(id) => typer.function(&mut draft.functions[id.0 as usize]),
        };
        for (local, known) in facts.locals.iter().zip(&typer.locals) {
            local
                .span
                .inspect(|&span| definitions.surveyor.local(span, local.sort, &known.ty));
        }
        definitions
            .surveyor
            .definition(draft.name(number).span, &known.ty);
        match item {
            Item::Global(id) => inferred.globals[id.0 as usize] = known,
            Item::Function(id) => inferred.results[id.0 as usize] = known,
        }
    }
    report.heir = None;
}

/// Only what may wait can call a plan, so nothing else is put after one. No plan is then on a cycle with a
/// fluent, whose type is always known where it is written.
fn order(draft: &Draft) -> Vec<usize> {
    let may_wait = |number| match draft.item(number) {
        Item::Function(function) => draft.signatures[function.0 as usize].kind != Callable::Fn,
        Item::Global(_) => false,
    };
    let needs = |number| {
        draft
            .named_by(number)
            .filter(|&named| may_wait(number) || !may_wait(named))
            .collect()
    };
    graph::order(&(0..draft.facts.len()).map(needs).collect::<Vec<_>>())
}

impl Typer<'_> {
    /// Gives the type of the result.
    fn function(&mut self, function: &mut Function) -> Known {
        self.parameters(&mut function.parameters);
        match &mut function.body {
            Body::Fn(body) | Body::Plan(body) => return self.result_of(body),
            Body::Routine(routine) => _ = self.result_of(&mut routine.body),
            Body::Task(task) => self.task(task),
            Body::Machine {
                variables, states, ..
            } => {
                variables
                    .iter_mut()
                    .for_each(|variable| _ = self.known(variable));
                states.iter_mut().for_each(|state| self.state(state));
            }
            Body::Action { grace, .. } => grace.iter_mut().for_each(|period| self.grace(period)),
            Body::Host { .. } => {}
        }
        Known::default()
    }

    fn grace(&mut self, period: &mut Expr) {
        if matches!(period.kind, ExprKind::Literal(Literal::Float(seconds, _)) if seconds < 0.0) {
            self.report.error(
                period.span,
                "a grace period cannot be negative",
                "write `0 s` or more",
            );
        }
        self.ensure(period, &Ty::duration(), &"`grace`");
    }

    fn parameters(&mut self, parameters: &mut [Parameter]) {
        for Parameter {
            local, ty, default, ..
        } in parameters
        {
            if let Some(default) = default {
                self.known(default);
            }
            self.locals[local.0 as usize] = Known::certain(Ty::from(&*ty));
        }
    }

    fn result_of(&mut self, body: &mut Expr) -> Known {
        let outer = std::mem::replace(&mut self.returned, Known::NEVER);
        let last = self.known(body);
        std::mem::replace(&mut self.returned, outer).join(&last)
    }

    fn declaration(
        &mut self,
        declaration: &mut Declaration,
        name: &str,
        is_declared: bool,
        replaced_at: Option<usize>,
    ) -> Known {
        match declaration {
            Declaration::Const(value) => self.fixed_value(value),
            Declaration::Parameter {
                ty,
                is_stated,
                default,
            } => {
                let first = default.as_mut().map(|default| self.known(default));
                if let (false, Some(default), Some(first)) = (*is_stated, default, first) {
                    // A whole number stays one, since it may be a count.
                    let inferred = if let Ty::Int | Ty::Float = first.ty {
                        first.ty.clone()
                    } else {
                        first.ty.widen(Some(0))
                    };
                    *ty = inferred.declarable();
                    Self::ensure_unless_certain(
                        default,
                        &first,
                        &inferred,
                        &format_args!("`{name}`"),
                    );
                }
                Known::certain(Ty::from(&*ty))
            }
            Declaration::Fluent {
                role,
                ty,
                initial,
                stopping,
                ..
            } => {
                let first = self.known(initial);
                let known = if is_declared {
                    Ty::from(&*ty)
                } else {
                    let is_set_outside = *role == Role::Observable;
                    let widened =
                        first
                            .ty
                            .widen(if is_set_outside { Some(0) } else { replaced_at });
                    *ty = widened.declarable();
                    Self::ensure_unless_certain(
                        initial,
                        &first,
                        &widened,
                        &format_args!("`{name}`"),
                    );
                    widened
                };
                if *role == Role::Controllable && *stopping == Stopping::Plain && ty.holds_motion()
                {
                    *stopping = Stopping::Motor;
                }
                Known::certain(known)
            }
            Declaration::Derived(condition) => {
                self.held(&mut condition.held);
                self.known(&mut condition.expr)
            }
            Declaration::Invariant(condition) => {
                self.invariant(condition);
                Known::certain(Ty::Bool)
            }
            Declaration::Event(ty) => Known::certain(Ty::from(&*ty)),
            Declaration::Resource(holders) => {
                self.expect(holders, &Ty::Int, &"the number of holders");
                if let ExprKind::Literal(Literal::Int(..=0)) = holders.kind {
                    self.report.error(
                        holders.span,
                        format!("nobody could ever hold `{name}`"),
                        "write 1 or more",
                    );
                }
                Known::default()
            }
            Declaration::Branch => Known::certain(Ty::Symbol),
        }
    }

    fn node(&self, node: Node) -> Known {
        match node {
            Node::Global(global) => self.inferred.globals[global.0 as usize].clone(),
            Node::Local(local) => self.locals[local.0 as usize].clone(),
        }
    }

    fn name_of(&self, node: Node) -> String {
        match node {
            Node::Global(global) => self.definitions.global(global).name.text.clone(),
            Node::Local(local) => self.facts.local(local).name.clone(),
        }
    }

    /// Rejects a variable in the place of an event or a resource, if it cannot hold one.
    fn check_handle(&mut self, node: Node, wanted: Sort, span: Span) {
        if let Node::Local(local) = node
            && let Local { name, sort, .. } = self.facts.local(local)
            && sort.is_variable()
            && !matches!(self.node(node).ty, Ty::Any)
        {
            let keyword = if wanted == Sort::Event {
                "event"
            } else {
                "resource"
            };
            let title = format!("`{name}` is {}, not {}", sort.noun(), wanted.noun());
            self.report.error(
                span,
                title,
                format!("name something that is declared with `{keyword}`"),
            );
        }
    }

    fn invariant(&mut self, Condition { held, expr }: &mut Condition) {
        self.held(held);
        self.condition(expr);
    }

    fn held(&mut self, held: &mut [Held]) {
        for Held {
            local,
            subject,
            duration,
        } in held
        {
            if let HeldSubject::Condition(condition) = subject {
                self.condition(condition);
            }
            let form = &self.facts.local(*local).name;
            self.expect(
                duration,
                &Ty::duration(),
                &format_args!("the duration of `{form}`"),
            );
            self.locals[local.0 as usize] = Known::certain(Ty::Bool);
        }
    }

    /// Gives the type of the value that the watcher gets.
    fn watched(&mut self, watched: &mut Watched) -> Known {
        match watched {
            Watched::Condition(Condition { held, expr }) => {
                self.held(held);
                self.condition(expr);
                Known::default()
            }
            Watched::Changed(Condition { held, expr }) => {
                self.held(held);
                self.known(expr)
            }
            Watched::Event(node, _) | Watched::Sampled(node, _) => self.node(*node),
            Watched::Given(Condition { expr, .. }) => {
                if !matches!(self.known(expr).ty, Ty::Any) {
                    *watched = Watched::Condition(Condition {
                        held: Vec::new(),
                        expr: take(expr),
                    });
                    return self.watched(watched);
                }
                Known::default()
            }
        }
    }

    fn task(&mut self, task: &mut Task) {
        for watched in [&mut task.success, &mut task.failure].into_iter().flatten() {
            self.watched(watched);
        }
        if let Some(timeout) = &mut task.timeout {
            self.expect(timeout, &Ty::duration(), &"`timeout`");
        }
        if let Some((runs, _)) = &mut task.project {
            if let ExprKind::Literal(Literal::Int(..=0)) = runs.kind {
                self.report.error(
                    runs.span,
                    "a routine must be projected at least once",
                    "write 1 or more",
                );
            }
            self.ensure(runs, &Ty::Int, &"the number after `project`");
        }
        if let Some((candidate, cost)) = &mut task.choose {
            self.locals[candidate.0 as usize].ty = calls::prediction();
            self.expect(cost, &Ty::optional(Ty::Quantity), &"the cost in `choose`");
        }
    }

    fn state(&mut self, state: &mut State) {
        let value = state
            .body
            .as_mut()
            .map(|body| self.known(body))
            .unwrap_or_default();
        for Transition {
            trigger,
            pattern,
            guard,
            block,
            span,
            ..
        } in &mut state.transitions
        {
            let subject = match trigger {
                Trigger::Watched(watched) => self.watched(watched),
                Trigger::Done => value.clone(),
                Trigger::Failed(_) => caught(),
                Trigger::After(duration) => self.expect(duration, &Ty::duration(), &"`after`"),
            };
            if let Some(pattern) = pattern {
                self.check_symbols(pattern, &subject.ty, *span);
                self.bind(pattern, &subject, None);
            }
            if let Some(guard) = guard {
                self.condition(guard);
            }
            if let Some(block) = block {
                self.known(block);
            }
        }
    }

    fn goal(&mut self, goal: &mut Goal) {
        let variable = Node::Global(goal.variable);
        let (name, known) = (self.name_of(variable), self.node(variable));
        let ty = match known.ty.present() {
            Ty::Int | Ty::Float => Ty::Number,
            ty => ty.clone(),
        };
        let is_equation = matches!(goal.comparison, Comparison::Equal | Comparison::NotEqual);
        let is_number = ty.is_numeric() || matches!(ty, Ty::Any);
        if (goal.tolerance.is_some() && !is_number) || (!is_equation && !operators::has_order(&ty))
        {
            let title = format!(
                "`{name}` is {}, so a goal can only say what it equals",
                ty.describe()
            );
            self.report.error(
                goal.target.span,
                title,
                "write `=` or `!=`, without a tolerance",
            );
            return;
        }
        let may_be_nil =
            matches!(known.ty, Ty::Optional(_)) && is_equation && goal.tolerance.is_none();
        let target = &if may_be_nil {
            Ty::optional(ty.clone())
        } else {
            ty.clone()
        };
        let values = [
            Some((&mut goal.target, target, "goal")),
            goal.tolerance.as_mut().map(|it| (it, &ty, "tolerance")),
        ];
        for (value, ty, noun) in values.into_iter().flatten() {
            let what = format_args!("the {noun} for `{name}`");
            if known.is_certain {
                self.ensure(value, ty, &what)
            } else {
                self.expect(value, ty, &what)
            };
        }
    }
}

/// The failure or error that a handler has caught.
fn caught() -> Known {
    let failures = || Ty::list(Ty::Any);
    let fields = [
        ("kind", Ty::Symbol),
        ("detail", Ty::Any),
        ("causes", failures()),
        ("also", failures()),
    ];
    Known {
        ty: Ty::record(fields, false),
        is_certain: false,
    }
}

/// The result of a `project` whose block gives `value`.
fn projected(value: Ty) -> Known {
    let outcomes = ["succeeded", "failed"].map(String::from);
    let fields = [
        ("outcome", Ty::OneOf(outcomes.into())),
        ("value", Ty::optional(value)),
        ("failure", Ty::optional(caught().ty)),
        ("time", Ty::duration()),
    ];
    Known {
        ty: Ty::record(fields, false).bounded(),
        is_certain: false,
    }
}
