//! The messages of a recording, one type for each topic. The order of the fields is that in the file.

use super::datum::Datum;
use rpl_lang::{Source, Sources};
use rpl_machine::Limits;
use rpl_machine::value::{Fault, Value};
use serde::{Deserialize, Serialize};
use std::borrow::Cow;
use std::time::Duration;

/// A fluent's topic is this and its name.
const FLUENT_TOPIC: &str = "/fluent/";

#[derive(Clone, Debug)]
pub struct Message {
    /// The plan's time in nanoseconds.
    pub time: u64,
    pub body: Body,
}

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum Body {
    Program(Box<Program>),
    Input(Inputs),
    Answer(Answer),
    Output(Output),
    Branch(BranchEvent),
    Action(ActionEvent),
    Fluent(Sample),
    /// All that comes before this is whole.
    Clock {},
}

impl Body {
    pub(super) fn topic(&self) -> Cow<'static, str> {
        Cow::Borrowed(match self {
            Body::Program(_) => "/rpl/program",
            Body::Input(_) => "/rpl/input",
            Body::Answer(_) => "/rpl/answer",
            Body::Output(_) => "/rpl/output",
            Body::Branch(_) => "/rpl/branch",
            Body::Action(_) => "/rpl/action",
            Body::Clock {} => "/rpl/clock",
            Body::Fluent(sample) => return format!("{FLUENT_TOPIC}{}", sample.name).into(),
        })
    }

    /// Reads a message on a topic. Returns none for a topic that is not ours.
    pub(super) fn read<'de, D: serde::Deserializer<'de>>(
        topic: &str,
        json: D,
    ) -> Result<Option<Body>, D::Error> {
        Ok(Some(match (topic, topic.strip_prefix(FLUENT_TOPIC)) {
            ("/rpl/program", _) => Body::Program(Deserialize::deserialize(json)?),
            ("/rpl/input", _) => Body::Input(Deserialize::deserialize(json)?),
            ("/rpl/answer", _) => Body::Answer(Deserialize::deserialize(json)?),
            ("/rpl/output", _) => Body::Output(Deserialize::deserialize(json)?),
            ("/rpl/branch", _) => Body::Branch(Deserialize::deserialize(json)?),
            ("/rpl/action", _) => Body::Action(Deserialize::deserialize(json)?),
            ("/rpl/clock", _) => Body::Clock {},
            (_, Some(name)) => Body::Fluent(Sample {
                name: name.to_owned(),
                ..Deserialize::deserialize(json)?
            }),
            (_, None) => return Ok(None),
        }))
    }
}

/// The sources at the start, or after a reload.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Program {
    /// The entry module first.
    pub sources: Vec<RecordedSource>,
    /// Only at the start.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conditions: Option<Conditions>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RecordedSource {
    pub name: String,
    pub library: bool,
    pub text: String,
}

impl Program {
    pub(crate) fn new(sources: &Sources, conditions: Option<Conditions>) -> Program {
        let recorded = |it: &Source| RecordedSource {
            name: it.name.clone(),
            library: it.library,
            text: it.text.to_string(),
        };
        Program {
            sources: sources.iter().map(recorded).collect(),
            conditions,
        }
    }
}

/// What decides a run besides its sources and its input.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Conditions {
    pub seed: u64,
    pub agent: Option<String>,
    pub environment: Option<String>,
    pub remote: bool,
    /// The names of the actions that the host had closures for.
    pub actions: Vec<String>,
    /// As the host gave them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub parameters: Vec<(String, Datum)>,
    /// In a counter-example, the title of the test that runs in place of `main`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub test: Option<String>,
    /// In a counter-example, the ways that the first `either`s go, each from 0. The seed decides the rest.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub choices: Vec<usize>,
    /// False in a recording from before the stopping rules, M1 to M9.
    #[serde(default)]
    pub motors_first: bool,
    pub limits: RecordedLimits,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct RecordedLimits {
    slice: u32,
    runaway: u64,
    call_depth: usize,
    branches: usize,
    queue: usize,
    value_size: usize,
    memory: usize,
    /// In nanoseconds.
    grace: u64,
}

