//! The experiments whose results are in the manual.

use super::world::{FRAME, Moment, World};
use glam::{DMat3, DVec3};
use rpl_stdlib::geometry::{Pose, square, wrap};
use rpl_stdlib::localization::{Estimator, Map, Method, Settings, Sighting};
use rpl_stdlib::logic::{self, Filter, Ring};
use std::ops::Range;

/// The frames of a run on the field, and those after the start and after a kidnap that do not count towards its error.
const FRAMES: usize = 2400;
pub const SETTLING: usize = 150;

/// A cold start gets this many frames to become sure.
const PATIENCE: usize = 1200;

pub fn estimator(map: &Map, monte_carlo: bool, filter: bool, seed: u64) -> Estimator {
    let method = if monte_carlo {
        Method::MonteCarlo { seed }
    } else {
        Method::Piecewise
    };
    Estimator::new(map.clone(), method, filter, Settings::default()).expect("the map is sound")
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub fn quantile(values: &[f64], share: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[(share * (sorted.len() - 1) as f64).round() as usize]
}

#[derive(Clone, Copy)]
pub struct Conditions {
    pub monte_carlo: bool,
    pub phantoms: f64,
    pub filter: bool,
    pub lines: bool,
}

/// For each run on the field: the mean error in metres, and the seconds after a kidnap halfway through until the error
/// stays under 40 cm for a second.
pub fn tracking(conditions: Conditions, seeds: Range<u64>) -> (Vec<f64>, Vec<f64>) {
    let run = |seed| {
        let mut world = World::field(seed, conditions.phantoms);
        if !conditions.lines {
            world.map.lines.clear();
        }
        let mut estimator = estimator(&world.map, conditions.monte_carlo, conditions.filter, seed);
        let mut error = |frame: usize| {
            if frame == FRAMES / 2 {
                world.kidnap();
            }
            let moment = world.next_moment();
            moment
                .update(&mut estimator, &moment.seen())
                .pose
                .at
                .distance(moment.truth.at)
        };
        let errors: Vec<f64> = (0..FRAMES).map(&mut error).collect();
        let (before, after) = errors.split_at(FRAMES / 2);
        let found = after
            .windows(10)
            .position(|second| second.iter().all(|&error| error < 0.4));
        let error = (mean(&before[SETTLING..]) + mean(&after[SETTLING..])) / 2.0;
        (
            error,
            found.map_or(f64::INFINITY, |frames| frames as f64 * FRAME),
        )
    };
    seeds.map(run).unzip()
}

/// For each cold start in a hall in which the confidence reaches 0.9: the seconds until then, and the error then.
pub fn cold_starts(monte_carlo: bool, seeds: Range<u64>) -> (Vec<f64>, Vec<f64>) {
    let start = |seed| {
        let mut world = World::hall(seed);
        let mut estimator = estimator(&world.map, monte_carlo, true, seed);
        (0..PATIENCE).find_map(|frame| {
            let moment = world.next_moment();
            let estimate = moment.update(&mut estimator, &moment.seen());
            let error = estimate.pose.at.distance(moment.truth.at);
            (estimate.confidence >= 0.9).then_some((frame as f64 * FRAME, error))
        })
    };
    seeds.filter_map(start).unzip()
}

/// An extended Kalman filter that believes every sighting. It starts at the true pose.
struct Trusting {
    pose: Pose,
    covariance: DMat3,
}

impl Trusting {
    fn update(&mut self, moment: &Moment, sightings: &[Sighting], map: &Map) {
        let (settings, next) = (Settings::default(), self.pose.then(moment.step));
        let carry = DMat3::from_cols(
            DVec3::X,
            DVec3::Y,
            (next.at.0 - self.pose.at.0).perp().extend(1.0),
        );
        let noise = DMat3::from_diagonal(square(DVec3::splat(0.02)));
        (self.pose, self.covariance) = (next, carry * self.covariance * carry.transpose() + noise);
        for &(index, distance, bearing) in sightings {
            let offset = map.landmarks[index].1.0 - self.pose.at.0;
            let (range, mut shift) = (offset.length().max(0.05), DVec3::ZERO);
            let turn = wrap(bearing + self.pose.heading - offset.to_angle());
            for (surprise, gradient, deviation) in [
                (
                    distance - range,
                    (-offset / range).extend(0.0),
                    settings.distance_noise * range,
                ),
                (
                    turn,
                    (-offset.perp() / square(range)).extend(-1.0),
                    settings.bearing_noise,
                ),
            ] {
                let spread = self.covariance * gradient;
                let gain = spread / (gradient.dot(spread) + square(deviation));
                shift += gain * (surprise - gradient.dot(shift));
                self.covariance -=
                    DMat3::from_cols(gain * spread.x, gain * spread.y, gain * spread.z);
            }
            self.pose.at.0 += shift.truncate();
            self.pose.heading += shift.z;
        }
    }
}

/// What a model of Plausible Logic does to the sightings on the field, when a fifth of the frames have a phantom.
pub struct Worth {
    /// The shares of the phantoms, and of the true sightings, that it rejects.
    pub removed: f64,
    pub lost: f64,
    /// The mean error in metres of the trusting filter, Monte Carlo and the piecewise-linear method.
    pub errors: [f64; 3],
}

/// Without a model, every sighting is passed on.
pub fn worth_of(model: Option<&str>, seeds: Range<u64>) -> Worth {
    let ring = Ring::four_legged_league();
    let mut filter = model.map(|model| Filter::new(&ring, model).expect("it is a library model"));
    // For phantoms and for true sightings: how many were rejected, and how many there were.
    let (mut counts, mut errors) = ([[0.0; 2]; 2], [const { Vec::new() }; 3]);
    for seed in seeds {
        let mut world = World::field(seed, 0.2);
        world.map.lines.clear();
        let mut ours = [true, false].map(|method| estimator(&world.map, method, false, seed));
        let mut trusting = Trusting {
            pose: world.next_moment().truth,
            covariance: DMat3::ZERO,
        };
        let mut previous = Vec::new();
        for frame in 0..FRAMES / 2 {
            let moment = world.next_moment();
            let sized = |&((landmark, distance, _), _): &(Sighting, bool)| logic::Sighting {
                landmark,
                size: distance.recip(),
            };
            let present: Vec<_> = moment.sightings.iter().map(sized).collect();
            let believed = filter
                .as_mut()
                .map(|filter| filter.believe(&present, &previous));
            let mut kept = Vec::new();
            for &(sighting, is_real) in &moment.sightings {
                let is_kept = believed.is_none_or(|believed| believed.contains(sighting.0));
                counts[usize::from(is_real)][0] += f64::from(u8::from(!is_kept));
                counts[usize::from(is_real)][1] += 1.0;
                kept.extend(is_kept.then_some(sighting));
            }
            previous = present;
            trusting.update(&moment, &kept, &world.map);
            let [one, other] = ours.each_mut().map(|it| moment.update(it, &kept).pose);
            for (errors, pose) in errors.iter_mut().zip([trusting.pose, one, other]) {
                errors.extend((frame >= SETTLING).then(|| pose.at.distance(moment.truth.at)));
            }
        }
    }
    let [removed, lost] = counts.map(|[rejected, all]| rejected / all);
    Worth {
        removed,
        lost,
        errors: errors.map(|errors| mean(&errors)),
    }
}
