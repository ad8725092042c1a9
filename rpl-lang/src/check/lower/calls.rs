//! Calls: of definitions, of values, and of the intrinsics, which no module defines.

use super::Lowerer;
use super::names::Resolved;
use crate::check::definitions::Space;
use crate::check::draft::{Item, Sort, nil};
use crate::check::signature::{Callable, count_arguments};
use crate::program::{BuiltIn, Expr, ExprKind, GlobalId, HeldSubject, Node, Parameter};
use crate::source::Span;
use crate::syntax::tree::{self, Argument};
use crate::types::Type;

/// A function, or a form that is written like a call.
pub struct Intrinsic {
    pub name: &'static str,
    pub meaning: Meaning,
    /// What it must be given.
    parameters: &'static [&'static str],
    takes_more: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Meaning {
    Function(BuiltIn),
    Status,
    Running,
    Changed,
    Sampled,
    HeldFor,
    Stale,
    Past,
    Goal,
    GoalMet,
    Super,
    WantedType,
}

const fn exactly(
    name: &'static str,
    parameters: &'static [&'static str],
    meaning: Meaning,
) -> Intrinsic {
    Intrinsic {
        name,
        meaning,
        parameters,
        takes_more: false,
    }
}

const fn at_least(
    name: &'static str,
    parameters: &'static [&'static str],
    meaning: Meaning,
) -> Intrinsic {
    Intrinsic {
        name,
        meaning,
        parameters,
        takes_more: true,
    }
}

pub static INTRINSICS: [Intrinsic; 20] = [
    at_least("print", &[], Meaning::Function(BuiltIn::Print)),
    exactly("now", &[], Meaning::Function(BuiltIn::Now)),
    exactly("random", &[], Meaning::Function(BuiltIn::Random)),
    exactly("branch-path", &[], Meaning::Function(BuiltIn::BranchPath)),
    exactly(
        "append",
        &["list", "item"],
        Meaning::Function(BuiltIn::Append),
    ),
    exactly("routines", &["task"], Meaning::Function(BuiltIn::Routines)),
    at_least(
        "applicable",
        &["routine"],
        Meaning::Function(BuiltIn::Applicable),
    ),
    at_least(
        "prediction",
        &["routine"],
        Meaning::Function(BuiltIn::Prediction),
    ),
    exactly(
        "track-record",
        &["routine"],
        Meaning::Function(BuiltIn::TrackRecord),
    ),
    exactly("status", &["branch"], Meaning::Status),
    exactly("running", &["action"], Meaning::Running),
    exactly("changed", &["fluent"], Meaning::Changed),
    exactly("sampled", &["fluent"], Meaning::Sampled),
    exactly("held-for", &["condition", "duration"], Meaning::HeldFor),
    exactly("stale", &["fluent", "duration"], Meaning::Stale),
    exactly("past", &["variable", "samples"], Meaning::Past),
    exactly("goal", &["variable"], Meaning::Goal),
    at_least("goal-met", &["variable"], Meaning::GoalMet),
    exactly("super", &[], Meaning::Super),
    exactly("wanted-type", &[], Meaning::WantedType),
];

