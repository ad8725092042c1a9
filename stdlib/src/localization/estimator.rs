//! What both methods share: the map, the checks on their input, the consistency filter, and the confidence.
//!
//! Inside, places are taken from the middle of the landmarks, so that a map may lie far from its origin.

use super::evidence::Evidence;
use super::map::{LinePoint, Map, Seen};
use super::monte_carlo::MonteCarlo;
use super::piecewise::Piecewise;
use super::ring::Consistency;
use super::settings::Settings;
use crate::geometry::{Point, Pose, Robot};
use crate::records::size::{HeapSize, buffer_size};
use glam::DVec2;
use rpl_runtime::{Meter, Object};
use std::sync::Arc;

/// No step or sighting is longer than this many metres. It keeps their squares far from overflowing.
pub const FARTHEST: f64 = 1e6;

/// No place is further from the origin than this many metres. Any map of the Earth fits.
const FARTHEST_PLACE: f64 = 1e8;

/// Even a sighting that follows another at once is worth this share of it.
const LEAST_NOVELTY: f64 = 0.01;

#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub pose: Pose,
    pub confidence: f64,
    /// The root of the mean squared distance of the robot from `pose`, in metres.
    pub spread: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    MonteCarlo { seed: u64 },
    Piecewise,
}

#[derive(Clone)]
enum Belief {
    MonteCarlo(MonteCarlo),
    Piecewise(Piecewise),
}

struct Shared {
    /// The middle of the landmarks, which is the origin of `map`.
    origin: DVec2,
    map: Map,
    settings: Settings,
    consistency: Option<Consistency>,
}

#[derive(Clone)]
pub struct Estimator {
    shared: Arc<Shared>,
    belief: Belief,
    evidence: Evidence,
    /// How much the view has changed since the start, and what that was when each landmark, and then any line, was last seen.
    novelty: f64,
    last_seen: Vec<f64>,
    /// The steps and sightings that were not usable numbers.
    pub dropped: i64,
}

impl Object for Estimator {
    fn measure(&self, meter: &mut Meter) {
        meter.add(self.evidence.heap_size() + buffer_size(&self.last_seen));
        meter.add(match &self.belief {
            Belief::MonteCarlo(method) => method.heap_size(),
            Belief::Piecewise(method) => method.heap_size(),
        });
        if meter.is_new(&self.shared) {
            let Map {
                landmarks, lines, ..
            } = &self.shared.map;
            let names: usize = landmarks.iter().map(|(name, _)| name.heap_size()).sum();
            meter.add(size_of::<Shared>() + buffer_size(landmarks) + buffer_size(lines) + names);
            if let Some(consistency) = &self.shared.consistency {
                consistency.measure(meter);
            }
        }
    }
}

/// A landmark's index in the map, with its distance and bearing.
pub type Sighting = (usize, f64, f64);

/// What the robot has sensed since the last frame.
#[derive(Clone, Copy)]
pub struct Frame<'a> {
    pub step: Pose<Robot>,
    /// In seconds.
    pub elapsed: f64,
    pub sightings: &'a [Sighting],
    /// The distance and bearing of points on lines.
    pub line_points: &'a [(f64, f64)],
}

pub fn is_usable(distance: f64, angle: f64) -> bool {
    (0.0..FARTHEST).contains(&distance) && angle.abs() < FARTHEST
}

/// A step that is not usable is counted, and taken to be none.
pub fn usable_step(step: Pose<Robot>, dropped: &mut i64) -> Pose<Robot> {
    let is_usable = is_usable(step.at.0.length(), step.heading);
    *dropped += i64::from(!is_usable);
    if is_usable { step } else { Pose::default() }
}

fn is_place(point: DVec2) -> bool {
    point.length() < FARTHEST_PLACE
}

fn check(
    Map {
        landmarks,
        area,
        lines,
    }: &Map,
) -> Result<(), String> {
    if !area
        .size
        .to_array()
        .iter()
        .all(|side| (1e-3..FARTHEST).contains(side))
    {
        let DVec2 { x, y } = area.size;
        Err(format!("an area of {x} m by {y} m is no place for a robot"))
    } else if !is_place(area.centre) {
        Err("the area's centre is at no finite place".to_owned())
    } else if let Some((name, _)) = landmarks.iter().find(|(_, at)| !is_place(at.0)) {
        Err(format!("the landmark `{name}` is at no finite place"))
    } else if !lines.iter().all(|line| line.is_finite()) {
        Err("a line is at no finite place".to_owned())
    } else {
        Ok(())
    }
}

