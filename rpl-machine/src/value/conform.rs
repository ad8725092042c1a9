//! Values against declared types, and the plain numbers that a host sees in place of quantities.

use super::Fault;
use super::access::length;
use super::{List, Map, Text, VALUE_BYTES, Value};
use crate::limits::Limits;
use rpl_lang::types::Type;
use rpl_lang::units::{Dimension, Unit};

/// A type that can be checked from a value's tag and dimension alone.
#[derive(Clone, Copy, Debug)]
pub enum Class {
    Bool,
    Int,
    Float(Dimension),
    Number,
    Quantity,
}

impl Class {
    pub fn of(ty: &Type) -> Option<Class> {
        Some(match ty {
            Type::Bool => Class::Bool,
            Type::Int => Class::Int,
            Type::Float => Class::Float(Dimension::NONE),
            Type::Unit(unit, _) if unit.dimension != Dimension::NONE => {
                Class::Float(unit.dimension)
            }
            Type::Number => Class::Number,
            Type::Quantity => Class::Quantity,
            _ => return None,
        })
    }

    #[inline(always)]
    pub fn has(self, value: &Value) -> bool {
        match (self, value) {
            (Class::Float(expected), Value::Float(_, dimension)) => expected == *dimension,
            (Class::Int | Class::Number | Class::Quantity, Value::Int(_))
            | (Class::Number, Value::Float(_, Dimension::NONE))
            | (Class::Quantity, Value::Float(..)) => true,
            (Class::Bool, Value::Bool(_)) => true,
            _ => false,
        }
    }
}

impl Value {
    /// Checks this against `ty`, turning an Int into a Float and a range into a list where `ty` asks for it.
    /// `what` names the place in the error.
    #[inline]
    pub(crate) fn ensure(&mut self, ty: &Type, what: &str, limits: &Limits) -> Result<(), Fault> {
        if self.fits(ty) {
            Ok(())
        } else {
            self.coerce(ty, what, limits)
        }
    }

    /// As `ensure`, for a value from the host, whose plain numbers are in the declared units.
    #[inline(always)]
    pub(crate) fn admit(&mut self, ty: &Type, what: &str, limits: &Limits) -> Result<(), Fault> {
        match (&*self, ty) {
            (&Value::Float(number, Dimension::NONE), Type::Unit(unit, _)) => {
                self.put(Value::Float(unit.to_base(number), unit.dimension));
                Ok(())
            }
            _ if self.is_inline() && !matches!(ty, Type::Optional(_)) && self.fits(ty) => Ok(()),
            _ => self.admit_in_full(ty, what, limits),
        }
    }

    #[inline(never)]
    fn admit_in_full(&mut self, ty: &Type, what: &str, limits: &Limits) -> Result<(), Fault> {
        self.check_limits(limits)?;
        // A percentage fits its type before it is scaled, too.
        if self.fits(ty) && !has_unit(ty, |unit| unit.dimension == Dimension::NONE) {
            return Ok(());
        }
        *self = self.convert(ty, &Value::leaf_from_host);
        self.ensure(ty, what, limits)
    }

    fn leaf_from_host(&self, ty: &Type) -> Value {
        match (self.as_quantity(), self, ty) {
            (Some((number, Dimension::NONE)), _, Type::Unit(unit, _)) => {
                Value::Float(unit.to_base(number), unit.dimension)
            }
            (_, Value::Text(name), Type::Symbol | Type::OneOf(_)) => Value::Symbol(name.clone()),
            (_, _, Type::Map(types)) if let Some(map) = self.unflattened(&types[0]) => {
                Value::Map(map).convert(ty, &Value::leaf_from_host)
            }
            _ => self.clone(),
        }
    }

