//! The grammar's state, and its view of the tokens around a position.

use super::expected::Expected;
use super::explain::explain;
use super::rule::Rule;
use crate::diagnostic::Diagnostic;
use crate::limits::MAX_TREE_DEPTH;
use crate::source::Span;
use crate::syntax::layout::Docs;
use crate::syntax::report::Report;
use crate::syntax::token::{Kind, Token, after_group, starts_definition};
use crate::syntax::tree::{Expr, ExprKind, Name};
use chumsky::Parser;
use chumsky::input::{Checkpoint, Cursor};
use chumsky::inspector::Inspector;
use std::ops::Range;
use unicode_normalization::UnicodeNormalization;

pub(in crate::syntax) struct Reader<'a> {
    pub report: Report,
    /// Set if something was expected at the end of the input: whether it was a continuing word.
    pub ran_out: Option<bool>,
    pub(super) text: &'a str,
    pub(super) tokens: &'a [Token],
    pub(super) docs: &'a Docs,
    /// Why reading cannot go on. A mistake in what has been read has the position 0; for something that is
    /// missing, it is that of the token in its place.
    pub(super) stuck: Option<(usize, Obstacle)>,
    /// Whether brackets in the current statement, clause or definition were skipped.
    pub(super) is_damaged: bool,
    pub(super) sequel: Sequel,
    /// How many expressions are being read.
    pub(super) depth: usize,
    /// What is left of a chain that was too deep may be so again, and is not reported twice.
    was_too_deep: bool,
}

/// What may follow the current expression with no separator or bracket in between. It decides whether a
/// contextual keyword at the expression's end opens a form or is a name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sequel {
    Nothing,
    Block,
    Clause,
}

pub(super) enum Obstacle {
    Missing(Expected),
    Other(Diagnostic),
    TooDeep(Span),
}

/// Nothing that changes the state is ever rewound and read again.
impl<'a> Inspector<'a, &'a [Token]> for Reader<'a> {
    type Checkpoint = ();
    fn on_token(&mut self, _: &Token) {}
    fn on_save<'parse>(&self, _: &Cursor<'a, 'parse, &'a [Token]>) {}
    fn on_rewind<'parse>(&mut self, _: &Checkpoint<'a, 'parse, &'a [Token], ()>) {}
}

impl<'a> Reader<'a> {
    pub fn new(text: &'a str, tokens: &'a [Token], docs: &'a Docs, report: Report) -> Reader<'a> {
        Reader {
            report,
            ran_out: None,
            text,
            tokens,
            docs,
            stuck: None,
            is_damaged: false,
            sequel: Sequel::Nothing,
            depth: 0,
            was_too_deep: false,
        }
    }

    /// Reads all the tokens by a rule that recovers from every mistake.
    pub(super) fn read<T>(&mut self, rule: Rule<'a, Vec<T>>) -> Vec<T> {
        rule.parse_with_state(self.tokens, self)
            .into_output()
            .unwrap_or_default()
    }

    pub(super) fn place(&self, position: usize) -> Place<'a> {
        Place {
            text: self.text,
            tokens: self.tokens,
            position,
            sequel: self.sequel,
        }
    }

    pub(super) fn span_of(&self, token: Token) -> Span {
        self.report.span(token.start, token.end)
    }

    /// The bytes of a range of tokens.
    pub(super) fn span(&self, tokens: Range<usize>) -> Span {
        let start = Token::at(self.tokens, tokens.start).start;
        let end = if tokens.is_empty() {
            start
        } else {
            Token::at(self.tokens, tokens.end - 1).end
        };
        self.report.span(start, end)
    }

    /// An accent may be saved as part of its letter or after it, and both are one name.
    pub(super) fn spelling(&self, word: Token) -> String {
        let text = word.text(self.text);
        if text.is_ascii() {
            text.into()
        } else {
            text.nfc().collect()
        }
    }

    pub(super) fn name(&self, word: Token) -> Name {
        Name {
            text: self.spelling(word),
            span: self.span_of(word),
        }
    }

    /// Builds an expression. One that is too deep stops the statement.
    pub(super) fn node(&mut self, kind: ExprKind, span: Span) -> Expr {
        let expr = Expr::new(kind, span);
        if expr.depth <= MAX_TREE_DEPTH {
            return expr;
        }
        self.stop_too_deep(span);
        Expr::new(ExprKind::Error, span)
    }

