//! Arguments that a library module checks at load.
//!
//! Beside a function `f`, a module may have `_at-load-f(constant, argument)`, which gives the constant back or raises an
//! error. If the first argument of a call of `f` comes from a constant, that constant's value goes through the check,
//! with what is visible of the second argument. A misspelt name then rejects the plan, however late the call would come.

use super::visible::{Shape, Visible};
use super::{library_of, wrap};
use rpl_lang::program::{
    Declaration, Definition, Expr, ExprKind, FunctionId, GlobalId, LocalId, Node, Pattern, Program,
    Target, Visitor,
};
use rpl_lang::{Sources, Span};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// The checks of one constant are calls inside one another. Any further ones are left to the run.
const MAX_CHECKS: usize = 200;

#[derive(Default)]
struct Finder {
    sources: Arc<Sources>,
    /// The check of each function that has one.
    checks: BTreeMap<FunctionId, FunctionId>,
    globals: BTreeMap<GlobalId, Visible>,
    locals: BTreeMap<LocalId, Visible>,
    assigned: Assigned,
    found: BTreeMap<GlobalId, Vec<(FunctionId, Shape, Span)>>,
}

/// The variables of one definition that are assigned anywhere.
#[derive(Default)]
struct Assigned(BTreeSet<LocalId>);

pub fn check_arguments_at_load(program: &mut Program) {
    let mut finder = Finder {
        sources: program.sources.clone(),
        checks: checks(program),
        ..Finder::default()
    };
    if finder.checks.is_empty() {
        return;
    }
    for &id in &program.start_order {
        let global = &mut program.globals[id.0 as usize];
        finder.assigned = Assigned::default();
        finder.assigned.definition(Definition::Global(global));
        finder.locals.clear();
        finder.definition(Definition::Global(global));
        let mut visible = finder.declared(&global.declaration);
        if matches!(global.declaration, Declaration::Const(_)) {
            visible.origin = Some(id);
        }
        finder.globals.insert(id, visible);
    }
    for function in &mut program.functions {
        finder.assigned = Assigned::default();
        finder.assigned.definition(Definition::Function(function));
        finder.locals.clear();
        finder.definition(Definition::Function(function));
    }
    for (constant, calls) in finder.found {
        if let Declaration::Const(value) = &mut program.globals[constant.0 as usize].declaration {
            for (check, argument, place) in calls {
                wrap(value, check, argument.to_expr(place), place);
            }
        }
    }
}

fn checks(program: &Program) -> BTreeMap<FunctionId, FunctionId> {
    let functions = || (0..).map(FunctionId).zip(&program.functions);
    let checks = functions().filter_map(|(check, function)| {
        let (name, source) = (
            function.name.text.strip_prefix("_at-load-")?,
            function.name.span.source,
        );
        library_of(program, function.name.span).filter(|_| function.parameters.len() == 2)?;
        let (checked, _) =
            functions().find(|(_, it)| it.name.span.source == source && it.name.text == name)?;
        Some((checked, check))
    });
    checks.collect()
}

fn argument(arguments: &[(usize, Expr)], position: usize) -> Option<&Expr> {
    arguments.iter().find(|it| it.0 == position).map(|it| &it.1)
}

impl Finder {
    fn declared(&self, declaration: &Declaration) -> Visible {
        match declaration {
            Declaration::Const(value) => self.see(value),
            Declaration::Derived(condition) => self.see(&condition.expr),
            // Its type keeps the fields of the first value.
            Declaration::Fluent {
                ty: rpl_lang::types::Type::Record(_),
                initial,
                ..
            } => Visible {
                origin: None,
                ..self.see(initial)
            },
            _ => Visible::default(),
        }
    }

    fn see(&self, expr: &Expr) -> Visible {
        let shaped = |shape| {
            Some(Visible {
                origin: None,
                shape,
            })
        };
        let visible = match &expr.kind {
            ExprKind::Ensure(value, ..) => Some(self.see(value)),
            ExprKind::Literal(value) => shaped(Shape::Literal(value.clone())),
            ExprKind::Record(fields) => shaped(Shape::Record(
                fields.iter().map(|it| it.0.clone()).collect(),
            )),
            ExprKind::List(items) => {
                let literal = |item| {
                    if let Shape::Literal(value) = self.see(item).shape {
                        Some(value)
                    } else {
                        None
                    }
                };
                shaped(Shape::List(items.iter().filter_map(literal).collect()))
            }
            ExprKind::Const(id) | ExprKind::Read(Node::Global(id)) => self.globals.get(id).cloned(),
            ExprKind::Local(id) | ExprKind::Read(Node::Local(id)) => self.locals.get(id).cloned(),
            ExprKind::Call(function, arguments) if self.checks.contains_key(function) => {
                argument(arguments, 0).map(|first| Visible {
                    shape: Shape::Unknown,
                    ..self.see(first)
                })
            }
            _ => None,
        };
        visible.unwrap_or_default()
    }
}

impl Visitor for Finder {
    fn visit(&mut self, expr: &mut Expr) {
        self.inside(expr);
        match &expr.kind {
            ExprKind::Let(Pattern::Bind(local), value) if !self.assigned.0.contains(local) => {
                self.locals.insert(*local, self.see(value));
            }
            ExprKind::Declare(local, _, declaration) => {
                self.locals.insert(*local, self.declared(declaration));
            }
            ExprKind::Call(function, arguments)
                if self
                    .sources
                    .get(expr.span.source)
                    .is_some_and(|it| !it.library) =>
            {
                let Some(&check) = self.checks.get(function) else {
                    return;
                };
                let [first, second] = [0, 1].map(|at| {
                    argument(arguments, at)
                        .map(|it| self.see(it))
                        .unwrap_or_default()
                });
                let Some(constant) = first.origin else { return };
                let calls = self.found.entry(constant).or_default();
                if calls.len() < MAX_CHECKS
                    && !calls.iter().any(|it| it.0 == check && it.1 == second.shape)
                {
                    calls.push((check, second.shape, expr.span));
                }
            }
            _ => {}
        }
    }
}

impl Visitor for Assigned {
    fn visit(&mut self, expr: &mut Expr) {
        if let ExprKind::Assign {
            target: Target::Variable(local),
            ..
        } = &expr.kind
        {
            self.0.insert(*local);
        }
        self.inside(expr);
    }
}
