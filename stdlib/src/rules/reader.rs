//! The words of rules, facts and queries. All three go by lines, so that a large file can be read a piece at a time.

use super::prefixes::{Prefixes, XSD};
use super::term::Term;
use rpl_lang::{Diagnostic, Span};
use std::borrow::Cow;
use std::sync::Arc;

/// What cannot be part of a bare word. The last are what a word processor makes of quotes and minus signs.
const DELIMITERS: &str = "<>\"'=!,;()[]{}^@#?$&\\“”„‘’−–—\u{feff}";

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Variable<'a> {
    /// Without its `?`.
    pub name: &'a str,
    /// Each bare `?_` is a variable of its own, and has its place here.
    only_at: Option<Span>,
}

impl Variable<'_> {
    /// A bare `?_` at that place.
    pub fn anything(place: Span) -> Self {
        Variable {
            name: "_",
            only_at: Some(place),
        }
    }
}

#[derive(Clone, PartialEq)]
pub enum Item<'a> {
    Variable(Variable<'a>),
    Term(Term),
}

pub type Tuple<'a> = Vec<(Item<'a>, Span)>;

#[derive(Clone)]
pub struct Line<'a> {
    /// What is left of it, without blanks in front.
    rest: &'a str,
    end: Span,
}

/// The line that starts at `*at`, which moves on to the next.
pub fn next_line<'a>(text: &'a str, source: u32, at: &mut usize) -> Option<Line<'a>> {
    let rest = text.get(*at..).filter(|rest| !rest.is_empty())?;
    let line = rest.split(['\n', '\r']).next()?;
    let end = (*at + line.len()) as u32;
    *at += line.len() + 1 + usize::from(rest[line.len()..].starts_with("\r\n"));
    Some(Line {
        rest: line.trim_start_matches('\u{feff}').trim_start(),
        end: Span {
            source,
            start: end,
            end,
        },
    })
}

impl<'a> Line<'a> {
    pub fn is_blank(&self) -> bool {
        self.rest.is_empty()
    }

    /// Whether nothing but a comment is left.
    pub fn is_done(&self) -> bool {
        self.is_blank() || self.rest.starts_with('#')
    }

    pub fn starts_with(&self, start: &str) -> bool {
        self.rest.starts_with(start)
    }

    /// All that is left.
    pub fn span(&self) -> Span {
        self.ahead(self.rest.trim_end().len())
    }

    fn ahead(&self, length: usize) -> Span {
        let start = self.end.end - self.rest.len() as u32;
        Span {
            start,
            end: start + length as u32,
            ..self.end
        }
    }

    fn take(&mut self, length: usize) -> (&'a str, Span) {
        let (span, (taken, rest)) = (self.ahead(length), self.rest.split_at(length));
        self.rest = rest.trim_start();
        (taken, span)
    }

    pub fn eat(&mut self, sign: &str) -> bool {
        let is_there = self.starts_with(sign);
        if is_there {
            self.take(sign.len());
        }
        is_there
    }

    /// The word after `skipped` bytes, which may be empty. A full stop at its end is not part of it.
    pub fn word(&mut self, skipped: usize) -> (&'a str, Span) {
        let ends = |it: char| it.is_whitespace() || it.is_control() || DELIMITERS.contains(it);
        let word = self.rest[skipped..]
            .split(ends)
            .next()
            .unwrap_or_default()
            .trim_end_matches('.');
        (word, self.take(skipped + word.len()).1)
    }

    pub fn unexpected(&self, expected: &str) -> Diagnostic {
        let Some(found) = self.rest.chars().next().filter(|_| !self.is_done()) else {
            return Diagnostic::error(
                self.ahead(0),
                format!("expected {expected}, but the line ends"),
            );
        };
        let code = if found.is_ascii_graphic() {
            String::new()
        } else {
            format!(" (U+{:04X})", u32::from(found))
        };
        let title = format!(
            "expected {expected}, but this is `{}`{code}",
            found.escape_debug()
        );
        let error = Diagnostic::error(self.ahead(found.len_utf8()), title);
        match found {
            '“' | '”' | '„' | '‘' | '’' | '\'' => {
                error.hint("a text stands between plain `\"` marks")
            }
            '−' | '–' | '—' => error.hint("write a plain `-`"),
            ',' | ';' => error.hint("write each tuple in full, with only blanks between its terms"),
            _ => error,
        }
    }

