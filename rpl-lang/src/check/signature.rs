//! What a caller needs to know, and how a call's arguments find their parameters.

use super::report::{Report, joined};
use super::ty::Ty;
use crate::program::FunctionId;
use crate::source::Span;
use std::collections::HashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Callable {
    /// Also a `host fn` and a function value.
    Fn,
    Plan,
    Action,
    Task,
    Routine,
    Machine,
}

#[derive(Clone, Debug)]
pub struct Signature {
    pub kind: Callable,
    /// None for a function value.
    pub function: Option<FunctionId>,
    pub type_variables: usize,
    pub parameters: Vec<Formal>,
    /// None if it is to be inferred.
    pub result: Option<Ty>,
}

/// A parameter as callers see it.
#[derive(Clone, Debug)]
pub struct Formal {
    pub name: String,
    pub ty: Ty,
    pub has_default: bool,
    /// Its default is `wanted-type()`.
    pub takes_wanted_type: bool,
}

impl Callable {
    pub fn noun(self) -> &'static str {
        match self {
            Callable::Fn => "a function",
            Callable::Plan => "a plan",
            Callable::Action => "an action",
            Callable::Task => "a control task",
            Callable::Routine => "a control routine",
            Callable::Machine => "a machine",
        }
    }
}

impl Signature {
    pub fn new(kind: Callable, function: Option<FunctionId>) -> Signature {
        Signature {
            kind,
            function,
            type_variables: 0,
            parameters: Vec::new(),
            result: None,
        }
    }

    /// The first parameter for which a call must give an argument.
    pub fn first_required(&self) -> Option<&str> {
        self.parameters
            .iter()
            .find(|formal| !formal.has_default)
            .map(|formal| formal.name.as_str())
    }

    /// The position of each argument's parameter, unless the call is wrong. Positional arguments come first.
    pub fn positions(
        &self,
        callee: &str,
        arguments: &[(Option<&str>, Span)],
        call: Span,
        report: &mut Report,
    ) -> Option<Vec<usize>> {
        let names = || self.parameters.iter().map(|formal| formal.name.as_str());
        let usage = || {
            format!(
                "write `{callee}({})`",
                names().collect::<Vec<_>>().join(", ")
            )
        };
        let has_names = arguments.iter().any(|(name, _)| name.is_some());
        let by_name: HashMap<&str, usize> = if has_names {
            names().zip(0..).collect()
        } else {
            HashMap::new()
        };
        let mut is_given = vec![false; self.parameters.len()];
        let mut positions = Vec::with_capacity(arguments.len());
        for (index, &(name, span)) in arguments.iter().enumerate() {
            let position = name.map_or(Some(index), |name| by_name.get(name).copied());
            let Some(position) = position.filter(|&position| position < is_given.len()) else {
                if let Some(name) = name {
                    let hint = report.suggest(name, names()).unwrap_or_else(usage);
                    report.error(span, format!("`{callee}` has no parameter `{name}`"), hint);
                } else {
                    let (most, given) = (count_arguments(is_given.len()), arguments.len());
                    report.error(
                        span,
                        format!("`{callee}` takes {most}, but gets {given}"),
                        usage(),
                    );
                }
                return None;
            };
            if std::mem::replace(&mut is_given[position], true) {
                let title = format!(
                    "argument `{}` is given twice",
                    self.parameters[position].name
                );
                report.error(span, title, "remove one of them");
                return None;
            }
            positions.push(position);
        }
        let missing = self
            .parameters
            .iter()
            .zip(is_given)
            .filter(|(formal, given)| !given && !formal.has_default);
        let missing: Vec<&str> = missing.map(|(formal, _)| formal.name.as_str()).collect();
        if !missing.is_empty() {
            report.error(
                call,
                format!(
                    "`{callee}` needs an argument for {}",
                    joined(&missing, ", ")
                ),
                usage(),
            );
            return None;
        }
        Some(positions)
    }
}

pub fn count_arguments(count: usize) -> String {
    match count {
        0 => "no arguments".into(),
        1 => "1 argument".into(),
        _ => format!("{count} arguments"),
    }
}
