//! Circles on the sphere of directions. A ball's outline is a cone round the direction of its centre, also in a corner
//! of the image where it looks oval.
//!
//! Circles through three edge points are tried, and the one that most points agree with is refined by least squares.
//! So the edge of a robot in front does not count.

use crate::geometry::square;
use glam::{DMat3, DVec3};

/// How many circles are tried for each spacing of their three points.
const TRIALS: usize = 8;

#[derive(Clone, Copy)]
pub struct Circle {
    /// Of length 1.
    pub centre: DVec3,
    /// The sine of the angle from the centre to the edge, which is the ball's radius over its distance.
    pub radius: f64,
}

/// An edge point is on a circle within `angle` plus `share` of the radius.
#[derive(Clone, Copy)]
pub struct Tolerance {
    pub angle: f64,
    pub share: f64,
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

    /// The circle that agrees best with some rays. They are in their order round it, and there is at least one.
    pub fn consensus(rays: &[DVec3], tolerance: Tolerance) -> Option<Circle> {
        let count = rays.len();
        let trials = [count / 3, count / 5].into_iter().flat_map(|spacing| {
            (0..TRIALS).map(move |trial| {
                [0, 1, 2].map(|corner| rays[(trial * count / TRIALS + corner * spacing) % count])
            })
        });
        // Something in front may hide a part of the ball, but no part lies outside it.
        let misfit = |circle: &Circle| {
            rays.iter()
                .map(|&ray| square(circle.excess(ray, tolerance).clamp(-1.0, 1.5)))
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
                    .filter(|&ray| circle.excess(ray, tolerance).abs() <= 1.0),
            )?;
        }
        Some(circle)
    }

    /// How far outside a ray is, as a multiple of the tolerance.
    pub fn excess(&self, ray: DVec3, tolerance: Tolerance) -> f64 {
        (ray.cross(self.centre).length() - self.radius)
            / (tolerance.angle + tolerance.share * self.radius)
    }

    /// The directions to the left and downwards at its centre, each of length 1.
    pub fn axes(&self) -> (DVec3, DVec3) {
        let left = DVec3::Z.cross(self.centre).normalize_or(DVec3::Y);
        (left, left.cross(self.centre))
    }
}

/// Gives the angle of a ray round the sum of some rays, by which they can be put in order.
pub fn angle_round(sum: DVec3) -> impl Fn(DVec3) -> f64 {
    let (one, other) = sum.normalize_or(DVec3::X).any_orthonormal_pair();
    move |ray| libm::atan2(ray.dot(one), ray.dot(other))
}
