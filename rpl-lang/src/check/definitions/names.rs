//! The names at the top level of each module, imports included.

use super::Definitions;
use crate::check::draft::{Item, Sort};
use crate::check::report::Report;
use crate::check::signature::Callable;
use crate::program::{BUILT_IN_FAILURES, FailureId, FunctionId, GlobalId};
use crate::source::Span;
use crate::syntax::tree::{self, Name};
use std::collections::HashMap;

/// Names in different spaces do not collide.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Space {
    Value,
    /// A routine is a value too, but may have the name of the action, plan or task that it calls.
    Routine,
    Failure,
    Type,
    Module,
    Test,
    Agent,
    Environment,
}

/// The spaces whose names a module offers to others.
const EXPORTED: [Space; 4] = [Space::Value, Space::Routine, Space::Failure, Space::Type];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    Item(Item),
    Failure(FailureId),
    Alias(usize),
    Module(usize),
    Actor(usize),
}

pub(super) struct Binding {
    pub meaning: Meaning,
    pub span: Span,
    is_imported: bool,
}

pub(super) type Scope<'a> = HashMap<(Space, &'a str), Binding>;

/// A name that may be qualified, whether it was parsed as a path or as an expression.
#[derive(Clone, Copy)]
pub struct Spelled<'a> {
    pub qualifier: Option<&'a Name>,
    pub name: &'a Name,
}

impl<'a> From<&'a tree::Path> for Spelled<'a> {
    fn from(path: &'a tree::Path) -> Self {
        Spelled {
            qualifier: path.module.as_ref(),
            name: &path.name,
        }
    }
}

impl<'a> Spelled<'a> {
    pub fn span(self) -> Span {
        self.qualifier.unwrap_or(self.name).span.to(self.name.span)
    }

    /// The name, if it stands alone.
    pub fn bare(self) -> Option<&'a str> {
        self.qualifier.is_none().then_some(&self.name.text)
    }
}

impl Space {
    pub fn noun(self) -> &'static str {
        match self {
            Space::Value => "name",
            Space::Routine => "routine",
            Space::Failure => "failure kind",
            Space::Type => "type",
            Space::Module => "module",
            Space::Test => "test",
            Space::Agent => "agent",
            Space::Environment => "environment",
        }
    }

    /// What tells a name from all others of its module.
    pub(super) fn key(self, name: &str) -> String {
        if self == Space::Value {
            name.to_string()
        } else {
            format!("{} {name}", self.noun())
        }
    }

    /// The spaces in which a name of this one is sought, in order.
    fn searched(self) -> impl Iterator<Item = Space> {
        let second = match self {
            Space::Value => Some(Space::Routine),
            Space::Routine => Some(Space::Value),
            _ => None,
        };
        std::iter::once(self).chain(second)
    }
}

impl<'a> Definitions<'a> {
    pub(super) fn bind(
        &mut self,
        module: usize,
        space: Space,
        name: &'a Name,
        meaning: Meaning,
        report: &mut Report,
    ) {
        self.insert(
            module,
            (space, &name.text),
            Binding {
                meaning,
                span: name.span,
                is_imported: false,
            },
            report,
        );
    }

