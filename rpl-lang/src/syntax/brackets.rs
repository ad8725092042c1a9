//! Pairs the brackets, so that the grammar sees only balanced ones, nested within the limit.
//!
//! Matching alone would blame the outermost `{` of a plan for any missing `}`, and swallow the rest of the
//! file. So a file whose brackets do not match is cut before each unindented definition. In a part that is
//! broken, the counts and the indentation tell which bracket was left open, or which closer is the stray.
//! Indentation plays no role where the brackets match.

use super::foreign::{hides_bracket, swallowed_brackets};
use super::report::Report;
use super::token::{Kind, Token, starts_definition};
use crate::diagnostic::{Diagnostic, Severity};
use crate::limits::MAX_NESTING;
use std::cmp::Ordering;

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

/// How many brackets are open at the end; none if one closes the wrong thing, or they nest too deeply.
fn left_open(tokens: &[Token]) -> Option<usize> {
    let mut open = Vec::new();
    for &token in tokens {
        if token.is_opener() {
            open.push(shape(token));
        }
        if open.len() > MAX_NESTING || (token.is_closer() && open.pop() != Some(shape(token))) {
            return None;
        }
    }
    Some(open.len())
}

/// Whether a bracket is open at the end, and more text could close it.
pub(super) fn ends_open(tokens: &[Token], text: &str) -> bool {
    left_open(tokens).is_some_and(|open| open > 0)
        && !tokens
            .iter()
            .any(|&token| has_swallowed_bracket(token, text))
}

fn has_swallowed_bracket(token: Token, text: &str) -> bool {
    token.kind == Kind::Invalid && hides_bracket(token.text(text))
}

