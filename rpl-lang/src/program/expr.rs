//! The statements and expressions of a checked program. A statement is an expression whose value is nil.
//!
//! The compiler works out by itself which locals a branch shares and which a function value or a
//! condition copies.

use super::{Declaration, FailureId, FunctionId, GlobalId, LocalId, Parameter};
use crate::source::Span;
use crate::types::Type;
use crate::units::Dimension;

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Nil,
    Bool(bool),
    Int(i64),
    /// In base units.
    Float(f64, Dimension),
    Text(String),
    Symbol(String),
}

/// A fluent, derived fluent, event, resource or branch name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Node {
    Global(GlobalId),
    Local(LocalId),
}

#[derive(Debug)]
pub enum ExprKind {
    Literal(Literal),
    /// Text with interpolations: the parts, each shown as `print` would.
    Interpolate(Vec<Expr>),
    List(Vec<Expr>),
    /// Keys and values.
    Map(Vec<(Expr, Expr)>),
    Record(Vec<(String, Expr)>),
    Local(LocalId),
    Const(GlobalId),
    /// The value of a fluent or derived fluent, or a branch's status.
    Read(Node),
    /// A function, plan, action, task, routine or machine as a value.
    Function(FunctionId),
    Lambda(Vec<Parameter>, Box<Expr>),
    /// `plan(x) { }`. `captures` are the locals around it that it uses.
    PlanValue {
        parameters: Vec<Parameter>,
        captures: Vec<LocalId>,
        body: Box<Expr>,
    },
    /// An event or a resource as a value.
    Handle(Node, Handle),

    Negate(Box<Expr>),
    Not(Box<Expr>),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
    Compare(Comparison, Box<Expr>, Box<Expr>),
    Range(Box<Expr>, Box<Expr>),
    Field(Box<Expr>, String),
    /// Of a list or range by an Int from 0, of a record by a symbol, or of a map by a key.
    Index(Box<Expr>, Box<Expr>),
    /// The value if it has the type, else an error. The text says what it is for, such as "`speed`".
    Ensure(Box<Expr>, Type, String),

    /// The arguments in written order, each with its parameter's position. Those left out have defaults.
    Call(FunctionId, Vec<(usize, Expr)>),
    /// Positional arguments come before named ones. Unless `may_wait`, calling a plan is an error.
    CallValue {
        callee: Box<Expr>,
        arguments: Vec<(Option<String>, Expr)>,
        may_wait: bool,
    },
    BuiltIn(BuiltIn, Vec<Expr>),

    /// Its value is the last statement's, or nil.
    Block(Vec<Expr>),
    /// `let` or `var`, directly in a block. A pattern that does not match is an error.
    Let(Pattern, Box<Expr>),
    /// Directly in a block, until whose end it lives. The text is its name.
    Declare(LocalId, String, Box<Declaration>),
    /// `target.path = value`, or with an operator `+=` or `-=`. The value is computed before the old one is read.
    /// `ensure` is checked against the target's whole new value, and has the same text as `Ensure`.
    Assign {
        target: Target,
        path: Vec<Step>,
        operator: Option<Operator>,
        value: Box<Expr>,
        ensure: Option<(Type, String)>,
    },

    /// Without an `else`, or if it is not taken, the value is that of the block or nil.
    If(Box<Expr>, Box<Expr>, Option<Box<Expr>>),
    /// It is an error if no arm matches.
    Match(Box<Expr>, Vec<Arm>),
    /// `while`, or `loop` without a condition.
    While(Option<Box<Expr>>, Box<Expr>),
    For(Box<Each>),
    /// Of the nearest `while`, `loop`, `for` or `whenever`. The `for` shape of a form is not a loop.
    Break,
    Continue,
    /// Never out of a `finally` block, a hook or a condition; nor are `Break`, `Continue` and `Retry`.
    Return(Option<Box<Expr>>),
    /// The reason is computed only if the condition is false.
    Assert(Box<Expr>, Option<Box<Expr>>),

