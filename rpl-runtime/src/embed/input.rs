//! Input from the host. A batch is taken whole or not at all.

use super::handles::{Emitter, Handle, Observable, Use};
use rpl_machine::Halt;
use rpl_machine::value::{Fault, IntoValue, Value};
use std::fmt;

/// Input that a plan sees as one change: nobody sees a part of it.
#[derive(Clone, Default)]
#[must_use]
pub struct Batch(pub(super) Vec<Entry>);

#[derive(Clone)]
pub(super) enum Entry {
    Handle(Handle, Value),
    Named(Use, String, Value),
    Report(u64, Result<Value, Halt>),
}

impl Batch {
    /// An empty batch.
    pub fn new() -> Batch {
        Batch::default()
    }

    /// Writes an observable.
    pub fn set<T: IntoValue>(self, observable: Observable<T>, value: T) -> Batch {
        self.with(Entry::Handle(observable.0, value.into_value()))
    }

    /// Emits an event.
    pub fn emit<T: IntoValue>(self, event: Emitter<T>, value: T) -> Batch {
        self.with(Entry::Handle(event.0, value.into_value()))
    }

    /// Writes an observable, for a [`Remote`](super::Remote), which learns the names as it runs.
    pub fn set_named(self, name: &str, value: impl IntoValue) -> Batch {
        self.with(Entry::Named(
            Use::Observable,
            name.to_owned(),
            value.into_value(),
        ))
    }

    /// Emits an event, for a [`Remote`](super::Remote), which learns the names as it runs.
    pub fn emit_named(self, name: &str, value: impl IntoValue) -> Batch {
        self.with(Entry::Named(
            Use::Event,
            name.to_owned(),
            value.into_value(),
        ))
    }

    /// Reports the end of an action that went to the [`Remote`](super::Remote).
    /// A report for a call that is no longer running is ignored.
    pub fn report(self, call: u64, result: Result<Value, Halt>) -> Batch {
        self.with(Entry::Report(call, result))
    }

    fn with(mut self, entry: Entry) -> Batch {
        self.0.push(entry);
        self
    }
}

/// Why input was refused. Nothing of it was taken.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum InputError {
    /// It does not match the plan's declarations.
    Mismatch(String),
    /// The feed's queue is full: the plan is not keeping up. The length is [`Limits::feed`](crate::Limits::feed).
    Full,
    /// The run has ended.
    Ended,
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            InputError::Mismatch(message) => message,
            InputError::Full => "the plan is not keeping up with its input, and the queue is full",
            InputError::Ended => "the run has ended",
        })
    }
}

impl std::error::Error for InputError {}

impl From<Fault> for InputError {
    fn from(fault: Fault) -> InputError {
        InputError::Mismatch(fault.to_string())
    }
}
