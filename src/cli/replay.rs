//! `rpl replay`

use super::options::Running;
use super::run::conclude;
use super::{Status, terminal};
use clap::Args;
use rpl::IntoValue;
use std::path::PathBuf;

#[derive(Args)]
pub struct Replay {
    /// A recording from `rpl run --record`
    recording: PathBuf,
    /// Run this plan in place of the recorded one, and say where it first does something else
    #[arg(long, value_name = "FILE")]
    plan: Option<PathBuf>,
    /// Show on standard error what branches, actions and tasks do, and when
    #[arg(long)]
    trace: bool,
}

impl Replay {
    pub(super) fn execute(self) -> Status {
        let host = Running {
            trace: self.trace,
            ..Running::default()
        }
        .host(self.plan.as_ref().unwrap_or(&self.recording));
        let replay = match host.replay(&self.recording, self.plan.as_deref()) {
            Ok(replay) => replay,
            Err(errors) => {
                terminal::show(&errors);
                return Status::NothingRan;
            }
        };
        if let Some(departure) = replay.departure {
            terminal::complain(departure);
            return Status::Failed;
        }
        if self.plan.is_some() {
            terminal::tell("the plan does all that was recorded, and nothing else\n");
        }
        let Some(outcome) = replay.outcome else {
            let damage = replay
                .damage
                .map(|damage| format!(" ({damage})"))
                .unwrap_or_default();
            terminal::tell(&format!(
                "note: the recording stops at {}, before its run ended{damage}\n",
                replay.time.into_value()
            ));
            return Status::Success;
        };
        conclude(&outcome)
    }
}
