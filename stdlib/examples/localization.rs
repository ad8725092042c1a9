//! How well each method of localisation does on a 6 × 4 m field. It prints the table in docs/robots.md, and checks it.
//!
//! A robot walks between random places at 30 cm/s and sweeps a 56.9° camera, ten frames a second. Its odometry is
//! off by up to 8% for good and by 15% at each step. It sees a landmark nine times in ten, with noise of 10% in
//! distance and 1.5° in bearing. Halfway through each run it is carried somewhere else.

use rpl_stdlib::geometry::{DVec2, Point, Pose, wrap};
use rpl_stdlib::localization::Rng;
use rpl_stdlib::localization::{Estimator, Sighting};

const RUNS: u64 = 20;
const FRAMES: usize = 2400;

/// The frames after the start and after the kidnap that do not count towards the error.
const SETTLING: usize = 150;

const LANDMARKS: [(f64, f64); 6] = [
    (1.5, 2.15),
    (3.0, 0.0),
    (1.5, -2.15),
    (-1.5, -2.15),
    (-3.0, 0.0),
    (-1.5, 2.15),
];
const HALF_VIEW: f64 = 56.9f64.to_radians() / 2.0;

fn normal(random: &mut Rng) -> f64 {
    (-2.0 * libm::log(1.0 - random.f64())).sqrt() * libm::cos(random.f64() * std::f64::consts::TAU)
}

fn anywhere(random: &mut Rng) -> Pose {
    Pose::new(
        random.f64() * 5.4 - 2.7,
        random.f64() * 3.4 - 1.7,
        random.f64() * 6.0,
    )
}

fn frame(pose: Pose, pan: f64, phantoms: f64, random: &mut Rng) -> Vec<Sighting> {
    let mut seen = Vec::new();
    for (landmark, (x, y)) in LANDMARKS.into_iter().enumerate() {
        let (distance, bearing) = (
            pose.at.distance(Point::new(x, y)),
            pose.to_local(Point::new(x, y)).0.to_angle(),
        );
        if wrap(bearing - pan).abs() < HALF_VIEW && random.f64() < 0.9 {
            seen.push((
                landmark,
                distance * (1.0 + 0.1 * normal(random)),
                bearing + 1.5f64.to_radians() * normal(random),
            ));
        }
    }
    if random.f64() < phantoms {
        seen.push((
            random.index(6),
            0.7 + 4.3 * random.f64(),
            pan + HALF_VIEW * (2.0 * random.f64() - 1.0),
        ));
    }
    seen.sort_by(|a, b| b.2.total_cmp(&a.2));
    seen
}

/// The mean error in metres, and the seconds after the kidnap until the error stays under 40 cm for a second.
fn run(monte_carlo: bool, filter: bool, phantoms: f64, seed: u64) -> Result<(f64, f64), String> {
    let landmarks = LANDMARKS
        .iter()
        .zip('a'..)
        .map(|(&(x, y), name)| (name.to_string(), Point::new(x, y)))
        .collect();
    let mut estimator = Estimator::new(
        landmarks,
        DVec2::new(6.6, 4.6),
        monte_carlo.then_some(seed),
        filter,
    )?;
    let random = &mut Rng::with_seed(1000 + seed);
    let (mut pose, mut target, bias) = (
        anywhere(random),
        anywhere(random).at,
        0.92 + 0.16 * random.f64(),
    );
    let mut errors = Vec::new();
    for time in 0..FRAMES {
        if time == FRAMES / 2 {
            let before = pose.at;
            pose = std::iter::repeat_with(|| anywhere(random))
                .find(|to| to.at.distance(before) > 2.0)
                .unwrap_or(pose);
        }
        target = if pose.at.distance(target) < 0.2 {
            anywhere(random).at
        } else {
            target
        };
        let way = pose.to_local(target).0.to_angle();
        let step = Pose::new(
            if way.abs() < 1.0 { 0.03 } else { 0.0 },
            0.0,
            way.clamp(-0.2, 0.2),
        );
        let mut real =
            |part: f64| part * bias + 0.15 * part.abs().max(step.at.0.x) * normal(random);
        pose = pose.then(Pose::new(real(step.at.0.x), real(0.0), real(step.heading)));
        let sightings = frame(pose, 1.4 * libm::sin(time as f64 * 0.2), phantoms, random);
        errors.push(
            estimator
                .update(step, &sightings)
                .0
                .pose
                .at
                .distance(pose.at),
        );
    }
    let settled: Vec<f64> = errors
        .chunks(FRAMES / 2)
        .flat_map(|half| &half[SETTLING..])
        .copied()
        .collect();
    let recovery = errors[FRAMES / 2..]
        .windows(10)
        .position(|second| second.iter().all(|&error| error < 0.4));
    Ok((
        settled.iter().sum::<f64>() / settled.len() as f64,
        recovery.map_or(f64::INFINITY, |frames| frames as f64 / 10.0),
    ))
}

fn main() -> Result<(), String> {
    println!(
        "| method | phantoms | filter | mean error | kidnap: median | worst |\n|---|--:|---|--:|--:|--:|"
    );
    for (method, monte_carlo, bound) in [
        ("Monte Carlo", true, 0.15),
        ("piecewise linear", false, 0.3),
    ] {
        for (phantoms, filter) in [(0.0, true), (0.2, true), (0.2, false)] {
            let runs = (0..RUNS)
                .map(|seed| run(monte_carlo, filter, phantoms, seed))
                .collect::<Result<Vec<_>, _>>()?;
            let (errors, mut recoveries): (Vec<f64>, Vec<f64>) = runs.into_iter().unzip();
            recoveries.sort_by(f64::total_cmp);
            let error = errors.iter().sum::<f64>() / errors.len() as f64;
            let (median, worst) = (
                recoveries[recoveries.len() / 2],
                recoveries[recoveries.len() - 1],
            );
            let (percent, filtered) = (phantoms * 100.0, if filter { "yes" } else { "no" });
            println!(
                "| {method} | {percent}% | {filtered} | {:.1} cm | {median:.1} s | {worst:.1} s |",
                error * 100.0
            );
            assert!(
                !filter || error < bound && worst < SETTLING as f64 / 10.0,
                "{method} misses its bounds"
            );
        }
    }
    Ok(())
}
