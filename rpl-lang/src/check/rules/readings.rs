//! The graph of what computations read, for the rules on derived fluents and conditions.
//!
//! Its vertices are the items by their numbers, then each function value and each condition. An edge leads to
//! what a vertex calls, names as a function, or reads as a derived fluent. A function value counts as called
//! where it is written, and where a `let` or a constant that holds nothing else is read.

use super::visit::{self, Definition, Visitor};
use crate::check::definitions::Definitions;
use crate::check::draft::{Draft, Facts, Item, Sort};
use crate::program::*;
use crate::source::Span;
use std::collections::{HashMap, VecDeque};

/// What a message calls an action's grace period.
pub const GRACE: &str = "`grace`";

#[derive(Default)]
pub struct Vertex {
    /// The number of the item that it is or stands in.
    pub item: usize,
    pub edges: Vec<(usize, Span)>,
    /// The fluents and branch statuses that it reads itself.
    pub fluents: Vec<Node>,
    /// Its first call of a built-in or host function that is not pure, with that function's name.
    pub impurity: Option<(String, Span)>,
    /// Whether it has a `fail`, a `when` or an `assert`.
    pub can_fail: bool,
    /// Its first `goal` or `goal-met`.
    pub goal: Option<(String, Span)>,
    /// `held-for`, `stale` or `running`, if it has one. None of these has a past.
    pub timed_by: Option<&'static str>,
    pub reads_running: bool,
    /// Whether it calls a value that could be any function.
    pub calls_unknown: bool,
    /// If it is watched, a derived fluent or a grace period: what a message calls it, and the span of its expression.
    pub condition: Option<(&'static str, Span)>,
    /// The number after a derived fluent's `history`, or 0.
    pub history: u32,
}

/// A `past(…)`.
pub struct Lookback {
    pub item: usize,
    pub of: Node,
    pub back: Option<i64>,
    pub span: Span,
}

#[derive(Default)]
pub struct Readings {
    pub vertices: Vec<Vertex>,
    pub lookbacks: Vec<Lookback>,
    /// By item number and local: the vertex of a derived fluent, or of the function that a `let` holds.
    locals: HashMap<(usize, LocalId), usize>,
    /// By item number: whether to read or name it is to run it.
    is_followed: Vec<bool>,
}

/// How a vertex reaches a marked one.
#[derive(Clone, Copy)]
pub struct Route {
    pub end: usize,
    /// The first edge of a shortest way, unless it is marked itself.
    pub first: Option<(usize, Span)>,
}

struct Reader<'a> {
    definitions: &'a Definitions<'a>,
    readings: &'a mut Readings,
    /// By function: the `when` and `predict` of a routine, and whether it is a host function that is not
    /// pure.
    functions: &'a [([Option<FunctionId>; 2], bool)],
    facts: &'a Facts,
    item: usize,
    current: usize,
}

impl Readings {
    pub fn of(definitions: &Definitions, draft: &mut Draft) -> Readings {
        let globals = draft
            .globals
            .iter()
            .map(|global| match &global.declaration {
                Declaration::Const(value) => {
                    matches!(
                        value.kind,
                        ExprKind::Lambda(..) | ExprKind::Function(_) | ExprKind::Const(_)
                    )
                }
                declaration => matches!(declaration, Declaration::Derived(_)),
            });
        let is_followed = globals
            .chain(
                draft
                    .functions
                    .iter()
                    .map(|it| matches!(it.body, Body::Fn(_) | Body::Host { .. })),
            )
            .collect();
        let vertices = (0..draft.facts.len())
            .map(|item| Vertex {
                item,
                ..Vertex::default()
            })
            .collect();
        let mut readings = Readings {
            vertices,
            is_followed,
            ..Readings::default()
        };
        let describe = |function: &Function| match &function.body {
            Body::Routine(routine) => ([routine.when, routine.predict], false),
            body => ([None; 2], matches!(body, Body::Host { pure: false })),
        };
        let functions: Vec<_> = draft.functions.iter().map(describe).collect();
        for (item, (id, definition, facts)) in visit::definitions(draft).enumerate() {
            let mut reader = Reader {
                definitions,
                readings: &mut readings,
                functions: &functions,
                facts,
                item,
                current: item,
            };
            match (id, definition) {
                (
                    Item::Global(id),
                    Definition::Global(Global {
                        declaration: Declaration::Derived(condition),
                        ..
                    }),
                ) => {
                    reader.vertex().history = definitions.global(id).declared.history;
                    reader.read_condition(condition, "a derived fluent");
                }
                (_, definition) => reader.definition(definition),
            }
        }
        readings
    }

