//! The estimators' values on their way to and from a plan.

use super::estimator::{Estimate, Estimator, FARTHEST, Frame, Method, is_usable};
use super::map::{Area, Line, Map};
use super::settings::{PARTICLES, Settings};
use super::{odometry, read};
use crate::geometry::{Field, Point, Pose, Robot};
use crate::record;
use crate::records::{field, inside, metres, number};
use glam::DVec2;
use rpl_runtime::{Dimension, Fault, FromValue, List, Module, Opaque, Record, Value};

pub fn bound(module: Module) -> Module {
    module
        .function(
            "monte-carlo",
            |landmarks: List,
             area: Area,
             seed: i64,
             filter: bool,
             settings: Settings,
             lines: Vec<Record>,
             circles: Vec<Record>| {
                let (map, seed) = (map(&landmarks, area, &lines, &circles)?, seed as u64);
                estimator(map, Method::MonteCarlo { seed }, filter, settings)
            },
        )
        .function(
            "piecewise-linear",
            |landmarks: List,
             area: Area,
             filter: bool,
             settings: Settings,
             lines: Vec<Record>,
             circles: Vec<Record>| {
                estimator(
                    map(&landmarks, area, &lines, &circles)?,
                    Method::Piecewise,
                    filter,
                    settings,
                )
            },
        )
        .function("place", |estimator: Value, pose: Option<Pose>| {
            let mut estimator = inside::<Estimator>(&estimator, "an estimator")?.clone();
            estimator.place(pose);
            Ok(Opaque::object(estimator))
        })
        .function("_update", update)
        .function("calibrate", calibrate)
}

fn estimator(map: Map, method: Method, filter: bool, settings: Settings) -> Result<Opaque, Fault> {
    let estimator = Estimator::new(map, method, filter, settings);
    estimator.map(Opaque::object).map_err(Fault::error)
}

fn map(landmarks: &List, area: Area, lines: &[Record], circles: &[Record]) -> Result<Map, Fault> {
    let landmark = |value: &Value| {
        let name = field(&Record::from_value(value.clone())?, "name")?;
        Ok((name, Point::from_value(value.clone())?))
    };
    let straight = lines.iter().map(|line| {
        let end = |name| field::<Point<Field>>(line, name).map(|point| point.0);
        Ok(Line::Straight {
            from: end("from")?,
            to: end("to")?,
        })
    });
    let round = circles.iter().map(|circle| {
        Ok(Line::Circle {
            centre: DVec2::new(number(circle, "x")?, number(circle, "y")?),
            radius: positive(circle, "radius")?,
        })
    });
    Ok(Map {
        landmarks: landmarks
            .iter()
            .map(landmark)
            .collect::<Result<_, Fault>>()?,
        area,
        lines: straight.chain(round).collect::<Result<_, Fault>>()?,
    })
}

fn update(
    estimator: Value,
    step: Pose<Robot>,
    sightings: List,
    elapsed: f64,
) -> Result<Value, Fault> {
    let mut estimator = inside::<Estimator>(&estimator, "an estimator")?.clone();
    let (mut seen, mut values, mut line_points) = (Vec::new(), Vec::new(), Vec::new());
    for value in sightings.iter() {
        let (kind, distance, bearing) = read(value)?;
        if let Some(landmark) = estimator.landmark(&kind) {
            seen.push((landmark, distance, bearing));
            values.push((value, is_usable(distance, bearing)));
        } else if &*kind == "line" && estimator.has_lines() {
            line_points.push((distance, bearing));
        }
    }
    let (
        Estimate {
            pose,
            confidence,
            spread,
        },
        believed,
    ) = estimator.update(Frame {
        step,
        elapsed,
        sightings: &seen,
        line_points: &line_points,
    });
    let those = |wanted: bool| -> List {
        let judged = values.iter().zip(&believed);
        let picked = judged.filter(|((_, is_usable), kept)| *is_usable && **kept == wanted);
        picked.map(|((value, _), _)| (*value).clone()).collect()
    };
    let dropped = estimator.dropped;
    Ok(record! {
        "estimator": Opaque::object(estimator), "pose": pose, "confidence": confidence, "spread": metres(spread),
        "accepted": those(true), "rejected": those(false), "dropped": dropped,
    })
}

