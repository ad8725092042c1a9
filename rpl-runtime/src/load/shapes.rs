//! Checking the Rust types of a host's closures and handles against the declared types. Each Rust type gives an example.

use crate::embed::Shape;
use rpl_lang::Diagnostic;
use rpl_lang::program::Function;
use rpl_lang::types::Type;
use rpl_lang::units::Dimension;
use rpl_machine::value::Value;

/// Whether values like `example` can stand for the declared type: on their way to the plan, or from it.
fn suits(example: &Value, ty: &Type, to_plan: bool) -> bool {
    match (example, ty) {
        (_, Type::Any) | (Value::Nil, Type::Optional(_)) => true,
        (_, Type::Optional(inner)) => suits(example, inner, to_plan),
        (Value::List(list), Type::List(item)) => {
            list.iter().all(|example| suits(example, item, to_plan))
        }
        (Value::Record(record), Type::Record(fields)) if to_plan => {
            fields.iter().all(|(name, ty)| {
                record
                    .get(name)
                    .is_some_and(|example| suits(example, ty, true))
            })
        }
        (Value::Record(record), Type::Record(fields)) => record.iter().all(|(name, example)| {
            fields
                .iter()
                .any(|(declared, ty)| **declared == **name && suits(example, ty, false))
        }),
        (Value::Map(map), Type::Map(types)) => map
            .iter()
            .all(|(key, value)| suits(key, &types[0], to_plan) && suits(value, &types[1], to_plan)),
        (Value::Record(_) | Value::List(_), Type::Map(_)) => to_plan,
        (Value::Int(_), Type::Float | Type::Unit(..)) => to_plan,
        (Value::Float(_, Dimension::NONE), Type::Int) => !to_plan,
        (Value::Float(_, dimension), Type::Unit(unit, _)) => {
            [Dimension::NONE, unit.dimension].contains(dimension)
        }
        (Value::Bool(_), Type::Bool)
        | (Value::Int(_), Type::Int | Type::Number | Type::Quantity)
        | (Value::Float(_, Dimension::NONE), Type::Float | Type::Number)
        | (Value::Float(..), Type::Quantity)
        | (Value::Text(_) | Value::Symbol(_), Type::Text | Type::Symbol | Type::OneOf(_)) => true,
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
        Value::List(list) => list.first().map_or("a list".to_owned(), |item| {
            format!("a list, each item {}", kind_of(item))
        }),
        Value::Map(_) => "a map of another type".to_owned(),
        other => format!("values like {other:?}"),
    }
}

/// Returns the problem, if the host cannot give values like `example` for a `ty`.
pub(super) fn giving(what: &str, example: Option<&Value>, ty: &Type) -> Option<String> {
    let example = example.filter(|example| !suits(example, ty, true))?;
    Some(format!(
        "{what} is declared as {ty}, but the host gives {}",
        kind_of(example)
    ))
}

/// Returns the problem, if the host cannot take a `ty` as values like `example`.
pub(super) fn taking(
    what: &str,
    example: Option<&Value>,
    takes_nil: bool,
    ty: &Type,
) -> Option<String> {
    let nil_refused = matches!(ty, Type::Optional(_)) && !takes_nil;
    let example = example.filter(|example| nil_refused || !suits(example, ty, false))?;
    Some(format!(
        "{what} is declared as {ty}, but the host takes {}",
        kind_of(example)
    ))
}

pub(super) fn shape_mismatches(function: &Function, shape: &Shape) -> Vec<Diagnostic> {
    let (name, declared) = (&function.name.text, function.parameters.len());
    let mut problems = Vec::new();
    if shape.arity.contains(&declared) {
        problems.extend(
            function
                .parameters
                .iter()
                .zip(&shape.parameters)
                .filter_map(|(parameter, (example, nil))| {
                    taking(
                        &format!("`{}` of `{name}`", parameter.name),
                        example.as_ref(),
                        *nil,
                        &parameter.ty,
                    )
                }),
        );
    } else {
        let taken = declared.min(*shape.arity.end()).max(*shape.arity.start());
        let plural = if declared == 1 { "" } else { "s" };
        problems.push(format!(
            "`{name}` has {declared} parameter{plural}, but the host's closure takes {taken}"
        ));
    }
    problems.extend(giving(
        &format!("the result of `{name}`"),
        shape.result.as_ref(),
        &function.result,
    ));
    problems
        .into_iter()
        .map(|problem| Diagnostic::error(function.name.span, problem))
        .collect()
}
