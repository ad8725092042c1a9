//! Monte Carlo localisation, with sensor resetting (Lenser and Veloso, 2000).
//!
//! A few hundred particles cannot cover an area in three dimensions. So the first sighting puts them all on the circle
//! round its landmark, and a fix that they have missed gets a share of them. They are stored in single precision.

use super::Rng;
use super::evidence::{Evidence, PLACED};
use super::fix::Fix;
use super::map::{Area, Line, LinePoint, Map, Seen};
use super::settings::Motion;
use crate::geometry::{Point, Pose, math, square};
use crate::records::size::heap_size;
use glam::{DVec2, DVec3, Vec2};
use std::f64::consts::TAU;

/// The least likelihood of a sighting for any particle. It is above 0 because the sighting may be a phantom. A point
/// on a line is one more often.
const OUTLIER: f32 = 0.02;
const LINE_OUTLIER: f32 = 0.1;

/// The rate of the moving average of the fit, and the average below which particles are replaced.
const FIT_RATE: f32 = 0.15;
const POOR_FIT: f32 = 0.15;

/// The shares of the particles that are replaced in a frame: for a new fix, and for a poor fit or a missed fix.
const RESET: (f64, f64) = (0.8, 0.1);

/// The particles have missed a fix if their estimate is this many times its usual distance from it.
const MISSED: f64 = 2.5;

/// How often a place on a circle is drawn before one outside the area is taken.
const DRAWS: u32 = 16;

/// The estimate is the mean of the particles this near to one another, in metres and as the cosine of the angle.
const CLUSTER: (f32, f32) = (0.6, 0.8);

#[derive(Clone, Copy)]
struct Particle {
    at: Vec2,
    /// A unit vector.
    facing: Vec2,
    /// The mean of all is 1.
    weight: f32,
}

heap_size!(Particle {});

impl Particle {
    fn new(pose: Pose) -> Particle {
        Particle {
            at: pose.at.0.as_vec2(),
            facing: math::unit_vector(pose.heading).as_vec2(),
            weight: 1.0,
        }
    }

    fn pose(self) -> Pose {
        Pose {
            at: Point::of(self.at.as_dvec2()),
            heading: math::angle_of(self.facing.as_dvec2()),
        }
    }
}

#[derive(Clone)]
pub struct MonteCarlo {
    particles: Vec<Particle>,
    /// How well sightings have fitted of late, from 0 to 1. None before the first.
    fit: Option<f32>,
    /// The mean of the heaviest cluster, with its share of the weight.
    best: Particle,
    random: Rng,
}

heap_size!(MonteCarlo { particles });

/// Three independent draws, each with a deviation of 1.
#[inline]
fn noise(random: &mut Rng) -> [f32; 3] {
    let bits = random.u64();
    let even = |part: u32| ((bits >> (10 * part)) & 1023) as i32;
    [0, 2, 4].map(|part| (even(part) + even(part + 1) - 1023) as f32 * (6f32.sqrt() / 1023.0))
}

/// It has the shape of a normal density near its middle, and heavier tails.
#[inline]
fn likelihood(squared_deviations: f32) -> f32 {
    square(square(square(1.0 + squared_deviations / 16.0))).recip()
}

/// A pose drawn from a fix, by the Cholesky factor of its covariance.
fn near(fix: &Fix, random: &mut Rng) -> Pose {
    let (mut rest, mut shift) = (fix.covariance, DVec3::ZERO);
    for (axis, draw) in noise(random).into_iter().enumerate() {
        let column = rest.col(axis) / rest.col(axis)[axis].max(1e-12).sqrt();
        shift += column * f64::from(draw);
        rest -= super::fix::outer(column);
    }
    fix.shifted(shift)
}

/// A pose from which a landmark looks as it was seen, and if possible in the area.
fn on_circle(seen: &Seen, area: &Area, random: &mut Rng) -> Pose {
    let sight = seen.at.0.normalize_or(DVec2::X);
    let mut draw = || {
        let ([along, across, _], heading) = (noise(random).map(f64::from), random.f64() * TAU);
        let error = DVec2::new(
            along * seen.variances.0.sqrt(),
            across * seen.variances.1.sqrt(),
        );
        let way = math::unit_vector(heading).rotate(seen.at.0 + sight.rotate(error));
        Pose {
            at: Point::of(seen.landmark - way),
            heading,
        }
    };
    let inside = (1..DRAWS)
        .map(|_| draw())
        .find(|pose| area.contains(pose.at.0));
    inside.unwrap_or_else(draw)
}

