//! A ball in even light: a blob of the ball's colour whose outline is a circle, to a fraction of a pixel.

use super::circle::{Circle, Tolerance, angle_round};
use super::{Disc, Frame, LEAST_EDGE_POINTS, Reason};
use crate::vision::Blob;
use glam::{DVec2, DVec3};

const LEAST_DENSITY: f64 = 0.3;

/// An edge point is on the circle within this many pixels plus this share of the radius.
const ON_CIRCLE: (f64, f64) = (0.35, 0.03);

/// The shares of the edge that must be on the circle and that may be outside it, and the share of the circle that
/// must have the ball's colour.
const LEAST_ROUND: f64 = 0.55;
const MOST_OUTSIDE: f64 = 0.12;
const LEAST_FILLED: f64 = 0.4;

/// The deviation of the radius of a whole outline, in pixels.
const RADIUS_ERROR: f64 = 0.12;

impl Frame<'_> {
    pub(super) fn sharp_disc(&self, blob: &Blob) -> Result<Disc, Reason> {
        if blob.density() < LEAST_DENSITY {
            return Err(Reason::Sparse(blob.density()));
        }
        let (rays, pixel) = (self.ring(blob), self.projection.pixel);
        if rays.len() < LEAST_EDGE_POINTS {
            return Err(Reason::TooLittleEdge);
        }
        let tolerance = Tolerance {
            angle: ON_CIRCLE.0 * pixel,
            share: ON_CIRCLE.1,
        };
        let circle = Circle::consensus(&rays, tolerance).ok_or(Reason::NotRound(0.0))?;
        let excess = |ray: &&DVec3| circle.excess(**ray, tolerance);
        let on_circle = || rays.iter().filter(|ray| excess(ray).abs() <= 1.0);
        let round = on_circle().count() as f64 / rays.len() as f64;
        let outside = rays.iter().filter(|ray| excess(ray) > 1.0).count();
        if round < LEAST_ROUND || outside as f64 > MOST_OUTSIDE * rays.len() as f64 {
            return Err(Reason::NotRound(round));
        }
        let filled = self.filled(circle, blob);
        if filled < LEAST_FILLED {
            return Err(Reason::Hollow(filled));
        }
        // The nearer the points come to lying on one side, the less they tell of the radius.
        let offsets = on_circle().map(|ray| ray.reject_from_normalized(circle.centre));
        let lopsided =
            offsets.sum::<DVec3>().length() / (circle.radius * on_circle().count() as f64);
        Ok(Disc {
            circle,
            bounds: blob.bounds,
            round,
            radius_error: RADIUS_ERROR * pixel / (1.0 - lopsided).max(0.02),
            is_sharp: true,
        })
    }

    /// The rays to a blob's own edge, in their order round it.
    fn ring(&self, blob: &Blob) -> Vec<DVec3> {
        let outline = self.outline(blob.class, blob.bounds);
        let angle = angle_round(outline.iter().map(|edge| edge.ray).sum());
        let whole = outline.iter().filter(|edge| !edge.is_cut);
        let mut ring: Vec<_> = whole.map(|edge| (angle(edge.ray), edge.ray)).collect();
        ring.sort_by(|a, b| a.0.total_cmp(&b.0));
        ring.into_iter().map(|(_, ray)| ray).collect()
    }

    /// The share of the circle that has the blob's colour, by a grid of places in what the image shows of it.
    fn filled(&self, circle: Circle, blob: &Blob) -> f64 {
        let Some(centre) = self.projection.place(circle.centre) else {
            return 0.0;
        };
        let step = circle.radius / self.projection.pixel / 3.5;
        let grid = (-3..=3).flat_map(|x| (-3..=3).map(move |y| DVec2::new(x.into(), y.into())));
        let places = grid
            .filter(|offset| offset.length() < 3.3)
            .map(|offset| (centre + offset * step).floor());
        let classes =
            places.filter_map(|place| self.classes.at(place.x as isize, place.y as isize));
        let (filled, shown) = classes.fold((0, 0), |(filled, shown), class| {
            (filled + u32::from(class == blob.class), shown + 1)
        });
        f64::from(filled) / f64::from(shown.max(1))
    }
}