    fn insert(
        &mut self,
        module: usize,
        key: (Space, &'a str),
        binding: Binding,
        report: &mut Report,
    ) {
        match self.scopes[module].get(&key) {
            None => _ = self.scopes[module].insert(key, binding),
            Some(same) if same.meaning == binding.meaning => {}
            Some(other) => {
                report.duplicate(
                    key.0.noun(),
                    key.1,
                    binding.span.max(other.span),
                    binding.span.min(other.span),
                );
            }
        }
    }

    pub(super) fn import(&mut self, module: usize, import: &'a tree::Use, report: &mut Report) {
        let Some(&from) = self.modules.used.get(&import.module.span) else {
            return;
        };
        self.mention(&import.module, Meaning::Module(from));
        let imported = |meaning, span| Binding {
            meaning,
            span,
            is_imported: true,
        };
        if import.alias.is_some() || import.names.is_none() {
            let (name, span) = match &import.alias {
                Some(alias) => (alias.text.as_str(), alias.span),
                None => (default_name(import), import.module.span),
            };
            self.insert(
                module,
                (Space::Module, name),
                imported(Meaning::Module(from), span),
                report,
            );
        }
        for name in import.names.iter().flatten() {
            let meanings =
                EXPORTED.map(|space| Some((space, self.defined(from, space, &name.text)?)));
            if meanings.iter().all(Option::is_none) {
                let known = EXPORTED
                    .into_iter()
                    .flat_map(|space| self.names_in(from, space, false));
                let title = format!("`{}` does not define `{}`", import.module.text, name.text);
                report.error_with(
                    name.span,
                    title,
                    private(&name.text).or_else(|| report.suggest(&name.text, known)),
                );
            }
            for (space, meaning) in meanings.into_iter().flatten() {
                self.mention(name, meaning);
                self.insert(
                    module,
                    (space, &name.text),
                    imported(meaning, name.span),
                    report,
                );
            }
        }
    }

    /// A name that begins with `_` is the module's own.
    fn defined(&self, module: usize, space: Space, name: &str) -> Option<Meaning> {
        self.scopes[module]
            .get(&(space, name))
            .filter(|binding| !binding.is_imported && !name.starts_with('_'))
            .map(|binding| binding.meaning)
    }

    /// What a module itself defines under a name.
    pub fn exported(&self, module: usize, space: Space, name: &str) -> Option<Meaning> {
        space
            .searched()
            .find_map(|space| self.defined(module, space, name))
    }

    /// What a bare name means in a module.
    pub fn find(&self, module: usize, space: Space, name: &str) -> Option<Meaning> {
        let own = space
            .searched()
            .find_map(|space| self.scopes[module].get(&(space, name)));
        own.map(|binding| binding.meaning)
            .or_else(|| self.exported(self.modules.prelude?, space, name))
            .or_else(|| {
                let built_in = BUILT_IN_FAILURES
                    .iter()
                    .position(|&kind| space == Space::Failure && kind == name)?;
                Some(Meaning::Failure(FailureId(built_in as u32)))
            })
    }

    pub fn find_module(&self, module: usize, name: &str) -> Option<usize> {
        if let Some(Meaning::Module(found)) = self.find(module, Space::Module, name) {
            Some(found)
        } else {
            None
        }
    }

    pub fn find_path(&self, module: usize, space: Space, path: Spelled) -> Option<Meaning> {
        let found = match path.qualifier {
            None => self.find(module, space, &path.name.text),
            Some(qualifier) => {
                let from = self.find_module(module, &qualifier.text)?;
                self.mention(qualifier, Meaning::Module(from));
                self.exported(from, space, &path.name.text)
            }
        };
        found.inspect(|&meaning| self.mention(path.name, meaning))
    }

    pub fn mention(&self, name: &Name, meaning: Meaning) {
        self.surveyor.mention(name.span, || self.place(meaning));
    }

    /// The name where it is defined. A module's place is its empty start.
    pub fn place(&self, meaning: Meaning) -> Option<Span> {
        match meaning {
            Meaning::Item(Item::Global(global)) => Some(self.global(global).name.span),
            Meaning::Item(Item::Function(function)) => Some(self.function(function).name.span),
            Meaning::Failure(FailureId(kind)) if (kind as usize) < BUILT_IN_FAILURES.len() => None,
            Meaning::Failure(FailureId(kind)) => Some(self.failures[kind as usize].name.span),
            Meaning::Alias(alias) => Some(self.aliases[alias].name.span),
            Meaning::Module(module) => Some(Span {
                source: module as u32,
                start: 0,
                end: 0,
            }),
            Meaning::Actor(_) => None,
        }
    }

    /// What a module offers to others, in no particular order.
    pub fn offered(&self, module: usize) -> Vec<(&'a str, Meaning)> {
        let keys = self.scopes[module]
            .keys()
            .filter(|(space, _)| EXPORTED.contains(space));
        keys.filter_map(|&(space, name)| Some((name, self.defined(module, space, name)?)))
            .collect()
    }

    /// What a module can name without a qualifier, in no particular order.
    pub fn in_scope(&self, module: usize) -> Vec<(&'a str, Meaning)> {
        let own = self.scopes[module]
            .iter()
            .filter(|((space, _), _)| *space != Space::Test);
        let prelude = self
            .modules
            .prelude
            .into_iter()
            .flat_map(|prelude| self.offered(prelude));
        own.map(|(&(_, name), binding)| (name, binding.meaning))
            .chain(prelude)
            .collect()
    }

    /// In no particular order.
    fn names_in(
        &self,
        module: usize,
        space: Space,
        with_imports: bool,
    ) -> impl Iterator<Item = &'a str> {
        let bindings = self.scopes[module]
            .iter()
            .filter(move |((_, name), binding)| {
                with_imports || !binding.is_imported && !name.starts_with('_')
            });
        bindings
            .filter(move |(key, _)| space.searched().any(|it| it == key.0))
            .map(|(&(_, name), _)| name)
    }

