//! `std.worlds`. The search of a graph is Rust; that of the worlds calls the plan's own functions, and is RPL.

mod route;

use crate::geometry::math::{Math, MathModule};
use crate::records::require;
use crate::slices;
use route::Route;
use rpl_runtime::{List, Module, Value};

pub fn module() -> Module {
    module_using(Math::Libm).when_replaying(|source| module_using(Math::of(source)))
}

fn module_using(math: Math) -> Module {
    let route = |edges: List, from: Value, to: Value, places: List, both_ways: bool| {
        Route::new(edges, from, to, places, both_ways).finish()
    };
    let begin = |edges: List, from: Value, to: Value, places: List, both_ways: bool| {
        slices::begin(Route::new(edges, from, to, places, both_ways))
    };
    slices::bind(Module::new("std.worlds", include_str!("worlds.rpl")))
        .math_function(math, "route", route)
        .function("_route", begin)
        .function("_require", require)
}
