//! `std.dialogue`, which is all RPL: dialogue models and the dispatcher of behaviours, after SitLog.

use crate::records::require;
use rpl_runtime::Module;

pub fn module() -> Module {
    Module::new("std.dialogue", include_str!("dialogue.rpl")).function("_require", require)
}
