//! `std.files`. The runtime binds its functions itself, since only it knows what the host allows.

use rpl_runtime::Module;

pub fn module() -> Module {
    Module::new("std.files", include_str!("files.rpl"))
}
