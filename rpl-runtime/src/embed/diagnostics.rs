//! The errors and warnings of a load.

use rpl_lang::{Diagnostic, Severity, Sources};
use rpl_machine::bytecode::Code;
use rpl_machine::value::{Fault, FaultInternals};
use std::fmt;
use std::sync::Arc;

/// The errors and warnings of a load. `Display` shows them all, without colour.
#[derive(Clone, Default)]
pub struct Diagnostics {
    pub(crate) sources: Arc<Sources>,
    pub(crate) list: Vec<Diagnostic>,
}

impl Diagnostics {
    pub(crate) fn message(title: String) -> Diagnostics {
        Diagnostics {
            sources: Arc::default(),
            list: vec![Diagnostic::new(Severity::Error, title)],
        }
    }

    /// For a fault in the code that gives the globals their values.
    pub(crate) fn of_declarations(fault: &Fault, declarations: &Code) -> Diagnostics {
        let diagnostic = Diagnostic {
            severity: Severity::Error,
            ..fault.diagnostic()
        };
        Diagnostics {
            sources: declarations.info.sources.clone(),
            list: vec![diagnostic],
        }
    }

    /// Whether there is nothing to say.
    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// Whether the program is rejected.
    pub fn has_errors(&self) -> bool {
        self.list
            .iter()
            .any(|diagnostic| diagnostic.severity != Severity::Warning)
    }

    /// All of them with their sources, for a person to read.
    pub fn report(&self, color: bool) -> String {
        self.reports(color).collect()
    }

    /// The same, one by one.
    pub fn reports(&self, color: bool) -> impl Iterator<Item = String> {
        self.list
            .iter()
            .map(move |diagnostic| diagnostic.render(&self.sources, color))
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
