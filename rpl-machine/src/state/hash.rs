//! Writing a state as bytes, so that two which will behave alike get the same bytes, however they came about.
//!
//! Branches, nodes and pools are numbered in the order in which the walk meets them. Times count from now. Counters are
//! replaced by their ranks. Unused values are skipped.

use super::Machine;
use crate::ids::{BranchId, NodeId, PoolId};
use crate::timers::NEVER;
use crate::value::{Fault, Text, Value};
use crate::walk::{Counter, Sensitivity, Visitor};
use slotmap::Key;
use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};

/// Writes states as bytes, for hashing. The time itself and the count of steps are left out. Compare only machines that
/// have the same image, constants and limits.
#[derive(Default)]
pub struct Encoder {
    /// With none, it leaves out nothing that a [`Sensitivity`] could name, but for the time.
    sensitivity: Option<Sensitivity>,
    bytes: Bytes,
    now: u64,
    branches: Numbering,
    nodes: Numbering,
    pools: Numbering,
    /// In the order of the walk. They can be ranked only once all are known.
    counters: Vec<(Counter, u64)>,
    memory: usize,
}

#[derive(Default)]
struct Bytes(Vec<u8>);

impl Hasher for Bytes {
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    /// Most numbers are small, and take one byte.
    #[inline]
    fn write_u64(&mut self, number: u64) {
        match u8::try_from(number) {
            Ok(small) if small < u8::MAX => self.0.push(small),
            _ => {
                self.0.push(u8::MAX);
                self.write(&number.to_le_bytes());
            }
        }
    }

    /// Nothing asks for this: the bytes are the result.
    fn finish(&self) -> u64 {
        0
    }
}

/// Numbers keys from 1, in the order in which they are first seen.
#[derive(Default)]
struct Numbering {
    /// Most states have only a few keys, which are quickest to find in a list.
    first: Vec<u64>,
    rest: BTreeMap<u64, u64>,
}

impl Numbering {
    const LISTED: usize = 32;

    /// None is 0.
    fn number(&mut self, key: Option<impl Key>) -> u64 {
        let Some(key) = key
            .filter(|key| !key.is_null())
            .map(|key| key.data().as_ffi())
        else {
            return 0;
        };
        if let Some(position) = self.first.iter().position(|&known| known == key) {
            return position as u64 + 1;
        }
        let next = (self.first.len() + self.rest.len()) as u64 + 1;
        if self.first.len() < Self::LISTED {
            self.first.push(key);
            return next;
        }
        *self.rest.entry(key).or_insert(next)
    }

    fn clear(&mut self) {
        self.first.clear();
        self.rest.clear();
    }
}

impl Encoder {
    /// An encoder that leaves out what `sensitivity` lacks.
    pub fn new(sensitivity: Sensitivity) -> Encoder {
        Encoder {
            sensitivity: Some(sensitivity),
            ..Encoder::default()
        }
    }

    /// Returns the bytes of a machine's state, between two instants.
    pub fn encode(&mut self, machine: &Machine) -> &[u8] {
        self.bytes.0.clear();
        self.counters.clear();
        [&mut self.branches, &mut self.nodes, &mut self.pools]
            .into_iter()
            .for_each(Numbering::clear);
        self.now = machine.now();
        self.memory = size_of::<Machine>();
        machine
            .state
            .walk(&machine.state.store, &machine.image, self);

        let mut sorted = self.counters.clone();
        sorted.sort_unstable();
        sorted.dedup();
        for counter in &self.counters {
            self.bytes
                .write_u64(sorted.partition_point(|other| other < counter) as u64);
            // A history's initial value is its sample 0, which `past` treats apart.
            self.bytes.write_u64((counter.1 == 0).into());
        }
        &self.bytes.0
    }

    /// About how many bytes of memory the last machine takes, if it shares nothing but its constants.
    pub fn memory(&self) -> usize {
        self.memory + self.bytes.0.len()
    }

