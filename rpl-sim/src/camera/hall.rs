//! What a real hall and a cheap lens add to the plain frame: a glossy ball with a dark underside, cast shadows, clutter
//! of the ball's colour, barrel distortion, blur, and colour at half the resolution of brightness.
//!
//! The frame is traced through a wider pinhole, lit again from its hits, and then resampled through the lens.

use super::paint::{ORANGE, Paint};
use super::scenery::{between, off_field};
use super::solid::{Hit, Shape, Solid};
use super::tracer::Tracer;
use super::{HEIGHT, LENS, Scene, WIDTH};
use crate::chance::Chance;
use crate::field::{BALL_RADIUS, HALF_LENGTH, HALF_WIDTH, ROBOT_RADIUS};
use glam::{DVec2, Vec2, Vec3A};
use rpl_stdlib::vision::{Lens, Projection, View};
use std::sync::LazyLock;

/// The lens of a hall's frames.
pub const BARREL: Lens = Lens {
    fisheye: 1.0,
    ..LENS
};

/// A pinhole that shows all that `BARREL` does.
pub const WIDER: Lens = Lens {
    across: 61f64.to_radians(),
    up: Some(50f64.to_radians()),
    fisheye: 0.0,
};

/// Wood, skin, and the ball's own colour.
const WARM: [Paint; 4] = [0xB0783C, 0xD2966E, ORANGE, ORANGE];

/// The share of the light that is left in a shadow.
const SHADOW: f32 = 0.55;

/// For each pixel, where the wider pinhole shows its direction.
static SOURCES: LazyLock<Vec<Vec2>> = LazyLock::new(|| {
    let [barrel, wider] =
        [BARREL, WIDER].map(|lens| Projection::new(WIDTH, HEIGHT, View::default(), lens));
    let source = |index: usize| {
        let at = DVec2::new((index % WIDTH) as f64, (index / WIDTH) as f64) + 0.5;
        wider.place(barrel.ray(at)).unwrap_or_default().as_vec2()
    };
    (0..WIDTH * HEIGHT).map(source).collect()
});

pub struct Hall {
    /// Towards the main lamp, of length 1.
    lamp: Vec3A,
    /// The light on the ball's underside, as a share, and the white at the middle of its highlight, in levels.
    ambient: f32,
    gloss: f32,
    /// The shadows of people and beams, each a centre and a radius.
    shadows: Vec<(Vec2, f32)>,
    /// How far a moving head smears a frame at most, in pixels.
    smear: f64,
}

impl Hall {
    pub fn new(chance: &mut Chance) -> Hall {
        let aside = Vec2::from_angle(between(chance, 0.0, 6.3)) * between(chance, 0.1, 0.7);
        let mut shadow = || {
            let [x, y] = [HALF_LENGTH, HALF_WIDTH].map(|half| between(chance, -half, half));
            (Vec2::new(x, y), between(chance, 0.3, 0.8))
        };
        Hall {
            shadows: (0..5).map(|_| shadow()).collect(),
            lamp: Vec3A::from((aside, 1.0)).normalize(),
            ambient: between(chance, 0.25, 0.45),
            gloss: between(chance, 60.0, 170.0),
            smear: chance.between(0.0, 3.0),
        }
    }

    /// Shirts, legs and boxes in warm colours just beyond the carpet, and strips of orange tape on its border.
    pub fn clutter(chance: &mut Chance) -> Vec<Solid> {
        let mut solids = Vec::new();
        for _ in 0..20 {
            let block = Shape::Block(Vec2::from_angle(between(chance, 0.0, 3.2)));
            let (bottom, half) = (
                between(chance, -0.2, 0.3).max(0.0),
                between(chance, 0.03, 0.15),
            );
            solids.push(Solid::upright(
                *chance.pick(&[block, Shape::Cylinder]),
                off_field(chance, 0.2, 1.5),
                Vec2::splat(half),
                (bottom, bottom + between(chance, 0.06, 0.4)),
                *chance.pick(&WARM),
            ));
        }
        for _ in 0..4 {
            let along = Shape::Block(Vec2::from_angle(between(chance, 0.0, 3.2)));
            let (at, half) = (off_field(chance, -0.3, -0.1), Vec2::new(0.12, 0.025));
            solids.push(Solid::upright(along, at, half, (0.0, 0.002), ORANGE));
        }
        solids
    }

