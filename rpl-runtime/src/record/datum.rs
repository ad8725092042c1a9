//! Values as a recording holds them. What JSON lacks is an object whose first key says what it is.

use rpl_lang::units::Dimension;
use rpl_machine::value::{Fault, FaultInternals, List, Map, Value, opaque_named};
use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::fmt;

/// Stands in for a value of the host's, or a function, which a recording cannot hold.
struct NotRecorded;

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum Datum {
    Nil,
    Bool(bool),
    Int(i64),
    /// Finite, and without a unit.
    Float(f64),
    Text(String),
    List(Vec<Datum>),
    Quantity {
        #[serde(serialize_with = "as_number_or_text")]
        number: f64,
        #[serde(serialize_with = "as_text")]
        unit: Dimension,
    },
    Symbol {
        symbol: String,
    },
    Record {
        #[serde(serialize_with = "as_object")]
        record: Vec<(String, Datum)>,
    },
    Map {
        map: Vec<[Datum; 2]>,
    },
    Range {
        range: [i64; 2],
    },
    Failure {
        failure: String,
        detail: Box<Datum>,
    },
    Error {
        error: String,
    },
    Limit {
        limit: String,
    },
    Opaque {
        opaque: String,
    },
}

fn as_text<S: Serializer>(shown: &impl fmt::Display, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(shown)
}

fn as_number_or_text<S: Serializer>(number: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    if number.is_finite() {
        serializer.serialize_f64(*number)
    } else {
        as_text(number, serializer)
    }
}

