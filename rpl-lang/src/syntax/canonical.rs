//! A key by which two spellings of one expression can be compared.

use super::token::{Kind, Token};
use super::tree::{Entry, Expr};
use super::{parse_input, scan};
use crate::program::descend;

/// Returns equal keys for expressions that differ only in spacing, comments and redundant parentheses.
///
/// The key is not RPL. A text that is not one expression has the same key only as itself.
pub fn canonical(text: &str) -> String {
    // Inside parentheses, a line break does not end the expression.
    let enclosed = format!("({text}\n)");
    let (entries, errors) = parse_input(&enclosed, 0);
    let ([Entry::Statement(expr)], []) = (&entries[..], &errors[..]) else {
        return format!("{text:?}");
    };
    let tokens = scan(&enclosed, 0).0;
    let mut writer = Writer {
        text: &enclosed,
        tokens: &tokens,
        key: String::new(),
    };
    writer.expression(expr);
    writer.key
}

/// Writes the tokens in order, with one pair of parentheses around each node of the tree.
struct Writer<'a> {
    text: &'a str,
    /// Those that have not been written yet.
    tokens: &'a [Token],
    key: String,
}

impl Writer<'_> {
    fn expression(&mut self, expr: &Expr) {
        let mut children = Vec::new();
        expr.for_each_child(&mut |child| children.push(child));
        children.sort_by_key(|child| child.span.start);
        self.key.push('(');
        for child in children {
            self.tokens_before(child.span.start);
            descend(|| self.expression(child));
        }
        self.tokens_before(expr.span.end);
        self.key.push(')');
    }

    fn tokens_before(&mut self, offset: u32) {
        while let Some((token, rest)) = self.tokens.split_first()
            && token.start < offset
        {
            self.tokens = rest;
            let spelling = token.text(self.text);
            match token.kind {
                // The tree already shows what these group and separate.
                Kind::Newline => continue,
                Kind::Sign(_) if matches!(spelling, "(" | ")" | "," | ";") => continue,
                Kind::TextPiece => self.key += &format!("{spelling:?}"),
                // A number's token includes its unit, and any space before that.
                _ => self.key.extend(spelling.split_whitespace()),
            }
            self.key.push(' ');
        }
    }
}
