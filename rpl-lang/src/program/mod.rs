//! The checked program: what the front end hands to the compiler.
//!
//! Names are resolved, modules are merged, inheritance is flattened, and every rule that can be checked
//! at load has been. Static types are gone: where one was not certain, an [`ExprKind::Ensure`] stands.

mod expr;
mod visit;

pub use expr::*;
pub(crate) use visit::descend;
pub use visit::{Definition, Visitor};

use crate::source::{Sources, Span};
use crate::types::Type;
use std::sync::Arc;

/// An index into [`Program::functions`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FunctionId(pub u32);

/// An index into [`Program::globals`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GlobalId(pub u32);

/// An index into [`Program::failures`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FailureId(pub u32);

/// A parameter or local name, unique within its top-level definition, function values inside it included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LocalId(pub u32);

/// The first entries of [`Program::failures`]. The first is the root, which all other kinds extend.
pub const BUILT_IN_FAILURES: [&str; 6] = [
    "failure",
    "timeout",
    "unmet",
    "all-failed",
    "task-failed",
    "no-routine",
];

#[derive(Debug, Default)]
pub struct Program {
    pub sources: Arc<Sources>,
    pub functions: Vec<Function>,
    pub globals: Vec<Global>,
    /// Every global, each after those that its initial value needs. A derived fluent needs what it reads.
    pub start_order: Vec<GlobalId>,
    pub failures: Vec<Failure>,
    /// The entry module's `main`, if it is a plan, task or machine that needs no arguments.
    pub main: Option<FunctionId>,
    /// The entry module's tests in written order. A test's function has its title as its name.
    pub tests: Vec<FunctionId>,
    pub agent: Choice<Agent>,
    pub environment: Choice<Environment>,
}

/// What a top-level definition is called.
#[derive(Clone, Debug, PartialEq)]
pub struct Name {
    /// As written. Messages and hosts use this.
    pub text: String,
    /// Unique in the program, and the same after an edit elsewhere: made of the module's name and the text.
    pub key: String,
    pub span: Span,
    /// The `##` comment without its marks.
    pub doc: String,
}

/// Anything that can be called.
#[derive(Debug)]
pub struct Function {
    pub name: Name,
    pub parameters: Vec<Parameter>,
    /// As declared; `Any` where there is none or it is a type variable. A body ensures its own result.
    pub result: Type,
    pub states_result: bool,
    pub body: Body,
}

#[derive(Debug)]
pub struct Parameter {
    pub name: String,
    pub local: LocalId,
    /// A direct call ensures its arguments; the runtime checks those of a call through a value.
    /// A type variable is given as its bound.
    pub ty: Type,
    /// Computed in the callee, and may read earlier parameters.
    pub default: Option<Expr>,
}

#[derive(Debug)]
pub enum Body {
    Fn(Expr),
    /// Also a test, an action's model, a part of an agent or environment, and a routine's `super`.
    Plan(Expr),
    /// `host fn` or `host pure fn`.
    Host {
        pure: bool,
    },
    /// The model has the action's parameters, without defaults.
    Action {
        uninterruptible: bool,
        /// Its own grace period. It is pure, and may read the parameters.
        grace: Option<Expr>,
        model: Option<FunctionId>,
    },
    Task(Box<Task>),
    Routine(Routine),
    Machine {
        /// `Let`s, which all the states share.
        variables: Vec<Expr>,
        states: Vec<State>,
        /// Whether it keeps the events that come while no state waits for them.
        queued: bool,
    },
}

/// A control task with all that it inherits. Its clauses read the function's parameters.
#[derive(Debug)]
pub struct Task {
    /// For `achieves` without `success`, this is the `goal-met`.
    pub success: Option<Watched>,
    pub failure: Option<Watched>,
    pub timeout: Option<Expr>,
    /// `choose r { cost }`: the candidate's name and its cost.
    pub choose: Option<(LocalId, Expr)>,
    /// `project N`: how often each candidate is projected, in place of its `predict`.
    pub project: Option<(Expr, Surroundings)>,
    /// In written order. Each takes exactly this task's parameters: an inherited routine is a copy.
    pub routines: Vec<FunctionId>,
    pub extends: Option<FunctionId>,
}

