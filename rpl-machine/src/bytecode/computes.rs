//! The instructions that need no scheduler, but are too large or too rare for the inner loop.

use super::{Code, Operand, Register, Registers, Shared};
use crate::value::{Names, Text, Value};

use rpl_lang::program::{Comparison, Operator};
use rpl_lang::types::Type;
use std::sync::Arc;

#[derive(Debug)]
pub(crate) enum Compute {
    /// Only in code for a search. It tells the world the number of a statement that the run has come to.
    Reach(usize),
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
        names: Arc<Names>,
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
        edit: Edit,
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
    /// A `timeout` or an `unmet`, with the text that it comes from.
    FailAt {
        kind: u32,
        source: Text,
    },
    /// How the block ended whose clean-up has just begun.
    Ending {
        to: Register,
    },
    /// An error if the block that declared this node has ended.
    EnsureAlive {
        node: Register,
    },
    IsEvent {
        to: Register,
        of: Register,
    },
    /// Replaces an event that was passed as a value by its node. A `value` is checked against the event's type.
    EventNode {
        event: Register,
        value: Option<Register>,
    },
    /// The same for a resource.
    ResourceNode {
        resource: Register,
    },
    FailWith {
        value: Register,
    },
    /// An error, with the descriptions of the values after the message.
    Error {
        message: String,
        values: Registers,
    },

    /// As `Error`, after the text in `reason`.
    ErrorBecause {
        reason: Register,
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

/// A change of a variable or a fluent, or of a part of one.
#[derive(Debug)]
pub(crate) struct Edit {
    pub path: Vec<PathStep>,
    pub change: Change,
    pub value: Register,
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
    /// Sets or adds the entry or field whose key is in that register.
    Put(Register),
    /// Removes the entry or field whose key is the value.
    Without,
}

/// What a call through a value may call, or which part of a routine it runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Purpose {
    Function,
    FunctionOrPlan,
    Applicable,
    Prediction,
}
