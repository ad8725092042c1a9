//! Monte Carlo localisation, with sensor resetting (Lenser and Veloso, 2000).

use super::fix::{BEARING_NOISE, DISTANCE_NOISE, Memory, Seen};
use super::{Estimate, Rng, odometry_noise};
use crate::geometry::math;
use crate::geometry::square;
use crate::geometry::{Point, Pose, Robot};
use crate::records::size::heap_size;
use glam::DVec2;
use std::f64::consts::TAU;

const PARTICLES: usize = 120;

/// The least likelihood of a sighting for any particle. It is above 0 because the sighting may be a phantom.
const OUTLIER: f64 = 0.03;

/// The rate of the moving average of the fit, and the average below which particles are replaced.
const FIT_RATE: f64 = 0.15;
const POOR_FIT: f64 = 0.2;

/// The most particles replaced in one frame, as a share, and the weight that each gets beside a mean of 1.
const RESET: (f64, f64) = (0.3, 0.05);

/// For how many frames the estimate is trusted once two landmarks have agreed with it. A phantom that stands still
/// is seen in every frame, so a poor fit alone is no reason to give that estimate up.
const TRUST: u32 = 100;

/// The estimate is the mean of the particles this near to one another, in metres and as the cosine of the angle.
const CLUSTER: (f64, f64) = (0.5, 0.85);

#[derive(Clone, Copy)]
struct Particle {
    at: DVec2,
    /// A unit vector.
    facing: DVec2,
    weight: f64,
}

heap_size!(Particle {});

impl Particle {
    fn pose(self) -> Pose {
        Pose {
            at: Point::of(self.at),
            heading: math::angle_of(self.facing),
        }
    }
}

#[derive(Clone)]
pub struct MonteCarlo {
    particles: Vec<Particle>,
    half_area: DVec2,
    /// How well sightings have fitted of late, from 0 to 1.
    fit: f64,
    /// The frames of trust that are left.
    trust: u32,
    best: Particle,
    random: Rng,
}

heap_size!(MonteCarlo { particles });

/// Three independent draws, each with a deviation of 1.
fn noise(random: &mut Rng) -> [f64; 3] {
    let bits = random.u64();
    let even = |part: u32| ((bits >> (10 * part)) & 1023) as f64;
    [0, 2, 4].map(|part| (even(part) + even(part + 1) - 1023.0) * (6f64.sqrt() / 1023.0))
}

impl MonteCarlo {
    pub fn new(half_area: DVec2, seed: u64) -> MonteCarlo {
        let best = Particle {
            at: DVec2::ZERO,
            facing: DVec2::X,
            weight: 1.0,
        };
        let mut new = MonteCarlo {
            particles: vec![best; PARTICLES],
            half_area,
            fit: 0.0,
            trust: 0,
            best,
            random: Rng::with_seed(seed),
        };
        new.place(None);
        new
    }

    pub fn place(&mut self, pose: Option<Pose>) {
        for position in 0..PARTICLES {
            let mut even = || 2.0 * self.random.f64() - 1.0;
            let anywhere = Pose {
                at: Point::of(DVec2::new(even(), even()) * self.half_area),
                heading: even() * TAU,
            };
            self.particles[position] = self.near(pose.unwrap_or(anywhere), 1.0);
        }
        (self.fit, self.trust) = if pose.is_some() {
            (0.5, TRUST)
        } else {
            (0.0, 0)
        };
    }

    fn near(&mut self, pose: Pose, weight: f64) -> Particle {
        let [x, y, turn] = noise(&mut self.random);
        let at = (pose.at.0 + DVec2::new(x, y) * 0.15).clamp(-self.half_area, self.half_area);
        Particle {
            at,
            facing: math::unit_vector(pose.heading + turn * 0.06),
            weight,
        }
    }

    pub fn update(&mut self, step: Pose<Robot>, sightings: &[Seen], memory: &Memory) -> Estimate {
        self.walk(step);
        if !sightings.is_empty() {
            if self.fit < POOR_FIT {
                self.reset(sightings, memory, self.best.pose().then(step));
            }
            sightings.iter().for_each(|seen| self.weigh(seen));
        }
        self.find_best();
        self.resample();
        let pose = self.best.pose();
        let is_supported = self.best.weight > 0.5 && memory.support(pose) >= 2;
        self.trust = if is_supported {
            TRUST
        } else {
            self.trust.saturating_sub(1)
        };
        let health = (self.fit / POOR_FIT).max(f64::from(self.trust) / f64::from(TRUST));
        Estimate {
            pose,
            confidence: (self.best.weight * health.min(1.0)).clamp(0.0, 1.0),
        }
    }

    fn walk(&mut self, step: Pose<Robot>) {
        let ((slip, twist), turn) = (odometry_noise(step), math::unit_vector(step.heading));
        for particle in &mut self.particles {
            let [x, y, angle] = noise(&mut self.random);
            let moved = particle.at + particle.facing.rotate(step.at.0 + DVec2::new(x, y) * slip);
            particle.at = moved.clamp(-self.half_area, self.half_area);
            particle.facing = particle
                .facing
                .rotate(turn)
                .rotate(DVec2::new(1.0, angle * twist))
                .normalize();
        }
    }

