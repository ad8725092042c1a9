//! What a host gives to its runtime, and reads from it, between two steps.

use super::actions::Halt;
use super::feed::Feed;
use super::handles::{Controllable, Emitter, Handle, Observable, UNDECLARED};
use super::input::{Batch, Input, InputError};
use super::runtime::{Progress, Runtime};
use crate::fault::Fault;
use crate::machine::Reading;
use crate::value::{FromValue, IntoValue, Value};
use crate::vm::{PRESENT, push_in_place};

impl Runtime {
    /// Writes an observable at the next step.
    ///
    /// # Errors
    /// The value does not have the declared type, or the run has ended.
    #[inline(always)]
    pub fn set<T: IntoValue>(&mut self, observable: Observable<T>, value: T) -> Result<(), InputError> {
        let (value, Progress { inputs, outcome, .. }) = (value.into_value(), &mut self.progress);
        match self.declared.takes_as_it_is(observable.0, &value) {
            Some(slot) if outcome.is_none() && inputs.len() < inputs.capacity() => {
                push_in_place(inputs, Input::Set(slot, value.copy()));
                value.discard();
                Ok(())
            }
            _ => self.give(observable.0, value),
        }
    }

    /// Emits an event at the next step.
    ///
    /// # Errors
    /// The value does not have the declared type, or the run has ended.
    #[inline]
    pub fn emit<T: IntoValue>(&mut self, event: Emitter<T>, value: T) -> Result<(), InputError> {
        self.give(event.0, value.into_value())
    }

    fn give(&mut self, handle: Handle, mut value: Value) -> Result<(), InputError> {
        if self.progress.outcome.is_some() {
            return Err(InputError::Ended);
        }
        let given = self.declared.by_handle(handle, &mut value, &mut self.progress.inputs);
        value.discard();
        given
    }

    /// Adds a batch to what the next step takes.
    ///
    /// # Errors
    /// Something in it does not match the declarations, an action's result or kind of failure included, or the
    /// run has ended.
    pub fn submit(&mut self, batch: Batch) -> Result<(), InputError> {
        if self.progress.outcome.is_some() {
            return Err(InputError::Ended);
        }
        let inputs = self.check(batch)?;
        self.progress.inputs.extend(inputs);
        Ok(())
    }

    fn check(&self, batch: Batch) -> Result<Vec<Input>, InputError> {
        let inputs = self.declared.check(batch)?;
        inputs.iter().try_for_each(|input| self.check_report(input))?;
        Ok(inputs)
    }

    fn check_report(&self, input: &Input) -> Result<(), Fault> {
        let Input::Report(call, result) = input else { return Ok(()) };
        let Some(slot) = self.state.action_called(*call) else { return Ok(()) };
        let (signature, limits) = (&self.image.actions[slot].signature, &self.state.limits);
        match result {
            Ok(value) => signature.admit(&mut value.clone(), limits),
            Err(Halt::Fault(failure)) if !failure.is_error() => {
                let adopted = self.image.adopt(failure.clone(), limits);
                if adopted.is_error() { Err(adopted) } else { Ok(()) }
            }
            Err(_) => Ok(()),
        }
    }

    /// A controllable's value, in its declared unit.
    ///
    /// # Errors
    /// The value is not a `T`, which the load rules out unless the declared type is `Any`.
    pub fn get<T: FromValue>(&self, controllable: Controllable<T>) -> Result<T, Fault> {
        let foreign =
            || Fault::error("this handle is from another host, or the plan does not declare its name");
        let slot = self
            .declared
            .handles
            .slot(controllable.0)
            .filter(|&slot| slot != UNDECLARED)
            .ok_or_else(foreign)? as usize;
        match self.state.network.read(self.state.globals[slot].node(), PRESENT) {
            Reading::Value(value) => T::from_value(value.for_host(&self.declared.globals[slot].ty)),
            _ => Err(foreign()),
        }
    }

    /// A way in from other threads.
    pub fn feed(&self) -> Feed {
        self.port.inbox.feed()
    }
}

/// Whether `submit` would take a batch.
///
/// # Errors
/// As [`Runtime::submit`].
pub fn validate(runtime: &Runtime, batch: &Batch) -> Result<(), InputError> {
    runtime.check(batch.clone()).map(drop)
}
