//! Whether a type that a plan declares goes with a field. The plan's type is given by an example.

use crate::message::{Path, Type};
use rpl::{Dimension, Value};

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    ToPlan,
    FromPlan,
}

pub fn fit(example: &Value, ty: &Type, direction: Direction) -> Result<(), String> {
    match (example, ty) {
        (Value::Nil, _)
        | (Value::Bool(_), Type::Bool)
        | (Value::Int(_) | Value::Float(..), Type::Integer(_))
        | (Value::Float(..), Type::Float32 | Type::Float64)
        | (Value::Text(_) | Value::Symbol(_), Type::Text { .. }) => Ok(()),
        (Value::Int(_), Type::Float32 | Type::Float64) if direction == Direction::FromPlan => {
            Ok(())
        }
        (Value::List(list), Type::Array(item, _)) => {
            list.iter().try_for_each(|one| fit(one, item, direction))
        }
        (Value::Record(record), Type::Message(message)) => {
            record.iter().try_for_each(|(name, example)| {
                fit(example, message.field(name)?, direction)
                    .map_err(|problem| format!("in `{name}`: {problem}"))
            })
        }
        _ => Err(format!(
            "the plan declares {}, but ROS has `{ty}`",
            describe(example)
        )),
    }
}

fn describe(example: &Value) -> &str {
    match example {
        Value::Bool(_) => "a Bool",
        Value::Int(_) => "an Int",
        Value::Float(..) => "a number",
        Value::Text(_) => "text",
        Value::Symbol(_) => "a symbol",
        Value::List(_) => "a list",
        _ => "a record",
    }
}

/// Whether the plan takes for degrees what is probably in radians, as all angles in ROS are unless they say so.
pub fn mistakes_radians(example: &Value, path: &Path) -> bool {
    in_degrees(example, path.text().rsplit('.').next().unwrap_or_default())
}

fn in_degrees(example: &Value, field: &str) -> bool {
    match example {
        Value::Float(amount, dimension) => {
            let angles =
                (0..3).filter_map(|power| Dimension::ANGLE.per(Dimension::TIME.pow(power)?));
            *amount == 1.0
                && angles.into_iter().any(|angle| angle == *dimension)
                && !["deg", "latitude", "longitude"]
                    .iter()
                    .any(|word| field.contains(word))
        }
        Value::List(list) => list.iter().any(|item| in_degrees(item, field)),
        Value::Record(record) => record.iter().any(|(name, part)| in_degrees(part, name)),
        _ => false,
    }
}
