//! A file's `test`s.

use super::diagnostics::Diagnostics;
use super::feed::Feed;
use super::runtime::{Outcome, Progress, Runtime};
use crate::machine::State;
use std::time::Duration;

/// A test that has been cancelled is halted if its clean-ups take more steps of the runtime than this.
const CLEAN_UP_STEPS: u32 = 1_000_000;

/// The tests of a file, from [`Host::load_tests`](super::Host::load_tests).
pub struct Tests {
    pub(super) runtime: Runtime,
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
    /// It is cancelled if it has not ended by `limit`, and halted if its clean-ups then go on and on.
    pub fn run(&mut self, position: usize, limit: Duration) -> Option<Outcome> {
        self.runtime.linked.tests.get(position)?;
        self.reset(position, limit);
        Some(self.run_out(u64::MAX))
    }

    pub(super) fn reset(&mut self, position: usize, limit: Duration) {
        let runtime = &mut self.runtime;
        let test = runtime.linked.tests[position].clone();
        (runtime.state, runtime.progress) = (self.fresh.clone(), Progress::default());
        runtime.port.inbox.mail().ended = false;
        runtime.port.actions.reports.clear();
        runtime.progress.main = Some(runtime.machine().start(&test));
        runtime.stop_at(limit);
    }

    /// Under a probe, the test is also cancelled after `most_points`, once it is idle. One that never is has run away.
    pub(super) fn run_out(&mut self, most_points: u64) -> Outcome {
        let mut clean_up_steps = 0;
        self.runtime.run_virtual_under(|runtime| {
            if runtime.progress.main.is_some_and(|main| runtime.state.is_cancelled(main)) {
                clean_up_steps += 1;
            } else if runtime.state.probe.as_ref().is_some_and(|probe| probe.findings.points > most_points)
                && !runtime.state.is_busy()
            {
                runtime.stop();
            }
            if clean_up_steps > CLEAN_UP_STEPS {
                if let Some(probe) = &mut runtime.state.probe {
                    probe.breach("a clean-up or an `uninterruptible` block never ends");
                }
                runtime.halt();
            }
        })
    }
}
