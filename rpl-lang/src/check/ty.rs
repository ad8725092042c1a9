//! What the checker knows of a value.
//!
//! This is finer than a declared [`Type`]: it also has nil, ranges, functions, type variables, and the type
//! of an expression that never gives a value. Types share their parts, so a short program can describe a huge
//! one. [`Ty::is_too_big`] keeps each small enough that the plain recursions here are quick and shallow.

use super::signature::Signature;
use crate::limits::{MAX_TYPE_DEPTH, MAX_TYPE_PARTS};
use crate::types::Type;
use crate::units::{Dimension, Unit};
use std::fmt;
use std::rc::Rc;
use std::sync::Arc;

#[derive(Clone, Debug, Default)]
pub enum Ty {
    #[default]
    Any,
    /// Of `return`, `fail` and the like, and of the items of `[]`.
    Never,
    Nil,
    Bool,
    Int,
    Float,
    Number,
    Quantity,
    /// Only `percent` has no dimension. It has a spelling if it was declared.
    Unit(Unit, Option<Arc<str>>),
    Text,
    Symbol,
    OneOf(Arc<[String]>),
    Range,
    List(Rc<Ty>),
    /// The types of the keys and of the values.
    Map(Rc<[Ty; 2]>),
    Record(Rc<Record>),
    Optional(Rc<Ty>),
    /// Anything that can be called.
    Function(Rc<Signature>),
    /// A signature's type variable, by its position and with its bound.
    Variable(usize, Rc<Ty>),
}

#[derive(Debug)]
pub struct Record {
    pub fields: Vec<(String, Ty)>,
    /// Whether it is no mistake to name other fields.
    pub is_open: bool,
}

/// Whether a value of one type is of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    No,
    /// It takes a check or a conversion at run time.
    Maybe,
    Yes,
}

impl Record {
    pub fn field(&self, name: &str) -> Option<&Ty> {
        self.fields
            .iter()
            .find(|(field, _)| field == name)
            .map(|(_, ty)| ty)
    }

    fn map(&self, is_open: bool, mut change: impl FnMut(&Ty) -> Ty) -> Ty {
        Ty::record(
            self.fields
                .iter()
                .map(|(name, ty)| (name.as_str(), change(ty))),
            is_open,
        )
    }
}

impl Ty {
    pub fn list(item: Ty) -> Ty {
        Ty::List(Rc::new(item))
    }

    pub fn map(key: Ty, value: Ty) -> Ty {
        Ty::Map(Rc::new([key, value]))
    }