    /// Reads a record, or a list of pairs, as a map. A field's name may spell a key that is no text.
    fn unflattened(&self, key_type: &Type) -> Option<Map> {
        let key = |name: &Text| match key_type {
            Type::Any | Type::Text | Type::Symbol | Type::OneOf(_) => {
                Some(Value::Text(name.clone()))
            }
            _ => name.parse().ok(),
        };
        let entries: Option<Vec<_>> = match self {
            Value::Record(record) => record
                .iter()
                .map(|(name, value)| Some((key(name)?, value.clone())))
                .collect(),
            Value::List(pairs) => (pairs.items())
                .map(|pair| {
                    if let Value::List(pair) = pair
                        && let [key, value] = &pair[..]
                    {
                        Some((key.clone(), value.clone()))
                    } else {
                        None
                    }
                })
                .collect(),
            _ => None,
        };
        Map::from_entries(entries?).ok()
    }

    /// This as a host sees it: where `ty` states a unit, a plain number in that unit.
    #[inline(always)]
    pub(crate) fn for_host(&self, ty: &Type) -> Value {
        #[inline(always)]
        fn leaf(value: &Value, ty: &Type) -> Value {
            match (value, ty) {
                (Value::Float(number, _), Type::Unit(unit, _)) => {
                    Value::plain(unit.of_base(*number))
                }
                _ => value.copy(),
            }
        }
        match ty {
            Type::List(_) | Type::Map(_) | Type::Record(_) | Type::Optional(_)
                if has_unit(ty, |_| true) =>
            {
                self.convert(ty, &leaf)
            }
            _ => leaf(self, ty),
        }
    }

    /// Checks the limits on one value.
    #[inline]
    pub(crate) fn check_limits(&self, limits: &Limits) -> Result<(), Fault> {
        if self.is_inline() {
            Ok(())
        } else {
            Fault::check_extent(self.size(), self.depth(), limits)
        }
    }

    /// Refuses NaN and infinity anywhere inside, for what goes to the robot.
    #[inline]
    pub(crate) fn ensure_finite(&self, what: &dyn Fn() -> String) -> Result<(), Fault> {
        match self {
            Value::Float(number, _) if number.is_finite() => Ok(()),
            Value::Float(..) | Value::List(_) | Value::Map(_) | Value::Record(_) => {
                self.ensure_all_finite(what)
            }
            _ => Ok(()),
        }
    }

    fn ensure_all_finite(&self, what: &dyn Fn() -> String) -> Result<(), Fault> {
        match self {
            Value::Float(number, _) if !number.is_finite() => Err(Fault::error(format!(
                "{} must be finite, but it is {self}",
                what()
            ))),
            Value::List(list) => list.items().try_for_each(|item| item.ensure_finite(what)),
            Value::Map(map) => map.parts().try_for_each(|part| part.ensure_finite(what)),
            Value::Record(record) => record
                .values()
                .iter()
                .try_for_each(|item| item.ensure_finite(what)),
            _ => Ok(()),
        }
    }

    #[inline(always)]
    pub(crate) fn fits(&self, ty: &Type) -> bool {
        match (ty, self) {
            (Type::Any, _)
            | (Type::Bool, Value::Bool(_))
            | (Type::Int | Type::Number | Type::Quantity, Value::Int(_))
            | (Type::Quantity, Value::Float(..))
            | (Type::Float | Type::Number, Value::Float(_, Dimension::NONE))
            | (Type::Text, Value::Text(_))
            | (Type::Symbol, Value::Symbol(_))
            | (Type::Optional(_), Value::Nil) => true,
            (Type::Unit(unit, _), Value::Float(_, dimension)) => unit.dimension == *dimension,
            (
                Type::Optional(_) | Type::List(_) | Type::Map(_) | Type::Record(_) | Type::OneOf(_),
                _,
            ) => self.parts_fit(ty),
            _ => false,
        }
    }

