//! `rpl run`

use super::options::{Running, duration};
use super::{Status, terminal};
use clap::{Args, ValueEnum};
use rpl::Outcome;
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
    #[command(flatten)]
    running: Running,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Clock {
    /// As on the wall
    Real,
    /// Jump to the next timer whenever nothing can run
    Virtual,
}

impl Run {
    pub(super) fn execute(self) -> Status {
        let mut runtime = match self.running.host(&self.file).load_file(&self.file) {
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
        conclude(&match self.clock {
            Clock::Real => smol::block_on(runtime.run()),
            Clock::Virtual => runtime.run_virtual(),
        })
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
