//! Matching what the host offers with what the program declares.

use super::shapes::{giving, shape_mismatches, taking};
use crate::embed::{Declared, Module, Named, Native, Request, Setup, UNDECLARED, Use};
use rpl_lang::program::{Body, Function, FunctionId, Name, Program};
use rpl_lang::{Diagnostic, Severity, Warning};
use rpl_machine::bytecode::FloatForm;
use rpl_machine::compile::Linked;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// Who carries out each `host fn` and each action, by slot. Old code keeps its entries through a reload.
#[derive(Clone, Default)]
pub(crate) struct Bindings {
    pub functions: Vec<FunctionBinding>,
    pub actions: Vec<ActionBinding>,
}

#[derive(Clone, Default)]
pub(crate) struct FunctionBinding {
    /// None if the host has no closure for it.
    pub native: Option<Native>,
    /// A recording holds its answers. That is so unless it is a pure function of a reproducible module.
    pub is_recorded: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum ActionBinding {
    /// The host leaves it to its model.
    #[default]
    Model,
    /// Its position among the host's performers.
    Performer(usize),
    /// The remote takes it, or in a replay the recording.
    Remote,
}

/// What is wrong with the bindings.
#[derive(Default)]
pub(super) struct Problems {
    /// What nobody carries out.
    pub unbound: Vec<Diagnostic>,
    pub mismatches: Vec<Diagnostic>,
}

fn set_slot<T: Clone + Default>(list: &mut Vec<T>, slot: u32, entry: T) {
    list.resize(list.len().max(slot as usize + 1), T::default());
    list[slot as usize] = entry;
}

/// Returns `module.name`, by which a host tells equal names apart.
pub(crate) fn qualified(program: &Program, name: &Name) -> String {
    let module = match program.sources.get(name.span.source) {
        Some(source) if source.library => source.name.rsplit('.').next(),
        Some(source) => Path::new(&source.name)
            .file_stem()
            .and_then(|stem| stem.to_str()),
        None => None,
    };
    format!("{}.{}", module.unwrap_or_default(), name.text)
}

/// Finds bindings by name, and remembers which have been asked for.
struct Offer<'a, T> {
    all: &'a [Named<T>],
    used: Vec<bool>,
    /// The names that were looked for.
    declared: Vec<&'a str>,
}

impl<'a> Offer<'a, Native> {
    fn of_module(module: Option<&'a Module>) -> Self {
        Offer::new(module.map_or(&[], |module| &module.functions))
    }
}

impl<'a, T> Offer<'a, T> {
    fn new(all: &'a [Named<T>]) -> Self {
        Offer {
            all,
            used: vec![false; all.len()],
            declared: Vec::new(),
        }
    }

    /// Returns the last binding with the function's name, and checks it against the declaration.
    fn find(
        &mut self,
        program: &Program,
        function: &'a Function,
        mismatches: &mut Vec<Diagnostic>,
    ) -> Option<&'a T> {
        let (name, mut found) = (&function.name, None);
        self.declared.push(&name.text);
        for (named, used) in self.all.iter().zip(&mut self.used) {
            if named.name == name.text
                || named.name.ends_with(&name.text) && named.name == qualified(program, name)
            {
                found = Some(named);
                *used = true;
            }
        }
        mismatches.extend(shape_mismatches(function, &found?.shape));
        Some(&found?.binding)
    }

    fn unused(&self, what: &str) -> impl Iterator<Item = Diagnostic> {
        self.all
            .iter()
            .zip(&self.used)
            .filter(|(_, used)| !**used)
            .map(move |(Named { name, .. }, _)| {
                let error = Diagnostic::new(
                    Severity::Error,
                    format!("the host binds `{name}`, which is not declared as {what}"),
                );
                match rpl_lang::nearest(name, self.declared.iter().copied()) {
                    Some(nearest) => error.hint(format!("did you mean `{nearest}`?")),
                    None => error,
                }
            })
    }
}

