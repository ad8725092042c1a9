//! Recent sightings, carried along by the odometry, and the fix that they alone give. A narrow camera seldom shows two
//! landmarks that are far enough apart at once.

use super::fix::{Fix, GATE, outer, residuals};
use super::map::{Area, Seen};
use super::settings::Motion;
use crate::geometry::{Point, Pose, math, square, wrap};
use crate::records::size::heap_size;
use glam::{DMat2, DMat3, DVec2, DVec3};
use std::f64::consts::TAU;

/// A sighting is forgotten once the heading may have drifted by this variance since.
const MOST_DRIFT: f64 = 0.25;

/// Sightings from one place share a part of their error, so they count for this many at most.
const MOST_EVIDENCE: f64 = 3.0;

/// The support that a sighting gives is halved after so many seconds. One that no second has confirmed gives this share.
const SUPPORT_HALF_LIFE: f64 = 2.0;
const UNCONFIRMED: f64 = 0.4;

/// A sighting confirms one that is at most so many seconds old, or still worth this share of a new one. One that has
/// drifted more would agree with a phantom too.
const CONFIRMS: (f64, f64) = (1.5, 0.25);

/// The pairs that are tried for a fix: so many sightings of this frame, each with so many others.
const PAIRS: (usize, usize) = (3, 10);

/// So many new sightings in one frame that agree are no phantoms, though nothing has confirmed them.
pub const QUORUM: usize = 5;

/// A pose outside the area counts as having this much less support.
const OUTSIDE: f64 = 0.5;

/// A fix is closed if the deviation of its heading is below this.
pub const CLOSES: f64 = 0.22;

/// So many headings are tried for a rival pose, with variances this many times as large, for safety.
const HEADINGS: u32 = 72;
const RIVAL_DOUBT: f64 = 2.0;

const ITERATIONS: u32 = 5;

#[derive(Clone, Copy)]
struct Kept {
    seen: Seen,
    age: f64,
    /// The variances of the odometry since.
    slip: f64,
    drift: f64,
    /// How many independent sightings it is the mean of.
    evidence: f64,
    is_confirmed: bool,
    is_current: bool,
}

heap_size!(Kept {});

impl Kept {
    /// As a sighting from where the robot is now.
    fn now(&self) -> Seen {
        let (along, across) = self.seen.variances;
        // Neighbours share the odometry's error, while a fix takes them to be independent. So it counts twice.
        let (slip, drift) = (2.0 * self.slip, 2.0 * self.drift);
        Seen {
            variances: (
                along / self.evidence + slip,
                across / self.evidence + slip + drift * self.seen.at.0.length_squared(),
            ),
            ..self.seen
        }
    }

    fn support(&self) -> f64 {
        let share = if self.is_confirmed { 1.0 } else { UNCONFIRMED };
        share / (1.0 + square(self.age / SUPPORT_HALF_LIFE))
    }

    fn agrees_with(&self, seen: &Seen) -> bool {
        let ((along, across), sight) = (self.now().variances, seen.at.0.normalize_or(DVec2::X));
        let gap = self.seen.at.0 - seen.at.0;
        self.seen.index == seen.index
            && square(gap.dot(sight)) / (along + seen.variances.0)
                + square(gap.perp_dot(sight)) / (across + seen.variances.1)
                < GATE
    }
}

/// A fix from the memory alone.
pub struct Found {
    pub fix: Fix,
    pub support: f64,
    /// Sightings that can hardly be phantoms leave no other pose.
    pub is_closed: bool,
}

/// The latest first. A landmark has two places in it at most, so that a phantom does not displace the true sighting.
#[derive(Clone, Default)]
pub struct Memory(Vec<Kept>);

heap_size!(Memory { 0 });

impl Memory {
    /// Forgets what is older than `oldest` seconds.
    pub fn walk(&mut self, motion: &Motion, oldest: f64) {
        let back = math::unit_vector(-motion.step.heading);
        for kept in &mut self.0 {
            kept.seen.at = Point::of(back.rotate(kept.seen.at.0 - motion.step.at.0));
            kept.age += motion.elapsed;
            kept.slip += motion.slip;
            kept.drift += motion.drift;
            kept.is_current = false;
        }
        self.0
            .retain(|kept| kept.age <= oldest && kept.drift < MOST_DRIFT);
    }

