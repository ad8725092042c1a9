//! From sources to a linked program, with each of its declarations matched to something of the host's.

mod bindings;
mod edits;
mod parameters;
mod prepare;
mod rewrites;
mod shapes;

pub(crate) use bindings::{ActionBinding, Bindings};
pub(crate) use edits::refusals;
pub(crate) use prepare::{Prepared, Purpose};
