//! The values of a plan.
//!
//! A value is 16 bytes. What does not fit is shared by reference count and copied on write, so values
//! never change, cannot form cycles and need no collector. A container knows its total size and its
//! depth, which lets the limits on both be checked in constant time.

mod access;
mod arithmetic;
mod boundary;
mod checked;
mod collections;
mod conform;
mod convert;
mod fault;
mod function;
mod goals;
mod list;
mod map;
mod moves;
mod numbers;
mod object;
mod parse;
mod record;
mod show;
pub(crate) mod time;

pub(crate) use access::Key;
pub(crate) use arithmetic::{float_div, remainder};
pub use boundary::{FaultInternals, ValueInternals, opaque_named};
pub use conform::Class;
pub use convert::{Answer, FromValue, IntoValue};
pub use fault::Fault;
pub(crate) use fault::TRACE_LENGTH;
pub(crate) use function::Place;
pub use function::{CodeInfo, CodeKind, Function};
pub(crate) use goals::{Goal, Goals};
pub use list::List;
pub use map::Map;
pub use object::{Meter, Object, Opaque};
pub(crate) use record::Names;
pub use record::Record;
pub use show::ShowTime;

use crate::ids::NodeId;
use rpl_lang::program::Literal;
use rpl_lang::units::Dimension;
use std::ops::{Deref, Range};
use std::sync::Arc;

/// What every value counts towards a size limit, besides what it holds.
pub(crate) const VALUE_BYTES: usize = 16;

/// Anything that a plan can compute with. `Display` shows it as `print` does.
#[derive(Clone, Default)]
#[non_exhaustive]
pub enum Value {
    /// `nil`
    #[default]
    Nil,
    /// `true` or `false`
    Bool(bool),
    /// A whole number.
    Int(i64),
    /// A plain number, or a quantity in m, s, kg, deg, A and °C.
    Float(f64, Dimension),
    #[doc(hidden)]
    Internal(Internal),
    /// `"text"`
    Text(Text),
    /// `:symbol`, without its colon.
    Symbol(Text),
    /// `[1, 2]`
    List(List),
    /// `{x: 1}`
    Record(Record),
    /// `0..3`
    Range(Arc<Range<i64>>),
    /// A function, plan, action, task, routine or machine.
    Function(Function),
    /// A failure or error that was caught.
    Fault(Fault),
    /// A value of the host's, which a plan can only pass on.
    Opaque(Opaque),
    /// `["dock": 1]`
    Map(Map),
}

/// A value that only registers hold, and a plan never sees. It is a node of the fluent network, or else it marks a
/// missing value, such as an argument that was left out.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(align(8))]
pub struct Internal(Option<NodeId>);

/// Shared text.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Text(Arc<String>);

impl Value {
    pub(crate) const MISSING: Value = Value::Internal(Internal(None));

    /// A symbol, named without its colon.
    pub fn symbol(name: impl Into<Text>) -> Value {
        Value::Symbol(name.into())
    }

    /// A number and its dimension, if this is an Int, a Float or a quantity.
    #[inline]
    pub fn as_quantity(&self) -> Option<(f64, Dimension)> {
        match *self {
            Value::Int(int) => Some((int as f64, Dimension::NONE)),
            Value::Float(number, dimension) => Some((number, dimension)),
            _ => None,
        }
    }

    pub(crate) fn plain(number: f64) -> Value {
        Value::Float(number, Dimension::NONE)
    }

    pub(crate) fn nanoseconds(time: u64) -> Value {
        Value::Float(time as f64 / 1e9, Dimension::TIME)
    }

    pub(crate) fn of_node(node: NodeId) -> Value {
        Value::Internal(Internal(Some(node)))
    }

    /// The node in a register that the compiler knows to hold one.
    #[inline]
    pub(crate) fn node(&self) -> NodeId {
        match self {
            Value::Internal(Internal(Some(node))) => *node,
            _ => NodeId::default(),
        }
    }

    pub(crate) fn is_missing(&self) -> bool {
        matches!(self, Value::Internal(Internal(None)))
    }

    /// The bytes that this would take if nothing in it were shared.
    pub(crate) fn size(&self) -> usize {
        VALUE_BYTES.saturating_add(match self {
            Value::Text(text) | Value::Symbol(text) => text.len(),
            Value::List(list) => list.extent().size,
            Value::Record(record) => record.extent().size,
            Value::Map(map) => map.extent().size,
            Value::Function(function) => function.extent().size,
            Value::Fault(fault) => fault.size(),
            _ => 0,
        })
    }

    /// The size of a value that is not shared and no part of another list, and else 0.
    pub(crate) fn unshared_size(&self) -> usize {
        let is_part = matches!(self, Value::List(list) if list.whole().is_some());
        if is_part || self.shared().is_some() {
            0
        } else {
            self.size()
        }
    }

    /// Whether there may be an opaque value anywhere in this.
    pub(crate) fn may_hold_opaque(&self) -> bool {
        match self {
            Value::Opaque(_) => true,
            Value::List(list) => list.extent().may_hold_opaque,
            Value::Record(record) => record.extent().may_hold_opaque,
            Value::Map(map) => map.extent().may_hold_opaque,
            _ => false,
        }
    }

    /// The bytes of the opaque values in this that nothing else holds.
    pub(crate) fn size_of_new_objects(&self) -> usize {
        match self {
            _ if !self.may_hold_opaque() || self.shared().is_some() => 0,
            Value::Opaque(opaque) => Meter::unshared_size(opaque),
            Value::List(list) => list.iter().map(Value::size_of_new_objects).sum(),
            Value::Map(map) => map.parts().map(Value::size_of_new_objects).sum(),
            Value::Record(record) => record.values().iter().map(Value::size_of_new_objects).sum(),
            _ => 0,
        }
    }

