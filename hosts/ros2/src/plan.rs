//! The running plan, as topics and actions see it.

use crate::graph::Graph;
use crate::terminal::warn;
use rpl::{Batch, InputError, Record, Remote, Runtime, Step};
use std::collections::BTreeMap;
use std::sync::mpsc::Sender;
use std::time::Duration;

/// What the plan asks for during a step. The node carries it out afterwards, in the same order.
pub enum Order {
    Start(u64, String, Record),
    Cancel(u64),
    Command(Record),
    Print(String),
}

#[derive(Clone)]
pub struct Orders(pub Sender<Order>);

impl Orders {
    pub fn give(&self, order: Order) {
        // If nobody listens, the plan was only being checked.
        let _ = self.0.send(order);
    }
}

impl Remote for Orders {
    fn start(&mut self, call: u64, action: &str, arguments: Record) {
        self.give(Order::Start(call, action.to_owned(), arguments));
    }

    fn cancel(&mut self, call: u64) {
        self.give(Order::Cancel(call));
    }

    fn command(&mut self, changes: Record) {
        self.give(Order::Command(changes));
    }
}

pub struct Plan {
    pub runtime: Runtime,
    /// The plan's time.
    pub now: Duration,
    /// The observable that counts dropped messages.
    counter: Option<String>,
    /// By topic or action.
    dropped: BTreeMap<String, i64>,
}

impl Plan {
    pub fn new(runtime: Runtime, counter: Option<String>) -> Plan {
        Plan {
            runtime,
            now: Duration::ZERO,
            counter,
            dropped: BTreeMap::new(),
        }
    }

    pub fn step(&mut self) -> Step {
        self.runtime.step(self.now)
    }

    /// Gives the plan a batch as an instant of its own, or says why it does not fit.
    pub fn give(&mut self, batch: Batch) -> Result<(), String> {
        match self.runtime.submit(batch) {
            Ok(()) => _ = self.step(),
            Err(InputError::Ended) => {}
            Err(refusal) => return Err(refusal.to_string()),
        }
        Ok(())
    }

    /// Takes what a message from `source` means, or drops the message.
    pub fn receive(&mut self, source: &str, meaning: Result<Batch, String>) {
        if let Err(problem) = meaning.and_then(|batch| self.give(batch)) {
            self.count_dropped(source, &problem);
        }
    }

    /// Only the first from each source is shown.
    pub fn count_dropped(&mut self, source: &str, problem: &str) {
        *self.dropped.entry(source.to_owned()).or_insert_with(|| {
            warn(format_args!("dropped a message from `{source}`: {problem}"));
            0
        }) += 1;
        if let Some(counter) = &self.counter {
            self.tell(Batch::new().set_named(counter, self.dropped.values().sum::<i64>()));
        }
    }

    /// Gives a batch of the node's own making, which the mapping's check has shown to fit.
    pub fn tell(&mut self, batch: Batch) {
        self.give(batch).unwrap_or_else(warn);
    }

    pub fn show_dropped(&self) {
        for (source, count) in &self.dropped {
            warn(format_args!("messages dropped from `{source}`: {count}"));
        }
    }
}

/// The observable, if the mapping names one, that says whether anyone is at the other end.
pub struct Connected {
    name: Option<String>,
    told: Option<bool>,
}

impl Connected {
    pub fn new(name: Option<String>) -> Connected {
        Connected { name, told: None }
    }

    pub fn set(&mut self, is_connected: bool, graph: &Graph, plan: &mut Plan) {
        if let Some(name) = &self.name
            && (is_connected || graph.settles.is_none())
            && self.told.replace(is_connected) != Some(is_connected)
        {
            plan.tell(Batch::new().set_named(name, is_connected));
        }
    }
}
