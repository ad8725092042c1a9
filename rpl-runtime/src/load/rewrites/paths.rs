//! A module in another folder finds the files beside itself.
//!
//! A library may have `_locate-for-module(paths, module)`. When a module calls one of that library's functions whose name
//! starts with `load` or `read-`, each text and list of texts among the arguments goes through it, with the module's file.

use super::{library_function, library_of, literal, wrap};
use rpl_lang::Sources;
use rpl_lang::program::{
    Definition, Expr, ExprKind, Function, FunctionId, Literal, Program, Visitor,
};
use rpl_lang::types::Type;
use std::path::Path;
use std::sync::Arc;

struct Locator {
    locate: FunctionId,
    sources: Arc<Sources>,
    /// For each function, the positions of its parameters that are paths.
    paths: Vec<Vec<usize>>,
}

pub fn locate_paths(program: &mut Program) {
    let Some(locate) = library_function(program, "_locate-for-module") else {
        return;
    };
    // A library is the modules whose dotted names start alike.
    let library = |function: &Function| library_of(program, function.name.span)?.split('.').next();
    let own = library(&program.functions[locate.0 as usize]);
    let paths_of = |function: &Function| {
        let reads = library(function) == own
            && ["load", "read-"]
                .iter()
                .any(|it| function.name.text.starts_with(it));
        let is_path = |&position: &usize| match &function.parameters[position].ty {
            Type::List(item) => matches!(**item, Type::Text),
            ty => matches!(ty, Type::Text),
        };
        (0..function.parameters.len())
            .filter(|it| reads && is_path(it))
            .collect()
    };
    let paths = program.functions.iter().map(paths_of).collect();
    let mut locator = Locator {
        locate,
        sources: program.sources.clone(),
        paths,
    };
    program
        .globals
        .iter_mut()
        .for_each(|it| locator.definition(Definition::Global(it)));
    program
        .functions
        .iter_mut()
        .for_each(|it| locator.definition(Definition::Function(it)));
}

impl Visitor for Locator {
    fn visit(&mut self, expr: &mut Expr) {
        self.inside(expr);
        let folder = |source| Path::new(&self.sources.get(source)?.name).parent();
        if let ExprKind::Call(function, arguments) = &mut expr.kind
            && let Some(caller) = self.sources.get(expr.span.source)
            && !caller.library
            && folder(expr.span.source) != folder(0)
        {
            let paths = &self.paths[function.0 as usize];
            for (_, path) in arguments
                .iter_mut()
                .filter(|(position, _)| paths.contains(position))
            {
                wrap(
                    path,
                    self.locate,
                    literal(Literal::Text(caller.name.clone()), path.span),
                    path.span,
                );
            }
        }
    }
}
