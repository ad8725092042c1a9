//! The real clock and the virtual one.

use super::runtime::{Outcome, Runtime, Step, nanoseconds};
use smol::Timer;
use smol::future::{or, poll_fn, yield_now};
use std::task::Poll;
use std::time::{Duration, Instant};

impl Runtime {
    /// The time as the runtime's driver would give it now.
    pub(super) fn present(&self) -> u64 {
        let real = self.progress.epoch.map_or(0, |(started, offset)| nanoseconds(offset + started.elapsed()));
        real.max(self.progress.clock).max(self.state.now)
    }

    /// Runs the plan to its end on the real clock, asleep whenever the plan is idle.
    ///
    /// Any executor can run this future. It may be dropped, say for a [`reload`](Runtime::reload), and the
    /// next call goes on where it was.
    pub async fn run(&mut self) -> Outcome {
        let mut now = Duration::from_nanos(self.present());
        let (started, offset) = *self.progress.epoch.get_or_insert((Instant::now(), now));
        loop {
            match self.take_step(nanoseconds(now), false) {
                Step::Ended(outcome) => return outcome,
                Step::Next(Some(deadline)) if deadline <= now => yield_now().await,
                Step::Next(deadline) => {
                    let at =
                        deadline.and_then(|deadline| started.checked_add(deadline.saturating_sub(offset)));
                    let timer = async {
                        at.map_or_else(Timer::never, Timer::at).await;
                    };
                    or(timer, self.stirred()).await;
                }
            }
            now = offset + started.elapsed();
        }
    }

    /// Runs the plan to its end on the virtual clock, which jumps to the next timer when nothing can run.
    ///
    /// It blocks only while there is no timer, and an action or a feed may yet move the plan.
    pub fn run_virtual(&mut self) -> Outcome {
        self.run_virtual_under(|_| {})
    }

    /// `supervise` may interfere after each step.
    pub(super) fn run_virtual_under(&mut self, mut supervise: impl FnMut(&mut Runtime)) -> Outcome {
        let mut now = self.state.now;
        loop {
            match self.take_step(now, false) {
                Step::Ended(outcome) => return outcome,
                Step::Next(Some(deadline)) => now = nanoseconds(deadline),
                Step::Next(None) => smol::block_on(self.stirred()),
            }
            supervise(self);
        }
    }

    /// Waits until a feed or an action has something new, so that a host with its own loop can sleep.
    pub fn stirred(&self) -> impl Future<Output = ()> + Send + use<> {
        let inbox = self.port.inbox.clone();
        poll_fn(move |context| {
            inbox.wake_with(context.waker());
            if inbox.is_stirred() { Poll::Ready(()) } else { Poll::Pending }
        })
    }
}
