//! `rpl test`

use super::check::find_files;
use super::options::{Running, duration};
use super::{Status, terminal};
use clap::Args;
use rpl::{IntoValue, Outcome};
use std::path::{Path, PathBuf};
use std::time::Duration;

#[derive(Args)]
pub struct Test {
    /// Files, or folders to search for `.rpl` files
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Run only the tests whose title contains this
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    only: String,
    /// Fail a test that has not ended after this much virtual time
    #[arg(long = "for", value_name = "TIME", value_parser = duration, default_value = "168h")]
    limit: Duration,
    #[command(flatten)]
    running: Running,
}

#[derive(Default)]
struct Tally {
    passed: usize,
    failed: usize,
    rejected: usize,
}

impl Test {
    pub(super) fn execute(self) -> Status {
        let Some(files) = find_files(&self.paths) else { return Status::NothingRan };
        let mut tally = Tally::default();
        files
            .iter()
            .take_while(|_| !terminal::was_interrupted())
            .for_each(|file| self.test_file(file, &mut tally));
        let Tally { passed, failed, rejected } = tally;
        let rejections = if rejected > 0 {
            format!(", {rejected} of {} files rejected", files.len())
        } else {
            String::new()
        };
        terminal::say(format_args!("{passed} passed, {failed} failed{rejections}"));
        match (rejected, failed, passed) {
            _ if terminal::was_interrupted() => Status::Interrupted,
            (1.., ..) => Status::NothingRan,
            (_, 1.., _) => Status::Failed,
            (.., 0) => {
                terminal::complain("no test was found; write one as `test \"title\" { assert … }`");
                Status::NothingRan
            }
            _ => Status::Success,
        }
    }

    fn test_file(&self, file: &Path, tally: &mut Tally) {
        let mut tests = match self.running.host(file).load_tests(file) {
            Ok(tests) => tests,
            Err(errors) => {
                terminal::show(&errors);
                tally.rejected += 1;
                return;
            }
        };
        if !tests.titles().is_empty() {
            terminal::show(tests.warnings());
        }
        terminal::stop_on_interrupt(tests.feed());
        for (position, title) in
            tests.titles().iter().enumerate().filter(|(_, title)| title.contains(&self.only))
        {
            let Some(outcome) = tests.run(position, self.limit).filter(|_| !terminal::was_interrupted())
            else {
                return;
            };
            let passed = matches!(outcome, Outcome::Succeeded(_));
            terminal::say(format_args!(
                "{} {}: {title}",
                if passed { "ok    " } else { "FAILED" },
                file.display()
            ));
            *if passed { &mut tally.passed } else { &mut tally.failed } += 1;
            match outcome.fault() {
                Some(fault) => terminal::show_fault(fault),
                None if passed => {}
                None => terminal::complain(format_args!(
                    "the test had not ended after {}",
                    self.limit.into_value()
                )),
            }
        }
    }
}
