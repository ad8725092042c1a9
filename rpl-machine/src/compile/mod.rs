//! From a checked program to bytecode in an image.
//!
//! Each function, function value, condition and branch becomes a [`Code`] of its own. A branch reaches the
//! variables around it in its waiting parent's registers; a function value or condition copies them.

mod assign;
mod builder;
mod control;
mod expr;
mod foresight;
mod forms;
mod fusion;
mod last_uses;
mod lifecycle;
mod machines;
mod reactive;
mod search;
mod tasks;
mod test_asserts;
mod whenever;

use crate::bytecode::{self, Code, Compute, Effect, FloatForm, Op, Operand, Register};
use crate::bytecode::{Action, Global, GlobalKind, Image, Kind, Purity, Signature};
use crate::value::CodeKind;
use crate::value::{Class, Text, Value};
use builder::{Binding, Boundary, Builder};
use rpl_lang::program::{
    Body, Choice, Declaration, Expr, Function, FunctionId, GlobalId, LocalId, Parameter, Program,
};
use rpl_lang::types::Type;
use rpl_lang::{Diagnostic, Span};
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;
pub use test_asserts::TestAsserts;

/// How to link a program.
#[derive(Clone, Copy)]
pub struct Options<'a> {
    /// The value of each `parameter` that has been set.
    pub parameters: &'a BTreeMap<GlobalId, Value>,
    pub with_environment: bool,
    /// Constants that the image has already are not computed again.
    pub keep_constants: bool,
    /// The host functions that only report, as `print` does.
    pub reporters: &'a BTreeSet<FunctionId>,
    pub float_forms: &'a BTreeMap<FunctionId, FloatForm>,
    /// The code is for a search over states. It does the same, more slowly: see `search.rs`.
    pub for_search: bool,
}

/// The entry points and slots of a program that has been linked.
#[derive(Clone)]
pub struct Linked {
    /// Gives the globals their first values.
    pub declarations: Arc<Code>,
    /// A whole run: environment, agent and `main`.
    pub run: Option<Arc<Code>>,
    /// The environment by itself, until it is cancelled.
    pub environment: Option<Arc<Code>>,
    pub tests: Vec<Arc<Code>>,
    pub test_asserts: TestAsserts,
    /// The last test ends in an expression that has no effect. The REPL then shows its value, even if that is nil.
    pub asks_for_value: bool,
    /// The slot of each function, and of each global.
    pub functions: Vec<u32>,
    pub globals: Vec<u32>,
    /// For each function that is an action, the action's slot.
    pub actions: Vec<Option<u32>>,
    /// For each function that is a `host fn`, its slot among those.
    pub host_functions: Vec<Option<u32>>,
    /// In code for a search, the statements that the user wrote.
    pub statements: Vec<Span>,
}

struct Compiler<'a> {
    program: &'a Program,
    image: &'a mut Image,
    /// The slots of the program's functions, globals and kinds of failure.
    functions: Vec<u32>,
    globals: Vec<u32>,
    kinds: Vec<u32>,
    /// For each function that is the host's, its slot among the host functions or the actions.
    host_slots: Vec<Option<u32>>,
    /// The plans that are models or tests.
    plan_kinds: HashMap<FunctionId, CodeKind>,
    test_asserts: TestAsserts,
    /// The code being written, and those around it.
    code: Builder,
    around: Vec<Builder>,
    locals: HashMap<LocalId, Binding>,
    /// The places at which a local is read for the last time, so that its value can be moved.
    last_uses: BTreeSet<*const Expr>,
    parameters: &'a BTreeMap<GlobalId, Value>,
    /// Equal names share one allocation, which makes comparing them quick.
    texts: HashMap<String, Text>,
    errors: Vec<Diagnostic>,
    /// The slots of the fluents and events that plans write. The environment is no plan.
    written_by_plans: BTreeSet<u32>,
    in_environment: bool,
    reporters: &'a BTreeSet<FunctionId>,
    /// The calls of `now()` whose result is only shown.
    shown_times: BTreeSet<*const Expr>,
    /// None unless the code is for a search.
    statements: Option<Vec<Span>>,
}

