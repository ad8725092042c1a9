//! One shade of a colour: a standard point in HSL space, and how the samples spread round it.
//!
//! The space is a cylinder. Hue is the angle, so red has no seam and grey needs no hue. Saturation, the radius, is
//! chroma over lightness, and the axis is the logarithm of lightness: more or less light then moves a colour
//! along the axis alone. Similarity is weight over distance (Vaezi Joze, Habibi and Asadi, equation 2), with
//! the spread in each direction as the weight, which makes it the inverse of the Mahalanobis distance.

use super::picture::to_rgb;
use crate::geometry::square;
use glam::{DMat3, DVec3, Mat3A, Vec3A};

/// Added to twice the lightness, out of 510, so that noise near black is not taken for strong colour.
const BLACK: f32 = 32.0;

/// The deviations that every shade is given beyond those of its samples, so that a flat sample matches the same
/// paint in another light: in levels of a channel, in radians of hue, in saturation, as a share of the
/// saturation, and as a share of the light.
const NOISE: f64 = 4.0;
const HUE: f64 = 0.065;
const TINT: f64 = 0.015;
const FADING: f64 = 0.08;
const LIGHT: f64 = 0.1;

/// Two tints this close, in saturation, are one shade.
const SAME_TINT: f64 = 0.12;

/// A pixel that is this many times further from its sample's median than is usual there is background.
const STRAY: f32 = 2.5;

/// The logarithm of how much darker a colour may be in shadow, which never makes it background.
const SHADOW: f32 = 0.9;

/// Where a YCrCb colour lies in the cylinder.
pub fn position(ycrcb: [f32; 3]) -> Vec3A {
    position_of_rgb(to_rgb(ycrcb).into())
}

pub fn position_of_rgb(rgb: Vec3A) -> Vec3A {
    let [r, g, b] = rgb.to_array();
    let lightness = r.max(g).max(b) + r.min(g).min(b) + BLACK;
    Vec3A::new(
        (r - (g + b) / 2.0) / lightness,
        0.75f32.sqrt() * (g - b) / lightness,
        libm::logf(lightness),
    )
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shade {
    pub mean: DVec3,
    /// The covariance.
    pub spread: DMat3,
    pub samples: u32,
}

fn outer(vector: DVec3) -> DMat3 {
    DMat3::from_cols(vector * vector.x, vector * vector.y, vector * vector.z)
}

impl Shade {
    /// From the positions of one sample's pixels, less any background at its rim. None if there are no pixels.
    pub fn of(mut pixels: Vec<Vec3A>) -> Option<Shade> {
        let middle = pixels.len().checked_sub(1)? / 2;
        let mut median = |key: &dyn Fn(&Vec3A) -> f32| {
            key(pixels
                .select_nth_unstable_by(middle, |a, b| key(a).total_cmp(&key(b)))
                .1)
        };
        let tint = glam::Vec2::new(median(&|pixel| pixel.x), median(&|pixel| pixel.y));
        let offset = |pixel: &Vec3A| pixel.truncate().distance(tint);
        let lightness = median(&|pixel| pixel.z);
        let dimming = |pixel: &Vec3A| (pixel.z - lightness).abs();
        let (widest, deepest) = (
            STRAY * median(&offset) + SAME_TINT as f32,
            STRAY * median(&dimming) + SHADOW,
        );
        // Over half of the pixels pass each test, so some pass both.
        pixels.retain(|pixel| offset(pixel) <= widest && dimming(pixel) <= deepest);
        let (points, count) = (
            pixels.iter().map(|pixel| pixel.as_dvec3()),
            pixels.len() as f64,
        );
        let mean = points.clone().sum::<DVec3>() / count;
        Some(Shade {
            mean,
            spread: points.map(|point| outer(point - mean)).sum::<DMat3>() / count,
            samples: 1,
        })
    }

    /// The colour at its mean: the inverse of [`position_of_rgb`].
    pub fn rgb(&self) -> Vec3A {
        let lightness = libm::exp(self.mean.z);
        let (red, green) = (
            self.mean.x * lightness,
            self.mean.y * lightness / 3f64.sqrt(),
        );
        let chroma = DVec3::new(red, green, -green).as_vec3a();
        let grey = (lightness as f32 - BLACK - chroma.max_element() - chroma.min_element()) / 2.0;
        (chroma + grey).clamp(Vec3A::ZERO, Vec3A::splat(255.0))
    }

    pub fn has_tint_of(&self, other: &Shade) -> bool {
        let (one, other) = (self.mean.truncate(), other.mean.truncate());
        // A darker sample of a strong colour has its hue, but less saturation.
        let is_darker = one.angle_to(other).abs() < 2.0 * HUE
            && one.distance(other) < 0.35 * one.length().max(other.length());
        is_darker || one.distance(other) < SAME_TINT
    }

    /// Both as one, in which each sample weighs the same whatever its size.
    pub fn pooled(&self, other: &Shade) -> Shade {
        let samples = self.samples.saturating_add(other.samples);
        let (share, step) = (
            f64::from(other.samples) / f64::from(samples),
            other.mean - self.mean,
        );
        let spread = self.spread * (1.0 - share)
            + other.spread * share
            + outer(step) * (share * (1.0 - share));
        Shade {
            mean: self.mean + step * share,
            spread,
            samples,
        }
    }

    fn tolerance(&self) -> DMat3 {
        let (tint, noise) = (
            self.mean.with_z(0.0),
            square(NOISE / libm::exp(self.mean.z)),
        );
        let least = DVec3::new(
            noise + TINT * TINT,
            noise + TINT * TINT,
            2.0 * noise + LIGHT * LIGHT,
        );
        self.spread
            + DMat3::from_diagonal(least)
            + outer(tint * FADING)
            + outer(DVec3::Z.cross(tint) * HUE)
    }

    /// Whether it could have come from samples.
    pub fn is_possible(&self) -> bool {
        let tolerance = self.tolerance();
        let minors = [
            tolerance.x_axis.x,
            glam::DMat2::from_mat3(tolerance).determinant(),
            tolerance.determinant(),
        ];
        self.mean.abs().max_element() < 10.0
            && minors.iter().all(|minor| (1e-18..1e6).contains(minor))
    }

    /// Gives the square of a position's distance from this shade, in deviations.
    pub fn measure(&self) -> impl Fn(Vec3A) -> f32 + use<> {
        let (mean, weights) = (
            self.mean.as_vec3a(),
            Mat3A::from(self.tolerance().inverse().as_mat3()),
        );
        move |position| (position - mean).dot(weights * (position - mean))
    }
}
