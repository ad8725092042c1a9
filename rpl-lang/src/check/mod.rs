//! The checker: from source texts to a checked program, or to the reasons why there is none.
//!
//! It works in passes, and none of them recurses from one definition into another:
//!
//! 1. [`modules`] reads and parses the entry module and all that it uses.
//! 2. [`definitions`] numbers what they define, and settles imports, signatures and inheritance.
//! 3. [`lower`] resolves the names in each body, which gives a [`draft`] of the program.
//! 4. [`typing`] visits the draft's definitions, each after those that it uses, and leaves an `Ensure`
//!    exactly where a type is not certain.
//! 5. [`rules`] checks the rest: what may stand where, purity, cycles, and what branches share.
//!
//! From the third pass on the definitions are only read, so any further body can be checked against them.

mod definitions;
mod draft;
mod graph;
mod lower;
mod modules;
mod prompt;
mod report;
mod rules;
mod signature;
mod survey;
mod ty;
mod typing;

use crate::diagnostic::Diagnostic;
use crate::program::Program;
use crate::program::descend;
use crate::source::{Loader, Source, Sources};
use definitions::Definitions;
use modules::Modules;
pub use prompt::{PROMPT, Prompt};
use report::Report;
use std::sync::Arc;
use survey::Surveyor;
pub use survey::{Survey, survey};

/// What a run chooses where a program offers several.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub agent: Option<String>,
    pub environment: Option<String>,
    /// What has been typed at the REPL.
    pub prompt: Prompt,
}

#[derive(Debug)]
pub struct Checked {
    pub sources: Arc<Sources>,
    /// Errors and warnings, in source order.
    pub diagnostics: Vec<Diagnostic>,
    /// None if there is any error.
    pub program: Option<Program>,
}

/// Checks the program that starts at `entry`.
pub fn check(entry: Source, loader: &dyn Loader, options: &Options) -> Checked {
    let mut report = Report::default();
    let modules = Modules::load(entry, &options.prompt, loader, &mut report);
    // Whatever else is wrong with a program that cannot be read whole may follow from the missing part.
    let program = if report.has_errors() {
        None
    } else {
        check_modules(&modules, options, &mut report)
    };
    Checked {
        diagnostics: report.finish(&modules.sources),
        sources: modules.sources,
        program,
    }
}

fn check_modules(modules: &Modules, options: &Options, report: &mut Report) -> Option<Program> {
    let definitions = Definitions::collect(modules, options, Surveyor::default(), report);
    let mut draft = lower::lower(&definitions, report);
    let is_resolved = !report.has_errors();
    typing::check(&definitions, &mut draft, report);
    let discarded = rules::check_each_body(&definitions, &mut draft, report);
    if !is_resolved {
        return None;
    }
    let start_order = rules::check_whole_program(&definitions, &mut draft, discarded, report);
    (!report.has_errors()).then(|| Program {
        sources: modules.sources.clone(),
        functions: draft.functions,
        globals: draft.globals,
        start_order,
        main: definitions.main,
        agent: definitions.agent(),
        environment: definitions.environment(),
        tests: definitions.tests,
        failures: definitions.failures,
    })
}
