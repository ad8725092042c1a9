//! One robot's end of the team's broadcasts: what to say within a budget, and what the others have said.

use super::message::{self, Fact};
use crate::records::size::{HeapSize, tree_size};
use rpl_runtime::{Meter, Object, Text};
use std::collections::BTreeMap;
use std::sync::Arc;

/// How many seconds' worth of unused budget may be saved up.
const BURST: f64 = 1.0;

/// A fact that has waited this many seconds is as urgent as one that was never sent.
const OVERDUE: f64 = 10.0;

/// An old sequence number means that the sender restarted if it is this far behind, or follows this many seconds of silence.
const RESTART: (u32, f64) = (64, 3.0);

/// How many topics are kept for one teammate, and for the robot itself.
const TOPICS: usize = 256;

#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub sent: i64,
    pub received: i64,
    /// Gaps in the teammates' numbering.
    pub lost: i64,
    /// Garbled messages, repeated or overtaken ones, and own facts that were not finite.
    pub dropped: i64,
}

#[derive(Clone, Default)]
struct Teammate {
    sequence: u32,
    heard: f64,
    /// The latest on each topic, with when it arrived.
    facts: BTreeMap<Text, (Arc<Fact>, f64)>,
}

/// Times are in seconds.
#[derive(Clone, Default)]
pub struct Radio {
    player: u8,
    bytes_per_second: f64,
    /// The bytes that may be sent, and the time at which that was computed.
    allowance: Option<(f64, f64)>,
    said: BTreeMap<Text, f64>,
    teammates: BTreeMap<u8, Arc<Teammate>>,
    pub counts: Counts,
}

impl Object for Radio {
    fn measure(&self, meter: &mut Meter) {
        meter.add(tree_size(&self.said) + tree_size(&self.teammates));
        for teammate in self.teammates.values() {
            if !meter.is_new(teammate) {
                continue;
            }
            meter.add(size_of::<Teammate>() + tree_size(&teammate.facts));
            for (fact, _) in teammate.facts.values() {
                if meter.is_new(fact) {
                    meter.add(size_of::<Fact>() + fact.heap_size());
                }
            }
        }
    }
}

impl Radio {
    pub fn new(player: u8, bits_per_second: f64) -> Radio {
        Radio {
            player,
            bytes_per_second: bits_per_second / 8.0,
            ..Radio::default()
        }
    }

    /// The message to send now, if any fact fits. Each comes with its importance.
    pub fn compose(&mut self, facts: &[(Fact, f64)], now: f64) -> Result<Option<String>, String> {
        let (saved, since) = self.allowance.unwrap_or((0.0, now));
        let mut bytes = (saved + (now - since).max(0.0) * self.bytes_per_second)
            .min(self.bytes_per_second * BURST);
        let urgency = |(fact, importance): &(Fact, f64)| {
            let waited = self
                .said
                .get(&fact.topic)
                .map_or(OVERDUE, |said| (now - said).min(OVERDUE));
            importance * fact.reliability * waited / (1.0 + fact.age.max(0.0))
        };
        let mut ranked = Vec::new();
        for each in facts {
            match each.0.encode()? {
                Some(text) if urgency(each) > 0.0 => {
                    ranked.push((urgency(each), text, &each.0.topic))
                }
                Some(_) => {}
                None => self.counts.dropped += 1,
            }
        }
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let most = (self.bytes_per_second * BURST).min(message::LONGEST as f64);
        let mut body = String::new();
        for (_, text, topic) in ranked {
            let needed = |body: usize| (message::OVERHEAD + body + text.len()) as f64;
            if needed(body.len()) <= bytes.min(most) {
                body += &text;
                self.said.insert(topic.clone(), now);
            } else if needed(0) <= most {
                // Stop here, so that less urgent facts do not spend the budget that this one needs.
                break;
            }
        }
        if self.said.len() > TOPICS {
            self.said.retain(|_, said| *said == now);
        }
        let sealed =
            (!body.is_empty()).then(|| message::seal(self.player, self.counts.sent as u32, &body));
        if let Some(sealed) = &sealed {
            self.counts.sent += 1;
            bytes -= sealed.len() as f64;
        }
        self.allowance = Some((bytes, now));
        Ok(sealed)
    }

    pub fn receive(&mut self, text: &str, now: f64) {
        let Some(message) = message::open(text) else {
            return self.counts.dropped += 1;
        };
        if message.player == self.player {
            return;
        }
        if let Some(known) = self.teammates.get(&message.player) {
            match message.sequence.checked_sub(known.sequence) {
                Some(ahead @ 1..) => self.counts.lost += i64::from(ahead - 1),
                _ if known.sequence - message.sequence > RESTART.0
                    || now - known.heard > RESTART.1 => {}
                _ => return self.counts.dropped += 1,
            }
        }
        self.counts.received += 1;
        let teammate = Arc::make_mut(self.teammates.entry(message.player).or_default());
        (teammate.sequence, teammate.heard) = (message.sequence, now);
        if teammate.facts.len() > TOPICS {
            teammate.facts.clear();
        }
        teammate.facts.extend(
            message
                .facts
                .into_iter()
                .map(|fact| (fact.topic.clone(), (Arc::new(fact), now))),
        );
    }

    /// Each teammate's latest on a topic, with its age now.
    pub fn heard<'a>(
        &'a self,
        topic: &'a Text,
        now: f64,
    ) -> impl Iterator<Item = (u8, &'a Fact, f64)> {
        self.teammates
            .iter()
            .filter_map(move |(&player, teammate)| {
                teammate
                    .facts
                    .get(topic)
                    .map(|(fact, arrived)| (player, &**fact, fact.age + now - arrived))
            })
    }
}
