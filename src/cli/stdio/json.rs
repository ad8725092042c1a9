//! The lines of the host protocol.

use rpl::{Batch, Fault, Halt, IntoValue, List, Outcome, Record, Value};
use serde_json::{Map, Value as Json, json};
use std::time::Duration;

const KEYS: &str = "`set`, `emit`, `done`, `failed`, `cancelled` or `advance`";

/// JSON has no infinity and no NaN. They are written as an object with this one key, such as `{"$float": "NaN"}`.
const FLOAT: &str = "$float";

/// What one line from the host says.
#[derive(Default)]
pub struct Request {
    pub batch: Batch,
    pub advance: Option<Duration>,
    /// The calls that it reports on, each with whether it says `cancelled`.
    pub reports: Vec<(u64, bool)>,
}

/// Reads a number that JSON lacks, as Python, JavaScript, C or Rust spell it, or one too large for a Float.
fn non_finite(word: &str) -> Option<f64> {
    word.parse().ok().filter(|number: &f64| !number.is_finite())
}

fn tagged(number: f64) -> Json {
    json!({FLOAT: if number.is_nan() { "NaN" } else if number > 0.0 { "Infinity" } else { "-Infinity" }})
}

fn untagged(json: &Json) -> Option<f64> {
    non_finite(
        json.as_object()
            .filter(|fields| fields.len() == 1)?
            .get(FLOAT)?
            .as_str()?,
    )
}

/// Replaces each bare word outside the strings that is a non-finite number. `replace` gets the number and the word's length.
fn replace_non_finite(line: &[u8], replace: impl Fn(f64, usize) -> String) -> Vec<u8> {
    let is_in_word = |byte: &u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
    let (mut replaced, mut rest, mut in_string) = (Vec::new(), line, false);
    while let Some(&first) = rest.first() {
        let length = match first {
            b'\\' if in_string => rest.len().min(2),
            _ => rest
                .iter()
                .take_while(|byte| is_in_word(byte))
                .count()
                .max(1),
        };
        let (piece, after) = rest.split_at(length);
        match str::from_utf8(piece)
            .ok()
            .filter(|_| !in_string)
            .and_then(non_finite)
        {
            Some(number) => replaced.extend(replace(number, length).bytes()),
            None => replaced.extend(piece),
        }
        in_string ^= first == b'"';
        rest = after;
    }
    replaced
}

/// Reads JSON that may hold bare non-finite numbers, as Python's `json` module writes them.
fn read_json(line: &[u8]) -> serde_json::Result<Json> {
    serde_json::from_slice(line).or_else(|_| {
        // Zeros of the same width come first, so that an error names the column in the host's own line.
        serde_json::from_slice::<Json>(&replace_non_finite(line, |_, width| {
            format!("{:width$}", 0)
        }))?;
        serde_json::from_slice(&replace_non_finite(line, |number, _| {
            tagged(number).to_string()
        }))
    })
}

fn from_json(json: Json) -> Value {
    if let Some(number) = untagged(&json) {
        return number.into_value();
    }
    match json {
        Json::Null => Value::Nil,
        Json::Bool(truth) => truth.into_value(),
        Json::Number(number) => number
            .as_i64()
            .map_or_else(|| number.as_f64().into_value(), Value::Int),
        Json::String(text) => text.into_value(),
        Json::Array(items) => Value::List(List::packed(items.into_iter().map(from_json))),
        Json::Object(fields) => Value::Record(
            fields
                .into_iter()
                .map(|(name, value)| (name, from_json(value)))
                .collect(),
        ),
    }
}

pub fn to_json(value: &Value) -> Json {
    match value {
        Value::Nil => Json::Null,
        Value::Bool(truth) => json!(truth),
        Value::Int(whole) => json!(whole),
        Value::Float(number, _) if number.is_finite() => json!(number),
        Value::Float(number, _) => tagged(*number),
        Value::Text(text) | Value::Symbol(text) => json!(**text),
        Value::List(items) => items.items().map(|item| to_json(&item)).collect(),
        Value::Map(map) => to_json(&map.flattened()),
        Value::Record(record) => object(record),
        other => json!(other.to_string()),
    }
}