fn as_object<S: Serializer>(fields: &[(String, Datum)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(fields.iter().map(|(name, value)| (name, value)))
}

impl From<&Value> for Datum {
    fn from(value: &Value) -> Datum {
        match value {
            Value::Bool(truth) => Datum::Bool(*truth),
            Value::Int(int) => Datum::Int(*int),
            Value::Float(plain, Dimension::NONE) if plain.is_finite() => Datum::Float(*plain),
            &Value::Float(number, unit) => Datum::Quantity { number, unit },
            Value::Text(text) => Datum::Text(text.to_string()),
            Value::Symbol(name) => Datum::Symbol {
                symbol: name.to_string(),
            },
            Value::List(list) => Datum::List(list.items().map(|item| Datum::from(&item)).collect()),
            Value::Map(map) => Datum::Map {
                map: map
                    .iter()
                    .map(|(key, value)| [key.into(), value.into()])
                    .collect(),
            },
            Value::Record(record) => Datum::Record {
                record: record
                    .iter()
                    .map(|(name, value)| (name.to_string(), value.into()))
                    .collect(),
            },
            Value::Range(range) => Datum::Range {
                range: [range.start, range.end],
            },
            Value::Fault(fault) => fault.into(),
            Value::Function(_) | Value::Opaque(_) => Datum::Opaque {
                opaque: value.to_string(),
            },
            _ => Datum::Nil,
        }
    }
}

impl From<&Fault> for Datum {
    fn from(fault: &Fault) -> Datum {
        match (fault.is_limit(), fault.is_error()) {
            (true, _) => Datum::Limit {
                limit: fault.to_string(),
            },
            (_, true) => Datum::Error {
                error: fault.to_string(),
            },
            _ => Datum::Failure {
                failure: fault.kind().to_owned(),
                detail: Box::new(fault.detail().into()),
            },
        }
    }
}

impl Datum {
    pub(crate) fn all(values: &[Value]) -> Vec<Datum> {
        values.iter().map(Datum::from).collect()
    }

    pub(crate) fn to_value(&self) -> Value {
        match self {
            Datum::Nil => Value::Nil,
            Datum::Bool(truth) => Value::Bool(*truth),
            Datum::Int(int) => Value::Int(*int),
            Datum::Float(plain) => Value::Float(*plain, Dimension::NONE),
            Datum::Quantity { number, unit } => Value::Float(*number, *unit),
            Datum::Text(text) => Value::Text(text.as_str().into()),
            Datum::Symbol { symbol } => Value::symbol(symbol.as_str()),
            Datum::List(items) => Value::List(List::packed(items.iter().map(Datum::to_value))),
            Datum::Map { map } => Map::from_entries(
                map.iter()
                    .map(|[key, value]| (key.to_value(), value.to_value())),
            )
            .map_or(Value::Nil, Value::Map),
            Datum::Record { record } => Value::Record(
                record
                    .iter()
                    .map(|(name, datum)| (name.as_str(), datum.to_value()))
                    .collect(),
            ),
            Datum::Range {
                range: [start, end],
            } => Value::Range((*start..*end).into()),
            Datum::Failure { failure, detail } => {
                Value::Fault(Fault::failure(failure, detail.to_value()))
            }
            Datum::Error { error } => Value::Fault(Fault::error(error)),
            Datum::Limit { limit } => Value::Fault(Fault::limit(limit)),
            Datum::Opaque { opaque } => {
                Value::Opaque(opaque_named(NotRecorded, opaque.trim_matches(['<', '>'])))
            }
        }
    }

    pub(crate) fn to_fault(&self) -> Option<Fault> {
        if let Value::Fault(fault) = self.to_value() {
            Some(fault)
        } else {
            None
        }
    }

    /// Whether two are the same, but for a relative `tolerance` on Floats. Unlike in a plan, `1` is not `1.0`, and NaN is NaN.
    pub(crate) fn agrees(&self, other: &Datum, tolerance: f64) -> bool {
        let are_close = |a: f64, b: f64| {
            a == b
                || a.is_nan() && b.is_nan()
                || (a - b).is_finite() && (a - b).abs() <= tolerance * a.abs().max(1.0)
        };
        match (self, other) {
            (Datum::Nil, Datum::Nil) => true,
            (Datum::Bool(a), Datum::Bool(b)) => a == b,
            (Datum::Int(a), Datum::Int(b)) => a == b,
            (Datum::Range { range: a }, Datum::Range { range: b }) => a == b,
            (Datum::Float(a), Datum::Float(b)) => are_close(*a, *b),
            (
                Datum::Quantity {
                    number: a,
                    unit: one,
                },
                Datum::Quantity {
                    number: b,
                    unit: two,
                },
            ) => one == two && are_close(*a, *b),
            (Datum::List(a), Datum::List(b)) => Datum::all_agree(a, b, tolerance),
            (Datum::Map { map: a }, Datum::Map { map: b }) => {
                Datum::all_agree(a.as_flattened(), b.as_flattened(), tolerance)
            }
            (Datum::Record { record: a }, Datum::Record { record: b }) => {
                let is_in_b = |(name, a): &(String, Datum)| {
                    b.iter()
                        .any(|(other, b)| name == other && a.agrees(b, tolerance))
                };
                a.len() == b.len() && a.iter().all(is_in_b)
            }
            (
                Datum::Failure {
                    failure: one,
                    detail: a,
                },
                Datum::Failure {
                    failure: two,
                    detail: b,
                },
            ) => {
                // In older recordings, these two have no detail.
                let lacks_detail = matches!(one.as_str(), "timeout" | "unmet")
                    && [a, b].iter().any(|it| matches!(***it, Datum::Nil));
                one == two && (lacks_detail || a.agrees(b, tolerance))
            }
            (Datum::Text(a), Datum::Text(b))
            | (Datum::Symbol { symbol: a }, Datum::Symbol { symbol: b })
            | (Datum::Error { error: a }, Datum::Error { error: b })
            | (Datum::Limit { limit: a }, Datum::Limit { limit: b })
            | (Datum::Opaque { opaque: a }, Datum::Opaque { opaque: b }) => a == b,
            _ => false,
        }
    }

    pub(crate) fn all_agree(a: &[Datum], b: &[Datum], tolerance: f64) -> bool {
        a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.agrees(b, tolerance))
    }

    /// Rounds each Float in it to eight decimals.
    pub(crate) fn round(&mut self) {
        match self {
            // Adding 0.0 turns -0.0 into 0.0.
            Datum::Float(number) | Datum::Quantity { number, .. } if number.abs() < 1e15 => {
                *number = (*number * 1e8).round() / 1e8 + 0.0
            }
            Datum::List(items) => items.iter_mut().for_each(Datum::round),
            Datum::Record { record } => record.iter_mut().for_each(|(_, field)| field.round()),
            _ => {}
        }
    }
}