    /// Multiplies each particle's weight by the sighting's likelihood, and scales the mean weight back to 1.
    fn weigh(&mut self, seen: &Seen) {
        let (distance, direction) = (seen.at.0.length(), seen.at.0.normalize_or(DVec2::X));
        let mut total = 0.0;
        for particle in &mut self.particles {
            let offset = seen.landmark.0 - particle.at;
            let nearness = 1.0 / offset.length().max(0.05);
            let along = (distance * nearness - 1.0) / DISTANCE_NOISE;
            // For small angles, the chord between two directions is the angle.
            let across = (particle.facing.rotate(direction) - offset * nearness).length_squared()
                / square(BEARING_NOISE);
            // This has the shape of a normal density near its middle, and heavier tails.
            particle.weight *=
                OUTLIER + square(square(1.0 + (along * along + across) / 8.0)).recip();
            total += particle.weight;
        }
        let mean = total / PARTICLES as f64;
        self.particles
            .iter_mut()
            .for_each(|particle| particle.weight /= mean);
        self.fit += FIT_RATE * (mean - OUTLIER - self.fit);
    }

    /// Puts some particles where the sightings alone say that the robot is.
    fn reset(&mut self, sightings: &[Seen], memory: &Memory, expected: Pose) {
        let (fix, shortfall) = (memory.fix(), 1.0 - self.fit / POOR_FIT);
        // Keep a trusted estimate, unless the fix explains at least two more landmarks.
        if self.trust > 0
            && fix.is_none_or(|fix| memory.support(fix) < memory.support(expected) + 2)
        {
            return;
        }
        for _ in 0..(shortfall * RESET.0 * PARTICLES as f64) as usize {
            let (seen, heading) = (
                sightings[self.random.index(sightings.len())],
                self.random.f64() * TAU,
            );
            let on_circle = Pose {
                at: Point::of(seen.landmark.0 - math::unit_vector(heading).rotate(seen.at.0)),
                heading,
            };
            // Without a fix, one sighting only puts the robot somewhere on a circle round its landmark.
            let pose = fix.unwrap_or(on_circle);
            if pose.at.0.abs().cmplt(self.half_area + 0.2).all() {
                let position = self.random.index(PARTICLES);
                self.particles[position] =
                    self.near(pose, RESET.1 * if fix.is_some() { 4.0 } else { 1.0 });
            }
        }
        let mean = self
            .particles
            .iter()
            .map(|particle| particle.weight)
            .sum::<f64>()
            / PARTICLES as f64;
        self.particles
            .iter_mut()
            .for_each(|particle| particle.weight /= mean);
    }

    /// The mean of the particles round one, with their share of the weight.
    fn cluster(&self, middle: Particle) -> Particle {
        let is_near = |it: &&Particle| {
            it.at.distance_squared(middle.at) < square(CLUSTER.0)
                && it.facing.dot(middle.facing) > CLUSTER.1
        };
        let (at, facing, weight) = self.particles.iter().filter(is_near).fold(
            (DVec2::ZERO, DVec2::ZERO, 0.0),
            |sum, it| {
                (
                    sum.0 + it.at * it.weight,
                    sum.1 + it.facing * it.weight,
                    sum.2 + it.weight,
                )
            },
        );
        let mean = || Particle {
            at: at / weight,
            facing: facing.normalize(),
            weight: weight / PARTICLES as f64,
        };
        if weight > 0.0 {
            mean()
        } else {
            Particle {
                weight: 0.0,
                ..middle
            }
        }
    }

    fn find_best(&mut self) {
        self.best = self.cluster(self.best);
        // If the last estimate's cluster is light, look for a heavier one round a few random particles.
        for _ in 0..if self.best.weight < 0.6 { 4 } else { 0 } {
            let position = self.random.index(PARTICLES);
            let other = self.cluster(self.cluster(self.particles[position]));
            self.best = if other.weight > self.best.weight {
                other
            } else {
                self.best
            };
        }
    }

    /// Resamples the particles when their effective number has fallen to half.
    fn resample(&mut self) {
        if self
            .particles
            .iter()
            .map(|particle| square(particle.weight))
            .sum::<f64>()
            < 2.0 * PARTICLES as f64
        {
            return;
        }
        // Systematic resampling: from one random start, copy a particle each time the summed weight passes an integer.
        let (mut drawn, mut reach) = (Vec::with_capacity(PARTICLES + 1), self.random.f64());
        for particle in &self.particles {
            reach += particle.weight;
            drawn.resize(
                (reach as usize).max(drawn.len()),
                Particle {
                    weight: 1.0,
                    ..*particle
                },
            );
        }
        drawn.resize(
            PARTICLES,
            Particle {
                weight: 1.0,
                ..self.best
            },
        );
        self.particles = drawn;
    }
}
