//! Agents and environments: which of them a run has, and whose constants `agent.x` means.

use super::{Declared, Definitions, FunctionText, Home, Meaning, Space};
use crate::check::Options;
use crate::check::draft::{Side, Sort};
use crate::check::modules::ENTRY;
use crate::check::report::{Report, joined};
use crate::diagnostic::{Diagnostic, Severity};
use crate::program::{Agent, Choice, Environment, FunctionId, GlobalId, Stopping, Surroundings};
use crate::syntax::tree;
use std::collections::BTreeMap;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ActorKind {
    Agent,
    Environment,
}

pub(super) struct Actor<'a> {
    kind: ActorKind,
    module: usize,
    name: &'a str,
    constants: BTreeMap<&'a str, GlobalId>,
    /// `boot`, `program` or `update`, and `shutdown`.
    parts: [Option<FunctionId>; 3],
}

impl ActorKind {
    pub fn named(word: &str) -> Option<ActorKind> {
        [ActorKind::Agent, ActorKind::Environment]
            .into_iter()
            .find(|kind| kind.space().noun() == word)
    }

    fn space(self) -> Space {
        if self == ActorKind::Agent {
            Space::Agent
        } else {
            Space::Environment
        }
    }
}

impl<'a> Definitions<'a> {
    pub(super) fn add_actor(
        &mut self,
        module: usize,
        kind: ActorKind,
        text: &'a tree::Actor,
        report: &mut Report,
    ) {
        let home = Home {
            module,
            actor: Some(self.actors.len()),
        };
        let name = text.name.text.as_str();
        self.bind(
            module,
            kind.space(),
            &text.name,
            Meaning::Actor(self.actors.len()),
            report,
        );
        report.distinct(
            "constant",
            text.constants.iter().map(|constant| &constant.name),
        );
        let mut constants = BTreeMap::new();
        for tree::Constant {
            name: constant,
            ty,
            value,
            doc,
        } in &text.constants
        {
            let full_name = self.name(
                module,
                kind.space().key(&format!("{name}.{}", constant.text)),
                constant,
                doc,
            );
            let declared = Declared {
                name: constant,
                sort: Sort::Const,
                ty: ty.as_ref(),
                value: Some(value),
                history: 0,
                stopping: Stopping::Plain,
            };
            constants.insert(
                constant.text.as_str(),
                self.add_global(full_name, home, declared),
            );
        }
        let (side, main) = if kind == ActorKind::Agent {
            (Side::Robot, "program")
        } else {
            (Side::World, "update")
        };
        let parts = [
            ("boot", &text.boot),
            (main, &text.main),
            ("shutdown", &text.shutdown),
        ]
        .map(|(part, block)| {
            let block = block.as_ref()?;
            let part = tree::Name {
                text: format!("{name} {part}"),
                span: text.name.span,
            };
            let full_name = self.name(module, kind.space().key(&part.text), &part, "");
            Some(self.add_function(
                full_name,
                home,
                FunctionText::Block(side, block),
                block.span,
            ))
        });
        self.actors.push(Actor {
            kind,
            module,
            name,
            constants,
            parts,
        });
    }

    pub(super) fn choose_actors(&mut self, options: &Options, report: &mut Report) {
        for (kind, wanted) in [
            (ActorKind::Agent, &options.agent),
            (ActorKind::Environment, &options.environment),
        ] {
            let mut candidates: Vec<usize> = (0..self.actors.len())
                .filter(|&it| self.actors[it].kind == kind)
                .collect();
            let named = candidates
                .iter()
                .find(|&&it| Some(self.actors[it].name) == wanted.as_deref());
            if let Some(&chosen) = named {
                candidates = vec![chosen];
            } else if let Some(wanted) = wanted {
                let (noun, known) = (kind.space().noun(), self.actor_names(&candidates));
                let hint = match known.as_slice() {
                    [] => format!("the program has no {noun}"),
                    _ => format!("choose from {}", joined(&known, ", ")),
                };
                report.add(
                    Diagnostic::new(Severity::Error, format!("unknown {noun} `{wanted}`"))
                        .hint(hint),
                );
            } else if candidates.iter().any(|&it| self.actors[it].module == ENTRY) {
                candidates.retain(|&it| self.actors[it].module == ENTRY);
            }
            self.candidates[kind as usize] = candidates;
        }
    }

