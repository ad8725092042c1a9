//! Input from the host, and its checks. A batch is taken whole or not at all.

use super::actions::Halt;
use super::handles::{Emitter, Handle, Observable, Resolved, UNDECLARED, Use};
use super::session::{Job, Order};
use crate::fault::Fault;
use crate::image::{Global, GlobalKind};
use crate::limits::Limits;
use crate::value::{IntoValue, Value};
use crate::vm::push_in_place;
use rpl_lang::program::Role;
use std::collections::BTreeMap;
use std::fmt;

/// Input that a plan sees as one change: nobody sees a part of it.
#[derive(Clone, Default)]
#[must_use]
pub struct Batch(Vec<Entry>);

#[derive(Clone)]
enum Entry {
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
        self.with(Entry::Named(Use::Observable, name.to_owned(), value.into_value()))
    }

    /// Emits an event, for a [`Remote`](super::Remote), which learns the names as it runs.
    pub fn emit_named(self, name: &str, value: impl IntoValue) -> Batch {
        self.with(Entry::Named(Use::Event, name.to_owned(), value.into_value()))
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
    /// The feed's queue is full: the plan is not keeping up. The length is [`Limits::feed`].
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

/// One checked piece of input. These, their times and the host functions' answers decide a run.
#[derive(Clone)]
pub(super) enum Input {
    Set(u32, Value),
    Emit(u32, Value),
    Report(u64, Result<Value, Halt>),
    /// Cancel the run, with clean-up.
    Stop,
    /// End the run with this error, with clean-up.
    Abort(Fault),
    Stall,
    Job(Job, Order),
}

/// What the program declares for the host to write and read.
#[derive(Clone, Default)]
pub(super) struct Declared {
    pub handles: Resolved,
    /// By slot.
    pub globals: Vec<Global>,
    /// By name, and by name after its module's. None where modules share a name.
    pub names: BTreeMap<String, Option<u32>>,
    pub limits: Limits,
}

impl Use {
    pub fn kind(self) -> GlobalKind {
        match self {
            Use::Observable => GlobalKind::Fluent(Role::Observable),
            Use::Controllable => GlobalKind::Fluent(Role::Controllable),
            Use::Event => GlobalKind::Event,
        }
    }
}

impl Declared {
    /// The slot of the thing with that name, or why there is none.
    pub fn find(&self, name: &str, purpose: Use) -> Result<u32, String> {
        let wanted = purpose.kind();
        match self.names.get(name) {
            Some(&Some(slot)) if self.globals[slot as usize].kind == wanted => Ok(slot),
            Some(&Some(slot)) => {
                Err(format!("`{name}` is {}, not {wanted}", self.globals[slot as usize].kind))
            }
            Some(None) => Err(format!("several modules declare `{name}`; name it as `module.{name}`")),
            None => {
                let fits =
                    |slot: &Option<u32>| slot.is_some_and(|slot| self.globals[slot as usize].kind == wanted);
                let known = self.names.iter().filter(|(_, slot)| fits(slot)).map(|(name, _)| name.as_str());
                let nearest =
                    rpl_lang::nearest(name, known).map(|nearest| format!("; did you mean `{nearest}`?"));
                Err(format!("`{name}` is not declared as {wanted}{}", nearest.unwrap_or_default()))
            }
        }
    }

    /// The name under which `find` gives that slot.
    pub fn name_of(&self, slot: u32) -> &str {
        let plain = &self.globals[slot as usize].name;
        let qualified = || self.names.iter().find(|(_, known)| **known == Some(slot)).map(|(name, _)| name);
        if self.names.get(plain) == Some(&Some(slot)) { plain } else { qualified().unwrap_or(plain) }
    }

    /// The observable's slot, if one look shows that it can take the value as it is.
    #[inline(always)]
    pub fn takes_as_it_is(&self, handle: Handle, value: &Value) -> Option<u32> {
        let slot = self.handles.slot(handle)?;
        self.globals.get(slot as usize)?.class?.has(value).then_some(slot)
    }

    /// Moves the value into a write or emission in `inputs`, unless the plan does not declare the handle's name.
    #[inline(always)]
    pub fn by_handle(
        &self,
        handle: Handle,
        value: &mut Value,
        inputs: &mut Vec<Input>,
    ) -> Result<(), InputError> {
        match self.handles.slot(handle) {
            None => Err(InputError::Mismatch("this handle is from another host".to_owned())),
            Some(UNDECLARED) => Ok(()),
            Some(slot) => self.by_slot(slot, value, inputs),
        }
    }

    #[inline(always)]
    pub fn by_slot(&self, slot: u32, value: &mut Value, inputs: &mut Vec<Input>) -> Result<(), InputError> {
        let global = &self.globals[slot as usize];
        // The value is checked where it will stay, which spares a copy (see `value::moves`).
        inputs.reserve(1);
        if global.kind == GlobalKind::Event {
            push_in_place(inputs, Input::Emit(slot, Value::Nil));
        } else {
            push_in_place(inputs, Input::Set(slot, Value::Nil));
        }
        let Some(Input::Emit(_, place) | Input::Set(_, place)) = inputs.last_mut() else { return Ok(()) };
        place.put(value.take());
        Ok(place.admit(&global.ty, &global.quoted, &self.limits).inspect_err(|_| drop(inputs.pop()))?)
    }

    pub fn check(&self, batch: Batch) -> Result<Vec<Input>, InputError> {
        let mut inputs = Vec::with_capacity(batch.0.len());
        for entry in batch.0 {
            match entry {
                Entry::Handle(handle, mut value) => self.by_handle(handle, &mut value, &mut inputs)?,
                Entry::Named(purpose, name, mut value) => self.by_slot(
                    self.find(&name, purpose).map_err(InputError::Mismatch)?,
                    &mut value,
                    &mut inputs,
                )?,
                Entry::Report(call, result) => inputs.push(Input::Report(call, result)),
            }
        }
        Ok(inputs)
    }
}
