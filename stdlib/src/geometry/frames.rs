//! Points and poses in the plane, in metres and radians. The frame is part of the type.

use super::math;
use crate::record;
use crate::records::{metres, number, radians};
use glam::DVec2;
use rpl_runtime::{Fault, FromValue, IntoValue, Record, Value};
use std::f64::consts::{PI, TAU};
use std::marker::PhantomData;

/// The frame of the world: for soccer, from the centre spot with x towards the opponents' goal.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Field;

/// The frame of a robot: x ahead, y to the left.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Robot;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point<Frame>(pub DVec2, PhantomData<Frame>);

/// Where a robot stands, and which way it faces. A `Pose<Robot>` is a step, as odometry measures it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pose<Frame = Field> {
    pub at: Point<Frame>,
    /// Anticlockwise from the x axis.
    pub heading: f64,
}

/// The same direction, above -π and up to π.
pub fn wrap(angle: f64) -> f64 {
    if -PI < angle && angle <= PI {
        angle
    } else {
        PI - (PI - angle).rem_euclid(TAU)
    }
}

impl<Frame> Point<Frame> {
    pub const fn new(x: f64, y: f64) -> Self {
        Point::of(DVec2::new(x, y))
    }

    pub const fn of(coordinates: DVec2) -> Self {
        Point(coordinates, PhantomData)
    }

    pub fn polar(distance: f64, direction: f64) -> Self {
        Point::of(math::unit_vector(direction) * distance)
    }

    pub fn distance(&self, other: Self) -> f64 {
        self.0.distance(other.0)
    }
}

impl<Frame: Copy> Pose<Frame> {
    pub const fn new(x: f64, y: f64, heading: f64) -> Self {
        Pose {
            at: Point::new(x, y),
            heading,
        }
    }

    /// Where a point lies for a robot at this pose.
    pub fn to_local(&self, point: Point<Frame>) -> Point<Robot> {
        Point::of(math::unit_vector(-self.heading).rotate(point.0 - self.at.0))
    }

    /// Where a point lies that a robot at this pose sees.
    pub fn to_global(&self, point: Point<Robot>) -> Point<Frame> {
        Point::of(self.at.0 + math::unit_vector(self.heading).rotate(point.0))
    }

    /// The pose after a step.
    pub fn then(&self, step: Pose<Robot>) -> Self {
        Pose {
            at: self.to_global(step.at),
            heading: wrap(self.heading + step.heading),
        }
    }

    pub fn is_finite(&self) -> bool {
        self.at.0.is_finite() && self.heading.is_finite()
    }
}

/// From `geometry.Point`.
impl<Frame> FromValue for Point<Frame> {
    fn from_value(value: Value) -> Result<Self, Fault> {
        let record = Record::from_value(value)?;
        Ok(Point::new(number(&record, "x")?, number(&record, "y")?))
    }
}

impl<Frame> IntoValue for Point<Frame> {
    fn into_value(self) -> Value {
        record! {"x": metres(self.0.x), "y": metres(self.0.y)}
    }
}

/// From `geometry.Pose`, whose heading is in degrees.
impl<Frame: Copy> FromValue for Pose<Frame> {
    fn from_value(value: Value) -> Result<Self, Fault> {
        let record = Record::from_value(value)?;
        Ok(Pose::new(
            number(&record, "x")?,
            number(&record, "y")?,
            number(&record, "heading")?.to_radians(),
        ))
    }
}

impl<Frame> IntoValue for Pose<Frame> {
    fn into_value(self) -> Value {
        record! {"x": metres(self.at.0.x), "y": metres(self.at.0.y), "heading": radians(self.heading)}
    }
}
