//! What an estimator assumes of the robot, and how far a step or a sighting may be wrong by that.

use crate::geometry::{Pose, Robot, square};
use std::f64::consts::TAU;

/// Fewer particles cannot hold even one pose, and more would take over a second a frame.
pub const PARTICLES: std::ops::RangeInclusive<usize> = 10..=1_000_000;

/// No sighting is placed better than this, in metres.
const LEAST_ERROR: f64 = 0.02;

/// Odometry errs the same way for about this many metres. Beyond that, its error grows with the way and not with its root.
const STEADY_WAY: f64 = 2.0;

/// A sighting repeats the error of the one before, until the robot has waited so many seconds, or walked so many metres.
const FRESH_AFTER: (f64, f64) = (1.0, 0.3);

/// In metres, radians and seconds. `localization.Settings` describes each.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    pub distance_noise: f64,
    pub bearing_noise: f64,
    pub slip_per_metre: f64,
    pub drift_per_metre: f64,
    pub drift_per_turn: f64,
    pub slip_per_second: f64,
    pub drift_per_second: f64,
    pub particles: usize,
    pub memory: f64,
    pub blind_half_life: f64,
    pub tolerance: f64,
}

/// The same as `localization.defaults`.
impl Default for Settings {
    fn default() -> Settings {
        Settings {
            distance_noise: 0.12,
            bearing_noise: 2.5f64.to_radians(),
            slip_per_metre: 0.12,
            drift_per_metre: 7f64.to_radians(),
            drift_per_turn: 20f64.to_radians(),
            slip_per_second: 0.025,
            drift_per_second: 1.2f64.to_radians(),
            particles: 300,
            memory: 20.0,
            blind_half_life: 30.0,
            tolerance: 0.5,
        }
    }
}

/// What has happened between two frames.
#[derive(Clone, Copy)]
pub struct Motion {
    pub step: Pose<Robot>,
    pub elapsed: f64,
    /// The variances that it adds to each coordinate, and to the heading.
    pub slip: f64,
    pub drift: f64,
}

impl Motion {
    /// The share of an independent sighting that this makes a repeated one worth.
    pub fn novelty(&self) -> f64 {
        self.elapsed / FRESH_AFTER.0 + self.step.at.0.length() / FRESH_AFTER.1
    }
}

impl Settings {
    /// `blind_way` is how far the robot has walked since it last saw a landmark.
    pub(super) fn motion(&self, step: Pose<Robot>, elapsed: f64, blind_way: f64) -> Motion {
        let way = step.at.0.length() * (1.0 + 2.0 * blind_way / STEADY_WAY);
        Motion {
            step,
            elapsed,
            slip: square(self.slip_per_metre) * way + square(self.slip_per_second) * elapsed,
            drift: square(self.drift_per_metre) * way
                + square(self.drift_per_turn) * step.heading.abs() / TAU
                + square(self.drift_per_second) * elapsed,
        }
    }

    /// The variances of a sighting at that distance, along the line of sight and across it, in square metres.
    pub(super) fn sighting(&self, distance: f64) -> (f64, f64) {
        (
            square(self.distance_noise * distance) + square(LEAST_ERROR),
            square(self.bearing_noise * distance) + square(LEAST_ERROR),
        )
    }
}
