//! Names, literals and values between a plan and a knowledge base.

use super::statement::{Constant, Literal};
use super::taxonomy::Subject;
use crate::record;
use rpl_runtime::{Dimension, Fault, FromValue, IntoValue, List, Text, Value};

/// The name of a class or an individual: a symbol, or a whole number.
pub struct Name {
    pub text: Text,
    pub is_number: bool,
}

impl FromValue for Name {
    fn from_value(value: Value) -> Result<Name, Fault> {
        match value {
            Value::Symbol(text) => Ok(Name {
                text,
                is_number: false,
            }),
            Value::Int(number) => Ok(Name {
                text: number.to_string().into(),
                is_number: true,
            }),
            other => Err(Fault::error(format!(
                "a class or an individual is named by a symbol or a whole number, but this is {}",
                other.describe()
            ))),
        }
    }
}

pub fn name_value(name: &Text, subject: &Subject) -> Value {
    let number = Some(name)
        .filter(|_| subject.is_number)
        .and_then(|name| name.parse().ok());
    number.map_or_else(|| Value::Symbol(name.clone()), Value::Int)
}

pub fn literal(given: &Value) -> Result<Literal, Fault> {
    let (mut inner, mut is_negative) = (given, false);
    while let Value::Record(fields) = inner
        && let (1, Some(negated)) = (fields.len(), fields.get("no"))
    {
        (inner, is_negative) = (negated, !is_negative);
    }
    let parts = if let Value::List(parts) = inner {
        &parts[..]
    } else {
        &[]
    };
    match (inner, parts) {
        (Value::Symbol(name), _) => Ok(Literal {
            is_negative,
            name: name.clone(),
            value: None,
        }),
        (_, [Value::Symbol(name), value]) => Ok(Literal {
            is_negative,
            name: name.clone(),
            value: Some(constant(value, (0, 0))?),
        }),
        _ => Err(Fault::error(format!(
            "a literal is like `:fly`, `[:size, :large]` or `{{no: :fly}}`, but this is `{given:?}`"
        ))),
    }
}

fn constant(value: &Value, depth: (usize, usize)) -> Result<Constant, Fault> {
    let parts = |parts: &List, is_list| {
        let depth = Constant::deeper(depth, is_list).map_err(Fault::error)?;
        parts
            .iter()
            .map(|it| constant(it, depth))
            .collect::<Result<Vec<_>, _>>()
    };
    let constant = match value {
        Value::Symbol(name) => Some(Constant::Atom(name.clone())),
        Value::Text(text) => Some(Constant::Text(text.clone())),
        Value::Bool(truth) => Some(Constant::Bool(*truth)),
        Value::Int(whole) => Some(Constant::Int(*whole)),
        Value::Float(number, Dimension::NONE) => Constant::number(*number),
        Value::List(items) => Some(Constant::List(parts(items, true)?)),
        Value::Record(fields) => match (
            fields.get("functor"),
            fields.get("arguments"),
            fields.get("variable"),
        ) {
            (Some(Value::Symbol(name)), Some(Value::List(arguments)), None)
                if fields.len() == 2 =>
            {
                Some(Constant::Compound(name.clone(), parts(arguments, false)?))
            }
            (_, _, Some(Value::Text(name)))
                if fields.len() == 1 && depth != (0, 0) && is_variable(name) =>
            {
                Some(Constant::Variable(name.clone()))
            }
            _ => None,
        },
        _ => None,
    };
    constant.ok_or_else(|| {
        let kinds =
            "a symbol, a text, `true`, `false`, a finite number without a unit, `{functor, arguments}`, or a list of those";
        Fault::error(format!("a value is {kinds}, but this is `{value}`"))
    })
}

/// Whether a file reads this back as a variable.
fn is_variable(name: &str) -> bool {
    name.starts_with(|it: char| it.is_uppercase() || it == '_')
        && name.chars().all(|it| it.is_alphanumeric() || it == '_')
}

pub fn literal_value(literal: &Literal) -> Value {
    let name = Value::Symbol(literal.name.clone());
    let positive = match &literal.value {
        Some(value) => vec![name, constant_value(value)].into_value(),
        None => name,
    };
    if literal.is_negative {
        record! {"no": positive}
    } else {
        positive
    }
}

pub fn constant_value(constant: &Constant) -> Value {
    match constant {
        Constant::Atom(name) => Value::Symbol(name.clone()),
        Constant::Text(text) => Value::Text(text.clone()),
        Constant::Bool(truth) => Value::Bool(*truth),
        Constant::Int(whole) => Value::Int(*whole),
        Constant::Float(bits) => f64::from_bits(*bits).into_value(),
        Constant::Variable(name) => record! {"variable": Value::Text(name.clone())},
        Constant::Compound(name, arguments) => {
            let arguments: List = arguments.iter().map(constant_value).collect();
            record! {"functor": Value::Symbol(name.clone()), "arguments": arguments}
        }
        Constant::List(items) => Value::List(items.iter().map(constant_value).collect()),
    }
}
