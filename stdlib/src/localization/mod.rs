//! `std.localization`

mod ball;
pub mod density;
mod estimator;
mod fix;
mod monte_carlo;
mod piecewise;
mod random;

pub use estimator::{Estimate, Estimator, Sighting};
pub use random::Rng;

use crate::geometry::math::{Math, MathModule};
use crate::geometry::{Point, Pose, Robot};
use crate::record;
use crate::records::{field, inside, metres, number, per_second, seconds};
use ball::Tracker;
use estimator::{is_usable, usable_step};
use glam::DVec2;
use rpl_runtime::{Fault, FromValue, List, Module, Opaque, Record, Text, Value};

/// The deviations of a step in metres and in radians. A robot that stands may still be pushed.
fn odometry_noise(step: Pose<Robot>) -> (f64, f64) {
    let length = step.at.0.length();
    (
        0.008 + 0.35 * length,
        0.008 + 0.2 * step.heading.abs() + 0.4 * length,
    )
}

pub(crate) fn module() -> Module {
    module_using(Math::Libm).when_replaying(|source| module_using(Math::of(source)))
}

fn module_using(math: Math) -> Module {
    Module::new("std.localization", include_str!("localization.rpl"))
        .math_function(
            math,
            "monte-carlo",
            |landmarks: List, area: Record, seed: i64, filter: bool| {
                estimator(&landmarks, &area, Some(seed as u64), filter)
            },
        )
        .function(
            "piecewise-linear",
            |landmarks: List, area: Record, filter: bool| {
                estimator(&landmarks, &area, None, filter)
            },
        )
        .math_function(math, "place", |estimator: Value, pose: Option<Pose>| {
            let mut estimator = inside::<Estimator>(&estimator, "an estimator")?.clone();
            estimator.place(pose);
            Ok(Opaque::object(estimator))
        })
        .math_function(math, "_update", update)
        .function("ball-tracker", |friction: f64| {
            Opaque::object(Tracker::new(friction.max(0.0)))
        })
        .math_function(math, "_track", track)
}

fn estimator(
    landmarks: &List,
    area: &Record,
    seed: Option<u64>,
    filter: bool,
) -> Result<Opaque, Fault> {
    let landmark = |value: &Value| {
        Ok((
            field(&Record::from_value(value.clone())?, "name")?,
            Point::from_value(value.clone())?,
        ))
    };
    let landmarks = landmarks
        .iter()
        .map(landmark)
        .collect::<Result<_, Fault>>()?;
    let area = DVec2::new(number(area, "length")?, number(area, "width")?);
    Estimator::new(landmarks, area, seed, filter)
        .map(Opaque::object)
        .map_err(Fault::error)
}

/// The kind, the distance and the bearing of a `geometry.Sighting`.
fn read(sighting: &Value) -> Result<(Text, f64, f64), Fault> {
    let sighting = Record::from_value(sighting.clone())?;
    Ok((
        field(&sighting, "kind")?,
        number(&sighting, "distance")?,
        number(&sighting, "bearing")?.to_radians(),
    ))
}

fn update(estimator: Value, step: Pose<Robot>, sightings: List) -> Result<Value, Fault> {
    let mut estimator = inside::<Estimator>(&estimator, "an estimator")?.clone();
    let (mut frame, mut values) = (Vec::new(), Vec::new());
    for value in sightings.iter() {
        let (kind, distance, bearing) = read(value)?;
        if let Some(landmark) = estimator.landmark(&kind) {
            frame.push((landmark, distance, bearing));
            values.push((value, is_usable(distance, bearing)));
        }
    }
    let (Estimate { pose, confidence }, believed) = estimator.update(step, &frame);
    let those = |wanted: bool| -> List {
        values
            .iter()
            .zip(&believed)
            .filter(|((_, usable), kept)| *usable && **kept == wanted)
            .map(|((it, _), _)| (*it).clone())
            .collect()
    };
    let dropped = estimator.dropped;
    Ok(record! {
        "estimator": Opaque::object(estimator), "pose": pose, "confidence": confidence,
        "accepted": those(true), "rejected": those(false), "dropped": dropped,
    })
}

fn track(tracker: Value, step: Pose<Robot>, sightings: List, now: f64) -> Result<Value, Fault> {
    let mut tracker = inside::<Tracker>(&tracker, "a ball tracker")?.clone();
    if !now.is_finite() {
        return Err(Fault::error(format!(
            "the time must be finite, but it is {now} s"
        )));
    }
    let mut balls = Vec::new();
    for sighting in sightings.iter() {
        match read(sighting)? {
            (kind, ..) if &*kind != "ball" => {}
            (_, distance, bearing) if is_usable(distance, bearing) => {
                balls.push(Point::polar(distance, bearing))
            }
            _ => tracker.dropped += 1,
        }
    }
    let step = usable_step(step, &mut tracker.dropped);
    tracker.update(step, &balls, now);
    let (track, dropped) = (tracker.track, tracker.dropped);
    let [x, y] = track
        .map_or(DVec2::ZERO, |track| track.velocity)
        .to_array()
        .map(|speed| per_second(metres(speed)));
    Ok(record! {
        "tracker": Opaque::object(tracker), "at": track.map(|track| track.at), "velocity": record! {"x": x, "y": y},
        "age": seconds(track.map_or(f64::INFINITY, |track| now - track.seen)), "dropped": dropped,
    })
}
