//! A file of facts, one tuple a line.

use super::closing::Closing;
use super::reader::{Item, Line, Variable, next_line};
use crate::Report;
use rpl_lang::Diagnostic;
use rpl_runtime::Text;

/// A text, and how far it has been read.
pub struct Facts {
    name: String,
    text: Text,
    at: usize,
}

impl Facts {
    /// `name` stands for the text's file in messages.
    pub fn new(name: &str, text: Text) -> Facts {
        Facts {
            name: name.to_owned(),
            text,
            at: 0,
        }
    }

    /// Adds the facts of at most `lines` lines. Returns true at the end of the text.
    pub fn read(&mut self, closing: &mut Closing, lines: usize) -> Result<bool, Report> {
        for _ in 0..lines {
            let Some(line) = next_line(&self.text, 0, &mut self.at) else {
                return Ok(true);
            };
            add_line(line, closing)
                .map_err(|error| Report::single(&self.name, &self.text, error))?;
        }
        Ok(false)
    }
}

fn add_line(mut line: Line, closing: &mut Closing) -> Result<(), Diagnostic> {
    line.prefix(closing.prefixes())?;
    while !line.is_done() {
        let whole = line.span();
        let term = |(item, span)| match item {
            Item::Term(term) => Ok(term),
            Item::Variable(Variable { name, .. }) => Err(Diagnostic::error(
                span,
                format!("a fact cannot hold the variable `?{name}`"),
            )
            .hint("only rules and queries have variables")),
        };
        let fact = line
            .tuple(closing.prefixes())?
            .into_iter()
            .map(term)
            .collect::<Result<Vec<_>, _>>()?;
        closing
            .add(&fact)
            .map_err(|excess| Diagnostic::error(whole, excess))?;
    }
    Ok(())
}