    /// Returns true if the sighting confirms an earlier one.
    pub fn add(&mut self, seen: &Seen) -> bool {
        let mut new = Kept {
            seen: *seen,
            age: 0.0,
            slip: 0.0,
            drift: 0.0,
            evidence: 1.0,
            is_confirmed: false,
            is_current: true,
        };
        if let Some(position) = self.0.iter().position(|kept| kept.agrees_with(seen)) {
            let old = self.0.remove(position);
            // What the old sightings are still worth, after the odometry's error.
            let (along, across) = old.now().variances;
            let worth = (seen.variances.0 / along).min(seen.variances.1 / across);
            new.seen.at = Point::of(seen.at.0.lerp(old.seen.at.0, worth / (worth + 1.0)));
            new.evidence = (worth + seen.weight).clamp(1.0, MOST_EVIDENCE);
            new.is_confirmed = old.age <= CONFIRMS.0 || worth >= CONFIRMS.1;
        }
        let rivals = || {
            self.0
                .iter()
                .enumerate()
                .filter(|(_, kept)| kept.seen.index == seen.index)
        };
        let weakest = rivals().min_by(|a, b| a.1.support().total_cmp(&b.1.support()));
        if let Some((position, _)) = weakest.filter(|_| rivals().count() > 1) {
            self.0.remove(position);
        }
        self.0.insert(0, new);
        new.is_confirmed
    }

    fn fitting(&self, fix: Fix) -> impl Iterator<Item = &Kept> {
        self.0
            .iter()
            .filter(move |kept| fix.misfit(&kept.now()) < GATE)
    }

    /// About how many landmarks have lately been where a fix expects them.
    pub fn support(&self, fix: Fix) -> f64 {
        self.fitting(fix).map(Kept::support).sum()
    }

    /// The pose that most sightings agree on, with at least one of this frame and one of another landmark.
    pub fn find(&self, area: &Area) -> Option<Found> {
        let current = self.0.iter().filter(|kept| kept.is_current).take(PAIRS.0);
        let pairs = current.flat_map(|one| {
            let others = self
                .0
                .iter()
                .filter(|other| other.seen.index != one.seen.index);
            let step = others.clone().count().div_ceil(PAIRS.1).max(1);
            others.step_by(step).map(|other| [one.now(), other.now()])
        });
        let rated = pairs.filter_map(|pair| {
            let fix = least_squares(rigid_fit(&pair)?, &pair)?;
            let penalty = if area.contains(fix.pose.at.0) {
                0.0
            } else {
                OUTSIDE
            };
            // Of pairs with the same support, the one that fixes the heading best is the better start.
            Some((
                self.support(fix) - penalty - 0.01 * fix.heading_deviation(),
                fix,
            ))
        });
        let (_, start) = rated.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let agreeing: Vec<&Kept> = self.fitting(start).collect();
        let sightings: Vec<Seen> = agreeing.iter().map(|kept| kept.now()).collect();
        let fix = least_squares(start.pose, &sightings).unwrap_or(start);
        let agreeing: Vec<&Kept> = self.fitting(Fix::around(fix.pose, 0.0, 0.0)).collect();
        let new = agreeing
            .iter()
            .filter(|kept| kept.is_current && !kept.is_confirmed);
        let has_quorum = new.count() >= QUORUM;
        let sure = agreeing
            .iter()
            .filter(|kept| kept.is_confirmed || has_quorum);
        let sure: Vec<Seen> = sure.map(|kept| kept.now()).collect();
        let proved = least_squares(fix.pose, &sure).filter(|fix| {
            fix.heading_deviation() < CLOSES && heading_deviation(fix.pose.heading, &sure) < CLOSES
        });
        Some(Found {
            fix: proved.unwrap_or(fix),
            support: agreeing.iter().map(|kept| kept.support()).sum(),
            is_closed: proved.is_some(),
        })
    }
}

