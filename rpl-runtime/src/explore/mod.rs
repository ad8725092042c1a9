//! Running a plan many times over: its tests, the fault sweep, and forks of a run.

mod fork;
mod sweep;
mod testing;

pub use fork::Fork;
pub use rpl_machine::{FaultKind, Findings, Injection};
pub use sweep::{Sweep, Trial, add_main, arm, disarm, sample_points};
pub use testing::Tests;
