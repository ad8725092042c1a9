//! `std.localization`

mod ball;
mod bindings;
pub mod density;
mod estimator;
mod evidence;
mod fix;
mod map;
mod memory;
mod monte_carlo;
mod odometry;
mod piecewise;
mod random;
mod recorded;
mod ring;
mod settings;

pub use estimator::{Estimate, Estimator, Frame, Method, Sighting};
pub use map::{Area, Line, Map};
pub use random::Rng;
pub use settings::Settings;

use crate::geometry::math::{Math, MathModule};
use crate::geometry::{Point, Pose, Robot};
use crate::record;
use crate::records::{field, inside, metres, number, per_second, seconds};
use ball::Tracker;
use estimator::{is_usable, usable_step};
use glam::DVec2;
use rpl_runtime::{Fault, FromValue, List, Module, Opaque, Record, Text, Value};

/// The deviations of a step in metres and in radians, for the ball tracker. A robot that stands may still be pushed.
fn odometry_noise(step: Pose<Robot>) -> (f64, f64) {
    let length = step.at.0.length();
    (
        0.008 + 0.35 * length,
        0.008 + 0.2 * step.heading.abs() + 0.4 * length,
    )
}

/// The comment by which the module's source says that its estimators are not those of `recorded`.
const MARK: &str = "# estimators: 2.";

pub(crate) fn module() -> Module {
    bindings::bound(with_tracker(Math::Libm)).when_replaying(|source| {
        let math = Math::of(source);
        if source.contains(MARK) {
            bindings::bound(with_tracker(math))
        } else {
            recorded::bound(with_tracker(math), math)
        }
    })
}

fn with_tracker(math: Math) -> Module {
    Module::new("std.localization", include_str!("localization.rpl"))
        .function("ball-tracker", |friction: f64| {
            Opaque::object(Tracker::new(friction.max(0.0)))
        })
        .math_function(math, "_track", track)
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
