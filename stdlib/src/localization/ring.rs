//! The consistency filter for a map: Model 4 of `std.logic`, where the landmarks stand as it assumes.
//!
//! It assumes that they ring the robot, so that their order from left to right is the same from everywhere, and that a
//! frame shows at most half of them. On any other map it would reject true sightings, so there is none.

use super::estimator::Sighting;
use super::map::Map;
use crate::geometry::{math, wrap};
use crate::logic::{self, Filter, Ring};
use glam::DVec2;
use rpl_runtime::{Meter, Object};
use std::f64::consts::{FRAC_PI_2, TAU};
use std::sync::{Mutex, PoisonError};

/// The landmarks must span this share of the area's length and of its width.
const LEAST_SPAN: f64 = 0.6;

/// The ring may bend inwards by this sine at a landmark, as those on one wall do by the error of a tape measure.
const MOST_DENT: f64 = 0.1;

/// A frame whose landmarks are further apart than this is from a wide camera, which can show more than half.
const WIDEST_FRAME: f64 = 120f64.to_radians();

pub struct Consistency {
    /// For each landmark of the map, its position in the ring.
    positions: Vec<usize>,
    /// It keeps nothing from one frame to the next, and is only locked for its scratch space.
    filter: Mutex<Filter>,
}

/// The indexes of the landmarks in clockwise order; None if they form no ring round the area.
fn clockwise(map: &Map) -> Option<Vec<usize>> {
    let places: Vec<DVec2> = map.landmarks.iter().map(|(_, at)| at.0).collect();
    let count = places.len();
    // Of two landmarks the model would never believe both.
    if !(3..=logic::MAX_LANDMARKS).contains(&count) {
        return None;
    }
    let low = places.iter().copied().reduce(DVec2::min)?;
    let high = places.iter().copied().reduce(DVec2::max)?;
    let middle = places.iter().sum::<DVec2>() / count as f64;
    let angle = |index: usize| math::angle_of(places[index] - middle);
    let mut order: Vec<usize> = (0..count).collect();
    order.sort_by(|&a, &b| angle(b).total_cmp(&angle(a)));
    let nth = |position: usize| order[position % count];
    let edge = |from: usize| (places[nth(from + 1)] - places[nth(from)]).normalize_or_zero();
    let is_convex = (0..count).all(|at| {
        let (before, after) = (edge(at), edge(at + 1));
        before.perp_dot(after) <= MOST_DENT && before.dot(after) > -0.95
    });
    let is_even = (0..count).all(|at| {
        (angle(nth(at)) - angle(nth(at + count.div_ceil(2)))).rem_euclid(TAU) > FRAC_PI_2
    });
    let is_wide = (high - low).cmpge(map.area.size * LEAST_SPAN).all();
    (is_convex && is_even && is_wide).then_some(order)
}

impl Consistency {
    pub fn new(map: &Map) -> Result<Option<Consistency>, String> {
        let Some(order) = clockwise(map) else {
            return Ok(None);
        };
        let ring = Ring {
            landmarks: order
                .iter()
                .map(|&index| map.landmarks[index].0.clone())
                .collect(),
            goals: Vec::new(),
            in_view: None,
        };
        let mut positions = vec![0; order.len()];
        for (position, &index) in order.iter().enumerate() {
            positions[index] = position;
        }
        Ok(Some(Consistency {
            positions,
            filter: Mutex::new(Filter::new(&ring, "model4")?),
        }))
    }

    /// Clears `believed` for each sighting that the model doubts. It judges only those for which that is set.
    pub fn judge(&self, sightings: &[Sighting], believed: &mut [bool]) {
        let usable = sightings
            .iter()
            .zip(&*believed)
            .filter(|(_, is_usable)| **is_usable);
        let mut frame: Vec<(usize, f64)> = usable.map(|(it, _)| (it.0, it.2)).collect();
        let [(_, first), _, ..] = frame[..] else {
            return;
        };
        // Bearings are taken from the first one, so that a view to the rear does not wrap.
        frame
            .iter_mut()
            .for_each(|(_, bearing)| *bearing = wrap(*bearing - first));
        frame.sort_by(|a, b| b.1.total_cmp(&a.1));
        if frame[0].1 - frame[frame.len() - 1].1 > WIDEST_FRAME {
            return;
        }
        let in_ring = |&(index, _): &(usize, f64)| logic::Sighting::of(self.positions[index]);
        let frame: Vec<_> = frame.iter().map(in_ring).collect();
        let mut filter = self.filter.lock().unwrap_or_else(PoisonError::into_inner);
        let consistent = filter.believe(&frame, &[]);
        for (kept, (index, ..)) in believed.iter_mut().zip(sightings) {
            *kept &= consistent.contains(self.positions[*index]);
        }
    }

    pub fn measure(&self, meter: &mut Meter) {
        meter.add(size_of_val(&self.positions[..]));
        let filter = self.filter.lock().unwrap_or_else(PoisonError::into_inner);
        filter.measure(meter);
    }
}
