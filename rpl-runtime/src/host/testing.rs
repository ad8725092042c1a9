//! A file's `test`s.

use super::diagnostics::Diagnostics;
use super::feed::Feed;
use super::runtime::{Outcome, Progress, Runtime};
use crate::machine::State;
use std::time::Duration;

/// The tests of a file, from [`Host::load_tests`](super::Host::load_tests).
pub struct Tests {
    runtime: Runtime,
    fresh: State,
}

impl Tests {
    pub(super) fn new(runtime: Runtime) -> Tests {
        Tests { fresh: runtime.state.clone(), runtime }
    }

    /// Their titles, in written order.
    pub fn titles(&self) -> Vec<String> {
        self.runtime.linked.tests.iter().map(|test| test.name.clone()).collect()
    }

    /// What the load warned of.
    pub fn warnings(&self) -> &Diagnostics {
        self.runtime.warnings()
    }

    /// A way to stop the running test from another thread.
    pub fn feed(&self) -> Feed {
        self.runtime.feed()
    }

    /// Runs the test at that position, if there is one, on the virtual clock and from a fresh state.
    /// It is cancelled if it has not ended by `limit`.
    pub fn run(&mut self, position: usize, limit: Duration) -> Option<Outcome> {
        let runtime = &mut self.runtime;
        let test = runtime.linked.tests.get(position)?.clone();
        (runtime.state, runtime.progress) = (self.fresh.clone(), Progress::default());
        runtime.port.inbox.mail().ended = false;
        runtime.progress.main = Some(runtime.machine().start(&test));
        runtime.stop_at(limit);
        Some(runtime.run_virtual())
    }
}
