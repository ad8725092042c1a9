//! The estimators of the first release. Only the replay of a recording from that release uses them, and it needs their
//! very results. So nothing here may change.

mod estimator;
mod fix;
mod monte_carlo;
mod piecewise;

use super::{Rng, density, odometry_noise, read};
use crate::geometry::math::{Math, MathModule};
use crate::geometry::{Point, Pose, Robot};
use crate::record;
use crate::records::{field, inside, number};
use estimator::{Estimate, Estimator, is_usable};
use glam::DVec2;
use rpl_runtime::{Fault, FromValue, List, Module, Opaque, Record, Value};

pub fn bound(module: Module, math: Math) -> Module {
    module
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
