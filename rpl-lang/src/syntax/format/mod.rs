//! The one style.
//!
//! The author chooses where lines break, and the formatter all else: indentation, the blanks within a line, and how many
//! empty lines there are. It works on tokens and changes none but the blank in a quantity, so comments stay where they
//! are. Quoted text is kept as it is, with its interpolations.

mod nesting;
mod spacing;

use super::lexer::lex;
use super::token::{Kind, Token};
use crate::diagnostic::Diagnostic;
use nesting::Nesting;

const INDENT: &str = "  ";

/// The lines between these comments are left as they are.
const OFF: &str = "# fmt: off";
const ON: &str = "# fmt: on";

#[derive(Default)]
struct Line {
    code: String,
    /// The comment after the code.
    remark: String,
    /// The empty lines above it.
    gap: usize,
}

/// A module's text in the one style. Its lines end as its first one does.
///
/// # Errors
/// It does not parse. The spans are in source 0.
pub fn format(text: &str) -> Result<String, Vec<Diagnostic>> {
    let (_, errors) = super::parse(text, 0);
    if !errors.is_empty() {
        return Err(errors);
    }
    let ending = if text
        .split('\n')
        .next()
        .is_some_and(|first| first.ends_with('\r'))
    {
        "\r\n"
    } else {
        "\n"
    };
    let lines = lay_out(&with_whole_texts(lex(text)), text);
    let mut formatted = String::new();
    for run in lines.chunk_by(|above, line| {
        !above.remark.is_empty() && !line.remark.is_empty() && line.gap == 0
    }) {
        let column = run
            .iter()
            .map(|line| line.code.chars().count())
            .max()
            .unwrap_or(0);
        for Line { code, remark, gap } in run {
            let blanks = if remark.is_empty() {
                0
            } else {
                column - code.chars().count() + INDENT.len()
            };
            formatted.extend([
                &ending.repeat(*gap),
                code,
                &" ".repeat(blanks),
                remark,
                ending,
            ]);
        }
    }
    Ok(formatted)
}

/// Makes each quoted text one token.
fn with_whole_texts(tokens: Vec<Token>) -> Vec<Token> {
    let (mut whole, mut depth) = (Vec::<Token>::new(), 0_usize);
    for token in tokens {
        match whole.last_mut() {
            Some(text) if depth > 0 => text.end = token.end,
            _ => whole.push(token),
        }
        depth = (depth + usize::from(token.kind == Kind::TextStart))
            .saturating_sub(usize::from(token.kind == Kind::TextEnd));
    }
    whole
}

fn lay_out(tokens: &[Token], text: &str) -> Vec<Line> {
    let (mut lines, mut nesting) = (Vec::new(), Nesting::default());
    let (mut gap, mut follows_opener, mut is_off) = (0, true, false);
    for whole in tokens.split_inclusive(|token| token.kind == Kind::Newline) {
        let (newline, tokens) = split_off(whole, Kind::Newline);
        let (comment, code) = split_off(tokens, Kind::Comment);
        let comment = comment.map_or("", |comment| comment.text(text).trim_end());
        if let (Some(first), Some(last)) = (tokens.first(), tokens.last()) {
            if !is_off {
                gap = usize::from(gap > 0 && !follows_opener && !first.is_closer());
            }
            is_off &= !(code.is_empty() && comment == ON);
            let indent = INDENT.repeat(nesting.start_line(code.first().copied()));
            let mut line = Line {
                gap,
                ..Line::default()
            };
            line.code = indent + &spacing::join(code, text, &mut nesting);
            if is_off {
                let before = &text[..first.start as usize];
                line.code = text[before.trim_end_matches([' ', '\t']).len()..last.end as usize]
                    .trim_end()
                    .to_owned();
            } else {
                *(if code.is_empty() {
                    &mut line.code
                } else {
                    &mut line.remark
                }) += comment;
            }
            is_off |= code.is_empty() && comment == OFF;
            follows_opener = code.last().is_some_and(|last| last.is_opener());
            lines.push(line);
        }
        gap = newline.map_or(0, |newline| newline.text(text).matches('\n').count() - 1);
    }
    lines
}

fn split_off(tokens: &[Token], kind: Kind) -> (Option<Token>, &[Token]) {
    match tokens {
        [rest @ .., last] if last.kind == kind => (Some(*last), rest),
        _ => (None, tokens),
    }
}
