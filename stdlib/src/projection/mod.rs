//! `std.projection`, which is all RPL.

use rpl_runtime::Module;

pub fn module() -> Module {
    Module::new("std.projection", include_str!("projection.rpl"))
}
