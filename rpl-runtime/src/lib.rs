//! The RPL runtime: compiler, virtual machine, scheduler and host interface.
//!
//! Depend on the `rpl` crate instead, which is the supported Rust interface and adds the standard library.
#![warn(missing_docs)]

mod code;
mod compile;
mod event;
mod fault;
mod host;
mod image;
mod interrupts;
mod limits;
mod machine;
mod recording;
#[doc(hidden)]
pub mod tools;
mod value;
mod vm;

pub use event::{ActionChange, BranchChange, BranchInfo, Candidate, Event, Happening};
pub use fault::Fault;
#[doc(hidden)]
pub use host::read_text;
pub use host::{
    Answer, AsyncAction, Batch, Call, Controllable, Declaration, Departure, Diagnostics, Emitter, Feed, Halt,
    Host, HostFunction, InputError, Module, Observable, Outcome, Remote, Replay, Runtime, Step, Tests,
};
pub use limits::Limits;
pub use rpl_lang::units::Dimension;
pub use value::{FromValue, Function, IntoValue, List, Meter, Object, Opaque, Record, Text, Value};
