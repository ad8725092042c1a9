//! The workloads, each written as the users of RPL and of its peers would.

pub mod coroutines;
pub mod plans;
pub mod tasks;
pub mod trees;

use crate::Outcome;

/// Gives a contestant the inputs of the turn with that number, from 1, and runs it until it waits again.
pub type Turn = Box<dyn FnMut(i64) -> Outcome>;