    /// The red, green and blue of each pixel, for a tracer that looks through `WIDER`.
    pub fn develop(&self, scene: &Scene, tracer: &Tracer, chance: &mut Chance) -> Vec<Vec3A> {
        let hits = tracer.hits();
        let mut colors: Vec<Vec3A> = (0..HEIGHT).flat_map(|y| tracer.row(&hits, y)).collect();
        for (index, (color, hit)) in colors.iter_mut().zip(&hits).enumerate() {
            if hit.depth.is_finite() {
                let (point, ray) = tracer.point(index % WIDTH, index / WIDTH, hit.depth);
                *color = self
                    .lit(*color, hit, point, ray, scene)
                    .min(Vec3A::splat(255.0));
            }
        }
        let smear = Vec2::new(
            between(chance, 0.0, self.smear),
            between(chance, 0.0, self.smear / 3.0),
        );
        let through_lens = |&source: &Vec2| {
            let taps = [-0.5, 0.0, 0.5].map(|along| sample(&colors, source + smear * along));
            taps.into_iter().sum::<Vec3A>() / 3.0
        };
        let mut frame: Vec<Vec3A> = SOURCES.iter().map(through_lens).collect();
        share_colors(&mut frame);
        frame
    }

    fn lit(&self, color: Vec3A, hit: &Hit, point: Vec3A, ray: Vec3A, scene: &Scene) -> Vec3A {
        let (radius, ground) = (BALL_RADIUS as f32, point.truncate());
        let centre = Vec3A::from((scene.ball.0.as_vec2(), radius));
        let under = |(middle, reach): (Vec2, f32)| {
            let outside = (5.0 * (ground.distance(middle) / reach - 0.8)).clamp(0.0, 1.0);
            SHADOW + (1.0 - SHADOW) * outside
        };
        let mut light = self.shadows.iter().copied().map(under).fold(1.0, f32::min);
        if hit.paint == ORANGE && point.distance(centre) < 1.05 * radius {
            let normal = (point - centre).normalize();
            let diffuse = (0.3 + 0.7 * normal.dot(self.lamp)).max(0.0);
            let shade = self.ambient + (1.25 - self.ambient) * diffuse;
            // The carpet throws green light on the underside.
            let bounce = Vec3A::new(0.0, 22.0, 6.0) * (-normal.z).max(0.0);
            let mirrored = normal
                .dot((self.lamp - ray.normalize()).normalize())
                .max(0.0);
            let highlight = self.gloss * libm::powf(mirrored, 12.0);
            return (color / hit.shade * shade + bounce + highlight) * light;
        }
        if point.z < 0.003 {
            let away = self.lamp.truncate() / self.lamp.z;
            let robots = scene
                .robots
                .iter()
                .map(|(pose, _)| (pose.at.0.as_vec2(), ROBOT_RADIUS as f32));
            for (at, size) in robots.chain([(centre.truncate(), radius)]) {
                light = light.min(under((at - away * size, 1.2 * size)));
            }
        }
        color * light
    }
}

/// The colour at a place, from the four pixels round it.
fn sample(colors: &[Vec3A], at: Vec2) -> Vec3A {
    let at = (at - 0.5).clamp(Vec2::ZERO, Vec2::new(WIDTH as f32, HEIGHT as f32) - 1.001);
    let (index, part) = (at.y as usize * WIDTH + at.x as usize, at.fract());
    let row = |index: usize| colors[index].lerp(colors[index + 1], part.x);
    row(index).lerp(row(index + WIDTH), part.y)
}

/// Gives each square of four pixels one colour, and leaves each its brightness, as NV12 and JPEG do.
fn share_colors(frame: &mut [Vec3A]) {
    let luma = |color: Vec3A| color.dot(Vec3A::new(0.299, 0.587, 0.114));
    for y in (0..HEIGHT).step_by(2) {
        for x in (0..WIDTH).step_by(2) {
            let square = [0, 1, WIDTH, WIDTH + 1].map(|offset| y * WIDTH + x + offset);
            let mean = square.iter().map(|&index| frame[index]).sum::<Vec3A>() / 4.0;
            for index in square {
                frame[index] = mean + (luma(frame[index]) - luma(mean));
            }
        }
    }
}
