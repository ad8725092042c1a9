//! What the `rpl` command needs besides the supported interface. None of it is a promise.

pub use crate::host::sweep::{Sweep, Trial, add_main, arm, disarm, sample_points};
pub use crate::host::{
    Job, Order, Session, checked_program, ensure_replaceable, itemised, read_long_text, read_text,
    replace_file, survey, validate,
};
pub use crate::interrupts::Interrupts;
pub use crate::machine::{Findings, Injection, Upset};
pub use crate::recording::{Message, Recording, shown, topic};
