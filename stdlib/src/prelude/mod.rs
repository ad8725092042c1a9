//! The prelude, which every plan sees. What takes a function is written in RPL, so that it can be sliced.

mod collections;
mod numbers;
mod text;

use rpl_runtime::Module;

pub fn module() -> Module {
    let module = Module::new("std.prelude", include_str!("prelude.rpl"));
    text::bind(collections::bind(numbers::bind(module)))
}
