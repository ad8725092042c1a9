//! The RPL standard library: one folder for each `std.*` module, made with the public host interface alone.
//!
//! Depend on the `rpl` crate instead, which is the supported Rust interface.

#[doc(hidden)]
pub mod data;
#[doc(hidden)]
pub mod dialogue;
mod errands;
mod files;
mod flow;
#[doc(hidden)]
pub mod geometry;
mod graph;
#[doc(hidden)]
pub mod kb;
#[doc(hidden)]
pub mod localization;
mod log;
#[doc(hidden)]
pub mod logic;
#[doc(hidden)]
pub mod motion;
mod numbering;
mod prelude;
mod projection;
#[doc(hidden)]
pub mod records;
mod report;
#[doc(hidden)]
pub mod rules;
mod slices;
#[doc(hidden)]
pub mod team;
#[doc(hidden)]
pub mod vision;
mod warnings;
mod worlds;

#[doc(hidden)]
pub use report::Report;
use rpl_runtime::Module;

/// Every module of the standard library.
#[doc(hidden)]
pub fn modules() -> Vec<Module> {
    let logic = logic::module()
        .file_type("dpl", '%', "\"")
        .file_type("d", '%', "\"");
    let rules = rules::module()
        .file_type("rdl", '#', "\"<")
        .file_type("nt", '#', "\"<")
        .file_type("ttl", '#', "\"'<");
    let reasoning = [
        prelude::module(),
        files::module(),
        logic,
        rules,
        worlds::module(),
    ];
    let sensing = [geometry::module(), vision::module(), localization::module()];
    let service = [
        kb::module().file_type("kb", '%', "\"'"),
        dialogue::module(),
        errands::module(),
    ];
    reasoning
        .into_iter()
        .chain(service)
        .chain(sensing)
        .chain(motion::modules())
        .chain([
            team::module(),
            flow::module(),
            log::module(),
            projection::module(),
        ])
        .chain([data::module()
            .file_type("yaml", '#', "\"'")
            .file_type("yml", '#', "\"'")])
        .map(Module::reproducible)
        .collect()
}
