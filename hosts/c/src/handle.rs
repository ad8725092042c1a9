//! The object that C holds, and the one way into it.

use crate::values::Storage;
use rpl::InputError;
use rpl_stepped::{Bindings, Run};
use std::ffi::{CStr, CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;

/// What a call came to. For all but `RPL_OK`, `rpl_error` says more.
pub type RplStatus = i32;

pub const RPL_OK: RplStatus = 0;
/// The run is over, and the controllables are safe.
pub const RPL_ENDED: RplStatus = 1;
/// A plan or an input was refused, and nothing has changed.
pub const RPL_REFUSED: RplStatus = 2;
/// The call itself is wrong, say with a null pointer, before the load, or from inside a callback. Nothing has changed.
pub const RPL_MISUSE: RplStatus = 3;
/// A bug in RPL. Stop the robot by other means: only `rpl_error` and `rpl_free` still work.
pub const RPL_BROKEN: RplStatus = 4;

/// A host's bindings, and the plan that it has loaded.
pub struct Rpl(Mutex<State>);

#[derive(Default)]
pub struct State {
    bindings: Bindings,
    pub run: Option<Run>,
    error: CString,
    is_broken: bool,
    /// What the last message points to.
    pub message: Storage,
    /// What the last value that was read points to.
    pub reading: Storage,
}

pub struct Problem(pub RplStatus, pub String);

pub fn misuse(message: impl Into<String>) -> Problem {
    Problem(RPL_MISUSE, message.into())
}

impl From<String> for Problem {
    fn from(message: String) -> Problem {
        Problem(RPL_REFUSED, message)
    }
}

impl From<InputError> for Problem {
    fn from(error: InputError) -> Problem {
        Problem(
            if error == InputError::Ended {
                RPL_ENDED
            } else {
                RPL_REFUSED
            },
            error.to_string(),
        )
    }
}

impl State {
    pub fn bindings(&mut self) -> Result<&mut Bindings, Problem> {
        self.run
            .is_none()
            .then_some(&mut self.bindings)
            .ok_or_else(|| misuse("a plan is already loaded"))
    }

    pub fn run(&mut self) -> Result<&mut Run, Problem> {
        self.run.as_mut().ok_or_else(|| misuse("no plan is loaded"))
    }
}

pub unsafe fn enter(
    rpl: *mut Rpl,
    work: impl FnOnce(&mut State) -> Result<(), Problem>,
) -> RplStatus {
    let Some(mut state) = unsafe { rpl.as_ref() }.and_then(|rpl| rpl.0.try_lock().ok()) else {
        return RPL_MISUSE;
    };
    if state.is_broken {
        return RPL_BROKEN;
    }
    let result = catch_unwind(AssertUnwindSafe(|| work(&mut state))).unwrap_or_else(|panic| {
        let words = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(panic.downcast_ref().copied());
        Err(Problem(
            RPL_BROKEN,
            format!("a bug in RPL: {}", words.unwrap_or("a panic")),
        ))
    });
    let Err(Problem(status, message)) = result else {
        return RPL_OK;
    };
    (state.error, state.is_broken) = (c_string(&message), status == RPL_BROKEN);
    status
}

/// C cannot see past a zero byte, so one in a text becomes the replacement character.
pub fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\u{fffd}")).unwrap_or_default()
}

/// `what` names the argument in an error.
pub unsafe fn text<'a>(pointer: *const c_char, what: &str) -> Result<&'a str, Problem> {
    if pointer.is_null() {
        return Err(misuse(format!("{what} is NULL")));
    }
    unsafe { CStr::from_ptr(pointer) }
        .to_str()
        .map_err(|_| format!("{what} is not UTF-8").into())
}

/// It grows when the header does. A library serves every header up to its own version.
pub const RPL_VERSION: i32 = 1;

/// The `RPL_VERSION` of the library.
#[unsafe(no_mangle)]
pub extern "C" fn rpl_version() -> i32 {
    RPL_VERSION
}

/// A host with the standard library, and nothing else bound.
#[unsafe(no_mangle)]
pub extern "C" fn rpl_new() -> *mut Rpl {
    Box::into_raw(Box::new(Rpl(Mutex::default())))
}

/// Frees it. Nobody hears what a plan that is still running says then, so end it first: see `rpl_stop`.
/// NULL, and a call from inside a callback, do nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpl_free(rpl: *mut Rpl) {
    let Some(mut state) = unsafe { rpl.as_ref() }.and_then(|rpl| rpl.0.try_lock().ok()) else {
        return;
    };
    // The plan's clean-ups may call back, and must find the handle alive and locked.
    let _ = catch_unwind(AssertUnwindSafe(|| state.run = None));
    drop(state);
    drop(unsafe { Box::from_raw(rpl) });
}

/// Why the last call that did not give `RPL_OK` did not. It is never NULL, and lasts until the next such call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpl_error(rpl: *const Rpl) -> *const c_char {
    match unsafe { rpl.as_ref() }.map(|rpl| rpl.0.try_lock()) {
        None => c"the handle is NULL".as_ptr(),
        Some(Err(_)) => {
            c"the handle is in use: by the step that made this callback, or by another thread"
                .as_ptr()
        }
        Some(Ok(state)) => state.error.as_ptr(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status_and_breaks_the_handle() {
        unsafe {
            let rpl = rpl_new();
            assert_eq!(
                enter(rpl, |_| panic!("out of {}", "luck".to_owned())),
                RPL_BROKEN
            );
            assert_eq!(enter(rpl, |_| Ok(())), RPL_BROKEN);
            assert_eq!(CStr::from_ptr(rpl_error(rpl)), c"a bug in RPL: out of luck");
            rpl_free(rpl);
        }
    }
}
