//! One compiled function, condition or branch.

use super::{Compute, Effect, Jump, Op, Register, Registers};
use crate::value::{CodeInfo, Value};
use rpl_lang::Span;
use rpl_lang::program::Comparison;
use rpl_lang::types::Type;
use std::sync::Arc;

/// Which of the faults that land at a `Catch` stay caught, so that a fault's route can be found ahead.
#[derive(Debug)]
pub(crate) enum Catches {
    /// Errors if it takes them, failures of the `certain` kinds, and perhaps those of the `guarded` ones.
    Kinds {
        certain: Vec<u32>,
        guarded: Vec<u32>,
    },
    /// An alternative of a `try-in-order`.
    Alternative { is_last: bool },
    /// An alternative of a `try-in-order for`, with the registers of its `Op::Next`.
    Item { items: Register },
    /// A task's routine, with the registers of its `Effect::Choose`.
    Routine { states: Registers },
}

#[derive(Clone, Debug)]
pub(crate) struct Parameter {
    pub name: String,
    pub ty: Type,
    pub optional: bool,
}

/// A condition that is one fluent or one comparison. It can usually be computed without running its ops.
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
/// The fields that a call needs come first, so that they share a cache line.
#[derive(Debug, Default)]
#[repr(C)]
pub struct Code {
    pub(crate) ops: Box<[Op]>,
    pub(crate) constants: Box<[Value]>,
    /// Its position in the image.
    pub(crate) id: u32,
    pub(crate) registers: u16,
    pub(crate) shortcut: Option<Shortcut>,
    pub(crate) effects: Box<[Effect]>,
    pub(crate) computes: Box<[Compute]>,
    pub(crate) catches: Box<[Catches]>,
    /// Each jump with the register of the value that it carries.
    pub(crate) leaves: Box<[(Jump, Option<Register>)]>,
    pub(crate) parameters: Vec<Parameter>,
    /// The source of each op.
    pub(crate) spans: Vec<Span>,
    /// For each op, the first register that was free when it was written.
    pub(crate) free_registers: Vec<Register>,
    pub info: Arc<CodeInfo>,
}

impl Code {
    /// Returns how many registers can still be read by a call whose next op is at `pc`.
    pub(crate) fn live_registers(&self, pc: u32) -> usize {
        let pc = pc as usize;
        let around = &self.free_registers[pc.saturating_sub(1)..(pc + 1).min(self.ops.len())];
        around.iter().copied().max().map_or(0, usize::from)
    }
}