fn calibrate(log: Vec<Record>) -> Result<Value, Fault> {
    let entry = |entry: &Record| Ok((field(entry, "odometry")?, field(entry, "pose")?));
    let log = log.iter().map(entry).collect::<Result<Vec<_>, Fault>>()?;
    let found = odometry::calibrate(&log).map_err(Fault::error)?;
    let per_metre = Dimension::ANGLE.per(Dimension::LENGTH);
    Ok(record! {
        "forward": found.forward, "left": found.left, "turn": found.turn, "sideslip": found.sideslip,
        "veer": per_metre.map_or(Value::Nil, |unit| Value::Float(found.veer.to_degrees(), unit)),
    })
}

fn checked(
    record: &Record,
    name: &str,
    wanted: &str,
    holds: fn(f64) -> bool,
) -> Result<f64, Fault> {
    match number(record, name)? {
        number if holds(number) => Ok(number),
        number => Err(Fault::error(format!(
            "`{name}` must be {wanted}, but it is {number}"
        ))),
    }
}

fn positive(record: &Record, name: &str) -> Result<f64, Fault> {
    checked(record, name, "above 0", |number| number > 0.0)
}

impl FromValue for Area {
    fn from_value(value: Value) -> Result<Area, Fault> {
        let area = Record::from_value(value)?;
        // The declared type cannot have optional fields, so their unit is checked here.
        let coordinate = |name| match area.get(name) {
            None => Ok(0.0),
            Some(Value::Float(number, unit)) if *unit == Dimension::LENGTH => Ok(*number),
            Some(other) => Err(Fault::error(format!(
                "the `{name}` of the area's centre must be a length, but it is {}",
                other.describe()
            ))),
        };
        Ok(Area {
            centre: DVec2::new(coordinate("x")?, coordinate("y")?),
            size: DVec2::new(number(&area, "length")?, number(&area, "width")?),
        })
    }
}

const SETTINGS: [&str; 11] = [
    "distance-noise",
    "bearing-noise",
    "slip-per-metre",
    "drift-per-metre",
    "drift-per-turn",
    "slip-per-second",
    "drift-per-second",
    "particles",
    "memory",
    "blind-half-life",
    "tolerance",
];

impl FromValue for Settings {
    fn from_value(value: Value) -> Result<Settings, Fault> {
        let settings = Record::from_value(value)?;
        // `merge` would let a misspelt name pass.
        if let Some((name, _)) = settings
            .iter()
            .find(|(name, _)| !SETTINGS.contains(&&***name))
        {
            let known = SETTINGS.join("`, `");
            return Err(Fault::error(format!(
                "there is no setting `{name}`; choose from `{known}`"
            )));
        }
        let noise = |name| {
            checked(&settings, name, "finite and not below 0", |it| {
                (0.0..FARTHEST).contains(&it)
            })
        };
        let particles: i64 = field(&settings, "particles")?;
        let count = usize::try_from(particles)
            .ok()
            .filter(|count| PARTICLES.contains(count));
        let (least, most) = PARTICLES.into_inner();
        Ok(Settings {
            distance_noise: noise("distance-noise")?,
            bearing_noise: noise("bearing-noise")?.to_radians(),
            slip_per_metre: noise("slip-per-metre")?,
            drift_per_metre: noise("drift-per-metre")?.to_radians(),
            drift_per_turn: noise("drift-per-turn")?.to_radians(),
            slip_per_second: noise("slip-per-second")?,
            drift_per_second: noise("drift-per-second")?.to_radians(),
            particles: count.ok_or_else(|| {
                Fault::error(format!(
                    "`particles` must be from {least} to {most}, but it is {particles}"
                ))
            })?,
            memory: positive(&settings, "memory")?,
            blind_half_life: positive(&settings, "blind-half-life")?,
            tolerance: checked(&settings, "tolerance", "finite and above 0", |it| {
                it > 0.0 && it < FARTHEST
            })?,
        })
    }
}