impl Intrinsic {
    fn usage(&self) -> String {
        let parameters = self
            .parameters
            .iter()
            .copied()
            .chain(self.takes_more.then_some("…"));
        format!(
            "write `{}({})`",
            self.name,
            parameters.collect::<Vec<_>>().join(", ")
        )
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn call(
        &mut self,
        callee: &'a tree::Expr,
        arguments: &'a [Argument],
        span: Span,
    ) -> Option<ExprKind> {
        let path = self.spelled(callee);
        let found = path.and_then(|path| self.find(Space::Value, path));
        if let Some(Resolved::Intrinsic(intrinsic)) = found {
            return self.intrinsic_call(intrinsic, arguments, span);
        }
        self.facts.makes_calls |= !self.frame.is_function_value;
        let callee = self.boxed(callee);
        let values: Vec<Expr> = arguments
            .iter()
            .map(|argument| self.passed(&argument.value))
            .collect();
        if let Some([_, late]) = arguments
            .windows(2)
            .find(|pair| pair[0].name.is_some() && pair[1].name.is_none())
        {
            self.report.error(
                late.value.span,
                "a positional argument follows a named one",
                "put it first, or name it",
            );
            return None;
        }
        if let (Some(path), Some(Resolved::Item(Item::Function(function)))) = (path, found) {
            let written = arguments.iter().map(|Argument { name, value }| {
                (
                    name.as_ref().map(|name| name.text.as_str()),
                    name.as_ref().map_or(value.span, |name| name.span),
                )
            });
            let signature = &self.definitions.function(function).signature;
            let positions = signature.positions(
                &path.name.text,
                &written.collect::<Vec<_>>(),
                span,
                self.report,
            )?;
            return Some(ExprKind::Call(
                function,
                positions.into_iter().zip(values).collect(),
            ));
        }
        self.report.distinct(
            "argument",
            arguments
                .iter()
                .filter_map(|argument| argument.name.as_ref()),
        );
        let names = arguments
            .iter()
            .map(|argument| argument.name.as_ref().map(|name| name.text.clone()));
        Some(ExprKind::CallValue {
            callee,
            arguments: names.zip(values).collect(),
            may_wait: true,
        })
    }

    /// The arguments, if an intrinsic takes them.
    pub(super) fn intrinsic_arguments(
        &mut self,
        intrinsic: &Intrinsic,
        arguments: &'a [Argument],
        span: Span,
    ) -> Option<Vec<&'a tree::Expr>> {
        let Intrinsic {
            name,
            parameters,
            takes_more,
            ..
        } = *intrinsic;
        if let Some(named) = arguments.iter().find_map(|argument| argument.name.as_ref()) {
            self.report.error(
                named.span,
                format!("`{name}` takes no named arguments"),
                intrinsic.usage(),
            );
            return None;
        }
        if arguments.len() < parameters.len() || (arguments.len() > parameters.len() && !takes_more)
        {
            let (bound, count) = (
                if takes_more { "at least " } else { "" },
                count_arguments(parameters.len()),
            );
            let title = format!(
                "`{name}` takes {bound}{count}, but gets {}",
                arguments.len()
            );
            self.report.error(span, title, intrinsic.usage());
            return None;
        }
        Some(arguments.iter().map(|argument| &argument.value).collect())
    }

    fn intrinsic_call(
        &mut self,
        intrinsic: &Intrinsic,
        arguments: &'a [Argument],
        span: Span,
    ) -> Option<ExprKind> {
        let arguments = self.intrinsic_arguments(intrinsic, arguments, span)?;
        match (intrinsic.meaning, &arguments[..]) {
            (Meaning::Function(function), _) => Some(self.built_in(function, &arguments)),
            (
                Meaning::Status,
                [
                    tree::Expr {
                        kind: tree::ExprKind::Name(name),
                        ..
                    },
                ],
            ) => Some(ExprKind::Read(Node::Local(self.resolve_branch(name)?))),
            (Meaning::HeldFor, [condition, duration]) => {
                self.held("held-for", duration, span, |this| {
                    Some(HeldSubject::Condition(this.expr(condition)))
                })
            }
            (Meaning::Stale, [fluent, duration]) => self.held("stale", duration, span, |this| {
                Some(HeldSubject::Stale(
                    this.written_fluent("stale", fluent)?,
                    fluent.span,
                ))
            }),
            (Meaning::Running, [action]) => self.running(action),
            (Meaning::Past, [variable, back]) => self.past(variable, back),
            (Meaning::Goal, [variable]) => Some(ExprKind::Goal(self.goal_variable(variable)?)),
            (Meaning::GoalMet, _) => {
                let variables: Vec<_> = arguments
                    .iter()
                    .map(|variable| self.goal_variable(variable))
                    .collect();
                Some(ExprKind::GoalMet(
                    variables.into_iter().collect::<Option<_>>()?,
                ))
            }
            (Meaning::Super, _) => self.super_call(span),
            // This is for a call whose type is not stated. Typing gives the others an argument.
            (Meaning::WantedType, _) => Some(nil(span).kind),
            (Meaning::Changed | Meaning::Sampled, _) => {
                let hint = "watch it alone, after `wait-for`, `whenever` or `on`";
                let title = format!(
                    "`{}(…)` is an event, and has no value to read",
                    intrinsic.name
                );
                Some(self.reject(span, title, hint).kind)
            }
            _ => Some(
                self.reject(
                    span,
                    format!("`{}` takes a name", intrinsic.name),
                    intrinsic.usage(),
                )
                .kind,
            ),
        }
    }

