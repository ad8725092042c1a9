//! What a library function needs to know of the program around it, added before the program is linked.
//!
//! Each rewrite calls or fills in a private function of a module, and does nothing if that is missing. So a recording,
//! which holds the modules as they were, runs as it did.

mod checks;
mod paths;
mod visible;

use rpl_lang::Span;
use rpl_lang::program::{Body, Expr, ExprKind, Function, FunctionId, Literal, Program};

pub(super) fn rewrite(program: &mut Program) {
    checks::check_arguments_at_load(program);
    paths::locate_paths(program);
    fill_failure_parents(program);
}

/// The first function with that name in any library module.
fn library_function(program: &Program, name: &str) -> Option<FunctionId> {
    let is_meant =
        |it: &Function| it.name.text == name && library_of(program, it.name.span).is_some();
    program
        .functions
        .iter()
        .position(is_meant)
        .map(|position| FunctionId(position as u32))
}

/// The name of the library module that a place is in, if it is in one.
fn library_of(program: &Program, place: Span) -> Option<&str> {
    let source = program.sources.get(place.source)?;
    source.library.then_some(&source.name)
}

/// Replaces an expression by a call that has it as the first argument.
fn wrap(expr: &mut Expr, function: FunctionId, second: Expr, span: Span) {
    let first = std::mem::replace(expr, literal(Literal::Nil, span));
    expr.kind = ExprKind::Call(function, vec![(0, first), (1, second)]);
}

fn literal(value: Literal, span: Span) -> Expr {
    Expr {
        kind: ExprKind::Literal(value),
        span,
    }
}

/// Makes a module's `_failure-parents()` give a map from each kind of failure to the one that it extends.
fn fill_failure_parents(program: &mut Program) {
    let Some(function) = library_function(program, "_failure-parents") else {
        return;
    };
    let function = &mut program.functions[function.0 as usize];
    let (failures, span) = (&program.failures, function.name.span);
    let kind =
        |position: usize| literal(Literal::Symbol(failures[position].name.text.clone()), span);
    let parents = (0..failures.len())
        .filter_map(|it| Some((kind(it), kind(failures[it].extends?.0 as usize))));
    function.body = Body::Fn(Expr {
        kind: ExprKind::Map(parents.collect()),
        span,
    });
}
