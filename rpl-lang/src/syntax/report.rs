//! Collects the syntax errors of one source: the first few, in written order, and none that follows from another.

use crate::diagnostic::Diagnostic;
use crate::limits::MAX_SYNTAX_ERRORS;
use crate::source::Span;
use std::ops::RangeInclusive;

pub(super) struct Report {
    source: u32,
    /// By position. Holds one more than is shown, to tell that there are more.
    errors: Vec<(u32, Diagnostic)>,
    muted: Vec<RangeInclusive<u32>>,
}

impl Report {
    pub fn new(source: u32) -> Report {
        Report {
            source,
            errors: Vec::new(),
            muted: Vec::new(),
        }
    }

    pub fn span(&self, start: u32, end: u32) -> Span {
        Span {
            source: self.source,
            start,
            end,
        }
    }

    pub fn is_full_at(&self, position: u32) -> bool {
        self.errors
            .get(MAX_SYNTAX_ERRORS)
            .is_some_and(|(last, _)| *last <= position)
    }

    /// Whether an error at this byte would be shown. Ask first where building it for nothing would be slow.
    pub fn wants(&self, position: u32) -> bool {
        !self.is_full_at(position) && !self.muted.iter().any(|range| range.contains(&position))
    }

    /// Adds an error unless its place is muted.
    pub fn add(&mut self, error: Diagnostic) {
        if self.wants(position_of(&error)) {
            self.insist(error);
        }
    }

    /// Adds an error even in a muted place.
    pub fn insist(&mut self, error: Diagnostic) {
        let position = position_of(&error);
        let rank = self
            .errors
            .partition_point(|(earlier, _)| *earlier <= position);
        self.errors.insert(rank, (position, error));
        self.errors.truncate(MAX_SYNTAX_ERRORS + 1);
    }

    /// Says no more about some bytes, where an error has been reported and others would follow from it.
    pub fn mute(&mut self, range: RangeInclusive<u32>) {
        // No range is kept inside another, so there are about as many as errors.
        let covers = |outer: &RangeInclusive<u32>, inner: &RangeInclusive<u32>| {
            outer.contains(inner.start()) && outer.contains(inner.end())
        };
        if !self.is_full_at(*range.start()) && !self.muted.iter().any(|muted| covers(muted, &range))
        {
            self.muted.retain(|muted| !covers(&range, muted));
            self.muted.push(range);
        }
    }

    pub fn finish(self) -> Vec<Diagnostic> {
        let mut errors: Vec<Diagnostic> = self.errors.into_iter().map(|(_, error)| error).collect();
        if let Some(extra) = errors.get_mut(MAX_SYNTAX_ERRORS) {
            let title =
                format!("more than {MAX_SYNTAX_ERRORS} syntax errors: the rest are not shown");
            let start = position_of(extra);
            *extra = Diagnostic::error(
                Span {
                    source: self.source,
                    start,
                    end: start,
                },
                title,
            );
        }
        errors
    }
}

fn position_of(error: &Diagnostic) -> u32 {
    error.labels.first().map_or(0, |(span, _)| span.start)
}
