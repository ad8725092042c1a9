//! How much of the ball's colour a pixel holds.
//!
//! A highlight adds white to a colour, a shadow scales it, and blur mixes it with what is beside it. All three are
//! linear in RGB. So we measure a pixel along the one direction that is at right angles to both white and the carpet.
//! Carpet, lines, black and grey robots, and every mixture of those then give 0 in any light. The ball as it was learned
//! gives 1, and keeps that under a highlight.

use super::Frame;
use crate::vision::shade::{position, position_of_rgb};
use crate::vision::table::{Class, Corrector, UNKNOWN};
use glam::{Vec2, Vec3A};

/// A colour that is closer than this to white or grey, in levels, has no direction of its own.
const LEAST_CHROMA: f32 = 16.0;

/// If less than this share of the ball's chroma is at right angles to the carpet's, the carpet is left out. That is so
/// for a magenta ball on green.
const LEAST_INDEPENDENT: f32 = 0.4;

/// A pixel that holds this much of the carpet's colour, and less of the ball's, is carpet in other light.
const LEAST_CARPET: f32 = 0.3;

/// The amount of one colour, as `weights · YCrCb + offset`.
struct Gauge {
    weights: Vec3A,
    offset: f32,
}

impl Gauge {
    /// It gives 1 for `wanted` and 0 for `ignored`. Both are in RGB, with their white taken out.
    fn new(wanted: Vec3A, ignored: Option<Vec3A>) -> Gauge {
        let direction = ignored.map_or(wanted, |ignored| wanted.reject_from(ignored));
        let [r, g, b] = (direction / direction.dot(wanted)).to_array();
        let (cr, cb) = (1.402 * r - 0.714136 * g, 1.772 * b - 0.344136 * g);
        Gauge {
            weights: Vec3A::new(r + g + b, cr, cb),
            offset: -128.0 * (cr + cb),
        }
    }

    #[inline]
    fn amount(&self, color: Vec3A) -> f32 {
        self.weights.dot(color) + self.offset
    }
}

pub struct Unmixer<'a> {
    frame: &'a Frame<'a>,
    corrector: Corrector,
    of_ball: Gauge,
    of_carpet: Option<Gauge>,
    /// The classes that rule the ball out: every known colour but its own, the carpet's and the lines'.
    is_other: [bool; 256],
    /// Hue and saturation of white, and of each shade of the ball.
    white: Vec2,
    tints: Vec<Vec2>,
    pub ball: Class,
}

impl<'a> Unmixer<'a> {
    /// None if the ball has no colour but white, grey or black.
    pub fn new(frame: &'a Frame<'a>, ball: Class) -> Option<Unmixer<'a>> {
        let (table, line) = (frame.table, frame.table.class(&frame.objects.line_color));
        let is_neutral = |rgb: &Vec3A| rgb.min_element() > 0.6 * rgb.max_element();
        let white = line.map(|line| table.rgb(line)).filter(is_neutral);
        let white = white.unwrap_or(Vec3A::splat(220.0));
        let chroma = |class: Class| {
            Some(table.rgb(class).reject_from(white)).filter(|it| it.length() >= LEAST_CHROMA)
        };
        let own = chroma(ball)?;
        let is_independent =
            |carpet: &Vec3A| own.reject_from(*carpet).length() >= LEAST_INDEPENDENT * own.length();
        let carpet = frame.carpet.and_then(chroma).filter(is_independent);
        let mut is_other = [true; 256];
        for class in [Some(UNKNOWN), Some(ball), frame.carpet, line]
            .into_iter()
            .flatten()
        {
            is_other[usize::from(class)] = false;
        }
        Some(Unmixer {
            frame,
            corrector: table.corrector(frame.image),
            of_ball: Gauge::new(own, carpet),
            of_carpet: carpet.map(|carpet| Gauge::new(carpet, Some(own))),
            is_other,
            white: position_of_rgb(white).truncate(),
            tints: table.tints(ball).collect(),
            ball,
        })
    }

    /// The corrected YCrCb of a pixel of the image.
    #[inline]
    pub fn color(&self, x: usize, y: usize) -> Vec3A {
        let image = self.frame.image;
        self.corrector
            .actual(image.pixels()[y * image.width() + x], x, y)
    }

    #[inline]
    fn is_ruled_out(&self, x: usize, y: usize) -> bool {
        let index = y * self.frame.classes.width + x;
        self.is_other[usize::from(self.frame.classes.pixels[index])]
            || self.frame.image.hidden().get(index) == Some(&true)
    }

    /// For a pixel of the image. One that is transparent, or has another known colour, holds none.
    #[inline]
    pub fn amount(&self, x: usize, y: usize) -> f32 {
        if self.is_ruled_out(x, y) {
            return 0.0;
        }
        self.of_ball.amount(self.color(x, y))
    }

    /// Whether a pixel of the image is carpet in shadow, or blurred into a line or the ball.
    pub fn is_like_carpet(&self, x: usize, y: usize) -> bool {
        let color = self.color(x, y);
        !self.is_ruled_out(x, y)
            && self.of_carpet.as_ref().is_some_and(|carpet| {
                carpet.amount(color) >= LEAST_CARPET.max(1.5 * self.of_ball.amount(color).abs())
            })
    }

    /// Whether a pixel of the image is white, grey or black, with perhaps a little carpet in it.
    pub fn is_colorless(&self, x: usize, y: usize) -> bool {
        let color = self.color(x, y);
        self.of_ball.amount(color).abs() < LEAST_CARPET / 2.0
            && self
                .of_carpet
                .as_ref()
                .is_none_or(|carpet| carpet.amount(color).abs() < LEAST_CARPET)
    }

    /// A place outside the image gives the nearest pixel's.
    pub fn amount_near(&self, x: isize, y: isize) -> f32 {
        let clamped = |at: isize, side: usize| at.clamp(0, side as isize - 1) as usize;
        let classes = self.frame.classes;
        self.amount(clamped(x, classes.width), clamped(y, classes.height))
    }

    /// How far a YCrCb colour's hue and saturation are from those of the ball with any amount of white added.
    pub fn tint_error(&self, color: Vec3A) -> f32 {
        let tint = position(color.to_array()).truncate() - self.white;
        let error = |shade: &Vec2| {
            let shade = (*shade - self.white).normalize_or_zero();
            tint.distance(shade * tint.dot(shade).max(0.0))
        };
        self.tints.iter().map(error).fold(f32::INFINITY, f32::min)
    }
}
