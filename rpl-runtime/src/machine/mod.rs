//! The deterministic machine: inputs and the time go in; commands, action starts and cancels, and the
//! next deadline come out. It reads no clock and starts no thread.
//!
//! All that changes is in one clonable [`State`]. Branches form a tree (`branch`, `forms`), of which the
//! leftmost ready one runs (`ready`, `run`) until an effect makes it wait (`effects`). Writes go through
//! the fluent network (`network`, `evaluate`, `watches`), which releases the branches that wait for them.
//!
//! Every walk over the tree or the network uses a work list, so neither can be too deep for the Rust stack.

mod actions;
mod arena;
mod branch;
mod controllables;
mod effects;
mod evaluate;
mod forms;
mod globals;
mod history;
mod holds;
mod in_use;
mod memory;
mod network;
mod probe;
mod queues;
mod ready;
mod report;
mod resources;
mod route;
mod routines;
mod run;
mod samples;
mod shortcuts;
mod suspension;
mod timers;
mod watches;

pub(crate) use branch::{BranchId, Kin};
pub(crate) use in_use::{Access, InUse};
pub(crate) use network::{NodeId, Reading};
pub use probe::{Findings, Injection, Upset};
pub(crate) use routines::TRIED;

use crate::code::Code;
use crate::event::Event;
use crate::fault::Fault;
use crate::image::{Action, Image};
use crate::limits::Limits;
use crate::value::Value;
use crate::vm::Exit;
use branch::Branch;
use resources::Chore;
use slotmap::SlotMap;
use std::collections::BTreeMap;

/// All that the machine does to the world around it.
pub(crate) trait Outside {
    fn print(&mut self, line: &str);

    /// Starts an action, whose end is to be reported under the number `call`.
    fn start(&mut self, call: u64, slot: u32, action: &Action, arguments: &[Value]);

    fn cancel(&mut self, call: u64);

    /// The machine no longer waits for this call.
    fn abandon(&mut self, call: u64);

    /// Only called while [`State::observed`] is set.
    fn observe(&mut self, event: Event);

    fn ended(&mut self, root: BranchId, exit: Exit);
}

#[derive(Clone, Default)]
pub(crate) struct State {
    pub limits: Limits,
    /// In nanoseconds.
    pub now: u64,
    pub observed: bool,
    /// Only while `observed` is set.
    pub probe: Option<Box<probe::Probe>>,
    pub globals: Vec<Value>,
    pub network: network::Network,
    pub random: u64,

    branches: arena::Arena<BranchId, Branch>,
    roots: Vec<BranchId>,
    roots_started: u32,
    ready: ready::Ready,
    running: Option<BranchId>,
    /// A branch that goes on for the one that has just stopped, ahead of all that are ready.
    successor: Option<BranchId>,
    chores: Vec<resources::Chore>,

    instant: u32,
    timers: timers::Timers,
    /// The branches whose deadline has come in this instant, the first to fire last.
    overdue: Vec<BranchId>,
    sliced: Vec<BranchId>,
    /// The steps made since the program was last idle.
    steps: u64,
    /// The bytes allocated since the memory was last counted.
    allocated: usize,

    /// How many `atomically` blocks and input batches are open.
    batches: u32,
    /// Whether the watches that a change has touched are being computed.
    settling: bool,
    /// The `held-for`s that were computed in the middle of a change, and so again at its end.
    provisional: Vec<NodeId>,
    /// The policy branches that the running branch's change has woken.
    woken_guards: Vec<BranchId>,
    evaluations: Vec<evaluate::Evaluation>,
    pub controllables: controllables::Controllables,
    holds: holds::Holds,

    pools: SlotMap<resources::PoolId, resources::Pool>,
    claims_made: u64,
    /// The branches whose clean-up waits for the resources that they had before they were suspended.
    retaking: Vec<BranchId>,
    calls: actions::Calls,
    calls_made: u64,
    track_records: BTreeMap<u32, routines::TrackRecord>,

    spare: Spare,
}

/// Memory kept for reuse, so that a plan that has warmed up does not allocate.
#[derive(Clone, Default)]
struct Spare {
    #[expect(clippy::vec_box, reason = "it is the boxes that are kept")]
    forms: Vec<Box<forms::Form>>,
    walks: Vec<Vec<BranchId>>,
}

/// A state at work.
pub(crate) struct Machine<'a> {
    pub image: &'a Image,
    pub state: &'a mut State,
    pub outside: &'a mut dyn Outside,
}

impl State {
    pub fn new(limits: Limits, seed: u64) -> State {
        State { limits, random: seed, ..State::default() }
    }

    pub fn too_deep(&self) -> Fault {
        Fault::limit(format!("calls are nested deeper than the limit of {}", self.limits.call_depth))
    }

    /// The branches at the top of the tree, one for each plan that is running.
    pub fn roots(&self) -> &[BranchId] {
        &self.roots
    }

    /// Whether the host still has to report the end of an action.
    pub fn awaits_host(&self) -> bool {
        !self.calls.is_empty()
    }

    /// The slot of the action that the host is carrying out as `call`.
    pub fn action_called(&self, call: u64) -> Option<u32> {
        let branch = &self.branches[self.calls.get(call)?];
        if let branch::Wait::Action { slot, .. } = branch.wait { Some(slot) } else { None }
    }

    /// Whether a branch will go on without any time passing.
    #[inline]
    pub fn is_busy(&self) -> bool {
        !self.sliced.is_empty() || !self.ready.is_empty() || self.has_timer_due()
    }

    /// Says that something has come from outside, or that time has passed. Only then does the wait for an action
    /// count as idle: a loop round one that ends at once would otherwise hold the virtual clock still for ever.
    #[inline]
    pub fn end_rest(&mut self) {
        if self.steps > 0 && !self.is_busy() {
            self.steps = 0;
        }
    }

    /// When the next instant is due, unless input comes first.
    #[inline]
    pub fn next_deadline(&self) -> Option<u64> {
        if self.is_busy() { Some(self.now) } else { self.next_timer() }
    }
}

impl Machine<'_> {
    /// Makes a branch at the top of the tree, right of those that are there. It runs in the next instant.
    pub fn start(&mut self, code: &Code) -> BranchId {
        let id = self.spawn(None, self.state.roots_started, code);
        self.state.roots_started = self.state.roots_started.wrapping_add(1);
        self.state.roots.push(id);
        self.enqueue(id);
        id
    }

    /// Begins an instant. Until `run`, what the host does counts as one change.
    #[inline]
    pub fn begin(&mut self, time: u64) {
        self.state.now = self.state.now.max(time);
        self.state.instant = self.state.instant.wrapping_add(1);
        self.state.batches += 1;
        if !self.state.sliced.is_empty() || self.state.has_timer_due() {
            self.wake_due();
        }
    }

    /// Runs the instant that has begun, until every branch waits.
    #[inline(always)]
    pub fn run(&mut self) {
        self.state.batches -= 1;
        self.settle();
        loop {
            if self.state.observed && self.state.successor.is_none() {
                self.pass_point();
            }
            if !self.state.chores.is_empty() {
                self.do_chores();
            }
            if let Some(id) = self.state.successor.take().or_else(|| self.dequeue()) {
                self.run_branch(id);
            } else if self.state.overdue.is_empty() || !self.fire_deadline() {
                break;
            }
        }
        if !self.state.is_busy() && !self.state.awaits_host() {
            self.state.steps = 0;
        }
    }
}
