//! What is known about the registers at one point of a kernel.

use crate::value::{Names, Record, VALUE_BYTES, Value};
use crate::vm::thread::Frame;
use rpl_lang::units::Dimension;
use std::ops::{Index, IndexMut};
use std::sync::Arc;

/// How many registers a call has in a kernel, with those of the calls that are inlined in it.
pub(super) const WINDOW: usize = 256;

/// The most numbers of a record or list that is held in slots.
pub(super) const PARTS: usize = 8;

/// The registers' slots are followed by two spare ones, and then by those of the constants.
pub(super) const SPARE: Slot = (WINDOW * PARTS) as Slot;
pub(super) const CONSTANTS: Slot = SPARE + 2;
pub(super) const SLOTS: usize = 4096;

pub(super) type Slot = u16;

/// The bits of the numbers. An index wraps round, which costs less than a check.
pub(super) struct Slots([u64; SLOTS]);

impl Default for Slots {
    fn default() -> Slots {
        Slots([0; SLOTS])
    }
}

impl Index<Slot> for Slots {
    type Output = u64;

    #[inline]
    fn index(&self, slot: Slot) -> &u64 {
        &self.0[usize::from(slot) % SLOTS]
    }
}

impl IndexMut<Slot> for Slots {
    #[inline]
    fn index_mut(&mut self, slot: Slot) -> &mut u64 {
        &mut self.0[usize::from(slot) % SLOTS]
    }
}

/// Returns the slot that a register has for one of its numbers.
pub(super) fn home(register: usize, part: usize) -> Slot {
    (part * WINDOW + register) as Slot
}

pub(super) fn is_home_of(slot: Slot, register: usize) -> bool {
    slot < SPARE && usize::from(slot) % WINDOW == register
}

/// The type of what a slot holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Bool,
    Int,
    Float(Dimension),
}

impl Kind {
    /// Returns the kind and the bits of a number or a Bool.
    #[inline]
    pub fn of(value: &Value) -> Option<(Kind, u64)> {
        match *value {
            Value::Bool(truth) => Some((Kind::Bool, truth.into())),
            Value::Int(int) => Some((Kind::Int, int as u64)),
            Value::Float(float, dimension) => Some((Kind::Float(dimension), float.to_bits())),
            _ => None,
        }
    }

    /// Returns the bits of a value, if it is of this kind.
    #[inline]
    pub fn bits_of(self, value: &Value) -> Option<u64> {
        match (self, value) {
            (Kind::Float(expected), Value::Float(float, dimension)) if expected == *dimension => {
                Some(float.to_bits())
            }
            (Kind::Int, Value::Int(int)) => Some(*int as u64),
            (Kind::Bool, Value::Bool(truth)) => Some((*truth).into()),
            _ => None,
        }
    }

    #[inline]
    pub fn value(self, bits: u64) -> Value {
        match self {
            Kind::Bool => Value::Bool(bits != 0),
            Kind::Int => Value::Int(bits as i64),
            Kind::Float(dimension) => Value::Float(f64::from_bits(bits), dimension),
        }
    }

    /// Returns a value of this kind. What the general operators make of it tells the kind of their results.
    pub fn sample(self) -> Value {
        self.value(1)
    }
}

/// A number or a Bool. Its slot is its register's own, a constant's, or borrowed from a register that has it at home.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Number {
    pub kind: Kind,
    pub slot: Slot,
}

#[derive(Clone)]
pub(super) enum Shape {
    Record(Arc<Names>),
    List,
    Range,
}

impl PartialEq for Shape {
    fn eq(&self, other: &Shape) -> bool {
        match (self, other) {
            (Shape::Record(a), Shape::Record(b)) => Arc::ptr_eq(a, b),
            (Shape::List, Shape::List) | (Shape::Range, Shape::Range) => true,
            _ => false,
        }
    }
}

#[derive(Clone, Default, PartialEq)]
pub(super) enum Known {
    /// Also for a register that is dead.
    #[default]
    Nil,
    /// An argument that was left out.
    Missing,
    Number(Number),
    /// A container that has not been allocated yet.
    Group(Shape, Vec<Number>),
    /// Any value, in the place of that register on the stack of boxed values. It is this register's own, or borrowed.
    Boxed(u16),
}

impl Known {
    pub fn at_home(kind: Kind, register: usize) -> Known {
        Known::Number(Number {
            kind,
            slot: home(register, 0),
        })
    }

    pub fn is_boxed_in(&self, register: usize) -> bool {
        *self == Known::Boxed(register as u16)
    }

    pub fn numbers_mut(&mut self) -> &mut [Number] {
        match self {
            Known::Number(number) => std::slice::from_mut(number),
            Known::Group(_, parts) => parts,
            _ => &mut [],
        }
    }

    pub fn value(&self, slots: &Slots, boxed: &[Value]) -> Value {
        let value = |number: &Number| number.kind.value(slots[number.slot]);
        match self {
            Known::Nil => Value::Nil,
            Known::Missing => Value::MISSING,
            Known::Number(number) => value(number),
            Known::Group(Shape::Record(names), parts) => Value::Record(Record::with_names(
                names.clone(),
                parts.iter().map(value).collect(),
            )),
            Known::Group(Shape::List, parts) => Value::List(parts.iter().map(value).collect()),
            Known::Group(Shape::Range, ends) => Value::Range(Arc::new(
                slots[ends[0].slot] as i64..slots[ends[1].slot] as i64,
            )),
            Known::Boxed(place) => boxed[usize::from(*place)].copy(),
        }
    }

    /// About how many bytes `value` allocates.
    pub fn heap_size(&self) -> usize {
        match self {
            Known::Group(_, parts) => (parts.len() + 4) * VALUE_BYTES,
            _ => 0,
        }
    }
}

#[derive(Clone, Default, PartialEq)]
pub(super) struct State {
    /// A call, and those that are inlined in it. Their positions count from the first one's registers.
    pub frames: Vec<Frame>,
    pub registers: Vec<Known>,
    /// The steps that have been made, but not yet taken from the fuel.
    pub steps: u64,
    /// Whether a kernel made the first call. Otherwise the interpreter did.
    pub is_called: bool,
}

impl State {
    pub fn frame(&self) -> Frame {
        self.frames[self.frames.len() - 1]
    }

    pub fn go_to(&mut self, pc: u32) {
        let last = self.frames.len() - 1;
        self.frames[last].pc = pc;
    }
}
