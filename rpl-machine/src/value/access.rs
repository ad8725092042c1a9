//! Reading and changing the parts of a value.

use super::Fault;
use super::{Map, Record, Text, Value};
use std::ops::Range;

/// One step into a value.
#[derive(Clone, Copy)]
pub(crate) enum Key<'a> {
    Field(&'a Text),
    Index(&'a Value),
}

impl Value {
    #[inline]
    pub(crate) fn field(&self, name: &Text) -> Result<Value, Fault> {
        self.try_field(name).ok_or_else(|| self.no_field(name))
    }

    #[inline]
    pub(crate) fn try_field(&self, name: &Text) -> Option<Value> {
        match self {
            Value::Record(record) => record.find(name).map(Value::copy),
            Value::Fault(fault) => fault.field(name),
            _ => None,
        }
    }

    pub(crate) fn index(&self, index: &Value) -> Result<Value, Fault> {
        match (self, index) {
            (Value::List(list), _) => {
                Ok(list.item(position(index, list.len())?).unwrap_or_default())
            }
            (Value::Map(map), _) => map.get(index).cloned().ok_or_else(|| no_key(index)),
            (Value::Range(range), _) => Ok(Value::Int(range.start.wrapping_add(position(
                index,
                length(range),
            )?
                as i64))),
            (Value::Record(_) | Value::Fault(_), Value::Symbol(name)) => self.field(name),
            _ => Err(self.no_index(index)),
        }
    }

    /// As `index`, for a container that can be changed, and without making an error.
    pub(crate) fn index_if_there(&self, index: &Value) -> Option<Value> {
        match (self, index) {
            (Value::List(list), &Value::Int(position)) => list.item(position.try_into().ok()?),
            (Value::Map(map), _) => map.get(index).cloned(),
            (Value::Record(record), Value::Symbol(name)) => record.find(name).cloned(),
            _ => None,
        }
    }

    /// The number of items in a list or range.
    pub(crate) fn count(&self) -> Result<usize, Fault> {
        match self {
            Value::List(list) => Ok(list.len()),
            Value::Range(range) => Ok(length(range)),
            _ => Err(Fault::error(format!(
                "`for` needs a list or a range, but this is {}",
                self.describe()
            ))),
        }
    }

    /// Turns a map into its pairs, for a `for`. Returns true if it was one.
    pub(crate) fn spread_map(&mut self) -> bool {
        let Value::Map(map) = self else { return false };
        *self = Value::List(map.pairs());
        true
    }

    /// Applies `change` to the part at the end of `path`. Each container on the way is copied if it is
    /// shared, and the bytes so copied are added to `copied`.
    pub(crate) fn change<'a>(
        &mut self,
        path: &mut dyn Iterator<Item = Key<'a>>,
        copied: &mut usize,
        change: &mut dyn FnMut(&mut Value) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let Some(key) = path.next() else {
            return change(self);
        };
        *copied += self.cost_of_copy();
        match (&mut *self, key) {
            (Value::List(list), Key::Index(index)) => list
                .change(position(index, list.len())?, |item| {
                    item.change(path, copied, change)
                }),
            (Value::Record(record), Key::Field(name) | Key::Index(Value::Symbol(name))) => {
                let position = record.position(name).ok_or_else(|| missing(record, name))?;
                record.change(position, |field| field.change(path, copied, change))
            }
            (Value::Map(map), Key::Index(key)) => map
                .change(key, |value| value.change(path, copied, change))
                .ok_or_else(|| no_key(key))?,
            (Value::Range(_) | Value::Fault(_), _) => Err(Fault::error(format!(
                "cannot assign to a part of {}",
                self.describe()
            ))),
            (_, Key::Field(name)) => Err(self.no_field(name)),
            (_, Key::Index(index)) => Err(self.no_index(index)),
        }
    }

    /// The bytes that changing this in place would have to copy first.
    pub(crate) fn cost_of_copy(&self) -> usize {
        match self {
            Value::Text(text) if text.shared().is_some() => text.len(),
            Value::List(list) => list.cost_of_copy(),
            Value::Map(map) if map.shared().is_some() => map.len() * Map::ENTRY_BYTES,
            Value::Record(record) if record.shared().is_some() => size_of_val(record.values()),
            _ => 0,
        }
    }

    #[cold]
    fn no_field(&self, name: &Text) -> Fault {
        match self {
            Value::Record(record) => missing(record, name),
            _ => Fault::error(format!("{} has no field `{name}`", self.describe())),
        }
    }

    fn no_index(&self, index: &Value) -> Fault {
        Fault::error(format!(
            "cannot index {} with {}",
            self.describe(),
            index.describe()
        ))
    }
}

fn no_key(key: &Value) -> Fault {
    Fault::error(format!("this map has no key {}", key.excerpt()))
}

fn missing(record: &Record, name: &Text) -> Fault {
    let names: Vec<String> = record
        .iter()
        .take(12)
        .map(|(name, _)| format!("`{name}`"))
        .collect();
    let has = if names.is_empty() {
        "none".to_owned()
    } else {
        names.join(", ")
    };
    Fault::error(format!("this record has no field `{name}`; it has {has}"))
}

pub(super) fn length(range: &Range<i64>) -> usize {
    if range.is_empty() {
        0
    } else {
        usize::try_from(range.end.abs_diff(range.start)).unwrap_or(usize::MAX)
    }
}

fn position(index: &Value, length: usize) -> Result<usize, Fault> {
    let Value::Int(index) = *index else {
        return Err(Fault::error(format!(
            "an index must be an Int, but this is {}",
            index.describe()
        )));
    };
    let inside = usize::try_from(index)
        .ok()
        .filter(|&position| position < length);
    inside.ok_or_else(|| {
        Fault::error(format!(
            "index {index} is out of range for a length of {length}"
        ))
    })
}