/// A control routine with all that it inherits. Its `when` and `predict` are `fn`s with its parameters.
#[derive(Debug)]
pub struct Routine {
    pub task: FunctionId,
    /// The routine as it was declared: itself, unless this is a copy. Copies share its track record.
    pub original: FunctionId,
    pub when: Option<FunctionId>,
    /// Gives a record of the predictions.
    pub predict: Option<FunctionId>,
    pub body: Expr,
}

#[derive(Debug)]
pub struct State {
    pub name: String,
    pub span: Span,
    pub is_final: bool,
    pub body: Option<Expr>,
    pub transitions: Vec<Transition>,
}

/// `on TRIGGER [as PATTERN] [if GUARD] -> TARGET [{ BLOCK }]`, or `after DURATION -> TARGET [{ BLOCK }]`.
#[derive(Debug)]
pub struct Transition {
    pub trigger: Trigger,
    /// Matched against the event's value, the `do` block's value, or the failure.
    pub pattern: Option<Pattern>,
    pub guard: Option<Expr>,
    /// An index into the machine's states. None if the state goes on.
    pub target: Option<usize>,
    /// Runs between the two states, and sees the pattern's names.
    pub block: Option<Expr>,
    /// From `on` or `after` up to the arrow.
    pub span: Span,
}

#[derive(Debug)]
pub enum Trigger {
    Watched(Watched),
    Done,
    /// `on failed [KIND]`; the root kind if none is named.
    Failed(FailureId),
    After(Expr),
}

#[derive(Debug)]
pub struct Global {
    pub name: Name,
    pub declaration: Declaration,
    pub states_type: bool,
}

/// Something that holds state, at top level or (but for constants, observables and controllables) in a plan.
#[derive(Debug)]
pub enum Declaration {
    Const(Expr),
    /// A constant that whoever starts the plan may set. `ty` is as stated, or else inferred from the default.
    Parameter {
        ty: Type,
        is_stated: bool,
        default: Option<Expr>,
    },
    /// `ty` is as declared, or else inferred from the initial value; writes ensure it themselves.
    Fluent {
        role: Role,
        ty: Type,
        initial: Expr,
        history: u32,
        stopping: Stopping,
    },
    Derived(Condition),
    /// A top-level `always`. No text can name it.
    Invariant(Condition),
    /// The type of the event's values.
    Event(Type),
    /// The number of holders that it can have.
    Resource(Expr),
    /// The name of a branch, declared just before the statement that contains its form. Reading it gives the status.
    Branch,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Plain,
    Observable,
    Controllable,
}

/// When a controllable goes to its safe value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stopping {
    /// No word is given, and it is no motor. Also every fluent that is not a controllable.
    Plain,
    /// No word is given, and its type is or holds a speed, an acceleration, a force or a torque.
    Motor,
    /// `momentary`: it is driven only while its driver lives.
    Momentary,
    /// `latched`: it keeps its value until the run ends.
    Latched,
}

#[derive(Debug)]
pub struct Failure {
    pub name: Name,
    /// None for the root alone.
    pub extends: Option<FailureId>,
}

/// The agent or environment of a run.
#[derive(Debug, Default)]
pub enum Choice<T> {
    #[default]
    None,
    One(T),
    /// There are several and none was named. Constants are read from the first.
    Open(Vec<String>),
}

/// Each part is a plan without parameters.
#[derive(Debug)]
pub struct Agent {
    pub name: String,
    pub boot: Option<FunctionId>,
    pub program: Option<FunctionId>,
    pub shutdown: Option<FunctionId>,
}

/// Each part is a plan without parameters.
#[derive(Debug)]
pub struct Environment {
    pub name: String,
    pub boot: Option<FunctionId>,
    pub update: Option<FunctionId>,
    pub shutdown: Option<FunctionId>,
}
