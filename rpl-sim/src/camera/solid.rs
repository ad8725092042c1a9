//! The shapes that the world is made of, and where a ray from the eye meets one.

use super::paint::Paint;
use glam::{Vec2, Vec3A};

/// The share of the light that reaches a face turned away from the lamps, which hang overhead.
const AMBIENT: f32 = 0.62;

#[derive(Clone, Copy)]
pub enum Shape {
    Sphere,
    /// Upright. Only its side is drawn.
    Cylinder,
    /// Upright, with its x axis along this direction.
    Block(Vec2),
}

#[derive(Clone, Copy)]
pub struct Solid {
    pub shape: Shape,
    pub centre: Vec3A,
    /// Half its size along each of its axes.
    pub half: Vec3A,
    pub paint: Paint,
}

/// What a ray meets.
#[derive(Clone, Copy)]
pub struct Hit {
    /// In lengths of the ray.
    pub depth: f32,
    pub paint: Paint,
    /// The share of the light that falls there.
    pub shade: f32,
}

fn turned(vector: Vec3A, by: Vec2) -> Vec3A {
    Vec3A::from((by.rotate(vector.truncate()), vector.z))
}

impl Solid {
    pub fn sphere(centre: Vec3A, radius: f32, paint: Paint) -> Solid {
        Solid {
            shape: Shape::Sphere,
            centre,
            half: Vec3A::splat(radius),
            paint,
        }
    }

    /// One that stands over `at`, between two heights.
    pub fn upright(
        shape: Shape,
        at: Vec2,
        half: Vec2,
        (bottom, top): (f32, f32),
        paint: Paint,
    ) -> Solid {
        Solid {
            shape,
            centre: (at, (bottom + top) / 2.0).into(),
            half: (half, (top - bottom) / 2.0).into(),
            paint,
        }
    }

    /// Of a box that holds it. Two corners share an edge if their indexes differ in one bit.
    pub fn corners(&self) -> [Vec3A; 8] {
        let along = if let Shape::Block(along) = self.shape {
            along
        } else {
            Vec2::X
        };
        std::array::from_fn(|corner| {
            let signs =
                Vec3A::from([1, 2, 4].map(|bit| if corner & bit == 0 { -1.0 } else { 1.0 }));
            self.centre + turned(self.half * signs, along)
        })
    }

    /// For a solid whose centre is given from the eye.
    #[inline]
    pub fn hit(&self, ray: Vec3A) -> Option<Hit> {
        let (depth, shade) = match self.shape {
            Shape::Sphere => {
                let depth = entry(ray, self.centre, self.half.x)?;
                let upwards = (ray.z * depth - self.centre.z) / self.half.x;
                (depth, AMBIENT + (1.05 - AMBIENT) * (0.5 + 0.5 * upwards))
            }
            Shape::Cylinder => {
                let depth = entry(ray.with_z(0.0), self.centre.with_z(0.0), self.half.x)?;
                let outwards = ray * depth - self.centre;
                (outwards.z.abs() <= self.half.z)
                    .then_some((depth, 0.9 + 0.07 * outwards.x / self.half.x))?
            }
            Shape::Block(along) => {
                let back = Vec2::new(along.x, -along.y);
                let (inverse, centre) = (turned(ray, back).recip(), turned(self.centre, back));
                let (one, other) = (
                    (centre - self.half) * inverse,
                    (centre + self.half) * inverse,
                );
                let (near, depth) = (one.min(other), one.min(other).max_element());
                let shade = if depth == near.x {
                    0.95
                } else if depth == near.y {
                    0.84
                } else {
                    1.0
                };
                (depth <= one.max(other).min_element()).then_some((depth, shade))?
            }
        };
        (depth > 0.0).then_some(Hit {
            depth,
            paint: self.paint,
            shade,
        })
    }
}

/// Where a ray enters a sphere.
fn entry(ray: Vec3A, centre: Vec3A, radius: f32) -> Option<f32> {
    let length_squared = ray.length_squared();
    let inside = radius * radius * length_squared - ray.cross(centre).length_squared();
    (inside >= 0.0).then(|| (ray.dot(centre) - inside.sqrt()) / length_squared)
}
