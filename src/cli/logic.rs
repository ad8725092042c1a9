//! `rpl logic`

use super::answer::{self, Problem};
use super::{Status, terminal};
use clap::Args;
use rpl_stdlib::logic::{self, Algorithm, Frame, Literal, Table, Theory};
use std::io::Write;
use std::path::PathBuf;

#[derive(Args)]
pub struct Logic {
    /// The theory, in DPL
    #[arg(required_unless_present = "library")]
    file: Option<PathBuf>,
    /// A theory of the library in place of a file, such as model4, offside or home-alarm
    #[arg(long, value_name = "NAME", conflicts_with = "file")]
    library: Option<String>,
    /// How much a proof may assume: beta (closed world), pi (open world) or mu (facts alone)
    #[arg(long, value_name = "NAME", default_value = "beta")]
    algorithm: Algorithm,
    /// An input that is true, without its quotes; the others are false
    #[arg(long = "true", value_name = "INPUT")]
    inputs: Vec<String>,
    /// A literal to prove, such as '~fly(Quin)'; without one, all that the rules conclude
    #[arg(long = "query", value_name = "LITERAL")]
    queries: Vec<String>,
    /// Give the reasons: the rules that fired, and which beat which
    #[arg(long)]
    explain: bool,
    /// Write the truth table as CSV, over the inputs that --true does not fix
    #[arg(long, conflicts_with = "explain")]
    table: bool,
}

impl Logic {
    pub(super) fn execute(self) -> Status {
        answer::print(|out| self.answer(out))
    }

    fn theory(&self) -> Result<Theory, Problem> {
        let Some(file) = &self.file else {
            return logic::library(self.library.as_deref().unwrap_or_default())
                .map_err(Problem::Message);
        };
        Theory::compile(
            &file.to_string_lossy(),
            &answer::read(file, rpl::Limits::SOURCE_BYTES)?,
        )
        .map_err(Problem::Report)
    }

    fn answer(&self, out: &mut impl Write) -> Result<(), Problem> {
        let theory = self.theory()?;
        terminal::tell(&theory.warnings().render(terminal::color()));
        let inputs = self.inputs.iter().map(|name| theory.input(name));
        let inputs = inputs
            .collect::<Result<Vec<_>, _>>()
            .map_err(Problem::Message)?;
        let queries = self
            .queries
            .iter()
            .map(|name| Ok((name.clone(), theory.literal(name)?)));
        let mut queries = queries
            .collect::<Result<Vec<(String, Literal)>, _>>()
            .map_err(Problem::Message)?;
        if queries.is_empty() {
            queries.extend(theory.conclusions());
        }
        let written = if self.table {
            Table::new(&theory, self.algorithm, &inputs, &queries)
                .map_err(Problem::Message)?
                .write(out)
        } else {
            let mut frame = Frame::new(&theory, self.algorithm);
            inputs.into_iter().for_each(|input| frame.set(input, true));
            frame.evaluate().map_err(Problem::Report)?;
            queries
                .iter()
                .try_for_each(|(name, literal)| match self.explain {
                    true => writeln!(out, "{}", frame.explain(name, *literal)),
                    false => writeln!(out, "{name} {}", logic::signed(frame.value(*literal))),
                })
        };
        written.map_err(Problem::Output)
    }
}
