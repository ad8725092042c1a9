//! Timers and deadlines (rules T1 and T6). A branch has one alarm at most.

use super::branch::Wait;
use super::ready::fork_between;
use super::{BranchId, Machine, NodeId, State};
use crate::code::Join;
use crate::image::kind;
use crate::value::Value;
use crate::vm::Exit;
use std::collections::BTreeSet;

/// A time past the clock's range, 584 years, never comes.
pub(super) const NEVER: u64 = u64::MAX;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Alarmed {
    Branch(BranchId),
    Held(NodeId),
    /// The end of a probe's suspension.
    Resumption(BranchId),
}

/// A deadline fires only when nothing else is ready in its instant.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Alarm {
    #[default]
    Off,
    Set {
        due: u64,
        deadline: bool,
    },
    Stopped {
        left: u64,
        deadline: bool,
    },
    Overdue,
}

/// The timers that are set, by when they are due.
#[derive(Clone, Default)]
pub(super) struct Timers {
    all: BTreeSet<(u64, Alarmed)>,
    /// When the first is due, which every step asks several times.
    next: Option<u64>,
}

impl Timers {
    pub fn insert(&mut self, timer: (u64, Alarmed)) {
        self.all.insert(timer);
        self.find_next();
    }

    pub fn remove(&mut self, timer: &(u64, Alarmed)) {
        self.all.remove(timer);
        self.find_next();
    }

    pub fn alarmed(&self) -> impl Iterator<Item = Alarmed> {
        self.all.iter().map(|&(_, alarmed)| alarmed)
    }

    fn pop_first(&mut self) -> Option<(u64, Alarmed)> {
        self.all.pop_first().inspect(|_| self.find_next())
    }

    fn find_next(&mut self) {
        self.next = self.all.first().map(|&(due, _)| due);
    }
}

impl State {
    #[inline]
    pub fn next_timer(&self) -> Option<u64> {
        self.timers.next
    }

    #[inline]
    pub(super) fn has_timer_due(&self) -> bool {
        self.timers.next.is_some_and(|due| due <= self.now)
    }

    /// The first timer that needs time to pass.
    #[inline]
    pub fn next_later_timer(&self) -> Option<u64> {
        if !self.has_timer_due() {
            return self.timers.next;
        }
        self.timers.all.iter().map(|&(due, _)| due).find(|&due| due > self.now)
    }
}

impl Machine<'_> {
    pub(super) fn set_alarm(&mut self, id: BranchId, duration: u64, deadline: bool) {
        let due = self.state.now.saturating_add(duration);
        self.state.branches[id].alarm = Alarm::Set { due, deadline };
        if due < NEVER {
            self.state.timers.insert((due, Alarmed::Branch(id)));
        }
    }

    /// Gives the alarm as it would stand in a suspended branch.
    #[inline]
    pub(super) fn clear_alarm(&mut self, id: BranchId) -> Alarm {
        match std::mem::take(&mut self.state.branches[id].alarm) {
            Alarm::Set { due, deadline } => {
                self.state.timers.remove(&(due, Alarmed::Branch(id)));
                Alarm::Stopped { left: due.saturating_sub(self.state.now), deadline }
            }
            Alarm::Overdue => Alarm::Stopped { left: 0, deadline: true },
            other => other,
        }
    }

    /// Readies the sliced branches and fires the timers that are due.
    #[inline(never)]
    pub(super) fn wake_due(&mut self) {
        for position in 0..self.state.sliced.len() {
            let id = self.state.sliced[position];
            if self.state.branches.get(id).is_some_and(|branch| branch.wait == Wait::Slice) {
                self.wake(id);
            }
        }
        self.state.sliced.clear();
        while self.state.has_timer_due() {
            match self.state.timers.pop_first() {
                Some((_, Alarmed::Held(node))) => self.state.network.reconsider(node),
                Some((_, Alarmed::Resumption(id))) => self.end_injected_suspension(id),
                Some((_, Alarmed::Branch(id))) => {
                    let alarm = &mut self.state.branches[id].alarm;
                    if let Alarm::Set { deadline: true, .. } = std::mem::take(alarm) {
                        *alarm = Alarm::Overdue;
                        self.state.overdue.push(id);
                    } else {
                        self.wake(id);
                    }
                }
                None => {}
            }
        }
        // Left before right, and inner before outer: a block wins a tie with its own deadline.
        let branches = &self.state.branches;
        self.state.overdue.sort_unstable_by(|&a, &b| {
            let (above_a, above_b) = fork_between(branches, a, b);
            above_b.index.cmp(&above_a.index).then(branches[a].depth.cmp(&branches[b].depth))
        });
    }

    /// Fires the first deadline that is overdue, if there is one.
    pub(super) fn fire_deadline(&mut self) -> bool {
        while let Some(id) = self.state.overdue.pop() {
            let Some(branch) =
                self.state.branches.get_mut(id).filter(|branch| branch.alarm == Alarm::Overdue)
            else {
                continue;
            };
            branch.alarm = Alarm::Off;
            match (branch.wait, branch.form.as_ref().map(|form| form.join)) {
                (Wait::Timer, _) => self.wake(id),
                (Wait::Form, Some(Join::Block)) => {
                    let timeout = self.image.failure(kind::TIMEOUT, Value::Nil).at(|| self.trace(id));
                    self.decide(id, Exit::Fault(timeout));
                }
                _ => self.end_grace(id),
            }
            return true;
        }
        false
    }
}
