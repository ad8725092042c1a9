//! The instructions that the scheduler carries out.

use super::{Code, Edit, Register, Registers};
use crate::value::{Text, Value};
use rpl_lang::program::Stopping;
use std::sync::Arc;

#[derive(Debug)]
pub(crate) enum Effect {
    Print {
        values: Registers,
    },
    /// With `is_only_shown`, the time goes into a printed line and nowhere else.
    Now {
        to: Register,
        is_only_shown: bool,
    },
    /// Gives a position among the `ways`, which are the starts of its statements.
    Either {
        to: Register,
        ways: Vec<String>,
    },
    /// Replaces a list, range or map by one of its items.
    EitherItem {
        items: Register,
    },
    /// Opens the scope that owns the copy of the next `Project`.
    OpenProjection,
    /// Runs `code` as a branch of this one, in a copy of the state. It is repeated until that has ended.
    Project {
        to: Register,
        code: Arc<Code>,
        beside: Beside,
    },
    Random {
        to: Register,
    },

    BranchPath {
        to: Register,
    },
    /// Makes a node. A local one lives until its scope ends.
    Declare {
        to: Register,
        node: NewNode,
        local: bool,
    },
    Define {
        slot: u32,
        from: Register,
    },
    /// With `pauses`, the writer lets a policy that this wakes act first (rule T3).
    Write {
        node: NodeRef,
        value: Register,
        pauses: bool,
    },
    /// As `Write`, but changes the fluent's value in place. It is never a controllable.
    Edit {
        node: NodeRef,
        edit: Edit,
        pauses: bool,
    },
    Emit {
        node: NodeRef,
        value: Register,
        pauses: bool,
    },
    Atomically,
    Uninterruptible,

    Wait {
        duration: Register,
        deadline: bool,
    },
    /// Opens a scope in which `Await` hears of the condition, expression or event in `from`.
    Watch {
        from: Register,
        trigger: Trigger,
        awaits: Awaits,
    },
    Await {
        to: Option<Register>,
    },
    /// As `Await`, but it never waits. `found` says whether there was news.
    TakeNews {
        to: Option<Register>,
        found: Register,
    },
    /// `Watch` and `Await` in one.
    WaitFor {
        from: Register,
        trigger: Trigger,
        to: Register,
    },
    /// Opens a scope in which the emissions of what is in `from` go to a machine's queue, under the number `event`.
    Listen {
        from: Register,
        trigger: Trigger,
        queue: Register,
        event: u32,
    },
    /// Waits for the queue's first emission, and copies its event's number and its value to two registers.
    Peek {
        queue: Register,
        to: Register,
    },
    /// Drops the queue's first emission.
    Dequeue {
        queue: Register,
    },
    /// Opens a scope with which the momentary writes inside it end.
    Drive,
    /// Opens the scope of a `whenever` body, and suspends the primary.
    Interrupt,
    Suspend {
        name: Register,
    },

    Fork {
        to: Register,
        join: Join,
        branches: Vec<Spawn>,
    },
    ForkEach {
        to: Register,
        join: Join,
        items: Register,
        code: Arc<Code>,
    },
    /// Adds a branch to the form that this one is in, and moves `value` to its first register.
    Spawn {
        code: Arc<Code>,
        value: Register,
    },
    /// A block that runs as a branch of its own only so that it can be stopped as a whole.
    Block {
        to: Register,
        code: Arc<Code>,
        kind: BlockKind,
    },
    /// The arguments are the frame's first registers.
    Act {
        to: Register,
        slot: u32,
        grace: Option<Register>,
    },
    MakeSafe,

    /// Each routine has three registers: the value of its `when` (or `TRIED`), its predictions and its cost.
    /// `to` gets a position, or nil.
    Choose {
        to: Register,
        first: Register,
        routines: Vec<u32>,
        ranked: bool,
    },
    RestartStopwatch {
        stopwatch: Register,
    },
    /// Adds a run of the routine at position `which`, if that is not nil, to its track record.
    CountRun {
        routines: Vec<u32>,
        which: Register,
        stopwatch: Register,
        succeeded: bool,
    },
    TrackRecord {
        to: Register,
        routine: Register,
    },
}

/// What runs beside a projected block.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Beside {
    /// The environment's `update`, as that stands.
    Present,
    /// The `update` in that slot, from its start.
    Fresh(u32),
    Nothing,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum NodeRef {
    Global(u32),
    Local(Register),
}

/// The register `to` holds what the node starts from.
#[derive(Debug)]
pub(crate) enum NewNode {
    Fluent {
        name: Text,
        history: u32,
        controllable: Option<Stopping>,
        written_by_plans: bool,
    },
    Derived,
    Invariant,
    HeldFor {
        duration: Register,
    },
    Stale {
        duration: Register,
    },
    Event {
        name: Text,
        written_by_plans: bool,
    },
    Resource {
        name: Text,
    },
    Status,
    Queue,
    Stopwatch,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Trigger {
    Condition,
    Change,
    Sample,
    Event,
}

/// How often a watch is awaited.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Awaits {
    Once,
    /// Again and again, so it queues the values that come in between.
    Each,
    /// It keeps only the latest of those, and cancels the body that is running (rule E1).
    Latest,
}

/// What a form does when one of its branches ends.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Join {
    #[default]
    /// `in-parallel`.
    All,
    /// `try-in-parallel`.
    Any,
    /// `race`, a task or a state. The first `guards` branches count as a policy of the others, for rule T3.
    First {
        guards: u32,
    },
    Policy,
    /// `whenever … in-parallel`. The first branch listens, and adds the others.
    Server,
    /// An environment's update and the agent. Cancelling stops the agent first.
    Environment,
    /// One branch, which only exists so that a block can be stopped as a whole.
    Block,
    /// One branch, which is an action's model.
    Model,
    /// One branch, which is a projected block. Its end is the end of the copy that it runs in.
    Projection,
}

#[derive(Debug)]
pub(crate) struct Spawn {
    pub code: Arc<Code>,
    pub status: Option<Register>,
    /// How many branches must succeed before this one starts.
    pub needs: u32,
    /// The positions of the branches that wait for this one.
    pub enables: Vec<u32>,
}

#[derive(Debug)]
pub(crate) enum BlockKind {
    Within {
        duration: Register,
        source: Text,
    },
    /// The body of a `whenever … restart`.
    Restartable,
    /// The rest of a block after `always`.
    Guarded,
    Using {
        resource: Register,
        priority: Register,
    },
    Hooked(Hooks),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Hooks {
    pub on_suspend: Option<Arc<Code>>,
    pub on_resume: Option<Arc<Code>>,
}

impl Join {
    /// Whether the branch at `index` is a guard: a policy, or a condition of a task or state.
    pub fn is_guard(self, index: u32) -> bool {
        match self {
            Join::Policy => index == 0,
            Join::First { guards } => index < guards,
            _ => false,
        }
    }
}

/// Stands in a routine's first register of `Effect::Choose` once it has been tried.
pub(crate) const TRIED: Value = Value::Int(0);
