//! What a program declares for its host, and the check of input against that.

use super::handles::{Handle, Resolved, UNDECLARED, Use};
use super::input::{Batch, Entry, InputError};
use rpl_lang::program::Role;
use rpl_machine::bytecode::{Global, GlobalKind};
use rpl_machine::value::{Value, ValueInternals};
use rpl_machine::{Input, Limits, push_in_place};
use std::collections::BTreeMap;

/// What the program declares for the host to write and read.
#[derive(Clone, Default)]
pub(crate) struct Declared {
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
    /// Returns the slot of the global with that name, or says why there is none.
    pub fn find(&self, name: &str, purpose: Use) -> Result<u32, String> {
        let wanted = purpose.kind();
        match self.names.get(name) {
            Some(&Some(slot)) if self.globals[slot as usize].kind == wanted => Ok(slot),
            Some(&Some(slot)) => Err(format!(
                "`{name}` is {}, not {wanted}",
                self.globals[slot as usize].kind
            )),
            Some(None) => Err(format!(
                "several modules declare `{name}`; name it as `module.{name}`"
            )),
            None => {
                let fits = |slot: &Option<u32>| {
                    slot.is_some_and(|slot| self.globals[slot as usize].kind == wanted)
                };
                let known = self
                    .names
                    .iter()
                    .filter(|(_, slot)| fits(slot))
                    .map(|(name, _)| name.as_str());
                let nearest = rpl_lang::nearest(name, known)
                    .map(|nearest| format!("; did you mean `{nearest}`?"));
                Err(format!(
                    "`{name}` is not declared as {wanted}{}",
                    nearest.unwrap_or_default()
                ))
            }
        }
    }

    /// The name under which `find` gives that slot.
    pub fn name_of(&self, slot: u32) -> &str {
        let plain = &self.globals[slot as usize].name;
        let qualified = || {
            self.names
                .iter()
                .find(|(_, known)| **known == Some(slot))
                .map(|(name, _)| name)
        };
        if self.names.get(plain) == Some(&Some(slot)) {
            plain
        } else {
            qualified().unwrap_or(plain)
        }
    }

    /// Returns the observable's slot if the value has its type already, and so needs no conversion.
    #[inline(always)]
    pub fn slot_if_exact(&self, handle: Handle, value: &Value) -> Option<u32> {
        let slot = self.handles.slot(handle)?;
        self.globals
            .get(slot as usize)?
            .class?
            .has(value)
            .then_some(slot)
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
            None => Err(InputError::Mismatch(
                "this handle is from another host".to_owned(),
            )),
            Some(UNDECLARED) => Ok(()),
            Some(slot) => self.by_slot(slot, value, inputs),
        }
    }

    #[inline(always)]
    pub fn by_slot(
        &self,
        slot: u32,
        value: &mut Value,
        inputs: &mut Vec<Input>,
    ) -> Result<(), InputError> {
        let global = &self.globals[slot as usize];
        // The value is converted in its final place, which saves a copy.
        inputs.reserve(1);
        if global.kind == GlobalKind::Event {
            push_in_place(inputs, Input::Emit(slot, Value::Nil));
        } else {
            push_in_place(inputs, Input::Set(slot, Value::Nil));
        }
        let Some(Input::Emit(_, place) | Input::Set(_, place)) = inputs.last_mut() else {
            return Ok(());
        };
        place.put(value.take());
        Ok(place
            .admit(&global.ty, &global.quoted, &self.limits)
            .inspect_err(|_| drop(inputs.pop()))?)
    }

    /// As `by_slot`, for a value that has been converted before. A percentage must not be scaled again.
    pub fn recorded(
        &self,
        slot: u32,
        mut value: Value,
        inputs: &mut Vec<Input>,
    ) -> Result<(), InputError> {
        let global = &self.globals[slot as usize];
        if !value.fits(&global.ty) {
            return self.by_slot(slot, &mut value, inputs);
        }
        inputs.push(if global.kind == GlobalKind::Event {
            Input::Emit(slot, value)
        } else {
            Input::Set(slot, value)
        });
        Ok(())
    }

    pub fn check(&self, batch: Batch) -> Result<Vec<Input>, InputError> {
        let mut inputs = Vec::with_capacity(batch.0.len());
        for entry in batch.0 {
            match entry {
                Entry::Handle(handle, mut value) => {
                    self.by_handle(handle, &mut value, &mut inputs)?
                }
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
