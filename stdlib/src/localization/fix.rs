//! A fix: a least-squares pose, with the covariance that the geometry of its sightings gives it.
//!
//! It is updated as an invariant extended Kalman filter (Barrau and Bonnabel, 2017). The covariance moves with the pose,
//! after a correction as after a step. So one landmark, however often it is seen, never closes the circle round it.

use super::map::{Line, LinePoint, Seen};
use super::settings::Motion;
use crate::geometry::{Point, Pose, math, square, wrap};
use glam::{DMat3, DVec2, DVec3};

/// A sighting fits if it is within this many squared deviations. Of true ones, one in a thousand is not.
pub const GATE: f64 = 14.0;

/// A point is matched to a line within this many squared deviations, unless another line is within twice as many.
const LINE_GATE: f64 = 6.0;

/// A sighting decides a fix if it would shrink the product of its two variances by this factor.
const DECISIVE: f64 = 16.0;

/// The covariance is over x, y and the heading.
#[derive(Clone, Copy, Debug)]
pub struct Fix {
    pub pose: Pose,
    pub covariance: DMat3,
}

/// One number that was measured: how far the pose's prediction is above it, the gradient of that, and its variance.
#[derive(Clone, Copy)]
pub struct Residual {
    pub value: f64,
    pub gradient: DVec3,
    pub variance: f64,
}

pub fn outer(vector: DVec3) -> DMat3 {
    DMat3::from_cols(vector * vector.x, vector * vector.y, vector * vector.z)
}

/// The distance and the bearing of a sighting, for a pose.
pub fn residuals(seen: &Seen, pose: Pose) -> [Residual; 2] {
    let offset = seen.landmark - pose.at.0;
    let (range, distance) = (offset.length().max(0.05), seen.at.0.length().max(0.05));
    let turn = wrap(math::angle_of(offset) - pose.heading - math::angle_of(seen.at.0));
    [
        Residual {
            value: range - distance,
            gradient: (-offset / range).extend(0.0),
            // The error grows with the true distance. Weighing by the measured one would favour the short readings.
            variance: seen.variances.0 * square((range / distance).clamp(0.7, 1.4)),
        },
        Residual {
            value: turn,
            gradient: (-offset.perp() / square(range)).extend(-1.0),
            variance: seen.variances.1 / square(distance),
        },
    ]
}

impl Fix {
    /// With those deviations in each coordinate and in the heading.
    pub fn around(pose: Pose, metres: f64, radians: f64) -> Fix {
        Fix {
            pose,
            covariance: DMat3::from_diagonal(square(DVec3::new(metres, metres, radians))),
        }
    }

    pub fn heading_deviation(&self) -> f64 {
        self.covariance.z_axis.z.sqrt()
    }

    pub fn is_finite(&self) -> bool {
        self.pose.is_finite() && self.covariance.is_finite()
    }

    /// An error in the heading becomes one in the place as the pose moves.
    fn move_to(&mut self, pose: Pose) {
        let lever = (pose.at.0 - self.pose.at.0).perp();
        let carry = DMat3::from_cols(DVec3::X, DVec3::Y, lever.extend(1.0));
        self.covariance = carry * self.covariance * carry.transpose();
        self.pose = pose;
    }

    pub fn walk(&mut self, motion: &Motion) {
        self.move_to(self.pose.then(motion.step));
        self.covariance += DMat3::from_diagonal(DVec3::new(motion.slip, motion.slip, motion.drift));
    }

    /// The pose after a change in x, y and the heading, along an arc.
    pub fn shifted(&self, by: DVec3) -> Pose {
        let half = by.z / 2.0;
        let chord = if half.abs() < 1e-6 {
            1.0
        } else {
            math::sin(half) / half
        };
        Pose {
            at: Point::of(self.pose.at.0 + math::unit_vector(half).rotate(by.truncate()) * chord),
            heading: wrap(self.pose.heading + by.z),
        }
    }

