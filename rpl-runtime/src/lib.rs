//! The RPL runtime: all that lies between a host and the pure machine of `rpl-machine`.
//!
//! The modules are listed from the lowest layer to the highest. A module imports only those above it in this list.
//! The hidden ones are for the `rpl` command, and are no promise.
//!
//! Depend on the `rpl` crate instead, which is the supported Rust interface and adds the standard library.
#![warn(missing_docs)]

#[doc(hidden)]
pub mod files;

mod embed;

mod load;

#[doc(hidden)]
pub mod record;

mod worlds;

#[doc(hidden)]
pub mod drive;

#[doc(hidden)]
pub mod debug;

#[doc(hidden)]
pub mod explore;

pub use drive::{Declaration, Departure, Replay, Runtime, Step};
pub use embed::{
    AsyncAction, Batch, Call, Controllable, Diagnostics, Emitter, Feed, Host, HostFunction,
    InputError, Module, Observable, Remote,
};
pub use explore::Tests;
pub use files::Files;
pub use rpl_lang::units::Dimension;
#[doc(hidden)]
pub use rpl_machine::bytecode::FloatForm;
pub use rpl_machine::value::{
    Answer, Fault, FromValue, Function, IntoValue, List, Map, Meter, Object, Opaque, Record, Text,
    Value,
};
pub use rpl_machine::{
    ActionChange, BranchChange, BranchInfo, Candidate, Event, Halt, Happening, Limits, Outcome,
};
