//! Text, and telling values apart.

use super::numbers::quantity;
use rpl_runtime::{Dimension, Fault, Module, Text, Value};

/// More parts than a list of the default size limit can hold. It keeps `split` from making them first.
const PARTS: usize = 1 << 22;

/// A Float has no more digits that mean anything.
const DIGITS: i64 = 17;

pub fn bind(module: Module) -> Module {
    module
        .function("symbol", |name: Text| Value::Symbol(name))
        .function("parse-number", parse_number)
        .function("fixed", fixed)
        .function("in-unit", in_unit)
        .function("upper", |text: Text| text.to_uppercase())
        .function("lower", |text: Text| text.to_lowercase())
        .function("trim", |text: Text| text.trim().to_owned())
        .function("starts-with", |text: Text, part: Text| {
            text.starts_with(&*part)
        })
        .function("ends-with", |text: Text, part: Text| text.ends_with(&*part))
        .function("split", split)
        .function("type-of", type_of)
}

fn parse_number(text: Text) -> Value {
    let real = || {
        text.trim()
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite())
    };
    let whole = text.trim().parse().ok().map(Value::Int);
    whole
        .or_else(|| Some(Value::Float(real()?, Dimension::NONE)))
        .unwrap_or_default()
}

fn fixed(x: Value, digits: i64) -> Result<String, Fault> {
    if !(0..=DIGITS).contains(&digits) {
        return Err(Fault::error(format!(
            "`fixed` shows 0 to {DIGITS} digits, not {digits}"
        )));
    }
    let (number, dimension) = quantity(&x)?;
    let size = format!("{:.*}", digits as usize, number.abs());
    let is_negative = number < 0.0 && size.contains(|digit| !matches!(digit, '0' | '.'));
    Ok(
        format!("{}{size} {dimension}", if is_negative { "-" } else { "" })
            .trim_end()
            .to_owned(),
    )
}

fn split(text: Text, separator: Text) -> Result<Vec<Text>, Fault> {
    let parts = || {
        text.split(&*separator)
            .filter(|part| !(separator.is_empty() && part.is_empty()))
    };
    if parts().nth(PARTS).is_some() {
        return Err(Fault::limit(format!(
            "`split` would give more than the limit of {PARTS} parts"
        )));
    }
    Ok(parts().map(Text::from).collect())
}

fn in_unit(x: Value, unit: Text, digits: Option<i64>) -> Result<String, Fault> {
    let (number, dimension) = quantity(&x)?;
    let one = format!("1 {unit}")
        .parse::<Value>()
        .ok()
        .and_then(|one| one.as_quantity())
        .filter(|_| !unit.is_empty());
    let Some((size, _)) = one.filter(|(_, own)| *own == dimension) else {
        return Err(Fault::error(format!("{x} cannot be shown in `{unit}`")));
    };
    let plain = Value::Float(number / size, Dimension::NONE);
    Ok(format!(
        "{} {unit}",
        digits.map_or(Ok(plain.to_string()), |digits| fixed(plain, digits))?
    ))
}

fn type_of(value: Value) -> &'static str {
    match value {
        Value::Nil => "nil",
        Value::Bool(_) => "bool",
        Value::Int(_) => "int",
        Value::Float(_, Dimension::NONE) => "float",
        Value::Float(..) => "quantity",
        Value::Text(_) => "text",
        Value::Symbol(_) => "symbol",
        Value::List(_) => "list",
        Value::Record(_) => "record",
        Value::Map(_) => "map",
        Value::Range(_) => "range",
        Value::Function(_) => "function",
        Value::Fault(_) => "failure",
        _ => "host",
    }
}
