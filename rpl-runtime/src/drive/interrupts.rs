//! Tells a user's second interrupt from a copy of the first.
//!
//! One request to stop often arrives as several signals. `timeout` signals its child and then the whole process group, and
//! a launcher passes on the Ctrl-C that the terminal has also sent. Only a second request may skip the clean-ups.

use std::time::{Duration, Instant};

/// Groups signals into requests.
#[derive(Default)]
pub struct Interrupts {
    /// When the latest request began.
    latest: Option<Instant>,
}

impl Interrupts {
    /// Signals within this time of a request's first belong to it. A person takes longer to press Ctrl-C again.
    pub const TOGETHER: Duration = Duration::from_millis(100);

    /// Returns true if a signal that arrives at `now` begins a request.
    ///
    /// Call it from a thread that does little else, so that `now` is close to the signal's arrival.
    pub fn is_new_request(&mut self, now: Instant) -> bool {
        let is_new = self
            .latest
            .is_none_or(|latest| now.duration_since(latest) > Self::TOGETHER);
        if is_new {
            self.latest = Some(now);
        }
        is_new
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_lasts_from_its_first_signal_so_that_a_held_key_gets_through() {
        let (mut interrupts, start) = (Interrupts::default(), Instant::now());
        let arrivals = [0, 0, 60, 100, 101, 160, 202].map(|ms| start + Duration::from_millis(ms));
        let begins = arrivals.map(|now| interrupts.is_new_request(now));
        assert_eq!(begins, [true, false, false, false, true, false, true]);
    }
}