impl From<&Limits> for RecordedLimits {
    fn from(limits: &Limits) -> RecordedLimits {
        let &Limits {
            slice,
            runaway,
            call_depth,
            branches,
            queue,
            value_size,
            memory,
            grace,
            ..
        } = limits;
        let grace = u64::try_from(grace.as_nanos()).unwrap_or(u64::MAX);
        RecordedLimits {
            slice,
            runaway,
            call_depth,
            branches,
            queue,
            value_size,
            memory,
            grace,
        }
    }
}

impl From<&RecordedLimits> for Limits {
    fn from(recorded: &RecordedLimits) -> Limits {
        let mut limits = Limits::default();
        limits.slice = recorded.slice;
        limits.runaway = recorded.runaway;
        limits.call_depth = recorded.call_depth;
        limits.branches = recorded.branches;
        limits.queue = recorded.queue;
        limits.value_size = recorded.value_size;
        limits.memory = recorded.memory;
        limits.grace = Duration::from_nanos(recorded.grace);
        limits
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Inputs {
    /// An instant that was not just a timer's.
    Instant {
        inputs: Vec<RecordedInput>,
    },
    Halt {
        halt: bool,
    },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged)]
pub enum RecordedInput {
    Set {
        set: String,
        value: Datum,
    },
    Emit {
        emit: String,
        value: Datum,
    },
    Report {
        report: u64,
        #[serde(flatten)]
        returned: Returned,
    },
    Cancelled {
        cancelled: u64,
    },
    Stop {
        stop: bool,
    },
    Abort {
        abort: Datum,
    },
    Stall {
        stall: bool,
    },
    /// An order from the REPL, which cannot be replayed.
    Unrecorded,
}

/// How a call of a host function or an action ended.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Returned {
    Value(Datum),
    Fault(Datum),
}

impl Returned {
    pub(crate) fn new(result: Result<&Value, &Fault>) -> Returned {
        result.map_or_else(
            |fault| Returned::Fault(fault.into()),
            |value| Returned::Value(value.into()),
        )
    }

    /// Returns none if the fault is not one.
    pub(crate) fn to_result(&self) -> Option<Result<Value, Fault>> {
        match self {
            Returned::Value(value) => Some(Ok(value.to_value())),
            Returned::Fault(fault) => fault.to_fault().map(Err),
        }
    }
}

/// A call of a host function. The arguments are as the host saw them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Answer {
    pub function: String,
    pub arguments: Vec<Datum>,
    #[serde(flatten)]
    pub returned: Returned,
}

/// What the plan did to the world.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Output {
    Print {
        print: String,
    },
    Command {
        command: String,
        value: Datum,
    },
    Start {
        start: u64,
        action: String,
        arguments: Vec<Datum>,
    },
    Cancel {
        cancel: u64,
    },
    End {
        end: String,
        detail: Datum,
    },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BranchEvent {
    /// Ids are text, since JavaScript reads no number that large.
    pub branch: String,
    pub parent: Option<String>,
    pub name: String,
    pub place: String,
    pub change: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ActionEvent {
    pub action: String,
    pub arguments: Vec<Datum>,
    pub change: String,
}

/// A write of a fluent.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sample {
    /// The topic carries it.
    #[serde(skip)]
    pub name: String,
    pub value: Datum,
    /// For plotting, in m, s, kg and deg. One that is not finite is written as null.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub number: Option<f64>,
}

impl Sample {
    pub(crate) fn new(name: &str, value: &Value) -> Sample {
        let number = match value {
            Value::Bool(truth) => Some(u8::from(*truth).into()),
            _ => value.as_quantity().map(|(number, _)| number),
        };
        Sample {
            name: name.to_owned(),
            value: value.into(),
            number,
        }
    }
}
