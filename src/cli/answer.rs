//! What the commands that read one of the library's notations and print an answer have in common.

use super::{Status, terminal};
use rpl_stdlib::Report;
use std::io::{self, BufWriter, StdoutLock, Write};
use std::path::Path;

pub enum Problem {
    Message(String),
    Report(Report),
    Output(io::Error),
}

pub fn read(file: &Path, limit: usize) -> Result<String, Problem> {
    rpl_runtime::debug::read_data(&rpl::host(), file, limit)
        .map_err(|reason| Problem::Message(format!("cannot read `{}`: {reason}", file.display())))
}

pub fn print(answer: impl FnOnce(&mut BufWriter<StdoutLock>) -> Result<(), Problem>) -> Status {
    let mut out = BufWriter::new(io::stdout().lock());
    match answer(&mut out).and_then(|()| out.flush().map_err(Problem::Output)) {
        Ok(()) => return Status::Success,
        Err(Problem::Output(error)) if error.kind() == io::ErrorKind::BrokenPipe => {
            return Status::Success;
        }
        Err(Problem::Output(error)) => {
            terminal::complain(format_args!("cannot write to standard output: {error}"));
            return Status::Failed;
        }
        Err(Problem::Message(message)) => terminal::complain(message),
        Err(Problem::Report(report)) => terminal::tell(&report.render(terminal::color())),
    }
    Status::NothingRan
}
