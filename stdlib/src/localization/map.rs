//! What is fixed: the area, the landmarks and the lines on the ground.

use crate::geometry::{Field, Point, Pose, Robot, square};
use glam::DVec2;

/// A rectangle along the axes.
#[derive(Clone, Copy, Debug)]
pub struct Area {
    pub centre: DVec2,
    /// The length along x, and the width along y.
    pub size: DVec2,
}

impl Area {
    pub fn contains(&self, point: DVec2) -> bool {
        (point - self.centre).abs().cmple(self.size / 2.0).all()
    }
}

/// A line on the ground.
#[derive(Clone, Copy, Debug)]
pub enum Line {
    Straight { from: DVec2, to: DVec2 },
    Circle { centre: DVec2, radius: f64 },
}

impl Line {
    /// The way from a point to the nearest point of the line.
    #[inline]
    pub(super) fn offset(&self, point: DVec2) -> DVec2 {
        match *self {
            Line::Straight { from, to } => {
                let along = (point - from).dot(to - from) / from.distance_squared(to).max(1e-12);
                from + (to - from) * along.clamp(0.0, 1.0) - point
            }
            Line::Circle { centre, radius } => {
                centre + (point - centre).normalize_or(DVec2::X) * radius - point
            }
        }
    }

    pub(super) fn is_finite(&self) -> bool {
        self.offset(DVec2::ZERO).is_finite()
    }

    pub(super) fn shifted(self, by: DVec2) -> Line {
        match self {
            Line::Straight { from, to } => Line::Straight {
                from: from + by,
                to: to + by,
            },
            Line::Circle { centre, radius } => Line::Circle {
                centre: centre + by,
                radius,
            },
        }
    }
}

#[derive(Clone, Debug)]
pub struct Map {
    pub landmarks: Vec<(String, Point<Field>)>,
    pub area: Area,
    pub lines: Vec<Line>,
}

/// A landmark as the robot has seen it.
#[derive(Clone, Copy, Debug)]
pub struct Seen {
    /// Its index in the map, and its place.
    pub index: usize,
    pub landmark: DVec2,
    pub at: Point<Robot>,
    /// Along the line of sight and across it, in square metres.
    pub variances: (f64, f64),
    /// The share of an independent sighting that it is worth, up to 1.
    pub weight: f64,
}

/// A point on some line, as the robot has seen it. The other fields are those of [`Seen`].
#[derive(Clone, Copy, Debug)]
pub struct LinePoint {
    pub at: Point<Robot>,
    pub variances: (f64, f64),
    pub weight: f64,
}

impl LinePoint {
    /// Its variance in a direction on the field, which has length 1.
    pub(super) fn variance(&self, pose: Pose, direction: DVec2) -> f64 {
        let sight = (pose.to_global(self.at).0 - pose.at.0).normalize_or(DVec2::X);
        let along = square(sight.dot(direction));
        self.variances.0 * along + self.variances.1 * (1.0 - along)
    }
}
