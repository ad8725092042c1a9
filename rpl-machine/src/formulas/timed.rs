//! The nodes that depend on time or on writes: `held-for`, `stale` and `sampled` (rules F6 and M8).

use super::Evaluator;
use crate::fluents::{Freshness, Role};
use crate::ids::NodeId;
use crate::invariant::broken_result;
use crate::store::Store;
use crate::timers::TimerOwner;
use crate::value::{Fault, Value};

impl Evaluator<'_> {
    /// Turns the value of a `held-for`'s condition into its own, and sets or stops its timer.
    pub(super) fn time_held_for(
        &mut self,
        id: NodeId,
        condition: Result<Value, Fault>,
    ) -> Result<Value, Fault> {
        let Store {
            network,
            timers,
            now,
            ..
        } = &mut *self.store;
        let node = &mut network.nodes[id];
        let is_true = matches!(condition, Ok(Value::Bool(true))) && !node.frozen;
        let Role::HeldFor(countdown) = &mut node.role else {
            return broken_result("a `held-for`");
        };
        let due = countdown
            .due
            .unwrap_or(now.saturating_add(countdown.duration));
        if network.open_batches > 0 && !self.formulas.settling {
            // The rest of the change may undo this, so the timer stays as it is until then.
            self.formulas.provisional.push(id);
        } else if is_true {
            if countdown.due.replace(due).is_none() && due > *now {
                timers.insert(due, TimerOwner::Node(id));
            }
        } else if countdown.due.take().is_some() {
            timers.remove(due, TimerOwner::Node(id));
        }
        condition.map(|_| Value::Bool(is_true && due <= *now))
    }

    /// Brings a `stale` or `sampled` node up to date. It has no formula, and its fluent is its one input.
    /// The value of a `sampled` node is the number of writes, so that each write is a change.
    pub(super) fn refresh_from_writes(&mut self, id: NodeId) {
        let Store {
            network,
            timers,
            now,
            ..
        } = &mut *self.store;
        let input = network.nodes[id].inputs.first().map(|edge| edge.node);
        let Some(fluent) = input.and_then(|input| network.fluent(input)) else {
            network.nodes[id].freshness = Freshness::Fresh;
            return;
        };
        let (written_at, mut value) = (fluent.written_at, Value::Int(fluent.writes as i64));
        if let Role::Stale(countdown) = &mut network.nodes[id].role {
            let due = written_at.saturating_add(countdown.duration);
            if let Some(earlier) = countdown.due.replace(due) {
                timers.remove(earlier, TimerOwner::Node(id));
            }
            if due > *now {
                timers.insert(due, TimerOwner::Node(id));
            }
            value = Value::Bool(due <= *now);
        }
        self.update(id, &mut value, false);
    }
}
