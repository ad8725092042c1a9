//! Calibrating odometry from a log of steps and reference poses.
//!
//! One step is far shorter than the reference's noise, so the log is cut into stretches. The turn over a stretch is linear
//! in the turn's scale and the veer. With the headings then known, the way is linear in the other three factors. Both
//! fits discount stretches that are far off, such as those in which the robot was carried.

use super::fix::outer;
use crate::geometry::{Pose, Robot, math, square, wrap};
use glam::{DMat3, DVec2, DVec3};

/// A stretch ends after so many metres or radians.
const STRETCH: (f64, f64) = (0.5, 1.0);

const LEAST_STRETCHES: usize = 3;
const ITERATIONS: u32 = 6;

/// A factor that the log says nothing of keeps its neutral value, which counts as a stretch of this length.
const PRIOR: f64 = 0.05;

/// A stretch that is this many times as far off as the median one has half the weight.
const FAR_OFF: f64 = 3.0;

/// `localization.Calibration` describes each field. Angles are in radians.
#[derive(Clone, Copy, Debug)]
pub struct Calibration {
    pub forward: f64,
    pub left: f64,
    pub turn: f64,
    pub sideslip: f64,
    pub veer: f64,
}

/// One linear equation in the factors: their coefficients, and the result.
type Row = (DVec3, f64);

struct Stretch {
    steps: Vec<Pose<Robot>>,
    /// By the reference: the way, in the frame of the stretch's start, and the turn.
    way: DVec2,
    turn: f64,
}

/// The step from one pose to the next.
fn between(from: Pose, to: Pose) -> Pose<Robot> {
    Pose {
        at: from.to_local(to.at),
        heading: wrap(to.heading - from.heading),
    }
}

/// Each entry of the log has the odometry's pose and the reference pose of one moment.
pub fn calibrate(log: &[(Pose, Pose)]) -> Result<Calibration, String> {
    if let Some(position) = log
        .iter()
        .position(|it| !(it.0.is_finite() && it.1.is_finite()))
    {
        return Err(format!("entry {position} of the log is not finite"));
    }
    let stretches = stretches(log);
    if stretches.len() < LEAST_STRETCHES {
        return Err(format!(
            "the log is too short to calibrate with: the robot has to walk {} m or turn {:.0} deg at least",
            LEAST_STRETCHES as f64 * STRETCH.0,
            (LEAST_STRETCHES as f64 * STRETCH.1).to_degrees()
        ));
    }
    let turns = stretches.iter().map(|stretch| {
        let sums = stretch
            .steps
            .iter()
            .map(|step| DVec3::new(step.heading, step.at.0.x, 0.0));
        [(sums.sum(), stretch.turn)]
    });
    let [turn, veer, _] = fit(&turns.collect::<Vec<_>>(), DVec3::X).to_array();
    let ways = stretches.iter().map(|stretch| {
        // The way that a unit of each factor adds: forward, left and sideslip.
        let (mut heading, mut parts) = (0.0, [DVec2::ZERO; 3]);
        for step in &stretch.steps {
            let ahead = math::unit_vector(heading);
            parts[0] += ahead * step.at.0.x;
            parts[1] += ahead.perp() * step.at.0.y;
            parts[2] += ahead.perp() * step.at.0.x;
            heading += turn * step.heading + veer * step.at.0.x;
        }
        [0, 1].map(|axis| (parts.map(|part| part[axis]).into(), stretch.way[axis]))
    });
    let ways = fit(&ways.collect::<Vec<_>>(), DVec3::new(1.0, 1.0, 0.0));
    if !(ways.is_finite() && turn.is_finite() && veer.is_finite()) {
        return Err("the log's steps are too large to calibrate with".to_owned());
    }
    Ok(Calibration {
        forward: ways.x,
        left: ways.y,
        turn,
        sideslip: ways.z,
        veer,
    })
}

fn stretches(log: &[(Pose, Pose)]) -> Vec<Stretch> {
    let (mut stretches, mut steps, mut start) = (Vec::new(), Vec::new(), 0);
    let (mut walked, mut turned, mut turn) = (DVec2::ZERO, 0.0f64, 0.0);
    for (end, pair) in (1..).zip(log.windows(2)) {
        let step = between(pair[0].0, pair[1].0);
        steps.push(step);
        walked += step.at.0;
        turned += step.heading;
        turn += wrap(pair[1].1.heading - pair[0].1.heading);
        if walked.length() >= STRETCH.0 || turned.abs() >= STRETCH.1 {
            stretches.push(Stretch {
                steps: std::mem::take(&mut steps),
                way: between(log[start].1, pair[1].1).at.0,
                turn,
            });
            (start, walked, turned, turn) = (end, DVec2::ZERO, 0.0, 0.0);
        }
    }
    stretches
}

/// Least squares, reweighted by Cauchy's rule. It starts from the neutral factors, and there is at least one stretch.
fn fit<const ROWS: usize>(stretches: &[[Row; ROWS]], neutral: DVec3) -> DVec3 {
    let mut factors = neutral;
    for _ in 0..ITERATIONS {
        let misfit = |rows: &[Row; ROWS]| -> f64 {
            rows.iter()
                .map(|(row, result)| square(row.dot(factors) - result))
                .sum()
        };
        let mut misfits: Vec<f64> = stretches.iter().map(misfit).collect();
        misfits.sort_by(f64::total_cmp);
        let scale = square(FAR_OFF) * misfits[misfits.len() / 2] + square(PRIOR);
        let (mut normal, mut sum) = (DMat3::IDENTITY * square(PRIOR), neutral * square(PRIOR));
        for rows in stretches {
            let weight = (1.0 + misfit(rows) / scale).recip();
            for &(row, result) in rows {
                normal += outer(row) * weight;
                sum += row * (result * weight);
            }
        }
        factors = normal.inverse() * sum;
    }
    factors
}
