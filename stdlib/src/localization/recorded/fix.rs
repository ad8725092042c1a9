//! A pose from landmarks alone. A narrow camera seldom shows two at once, so recent sightings are kept, and carried
//! along by the odometry.

use crate::geometry::math;
use crate::geometry::{Field, Point, Pose, Robot, wrap};
use crate::records::size::heap_size;
use glam::{DMat3, DVec2, DVec3};

/// The deviation of a sighting's distance as a share of it, and of its bearing in radians.
pub const DISTANCE_NOISE: f64 = 0.12;
pub const BEARING_NOISE: f64 = 0.045;

/// A sighting is forgotten after this many frames, or once its doubt has grown this much.
const FRAMES: u32 = 40;
const MOST_DOUBT: f64 = 6.0;

/// A fix is refused if its sightings are further than this from it, in squared deviations each.
const MISFIT: f64 = 3.0;

const ITERATIONS: u32 = 4;

/// A landmark as the robot has seen it.
#[derive(Clone, Copy, Debug)]
pub struct Seen {
    pub landmark: Point<Field>,
    pub at: Point<Robot>,
}

#[derive(Clone, Copy)]
struct Kept {
    seen: Seen,
    frames: u32,
    /// The factor by which walking has widened its deviations.
    doubt: f64,
}

heap_size!(Kept {});

impl Kept {
    /// How far the distance and the bearing are off for a pose, in deviations, each with its gradient.
    fn residuals(&self, pose: Pose) -> [(f64, DVec3); 2] {
        let offset = self.seen.landmark.0 - pose.at.0;
        let range = offset.length().max(0.05);
        let (along, across) = (
            DISTANCE_NOISE * range * self.doubt,
            BEARING_NOISE * self.doubt,
        );
        // Seen from the two centroids, the summed dot and cross products point along the best rotation.
        let turn = wrap(math::angle_of(offset) - pose.heading - math::angle_of(self.seen.at.0));
        [
            (
                (range - self.seen.at.0.length()) / along,
                (-offset / range).extend(0.0) / along,
            ),
            (
                turn / across,
                (-offset.perp() / (range * range)).extend(-1.0) / across,
            ),
        ]
    }

    fn misfit(&self, pose: Pose) -> f64 {
        self.residuals(pose)
            .iter()
            .map(|(residual, _)| residual * residual)
            .sum()
    }
}

/// The latest sighting of each landmark.
#[derive(Clone, Default)]
pub struct Memory(Vec<Kept>);

heap_size!(Memory { 0 });

impl Memory {
    pub fn update(&mut self, step: Pose<Robot>, sightings: &[Seen]) {
        for kept in &mut self.0 {
            kept.seen.at = step.to_local(kept.seen.at);
            kept.frames += 1;
            kept.doubt += 2.0 * step.at.0.length() + 1.5 * step.heading.abs();
        }
        let is_seen_again = |kept: &Kept| {
            sightings
                .iter()
                .any(|seen| seen.landmark == kept.seen.landmark)
        };
        self.0
            .retain(|kept| kept.frames < FRAMES && kept.doubt < MOST_DOUBT && !is_seen_again(kept));
        self.0.extend(sightings.iter().map(|&seen| Kept {
            seen,
            frames: 0,
            doubt: 1.0,
        }));
    }

    /// How many landmarks are about where they should be for a pose.
    pub fn support(&self, pose: Pose) -> usize {
        self.0
            .iter()
            .filter(|kept| kept.misfit(pose) < 4.0 * MISFIT)
            .count()
    }

    /// The pose that two or more landmarks agree on. If all together do not agree, one is left out as a possible phantom.
    pub fn fix(&self) -> Option<Pose> {
        let without = |left_out: usize| {
            let rest: Vec<Kept> = self
                .0
                .iter()
                .enumerate()
                .filter(|(i, _)| *i != left_out)
                .map(|(_, kept)| *kept)
                .collect();
            let pose = refine(rigid_fit(&rest)?, &rest, DVec3::splat(0.1));
            let misfit = rest.iter().map(|kept| kept.misfit(pose)).sum::<f64>() / rest.len() as f64;
            (misfit < MISFIT).then_some((pose, misfit))
        };
        let best = without(usize::MAX).or_else(|| {
            (0..self.0.len())
                .filter_map(without)
                .min_by(|a, b| a.1.total_cmp(&b.1))
        });
        best.map(|(pose, _)| pose)
    }

    /// The pose near `expected` that fits what has been seen. Sightings that are far off for it are left out,
    /// and there is none unless one of this frame's remains.
    pub fn near(&self, expected: Pose) -> Option<Pose> {
        let trust = DVec3::new(0.4, 0.4, 0.3).map(|deviation| math::pow(deviation, -2.0));
        let fits = |kept: &Kept| {
            let pose = refine(expected, &[*kept], trust);
            let shift = (pose.at.0 - expected.at.0).extend(wrap(pose.heading - expected.heading));
            kept.misfit(pose) + (shift * shift).dot(trust) < 2.0 * MISFIT
        };
        let usable: Vec<Kept> = self.0.iter().copied().filter(fits).collect();
        usable
            .iter()
            .any(|kept| kept.frames == 0)
            .then(|| refine(expected, &usable, trust))
    }
}

/// The rotation and translation that best map the sightings onto their landmarks, by least squares.
fn rigid_fit(all: &[Kept]) -> Option<Pose> {
    let mean = |of: fn(&Seen) -> DVec2| {
        all.iter().map(|kept| of(&kept.seen)).sum::<DVec2>() / all.len() as f64
    };
    let (seen, known) = (mean(|seen| seen.at.0), mean(|seen| seen.landmark.0));
    let pairs = all
        .iter()
        .map(|kept| (kept.seen.at.0 - seen, kept.seen.landmark.0 - known));
    let turn = pairs
        .map(|(from, to)| DVec2::new(from.dot(to), from.perp_dot(to)))
        .sum::<DVec2>()
        .try_normalize()?;
    Some(Pose {
        at: Point::of(known - turn.rotate(seen)),
        heading: math::angle_of(turn),
    })
}

/// Improves `start` by Gauss-Newton steps. `trust` weighs `start` itself against the sightings, in x, y and heading.
fn refine(start: Pose, all: &[Kept], trust: DVec3) -> Pose {
    let mut shift = DVec3::ZERO;
    let shifted = |shift: DVec3| Pose {
        at: Point::of(start.at.0 + shift.truncate()),
        heading: wrap(start.heading + shift.z),
    };
    for _ in 0..ITERATIONS {
        // Build the normal equations: first the pull back to `start`, then one row for each distance and bearing.
        let (mut normal, mut slope) = (DMat3::from_diagonal(trust), trust * shift);
        for (residual, gradient) in all.iter().flat_map(|kept| kept.residuals(shifted(shift))) {
            normal += DMat3::from_cols(
                gradient * gradient.x,
                gradient * gradient.y,
                gradient * gradient.z,
            );
            slope += gradient * residual;
        }
        // Solve them. If they are singular, stay.
        shift -= Some(normal.inverse() * slope)
            .filter(|step| step.is_finite())
            .unwrap_or_default();
    }
    shifted(shift)
}
