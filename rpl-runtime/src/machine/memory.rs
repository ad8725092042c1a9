//! The limit on memory.
//!
//! Freeing is not tracked, which would cost every drop. Allocations are added up, and each time they come to a
//! quarter of the limit, all that can still be reached is counted.

use super::State;
use super::branch::Branch;
use super::network::{Node, Role};
use crate::fault::Fault;
use crate::value::{Meter, Value};
use crate::vm::Thread;

/// About what a container takes besides its items.
const HEADER_BYTES: usize = 64;

impl Meter {
    fn values<'a>(&mut self, values: impl IntoIterator<Item = &'a Value>) {
        for value in values {
            self.bytes += size_of::<Value>();
            if value.is_inline() || value.shared().is_some_and(|address| !self.is_new_address(address)) {
                continue;
            }
            self.bytes += HEADER_BYTES;
            match value {
                Value::List(list) => self.values(list.iter()),
                Value::Record(record) => self.values(record.values()),
                Value::Function(function) => self.values(function.0.captures.iter()),
                Value::Fault(fault) => self.values([fault.detail()]),
                Value::Opaque(opaque) => self.add_opaque(opaque),
                _ => self.bytes += value.size(),
            }
        }
    }

    fn branch(&mut self, branch: &Branch) {
        self.bytes += size_of::<Branch>()
            + size_of_val(&branch.thread.frames[..])
            + size_of_val(&branch.thread.scopes[..]);
        self.values(&branch.thread.stack);
        self.values(branch.form.iter().flat_map(|form| &form.results));
    }

    fn node(&mut self, node: &Node) {
        self.bytes += size_of::<Node>();
        self.values([&node.value]);
        self.values(node.formula.iter().flat_map(|formula| formula.0.captures.iter()));
        match &node.role {
            Role::Fluent(fluent) => self.values(fluent.history.values()),
            Role::Queue(queue) => self.values(queue.emissions.iter().map(|(_, value)| value)),
            Role::Watch(watch) => self.values(watch.queued()),
            _ => {}
        }
    }
}

impl State {
    #[inline]
    pub fn charge(&mut self, bytes: usize) {
        self.allocated = self.allocated.saturating_add(bytes);
    }

    /// Counts a value that the host has made, unless it is one that was there before.
    #[inline]
    pub fn charge_unless_shared(&mut self, value: &Value) {
        if !value.is_inline() && value.shared().is_none() {
            self.charge(value.size().saturating_add(value.size_of_new_objects()));
        }
    }

    #[inline]
    pub fn memory_is_due(&self) -> bool {
        self.allocated > self.limits.memory / 4
    }

    /// `evaluating` is a thread that is not a branch's.
    #[cold]
    pub(super) fn count_memory(&mut self, evaluating: Option<&Thread>) -> Result<(), Fault> {
        self.allocated = 0;
        let mut census = Meter::default();
        census.values(self.globals.iter().chain(evaluating.iter().flat_map(|thread| &thread.stack)));
        self.branches.values().for_each(|branch| census.branch(branch));
        self.network.nodes.values().for_each(|node| census.node(node));
        if census.bytes > self.limits.memory { Err(self.out_of_memory()) } else { Ok(()) }
    }

    pub(super) fn out_of_memory(&self) -> Fault {
        Fault::limit(format!("the plan uses more memory than the limit of {} bytes", self.limits.memory))
    }
}
