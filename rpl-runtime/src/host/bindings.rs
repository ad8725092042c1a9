//! Matching what the host offers with what the program declares.

use super::closures::Shape;
use super::handles::{Request, UNDECLARED, Use};
use super::input::Declared;
use super::{Named, Setup};
use crate::compile::Bound;
use crate::fault::Fault;
use crate::image::Native;
use crate::value::Value;
use rpl_lang::program::{Body, Function, Name, Program};
use rpl_lang::types::Type;
use rpl_lang::units::Dimension;
use rpl_lang::{Diagnostic, Severity, Warning};
use std::path::Path;
use std::sync::Arc;

/// Who carries out each function of a program.
#[derive(Default)]
pub(super) struct Bindings {
    pub bound: Vec<Bound>,
    /// For each function that is an action with a closure, its position among the performers.
    pub performers: Vec<Option<usize>>,
    /// What nobody carries out.
    pub unbound: Vec<Diagnostic>,
    pub mismatches: Vec<Diagnostic>,
}

/// A name after that of its module, by which a host tells equal names apart.
pub(super) fn qualified(program: &Program, name: &Name) -> String {
    let module = match program.sources.get(name.span.source) {
        Some(source) if source.library => source.name.rsplit('.').next(),
        Some(source) => Path::new(&source.name).file_stem().and_then(|stem| stem.to_str()),
        None => None,
    };
    format!("{}.{}", module.unwrap_or_default(), name.text)
}

/// Whether values like `example` can stand for the declared type: on their way to the plan, or from it.
fn suits(example: &Value, ty: &Type, to_plan: bool) -> bool {
    match (example, ty) {
        (_, Type::Any) | (Value::Nil, Type::Optional(_)) => true,
        (_, Type::Optional(inner)) => suits(example, inner, to_plan),
        (Value::List(list), Type::List(item)) => list.iter().all(|example| suits(example, item, to_plan)),
        (Value::Record(record), Type::Record(fields)) if to_plan => {
            fields.iter().all(|(name, ty)| record.get(name).is_some_and(|example| suits(example, ty, true)))
        }
        (Value::Record(record), Type::Record(fields)) => record.iter().all(|(name, example)| {
            fields.iter().any(|(declared, ty)| **declared == **name && suits(example, ty, false))
        }),
        (Value::Int(_), Type::Float | Type::Unit(..)) => to_plan,
        (Value::Float(_, Dimension::NONE), Type::Int) => !to_plan,
        (Value::Float(_, dimension), Type::Unit(unit, _)) => {
            [Dimension::NONE, unit.dimension].contains(dimension)
        }
        (Value::Bool(_), Type::Bool)
        | (Value::Int(_), Type::Int | Type::Number | Type::Quantity)
        | (Value::Float(_, Dimension::NONE), Type::Float | Type::Number)
        | (Value::Float(..), Type::Quantity)
        | (Value::Text(_) | Value::Symbol(_), Type::Text | Type::Symbol) => true,
        _ => false,
    }
}

fn kind_of(example: &Value) -> String {
    match example {
        Value::Nil => "nothing".to_owned(),
        Value::Bool(_) => "a bool".to_owned(),
        Value::Int(_) => "an integer".to_owned(),
        Value::Float(_, Dimension::NONE) => "a float".to_owned(),
        Value::Text(_) => "a string".to_owned(),
        Value::List(list) => {
            list.first().map_or("a list".to_owned(), |item| format!("a list, each item {}", kind_of(item)))
        }
        other => format!("values like {other:?}"),
    }
}

/// What is wrong with giving `example` for a `ty`.
fn giving(what: &str, example: Option<&Value>, ty: &Type) -> Option<String> {
    let example = example.filter(|example| !suits(example, ty, true))?;
    Some(format!("{what} is declared as {ty}, but the host gives {}", kind_of(example)))
}

/// What is wrong with taking a `ty` as `example`.
fn taking(what: &str, example: Option<&Value>, takes_nil: bool, ty: &Type) -> Option<String> {
    let nil_refused = matches!(ty, Type::Optional(_)) && !takes_nil;
    let example = example.filter(|example| nil_refused || !suits(example, ty, false))?;
    Some(format!("{what} is declared as {ty}, but the host takes {}", kind_of(example)))
}

fn shape_mismatches(function: &Function, shape: &Shape) -> Vec<Diagnostic> {
    let (name, declared) = (&function.name.text, function.parameters.len());
    let mut problems = Vec::new();
    if shape.arity.contains(&declared) {
        problems.extend(function.parameters.iter().zip(&shape.parameters).filter_map(
            |(parameter, (example, nil))| {
                taking(&format!("`{}` of `{name}`", parameter.name), example.as_ref(), *nil, &parameter.ty)
            },
        ));
    } else {
        let taken = declared.min(*shape.arity.end()).max(*shape.arity.start());
        let plural = if declared == 1 { "" } else { "s" };
        problems
            .push(format!("`{name}` has {declared} parameter{plural}, but the host's closure takes {taken}"));
    }
    problems.extend(giving(&format!("the result of `{name}`"), shape.result.as_ref(), &function.result));
    problems.into_iter().map(|problem| Diagnostic::error(function.name.span, problem)).collect()
}

/// Finds bindings by name, and remembers which have been asked for.
struct Offer<'a, T> {
    all: &'a [Named<T>],
    used: Vec<bool>,
    /// The names that were looked for.
    declared: Vec<&'a str>,
}

impl<'a, T> Offer<'a, T> {
    fn new(all: &'a [Named<T>]) -> Self {
        Offer { all, used: vec![false; all.len()], declared: Vec::new() }
    }

