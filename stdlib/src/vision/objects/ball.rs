//! The ball, by a circle fit.
//!
//! The circle is fitted to the directions of the edge points, not to their pixels: a ball's outline is a cone round
//! the direction of its centre, also in a corner of the image where it looks oval. Circles through three edge
//! points are tried, and the one that most points agree with is refined by least squares, so that the edge of
//! a robot in front does not count.

use super::{Frame, Sighting};
use crate::geometry::square;
use crate::vision::Blob;
use glam::{DMat3, DVec2, DVec3};

const LEAST_DENSITY: f64 = 0.3;
const LEAST_EDGE_POINTS: usize = 8;

/// In pixels. Any smaller speck is round.
const LEAST_RADIUS: f64 = 1.5;

/// How many circles are tried for each spacing of their three points.
const TRIALS: usize = 8;

/// An edge point is on the circle within this many pixels plus this share of the radius.
const ON_CIRCLE: (f64, f64) = (0.35, 0.03);

/// The shares of the edge that must be on the circle and that may be outside it, and the share of the circle that
/// must have the ball's colour.
const LEAST_ROUND: f64 = 0.55;
const MOST_OUTSIDE: f64 = 0.12;
const LEAST_FILLED: f64 = 0.4;

/// The deviation of the radius of a whole outline, in pixels, and of the view's tilt. They weigh the range by
/// size against the range by the ground.
const RADIUS_ERROR: f64 = 0.12;
const TILT_ERROR: f64 = 0.7f64.to_radians();

#[derive(Clone, Copy)]
struct Circle {
    /// Of length 1.
    centre: DVec3,
    /// The sine of the angle from the centre to the edge, which is the ball's radius over its distance.
    radius: f64,
}

impl Circle {
    /// The circle in which the plane of `normal · ray = 1` cuts the sphere of directions.
    fn in_plane(normal: DVec3) -> Option<Circle> {
        let radius = (1.0 - normal.length_squared().recip()).sqrt();
        (radius > 0.0 && radius < 1.0).then(|| Circle {
            centre: normal.normalize(),
            radius,
        })
    }

    fn through(rays: [DVec3; 3]) -> Option<Circle> {
        let normal = (rays[1] - rays[0]).cross(rays[2] - rays[0]);
        Circle::in_plane(normal / normal.dot(rays[0]))
    }

    fn fitted(rays: impl Iterator<Item = DVec3>) -> Option<Circle> {
        let (squares, sum) = rays.fold((DMat3::ZERO, DVec3::ZERO), |(squares, sum), ray| {
            (
                squares + DMat3::from_cols(ray * ray.x, ray * ray.y, ray * ray.z),
                sum + ray,
            )
        });
        Circle::in_plane(squares.inverse() * sum)
    }

    /// How far outside a ray is, as a multiple of what still counts as on the circle.
    fn excess(&self, ray: DVec3, pixel: f64) -> f64 {
        (ray.cross(self.centre).length() - self.radius)
            / (ON_CIRCLE.0 * pixel + ON_CIRCLE.1 * self.radius)
    }
}

/// The circle that a ring of rays agrees with best.
fn consensus(rays: &[DVec3], pixel: f64) -> Option<Circle> {
    let count = rays.len();
    let trials = [count / 3, count / 5].into_iter().flat_map(|spacing| {
        (0..TRIALS).map(move |trial| {
            [0, 1, 2].map(|corner| rays[(trial * count / TRIALS + corner * spacing) % count])
        })
    });
    // Something in front may hide a part of the ball, but no part lies outside it.
    let misfit = |circle: &Circle| {
        rays.iter()
            .map(|&ray| square(circle.excess(ray, pixel).clamp(-1.0, 1.5)))
            .sum::<f64>()
    };
    let scored = trials
        .filter_map(Circle::through)
        .map(|circle| (misfit(&circle), circle));
    let mut circle = scored.min_by(|a, b| a.0.total_cmp(&b.0))?.1;
    for _ in 0..2 {
        circle = Circle::fitted(
            rays.iter()
                .copied()
                .filter(|&ray| circle.excess(ray, pixel).abs() <= 1.0),
        )?;
    }
    Some(circle)
}

