//! Topics that the plan reads and writes.

use crate::dds::{Endpoints, Made, RETRY, Reader, Writer};
use crate::graph::Graph;
use crate::mapping::{Incoming, Outgoing, Topic};
use crate::message::{Decoder, Encoder};
use crate::plan::{Connected, Plan};
use rpl::Record;
use std::task::Context;
use std::time::{Duration, Instant};

/// How many messages a topic delivers before commands go out and the other topics have their turn.
const BURST: usize = 16;

pub struct Subscription {
    name: String,
    pub reader: Reader,
    incoming: Incoming,
    connected: Connected,
}

impl Subscription {
    pub fn new(topic: Topic, incoming: Incoming, endpoints: &mut Endpoints) -> Made<Subscription> {
        let reader = endpoints.reader(
            &format!("rt{}", topic.name),
            &topic.ty.in_dds(""),
            topic.qos,
        )?;
        Ok(Subscription {
            name: topic.name,
            reader,
            incoming,
            connected: Connected::new(topic.connected),
        })
    }

    /// A publisher's arrival is told before its messages, and its departure after them.
    pub fn deliver(&mut self, graph: &Graph, plan: &mut Plan, context: &mut Context) {
        let is_connected = graph.peers(self.reader.guid()).next().is_some();
        if is_connected {
            self.connected.set(true, graph, plan);
        }
        for _ in 0..BURST {
            let Some(sample) = self.reader.take(context) else {
                return self.connected.set(is_connected, graph, plan);
            };
            let meaning = sample.and_then(|sample| {
                if graph.has_another_type(self.reader.guid(), sample.writer) {
                    return Err("it has another type".to_owned());
                }
                self.incoming.read(&mut Decoder::new(&sample.payload))
            });
            plan.receive(&self.name, meaning);
        }
        context.waker().wake_by_ref();
    }
}

pub struct Publication {
    pub name: String,
    pub writer: Writer,
    outgoing: Outgoing,
    period: Option<Duration>,
    /// When to publish even if nothing has changed.
    pub due: Option<Instant>,
    connected: Connected,
}

impl Publication {
    pub fn new(
        (topic, outgoing, period): (Topic, Outgoing, Option<Duration>),
        endpoints: &mut Endpoints,
    ) -> Made<Publication> {
        let writer = endpoints.writer(
            &format!("rt{}", topic.name),
            &topic.ty.in_dds(""),
            topic.qos,
        )?;
        let (due, connected) = (Some(Instant::now()), Connected::new(topic.connected));
        Ok(Publication {
            name: topic.name,
            writer,
            outgoing,
            period,
            due,
            connected,
        })
    }

    pub fn tell_connection(&mut self, graph: &Graph, plan: &mut Plan) {
        self.connected.set(
            graph.peers(self.writer.guid()).next().is_some(),
            graph,
            plan,
        );
    }

    /// Publishes the controllables' `values` if any of its own are among the `changes`, or if it is due.
    pub fn update(
        &mut self,
        values: &Record,
        changes: &Record,
        time: Duration,
    ) -> Result<(), String> {
        let now = Instant::now();
        if self.due.is_none_or(|due| due > now)
            && !changes.iter().any(|(name, _)| self.outgoing.uses(name))
        {
            return Ok(());
        }
        self.due = self.period.map(|period| now + period);
        let mut encoder = Encoder::default();
        let unsendable = |problem| format!("cannot publish on `{}`: {problem}", self.name);
        self.outgoing
            .write(values, time, &mut encoder)
            .map_err(unsendable)?;
        if self.writer.write(encoder.0, None).is_none() {
            self.due = Some(now + RETRY);
        }
        Ok(())
    }
}