    fn parts_fit(&self, ty: &Type) -> bool {
        match (ty, self) {
            (Type::Optional(inner), _) => self.fits(inner),
            (Type::List(item), Value::List(list)) => {
                matches!(**item, Type::Any) || list.all_have(item)
            }
            (Type::Map(types), Value::Map(map)) => map.all_have(types),
            (Type::OneOf(names), Value::Symbol(name)) => {
                names.iter().any(|listed| **listed == **name)
            }
            (Type::Record(fields), Value::Record(record)) => {
                let field = |name, guess| Some(&record.values()[record.look_up(name, guess)?]);
                (fields.iter().zip(0..))
                    .all(|((name, ty), i)| field(name, i).is_some_and(|value| value.fits(ty)))
            }
            (Type::Record(fields), Value::Fault(fault)) => fields
                .iter()
                .all(|(name, ty)| fault.field(name).is_some_and(|value| value.fits(ty))),
            _ => false,
        }
    }

    fn coerce(&mut self, ty: &Type, what: &str, limits: &Limits) -> Result<(), Fault> {
        // Ranges become lists here. `room` counts down the items that may still be made, and is none once they run out.
        let room = std::cell::Cell::new(Some(limits.value_size / VALUE_BYTES));
        let converted = self.convert(ty, &|value, ty| match (value, ty) {
            (Value::Int(int), Type::Float) => Value::plain(*int as f64),
            (Value::Int(int), Type::Unit(unit, _)) if unit.dimension == Dimension::NONE => {
                Value::plain(*int as f64)
            }
            (Value::Range(range), Type::List(item)) => {
                room.set(room.get().and_then(|room| room.checked_sub(length(range))));
                let number = |n| {
                    if **item == Type::Float {
                        Value::plain(n as f64)
                    } else {
                        Value::Int(n)
                    }
                };
                room.get().map_or(Value::Nil, |_| {
                    Value::List((**range).clone().map(number).collect())
                })
            }
            _ => value.clone(),
        });
        if room.get().is_none() {
            Fault::check_extent(usize::MAX, 0, limits)?;
        }
        if !converted.fits(ty) {
            return Err(Fault::error(format!(
                "{what} must be {ty}, but this is {}",
                self.describe()
            )));
        }
        *self = converted;
        Ok(())
    }

    /// Rebuilds this with `leaf` applied wherever the value and the type are not both containers.
    fn convert(&self, ty: &Type, leaf: &impl Fn(&Value, &Type) -> Value) -> Value {
        match (ty, self) {
            (Type::Optional(inner), _) => self.convert(inner, leaf),
            (Type::List(item), Value::List(list)) if list.is_packed() => Value::List(List::packed(
                list.items().map(|value| value.convert(item, leaf)),
            )),
            (Type::Map(types), Value::Map(map)) => {
                let entries = map.iter().map(|(key, value)| {
                    (key.convert(&types[0], leaf), value.convert(&types[1], leaf))
                });
                Map::from_entries(entries).map_or_else(|_| self.clone(), Value::Map)
            }
            (Type::List(item), Value::List(list)) => {
                Value::List(list.iter().map(|value| value.convert(item, leaf)).collect())
            }
            (Type::Record(fields), Value::Record(record)) => {
                let mut values: Vec<Value> = record.values().iter().map(Value::copy).collect();
                for (guess, (name, ty)) in fields.iter().enumerate() {
                    if let Some(position) = record.look_up(name, guess) {
                        let converted = values[position].convert(ty, leaf);
                        values[position].set(converted);
                    }
                }
                Value::Record(record.reshaped(values))
            }
            _ => leaf(self, ty),
        }
    }
}

fn has_unit(ty: &Type, test: fn(&Unit) -> bool) -> bool {
    match ty {
        Type::Unit(unit, _) => test(unit),
        Type::List(inner) | Type::Optional(inner) => has_unit(inner, test),
        Type::Map(types) => types.iter().any(|ty| has_unit(ty, test)),
        Type::Record(fields) => fields.iter().any(|(_, ty)| has_unit(ty, test)),
        _ => false,
    }
}
