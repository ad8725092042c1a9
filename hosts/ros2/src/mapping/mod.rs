//! The mapping, once it has been checked against the plan and the message definitions.

mod check;
mod fit;
mod format;
mod source;

pub use format::{Durability, Qos, Reliability};
pub use source::Source;

use crate::message::{Decoder, Encoder, Message, Path, TypeName};
use ros2_client::NodeName;
use rpl::{Batch, Record, Value};
use std::rc::Rc;
use std::time::Duration;

pub struct Mapping {
    pub node: NodeName,
    /// The topic that gives the time.
    pub clock: Option<String>,
    /// The observable that counts dropped messages.
    pub dropped: Option<String>,
    pub subscriptions: Vec<(Topic, Incoming)>,
    pub publications: Vec<(Topic, Outgoing, Option<Duration>)>,
    pub actions: Vec<Action>,
}

pub struct Topic {
    /// In full, from the first slash.
    pub name: String,
    pub ty: TypeName,
    pub qos: Qos,
    /// The observable that says whether anyone is at the other end.
    pub connected: Option<String>,
}

pub struct Action {
    /// What the plan calls it.
    pub name: String,
    pub server: String,
    pub ty: TypeName,
    pub goal: Outgoing,
    pub result: Rc<Message>,
    /// The part of the result that the call gives. With none, it gives nil.
    pub value: Option<Path>,
    pub feedback: Incoming,
    pub failures: Failures,
    pub timeout: Duration,
    pub connected: Option<String>,
}

/// The plan's kind of failure for each way in which a goal can fail.
pub struct Failures {
    pub rejected: String,
    pub aborted: String,
    pub lost: String,
}

/// What a message means to the plan.
pub struct Incoming {
    message: Rc<Message>,
    observables: Vec<(String, Path)>,
    events: Vec<(String, Path)>,
}

impl Incoming {
    pub fn read(&self, decoder: &mut Decoder) -> Result<Batch, String> {
        let wanted = |field: &str| {
            self.observables
                .iter()
                .chain(&self.events)
                .any(|(_, at)| at.touches(field))
        };
        let (message, mut batch) = (decoder.message(&self.message, &wanted)?, Batch::new());
        for (name, path) in &self.observables {
            batch = batch.set_named(name, path.get(&message)?);
        }
        for (name, path) in &self.events {
            batch = batch.emit_named(name, path.get(&message)?);
        }
        Ok(batch)
    }
}

/// How to make a message from controllables, or from an action's arguments.
pub struct Outgoing {
    message: Rc<Message>,
    /// The defaults, with the fixed values in place.
    blank: Value,
    parts: Vec<(String, Path)>,
    stamp: Option<Path>,
}

impl Outgoing {
    pub fn uses(&self, name: &str) -> bool {
        self.parts.iter().any(|(used, _)| used == name)
    }

    /// `time` is ROS time.
    pub fn write(
        &self,
        values: &Record,
        time: Duration,
        encoder: &mut Encoder,
    ) -> Result<(), String> {
        let mut message = self.blank.clone();
        for (name, path) in &self.parts {
            message = path.put(&message, values.get(name).unwrap_or(&Value::Nil));
        }
        if let Some(path) = &self.stamp {
            let stamp = [
                ("sec", time.as_secs() as i64),
                ("nanosec", i64::from(time.subsec_nanos())),
            ];
            let stamp = stamp
                .into_iter()
                .map(|(name, count)| (name, Value::Int(count)))
                .collect();
            message = path.put(&message, &Value::Record(stamp));
        }
        encoder.value(
            &crate::message::Type::Message(self.message.clone()),
            &message,
        )
    }
}
