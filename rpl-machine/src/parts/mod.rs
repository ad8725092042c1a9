//! The parts of the scheduler's state. Each owns its data, and none runs a plan's code.
//!
//! A part never calls another back. Work that reaches further is returned to the caller, or listed as [`Deferred`].

mod alarm;
mod branch;
mod budget;
mod calls;
mod controllables;
mod deadlock;
mod deferred;
mod holds;
mod observer;
mod ownership;
mod probe;
mod ready;
mod report;
mod resources;
mod route;
mod routines;
mod tree;

pub(crate) use alarm::Alarm;
pub(crate) use branch::{Branch, Cancellation, Claim, Form, Origin, Phase, Restraint, Wait};
pub(crate) use budget::Budget;
pub(crate) use calls::Calls;
pub(crate) use controllables::Controllables;
pub(crate) use deadlock::find_deadlock;
pub(crate) use deferred::Deferred;
pub(crate) use holds::{Carried, Holds, Target, awaits_handshake};
pub(crate) use observer::Observer;
pub(crate) use ownership::Ownership;
pub(crate) use probe::Probe;
pub use probe::{FaultKind, Findings, Injection};
pub(crate) use ready::Ready;
pub(crate) use report::Report;
pub(crate) use resources::Resources;
pub(crate) use route::{Reach, Router};
pub(crate) use routines::{TrackRecords, candidates, choose};
pub(crate) use tree::Tree;
