//! All that the modules define at top level: numbered, found by name, and with signatures.

mod actors;
mod annotations;
mod inheritance;
mod names;

pub use actors::ActorKind;
pub use annotations::TypeVariables;
pub use names::{Meaning, Space, Spelled};

use super::Options;
use super::draft::{Item, Side, Sort};
use super::modules::{ENTRY, Modules};
use super::report::Report;
use super::signature::{Callable, Signature};
use super::survey::Surveyor;
use super::ty::Ty;
use crate::program::{BUILT_IN_FAILURES, Failure, FailureId, FunctionId, GlobalId, Name, Stopping};
use crate::source::{Sources, Span};
use crate::syntax::tree::{self, DeclarationKind, DefinitionKind, FunctionKind};
use std::collections::HashMap;
use std::rc::Rc;

pub const ROOT_FAILURE: FailureId = FailureId(0);

pub struct Definitions<'a> {
    pub modules: &'a Modules,
    /// By module.
    scopes: Vec<names::Scope<'a>>,
    pub functions: Vec<FunctionEntry<'a>>,
    pub globals: Vec<GlobalEntry<'a>>,
    pub failures: Vec<Failure>,
    aliases: Vec<annotations::Alias<'a>>,
    actors: Vec<actors::Actor<'a>>,
    /// The agents, then the environments, among which the run's are.
    candidates: [Vec<usize>; 2],
    tasks: HashMap<FunctionId, inheritance::Flattened<'a>>,
    /// For each variable, the tasks that achieve it.
    achievers: HashMap<GlobalId, Vec<FunctionId>>,
    pub main: Option<FunctionId>,
    pub tests: Vec<FunctionId>,
    pub(super) surveyor: Surveyor,
}

/// Where a text stands, which decides what its names mean.
#[derive(Clone, Copy)]
pub struct Home {
    pub module: usize,
    /// The agent or environment around it.
    pub actor: Option<usize>,
}

pub struct FunctionEntry<'a> {
    pub name: Name,
    pub home: Home,
    pub text: FunctionText<'a>,
    /// Of the whole definition.
    pub span: Span,
    pub signature: Rc<Signature>,
    /// What a task or routine extends.
    pub parent: Option<FunctionId>,
    /// What a routine is for.
    pub task: Option<FunctionId>,
}

#[derive(Clone, Copy)]
pub enum FunctionText<'a> {
    /// If it is an action with a model, that is the next function.
    Function(&'a tree::Function),
    Model(&'a tree::Function, &'a tree::Block),
    /// A test, or a part of an agent or environment.
    Block(Side, &'a tree::Block),
    Task(&'a tree::Task),
    Routine(&'a tree::Routine),
    Machine(&'a tree::Machine),
}

pub struct GlobalEntry<'a> {
    pub name: Name,
    pub home: Home,
    pub declared: Declared<'a>,
}

/// A constant, fluent, event or resource as it is written, wherever that is.
#[derive(Clone, Copy)]
pub struct Declared<'a> {
    pub name: &'a tree::Name,
    pub sort: Sort,
    pub ty: Option<&'a tree::Type>,
    pub value: Option<&'a tree::Expr>,
    pub history: u32,
    /// As written. Typing finds the motors.
    pub stopping: Stopping,
}

impl<'a> From<&'a tree::Declaration> for Declared<'a> {
    fn from(declaration: &'a tree::Declaration) -> Self {
        let (sort, value, history) = match &declaration.kind {
            DeclarationKind::Const(value) => (Sort::Const, Some(value), None),
            DeclarationKind::Fluent {
                role,
                initial,
                history,
                ..
            } => (Sort::Fluent(*role), Some(initial), *history),
            DeclarationKind::Derived { value, history } => (Sort::Derived, Some(value), *history),
            DeclarationKind::Parameter(default) => (Sort::Setting, default.as_ref(), None),
            DeclarationKind::Event => (Sort::Event, None, None),
            DeclarationKind::Resource(holders) => (Sort::Resource, holders.as_ref(), None),
        };
        let history = history.map_or(0, |history| history.samples);
        let stopping = match declaration.kind {
            DeclarationKind::Fluent {
                stopping: Some(word),
                ..
            } => word,
            _ => Stopping::Plain,
        };
        Declared {
            name: &declaration.name,
            sort,
            ty: declaration.ty.as_ref(),
            value,
            history,
            stopping,
        }
    }
}

impl FunctionText<'_> {
    pub fn kind(self) -> Callable {
        match self {
            FunctionText::Function(function) => match function.kind {
                FunctionKind::Fn(_) | FunctionKind::Host { .. } => Callable::Fn,
                FunctionKind::Plan(_) => Callable::Plan,
                FunctionKind::Action { .. } => Callable::Action,
            },
            FunctionText::Model(..) | FunctionText::Block(..) => Callable::Plan,
            FunctionText::Task(_) => Callable::Task,
            FunctionText::Routine(_) => Callable::Routine,
            FunctionText::Machine(_) => Callable::Machine,
        }
    }
}

