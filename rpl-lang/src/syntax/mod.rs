//! From text to a syntax tree.

pub mod tree;
mod walk;

use crate::diagnostic::Diagnostic;
use crate::source::Span;
use tree::Module;

/// Reads a module. `source` is the number by which spans name the text.
pub fn parse(text: &str, source: u32) -> (Module, Vec<Diagnostic>) {
    let span = Span { source, start: 0, end: text.len() as u32 };
    (Module::default(), vec![Diagnostic::error(span, "there is no parser yet")])
}
