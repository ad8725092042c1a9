//! `rpl run`

use super::options::{Running, duration};
use super::watch::{POLL, Watcher};
use super::{Status, stdio, terminal};
use clap::{Args, ValueEnum};
use rpl::{Outcome, Runtime};
use std::path::PathBuf;
use std::time::Duration;

#[derive(Args)]
pub struct Run {
    /// The plan, with a `plan main()` or an agent
    file: PathBuf,
    /// How time passes
    #[arg(long, value_enum, default_value_t = Clock::Real)]
    clock: Clock,
    /// Cancel the plan after this much of its time, such as 10s
    #[arg(long = "for", value_name = "TIME", value_parser = duration)]
    limit: Option<Duration>,
    /// Leave actions, observables and controllables to another process
    #[arg(long, value_enum, required_if_eq("clock", "host"))]
    host: Option<Protocol>,
    /// Reload the plan whenever one of its files is saved
    #[arg(long)]
    watch: bool,
    /// Record the run to an MCAP file
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    #[command(flatten)]
    running: Running,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Clock {
    /// As on the wall
    Real,
    /// Jump to the next timer whenever nothing can run
    Virtual,
    /// Only when the host says `advance`
    Host,
}

#[derive(Clone, Copy, ValueEnum)]
enum Protocol {
    /// JSON Lines on standard input and output
    Stdio,
}

impl Run {
    pub(super) fn execute(self) -> Status {
        if self.clock == Clock::Virtual && (self.host.is_some() || self.watch) {
            let (flag, instead) = if self.watch {
                ("--watch", "real")
            } else {
                ("--host", "host")
            };
            terminal::complain(format_args!(
                "the virtual clock does not wait for `{flag}`; use `--clock {instead}`"
            ));
            return Status::NothingRan;
        }
        let mut host = self.running.host(&self.file);
        let link = self
            .host
            .map(|Protocol::Stdio| stdio::Link::attach(&mut host));
        if let Some(path) = &self.record {
            host.record(path);
        }
        let mut runtime = match host.load_file(&self.file) {
            Ok(runtime) => runtime,
            Err(errors) => {
                terminal::show(&errors);
                return Status::NothingRan;
            }
        };
        terminal::show(runtime.warnings());
        terminal::stop_on_interrupt(runtime.feed());
        if let Some(limit) = self.limit {
            runtime.stop_at(limit);
        }
        let watcher = self.watch.then(|| Watcher::new(&runtime));
        let outcome = match (link, watcher) {
            (Some(link), watcher) => link.serve(&mut runtime, self.clock == Clock::Host, watcher),
            (None, Some(watcher)) => run_watching(&mut runtime, watcher),
            (None, None) if self.clock == Clock::Virtual => runtime.run_virtual(),
            (None, None) => smol::block_on(runtime.run()),
        };
        if let Err(reason) = runtime.finish_recording() {
            terminal::tell(&format!("warning: {reason}\n"));
        }
        conclude(&outcome)
    }
}

fn run_watching(runtime: &mut Runtime, mut watcher: Watcher) -> Outcome {
    loop {
        let pause = async {
            smol::Timer::after(POLL).await;
            None
        };
        match smol::block_on(smol::future::or(async { Some(runtime.run().await) }, pause)) {
            Some(outcome) => return outcome,
            None => watcher.look(runtime),
        }
    }
}

/// Shows what went wrong, if anything did.
pub(super) fn conclude(outcome: &Outcome) -> Status {
    outcome.fault().into_iter().for_each(terminal::show_fault);
    match outcome.fault() {
        _ if terminal::was_interrupted() => Status::Interrupted,
        Some(_) => Status::Failed,
        None => Status::Success,
    }
}
