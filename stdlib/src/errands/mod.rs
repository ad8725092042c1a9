//! `std.errands`, which is all RPL, since its searches call the plan's own functions.

use rpl_runtime::Module;

pub fn module() -> Module {
    Module::new("std.errands", include_str!("errands.rpl"))
        .function("_require", crate::records::require)
}
