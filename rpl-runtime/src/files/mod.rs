//! Reading files as people save them, writing them safely, and which of them a plan may touch.

mod access;
mod decoding;
mod saving;

pub(crate) use access::Access;
pub use access::Files;
pub(crate) use decoding::{Comments, read_as};
pub use decoding::{read_source, read_text};
pub use saving::{ensure_replaceable, replace_file};