    /// The last one with the function's name. It is checked against the declaration.
    fn find(
        &mut self,
        program: &Program,
        function: &'a Function,
        mismatches: &mut Vec<Diagnostic>,
    ) -> Option<&'a T> {
        let (name, mut found) = (&function.name, None);
        self.declared.push(&name.text);
        for (named, used) in self.all.iter().zip(&mut self.used) {
            if named.name == name.text
                || named.name.ends_with(&name.text) && named.name == qualified(program, name)
            {
                (found, *used) = (Some(named), true);
            }
        }
        mismatches.extend(shape_mismatches(function, &found?.shape));
        Some(&found?.binding)
    }

    fn unused(&self, what: &str) -> impl Iterator<Item = Diagnostic> {
        self.all.iter().zip(&self.used).filter(|(_, used)| !**used).map(move |(Named { name, .. }, _)| {
            let error = Diagnostic::new(
                Severity::Error,
                format!("the host binds `{name}`, which is not declared as {what}"),
            );
            match rpl_lang::nearest(name, self.declared.iter().copied()) {
                Some(nearest) => error.hint(format!("did you mean `{nearest}`?")),
                None => error,
            }
        })
    }
}

impl Setup {
    pub(super) fn bind(&self, program: &Program) -> Bindings {
        let mut bindings = Bindings::default();
        let (mut functions, mut actions) = (Offer::new(&self.functions), Offer::new(&self.actions));
        let mut modules: Vec<_> = (program.sources.iter())
            .map(|source| self.modules.iter().find(|module| source.library && module.name == source.name))
            .map(|module| module.map(|module| Offer::new(&module.functions)))
            .collect();
        let source_name = |source| program.sources.get(source).map_or("", |source| &source.name);
        for function in &program.functions {
            let Bindings { unbound, mismatches, .. } = &mut bindings;
            let (name, mut performer) = (&function.name, None);
            let bound = match function.body {
                Body::Host { pure } => {
                    let module = source_name(name.span.source);
                    let own = modules.get_mut(name.span.source as usize).and_then(Option::as_mut);
                    let native = own.and_then(|own| own.find(program, function, mismatches));
                    let native = native.or_else(|| functions.find(program, function, mismatches)).cloned();
                    let native = native.or_else(|| self.files.function(module, &name.text, source_name(0)));
                    let is_standard = pure && module.starts_with("std.") && native.is_some();
                    let native =
                        if is_standard { native } else { self.through_journal(&name.text, pure, native) };
                    Bound::Function(native.unwrap_or_else(|| {
                        let title = format!("no host binds `{}`", name.text);
                        let hint = "give it a body and drop `host`, or run the plan in its host";
                        unbound
                            .push(Diagnostic::named(Warning::UnboundFunction, name.span, &title).hint(hint));
                        Arc::new(move |_| Err(Fault::error(&title)))
                    }))
                }
                Body::Action { model, .. } => {
                    performer = actions.find(program, function, mismatches).copied();
                    let was_bound =
                        self.recorded.as_ref().is_some_and(|recorded| recorded.binds(program, name));
                    let is_bound = performer.is_some() || self.remote || was_bound;
                    if !is_bound && model.is_none() {
                        let title = format!("action `{}` is neither bound by a host nor modelled", name.text);
                        unbound.push(
                            Diagnostic::named(Warning::UnboundAction, name.span, title)
                                .hint("say how to simulate it: `model { … }`"),
                        );
                    }
                    if is_bound { Bound::Action } else { Bound::Nobody }
                }
                _ => Bound::Nobody,
            };
            bindings.bound.push(bound);
            bindings.performers.push(performer);
        }
        // A recorded module may be older than the closures that it is given.
        for module in modules.iter().flatten().filter(|_| self.recorded.is_none()) {
            bindings.mismatches.extend(module.unused("a `host fn`"));
        }
        if !self.lenient {
            bindings.mismatches.extend(functions.unused("a `host fn`").chain(actions.unused("an action")));
        }
        bindings
    }

    /// A recording holds the answers of every host function but the standard library's pure ones.
    fn through_journal(&self, name: &str, pure: bool, native: Option<Native>) -> Option<Native> {
        match (&self.recorded, &self.journal) {
            (Some(recorded), _) => Some(recorded.function(name, pure)),
            (None, Some(journal)) => native.map(|native| journal.noting(name, native)),
            (None, None) => native,
        }
    }

    /// The slot of each handle, or what is wrong with them.
    pub(super) fn resolve(&self, declared: &Declared) -> Result<Vec<u32>, Vec<Diagnostic>> {
        let (mut slots, mut mismatches) = (Vec::new(), Vec::new());
        for Request { name, purpose, example, takes_nil } in &self.handles.requests {
            match declared.find(name, *purpose) {
                Err(_) if self.lenient => slots.push(UNDECLARED),
                Err(problem) => {
                    mismatches.push(Diagnostic::new(Severity::Error, format!("the host's handle: {problem}")))
                }
                Ok(slot) => {
                    let global = &declared.globals[slot as usize];
                    let problem = match purpose {
                        Use::Controllable => taking(&global.quoted, example.as_ref(), *takes_nil, &global.ty),
                        Use::Observable | Use::Event => giving(&global.quoted, example.as_ref(), &global.ty),
                    };
                    mismatches.extend(problem.map(|problem| Diagnostic::error(global.span, problem)));
                    slots.push(slot);
                }
            }
        }
        if mismatches.is_empty() { Ok(slots) } else { Err(mismatches) }
    }
}
