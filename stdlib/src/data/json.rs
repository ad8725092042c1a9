//! JSON. What it lacks is written as an object with one key, which starts with `$`.

use super::node::{Kind, MAX_DEPTH, Node, Problem, exact_number, number};
use super::typed::Wanted;
use rpl_runtime::{Dimension, Fault, Map, Value};
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use serde_json::{Value as Json, json};

pub fn write(value: &Value) -> Result<Json, Fault> {
    write_within(value, MAX_DEPTH)
}

fn write_within(value: &Value, depth: usize) -> Result<Json, Fault> {
    // A map takes three levels, and a record at most two.
    let too_deep = || Fault::error(format!("this would be nested more than {MAX_DEPTH} deep"));
    let inner = |value: &Value, levels| {
        write_within(
            value,
            depth
                .checked_sub(levels)
                .filter(|left| *left > 2)
                .ok_or_else(too_deep)?,
        )
    };
    Ok(match value {
        Value::Nil => Json::Null,
        Value::Bool(truth) => json!(truth),
        Value::Int(whole) => json!(whole),
        Value::Float(plain, Dimension::NONE) if plain.is_finite() => json!(plain),
        &Value::Float(number, dimension) => json!({"$number": exact_number(number, dimension)}),
        Value::Text(text) => json!(**text),
        Value::Symbol(name) => json!({"$symbol": **name}),
        Value::Range(range) => json!({"$range": [range.start, range.end]}),
        Value::List(items) => items
            .items()
            .map(|item| inner(&item, 1))
            .collect::<Result<_, _>>()?,
        Value::Map(map) => {
            let pairs = map
                .iter()
                .map(|(key, value)| Ok([inner(key, 3)?, inner(value, 3)?]));
            json!({"$map": pairs.collect::<Result<Vec<_>, Fault>>()?})
        }
        Value::Record(record) => {
            let looks_tagged =
                record.len() == 1 && record.iter().all(|(name, _)| name.starts_with('$'));
            let fields = record.iter().map(|(name, value)| {
                Ok((
                    name.to_string(),
                    inner(value, 1 + usize::from(looks_tagged))?,
                ))
            });
            let object = Json::Object(fields.collect::<Result<_, Fault>>()?);
            if looks_tagged {
                json!({"$record": object})
            } else {
                object
            }
        }
        other => {
            return Err(Fault::error(format!(
                "{} cannot be written to a file",
                other.describe()
            )));
        }
    })
}

pub fn read(text: &str) -> Result<Node, Problem> {
    let reader = Reader {
        text,
        line_breaks: text.match_indices('\n').map(|(at, _)| at).collect(),
    };
    reader.node(
        serde_json::from_str(text).map_err(|error| malformed(&error, 1))?,
        MAX_DEPTH,
        true,
    )
}

/// `first_line` is where the text starts that the error counts from.
fn malformed(error: &serde_json::Error, first_line: usize) -> Problem {
    let message = error.to_string();
    let cause = message
        .rsplit_once(" at line ")
        .map_or(&*message, |(cause, _)| cause);
    Problem::at(
        first_line + error.line().saturating_sub(1),
        format!("this is not JSON: {cause}"),
    )
}

struct Reader<'a> {
    text: &'a str,
    line_breaks: Vec<usize>,
}

impl Reader<'_> {
    /// Reads one level at a time. The parts stay slices of the text, which gives their lines.
    fn node(&self, raw: &RawValue, depth: usize, may_be_tagged: bool) -> Result<Node, Problem> {
        let (part, start) = (
            raw.get(),
            raw.get().as_ptr().addr() - self.text.as_ptr().addr(),
        );
        let line = 1 + self.line_breaks.partition_point(|&at| at < start);
        let depth = depth
            .checked_sub(1)
            .ok_or_else(|| Problem::too_deep(line))?;
        let wrong = |error| malformed(&error, line);
        let kind = if part.starts_with('[') {
            let items: Vec<&RawValue> = serde_json::from_str(part).map_err(wrong)?;
            Kind::List(
                items
                    .into_iter()
                    .map(|item| self.node(item, depth, true))
                    .collect::<Result<_, _>>()?,
            )
        } else if part.starts_with('{') {
            let Fields(fields) = serde_json::from_str(part).map_err(wrong)?;
            match &fields[..] {
                [(tag, inside)] if may_be_tagged && tag == "$record" => {
                    return self.node(inside, depth, false);
                }
                [(tag, inside)]
                    if may_be_tagged
                        && ["$number", "$symbol", "$range", "$map"].contains(&&**tag) =>
                {
                    let inside = Wanted(&Value::Nil).convert(&self.node(inside, depth, true)?)?;
                    Kind::Exact(untag(tag, &inside).ok_or_else(|| {
                        Problem::at(line, format!("`{tag}` cannot hold {}", inside.describe()))
                    })?)
                }
                _ => Kind::Fields(
                    fields
                        .into_iter()
                        .map(|(name, raw)| Ok((name, self.node(raw, depth, true)?)))
                        .collect::<Result<_, _>>()?,
                ),
            }
        } else {
            Kind::Exact(match serde_json::from_str(part).map_err(wrong)? {
                Json::Bool(truth) => Value::Bool(truth),
                Json::Number(number) if let Some(whole) = number.as_i64() => Value::Int(whole),
                Json::Number(number) => {
                    Value::Float(number.as_f64().unwrap_or(f64::NAN), Dimension::NONE)
                }
                Json::String(text) => Value::Text(text.into()),
                _ => Value::Nil,
            })
        };
        Ok(Node { line, kind })
    }
}

fn untag(tag: &str, inside: &Value) -> Option<Value> {
    match (tag, inside) {
        ("$number", Value::Text(text)) => number(text),
        ("$symbol", Value::Text(name)) => Some(Value::Symbol(name.clone())),
        ("$range", Value::List(ends)) if let [Value::Int(start), Value::Int(end)] = ends[..] => {
            Some(Value::Range((start..end).into()))
        }
        ("$map", Value::List(pairs)) => {
            let entry = |pair: &Value| {
                if let Value::List(pair) = pair
                    && let [key, value] = &pair[..]
                {
                    Some((key.clone(), value.clone()))
                } else {
                    None
                }
            };
            Map::from_entries(pairs.iter().map(entry).collect::<Option<Vec<_>>>()?)
                .ok()
                .map(Value::Map)
        }
        _ => None,
    }
}

/// An object's fields in order. Unlike a map, it keeps a name that comes twice, which is then reported.
struct Fields<'a>(Vec<(String, &'a RawValue)>);

impl<'a> Deserialize<'a> for Fields<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Fields<'a>, D::Error> {
        deserializer.deserialize_map(Fields(Vec::new()))
    }
}

impl<'a> Visitor<'a> for Fields<'a> {
    type Value = Fields<'a>;

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<Fields<'a>, A::Error> {
        while let Some(field) = map.next_entry()? {
            self.0.push(field);
        }
        Ok(self)
    }
}
