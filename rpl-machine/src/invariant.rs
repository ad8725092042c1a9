//! What happens when the machine finds a bug in itself.

use std::any::Any;

/// Marks a case that cannot happen. A debug build panics with what was `expected`. A release build goes on with a
/// default, since a robot's process must not die of it.
#[cold]
#[track_caller]
pub(crate) fn broken<T: Default>(expected: &str) -> T {
    debug_assert!(false, "broken invariant: expected {expected}");
    T::default()
}

/// As `broken`, in a function that returns a result.
#[track_caller]
pub(crate) fn broken_result<T: Default, E>(expected: &str) -> Result<T, E> {
    Ok(broken(expected))
}

/// Returns the message of a panic that has been caught.
pub fn panic_message(panic: &(dyn Any + Send)) -> &str {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    text.or(panic.downcast_ref::<&str>().copied())
        .unwrap_or("no message")
}