    /// Finds the environment that `project in` names: the module's own, or else the only one with that name.
    pub fn projected_in(
        &self,
        module: usize,
        name: Option<&tree::Name>,
        report: &mut Report,
    ) -> Surroundings {
        let Some(name) = name else {
            return Surroundings::Present;
        };
        let environments = || {
            self.actors
                .iter()
                .filter(|actor| actor.kind == ActorKind::Environment)
        };
        let mut named: Vec<&Actor> = environments()
            .filter(|actor| actor.name == name.text)
            .collect();
        if named.iter().any(|actor| actor.module == module) {
            named.retain(|actor| actor.module == module);
        }
        match named[..] {
            [] => {
                let hint = report.suggest(&name.text, environments().map(|actor| actor.name));
                let declare = || {
                    format!(
                        "declare it: `environment {} {{ update {{ … }} }}`",
                        name.text
                    )
                };
                report.error(
                    name.span,
                    format!("unknown environment `{}`", name.text),
                    hint.unwrap_or_else(declare),
                );
            }
            [first, second, ..] if first.module != second.module => {
                report.error(
                    name.span,
                    format!("several modules have an environment `{}`", name.text),
                    "rename one of them",
                );
            }
            [only, ..] => return Surroundings::Fresh(only.parts[1]),
        }
        Surroundings::Present
    }

    fn actor_names(&self, actors: &[usize]) -> Vec<&'a str> {
        actors
            .iter()
            .map(|&actor| self.actors[actor].name)
            .collect()
    }

    /// The constants that are seen bare at `home`.
    pub fn own_constants(&self, home: Home) -> Option<&BTreeMap<&'a str, GlobalId>> {
        home.actor.map(|actor| &self.actors[actor].constants)
    }

    /// The agents or environments that `agent` or `environment` may mean at `home`.
    fn meant(&self, home: Home, kind: ActorKind) -> impl Iterator<Item = &Actor<'a>> {
        let own = home.actor.filter(|&actor| self.actors[actor].kind == kind);
        let chosen = if own.is_some() {
            &[]
        } else {
            self.candidates[kind as usize].as_slice()
        };
        own.into_iter()
            .chain(chosen.iter().copied())
            .map(|actor| &self.actors[actor])
    }

    /// What `agent.name` or `environment.name` means at `home`.
    pub fn find_constant(&self, home: Home, kind: ActorKind, name: &str) -> Option<GlobalId> {
        let mut constants = self
            .meant(home, kind)
            .map(|actor| actor.constants.get(name).copied());
        constants
            .next()?
            .filter(|_| constants.all(|other| other.is_some()))
    }

    pub fn unknown_constant(
        &self,
        home: Home,
        kind: ActorKind,
        name: &tree::Name,
        report: &mut Report,
    ) {
        let (noun, constant) = (kind.space().noun(), name.text.as_str());
        let Some(actor) = self
            .meant(home, kind)
            .find(|actor| !actor.constants.contains_key(constant))
        else {
            let hint = format!("declare one: `{noun} NAME {{ const {constant} = … }}`");
            return report.error(
                name.span,
                format!("there is no {noun} to read `{constant}` from"),
                hint,
            );
        };
        let hint = report.suggest(constant, actor.constants.keys().copied());
        let hint = hint.unwrap_or_else(|| format!("add `const {constant} = …` to it"));
        report.error(
            name.span,
            format!("{noun} `{}` has no constant `{constant}`", actor.name),
            hint,
        );
    }

    /// A hint for a bare name that is a constant of the run's agent or environment.
    pub fn hint_from_actors(&self, home: Home, name: &str) -> Option<String> {
        let mut kinds = [ActorKind::Agent, ActorKind::Environment].into_iter();
        let kind = kinds.find(|&kind| self.find_constant(home, kind, name).is_some())?;
        Some(format!("write `{}.{name}`", kind.space().noun()))
    }

    pub fn agent(&self) -> Choice<Agent> {
        self.choice(ActorKind::Agent, |name, [boot, program, shutdown]| Agent {
            name,
            boot,
            program,
            shutdown,
        })
    }

    pub fn environment(&self) -> Choice<Environment> {
        self.choice(ActorKind::Environment, |name, [boot, update, shutdown]| {
            Environment {
                name,
                boot,
                update,
                shutdown,
            }
        })
    }

    fn choice<T>(
        &self,
        kind: ActorKind,
        make: impl Fn(String, [Option<FunctionId>; 3]) -> T,
    ) -> Choice<T> {
        match self.candidates[kind as usize].as_slice() {
            [] => Choice::None,
            &[only] => Choice::One(make(
                self.actors[only].name.to_string(),
                self.actors[only].parts,
            )),
            several => Choice::Open(
                self.actor_names(several)
                    .into_iter()
                    .map(String::from)
                    .collect(),
            ),
        }
    }
}
