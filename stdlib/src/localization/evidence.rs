//! What the sightings prove, whichever method makes the estimate.
//!
//! A method can be sure of a wrong pose: particles die out, and three separate densities forget that the pose was only
//! known to lie on a circle. So confidence comes from a least-squares fix, which knows what its geometry is worth.
//!
//! The fix is *open* until remembered sightings pin the heading by themselves. Until then it is made afresh in each
//! frame, since a cluster of landmarks can fit two poses, and adding up frames would settle on either. A *closed* fix
//! follows the steps and the sightings that fit it. It gives way to a fix with clearly more support.

use super::fix::Fix;
use super::map::{LinePoint, Map, Seen};
use super::memory::{Memory, QUORUM};
use super::settings::{Motion, Settings};
use crate::geometry::{Pose, math};
use crate::records::size::HeapSize;
use glam::DVec2;

/// The deviation of the heading above which a fix opens again.
const OPENS: f64 = 0.6;

/// The deviations of a pose at which the robot was put down, in metres and radians.
pub const PLACED: (f64, f64) = (0.1, 0.06);

/// Support from which a fix is trusted, and for how many seconds. A phantom that stands still is seen in every frame,
/// so a poor fit alone is no reason to give such a fix up.
const TRUST: (f64, f64) = (1.5, 10.0);

/// How much more support another fix needs to replace a trusted one, and any other.
const MARGIN: (f64, f64) = (1.2, 0.3);

/// The rate of the moving average of agreement, its value for a new fix, and the value from which it is as good as 1.
const AGREEMENT_RATE: f64 = 0.15;
const NEW_AGREEMENT: f64 = 0.4;
const FULL_AGREEMENT: f64 = 0.8;

/// Confidence is no higher than this while the fix is open, and no lower, for misfits alone, while it is trusted.
const DOUBTFUL: f64 = 0.4;

/// Real errors have heavier tails than the fix assumes, so confidence takes them to be this many times as large.
const CAUTION: f64 = 1.75;

#[derive(Clone, Default)]
pub struct Evidence {
    memory: Memory,
    pub fix: Option<Fix>,
    pub is_closed: bool,
    /// The fix was closed or replaced in this frame.
    pub is_new: bool,
    /// The share of late sightings that have fitted.
    agreement: f64,
    /// The seconds of trust that are left.
    trust: f64,
    /// The seconds and the metres since a landmark last fitted.
    blind_time: f64,
    pub blind_way: f64,
}

impl HeapSize for Evidence {
    fn heap_size(&self) -> usize {
        self.memory.heap_size()
    }
}

impl Evidence {
    pub fn placed(pose: Pose) -> Evidence {
        Evidence {
            fix: Some(Fix::around(pose, PLACED.0, PLACED.1)),
            is_closed: true,
            agreement: 1.0,
            trust: TRUST.1,
            ..Evidence::default()
        }
    }

    pub fn closed_fix(&self) -> Option<Fix> {
        self.fix.filter(|_| self.is_closed)
    }

    pub fn walk(&mut self, motion: &Motion, settings: &Settings) {
        self.memory.walk(motion, settings.memory);
        self.fix.iter_mut().for_each(|fix| fix.walk(motion));
        self.fix = self.fix.filter(Fix::is_finite);
        self.is_closed &= self.fix.is_some_and(|fix| fix.heading_deviation() < OPENS);
        self.is_new = false;
        self.trust = (self.trust - motion.elapsed).max(0.0);
        self.blind_time += motion.elapsed;
        self.blind_way += motion.step.at.0.length();
    }

    pub fn see(&mut self, sightings: &[Seen], points: &[LinePoint], map: &Map) {
        let mut is_contested = false;
        for seen in sightings {
            let is_confirmed = self.memory.add(seen);
            // A phantom fits a vague fix easily, and would then decide it. So that sighting has to wait for a second.
            if !is_confirmed
                && self.closed_fix().is_some_and(|fix| fix.is_decided_by(seen))
                && sightings.len() < QUORUM
            {
                continue;
            }
            let fits = self.is_closed && self.fix.as_mut().is_some_and(|fix| fix.see(seen));
            if fits || !self.is_closed {
                (self.blind_time, self.blind_way) = (0.0, 0.0);
            }
            // A misfit that is seen only once is most likely a phantom.
            if fits || is_confirmed {
                self.agreement += AGREEMENT_RATE * (f64::from(u8::from(fits)) - self.agreement);
            }
            is_contested |= !fits;
        }
        if is_contested {
            self.search(map);
        }
        if let Some(fix) = self.fix.as_mut().filter(|_| self.is_closed) {
            points
                .iter()
                .for_each(|point| fix.see_line(point, &map.lines));
            if !sightings.is_empty() && !is_contested && self.memory.support(*fix) >= TRUST.0 {
                self.trust = TRUST.1;
            }
        }
    }

    /// Takes the memory's fix if it is better than the present one.
    fn search(&mut self, map: &Map) {
        let Some(found) = self.memory.find(&map.area) else {
            return;
        };
        let closes = found.is_closed;
        if let Some(fix) = self.closed_fix() {
            let margin = if self.trust > 0.0 { MARGIN.0 } else { MARGIN.1 };
            // Sightings that give no pose of their own only count once nothing speaks for the present one.
            let may_replace = closes || self.trust == 0.0 && self.agreement < NEW_AGREEMENT;
            if !may_replace || found.support < self.memory.support(fix) + margin {
                return;
            }
        }
        self.fix = Some(found.fix);
        self.is_closed = closes;
        self.is_new = closes;
        self.agreement = NEW_AGREEMENT;
        self.trust = 0.0;
        (self.blind_time, self.blind_way) = (0.0, 0.0);
    }

    /// From 0 to 1: how sure it is that the robot is within the tolerance of a place.
    pub fn confidence(&self, place: DVec2, settings: &Settings) -> f64 {
        let Some(fix) = self.fix else {
            return 0.0;
        };
        let health = if self.is_closed {
            (self.agreement / FULL_AGREEMENT).clamp(DOUBTFUL * self.trust / TRUST.1, 1.0)
        } else {
            DOUBTFUL
        };
        // A robot that sees nothing may be moved without knowing it.
        let unmoved = math::pow(0.5, self.blind_time / settings.blind_half_life);
        fix.chance_within(settings.tolerance / CAUTION, place) * health * unmoved
    }
}
