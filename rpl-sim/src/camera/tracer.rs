//! Ray tracing of one frame. Each solid is tried only within its box in the image. One ray is cast for each pixel, and
//! four more where the paint changes, so that a pixel on an edge is a mixture, as it is in a real camera.

use super::paint::{WALL, rgb};
use super::scenery::ground;
use super::solid::{Hit, Solid};
use super::{HEIGHT, WIDTH};
use glam::{Mat3A, Vec2, Vec3A};
use rpl_stdlib::vision::Projection;
use std::ops::Range;

/// The places in a pixel for the further rays. No two share a row or a column.
const SUBPIXELS: [Vec2; 4] = [
    Vec2::new(0.375, 0.125),
    Vec2::new(0.875, 0.375),
    Vec2::new(0.625, 0.875),
    Vec2::new(0.125, 0.625),
];

/// What is nearer than this to the plane of the lens, in metres, is cut off.
const NEAR: f32 = 0.005;

/// A solid in view, with its centre given from the eye.
struct Placed {
    solid: Solid,
    columns: Range<usize>,
    rows: Range<usize>,
}

pub struct Tracer {
    eye: Vec3A,
    to_ray: Mat3A,
    solids: Vec<Placed>,
}

impl Tracer {
    /// `projection` gives directions on the field.
    pub fn new(eye: Vec3A, projection: &Projection, solids: impl Iterator<Item = Solid>) -> Tracer {
        let [to_ray, to_image] =
            [projection.to_ray, projection.to_image].map(|matrix| matrix.as_mat3().into());
        let solids = solids.filter_map(|solid| {
            placed(
                Solid {
                    centre: solid.centre - eye,
                    ..solid
                },
                to_image,
            )
        });
        Tracer {
            eye,
            to_ray,
            solids: solids.collect(),
        }
    }

    #[inline]
    fn ray(&self, x: usize, y: usize, within: Vec2) -> Vec3A {
        self.to_ray * Vec3A::new(x as i32 as f32 + within.x, y as i32 as f32 + within.y, 1.0)
    }

    /// Where on the field the middle of a pixel meets something at that depth, and the ray to it.
    pub fn point(&self, x: usize, y: usize, depth: f32) -> (Vec3A, Vec3A) {
        let ray = self.ray(x, y, Vec2::splat(0.5));
        (self.eye + ray * depth, ray)
    }

    #[inline]
    fn backdrop(&self, ray: Vec3A) -> Hit {
        if ray.z < 0.0 {
            let depth = self.eye.z / -ray.z;
            Hit {
                depth,
                paint: ground((self.eye + ray * depth).truncate()),
                shade: 1.0,
            }
        } else {
            Hit {
                depth: f32::INFINITY,
                paint: WALL,
                shade: 1.0,
            }
        }
    }

    /// What the middle of each pixel shows, row by row.
    pub fn hits(&self) -> Vec<Hit> {
        let (middle, mut hits) = (Vec2::splat(0.5), Vec::with_capacity(WIDTH * HEIGHT));
        for y in 0..HEIGHT {
            // The camera does not roll, so a row's rays all go equally far down, or not down at all.
            let (first, step) = (self.ray(0, y, middle), self.to_ray.x_axis.truncate());
            let hit = self.backdrop(first);
            if hit.depth.is_finite() {
                let (start, step) = ((self.eye + first * hit.depth).truncate(), step * hit.depth);
                hits.extend((0..WIDTH as i32).map(|x| Hit {
                    paint: ground(start + step * x as f32),
                    ..hit
                }));
            } else {
                hits.extend([hit; WIDTH]);
            }
        }
        for Placed {
            solid,
            columns,
            rows,
        } in &self.solids
        {
            for y in rows.clone() {
                for (x, nearest) in columns.clone().zip(&mut hits[y * WIDTH + columns.start..]) {
                    keep_nearer(nearest, solid.hit(self.ray(x, y, middle)));
                }
            }
        }
        hits
    }

    /// The red, green and blue of each pixel of a row, from the hits of the whole frame.
    pub fn row(&self, hits: &[Hit], y: usize) -> [Vec3A; WIDTH] {
        let row = |y: usize| &hits[y.min(HEIGHT - 1) * WIDTH..][..WIDTH];
        let (above, here, below) = (row(y.saturating_sub(1)), row(y), row(y + 1));
        let crossing: Vec<&Placed> = self
            .solids
            .iter()
            .filter(|placed| placed.rows.contains(&y))
            .collect();
        let mut colors = [Vec3A::ZERO; WIDTH];
        let mut start = 0;
        for run in here.chunk_by(|one, next| one.paint == next.paint) {
            let (paint, end) = (run[0].paint, start + run.len());
            let color = rgb(paint);
            for x in start..end {
                let is_edge = x == start
                    || x + 1 == end
                    || above[x].paint != paint
                    || below[x].paint != paint;
                colors[x] = if is_edge {
                    self.mixture(x, y, &crossing)
                } else {
                    color * here[x].shade
                };
            }
            start = end;
        }
        colors
    }

    #[inline(never)]
    fn mixture(&self, x: usize, y: usize, crossing: &[&Placed]) -> Vec3A {
        let rays = SUBPIXELS.map(|within| self.ray(x, y, within));
        let mut nearest = rays.map(|ray| self.backdrop(ray));
        for placed in crossing.iter().filter(|placed| placed.columns.contains(&x)) {
            nearest
                .iter_mut()
                .zip(rays)
                .for_each(|(nearest, ray)| keep_nearer(nearest, placed.solid.hit(ray)));
        }
        nearest
            .into_iter()
            .map(|hit| rgb(hit.paint) * hit.shade)
            .sum::<Vec3A>()
            / SUBPIXELS.len() as f32
    }
}

#[inline]
fn keep_nearer(nearest: &mut Hit, other: Option<Hit>) {
    if let Some(other) = other.filter(|other| other.depth < nearest.depth) {
        *nearest = other;
    }
}

/// None if it is out of view.
fn placed(solid: Solid, to_image: Mat3A) -> Option<Placed> {
    let corners = solid.corners().map(|corner| to_image * corner);
    let (mut least, mut most) = (Vec2::INFINITY, Vec2::NEG_INFINITY);
    for (index, &corner) in corners
        .iter()
        .enumerate()
        .filter(|(_, corner)| corner.z >= NEAR)
    {
        let behind = [1, 2, 4]
            .into_iter()
            .map(|bit| corners[index ^ bit])
            .filter(|other| other.z < NEAR);
        let cuts = behind.map(|other| corner.lerp(other, (corner.z - NEAR) / (corner.z - other.z)));
        for place in cuts.chain([corner]).map(|point| point.truncate() / point.z) {
            (least, most) = (least.min(place), most.max(place));
        }
    }
    let span =
        |least: f32, most: f32, side: usize| least as usize..(most.ceil() as usize).min(side);
    let (columns, rows) = (span(least.x, most.x, WIDTH), span(least.y, most.y, HEIGHT));
    (!columns.is_empty() && !rows.is_empty()).then_some(Placed {
        solid,
        columns,
        rows,
    })
}
