//! Looking inside a program and its runs, for the REPL and the editor.

mod inspect;
mod session;

pub use inspect::{checked_program, itemised, read_data, survey};
pub use rpl_machine::Order;
pub use session::{Job, Session};
