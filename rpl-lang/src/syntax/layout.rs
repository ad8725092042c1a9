//! Prepares the lexer's tokens for the grammar: reports flaws, sets comments aside, and keeps only the line
//! breaks that end something.

use super::foreign::{explain_flaw, stand_in};
use super::report::Report;
use super::token::{Kind, Token, starts_definition};

/// The `##` comments of a source, without their marks.
#[derive(Default)]
pub(super) struct Docs {
    pub module: String,
    /// By the first byte of the token that each stands above.
    above: Vec<(u32, String)>,
}

impl Docs {
    pub fn collect(tokens: &[Token], text: &str) -> Docs {
        let mut docs = Docs::default();
        let mut lines: Vec<&str> = Vec::new();
        let mut has_code = false;
        for token in tokens {
            match token.kind {
                Kind::Comment => {
                    lines.extend(doc_line(token.text(text)).filter(|_| token.opens_line))
                }
                _ if lines.is_empty() => has_code |= token.kind != Kind::Newline,
                Kind::Newline if token.text(text).matches('\n').count() == 1 => {}
                Kind::Newline => {
                    if !has_code && docs.module.is_empty() {
                        docs.module = lines.join("\n");
                    }
                    lines.clear();
                }
                _ => {
                    docs.above.push((token.start, lines.join("\n")));
                    lines.clear();
                    has_code = true;
                }
            }
        }
        docs
    }

    pub fn above(&self, first: Token) -> String {
        let found = self
            .above
            .binary_search_by_key(&first.start, |(start, _)| *start);
        found
            .map(|position| self.above[position].1.clone())
            .unwrap_or_default()
    }
}

/// What a comment says, if it is documentation. A rule of three or more `#` is not.
pub(super) fn doc_line(comment: &str) -> Option<&str> {
    let line = comment
        .strip_prefix("##")
        .filter(|line| !line.starts_with('#'))?;
    Some(line.strip_prefix(' ').unwrap_or(line).trim_end())
}

/// Drops comments and the empty lines that they leave, and replaces each flaw. A line gets one such error.
pub(super) fn clean(tokens: &mut Vec<Token>, text: &str, report: &mut Report) {
    let mut is_line_empty = true;
    tokens.retain_mut(|token| {
        if let Kind::Flaw(flaw) = token.kind {
            if report.wants(token.start) {
                report.add(explain_flaw(
                    flaw,
                    token.text(text),
                    report.span(token.start, token.end),
                ));
                let rest = &text[token.end as usize..];
                report.mute(token.start..=token.end + rest.find('\n').unwrap_or(rest.len()) as u32);
            }
            let Some(meant) = stand_in(flaw, *token, text) else {
                return false;
            };
            *token = meant;
        }
        let is_kept =
            token.kind != Kind::Comment && !(token.kind == Kind::Newline && is_line_empty);
        if is_kept {
            is_line_empty = token.kind == Kind::Newline;
        }
        is_kept
    });
}

/// Whether the line goes on after the token at a position. A word after a dot is a field, not an operator.
pub(super) fn continues_after(tokens: &[Token], position: usize) -> bool {
    let token = Token::at(tokens, position);
    let is_field = token.is_word()
        && position
            .checked_sub(1)
            .is_some_and(|dot| tokens[dot].is("."));
    token.continues_line() && !is_field
}

/// Drops the line breaks that end nothing. The brackets must be balanced.
///
/// Those before a continuing word stay, since only the grammar can tell such a word from a name.
pub(super) fn join_lines(tokens: &mut Vec<Token>) {
    let mut open: Vec<Token> = Vec::new();
    let mut kept = 0;
    for position in 0..tokens.len() {
        let token = tokens[position];
        if token.is_opener() {
            open.push(token);
        } else if token.is_closer() {
            open.pop();
        } else if token.kind == Kind::Newline {
            let next = Token::at(tokens, position + 1);
            // An operand that is missing should not cost the next statement or definition as well.
            let starts_anew = (matches!(next.spelling(), "let" | "var")
                && !Token::at(tokens, position + 2).is(":"))
                || (open.is_empty() && starts_definition(tokens, position + 1));
            let goes_on = kept == 0 || (continues_after(tokens, kept - 1) && !starts_anew);
            if goes_on
                || next.kind == Kind::End
                || open.last().is_some_and(|opener| !opener.is("{"))
            {
                continue;
            }
        }
        tokens[kept] = token;
        kept += 1;
    }
    tokens.truncate(kept);
}