    pub fn finish(&self) -> Result<(), Diagnostic> {
        if self.is_done() {
            Ok(())
        } else {
            Err(self.unexpected("the end of the line"))
        }
    }

    /// Reads `@prefix ex: <…> .`, if that is what this line is.
    pub fn prefix(&mut self, prefixes: &mut Prefixes) -> Result<bool, Diagnostic> {
        if !self.eat("@prefix") && !self.eat("PREFIX ") {
            return Ok(false);
        }
        let (word, span) = self.word(0);
        let short = word
            .strip_suffix(':')
            .filter(|short| !short.contains(':') && self.starts_with("<"));
        let short =
            short.ok_or_else(|| Diagnostic::error(span, "expected `@prefix name: <address>`"))?;
        if !prefixes.declare(short, &self.enclosed('>')?.0) {
            let error = Diagnostic::error(
                span,
                format!("`{word}` has been used before this declaration"),
            );
            return Err(
                error.hint("declare it in the first text that uses it, which may be the rules")
            );
        }
        self.eat(".");
        self.finish().map(|()| true)
    }

    /// HFC's `??(s p o)`, as variables. It is empty if that is not what comes next.
    pub fn projection(&mut self) -> Tuple<'a> {
        let mut variables = Vec::new();
        if self.eat("??(") {
            while !self.eat(")") {
                match self.word(0) {
                    ("", _) => return Vec::new(),
                    (name, span) => variables.push((
                        Item::Variable(Variable {
                            name,
                            only_at: None,
                        }),
                        span,
                    )),
                }
            }
        }
        variables
    }

    /// The terms up to a full stop or the end of the line.
    pub fn tuple(&mut self, prefixes: &mut Prefixes) -> Result<Tuple<'a>, Diagnostic> {
        let mut tuple = vec![self.item(prefixes)?];
        while !self.is_done() && (self.starts_with_fraction() || !self.eat(".")) {
            tuple.push(self.item(prefixes)?);
        }
        Ok(tuple)
    }

    fn starts_with_fraction(&self) -> bool {
        matches!(self.rest.as_bytes(), [b'.', b'0'..=b'9', ..])
    }

    pub fn item(&mut self, prefixes: &mut Prefixes) -> Result<(Item<'a>, Span), Diagnostic> {
        let (term, span) = match self.rest.chars().next() {
            Some('?') => {
                let (name, span) = self.word(1);
                let error = || Diagnostic::error(span, "expected a variable's name after `?`");
                let variable = Variable {
                    name,
                    only_at: (name == "_").then_some(span),
                };
                return if name.is_empty() {
                    Err(error())
                } else {
                    Ok((Item::Variable(variable), span))
                };
            }
            Some('"') => self.literal(prefixes)?,
            Some('<') => self
                .name(prefixes)
                .map(|(name, span)| (Term::Name(name), span))?,
            _ => match self.word(0) {
                ("", _) => return Err(self.unexpected("a term")),
                (word, span) => (
                    bare_literal(word).unwrap_or_else(|| Term::Name(prefixes.expand(word))),
                    span,
                ),
            },
        };
        Ok((Item::Term(term), span))
    }

    fn name(&mut self, prefixes: &mut Prefixes) -> Result<(Arc<str>, Span), Diagnostic> {
        if self.starts_with("<") {
            return self
                .enclosed('>')
                .map(|(name, span)| (prefixes.expand(&name), span));
        }
        match self.word(0) {
            ("", _) => Err(self.unexpected("a name")),
            (word, span) => Ok((prefixes.expand(word), span)),
        }
    }

    fn literal(&mut self, prefixes: &mut Prefixes) -> Result<(Term, Span), Diagnostic> {
        if self.starts_with("\"\"\"") {
            let error = Diagnostic::error(
                self.ahead(3),
                "only Turtle has texts between `\"\"\"` marks",
            );
            return Err(error.hint("write one `\"` on each side, and `\\n` for a line break"));
        }
        let (text, start) = self.enclosed('"')?;
        if self.eat("^^") {
            // RDF allows a literal that is not of its type, so N-Triples may hold one.
            let is_n_triples = self.starts_with("<http://");
            let (type_name, end) = self.name(prefixes)?;
            let unfit = || {
                format!(
                    "`{text}` is not of the type `{}`",
                    prefixes.shorten(&type_name)
                )
            };
            let as_written = || Term::Tagged(Arc::new((text.to_string(), type_name.to_string())));
            let term = Term::typed(&text, &type_name).or_else(|| is_n_triples.then(as_written));
            Ok((
                term.ok_or_else(|| Diagnostic::error(start, unfit()))?,
                start.to(end),
            ))
        } else if self.starts_with("@") {
            let (language, end) = self.word(1);
            Ok((
                Term::Tagged(Arc::new((
                    text.into(),
                    format!("@{}", language.to_lowercase()),
                ))),
                start.to(end),
            ))
        } else {
            Ok((Term::Text(text.into()), start))
        }
    }

    /// What stands between the opening mark that is next and `closer`, with its escapes read.
    fn enclosed(&mut self, closer: char) -> Result<(Cow<'a, str>, Span), Diagnostic> {
        let mut is_escaped = false;
        let mut ends = |it: char| {
            let ends = !is_escaped && (it == closer || closer == '>' && matches!(it, ' ' | '<'));
            is_escaped = !is_escaped && it == '\\';
            ends
        };
        let Some(length) = self.rest[1..]
            .find(&mut ends)
            .filter(|&at| self.rest[1 + at..].starts_with(closer))
        else {
            let error = Diagnostic::error(self.ahead(1), format!("this has no closing `{closer}`"));
            return Err(if closer == '>' {
                error.hint("a name holds no blank; write `%20` for one")
            } else {
                error
            });
        };
        let (whole, span) = self.take(length + 2);
        let error = || {
            Diagnostic::error(span, "this has an unknown escape")
                .hint("write `\\\\` for a backslash")
        };
        Ok((unescape(&whole[1..=length]).ok_or_else(error)?, span))
    }
}

