//! From a source to a runtime: check, bind, compile, and give the globals their values.

use super::bindings::qualified;
use super::diagnostics::Diagnostics;
use super::input::Declared;
use super::reload::files_of;
use super::runtime::{Progress, Runtime};
use super::testing::Tests;
use super::{Host, Setup};
use crate::compile::{Linked, Wanted, link};
use crate::image::Image;
use crate::limits::Limits;
use crate::machine::State;
use rpl_lang::program::{Choice, Program};
use rpl_lang::{Checked, Diagnostic, Severity, Source, Survey};
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

/// What a program is loaded for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Run,
    Reload,
    Test,
    /// For the REPL, where calling what is unbound is an error when it happens.
    Prompt,
    /// Its host may be another, so what is unbound only gets a warning.
    Check,
}

/// A program that has been linked into an image, but has not started.
pub(super) struct Prepared {
    pub linked: Linked,
    pub declared: Declared,
    /// The slot of each action, and its position among the performers.
    pub performers: Vec<(u32, Option<usize>)>,
    pub warnings: Diagnostics,
    all_bound: bool,
}

impl Host {
    /// Loads a plan from text. `name` stands for its file in messages and for `use`.
    ///
    /// # Errors
    /// All that is wrong with the program and with the bindings. Nothing has run.
    pub fn load(self, name: &str, text: &str) -> Result<Runtime, Diagnostics> {
        self.load_for(Source { name: name.to_owned(), text: text.into(), library: false }, Purpose::Run)
    }

    /// Loads a plan from a file.
    ///
    /// # Errors
    /// As [`Host::load`], or the file cannot be read.
    pub fn load_file(mut self, path: impl AsRef<Path>) -> Result<Runtime, Diagnostics> {
        let entry = self.setup.open(path.as_ref())?;
        self.load_for(entry, Purpose::Run)
    }

    /// Loads the `test`s of a file.
    ///
    /// # Errors
    /// As [`Host::load_file`], except that the file needs no `main`.
    pub fn load_tests(mut self, path: impl AsRef<Path>) -> Result<Tests, Diagnostics> {
        let entry = self.setup.open(path.as_ref())?;
        self.load_for(entry, Purpose::Test).map(Tests::new)
    }

    /// Says what is wrong with a file, which needs no `main`. What this host does not bind gets a warning.
    pub fn check_file(mut self, path: impl AsRef<Path>) -> Diagnostics {
        self.on_print(|_| {});
        let loaded = self.setup.open(path.as_ref()).and_then(|entry| self.load_for(entry, Purpose::Check));
        loaded.map_or_else(|errors| errors, |runtime| runtime.warnings.clone())
    }

    pub(super) fn load_for(self, entry: Source, purpose: Purpose) -> Result<Runtime, Diagnostics> {
        let Host { setup, mut port, limits, seed, recording } = self;
        let mut image = Image::default();
        let checked = rpl_lang::check(entry, &setup, &setup.options);
        let Prepared { linked, declared, performers, warnings, all_bound } =
            setup.prepare(checked, purpose, &mut image, &limits)?;
        performers.into_iter().for_each(|(slot, performer)| port.actions.bind(slot, performer));
        let declared = Arc::new(declared);
        port.inbox.mail().declared = declared.clone();
        port.journal.clone_from(&setup.journal);
        let (files, start) = (files_of(&linked.start.sources).collect(), linked.start.clone());
        let mut state = State::new(limits, seed);
        state.observed = port.observer.is_some() || port.journal.is_some();
        let progress = Progress::default();
        let mut runtime = Runtime { setup, image, linked, declared, warnings, files, state, port, progress };
        runtime.note_program(seed);
        if all_bound || purpose == Purpose::Prompt {
            runtime
                .machine()
                .run_declarations(&start)
                .map_err(|fault| Diagnostics::at_start(&fault, &start))?;
        }
        runtime.connect_globals();
        runtime.files.extend(runtime.setup.files.take_read());
        if let (Purpose::Run, Some(run)) = (purpose, runtime.linked.run.clone()) {
            if let Some(path) = recording {
                runtime.start_recording(&path).map_err(Diagnostics::message)?;
            }
            runtime.progress.main = Some(runtime.machine().start(&run));
        } else if let Some(journal) = &runtime.port.journal {
            journal.pages().closed = true;
        }
        Ok(runtime)
    }
}