/// As the value looks inside a list.
impl fmt::Display for Datum {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:?}", self.to_value())
    }
}

/// This is written by hand, since a derived one would try each variant in turn, and copy its input at each depth.
impl<'de> Deserialize<'de> for Datum {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Datum, D::Error> {
        deserializer.deserialize_any(DatumVisitor)
    }
}

struct DatumVisitor;

impl<'de> Visitor<'de> for DatumVisitor {
    type Value = Datum;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a recorded value")
    }

    fn visit_unit<E>(self) -> Result<Datum, E> {
        Ok(Datum::Nil)
    }

    fn visit_bool<E>(self, truth: bool) -> Result<Datum, E> {
        Ok(Datum::Bool(truth))
    }

    fn visit_i64<E>(self, int: i64) -> Result<Datum, E> {
        Ok(Datum::Int(int))
    }

    fn visit_u64<E>(self, int: u64) -> Result<Datum, E> {
        Ok(i64::try_from(int).map_or(Datum::Float(int as f64), Datum::Int))
    }

    fn visit_f64<E>(self, plain: f64) -> Result<Datum, E> {
        Ok(Datum::Float(plain))
    }

    fn visit_str<E>(self, text: &str) -> Result<Datum, E> {
        Ok(Datum::Text(text.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Datum, A::Error> {
        Vec::deserialize(de::value::SeqAccessDeserializer::new(items)).map(Datum::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Datum, A::Error> {
        let wrong = |what: &str| de::Error::custom(format_args!("expected {what}"));
        Ok(match map.next_key::<String>()?.as_deref() {
            Some("number") => {
                let number = match map.next_value()? {
                    Datum::Float(number) => Some(number),
                    Datum::Int(int) => Some(int as f64),
                    Datum::Text(text) => text.parse().ok(),
                    _ => None,
                };
                let unit = map
                    .next_entry::<String, String>()?
                    .and_then(|(_, unit)| unit.parse().ok());
                let (number, unit) = number
                    .zip(unit)
                    .ok_or_else(|| wrong("a number and a unit"))?;
                Datum::Quantity { number, unit }
            }
            Some("failure") => {
                let failure = map.next_value()?;
                let (_, detail) = map
                    .next_entry::<String, _>()?
                    .ok_or_else(|| wrong("a detail"))?;
                Datum::Failure { failure, detail }
            }
            Some("record") => Datum::Record {
                record: map.next_value::<Fields>()?.0,
            },
            Some("map") => Datum::Map {
                map: map.next_value()?,
            },
            Some("symbol") => Datum::Symbol {
                symbol: map.next_value()?,
            },
            Some("range") => Datum::Range {
                range: map.next_value()?,
            },
            Some("error") => Datum::Error {
                error: map.next_value()?,
            },
            Some("limit") => Datum::Limit {
                limit: map.next_value()?,
            },
            Some("opaque") => Datum::Opaque {
                opaque: map.next_value()?,
            },
            _ => return Err(wrong("the kind of a value")),
        })
    }
}

/// A record's fields, in their order.
struct Fields(Vec<(String, Datum)>);

impl<'de> Deserialize<'de> for Fields {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Fields, D::Error> {
        deserializer.deserialize_map(Fields(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Fields {
    type Value = Fields;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("the fields of a record")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Fields, A::Error> {
        while let Some(field) = map.next_entry()? {
            self.0.push(field);
        }
        Ok(self)
    }
}
