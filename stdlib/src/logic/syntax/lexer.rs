//! Cuts expanded text into tokens. What is not DPL becomes a token too, at which the grammar stops.

use super::span;
use crate::logic::limits::{MAX_NAME_BYTES, MAX_NESTING};
use rpl_lang::Span;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token {
    Name,
    Quoted,
    Number,
    // These words are names wherever they do not open their own statement.
    Type,
    Default,
    Input,
    Ignore,
    Of,
    Dot,
    Comma,
    Colon,
    Strict,
    Plausible,
    Defeater,
    Beats,
    Not,
    Open,
    Close,
    OpenSet,
    CloseSet,
    Bar,
    In,
    Equals,
    Plus,
    Minus,
    Stray,
    UnclosedQuote,
    TooLong,
    TooDeep,
}

/// A sign comes before those that it starts with.
#[rustfmt::skip]
pub const SIGNS: &[(&str, Token)] = &[
    (".", Token::Dot), (",", Token::Comma), (":", Token::Colon), ("->", Token::Strict), ("=>", Token::Plausible),
    ("~>", Token::Defeater), (">", Token::Beats), ("~", Token::Not), ("(", Token::Open), (")", Token::Close),
    ("{", Token::OpenSet), ("}", Token::CloseSet), ("|", Token::Bar), ("<-", Token::In), ("=", Token::Equals),
    ("+", Token::Plus), ("-", Token::Minus),
];

/// The tokens, and the place of each.
pub fn lex(text: &str) -> (Vec<Token>, Vec<Span>) {
    let (mut tokens, mut spans, mut depth) = (Vec::new(), Vec::new(), 0usize);
    let mut rest = text;
    loop {
        rest = rest.trim_start_matches(|it: char| it.is_whitespace() || it == '\u{feff}');
        let Some(first) = rest.chars().next() else {
            return (tokens, spans);
        };
        let (token, length) = next(rest, first);
        depth = match token {
            Token::Open => depth + 1,
            Token::Close => depth.saturating_sub(1),
            Token::Dot => 0,
            _ => depth,
        };
        let start = text.len() - rest.len();
        tokens.push(if depth > MAX_NESTING {
            Token::TooDeep
        } else {
            token
        });
        spans.push(span(start, start + length));
        rest = &rest[length..];
    }
}

fn next(text: &str, first: char) -> (Token, usize) {
    if let Some(inside) = text.strip_prefix('"') {
        let length = inside.find(['"', '\n', '\r']).unwrap_or(inside.len());
        return match inside[length..].starts_with('"') {
            true => (
                if length > MAX_NAME_BYTES {
                    Token::TooLong
                } else {
                    Token::Quoted
                },
                length + 2,
            ),
            false => (Token::UnclosedQuote, length + 1),
        };
    }
    let name = &text[..name_length(text)];
    let token = match name {
        "" => {
            let sign = SIGNS.iter().find(|(sign, _)| text.starts_with(sign));
            return sign.map_or((Token::Stray, first.len_utf8()), |&(sign, token)| {
                (token, sign.len())
            });
        }
        "type" => Token::Type,
        "default" => Token::Default,
        "input" => Token::Input,
        "ignore" => Token::Ignore,
        "of" => Token::Of,
        _ if name.len() > MAX_NAME_BYTES => Token::TooLong,
        _ if name.bytes().all(|byte| byte.is_ascii_digit()) => Token::Number,
        _ => Token::Name,
    };
    (token, name.len())
}

/// A name that starts in lower case may have `-` before a letter, as in a plan. Between types it subtracts.
fn name_length(text: &str) -> usize {
    let hyphenated = text.starts_with(char::is_lowercase);
    let belongs = |&(at, character): &(usize, char)| match character {
        '_' | '\'' => at > 0,
        '-' => hyphenated && text[at + 1..].starts_with(char::is_alphabetic),
        _ => character.is_alphanumeric(),
    };
    text.char_indices()
        .find(|it| !belongs(it))
        .map_or(text.len(), |(at, _)| at)
}

/// Whether this can be written without quotes.
pub fn is_plain_name(text: &str) -> bool {
    !text.is_empty() && name_length(text) == text.len()
}
