//! The prelude, which every plan sees. What takes a function is written in RPL, so that it can be sliced.

mod bits;
mod collections;
mod entries;
mod numbers;
mod text;

use crate::geometry::math::Math;
use rpl_runtime::Module;

pub fn module() -> Module {
    module_using(Math::Libm).when_replaying(|source| module_using(Math::of(source)))
}

fn module_using(math: Math) -> Module {
    let module = Module::new("std.prelude", include_str!("prelude.rpl"));
    text::bind(bits::bind(entries::bind(collections::bind(numbers::bind(
        module, math,
    )))))
}
