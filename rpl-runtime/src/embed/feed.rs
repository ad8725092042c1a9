//! The way in from other threads.

use super::declared::Declared;
use super::handles::{Emitter, Observable};
use super::input::{Batch, InputError};
use futures::task::AtomicWaker;
use rpl_machine::Input;
use rpl_machine::value::IntoValue;
use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Waker;

/// Feeds input to a runtime from any thread. Each batch begins an instant of its own, in the order sent.
pub struct Feed(Arc<Inbox>);

/// What feeds and actions share with the runtime.
#[derive(Default)]
pub(crate) struct Inbox {
    mail: Mutex<Mail>,
    /// There is something new: mail, or an action that wants to be polled.
    news: AtomicBool,
    driver: AtomicWaker,
    feeds: AtomicUsize,
}

#[derive(Default)]
pub(crate) struct Mail {
    pub batches: VecDeque<Vec<Input>>,
    /// The calls whose futures want to be polled.
    pub woken: Vec<u64>,
    pub stop: bool,
    pub halt: bool,
    pub ended: bool,
    pub declared: Arc<Declared>,
    refused: u64,
}

impl Inbox {
    pub fn mail(&self) -> MutexGuard<'_, Mail> {
        self.mail.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn notify(&self) {
        self.news.store(true, Ordering::Release);
        self.driver.wake();
    }

    #[inline]
    pub fn has_news(&self) -> bool {
        self.news.load(Ordering::Acquire)
    }

    #[inline]
    pub fn take_news(&self) -> bool {
        self.has_news() && self.news.swap(false, Ordering::AcqRel)
    }

    pub fn wake_with(&self, waker: &Waker) {
        self.driver.register(waker);
    }

    pub fn has_feeds(&self) -> bool {
        self.feeds.load(Ordering::Acquire) > 0
    }

    pub fn feed(self: &Arc<Inbox>) -> Feed {
        self.feeds.fetch_add(1, Ordering::AcqRel);
        Feed(self.clone())
    }
}

impl Feed {
    /// Queues a batch. It never blocks.
    ///
    /// # Errors
    /// The batch does not match the declarations, the queue is full, or the run has ended.
    pub fn send(&self, batch: Batch) -> Result<(), InputError> {
        let declared = self.0.mail().declared.clone();
        let inputs = declared.check(batch)?;
        let mut mail = self.0.mail();
        if mail.ended {
            return Err(InputError::Ended);
        } else if mail.batches.len() >= declared.limits.feed {
            mail.refused += 1;
            return Err(InputError::Full);
        }
        mail.batches.push_back(inputs);
        drop(mail);
        self.0.notify();
        Ok(())
    }

    /// Sends a batch that writes one observable.
    ///
    /// # Errors
    /// As [`Feed::send`].
    pub fn set<T: IntoValue>(&self, observable: Observable<T>, value: T) -> Result<(), InputError> {
        self.send(Batch::new().set(observable, value))
    }

    /// Sends a batch that emits one event.
    ///
    /// # Errors
    /// As [`Feed::send`].
    pub fn emit<T: IntoValue>(&self, event: Emitter<T>, value: T) -> Result<(), InputError> {
        self.send(Batch::new().emit(event, value))
    }

    /// How many batches have been refused because the queue was full.
    pub fn refused(&self) -> u64 {
        self.0.mail().refused
    }

    /// Cancels the run, with clean-up. This gets through a full queue.
    pub fn stop(&self) {
        self.0.mail().stop = true;
        self.0.notify();
    }

    /// Ends the run without waiting for clean-ups. Actions are cancelled and the safe values written.
    pub fn halt(&self) {
        self.0.mail().halt = true;
        self.0.notify();
    }
}

impl Clone for Feed {
    fn clone(&self) -> Feed {
        self.0.feed()
    }
}

impl Drop for Feed {
    fn drop(&mut self) {
        // Without any feed, the run may have stalled. The driver has to look.
        if self.0.feeds.fetch_sub(1, Ordering::AcqRel) == 1 {
            self.0.notify();
        }
    }
}