fn bare_literal(word: &str) -> Option<Term> {
    let digits = word.trim_start_matches(['+', '-', '.']);
    if !digits.starts_with(|first: char| first.is_ascii_digit()) {
        return word.parse().ok().map(Term::Bool);
    }
    let whole = || Term::typed(word, &format!("{XSD}integer"));
    word.parse()
        .ok()
        .map(Term::Int)
        .or_else(whole)
        .or_else(|| Term::number(word.parse().ok()?))
}

fn unescape(text: &str) -> Option<Cow<'_, str>> {
    if !text.contains('\\') {
        return Some(text.into());
    }
    let (mut plain, mut rest) = (String::new(), text);
    while let Some((before, after)) = rest.split_once('\\') {
        plain.push_str(before);
        let letter = after.chars().next()?;
        let digits = [('u', 4), ('U', 8)]
            .into_iter()
            .find(|it| it.0 == letter)
            .map_or(0, |it| it.1);
        plain.push(match digits {
            0 => "\t\u{8}\n\r\u{c}\"'\\"
                .chars()
                .nth("tbnrf\"'\\".find(letter)?)?,
            _ => char::from_u32(u32::from_str_radix(after.get(1..=digits)?, 16).ok()?)?,
        });
        rest = &after[1 + digits..];
    }
    Some((plain + rest).into())
}
