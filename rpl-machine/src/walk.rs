//! The one walk over a machine's state.
//!
//! Each part of the state shows its fields to a [`Visitor`], and says what kind of thing each is. Measuring the memory
//! and hashing the state are visitors. Each `walk` takes its struct apart by name, so a new field does not compile
//! until its `walk` says what it is.

use crate::ids::{BranchId, NodeId, PoolId};
use crate::value::{Fault, Goals, Map, Meter, Text, Value};
use std::collections::BTreeMap;

/// About how many bytes a container takes besides its items.
const HEADER_BYTES: usize = 64;

/// A number that only grows, of which only the order among its kind matters.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Counter {
    Change,
    Claim,
}

/// The parts of a state that never repeat, and that most programs never read. A run notes those that it has read.
/// A search may leave the others out of a state.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sensitivity {
    /// It has used `now()`, other than to show it.
    pub time: bool,
    /// It has used `random()`, or left an `either` to the seed.
    pub generator: bool,
    pub track_records: bool,
    /// By a fluent's name, the longest duration of a `stale` on it, in nanoseconds.
    pub stale: BTreeMap<Text, u64>,
}

impl Sensitivity {
    /// Whether this has all that `other` has.
    pub fn covers(&self, other: &Sensitivity) -> bool {
        let has_age = |(name, age): (&Text, &u64)| self.stale.get(name) >= Some(age);
        self.time >= other.time
            && self.generator >= other.generator
            && self.track_records >= other.track_records
            && other.stale.iter().all(has_age)
    }

    /// Adds all that `other` has.
    pub fn merge(&mut self, other: &Sensitivity) {
        self.time |= other.time;
        self.generator |= other.generator;
        self.track_records |= other.track_records;
        other
            .stale
            .iter()
            .for_each(|(name, &age)| self.note_stale(name, age));
    }

    pub(crate) fn note_stale(&mut self, fluent: &Text, duration: u64) {
        let longest = self.stale.entry(fluent.clone()).or_default();
        *longest = duration.max(*longest);
    }
}

pub(crate) trait Visitor {
    /// A value that the run may still read.
    fn value(&mut self, value: &Value);

    /// A value that takes memory, but cannot change what the run does: a dead register or a cached result.
    fn unused_value(&mut self, value: &Value);

    /// Memory that is no value's.
    fn bytes(&mut self, _bytes: usize) {}

    /// Plain data, a length, or which variant follows.
    fn number(&mut self, _number: u64) {}

    /// A point in time, in nanoseconds.
    fn time(&mut self, _time: u64) {}

    /// How long ago a fluent was written, in nanoseconds.
    fn age(&mut self, _fluent: &Text, _age: u64) {}

    /// The state of a random generator.
    fn generator(&mut self, _state: u64) {}

    /// Whether it wants to see the track records, and the stopwatches that feed them.
    fn wants_track_records(&self) -> bool {
        false
    }

    fn counter(&mut self, _kind: Counter, _count: u64) {}

    fn branch(&mut self, _id: Option<BranchId>) {}

    fn node(&mut self, _id: NodeId) {}

    fn pool(&mut self, _id: Option<PoolId>) {}
}

impl dyn Visitor + '_ {
    pub fn numbers<const N: usize>(&mut self, numbers: [impl Into<u64>; N]) {
        numbers
            .into_iter()
            .for_each(|number| self.number(number.into()));
    }

    /// Visits each item after a 1, and ends with a 0, so that two lists cannot be mistaken for two others.
    pub fn each<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut visit: impl FnMut(&mut Self, T),
    ) {
        for item in items {
            self.number(1);
            visit(self, item);
        }
        self.number(0);
    }

    pub fn values<'a>(&mut self, values: impl IntoIterator<Item = &'a Value>) {
        self.each(values, |visitor, value| visitor.value(value));
    }

    pub fn fault(&mut self, fault: Option<&Fault>) {
        self.value(&fault.cloned().map_or(Value::Nil, Value::Fault));
    }

    pub fn goals(&mut self, goals: &Goals) {
        self.each(
            goals.iter().flat_map(|goals| goals.iter()),
            |visitor, goal| {
                visitor.numbers([goal.variable, goal.comparison as u32]);
                visitor.values([&goal.target, &goal.tolerance]);
            },
        );
    }
}

/// Counts all that can be reached, for the limit on memory.
impl Visitor for Meter {
    fn value(&mut self, value: &Value) {
        self.add(size_of::<Value>());
        if value.is_inline()
            || value
                .shared()
                .is_some_and(|address| !self.is_new_address(address))
        {
            return;
        }
        self.add(HEADER_BYTES);
        match value {
            Value::List(list) if list.is_packed() => self.add(value.size()),
            Value::List(list) if let Some(whole) = list.whole() => {
                if self.is_new_address(whole.address()) {
                    whole.iter().for_each(|item| self.value(item));
                }
            }
            Value::Map(map) => {
                self.add(map.len() * Map::ENTRY_BYTES);
                map.parts().for_each(|part| self.value(part));
            }
            Value::List(list) => list.iter().for_each(|item| self.value(item)),
            Value::Record(record) => record.values().iter().for_each(|field| self.value(field)),
            Value::Function(function) => function
                .captures()
                .iter()
                .for_each(|capture| self.value(capture)),
            Value::Fault(fault) => self.value(fault.detail()),
            Value::Opaque(opaque) => self.add_opaque(opaque),
            _ => self.add(value.size()),
        }
    }

    fn unused_value(&mut self, value: &Value) {
        self.value(value);
    }

    fn bytes(&mut self, bytes: usize) {
        self.add(bytes);
    }
}
