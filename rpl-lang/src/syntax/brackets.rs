//! Pairs the brackets, so that the grammar sees only balanced ones, nested within the limit.
//!
//! Matching alone would blame the outermost `{` of a plan for any missing `}`, and swallow the rest of the
//! file. So a file whose brackets do not add up is cut before each unindented definition. In a part that lacks
//! closers, indentation tells which bracket was left open; in one with too many, which closer is the stray.
//! Indentation plays no role where the counts are right.

use super::foreign::hides_bracket;
use super::report::Report;
use super::token::{Kind, Token, starts_definition};
use crate::diagnostic::{Diagnostic, Severity};
use crate::limits::MAX_NESTING;

const PAIRS: [(&str, &str); 3] = [("(", ")"), ("[", "]"), ("{", "}")];

/// Numbers the shape of an interpolation's braces, after those of [`PAIRS`].
const INTERPOLATION: usize = PAIRS.len();

/// For each shape, how many more brackets open than close.
type Excess = [isize; INTERPOLATION + 1];

fn shape(bracket: Token) -> usize {
    PAIRS
        .iter()
        .position(|(opener, closer)| bracket.is(opener) || bracket.is(closer))
        .unwrap_or(INTERPOLATION)
}

fn excess(tokens: &[Token]) -> Excess {
    let mut excess = Excess::default();
    for &token in tokens {
        if token.is_opener() {
            excess[shape(token)] += 1;
        } else if token.is_closer() {
            excess[shape(token)] -= 1;
        }
    }
    excess
}

/// Whether a bracket is open at the end, and more text could close it.
pub(super) fn ends_open(tokens: &[Token], text: &str) -> bool {
    let mut open = Vec::new();
    for &token in tokens {
        if token.is_opener() {
            open.push(shape(token));
        }
        let is_stray = token.is_closer() && open.pop() != Some(shape(token));
        if is_stray || open.len() > MAX_NESTING || has_swallowed_bracket(token, text) {
            return false;
        }
    }
    !open.is_empty()
}

fn has_swallowed_bracket(token: Token, text: &str) -> bool {
    token.kind == Kind::Invalid && hides_bracket(token.text(text))
}

/// The tokens with missing closers added and stray ones dropped; or none, if they nest too deeply.
pub(super) fn balance(tokens: &[Token], text: &str, report: &mut Report) -> Vec<Token> {
    let adds_up = excess(tokens) == Excess::default();
    let starts_part = |&position: &usize| {
        let token = tokens[position];
        let is_unindented = || text[..token.start as usize].ends_with('\n');
        !adds_up && token.opens_line && is_unindented() && starts_definition(tokens, position)
    };
    let mut pairing = Pairing { text, report, output: Vec::new(), open: Vec::new(), part: Part::default() };
    let mut start = 0;
    for end in (1..tokens.len()).filter(starts_part).chain([tokens.len()]) {
        if let Err(too_deep) = pairing.pair(&tokens[start..end]) {
            let span = pairing.report.span(too_deep.start, too_deep.end);
            let error = Diagnostic::error(span, format!("brackets are nested more than {MAX_NESTING} deep"));
            pairing.report.insist(error.hint("move the inner part into a `let`, a `fn` or a `plan`"));
            return Vec::new();
        }
        start = end;
    }
    pairing.output
}

struct Pairing<'a> {
    text: &'a str,
    report: &'a mut Report,
    output: Vec<Token>,
    /// Each open bracket, with the indentation of the statement that opened it.
    open: Vec<(Token, usize)>,
    part: Part,
}

#[derive(Default)]
struct Part {
    /// What remains to be repaired.
    excess: Excess,
    /// A flaw that has been reported is the cause.
    is_explained: bool,
    is_repaired: bool,
}

