//! The program while it is being checked: its definitions, and what lowering found out about each.

use super::report::Heir;
use super::signature::Signature;
use crate::program::{
    Expr, ExprKind, Function, FunctionId, Global, GlobalId, Literal, LocalId, Name, Role,
};
use crate::source::Span;
use std::collections::HashMap;
use std::rc::Rc;

/// A definition that has a value or a body.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Item {
    Global(GlobalId),
    Function(FunctionId),
}

/// What a name other than a function's stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Const,
    /// A top-level `parameter`.
    Setting,
    Fluent(Role),
    Derived,
    /// A top-level `always`.
    Invariant,
    Event,
    Resource,
    Let,
    Var,
    Parameter,
    Branch,
    /// A local that no text names: that of a `held-for` or `stale`, or the counter of a `retry`.
    Unnamed,
}

/// Passes that draw a graph of the items number them: first the globals, then the functions.
#[derive(Default)]
pub struct Draft {
    pub globals: Vec<Global>,
    pub functions: Vec<Function>,
    /// By function.
    pub signatures: Vec<Rc<Signature>>,
    /// By item number.
    pub facts: Vec<Facts>,
}

#[derive(Default)]
pub struct Facts {
    pub module: usize,
    pub side: Side,
    pub heir: Option<Heir>,
    /// By [`LocalId`].
    pub locals: Vec<Local>,
    pub references: Vec<Reference>,
    /// Whether anything outside its function values is a call that may run other code.
    pub makes_calls: bool,
    pub writes: Vec<Write>,
    /// For each condition, by its span, the `var`s around it that it reads.
    pub watched_variables: HashMap<Span, Vec<(LocalId, Span)>>,
}

/// Whose code a definition is, which decides whether it may write an observable.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Side {
    /// That of whoever uses it.
    #[default]
    Either,
    /// `main`, an agent, a task, a routine or a machine.
    Robot,
    /// A model, an environment or a test.
    World,
}

pub struct Local {
    pub name: String,
    /// Of its name, if the text has one for it.
    pub span: Option<Span>,
    pub sort: Sort,
    pub has_declared_type: bool,
    /// The length of the shortest path by which it is assigned.
    pub replaced_at: Option<usize>,
    /// The number after `history`, or 0.
    pub history: u32,
}

pub struct Reference {
    pub item: Item,
    pub is_in_function_value: bool,
}

/// An assignment to a top-level fluent.
pub struct Write {
    pub fluent: GlobalId,
    pub path_length: usize,
    pub span: Span,
}

impl Draft {
    pub fn number(&self, item: Item) -> usize {
        match item {
            Item::Global(global) => global.0 as usize,
            Item::Function(function) => self.globals.len() + function.0 as usize,
        }
    }

    pub fn item(&self, number: usize) -> Item {
        match number.checked_sub(self.globals.len()) {
            None => Item::Global(GlobalId(number as u32)),
            Some(function) => Item::Function(FunctionId(function as u32)),
        }
    }

    pub fn name(&self, number: usize) -> &Name {
        match self.item(number) {
            Item::Global(global) => &self.globals[global.0 as usize].name,
            Item::Function(function) => &self.functions[function.0 as usize].name,
        }
    }

    /// The numbers of the items that an item names.
    pub fn named_by(&self, number: usize) -> impl Iterator<Item = usize> {
        self.facts[number]
            .references
            .iter()
            .map(|reference| self.number(reference.item))
    }
}

impl Facts {
    pub fn local(&self, local: LocalId) -> &Local {
        &self.locals[local.0 as usize]
    }
}

impl Sort {
    /// Whether it names a value in a body, which may be an event or a resource that was passed on.
    pub fn is_variable(self) -> bool {
        matches!(self, Sort::Let | Sort::Var | Sort::Parameter)
    }

    pub fn noun(self) -> &'static str {
        match self {
            Sort::Const => "a constant",
            Sort::Setting => "a `parameter`",
            Sort::Fluent(Role::Plain) => "a fluent",
            Sort::Fluent(Role::Observable) => "an observable",
            Sort::Fluent(Role::Controllable) => "a controllable",
            Sort::Derived => "a derived fluent",
            Sort::Invariant => "an invariant",
            Sort::Event => "an event",
            Sort::Resource => "a resource",
            Sort::Let | Sort::Unnamed => "a name for one value",
            Sort::Var => "a variable",
            Sort::Parameter => "a parameter",
            Sort::Branch => "a branch",
        }
    }
}

pub fn nil(span: Span) -> Expr {
    Expr {
        kind: ExprKind::Literal(Literal::Nil),
        span,
    }
}

/// Moves an expression out of its place, and leaves nil there.
pub fn take(expr: &mut Expr) -> Expr {
    std::mem::replace(expr, nil(expr.span))
}
