//! The command line: one file for each command.

mod answer;
mod check;
mod fmt;
mod forms;
mod graph;
mod logic;
mod lsp;
mod options;
mod page;
mod repl;
mod replay;
mod rules;
mod run;
mod saving;
mod search;
mod soccer;
mod stdio;
mod terminal;
mod test;
mod verify;
mod view;
mod vision;
mod watch;

use clap::{CommandFactory, Parser, Subcommand};
use std::io::Write;
use std::process::ExitCode;

/// A reactive plan language for robots. Without a command, this is the REPL.
#[derive(Parser)]
#[command(name = "rpl", version)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Run a plan
    Run(run::Run),
    /// Check plans without running them
    Check(check::Check),
    /// Put plans into the one style
    Fmt(fmt::Fmt),
    /// Run the tests in files and folders
    Test(test::Test),
    /// Check every run of the tests, or of the plan, in files and folders
    Verify(verify::Verify),
    /// Try plans at a prompt
    Repl(repl::Repl),
    /// Run a recording again, without the robot
    Replay(replay::Replay),
    /// Write a page that shows a recording
    View(view::View),
    /// Play soccer matches between two plans
    Soccer(soccer::Soccer),
    /// Draw tasks, routines and machines
    Graph(graph::Graph),
    /// Learn colours, and find things in images
    #[command(subcommand)]
    Vision(vision::Vision),
    /// Draw conclusions from a theory in Plausible Logic
    Logic(logic::Logic),
    /// Print all that follows from facts under rules
    Rules(rules::Rules),
    /// Serve an editor, by the Language Server Protocol on standard input and output
    Lsp(lsp::Lsp),
    /// Print a shell's completions for this command
    Completions { shell: clap_complete::Shell },
}

/// The exit status.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Success = 0,
    /// The plan failed or hit an error.
    Failed = 1,
    NothingRan = 2,
    /// A search has reached one of its bounds.
    Incomplete = 3,
    Interrupted = 130,
}

pub fn main() -> ExitCode {
    let status = match Arguments::parse()
        .command
        .unwrap_or(Command::Repl(repl::Repl::default()))
    {
        Command::Run(run) => run.execute(),
        Command::Check(check) => check.execute(),
        Command::Test(test) => test.execute(),
        Command::Verify(verify) => verify.execute(),
        Command::Repl(repl) => repl.execute(),
        Command::Replay(replay) => replay.execute(),
        Command::View(view) => view.execute(),
        Command::Soccer(soccer) => soccer.execute(),
        Command::Graph(graph) => graph.execute(),
        Command::Vision(vision) => vision.execute(),
        Command::Logic(logic) => logic.execute(),
        Command::Rules(rules) => rules.execute(),
        Command::Fmt(fmt) => fmt.execute(),
        Command::Lsp(lsp) => lsp.execute(),
        Command::Completions { shell } => answer::print(|out| {
            // The generator would panic at a closed pipe.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "rpl", &mut script);
            out.write_all(&script).map_err(answer::Problem::Output)
        }),
    };
    ExitCode::from(status as u8)
}
