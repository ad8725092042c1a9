//! The command line: one file for each command.

mod check;
mod options;
mod run;
mod terminal;
mod test;

use clap::{Parser, Subcommand};
use std::process::ExitCode;

/// A reactive plan language for robots.
#[derive(Parser)]
#[command(name = "rpl", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a plan
    Run(run::Run),
    /// Check plans without running them
    Check(check::Check),
    /// Run the tests in files and folders
    Test(test::Test),
}

/// The exit status.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Success = 0,
    /// The plan failed or hit an error.
    Failed = 1,
    NothingRan = 2,
    Interrupted = 130,
}

pub fn main() -> ExitCode {
    let status = match Arguments::parse().command {
        Command::Run(run) => run.execute(),
        Command::Check(check) => check.execute(),
        Command::Test(test) => test.execute(),
    };
    ExitCode::from(status as u8)
}
