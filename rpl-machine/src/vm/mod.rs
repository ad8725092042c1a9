//! The interpreter: runs one thread until it needs the scheduler.
//!
//! It never calls itself. A call pushes a frame on the thread, and a derived fluent that is out of date
//! stops the thread so that it can be computed on another. No plan can overflow the Rust stack.

mod calls;
mod compute;
mod exit;
mod interpreter;
mod kernels;
mod numbers;
mod scopes;
mod thread;

pub(crate) use exit::Exit;
pub(crate) use kernels::Kernels;
pub(crate) use numbers::compare_alike;
pub(crate) use scopes::{Entry, Managed, Scope};
pub(crate) use thread::{Thread, Unwound, runaway};

use crate::bytecode::{Effect, Image, Operand, Shared};
use crate::ids::NodeId;
use crate::store::Store;
use crate::value::{Fault, Value};
use crate::world::World;

/// All that a running thread knows of the tree of branches.
pub(crate) trait Ancestors {
    /// Returns a variable of a branch above this one.
    fn variable(&mut self, place: Shared) -> &mut Value;
}

/// Why the thread stopped.
pub(crate) enum Stop<'a> {
    Effect(&'a Effect),
    /// It is leaving its scopes, as [`Vm::exit`] says.
    Exit,
    Fault(Fault),
    /// It will read this node again once that is up to date.
    Outdated(NodeId),
    /// It has used its steps, or it is time to count the memory.
    Pause,
}

/// The interpreter, with what one run of it borrows.
pub(crate) struct Vm<'a, 'b> {
    pub image: &'a Image,
    pub store: &'b mut Store,
    pub kernels: &'b mut Kernels,
    /// For host functions.
    pub world: &'b mut dyn World,
    pub ancestors: &'b mut dyn Ancestors,
    /// Whether a `whenever` in this thread has a primary to suspend.
    pub has_primary: bool,
    /// Where [`Stop::Exit`] puts the exit. It is none at the start.
    pub exit: &'b mut Option<Exit>,
    /// The steps that it may still make.
    pub fuel: u64,
    /// For a formula, the list of the nodes that it has read.
    pub reads: Option<&'b mut Vec<NodeId>>,
}

#[cold]
pub(crate) fn impurity() -> Fault {
    Fault::error(
        "a derived fluent or watched condition must be pure, but this prints, or reads the time, chance or the host",
    )
}

#[inline(always)]
fn operand<'v>(registers: &'v [Value], constants: &'v [Value], operand: Operand) -> &'v Value {
    if operand.0 < Operand::CONSTANT {
        &registers[usize::from(operand.0)]
    } else {
        &constants[usize::from(operand.0 - Operand::CONSTANT)]
    }
}