    Wait(Box<Expr>),
    WaitFor(Box<Watched>),
    /// `suspends` is rule S1: the body may wait. `name` receives the event's value.
    Whenever {
        watched: Box<Watched>,
        name: Option<LocalId>,
        overlap: Option<Overlap>,
        body: Box<Expr>,
        suspends: bool,
    },
    /// Here and in `Using`, a local that no `Declare` has made holds a `Handle`.
    Emit(Node, Option<Box<Expr>>),
    Atomically(Box<Expr>),

    Form(Form, Vec<Branch>),
    FormFor(Form, Box<Each>),
    When(Box<Expr>, Box<Expr>),
    Within(Box<Expr>, Box<Expr>),
    WithPolicy {
        policy: Box<Expr>,
        primary: Box<Expr>,
    },

    /// `fail kind` or `fail kind(detail)`.
    Fail(FailureId, Option<Box<Expr>>),
    /// `fail` with text, or with a failure or error that was caught.
    FailWith(Box<Expr>),
    Try(Box<Try>),
    /// In the nearest handler. A limit comes with one of that `try`'s counters.
    Retry(Option<(Box<Expr>, LocalId)>),
    Uninterruptible(Box<Expr>),
    /// Of a branch name, from outside that branch.
    Suspend(LocalId, Box<Expr>),
    Using {
        resource: Node,
        priority: Option<Box<Expr>>,
        body: Box<Expr>,
    },

    /// `past(of, back)`. `components` are the fluents that `of` is computed from, or `of` itself if it is one.
    Past {
        of: Node,
        components: Vec<Node>,
        back: Box<Expr>,
    },
    /// Directly in a block, until whose end it holds. `achieve` is a block of this and a call.
    AdjustGoal(Vec<Goal>),
    Goal(GlobalId),
    GoalMet(Vec<GlobalId>),

    /// Directly in a block, until whose end it must hold.
    Always(Box<Condition>),
    /// `running(action)`
    Running(FunctionId),
    /// No jump leaves the block.
    Project(Surroundings, Box<Expr>),
}

/// What runs beside a projected block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Surroundings {
    /// The `update` of the run's environment, as that stands.
    Present,
    /// The `update` of a named environment, if it has one, from its start.
    Fresh(Option<FunctionId>),
}

/// What a `whenever` does with news that comes while its body runs, if it does not queue it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overlap {
    Restart,
    Parallel,
}

#[derive(Clone, Debug)]
pub struct Handle {
    pub name: String,
    /// The type of an event's values. None for a resource.
    pub event: Option<Type>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    /// Also joins two lists or two texts.
    Add,
    Subtract,
    Multiply,
    Divide,
    /// Of two numbers of one dimension; gives an Int for two Ints, else a whole Float.
    Div,
    /// Of two numbers of one dimension, which the result has too.
    Remainder,
}

/// Numbers of one dimension, texts, symbols and lists of those have an order. An Int equals the Float of the same value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

/// The functions that need the machine's own state. They take positional arguments only.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BuiltIn {
    /// `print(values…)`, with a space between two.
    Print,
    /// `now() -> s`.
    Now,
    /// `random() -> Float`, from 0 up to 1.
    Random,
    /// `branch-path() -> Text`: the names of the branches from the run down to this one.
    BranchPath,
    /// `append(list, item)`, built in so that it can grow a list in place.
    Append,
    /// The prelude's `put(x, key, value)`, where its result is assigned to `x`. It can then work in place.
    Put,
    /// The same for `without(x, key)`.
    Without,
    /// `routines(task) -> [routine]`.
    Routines,
    /// `applicable(routine, arguments…) -> Bool`: its `when`.
    Applicable,
    /// `prediction(routine, arguments…)`: the record of its `predict`, or nil.
    Prediction,
    /// `track-record(routine) -> {runs: Int, successes: Int, mean-time: s?}`. Not pure.
    TrackRecord,
}

#[derive(Clone, Copy, Debug)]
pub enum Target {
    Variable(LocalId),
    Fluent(Node),
}

