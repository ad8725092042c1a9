//! `std.dialogue`, which is all RPL: dialogue models and the dispatcher of behaviours, after SitLog.

use rpl_runtime::{Fault, Module};

pub fn module() -> Module {
    Module::new("std.dialogue", include_str!("dialogue.rpl")).function("_require", require)
}

/// Lets a module's RPL raise an error that has a message.
pub fn require(holds: bool, message: String) -> Result<(), Fault> {
    if holds { Ok(()) } else { Err(Fault::error(message)) }
}
