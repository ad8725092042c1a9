//! From text to a syntax tree.
//!
//! | step | job |
//! |---|---|
//! | `lexer` | cuts the text into tokens, and never fails |
//! | `layout` | reports what is not RPL at all, sets comments aside, and drops the line breaks that end nothing |
//! | `brackets` | pairs the brackets, and bounds their nesting |
//! | `grammar` | builds the [`tree`] |
//!
//! Each step repairs what it reports, so that the next can go on and find other mistakes.

mod brackets;
mod canonical;
mod foreign;
mod format;
mod grammar;
mod highlight;
mod layout;
mod lexer;
mod literal;
mod outline;
mod report;
mod token;
pub mod tree;
mod walk;

pub use canonical::canonical;
pub use format::format;
pub use highlight::{Class, highlight};
pub use outline::{Outlined, outline};
pub use token::{CONTEXTUAL_KEYWORDS, RESERVED_WORDS};

use crate::diagnostic::Diagnostic;
use crate::limits::MAX_SOURCE_BYTES;
use grammar::Reader;
use layout::Docs;
use report::Report;
use token::Token;
use tree::{Entry, Module};

/// Reads a module. `source` is the number by which spans name the text.
pub fn parse(text: &str, source: u32) -> (Module, Vec<Diagnostic>) {
    let (tokens, docs, mut report) = scan(text, source);
    let tokens = arrange(tokens, text, &mut report);
    let mut reader = Reader::new(text, &tokens, &docs, report);
    let definitions = grammar::definitions(&mut reader);
    let errors = reader.report.finish();
    (
        Module {
            doc: docs.module,
            definitions,
        },
        errors,
    )
}

/// Reads input to the REPL: definitions and statements in any mix. A declaration counts as a definition.
pub fn parse_input(text: &str, source: u32) -> (Vec<Entry>, Vec<Diagnostic>) {
    let (tokens, docs, mut report) = scan(text, source);
    let tokens = arrange(tokens, text, &mut report);
    let mut reader = Reader::new(text, &tokens, &docs, report);
    (grammar::entries(&mut reader), reader.report.finish())
}

/// Reads a number with or without a unit, such as `-30 cm/s`. This is much quicker than `parse_input`.
pub fn parse_number(text: &str) -> Option<tree::Literal> {
    let digits = text.strip_prefix('-').unwrap_or(text);
    let is_number = digits.starts_with(|first: char| first.is_ascii_digit());
    is_number
        .then(|| literal::number(digits, digits.len() < text.len(), Default::default()).ok())?
}

/// Whether input to the REPL needs another line, as against being complete or wrong.
///
/// An open bracket asks for more even after a mistake, so that the rest of a block is never run on its own.
/// So does a `##` comment, which documents the next line.
pub fn is_incomplete(text: &str) -> bool {
    let (tokens, docs, mut report) = scan(text, 0);
    let awaits_definition = text
        .lines()
        .next_back()
        .is_some_and(|line| layout::doc_line(line.trim_start()).is_some());
    if awaits_definition || brackets::ends_open(&tokens, text) {
        return true;
    }
    let tokens = arrange(tokens, text, &mut report);
    let ends_in_operator = tokens
        .len()
        .checked_sub(1)
        .is_some_and(|last| layout::continues_after(&tokens, last));
    let mut reader = Reader::new(text, &tokens, &docs, report);
    grammar::entries(&mut reader);
    reader
        .ran_out
        .is_some_and(|awaits_word| awaits_word || ends_in_operator)
        && reader.report.finish().len() == 1
}

/// The tokens without comments and flaws.
fn scan(text: &str, source: u32) -> (Vec<Token>, Docs, Report) {
    let mut report = Report::new(source);
    if text.len() > MAX_SOURCE_BYTES {
        let title = format!("this source is larger than {} MiB", MAX_SOURCE_BYTES >> 20);
        report.add(
            Diagnostic::error(report.span(0, 0), title)
                .hint("split it into modules, and `use` them"),
        );
        return (Vec::new(), Docs::default(), report);
    }
    let mut tokens = lexer::lex(text);
    let docs = Docs::collect(&tokens, text);
    layout::clean(&mut tokens, text, &mut report);
    (tokens, docs, report)
}

/// The tokens as the grammar wants them.
fn arrange(tokens: Vec<Token>, text: &str, report: &mut Report) -> Vec<Token> {
    let mut tokens = brackets::balance(tokens, text, report);
    layout::join_lines(&mut tokens);
    tokens
}