/// The checked program in a file, and what there is to say about it.
pub fn checked_program(mut host: Host, path: &Path) -> (Option<Program>, Diagnostics) {
    match host.setup.open(path).map(|entry| rpl_lang::check(entry, &host.setup, &host.setup.options)) {
        Ok(Checked { sources, diagnostics, program }) => {
            (program, Diagnostics { sources, list: diagnostics })
        }
        Err(unreadable) => (None, unreadable),
    }
}

/// What an editor wants to know of a file, whatever mistakes it has.
pub fn survey(mut host: Host, path: &Path) -> Survey {
    host.setup.open(path).map(|entry| rpl_lang::survey(entry, &host.setup)).unwrap_or_default()
}

impl Setup {
    pub(super) fn open(&mut self, path: &Path) -> Result<Source, Diagnostics> {
        self.files.allow(path.parent().unwrap_or(path).to_owned());
        let unreadable = |reason| Diagnostics::message(format!("cannot read `{}`: {reason}", path.display()));
        self.files.entry(path).map_err(unreadable)
    }

    pub(super) fn prepare(
        &self,
        Checked { sources, diagnostics, program }: Checked,
        purpose: Purpose,
        image: &mut Image,
        limits: &Limits,
    ) -> Result<Prepared, Diagnostics> {
        let mut said = Diagnostics { sources, list: diagnostics };
        let Some(program) = program else { return Err(said) };
        let bindings = self.bind(&program);
        let all_bound = bindings.unbound.is_empty();
        let runs = matches!(purpose, Purpose::Run | Purpose::Reload)
            || purpose == Purpose::Test && !program.tests.is_empty();
        let judge = |unbound: Diagnostic| {
            if runs { Some(unbound.into_error()) } else { unbound.unless_allowed(&program.sources) }
        };
        said.list.extend(bindings.unbound.into_iter().filter_map(judge));
        said.list.extend(bindings.mismatches);
        let with_environment =
            purpose != Purpose::Prompt && (!self.remote || self.options.environment.is_some());
        let wanted = Wanted { with_environment, keep_constants: self.options.prompt.only_adds() };
        let linked = match link(&program, bindings.bound, wanted, image) {
            Ok(linked) => linked,
            Err(errors) => {
                said.list.extend(errors);
                return Err(said);
            }
        };
        if purpose == Purpose::Run {
            said.list.extend(cannot_run(&program, &linked, with_environment));
        }
        let globals = image.globals.iter().map(|(_, global)| global.clone()).collect();
        let mut declared = Declared {
            globals,
            names: names(&program, &linked),
            limits: limits.clone(),
            ..Declared::default()
        };
        match self.resolve(&declared) {
            Ok(slots) => declared.handles = self.handles.resolved(slots),
            Err(mismatches) => said.list.extend(mismatches),
        }
        let performers = linked
            .actions
            .iter()
            .zip(bindings.performers)
            .filter_map(|(slot, by)| Some(((*slot)?, by)))
            .collect();
        if said.has_errors() {
            Err(said)
        } else {
            Ok(Prepared { linked, declared, performers, warnings: said, all_bound })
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
            let error = Diagnostic::new(Severity::Error, format!("`{file}` has no plan `main` to run"));
            Some(error.hint("add `plan main() { … }`"))
        }
    }
}

/// The names by which a host finds globals. The entry module's own come first.
fn names(program: &Program, linked: &Linked) -> BTreeMap<String, Option<u32>> {
    let mut names = BTreeMap::new();
    let variables = program.globals.iter().zip(&linked.globals);
    let variables = variables
        .filter(|(global, _)| !matches!(global.declaration, rpl_lang::program::Declaration::Const(_)));
    let (own, imported): (Vec<_>, Vec<_>) = variables.partition(|(global, _)| global.name.span.source == 0);
    for (global, &slot) in imported {
        for name in [global.name.text.clone(), qualified(program, &global.name)] {
            names.entry(name).and_modify(|known| *known = None).or_insert(Some(slot));
        }
    }
    names.extend(own.into_iter().map(|(global, &slot)| (global.name.text.clone(), Some(slot))));
    names
}
