//! What the `rpl` command needs besides the supported interface. None of it is a promise.

pub use crate::host::{Job, Order, Session, checked_program, read_text, validate};
pub use crate::recording::{Message, Recording, shown, topic};
