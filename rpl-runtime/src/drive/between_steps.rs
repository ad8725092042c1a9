//! What a host gives to its runtime, and reads from it, between two steps.

use super::runtime::{Progress, Runtime};
use crate::embed::{
    Batch, Controllable, Emitter, Feed, Handle, InputError, Observable, UNDECLARED,
};
use rpl_machine::value::{Fault, FromValue, IntoValue, Value, ValueInternals};
use rpl_machine::{Halt, Input, push_in_place};

impl Runtime {
    /// Writes an observable at the next step.
    ///
    /// ```
    /// let mut host = rpl::host();
    /// let open = host.observable::<bool>("open");
    /// let plan = "observable open = false
    ///     plan main() { wait-for open }";
    /// let mut runtime = host.load("robot.rpl", plan)?;
    /// runtime.set(open, true)?;
    /// assert!(matches!(runtime.run_virtual(), rpl::Outcome::Succeeded(_)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// The value does not have the declared type, or the run has ended.
    #[inline(always)]
    pub fn set<T: IntoValue>(
        &mut self,
        observable: Observable<T>,
        value: T,
    ) -> Result<(), InputError> {
        let (
            value,
            Progress {
                inputs, outcome, ..
            },
        ) = (value.into_value(), &mut self.progress);
        match self
            .worlds
            .live
            .declared
            .slot_if_exact(observable.0, &value)
        {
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
    /// ```
    /// # use std::time::Duration;
    /// let mut host = rpl::host();
    /// let bump = host.event::<()>("bump");
    /// let mut runtime = host.load("robot.rpl", "event bump\nplan main() { wait-for bump }")?;
    /// runtime.step(Duration::ZERO);
    /// runtime.emit(bump, ())?;
    /// assert!(matches!(runtime.step(Duration::from_secs(1)), rpl::Step::Ended(_)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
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
        let given =
            self.worlds
                .live
                .declared
                .by_handle(handle, &mut value, &mut self.progress.inputs);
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
        let inputs = self.declared().check(batch)?;
        inputs
            .iter()
            .try_for_each(|input| self.check_report(input))?;
        Ok(inputs)
    }

    fn check_report(&self, input: &Input) -> Result<(), Fault> {
        let Input::Report(call, result) = input else {
            return Ok(());
        };
        let Some(slot) = self.machine.action_called(*call) else {
            return Ok(());
        };
        let (signature, limits) = (
            &self.machine.image().actions[slot].signature,
            self.machine.limits(),
        );
        match result {
            Ok(value) => signature.admit(&mut value.clone(), limits),
            Err(Halt::Fault(failure)) if !failure.is_error() => {
                let adopted = self.machine.image().adopt(failure.clone(), limits);
                if adopted.is_error() {
                    Err(adopted)
                } else {
                    Ok(())
                }
            }
            Err(_) => Ok(()),
        }
    }

    /// A controllable's value, in its declared unit.
    ///
    /// ```
    /// let mut host = rpl::host();
    /// let speed = host.controllable::<f64>("speed");
    /// let plan = "controllable speed: m/s = 0 m/s momentary
    ///     plan main() { speed = 50 cm/s; wait 1 s }";
    /// let mut runtime = host.load("robot.rpl", plan)?;
    /// runtime.step(std::time::Duration::ZERO);
    /// assert_eq!(runtime.get(speed)?, 0.5);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// The value is not a `T`, which the load rules out unless the declared type is `Any`.
    pub fn get<T: FromValue>(&self, controllable: Controllable<T>) -> Result<T, Fault> {
        let foreign = || {
            Fault::error("this handle is from another host, or the plan does not declare its name")
        };
        let slot = self
            .declared()
            .handles
            .slot(controllable.0)
            .filter(|&slot| slot != UNDECLARED)
            .ok_or_else(foreign)?;
        let value = self.machine.fluent(slot).ok_or_else(foreign)?;
        T::from_value(value.for_host(&self.declared().globals[slot as usize].ty))
    }

    /// A way in from other threads.
    ///
    /// ```
    /// let mut host = rpl::host();
    /// let open = host.observable::<bool>("open");
    /// let plan = "observable open = false
    ///     plan main() { wait-for open }";
    /// let mut runtime = host.load("robot.rpl", plan)?;
    /// let feed = runtime.feed();
    /// std::thread::spawn(move || feed.set(open, true));
    /// assert!(matches!(runtime.run_virtual(), rpl::Outcome::Succeeded(_)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn feed(&self) -> Feed {
        self.worlds.live.inbox.feed()
    }
}

/// Whether `submit` would take a batch.
///
/// # Errors
/// As [`Runtime::submit`].
pub fn validate(runtime: &Runtime, batch: &Batch) -> Result<(), InputError> {
    runtime.check(batch.clone()).map(drop)
}
