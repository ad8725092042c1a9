//! The messages of a recording, made from what a run takes in and does. A replay makes the same ones, to compare.

use super::actions::Halt;
use super::input::{Declared, Input};
use super::runtime::{Outcome, Runtime};
use crate::event::{Event, Happening};
use crate::image::{GlobalKind, Native};
use crate::limits::Limits;
use crate::machine::Reading;
use crate::recording::{Message, Writer, encode, encode_answer, encode_fault, topic};
use crate::value::Value;
use crate::vm::PRESENT;
use rpl_lang::{Options, Sources};
use serde_json::{Value as Json, json};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Collects messages until the instant is over. Host functions write to it from inside the machine.
#[derive(Clone, Default)]
pub(super) struct Journal(Arc<Mutex<Pages>>);

#[derive(Default)]
pub(super) struct Pages {
    pub time: u64,
    pub messages: Vec<Message>,
    /// None in a replay, which takes the messages itself.
    pub writer: Option<Writer>,
    /// The recording has failed, and the run goes on without it.
    pub closed: bool,
}

/// What decides a run besides its sources and its input.
struct Conditions<'a> {
    pub seed: u64,
    pub limits: &'a Limits,
    pub options: &'a Options,
    pub remote: bool,
    /// The names of the actions that have closures.
    pub actions: Vec<&'a str>,
}

pub(super) fn encode_all(values: &[Value]) -> Json {
    values.iter().map(encode).collect()
}

fn with(mut object: Json, (key, value): (&str, Json)) -> Json {
    object[key] = value;
    object
}

