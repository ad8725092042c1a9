//! Hashing a state, so that two which will behave alike hash alike, however they came about.
//!
//! Branches, nodes and pools are numbered in the order in which the walk meets them. Times count from now. Counters are
//! replaced by their ranks. Unused values are skipped.

use crate::ids::{BranchId, NodeId, PoolId};
use crate::timers::NEVER;
use crate::value::{Fault, Value};
use crate::walk::{Counter, Visitor};
use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};

pub(super) struct StateHasher<'a> {
    hasher: &'a mut dyn Hasher,
    now: u64,
    branches: BTreeMap<BranchId, u64>,
    nodes: BTreeMap<NodeId, u64>,
    pools: BTreeMap<PoolId, u64>,
    /// In the order of the walk. They can be ranked only once all are known.
    counters: Vec<(Counter, u64)>,
}

/// Returns the number of a key, from 1, in the order in which keys are first seen. None is 0.
fn renumber<K: Ord>(numbers: &mut BTreeMap<K, u64>, key: Option<K>) -> u64 {
    let next = numbers.len() as u64 + 1;
    key.map_or(0, |key| *numbers.entry(key).or_insert(next))
}

impl<'a> StateHasher<'a> {
    pub fn new(hasher: &'a mut dyn Hasher, now: u64) -> StateHasher<'a> {
        let (branches, nodes, pools, counters) = Default::default();
        StateHasher {
            hasher,
            now,
            branches,
            nodes,
            pools,
            counters,
        }
    }

    pub fn finish(self) {
        let mut sorted = self.counters.clone();
        sorted.sort_unstable();
        sorted.dedup();
        for counter in &self.counters {
            self.hasher
                .write_usize(sorted.partition_point(|other| other < counter));
            // A history's initial value is its sample 0, which `past` treats apart.
            self.hasher.write_u8((counter.1 == 0).into());
        }
    }

    fn values(&mut self, values: &[Value]) {
        self.hasher.write_usize(values.len());
        values.iter().for_each(|value| self.value(value));
    }

    /// Leaves out the trace, which only shows in a report.
    fn fault(&mut self, fault: &Fault) {
        (fault.kind(), fault.is_error(), fault.is_limit()).hash(&mut self.hasher);
        self.value(fault.detail());
        for others in [fault.causes(), fault.also()] {
            self.hasher.write_usize(others.len());
            others.iter().for_each(|other| self.fault(other));
        }
    }
}

impl Visitor for StateHasher<'_> {
    fn value(&mut self, value: &Value) {
        std::mem::discriminant(value).hash(&mut self.hasher);
        match value {
            Value::Nil => {}
            Value::Bool(truth) => truth.hash(&mut self.hasher),
            Value::Int(int) => int.hash(&mut self.hasher),
            Value::Float(number, dimension) => (number.to_bits(), dimension).hash(&mut self.hasher),
            Value::Internal(_) => self.node(value.node()),
            Value::Text(text) | Value::Symbol(text) => text.hash(&mut self.hasher),
            Value::List(list) => {
                self.hasher.write_usize(list.len());
                list.items().for_each(|item| self.value(&item));
            }
            Value::Map(map) => {
                self.hasher.write_usize(map.len());
                map.parts().for_each(|part| self.value(part));
            }
            Value::Record(record) => {
                self.values(record.values());
                record
                    .iter()
                    .for_each(|(name, _)| name.hash(&mut self.hasher));
            }
            Value::Range(range) => range.hash(&mut self.hasher),
            Value::Function(function) => {
                self.hasher.write_u32(function.code_id());
                self.values(function.captures());
            }
            Value::Fault(fault) => self.fault(fault),
            Value::Opaque(opaque) => opaque.hash(self.hasher),
        }
    }

    fn unused_value(&mut self, _: &Value) {}

    fn number(&mut self, number: u64) {
        self.hasher.write_u64(number);
    }

    fn time(&mut self, time: u64) {
        self.hasher.write_i128(if time == NEVER {
            i128::MAX
        } else {
            i128::from(time) - i128::from(self.now)
        });
    }

    fn counter(&mut self, kind: Counter, count: u64) {
        self.counters.push((kind, count));
    }

    fn branch(&mut self, id: Option<BranchId>) {
        self.hasher.write_u64(renumber(&mut self.branches, id));
    }

    fn node(&mut self, id: NodeId) {
        self.hasher.write_u64(renumber(
            &mut self.nodes,
            Some(id).filter(|&id| id != NodeId::default()),
        ));
    }

    fn pool(&mut self, id: Option<PoolId>) {
        self.hasher.write_u64(renumber(&mut self.pools, id));
    }
}
