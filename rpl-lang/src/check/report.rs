//! Collects diagnostics, and words those that every pass needs.

use crate::diagnostic::{Diagnostic, Severity};
use crate::limits::MAX_DIAGNOSTICS;
use crate::source::{Sources, Span};
use crate::syntax::tree::Name;
use std::collections::HashMap;

/// How many errors are kept, to choose the first in source order from. It bounds the memory.
const MAX_KEPT: usize = 100 * MAX_DIAGNOSTICS;

/// After this many errors no name is suggested, since each search reads every name in scope.
const MAX_SUGGESTIONS: usize = 2 * MAX_DIAGNOSTICS;

/// No name is suggested for a longer one, since comparing two names takes the product of their lengths.
const MAX_SUGGESTED_BYTES: usize = 100;

/// How many names of a cycle, a chain or a choice one message shows.
pub const MAX_NAMES_SHOWN: usize = 8;

/// A task or routine that is being checked with what it inherits.
#[derive(Clone, Debug)]
pub struct Heir {
    pub name: String,
    /// The text that it does not inherit.
    pub own: Span,
}

#[derive(Default)]
pub struct Report {
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
    /// Named in a note to each diagnostic about inherited text.
    pub heir: Option<Heir>,
}

impl Report {
    pub fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    pub fn add(&mut self, mut diagnostic: Diagnostic) {
        if let (Some(Heir { name, own }), Some(at)) = (&self.heir, place(&diagnostic))
            && !(at.source == own.source && (own.start..own.end).contains(&at.start))
        {
            diagnostic = diagnostic.note(format!("as inherited by `{name}`"));
        }
        let kept = if diagnostic.severity == Severity::Warning {
            &mut self.warnings
        } else {
            &mut self.errors
        };
        if kept.len() < MAX_KEPT {
            kept.push(diagnostic);
        }
    }

    pub fn error(&mut self, span: Span, title: impl Into<String>, hint: impl Into<String>) {
        self.add(Diagnostic::error(span, title).hint(hint));
    }

    pub fn error_with(&mut self, span: Span, title: impl Into<String>, hint: Option<String>) {
        self.add(Diagnostic {
            hint,
            ..Diagnostic::error(span, title)
        });
    }

    pub fn duplicate(&mut self, noun: &str, name: &str, span: Span, first: Span) {
        let title = format!("duplicate {noun} `{name}`");
        self.add(
            Diagnostic::error(span, title)
                .label(first, "the first one")
                .hint("rename or remove one of them"),
        );
    }

    /// Rejects each name that has come before.
    pub fn distinct<'a>(&mut self, noun: &str, names: impl IntoIterator<Item = &'a Name>) {
        let mut seen = HashMap::new();
        for name in names {
            let first = *seen.entry(&name.text).or_insert(name.span);
            if first != name.span {
                self.duplicate(noun, &name.text, name.span, first);
            }
        }
    }

    /// Rejects a cycle, given by its members in order.
    pub fn cycle(&mut self, span: Span, among: &str, members: &[&str], hint: &str) {
        let first = members.first().unwrap_or(&"");
        self.error(
            span,
            format!("a cycle {among}: {} -> `{first}`", joined(members, " -> ")),
            hint,
        );
    }

    /// A hint at the known name that `name` is most likely a slip for.
    pub fn suggest<'a>(
        &self,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Option<String> {
        self.nearest(name, known)
            .map(|nearest| format!("did you mean `{nearest}`?"))
    }

    /// The same hint, or else one that lists what there is.
    pub fn suggest_or_list(&self, name: &str, plural: &str, known: &[&str]) -> Option<String> {
        let list =
            || (!known.is_empty()).then(|| format!("the {plural} are {}", joined(known, ", ")));
        self.suggest(name, known.iter().copied()).or_else(list)
    }

    fn nearest<'a>(&self, name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
        self.wants_suggestion(name)
            .then(|| crate::nearest(name, known))?
    }

    /// A hint that `a-b` was meant as `a - b`, if `starts` accepts the first part and `is_known` each later
    /// one.
    pub fn suggest_subtraction(
        &self,
        name: &str,
        starts: impl Fn(&str) -> bool,
        is_known: impl Fn(&str) -> bool,
    ) -> Option<String> {
        if !self.wants_suggestion(name) {
            return None;
        }
        // For each place where a part can start, one way to write all that comes before it.
        let mut ways: Vec<(usize, String)> = Vec::new();
        for end in name
            .match_indices('-')
            .map(|(at, _)| at)
            .chain([name.len()])
        {
            let continued = ways.iter().find(|&&(start, _)| is_known(&name[start..end]));
            let continued =
                continued.map(|(start, before)| format!("{before} - {}", &name[*start..end]));
            if end == name.len() {
                return continued.map(|way| format!("to subtract, put spaces around `-`: `{way}`"));
            }
            let way = if starts(&name[..end]) {
                Some(name[..end].to_string())
            } else {
                continued
            };
            ways.extend(way.map(|way| (end + 1, way)));
        }
        None
    }

    pub fn wants_suggestion(&self, name: &str) -> bool {
        self.errors.len() <= MAX_SUGGESTIONS && name.len() <= MAX_SUGGESTED_BYTES
    }

    /// What is to be shown, in source order: at most one error and one warning for a place.
    pub fn finish(mut self, sources: &Sources) -> Vec<Diagnostic> {
        let in_library = |span: Span| {
            sources
                .get(span.source)
                .is_some_and(|source| source.library)
        };
        self.warnings
            .retain(|warning| !place(warning).is_some_and(in_library));
        let warnings = self
            .warnings
            .into_iter()
            .filter_map(|warning| warning.unless_allowed(sources))
            .collect();
        let mut shown = Vec::new();
        for (mut kept, plural) in [(self.errors, "errors"), (warnings, "warnings")] {
            // A mistake in inherited text is shown as that of its author, if it is one there too.
            kept.sort_by_key(|diagnostic| (place(diagnostic), diagnostic.notes.len()));
            kept.dedup_by(|later, first| place(first).is_some() && place(later) == place(first));
            if kept.len() > MAX_DIAGNOSTICS {
                kept.truncate(MAX_DIAGNOSTICS);
                let last = kept
                    .pop()
                    .map(|last| last.note(format!("further {plural} are not shown")));
                kept.extend(last);
            }
            shown.append(&mut kept);
        }
        shown.sort_by_key(place);
        shown
    }
}

fn place(diagnostic: &Diagnostic) -> Option<Span> {
    diagnostic.labels.first().map(|&(span, _)| span)
}

/// The names in backticks, cut short if there are many.
pub fn joined(names: &[&str], separator: &str) -> String {
    let shown = names
        .iter()
        .take(MAX_NAMES_SHOWN)
        .map(|name| format!("`{name}`"));
    let more =
        (names.len() > MAX_NAMES_SHOWN).then(|| format!("{} more", names.len() - MAX_NAMES_SHOWN));
    shown.chain(more).collect::<Vec<_>>().join(separator)
}

/// The text of a span for quoting in a hint, or an ellipsis if it is too long for that.
pub fn quote(sources: &Sources, span: Span) -> &str {
    const MAX_QUOTED_BYTES: usize = 40;
    Some(sources.text(span))
        .filter(|text| text.len() <= MAX_QUOTED_BYTES && !text.contains('\n'))
        .unwrap_or("…")
}
