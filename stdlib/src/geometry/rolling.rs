//! A ball that rolls to a stop under constant friction, and where a robot can first reach it.

use super::{Field, Point};
use crate::geometry::cube;
use glam::DVec2;

/// How finely the time while the ball rolls is searched for the first meeting, which is then narrowed down.
const SAMPLES: u32 = 64;
const HALVINGS: u32 = 40;

/// A ball without friction is followed for this many seconds.
const HORIZON: f64 = 600.0;

#[derive(Clone, Copy, Debug, Default)]
pub struct Rolling {
    pub at: Point<Field>,
    pub velocity: DVec2,
    /// The deceleration, in m/s².
    pub friction: f64,
}

impl Rolling {
    fn stops_after(&self) -> f64 {
        let speed = self.velocity.length();
        if speed == 0.0 {
            0.0
        } else {
            speed / self.friction
        }
    }

    pub fn after(&self, time: f64) -> Rolling {
        let time = time.min(self.stops_after());
        let velocity = self.velocity - self.velocity.normalize_or_zero() * self.friction * time;
        let velocity = if time < self.stops_after() {
            velocity
        } else {
            DVec2::ZERO
        };
        Rolling {
            at: Point::of(self.at.0 + (self.velocity + velocity) / 2.0 * time),
            velocity,
            ..*self
        }
    }

    /// The first time at which a robot that sets out from `from` at `speed` can be where the ball is.
    pub fn met_after(&self, from: Point<Field>, speed: f64) -> Option<f64> {
        let lead = |time: f64| self.after(time).at.distance(from) - speed * time;
        let end = self.stops_after().min(HORIZON);
        // The samples lie closer together early on, where a ball that passes nearby is met.
        let sample = |step: u32| end * cube(f64::from(step) / f64::from(SAMPLES));
        let closest = (from.0 - self.at.0)
            .dot(self.velocity.normalize_or_zero())
            .max(0.0);
        let passing = self.time_to_roll(closest).filter(|&time| lead(time) <= 0.0);
        let reached = (0..=SAMPLES).map(sample).find(|&time| lead(time) <= 0.0);
        let Some(mut late) = reached.into_iter().chain(passing).reduce(f64::min) else {
            return (end < HORIZON && speed > 0.0)
                .then(|| self.after(end).at.distance(from) / speed);
        };
        let mut early = 0.0;
        for _ in 0..HALVINGS {
            let middle = (early + late) / 2.0;
            *if lead(middle) <= 0.0 {
                &mut late
            } else {
                &mut early
            } = middle;
        }
        Some(late)
    }

    /// None if it stops short.
    fn time_to_roll(&self, distance: f64) -> Option<f64> {
        let speed = self.velocity.length();
        let speed_there = (speed * speed - 2.0 * self.friction * distance).sqrt();
        Some(2.0 * distance / (speed + speed_there)).filter(|time| time.is_finite())
    }
}
