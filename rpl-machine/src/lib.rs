//! The RPL machine: values, compiler, virtual machine and scheduler.
//!
//! It is pure. It reads no clock, opens no file, starts no thread and holds none of the host's closures. Inputs and
//! the time go into a [`Machine`], and all that comes out goes through a [`World`].
//!
//! The modules are listed from the lowest layer to the highest. A module imports only those above it in this list.
//!
//! Depend on the `rpl` crate instead, which is the supported Rust interface.

mod invariant;

mod limits;

mod ids;

mod arena;

mod short_list;

pub mod value;

mod walk;

pub mod bytecode;

pub mod compile;

mod event;

mod world;

mod timers;

mod fluents;

mod store;

mod edits;

mod vm;

mod formulas;

mod parts;

mod scheduler;

mod state;

pub use event::{ActionChange, BranchChange, BranchInfo, Candidate, Event, Happening};
pub use ids::BranchId;
pub use invariant::panic_message;
pub use limits::Limits;
pub use parts::{FaultKind, Findings, Injection};
pub use short_list::push_in_place;
pub use state::{Access, Encoder, InUse, Machine, OpenCall};
pub use walk::Sensitivity;
pub use world::{Halt, Input, Order, Outcome, World};
