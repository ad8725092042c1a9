//! A file's `test`s.

use crate::drive::{Progress, Runtime};
use crate::embed::{Diagnostics, Feed, Host};
use crate::load::Purpose;
use rpl_machine::{Machine, Outcome};
use std::path::Path;
use std::time::Duration;

/// A test that has been cancelled is halted if its clean-ups take more steps of the runtime than this.
const CLEAN_UP_STEPS: u32 = 1_000_000;

/// The tests of a file, from [`Host::load_tests`].
pub struct Tests {
    pub(crate) runtime: Runtime,
    /// The machine as it stood after the load.
    fresh: Machine,
}

impl Host {
    /// Loads the `test`s of a file.
    ///
    /// ```
    /// let mut host = rpl::host();
    /// host.file("robot.rpl", r#"test "time passes" { wait 1 s; assert now() == 1 s }"#);
    /// let mut tests = host.load_tests("robot.rpl")?;
    /// assert_eq!(tests.titles(), ["time passes"]);
    /// let outcome = tests.run(0, std::time::Duration::from_secs(60));
    /// assert!(matches!(outcome, Some(rpl::Outcome::Succeeded(_))));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// As [`Host::load_file`], except that the file needs no `main`.
    pub fn load_tests(mut self, path: impl AsRef<Path>) -> Result<Tests, Diagnostics> {
        let entry = self.setup.open(path.as_ref())?;
        let runtime = self.load_for(entry, Purpose::Test)?;
        Ok(Tests {
            fresh: runtime.machine.fork(),
            runtime,
        })
    }
}

impl Tests {
    /// Their titles, in written order.
    pub fn titles(&self) -> Vec<String> {
        self.runtime
            .linked
            .tests
            .iter()
            .map(|test| test.info.name.clone())
            .collect()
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

    pub(crate) fn reset(&mut self, position: usize, limit: Duration) {
        let runtime = &mut self.runtime;
        let test = runtime.linked.tests[position].clone();
        runtime.machine = self.fresh.fork();
        runtime.progress = Progress::default();
        runtime.worlds.live.inbox.mail().ended = false;
        runtime.worlds.live.actions.reports.clear();
        runtime.progress.main = Some(runtime.machine.start(&test));
        runtime.stop_at(limit);
    }

    /// Under a probe, the test is also cancelled after `most_points`, once it is idle. One that never is has run away.
    pub(crate) fn run_out(&mut self, most_points: u64) -> Outcome {
        let mut clean_up_steps = 0;
        self.runtime.run_virtual_under(|runtime| {
            if runtime
                .progress
                .main
                .is_some_and(|main| runtime.machine.is_cancelled(main))
            {
                clean_up_steps += 1;
            } else if runtime
                .machine
                .findings()
                .is_some_and(|findings| findings.points > most_points)
                && !runtime.machine.is_busy()
            {
                runtime.stop();
            }
            if clean_up_steps > CLEAN_UP_STEPS {
                if let Some(findings) = runtime.machine.findings() {
                    findings.breach.get_or_insert_with(|| {
                        "a clean-up or an `uninterruptible` block never ends".to_owned()
                    });
                }
                runtime.halt();
            }
        })
    }
}
