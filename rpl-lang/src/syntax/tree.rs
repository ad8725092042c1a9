//! The syntax tree: a module as it is written, with no name resolved.
//!
//! A statement is an [`Expr`]. Where the parser has reported a mistake, an `Error` variant stands in for
//! what it could not read, and later passes say nothing more about that place. No expression is deeper than
//! [`MAX_TREE_DEPTH`](crate::limits::MAX_TREE_DEPTH).

pub use crate::program::{Comparison, Form, Operator, Overlap, Role, Stopping};
use crate::source::Span;
use crate::units::Unit;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Module {
    /// A `##` comment that opens the file and is followed by a blank line, without its marks.
    pub doc: String,
    pub definitions: Vec<Definition>,
}

/// One piece of the REPL's input.
#[derive(Clone, Debug, PartialEq)]
pub enum Entry {
    Definition(Box<Definition>),
    Statement(Expr),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// A top-level name, perhaps qualified: `stuck` or `motion.stuck`.
#[derive(Clone, Debug, PartialEq)]
pub struct Path {
    pub module: Option<Name>,
    pub name: Name,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Definition {
    pub kind: DefinitionKind,
    /// The `##` comment above it, without its marks.
    pub doc: String,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum DefinitionKind {
    Use(Use),
    Declaration(Declaration),
    /// `type Name = T`
    Type(Name, Type),
    /// `failure name [extends kind]`
    Failure(Name, Option<Path>),
    Function(Function),
    /// `test "title" { }`. The name holds the title.
    Test(Name, Block),
    /// `always COND`. The name is that word, with the span of the whole definition.
    Always(Name, Expr),
    Task(Box<Task>),
    Routine(Box<Routine>),
    Machine(Machine),
    Agent(Actor),
    Environment(Actor),
    /// A definition that could not be read, with its name if that could.
    Error(Option<Name>),
}

/// `use std.motion` or `use "skills.rpl"`, then perhaps `as name`, then perhaps `(a, b)`.
#[derive(Clone, Debug, PartialEq)]
pub struct Use {
    /// The dotted name of a library module, or the path of a file.
    pub module: Name,
    pub is_file: bool,
    pub alias: Option<Name>,
    pub names: Option<Vec<Name>>,
}

/// `KEYWORD name [: T] …`. Every kind is read both at top level and in a block.
#[derive(Clone, Debug, PartialEq)]
pub struct Declaration {
    pub name: Name,
    /// Never on a resource.
    pub ty: Option<Type>,
    pub kind: DeclarationKind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum DeclarationKind {
    Const(Expr),
    /// With its default, if it has one.
    Parameter(Option<Expr>),
    /// `fluent`, `observable` or `controllable`.
    Fluent {
        role: Role,
        initial: Expr,
        history: Option<History>,
        /// `momentary` or `latched`.
        stopping: Option<Stopping>,
    },
    Derived {
        value: Expr,
        history: Option<History>,
    },
    Event,
    /// With the number of holders, if it is given.
    Resource(Option<Expr>),
}

/// `history 10`
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct History {
    pub samples: u32,
    pub span: Span,
}

/// A `fn`, `host fn`, `plan` or `action`.
#[derive(Clone, Debug, PartialEq)]
pub struct Function {
    pub name: Name,
    /// Never on an action.
    pub type_variables: Vec<TypeVariable>,
    pub parameters: Vec<Parameter>,
    pub result: Option<Type>,
    pub kind: FunctionKind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum FunctionKind {
    Fn(Block),
    Plan(Block),
    Host {
        pure: bool,
    },
    Action {
        uninterruptible: bool,
        grace: Option<Box<Expr>>,
        model: Option<Block>,
    },
}

/// `T` or `T: Quantity`
#[derive(Clone, Debug, PartialEq)]
pub struct TypeVariable {
    pub name: Name,
    pub bound: Option<Type>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub name: Name,
    pub ty: Option<Type>,
    pub default: Option<Expr>,
}

/// `control-task`. The parser rejects a clause that is given twice, here and in the other definitions.
#[derive(Clone, Debug, PartialEq)]
pub struct Task {
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub extends: Option<Path>,
    pub achieves: Option<Vec<Path>>,
    pub success: Option<Expr>,
    pub failure: Option<Expr>,
    pub timeout: Option<Expr>,
    /// `choose r { cost }`
    pub choose: Option<(Name, Block)>,
    /// `project 20 [in environment]`
    pub project: Option<(Expr, Option<Name>)>,
}

/// `control-routine`
#[derive(Clone, Debug, PartialEq)]
pub struct Routine {
    pub name: Name,
    pub task: Path,
    pub extends: Option<Path>,
    pub when: Option<Expr>,
    pub predict: Option<Vec<(Name, Expr)>>,
    /// The `do` block.
    pub body: Option<Block>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Machine {
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub queued: bool,
    /// The `var`s and `let`s before its states.
    pub variables: Vec<Expr>,
    pub states: Vec<State>,
}

/// `state name { … }`, or `final name`, which has neither body nor transitions.
#[derive(Clone, Debug, PartialEq)]
pub struct State {
    pub name: Name,
    pub is_final: bool,
    /// The `do` block.
    pub body: Option<Block>,
    pub transitions: Vec<Transition>,
    pub span: Span,
}

/// `on TRIGGER [as PATTERN] [if GUARD] -> TARGET [{ BLOCK }]`, or `after DURATION -> TARGET [{ BLOCK }]`.
#[derive(Clone, Debug, PartialEq)]
pub struct Transition {
    pub trigger: Trigger,
    pub pattern: Option<Pattern>,
    pub guard: Option<Expr>,
    /// None for `on EVENT { }`, which stays in its state.
    pub target: Option<Name>,
    pub block: Option<Block>,
    /// From `on` or `after` up to the arrow.
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Trigger {
    /// A condition, an event, `changed(x)` or `sampled(x)`.
    Watched(Expr),
    Done,
    Failed(Option<Path>),
    After(Expr),
}

/// An `agent` or an `environment`.
#[derive(Clone, Debug, PartialEq)]
pub struct Actor {
    pub name: Name,
    pub constants: Vec<Constant>,
    pub boot: Option<Block>,
    /// An agent's `program`, or an environment's `update`.
    pub main: Option<Block>,
    pub shutdown: Option<Block>,
}

/// A `const` of an agent or environment.
#[derive(Clone, Debug, PartialEq)]
pub struct Constant {
    pub name: Name,
    pub ty: Option<Type>,
    pub value: Expr,
    pub doc: String,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Type {
    pub kind: TypeKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TypeKind {
    /// A built-in type, an alias or a type variable. It may also be a unit that a type can hide.
    Named(Path),
    /// With its spelling.
    Unit(Unit, String),
    List(Box<Type>),
    /// `[K: V]`
    Map(Box<Type>, Box<Type>),
    /// `:a | :b`, without the colons.
    OneOf(Vec<Name>),
    Record(Vec<(Name, Type)>),
    Optional(Box<Type>),
    Error,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Pattern {
    pub kind: PatternKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum PatternKind {
    /// `_`
    Anything,
    Bind(Name),
    Literal(Literal),
    /// `[a, b]`, or with a rest: `Anything` for `[a, ..]`, and `Bind` for `[a, ..rest]`.
    List(Vec<Pattern>, Option<Box<Pattern>>),
    /// `{y}` is given as `{y: y}`.
    Record(Vec<(Name, Pattern)>),
    /// `a | b`
    Either(Vec<Pattern>),
}

/// A minus sign before a number is part of it.
#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Nil,
    Bool(bool),
    Int(i64),
    Float(f64),
    /// The value in base units, the unit in which it is written, and that unit's spelling.
    Quantity(f64, Unit, String),
    Text(String),
    /// Without the colon.
    Symbol(String),
}

/// The span includes the braces.
#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    pub statements: Vec<Expr>,
    pub span: Span,
}

/// Parentheses leave no trace but a wider span.
#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    pub(super) depth: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    Error,
    Literal(Literal),
    /// Text with interpolations. The pieces between them are text literals, and never empty.
    Interpolate(Vec<Expr>),
    List(Vec<Expr>),
    /// `[key: value]`
    Map(Vec<(Expr, Expr)>),
    /// As written: a key may come twice.
    Record(Vec<(Name, Expr)>),
    Name(Name),
    /// `fn(x) [-> T] { }`
    Lambda(Box<Lambda>),
    /// `plan(x) [-> T] { }`
    PlanValue(Box<Lambda>),

    Negate(Box<Expr>),
    Not(Box<Expr>),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
    Compare(Comparison, Box<Expr>, Box<Expr>),
    Range(Box<Expr>, Box<Expr>),
    /// Also `motion.walk` and `agent.radius`.
    Field(Box<Expr>, Name),
    Index(Box<Expr>, Box<Expr>),
    /// Also the forms that are written like a call, such as `changed(x)`, `held-for(…)` and `super()`.
    /// The arguments are as written: a positional one may follow a named one.
    Call(Box<Expr>, Vec<Argument>),

    /// `seq { }`, an `else` block, or the block of a `match` arm.
    Block(Block),
    /// Only directly in a block.
    Let(Box<Let>),
    /// Only directly in a block.
    Declare(Box<Declaration>),
    /// `=`, `+=` or `-=`. The target is a name with any fields and indexes after it.
    Assign {
        target: Box<Expr>,
        operator: Option<Operator>,
        value: Box<Expr>,
    },

    /// What follows `else` is a `Block` or another `If`.
    If(Box<Expr>, Block, Option<Box<Expr>>),
    Match(Box<Expr>, Vec<Arm>),
    /// `while`, or `loop` without a condition.
    While(Option<Box<Expr>>, Block),
    For(Box<Each>),
    Break,
    Continue,
    Return(Option<Box<Expr>>),
    /// With the reason, if one is given.
    Assert(Box<Expr>, Option<Box<Expr>>),

    Wait(Box<Expr>),
    WaitFor(Box<Expr>),
    /// `whenever watched [as name] [restart | in-parallel] { }`
    Whenever {
        watched: Box<Expr>,
        name: Option<Name>,
        overlap: Option<Overlap>,
        body: Block,
    },
    Emit(Box<Path>, Option<Box<Expr>>),
    Atomically(Block),

    /// Each statement of the block is a branch.
    Form(Form, Block),
    FormFor(Form, Box<Each>),
    /// `branch name [after a, b] { }`. Only directly in a block, which need not be a form's.
    Branch {
        name: Name,
        after: Vec<Name>,
        body: Block,
    },
    When(Box<Expr>, Block),
    Within(Box<Expr>, Block),
    WithPolicy {
        policy: Block,
        primary: Block,
    },

    /// `fail stuck` holds a `Name`, `fail stuck(detail)` a `Call`, and `fail motion.stuck` a `Field`.
    Fail(Box<Expr>),
    Try(Box<Try>),
    Retry(Option<Box<Expr>>),
    Uninterruptible(Block),
    Suspend(Name, Block),
    Using {
        resource: Box<Path>,
        priority: Option<Box<Expr>>,
        body: Block,
    },

    /// Only directly in a block.
    AdjustGoal(Vec<Goal>),
    Achieve(Vec<Goal>),
    /// Only directly in a block.
    Always(Box<Expr>),
    /// `project [in environment] { }`
    Project(Option<Name>, Block),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Lambda {
    pub parameters: Vec<Parameter>,
    pub result: Option<Type>,
    pub body: Block,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Argument {
    pub name: Option<Name>,
    pub value: Expr,
}

/// `let pattern [: T] = value`, or the same with `var`.
#[derive(Clone, Debug, PartialEq)]
pub struct Let {
    pub is_var: bool,
    pub pattern: Pattern,
    pub ty: Option<Type>,
    pub value: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Arm {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
}

/// `for pattern in items { body }`
#[derive(Clone, Debug, PartialEq)]
pub struct Each {
    pub pattern: Pattern,
    pub items: Expr,
    pub body: Block,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Try {
    pub body: Block,
    pub handlers: Vec<Handler>,
    pub on_suspend: Option<Block>,
    pub on_resume: Option<Block>,
    /// The name in `finally as how`.
    pub how: Option<Name>,
    pub finally: Option<Block>,
}

/// `catch [KIND | error] [as name] { }`
#[derive(Clone, Debug, PartialEq)]
pub struct Handler {
    pub catches: Catches,
    pub name: Option<Name>,
    pub body: Block,
    /// From `catch` up to the block.
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Catches {
    AnyFailure,
    Kind(Path),
    Error,
    /// `catch a, b`
    Several(Vec<Catches>),
}

/// `variable = target [+- tolerance]`, or another comparison without a tolerance. `=` is `Equal`.
#[derive(Clone, Debug, PartialEq)]
pub struct Goal {
    pub variable: Path,
    pub comparison: Comparison,
    pub target: Expr,
    pub tolerance: Option<Expr>,
    pub span: Span,
}
