//! The names of warnings, and the `# allow NAME` comments that silence them.

use super::Diagnostic;
use crate::source::{Sources, Span};

/// A kind of warning about a plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Warning {
    HiddenConstant,
    IncompleteMatch,
    ParallelWrites,
    TaskWithoutRoutine,
    UnboundAction,
    UnboundFunction,
    UnmarkedMotor,
    UnqueuedMachine,
    UnreachableArm,
    UnreachableCode,
    UnreachableHandler,
    UnreachableState,
    UnusedResult,
}

impl Warning {
    pub const ALL: [Warning; 13] = [
        Warning::HiddenConstant,
        Warning::IncompleteMatch,
        Warning::ParallelWrites,
        Warning::TaskWithoutRoutine,
        Warning::UnboundAction,
        Warning::UnboundFunction,
        Warning::UnmarkedMotor,
        Warning::UnqueuedMachine,
        Warning::UnreachableArm,
        Warning::UnreachableCode,
        Warning::UnreachableHandler,
        Warning::UnreachableState,
        Warning::UnusedResult,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Warning::HiddenConstant => "hidden-constant",
            Warning::IncompleteMatch => "incomplete-match",
            Warning::ParallelWrites => "parallel-writes",
            Warning::TaskWithoutRoutine => "task-without-routine",
            Warning::UnboundAction => "unbound-action",
            Warning::UnboundFunction => "unbound-function",
            Warning::UnmarkedMotor => "unmarked-motor",
            Warning::UnqueuedMachine => "unqueued-machine",
            Warning::UnreachableArm => "unreachable-arm",
            Warning::UnreachableCode => "unreachable-code",
            Warning::UnreachableHandler => "unreachable-handler",
            Warning::UnreachableState => "unreachable-state",
            Warning::UnusedResult => "unused-result",
        }
    }

    /// Whether a comment above the place allows it.
    pub(crate) fn is_allowed_at(self, place: Span, sources: &Sources) -> bool {
        allowed_above(place, sources)
            .into_iter()
            .any(|name| sources.text(name) == self.name())
    }
}

impl Diagnostic {
    /// None if it is a warning that a comment above its place allows. A misspelt name there gets a label.
    pub fn unless_allowed(self, sources: &Sources) -> Option<Diagnostic> {
        let Some((warning, place)) = self.silenceable(sources) else {
            return Some(self);
        };
        if warning.is_allowed_at(place, sources) {
            return None;
        }
        let is_slip = |&name: &Span| {
            crate::nearest(sources.text(name), Warning::ALL.map(Warning::name))
                == Some(warning.name())
        };
        Some(
            match allowed_above(place, sources).into_iter().find(is_slip) {
                Some(slip) => self.label(slip, format!("did you mean `{}`?", warning.name())),
                None => self,
            },
        )
    }

    /// The line of a message that gives a warning's name, and says how to silence it.
    pub fn how_to_silence(&self, sources: &Sources) -> Option<String> {
        let name = self.warning?.name();
        Some(match self.silenceable(sources) {
            Some(_) => format!("to silence this, write `# allow {name}` on the line above"),
            None => format!("this is the warning `{name}`"),
        })
    }

    /// Its kind and its place, if it is a named warning about a text that the user can edit.
    fn silenceable(&self, sources: &Sources) -> Option<(Warning, Span)> {
        let &(place, _) = self.labels.first()?;
        self.warning
            .filter(|_| sources.get(place.source).is_some_and(|it| !it.library))
            .zip(Some(place))
    }
}

/// The names in the `# allow` lines among the comment lines directly above a place.
///
/// Quoted text ends on its line, so a line that starts with `#` is always a comment.
fn allowed_above(place: Span, sources: &Sources) -> Vec<Span> {
    let line_start = sources.line_start(place);
    let (mut names, mut end) = (Vec::new(), line_start);
    for line in sources
        .text(Span {
            start: 0,
            end,
            ..place
        })
        .split_inclusive('\n')
        .rev()
    {
        let Some(comment) = line
            .trim_start_matches(['\u{feff}', ' ', '\t'])
            .strip_prefix('#')
        else {
            break;
        };
        if let Some(list) = comment.trim_start().strip_prefix("allow ") {
            names.extend(listed(
                list,
                Span {
                    start: end - list.len() as u32,
                    end,
                    ..place
                },
            ));
        }
        end -= line.len() as u32;
    }
    names
}

/// The names in `a, b`, which is the text of `span`. They end where something else follows, such as a reason.
fn listed(list: &str, span: Span) -> Vec<Span> {
    let (mut names, mut rest) = (Vec::new(), Some(list));
    while let Some(text) = rest.map(str::trim_start) {
        let after = text
            .trim_start_matches(|letter: char| letter.is_alphanumeric() || "-_".contains(letter));
        names.push(Span {
            start: span.end - text.len() as u32,
            end: span.end - after.len() as u32,
            ..span
        });
        rest = after.trim_start().strip_prefix(',');
    }
    names
}
