//! Removes comments and expands macros.
//!
//! Macros work on text, also inside quotes and names, but they only ever copy pieces of the source. So an
//! expansion is a list of source ranges, from which any place in the expanded text leads back to the file.

use super::{span, suggest, too_long};
use crate::logic::limits::{Budget, MAX_MACRO_STEPS, MAX_NAME_BYTES, MAX_NESTING, MAX_TEXT_BYTES};
use crate::records::size::heap_size;
use indexmap::{IndexMap, IndexSet};
use rpl_lang::{Diagnostic, Span};

/// Where the pieces of an expanded text came from.
#[derive(Default)]
pub struct Expansion(Vec<Piece>);

heap_size!(Expansion { 0 });

struct Piece {
    /// Where it starts in the expanded text.
    at: u32,
    source: Span,
    /// The outermost call that wrote it.
    call: Option<Span>,
}

heap_size!(Piece {});

enum Part<'a> {
    Text(Span),
    Parameter(usize),
    Call {
        name: &'a str,
        span: Span,
        arguments: Vec<Vec<Part<'a>>>,
    },
}

struct Macro<'a> {
    span: Span,
    parameters: usize,
    body: Vec<Part<'a>>,
}

pub fn expand(source: &str) -> Result<(String, Expansion), Diagnostic> {
    let mut reader = Reader {
        source,
        at: 0,
        quoted: false,
        macros: IndexMap::new(),
    };
    let parts = reader.parts(&IndexSet::new(), 0)?;
    if reader.at < source.len() {
        return Err(Diagnostic::error(
            span(reader.at, reader.at + 2),
            "this belongs to no macro or call",
        ));
    }
    let mut expander = Expander {
        macros: &reader.macros,
        steps: Budget::new(
            MAX_MACRO_STEPS,
            "the macros take more than {} steps to expand",
        ),
        bytes: Budget::new(MAX_TEXT_BYTES, "the macros expand to more than {} bytes"),
        outermost: Span::default(),
    };
    let (mut text, mut pieces, mut written) = (String::new(), Vec::new(), Vec::new());
    for part in &parts {
        let (place, call) = match *part {
            Part::Text(place) => (place, None),
            Part::Call { span, .. } => (span, Some(span)),
            Part::Parameter(_) => continue,
        };
        expander.outermost = place;
        expander.expand(std::slice::from_ref(part), &[], 0, &mut written)?;
        for piece in written.drain(..) {
            pieces.push(Piece {
                at: text.len() as u32,
                source: piece,
                call,
            });
            text.push_str(&source[piece.start as usize..piece.end as usize]);
        }
    }
    Ok((text, Expansion(pieces)))
}

impl Expansion {
    /// The place in the file of a span of the expanded text, and the call that wrote it.
    pub fn origin(&self, place: Span) -> (Span, Option<Span>) {
        let piece_at = |at| self.0[..self.0.partition_point(|piece| piece.at <= at)].last();
        let last_byte = place.end.saturating_sub(1);
        let (Some(first), Some(last)) = (piece_at(place.start.min(last_byte)), piece_at(last_byte))
        else {
            return (place, None);
        };
        let start = first.source.start + (place.start - first.at);
        let end = last.source.start + (place.end - last.at);
        (
            Span {
                start,
                end: if end < start { first.source.end } else { end },
                ..place
            },
            first.call,
        )
    }

    /// Moves a diagnostic from the expanded text to the file.
    pub fn relocate(&self, mut diagnostic: Diagnostic) -> Diagnostic {
        let mut calls = IndexSet::new();
        for (place, _) in &mut diagnostic.labels {
            let (origin, call) = self.origin(*place);
            *place = origin;
            calls.extend(call.filter(|call| !(call.start..call.end).contains(&origin.start)));
        }
        calls.into_iter().fold(diagnostic, |diagnostic, call| {
            diagnostic.label(call, "in this call")
        })
    }
}

