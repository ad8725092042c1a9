//! RPL, a reactive plan language for robots: the interface for a process that embeds it.
#![warn(missing_docs)]

pub use rpl_runtime::{
    ActionChange, Answer, AsyncAction, Batch, BranchChange, BranchInfo, Call, Candidate, Controllable,
    Departure, Diagnostics, Dimension, Emitter, Event, Fault, Feed, FromValue, Function, Halt, Happening,
    Host, HostFunction, InputError, IntoValue, Limits, List, Module, Observable, Opaque, Outcome, Record,
    Remote, Replay, Runtime, Step, Tests, Text, Value,
};

/// A host with the standard library and nothing else bound.
pub fn host() -> Host {
    let mut host = Host::without_library();
    for module in rpl_stdlib::modules() {
        host.module(module);
    }
    host
}