/// How far the true heading is from `heading`, as a root mean square over all that fit the sightings. Unlike a fix's
/// covariance, this sees a second pose that fits, such as the mirror image about a row of landmarks.
fn heading_deviation(heading: f64, sightings: &[Seen]) -> f64 {
    // The information of each sighting, in the robot's frame.
    let weight = |seen: &Seen| {
        let outer = |way: DVec2| DMat2::from_cols(way * way.x, way * way.y);
        let sight = seen.at.0.normalize_or(DVec2::X);
        outer(sight) / seen.variances.0 + outer(sight.perp()) / seen.variances.1
    };
    let weights: Vec<DMat2> = sightings.iter().map(weight).collect();
    let covariance = weights.iter().sum::<DMat2>().inverse();
    // At a given heading each sighting gives a place for the robot, and the best place is their weighted mean.
    let misfit = |turn: f64| {
        let back = math::unit_vector(-heading - turn);
        let places = sightings
            .iter()
            .map(|seen| back.rotate(seen.landmark) - seen.at.0)
            .zip(&weights);
        let mean = covariance
            * places
                .clone()
                .map(|(place, weight)| *weight * place)
                .sum::<DVec2>();
        places
            .map(|(place, weight)| (place - mean).dot(*weight * (place - mean)))
            .sum::<f64>()
    };
    let turns = (0..HEADINGS).map(|step| wrap(f64::from(step) * TAU / f64::from(HEADINGS)));
    let misfits: Vec<(f64, f64)> = turns.map(|turn| (turn, misfit(turn))).collect();
    let least = misfits.iter().map(|it| it.1).fold(f64::INFINITY, f64::min);
    let chances = misfits
        .iter()
        .map(|(turn, misfit)| (turn, math::exp((least - misfit) / (2.0 * RIVAL_DOUBT))));
    let (squares, total) = chances.fold((0.0, 0.0), |sum, (turn, chance)| {
        (sum.0 + square(*turn) * chance, sum.1 + chance)
    });
    (squares / total).sqrt()
}

/// The pose that lays two sightings on their landmarks as well as it can.
fn rigid_fit([one, other]: &[Seen; 2]) -> Option<Pose> {
    let (seen, known) = (other.at.0 - one.at.0, other.landmark - one.landmark);
    let turn = DVec2::new(seen.dot(known), seen.perp_dot(known)).try_normalize()?;
    Some(Pose {
        at: Point::of(
            one.landmark.midpoint(other.landmark) - turn.rotate(one.at.0.midpoint(other.at.0)),
        ),
        heading: math::angle_of(turn),
    })
}

/// The information matrix and the slope of the misfit. A faint prior keeps the matrix invertible.
fn normal_equations(pose: Pose, sightings: impl Iterator<Item = Seen>) -> (DMat3, DVec3) {
    let (mut information, mut slope) = (
        DMat3::from_diagonal(DVec3::new(1e-6, 1e-6, 0.3)),
        DVec3::ZERO,
    );
    for residual in sightings.flat_map(|seen| residuals(&seen, pose)) {
        information += outer(residual.gradient) / residual.variance;
        slope += residual.gradient * (residual.value / residual.variance);
    }
    (information, slope)
}

/// Improves a pose by Gauss-Newton steps. None if the sightings do not agree with each other.
fn least_squares(start: Pose, sightings: &[Seen]) -> Option<Fix> {
    let mut fix = Fix::around(start, 0.0, 0.0);
    for _ in 0..ITERATIONS {
        let (information, slope) = normal_equations(fix.pose, sightings.iter().copied());
        fix.covariance = information.inverse();
        let step = -(fix.covariance * slope);
        // The linear model holds for half a radian at most.
        fix.pose = fix.shifted(step / (2.0 * step.z.abs()).max(1.0));
    }
    let all = sightings.iter().flat_map(|seen| residuals(seen, fix.pose));
    let misfit: f64 = all.map(|it| square(it.value) / it.variance).sum();
    (fix.is_finite() && misfit < 3.0 * sightings.len() as f64).then_some(fix)
}
