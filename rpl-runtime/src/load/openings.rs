//! What a program leaves to the world, and a search therefore has to try (rule P3).

use super::bindings::qualified;
use super::survey::Survey;
use rpl_lang::Diagnostic;
use rpl_lang::program::{
    BUILT_IN_FAILURES, Body, Declaration, FunctionId, GlobalId, Program, Role,
};
use rpl_lang::types::Type;
use rpl_machine::compile::Linked;
use rpl_machine::value::Value;

/// An observable, an event or an action that the world decides.
#[derive(Clone)]
pub struct Open {
    /// As it is declared.
    pub name: String,
    pub(crate) slot: u32,
    /// What it can be set to, carry or give.
    pub(crate) values: Vec<Value>,
}

/// All that a program leaves open, and what it does not. An observable or event that nothing reads is in no list.
#[derive(Clone, Default)]
pub struct Openings {
    /// Those of a finite type that nothing writes.
    pub observables: Vec<Open>,
    /// Those with no value or a finite one that nothing emits.
    pub events: Vec<Open>,
    /// Those without a model that can be called.
    pub actions: Vec<Open>,
    /// The kinds of failure that an open action can end with.
    pub failures: Vec<String>,
    /// The observables and events that nothing writes, and whose type is not finite.
    pub constant: Vec<String>,
    /// The observables and events that are not open because the program writes them, or may.
    pub written: Vec<String>,
    /// Every action without a model, by the name that a recording knows it by.
    pub(crate) unmodelled: Vec<String>,
}

/// Returns all the values of a type, if it is finite.
fn values_of(ty: &Type) -> Option<Vec<Value>> {
    match ty {
        Type::Bool => Some(vec![Value::Bool(false), Value::Bool(true)]),
        Type::OneOf(names) => Some(
            names
                .iter()
                .map(|name| Value::symbol(name.as_str()))
                .collect(),
        ),
        Type::Optional(inner) => Some([vec![Value::Nil], values_of(inner)?].concat()),
        _ => None,
    }
}

impl Openings {
    /// Adds to `errors` each action that can be called, has no model, and cannot be open.
    pub(super) fn of(
        program: &mut Program,
        linked: &Linked,
        errors: &mut Vec<Diagnostic>,
    ) -> Openings {
        // Nothing that a projection writes or starts reaches the run, but what it reads does.
        let (survey, with_projections) = (Survey::of(program, false), Survey::of(program, true));
        let mut all = Openings::default();
        let or_nil = |is_stated: bool, ty| {
            if is_stated {
                values_of(ty)
            } else {
                Some(vec![Value::Nil])
            }
        };

        for ((global, &slot), id) in program.globals.iter().zip(&linked.globals).zip(0..) {
            let name = global.name.text.clone();
            let (list, values) = match &global.declaration {
                Declaration::Fluent {
                    role: Role::Observable,
                    ty,
                    ..
                } => (&mut all.observables, values_of(ty)),
                Declaration::Event(ty) => (&mut all.events, or_nil(global.states_type, ty)),
                _ => continue,
            };
            match values {
                _ if !with_projections.read.contains(&GlobalId(id)) => {}
                _ if survey.written.contains(&GlobalId(id)) => all.written.push(name),
                Some(values) => list.push(Open { name, slot, values }),
                None => all.constant.push(name),
            }
        }

        for ((function, slot), id) in program.functions.iter().zip(&linked.actions).zip(0..) {
            let (Body::Action { model: None, .. }, Some(slot)) = (&function.body, *slot) else {
                continue;
            };
            let (name, result) = (&function.name, &function.result);
            all.unmodelled.push(qualified(program, name));
            match or_nil(function.states_result, result) {
                _ if !survey.reached.contains(&FunctionId(id)) => {}
                Some(values) => all.actions.push(Open {
                    name: name.text.clone(),
                    slot,
                    values,
                }),
                None => {
                    let title = format!(
                        "action `{}` needs a model, since its result `{result}` has too many values to try",
                        name.text
                    );
                    errors.push(
                        Diagnostic::error(name.span, title)
                            .hint("list the results that matter: `model { either { … } }`"),
                    );
                }
            }
        }

        let declared = program
            .failures
            .iter()
            .skip(BUILT_IN_FAILURES.len())
            .map(|kind| kind.name.text.clone());
        all.failures = [BUILT_IN_FAILURES[0].to_owned()]
            .into_iter()
            .chain(declared)
            .collect();
        all
    }
}