pub fn object(record: &Record) -> Json {
    Json::Object(
        record
            .iter()
            .map(|(name, value)| (name.to_string(), to_json(value)))
            .collect(),
    )
}

pub fn end(outcome: &Outcome) -> Json {
    match outcome {
        Outcome::Succeeded(Value::Nil) => json!({"end": "succeeded"}),
        Outcome::Succeeded(value) => json!({"end": "succeeded", "value": to_json(value)}),
        Outcome::Failed(failure) => {
            json!({"end": "failed", "kind": failure.kind(), "detail": to_json(failure.detail())})
        }
        Outcome::Error(error) => json!({"end": "error", "detail": error.to_string()}),
        _ => json!({"end": "cancelled"}),
    }
}

fn fields_of(json: Json) -> Option<Map<String, Json>> {
    match (untagged(&json), json) {
        (None, Json::Object(fields)) => Some(fields),
        _ => None,
    }
}

pub fn parse(line: &[u8]) -> Result<Request, String> {
    let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
    let json = read_json(line).map_err(|error| format!("this is not JSON: {error}"))?;
    let mut fields = fields_of(json).ok_or_else(|| format!("expected an object with {KEYS}"))?;
    if fields.is_empty() {
        return Err(format!("expected {KEYS}"));
    } else if fields.contains_key("value")
        && fields.contains_key("emit")
        && fields.contains_key("done")
    {
        return Err("one `value` cannot be for both `emit` and `done`; send two lines".to_owned());
    }
    let mut request = Request::default();
    let value =
        |fields: &mut Map<String, Json>, key| fields.remove(key).map_or(Value::Nil, from_json);
    match fields.remove("set").map(fields_of) {
        Some(Some(writes)) => {
            request.batch = writes
                .into_iter()
                .fold(request.batch, |batch, (name, value)| {
                    batch.set_named(&name, from_json(value))
                });
        }
        Some(None) => return Err("`set` needs an object of names and values".to_owned()),
        None => {}
    }
    if let Some(event) = fields.remove("emit") {
        let event = event.as_str().ok_or("`emit` needs the name of an event")?;
        request.batch = request.batch.emit_named(event, value(&mut fields, "value"));
    }
    for key in ["done", "failed", "cancelled"] {
        let Some(call) = fields.remove(key) else {
            continue;
        };
        let call = call
            .as_u64()
            .ok_or_else(|| format!("`{key}` needs the number of a `start`"))?;
        let result = match key {
            "done" => Ok(value(&mut fields, "value")),
            "failed" => {
                let kind = fields
                    .remove("kind")
                    .filter(|kind| !kind.is_null())
                    .unwrap_or(json!("failure"));
                let kind = kind
                    .as_str()
                    .ok_or("`kind` needs the name of a kind of failure")?;
                Err(Fault::failure(kind, value(&mut fields, "detail")).into())
            }
            _ => Err(Halt::Cancelled),
        };
        if request.reports.iter().any(|(other, _)| *other == call) {
            return Err(format!("call {call} can only end once"));
        }
        request.reports.push((call, key == "cancelled"));
        request.batch = request.batch.report(call, result);
    }
    if let Some(seconds) = fields.remove("advance") {
        let seconds = seconds
            .as_f64()
            .filter(|seconds| (0.0..1e10).contains(seconds));
        let seconds = seconds.ok_or("`advance` needs a number of seconds from 0 up to 1e10")?;
        request.advance = Some(Duration::from_nanos((seconds * 1e9).round() as u64));
    }
    match fields.keys().next() {
        Some(key) => Err(format!("`{key}` has no meaning here; expected {KEYS}")),
        None => Ok(request),
    }
}
