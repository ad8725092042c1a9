//! ROS messages whose types are known only at run time: definitions, paths to fields, and the CDR encoding.
//!
//! A message is a record, and an array a list. Nesting is bounded when a definition is read, so everything here
//! may recurse over a type.

mod decode;
mod definitions;
mod encode;
mod literal;
mod path;
#[cfg(test)]
mod tests;

pub use decode::{Decoder, Payload};
pub use definitions::{Definitions, TypeName};
pub use encode::Encoder;
pub use path::Path;

use rpl::{Record, Value};
use std::fmt;
use std::rc::Rc;

#[derive(Clone)]
pub enum Type {
    Bool,
    Integer(Integer),
    Float32,
    Float64,
    Text { wide: bool, bound: Option<usize> },
    Array(Rc<Type>, Length),
    Message(Rc<Message>),
}

#[derive(Clone, Copy)]
pub struct Integer {
    bytes: usize,
    signed: bool,
}

#[derive(Clone, Copy)]
pub enum Length {
    Fixed(usize),
    AtMost(usize),
    Any,
}

pub struct Message {
    pub name: String,
    pub fields: Vec<(String, Type)>,
    /// A whole message, with each field at its default.
    pub defaults: Record,
    pub constants: Record,
    /// How many levels of messages this is, itself included.
    depth: usize,
    /// How many values `defaults` holds.
    size: usize,
}

impl Integer {
    pub const INT8: Integer = Integer {
        bytes: 1,
        signed: true,
    };
    pub const INT32: Integer = Integer {
        bytes: 4,
        signed: true,
    };
    pub const UINT32: Integer = Integer {
        bytes: 4,
        signed: false,
    };

    fn holds(self, number: i128) -> bool {
        let count = 1 << (8 * self.bytes);
        if self.signed {
            -count / 2..count / 2
        } else {
            0..count
        }
        .contains(&number)
    }
}

/// An Int, or the nearest Float for a `uint64` that no Int can hold.
fn whole(number: i128) -> Value {
    i64::try_from(number).map_or_else(|_| rpl::IntoValue::into_value(number as f64), Value::Int)
}

impl Message {
    pub fn field(&self, name: &str) -> Result<&Type, String> {
        let found = self.fields.iter().find(|(known, _)| known == name);
        found.map(|(_, ty)| ty).ok_or_else(|| {
            let known = crate::terminal::list(self.fields.iter().map(|(known, _)| known.as_str()));
            format!("`{}` has no field `{name}`; it has {known}", self.name)
        })
    }
}

impl Type {
    /// Whether this is a `builtin_interfaces/msg/Time`.
    pub fn is_time(&self) -> bool {
        matches!(self, Type::Message(message) if message.name == "builtin_interfaces/msg/Time")
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Type::Bool => f.write_str("bool"),
            Type::Integer(Integer { bytes, signed }) => {
                write!(f, "{}int{}", if *signed { "" } else { "u" }, bytes * 8)
            }
            Type::Float32 => f.write_str("float32"),
            Type::Float64 => f.write_str("float64"),
            Type::Text { wide, bound } => {
                f.write_str(if *wide { "wstring" } else { "string" })?;
                bound.map_or(Ok(()), |bound| write!(f, "<={bound}"))
            }
            Type::Array(item, Length::Fixed(length)) => write!(f, "{item}[{length}]"),
            Type::Array(item, Length::AtMost(bound)) => write!(f, "{item}[<={bound}]"),
            Type::Array(item, Length::Any) => write!(f, "{item}[]"),
            Type::Message(message) => f.write_str(&message.name),
        }
    }
}