    /// Returns the address of the heap part, if another value shares it.
    pub(crate) fn shared(&self) -> Option<usize> {
        match self {
            Value::Text(text) | Value::Symbol(text) => text.shared(),
            Value::List(list) => list.shared(),
            Value::Record(record) => record.shared(),
            Value::Map(map) => map.shared(),
            Value::Function(function) => function.shared(),
            Value::Opaque(opaque) => opaque.shared(),
            _ => None,
        }
    }

    /// How many containers deep this goes.
    pub(crate) fn depth(&self) -> u16 {
        let inside = match self {
            Value::List(list) => list.extent().depth,
            Value::Record(record) => record.extent().depth,
            Value::Map(map) => map.extent().depth,
            Value::Function(function) => function.extent().depth,
            Value::Fault(fault) => fault.depth(),
            _ => return 0,
        };
        inside.saturating_add(1)
    }

    /// Moves `other` into this. Returns true if that is a change.
    #[inline(always)]
    pub(crate) fn change_to(&mut self, other: &mut Value) -> bool {
        match (&mut *self, &*other) {
            (Value::Float(old, one), Value::Float(new, two)) if one == two && !new.is_nan() => {
                std::mem::replace(old, *new) != *new
            }
            (Value::Int(old), Value::Int(new)) => std::mem::replace(old, *new) != *new,
            (Value::Bool(old), Value::Bool(new)) => std::mem::replace(old, *new) != *new,
            _ => self.change_in_full(other),
        }
    }

    #[inline(never)]
    fn change_in_full(&mut self, other: &mut Value) -> bool {
        let changed = !self.same(other);
        self.put(other.take());
        changed
    }

    /// Whether a fluent that goes from this to `other` has kept its value. NaN stays NaN.
    #[inline(always)]
    pub(crate) fn same(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Bool(a), Value::Bool(b)) => a == b,
            (Value::Int(a), Value::Int(b)) => a == b,
            (Value::Float(a, one), Value::Float(b, two)) => {
                one == two && (a == b || a.is_nan() && b.is_nan())
            }
            _ => self.has_same_parts(other),
        }
    }

    #[inline(never)]
    fn has_same_parts(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::List(a), Value::List(b)) if a.address() == b.address() => true,
            (Value::Map(a), Value::Map(b)) if a.is(b) => true,
            _ => self.equals_by(other, Value::same),
        }
    }

    /// Compares two values, and the parts of containers by `test`.
    fn equals_by(&self, other: &Value, test: fn(&Value, &Value) -> bool) -> bool {
        match (self, other) {
            (Value::Nil, Value::Nil) => true,
            (Value::Bool(a), Value::Bool(b)) => a == b,
            (Value::Text(a), Value::Text(b)) | (Value::Symbol(a), Value::Symbol(b)) => a == b,
            (Value::List(a), Value::List(b)) => a.all_pairs(b, test),
            (Value::Map(a), Value::Map(b)) => {
                a.len() == b.len()
                    && a.iter()
                        .all(|(key, a)| b.get(key).is_some_and(|b| test(a, b)))
            }
            (Value::Record(a), Value::Record(b)) => {
                a.len() == b.len()
                    && a.iter()
                        .all(|(name, value)| b.find(name).is_some_and(|other| test(value, other)))
            }
            (Value::Range(a), Value::Range(b)) => a == b,
            (Value::Function(a), Value::Function(b)) => a.equals(b),
            (Value::Fault(a), Value::Fault(b)) => {
                a.kind() == b.kind() && test(a.detail(), b.detail())
            }
            (Value::Opaque(a), Value::Opaque(b)) => a == b,
            (Value::Internal(a), Value::Internal(b)) => a == b,
            _ => self.order_of_numbers(other) == Some(Some(std::cmp::Ordering::Equal)),
        }
    }
}

/// As `==` in a plan, except that quantities of different dimensions are simply unequal.
impl PartialEq for Value {
    fn eq(&self, other: &Value) -> bool {
        self.equals_by(other, Value::eq)
    }
}

impl Value {
    pub(crate) fn of_literal(literal: &Literal) -> Value {
        match literal {
            Literal::Nil => Value::Nil,
            Literal::Bool(truth) => Value::Bool(*truth),
            Literal::Int(int) => Value::Int(*int),
            Literal::Float(number, dimension) => Value::Float(*number, *dimension),
            Literal::Text(text) => Value::Text(text.as_str().into()),
            Literal::Symbol(name) => Value::symbol(name.as_str()),
        }
    }
}

impl Text {
    pub(crate) fn push(&mut self, more: &str) {
        Arc::make_mut(&mut self.0).push_str(more);
    }

    /// Returns its address, if another value shares it.
    pub(crate) fn shared(&self) -> Option<usize> {
        shared(&self.0)
    }
}

fn shared<T>(pointer: &Arc<T>) -> Option<usize> {
    (Arc::strong_count(pointer) > 1).then(|| Arc::as_ptr(pointer).addr())
}

impl Deref for Text {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl std::borrow::Borrow<str> for Text {
    fn borrow(&self) -> &str {
        &self.0
    }
}

impl From<&str> for Text {
    fn from(text: &str) -> Text {
        Text(Arc::new(text.to_owned()))
    }
}

impl From<String> for Text {
    fn from(text: String) -> Text {
        Text(Arc::new(text))
    }
}

const _: () = assert!(size_of::<Value>() == VALUE_BYTES);
