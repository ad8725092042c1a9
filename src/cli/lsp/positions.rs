//! Between our offsets in bytes, and the protocol's lines and UTF-16 code units.

use rpl_lang::Span;
use serde_json::{Value as Json, json};
use std::ops::Range;

pub struct Lines<'a> {
    text: &'a str,
    starts: Vec<usize>,
}

pub fn bytes(span: Span) -> Range<usize> {
    span.start as usize..span.end as usize
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Lines<'a> {
        let breaks = text.match_indices(['\n', '\r']).filter(|&(at, _)| !text[at..].starts_with("\r\n"));
        Lines { text, starts: std::iter::once(0).chain(breaks.map(|(at, _)| at + 1)).collect() }
    }

    /// A position beyond its line's end is that end.
    pub fn offset(&self, position: &Json) -> Option<usize> {
        let (line, mut units) = (position["line"].as_u64()?, position["character"].as_u64()?);
        let start = self.starts.get(usize::try_from(line).ok()?).copied().unwrap_or(self.text.len());
        let is_there = |character: char| {
            let left = units.checked_sub(character.len_utf16() as u64);
            units = left.unwrap_or(0);
            left.is_none() || matches!(character, '\n' | '\r')
        };
        Some(self.text[start..].find(is_there).map_or(self.text.len(), |at| start + at))
    }

    pub fn range(&self, bytes: Range<usize>) -> Json {
        let position = |offset| {
            let offset = self.text.floor_char_boundary(offset);
            let line = self.starts.partition_point(|&start| start <= offset) - 1;
            json!({"line": line, "character": self.text[self.starts[line]..offset].encode_utf16().count()})
        };
        json!({"start": position(bytes.start), "end": position(bytes.end)})
    }
}
