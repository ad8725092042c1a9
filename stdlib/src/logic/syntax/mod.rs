//! From DPL text to statements: macros are expanded first, and all later spans are in the expanded text.

mod grammar;
mod lexer;
mod macros;
pub mod tree;

pub use grammar::{literal, statements};
pub use lexer::is_plain_name;
pub use macros::{Expansion, expand};

use super::limits::MAX_NAME_BYTES;
use rpl_lang::{Diagnostic, Span};

/// How many known names are compared with a misspelt one, which keeps the hint quick in a huge theory.
pub const NAMES_COMPARED: usize = 5_000;

/// Offsets fit, since no text is longer than `MAX_TEXT_BYTES`.
pub fn span(start: usize, end: usize) -> Span {
    Span {
        source: 0,
        start: start as u32,
        end: end as u32,
    }
}

/// A hint at the known name that `name` may be a slip for, or else `otherwise`.
pub fn suggest<'a>(
    name: &str,
    known: impl IntoIterator<Item = &'a str>,
    otherwise: &str,
) -> String {
    let known = known
        .into_iter()
        .take(NAMES_COMPARED)
        .filter(|_| name.len() <= MAX_NAME_BYTES);
    rpl_lang::nearest(name, known).map_or(otherwise.to_owned(), |near| {
        format!("did you mean `{near}`?")
    })
}

fn too_long(name: Span) -> Diagnostic {
    Diagnostic::error(
        name,
        format!("this name is longer than {MAX_NAME_BYTES} bytes"),
    )
}
