//! `std.team`. The radio and the search of a strategy map are Rust; the rest is short enough for RPL.

pub mod message;
mod radio;

use crate::geometry::math::{self, Math, MathModule};
use crate::geometry::square;
use crate::geometry::{Field, Point};
use crate::record;
use crate::records::{field, inside, number, seconds};
use message::Fact;
use radio::Radio;
use rpl_runtime::{Fault, FromValue, Module, Opaque, Record, Text, Value};

/// How many times `best-place` looks at a grid of this many points a side, each time closer round the best.
const SEARCH: (u32, i32) = (3, 9);

/// The exponent of the pull to a home region (Vaezi Joze, Habibi and Asadi, equation 19).
const PULL: f64 = 1.3;

pub(crate) fn module() -> Module {
    module_using(Math::Libm).when_replaying(|source| module_using(Math::of(source)))
}

fn module_using(math: Math) -> Module {
    Module::new("std.team", include_str!("team.rpl"))
        .function("radio", |player: u8, rate: f64| Opaque::object(Radio::new(player, rate)))
        .function("compose", compose)
        .function("receive", |radio: Value, message: Text, now: f64| {
            let mut radio = opened(&radio)?.clone();
            radio.receive(&message, now);
            Ok(Opaque::object(radio))
        })
        .function("heard", |radio: Value, topic: Text, now: f64, oldest: f64| {
            let recent = opened(&radio)?.heard(&topic, now).filter(|(.., age)| *age <= oldest);
            let report = |(player, fact, age): (u8, &Fact, f64)| {
                record! {"player": player, "value": fact.value.clone(), "age": seconds(age), "reliability": fact.reliability}
            };
            Ok(recent.map(report).collect::<Vec<_>>())
        })
        .function("counts", |radio: Value| {
            let counts = opened(&radio)?.counts;
            Ok(record! {"sent": counts.sent, "received": counts.received, "lost": counts.lost, "dropped": counts.dropped})
        })
        .math_function(math, "value-at", |map: Vec<Hill>, point: Point<Field>| value_at(&map, point))
        .math_function(math, "pull", |distance: f64, strength: f64| pull(distance, strength))
        .math_function(math, "best-place", best_place)
}

fn opened(radio: &Value) -> Result<&Radio, Fault> {
    inside(radio, "what `team.radio` gives")
}

fn compose(radio: Value, facts: Vec<Record>, now: f64) -> Result<Value, Fault> {
    let weighed = |fact: &Record| {
        let (topic, value) = (field(fact, "topic")?, field(fact, "value")?);
        let plain = Fact {
            topic,
            value,
            age: number(fact, "age")?,
            reliability: number(fact, "reliability")?,
        };
        Ok((plain, number(fact, "importance")?))
    };
    let mut radio = opened(&radio)?.clone();
    let message = radio
        .compose(
            &facts
                .iter()
                .map(weighed)
                .collect::<Result<Vec<_>, Fault>>()?,
            now,
        )
        .map_err(Fault::error)?;
    Ok(record! {"radio": Opaque::object(radio), "message": message})
}

struct Hill {
    top: Point<Field>,
    spread: f64,
    height: f64,
}

impl FromValue for Hill {
    fn from_value(value: Value) -> Result<Hill, Fault> {
        let hill = Record::from_value(value.clone())?;
        Ok(Hill {
            top: Point::from_value(value)?,
            spread: number(&hill, "spread")?,
            height: number(&hill, "height")?,
        })
    }
}

fn value_at(map: &[Hill], point: Point<Field>) -> f64 {
    let share = |hill: &Hill| {
        hill.height * math::exp(-0.5 * hill.top.0.distance_squared(point.0) / square(hill.spread))
    };
    map.iter()
        .map(share)
        .filter(|share| share.is_finite())
        .sum()
}

fn pull(distance: f64, strength: f64) -> f64 {
    strength * math::pow(distance.max(0.0), PULL)
}

fn best_place(map: Vec<Hill>, home: Point<Field>, strength: f64, mut range: f64) -> Point<Field> {
    let worth = |place: Point<Field>| value_at(&map, place) - pull(place.distance(home), strength);
    let (mut best, half, farthest) = ((home, worth(home)), SEARCH.1 / 2, range);
    for _ in 0..SEARCH.0 {
        let (middle, step) = (best.0.0, range / f64::from(half));
        let grid = (-half..=half)
            .flat_map(|x| (-half..=half).map(move |y| glam::DVec2::new(x.into(), y.into())));
        let places = grid
            .map(|offset| Point::of(middle + offset * step))
            .filter(|place| place.distance(home) <= farthest);
        best = places
            .map(|place| (place, worth(place)))
            .fold(best, |best, next| if next.1 > best.1 { next } else { best });
        range = step;
    }
    best.0
}
