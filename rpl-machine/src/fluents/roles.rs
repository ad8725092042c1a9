//! The kinds of node, and what each keeps.

use super::history::History;
use crate::bytecode::{Awaits, Trigger};
use crate::ids::{BranchId, NodeId, PoolId};
use crate::value::{Text, Value};
use crate::walk::Visitor;
use std::collections::VecDeque;

#[derive(Clone, Default)]
pub(crate) enum Role {
    Fluent(Box<Fluent>),
    #[default]
    Derived,
    HeldFor(Box<Countdown>),
    /// `stale(x, d)`. Its one input is `x`.
    Stale(Box<Countdown>),
    Watch(Watch),
    Invariant(Invariant),
    Queue(Box<Queue>),
    Listener(Listener),
    Stopwatch(Stopwatch),
    Event(Text),
    Resource(PoolId),
    /// The status of a named branch, and the branch while it lives.
    Status(Option<BranchId>),
}

#[derive(Clone)]
pub(crate) struct Fluent {
    pub name: Text,
    pub history: History,
    /// Its position among the controllables.
    pub controllable: Option<u32>,
    /// While it is paused, the value for resuming.
    pub kept: Option<Value>,
    /// When it was last written, or else declared.
    pub written_at: u64,
    pub writes: u64,
    /// A `stale` or `sampled` has watched it, so even a write of the same value is passed on.
    pub reports_writes: bool,
}

/// The timing of a `held-for` or a `stale`, in nanoseconds.
#[derive(Clone)]
pub(crate) struct Countdown {
    pub duration: u64,
    /// When it turns true. None while the condition of a `held-for` is false.
    pub due: Option<u64>,
}

/// What a `wait-for` or `whenever` waits on. It lives as long as the statement.
#[derive(Clone)]
pub(crate) struct Watch {
    pub owner: BranchId,
    pub trigger: Trigger,
    pub awaits: Awaits,
    /// Its condition has turned true while the owner was not waiting.
    pub rose: bool,
    /// It has had its first value, which is no change.
    pub primed: bool,
    #[expect(
        clippy::box_collection,
        reason = "most watches never queue, and there may be a million"
    )]
    pub queue: Option<Box<VecDeque<Value>>>,
}

/// An `always` (rule P2).
#[derive(Clone, Copy)]
pub(crate) struct Invariant {
    /// The branch that waits for the rest of its block. None at top level.
    pub owner: Option<BranchId>,
    /// Its error has been raised, and it has not held since.
    pub is_reported: bool,
}

/// The events of a `queued` machine (rule M7).
#[derive(Clone)]
pub(crate) struct Queue {
    /// The branch that called the machine.
    pub owner: BranchId,
    /// The branch that last waited for an emission.
    pub reader: Option<BranchId>,
    /// Each value with the number of its event. An error in `changed(…)` has the complement of that number.
    pub emissions: VecDeque<(i64, Value)>,
}

/// Adds the emissions of one event to a machine's queue. A suspension does not stop it.
#[derive(Clone)]
pub(crate) struct Listener {
    pub queue: NodeId,
    pub event: u32,
    /// It has had its first value, which is no emission.
    pub primed: bool,
}

/// How long a task's present routine has run, without the time for which the task was suspended (rule M9).
#[derive(Clone, Copy, Default)]
pub(crate) struct Stopwatch {
    /// In nanoseconds, up to the last stop.
    counted: u64,
    running_since: Option<u64>,
}

impl Fluent {
    pub fn new(name: Text, initial: &Value, history: u32, now: u64) -> Fluent {
        let history = History::new(history, initial);
        Fluent {
            name,
            history,
            controllable: None,
            kept: None,
            written_at: now,
            writes: 0,
            reports_writes: false,
        }
    }
}

impl Stopwatch {
    pub fn started(now: u64) -> Stopwatch {
        Stopwatch {
            counted: 0,
            running_since: Some(now),
        }
    }

    pub fn stop(&mut self, now: u64) {
        self.counted = self.elapsed(now);
        self.running_since = None;
    }

    pub fn go_on(&mut self, now: u64) {
        self.running_since.get_or_insert(now);
    }

    pub fn elapsed(&self, now: u64) -> u64 {
        self.counted + self.running_since.map_or(0, |since| now - since)
    }
}

impl Role {
    /// Whether the node's formula must give a Bool.
    pub fn needs_truth(&self) -> bool {
        matches!(
            self,
            Role::HeldFor(_)
                | Role::Invariant(_)
                | Role::Watch(Watch {
                    trigger: Trigger::Condition,
                    ..
                })
        )
    }

    /// `uses_stale` says whether the time of a write can matter.
    pub(super) fn walk(&self, now: u64, uses_stale: bool, visitor: &mut dyn Visitor) {
        match self {
            Role::Fluent(fluent) => {
                // The count of writes only tells a `sampled` that there was one.
                let Fluent {
                    history,
                    kept,
                    written_at,
                    name,
                    controllable: _,
                    writes: _,
                    reports_writes: _,
                } = &**fluent;
                history.walk(visitor);
                visitor.values(kept);
                if uses_stale {
                    visitor.age(name, now - written_at);
                }
            }
            Role::HeldFor(countdown) | Role::Stale(countdown) => {
                let Countdown { duration, due } = **countdown;
                visitor.number(duration);
                // Once it is true, it does not matter for how long.
                visitor.each(due, |visitor, due| visitor.time(due.max(now)));
            }
            Role::Watch(Watch {
                owner,
                trigger,
                awaits,
                rose,
                primed,
                queue,
            }) => {
                visitor.branch(Some(*owner));
                visitor.numbers([*trigger as u8, *awaits as u8]);
                visitor.numbers([*rose, *primed]);
                visitor.values(queue.iter().flat_map(|queue| queue.iter()));
            }
            Role::Queue(queue) => {
                // The reader's own wait names the queue.
                let Queue {
                    owner,
                    emissions,
                    reader: _,
                } = &**queue;
                visitor.branch(Some(*owner));
                visitor.each(emissions, |visitor, (event, value)| {
                    visitor.number(*event as u64);
                    visitor.value(value);
                });
            }
            Role::Listener(Listener {
                queue,
                event,
                primed,
            }) => {
                visitor.node(*queue);
                visitor.numbers([*event, u32::from(*primed)]);
            }
            Role::Invariant(Invariant { owner, is_reported }) => {
                visitor.branch(*owner);
                visitor.numbers([*is_reported]);
            }
            Role::Stopwatch(_) if !visitor.wants_track_records() => {}
            Role::Stopwatch(stopwatch) => visitor.numbers([
                stopwatch.elapsed(now),
                stopwatch.running_since.is_some().into(),
            ]),
            Role::Resource(pool) => visitor.pool(Some(*pool)),
            Role::Status(branch) => visitor.branch(*branch),
            Role::Derived | Role::Event(_) => {}
        }
    }
}
