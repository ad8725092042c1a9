//! One call of an asynchronous action, as the host's future sees it.

use super::feed::{Feed, Inbox};
use futures::future::{Either, poll_fn, select};
use rpl_machine::Halt;
use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Poll, Wake, Waker};

/// One call of an action: its cancellation signal, and a feed for its progress.
///
/// A cancelled action may take time to stop, up to [`Limits::grace`](crate::Limits::grace). It then gives
/// [`Halt::Cancelled`], or its result if it got there after all.
#[derive(Clone)]
pub struct Call {
    signal: Arc<Signal>,
    feed: Feed,
}

/// What a call's future shares with the runtime. It is also the future's waker.
pub(crate) struct Signal {
    cancelled: AtomicBool,
    listeners: Mutex<Vec<Waker>>,
    /// The future wants to be polled.
    woken: AtomicBool,
    call: u64,
    inbox: Arc<Inbox>,
}

impl Signal {
    /// Returns the signal of a new call, and the host's handle on it.
    pub fn new(call: u64, inbox: &Arc<Inbox>) -> (Arc<Signal>, Call) {
        let (cancelled, listeners, woken) = Default::default();
        let signal = Arc::new(Signal {
            cancelled,
            listeners,
            woken,
            call,
            inbox: inbox.clone(),
        });
        (
            signal.clone(),
            Call {
                signal,
                feed: inbox.feed(),
            },
        )
    }

    pub fn cancel(self: &Arc<Signal>) {
        self.cancelled.store(true, Ordering::Release);
        let listeners = std::mem::take(
            &mut *self
                .listeners
                .lock()
                .unwrap_or_else(PoisonError::into_inner),
        );
        listeners.into_iter().for_each(Waker::wake);
        self.wake_by_ref();
    }

    /// Returns true, once, if the future has asked to be polled.
    pub fn take_woken(&self) -> bool {
        self.woken.swap(false, Ordering::AcqRel)
    }
}

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        if !self.woken.swap(true, Ordering::AcqRel) {
            self.inbox.mail().woken.push(self.call);
        }
        self.inbox.notify();
    }
}

impl Call {
    /// Whether the plan has cancelled this call.
    pub fn is_cancelled(&self) -> bool {
        self.signal.cancelled.load(Ordering::Acquire)
    }

    /// Waits until the plan cancels this call, and returns the [`Halt`] to end with.
    pub async fn cancelled(&self) -> Halt {
        poll_fn(|context| {
            let mut listeners = self
                .signal
                .listeners
                .lock()
                .unwrap_or_else(PoisonError::into_inner);
            if self.is_cancelled() {
                return Poll::Ready(Halt::Cancelled);
            } else if !listeners
                .iter()
                .any(|listener| listener.will_wake(context.waker()))
            {
                listeners.push(context.waker().clone());
            }
            Poll::Pending
        })
        .await
    }

    /// Runs `work`, unless the plan cancels this call first.
    ///
    /// # Errors
    /// [`Halt::Cancelled`], after dropping `work`.
    pub async fn until_cancelled<T>(&self, work: impl Future<Output = T>) -> Result<T, Halt> {
        match select(pin!(self.cancelled()), pin!(work)).await {
            Either::Left((halt, _)) => Err(halt),
            Either::Right((result, _)) => Ok(result),
        }
    }

    /// Writes observables, to report progress. What is sent before the action ends arrives before its end.
    pub fn feed(&self) -> &Feed {
        &self.feed
    }
}
