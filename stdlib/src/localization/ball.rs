//! A Kalman filter for a rolling ball, in the robot's own frame.

use crate::geometry::math;
use crate::geometry::square;
use crate::geometry::{Point, Pose, Robot, Rolling};
use glam::DVec2;
use rpl_runtime::{Meter, Object};

/// How much the ball's speed changes unforeseen, in m²/s³.
const PROCESS_NOISE: f64 = 0.08;

/// The variance of the speed of a ball that has just been found.
const UNKNOWN_SPEED: f64 = 0.3;

/// A sighting more deviations than this from the track is another ball or a phantom.
const GATE: f64 = 3.5;

/// Two such sightings start a new track if they are within this many seconds and metres, plus their noise.
const CONFIRMATION: (f64, f64) = (0.45, 0.35);

/// After this many seconds unseen, no sighting is matched to the track.
const TRUSTED: f64 = 2.0;

#[derive(Clone, Copy)]
pub struct Track {
    pub at: Point<Robot>,
    pub velocity: DVec2,
    /// When it was last seen.
    pub seen: f64,
    /// Along each axis: the variance of the position, its covariance with the speed, and the variance of that.
    spread: [f64; 3],
}

/// Times are in seconds.
#[derive(Clone, Default)]
pub struct Tracker {
    pub track: Option<Track>,
    pub dropped: i64,
    friction: f64,
    time: f64,
    /// The last sighting that did not fit, and its time.
    unmatched: Option<(Point<Robot>, f64)>,
}

impl Object for Tracker {
    /// It owns nothing on the heap.
    fn measure(&self, _: &mut Meter) {}
}

fn variance_of(sighting: Point<Robot>) -> f64 {
    square(0.01 + 0.06 * sighting.0.length())
}

impl Tracker {
    pub fn new(friction: f64) -> Tracker {
        Tracker {
            friction,
            ..Tracker::default()
        }
    }

    pub fn update(&mut self, step: Pose<Robot>, sightings: &[Point<Robot>], now: f64) {
        let time = (now - std::mem::replace(&mut self.time, now)).clamp(0.0, 3600.0);
        self.unmatched = self
            .unmatched
            .filter(|(_, then)| now - then < CONFIRMATION.0)
            .map(|(at, then)| (step.to_local(at), then));
        // Predict: roll the ball on, move it into the robot's new frame, and widen the covariance.
        if let Some(Track {
            at,
            velocity,
            spread: [position, covariance, speed],
            ..
        }) = &mut self.track
        {
            let rolled = Rolling {
                at: Point::of(at.0),
                velocity: *velocity,
                friction: self.friction,
            }
            .after(time);
            (*at, *velocity) = (
                step.to_local(Point::of(rolled.at.0)),
                math::unit_vector(-step.heading).rotate(rolled.velocity),
            );
            let (slip, twist) = super::odometry_noise(step);
            *position += time * (2.0 * *covariance + time * *speed)
                + square(slip)
                + square(twist * at.0.length());
            *covariance += time * *speed;
            *speed += time * PROCESS_NOISE;
        }
        // Correct: take the sighting nearest to the prediction, if it passes the gate.
        let misfit = |track: &Track, seen: &Point<Robot>| {
            seen.distance(track.at) / (track.spread[0] + variance_of(*seen)).sqrt()
        };
        if let Some(track) = self
            .track
            .as_mut()
            .filter(|track| now - track.seen < TRUSTED)
            && let Some(&seen) = sightings
                .iter()
                .min_by(|a, b| misfit(track, a).total_cmp(&misfit(track, b)))
            && misfit(track, &seen) < GATE
        {
            let [position, covariance, speed] = track.spread;
            let (gains, error) = (
                [position, covariance].map(|part| part / (position + variance_of(seen))),
                seen.0 - track.at.0,
            );
            (track.at.0, track.velocity) = (
                track.at.0 + error * gains[0],
                track.velocity + error * gains[1],
            );
            track.spread = [
                position * (1.0 - gains[0]),
                covariance * (1.0 - gains[0]),
                speed - covariance * gains[1],
            ];
            track.seen = now;
            return;
        }
        // No sighting fits the track. Start a new one only on a second sighting, since one alone may be a phantom.
        let is_confirmed = |seen: &&Point<Robot>| {
            self.unmatched.is_some_and(|(before, _)| {
                seen.distance(before) < CONFIRMATION.1 + GATE * variance_of(**seen).sqrt()
            })
        };
        if let Some(&at) = sightings.iter().find(is_confirmed) {
            self.track = Some(Track {
                at,
                velocity: DVec2::ZERO,
                seen: now,
                spread: [variance_of(at), 0.0, UNKNOWN_SPEED],
            });
        }
        self.unmatched = sightings
            .first()
            .map(|&seen| (seen, now))
            .or(self.unmatched);
    }
}