    fn values(&mut self, values: &[Value]) {
        self.number(values.len() as u64);
        values.iter().for_each(|value| self.value(value));
    }

    /// Leaves out the trace, which only shows in a report.
    fn fault(&mut self, fault: &Fault) {
        (
            fault.kind(),
            fault.kind_slot(),
            fault.is_error(),
            fault.is_limit(),
        )
            .hash(&mut self.bytes);
        self.value(fault.detail());
        for others in [fault.causes(), fault.also()] {
            self.number(others.len() as u64);
            others.iter().for_each(|other| self.fault(other));
        }
    }
}

impl Visitor for Encoder {
    fn value(&mut self, value: &Value) {
        self.memory += size_of::<Value>();
        match value {
            Value::Nil => self.number(0),
            Value::Bool(truth) => self.number(1 + u64::from(*truth)),
            Value::Int(int) => (3u8, *int as u64).hash(&mut self.bytes),
            Value::Float(number, dimension) => {
                (4u8, number.to_bits(), dimension).hash(&mut self.bytes)
            }
            Value::Internal(_) => {
                self.number(5);
                self.node(value.node());
            }
            Value::Text(text) => (6u8, text).hash(&mut self.bytes),
            Value::Symbol(text) => (7u8, text).hash(&mut self.bytes),
            Value::List(list) => {
                (8u8, list.len() as u64).hash(&mut self.bytes);
                list.items().for_each(|item| self.value(&item));
            }
            Value::Map(map) => {
                (9u8, map.len() as u64).hash(&mut self.bytes);
                map.parts().for_each(|part| self.value(part));
            }
            Value::Record(record) => {
                self.number(10);
                self.values(record.values());
                record
                    .iter()
                    .for_each(|(name, _)| name.hash(&mut self.bytes));
            }
            Value::Range(range) => (11u8, range).hash(&mut self.bytes),
            Value::Function(function) => {
                (12u8, u64::from(function.code_id())).hash(&mut self.bytes);
                self.values(function.captures());
            }
            Value::Fault(fault) => {
                self.number(13);
                self.fault(fault);
            }
            Value::Opaque(opaque) => {
                // The length keeps an object's own bytes apart from what follows them.
                let mut own = Bytes::default();
                opaque.hash(&mut own);
                (14u8, opaque.type_name(), own.0).hash(&mut self.bytes);
            }
        }
    }

    fn unused_value(&mut self, _: &Value) {
        self.memory += size_of::<Value>();
    }

    fn bytes(&mut self, bytes: usize) {
        self.memory += bytes;
    }

    #[inline]
    fn number(&mut self, number: u64) {
        self.bytes.write_u64(number);
    }

    fn time(&mut self, time: u64) {
        (
            time == NEVER,
            if time == NEVER {
                0
            } else {
                time.wrapping_sub(self.now)
            },
        )
            .hash(&mut self.bytes);
    }

    fn age(&mut self, fluent: &Text, age: u64) {
        let longest = self
            .sensitivity
            .as_ref()
            .map(|it| it.stale.get(fluent).copied().unwrap_or(0));
        self.number(age.min(longest.unwrap_or(u64::MAX)));
    }

    fn generator(&mut self, state: u64) {
        if self.sensitivity.as_ref().is_none_or(|it| it.generator) {
            self.number(state);
        }
    }

    fn wants_track_records(&self) -> bool {
        self.sensitivity.as_ref().is_none_or(|it| it.track_records)
    }

    fn counter(&mut self, kind: Counter, count: u64) {
        self.counters.push((kind, count));
    }

    fn branch(&mut self, id: Option<BranchId>) {
        self.bytes.write_u64(self.branches.number(id));
    }

    fn node(&mut self, id: NodeId) {
        self.bytes.write_u64(self.nodes.number(Some(id)));
    }

    fn pool(&mut self, id: Option<PoolId>) {
        self.bytes.write_u64(self.pools.number(id));
    }
}
