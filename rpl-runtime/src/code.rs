//! Bytecode.
//!
//! The VM is a register machine. An [`Op`] is small and covers what is hot. Everything else is an entry
//! in a side table: a [`Compute`] if the VM can do it alone, an [`Effect`] if it needs the scheduler.
//! A call's arguments stand in consecutive registers, which become the first registers of the callee.

use crate::value::{Class, Text, Value};
use rpl_lang::PROMPT;
use rpl_lang::program::{Comparison, Operator, Stopping};
use rpl_lang::types::Type;
use rpl_lang::{Sources, Span};
use std::sync::Arc;

pub(crate) type Register = u16;

/// A position in a code's ops; while it is being compiled, the number of a label.
pub(crate) type Target = u32;

/// A register, or with the top bit set a constant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Operand(pub u16);

impl Operand {
    pub const CONSTANT: u16 = 1 << 15;
}

/// Consecutive registers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Registers {
    pub first: Register,
    pub count: u16,
}

/// A register of this branch, or of the one `up` levels above it, which waits for this one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shared {
    pub up: u16,
    pub register: Register,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Op {
    Copy {
        to: Register,
        from: Operand,
    },
    Take {
        to: Register,
        from: Register,
    },
    Constant {
        to: Register,
        index: u32,
    },
    Outer {
        to: Register,
        from: Shared,
    },
    /// From the function value, which stands in the register below the frame.
    Capture {
        to: Register,
        index: u32,
    },
    Global {
        to: Register,
        slot: u32,
    },
    Read {
        to: Register,
        node: Register,
    },
    ReadGlobal {
        to: Register,
        slot: u32,
    },

    Add {
        to: Register,
        a: Operand,
        b: Operand,
    },
    Subtract {
        to: Register,
        a: Operand,
        b: Operand,
    },
    Multiply {
        to: Register,
        a: Operand,
        b: Operand,
    },
    Divide {
        to: Register,
        a: Operand,
        b: Operand,
    },
    Arithmetic {
        operator: Operator,
        to: Register,
        a: Operand,
        b: Operand,
    },
    Compare {
        comparison: Comparison,
        to: Register,
        a: Operand,
        b: Operand,
    },
    /// The next three are arithmetic with the constant `b`, which they also carry as a plain number.
    AddWhole {
        operator: Operator,
        to: Register,
        a: Register,
        b: Operand,
        amount: i64,
    },
    AddReal {
        operator: Operator,
        to: Register,
        a: Register,
        b: Operand,
        amount: f64,
    },
    Scale {
        to: Register,
        a: Register,
        b: Operand,
        factor: f64,
    },
    Field {
        to: Register,
        of: Operand,
        name: u32,
    },
    Index {
        to: Register,
        of: Operand,
        index: Operand,
    },

    Jump {
        target: Target,
    },
    /// A jump backwards, which counts as a step.
    Loop {
        target: Target,
    },
    /// `Loop`, and then at once the `Next` that stands at the target, unless that ends the loop.
    LoopNext {
        items: Register,
        target: Target,
    },
    JumpIf {
        truth: bool,
        condition: Operand,
        target: Target,
    },
    JumpCompare {
        comparison: Comparison,
        truth: bool,
        a: Operand,
        b: Operand,
        target: Target,
    },
    /// `JumpCompare` with a constant Int.
    JumpCompareWhole {
        comparison: Comparison,
        truth: bool,
        a: Register,
        b: i32,
        target: Target,
    },
    JumpIfGiven {
        parameter: Register,
        target: Target,
    },
    /// Three registers: the list or range, the position, and the item. Jumps when there are no more.
    Next {
        items: Register,
        target: Target,
    },

    Call {
        to: Register,
        first: Register,
        slot: u32,
    },
    CallHost {
        pure: bool,
        to: Register,
        first: Register,
        slot: u32,
    },
    Return {
        from: Operand,
    },

    Catch {
        errors: bool,
        to: Register,
        target: Target,
        /// Its position in the code's `catches`.
        catches: u32,
    },
    EndCatch,
    Finally {
        target: Target,
    },
    EndFinally,
    /// Opens the scope of a `whenever` body that may wait. If there is a primary, that takes `Effect::Interrupt`.
    Interrupt,
    Leave(u32),

    /// The `Compute::Ensure` at `index`, which has nothing to do if the register holds a value of that class.
    Ensure {
        register: Register,
        class: Class,
        index: u32,
    },
    Compute(u32),
    Effect(u32),
}