    fn expected_variance(&self, residual: &Residual) -> f64 {
        residual.gradient.dot(self.covariance * residual.gradient) + residual.variance
    }

    /// How far a sighting is from where this fix expects it, in squared deviations.
    pub fn misfit(&self, seen: &Seen) -> f64 {
        let [a, b] = residuals(seen, self.pose);
        let (aa, bb) = (self.expected_variance(&a), self.expected_variance(&b));
        let ab = a.gradient.dot(self.covariance * b.gradient);
        (square(a.value) * bb - 2.0 * a.value * b.value * ab + square(b.value) * aa)
            / (aa * bb - ab * ab)
    }

    /// Whether the sighting is so much sharper than the fix that it would all but replace it.
    pub fn is_decided_by(&self, seen: &Seen) -> bool {
        let gains = residuals(seen, self.pose).map(|it| self.expected_variance(&it) / it.variance);
        gains[0] * gains[1] > DECISIVE
    }

    fn correct(&mut self, residuals: &[Residual], weight: f64) {
        let mut shift = DVec3::ZERO;
        for residual in residuals {
            let spread = self.covariance * residual.gradient;
            let variance = residual.gradient.dot(spread) + residual.variance / weight;
            shift -= spread * ((residual.value + residual.gradient.dot(shift)) / variance);
            self.covariance -= outer(spread) / variance;
        }
        self.move_to(self.shifted(shift));
    }

    /// Returns false, and changes nothing, if the sighting does not fit.
    pub fn see(&mut self, seen: &Seen) -> bool {
        let fits = self.misfit(seen) < GATE;
        if fits {
            self.correct(&residuals(seen, self.pose), seen.weight);
        }
        fits
    }

    /// Uses a point if it can lie on just one of the lines.
    pub fn see_line(&mut self, point: &LinePoint, lines: &[Line]) {
        let at = self.pose.to_global(point.at).0;
        let residual = |line: &Line| {
            let offset = line.offset(at);
            let normal = offset.normalize_or(DVec2::X);
            let residual = Residual {
                value: offset.length(),
                gradient: -normal.extend(normal.dot((at - self.pose.at.0).perp())),
                variance: point.variance(self.pose, normal),
            };
            (
                square(residual.value) / self.expected_variance(&residual),
                residual,
            )
        };
        let mut near = lines
            .iter()
            .map(residual)
            .filter(|it| it.0 < 2.0 * LINE_GATE);
        if let (Some((misfit, residual)), None) = (near.next(), near.next())
            && misfit < LINE_GATE
        {
            self.correct(&[residual], point.weight);
        }
    }

    /// The mean of the squared distance from a point.
    pub fn squared_distance(&self, from: DVec2) -> f64 {
        self.covariance.x_axis.x + self.covariance.y_axis.y + self.pose.at.0.distance_squared(from)
    }

    /// The chance that the robot is within `radius` of a point.
    pub fn chance_within(&self, radius: f64, of: DVec2) -> f64 {
        const DIRECTIONS: u32 = 6;
        let offset = self.pose.at.0 - of;
        let moments = self.covariance + outer(offset.extend(0.0));
        let (xx, xy, yy) = (moments.x_axis.x, moments.x_axis.y, moments.y_axis.y);
        // The variances along the principal axes are `mean` plus and minus `half`.
        let (mean, half) = ((xx + yy) / 2.0, math::hypot((xx - yy) / 2.0, xy));
        let beyond = |direction: u32| {
            let angle = (f64::from(direction) + 0.5) / f64::from(DIRECTIONS) * std::f64::consts::PI;
            math::exp(-square(radius) / (2.0 * (mean + half * math::cos(angle))).max(1e-12))
        };
        let within = 1.0 - (0..DIRECTIONS).map(beyond).sum::<f64>() / f64::from(DIRECTIONS);
        // An offset is certain, so a large one leaves less chance than a deviation of that size.
        within * math::exp(-square(offset.length_squared() / square(2.0 * radius)))
    }
}
