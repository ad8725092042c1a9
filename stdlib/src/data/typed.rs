//! From the nodes of a file to a value of the type that the plan wants.

use super::node::{Kind, Node, Problem, number};
use rpl_runtime::{Dimension, List, Map, Record, Value};

/// A type as `wanted-type()` describes it. Nil stands for any type.
#[derive(Clone, Copy)]
pub struct Wanted<'a>(pub &'a Value);

const ANY: Wanted = Wanted(&Value::Nil);

/// A field's or column's name without what people vary: case, padding, and the sign between words.
pub fn loosely(name: &str) -> String {
    name.trim().to_lowercase().replace([' ', '_'], "-")
}

impl<'a> Wanted<'a> {
    pub fn part(self, name: &str) -> Wanted<'a> {
        if let Value::Record(parts) = self.0 {
            parts.get(name).map_or(ANY, Wanted)
        } else {
            ANY
        }
    }

    pub fn kind(self) -> &'a str {
        if let Value::Symbol(kind) = self.part("kind").0 {
            kind
        } else {
            "any"
        }
    }

    pub fn fields(self) -> impl Iterator<Item = (&'a str, Wanted<'a>)> {
        let fields = if let Value::Record(fields) = self.part("fields").0 {
            Some(fields)
        } else {
            None
        };
        fields
            .into_iter()
            .flat_map(Record::iter)
            .map(|(name, ty)| (&**name, Wanted(ty)))
    }

    pub fn convert(self, node: &Node) -> Result<Value, Problem> {
        let is_nil = matches!(
            node.kind,
            Kind::Exact(Value::Nil) | Kind::Bare(_, Value::Nil)
        );
        let found = match (self.kind(), &node.kind) {
            ("optional", _) if is_nil => return Ok(Value::Nil),
            ("optional", _) => return self.part("item").convert(node),
            ("list" | "any", Kind::List(items)) => {
                let items: Result<Vec<_>, _> = items
                    .iter()
                    .map(|item| self.part("item").convert(item))
                    .collect();
                return items.map(|items| Value::List(List::packed(items)));
            }
            ("record" | "any", Kind::Fields(fields)) => return self.record(fields, node.line),
            ("map", Kind::Fields(fields)) => return self.map(fields),
            (_, Kind::List(_)) => "a list".to_owned(),
            (_, Kind::Fields(_)) => "a record".to_owned(),
            ("text", Kind::Bare(text, _)) => return Ok(Value::Text(text.as_str().into())),
            (_, Kind::Exact(value) | Kind::Bare(_, value)) => match self.scalar(value) {
                Some(value) => return Ok(value),
                None if is_nil => "empty".to_owned(),
                None => value.describe(),
            },
        };
        Err(Problem::at(
            node.line,
            format!("expected {}, but this is {found}", self.part("name").0),
        ))
    }

    fn scalar(self, value: &Value) -> Option<Value> {
        Some(match (self.kind(), value) {
            ("any", _)
            | ("bool", Value::Bool(_))
            | ("text", Value::Text(_))
            | ("map", Value::Map(_)) => value.clone(),
            ("list", Value::List(_) | Value::Range(_)) | ("record", Value::Record(_)) => {
                value.clone()
            }
            ("symbol", Value::Text(name) | Value::Symbol(name)) => {
                let symbol = Value::Symbol(name.clone());
                let is_listed = if let Value::List(listed) = self.part("symbols").0 {
                    listed.contains(&symbol)
                } else {
                    true
                };
                is_listed.then_some(symbol)?
            }
            ("unit", Value::Text(text))
                if let Some(digits) = text.strip_suffix('%')
                    && self.part("name").0.to_string() == "percent" =>
            {
                self.scalar(&number(&digits.trim().replacen(',', ".", 1))?)?
            }
            (_, Value::Text(text)) => self.scalar(&number(text.trim())?)?,
            ("int" | "number" | "quantity", Value::Int(_))
            | ("number", Value::Float(_, Dimension::NONE))
            | ("quantity", Value::Float(..)) => value.clone(),
            // A spreadsheet may save 3 as 3.0.
            ("int", &Value::Float(whole, Dimension::NONE)) if whole as i64 as f64 == whole => {
                Value::Int(whole as i64)
            }
            ("float", _) => value
                .as_quantity()
                .filter(|(_, own)| *own == Dimension::NONE)
                .map(|(plain, own)| Value::Float(plain, own))?,
            ("unit", _) => match (value.as_quantity()?, self.part("unit").0.as_quantity()?) {
                // As a literal is read, so that 35 in cm is exactly `35 cm`.
                ((plain, Dimension::NONE), _) => {
                    number(&format!("{plain:?} {}", self.part("name").0))?
                }
                ((_, own), (_, wanted)) => (own == wanted).then(|| value.clone())?,
            },
            _ => return None,
        })
    }

    fn record(self, given: &[(String, Node)], line: usize) -> Result<Value, Problem> {
        let mut record = Record::default();
        for (name, node) in given {
            let declared = || {
                self.fields()
                    .find(|(field, _)| loosely(field) == loosely(name))
            };
            let (field, ty) = self
                .fields()
                .find(|(field, _)| field == name)
                .or_else(declared)
                .unwrap_or((name, ANY));
            if record.get(field).is_some() {
                return Err(Problem::at(node.line, "this is given twice").in_field(field));
            }
            record.insert(
                field,
                ty.convert(node)
                    .map_err(|problem| problem.in_field(field))?,
            );
        }
        for (field, ty) in self.fields() {
            match (record.get(field), ty.kind()) {
                (Some(_), _) => {}
                (None, "optional") => record.insert(field, Value::Nil),
                (None, _) => return Err(Problem::at(line, "this is missing").in_field(field)),
            }
        }
        Ok(Value::Record(record))
    }

    fn map(self, given: &[(String, Node)]) -> Result<Value, Problem> {
        let mut map = Map::default();
        for (name, node) in given {
            let key = Node {
                line: node.line,
                kind: Kind::Exact(Value::Text(name.as_str().into())),
            };
            let mut add = || {
                let key = self.part("key").convert(&key)?;
                if map.get(&key).is_some() {
                    return Err(Problem::at(node.line, "this is given twice"));
                }
                map.insert(key, self.part("item").convert(node)?)
                    .map_err(|fault| Problem::at(node.line, fault.to_string()))
            };
            add().map_err(|problem| problem.in_field(name))?;
        }
        Ok(Value::Map(map))
    }
}