struct Reader<'a> {
    source: &'a str,
    at: usize,
    /// Inside quotes, `%` starts no comment.
    quoted: bool,
    macros: IndexMap<&'a str, Macro<'a>>,
}

impl<'a> Reader<'a> {
    fn eat(&mut self, sign: &str) -> bool {
        let found = self.source[self.at..].starts_with(sign);
        self.at += if found { sign.len() } else { 0 };
        found
    }

    fn take_while(&mut self, belongs: impl Fn(char) -> bool) -> &'a str {
        let rest = &self.source[self.at..];
        let taken = &rest[..rest.find(|it| !belongs(it)).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    fn name(&mut self) -> Result<&'a str, Diagnostic> {
        match self.take_while(|it| it.is_alphanumeric() || it == '_') {
            "" => Err(Diagnostic::error(
                span(self.at, self.at),
                "expected the name of a macro or parameter",
            )),
            name if name.len() > MAX_NAME_BYTES => {
                Err(too_long(span(self.at - name.len(), self.at)))
            }
            name => Ok(name),
        }
    }

    fn close(&mut self, sign: &str, opened: Span) -> Result<(), Diagnostic> {
        if self.eat(sign) {
            return Ok(());
        }
        Err(Diagnostic::error(opened, "this is not closed").hint(format!("add `{sign}`")))
    }

    /// Reads up to the end, or to the `$,`, `$)` or `$}` that is the caller's.
    fn parts(
        &mut self,
        parameters: &IndexSet<&str>,
        depth: usize,
    ) -> Result<Vec<Part<'a>>, Diagnostic> {
        let mut parts = Vec::new();
        loop {
            let start = self.at;
            self.skip_text();
            parts.extend((start < self.at).then(|| Part::Text(span(start, self.at))));
            let start = self.at;
            if self.eat("%") {
                self.take_while(|it| it != '\n' && it != '\r');
            } else if self.eat("$#") {
                self.take_while(|it| it != '\n' && it != '\r');
                self.eat("\r");
                self.eat("\n");
            } else if self.eat("$=") {
                self.define(start, depth)?;
            } else if self.eat("$+") {
                parts.push(self.call(start, parameters, depth)?);
            } else {
                return Ok(parts);
            }
        }
    }

    fn skip_text(&mut self) {
        loop {
            match self.source.as_bytes()[self.at..] {
                [] | [b'$', b'#' | b'=' | b'+' | b',' | b')' | b'}', ..] => return,
                [b'%', ..] if !self.quoted => return,
                [b'"', ..] => self.quoted = !self.quoted,
                [b'\n' | b'\r', ..] => self.quoted = false,
                _ => {}
            }
            self.at += 1;
        }
    }

    fn define(&mut self, start: usize, depth: usize) -> Result<(), Diagnostic> {
        let name = self.name()?;
        let place = span(start, self.at);
        if depth > 0 {
            return Err(Diagnostic::error(
                place,
                "a macro cannot be defined inside a macro or a call",
            ));
        }
        let mut parameters = IndexSet::new();
        if self.eat("$(") && !self.eat("$)") {
            while parameters.is_empty() || self.eat("$,") {
                self.take_while(char::is_whitespace);
                let (start, parameter) = (self.at, self.name()?);
                if !parameters.insert(parameter) {
                    let title = format!("there are two parameters called `{parameter}`");
                    return Err(Diagnostic::error(span(start, self.at), title));
                }
                self.take_while(char::is_whitespace);
            }
            self.close("$)", place)?;
        }
        self.take_while(char::is_whitespace);
        if !self.eat("${") {
            let error = Diagnostic::error(place, format!("the macro `{name}` has no body"));
            return Err(error.hint("a macro reads `$=name$(a$,b$)${ … $}`"));
        }
        let body = self.parts(&parameters, 1)?;
        self.close("$}", place)?;
        match self.macros.insert(
            name,
            Macro {
                span: place,
                parameters: parameters.len(),
                body,
            },
        ) {
            None => Ok(()),
            Some(earlier) => Err(Diagnostic::error(
                place,
                format!("the macro `{name}` is defined twice"),
            )
            .label(earlier.span, "first here")),
        }
    }

    fn call(
        &mut self,
        start: usize,
        parameters: &IndexSet<&str>,
        depth: usize,
    ) -> Result<Part<'a>, Diagnostic> {
        let name = self.name()?;
        let (head, mut arguments) = (span(start, self.at), Vec::new());
        if !self.eat("$(") {
            // In `$+x_$+y` the first parameter is `x`.
            let stem = name.split('_').next().unwrap_or(name);
            if let Some((position, found)) = parameters.get_full(name).or(parameters.get_full(stem))
            {
                self.at -= name.len() - found.len();
                return Ok(Part::Parameter(position));
            }
        } else if !self.eat("$)") {
            if depth >= MAX_NESTING {
                return Err(too_deep(head));
            }
            while arguments.is_empty() || self.eat("$,") {
                arguments.push(self.parts(parameters, depth + 1)?);
            }
            self.close("$)", head)?;
        }
        Ok(Part::Call {
            name,
            span: span(start, self.at),
            arguments,
        })
    }
}

