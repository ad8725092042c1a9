//! `std.logic` for plans. Theories, conclusions and filters pass through them as opaque values.

use super::syntax::suggest;
use super::{Filter, Frame, Literal, Ring, Sighting, Theory, library};
use crate::records::inside;
use rpl_runtime::{Fault, List, Meter, Module, Object, Opaque, Text, Value};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A plan prints this type's name for its values, and likewise `LandmarkRing`.
pub(super) struct Conclusions(pub Frame);

impl Object for Conclusions {
    fn measure(&self, meter: &mut Meter) {
        self.0.measure(meter);
    }
}

/// The lock guards only scratch space: no frame's answer depends on an earlier one.
struct LandmarkRing(Mutex<Filter>);

impl Object for LandmarkRing {
    fn measure(&self, meter: &mut Meter) {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .measure(meter);
    }
}

pub fn module() -> Module {
    Module::new("std.logic", include_str!("logic.rpl"))
        .with_files(|module, _| super::checks::bind(module))
        .function("compile", |text: Text, name: Text| {
            Theory::compile(&name, &text)
                .map(Opaque::object)
                .map_err(Fault::from)
        })
        .function("library", |name: Text| {
            library(&name).map(Opaque::object).map_err(Fault::error)
        })
        .function("conclude", conclude)
        .function("proof-value", |conclusions: Value, literal: Text| {
            query(&conclusions, &literal).map(|(frame, literal)| i64::from(frame.value(literal)))
        })
        .function("explain", |conclusions: Value, name: Text| {
            query(&conclusions, &name).map(|(frame, literal)| frame.explain(&name, literal))
        })
        .function("ring", ring)
        .function("consistent", consistent)
        .function(
            "explain-sightings",
            |ring: Value, now: List, before: List| {
                let mut filter = filter(&ring)?;
                let (now, before) = (sightings(&filter, &now)?, sightings(&filter, &before)?);
                Ok::<_, Fault>(filter.explain(&now, &before))
            },
        )
}

fn conclude(theory: Value, inputs: Value, algorithm: Text) -> Result<Opaque, Fault> {
    let theory: &Theory = inside(&theory, "a theory from `load`, `compile` or `library`")?;
    let mut frame = Frame::new(theory, algorithm.parse().map_err(Fault::error)?);
    let mut set = |name: &str, truth| theory.input(name).map(|input| frame.set(input, truth));
    let given = match &inputs {
        Value::Record(fields) => fields.iter().try_for_each(|(name, value)| match value {
            Value::Bool(truth) => set(name, *truth),
            other => Err(format!(
                "the input `{}` must be a Bool, but it is `{other}`",
                &**name
            )),
        }),
        Value::List(names) => names.iter().try_for_each(|name| match name {
            Value::Text(name) | Value::Symbol(name) => set(name, true),
            other => Err(format!(
                "an input is named by a symbol or a text, but this is `{other}`"
            )),
        }),
        other => Err(format!(
            "the inputs must be a record of Bools or a list of names, but this is `{other}`"
        )),
    };
    given.map_err(Fault::error)?;
    frame.evaluate()?;
    Ok(Opaque::object(Conclusions(frame)))
}

fn query<'a>(conclusions: &'a Value, literal: &str) -> Result<(&'a Frame, Literal), Fault> {
    let Conclusions(frame) = inside(conclusions, "the conclusions that `conclude` gives")?;
    Ok((frame, frame.theory.literal(literal).map_err(Fault::error)?))
}

fn ring(
    landmarks: Vec<String>,
    model: Text,
    in_view: Option<usize>,
    goals: Vec<String>,
) -> Result<Opaque, Fault> {
    let filter = Filter::new(
        &Ring {
            landmarks,
            goals,
            in_view,
        },
        &model,
    )
    .map_err(Fault::error)?;
    Ok(Opaque::object(LandmarkRing(Mutex::new(filter))))
}

fn filter(ring: &Value) -> Result<MutexGuard<'_, Filter>, Fault> {
    let LandmarkRing(filter) = inside(ring, "the filter that `ring` gives")?;
    Ok(filter.lock().unwrap_or_else(PoisonError::into_inner))
}

fn consistent(ring: Value, frame: List, previous: List) -> Result<List, Fault> {
    let mut filter = filter(&ring)?;
    let (now, before) = (sightings(&filter, &frame)?, sightings(&filter, &previous)?);
    let believed = filter.believe(&now, &before);
    if now
        .iter()
        .all(|sighting| believed.contains(sighting.landmark))
    {
        return Ok(frame);
    }
    let kept = frame
        .iter()
        .zip(&now)
        .filter(|(_, sighting)| believed.contains(sighting.landmark));
    Ok(kept.map(|(value, _)| value.clone()).collect())
}

fn sightings(filter: &Filter, frame: &List) -> Result<Vec<Sighting>, Fault> {
    frame
        .iter()
        .map(|value| sighting(filter, value).map_err(Fault::error))
        .collect()
}

fn sighting(filter: &Filter, value: &Value) -> Result<Sighting, String> {
    let (name, size) = match value {
        Value::Record(fields) => (fields.get("kind"), fields.get("size")),
        other => (Some(other), None),
    };
    let Some(Value::Symbol(name)) = name else {
        return Err(format!(
            "a sighting is a symbol, or a record with one as `kind`, but this is `{value}`"
        ));
    };
    let (name, known): (&str, _) = (name, filter.landmarks());
    let landmark = known
        .iter()
        .position(|known| known == name)
        .ok_or_else(|| {
            let hint = suggest(
                name,
                known.iter().map(String::as_str),
                "pass the filter only sightings of landmarks",
            );
            format!("`{name}` is not in the ring; {hint}")
        })?;
    Ok(Sighting {
        landmark,
        size: size
            .and_then(Value::as_quantity)
            .map_or(f64::NAN, |(size, _)| size),
    })
}
