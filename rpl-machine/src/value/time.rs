//! Exact time (rule M9).
//!
//! A time is a Float in seconds, but the clock counts whole nanoseconds. Below 2^22 s, which is 48 days, a Float is
//! fine enough to give that count back. So times are compared by their counts, and two that are whole counts are added
//! as counts.

use std::cmp::Ordering;

/// Beyond this many seconds, a Float no longer tells the nanosecond.
const EXACT_SECONDS: f64 = (1 << 22) as f64;

/// Two times that are at least this many seconds apart differ in their counts too.
const CLEARLY_APART: f64 = 2e-9;

/// Returns the nearest count of nanoseconds, for a time below `EXACT_SECONDS`.
#[inline]
fn nanoseconds(seconds: f64) -> f64 {
    // A cast rounds without the call to the maths library that `round` takes on many targets.
    (seconds * 1e9 + 0.5f64.copysign(seconds)) as i64 as f64
}

/// Adds two times. The sum of two whole counts is the Float nearest to the sum of the counts.
#[inline]
pub(crate) fn add_times(a: f64, b: f64) -> f64 {
    let count = |seconds: f64| {
        let count = nanoseconds(seconds);
        (seconds.abs() < EXACT_SECONDS && count / 1e9 == seconds).then_some(count)
    };
    match (count(a), count(b)) {
        (Some(a), Some(b)) => (a + b) / 1e9,
        _ => a + b,
    }
}

/// Whether two times can be compared as plain Floats.
#[inline(always)]
pub(crate) fn are_clearly_apart(a: f64, b: f64) -> bool {
    (a - b).abs() >= CLEARLY_APART
}

/// Rounds a time to its count. One below half a nanosecond stays as it is, so that only zero is zero.
pub(super) fn rounded_time(seconds: f64) -> f64 {
    let is_counted = (0.5e-9..EXACT_SECONDS).contains(&seconds.abs());
    if is_counted {
        nanoseconds(seconds) / 1e9
    } else {
        seconds
    }
}

/// Orders two times by their counts.
pub(crate) fn order_of_times(a: f64, b: f64) -> Option<Ordering> {
    rounded_time(a).partial_cmp(&rounded_time(b))
}
