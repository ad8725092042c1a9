//! The RPL standard library: one folder for each `std.*` module, made with the public host interface alone.
//!
//! Depend on the `rpl` crate instead, which is the supported Rust interface.

mod files;
#[doc(hidden)]
pub mod geometry;
mod prelude;
#[doc(hidden)]
pub mod records;

use rpl_runtime::Module;

/// Every module of the standard library.
#[doc(hidden)]
pub fn modules() -> Vec<Module> {
    vec![prelude::module(), files::module(), geometry::module()]
}
