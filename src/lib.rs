//! RPL, a reactive plan language for robots: the interface for a process that embeds it.
//!
//! Start from [`host()`]: bind actions, functions and state variables on the [`Host`], load a plan, and drive
//! the [`Runtime`]. The manual's page on embedding shows the whole.
#![warn(missing_docs)]

pub use rpl_runtime::{
    ActionChange, Answer, AsyncAction, Batch, BranchChange, BranchInfo, Call, Candidate,
    Controllable, Declaration, Departure, Diagnostics, Dimension, Emitter, Event, Fault, Feed,
    Files, FromValue, Function, Halt, Happening, Host, HostFunction, InputError, IntoValue, Limits,
    List, Map, Meter, Module, Object, Observable, Opaque, Outcome, Record, Remote, Replay, Runtime,
    Step, Tests, Text, Value,
};
pub use rpl_stdlib::vision::{Image, PixelFormat};
use std::path::Path;

/// A host with the standard library and nothing else bound.
pub fn host() -> Host {
    let mut host = Host::without_library();
    for module in rpl_stdlib::modules() {
        host.module(module);
    }
    host
}

/// Whether standard error takes colour: it is a terminal that can, and `NO_COLOR` is not set. For our own commands.
#[doc(hidden)]
pub fn stderr_takes_color() -> bool {
    let is_refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    let is_dumb = std::env::var_os("TERM").is_some_and(|term| term == "dumb");
    std::io::IsTerminal::is_terminal(&std::io::stderr()) && !is_refused && !is_dumb
}

/// Splits the argument of `--set` into a name and a value. For our own commands.
#[doc(hidden)]
pub fn assignment(text: &str) -> Result<(String, String), String> {
    let (name, value) = text
        .split_once('=')
        .ok_or("expected a name, `=` and a value")?;
    Ok((name.trim().to_owned(), value.to_owned()))
}

/// Reads the values for a plan's parameters from a JSON or YAML file. Give each to [`Host::parameter`].
///
/// # Errors
/// The file cannot be read, or does not hold names and their values.
pub fn read_parameters(path: impl AsRef<Path>) -> Result<Record, Fault> {
    let path = path.as_ref();
    let text = rpl_runtime::debug::read_data(&host(), path, Limits::SOURCE_BYTES);
    rpl_stdlib::data::parameters(
        path,
        &text.map_err(|reason| {
            Fault::error(format!("cannot read `{}`: {reason}", path.display()))
        })?,
    )
}

/// Runs the manual's Rust examples as tests.
#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct Manual;
