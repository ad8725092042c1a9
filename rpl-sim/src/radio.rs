//! The wireless network: a broadcast reaches each teammate late, or not at all.

use crate::chance::Chance;
use crate::world::{ROBOTS, team_of};
use rpl_runtime::Text;

/// 100 kbit/s. A robot can save up one second's worth.
const BYTES_PER_SECOND: f64 = 12_500.0;

/// What a packet takes besides its text: the IP and UDP headers.
const HEADER_BYTES: usize = 28;

const LOSS: f64 = 0.1;

/// In seconds.
const DELAY: (f64, f64) = (0.02, 0.25);

#[derive(Default)]
pub struct Radio {
    /// For each robot, the time by which all that it has sent has been paid for.
    paid: [f64; ROBOTS],
    /// For each robot, the messages on their way to it and when they arrive.
    under_way: [Vec<(f64, Text)>; ROBOTS],
}

impl Radio {
    /// Gives whether the message was within the sender's bandwidth.
    pub fn send(&mut self, from: usize, message: &Text, now: f64, chance: &mut Chance) -> bool {
        let paid = self.paid[from].max(now - 1.0)
            + (message.len() + HEADER_BYTES) as f64 / BYTES_PER_SECOND;
        if paid > now {
            return false;
        }
        self.paid[from] = paid;
        for to in (0..ROBOTS).filter(|&to| to != from && team_of(to) == team_of(from)) {
            if !chance.happens(LOSS) {
                let arrival = now + chance.between(DELAY.0, DELAY.1);
                let position =
                    self.under_way[to].partition_point(|(earlier, _)| *earlier <= arrival);
                self.under_way[to].insert(position, (arrival, message.clone()));
            }
        }
        true
    }

    pub fn arrived(&mut self, at: usize, now: f64) -> impl Iterator<Item = Text> {
        let count = self.under_way[at].partition_point(|(arrival, _)| *arrival <= now);
        self.under_way[at]
            .drain(..count)
            .map(|(_, message)| message)
    }
}