impl Estimator {
    /// With `filter`, sightings pass through Model 4 first, if the landmarks ring the area.
    pub fn new(
        mut map: Map,
        method: Method,
        filter: bool,
        settings: Settings,
    ) -> Result<Estimator, String> {
        check(&map)?;
        let count = map.landmarks.len();
        let origin = map.landmarks.iter().map(|(_, at)| at.0).sum::<DVec2>() / count.max(1) as f64;
        map.landmarks.iter_mut().for_each(|(_, at)| at.0 -= origin);
        map.lines
            .iter_mut()
            .for_each(|line| *line = line.shifted(-origin));
        map.area.centre -= origin;
        Ok(Estimator {
            belief: match method {
                Method::MonteCarlo { seed } => {
                    Belief::MonteCarlo(MonteCarlo::new(settings.particles, &map.area, seed))
                }
                Method::Piecewise => Belief::Piecewise(Piecewise::new(&map.area)),
            },
            shared: Arc::new(Shared {
                origin,
                consistency: if filter {
                    Consistency::new(&map)?
                } else {
                    None
                },
                map,
                settings,
            }),
            evidence: Evidence::default(),
            novelty: 0.0,
            last_seen: vec![f64::NEG_INFINITY; count + 1],
            dropped: 0,
        })
    }

    pub fn landmark(&self, name: &str) -> Option<usize> {
        let mut landmarks = self.shared.map.landmarks.iter();
        landmarks.position(|(known, _)| known == name)
    }

    pub fn has_lines(&self) -> bool {
        !self.shared.map.lines.is_empty()
    }

    /// Starts again from a pose, or from none.
    pub fn place(&mut self, pose: Option<Pose>) {
        let mut pose = pose.filter(|pose| is_place(pose.at.0) && is_usable(0.0, pose.heading));
        pose.iter_mut()
            .for_each(|pose| pose.at.0 -= self.shared.origin);
        self.evidence = pose.map_or_else(Evidence::default, Evidence::placed);
        self.last_seen.fill(f64::NEG_INFINITY);
        match &mut self.belief {
            Belief::MonteCarlo(method) => method.place(pose, &self.shared.map.area),
            Belief::Piecewise(method) => method.place(pose),
        }
    }

    /// Takes one frame. It also gives which of its sightings were believed.
    pub fn update(&mut self, frame: Frame) -> (Estimate, Vec<bool>) {
        let shared = self.shared.clone();
        let Shared { map, settings, .. } = &*shared;
        let step = usable_step(frame.step, &mut self.dropped);
        let elapsed = Some(frame.elapsed).filter(|time| (0.0..FARTHEST).contains(time));
        self.dropped += i64::from(elapsed.is_none());
        let motion = settings.motion(step, elapsed.unwrap_or(0.0), self.evidence.blind_way);
        self.novelty += motion.novelty().min(1.0);

        let (seen, believed) = self.believed(frame.sightings, &shared);
        let points = self.line_points(frame.line_points, &shared);
        self.evidence.walk(&motion, settings);
        self.evidence.see(&seen, &points, map);
        let (mut pose, own) = match &mut self.belief {
            Belief::MonteCarlo(method) => {
                method.update(&motion, &seen, &points, &self.evidence, map)
            }
            Belief::Piecewise(method) => {
                let has_seen = !(seen.is_empty() && points.is_empty());
                method.update(&motion, has_seen, &self.evidence, &map.area)
            }
        };
        let confidence = self.evidence.confidence(pose.at.0, settings);
        let by_fix = self
            .evidence
            .fix
            .map_or(0.0, |fix| fix.squared_distance(pose.at.0));
        let squared = if self.evidence.is_closed {
            by_fix
        } else {
            own.max(by_fix)
        };
        pose.at.0 += shared.origin;
        let estimate = Estimate {
            pose,
            confidence: confidence.clamp(0.0, 1.0),
            spread: squared.sqrt(),
        };
        (estimate, believed)
    }

    /// What a sighting of the thing with that index in `last_seen` is worth now.
    fn take_novelty(&mut self, index: usize) -> f64 {
        let before = std::mem::replace(&mut self.last_seen[index], self.novelty);
        (self.novelty - before).clamp(LEAST_NOVELTY, 1.0)
    }

    fn believed(&mut self, sightings: &[Sighting], shared: &Shared) -> (Vec<Seen>, Vec<bool>) {
        let mut believed: Vec<bool> = sightings.iter().map(|it| is_usable(it.1, it.2)).collect();
        self.dropped += believed.iter().filter(|usable| !**usable).count() as i64;
        if let Some(consistency) = &shared.consistency {
            consistency.judge(sightings, &mut believed);
        }
        let kept = sightings.iter().zip(&believed).filter(|(_, kept)| **kept);
        let seen = kept.map(|(&(index, distance, bearing), _)| Seen {
            index,
            landmark: shared.map.landmarks[index].1.0,
            at: Point::polar(distance, bearing),
            variances: shared.settings.sighting(distance),
            weight: self.take_novelty(index),
        });
        (seen.collect(), believed)
    }

    fn line_points(&mut self, points: &[(f64, f64)], shared: &Shared) -> Vec<LinePoint> {
        if points.is_empty() || shared.map.lines.is_empty() {
            return Vec::new();
        }
        let usable = points.iter().filter(|it| is_usable(it.0, it.1));
        let count = usable.clone().count();
        self.dropped += (points.len() - count) as i64;
        // The points of a frame share the error of the camera's tilt.
        let weight = self.take_novelty(shared.map.landmarks.len()) / (count as f64).sqrt();
        let point = |&(distance, bearing): &(f64, f64)| LinePoint {
            at: Point::polar(distance, bearing),
            variances: shared.settings.sighting(distance),
            weight,
        };
        usable.map(point).collect()
    }
}
