//! Classes of text for colouring, from the tokens alone, so that unfinished input has them too.

use super::lexer::lex;
use super::token::{Flaw, Kind, Token};
use crate::limits::MAX_SOURCE_BYTES;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Keyword,
    /// With its unit.
    Number,
    /// With its quotes and the braces of its interpolations.
    Text,
    Symbol,
    Comment,
}

/// The ranges of bytes to colour, in order and without overlap. Any text will do.
pub fn highlight(text: &str) -> Vec<(Range<usize>, Class)> {
    let tokens = lex(&text[..text.floor_char_boundary(MAX_SOURCE_BYTES)]);
    let mut ranges: Vec<(Range<usize>, Class)> = Vec::new();
    for (position, token) in tokens.iter().enumerate() {
        let class = match token.kind {
            Kind::Reserved(_) | Kind::Contextual(_) if is_keyword(&tokens, position) => {
                Class::Keyword
            }
            Kind::Number => Class::Number,
            Kind::Symbol => Class::Symbol,
            Kind::Comment => Class::Comment,
            Kind::TextStart | Kind::TextPiece | Kind::TextEnd => Class::Text,
            Kind::InterpolationStart | Kind::InterpolationEnd => Class::Text,
            Kind::Flaw(Flaw::UnclosedText | Flaw::UnclosedInterpolation) => Class::Text,
            _ => continue,
        };
        let range = token.start as usize..token.end as usize;
        match ranges.last_mut() {
            Some((last, same)) if *same == class && last.end == range.start => last.end = range.end,
            _ => ranges.push((range, class)),
        }
    }
    ranges
}

/// A contextual keyword counts where a name could not stand: by what follows it, or directly after a value.
fn is_keyword(tokens: &[Token], position: usize) -> bool {
    let (word, next) = (tokens[position], Token::at(tokens, position + 1));
    let previous = position
        .checked_sub(1)
        .map_or("", |previous| tokens[previous].spelling());
    if previous == "." || next.is(":") {
        return false;
    }
    let is_operand = matches!(
        previous,
        "if" | "while" | "match" | "whenever" | "in" | "for" | "let" | "var"
    );
    let opens_something = next.start > word.end && next.starts_value() && !next.is("-");
    let is_trigger = previous == "on" && matches!(word.spelling(), "done" | "failed");
    let is_closing_word = matches!(word.spelling(), "momentary" | "latched" | "uninterruptible")
        && position
            .checked_sub(1)
            .is_some_and(|previous| ends_value(tokens[previous]));
    !word.is_name()
        || is_trigger
        || is_closing_word
        || (!is_operand && (opens_something || next.is("{")))
}

fn ends_value(token: Token) -> bool {
    token.ends_value()
        || token.kind == Kind::Name
        || matches!(token.spelling(), "}" | "nil" | "true" | "false")
}