impl Pairing<'_> {
    /// Fails with the bracket that is nested too deeply.
    fn pair(&mut self, tokens: &[Token]) -> Result<(), Token> {
        let is_explained = tokens.iter().any(|&token| has_swallowed_bracket(token, self.text));
        self.part = Part { excess: excess(tokens), is_explained, is_repaired: false };
        let mut statement_indentation = 0;
        for (position, &token) in tokens.iter().enumerate() {
            let indentation = token.opens_line.then(|| self.indentation(token));
            if let Some(indentation) = indentation.filter(|_| token.kind != Kind::Newline) {
                self.close_outdented(token, indentation);
                let previous = tokens[..position].iter().rfind(|token| token.kind != Kind::Newline);
                if !previous.is_some_and(|previous| previous.continues_line()) {
                    statement_indentation = indentation;
                }
            }
            if token.is_closer() {
                statement_indentation = self.close(token, indentation).unwrap_or(statement_indentation);
                continue;
            }
            if token.is_opener() {
                if self.open.len() == MAX_NESTING {
                    return Err(token);
                }
                self.open.push((token, statement_indentation));
            }
            self.output.push(token);
        }
        while !self.open.is_empty() {
            self.close_unclosed(None);
        }
        if let ([first, .., last] | [first @ last], true) = (tokens, self.part.is_repaired) {
            self.report.mute(first.start..=last.start);
        }
        Ok(())
    }

    fn indentation(&self, first: Token) -> usize {
        let blanks = self.text[..first.start as usize].bytes().rev().take_while(|byte| b" \t".contains(byte));
        blanks.map(|byte| if byte == b'\t' { 4 } else { 1 }).sum()
    }

    /// Closes the brackets that a line has left, going by its indentation, while closers are lacking.
    fn close_outdented(&mut self, first: Token, indentation: usize) {
        while let Some(&(opener, opened_at)) = self.open.last() {
            let has_left = indentation < opened_at || (indentation == opened_at && !first.is_closer());
            if !has_left || self.part.excess[shape(opener)] <= 0 {
                break;
            }
            self.close_unclosed(Some(first));
        }
    }

    /// Takes a closer, and gives the indentation of the statement that it returns to, unless it is a stray.
    fn close(&mut self, closer: Token, indentation: Option<usize>) -> Option<usize> {
        let own = shape(closer);
        let is_spare = self.part.excess[own] < 0;
        let barrier = |&(opener, _): &(Token, usize)| shape(opener) == own || shape(opener) == INTERPOLATION;
        let partner = self.open.iter().rposition(barrier).filter(|&depth| shape(self.open[depth].0) == own);
        match (self.open.last().copied(), partner) {
            (Some((opener, opened_at)), _) if shape(opener) == own => {
                if is_spare && indentation.is_some_and(|indentation| indentation > opened_at) {
                    return self.drop_stray(closer);
                }
            }
            (Some((opener, _)), _) if is_spare && self.part.excess[shape(opener)] > 0 => {
                return self.correct(opener, closer);
            }
            (_, Some(depth)) if !is_spare => {
                while self.open.len() > depth + 1 {
                    self.close_unclosed(Some(closer));
                }
            }
            _ => return self.drop_stray(closer),
        }
        self.output.push(closer);
        self.open.pop().map(|(_, opened_at)| opened_at)
    }

    fn drop_stray(&mut self, closer: Token) -> Option<usize> {
        self.part.excess[shape(closer)] += 1;
        let (opening, closing) = spellings(closer);
        let span = self.report.span(closer.start, closer.end);
        self.repaired(closer, || {
            Diagnostic::error(span, format!("this `{closing}` closes nothing"))
                .hint(format!("delete it, or add the `{opening}` that is missing before it"))
        });
        None
    }

    /// Reads a closer of the wrong shape as the right one.
    fn correct(&mut self, opener: Token, closer: Token) -> Option<usize> {
        self.part.excess[shape(opener)] -= 1;
        self.part.excess[shape(closer)] += 1;
        let ((opening, wanted), (_, found)) = (spellings(opener), spellings(closer));
        let [opened, closed] = [opener, closer].map(|token| self.report.span(token.start, token.end));
        self.repaired(closer, || {
            Diagnostic::error(closed, format!("`{found}` cannot close a `{opening}`"))
                .label(opened, "opened here")
                .hint(format!("write `{wanted}`"))
        });
        self.output.push(Token { kind: closing_kind(opener), ..closer });
        self.open.pop().map(|(_, opened_at)| opened_at)
    }

    /// Closes the innermost bracket before `next`, or before the line break that leads to it.
    fn close_unclosed(&mut self, next: Option<Token>) {
        let Some((opener, _)) = self.open.pop() else { return };
        self.part.excess[shape(opener)] -= 1;
        let line_break = self.output.pop_if(|last| last.kind == Kind::Newline);
        let end = self.output.last().map_or(0, |last| last.end);
        self.output.push(Token { kind: closing_kind(opener), opens_line: false, start: end, end });
        self.output.extend(line_break);

        let (opening, closing) = spellings(opener);
        let opened = self.report.span(opener.start, opener.end);
        let next = next.map(|next| self.report.span(next.start, next.end));
        let before = &self.text[..opener.start as usize];
        self.repaired(opener, || {
            let line = before.matches('\n').count() + 1;
            let title = format!("the `{opening}` on line {line} is never closed");
            let mut error = Diagnostic::new(Severity::Error, title).label(opened, "opened here");
            error.labels.extend(next.map(|next| (next, format!("`{closing}` is missing before this"))));
            error.hint(format!("close it with `{closing}`"))
        });
    }

    /// Reports the first repair of a part. Any further one is too likely to follow from a wrong guess.
    fn repaired(&mut self, at: Token, error: impl FnOnce() -> Diagnostic) {
        if !self.part.is_repaired && !self.part.is_explained && !self.report.is_full_at(at.start) {
            self.report.insist(error());
        }
        self.part.is_repaired = true;
    }
}

fn spellings(bracket: Token) -> (&'static str, &'static str) {
    PAIRS.get(shape(bracket)).copied().unwrap_or(("{", "}"))
}

fn closing_kind(opener: Token) -> Kind {
    PAIRS.get(shape(opener)).map_or(Kind::InterpolationEnd, |(_, closer)| Kind::spelled(closer))
}
