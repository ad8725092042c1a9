//! What a load has to say.

use rpl_lang::{Diagnostic, Severity, Sources};
use std::fmt;
use std::sync::Arc;

/// The errors and warnings of a load. `Display` shows them all, without colour.
#[derive(Clone, Default)]
pub struct Diagnostics {
    pub(super) sources: Arc<Sources>,
    pub(super) list: Vec<Diagnostic>,
}

impl Diagnostics {
    pub(super) fn message(title: String) -> Diagnostics {
        Diagnostics { sources: Arc::default(), list: vec![Diagnostic::new(Severity::Error, title)] }
    }

    /// Whether there is nothing to say.
    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// Whether the program is rejected.
    pub fn has_errors(&self) -> bool {
        self.list.iter().any(|diagnostic| diagnostic.severity != Severity::Warning)
    }

    /// Each with its source, for a person to read.
    pub fn report(&self, color: bool) -> String {
        self.list.iter().map(|diagnostic| diagnostic.render(&self.sources, color)).collect()
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.report(false))
    }
}

/// The same as `Display`, so that `main` can return it.
impl fmt::Debug for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "\n{self}")
    }
}

impl std::error::Error for Diagnostics {}
