//! A ball in real light: a spot whose edge is roughly a circle.
//!
//! A dark underside flattens the spot, and a lens stretches it, so its points may lie well off the circle. That alone
//! would let a square pass. So an edge point also has to face away from the circle's centre.

use super::circle::{Circle, Tolerance, angle_round};
use super::spots::Spot;
use super::unmixing::Unmixer;
use super::{Disc, Frame, LEAST_EDGE_POINTS, Reason};
use glam::{DVec2, DVec3};

/// The most rows, and the most columns, that are followed to the edge.
const SCANS: usize = 16;

const LEAST_PIXELS: u32 = 9;
const LEAST_DENSITY: f64 = 0.45;

/// An edge point is on the circle within this many pixels plus this share of the radius.
const ON_CIRCLE: (f64, f64) = (0.4, 0.1);

/// The cosine of 22 degrees, by which an edge point may face away from the radius through it.
const FACING: f64 = 0.927;

/// The share of the edge that must be on the circle: for a radius of up to 4 pixels, whose shape is mostly the blur's,
/// and from 8 pixels on. A square has 0.4.
const LEAST_ROUND: [f64; 2] = [0.35, 0.55];

/// The share of the edge that may be outside the circle, and the share of the circle that the spot must fill.
const MOST_OUTSIDE: f64 = 0.15;
const LEAST_FILLED: f64 = 0.4;

/// The deviation of the radius, in pixels and as a share of it.
const RADIUS_ERROR: (f64, f64) = (0.3, 0.08);

struct EdgePoint {
    ray: DVec3,
    /// The way in which the amount falls, at right angles to the ray.
    outwards: DVec3,
}

impl Frame<'_> {
    pub(super) fn soft_disc(&self, unmixer: &Unmixer, spot: &Spot) -> Result<Disc, Reason> {
        let (bounds, pixel) = (spot.bounds, self.projection.pixel);
        let density = f64::from(spot.pixels) / f64::from(bounds.width() * bounds.height());
        if spot.pixels < LEAST_PIXELS {
            return Err(Reason::TooSmall);
        } else if density < LEAST_DENSITY {
            return Err(Reason::Sparse(density));
        }
        let edge = self.edge(unmixer, spot);
        if edge.len() < LEAST_EDGE_POINTS {
            return Err(Reason::TooLittleEdge);
        }
        let rays: Vec<DVec3> = edge.iter().map(|point| point.ray).collect();
        let tolerance = Tolerance {
            angle: ON_CIRCLE.0 * pixel,
            share: ON_CIRCLE.1,
        };
        let circle = Circle::consensus(&rays, tolerance).ok_or(Reason::NotRound(0.0))?;
        let share = |holds: &dyn Fn(&EdgePoint) -> bool| {
            edge.iter().filter(|point| holds(point)).count() as f64 / edge.len() as f64
        };
        let round = share(&|point| {
            let radial = (-circle.centre).reject_from_normalized(point.ray);
            circle.excess(point.ray, tolerance).abs() <= 1.0
                && point.outwards.dot(radial.normalize_or_zero()) >= FACING
        });
        let outside = share(&|point| circle.excess(point.ray, tolerance) > 1.0);
        let size = (circle.radius / pixel / 4.0 - 1.0).clamp(0.0, 1.0);
        if round < LEAST_ROUND[0] + (LEAST_ROUND[1] - LEAST_ROUND[0]) * size
            || outside > MOST_OUTSIDE
        {
            return Err(Reason::NotRound(round));
        }
        let places = self.places_round(circle, &[0.3, 0.6, 0.8]);
        let filled = places
            .iter()
            .filter(|&&(x, y)| unmixer.amount(x, y) >= spot.cut);
        let filled = filled.count() as f64 / places.len().max(1) as f64;
        if filled < LEAST_FILLED {
            return Err(Reason::Hollow(filled));
        }
        Ok(Disc {
            circle,
            bounds,
            round,
            radius_error: RADIUS_ERROR.0 * pixel + RADIUS_ERROR.1 * circle.radius,
            is_sharp: false,
        })
    }

    /// The ends of a spot's rows and columns, in their order round it, less those at the image's border.
    fn edge(&self, unmixer: &Unmixer, spot: &Spot) -> Vec<EdgePoint> {
        let scans = |spans: &[(u32, u32)], from: u32| {
            let count = spans.len().min(SCANS);
            let picked = (0..count).map(|scan| (2 * scan + 1) * spans.len() / (2 * count));
            let ends = picked.map(|at| (from as isize + at as isize, spans[at]));
            ends.flat_map(|(at, (first, last))| [(at, first as isize, -1), (at, last as isize, 1)])
                .collect::<Vec<(isize, isize, isize)>>()
        };
        let rows = scans(&spot.rows, spot.bounds.top).into_iter();
        let columns = scans(&spot.columns, spot.bounds.left).into_iter();
        let ends = (rows.map(|(y, x, way)| ((x, y), (way, 0))))
            .chain(columns.map(|(x, y, way)| ((x, y), (0, way))));
        // The slope is taken over a tenth of the spot, so that it ignores the ball's pattern.
        let reach = (spot.pixels.isqrt() as isize / 10).max(1);
        let point = |((x, y), (right, down)): ((isize, isize), (isize, isize))| {
            self.classes.at(x + right, y + down)?;
            let amount = |right, down| f64::from(unmixer.amount_near(x + right, y + down));
            let (inside, outside) = (amount(0, 0), amount(right, down));
            let beyond = (inside - f64::from(spot.cut)) / (inside - outside).max(1e-6);
            let at = DVec2::new(x as f64, y as f64)
                + 0.5
                + DVec2::new(right as f64, down as f64) * beyond.clamp(0.0, 1.0);
            // Scharr's kernel, whose slope hardly depends on the edge's direction.
            let fall: DVec2 = [(-reach, 3.0), (0, 10.0), (reach, 3.0)]
                .into_iter()
                .map(|(aside, weight)| {
                    let across = amount(-reach, aside) - amount(reach, aside);
                    DVec2::new(across, amount(aside, -reach) - amount(aside, reach)) * weight
                })
                .sum();
            let ray = self.projection.ray(at).normalize();
            let further = self.projection.ray(at + fall.normalize_or_zero());
            Some(EdgePoint {
                ray,
                outwards: further.reject_from_normalized(ray).normalize_or_zero(),
            })
        };
        let points: Vec<EdgePoint> = ends.filter_map(point).collect();
        let angle = angle_round(points.iter().map(|point| point.ray).sum());
        let mut ring: Vec<_> = points.into_iter().map(|it| (angle(it.ray), it)).collect();
        ring.sort_by(|a, b| a.0.total_cmp(&b.0));
        ring.into_iter().map(|(_, point)| point).collect()
    }
}
