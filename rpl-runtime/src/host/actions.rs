//! Actions that the host carries out in this process, and the futures of those that are running.

use super::feed::{Feed, Inbox};
use super::input::Input;
use crate::fault::Fault;
use crate::image::{Native, Signature, call_native, guard};
use crate::value::Value;
use crate::vm::push_in_place;
use futures::future::{BoxFuture, Either, poll_fn, select};
use std::collections::BTreeMap;
use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll, Wake, Waker};

/// How an action ends without a result.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Halt {
    /// It stopped because it was cancelled. If that was for a suspension, it is started again on resuming.
    Cancelled,
    /// It failed, or hit an error.
    Fault(Fault),
}

impl From<Fault> for Halt {
    fn from(fault: Fault) -> Halt {
        Halt::Fault(fault)
    }
}

/// One call of an action: its cancellation signal, and a feed for its progress.
///
/// A cancelled action may take time to stop, up to [`Limits::grace`](crate::Limits::grace). It then gives
/// [`Halt::Cancelled`], or its result if it got there after all.
#[derive(Clone)]
pub struct Call {
    signal: Arc<Signal>,
    feed: Feed,
}

struct Signal {
    cancelled: AtomicBool,
    listeners: Mutex<Vec<Waker>>,
    /// The future wants to be polled.
    woken: AtomicBool,
    call: u64,
    inbox: Arc<Inbox>,
}

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        if !self.woken.swap(true, Ordering::AcqRel) {
            self.inbox.mail().woken.push(self.call);
        }
        self.inbox.stir();
    }
}

impl Call {
    /// Whether the plan has cancelled this call.
    pub fn is_cancelled(&self) -> bool {
        self.signal.cancelled.load(Ordering::Acquire)
    }

    /// Waits until the plan cancels this call, and gives what to end with then.
    pub async fn cancelled(&self) -> Halt {
        poll_fn(|context| {
            let mut listeners = self.signal.listeners.lock().unwrap_or_else(PoisonError::into_inner);
            if self.is_cancelled() {
                return Poll::Ready(Halt::Cancelled);
            } else if !listeners.iter().any(|listener| listener.will_wake(context.waker())) {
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

type Work = BoxFuture<'static, Result<Value, Halt>>;

pub type Start = Box<dyn FnMut(&mut [Value], Call) -> Result<Work, Fault> + Send>;

pub(super) enum Performer {
    Future(Start),
    Quick(Native),
    /// The remote, which knows it by this name.
    Remote(String),
}

struct Running {
    name: String,
    work: Work,
    signal: Arc<Signal>,
}

#[derive(Default)]
pub(super) struct Actions {
    performers: Vec<Performer>,
    /// For each action's slot, its position among the performers.
    by_slot: Vec<Option<usize>>,
    running: BTreeMap<u64, Running>,
    arguments: Vec<Value>,
    /// Empty between polls, and kept for its memory.
    woken: Vec<u64>,
    /// The ends that the plan has not yet been told of.
    pub reports: Vec<Input>,
}

impl Actions {
    pub fn add(&mut self, performer: Performer) -> usize {
        self.performers.push(performer);
        self.performers.len() - 1
    }

    pub fn bind(&mut self, slot: u32, performer: Option<usize>) {
        self.by_slot.resize(self.by_slot.len().max(slot as usize + 1), None);
        self.by_slot[slot as usize] = performer;
    }

    pub fn remote_name(&self, slot: u32) -> Option<&str> {
        let performer = &self.performers[(*self.by_slot.get(slot as usize)?)?];
        if let Performer::Remote(name) = performer { Some(name) } else { None }
    }

    /// Whether there is a closure for the action.
    #[inline]
    pub fn start(
        &mut self,
        call: u64,
        slot: u32,
        signature: &Signature,
        arguments: &[Value],
        inbox: &Arc<Inbox>,
    ) -> bool {
        let Some(&Some(performer)) = self.by_slot.get(slot as usize) else { return false };
        if self.arguments.len() < arguments.len() {
            self.arguments.resize(arguments.len(), Value::Nil);
        }
        let given = &mut self.arguments[..arguments.len()];
        for ((given, argument), (_, ty)) in given.iter_mut().zip(arguments).zip(&signature.parameters) {
            given.set(argument.for_host(ty));
        }
        match &mut self.performers[performer] {
            Performer::Quick(native) => {
                self.reports.reserve(1);
                push_in_place(&mut self.reports, Input::Report(call, Ok(Value::Nil)));
                if let Some(Input::Report(_, report)) = self.reports.last_mut()
                    && let Ok(answer) = report
                    && let Err(fault) = call_native(&signature.name, native, given, answer)
                {
                    *report = Err(fault.into());
                }
            }
            Performer::Remote(_) => {
                given.iter_mut().for_each(Value::release);
                return false;
            }
            Performer::Future(start) => {
                let (cancelled, listeners, woken) = Default::default();
                let signal = Arc::new(Signal { cancelled, listeners, woken, call, inbox: inbox.clone() });
                let context = Call { signal: signal.clone(), feed: inbox.feed() };
                match guard(&signature.name, || start(given, context)) {
                    Ok(work) => {
                        signal.wake_by_ref();
                        self.running.insert(call, Running { name: signature.name.clone(), work, signal });
                    }
                    Err(fault) => self.reports.push(Input::Report(call, Err(fault.into()))),
                }
            }
        }
        given.iter_mut().for_each(Value::release);
        true
    }

    /// Whether the call is one of this process's.
    pub fn cancel(&mut self, call: u64) -> bool {
        if let Some(Running { signal, .. }) = self.running.get(&call) {
            signal.cancelled.store(true, Ordering::Release);
            let listeners =
                std::mem::take(&mut *signal.listeners.lock().unwrap_or_else(PoisonError::into_inner));
            listeners.into_iter().for_each(Waker::wake);
            signal.wake_by_ref();
            return true;
        }
        self.reports.iter().any(|report| matches!(report, Input::Report(ended, _) if *ended == call))
    }

    pub fn abandon(&mut self, call: u64) {
        if let Some(running) = self.running.remove(&call) {
            // Dropping a future runs the host's code.
            let _ = guard("an action", || {
                drop(running);
                Ok(())
            });
        }
    }

    /// Polls the futures that have asked for it, in the order in which they started.
    pub fn poll(&mut self, inbox: &Inbox) {
        let first = self.reports.len();
        std::mem::swap(&mut inbox.mail().woken, &mut self.woken);
        self.woken.sort_unstable();
        for call in self.woken.drain(..) {
            if let Some(Running { name, work, signal }) = self.running.get_mut(&call)
                && signal.woken.swap(false, Ordering::AcqRel)
            {
                let waker = Waker::from(signal.clone());
                match guard(name, || Ok(work.as_mut().poll(&mut Context::from_waker(&waker)))) {
                    Ok(Poll::Pending) => {}
                    Ok(Poll::Ready(result)) => self.reports.push(Input::Report(call, result)),
                    Err(panic) => self.reports.push(Input::Report(call, Err(panic.into()))),
                }
            }
        }
        for position in first..self.reports.len() {
            if let Input::Report(call, _) = self.reports[position] {
                self.abandon(call);
            }
        }
    }
}
