//! A runtime for a host in another language, which binds by name, steps, and then reads a queue of messages.
//!
//! Only `host fn`s call back into that language. All else waits in the queue, so the host may answer a message
//! with any call that it likes.

mod bindings;
mod room;

pub use bindings::{Arity, Bindings, Source};
pub use room::Room;

use rpl::{
    Batch, Controllable, Emitter, Halt, Observable, Outcome, Record, Remote, Runtime, Step, Value,
};
use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// A step is refused while this many messages are unread, since such a host would fill the memory.
const UNREAD: usize = 1 << 20;

/// What the plan has to tell its host.
pub enum Message {
    Start {
        call: u64,
        action: String,
        arguments: Record,
    },
    Cancel {
        call: u64,
        action: String,
    },
    Command {
        controllable: Arc<str>,
        value: Value,
    },
    Print(String),
    Warning(String),
    End(Outcome),
}

#[derive(Clone, Default)]
struct Outbox(Arc<Mutex<Queue>>);

#[derive(Default)]
struct Queue {
    messages: VecDeque<Message>,
    /// The first unread start and what follows it, but for commands. The runtime sends those at the end of an instant,
    /// and a brake that is released just before a drive must not reach the robot after it.
    held: VecDeque<Message>,
    /// A cancel is held as a start is.
    holds_cancels: bool,
    /// The calls whose end the host has yet to report, each with its action.
    open: BTreeMap<u64, String>,
}

impl Outbox {
    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn unread(&self) -> usize {
        let queue = self.queue();
        queue.messages.len() + queue.held.len()
    }

    fn post(&self, message: Message) {
        let mut queue = self.queue();
        let is_held = matches!(message, Message::Start { .. })
            || queue.holds_cancels && matches!(message, Message::Cancel { .. })
            || !queue.held.is_empty() && !matches!(message, Message::Command { .. });
        (if is_held {
            &mut queue.held
        } else {
            &mut queue.messages
        })
        .push_back(message);
    }
}

impl Remote for Outbox {
    fn start(&mut self, call: u64, action: &str, arguments: Record) {
        self.queue().open.insert(call, action.to_owned());
        self.post(Message::Start {
            call,
            action: action.to_owned(),
            arguments,
        });
    }

    fn cancel(&mut self, call: u64) {
        let action = self.queue().open.get(&call).cloned().unwrap_or_default();
        self.post(Message::Cancel { call, action });
    }

    /// The bound controllables have closures, which know them by the host's own names.
    fn command(&mut self, _: Record) {}
}

/// The handles behind the names that the host has bound.
#[derive(Clone, Default)]
pub struct Names {
    observables: BTreeMap<String, Observable<Value>>,
    events: BTreeMap<String, Emitter<Value>>,
    controllables: BTreeMap<String, Controllable<Value>>,
}

fn bound<T: Copy>(handles: &BTreeMap<String, T>, name: &str, role: &str) -> Result<T, String> {
    handles
        .get(name)
        .copied()
        .ok_or_else(|| format!("`{name}` was not bound as {role} before the load"))
}

impl Names {
    pub fn observable(&self, name: &str) -> Result<Observable<Value>, String> {
        bound(&self.observables, name, "an observable")
    }

    pub fn event(&self, name: &str) -> Result<Emitter<Value>, String> {
        bound(&self.events, name, "an event")
    }
}

pub struct Run {
    pub runtime: Runtime,
    pub names: Names,
    outbox: Outbox,
    has_ended: bool,
}

impl Run {
    pub fn step(&mut self, now: Duration) -> Result<Step, String> {
        if self.outbox.unread() >= UNREAD {
            return Err(format!(
                "{UNREAD} messages are unread; read them all after each step"
            ));
        }
        let step = self.runtime.step(now);
        if let Step::Ended(outcome) = &step
            && !std::mem::replace(&mut self.has_ended, true)
        {
            if let Err(problem) = self.runtime.finish_recording() {
                self.outbox.post(Message::Warning(problem));
            }
            self.outbox.post(Message::End(outcome.clone()));
        }
        Ok(step)
    }

    pub fn next_message(&mut self) -> Option<Message> {
        let mut queue = self.outbox.queue();
        queue
            .messages
            .pop_front()
            .or_else(|| queue.held.pop_front())
    }

    /// Reports the end of a call. If that is refused, the call goes on. After the run's end it is ignored.
    pub fn report(&mut self, call: u64, result: Result<Value, Halt>) -> Result<(), String> {
        if !self.outbox.queue().open.contains_key(&call) {
            return Err(format!(
                "call {call} has not been started, or has already ended"
            ));
        }
        match self.runtime.submit(Batch::new().report(call, result)) {
            Ok(()) | Err(rpl::InputError::Ended) => self.outbox.queue().open.remove(&call),
            Err(refusal) => return Err(refusal.to_string()),
        };
        Ok(())
    }

    pub fn get(&self, name: &str) -> Result<Value, String> {
        let handle = bound(&self.names.controllables, name, "a controllable")?;
        self.runtime.get(handle).map_err(|fault| fault.to_string())
    }

    pub fn reload(&mut self) -> Result<(), String> {
        self.runtime
            .reload()
            .map_err(|errors| errors.report(false))?;
        self.post_warnings();
        Ok(())
    }

    fn post_warnings(&self) {
        self.runtime
            .warnings()
            .reports(false)
            .for_each(|warning| self.outbox.post(Message::Warning(warning)));
    }
}
