//! Whatever happens to a run, and whenever, its guarantees hold.

mod command;
mod forks;
mod generated;
mod plans;
mod shipped;
mod stopping;
mod verified;

#[allow(dead_code, reason = "only the search for files is used")]
#[path = "../script/mod.rs"]
mod script;
#[path = "../support/mod.rs"]
mod support;
