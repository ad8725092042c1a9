//! Types as declarations state them. The runtime checks values against these.

use crate::units::{Dimension, Unit};
use std::fmt;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    Any,
    Bool,
    Int,
    /// A plain number. An Int is accepted, and becomes a Float.
    Float,
    /// A plain number that stays the Int or Float that it is.
    Number,
    /// A number of any dimension, or none.
    Quantity,
    /// A quantity of the unit's dimension, with the unit's spelling. The host's plain numbers are in this unit.
    Unit(Unit, Arc<str>),
    Text,
    Symbol,
    /// One of these symbols.
    OneOf(Arc<[String]>),
    /// A map, with the types of its keys and of its values.
    Map(Arc<[Type; 2]>),
    /// A list. A range is accepted where a list of Int would be, and becomes one.
    List(Arc<Type>),
    /// A record with at least these fields.
    Record(Arc<[(String, Type)]>),
    /// That type, or nil.
    Optional(Arc<Type>),
}

impl Type {
    /// Whether it is or holds a speed, an acceleration, a force or a torque.
    pub(crate) fn holds_motion(&self) -> bool {
        match self {
            Type::Unit(unit, _) => Dimension::MOTION.contains(&unit.dimension),
            Type::List(inner) | Type::Optional(inner) => inner.holds_motion(),
            Type::Map(parts) => parts[1].holds_motion(),
            Type::Record(fields) => fields.iter().any(|(_, ty)| ty.holds_motion()),
            _ => false,
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Type::Unit(_, spelling) => f.write_str(spelling),
            Type::List(item) => write!(f, "[{item}]"),
            Type::OneOf(names) => write!(f, ":{}", names.join(" | :")),
            Type::Map(parts) => write!(f, "[{}: {}]", parts[0], parts[1]),
            Type::Optional(inner) => write!(f, "{inner}?"),
            Type::Record(fields) => {
                let fields: Vec<String> = fields
                    .iter()
                    .map(|(name, ty)| format!("{name}: {ty}"))
                    .collect();
                write!(f, "{{{}}}", fields.join(", "))
            }
            plain => write!(f, "{plain:?}"),
        }
    }
}
