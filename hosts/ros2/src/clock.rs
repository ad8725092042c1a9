//! The plan's time, from the wall or from a `/clock` topic.

use crate::dds::{Endpoints, Made, Reader, Sample};
use crate::mapping::{Qos, Reliability};
use crate::message::{Decoder, Integer};
use crate::plan::Plan;
use std::task::Context;
use std::time::{Duration, Instant, SystemTime};

pub struct Clock {
    topic: Option<(String, Reader)>,
    /// The latest time on the topic.
    heard: Option<Duration>,
    /// While the wall's time counts: when it was last read.
    wall: Option<Instant>,
}

fn time_in(sample: Sample) -> Result<Duration, String> {
    let mut decoder = Decoder::new(&sample.payload);
    let seconds =
        u64::try_from(decoder.integer(Integer::INT32)?).map_err(|_| "the time is negative")?;
    Ok(Duration::new(
        seconds,
        decoder.integer(Integer::UINT32)? as u32,
    ))
}

impl Clock {
    pub fn new(topic: Option<String>, endpoints: &mut Endpoints) -> Made<Clock> {
        let Some(name) = topic else {
            return Ok(Clock {
                topic: None,
                heard: None,
                wall: Some(Instant::now()),
            });
        };
        let qos = Qos {
            reliability: Reliability::BestEffort,
            ..Qos::default()
        };
        let reader = endpoints.reader(
            &format!("rt{name}"),
            "rosgraph_msgs::msg::dds_::Clock_",
            qos,
        )?;
        Ok(Clock {
            topic: Some((name, reader)),
            heard: None,
            wall: None,
        })
    }

    pub fn renew(&mut self, endpoints: &mut Endpoints) -> Made<()> {
        self.topic
            .iter_mut()
            .try_for_each(|(_, reader)| reader.renew(endpoints))
    }

    /// Moves the plan's time on. The first time on the topic is the plan's 0, and a jump back counts as no time.
    pub fn advance(&mut self, plan: &mut Plan, context: &mut Context) {
        if let Some(read) = &mut self.wall {
            let earlier = std::mem::replace(read, Instant::now());
            plan.now += *read - earlier;
        }
        let Some((name, reader)) = &self.topic else {
            return;
        };
        while let Some(sample) = reader.take(context) {
            match sample.and_then(time_in) {
                Ok(time) => {
                    let earlier = self.heard.replace(time).filter(|_| self.wall.is_none());
                    plan.now = plan
                        .now
                        .saturating_add(time.saturating_sub(earlier.unwrap_or(time)));
                }
                Err(problem) => plan.count_dropped(name, &problem),
            }
        }
    }

    /// From now on the wall's time counts, so that clean-ups end even if the simulator has.
    pub fn follow_wall(&mut self) {
        self.wall.get_or_insert_with(Instant::now);
    }

    /// When the plan's time will be `deadline`, if that can be known.
    pub fn when(&self, deadline: Duration, plan: &Plan) -> Option<Instant> {
        match deadline.saturating_sub(plan.now) {
            Duration::ZERO => Some(Instant::now()),
            left => self.wall?.checked_add(left),
        }
    }

    /// The time for a message's stamp.
    pub fn stamp(&self) -> Duration {
        match self.topic {
            Some(_) => self.heard.unwrap_or_default(),
            None => SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(),
        }
    }
}
