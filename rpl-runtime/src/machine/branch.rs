//! A branch: a thread with a place in the tree, and what it waits for.

use super::arena::Others;
use super::controllables::Saved;
use super::forms::Form;
use super::resources::Claim;
use super::timers::Alarm;
use super::{Machine, NodeId};
use crate::code::{Code, Hooks, Register, Shared};
use crate::fault::Fault;
use crate::value::Value;
use crate::vm::{Claimed, Exit, Scope, Thread};

slotmap::new_key_type! { pub(crate) struct BranchId; }

/// How many registers a thread may have that is kept for reuse.
const SPARE_REGISTERS: usize = 256;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Wait {
    /// It is running, or will once it is its turn and it is not suspended.
    #[default]
    Nothing,
    /// For so many of the branches that it comes `after`.
    Predecessors(u32),
    Timer,
    Watch {
        node: NodeId,
        to: Option<Register>,
    },
    Form,
    Action {
        call: u64,
        slot: u32,
        to: Register,
    },
    /// For this branch's suspension to be complete.
    Suspension(BranchId),
    /// For its resource, before it starts.
    Claim,
    /// For the resources around it, before a clean-up.
    Retake,
    /// For the next instant.
    Slice,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Phase {
    #[default]
    Active,
    /// It stands still, but an action or branch below it has yet to stop.
    Suspending,
    Suspended,
}

/// Why a branch has to stand still.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Restraint {
    #[default]
    Free,
    /// Rule M2: it stays `Suspending`, so it runs no hook and keeps its resources.
    Held,
    Suspended,
}

#[derive(Clone, Default)]
pub(super) struct Branch {
    pub thread: Thread,
    pub parent: Option<BranchId>,
    /// Its position among its siblings, and how many branches are above it.
    pub index: u32,
    pub depth: u32,
    pub wait: Wait,
    pub alarm: Alarm,
    /// What it has to unwind with before anything else.
    pub pending: Option<Exit>,
    pub form: Option<Box<Form>>,
    /// The primary that a `whenever` in this branch would suspend.
    pub primary: Option<BranchId>,
    /// The suspensions that name this branch itself.
    pub suspensions: u32,
    /// The exits on their way to cancelling it that hold it (rule M2).
    pub holds: u32,
    /// The steps that it has made in the instant with that number.
    pub steps: u32,
    pub instant: u32,
    pub phase: Phase,
    pub started: bool,
    pub queued: bool,
    pub cancelled: bool,
    /// It was suspended when it was cancelled.
    pub gave_up_claims: bool,
    /// That of its parent, if the parent is suspending or suspended.
    pub from_above: Restraint,
    pub preempted: bool,
    /// Its action has been told to stop.
    pub stopping: bool,
    /// It is part of a policy, or of a condition of a task or state.
    pub guards: bool,
    /// It may be the last writer of a controllable.
    pub wrote: bool,
    /// It runs to its end within one call, outside the tree.
    pub immediate: bool,
    /// It is one of many with the same name.
    pub numbered: bool,
    pub rare: Option<Box<Rare>>,
}

/// What few branches need.
#[derive(Clone, Default)]
pub(super) struct Rare {
    pub status: Option<NodeId>,
    pub claim: Option<Claim>,
    pub hooks: Hooks,
    /// The controllables to restore on resuming.
    pub saved: Vec<Saved>,
    /// The branches that wait for its suspension to be complete.
    pub suspenders: Vec<BranchId>,
    /// The fault that it ends with, for which it was cancelled.
    pub fault: Option<Fault>,
}

/// What a running thread knows of the tree. A formula's has none.
#[derive(Default)]
pub(crate) struct Kin<'a> {
    pub(super) parent: Option<BranchId>,
    pub(super) others: Others<'a, Branch>,
    pub has_primary: bool,
}

impl Kin<'_> {
    /// A variable of a branch above this one.
    #[inline]
    pub fn shared(&mut self, variable: Shared) -> &mut Value {
        let mut owner = self.parent.unwrap_or_default();
        for _ in 1..variable.up {
            owner = self.others.at(owner).parent.unwrap_or(owner);
        }
        self.others.at(owner).thread.register(variable.register)
    }
}

impl Branch {
    /// Makes it as new, but for its thread's memory and for what `spawn` gives it.
    #[inline]
    fn clear(&mut self) {
        #[rustfmt::skip]
        let Branch {
            thread, wait, alarm, pending, form, suspensions, holds, steps, phase, started, queued, cancelled, gave_up_claims,
            from_above, preempted, stopping, wrote, immediate, numbered, rare,
            parent: _, index: _, depth: _, primary: _, guards: _, instant: _,
        } = self;
        thread.clear();
        (*wait, *alarm, *phase, *holds, *steps) = (Wait::Nothing, Alarm::Off, Phase::Active, 0, 0);
        (*suspensions, *from_above) = (0, Restraint::Free);
        [*started, *queued, *cancelled, *gave_up_claims] = [false; 4];
        [*preempted, *stopping, *wrote, *immediate, *numbered] = [false; 5];
        if pending.is_some() || form.is_some() || rare.is_some() {
            (*pending, *form, *rare) = (None, None, None);
        }
    }

