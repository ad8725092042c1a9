//! Values against declared types, and the plain numbers that a host sees in place of quantities.

use super::access::length;
use super::{VALUE_BYTES, Value};
use crate::fault::Fault;
use crate::limits::Limits;
use rpl_lang::types::Type;
use rpl_lang::units::Dimension;

impl Value {
    /// Checks this against `ty`, turning an Int into a Float and a range into a list where `ty` asks for it.
    /// `what` names the place in the error.
    #[inline]
    pub(crate) fn ensure(&mut self, ty: &Type, what: &str, limits: &Limits) -> Result<(), Fault> {
        if self.fits(ty) { Ok(()) } else { self.coerce(ty, what, limits) }
    }

    /// As `ensure`, for a value from the host, whose plain numbers are in the declared units.
    #[inline]
    pub(crate) fn admit(&mut self, ty: &Type, what: &str, limits: &Limits) -> Result<(), Fault> {
        self.within(limits)?;
        if self.fits(ty) {
            return Ok(());
        }
        *self = self.convert(ty, &|value, ty| match (value.as_quantity(), value, ty) {
            (Some((number, Dimension::NONE)), _, Type::Unit(unit, _)) => {
                Value::Float(unit.to_base(number), unit.dimension)
            }
            (_, Value::Text(name), Type::Symbol) => Value::Symbol(name.clone()),
            _ => value.clone(),
        });
        self.ensure(ty, what, limits)
    }

    /// This as a host sees it: where `ty` states a unit, a plain number in that unit.
    #[inline]
    pub(crate) fn for_host(&self, ty: &Type) -> Value {
        if !has_unit(ty) {
            return self.copy();
        }
        self.convert(ty, &|value, ty| match (value, ty) {
            (Value::Float(number, _), Type::Unit(unit, _)) => Value::plain(unit.of_base(*number)),
            _ => value.clone(),
        })
    }

    /// Checks the limits on one value.
    #[inline]
    pub(crate) fn within(&self, limits: &Limits) -> Result<(), Fault> {
        if self.is_inline() { Ok(()) } else { Fault::check_extent(self.size(), self.depth(), limits) }
    }

    /// Refuses NaN and infinity anywhere inside, for what goes to the robot.
    pub(crate) fn ensure_finite(&self, what: &dyn Fn() -> String) -> Result<(), Fault> {
        match self {
            Value::Float(number, _) if !number.is_finite() => {
                Err(Fault::error(format!("{} must be finite, but it is {self}", what())))
            }
            Value::List(list) => list.iter().try_for_each(|item| item.ensure_finite(what)),
            Value::Record(record) => record.values().iter().try_for_each(|item| item.ensure_finite(what)),
            _ => Ok(()),
        }
    }

    #[inline]
    fn fits(&self, ty: &Type) -> bool {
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
            (Type::Optional(inner), _) => self.fits(inner),
            (Type::List(item), Value::List(list)) => {
                matches!(**item, Type::Any) || list.iter().all(|value| value.fits(item))
            }
            (Type::Record(fields), Value::Record(record)) => {
                fields.iter().all(|(name, ty)| record.get(name).is_some_and(|value| value.fits(ty)))
            }
            (Type::Record(fields), Value::Fault(fault)) => {
                fields.iter().all(|(name, ty)| fault.field(name).is_some_and(|value| value.fits(ty)))
            }
            _ => false,
        }
    }

    fn coerce(&mut self, ty: &Type, what: &str, limits: &Limits) -> Result<(), Fault> {
        let room = std::cell::Cell::new(Some(limits.value_size / VALUE_BYTES));
        let converted = self.convert(ty, &|value, ty| match (value, ty) {
            (Value::Int(whole), Type::Float) => Value::plain(*whole as f64),
            (Value::Int(whole), Type::Unit(unit, _)) if unit.dimension == Dimension::NONE => {
                Value::plain(*whole as f64)
            }
            (Value::Range(range), Type::List(item)) => {
                room.set(room.get().and_then(|room| room.checked_sub(length(range))));
                let number = |n| if **item == Type::Float { Value::plain(n as f64) } else { Value::Int(n) };
                room.get().map_or(Value::Nil, |_| Value::List((**range).clone().map(number).collect()))
            }
            _ => value.clone(),
        });
        if room.get().is_none() {
            Fault::check_extent(usize::MAX, 0, limits)?;
        }
        if !converted.fits(ty) {
            return Err(Fault::error(format!("{what} must be {ty}, but this is {}", self.describe())));
        }
        *self = converted;
        Ok(())
    }

    /// Rebuilds this with `leaf` applied wherever the value and the type are not both containers.
    fn convert(&self, ty: &Type, leaf: &dyn Fn(&Value, &Type) -> Value) -> Value {
        match (ty, self) {
            (Type::Optional(inner), _) => self.convert(inner, leaf),
            (Type::List(item), Value::List(list)) => {
                Value::List(list.iter().map(|value| value.convert(item, leaf)).collect())
            }
            (Type::Record(fields), Value::Record(record)) => {
                let mut record = record.clone();
                for (name, ty) in fields.iter() {
                    let position = record.iter().position(|(known, _)| **known == **name);
                    if let Some(position) = position {
                        record.change(position, |field| *field = field.convert(ty, leaf));
                    }
                }
                Value::Record(record)
            }
            _ => leaf(self, ty),
        }
    }
}

fn has_unit(ty: &Type) -> bool {
    match ty {
        Type::Unit(..) => true,
        Type::List(inner) | Type::Optional(inner) => has_unit(inner),
        Type::Record(fields) => fields.iter().any(|(_, ty)| has_unit(ty)),
        _ => false,
    }
}
