//! From light to bytes: YCrCb, with the lens's darkened and tinted corners, and noise.

use super::{HEIGHT, WIDTH};
use crate::chance::Chance;
use glam::{Mat3A, Vec3A};
use rpl_stdlib::vision::{Image, radii_squared};

/// In each channel the camera observes `actual + (ALPHA * actual + BETA) * r²`. The corners lose over a third of
/// their light and a quarter of their colour, and turn blue.
const ALPHA: Vec3A = Vec3A::new(-0.36, -0.25, -0.25);
const BETA: Vec3A = Vec3A::new(0.0, 26.0, 44.0);

/// The deviation of the noise in Y, Cr and Cb.
const NOISE: [f64; 3] = [4.0, 3.0, 3.0];

/// Noise is drawn once for this many pixels, and each row takes a stretch from a random place.
const GRAINS: usize = 2048;

const TO_YCRCB: Mat3A = Mat3A::from_cols_array(&[
    0.299, 0.5, -0.168736, 0.587, -0.418688, -0.331264, 0.114, -0.081312, 0.5,
]);
const NEUTRAL: Vec3A = Vec3A::new(0.0, 128.0, 128.0);

pub struct Sensor {
    grains: Vec<Vec3A>,
    radii_squared: [Vec<f32>; 2],
    chance: Chance,
}

impl Sensor {
    pub fn new(mut chance: Chance) -> Sensor {
        let grains = (0..GRAINS + WIDTH)
            .map(|_| NOISE.map(|deviation| chance.noise(deviation) as f32).into())
            .collect();
        let radii_squared = radii_squared(WIDTH, HEIGHT)
            .map(|parts| parts.into_iter().map(|part| part as f32).collect());
        Sensor {
            grains,
            radii_squared,
            chance,
        }
    }

    /// `row` gives red, green and blue in nominal light, and `light` multiplies each.
    pub fn expose(&mut self, light: Vec3A, row: impl Fn(usize) -> [Vec3A; WIDTH]) -> Image {
        let ([columns, rows], mut pixels) = (&self.radii_squared, vec![[0; 3]; WIDTH * HEIGHT]);
        for (y, pixels) in pixels.chunks_mut(WIDTH).enumerate() {
            let grains = &self.grains[self.chance.seed() as usize % GRAINS..];
            for (((pixel, rgb), column), grain) in
                pixels.iter_mut().zip(&row(y)).zip(columns).zip(grains)
            {
                let actual = TO_YCRCB * (*rgb * light).min(Vec3A::splat(255.0)) + NEUTRAL;
                *pixel = rounded(actual + (ALPHA * actual + BETA) * (column + rows[y]) + *grain);
            }
        }
        Image::from_ycrcb(WIDTH, HEIGHT, pixels.as_flattened()).expect("the frame has its own size")
    }
}

/// Adding 2²³ leaves the nearest whole number in the lowest bits, which is several times quicker than a cast.
#[inline]
fn rounded(channels: Vec3A) -> [u8; 3] {
    (channels.clamp(Vec3A::ZERO, Vec3A::splat(255.0)) + 8_388_608.0)
        .to_array()
        .map(|channel| channel.to_bits() as u8)
}