    /// The bare names that mean something in a module, in no particular order.
    pub fn visible(&self, module: usize, space: Space) -> impl Iterator<Item = &'a str> {
        let prelude = self
            .modules
            .prelude
            .into_iter()
            .flat_map(move |prelude| self.names_in(prelude, space, false));
        let built_in = BUILT_IN_FAILURES
            .into_iter()
            .filter(move |_| space == Space::Failure);
        self.names_in(module, space, true)
            .chain(prelude)
            .chain(built_in)
    }

    /// A hint for a bare name that a used module defines, or that means something in another space.
    pub fn hint_from_elsewhere(
        &self,
        module: usize,
        space: Space,
        name: &str,
        report: &Report,
    ) -> Option<String> {
        if !report.wants_suggestion(name) {
            return None;
        }
        let defines = |used: &&str| {
            self.find_module(module, used)
                .and_then(|it| self.exported(it, space, name))
                .is_some()
        };
        if let Some(used) = self
            .names_in(module, Space::Module, true)
            .filter(defines)
            .min()
        {
            return Some(format!("write `{used}.{name}`"));
        }
        let is = |other| space == Space::Value && self.find(module, other, name).is_some();
        if is(Space::Module) {
            return Some(format!(
                "`{name}` is a module: name something in it, as in `{name}.NAME`"
            ));
        }
        is(Space::Failure).then(|| {
            format!("`{name}` is a failure kind: write `fail {name}`, or `:{name}` for its symbol")
        })
    }

    /// Rejects a path that means nothing. `otherwise` is the hint if no known name is near it.
    pub fn unknown(
        &self,
        module: usize,
        (space, noun): (Space, &str),
        path: Spelled,
        otherwise: Option<String>,
        report: &mut Report,
    ) {
        let name = &path.name.text;
        let Some(qualifier) = path.qualifier else {
            let hint = self.hint_from_elsewhere(module, space, name, report);
            let hint = hint
                .or_else(|| report.suggest(name, self.visible(module, space)))
                .or(otherwise);
            return report.error_with(path.span(), format!("unknown {noun} `{name}`"), hint);
        };
        if let Some(from) = self.find_module(module, &qualifier.text) {
            let hint =
                private(name).or_else(|| report.suggest(name, self.names_in(from, space, false)));
            return report.error_with(
                path.name.span,
                format!("`{}` has no {noun} `{name}`", qualifier.text),
                hint,
            );
        }
        let hint = report.suggest(&qualifier.text, self.visible(module, Space::Module));
        let hint = self
            .modules
            .hint_to_use(&qualifier.text)
            .or(hint)
            .unwrap_or_else(|| "bring it in with `use`".into());
        report.error(
            qualifier.span,
            format!("unknown module `{}`", qualifier.text),
            hint,
        );
    }

    pub fn resolve_failure(
        &self,
        module: usize,
        path: Spelled,
        report: &mut Report,
    ) -> Option<FailureId> {
        if let Some(Meaning::Failure(failure)) = self.find_path(module, Space::Failure, path) {
            return Some(failure);
        }
        let declare = format!("declare it: `failure {}`", path.name.text);
        self.unknown(
            module,
            (Space::Failure, Space::Failure.noun()),
            path,
            Some(declare),
            report,
        );
        None
    }

    /// The task or the routine that a path names.
    pub(super) fn resolve_skill(
        &self,
        module: usize,
        kind: Callable,
        path: Spelled,
        report: &mut Report,
    ) -> Option<FunctionId> {
        let (space, noun) = if kind == Callable::Task {
            (Space::Value, "task")
        } else {
            (Space::Routine, "routine")
        };
        let declare = format!("declare one with `control-{noun}`");
        match self.find_path(module, space, path) {
            Some(Meaning::Item(Item::Function(found)))
                if self.function(found).text.kind() == kind =>
            {
                return Some(found);
            }
            Some(Meaning::Item(other)) => {
                let title = format!(
                    "`{}` is {}, not {}",
                    path.name.text,
                    self.noun(other),
                    kind.noun()
                );
                report.error(path.span(), title, declare);
            }
            _ => self.unknown(module, (space, noun), path, Some(declare), report),
        }
        None
    }

    /// The variable that a goal is about. No local can be one, so none hides it.
    pub fn resolve_state_variable(
        &self,
        module: usize,
        path: Spelled,
        report: &mut Report,
    ) -> Option<GlobalId> {
        let hint =
            "a goal is about a top-level `observable`, `controllable`, `fluent` or `derived`";
        match self.find_path(module, Space::Value, path) {
            Some(Meaning::Item(Item::Global(global)))
                if matches!(
                    self.global(global).declared.sort,
                    Sort::Fluent(_) | Sort::Derived
                ) =>
            {
                return Some(global);
            }
            Some(Meaning::Item(other)) => {
                let title = format!(
                    "`{}` is {}, not a state variable",
                    path.name.text,
                    self.noun(other)
                );
                report.error(path.span(), title, hint);
            }
            _ => self.unknown(
                module,
                (Space::Value, "state variable"),
                path,
                Some(hint.into()),
                report,
            ),
        }
        None
    }
}

/// The last part of a library's name, or the stem of a file's.
fn default_name(import: &tree::Use) -> &str {
    let name = import.module.text.as_str();
    if import.is_file {
        let file = name.rsplit(['/', '\\']).next().unwrap_or(name);
        file.rsplit_once('.').map_or(file, |(stem, _)| stem)
    } else {
        name.rsplit('.').next().unwrap_or(name)
    }
}

fn private(name: &str) -> Option<String> {
    name.starts_with('_')
        .then(|| "a name that begins with `_` is private to its module".to_owned())
}
