//! Input, steps, and the ends of actions.

use crate::handle::{Problem, RPL_ENDED, Rpl, RplStatus, enter, misuse, text};
use crate::values::RplValue;
use rpl::{Fault, Halt, InputError, Step};
use std::ffi::c_char;
use std::time::Duration;

/// No deadline: only input or the end of an action can move the plan.
pub const RPL_NEVER: i64 = -1;

/// Runs the plan up to `now`, in nanoseconds since it started, and never blocks. All that was given since the last step is
/// one change. Unless it is NULL, `*next` gets the latest time for the next step, or `RPL_NEVER`.
/// Read every message after each step, also after the one that gives `RPL_ENDED`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpl_step(rpl: *mut Rpl, now: i64, next: *mut i64) -> RplStatus {
    unsafe {
        enter(rpl, |state| {
            let now = u64::try_from(now).map_err(|_| misuse("the time is negative"))?;
            let step = state
                .run()?
                .step(Duration::from_nanos(now))
                .map_err(misuse)?;
            if !next.is_null() {
                let deadline = if let Step::Next(deadline) = step {
                    deadline
                } else {
                    None
                };
                next.write(
                    deadline
                        .and_then(|time| time.as_nanos().try_into().ok())
                        .unwrap_or(RPL_NEVER),
                );
            }
            if let Step::Next(_) = step {
                Ok(())
            } else {
                Err(Problem(RPL_ENDED, InputError::Ended.to_string()))
            }
        })
    }
}

/// Writes an observable at the next step.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpl_set(
    rpl: *mut Rpl,
    observable: *const c_char,
    value: RplValue,
) -> RplStatus {
    unsafe {
        enter(rpl, |state| {
            let run = state.run()?;
            Ok(run.runtime.set(
                run.names.observable(text(observable, "the name")?)?,
                value.read()?,
            )?)
        })
    }
}

/// Emits an event at the next step.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpl_emit(
    rpl: *mut Rpl,
    event: *const c_char,
    value: RplValue,
) -> RplStatus {
    unsafe {
        enter(rpl, |state| {
            let run = state.run()?;
            Ok(run
                .runtime
                .emit(run.names.event(text(event, "the name")?)?, value.read()?)?)
        })
    }
}

/// Reads a controllable. What `*value` points to lasts until the next `rpl_get`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpl_get(
    rpl: *mut Rpl,
    controllable: *const c_char,
    value: *mut RplValue,
) -> RplStatus {
    unsafe {
        enter(rpl, |state| {
            if value.is_null() {
                return Err(misuse("the place for the value is NULL"));
            }
            let read = state.run()?.get(text(controllable, "the name")?)?;
            state.reading.clear();
            value.write(state.reading.value(&read));
            Ok(())
        })
    }
}

/// Reports that a call has succeeded. Each call ends once: by this, `rpl_failed` or `rpl_cancelled`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpl_done(rpl: *mut Rpl, call: u64, result: RplValue) -> RplStatus {
    unsafe {
        enter(rpl, |state| {
            Ok(state.run()?.report(call, Ok(result.read()?))?)
        })
    }
}

/// Reports that a call has failed. `kind` is "failure", or one that the plan declares.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpl_failed(
    rpl: *mut Rpl,
    call: u64,
    kind: *const c_char,
    detail: RplValue,
) -> RplStatus {
    unsafe {
        enter(rpl, |state| {
            let failure = Fault::failure(text(kind, "the kind")?, detail.read()?);
            Ok(state.run()?.report(call, Err(failure.into()))?)
        })
    }
}

/// Reports that a call has stopped, as `RPL_CANCEL` asked. One that was not asked to has failed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpl_cancelled(rpl: *mut Rpl, call: u64) -> RplStatus {
    unsafe {
        enter(rpl, |state| {
            Ok(state.run()?.report(call, Err(Halt::Cancelled))?)
        })
    }
}

/// Cancels the run. Go on stepping until its clean-ups are done and it ends.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpl_stop(rpl: *mut Rpl) -> RplStatus {
    unsafe { enter(rpl, |state| state.run().map(|run| run.runtime.stop())) }
}

/// Ends the run without its clean-ups. The cancels and the safe values are then among the messages.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpl_halt(rpl: *mut Rpl) -> RplStatus {
    unsafe { enter(rpl, |state| state.run().map(|run| run.runtime.halt())) }
}