/// The tokens with missing closers added and stray ones dropped; or none, if they nest too deeply.
pub(super) fn balance(tokens: Vec<Token>, text: &str, report: &mut Report) -> Vec<Token> {
    if left_open(&tokens) == Some(0) {
        return tokens;
    }
    let starts_part = |&position: &usize| {
        let token = tokens[position];
        let is_unindented = || text[..token.start as usize].ends_with('\n');
        token.opens_line && is_unindented() && starts_definition(&tokens, position)
    };
    let mut pairing = Pairing {
        text,
        report,
        output: Vec::new(),
        open: Vec::new(),
        part: Part::default(),
    };
    let mut start = 0;
    for end in (1..tokens.len()).filter(starts_part).chain([tokens.len()]) {
        if let Err(too_deep) = pairing.pair(&tokens[start..end]) {
            let span = pairing.report.span(too_deep.start, too_deep.end);
            let error = Diagnostic::error(
                span,
                format!("brackets are nested more than {MAX_NESTING} deep"),
            );
            pairing
                .report
                .insist(error.hint("move the inner part into a `let`, a `fn` or a `plan`"));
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
    /// Each open bracket, with the statement that opened it.
    open: Vec<(Token, Statement)>,
    part: Part,
}

/// A line, with those that continue it.
#[derive(Clone, Copy, Default)]
struct Statement {
    start: u32,
    indentation: usize,
}

#[derive(Default)]
struct Part {
    /// What remains to be repaired.
    excess: Excess,
    statement: Statement,
    /// Where the last flaw that swallowed a bracket starts. It has been reported, and explains a repair.
    swallower: Option<u32>,
    /// Whether such a flaw took an opener, which explains any later closer.
    lacks_opener: bool,
    /// Set when a repair was a guess. Nothing more is said about this part.
    is_in_doubt: bool,
}

impl Pairing<'_> {
    /// Fails with the bracket that is nested too deeply.
    fn pair(&mut self, tokens: &[Token]) -> Result<(), Token> {
        if left_open(tokens) == Some(0) {
            self.output.extend(tokens);
            return Ok(());
        }
        self.part = Part {
            excess: excess(tokens),
            ..Part::default()
        };
        for (position, &token) in tokens.iter().enumerate() {
            let indentation =
                (token.opens_line && token.kind != Kind::Newline).then(|| self.indentation(token));
            if let Some(indentation) = indentation {
                let previous = tokens[..position]
                    .iter()
                    .rfind(|token| token.kind != Kind::Newline);
                let is_continued = previous.is_some_and(|previous| previous.continues_line());
                let is_after_value =
                    !is_continued && previous.is_some_and(|previous| !previous.is_opener());
                self.close_outdented(token, indentation, is_after_value && token.starts_value());
                if !is_continued {
                    self.part.statement = Statement {
                        start: token.start,
                        indentation,
                    };
                }
            }
            if token.is_closer() {
                self.close(token, indentation);
                continue;
            }
            if token.is_opener() {
                if self.open.len() == MAX_NESTING {
                    return Err(token);
                }
                self.open.push((token, self.part.statement));
            } else if has_swallowed_bracket(token, self.text) {
                self.part.swallower = Some(token.start);
                self.part.lacks_opener |=
                    swallowed_brackets(token.text(self.text)).contains(&Ordering::Greater);
            }
            self.output.push(token);
        }
        while !self.open.is_empty() {
            self.close_unclosed(None);
            // Several that are open at the end have one cause: the text was cut short.
            self.part.is_in_doubt |= !self.open.is_empty();
        }
        if let ([first, .., last] | [first @ last], true) = (tokens, self.part.is_in_doubt) {
            self.report.mute(first.start..=last.start);
        }
        Ok(())
    }

    fn indentation(&self, first: Token) -> usize {
        let blanks = self.text[..first.start as usize]
            .bytes()
            .rev()
            .take_while(|byte| b" \t".contains(byte));
        blanks.map(|byte| if byte == b'\t' { 4 } else { 1 }).sum()
    }

    /// Closes the brackets that a line has left, going by its indentation, while closers are lacking. Two values
    /// in a row leave round and square ones whatever the count, since a stray closer may hide their lack.
    fn close_outdented(&mut self, first: Token, indentation: usize, is_second_value: bool) {
        while let Some(&(opener, statement)) = self.open.last() {
            let has_left = indentation < statement.indentation + usize::from(!first.is_closer());
            let is_lacking =
                self.part.excess[shape(opener)] > 0 || (is_second_value && !opener.is("{"));
            if !has_left || !is_lacking {
                break;
            }
            self.close_unclosed(Some(first));
        }
    }

    /// Takes a closer, with its indentation if it opens its line.
    fn close(&mut self, closer: Token, indentation: Option<usize>) {
        let own = shape(closer);
        let is_spare = self.part.excess[own] < 0;
        let barrier =
            |&(opener, _): &(Token, Statement)| [own, INTERPOLATION].contains(&shape(opener));
        let partner = self
            .open
            .iter()
            .rposition(barrier)
            .filter(|&depth| shape(self.open[depth].0) == own);
        match (self.open.last().copied(), partner) {
            (Some((opener, statement)), _) if shape(opener) == own => {
                if is_spare
                    && indentation.is_some_and(|indentation| indentation > statement.indentation)
                {
                    return self.drop_stray(closer);
                }
            }
            (Some((opener, statement)), _) if is_spare && self.part.excess[shape(opener)] > 0 => {
                return self.correct(opener, statement, closer);
            }
            (_, Some(depth)) if !is_spare => {
                while self.open.len() > depth + 1 {
                    self.close_unclosed(Some(closer));
                }
            }
            _ => return self.drop_stray(closer),
        }
        self.accept(closer);
    }

    /// Ends the innermost bracket, and returns to the statement that opened it.
    fn accept(&mut self, closer: Token) {
        self.output.push(closer);
        self.part.statement = self
            .open
            .pop()
            .map_or(self.part.statement, |(_, statement)| statement);
    }

    fn drop_stray(&mut self, closer: Token) {
        self.part.excess[shape(closer)] += 1;
        self.part.is_in_doubt |= self.part.lacks_opener;
        let (opening, closing) = spellings(closer);
        let span = self.report.span(closer.start, closer.end);
        self.repaired(closer, self.part.statement, closer.end, || {
            Diagnostic::error(span, format!("this `{closing}` closes nothing")).hint(format!(
                "delete it, or add the `{opening}` that is missing before it"
            ))
        });
    }

    /// Reads a closer of the wrong shape as the right one.
    fn correct(&mut self, opener: Token, statement: Statement, closer: Token) {
        self.part.excess[shape(opener)] -= 1;
        self.part.excess[shape(closer)] += 1;
        let ((opening, wanted), (_, found)) = (spellings(opener), spellings(closer));
        let [opened, closed] =
            [opener, closer].map(|token| self.report.span(token.start, token.end));
        self.part.is_in_doubt |= self.part.lacks_opener;
        self.repaired(closer, statement, closer.end, || {
            Diagnostic::error(closed, format!("`{found}` cannot close a `{opening}`"))
                .label(opened, "opened here")
                .hint(format!("write `{wanted}`"))
        });
        self.part.is_in_doubt |= opener.is("{");
        self.accept(Token {
            kind: closing_kind(opener),
            ..closer
        });
    }

    /// Closes the innermost bracket before `next`, or before the line break that leads to it.
    fn close_unclosed(&mut self, next: Option<Token>) {
        let Some(&(opener, statement)) = self.open.last() else {
            return;
        };
        self.part.excess[shape(opener)] -= 1;
        let line_break = self.output.pop_if(|last| last.kind == Kind::Newline);
        let end = self.output.last().map_or(0, |last| last.end);
        self.accept(Token {
            kind: closing_kind(opener),
            opens_line: false,
            start: end,
            end,
        });
        self.output.extend(line_break);

        let (opening, closing) = spellings(opener);
        let opened = self.report.span(opener.start, opener.end);
        let next = next.map(|next| self.report.span(next.start, next.end));
        let before = &self.text[..opener.start as usize];
        self.repaired(opener, statement, end, || {
            let line = before.matches('\n').count() + 1;
            let title = format!("the `{opening}` on line {line} is never closed");
            let mut error = Diagnostic::new(Severity::Error, title).label(opened, "opened here");
            error
                .labels
                .extend(next.map(|next| (next, format!("`{closing}` is missing before this"))));
            error.hint(format!("close it with `{closing}`"))
        });
    }

    /// Reports the repair of a bracket, and mutes its statement up to `end`. A brace shapes all the statements
    /// around it, so its repair puts the whole part in doubt.
    fn repaired(
        &mut self,
        bracket: Token,
        statement: Statement,
        end: u32,
        error: impl FnOnce() -> Diagnostic,
    ) {
        if self.part.is_in_doubt || self.report.is_full_at(bracket.start) {
            return;
        }
        match self
            .part
            .swallower
            .filter(|&start| start >= statement.start)
        {
            // A flaw can swallow the closer of a bracket before it. One after it was paired by a guess.
            Some(start) => self.part.is_in_doubt |= start < bracket.start,
            None => self.report.insist(error()),
        }
        self.report.mute(statement.start..=end);
        self.part.is_in_doubt |= matches!(bracket.spelling(), "{" | "}");
    }
}

fn spellings(bracket: Token) -> (&'static str, &'static str) {
    PAIRS.get(shape(bracket)).copied().unwrap_or(("{", "}"))
}

fn closing_kind(opener: Token) -> Kind {
    PAIRS
        .get(shape(opener))
        .map_or(Kind::InterpolationEnd, |(_, closer)| Kind::spelled(closer))
}