impl Setup {
    /// Returns the `host fn`s that modules declare, each with its module.
    fn library_functions<'p>(
        &'p self,
        program: &'p Program,
    ) -> impl Iterator<Item = (FunctionId, &'p Function, &'p Module)> {
        (0..)
            .zip(&program.functions)
            .filter(|(_, it)| matches!(it.body, Body::Host { .. }))
            .filter_map(|(id, function)| {
                let source = program
                    .sources
                    .get(function.name.span.source)
                    .filter(|source| source.library)?;
                Some((
                    FunctionId(id),
                    function,
                    self.modules
                        .iter()
                        .find(|module| module.name == source.name)?,
                ))
            })
    }

    /// Returns the `host fn`s whose modules say that they only report.
    pub(super) fn reporters(&self, program: &Program) -> BTreeSet<FunctionId> {
        self.library_functions(program)
            .filter(|(_, function, module)| {
                !function.states_result && module.reporters.contains(&function.name.text)
            })
            .map(|(id, ..)| id)
            .collect()
    }

    /// Returns the float forms of the `host fn`s whose answers are not recorded.
    pub(super) fn float_forms(&self, program: &Program) -> BTreeMap<FunctionId, FloatForm> {
        self.library_functions(program)
            .filter(|(.., module)| module.is_reproducible)
            .filter_map(|(id, function, module)| {
                Some((
                    id,
                    module
                        .float_forms
                        .iter()
                        .find(|(name, _)| *name == function.name.text)?
                        .1,
                ))
            })
            .collect()
    }

    /// Finds who carries out each `host fn` and action of a program, and enters that in `bindings`. In a search, each
    /// action runs its model or is open.
    pub(super) fn bind(
        &self,
        program: &Program,
        linked: &Linked,
        bindings: &mut Bindings,
        for_search: bool,
    ) -> Problems {
        let mut problems = Problems::default();
        self.bind_functions(program, linked, bindings, &mut problems);
        if for_search {
            for (function, slot) in program.functions.iter().zip(&linked.actions) {
                if let (Body::Action { model, .. }, Some(slot)) = (&function.body, *slot) {
                    set_slot(
                        &mut bindings.actions,
                        slot,
                        model.map_or(ActionBinding::Remote, |_| ActionBinding::Model),
                    );
                }
            }
        } else {
            self.bind_actions(program, linked, bindings, &mut problems);
        }
        problems
    }

    fn bind_functions(
        &self,
        program: &Program,
        linked: &Linked,
        bindings: &mut Bindings,
        problems: &mut Problems,
    ) {
        let Problems {
            unbound,
            mismatches,
        } = problems;
        let is_replay = self.replayed_actions.is_some();
        // For each source: its module, and the functions that this binds to the program's files.
        let entry = program.sources.get(0).map_or("", |source| &source.name);
        let modules: Vec<Option<&Module>> = (program.sources.iter())
            .map(|source| {
                self.modules
                    .iter()
                    .find(|module| source.library && module.name == source.name)
            })
            .collect();
        let on_files = |module: &Module| {
            Some(module.with_files?(
                Module::new(&module.name, ""),
                self.files.for_program(entry),
            ))
        };
        let on_files: Vec<Option<Module>> =
            modules.iter().map(|module| on_files((*module)?)).collect();
        let mut own: Vec<_> = modules
            .iter()
            .map(|module| Offer::of_module(*module))
            .collect();
        let mut on_files: Vec<_> = on_files
            .iter()
            .map(|module| Offer::of_module(module.as_ref()))
            .collect();
        let mut of_host = Offer::new(&self.functions);

        for (function, slot) in program.functions.iter().zip(&linked.host_functions) {
            let (Body::Host { pure }, Some(slot)) = (&function.body, *slot) else {
                continue;
            };
            let (name, source) = (&function.name, function.name.span.source as usize);
            // The host may replace a function on files, so that those come last.
            let offers = [&mut own[source], &mut of_host, &mut on_files[source]];
            let native = offers
                .into_iter()
                .find_map(|offer| offer.find(program, function, mismatches))
                .cloned();
            let is_reproducible =
                *pure && native.is_some() && modules[source].is_some_and(|it| it.is_reproducible);
            if native.is_none() && !is_replay {
                let warning = Diagnostic::named(
                    Warning::UnboundFunction,
                    name.span,
                    format!("no host binds `{}`", name.text),
                );
                unbound.push(
                    warning.hint("give it a body and drop `host`, or run the plan in its host"),
                );
            }
            set_slot(
                &mut bindings.functions,
                slot,
                FunctionBinding {
                    native,

                    is_recorded: !is_reproducible,
                },
            );
        }
        // In a replay, a module's source may be older than its closures.
        if !is_replay {
            mismatches.extend(own.iter().flat_map(|offer| offer.unused("a `host fn`")));
        }
        if !self.lenient {
            mismatches.extend(of_host.unused("a `host fn`"));
        }
    }

    fn bind_actions(
        &self,
        program: &Program,
        linked: &Linked,
        bindings: &mut Bindings,
        problems: &mut Problems,
    ) {
        let mut offer = Offer::new(&self.actions);
        for (function, slot) in program.functions.iter().zip(&linked.actions) {
            let (Body::Action { model, .. }, Some(slot)) = (&function.body, *slot) else {
                continue;
            };
            let name = &function.name;
            let was_bound = |names: &Vec<String>| {
                names.contains(&name.text) || names.contains(&qualified(program, name))
            };
            let binding = match offer.find(program, function, &mut problems.mismatches) {
                Some(&performer) => ActionBinding::Performer(performer),
                None if self.remote || self.replayed_actions.as_ref().is_some_and(was_bound) => {
                    ActionBinding::Remote
                }
                None => ActionBinding::Model,
            };
            if binding == ActionBinding::Model && model.is_none() {
                let title = format!(
                    "action `{}` is neither bound by a host nor modelled",
                    name.text
                );
                let warning = Diagnostic::named(Warning::UnboundAction, name.span, title);
                problems
                    .unbound
                    .push(warning.hint("say how to simulate it: `model { … }`"));
            }
            set_slot(&mut bindings.actions, slot, binding);
        }
        if !self.lenient {
            problems.mismatches.extend(offer.unused("an action"));
        }
    }

    /// Returns the slot of each handle, or what is wrong with them.
    pub(crate) fn resolve(&self, declared: &Declared) -> Result<Vec<u32>, Vec<Diagnostic>> {
        let (mut slots, mut mismatches) = (Vec::new(), Vec::new());
        for Request {
            name,
            purpose,
            example,
            takes_nil,
        } in &self.handles.requests
        {
            match declared.find(name, *purpose) {
                Err(_) if self.lenient => slots.push(UNDECLARED),
                Err(problem) => mismatches.push(Diagnostic::new(
                    Severity::Error,
                    format!("the host's handle: {problem}"),
                )),
                Ok(slot) => {
                    let global = &declared.globals[slot as usize];
                    let problem = match purpose {
                        Use::Controllable => {
                            taking(&global.quoted, example.as_ref(), *takes_nil, &global.ty)
                        }
                        Use::Observable | Use::Event => {
                            giving(&global.quoted, example.as_ref(), &global.ty)
                        }
                    };
                    mismatches
                        .extend(problem.map(|problem| Diagnostic::error(global.span, problem)));
                    slots.push(slot);
                }
            }
        }
        if mismatches.is_empty() {
            Ok(slots)
        } else {
            Err(mismatches)
        }
    }
}