impl Frame<'_> {
    /// The largest blob that passes the tests for a ball.
    pub(super) fn ball(&self) -> Option<Sighting> {
        let mut dense = self
            .candidates(&self.objects.ball_color)
            .filter(|blob| blob.density() >= LEAST_DENSITY);
        dense.find_map(|blob| self.as_ball(blob))
    }

    fn as_ball(&self, blob: &Blob) -> Option<Sighting> {
        let (rays, pixel) = (self.ring(blob), self.projection.pixel);
        if rays.len() < LEAST_EDGE_POINTS {
            return None;
        }
        let circle = consensus(&rays, pixel)?;
        let on_circle = || {
            rays.iter()
                .filter(|&&ray| circle.excess(ray, pixel).abs() <= 1.0)
        };
        let outside = rays
            .iter()
            .filter(|&&ray| circle.excess(ray, pixel) > 1.0)
            .count();
        let is_round = on_circle().count() as f64 >= LEAST_ROUND * rays.len() as f64
            && outside as f64 <= MOST_OUTSIDE * rays.len() as f64;
        if !is_round
            || circle.radius < LEAST_RADIUS * pixel
            || !self.is_filled(circle, blob)
            || !self.is_on_carpet(circle)
        {
            return None;
        }
        // The nearer the points come to lying on one side, the less they tell of the radius.
        let offsets = on_circle().map(|ray| ray.reject_from_normalized(circle.centre));
        let lopsided =
            offsets.sum::<DVec3>().length() / (circle.radius * on_circle().count() as f64);
        let distance = self.range(circle, RADIUS_ERROR * pixel / (1.0 - lopsided).max(0.02))?;
        let bearing = circle.centre.truncate().to_angle();
        Some(Sighting {
            kind: "ball".into(),
            distance,
            bearing,
            bounds: blob.bounds,
        })
    }

    /// The rays to a blob's own edge, in their order round it.
    fn ring(&self, blob: &Blob) -> Vec<DVec3> {
        let outline = self.outline(blob.class, blob.bounds);
        let middle = outline
            .iter()
            .map(|edge| edge.ray)
            .sum::<DVec3>()
            .normalize_or(DVec3::X);
        let (one, other) = middle.any_orthonormal_pair();
        let whole = outline.iter().filter(|edge| !edge.is_cut);
        let mut ring: Vec<_> = whole
            .map(|edge| {
                (
                    libm::atan2(edge.ray.dot(one), edge.ray.dot(other)),
                    edge.ray,
                )
            })
            .collect();
        ring.sort_by(|a, b| a.0.total_cmp(&b.0));
        ring.into_iter().map(|(_, ray)| ray).collect()
    }

    /// Whether the blob fills enough of what the image shows of the circle, by a grid of places in it.
    fn is_filled(&self, circle: Circle, blob: &Blob) -> bool {
        let Some(centre) = self.projection.place(circle.centre) else {
            return false;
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
        shown > 0 && f64::from(filled) >= LEAST_FILLED * f64::from(shown)
    }

    /// Whether carpet shows beside the lowest part of the ball. An orange thing beyond the field has carpet below it
    /// at most.
    fn is_on_carpet(&self, circle: Circle) -> bool {
        let left = DVec3::Z.cross(circle.centre).normalize_or(DVec3::Y);
        let (down, clear) = (
            left.cross(circle.centre),
            circle.radius + self.projection.pixel,
        );
        let places = [-1.5, -1.0, 1.0, 1.5]
            .into_iter()
            .flat_map(|aside| [0.5, 0.8].map(|below| (aside, below)));
        self.may_show(
            self.carpet,
            places.map(|(aside, below)| {
                circle.centre + left * aside * clear + down * below * circle.radius
            }),
        )
    }

    /// The distance along the ground; None if a ball of this size would not lie on it.
    fn range(&self, circle: Circle, radius_error: f64) -> Option<f64> {
        let (radius, level) = (self.objects.ball_radius, circle.centre.truncate().length());
        let Some(camera) = self.height else {
            return Some(radius / circle.radius);
        };
        if self.misplaced(
            circle.centre.z / level,
            level * radius / circle.radius,
            radius,
        ) > 1.0
        {
            return None;
        }
        // Each way gives the inverse of the distance, with an error that does not depend on it.
        let (by_size, size_weight) = (circle.radius / radius, square(radius / radius_error));
        let (drop, ground_weight) = (camera - radius, square(TILT_ERROR).recip());
        let inverse = (by_size * size_weight - circle.centre.z * drop * ground_weight)
            / (size_weight + drop * drop * ground_weight);
        (inverse > 0.0).then(|| level / inverse)
    }
}
