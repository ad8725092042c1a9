//! The data that running code works on. This is all that the VM sees of the machine's state.

use crate::fluents::{Network, Role, SAMPLE_BYTES};
use crate::ids::NodeId;
use crate::limits::Limits;
use crate::timers::{TimerOwner, Timers};
use crate::value::{Fault, Meter, Value};
use crate::walk::Visitor;
use std::fmt::Write;

#[derive(Clone, Default)]
pub(crate) struct Store {
    pub limits: Limits,
    /// In nanoseconds.
    pub now: u64,
    /// By slot: a constant's value, or the node of any other top-level declaration.
    pub globals: Vec<Value>,
    pub network: Network,
    pub timers: Timers,
    /// The bytes allocated since the memory was last measured. Frees are not tracked, since that would slow every drop.
    allocated: usize,
}

impl Store {
    pub fn new(limits: Limits) -> Store {
        Store {
            limits,
            ..Store::default()
        }
    }

    /// Moves a value into a fluent, as part of the present change.
    #[inline(always)]
    pub fn write(&mut self, node: NodeId, value: &mut Value) {
        if self.network.write(node, value, self.now) {
            self.charge(SAMPLE_BYTES);
        }
    }

    /// Removes a node with its timer, and returns its role.
    #[inline]
    pub fn remove_node(&mut self, id: NodeId) -> Option<Role> {
        let role = self.network.remove(id)?;
        if let Role::HeldFor(countdown) | Role::Stale(countdown) = &role
            && let Some(due) = countdown.due
        {
            self.timers.remove(due, TimerOwner::Node(id));
        }
        Some(role)
    }

    /// Counts an allocation.
    #[inline]
    pub fn charge(&mut self, bytes: usize) {
        self.allocated = self.allocated.saturating_add(bytes);
    }

    /// Counts a value from the host, unless it is shared, and so was there before.
    #[inline]
    pub fn charge_unless_shared(&mut self, value: &Value) {
        self.charge_beyond(value, 0);
    }

    /// The same for a value that may be made of `given` bytes which were counted before.
    #[inline]
    pub fn charge_beyond(&mut self, value: &Value, given: usize) {
        if !value.is_inline() {
            self.charge(
                value
                    .unshared_size()
                    .saturating_sub(given)
                    .saturating_add(value.size_of_new_objects()),
            );
        }
    }

    /// Whether a quarter of the limit has been allocated since the memory was last measured.
    #[inline]
    pub fn memory_is_due(&self) -> bool {
        self.allocated > self.limits.memory / 4
    }

    /// Measures all that `walk` visits, and returns the limit's error if that is too much.
    #[cold]
    pub fn check_memory(
        &mut self,
        walk: impl FnOnce(&Store, &mut dyn Visitor),
    ) -> Result<(), Fault> {
        self.allocated = 0;
        let mut meter = Meter::default();
        walk(self, &mut meter);
        if meter.bytes > self.limits.memory {
            Err(self.out_of_memory())
        } else {
            Ok(())
        }
    }

    pub fn out_of_memory(&self) -> Fault {
        Fault::limit(format!(
            "the plan uses more memory than the limit of {} bytes",
            self.limits.memory
        ))
    }

    pub fn too_deep(&self) -> Fault {
        Fault::limit(format!(
            "calls are nested deeper than the limit of {}",
            self.limits.call_depth
        ))
    }

    /// Takes the parts, and returns them as one text. A first part that is text grows in place.
    pub fn join(&mut self, parts: &mut [Value], separator: &str) -> Result<Value, Fault> {
        let mut joined = Value::Text(Default::default());
        let mut shown = String::new();
        for (position, part) in parts.iter_mut().map(Value::take).enumerate() {
            if position == 0 && matches!(part, Value::Text(_)) {
                joined = part;
                continue;
            }
            shown.clear();
            let _ = write!(
                shown,
                "{}{part}",
                if position == 0 { "" } else { separator }
            );
            Fault::check_extent(joined.size() + shown.len(), 0, &self.limits)?;
            self.charge(joined.cost_of_copy() + shown.len());
            if let Value::Text(text) = &mut joined {
                text.push(&shown);
            }
        }
        Ok(joined)
    }

    /// Walks the globals. Local nodes are walked with their branches, and each timer with its owner.
    pub fn walk(&self, uses_stale: bool, visitor: &mut dyn Visitor) {
        let Store {
            globals,
            network,
            now,
            timers,
            limits: _,
            allocated: _,
        } = self;
        for global in globals {
            // Only a reload changes what a slot holds.
            visitor.unused_value(global);
            network.walk_node(global.node(), *now, uses_stale, visitor);
        }
        let injected = timers
            .iter()
            .filter(|(_, owner)| matches!(owner, TimerOwner::Injection(_)));
        visitor.each(injected, |visitor, (due, _)| visitor.time(due));
    }
}
