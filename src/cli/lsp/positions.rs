//! Between our offsets in bytes, and the protocol's lines and UTF-16 code units.

use lsp_types::Position;
use rpl_lang::Span;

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
        let breaks = text
            .match_indices(['\n', '\r'])
            .filter(|&(at, _)| !text[at..].starts_with("\r\n"));
        Lines {
            text,
            starts: std::iter::once(0)
                .chain(breaks.map(|(at, _)| at + 1))
                .collect(),
        }
    }

    /// A position beyond its line's end is that end.
    pub fn offset(&self, position: Position) -> usize {
        let start = self
            .starts
            .get(position.line as usize)
            .copied()
            .unwrap_or(self.text.len());
        let mut units = position.character;
        let is_there = |character: char| {
            let left = units.checked_sub(character.len_utf16() as u32);
            units = left.unwrap_or(0);
            left.is_none() || matches!(character, '\n' | '\r')
        };
        self.text[start..]
            .find(is_there)
            .map_or(self.text.len(), |at| start + at)
    }

    pub fn range(&self, bytes: Range<usize>) -> lsp_types::Range {
        let position = |offset| {
            let offset = self.text.floor_char_boundary(offset);
            let line = self.starts.partition_point(|&start| start <= offset) - 1;
            let units = self.text[self.starts[line]..offset].encode_utf16().count();
            Position::new(line as u32, units as u32)
        };
        lsp_types::Range::new(position(bytes.start), position(bytes.end))
    }
}