#[derive(Debug)]
pub enum Step {
    Field(String),
    Index(Expr),
}

#[derive(Debug)]
pub enum Pattern {
    /// `_`
    Anything,
    Bind(LocalId),
    /// Matches an equal value, and is never an error.
    Literal(Literal),
    /// `[a, b]`, or with a rest `[a, ..]` and `[a, ..rest]`.
    List(Vec<Pattern>, Option<Box<Pattern>>),
    /// A record (or failure) with at least these fields.
    Record(Vec<(String, Pattern)>),
    /// `a | b`. The alternatives bind nothing.
    Either(Vec<Pattern>),
}

#[derive(Debug)]
pub struct Arm {
    pub pattern: Pattern,
    /// That of the pattern.
    pub span: Span,
    pub guard: Option<Expr>,
    pub body: Expr,
}

/// `for pattern in items { body }`, over a list, a range, or the pairs of a map.
#[derive(Debug)]
pub struct Each {
    pub pattern: Pattern,
    pub items: Expr,
    pub body: Expr,
}

/// A pure expression that the fluent network follows.
#[derive(Debug)]
pub struct Condition {
    /// Each `held-for` and `stale` in it, inner ones first. The expression has a `Read` of its local in its place.
    pub held: Vec<Held>,
    pub expr: Expr,
}

#[derive(Debug)]
pub struct Held {
    pub local: LocalId,
    pub subject: HeldSubject,
    /// Computed once, when the watching starts.
    pub duration: Expr,
}

/// What must last for the duration.
#[derive(Debug)]
pub enum HeldSubject {
    /// `held-for`: the condition is true.
    Condition(Expr),
    /// `stale`: the fluent, observable or controllable is not written. The span is that of its name.
    Stale(Node, Span),
}

#[derive(Debug)]
pub enum Watched {
    Condition(Condition),
    /// `changed(expr)`
    Changed(Condition),
    /// `sampled(x)`: any write to a fluent, observable or controllable.
    Sampled(Node, Span),
    Event(Node, Span),
    /// A local of unknown type. It is watched as an event if it holds one, and else as this condition.
    Given(Condition),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    InParallel,
    TryInParallel,
    Race,
    TryInOrder,
    Either,
}

impl Form {
    /// Whether its statements run side by side, as branches.
    pub fn is_parallel(self) -> bool {
        !matches!(self, Form::TryInOrder | Form::Either)
    }
}

#[derive(Debug)]
pub struct Branch {
    /// From a [`Declaration::Branch`], with its text.
    pub name: Option<(LocalId, String)>,
    /// The positions in this form of the branches that must succeed first.
    pub after: Vec<usize>,
    pub body: Expr,
}

/// The hooks are around the body, the handlers around those, and the clean-up around all.
#[derive(Debug)]
pub struct Try {
    pub body: Expr,
    pub handlers: Vec<Handler>,
    /// One for each `retry N` in the handlers.
    pub counters: Vec<LocalId>,
    /// The name in `finally as how`.
    pub how: Option<LocalId>,
    pub finally: Option<Expr>,
    pub on_suspend: Option<Expr>,
    pub on_resume: Option<Expr>,
}

#[derive(Debug)]
pub struct Handler {
    /// None stands for `error`. A bare `catch` has the root kind.
    pub kinds: Vec<Option<FailureId>>,
    /// From `catch` up to the block.
    pub span: Span,
    /// The caught value has `kind` (Symbol), `detail`, `causes` and `also` (the failures of clean-ups on its way).
    pub name: Option<LocalId>,
    pub body: Expr,
}

impl Handler {
    pub fn takes_errors(&self) -> bool {
        self.kinds.contains(&None)
    }
}

/// `variable = target +- tolerance`, or another comparison without a tolerance.
#[derive(Debug)]
pub struct Goal {
    /// A top-level fluent or derived fluent.
    pub variable: GlobalId,
    pub comparison: Comparison,
    pub target: Expr,
    pub tolerance: Option<Expr>,
}
