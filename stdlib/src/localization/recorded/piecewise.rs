//! Localisation with one piecewise-linear density each for x, y and the heading (Vaezi Joze, Habibi and Asadi,
//! section 5).

use super::density::{Density, Domain};
use super::fix::Memory;
use super::{Estimate, odometry_noise};
use crate::geometry::math;
use crate::geometry::{Pose, Robot, wrap};
use crate::records::size::HeapSize;
use glam::DVec2;
use std::f64::consts::PI;

/// For x, y and the heading: half the width of a sensor's density, and the radius of a cluster.
const WIDTHS: [f64; 3] = [0.35, 0.35, 0.2];
const CLUSTERS: [f64; 3] = [0.5, 0.5, 0.4];

/// The weight of a fix: if it agrees with the estimate, if it does not, and if it does not while agreement is poor.
const BELIEF: (f64, f64, f64) = (0.2, 0.03, 0.6);

/// The rate of the moving average of agreement, and the average below which agreement is poor.
const AGREEMENT_RATE: f64 = 0.12;
const POOR_AGREEMENT: f64 = 0.35;

/// A triangle's half width is this many of its deviations.
const TRIANGLE: f64 = 2.45;

#[derive(Clone)]
pub struct Piecewise {
    domains: [Domain; 3],
    densities: [Density; 3],
    /// How often of late the sightings have fitted the estimate, from 0 to 1.
    agreement: f64,
}

impl HeapSize for Piecewise {
    fn heap_size(&self) -> usize {
        self.densities.iter().map(Density::heap_size).sum()
    }
}

fn parts(pose: Pose) -> [f64; 3] {
    [pose.at.0.x, pose.at.0.y, wrap(pose.heading)]
}

impl Piecewise {
    pub fn new(half_area: DVec2) -> Piecewise {
        let domains =
            [(half_area.x, false), (half_area.y, false), (PI, true)].map(|(high, wraps)| Domain {
                low: -high,
                high,
                wraps,
            });
        Piecewise {
            domains,
            densities: domains.map(Density::even),
            agreement: 0.0,
        }
    }

    pub fn place(&mut self, pose: Option<Pose>) {
        (self.densities, self.agreement) = (
            self.domains.map(Density::even),
            f64::from(u8::from(pose.is_some())),
        );
        pose.into_iter().for_each(|pose| self.sense(pose, 1.0));
    }

    pub fn update(&mut self, step: Pose<Robot>, has_seen: bool, memory: &Memory) -> Estimate {
        // Movement: convolve each density with a triangle round the step.
        let (slip, twist) = odometry_noise(step);
        let moved = math::unit_vector(self.estimate().pose.heading).rotate(step.at.0);
        for (axis, (moved, noise)) in [
            (moved.x, slip),
            (moved.y, slip),
            (wrap(step.heading), twist),
        ]
        .into_iter()
        .enumerate()
        {
            let step = Density::triangle(moved, (TRIANGLE * noise).min(PI));
            self.densities[axis] = self.densities[axis].plus(&step, self.domains[axis]);
        }
        // Sensing: mix in the best pose near the estimate, and any fix far from it, which may mean a kidnap.
        if has_seen {
            let expected = self.estimate().pose;
            let (near, fix) = (memory.near(expected), memory.fix());
            let elsewhere = fix.filter(|fix| {
                fix.at.distance(expected.at) > 1.0
                    || wrap(fix.heading - expected.heading).abs() > 0.6
            });
            self.agreement += AGREEMENT_RATE
                * (f64::from(u8::from(near.is_some() && elsewhere.is_none())) - self.agreement);
            near.into_iter().for_each(|near| self.sense(near, BELIEF.0));
            let belief = if self.agreement < POOR_AGREEMENT {
                BELIEF.2
            } else {
                BELIEF.1
            };
            elsewhere
                .into_iter()
                .for_each(|fix| self.sense(fix, belief));
        }
        self.estimate()
    }

    fn sense(&mut self, pose: Pose, belief: f64) {
        for (axis, value) in parts(pose).into_iter().enumerate() {
            let domain = self.domains[axis];
            let sensor = Density::triangle(value.clamp(domain.low, domain.high), WIDTHS[axis]);
            self.densities[axis] = self.densities[axis].mixed(&sensor, belief, domain);
        }
    }

    fn estimate(&self) -> Estimate {
        let [x, y, heading] =
            [0, 1, 2].map(|axis| self.densities[axis].peak(CLUSTERS[axis], self.domains[axis]));
        let confidence = x.1 * y.1 * heading.1 * (self.agreement / (2.0 * POOR_AGREEMENT)).min(1.0);
        Estimate {
            pose: Pose::new(x.0, y.0, wrap(heading.0)),
            confidence: confidence.clamp(0.0, 1.0),
        }
    }
}