fn too_deep(call: Span) -> Diagnostic {
    Diagnostic::error(
        call,
        format!("macro calls nest more than {MAX_NESTING} deep"),
    )
    .hint("a macro must not call itself, directly or through another")
}

struct Expander<'a> {
    macros: &'a IndexMap<&'a str, Macro<'a>>,
    steps: Budget,
    bytes: Budget,
    /// What is blamed when a budget runs out.
    outermost: Span,
}

impl Expander<'_> {
    fn spend(&mut self, steps: usize, bytes: usize) -> Result<(), Diagnostic> {
        let spent = self
            .steps
            .spend(steps)
            .and_then(|()| self.bytes.spend(bytes));
        spent.map_err(|excess| Diagnostic::error(self.outermost, excess))
    }

    fn expand(
        &mut self,
        parts: &[Part],
        given: &[Vec<Span>],
        depth: usize,
        written: &mut Vec<Span>,
    ) -> Result<(), Diagnostic> {
        for part in parts {
            let pieces = match part {
                Part::Text(piece) => std::slice::from_ref(piece),
                Part::Parameter(position) => &given[*position],
                Part::Call {
                    name,
                    span,
                    arguments,
                } => {
                    self.call(name, *span, arguments, given, depth, written)?;
                    continue;
                }
            };
            let bytes = pieces
                .iter()
                .map(|piece| (piece.end - piece.start) as usize)
                .sum();
            self.spend(if depth > 0 { pieces.len().max(1) } else { 0 }, bytes)?;
            written.extend(pieces);
        }
        Ok(())
    }

    fn call(
        &mut self,
        name: &str,
        place: Span,
        arguments: &[Vec<Part>],
        given: &[Vec<Span>],
        depth: usize,
        written: &mut Vec<Span>,
    ) -> Result<(), Diagnostic> {
        let Some(called) = self.macros.get(name) else {
            let hint = suggest(
                name,
                self.macros.keys().copied(),
                "define it as `$=name$(a$,b$)${ … $}`",
            );
            return Err(
                Diagnostic::error(place, format!("unknown macro or parameter `{name}`")).hint(hint),
            );
        };
        if called.parameters != arguments.len() {
            let (wanted, count) = (called.parameters, arguments.len());
            let plural = if wanted == 1 { "" } else { "s" };
            let title = format!("`{name}` takes {wanted} argument{plural}, but is given {count}");
            let error = Diagnostic::error(place, title).label(called.span, "defined here");
            return Err(error.hint("`$,` separates arguments"));
        }
        if depth >= MAX_NESTING {
            return Err(too_deep(place));
        }
        self.spend(1 + arguments.len(), 0)?;
        let mut values = vec![Vec::new(); arguments.len()];
        for (argument, value) in arguments.iter().zip(&mut values) {
            self.expand(argument, given, depth + 1, value)?;
        }
        self.expand(&called.body, &values, depth + 1, written)
    }
}
