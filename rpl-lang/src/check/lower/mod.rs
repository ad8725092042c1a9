//! From the syntax tree to the draft of the program: names are resolved, and nothing is known of types.
//!
//! Every declared type becomes an `Ensure`, which typing later rejects, removes or leaves. Every call of a
//! value may wait and no `whenever` suspends, until later passes know better. Where a mistake has been
//! reported, [`mistake`] stands in, about which no later pass finds anything to say.
//!
//! Inherited text is lowered again for each heir. That makes functions which no definition declares; they get
//! the numbers after the declared ones, and wait in a queue.

mod calls;
mod expressions;
mod forms;
mod machines;
mod names;
mod patterns;
mod statements;
mod tasks;
mod watching;

use super::definitions::{Declared, Definitions, FunctionText, Home, TypeVariables};
use super::draft::{Draft, Facts, Side, Sort, nil};
use super::report::Report;
use super::signature::Formal;
use super::ty::Ty;
use crate::program::*;
use crate::source::Span;
use crate::syntax::tree::{self, FunctionKind};
use crate::types::Type;
use std::collections::HashMap;

/// Lowers one top-level definition.
struct Lowerer<'a> {
    definitions: &'a Definitions<'a>,
    report: &'a mut Report,
    queue: &'a mut tasks::Queue,
    facts: Facts,
    home: Home,
    scope: names::Scope<'a>,
    type_variables: TypeVariables<'a>,
    frame: Frame,
    /// The branch names that are to be declared before the present statement.
    hoisted: Vec<Expr>,
    /// The named branches that the present text is in.
    branches: Vec<LocalId>,
    /// The counters of the `try` whose handler the present text is in.
    counters: Vec<LocalId>,
    /// Each use of a local so far, from which a plan value learns what it captures.
    used: Vec<LocalId>,
    watching: Option<watching::Watching>,
    inheriting: tasks::Inheriting<'a>,
}

/// What holds for the text of one function, function value or condition.
#[derive(Clone, Default)]
struct Frame {
    /// The declared result, and what to call it.
    result: Option<(Type, String)>,
    /// Locals before this one belong to the text around, and cannot be assigned.
    first_local: u32,
    is_function_value: bool,
}

pub fn lower(definitions: &Definitions, report: &mut Report) -> Draft {
    let mut draft = Draft::default();
    let mut queue = tasks::Queue::new(definitions);
    for entry in &definitions.globals {
        let mut lowerer = Lowerer::new(definitions, entry.home, &mut queue, report);
        let declaration = lowerer.declaration(entry.declared);
        draft.globals.push(Global {
            name: entry.name.clone(),
            declaration,
            states_type: entry.declared.ty.is_some(),
        });
        draft.facts.push(lowerer.facts);
    }
    for id in definitions.function_ids() {
        let entry = definitions.function(id);
        let mut lowerer = Lowerer::new(definitions, entry.home, &mut queue, report);
        draft.functions.push(lowerer.function(id));
        draft.signatures.push(entry.signature.clone());
        draft.facts.push(lowerer.facts);
    }
    while let Some((id, part)) = queue.next() {
        let mut lowerer = Lowerer::new(
            definitions,
            definitions.function(part.routine).home,
            &mut queue,
            report,
        );
        let (function, signature) = lowerer.routine_part(id, part);
        draft.functions.push(function);
        draft.signatures.push(signature.into());
        draft.facts.push(lowerer.facts);
    }
    report.heir = None;
    draft
}

/// Stands for an expression with a mistake that has been reported. Its type is `Any`.
fn mistake(span: Span) -> Expr {
    Expr {
        kind: ExprKind::Ensure(Box::new(nil(span)), Type::Any, String::new()),
        span,
    }
}

fn ensured(expr: Expr, ty: Type, what: String) -> Expr {
    Expr {
        span: expr.span,
        kind: ExprKind::Ensure(Box::new(expr), ty, what),
    }
}

/// `expr` as the value of a name that may have a declared type.
fn ensured_for(expr: Expr, ty: Option<Type>, name: &str) -> Expr {
    match ty {
        Some(ty) => ensured(expr, ty, format!("`{name}`")),
        None => expr,
    }
}

impl<'a> Lowerer<'a> {
    fn new(
        definitions: &'a Definitions<'a>,
        home: Home,
        queue: &'a mut tasks::Queue,
        report: &'a mut Report,
    ) -> Self {
        report.heir = None;
        Lowerer {
            definitions,
            report,
            queue,
            facts: Facts {
                module: home.module,
                ..Facts::default()
            },
            home,
            scope: names::Scope::default(),
            type_variables: HashMap::new(),
            frame: Frame::default(),
            hoisted: Vec::new(),
            branches: Vec::new(),
            counters: Vec::new(),
            used: Vec::new(),
            watching: None,
            inheriting: tasks::Inheriting::default(),
        }
    }

    fn reject(&mut self, span: Span, title: impl Into<String>, hint: impl Into<String>) -> Expr {
        self.report.error(span, title, hint);
        mistake(span)
    }

    fn annotation(&mut self, ty: Option<&tree::Type>) -> Option<Type> {
        Some(
            self.definitions
                .annotation(self.home.module, &self.type_variables, ty?, self.report)
                .declarable(),
        )
    }

