//! The fluent network: its nodes, which formula has read which node, and what is out of date.
//!
//! Nothing is computed here. `formulas` does that, and the scheduler wakes the branches.

mod history;
mod network;
mod node;
mod past;
mod roles;

pub(crate) use history::SAMPLE_BYTES;
pub(crate) use network::{KEPT, Network, PRESENT, Reading};
pub(crate) use node::Freshness;
pub(crate) use roles::{Countdown, Fluent, Invariant, Listener, Queue, Role, Stopwatch, Watch};
