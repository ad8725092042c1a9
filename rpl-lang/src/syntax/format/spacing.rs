//! The blanks within a line.
//!
//! After a contextual keyword, a blank decides whether `(`, `[` or `-` goes on with a name or starts a value. There the
//! author's choice stands.

use super::nesting::Nesting;
use crate::syntax::lexer::lex;
use crate::syntax::literal::radix_of;
use crate::syntax::token::{Kind, Token};
use crate::units::Unit;

/// The tokens of one line, without its comment.
pub fn join(tokens: &[Token], text: &str, nesting: &mut Nesting) -> String {
    let (mut line, mut binds_next, mut in_type_variables) = (String::new(), true, false);
    for (at, &token) in tokens.iter().enumerate() {
        let near = |offset: isize| {
            at.checked_add_signed(offset)
                .and_then(|at| tokens.get(at))
                .copied()
        };
        let has_gap = near(-1).is_some_and(|before| before.end < token.start);
        let touches_next = near(1).is_some_and(|next| next.start == token.end);
        let is_undecided = nesting
            .last()
            .is_some_and(|last| matches!(last.kind, Kind::Contextual(_)));
        let extends_operand = nesting.follows_operand() && !(is_undecided && has_gap);
        let opens_block = token.is("{") && opens_block(nesting, near(1), near(2));
        let is_unit =
            |token: Option<Token>| token.is_some_and(|it| Unit::named(it.text(text)).is_some());
        let (binds_before, binds_after) = match token.spelling() {
            "," | ";" | ":" | "?" | ")" | "]" => (true, false),
            "." | "^" => (true, true),
            ".." => (nesting.follows_operand(), true),
            "(" if nesting
                .last()
                .is_some_and(|last| last.is("fn") || last.is(">") && in_type_variables) =>
            {
                (true, true)
            }
            "(" | "[" => (extends_operand && nesting.keyword() != "use", true),
            "{" => (false, !opens_block),
            "}" => (!nesting.is_in_block(), false),
            "-" => (
                false,
                !nesting.follows_operand() || is_undecided && has_gap && touches_next,
            ),
            "/" | "*"
                if !has_gap
                    && touches_next
                    && is_unit(near(1))
                    && is_unit_end(&tokens[..at], text) =>
            {
                (true, true)
            }
            "<" if near(-2).is_some_and(|it| it.is("fn") || it.is("plan"))
                && is_heading(nesting) =>
            {
                in_type_variables = true;
                (true, true)
            }
            ">" => (in_type_variables, false),
            _ => (false, false),
        };
        in_type_variables &= !(token.is("(") && binds_before);
        if let Some(before) = near(-1)
            && (!(binds_next || binds_before)
                || has_gap && would_merge(before.text(text), token.text(text)))
        {
            line.push(' ');
        }
        line += &if token.kind == Kind::Number {
            quantity(token.text(text))
        } else {
            token.text(text).to_owned()
        };
        binds_next = binds_after;
        nesting.pass(token, opens_block);
    }
    line
}

fn is_heading(nesting: &Nesting) -> bool {
    matches!(nesting.keyword(), "fn" | "plan" | "host")
}

/// Whether the tokens end as the start of a type such as `m/s` or `m^2/s` does.
fn is_unit_end(tokens: &[Token], text: &str) -> bool {
    let last = tokens
        .iter()
        .rev()
        .find(|token| token.kind != Kind::Number && !token.is("-"));
    last.is_some_and(|last| last.is("^") || Unit::named(last.text(text)).is_some())
}

/// A block follows a value or a keyword, and a record stands where a value is due.
fn opens_block(nesting: &Nesting, next: Option<Token>, after_next: Option<Token>) -> bool {
    let has_field =
        next.is_some_and(Token::is_word) && after_next.is_some_and(|token| token.is(":"));
    match nesting.last().map_or("", Token::spelling) {
        _ if has_field => false,
        "else" => true,
        "->" => !is_heading(nesting) && nesting.keyword() != "action",
        "in" | "as" => false,
        _ => nesting.follows_operand(),
    }
}

fn would_merge(left: &str, right: &str) -> bool {
    let (joined, is_text) = ([left, right].concat(), left.starts_with('"'));
    !is_text
        && lex(&joined)
            .first()
            .is_none_or(|first| first.end as usize != left.len())
}

/// One blank between the number and its unit, and none before `°`.
fn quantity(written: &str) -> String {
    if radix_of(written).is_some() {
        return written.to_owned();
    }
    let starts_unit = |&(at, letter): &(usize, char)| {
        let is_exponent =
            matches!(letter, 'e' | 'E') && !written[at + 1..].starts_with(char::is_alphabetic);
        !matches!(letter, '0'..='9' | '_' | '.' | '+' | '-') && !is_exponent
    };
    let (number, unit) = written.split_at(
        written
            .char_indices()
            .find(starts_unit)
            .map_or(written.len(), |it| it.0),
    );
    let unit = unit.trim_start();
    [
        number,
        if unit.is_empty() || unit.starts_with('°') && !unit.starts_with("°C") {
            ""
        } else {
            " "
        },
        unit,
    ]
    .concat()
}