    /// The vertex of a derived fluent that an item's text names. None for any other fluent.
    pub fn derived(&self, item: usize, node: Node) -> Option<usize> {
        match node {
            Node::Global(global) => {
                Some(global.0 as usize).filter(|&number| self.is_followed[number])
            }
            Node::Local(local) => self.locals.get(&(item, local)).copied(),
        }
    }

    /// For each vertex, how it reaches one that `is_marked`, through vertices that `passes_on`.
    pub fn routes(
        &self,
        is_marked: impl Fn(&Vertex) -> bool,
        passes_on: impl Fn(&Vertex) -> bool,
    ) -> Vec<Option<Route>> {
        let mut routes: Vec<Option<Route>> = self
            .vertices
            .iter()
            .zip(0..)
            .map(|(vertex, end)| is_marked(vertex).then_some(Route { end, first: None }))
            .collect();
        let mut readers = vec![Vec::new(); self.vertices.len()];
        for (reader, vertex) in self.vertices.iter().enumerate() {
            vertex
                .edges
                .iter()
                .for_each(|&(read, span)| readers[read].push((reader, span)));
        }
        let mut pending: VecDeque<(usize, usize)> = routes
            .iter()
            .flatten()
            .map(|route| (route.end, route.end))
            .collect();
        while let Some((read, end)) = pending.pop_front() {
            for &(reader, span) in readers[read]
                .iter()
                .filter(|_| passes_on(&self.vertices[read]))
            {
                if routes[reader].is_none() {
                    routes[reader] = Some(Route {
                        end,
                        first: Some((read, span)),
                    });
                    pending.push_back((reader, end));
                }
            }
        }
        routes
    }
}

impl Visitor for Reader<'_> {
    fn condition(&mut self, condition: &mut Condition, place: &'static str) {
        self.in_new_vertex(|this| this.read_condition(condition, place));
    }

    fn grace(&mut self, period: &mut Expr) {
        self.in_new_vertex(|this| {
            this.vertex().condition = Some((GRACE, period.span));
            this.expr(period);
        });
    }

    fn visit(&mut self, expr: &mut Expr) {
        let (span, next) = (expr.span, self.readings.vertices.len());
        if let ExprKind::PlanValue { .. } = expr.kind {
            // No computation can call it.
            return self.in_new_vertex(|this| this.inside(expr));
        }
        if let ExprKind::Lambda(..) = expr.kind {
            self.vertex().edges.push((next, span));
            return self.in_new_vertex(|this| this.inside(expr));
        }
        self.inside(expr);
        match &expr.kind {
            ExprKind::Read(node) => self.read(*node, span),
            ExprKind::Local(local) => {
                let function = self.readings.locals.get(&(self.item, *local)).copied();
                self.vertex()
                    .edges
                    .extend(function.map(|function| (function, span)));
            }
            ExprKind::Const(global) => self.follow(global.0 as usize, span),
            ExprKind::Function(function) | ExprKind::Call(function, _) => self.run(*function, span),
            ExprKind::CallValue { .. } => self.vertex().calls_unknown = true,
            ExprKind::Running(_) => {
                self.vertex().reads_running = true;
                self.vertex().timed_by = Some("running");
            }
            ExprKind::BuiltIn(function, arguments) => {
                self.built_in(*function, arguments.first(), span)
            }
            ExprKind::Let(Pattern::Bind(local), value)
                if self.facts.local(*local).sort == Sort::Let =>
            {
                match value.kind {
                    ExprKind::Lambda(..) => {
                        _ = self.readings.locals.insert((self.item, *local), next)
                    }
                    ExprKind::Function(function)
                        if self.readings.is_followed[self.number(function)] =>
                    {
                        self.readings
                            .locals
                            .insert((self.item, *local), self.number(function));
                    }
                    _ => {}
                }
            }
            ExprKind::Declare(local, _, declaration)
                if matches!(**declaration, Declaration::Derived(_)) =>
            {
                self.readings.locals.insert((self.item, *local), next);
                self.readings.vertices[next].history = self.facts.local(*local).history;
            }
            ExprKind::Past { of, back, .. } => {
                self.read(*of, span);
                let back = if let ExprKind::Literal(Literal::Int(back)) = back.kind {
                    Some(back)
                } else {
                    None
                };
                self.readings.lookbacks.push(Lookback {
                    item: self.item,
                    of: *of,
                    back,
                    span,
                });
            }
            ExprKind::Fail(..)
            | ExprKind::FailWith(_)
            | ExprKind::When(..)
            | ExprKind::Assert(..) => self.vertex().can_fail = true,
            ExprKind::Goal(_) => _ = self.vertex().goal.get_or_insert(("goal".into(), span)),
            ExprKind::GoalMet(variables) => {
                self.vertex().goal.get_or_insert(("goal-met".into(), span));
                variables
                    .iter()
                    .for_each(|&variable| self.read(Node::Global(variable), span));
            }
            _ => {}
        }
    }
}