/// Compiles `program` into `image`.
pub fn link(
    program: &Program,
    Options {
        parameters,
        with_environment,
        keep_constants,
        reporters,
        float_forms,
        for_search,
    }: Options,
    image: &mut Image,
) -> Result<Linked, Vec<Diagnostic>> {
    let kinds: Vec<u32> = program
        .failures
        .iter()
        .map(|kind| image.kinds.reserve(kind.name.key.clone()))
        .collect();
    for (failure, &slot) in program.failures.iter().zip(&kinds) {
        let extends = failure.extends.map(|parent| kinds[parent.0 as usize]);
        image.kinds.fill(
            slot,
            Kind {
                name: failure.name.text.as_str().into(),
                extends,
            },
        );
    }
    let kept = if keep_constants {
        image.globals.iter().count() as u32
    } else {
        0
    };
    let globals: Vec<u32> = program
        .globals
        .iter()
        .map(|global| link_global(global, image))
        .collect();
    image.invariants = (program.globals.iter().zip(&globals))
        .filter(|(global, _)| matches!(global.declaration, Declaration::Invariant(_)))
        .map(|(_, &slot)| slot)
        .collect();
    let functions: Vec<u32> = program
        .functions
        .iter()
        .map(|function| image.functions.reserve(key(function)))
        .collect();
    let host_slots = program
        .functions
        .iter()
        .zip(0..)
        .map(|(function, id)| {
            link_host(
                function,
                reporters.contains(&FunctionId(id)),
                float_forms.get(&FunctionId(id)).copied(),
                &functions,
                image,
            )
        })
        .collect();
    let models = program
        .functions
        .iter()
        .filter_map(|function| match function.body {
            Body::Action { model, .. } => Some((model?, CodeKind::Model)),
            _ => None,
        });
    let plan_kinds = models
        .chain(program.tests.iter().map(|&test| (test, CodeKind::Test)))
        .collect();
    let (code, around, locals, texts, errors) = Default::default();
    let mut compiler = Compiler {
        program,
        image,
        functions,
        globals,
        kinds,
        host_slots,
        plan_kinds,
        test_asserts: TestAsserts::default(),
        code,
        around,
        locals,
        last_uses: BTreeSet::new(),
        parameters,
        texts,
        errors,
        written_by_plans: BTreeSet::new(),
        in_environment: false,
        reporters,
        shown_times: BTreeSet::new(),
        statements: for_search.then(Vec::new),
    };
    for id in 0..program.functions.len() {
        compiler.function(FunctionId(id as u32));
    }
    let slots_of = |is_wanted: fn(&Body) -> bool| {
        let functions = program.functions.iter().zip(&compiler.host_slots);
        functions
            .map(|(function, slot)| slot.filter(|_| is_wanted(&function.body)))
            .collect()
    };
    let actions = slots_of(|body| matches!(body, Body::Action { .. }));
    let host_functions = slots_of(|body| matches!(body, Body::Host { .. }));
    let linked = Linked {
        declarations: compiler.declarations(kept),
        environment: compiler.environment(),
        run: compiler.run(with_environment),
        tests: program
            .tests
            .iter()
            .map(|&test| compiler.test(test, with_environment))
            .collect(),
        test_asserts: std::mem::take(&mut compiler.test_asserts),
        asks_for_value: program
            .tests
            .last()
            .is_some_and(|&test| compiler.ends_in_value(test)),
        functions: compiler.functions.clone(),
        globals: compiler.globals.clone(),
        actions,
        host_functions,
        statements: compiler.statements.take().unwrap_or_default(),
    };
    if compiler.errors.is_empty() {
        Ok(linked)
    } else {
        Err(compiler.errors)
    }
}

/// A function whose signature has changed gets a new slot, so that running callers keep the one they know.
fn key(function: &Function) -> String {
    let waits = !matches!(function.body, Body::Fn(_) | Body::Host { .. });
    let mut key = format!("{} {waits} {}", function.name.key, function.result);
    for Parameter {
        name, ty, default, ..
    } in &function.parameters
    {
        key.push_str(&format!(" {name}:{ty}:{}", default.is_some()));
    }
    key
}

fn link_global(global: &rpl_lang::program::Global, image: &mut Image) -> u32 {
    let (kind, ty) = match &global.declaration {
        Declaration::Fluent { role, ty, .. } => (GlobalKind::Fluent(*role), ty.clone()),
        Declaration::Event(ty) => (GlobalKind::Event, ty.clone()),
        Declaration::Derived(_) | Declaration::Invariant(_) => (GlobalKind::Derived, Type::Any),
        Declaration::Resource(_) => (GlobalKind::Resource, Type::Any),
        Declaration::Const(_) | Declaration::Parameter { .. } | Declaration::Branch => {
            (GlobalKind::Const, Type::Any)
        }
    };
    let history = if let Declaration::Fluent { history, .. } = global.declaration {
        history
    } else {
        0
    };
    let name = &global.name;
    // One that has changed its kind or type is another variable, and running code keeps the old one.
    let key = format!("{} {kind} {ty}", name.key);
    let quoted = format!("`{}`", name.text);
    image.globals.insert(
        key,
        Global {
            name: name.text.clone(),
            quoted,
            kind,
            class: Class::of(&ty),
            ty,
            history,
            span: name.span,
        },
    )
}

/// The key of the hidden fluent that counts an action's running calls.
fn counter_key(action: &Function) -> String {
    format!("calls of {}", key(action))
}