impl<'a> Definitions<'a> {
    pub(super) fn collect(
        modules: &'a Modules,
        options: &Options,
        surveyor: Surveyor,
        report: &mut Report,
    ) -> Self {
        let mut all = Definitions {
            modules,
            scopes: modules.trees.iter().map(|_| HashMap::new()).collect(),
            functions: Vec::new(),
            globals: Vec::new(),
            failures: BUILT_IN_FAILURES
                .iter()
                .map(|name| built_in_failure(name))
                .collect(),
            aliases: Vec::new(),
            actors: Vec::new(),
            candidates: Default::default(),
            tasks: HashMap::new(),
            achievers: HashMap::new(),
            main: None,
            tests: Vec::new(),
            surveyor,
        };
        for (module, definition) in all.written() {
            all.add(module, definition, report);
        }
        for (module, definition) in all.written() {
            if let DefinitionKind::Use(import) = &definition.kind {
                all.import(module, import, report);
            }
        }
        all.choose_actors(options, report);
        all.resolve_aliases(report);
        all.link_failures(report);
        all.link_tasks(report);
        all.resolve_signatures(report);
        all.main = all.find_main(report);
        all
    }

    pub fn sources(&self) -> &'a Sources {
        &self.modules.sources
    }

    pub fn function(&self, function: FunctionId) -> &FunctionEntry<'a> {
        &self.functions[function.0 as usize]
    }

    pub fn global(&self, global: GlobalId) -> &GlobalEntry<'a> {
        &self.globals[global.0 as usize]
    }

    pub fn function_ids(&self) -> impl Iterator<Item = FunctionId> + use<> {
        (0..self.functions.len() as u32).map(FunctionId)
    }

    pub fn noun(&self, item: Item) -> &'static str {
        match item {
            Item::Global(global) => self.global(global).declared.sort.noun(),
            Item::Function(function) => self.function(function).text.kind().noun(),
        }
    }

    /// Every definition, with its module.
    fn written(&self) -> impl Iterator<Item = (usize, &'a tree::Definition)> + use<'a> {
        let trees = self.modules.trees.iter().enumerate();
        trees.flat_map(|(module, tree)| {
            tree.definitions
                .iter()
                .map(move |definition| (module, definition))
        })
    }

    fn add(&mut self, module: usize, definition: &'a tree::Definition, report: &mut Report) {
        let home = Home {
            module,
            actor: None,
        };
        let mut add_function = |all: &mut Self, space: Space, name: &'a tree::Name, text| {
            let full_name = all.name(module, space.key(&name.text), name, &definition.doc);
            let function = all.add_function(full_name, home, text, definition.span);
            all.bind(
                module,
                space,
                name,
                Meaning::Item(Item::Function(function)),
                report,
            );
            function
        };
        match &definition.kind {
            DefinitionKind::Function(function) => {
                add_function(
                    self,
                    Space::Value,
                    &function.name,
                    FunctionText::Function(function),
                );
                if let FunctionKind::Action {
                    model: Some(model), ..
                } = &function.kind
                {
                    let name = self.name(
                        module,
                        format!("model {}", function.name.text),
                        &function.name,
                        "",
                    );
                    self.add_function(
                        name,
                        home,
                        FunctionText::Model(function, model),
                        definition.span,
                    );
                }
            }
            DefinitionKind::Test(title, body) => {
                let test = add_function(
                    self,
                    Space::Test,
                    title,
                    FunctionText::Block(Side::World, body),
                );
                self.tests.extend((module == ENTRY).then_some(test));
            }
            DefinitionKind::Task(task) => {
                _ = add_function(self, Space::Value, &task.name, FunctionText::Task(task))
            }
            DefinitionKind::Routine(routine) => {
                add_function(
                    self,
                    Space::Routine,
                    &routine.name,
                    FunctionText::Routine(routine),
                );
            }
            DefinitionKind::Machine(machine) => {
                add_function(
                    self,
                    Space::Value,
                    &machine.name,
                    FunctionText::Machine(machine),
                );
            }
            DefinitionKind::Declaration(declaration) => {
                let name = self.name(
                    module,
                    declaration.name.text.clone(),
                    &declaration.name,
                    &definition.doc,
                );
                let global = self.add_global(name, home, declaration.into());
                self.bind(
                    module,
                    Space::Value,
                    &declaration.name,
                    Meaning::Item(Item::Global(global)),
                    report,
                );
            }
            DefinitionKind::Always(name, condition) => {
                let declared = Declared {
                    name,
                    sort: Sort::Invariant,
                    ty: None,
                    value: Some(condition),
                    history: 0,
                    stopping: Stopping::Plain,
                };
                // It goes by its text. Its key has no blanks, so that a reload knows it after it has been formatted.
                let words = Vec::from_iter(self.sources().text(name.span).split_whitespace());
                let key = format!("always {}", words.concat());
                self.add_global(
                    Name {
                        text: words.join(" "),
                        ..self.name(module, key, name, &definition.doc)
                    },
                    home,
                    declared,
                );
            }
            DefinitionKind::Failure(name, _) => {
                self.add_failure(module, name, &definition.doc, report)
            }
            DefinitionKind::Type(name, ty) => self.add_alias(module, name, ty, report),
            DefinitionKind::Agent(agent) => self.add_actor(module, ActorKind::Agent, agent, report),
            DefinitionKind::Environment(world) => {
                self.add_actor(module, ActorKind::Environment, world, report)
            }
            DefinitionKind::Use(_) | DefinitionKind::Error(_) => {}
        }
    }

    /// `key` is unique within the module.
    fn name(&self, module: usize, key: String, name: &tree::Name, doc: &str) -> Name {
        let key = if module == ENTRY {
            key
        } else {
            format!("{}::{key}", self.modules.name(module))
        };
        Name {
            text: name.text.clone(),
            key,
            span: name.span,
            doc: doc.to_string(),
        }
    }

    fn add_function(
        &mut self,
        name: Name,
        home: Home,
        text: FunctionText<'a>,
        span: Span,
    ) -> FunctionId {
        let function = FunctionId(self.functions.len() as u32);
        let signature = Rc::new(Signature::new(text.kind(), Some(function)));
        self.functions.push(FunctionEntry {
            name,
            home,
            text,
            span,
            signature,
            parent: None,
            task: None,
        });
        function
    }

    fn add_global(&mut self, name: Name, home: Home, declared: Declared<'a>) -> GlobalId {
        self.globals.push(GlobalEntry {
            name,
            home,
            declared,
        });
        GlobalId(self.globals.len() as u32 - 1)
    }

    fn add_failure(&mut self, module: usize, name: &'a tree::Name, doc: &str, report: &mut Report) {
        if name.text == "error" || BUILT_IN_FAILURES.contains(&name.text.as_str()) {
            let title = format!(
                "`{}` is built in, and cannot be declared as a failure kind",
                name.text
            );
            report.error(
                name.span,
                title,
                "remove this declaration, or choose another name",
            );
        }
        let failure = FailureId(self.failures.len() as u32);
        let full_name = self.name(module, Space::Failure.key(&name.text), name, doc);
        self.failures.push(Failure {
            name: full_name,
            extends: Some(ROOT_FAILURE),
        });
        self.bind(
            module,
            Space::Failure,
            name,
            Meaning::Failure(failure),
            report,
        );
    }

    fn resolve_signatures(&mut self, report: &mut Report) {
        for id in self.function_ids() {
            let FunctionEntry {
                home, text, task, ..
            } = *self.function(id);
            let mut signature = Signature::new(text.kind(), Some(id));
            let mut variables = TypeVariables::new();
            let parameters: &[tree::Parameter] = match text {
                FunctionText::Function(function) | FunctionText::Model(function, _) => {
                    variables = self.type_variables(home.module, &function.type_variables, report);
                    signature.type_variables = variables.len();
                    signature.result = function
                        .result
                        .as_ref()
                        .map(|ty| self.annotation(home.module, &variables, ty, report));
                    &function.parameters
                }
                FunctionText::Machine(machine) => {
                    signature.result = Some(Ty::Symbol);
                    &machine.parameters
                }
                FunctionText::Task(task) => &task.parameters,
                FunctionText::Routine(_) => task.map_or(&[], |task| self.task_parameters(task)),
                FunctionText::Block(..) => &[],
            };
            let module = task.map_or(home, |task| self.function(task).home).module;
            signature.parameters = self.formals(module, &variables, parameters, report);
            self.functions[id.0 as usize].signature = Rc::new(signature);
        }
    }

    fn find_main(&self, report: &mut Report) -> Option<FunctionId> {
        let binding = self.scopes[ENTRY].get(&(Space::Value, "main"))?;
        let Meaning::Item(item) = binding.meaning else {
            return None;
        };
        if let Item::Function(main) = item
            && let signature = &self.function(main).signature
            && matches!(
                signature.kind,
                Callable::Plan | Callable::Task | Callable::Machine
            )
        {
            if let Some(parameter) = signature.first_required() {
                let hint = format!("remove `{parameter}`, or give it a default");
                report.error(binding.span, "`main` is started without arguments", hint);
            }
            return Some(main);
        }
        let title = format!(
            "`main` is {}, but a run starts with a plan",
            self.noun(item)
        );
        report.error(binding.span, title, "write `plan main() { … }`");
        None
    }
}

fn built_in_failure(text: &str) -> Failure {
    let name = Name {
        text: text.into(),
        key: Space::Failure.key(text),
        span: Span::default(),
        doc: String::new(),
    };
    Failure {
        name,
        extends: (text != BUILT_IN_FAILURES[0]).then_some(ROOT_FAILURE),
    }
}
