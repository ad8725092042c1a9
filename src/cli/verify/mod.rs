//! `rpl verify`

mod report;

use super::options::{Setting, duration};
use super::search::find_files;
use super::{Status, terminal};
use clap::Args;
use indicatif::{HumanBytes, HumanCount, ProgressBar};
use report::Report;
use rpl_runtime::explore::{Bounds, Progress, Search, Verdict, Verified, Verifier, Watcher};
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::time::Duration;

#[derive(Args)]
pub struct Verify {
    /// Files, or folders to search for `.rpl` files
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Verify only the tests whose title contains this
    #[arg(
        long,
        value_name = "TEXT",
        default_value = "",
        hide_default_value = true
    )]
    only: String,
    /// Verify the agent or `main`, even in a file that has tests
    #[arg(long, conflicts_with = "only")]
    main: bool,
    /// Let open things happen after each instant, and then this often
    #[arg(long, value_name = "TIME", value_parser = step, default_value = "1s")]
    step: Duration,
    /// Follow each run only up to this time
    #[arg(long = "for", value_name = "TIME", value_parser = duration)]
    limit: Option<Duration>,
    /// Give up after this many states
    #[arg(long, value_name = "N", default_value_t = Bounds::default().states, value_parser = clap::value_parser!(u32).range(1..))]
    states: u32,
    /// Give up when the states take about this many megabytes
    #[arg(long, value_name = "MB", default_value_t = Bounds::default().memory >> 20)]
    memory: usize,
    /// Use this many threads, and not one for each core. The result is the same
    #[arg(long, value_name = "N")]
    threads: Option<NonZero<usize>>,
    /// Save the first run that goes wrong, for `rpl replay` and `rpl view`
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
    /// The seed of the plan's random numbers
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    setting: Setting,
}

fn step(text: &str) -> Result<Duration, String> {
    Some(duration(text)?)
        .filter(|step| !step.is_zero())
        .ok_or_else(|| "expected a time above 0".to_owned())
}

/// Shows the progress, if standard error is a terminal.
struct Spinner(ProgressBar);

impl Watcher for Spinner {
    fn progress(
        &self,
        Progress {
            states,
            waiting,
            bytes,
        }: Progress,
    ) {
        let [states, waiting] = [states, waiting].map(|count| HumanCount(count as u64));
        self.0.set_message(format!(
            "{states} states, {waiting} of them to go, {}",
            HumanBytes(bytes as u64)
        ));
    }

    fn wants_stop(&self) -> bool {
        terminal::was_interrupted()
    }
}

impl Verify {
    pub(super) fn execute(mut self) -> Status {
        let Some(files) = find_files(&self.paths) else {
            return Status::NothingRan;
        };
        terminal::note_interrupts();
        let mut report = Report::new(self.json, self.bounds());
        for file in files.iter().take_while(|_| !terminal::was_interrupted()) {
            self.verify_file(file, &mut report);
        }
        report.finish()
    }

    fn bounds(&self) -> Bounds {
        let usual = Bounds::default();
        Bounds {
            step: self.step,
            time: self.limit,
            states: self.states,
            memory: self.memory.saturating_mul(1 << 20),
            threads: self.threads.map_or(usual.threads, usize::from),
            ..usual
        }
    }

    fn verify_file(&mut self, file: &Path, report: &mut Report) {
        let mut host = self.setting.host(file);
        host.seed(self.seed).on_print(|_| {});
        let mut verifier = match Verifier::load(
            host,
            file,
            if self.main {
                Verified::Main
            } else {
                Verified::Tests
            },
        ) {
            Ok(verifier) => verifier,
            Err(errors) => {
                terminal::show(&errors);
                return report.reject();
            }
        };
        let (titles, bounds) = (verifier.titles(), self.bounds());
        let wanted = Vec::from_iter(
            titles
                .iter()
                .enumerate()
                .filter(|(_, title)| title.contains(&self.only)),
        );
        if wanted.is_empty() {
            return;
        }
        terminal::show(verifier.warnings());

        let (mut all_hold, mut any_holds) = (wanted.len() == titles.len(), false);
        for (position, title) in wanted
            .into_iter()
            .take_while(|_| !terminal::was_interrupted())
        {
            let watcher = Spinner(ProgressBar::new_spinner());
            let space = verifier.space(position, &bounds);
            let found = Search {
                space: &space,
                bounds: &bounds,
                watcher: &watcher,
                keeps_outputs: false,
            }
            .run();
            watcher.0.finish_and_clear();
            let holds = matches!(found.verdict, Verdict::Holds);
            all_hold &= holds;
            any_holds |= holds;

            let Verdict::Fails(example) = &found.verdict else {
                report.add(file, title, &found, &[]);
                continue;
            };
            let out = self.out.take();
            let (story, saved) = verifier.tell(example, out.as_deref());
            report.add(file, title, &found, &story);
            match (saved, out) {
                (Err(reason), _) => terminal::complain(reason),
                (Ok(()), Some(out)) => terminal::tell(&format!(
                    "saved the run as `{}`, for `rpl replay` and `rpl view`\n",
                    out.display()
                )),
                (Ok(()), None) => {}
            }
        }
        if any_holds {
            report.add_assumptions(&verifier, all_hold && !terminal::was_interrupted());
        }
    }
}
