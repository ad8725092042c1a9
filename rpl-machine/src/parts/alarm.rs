//! A branch's one timer (rules T1 and T6).

use crate::ids::BranchId;
use crate::store::Store;
use crate::timers::TimerOwner;
use crate::walk::Visitor;

/// Times are in nanoseconds. A `deadline` fires only once nothing else is ready in its instant.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Alarm {
    #[default]
    Off,
    Set {
        due: u64,
        deadline: bool,
    },
    /// Its branch is suspended.
    Stopped {
        left: u64,
        deadline: bool,
    },
    /// A deadline that is due in this instant, and has not yet fired.
    Overdue,
}

impl Alarm {
    pub fn set(&mut self, id: BranchId, store: &mut Store, duration: u64, deadline: bool) {
        let due = store.now.saturating_add(duration);
        *self = Alarm::Set { due, deadline };
        store.timers.insert(due, TimerOwner::Branch(id));
    }

    #[inline]
    pub fn clear(&mut self, id: BranchId, store: &mut Store) {
        if let Alarm::Set { due, .. } = std::mem::take(self) {
            store.timers.remove(due, TimerOwner::Branch(id));
        }
    }

    /// Stops it, and keeps the time that is left.
    pub fn stop(&mut self, id: BranchId, store: &mut Store) {
        let stopped = match *self {
            Alarm::Set { due, deadline } => Alarm::Stopped {
                left: due.saturating_sub(store.now),
                deadline,
            },
            Alarm::Overdue => Alarm::Stopped {
                left: 0,
                deadline: true,
            },
            other => other,
        };
        self.clear(id, store);
        *self = stopped;
    }

    /// Undoes `stop`.
    pub fn go_on(&mut self, id: BranchId, store: &mut Store) {
        if let Alarm::Stopped { left, deadline } = *self {
            self.set(id, store, left, deadline);
        }
    }

    pub(super) fn walk(self, visitor: &mut dyn Visitor) {
        match self {
            Alarm::Off => visitor.number(0),
            Alarm::Overdue => visitor.number(1),
            Alarm::Stopped { left, deadline } => visitor.numbers([2, left, deadline.into()]),
            Alarm::Set { due, deadline } => {
                visitor.numbers([3u64, deadline.into()]);
                visitor.time(due);
            }
        }
    }
}