impl MonteCarlo {
    pub fn new(count: usize, area: &Area, seed: u64) -> MonteCarlo {
        let best = Particle::new(Pose::default());
        let mut new = MonteCarlo {
            particles: vec![best; count],
            fit: None,
            best,
            random: Rng::with_seed(seed),
        };
        new.place(None, area);
        new
    }

    pub fn place(&mut self, pose: Option<Pose>, area: &Area) {
        self.fit = pose.map(|_| 0.5);
        self.replace(1.0, |random| match pose {
            Some(pose) => near(&Fix::around(pose, PLACED.0, PLACED.1), random),
            None => Pose {
                at: Point::of(
                    area.centre + (DVec2::new(random.f64(), random.f64()) - 0.5) * area.size,
                ),
                heading: random.f64() * TAU,
            },
        });
    }

    /// Replaces each particle with that chance.
    fn replace(&mut self, share: f64, mut draw: impl FnMut(&mut Rng) -> Pose) {
        for particle in &mut self.particles {
            if self.random.f64() < share {
                *particle = Particle::new(draw(&mut self.random));
            }
        }
        self.normalize();
    }

    /// Returns the pose, and the mean of the particles' squared distances from it.
    pub fn update(
        &mut self,
        motion: &Motion,
        sightings: &[Seen],
        points: &[LinePoint],
        evidence: &Evidence,
        map: &Map,
    ) -> (Pose, f64) {
        self.walk(motion);
        sightings.iter().for_each(|seen| self.weigh(seen));
        // While the pose is open, too few particles lie near each line to weigh it fairly.
        if evidence.is_closed {
            points
                .iter()
                .for_each(|point| self.weigh_line(point, &map.lines));
        }
        if !sightings.is_empty() {
            self.reset(sightings, evidence, &map.area);
        }
        self.find_best();
        let squared = |it: &Particle| f64::from(it.weight * it.at.distance_squared(self.best.at));
        let spread = self.particles.iter().map(squared).sum::<f64>() / self.particles.len() as f64;
        self.resample();
        (self.best.pose(), spread)
    }

    fn walk(&mut self, motion: &Motion) {
        let (slip, drift) = (motion.slip.sqrt() as f32, motion.drift.sqrt() as f32);
        let step = motion.step.at.0.as_vec2();
        let turn = math::unit_vector(motion.step.heading).as_vec2();
        for particle in &mut self.particles {
            let [x, y, angle] = noise(&mut self.random);
            particle.at += particle.facing.rotate(step) + Vec2::new(x, y) * slip;
            let facing = particle
                .facing
                .rotate(turn)
                .rotate(Vec2::new(1.0, angle * drift));
            particle.facing = facing.normalize_or(Vec2::X);
        }
        self.best.at += self.best.facing.rotate(step);
        self.best.facing = self.best.facing.rotate(turn);
    }

    /// Scales the mean weight back to 1, and returns what it was.
    fn normalize(&mut self) -> f32 {
        let total: f64 = self.particles.iter().map(|it| f64::from(it.weight)).sum();
        let mean = (total / self.particles.len() as f64) as f32;
        self.particles.iter_mut().for_each(|it| it.weight /= mean);
        mean
    }

    fn weigh(&mut self, seen: &Seen) {
        let (distance, sight) = (
            seen.at.0.length().max(0.05),
            seen.at.0.normalize_or(DVec2::X),
        );
        // A repeated sighting counts for less, as if its noise were larger.
        let weight = seen.weight.sqrt();
        let [along, across] = [seen.variances.0, seen.variances.1]
            .map(|variance| (weight * square(distance) / variance) as f32);
        let (distance, sight, landmark) =
            (distance as f32, sight.as_vec2(), seen.landmark.as_vec2());
        for particle in &mut self.particles {
            let offset = landmark - particle.at;
            let nearness = offset.length().max(0.05).recip();
            // For small angles, the chord between two directions is the angle.
            let chord = particle.facing.rotate(sight) - offset * nearness;
            let misfit =
                along * square(distance * nearness - 1.0) + across * chord.length_squared();
            particle.weight *= OUTLIER + likelihood(misfit);
        }
        let fit = self.normalize() - OUTLIER;
        self.fit = self.fit.map(|mean| mean + FIT_RATE * (fit - mean));
    }

