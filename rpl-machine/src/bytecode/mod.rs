//! Bytecode, and the image that holds a program's.
//!
//! The VM is a register machine. An `Op` is small, and covers the common cases. Every other instruction is an entry
//! in a side table: a `Compute` if the VM can do it alone, and an `Effect` if it needs the scheduler. A call's
//! arguments stand in consecutive registers, which become the first registers of the callee.

mod code;
mod computes;
mod effects;
mod image;
mod ops;

pub use code::Code;
pub(crate) use code::{Catches, Parameter, Shortcut, Term};

pub(crate) use computes::{Change, Compute, Edit, PathStep, Purpose};
pub(crate) use effects::{
    Awaits, Beside, BlockKind, Effect, Hooks, Join, NewNode, NodeRef, Spawn, TRIED, Trigger,
};
pub(crate) use image::kind;
pub use image::{Action, FloatForm, Global, GlobalKind, Image, Kind, Purity, Signature, Slots};
pub(crate) use ops::{Jump, Op, Operand, Register, Registers, Shared, Target};