    fn built_in(&mut self, function: BuiltIn, arguments: &[&'a tree::Expr]) -> ExprKind {
        let runs_clause = matches!(function, BuiltIn::Applicable | BuiltIn::Prediction);
        self.facts.makes_calls |= runs_clause && !self.frame.is_function_value;
        let takes_routine = runs_clause || function == BuiltIn::TrackRecord;
        let value = |(position, &argument): (usize, &&'a tree::Expr)| match self.spelled(argument) {
            Some(path) if takes_routine && position == 0 => {
                self.named(Space::Routine, path, argument.span)
            }
            _ => self.expr(argument),
        };
        ExprKind::BuiltIn(function, arguments.iter().enumerate().map(value).collect())
    }

    /// A function value that calls a built-in function with the arguments that it needs, and `print` with
    /// one.
    pub(super) fn intrinsic_value(&mut self, intrinsic: &Intrinsic, span: Span) -> Expr {
        let Meaning::Function(function) = intrinsic.meaning else {
            return self.reject(
                span,
                format!("`{}` is not a value", intrinsic.name),
                intrinsic.usage(),
            );
        };
        let names = if function == BuiltIn::Print {
            &["value"]
        } else {
            intrinsic.parameters
        };
        let parameter = |&name: &&str| {
            let local = self.new_local(name, Sort::Parameter, true);
            Parameter {
                name: name.into(),
                local,
                ty: Type::Any,
                default: None,
            }
        };
        let parameters: Vec<Parameter> = names.iter().map(parameter).collect();
        let arguments = parameters
            .iter()
            .map(|it| Expr {
                kind: ExprKind::Local(it.local),
                span,
            })
            .collect();
        let body = Expr {
            kind: ExprKind::BuiltIn(function, arguments),
            span,
        };
        Expr {
            kind: ExprKind::Lambda(parameters, Box::new(body)),
            span,
        }
    }

    fn running(&mut self, action: &'a tree::Expr) -> Option<ExprKind> {
        let mut noun = "no name";
        if let Some(path) = self.spelled(action) {
            // To ask about an action is not to use it, so a derived fluent does not come to depend on the action.
            let references = self.facts.references.len();
            let resolved = self.resolve(Space::Value, path)?;
            self.facts.references.truncate(references);
            if let Resolved::Item(Item::Function(function)) = resolved
                && self.definitions.function(function).signature.kind == Callable::Action
            {
                return Some(ExprKind::Running(function));
            }
            noun = self.noun(resolved);
        }
        let title = format!("`running` takes the name of an action, but this is {noun}");
        self.report.error(
            action.span,
            title,
            "write `running(drive)`; for a named branch, read `status(name)`",
        );
        None
    }

    fn past(&mut self, variable: &'a tree::Expr, back: &'a tree::Expr) -> Option<ExprKind> {
        let back = self.boxed(back);
        let resolved = match self.spelled(variable) {
            Some(path) => Some(self.resolve(Space::Value, path)?),
            None => None,
        };
        if let Some((Sort::Fluent(_) | Sort::Derived, of)) =
            resolved.and_then(|resolved| self.node(resolved))
        {
            return Some(ExprKind::Past {
                of,
                components: Vec::new(),
                back,
            });
        }
        let hint = "name the value with `derived`, or take a field afterwards: `past(pose, 1).x`";
        self.report.error(
            variable.span,
            "`past` takes the name of a fluent or a derived fluent",
            hint,
        );
        None
    }

    fn goal_variable(&mut self, variable: &'a tree::Expr) -> Option<GlobalId> {
        let Some(path) = self.spelled(variable) else {
            let title = "a goal is about a whole state variable, given by its name";
            self.report.error(
                variable.span,
                title,
                "name this value with a top-level `derived`",
            );
            return None;
        };
        self.state_variable(path)
    }
}
