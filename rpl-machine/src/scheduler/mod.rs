//! The scheduler: it runs the branches, and moves them from one state to the next.
//!
//! The data lives in the [`parts`](crate::parts). What is here are the steps that involve several parts, one rule
//! or family of rules to a file. They call one another, as the rules do: suspending a branch stops its action, and that
//! cancels its model.
//!
//! Every walk over the tree uses a work list, so no tree is too deep for the Rust stack.

mod actions;
mod cancel;
mod chance;
mod declarations;
mod effects;
mod forms;
mod holds;
mod injection;
mod instant;
mod invariants;
mod overlap;
mod projection;
mod queues;
mod resources;
mod suspension;
mod turn;
mod watches;

use crate::bytecode::{Image, Register};
use crate::formulas::{Branches, Evaluator, Formulas};
use crate::ids::{BranchId, NodeId};
use crate::parts::{
    Budget, Calls, Controllables, Deferred, Holds, Observer, Ownership, Ready, Report, Resources,
    TrackRecords, Tree,
};
use crate::store::Store;
use crate::value::{Fault, Value};
use crate::vm::Kernels;
use crate::walk::{Sensitivity, Visitor};
use crate::world::{Outcome, World};

/// All that changes in a run.
#[derive(Clone, Default)]
pub(crate) struct State {
    pub store: Store,
    pub tree: Tree,
    pub ready: Ready,
    pub budget: Budget,
    pub calls: Calls,
    pub controllables: Controllables,
    pub resources: Resources,
    pub holds: Holds,
    pub track_records: TrackRecords,
    /// The state of the generator behind `random()`.
    pub random: u64,
    /// The runs that have ended, until the host takes them.
    pub ended: Vec<(BranchId, Outcome)>,
    pub observer: Observer,
    pub sensitivity: Sensitivity,
    pub projections: Vec<projection::Projection>,
    /// How many projections lie around this state. It is 0 for a real run.
    projection_depth: usize,
    /// The invariants that have been false in this instant.
    suspects: Vec<NodeId>,
    formulas: Formulas,
    pub kernels: Kernels,
    /// Done between two turns, the last first.
    deferred: Vec<Deferred>,
    /// The branches whose deadline is due in this instant. The last fires first.
    overdue: Vec<BranchId>,
}

/// A state at work in a world.
pub(crate) struct Scheduler<'a> {
    pub image: &'a Image,
    pub state: &'a mut State,
    pub world: &'a mut dyn World,
}

impl State {
    pub fn new(store: Store, random: u64) -> State {
        State {
            store,
            random,
            ..State::default()
        }
    }

    /// Whether a branch will go on without any time passing.
    #[inline]
    pub fn is_busy(&self) -> bool {
        !self.budget.sliced.is_empty()
            || !self.ready.is_empty()
            || self.store.timers.is_due(self.store.now)
    }

    /// When the next instant is due, unless input comes first.
    #[inline]
    pub fn next_deadline(&self) -> Option<u64> {
        if self.is_busy() {
            Some(self.store.now)
        } else {
            self.store.timers.next()
        }
    }

    pub fn report<'a>(&'a self, image: &'a Image) -> Report<'a> {
        Report {
            image,
            tree: &self.tree,
            resources: &self.resources,
        }
    }

    /// The one walk over the state. `store` is this state's own, which may be borrowed apart from it.
    pub fn walk(&self, store: &Store, image: &Image, visitor: &mut dyn Visitor) {
        // Each branch says whether it is ready, and which call it waits for. The rest of what is left out is empty
        // between two instants, or only looks on. The count of steps is for the caller to add.
        let State {
            tree,
            projections,
            budget: _,
            sensitivity: _,
            projection_depth: _,
            suspects: _,
            controllables,
            resources,
            holds,
            track_records,
            random,
            store: _,
            ready: _,
            calls: _,
            ended: _,
            observer: _,
            formulas: _,
            kernels: _,
            deferred: _,
            overdue: _,
        } = self;
        store.walk(image.uses_stale, visitor);
        tree.walk(image, store, visitor);
        controllables.walk(tree, visitor);
        resources.walk(tree, visitor);
        holds.walk(tree, visitor);
        if visitor.wants_track_records() {
            track_records.walk(visitor);
        }
        visitor.generator(*random);
        visitor.each(projections, |visitor, projection| {
            projection.walk(image, visitor)
        });
    }
}

impl Scheduler<'_> {
    #[inline(always)]
    fn register(&mut self, id: BranchId, register: Register) -> &mut Value {
        self.state.tree[id].thread.register(register)
    }

    #[inline(always)]
    fn evaluator(&mut self) -> Evaluator<'_> {
        let State {
            store,
            formulas,
            tree,
            kernels,
            ..
        } = &mut *self.state;
        Evaluator {
            image: self.image,
            store,
            formulas,
            world: self.world,
            branches: tree,
            kernels,
        }
    }

    #[inline(always)]
    fn ownership(&mut self) -> Ownership<'_> {
        let State {
            controllables,
            tree,
            store,
            observer,
            ..
        } = &mut *self.state;
        Ownership {
            controllables,
            tree,
            store,
            observer,
            world: self.world,
        }
    }

    /// Adds to a fault the chain of calls and branches that has led to where `id` stands.
    fn locate(&self, id: BranchId, fault: Fault) -> Fault {
        fault.at(|| self.state.tree.trace(self.image, id))
    }

    /// Measures the memory, and returns the limit's error if it is too much.
    #[cold]
    fn check_memory(&mut self) -> Result<(), Fault> {
        let mut store = std::mem::take(&mut self.state.store);
        let result =
            store.check_memory(|store, visitor| self.state.walk(store, self.image, visitor));
        self.state.store = store;
        result
    }
}
