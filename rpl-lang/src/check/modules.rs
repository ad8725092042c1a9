//! Reads the entry module, the prelude, and every module that one of them uses.

use super::prompt::{self, Prompt};
use super::report::Report;
use crate::limits::MAX_MODULES;
use crate::source::{Loader, PRELUDE, Source, Sources, Span};
use crate::syntax::{self, tree};
use std::collections::HashMap;
use std::sync::Arc;

/// The number of the entry module. A module has the number of its source.
pub const ENTRY: usize = 0;

pub struct Modules {
    pub sources: Arc<Sources>,
    pub trees: Vec<tree::Module>,
    pub prelude: Option<usize>,
    /// The names of all library modules, used or not.
    pub libraries: Vec<String>,
    /// The module that each `use` names, by the span of that name.
    pub used: HashMap<Span, usize>,
    /// How many sources after the entry module are inputs to the REPL.
    inputs: usize,
}

/// The sources that have been found, in the order in which they are parsed.
#[derive(Default)]
struct Found {
    sources: Sources,
    numbers: HashMap<String, usize>,
    /// Inputs to the REPL, which do not count as modules.
    inputs: usize,
}

impl Modules {
    pub fn load(
        entry: Source,
        prompt: &Prompt,
        loader: &dyn Loader,
        report: &mut Report,
    ) -> Modules {
        let inputs = prompt.sources().len();
        let mut found = Found {
            inputs,
            ..Found::default()
        };
        found.add(entry);
        prompt
            .sources()
            .for_each(|input| _ = found.add(input.clone()));
        let prelude = loader.library(PRELUDE).and_then(|source| found.add(source));
        let (mut trees, mut used) = (Vec::<tree::Module>::new(), HashMap::new());
        while let Some(source) = found.sources.get(trees.len() as u32).cloned() {
            let is_input = (1..=inputs).contains(&trees.len());
            let (mut tree, mut diagnostics) = if is_input {
                Default::default()
            } else {
                syntax::parse(&source.text, trees.len() as u32)
            };
            for (number, input) in (1..).zip(prompt.sources()).filter(|_| trees.is_empty()) {
                diagnostics.extend(prompt::merge(
                    input,
                    number,
                    number as usize == inputs,
                    &mut tree,
                ));
            }
            diagnostics
                .into_iter()
                .for_each(|diagnostic| report.add(diagnostic));
            for definition in &tree.definitions {
                if let tree::DefinitionKind::Use(import) = &definition.kind
                    && let Some(module) = found.import(import, &source, loader, report)
                {
                    used.insert(import.module.span, module);
                }
            }
            trees.push(tree);
        }
        if inputs > 0 {
            prompt::redefine_imports(&mut trees, &used, &found.sources, inputs);
        }
        Modules {
            sources: Arc::new(found.sources),
            trees,
            prelude,
            libraries: loader.libraries(),
            used,
            inputs,
        }
    }

    /// Whether a place is in something typed at the REPL.
    pub fn is_input(&self, span: Span) -> bool {
        (1..=self.inputs).contains(&(span.source as usize))
    }

    /// A hint for a name that a library module would have, if it were used.
    pub fn hint_to_use(&self, name: &str) -> Option<String> {
        library_called(&self.libraries, name)
            .map(|library| format!("write `use {library}` at top level"))
    }

    pub fn name(&self, module: usize) -> &str {
        self.sources
            .get(module as u32)
            .map_or("", |source| &source.name)
    }
}

impl Found {
    /// The module's number, unless there are too many.
    fn add(&mut self, source: Source) -> Option<usize> {
        if let Some(&number) = self.numbers.get(&source.name) {
            return Some(number);
        }
        let number = self.numbers.len();
        (number < MAX_MODULES + self.inputs).then(|| {
            self.numbers.insert(source.name.clone(), number);
            self.sources.add(source);
            number
        })
    }

    fn import(
        &mut self,
        import: &tree::Use,
        by: &Source,
        loader: &dyn Loader,
        report: &mut Report,
    ) -> Option<usize> {
        let tree::Name { text: name, span } = &import.module;
        let source = if import.is_file {
            let hint = "a path is relative to the file that holds the `use`";
            loader
                .file(by, name)
                .map_err(|reason| (format!("cannot read `{name}`: {reason}"), hint.to_string()))
        } else {
            loader.library(name).ok_or_else(|| {
                (
                    format!("unknown module `{name}`"),
                    library_hint(name, loader, report),
                )
            })
        };
        let too_many = || {
            (
                format!("a program may have at most {MAX_MODULES} modules"),
                "merge some of them".into(),
            )
        };
        let module = source.and_then(|source| self.add(source).ok_or_else(too_many));
        module
            .map_err(|(title, hint)| report.error(*span, title, hint))
            .ok()
    }
}

/// The library module whose dotted name ends in `name`.
fn library_called<'a>(libraries: &'a [String], name: &str) -> Option<&'a str> {
    libraries
        .iter()
        .map(String::as_str)
        .find(|library| library.rsplit('.').next() == Some(name))
}

fn library_hint(name: &str, loader: &dyn Loader, report: &Report) -> String {
    let libraries = loader.libraries();
    let completed = library_called(&libraries, name).unwrap_or(name);
    report
        .suggest(completed, libraries.iter().map(String::as_str))
        .unwrap_or_else(|| {
            let stem = name.strip_suffix(".rpl").unwrap_or(name);
            format!("to use a file, put its path in quotes: `use \"{stem}.rpl\"`")
        })
}
