//! What the plan tells its host.

use crate::handle::{Rpl, enter, misuse};
use crate::values::{RplValue, Storage};
use rpl::{Outcome, Value};
use rpl_stepped::Message;
use std::ffi::c_char;

/// What a message says. Ignore one of a kind that you do not know.
pub type RplMessageKind = i32;

/// Start action `name` as `call`. `value` is the record of its arguments.
pub const RPL_START: RplMessageKind = 300;
/// Stop `call` of action `name`, and report its end. This comes at most once for a call.
pub const RPL_CANCEL: RplMessageKind = 301;
/// Controllable `name` has changed to `value`.
pub const RPL_COMMAND: RplMessageKind = 302;
/// The plan has printed `text`.
pub const RPL_PRINT: RplMessageKind = 303;
/// `text` is a warning from the load, or says that the recording has failed.
pub const RPL_WARNING: RplMessageKind = 304;
/// The last message: the plan has succeeded with `value`.
pub const RPL_END_SUCCEEDED: RplMessageKind = 305;
/// The last message: a failure of kind `name`, with detail `value`. `text` shows it at its source.
pub const RPL_END_FAILED: RplMessageKind = 306;
/// The last message: an error, which `text` shows at its source.
pub const RPL_END_ERROR: RplMessageKind = 307;
/// The last message: the run was stopped or halted.
pub const RPL_END_CANCELLED: RplMessageKind = 308;

/// A field that its kind does not use is 0, empty or nil.
#[repr(C)]
pub struct RplMessage {
    pub kind: RplMessageKind,
    pub call: u64,
    pub name: *const c_char,
    pub text: *const c_char,
    pub value: RplValue,
    /// For later versions.
    pub reserved: [u64; 4],
}

fn lay_out(message: Message, storage: &mut Storage) -> RplMessage {
    let mut of = |kind, call, name: &str, text: &str, value: &Value| RplMessage {
        kind,
        call,
        name: storage.text(name),
        text: storage.text(text),
        value: storage.value(value),
        reserved: [0; 4],
    };
    let nil = &Value::Nil;
    match message {
        Message::Start {
            call,
            action,
            arguments,
        } => of(RPL_START, call, &action, "", &Value::Record(arguments)),
        Message::Cancel { call, action } => of(RPL_CANCEL, call, &action, "", nil),
        Message::Command {
            controllable,
            value,
        } => of(RPL_COMMAND, 0, &controllable, "", &value),
        Message::Print(line) => of(RPL_PRINT, 0, "", &line, nil),
        Message::Warning(warning) => of(RPL_WARNING, 0, "", &warning, nil),
        Message::End(Outcome::Succeeded(value)) => of(RPL_END_SUCCEEDED, 0, "", "", &value),
        Message::End(Outcome::Failed(it)) => {
            of(RPL_END_FAILED, 0, it.kind(), &it.report(false), it.detail())
        }
        Message::End(Outcome::Error(error)) => of(RPL_END_ERROR, 0, "", &error.report(false), nil),
        Message::End(_) => of(RPL_END_CANCELLED, 0, "", "", nil),
    }
}

/// Takes the next message, if there is one. What it points to lasts until the next `rpl_next`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpl_next(rpl: *mut Rpl, message: *mut RplMessage) -> bool {
    let mut found = false;
    unsafe {
        enter(rpl, |state| {
            if message.is_null() {
                return Err(misuse("the place for the message is NULL"));
            }
            if let Some(next) = state.run()?.next_message() {
                state.message.clear();
                message.write(lay_out(next, &mut state.message));
                found = true;
            }
            Ok(())
        })
    };
    found
}
