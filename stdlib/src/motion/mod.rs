//! `std.motion`, which is behaviour, and `std.gait` below it, which turns a walk into joint angles.

pub mod gait;
pub mod kinematics;
mod skills;
mod steering;
mod viewpoint;

use crate::geometry::math::{Math, MathModule};
use crate::geometry::{Point, Robot};
use crate::record;
use crate::records::{field, metres, number, per_second, radians, seconds};
use gait::Ellipse;
use glam::DVec3;
use kinematics::{Head, Joints, Leg};
use rpl_runtime::{Fault, FromValue, IntoValue, Module, Record, Text, Value};

pub(crate) fn modules() -> [Module; 2] {
    [
        motion_module(Math::Libm).when_replaying(|source| motion_module(Math::of(source))),
        gait_module(Math::Libm).when_replaying(|source| gait_module(Math::of(source))),
    ]
}

fn motion_module(math: Math) -> Module {
    let clear_direction = |target: Point<Robot>, obstacles: Vec<Point<Robot>>, clearance: f64| {
        radians(steering::clear_direction(target, &obstacles, clearance))
    };
    Module::new("std.motion", include_str!("motion.rpl")).math_function(
        math,
        "clear-direction",
        clear_direction,
    )
}

fn gait_module(math: Math) -> Module {
    Module::new("std.gait", include_str!("gait.rpl"))
        .math_function(math, "foot-of", |leg: Leg, joints: Joints| {
            place(leg.foot(joints))
        })
        .math_function(math, "joints-for", |leg: Leg, foot: Record| {
            leg.reach(vector(&foot)?)
                .map_err(|reason| Fault::failure("unreachable", reason))
        })
        .math_function(math, "camera-of", |head: Head, pan: f64, tilt: f64| {
            place(head.camera(pan, tilt))
        })
        .math_function(math, "view-of", view_of)
        .math_function(math, "aim-at", |head: Head, point: Record| {
            let (pan, tilt) = head.aim(vector(&point)?);
            Ok(record! {"pan": radians(pan), "tilt": radians(tilt)})
        })
        .math_function(math, "on-ellipse", |ellipse: Ellipse, phase: f64| {
            place(ellipse.foot(phase))
        })
        .math_function(math, "blend", blend)
        .math_function(math, "velocity-of", |gait: Record| {
            let velocity = gait::velocity(
                &field::<Vec<Ellipse>>(&gait, "feet")?,
                number(&gait, "period")?,
            );
            let [forward, left, turn] =
                [metres(velocity.x), metres(velocity.y), radians(velocity.z)].map(per_second);
            Ok(record! {"forward": forward, "left": left, "turn": turn})
        })
        .function("skill", |text: Text, name: Text| {
            let frames = skills::parse(&text)
                .map_err(|reason| Fault::error(format!("the skill `{name}`: {reason}")))?;
            let frame =
                |(time, angles): (f64, Vec<f64>)| record! {"time": seconds(time), "joints": angles};
            Ok(frames.into_iter().map(frame).collect::<Vec<_>>())
        })
}

fn view_of(
    head: Head,
    pan: f64,
    tilt: f64,
    feet: Vec<Record>,
    neck: Record,
) -> Result<Value, Fault> {
    let feet = feet.iter().map(vector).collect::<Result<Vec<_>, _>>()?;
    let neck = viewpoint::Neck {
        tilt: number(&neck, "tilt")?.to_radians(),
        length: number(&neck, "length")?,
    };
    let view = viewpoint::viewpoint(head, neck, pan, tilt, &feet).map_err(Fault::error)?;
    Ok(record! {
        "height": metres(view.at.z), "pan": radians(view.pan), "tilt": radians(view.tilt), "roll": radians(view.roll),
        "x": metres(view.at.x), "y": metres(view.at.y),
    })
}

fn blend(gaits: Vec<Record>, weights: Vec<f64>) -> Result<Value, Fault> {
    let feet = gaits
        .iter()
        .map(|gait| field::<Vec<Ellipse>>(gait, "feet"))
        .collect::<Result<Vec<_>, _>>()?;
    let (Some(first), true) = (gaits.first(), gaits.len() == weights.len()) else {
        return Err(Fault::error(
            "`blend` needs some gaits, and one weight for each",
        ));
    };
    if feet.iter().any(|others| others.len() != feet[0].len()) {
        return Err(Fault::error(
            "`blend` needs gaits with the same number of feet",
        ));
    }
    // A gait with a shorter period needs longer steps for the same speed in the first one's.
    let period = number(first, "period")?;
    let scaled = gaits
        .iter()
        .zip(&weights)
        .map(|(gait, weight)| Ok(weight * period / number(gait, "period")?));
    let weights = scaled.collect::<Result<Vec<f64>, Fault>>()?;
    let foot = |foot: usize| {
        Ellipse::blend(
            &feet
                .iter()
                .map(|gait| gait[foot])
                .zip(weights.clone())
                .collect::<Vec<_>>(),
        )
    };
    Ok(
        record! {"period": seconds(period), "feet": (0..feet[0].len()).filter_map(foot).collect::<Vec<_>>()},
    )
}

fn vector(record: &Record) -> Result<DVec3, Fault> {
    Ok(DVec3::new(
        number(record, "x")?,
        number(record, "y")?,
        number(record, "z")?,
    ))
}

fn angles(record: &Record, names: [&str; 3]) -> Result<[f64; 3], Fault> {
    let [a, b, c] = names.map(|name| number(record, name).map(f64::to_radians));
    Ok([a?, b?, c?])
}

fn place(point: DVec3) -> Value {
    record! {"x": metres(point.x), "y": metres(point.y), "z": metres(point.z)}
}

impl FromValue for Leg {
    fn from_value(value: Value) -> Result<Leg, Fault> {
        let leg = Record::from_value(value)?;
        Ok(Leg {
            hip: vector(&field(&leg, "hip")?)?,
            upper: number(&leg, "upper")?,
            lower: number(&leg, "lower")?,
        })
    }
}

impl FromValue for Head {
    fn from_value(value: Value) -> Result<Head, Fault> {
        let head = Record::from_value(value)?;
        Ok(Head {
            neck: vector(&field(&head, "neck")?)?,
            length: number(&head, "length")?,
        })
    }
}

impl FromValue for Joints {
    fn from_value(value: Value) -> Result<Joints, Fault> {
        let [swing, spread, knee] =
            angles(&Record::from_value(value)?, ["swing", "spread", "knee"])?;
        Ok(Joints {
            swing,
            spread,
            knee,
        })
    }
}

impl IntoValue for Joints {
    fn into_value(self) -> Value {
        record! {"swing": radians(self.swing), "spread": radians(self.spread), "knee": radians(self.knee)}
    }
}

impl FromValue for Ellipse {
    fn from_value(value: Value) -> Result<Ellipse, Fault> {
        let it = Record::from_value(value)?;
        Ok(Ellipse {
            centre: vector(&field(&it, "centre")?)?,
            stride: number(&it, "stride")?,
            lift: number(&it, "lift")?,
            angles: angles(&it, ["yaw", "pitch", "roll"])?.into(),
            phase: number(&it, "phase")?,
        })
    }
}

impl IntoValue for Ellipse {
    fn into_value(self) -> Value {
        let [yaw, pitch, roll] = self.angles.to_array().map(radians);
        record! {
            "centre": place(self.centre), "stride": metres(self.stride), "lift": metres(self.lift),
            "yaw": yaw, "pitch": pitch, "roll": roll, "phase": self.phase,
        }
    }
}