    pub fn rare(&mut self) -> &mut Rare {
        self.rare.get_or_insert_default()
    }

    pub fn claim(&self) -> Option<&Claim> {
        self.rare.as_ref()?.claim.as_ref()
    }

    pub fn children(&self) -> impl DoubleEndedIterator<Item = BranchId> {
        self.form.iter().flat_map(|form| form.children.iter().flatten().copied())
    }

    /// Whether it stands in the body of a `whenever` that keeps `primary` suspended.
    pub fn interrupts(&self, primary: BranchId) -> bool {
        let mut scopes = self.thread.scopes.iter();
        scopes.any(|entry| matches!(entry.scope, Scope::Claimed(Claimed::Interruption(held)) if held == Some(primary)))
    }

    pub fn is_held(&self) -> bool {
        self.suspensions | self.holds > 0 || self.from_above != Restraint::Free || self.preempted
    }

    pub fn is_held_from_above(&self) -> bool {
        self.from_above == Restraint::Held
    }

    pub fn restraint(&self) -> Restraint {
        if self.suspensions > 0 || self.preempted {
            Restraint::Suspended
        } else if self.holds > 0 {
            self.from_above.max(Restraint::Held)
        } else {
            self.from_above
        }
    }

    /// Clean-ups, `uninterruptible` blocks, cancellations and errors run on through a suspension.
    pub fn can_be_suspended(&self) -> bool {
        self.thread.shields == 0 && !self.cancelled && !self.pending.as_ref().is_some_and(Exit::is_error)
    }
}

impl Machine<'_> {
    /// Makes a branch that is ready but not queued.
    pub(super) fn spawn(&mut self, parent: Option<BranchId>, index: u32, code: &Code) -> BranchId {
        let inherited = parent.map(|parent| &self.state.branches[parent]).map(|parent| {
            let Branch { thread, depth, primary, guards, .. } = parent;
            (thread.goals.clone(), thread.calls() as u32, depth + 1, *primary, *guards)
        });
        let (id, branch) = self.state.branches.occupy();
        (branch.parent, branch.index) = (parent, index);
        (branch.thread.goals, branch.thread.outer_calls, branch.depth, branch.primary, branch.guards) =
            inherited.unwrap_or_default();
        branch.thread.start(code);
        self.state.charge(size_of::<Branch>() + usize::from(code.registers) * size_of::<Value>());
        id
    }

    /// Takes a branch that has left all its scopes out of the arena.
    pub(super) fn discard(&mut self, id: BranchId) {
        self.state.branches.vacate(id, |branch| {
            branch.clear();
            branch.thread.stack.capacity() <= SPARE_REGISTERS
        });
    }

    /// Ends a branch's wait.
    #[inline(always)]
    pub(super) fn wake(&mut self, id: BranchId) {
        self.state.branches[id].wait = Wait::Nothing;
        self.enqueue(id);
    }

    /// Ends a branch's wait, and gives it the outcome of what it waited for.
    #[inline]
    pub(super) fn conclude(&mut self, id: BranchId, to: Register, exit: Exit) {
        let branch = &mut self.state.branches[id];
        branch.wait = Wait::Nothing;
        match exit {
            Exit::Done(value) => branch.thread.register(to).set(value),
            exit => branch.pending = Some(exit),
        }
        if branch.phase == Phase::Suspending {
            if branch.can_be_suspended() {
                self.try_to_park(id);
            } else {
                self.forget_kept(id);
                self.thaw(id);
            }
        }
    }

    /// A work list, to be given back with `end_walk`.
    pub(super) fn begin_walk(&mut self, first: BranchId) -> Vec<BranchId> {
        let mut walk = self.state.spare.walks.pop().unwrap_or_default();
        walk.push(first);
        walk
    }

    pub(super) fn end_walk(&mut self, mut walk: Vec<BranchId>) {
        walk.clear();
        self.state.spare.walks.push(walk);
    }
}

impl super::State {
    /// A branch and those above it, nearest first.
    pub(super) fn lineage(&self, id: BranchId) -> impl Iterator<Item = BranchId> {
        std::iter::successors(Some(id), |&id| self.branches[id].parent)
    }

    /// A branch and all below it, in written order.
    pub(super) fn subtree(&self, root: BranchId) -> Vec<BranchId> {
        let (mut all, mut walk) = (Vec::new(), vec![root]);
        while let Some(id) = walk.pop() {
            all.push(id);
            walk.extend(self.branches[id].children().rev());
        }
        all
    }
}