impl Reader<'_> {
    fn vertex(&mut self) -> &mut Vertex {
        &mut self.readings.vertices[self.current]
    }

    fn number(&self, function: FunctionId) -> usize {
        self.definitions.globals.len() + function.0 as usize
    }

    fn in_new_vertex(&mut self, inside: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.current, self.readings.vertices.len());
        self.readings.vertices.push(Vertex {
            item: self.item,
            ..Vertex::default()
        });
        inside(self);
        self.current = outer;
    }

    fn read_condition(&mut self, condition: &mut Condition, place: &'static str) {
        self.vertex().condition = Some((place, condition.expr.span));
        for held in &condition.held {
            let form = match held.subject {
                HeldSubject::Condition(_) => "held-for",
                HeldSubject::Stale(fluent, span) => {
                    self.read(fluent, span);
                    "stale"
                }
            };
            self.vertex().timed_by = Some(form);
        }
        self.inside_condition(condition);
    }

    fn follow(&mut self, number: usize, span: Span) {
        if self.readings.is_followed[number] {
            self.vertex().edges.push((number, span));
        }
    }

    fn read(&mut self, node: Node, span: Span) {
        match (self.readings.derived(self.item, node), node) {
            (Some(derived), _) => self.vertex().edges.push((derived, span)),
            (None, Node::Local(local)) if self.facts.local(local).sort == Sort::Unnamed => {}
            (None, _) => self.vertex().fluents.push(node),
        }
    }

    fn run(&mut self, function: FunctionId, span: Span) {
        if self.functions[function.0 as usize].1 {
            let name = self.definitions.function(function).name.text.clone();
            self.vertex().impurity.get_or_insert((name, span));
        }
        self.follow(self.number(function), span);
    }

    fn built_in(&mut self, function: BuiltIn, first: Option<&Expr>, span: Span) {
        let name = match function {
            BuiltIn::Print => "print",
            BuiltIn::Now => "now",
            BuiltIn::Random => "random",
            BuiltIn::BranchPath => "branch-path",
            BuiltIn::TrackRecord => "track-record",
            BuiltIn::Append | BuiltIn::Put | BuiltIn::Without | BuiltIn::Routines => return,
            BuiltIn::Applicable | BuiltIn::Prediction => {
                let Some(ExprKind::Function(routine)) = first.map(|routine| &routine.kind) else {
                    return self.vertex().calls_unknown = true;
                };
                let clause = self.functions[routine.0 as usize].0
                    [usize::from(function == BuiltIn::Prediction)];
                return clause.into_iter().for_each(|clause| self.run(clause, span));
            }
        };
        self.vertex().impurity.get_or_insert((name.into(), span));
    }
}
