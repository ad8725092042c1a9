//! Running a plan many times over: its tests, the fault sweep, forks of a run, and the search over all runs.

mod fork;
mod sweep;
mod testing;
mod verify;

pub use crate::load::{Open, Openings, Verified};
pub use fork::Fork;
pub use rpl_machine::{FaultKind, Findings, Injection};
pub use sweep::{Sweep, Trial, add_main, arm, disarm, sample_points};
pub use testing::Tests;
pub use verify::{
    Bound, Bounds, CounterExample, Doer, Line, Position, Progress, Search, Space, Step, Verdict,
    Verification, Verifier, Watcher,
};

/// Turns a runtime's kernels off, so that a test can compare them with the interpreter.
pub fn interpret_only(runtime: &mut crate::drive::Runtime) {
    runtime.machine.interpret_only();
}
