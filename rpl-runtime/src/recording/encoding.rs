//! Values as JSON, without loss. What JSON lacks is an object whose first key says what it is.

use crate::fault::Fault;
use crate::value::{Opaque, Value};
use rpl_lang::units::Dimension;
use serde_json::{Value as Json, json};

/// Stands in for a value of the host's, or a function, which a recording cannot hold.
struct NotRecorded;

fn number(number: f64) -> Json {
    serde_json::Number::from_f64(number).map_or_else(|| number.to_string().into(), Json::Number)
}

pub(crate) fn encode(value: &Value) -> Json {
    match value {
        Value::Nil | Value::Internal(_) => Json::Null,
        Value::Bool(truth) => json!(truth),
        Value::Int(whole) => json!(whole),
        Value::Float(plain, Dimension::NONE) if plain.is_finite() => json!(plain),
        Value::Float(size, dimension) => json!({"number": number(*size), "unit": dimension.to_string()}),
        Value::Text(text) => json!(**text),
        Value::Symbol(name) => json!({"symbol": **name}),
        Value::List(list) => list.iter().map(encode).collect(),
        Value::Record(record) => {
            let fields = record.iter().map(|(name, value)| (name.to_string(), encode(value))).collect();
            Json::Object([("record".to_owned(), Json::Object(fields))].into_iter().collect())
        }
        Value::Range(range) => json!({"range": [range.start, range.end]}),
        Value::Fault(fault) => encode_fault(fault),
        Value::Function(_) | Value::Opaque(_) => json!({"opaque": value.to_string()}),
    }
}

pub(crate) fn encode_fault(fault: &Fault) -> Json {
    match (fault.is_limit(), fault.is_error()) {
        (true, _) => json!({"limit": fault.to_string()}),
        (_, true) => json!({"error": fault.to_string()}),
        _ => json!({"failure": fault.kind(), "detail": encode(fault.detail())}),
    }
}

pub(crate) fn decode(json: &Json) -> Option<Value> {
    Some(match json {
        Json::Null => Value::Nil,
        Json::Bool(truth) => Value::Bool(*truth),
        Json::Number(number) => number.as_i64().map(Value::Int).or(number.as_f64().map(Value::plain))?,
        Json::String(text) => Value::Text(text.as_str().into()),
        Json::Array(items) => Value::List(items.iter().map(decode).collect::<Option<_>>()?),
        Json::Object(object) => {
            let (kind, inside) = object.iter().next()?;
            match kind.as_str() {
                "number" => {
                    let size = inside.as_f64().or_else(|| inside.as_str()?.parse().ok())?;
                    Value::Float(size, object.get("unit")?.as_str()?.parse().ok()?)
                }
                "symbol" => Value::symbol(inside.as_str()?),
                "record" => {
                    let fields =
                        inside.as_object()?.iter().map(|(name, value)| Some((name.as_str(), decode(value)?)));
                    Value::Record(fields.collect::<Option<_>>()?)
                }
                "range" => Value::Range((inside.get(0)?.as_i64()?..inside.get(1)?.as_i64()?).into()),
                "failure" => Value::Fault(Fault::failure(inside.as_str()?, decode(object.get("detail")?)?)),
                "error" => Value::Fault(Fault::error(inside.as_str()?)),
                "limit" => Value::Fault(Fault::limit(inside.as_str()?)),
                "opaque" => {
                    Value::Opaque(Opaque::named(NotRecorded, inside.as_str()?.trim_matches(['<', '>'])))
                }
                _ => return None,
            }
        }
    })
}

/// A recorded value as it looks inside a list.
pub fn shown(json: &Json) -> String {
    decode(json).map_or_else(|| json.to_string(), |value| format!("{value:?}"))
}

/// The key and the value under which a message holds an answer.
pub(crate) fn encode_answer(answer: Result<&Value, &Fault>) -> (&'static str, Json) {
    answer.map_or_else(|fault| ("fault", encode_fault(fault)), |value| ("value", encode(value)))
}

pub(crate) fn decode_answer(message: &Json) -> Option<Result<Value, Fault>> {
    match message.get("fault").map(decode) {
        Some(Some(Value::Fault(fault))) => Some(Err(fault)),
        Some(_) => None,
        None => decode(message.get("value")?).map(Ok),
    }
}
