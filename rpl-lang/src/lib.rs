//! The RPL front end: from text to a checked program.
//!
//! This crate knows nothing of running a plan, and no file system: sources come through [`Loader`].
//! It is plumbing for the `rpl` crate, which is the supported Rust interface.
#![doc(hidden)]

mod check;
pub mod diagnostic;
pub mod limits;
pub mod program;
pub mod source;
mod spelling;
pub mod syntax;
pub mod types;
pub mod units;

pub use check::{Checked, Options, PROMPT, Prompt, Survey, check, survey};
pub use diagnostic::{Diagnostic, Severity, Warning};
pub use source::{Loader, Source, Sources, Span};
pub use spelling::nearest;
