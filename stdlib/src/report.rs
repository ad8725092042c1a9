//! What is wrong with a text in one of the library's notations.

use rpl_lang::{Diagnostic, Sources};
use rpl_runtime::Fault;
use std::fmt;
use std::sync::Arc;

/// Errors or warnings, with the text that they point into. `Display` shows them without colour.
#[derive(Clone)]
pub struct Report {
    pub(crate) sources: Arc<Sources>,
    pub(crate) diagnostics: Vec<Diagnostic>,
}

impl Report {
    /// One diagnostic whose spans are in source 0.
    pub(crate) fn single(name: &str, text: &str, diagnostic: Diagnostic) -> Report {
        Report {
            sources: Arc::new(Sources::single(name, text)),
            diagnostics: vec![diagnostic],
        }
    }

    pub fn render(&self, color: bool) -> String {
        self.diagnostics
            .iter()
            .map(|diagnostic| diagnostic.render(&self.sources, color))
            .collect()
    }
}

/// The fault's own report starts with `error:`.
impl From<Report> for Fault {
    fn from(report: Report) -> Fault {
        let text = report.to_string();
        Fault::error(text.strip_prefix("error: ").unwrap_or(&text).trim_end())
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "\n{self}")
    }
}