    fn function(&mut self, id: FunctionId) -> Function {
        let entry = self.definitions.function(id);
        let (formals, result) = (&entry.signature.parameters, &entry.signature.result);
        self.frame.result = result.as_ref().map(|ty| {
            (
                ty.declarable(),
                format!("the result of `{}`", entry.name.text),
            )
        });
        let (side, (parameters, body)) = match entry.text {
            FunctionText::Function(text) => {
                self.type_variables = self.definitions.type_variables(
                    self.home.module,
                    &text.type_variables,
                    self.report,
                );
                let parameters = self.parameters(&text.parameters, formals);
                let side = if self.definitions.main == Some(id) {
                    Side::Robot
                } else {
                    Side::Either
                };
                (side, (parameters, self.function_body(id, &text.kind)))
            }
            FunctionText::Model(action, block) => {
                let parameters = action.parameters.iter().zip(formals);
                let parameters = parameters
                    .map(|(text, formal)| self.parameter(&text.name, &formal.ty, None))
                    .collect();
                (
                    Side::World,
                    (parameters, Body::Plan(self.result_block(block))),
                )
            }
            FunctionText::Block(side, block) => (side, (Vec::new(), Body::Plan(self.block(block)))),
            FunctionText::Task(_) => (Side::Robot, self.task(id)),
            FunctionText::Routine(_) => (Side::Robot, self.declared_routine(id)),
            FunctionText::Machine(machine) => {
                self.frame.result = None;
                let parameters = self.parameters(&machine.parameters, formals);
                let variables = machine
                    .variables
                    .iter()
                    .map(|variable| self.expr(variable))
                    .collect();
                let body = Body::Machine {
                    variables,
                    states: self.machine(machine),
                    queued: machine.queued,
                };
                (Side::Robot, (parameters, body))
            }
        };
        self.facts.side = side;
        let result = result
            .as_ref()
            .filter(|ty| !matches!(ty, Ty::Variable(..)))
            .map_or(Type::Any, Ty::declarable);
        Function {
            states_result: entry.signature.result.is_some(),
            name: entry.name.clone(),
            parameters,
            result,
            body,
        }
    }

    fn function_body(&mut self, id: FunctionId, kind: &'a FunctionKind) -> Body {
        match kind {
            FunctionKind::Fn(block) => Body::Fn(self.result_block(block)),
            FunctionKind::Plan(block) => Body::Plan(self.result_block(block)),
            FunctionKind::Host { pure } => Body::Host { pure: *pure },
            FunctionKind::Action {
                uninterruptible,
                grace,
                model,
            } => Body::Action {
                uninterruptible: *uninterruptible,
                grace: grace.as_ref().map(|period| self.expr(period)),
                model: model.as_ref().map(|_| FunctionId(id.0 + 1)),
            },
        }
    }

    fn parameters(&mut self, texts: &'a [tree::Parameter], formals: &[Formal]) -> Vec<Parameter> {
        let parameter = |(text, formal): (&'a tree::Parameter, &Formal)| {
            let default = text.default.as_ref().map(|default| self.expr(default));
            self.parameter(&text.name, &formal.ty, default)
        };
        texts.iter().zip(formals).map(parameter).collect()
    }

    fn parameter(&mut self, name: &'a tree::Name, ty: &Ty, default: Option<Expr>) -> Parameter {
        let ty = ty.declarable();
        let default = default.map(|default| ensured_for(default, Some(ty.clone()), &name.text));
        Parameter {
            name: name.text.clone(),
            local: self.declare(name, Sort::Parameter, true),
            ty,
            default,
        }
    }

    /// A body, whose value is the frame's result.
    fn result_block(&mut self, block: &'a tree::Block) -> Expr {
        let body = self.block(block);
        let Some((ty, what)) = self.frame.result.clone() else {
            return body;
        };
        let span = block.statements.last().map_or(block.span, |last| last.span);
        Expr {
            span,
            ..ensured(body, ty, what)
        }
    }

    /// At top level or in a block.
    fn declaration(&mut self, declared: Declared<'a>) -> Declaration {
        let Declared {
            name,
            sort,
            value,
            history,
            stopping,
            ..
        } = declared;
        let ty = self.annotation(declared.ty);
        if sort == Sort::Setting {
            let default = value.map(|value| ensured_for(self.expr(value), ty.clone(), &name.text));
            return Declaration::Parameter {
                is_stated: ty.is_some(),
                ty: ty.unwrap_or(Type::Any),
                default,
            };
        }
        let Some(value) = value else {
            let one = Expr {
                kind: ExprKind::Literal(Literal::Int(1)),
                span: name.span,
            };
            return if sort == Sort::Event {
                Declaration::Event(ty.unwrap_or(Type::Any))
            } else {
                Declaration::Resource(one)
            };
        };
        match sort {
            Sort::Derived => {
                let Condition { held, expr } = self.condition(value);
                Declaration::Derived(Condition {
                    held,
                    expr: ensured_for(expr, ty, &name.text),
                })
            }
            Sort::Fluent(role) => {
                let initial = ensured_for(self.expr(value), ty.clone(), &name.text);
                Declaration::Fluent {
                    role,
                    ty: ty.unwrap_or(Type::Any),
                    initial,
                    history,
                    stopping,
                }
            }
            Sort::Invariant => Declaration::Invariant(self.condition(value)),
            Sort::Resource => Declaration::Resource(self.expr(value)),
            _ => Declaration::Const(ensured_for(self.expr(value), ty, &name.text)),
        }
    }
}
