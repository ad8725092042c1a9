//! Checking, linking and binding a program.

use super::bindings::{Bindings, qualified};
use super::openings::Openings;
use super::parameters::Parameters;
use crate::embed::{Declared, Diagnostics, Setup};
use rpl_lang::program::{Choice, Declaration, Program};
use rpl_lang::{Checked, Diagnostic, Loader, Severity, Source};
use rpl_machine::Limits;
use rpl_machine::bytecode::Image;
use rpl_machine::compile::{Linked, Options, link};
use std::collections::BTreeMap;
use std::path::Path;

/// What a program is loaded for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Run,
    Reload,
    Test,
    /// For the REPL, where calling what is unbound is an error when it happens.
    Prompt,
    /// Its host may be another, so what is unbound only gets a warning.
    Check,
    /// For a search over its runs, where an action without a model is open.
    Verify(Verified),
}

/// What a search starts from.
#[derive(Clone, Copy, PartialEq)]
pub enum Verified {
    /// Each test, or else the agent or `main`.
    Tests,
    /// The agent or `main`. The tests are no part of the program.
    Main,
}

/// A program that has been linked into an image, but has not started.
pub(crate) struct Prepared {
    pub linked: Linked,
    pub declared: Declared,
    pub bindings: Bindings,
    pub warnings: Diagnostics,
    pub all_bound: bool,
    /// Empty unless it is for a search.
    pub openings: Openings,
}

impl Loader for Setup {
    fn library(&self, name: &str) -> Option<Source> {
        let module = self.modules.iter().find(|module| module.name == name)?;
        Some(Source {
            name: module.name.clone(),
            text: module.source.clone(),
            library: true,
        })
    }

    fn libraries(&self) -> Vec<String> {
        self.modules
            .iter()
            .map(|module| module.name.clone())
            .collect()
    }

    fn file(&self, importer: &Source, path: &str) -> Result<Source, String> {
        if importer.library {
            return Err("a library module can only use other library modules".to_owned());
        }
        self.files.import(&importer.name, path)
    }
}

impl Setup {
    pub(crate) fn check(&self, entry: Source) -> Checked {
        rpl_lang::check(entry, self, &self.options)
    }

    /// Reads the entry module, and lets the program use the files beside it.
    pub(crate) fn open(&mut self, path: &Path) -> Result<Source, Diagnostics> {
        self.files.allow(path.parent().unwrap_or(path).to_owned());
        let unreadable =
            |reason| Diagnostics::message(format!("cannot read `{}`: {reason}", path.display()));
        self.files.entry(path).map_err(unreadable)
    }

    /// Links a checked program into `image`, and binds it. For a reload, `image` and `bindings` are the running ones.
    pub(crate) fn prepare(
        &self,
        Checked {
            sources,
            diagnostics,
            program,
        }: Checked,
        purpose: Purpose,
        (image, mut bindings): (&mut Image, Bindings),
        limits: &Limits,
    ) -> Result<Prepared, Diagnostics> {
        let mut found = Diagnostics {
            sources,
            list: diagnostics,
        };
        let Some(mut program) = program else {
            return Err(found);
        };
        super::rewrites::rewrite(&mut program);
        if purpose == Purpose::Verify(Verified::Main) {
            program.tests.clear();
        }
        let for_search = matches!(purpose, Purpose::Verify(_));

        let with_environment =
            purpose != Purpose::Prompt && (!self.remote || self.options.environment.is_some());
        let mut parameters = Parameters::of(&program, &self.parameters, limits);
        let options = Options {
            parameters: &parameters.values,
            with_environment,
            for_search,
            reporters: &self.reporters(&program),
            float_forms: &self.float_forms(&program),
            keep_constants: self.options.prompt.only_adds(),
        };
        let linked = match link(&program, options, image) {
            Ok(linked) => linked,
            Err(errors) => {
                found.list.extend(errors);
                return Err(found);
            }
        };

        // What nobody carries out is an error only if the program is going to run.
        let problems = self.bind(&program, &linked, &mut bindings, for_search);
        let all_bound = problems.unbound.is_empty()
            && parameters.missing.is_empty()
            && parameters.mistakes.is_empty();
        let runs = matches!(purpose, Purpose::Run | Purpose::Reload)
            || purpose == Purpose::Test && !program.tests.is_empty()
            || for_search && (linked.run.is_some() || !program.tests.is_empty());
        let judge = |unbound: Diagnostic| {
            if runs {
                Some(unbound.into_error())
            } else {
                unbound.unless_allowed(&program.sources)
            }
        };
        found
            .list
            .extend(problems.unbound.into_iter().filter_map(judge));
        found.list.extend(problems.mismatches);
        found.list.append(&mut parameters.mistakes);
        found
            .list
            .extend(parameters.missing.into_iter().filter(|_| runs));
        let is_open = matches!(program.agent, Choice::Open(_)) && program.tests.is_empty();
        if purpose == Purpose::Run || for_search && (is_open || runs && program.tests.is_empty()) {
            found
                .list
                .extend(cannot_run(&program, &linked, with_environment));
        }

        let globals = image
            .globals
            .iter()
            .map(|(_, global)| global.clone())
            .collect();
        let mut declared = Declared {
            globals,
            names: names(&program, &linked),
            limits: limits.clone(),
            ..Declared::default()
        };
        match self.resolve(&declared) {
            Ok(slots) => declared.handles = self.handles.resolved(slots),
            Err(mismatches) => found.list.extend(mismatches),
        }
        let openings = if for_search && runs {
            Openings::of(&mut program, &linked, &mut found.list)
        } else {
            Openings::default()
        };
        if found.has_errors() {
            Err(found)
        } else {
            Ok(Prepared {
                linked,
                declared,
                bindings,
                warnings: found,
                all_bound,
                openings,
            })
        }
    }
}

fn cannot_run(program: &Program, linked: &Linked, with_environment: bool) -> Option<Diagnostic> {
    let several = |what: &str, names: &[String]| {
        let title = format!("there are several {what}s: `{}`", names.join("`, `"));
        Some(Diagnostic::new(Severity::Error, title).hint(format!("choose one with `--{what}`")))
    };
    match (&program.agent, &program.environment) {
        (Choice::Open(names), _) => several("agent", names),
        (_, Choice::Open(names)) if with_environment => several("environment", names),
        _ if linked.run.is_some() => None,
        _ => {
            let file = program.sources.get(0).map_or("", |source| &source.name);
            let error = Diagnostic::new(
                Severity::Error,
                format!("`{file}` has no plan `main` to run"),
            );
            Some(error.hint("add `plan main() { … }`"))
        }
    }
}

/// The names by which a host finds globals. The entry module's own come first.
fn names(program: &Program, linked: &Linked) -> BTreeMap<String, Option<u32>> {
    let mut names = BTreeMap::new();
    let variables = program.globals.iter().zip(&linked.globals);
    let variables = variables.filter(|(global, _)| {
        !matches!(
            global.declaration,
            Declaration::Const(_) | Declaration::Parameter { .. } | Declaration::Invariant(_)
        )
    });
    let (own, imported): (Vec<_>, Vec<_>) =
        variables.partition(|(global, _)| global.name.span.source == 0);
    for (global, &slot) in imported {
        for name in [global.name.text.clone(), qualified(program, &global.name)] {
            names
                .entry(name)
                .and_modify(|known| *known = None)
                .or_insert(Some(slot));
        }
    }
    names.extend(
        own.into_iter()
            .map(|(global, &slot)| (global.name.text.clone(), Some(slot))),
    );
    names
}
