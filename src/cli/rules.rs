//! `rpl rules`

use super::answer::{self, Problem};
use super::{Status, terminal};
use clap::Args;
use rpl_stdlib::rules::{Closing, DEFAULT_LIMIT, Facts, Store};
use std::io::Write;
use std::path::PathBuf;

/// Ten million triples with long names fit, and positions in it stay within 32 bits.
const FACT_FILE_BYTES: usize = 1 << 30;

#[derive(Args)]
pub struct Rules {
    /// A file of rules, or rules of the library: std.rdfs, std.owl, std.owl-rl, std.rdfs-intervals, std.owl-intervals,
    /// std.coalescing or std.safety
    rules: PathBuf,
    /// Files of facts: Turtle, RDF/XML, N-Triples, or one tuple a line
    #[arg(required = true)]
    facts: Vec<PathBuf>,
    /// Print only the number of facts
    #[arg(long)]
    count: bool,
    /// Make one name of those that are the same or equivalent
    #[arg(long)]
    merge: bool,
    /// Stop with an error at more facts than this
    #[arg(long, value_name = "N", default_value_t = DEFAULT_LIMIT)]
    limit: usize,
}

impl Rules {
    pub(super) fn execute(self) -> Status {
        answer::print(|out| {
            let store = self.close()?;
            store
                .warnings()
                .for_each(|warning| terminal::tell(&format!("{warning}\n")));
            let written = match self.count {
                true => writeln!(out, "{}", store.len()),
                false => store
                    .lines()
                    .try_for_each(|line| out.write_all(line.as_bytes())),
            };
            written.map_err(Problem::Output)
        })
    }

    fn close(&self) -> Result<Store, Problem> {
        let name = self.rules.to_string_lossy();
        let mut rules = match name.strip_prefix("std.") {
            Some(library) if !self.rules.exists() => format!("@use {library}"),
            _ => answer::read(&self.rules, rpl::Limits::SOURCE_BYTES)?,
        };
        if self.merge {
            rules.push_str("\n\n@merge");
        }
        let mut closing =
            Closing::new(&Store::new(&name, &rules, self.limit).map_err(Problem::Report)?);
        for file in &self.facts {
            let mut facts = Facts::new(
                &file.to_string_lossy(),
                answer::read(file, FACT_FILE_BYTES)?.into(),
            );
            facts
                .read(&mut closing, usize::MAX)
                .map_err(Problem::Report)?;
        }
        closing.finish().map_err(Problem::Report)
    }
}
