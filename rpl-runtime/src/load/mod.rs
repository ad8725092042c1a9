//! From sources to a linked program, with each of its declarations matched to something of the host's.

mod bindings;
mod edits;
mod openings;
mod parameters;
mod prepare;
mod rewrites;
mod shapes;
mod survey;

pub(crate) use bindings::{ActionBinding, Bindings};
pub(crate) use edits::refusals;
pub use openings::{Open, Openings};
pub use prepare::Verified;
pub(crate) use prepare::{Prepared, Purpose};
