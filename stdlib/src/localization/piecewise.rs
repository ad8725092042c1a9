//! Localisation with one piecewise-linear density each for x, y and the heading (Vaezi Joze, Habibi and Asadi,
//! section 5). A step is a convolution. A fix is mixed in as a triangle as wide as its own error.

use super::density::{Density, Domain};
use super::evidence::{Evidence, PLACED};
use super::fix::Fix;
use super::map::Area;
use super::memory::CLOSES;
use super::settings::Motion;
use crate::geometry::{Pose, math, square, wrap};
use crate::records::size::HeapSize;
use std::f64::consts::PI;

/// A triangle's half width is this many of its deviations.
const TRIANGLE: f64 = 2.45;

/// The least half width of a fix's triangle and of a step's, in metres or radians.
const NARROWEST: (f64, f64) = (0.05, 1e-3);

/// For x, y and the heading: the least radius of a cluster.
const CLUSTERS: [f64; 3] = [0.5, 0.5, 0.4];

/// What an even density is worth beside an open fix, of which the best is worth 1.
const WORTH_OF_NOTHING: f64 = 0.03;

#[derive(Clone)]
pub struct Piecewise {
    domains: [Domain; 3],
    densities: [Density; 3],
    pose: Pose,
    /// What the fixes so far are worth together, up to 1.
    worth: f64,
}

impl HeapSize for Piecewise {
    fn heap_size(&self) -> usize {
        self.densities.iter().map(Density::heap_size).sum()
    }
}

/// For x, y and the heading: the value and its variance.
fn parts(Fix { pose, covariance }: &Fix) -> [(f64, f64); 3] {
    let values = [pose.at.0.x, pose.at.0.y, wrap(pose.heading)];
    [0, 1, 2].map(|axis| (values[axis], covariance.col(axis)[axis]))
}

/// From 0 to 1. A fix with a vague heading is worth less than its variance says, since its error is far from normal.
fn worth(fix: &Fix) -> f64 {
    (1.0 + square(square(fix.heading_deviation() / CLOSES))).recip()
}

impl Piecewise {
    pub fn new(area: &Area) -> Piecewise {
        let (low, high) = (area.centre - area.size / 2.0, area.centre + area.size / 2.0);
        let domains = [
            (low.x, high.x, false),
            (low.y, high.y, false),
            (-PI, PI, true),
        ]
        .map(|(low, high, wraps)| Domain { low, high, wraps });
        Piecewise {
            domains,
            densities: domains.map(Density::even),
            pose: Pose::default(),
            worth: WORTH_OF_NOTHING,
        }
    }

    pub fn place(&mut self, pose: Option<Pose>) {
        self.densities = self.domains.map(Density::even);
        self.worth = pose.map_or(WORTH_OF_NOTHING, |_| 1.0);
        if let Some(pose) = pose {
            self.sense(&Fix::around(pose, PLACED.0, PLACED.1), |_| 1.0);
            self.pose = pose;
        }
    }

    /// Returns the pose, and the mean of the squared distance from it.
    pub fn update(
        &mut self,
        motion: &Motion,
        has_seen: bool,
        evidence: &Evidence,
        area: &Area,
    ) -> (Pose, f64) {
        let moved = math::unit_vector(self.pose.heading).rotate(motion.step.at.0);
        let steps = [
            (moved.x, motion.slip),
            (moved.y, motion.slip),
            (wrap(motion.step.heading), motion.drift),
        ];
        for (axis, (moved, variance)) in steps.into_iter().enumerate() {
            let step = Density::triangle(moved, self.half_width(axis, variance, NARROWEST.1));
            self.densities[axis] = self.densities[axis].plus(&step, self.domains[axis]);
        }
        if let Some(fix) = evidence.fix.filter(|_| has_seen) {
            let share = worth(&fix) / (worth(&fix) + self.worth);
            self.worth = (self.worth + worth(&fix)).min(1.0);
            self.sense(&fix, |gain| match (evidence.is_new, evidence.is_closed) {
                (true, _) => 1.0,
                (false, true) => gain,
                (false, false) => gain * share,
            });
        }
        let [x, y, heading] = [0, 1, 2].map(|axis| self.estimate(axis, evidence));
        // The densities end at the area's sides. A robot that is proved to be beyond them is where the fix says.
        let outside = evidence
            .closed_fix()
            .filter(|fix| !area.contains(fix.pose.at.0));
        self.pose = outside.map_or(Pose::new(x, y, wrap(heading)), |fix| fix.pose);
        let spread = self.densities[0].squared_distance(x) + self.densities[1].squared_distance(y);
        (self.pose, spread)
    }

    fn half_width(&self, axis: usize, variance: f64, least: f64) -> f64 {
        let Domain { low, high, wraps } = self.domains[axis];
        let most = if wraps { PI } else { 2.0 * (high - low) };
        (TRIANGLE * variance.sqrt()).min(most).max(least)
    }

    /// `belief` gives the fix's share of the mixture, from the share that the two variances would give it.
    fn sense(&mut self, fix: &Fix, belief: impl Fn(f64) -> f64) {
        for (axis, (value, variance)) in parts(fix).into_iter().enumerate() {
            let (domain, density) = (self.domains[axis], &self.densities[axis]);
            let value = value.clamp(domain.low, domain.high);
            let sensor = Density::triangle(value, self.half_width(axis, variance, NARROWEST.0));
            let own = density.squared_distance(value);
            self.densities[axis] = density.mixed(&sensor, belief(own / (own + variance)), domain);
        }
    }

    /// The heaviest cluster's mean. If no cluster holds most of a place's density, the mean of all jumps less.
    fn estimate(&self, axis: usize, evidence: &Evidence) -> f64 {
        let (domain, density) = (self.domains[axis], &self.densities[axis]);
        let variance = evidence
            .fix
            .filter(|fix| evidence.is_closed || worth(fix) > WORTH_OF_NOTHING)
            .map_or(0.0, |fix| parts(&fix)[axis].1);
        let (peak, mass) = density.peak(self.half_width(axis, variance, CLUSTERS[axis]), domain);
        if mass > 0.5 || domain.wraps {
            peak
        } else {
            density.mean()
        }
    }
}
