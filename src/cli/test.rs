//! `rpl test`

use super::options::{Running, duration};
use super::search::find_files;
use super::{Status, terminal};
use clap::Args;
use rpl::{Fault, IntoValue, Outcome, Tests};
use rpl_runtime::explore::{FaultKind, Injection, Sweep, Trial};
use std::path::{Path, PathBuf};
use std::time::Duration;

#[derive(Args)]
pub struct Test {
    /// Files, or folders to search for `.rpl` files
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Run only the tests whose title contains this
    #[arg(
        long,
        value_name = "TEXT",
        default_value = "",
        hide_default_value = true
    )]
    only: String,
    /// Fail a test that has not ended after this much virtual time
    #[arg(long = "for", value_name = "TIME", value_parser = duration, default_value = "168h")]
    limit: Duration,
    /// Also cancel each test, suspend it, and fail its running action, at each scheduling point in turn
    #[arg(long)]
    faults: bool,
    /// Repeat one injection of `--faults`, such as `cancel:12`, and show what the test prints
    #[arg(long, value_name = "KIND:POINT", conflicts_with = "faults")]
    inject: Option<Injection>,
    #[command(flatten)]
    running: Running,
}

#[derive(Default)]
struct Tally {
    passed: usize,
    failed: usize,
    rejected: usize,
}

/// Why a test has failed.
struct Complaint {
    words: Option<String>,
    fault: Option<Fault>,
}

impl Test {
    pub(super) fn execute(self) -> Status {
        let Some(files) = find_files(&self.paths) else {
            return Status::NothingRan;
        };
        let mut tally = Tally::default();
        files
            .iter()
            .take_while(|_| !terminal::was_interrupted())
            .for_each(|file| self.test_file(file, &mut tally));
        let Tally {
            passed,
            failed,
            rejected,
        } = tally;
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
        for (position, title) in tests
            .titles()
            .iter()
            .enumerate()
            .filter(|(_, title)| title.contains(&self.only))
        {
            let verdict = self.judge(&mut tests, position);
            if terminal::was_interrupted() {
                return;
            }
            match verdict {
                Ok(remark) => {
                    tally.passed += 1;
                    terminal::say(format_args!("ok     {}: {title}{remark}", file.display()));
                }
                Err(Complaint { words, fault }) => {
                    tally.failed += 1;
                    terminal::say(format_args!("FAILED {}: {title}", file.display()));
                    words.into_iter().for_each(terminal::complain);
                    fault.iter().for_each(terminal::show_fault);
                }
            }
        }
    }

    /// A test that passes gives what is to follow its title.
    fn judge(&self, tests: &mut Tests, position: usize) -> Result<String, Complaint> {
        if let Some(injection) = self.inject {
            let trial = Sweep::new(tests, position, self.limit).inject(injection, true);
            judge_trial(injection, &trial)?;
            return Ok(trial
                .findings
                .struck
                .map_or(" (it never came to that point)", |_| "")
                .to_owned());
        }
        match tests.run(position, self.limit) {
            Some(Outcome::Succeeded(_)) => {}
            Some(Outcome::Failed(fault) | Outcome::Error(fault)) => {
                return Err(Complaint {
                    words: None,
                    fault: Some(fault),
                });
            }
            _ => {
                let words = format!("the test had not ended after {}", self.limit.into_value());
                return Err(Complaint {
                    words: Some(words),
                    fault: None,
                });
            }
        }
        if !self.faults {
            return Ok(String::new());
        }
        let mut sweep = Sweep::new(tests, position, self.limit);
        let injections = sweep.injections();
        for &injection in injections
            .iter()
            .take_while(|_| !terminal::was_interrupted())
        {
            judge_trial(injection, &sweep.inject(injection, false))?;
        }
        Ok(format!(" ({} injections)", injections.len()))
    }
}

fn judge_trial(injection: Injection, trial: &Trial) -> Result<(), Complaint> {
    let fault = trial.clean_up_error().or(trial.bug.as_ref()).cloned();
    let what = match &trial.findings.breach {
        Some(breach) => breach,
        None if trial.clean_up_error().is_some() => "a clean-up raised an error",
        None if trial.bug.is_some() => "the run ends with an error",
        None => return Ok(()),
    };
    let cause = match injection.kind {
        FaultKind::Cancel => "the test is cancelled",
        FaultKind::Suspend => "the test is suspended",
        FaultKind::Fail => "an action fails",
    };
    let time = Duration::from_nanos(trial.findings.struck.unwrap_or_default()).into_value();
    let words = format!("when {cause} at {time}: {what}; `--inject {injection}` repeats this");
    Err(Complaint {
        words: Some(words),
        fault,
    })
}
