//! The actions that the host carries out in this process, and the futures of those that are running.

use crate::embed::{Inbox, Performer, Signal, Work, call_native, catch_panic};
use rpl_machine::bytecode::Signature;
use rpl_machine::value::{Value, ValueInternals};
use rpl_machine::{Input, push_in_place};
use std::collections::BTreeMap;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};

struct Running {
    name: String,
    work: Work,
    signal: Arc<Signal>,
}

#[derive(Default)]
pub(crate) struct Actions {
    /// By the number of the call.
    running: BTreeMap<u64, Running>,
    /// What the plan has not yet been told: the ends of actions, and the errors of the host's other closures.
    pub reports: Vec<Input>,
    /// These two are kept for their memory.
    arguments: Vec<Value>,
    woken: Vec<u64>,
}

impl Actions {
    /// Starts an action, unless its performer is the remote.
    #[inline]
    pub(super) fn start(
        &mut self,
        call: u64,
        performer: &mut Performer,
        signature: &Signature,
        arguments: &[Value],
        inbox: &Arc<Inbox>,
    ) {
        if self.arguments.len() < arguments.len() {
            self.arguments.resize(arguments.len(), Value::Nil);
        }
        let given = &mut self.arguments[..arguments.len()];
        for ((given, argument), (_, ty)) in
            given.iter_mut().zip(arguments).zip(&signature.parameters)
        {
            given.set(argument.for_host(ty));
        }
        match performer {
            Performer::Quick(native) => {
                // The closure writes its result straight into the report, which saves a copy.
                self.reports.reserve(1);
                push_in_place(&mut self.reports, Input::Report(call, Ok(Value::Nil)));
                if let Some(Input::Report(_, report)) = self.reports.last_mut()
                    && let Ok(answer) = report
                    && let Err(fault) = call_native(&signature.name, native, given, answer)
                {
                    *report = Err(fault.into());
                }
            }
            Performer::Future(start) => {
                let (signal, handle) = Signal::new(call, inbox);
                match catch_panic(&signature.name, || start(given, handle)) {
                    Ok(work) => {
                        signal.wake_by_ref();
                        self.running.insert(
                            call,
                            Running {
                                name: signature.name.clone(),
                                work,
                                signal,
                            },
                        );
                    }
                    Err(fault) => self.reports.push(Input::Report(call, Err(fault.into()))),
                }
            }
            Performer::Remote(_) => {
                debug_assert!(false, "the remote's actions are not started here")
            }
        }
        given.iter_mut().for_each(ValueInternals::release);
    }

    /// Signals a call to stop. Returns false if it is not one of this process's.
    pub(super) fn cancel(&mut self, call: u64) -> bool {
        if let Some(running) = self.running.get(&call) {
            running.signal.cancel();
            return true;
        }
        self.reports
            .iter()
            .any(|report| matches!(report, Input::Report(ended, _) if *ended == call))
    }

    /// Drops a call's future.
    pub fn abandon(&mut self, call: u64) {
        if let Some(running) = self.running.remove(&call) {
            // Dropping it runs the host's code. A panic there is ignored, since the call is over.
            let _ = catch_panic("an action", || {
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
            let Some(Running { name, work, signal }) = self.running.get_mut(&call) else {
                continue;
            };
            if signal.take_woken() {
                let waker = Waker::from(signal.clone());
                match catch_panic(name, || {
                    Ok(work.as_mut().poll(&mut Context::from_waker(&waker)))
                }) {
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
