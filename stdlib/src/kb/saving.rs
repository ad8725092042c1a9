//! Writes a taxonomy in the notation: each class before those below it, and otherwise by name.

use super::statement::{Constant, Kind};
use super::taxonomy::{KnowledgeBase, Subject, TOP};
use rpl_runtime::{Limits, Text};
use std::collections::BTreeMap;
use std::fmt::{self, Write};

/// It is a comment, so that the file is still Prolog.
pub const HEADER: &str = "% rpl-kb ";

/// Version 2 adds numbers as names, compound terms and variables. A file has the lowest version that can hold it.
pub const VERSIONS: [&str; 2] = ["1", "2"];

/// A text that refuses to grow beyond what can be read again.
struct File(String);

impl Write for File {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        if self.0.len() + text.len() > Limits::SOURCE_BYTES {
            Err(fmt::Error)
        } else {
            self.0.write_str(text)
        }
    }
}

impl KnowledgeBase {
    /// The text from which [`KnowledgeBase::read`] makes an equal taxonomy.
    pub fn to_text(&self) -> Result<String, String> {
        let mut file = File(String::new());
        let too_long = |_| {
            format!(
                "this knowledge base is over the limit of {} MiB for a file",
                Limits::SOURCE_BYTES >> 20
            )
        };
        self.write(&mut file).map(|()| file.0).map_err(too_long)
    }

    fn write(&self, file: &mut File) -> fmt::Result {
        let mut below = BTreeMap::<Option<&Text>, Vec<_>>::new();
        for (name, subject) in self.subjects() {
            below
                .entry(subject.parent.as_ref())
                .or_default()
                .push((name, subject));
        }
        let is_plain = |subject: &Subject| {
            let literals = subject
                .statements
                .iter()
                .flat_map(|it| it.conditions.iter().chain([&it.conclusion]));
            !subject.is_number && literals.flat_map(|it| &it.value).all(Constant::is_plain)
        };
        let version = VERSIONS[usize::from(!self.subjects().all(|(_, subject)| is_plain(subject)))];
        write!(file, "{HEADER}{version}\n[")?;
        let mut waiting = below.remove(&None).unwrap_or_default();
        while let Some((name, class)) = waiting.pop() {
            let (comma, parent) = (
                if &**name == TOP { "" } else { "," },
                self.constant(class.parent.as_ref().unwrap_or(&"none".into())),
            );
            write!(file, "{comma}\n  class({}, {parent}", self.constant(name))?;
            write_statements(file, class, "  ")?;
            let (classes, individuals): (Vec<_>, _) = below
                .remove(&Some(name))
                .into_iter()
                .flatten()
                .partition(|(_, it)| it.is_class);
            write_lines(file, individuals, "  ", |file, (name, individual)| {
                write!(file, "[id => {}", self.constant(name))?;
                write_statements(file, individual, "    ")?;
                file.write_char(']')
            })?;
            file.write_char(')')?;
            waiting.extend(classes.into_iter().rev());
        }
        file.write_str("\n].\n")
    }
}

fn write_statements(file: &mut File, subject: &Subject, indent: &str) -> fmt::Result {
    [Kind::Property, Kind::Relation]
        .into_iter()
        .try_for_each(|kind| {
            let statements = subject
                .statements
                .iter()
                .filter(|it| it.kind == kind)
                .collect();
            write_lines(file, statements, indent, |file, it| {
                write!(file, "[{it}, {}]", it.weight)
            })
        })
}

/// A comma, and a list with one item a line.
fn write_lines<T>(
    file: &mut File,
    items: Vec<T>,
    indent: &str,
    write: impl Fn(&mut File, T) -> fmt::Result,
) -> fmt::Result {
    if items.is_empty() {
        return file.write_str(", []");
    }
    for (position, item) in items.into_iter().enumerate() {
        write!(
            file,
            "{}\n{indent}  ",
            if position == 0 { ", [" } else { "," }
        )?;
        write(file, item)?;
    }
    write!(file, "\n{indent}]")
}
