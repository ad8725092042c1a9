//! `std.flow`, which is all RPL.

use rpl_runtime::Module;

pub fn module() -> Module {
    Module::new("std.flow", include_str!("flow.rpl"))
}