    pub(super) fn stop_too_deep(&mut self, span: Span) {
        self.stuck.get_or_insert((0, Obstacle::TooDeep(span)));
    }

    /// Gets stuck with a message, unless an earlier mistake has done so.
    pub(super) fn stop(&mut self, error: Diagnostic) {
        self.stuck.get_or_insert((0, Obstacle::Other(error)));
    }

    /// Gets stuck for want of something, unless an earlier mistake has done so.
    pub(super) fn miss(&mut self, position: usize, expected: Expected) {
        self.stuck
            .get_or_insert((position, Obstacle::Missing(expected)));
    }

    /// Reports a mistake after which reading can go on.
    pub(super) fn reject(&mut self, span: Span, title: impl Into<String>, hint: impl Into<String>) {
        self.keep::<()>(Err(Diagnostic::error(span, title).hint(hint)));
    }

    /// The value, or none after reporting the error.
    pub(super) fn keep<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        result
            .map_err(|error| self.stuck.is_none().then(|| self.report.add(error)))
            .ok()
    }

    /// If the reader is stuck in the phrase that begins at `start`, reports why, frees it and gives the position.
    pub(super) fn free(&mut self, start: usize) -> Option<usize> {
        let (position, obstacle) = self.stuck.take()?;
        match obstacle {
            Obstacle::Other(error) => self.report.add(error),
            Obstacle::TooDeep(_) if self.was_too_deep => {}
            Obstacle::TooDeep(span) => {
                self.was_too_deep = true;
                let title = format!("this expression is more than {MAX_TREE_DEPTH} levels deep");
                let hint = "each operator, field and `else if` of a chain is a level: name its parts with `let`";
                self.report.add(Diagnostic::error(span, title).hint(hint));
            }
            Obstacle::Missing(expected) => {
                let found = Token::at(self.tokens, position);
                if found.kind == Kind::End {
                    self.ran_out = Some(expected.is_continuing_word());
                }
                if self.report.wants(found.start) {
                    self.report.add(explain(self, start, position, expected));
                }
            }
        }
        Some(position)
    }
}

/// A position among the tokens, from which to look around.
#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    text: &'a str,
    tokens: &'a [Token],
    pub position: usize,
    pub sequel: Sequel,
}

impl<'a> Place<'a> {
    pub fn token(self) -> Token {
        self.next(0)
    }

    pub fn text(self) -> &'a str {
        self.token().text(self.text)
    }

    pub fn next(self, distance: usize) -> Token {
        Token::at(self.tokens, self.position.saturating_add(distance))
    }

    /// The place one token back. Before the first token lies an `End`.
    pub fn back(self) -> Place<'a> {
        Place {
            position: self.position.wrapping_sub(1),
            ..self
        }
    }

    pub fn forward(self, distance: usize) -> Place<'a> {
        Place {
            position: self.position.saturating_add(distance),
            ..self
        }
    }

    /// The place after this token, or after the brackets that it opens.
    pub fn after_group(self) -> Place<'a> {
        Place {
            position: after_group(self.tokens, self.position),
            ..self
        }
    }

    /// Whether no space lies between this token and the next.
    pub fn touches_next(self) -> bool {
        self.token().end == self.next(1).start
    }

    pub fn is_indented(self) -> bool {
        self.text[..self.token().start as usize].ends_with([' ', '\t'])
    }

    /// Whether `word:` stands here.
    pub fn is_key(self) -> bool {
        self.token().is_word() && self.next(1).is(":")
    }

    pub fn starts_definition(self) -> bool {
        starts_definition(self.tokens, self.position)
    }

    /// Whether a line break stands here, and the next line opens with a word that continues the statement.
    pub fn is_continued(self) -> bool {
        let (word, after) = (self.next(1), self.next(2));
        self.token().kind == Kind::Newline
            && match word.spelling() {
                "else" => !after.is(":"),
                "catch" => after.is("{") || after.is_name(),
                "finally" => after.is("{") || after.is("as"),
                "do" | "on-suspend" | "on-resume" | "model" => after.is("{"),
                "grace" => after.kind == Kind::Number || after.is_name(),
                _ => false,
            }
    }
}