const _: () = assert!(size_of::<Op>() == 16);

/// `break`, `continue`, `return`, `retry`, or the end of a block that has something to give up.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Jump {
    /// How many branches it leaves, with all their scopes.
    pub up: u16,
    /// How many scopes it then leaves.
    pub scopes: u32,
    pub target: Target,
    /// Where the value that it carries goes.
    pub to: Option<Register>,
}

/// Which of the faults that land at a `Catch` stay caught, so that a fault's route can be found ahead.
#[derive(Debug)]
pub(crate) enum Catches {
    /// Errors if it takes them, failures of the `certain` kinds, and perhaps those of the `guarded` ones.
    Kinds { certain: Vec<u32>, guarded: Vec<u32> },
    /// An alternative of a `try-in-order`.
    Alternative { is_last: bool },
    /// An alternative of a `try-in-order for`, with the registers of its `Op::Next`.
    Item { items: Register },
    /// A task's routine, with the registers of its `Effect::Choose`.
    Routine { standings: Registers },
}

#[derive(Debug)]
pub(crate) enum Compute {
    Negate {
        to: Register,
        from: Operand,
    },
    Range {
        to: Register,
        start: Operand,
        end: Operand,
    },
    List {
        to: Register,
        items: Registers,
    },
    Append {
        list: Register,
        item: Register,
    },
    Record {
        to: Register,
        names: Arc<Vec<Text>>,
        first: Register,
    },
    Interpolate {
        to: Register,
        parts: Registers,
    },
    Function {
        to: Register,
        slot: u32,
    },
    Closure {
        to: Register,
        code: Arc<Code>,
        captures: Registers,
    },
    Ensure {
        register: Register,
        ty: Type,
        what: String,
    },
    Store {
        place: Shared,
        path: Vec<PathStep>,
        change: Change,
        value: Register,
        ensure: Option<(Type, String)>,
    },
    /// The callee stands in the register below the arguments, of which the last are named.
    CallValue {
        to: Register,
        arguments: Registers,
        names: Vec<String>,
        purpose: Purpose,
    },

    /// Whether the value is a list of that length, or with `open` at least that.
    IsList {
        to: Register,
        of: Register,
        length: usize,
        open: bool,
    },
    Rest {
        to: Register,
        of: Register,
        skip: usize,
    },
    HasFields {
        to: Register,
        of: Register,
        names: Vec<Text>,
    },
    /// Equality that is never an error.
    Matches {
        to: Register,
        of: Register,
        literal: Value,
    },
    /// Whether a caught fault is of that kind, or without one an error.
    IsKind {
        to: Register,
        of: Register,
        kind: Option<u32>,
    },

    Fail {
        kind: u32,
        detail: Option<Register>,
        causes: Option<Register>,
    },
    FailWith {
        value: Register,
    },
    /// An error, with the descriptions of the values after the message.
    Error {
        message: String,
        values: Registers,
    },

    /// Until its scope ends, reads see the fluents as they stood some changes ago.
    EnterPast {
        back: Register,
        components: Registers,
        /// The slots of the top-level components, and `back` if it is a literal. A reload checks these.
        slots: Vec<u32>,
        samples: Option<u32>,
    },
    /// Each goal has two registers: its target, and its tolerance or nil.
    AdjustGoal {
        goals: Vec<(u32, Comparison)>,
        first: Register,
    },
    Goal {
        to: Register,
        variable: u32,
    },
    /// Replaces the variable's value by whether it meets its goal.
    GoalMet {
        value: Register,
        variable: u32,
    },
    Routines {
        to: Register,
        task: Register,
    },
    /// What a `choose` clause sees: the predictions, and the routine itself.
    Candidate {
        to: Register,
        predictions: Register,
        routine: u32,
    },
}

#[derive(Debug)]
pub(crate) enum PathStep {
    Field(Text),
    Index(Register),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Change {
    Replace,
    Apply(Operator),
    Append,
    /// Makes text of the old value, and adds more text to it.
    Extend,
}

/// What a call through a value is after.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Purpose {
    Function,
    FunctionOrPlan,
    Applicable,
    Prediction,
}

