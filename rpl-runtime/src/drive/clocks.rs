//! The real clock and the virtual one.

use super::runtime::{Runtime, Step, nanoseconds};
use rpl_machine::Outcome;
use smol::Timer;
use smol::future::{or, poll_fn, yield_now};
use std::task::Poll;
use std::time::{Duration, Instant};

impl Runtime {
    /// Returns the present time on whichever clock drives the runtime.
    pub(crate) fn present(&self) -> u64 {
        let real = self.progress.epoch.map_or(0, |(started, offset)| {
            nanoseconds(offset + started.elapsed())
        });
        real.max(self.progress.clock).max(self.machine.now())
    }

    /// Runs the plan to its end on the real clock, asleep whenever the plan is idle.
    ///
    /// Any executor can run this future. It may be dropped, say for a [`reload`](Runtime::reload), and the
    /// next call goes on where it was.
    ///
    /// ```
    /// let mut runtime = rpl::host().load("robot.rpl", "plan main() { wait 5 ms }")?;
    /// let outcome = smol::block_on(runtime.run());
    /// assert!(matches!(outcome, rpl::Outcome::Succeeded(_)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub async fn run(&mut self) -> Outcome {
        let mut now = Duration::from_nanos(self.present());
        let (started, offset) = *self.progress.epoch.get_or_insert((Instant::now(), now));
        loop {
            match self.take_step(nanoseconds(now), false) {
                Step::Ended(outcome) => return outcome,
                Step::Next(Some(deadline)) if deadline <= now => yield_now().await,
                Step::Next(deadline) => {
                    let at = deadline
                        .and_then(|deadline| started.checked_add(deadline.saturating_sub(offset)));
                    let timer = async {
                        at.map_or_else(Timer::never, Timer::at).await;
                    };
                    or(timer, self.wait_for_news()).await;
                }
            }
            now = offset + started.elapsed();
        }
    }

    /// Runs the plan to its end on the virtual clock, which jumps to the next timer when nothing can run.
    ///
    /// It blocks only while there is no timer, and an action or a feed may yet move the plan.
    ///
    /// ```
    /// let mut runtime = rpl::host().load("robot.rpl", "plan main() { wait 3 h }")?;
    /// runtime.run_virtual();
    /// assert_eq!(runtime.now().as_secs(), 3 * 3600);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn run_virtual(&mut self) -> Outcome {
        self.run_virtual_under(|_| {})
    }

    /// As `run_virtual`, and calls `supervise` after each step.
    pub(crate) fn run_virtual_under(&mut self, mut supervise: impl FnMut(&mut Runtime)) -> Outcome {
        let mut now = self.machine.now();
        loop {
            match self.take_step(now, false) {
                Step::Ended(outcome) => return outcome,
                Step::Next(Some(deadline)) => now = nanoseconds(deadline),
                Step::Next(None) => smol::block_on(self.wait_for_news()),
            }
            supervise(self);
        }
    }

    /// Waits until a feed or an action has something new, so that a host with its own loop can sleep.
    ///
    /// ```
    /// # use std::time::Duration;
    /// let mut host = rpl::host();
    /// let open = host.observable::<bool>("open");
    /// let plan = "observable open = false
    ///     plan main() { wait-for open }";
    /// let mut runtime = host.load("robot.rpl", plan)?;
    /// runtime.step(Duration::ZERO);
    /// let feed = runtime.feed();
    /// std::thread::spawn(move || feed.set(open, true));
    /// while let rpl::Step::Next(_) = runtime.step(Duration::from_secs(1)) {
    ///     smol::block_on(runtime.wait_for_news());
    /// }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn wait_for_news(&self) -> impl Future<Output = ()> + Send + use<> {
        let inbox = self.worlds.live.inbox.clone();
        poll_fn(move |context| {
            inbox.wake_with(context.waker());
            if inbox.has_news() {
                Poll::Ready(())
            } else {
                Poll::Pending
            }
        })
    }

    /// Another name for [`wait_for_news`](Runtime::wait_for_news).
    pub fn stirred(&self) -> impl Future<Output = ()> + Send + use<> {
        self.wait_for_news()
    }
}