    pub fn record<'a>(fields: impl IntoIterator<Item = (&'a str, Ty)>, is_open: bool) -> Ty {
        let fields = fields
            .into_iter()
            .map(|(name, ty)| (name.to_string(), ty))
            .collect();
        Ty::Record(Rc::new(Record { fields, is_open }))
    }

    pub fn optional(inner: Ty) -> Ty {
        match inner {
            Ty::Any | Ty::Nil | Ty::Optional(_) => inner,
            Ty::Never => Ty::Nil,
            _ => Ty::Optional(Rc::new(inner)),
        }
    }

    /// A Float of a dimension, which may be none.
    pub fn measuring(dimension: Dimension) -> Ty {
        if dimension == Dimension::NONE {
            Ty::Float
        } else {
            Ty::Unit(Unit::base(dimension), None)
        }
    }

    pub fn unit(unit: Unit, spelling: Arc<str>) -> Ty {
        let is_plain = unit.dimension == Dimension::NONE && &*spelling != "percent";
        if is_plain {
            Ty::Float
        } else {
            Ty::Unit(unit, Some(spelling))
        }
    }

    pub fn duration() -> Ty {
        Ty::measuring(Dimension::TIME)
    }

    /// What an operation on the value can count on: where a `T?` is nil, the operation itself is an error.
    pub fn present(&self) -> &Ty {
        match self {
            Ty::Optional(inner) => inner,
            Ty::Never => &Ty::Any,
            _ => self,
        }
    }

    /// To a plan this is a Float. Only a host's numbers are scaled.
    fn is_percent(&self) -> bool {
        matches!(self, Ty::Unit(Unit::PERCENT, _))
    }

    pub fn is_numeric(&self) -> bool {
        matches!(self, Ty::Quantity) || self.dimension().is_some()
    }

    /// The dimension, if this is a number of a known one.
    pub fn dimension(&self) -> Option<Dimension> {
        match self {
            Ty::Int | Ty::Float | Ty::Number => Some(Dimension::NONE),
            Ty::Unit(unit, _) => Some(unit.dimension),
            _ => None,
        }
    }

    /// Whether both are numbers, and of different dimensions.
    pub fn clashes_with(&self, other: &Ty) -> bool {
        matches!((self.present().dimension(), other.present().dimension()), (Some(a), Some(b)) if a != b)
    }

    /// The type of the items, unless this is neither a list nor a range.
    pub fn item(&self) -> Option<Ty> {
        match self.present() {
            Ty::List(item) => Some(Ty::clone(item)),
            Ty::Range => Some(Ty::Int),
            Ty::Any => Some(Ty::Any),
            _ => None,
        }
    }

    /// The type of what a `for` gets, which for a map is a pair.
    pub fn looped(&self) -> Option<Ty> {
        if let Ty::Map(parts) = self.present() {
            Some(Ty::list(parts[0].join(&parts[1])))
        } else {
            self.item()
        }
    }

    pub fn fit(&self, wanted: &Ty) -> Fit {
        use Ty::*;
        match (self, wanted) {
            (_, Any) | (Never, _) | (Nil, Optional(_)) => Fit::Yes,
            (Any, _) => Fit::Maybe,
            (Optional(found), Optional(wanted)) => found.fit(wanted),
            (_, Optional(wanted)) => self.fit(wanted),
            (Optional(found), _) => found.fit(wanted).min(Fit::Maybe),
            _ if self.is_percent() => Float.fit(wanted),
            _ if wanted.is_percent() => self.fit(&Float),
            (Bool, Bool)
            | (Text, Text)
            | (Symbol | OneOf(_), Symbol)
            | (Int, Int)
            | (Float, Float) => Fit::Yes,
            (Symbol, OneOf(_)) => Fit::Maybe,
            (OneOf(found), OneOf(wanted)) => {
                match found.iter().filter(|name| wanted.contains(name)).count() {
                    0 => Fit::No,
                    common if common < found.len() => Fit::Maybe,
                    _ => Fit::Yes,
                }
            }
            (Map(found), Map(wanted)) => found[0].fit(&wanted[0]).min(found[1].fit(&wanted[1])),
            (Int | Float | Number, Number) => Fit::Yes,
            (Int | Number, Float) | (Number, Int) => Fit::Maybe,
            (_, Quantity) if self.is_numeric() => Fit::Yes,
            (Quantity, _) if wanted.is_numeric() => Fit::Maybe,
            (Unit(found, _), Unit(wanted, _)) if found.dimension == wanted.dimension => Fit::Yes,
            (List(found), List(wanted)) => found.fit(wanted),
            (Range, List(wanted)) => Int.fit(wanted).min(Fit::Maybe),
            (Record(found), Record(wanted)) => {
                let lacking = if found.is_open { Fit::Maybe } else { Fit::No };
                let fits = wanted
                    .fields
                    .iter()
                    .map(|(name, ty)| found.field(name).map_or(lacking, |it| it.fit(ty)));
                fits.min().unwrap_or(Fit::Yes)
            }
            _ => Fit::No,
        }
    }

    /// The type of a value that has one of the two.
    pub fn join(&self, other: &Ty) -> Ty {
        use Ty::*;
        match (self, other) {
            (Never, only) | (only, Never) => only.clone(),
            (Nil, only) | (only, Nil) => Ty::optional(only.clone()),
            (Optional(_), _) | (_, Optional(_)) => {
                Ty::optional(self.present().join(other.present()))
            }
            (Bool, Bool)
            | (Int, Int)
            | (Float, Float)
            | (Text, Text)
            | (Symbol, Symbol)
            | (Range, Range) => self.clone(),
            _ if self.is_percent() => Float.join(other),
            _ if other.is_percent() => self.join(&Float),
            (OneOf(a), OneOf(b)) if a == b => self.clone(),
            (Symbol | OneOf(_), Symbol | OneOf(_)) => Symbol,
            (Map(a), Map(b)) => Ty::map(a[0].join(&b[0]), a[1].join(&b[1])),
            (Int | Float | Number, Int | Float | Number) => Number,
            (Unit(a, _), Unit(b, _)) if a.dimension == b.dimension => self.clone(),
            (Quantity, only) | (only, Quantity) if only.is_numeric() => Quantity,
            (List(a), List(b)) => Ty::list(a.join(b)),
            (Record(a), Record(b)) => {
                let common = a
                    .fields
                    .iter()
                    .filter_map(|(name, ty)| Some((name.as_str(), ty.join(b.field(name)?))));
                let common: Vec<_> = common.collect();
                let is_open =
                    a.is_open || b.is_open || common.len() < a.fields.len().max(b.fields.len());
                Ty::record(common, is_open)
            }
            (Function(a), Function(b)) if Rc::ptr_eq(a, b) => self.clone(),
            _ => Any,
        }
    }

    /// The type of a variable that starts with a value of this one.
    ///
    /// `replaced_at` is the length of the shortest path by which it is assigned. From there down, a record
    /// may come to have more fields.
    pub fn widen(&self, replaced_at: Option<usize>) -> Ty {
        let below = replaced_at.map(|depth| depth.saturating_sub(1));
        match self {
            Ty::Never | Ty::Nil | Ty::Range | Ty::Function(_) => Ty::Any,
            Ty::Int | Ty::Float | Ty::Unit(Unit::PERCENT, _) => Ty::Number,
            Ty::Map(parts) => Ty::map(parts[0].widen(below), parts[1].widen(below)),
            Ty::Unit(unit, _) => Ty::measuring(unit.dimension),
            Ty::List(item) => Ty::list(item.widen(below)),
            Ty::Optional(inner) => Ty::optional(inner.widen(replaced_at)),
            Ty::Record(record) => record.map(record.is_open || replaced_at == Some(0), |ty| {
                ty.widen(below)
            }),
            _ => self.clone(),
        }
    }

    /// This type with each part replaced for which `change` gives another.
    pub fn replace(&self, change: &impl Fn(&Ty) -> Option<Ty>) -> Ty {
        change(self).unwrap_or_else(|| match self {
            Ty::List(item) => Ty::list(item.replace(change)),
            Ty::Map(parts) => Ty::map(parts[0].replace(change), parts[1].replace(change)),
            Ty::Optional(inner) => Ty::optional(inner.replace(change)),
            Ty::Record(record) => record.map(record.is_open, |ty| ty.replace(change)),
            _ => self.clone(),
        })
    }

    /// This type with each type variable replaced by its bound.
    pub fn erase(&self) -> Ty {
        self.replace(&|part| {
            if let Ty::Variable(_, bound) = part {
                Some(Ty::clone(bound))
            } else {
                None
            }
        })
    }

    pub fn is_too_big(&self) -> bool {
        !self.is_within(MAX_TYPE_DEPTH, &mut { MAX_TYPE_PARTS })
    }

    /// This type, unless it is too big to follow.
    pub fn bounded(self) -> Ty {
        if self.is_too_big() { Ty::Any } else { self }
    }

    fn is_within(&self, depth: usize, parts: &mut usize) -> bool {
        let (Some(depth), Some(left)) = (depth.checked_sub(1), parts.checked_sub(1)) else {
            return false;
        };
        *parts = left;
        match self {
            Ty::List(inner) | Ty::Optional(inner) | Ty::Variable(_, inner) => {
                inner.is_within(depth, parts)
            }
            Ty::Record(record) => record
                .fields
                .iter()
                .all(|(_, ty)| ty.is_within(depth, parts)),
            Ty::Map(both) => both.iter().all(|ty| ty.is_within(depth, parts)),
            Ty::Function(signature) => signature.result.iter().all(|ty| ty.is_within(depth, parts)),
            _ => true,
        }
    }

    /// The narrowest type that can be declared and admits every value of this one.
    pub fn declarable(&self) -> Type {
        match self {
            Ty::Any | Ty::Never | Ty::Nil | Ty::Range | Ty::Function(_) => Type::Any,
            Ty::Bool => Type::Bool,
            Ty::Int => Type::Int,
            Ty::Float => Type::Float,
            Ty::Number => Type::Number,
            Ty::Quantity => Type::Quantity,
            Ty::Unit(unit, spelling) => Type::Unit(
                *unit,
                spelling
                    .clone()
                    .unwrap_or_else(|| unit.dimension.to_string().into()),
            ),
            Ty::Text => Type::Text,
            Ty::Symbol => Type::Symbol,
            Ty::OneOf(names) => Type::OneOf(names.clone()),
            Ty::Map(parts) => Type::Map(Arc::new(parts.each_ref().map(Ty::declarable))),
            Ty::List(item) => Type::List(Arc::new(item.declarable())),
            Ty::Record(record) => Type::Record(
                record
                    .fields
                    .iter()
                    .map(|(name, ty)| (name.clone(), ty.declarable()))
                    .collect(),
            ),
            Ty::Optional(inner) => match inner.declarable() {
                Type::Any => Type::Any,
                inner => Type::Optional(Arc::new(inner)),
            },
            Ty::Variable(_, bound) => bound.declarable(),
        }
    }

    /// The type as a message speaks of a value of it.
    pub fn describe(&self) -> String {
        match self {
            Ty::Nil => "nil".into(),
            Ty::Range => "a range".into(),
            Ty::Function(signature) => signature.kind.noun().into(),
            _ => format!("`{self}`"),
        }
    }
}

impl From<&Type> for Ty {
    fn from(declared: &Type) -> Ty {
        match declared {
            Type::Any => Ty::Any,
            Type::Bool => Ty::Bool,
            Type::Int => Ty::Int,
            Type::Float => Ty::Float,
            Type::Number => Ty::Number,
            Type::Quantity => Ty::Quantity,
            Type::Unit(unit, spelling) => Ty::unit(*unit, spelling.clone()),
            Type::Text => Ty::Text,
            Type::Symbol => Ty::Symbol,
            Type::OneOf(names) => Ty::OneOf(names.clone()),
            Type::Map(parts) => Ty::Map(Rc::new(parts.each_ref().map(Ty::from))),
            Type::List(item) => Ty::list(item.as_ref().into()),
            Type::Record(fields) => Ty::record(
                fields.iter().map(|(name, ty)| (name.as_str(), ty.into())),
                false,
            ),
            Type::Optional(inner) => Ty::optional(inner.as_ref().into()),
        }
    }
}

impl fmt::Display for Ty {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.declarable().fmt(f)
    }
}