    fn weigh_line(&mut self, point: &LinePoint, lines: &[Line]) {
        let (pose, at) = (self.best.pose(), point.at.0.as_vec2());
        let expected = pose.to_global(point.at).0;
        // Only the two lines nearest to where the estimate puts the point are tried, each with its own weight.
        let mut near: Vec<(DVec2, &Line)> =
            lines.iter().map(|it| (it.offset(expected), it)).collect();
        near.sort_by(|a, b| a.0.length_squared().total_cmp(&b.0.length_squared()));
        let weighed = |(offset, line): &(DVec2, &Line)| {
            let variance = point.variance(pose, offset.normalize_or(DVec2::X));
            (**line, point.weight.sqrt() / variance)
        };
        let near: Vec<(Line, f64)> = near.iter().take(2).map(weighed).collect();
        for particle in &mut self.particles {
            let place = (particle.at + particle.facing.rotate(at)).as_dvec2();
            let misfits = near
                .iter()
                .map(|(line, weight)| line.offset(place).length_squared() * weight);
            particle.weight *= LINE_OUTLIER + likelihood(misfits.fold(1e6, f64::min) as f32);
        }
        self.normalize();
    }

    /// Puts particles where the sightings say that the robot is, if there are too few.
    fn reset(&mut self, sightings: &[Seen], evidence: &Evidence, area: &Area) {
        let fit = self.fit.replace(self.fit.unwrap_or(0.5));
        if let Some(fix) = evidence.closed_fix() {
            let (best, usual) = (self.best.pose(), fix.squared_distance(fix.pose.at.0));
            let is_missed = best.at.0.distance_squared(fix.pose.at.0) > square(MISSED) * usual;
            if evidence.is_new || is_missed {
                let share = if evidence.is_new { RESET.0 } else { RESET.1 };
                self.replace(share, |random| near(&fix, random));
            }
        } else if fit.is_none_or(|fit| fit < POOR_FIT) {
            self.replace(fit.map_or(1.0, |_| RESET.1), |random| {
                on_circle(&sightings[random.index(sightings.len())], area, random)
            });
        }
    }

    /// The mean of the particles round one, with their share of the weight.
    fn cluster(&self, middle: Particle) -> Particle {
        let (mut shift, mut facing, mut weight) = (Vec2::ZERO, Vec2::ZERO, 0.0);
        for it in &self.particles {
            let offset = it.at - middle.at;
            if offset.length_squared() < square(CLUSTER.0)
                && it.facing.dot(middle.facing) > CLUSTER.1
            {
                shift += offset * it.weight;
                facing += it.facing * it.weight;
                weight += it.weight;
            }
        }
        Particle {
            at: middle.at + shift / weight.max(f32::MIN_POSITIVE),
            facing: facing.normalize_or(middle.facing),
            weight: weight / self.particles.len() as f32,
        }
    }

    fn find_best(&mut self) {
        self.best = self.cluster(self.best);
        // If the last estimate's cluster is light, look for a heavier one round a few random particles.
        for _ in 0..if self.best.weight < 0.6 { 4 } else { 0 } {
            let position = self.random.index(self.particles.len());
            let other = self.cluster(self.cluster(self.particles[position]));
            if other.weight > self.best.weight {
                self.best = other;
            }
        }
    }

    /// Resamples the particles when their effective number has fallen to half.
    fn resample(&mut self) {
        let count = self.particles.len();
        let squares: f32 = self.particles.iter().map(|it| square(it.weight)).sum();
        if squares < 2.0 * count as f32 {
            return;
        }
        // Systematic resampling: from one random start, copy a particle each time the summed weight passes an integer.
        let (mut drawn, mut reach) = (Vec::with_capacity(count), self.random.f64());
        for &particle in &self.particles {
            reach += f64::from(particle.weight);
            drawn.resize((reach as usize).clamp(drawn.len(), count), particle);
        }
        drawn.resize(count, self.best);
        drawn.iter_mut().for_each(|particle| particle.weight = 1.0);
        self.particles = drawn;
    }
}
