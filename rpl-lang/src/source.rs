//! Source texts, places in them, and the trait through which they arrive.

use std::sync::Arc;

/// The library module that every other module sees without a `use`.
pub const PRELUDE: &str = "std.prelude";

/// How much of a source text an excerpt shows.
const EXCERPT_CHARACTERS: usize = 48;

/// One module's text.
#[derive(Clone, Debug, PartialEq)]
pub struct Source {
    /// A file's path or a library module's dotted name. Equal names mean the same module.
    pub name: String,
    pub text: Arc<str>,
    /// Errors inside a library are shown at the user's call.
    pub library: bool,
}

/// Finds the modules that `use` names.
pub trait Loader {
    /// The library module with a dotted name such as `std.motion`.
    fn library(&self, name: &str) -> Option<Source>;

    /// The names of all library modules, for hints.
    fn libraries(&self) -> Vec<String>;

    /// The file at `path`, relative to `importer`, or the reason why it cannot be read.
    fn file(&self, importer: &Source, path: &str) -> Result<Source, String>;
}

/// A range of bytes in one of the [`Sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub source: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span {
            end: last.end.max(self.start),
            ..self
        }
    }
}

/// All the texts of one program. The first is the entry module.
#[derive(Clone, Debug, Default)]
pub struct Sources(Vec<(Source, Vec<u32>)>);

impl Sources {
    /// One file, as source 0.
    pub fn single(name: &str, text: &str) -> Sources {
        let mut sources = Sources::default();
        sources.add(Source {
            name: name.to_owned(),
            text: text.into(),
            library: false,
        });
        sources
    }

    /// Adds a text and gives the number by which spans name it.
    pub fn add(&mut self, source: Source) -> u32 {
        let later_lines = source.text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let line_starts = std::iter::once(0).chain(later_lines).collect();
        self.0.push((source, line_starts));
        self.0.len() as u32 - 1
    }

    pub fn get(&self, source: u32) -> Option<&Source> {
        self.0.get(source as usize).map(|(source, _)| source)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Source> {
        self.0.iter().map(|(source, _)| source)
    }

    /// The text that a span covers.
    pub fn text(&self, span: Span) -> &str {
        let range = span.start as usize..span.end as usize;
        self.get(span.source)
            .and_then(|source| source.text.get(range))
            .unwrap_or("")
    }

    /// The start of that text, up to its first block or line break.
    pub fn excerpt(&self, span: Span) -> String {
        let start: String = self
            .text(span)
            .chars()
            .take(EXCERPT_CHARACTERS + 1)
            .collect();
        let head = start
            .split(['\n', '\r'])
            .next()
            .and_then(|line| line.split(" {").next())
            .unwrap_or("");
        let shown: String = head.chars().take(EXCERPT_CHARACTERS).collect();
        if shown.len() < head.len() {
            shown + "…"
        } else {
            shown.trim_end().to_owned()
        }
    }

    /// The line and the column (in characters) where a span starts, both from 1.
    pub fn position(&self, span: Span) -> (usize, usize) {
        let Some((_, line_starts)) = self.0.get(span.source as usize) else {
            return (1, 1);
        };
        let line = line_starts.partition_point(|&start| start <= span.start);
        let before = Span {
            start: line_starts[line - 1],
            end: span.start,
            ..span
        };
        (
            line,
            self.text(before)
                .trim_start_matches('\u{feff}')
                .chars()
                .count()
                + 1,
        )
    }

    /// The first byte of the line on which a span starts.
    pub(crate) fn line_start(&self, span: Span) -> u32 {
        let Some((_, line_starts)) = self.0.get(span.source as usize) else {
            return 0;
        };
        line_starts[line_starts.partition_point(|&start| start <= span.start) - 1]
    }

    /// `file:line:column`.
    pub fn locate(&self, span: Span) -> String {
        let (line, column) = self.position(span);
        format!(
            "{}:{line}:{column}",
            self.get(span.source).map_or("", |source| &source.name)
        )
    }
}