impl Journal {
    pub fn pages(&self) -> MutexGuard<'_, Pages> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn note(&self, topic: &str, json: Json) {
        let mut pages = self.pages();
        let time = pages.time;
        if !pages.closed {
            pages.messages.push(Message { topic: topic.to_owned(), time, json });
        }
    }

    /// Hands the messages so far to the writer. They must be those of whole instants.
    pub fn commit(&self) {
        let Pages { messages, writer, closed, .. } = &mut *self.pages();
        if let Some(writer) = writer.as_mut().filter(|_| !messages.is_empty()) {
            *closed = !writer.send(std::mem::take(messages));
        }
    }

    pub fn reload(&self, sources: &Sources) {
        self.program(sources, None);
    }

    fn program(&self, sources: &Sources, conditions: Option<Conditions>) {
        let sources =
            sources.iter().map(|it| json!({"name": it.name, "library": it.library, "text": *it.text}));
        let mut message = json!({"sources": sources.collect::<Json>()});
        if let Some(Conditions { seed, limits, options, remote, actions }) = conditions {
            let Limits { slice, runaway, call_depth, branches, queue, value_size, memory, grace, feed: _ } =
                limits;
            message["conditions"] = json!({
                "seed": seed, "agent": options.agent, "environment": options.environment,
                "remote": remote, "actions": actions, "motors-first": true,
                "limits": {
                    "slice": slice, "runaway": runaway, "call-depth": call_depth, "branches": branches, "queue": queue,
                    "value-size": value_size, "memory": memory, "grace": super::runtime::nanoseconds(*grace),
                },
            });
        }
        self.note(topic::PROGRAM, message);
    }

    pub fn inputs(&self, inputs: &[Input], declared: &Declared) {
        let encoded = |input: &Input| match input {
            Input::Set(slot, value) => json!({"set": declared.name_of(*slot), "value": encode(value)}),
            Input::Emit(slot, value) => json!({"emit": declared.name_of(*slot), "value": encode(value)}),
            Input::Report(call, Ok(value)) => with(json!({"report": call}), encode_answer(Ok(value))),
            Input::Report(call, Err(Halt::Fault(fault))) => {
                with(json!({"report": call}), encode_answer(Err(fault)))
            }
            Input::Report(call, Err(Halt::Cancelled)) => json!({"cancelled": call}),
            Input::Stop => json!({"stop": true}),
            Input::Abort(fault) => json!({"abort": encode_fault(fault)}),
            Input::Stall => json!({"stall": true}),
            Input::Job(..) => Json::Null,
        };
        self.note(topic::INPUT, json!({"inputs": inputs.iter().map(encoded).collect::<Json>()}));
    }

    pub fn end(&self, outcome: &Outcome) {
        let (end, detail) = match outcome {
            Outcome::Succeeded(value) => ("succeeded", encode(value)),
            Outcome::Failed(fault) => ("failed", encode_fault(fault)),
            Outcome::Error(fault) => ("error", encode_fault(fault)),
            Outcome::Cancelled => ("cancelled", Json::Null),
        };
        self.note(topic::OUTPUT, json!({"end": end, "detail": detail}));
    }

    pub fn event(&self, event: &Event) {
        let word = |change: &dyn std::fmt::Debug| format!("{change:?}").to_lowercase();
        match &event.happening {
            Happening::Branch { branch, change } => {
                // As text, since JavaScript reads no number that large.
                let (id, parent) = (branch.id.to_string(), branch.parent.map(|parent| parent.to_string()));
                let (name, place) = (&branch.name, &branch.place);
                self.note(topic::BRANCH, json!({"branch": id, "parent": parent, "name": name, "place": place, "change": word(change)}));
            }
            Happening::Action { name, arguments, change } => {
                self.note(
                    topic::ACTION,
                    json!({"action": name, "arguments": encode_all(arguments), "change": word(change)}),
                );
            }
            Happening::Written { name, value } => self.fluent(name, value),
            Happening::Emitted { .. } | Happening::Choice { .. } => {}
        }
    }

    fn fluent(&self, name: &str, value: &Value) {
        let mut message = json!({"value": encode(value)});
        let truth = if let Value::Bool(truth) = value { Some(f64::from(u8::from(*truth))) } else { None };
        if let Some(number) = value.as_quantity().map(|(number, _)| number).or(truth) {
            message["number"] = json!(number);
        }
        self.note(&format!("{}{name}", topic::FLUENT), message);
    }

    /// A host function that notes each of its answers.
    pub fn noting(&self, name: &str, native: Native) -> Native {
        let (journal, name) = (self.clone(), name.to_owned());
        Arc::new(move |arguments| {
            let call = json!({"function": name, "arguments": encode_all(arguments)});
            let answer = crate::image::guard(&name, || native(arguments));
            journal.note(topic::ANSWER, with(call, encode_answer(answer.as_ref())));
            answer
        })
    }
}

impl Runtime {
    pub(super) fn note_program(&self, seed: u64) {
        if let Some(journal) = &self.port.journal {
            let actions = self.setup.actions.iter().map(|action| action.name.as_str()).collect();
            let (limits, options, remote) = (&self.state.limits, &self.setup.options, self.setup.remote);
            journal.program(
                &self.linked.start.sources,
                Some(Conditions { seed, limits, options, remote, actions }),
            );
        }
    }

    /// Opens the file, and notes the value from which each fluent starts.
    pub(super) fn start_recording(&self, path: &Path) -> Result<(), String> {
        let Some(journal) = &self.port.journal else { return Ok(()) };
        journal.pages().writer = Some(Writer::create(path)?);
        for (global, value) in self.declared.globals.iter().zip(&self.state.globals) {
            if let (GlobalKind::Fluent(_), Reading::Value(value)) =
                (global.kind, self.state.network.read(value.node(), PRESENT))
            {
                journal.fluent(&global.name, value);
            }
        }
        journal.commit();
        Ok(())
    }

    /// Ends the recording, if there is one, and waits until it is on the disk. Dropping the runtime does so too.
    ///
    /// # Errors
    /// Why the recording is incomplete.
    pub fn finish_recording(&mut self) -> Result<(), String> {
        let Some(journal) = &self.port.journal else { return Ok(()) };
        journal.commit();
        let mut pages = journal.pages();
        pages.closed = true;
        pages.writer.take().map_or(Ok(()), Writer::finish)
    }
}
