//! The one type in which every mistake is reported, at load and at run time.

mod render;
mod warning;

pub use warning::Warning;

use crate::source::{Sources, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
    /// A failure that no handler caught.
    Failure,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    pub severity: Severity,
    /// Which warning it is, if it is one about a plan.
    pub warning: Option<Warning>,
    pub title: String,
    /// Places with a remark each, which may be empty. The first is where the mistake is.
    pub labels: Vec<(Span, String)>,
    /// What to write instead.
    pub hint: Option<String>,
    /// Lines shown below the source.
    pub notes: Vec<String>,
}

impl Diagnostic {
    pub fn new(severity: Severity, title: impl Into<String>) -> Self {
        Diagnostic {
            severity,
            warning: None,
            title: title.into(),
            labels: Vec::new(),
            hint: None,
            notes: Vec::new(),
        }
    }

    pub fn error(span: Span, title: impl Into<String>) -> Self {
        Diagnostic::new(Severity::Error, title).label(span, "")
    }

    pub fn warning(span: Span, title: impl Into<String>) -> Self {
        Diagnostic::new(Severity::Warning, title).label(span, "")
    }

    /// A warning that `# allow NAME` silences.
    pub fn named(warning: Warning, span: Span, title: impl Into<String>) -> Self {
        Diagnostic {
            warning: Some(warning),
            ..Diagnostic::warning(span, title)
        }
    }

    pub fn into_error(self) -> Self {
        Diagnostic {
            severity: Severity::Error,
            warning: None,
            ..self
        }
    }

    pub fn label(mut self, span: Span, remark: impl Into<String>) -> Self {
        self.labels.push((span, remark.into()));
        self
    }

    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.hint = Some(hint.into());
        self
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    /// The report for a terminal, ending in a newline.
    pub fn render(&self, sources: &Sources, color: bool) -> String {
        render::render(self, sources, color)
    }
}
