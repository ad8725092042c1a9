//! RPL's benchmarks, which print their tables as Markdown. docs/performance.md says what each row does.
//!
//! `--quick` does a little of everything, to check the results. Other arguments name the tables to print.

mod contestants;
mod foresight;
mod heap;
mod real_time;
mod rules;
mod scaling;
mod side_by_side;
mod table;
mod workload;

use std::process::ExitCode;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// How much to measure.
#[derive(Clone, Copy, PartialEq)]
enum Effort {
    Quick,
    Full,
}

impl Effort {
    fn pick<T>(self, quick: T, full: T) -> T {
        if self == Effort::Quick { quick } else { full }
    }
}

type Print = fn(Effort) -> Outcome;

const TABLES: [(&str, Print); 9] = [
    ("peers", side_by_side::times),
    ("memory", side_by_side::memory),
    ("soccer", real_time::soccer),
    ("clock", real_time::clock),
    ("scaling", scaling::growth),
    ("start", scaling::start_up),
    ("rules", rules::closure),
    ("verify", foresight::verify),
    ("project", foresight::project),
];

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let outcome = match &arguments[..] {
        [profile, row] if profile == "--profile" => side_by_side::profile(row),
        _ => print_tables(arguments),
    };
    outcome
        .inspect_err(|error| eprintln!("error: {error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn print_tables(mut names: Vec<String>) -> Outcome {
    let quick = names.extract_if(.., |name| name == "--quick").count() > 0;
    let known = TABLES.map(|(name, _)| name);
    if let Some(name) = names.iter().find(|name| !known.contains(&name.as_str())) {
        return Err(format!(
            "there is no table `{name}`; the tables are {}",
            known.join(", ")
        )
        .into());
    }
    let mut wanted = TABLES
        .iter()
        .filter(|(name, _)| names.is_empty() || names.iter().any(|it| it == name));
    wanted.try_for_each(|(_, print)| print(if quick { Effort::Quick } else { Effort::Full }))
}
