//! A world that notes all that passes through it. A replay makes the same notes, to compare them with the recording's.

use crate::embed::Declared;
use crate::load::Bindings;
use crate::record::{
    ActionEvent, Answer, Body, BranchEvent, Datum, Inputs, Message, Output, RecordedInput,
    Returned, Sample, Writer,
};
use rpl_machine::bytecode::{Action, Signature};
use rpl_machine::value::{Fault, Value, ValueInternals};
use rpl_machine::{Event, Halt, Happening, Input, Outcome, World};

/// Collects the messages of an instant, until it is over.
#[derive(Default)]
pub(crate) struct Journal {
    /// The time of the present instant.
    pub time: u64,
    pub messages: Vec<Message>,
    /// None in a replay, which takes the messages itself.
    pub writer: Option<Writer>,
    /// The recording has ended or failed, and the run goes on without it.
    is_closed: bool,
}

/// Returns a host function's arguments as the host sees them.
pub(super) fn host_arguments(function: &Signature, arguments: &[Value]) -> Vec<Datum> {
    arguments
        .iter()
        .zip(&function.parameters)
        .map(|(argument, (_, ty))| Datum::from(&argument.for_host(ty)))
        .collect()
}

impl Journal {
    pub fn note(&mut self, body: Body) {
        if !self.is_closed {
            self.messages.push(Message {
                time: self.time,
                body,
            });
        }
    }

    pub fn note_inputs(&mut self, inputs: &[Input], declared: &Declared) {
        let name = |slot: &u32| declared.name_of(*slot).to_owned();
        let recorded = |input: &Input| match input {
            Input::Set(slot, value) => RecordedInput::Set {
                set: name(slot),
                value: value.into(),
            },
            Input::Emit(slot, value) => RecordedInput::Emit {
                emit: name(slot),
                value: value.into(),
            },
            Input::Report(call, Ok(value)) => RecordedInput::Report {
                report: *call,
                returned: Returned::new(Ok(value)),
            },
            Input::Report(call, Err(Halt::Fault(fault))) => RecordedInput::Report {
                report: *call,
                returned: Returned::new(Err(fault)),
            },
            Input::Report(call, Err(_)) => RecordedInput::Cancelled { cancelled: *call },
            Input::Stop => RecordedInput::Stop { stop: true },
            Input::Abort(fault) => RecordedInput::Abort {
                abort: fault.into(),
            },
            Input::Stall => RecordedInput::Stall { stall: true },
            Input::Order(..) => RecordedInput::Unrecorded,
        };
        self.note(Body::Input(Inputs::Instant {
            inputs: inputs.iter().map(recorded).collect(),
        }));
    }

    pub fn note_end(&mut self, outcome: &Outcome) {
        let (end, detail) = match outcome {
            Outcome::Succeeded(value) => ("succeeded", value.into()),
            Outcome::Failed(fault) => ("failed", fault.into()),
            Outcome::Error(fault) => ("error", fault.into()),
            _ => ("cancelled", Datum::Nil),
        };
        self.note(Body::Output(Output::End {
            end: end.to_owned(),
            detail,
        }));
    }

    /// Hands the messages so far to the writer. They must be those of whole instants.
    pub fn commit(&mut self) {
        if let Some(writer) = self.writer.as_mut().filter(|_| !self.messages.is_empty()) {
            self.is_closed = !writer.send(std::mem::take(&mut self.messages));
        }
    }

    /// Ends the recording, and waits until it is on the disk.
    pub fn finish(&mut self) -> Result<(), String> {
        self.commit();
        self.is_closed = true;
        self.writer.take().map_or(Ok(()), Writer::finish)
    }
}

pub(super) struct Recorded<'a> {
    pub inner: &'a mut dyn World,
    pub journal: &'a mut Journal,
    pub declared: &'a Declared,
    pub bindings: &'a Bindings,
}

impl World for Recorded<'_> {
    fn print(&mut self, line: &str) {
        self.journal.note(Body::Output(Output::Print {
            print: line.to_owned(),
        }));
        self.inner.print(line);
    }

    fn call(
        &mut self,
        slot: u32,
        function: &Signature,
        arguments: &mut [Value],
        answer: &mut Value,
    ) -> Result<(), Fault> {
        // The call may take its arguments, so they are copied first.
        let noted = self.bindings.functions[slot as usize]
            .is_recorded
            .then(|| host_arguments(function, arguments));
        let result = self.inner.call(slot, function, arguments, answer);
        if let Some(arguments) = noted {
            let returned = Returned::new(result.as_ref().map(|()| &*answer));
            self.journal.note(Body::Answer(Answer {
                function: function.name.clone(),
                arguments,
                returned,
            }));
        }
        result
    }

    fn start(&mut self, call: u64, slot: u32, action: &Action, arguments: &[Value]) -> bool {
        let is_taken = self.inner.start(call, slot, action, arguments);
        if is_taken {
            let (action, arguments) = (action.signature.name.clone(), Datum::all(arguments));
            self.journal.note(Body::Output(Output::Start {
                start: call,
                action,
                arguments,
            }));
        }
        is_taken
    }

    fn cancel(&mut self, call: u64) {
        self.journal
            .note(Body::Output(Output::Cancel { cancel: call }));
        self.inner.cancel(call);
    }

    fn abandon(&mut self, call: u64) {
        self.inner.abandon(call);
    }

    fn command(&mut self, slot: u32, value: &Value) {
        let command = self.declared.name_of(slot).to_owned();
        self.journal.note(Body::Output(Output::Command {
            command,
            value: value.into(),
        }));
        self.inner.command(slot, value);
    }

    fn end_commands(&mut self) {
        self.inner.end_commands();
    }

    fn choose(&mut self, ways: usize) -> Option<usize> {
        self.inner.choose(ways)
    }

    fn observe(&mut self, event: Event) {
        let word = |change: &dyn std::fmt::Debug| format!("{change:?}").to_lowercase();
        match &event.happening {
            Happening::Branch { branch, change, .. } => {
                self.journal.note(Body::Branch(BranchEvent {
                    branch: branch.id.to_string(),
                    parent: branch.parent.map(|parent| parent.to_string()),
                    name: branch.name.clone(),
                    place: branch.place.clone(),
                    change: word(change),
                }))
            }
            Happening::Action {
                name,
                arguments,
                change,
                ..
            } => {
                let event = ActionEvent {
                    action: name.clone(),
                    arguments: Datum::all(arguments),
                    change: word(change),
                };
                self.journal.note(Body::Action(event));
            }
            Happening::Written { name, value, .. } => {
                self.journal.note(Body::Fluent(Sample::new(name, value)))
            }
            _ => {}
        }
        self.inner.observe(event);
    }
}