#[derive(Debug)]
pub(crate) enum Effect {
    Print {
        values: Registers,
    },
    Now {
        to: Register,
    },
    Random {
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
    /// `pauses` is rule T3.
    Write {
        node: NodeRef,
        value: Register,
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
    /// Opens a scope in which `Await` hears of the condition, expression or event in `from`: once, unless it
    /// `repeats`.
    Watch {
        from: Register,
        trigger: Trigger,
        repeats: bool,
    },
    Await {
        to: Option<Register>,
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

    /// Each routine has three registers: its standing, its predictions and its cost. `to` gets a position, or nil.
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
    Account {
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

#[derive(Clone, Copy, Debug)]
pub(crate) enum NodeRef {
    Global(u32),
    Local(Register),
}

/// The register `to` holds what the node starts from.
#[derive(Debug)]
pub(crate) enum NewNode {
    Fluent { name: Text, history: u32, controllable: Option<Stopping>, written_by_plans: bool },
    Derived,
    Held { duration: Register },
    Stale { duration: Register },
    Event { name: Text, written_by_plans: bool },
    Resource { name: Text },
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

/// How a form answers the end of a branch.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Join {
    #[default]
    All,
    Any,
    /// The first `guards` branches count as a policy of the others, for rule T3.
    First {
        guards: u32,
    },
    Policy,
    /// An environment's update and the agent. Cancelling stops the agent first.
    World,
    Block,
    Model,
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
    Within { duration: Register },
    Using { resource: Register, priority: Register },
    Hooked(Hooks),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Hooks {
    pub on_suspend: Option<Arc<Code>>,
    pub on_resume: Option<Arc<Code>>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum CodeKind {
    #[default]
    Fn,
    Condition,
    Plan,
    Test,
    Action,
    Model,
    Task {
        routines: Vec<u32>,
    },
    Routine {
        original: u32,
        when: Option<u32>,
        predict: Option<u32>,
    },
    Machine,
    Branch,
    /// What gives the globals their first values.
    Declarations,
}

#[derive(Clone, Debug)]
pub(crate) struct Parameter {
    pub name: String,
    pub ty: Type,
    pub optional: bool,
}

/// A condition so simple that its value can mostly be had without running its ops.
#[derive(Debug)]
#[repr(u8)]
pub(crate) enum Shortcut {
    Is(Term),
    Not(Term),
    Compare(Comparison, Term, Term),
}

#[derive(Debug)]
#[repr(u8)]
pub(crate) enum Term {
    Literal(Value),
    /// The slot of a constant.
    Global(u32),
    Capture(u32),
    /// The value of the node in that slot, or in that capture.
    ReadGlobal(u32),
    ReadCapture(u32),
}

/// The bytecode of one function, condition or branch.
///
/// What a call needs comes first, so that it is one line of the processor's cache.
#[derive(Debug, Default)]
#[repr(C)]
pub(crate) struct Code {
    pub ops: Box<[Op]>,
    pub constants: Box<[Value]>,
    /// Its position in the image.
    pub id: u32,
    pub registers: u16,
    /// Made by the compiler rather than written, and so left out of reports.
    pub generated: bool,
    pub shortcut: Option<Shortcut>,
    pub effects: Box<[Effect]>,
    pub computes: Box<[Compute]>,
    pub catches: Box<[Catches]>,
    /// Each with the register of the value that it carries.
    pub leaves: Box<[(Jump, Option<Register>)]>,
    /// The slot through which it is called, if it has a name.
    pub slot: Option<u32>,
    pub kind: CodeKind,
    pub parameters: Vec<Parameter>,
    pub name: String,
    /// One for each op.
    pub spans: Vec<Span>,
    pub span: Span,
    pub sources: Arc<Sources>,
}

impl Code {
    /// Such as "plan `climb`".
    pub fn describe(&self) -> String {
        let kind = match self.kind {
            CodeKind::Fn if self.slot.is_none() => return "a function value".to_owned(),
            CodeKind::Declarations => return "a top-level declaration".to_owned(),
            CodeKind::Test if self.name == PROMPT && self.span.source != 0 => return "the input".to_owned(),
            CodeKind::Fn => "fn",
            CodeKind::Condition => "condition",
            CodeKind::Plan => "plan",
            CodeKind::Test => "test",
            CodeKind::Action => "action",
            CodeKind::Model => "the model of",
            CodeKind::Task { .. } => "task",
            CodeKind::Routine { .. } => "routine",
            CodeKind::Machine => "machine",
            CodeKind::Branch => "branch",
        };
        format!("{kind} `{}`", self.name)
    }
}
