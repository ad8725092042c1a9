//! What both methods share: the map, the checks on their input, and the consistency filter.

use super::fix::{Memory, Seen};
use super::monte_carlo::MonteCarlo;
use super::piecewise::Piecewise;
use crate::geometry::{Field, Point, Pose, Robot};
use crate::logic::{self, Filter, Ring};
use crate::records::size::{HeapSize, buffer_size};
use glam::DVec2;
use rpl_runtime::{Meter, Object};
use std::sync::{Arc, Mutex, PoisonError};

/// No step or sighting is longer than this many metres. It keeps their squares far from overflowing.
const FARTHEST: f64 = 1e6;

#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub pose: Pose,
    pub confidence: f64,
}

#[derive(Clone)]
enum Method {
    MonteCarlo(MonteCarlo),
    Piecewise(Piecewise),
}

struct Map {
    landmarks: Vec<(String, Point<Field>)>,
    /// It keeps nothing from one frame to the next, and is only locked for its scratch space.
    filter: Option<Mutex<Filter>>,
}

#[derive(Clone)]
pub struct Estimator {
    map: Arc<Map>,
    method: Method,
    memory: Memory,
    /// The steps and sightings that were not usable numbers.
    pub dropped: i64,
}

impl Object for Estimator {
    fn measure(&self, meter: &mut Meter) {
        meter.add(self.memory.heap_size());
        meter.add(match &self.method {
            Method::MonteCarlo(method) => method.heap_size(),
            Method::Piecewise(method) => method.heap_size(),
        });
        if meter.is_new(&self.map) {
            let names: usize = self
                .map
                .landmarks
                .iter()
                .map(|(name, _)| name.heap_size())
                .sum();
            meter.add(size_of::<Map>() + buffer_size(&self.map.landmarks) + names);
            if let Some(filter) = &self.map.filter {
                filter
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .measure(meter);
            }
        }
    }
}

/// A landmark's position in the map, with its distance and bearing.
pub type Sighting = (usize, f64, f64);

pub fn is_usable(distance: f64, angle: f64) -> bool {
    (0.0..FARTHEST).contains(&distance) && angle.abs() < FARTHEST
}

/// A step that is not usable is counted, and taken to be none.
pub fn usable_step(step: Pose<Robot>, dropped: &mut i64) -> Pose<Robot> {
    let is_usable = is_usable(step.at.0.length(), step.heading);
    *dropped += i64::from(!is_usable);
    if is_usable { step } else { Pose::default() }
}

impl Estimator {
    /// With a `seed` it is Monte Carlo, and without one piecewise linear. The landmarks are in clockwise order.
    pub fn new(
        landmarks: Vec<(String, Point<Field>)>,
        area: DVec2,
        seed: Option<u64>,
        filter: bool,
    ) -> Result<Estimator, String> {
        if !area
            .to_array()
            .iter()
            .all(|side| (1e-3..FARTHEST).contains(side))
        {
            return Err(format!(
                "an area of {} m by {} m is no place for a robot",
                area.x, area.y
            ));
        } else if let Some((name, _)) = landmarks
            .iter()
            .find(|(_, at)| !is_usable(at.0.length(), 0.0))
        {
            return Err(format!("the landmark `{name}` is at no finite place"));
        }
        let names = || landmarks.iter().map(|(name, _)| name.clone()).collect();
        // Model 4 takes at most half of the ring to be in view, so of two landmarks it would never believe both.
        let filter = (filter && landmarks.len() > 2)
            .then(|| {
                Filter::new(
                    &Ring {
                        landmarks: names(),
                        goals: Vec::new(),
                        in_view: None,
                    },
                    "model4",
                )
                .map(Mutex::new)
            })
            .transpose()?;
        let method = match seed {
            Some(seed) => Method::MonteCarlo(MonteCarlo::new(area / 2.0, seed)),
            None => Method::Piecewise(Piecewise::new(area / 2.0)),
        };
        Ok(Estimator {
            map: Arc::new(Map { landmarks, filter }),
            method,
            memory: Memory::default(),
            dropped: 0,
        })
    }

    pub fn landmark(&self, name: &str) -> Option<usize> {
        self.map
            .landmarks
            .iter()
            .position(|(known, _)| known == name)
    }

    /// Starts again from a pose, or from none.
    pub fn place(&mut self, pose: Option<Pose>) {
        let pose = pose.filter(|pose| is_usable(pose.at.0.length(), pose.heading));
        self.memory = Memory::default();
        match &mut self.method {
            Method::MonteCarlo(method) => method.place(pose),
            Method::Piecewise(method) => method.place(pose),
        }
    }

    /// Takes one frame, whose sightings go from left to right. It also gives which of them it believed.
    pub fn update(&mut self, step: Pose<Robot>, sightings: &[Sighting]) -> (Estimate, Vec<bool>) {
        let step = usable_step(step, &mut self.dropped);
        let mut believed: Vec<bool> = sightings
            .iter()
            .map(|&(_, distance, bearing)| is_usable(distance, bearing))
            .collect();
        self.dropped += believed.iter().filter(|usable| !**usable).count() as i64;
        let kept = |believed: &[bool]| {
            sightings
                .iter()
                .zip(believed)
                .filter(|(_, kept)| **kept)
                .map(|(it, _)| *it)
                .collect::<Vec<_>>()
        };
        if let Some(filter) = self.map.filter.as_ref().filter(|_| sightings.len() > 1) {
            let frame: Vec<_> = kept(&believed)
                .iter()
                .map(|&(landmark, ..)| logic::Sighting::of(landmark))
                .collect();
            let consistent = filter
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .believe(&frame, &[]);
            believed
                .iter_mut()
                .zip(sightings)
                .for_each(|(kept, (landmark, ..))| *kept &= consistent.contains(*landmark));
        }
        let seen = |(landmark, distance, bearing): Sighting| Seen {
            landmark: self.map.landmarks[landmark].1,
            at: Point::polar(distance, bearing),
        };
        let seen: Vec<Seen> = kept(&believed).into_iter().map(seen).collect();
        self.memory.update(step, &seen);
        let estimate = match &mut self.method {
            Method::MonteCarlo(method) => method.update(step, &seen, &self.memory),
            Method::Piecewise(method) => method.update(step, !seen.is_empty(), &self.memory),
        };
        (estimate, believed)
    }
}
