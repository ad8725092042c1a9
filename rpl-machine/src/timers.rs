//! The timers that are set, in the order in which they are due (rule T1).

use crate::ids::{BranchId, NodeId};
use std::collections::BTreeSet;

/// A time past the clock's range of 584 years, which never comes.
pub(crate) const NEVER: u64 = u64::MAX;

/// Whom a timer is for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum TimerOwner {
    Branch(BranchId),
    /// A `held-for` or a `stale`.
    Node(NodeId),
    /// The end of a suspension that the fault sweep has injected.
    Injection(BranchId),
}

#[derive(Clone, Default)]
pub(crate) struct Timers {
    all: BTreeSet<(u64, TimerOwner)>,
    /// When the first is due. Every step asks this several times.
    next: Option<u64>,
}

impl Timers {
    pub fn insert(&mut self, due: u64, owner: TimerOwner) {
        if due < NEVER {
            self.all.insert((due, owner));
            self.find_next();
        }
    }

    pub fn remove(&mut self, due: u64, owner: TimerOwner) {
        self.all.remove(&(due, owner));
        self.find_next();
    }

    pub fn iter(&self) -> impl Iterator<Item = (u64, TimerOwner)> {
        self.all.iter().copied()
    }

    #[inline]
    pub fn next(&self) -> Option<u64> {
        self.next
    }

    #[inline]
    pub fn is_due(&self, now: u64) -> bool {
        self.next.is_some_and(|due| due <= now)
    }

    /// Returns the time of the first timer that is later than `now`.
    #[inline]
    pub fn next_after(&self, now: u64) -> Option<u64> {
        if self.is_due(now) {
            self.iter().map(|(due, _)| due).find(|&due| due > now)
        } else {
            self.next
        }
    }

    /// Takes off the first timer, if it is due.
    pub fn pop_due(&mut self, now: u64) -> Option<TimerOwner> {
        if !self.is_due(now) {
            return None;
        }
        let (_, owner) = self.all.pop_first()?;
        self.find_next();
        Some(owner)
    }

    fn find_next(&mut self) {
        self.next = self.all.first().map(|&(due, _)| due);
    }
}