fn link_host(
    function: &Function,
    only_reports: bool,
    float_form: Option<FloatForm>,
    functions: &[u32],
    image: &mut Image,
) -> Option<u32> {
    let signature = || Signature {
        name: function.name.text.clone(),
        parameters: function
            .parameters
            .iter()
            .map(|p| (p.name.clone(), p.ty.clone()))
            .collect(),
        result: function.result.clone(),
        result_name: format!("the result of `{}`", function.name.text),
        purity: match function.body {
            Body::Host { pure: true } => Purity::Pure,
            _ if only_reports => Purity::Reports,
            _ => Purity::Acts,
        },
        float_form: float_form.filter(|_| matches!(function.parameters.len(), 1 | 2)),
    };
    match &function.body {
        Body::Host { .. } => Some(image.host_functions.insert(key(function), signature())),
        Body::Action { model, .. } => {
            let model = model.map(|model| functions[model.0 as usize]);
            Some(image.actions.insert(
                key(function),
                Action {
                    signature: signature(),
                    model,
                    counter: image.globals.find(&counter_key(function)),
                },
            ))
        }
        _ => None,
    }
}

impl<'a> Compiler<'a> {
    fn slot(&self, function: FunctionId) -> u32 {
        self.functions[function.0 as usize]
    }

    fn definition(&self, function: FunctionId) -> &'a Function {
        &self.program.functions[function.0 as usize]
    }

    fn function(&mut self, id: FunctionId) {
        let function = self.definition(id);
        self.locals.clear();
        self.in_environment = matches!(&self.program.environment, Choice::One(it) if [it.boot, it.update, it.shutdown].contains(&Some(id)));
        self.begin(
            Boundary::Function,
            self.kind_of(id),
            &function.name.text,
            function.name.span,
        );
        self.code.slot = Some(self.slot(id));
        self.parameters(&function.parameters);
        let bound = self.host_slots[id.0 as usize].unwrap_or_default();
        match &function.body {
            Body::Fn(body) | Body::Plan(body) => self.body(body),
            Body::Routine(routine) => {
                self.open(Effect::Drive);
                self.body(&routine.body);
            }
            Body::Task(task) => self.task(&function.name.text, task, &function.parameters),
            Body::Machine {
                variables,
                states,
                queued,
            } => self.machine(variables, states, *queued),
            Body::Host { pure } => {
                self.code.generated = true;
                let to = self.register();
                self.call_host(to, 0, bound, *pure);
                self.emit(Op::Return { from: Operand(to) });
            }
            Body::Action {
                uninterruptible,
                grace,
                ..
            } => {
                self.code.generated = true;
                let grace = grace.as_ref().map(|grace| self.temporary(grace));
                let (to, scopes) = (self.register(), self.code.scopes);
                if *uninterruptible {
                    self.open(Effect::Uninterruptible);
                }
                self.effect(Effect::Act {
                    to,
                    slot: bound,
                    grace,
                });
                self.close(scopes);
                self.emit(Op::Return { from: Operand(to) });
            }
        }
        let code = self.end().0;
        self.image.functions.fill(self.slot(id), code);
    }

    fn kind_of(&self, id: FunctionId) -> CodeKind {
        match &self.definition(id).body {
            Body::Fn(_) | Body::Host { .. } => CodeKind::Fn,
            Body::Plan(_) => self.plan_kinds.get(&id).cloned().unwrap_or(CodeKind::Plan),
            Body::Action { .. } => CodeKind::Action,
            Body::Task(task) => CodeKind::Task {
                routines: task.routines.iter().map(|&r| self.slot(r)).collect(),
            },
            Body::Routine(routine) => CodeKind::Routine {
                original: self.slot(routine.original),
                when: routine.when.map(|when| self.slot(when)),
                predict: routine.predict.map(|predict| self.slot(predict)),
            },
            Body::Machine { .. } => CodeKind::Machine,
        }
    }

    /// Gives the parameters the first registers, and computes the defaults of those left out.
    fn parameters(&mut self, parameters: &[Parameter]) {
        for Parameter {
            name,
            local,
            ty,
            default,
        } in parameters
        {
            let register = self.given_register();
            self.bind(*local, register);
            let optional = default.is_some();
            self.code.parameters.push(bytecode::Parameter {
                name: name.clone(),
                ty: ty.clone(),
                optional,
            });
        }
        for (parameter, default) in (0..)
            .zip(parameters)
            .filter_map(|(i, p)| Some((i, p.default.as_ref()?)))
        {
            let given = self.label();
            self.emit(Op::JumpIfGiven {
                parameter,
                target: given,
            });
            self.value(default, parameter);
            self.place(given);
        }
    }

    fn call_host(&mut self, to: Register, first: Register, slot: u32, pure: bool) {
        self.emit(Op::CallHost {
            pure,
            to,
            first,
            slot,
        });
    }

    fn ensure(&mut self, register: Register, (ty, what): (&Type, &String)) {
        self.compute(Compute::Ensure {
            register,
            ty: ty.clone(),
            what: what.clone(),
        });
    }
}
