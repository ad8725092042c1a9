//! The colour table: what has been learned, and the look-up tables that apply it to a frame.
//!
//! Correction and classification are one pass of four look-ups a pixel. Three small tables for the pixel's ring
//! round the centre give its corrected channels, and those name a cell of the YCrCb cube, which holds the class.

use super::Image;
use super::correction::{Correction, radii_squared};
use super::shade::{Shade, position};
use crate::records::size::buffer_size;
use glam::{Vec2, Vec3A};
use rpl_runtime::{Fault, FromValue, IntoValue, Meter, Object, Opaque, Text, Value};
use std::sync::Arc;

/// A colour's number in its table, from 1.
pub type Class = u8;
pub const UNKNOWN: Class = 0;

/// A class is one byte. Making the cube takes time for each shade, and every colour has at least one.
pub const MAX_SHADES: usize = 255;

/// Cells along a side of the cube. It then takes 256 KiB, which stays in a processor's second-level cache.
const SIDE: usize = 64;
const CELL: usize = 256 / SIDE;

/// With this many rings, a lens that halves the light in the corners is corrected to within 2%.
const RINGS: usize = 32;

/// A colour further than this many deviations from every shade is unknown.
const REACH: f32 = 3.2;

/// So is one whose distances from two colours are in this ratio, or closer to equal.
const AMBIGUOUS: f32 = 0.93;

/// A sample is thinned to about this many pixels, which fix its mean and spread well enough.
const SAMPLE_PIXELS: usize = 1 << 16;

#[derive(Clone, Debug, PartialEq)]
pub struct Color {
    pub name: Text,
    pub(super) shades: Vec<Shade>,
}

/// A clone shares the tables.
#[derive(Clone)]
pub struct ColorTable(Arc<Tables>);

struct Tables {
    colors: Vec<Color>,
    correction: Correction,
    /// For each ring, channel and observed value, the cell along that channel's side.
    rings: [[[u8; 256]; 3]; RINGS],
    cube: Vec<Class>,
}

impl Object for ColorTable {
    fn measure(&self, meter: &mut Meter) {
        if meter.is_new(&self.0) {
            let Tables { colors, cube, .. } = &*self.0;
            let shades: usize = colors.iter().map(|color| buffer_size(&color.shades)).sum();
            meter.add(size_of::<Tables>() + buffer_size(colors) + shades + buffer_size(cube));
        }
    }
}

/// The class of each pixel of an image.
pub struct Classes {
    pub width: usize,
    pub height: usize,
    pub pixels: Vec<Class>,
}

impl Classes {
    /// None outside the image.
    pub fn at(&self, x: isize, y: isize) -> Option<Class> {
        let (x, y) = (x as usize, y as usize);
        (x < self.width && y < self.height).then(|| self.pixels[y * self.width + x])
    }
}

/// Corrects single pixels of images of one size.
pub(super) struct Corrector {
    alpha: Vec3A,
    beta: Vec3A,
    radii_squared: [Vec<f64>; 2],
}

impl Corrector {
    #[inline]
    pub fn actual(&self, observed: [u8; 3], x: usize, y: usize) -> Vec3A {
        let radius_squared = (self.radii_squared[0][x] + self.radii_squared[1][y]) as f32;
        (Vec3A::from(observed.map(f32::from)) - self.beta * radius_squared)
            / (1.0 + self.alpha * radius_squared)
    }
}

impl ColorTable {
    /// `pages` calibrate the correction. It applies to the samples of a page's size: they are whole frames,
    /// while nothing tells where a cropped sample lay.
    pub fn learn(samples: &[(Text, Image)], pages: &[Image]) -> Result<ColorTable, Fault> {
        let (correction, mut colors) = (Correction::calibrate(pages)?, Vec::<Color>::new());
        for (name, image) in samples {
            let is_frame = pages
                .iter()
                .any(|page| (page.width(), page.height()) == (image.width(), image.height()));
            let shade = shade_of(
                image,
                &if is_frame {
                    correction
                } else {
                    Correction::default()
                },
            )
            .ok_or_else(|| Fault::error(format!("a sample of `{name}` is wholly transparent")))?;
            match colors
                .iter_mut()
                .take(MAX_SHADES)
                .find(|color| color.name == *name)
            {
                None => colors.push(Color {
                    name: name.clone(),
                    shades: vec![shade],
                }),
                Some(color) => match color
                    .shades
                    .iter_mut()
                    .find(|known| known.has_tint_of(&shade))
                {
                    Some(known) => *known = known.pooled(&shade),
                    None => color.shades.push(shade),
                },
            }
        }
        ColorTable::new(colors, correction)
    }

    pub(super) fn new(colors: Vec<Color>, correction: Correction) -> Result<ColorTable, Fault> {
        if colors.is_empty() {
            return Err(Fault::error("a colour table needs at least one colour"));
        }
        if colors
            .iter()
            .map(|color| color.shades.len().max(1))
            .sum::<usize>()
            > MAX_SHADES
        {
            return Err(Fault::error(format!(
                "a table holds at most {MAX_SHADES} colours and shades of them"
            )));
        }
        let cell = |ring: usize, channel: usize, observed: usize| {
            let actual =
                correction.actual(channel, observed as u8, (ring as f64 + 0.5) / RINGS as f64);
            (actual.round() as usize / CELL) as u8
        };
        use std::array::from_fn;
        let rings =
            from_fn(|ring| from_fn(|channel| from_fn(|observed| cell(ring, channel, observed))));
        Ok(ColorTable(Arc::new(Tables {
            cube: cube(&colors),
            colors,
            correction,
            rings,
        })))
    }

    /// In the order of their classes.
    pub fn colors(&self) -> &[Color] {
        &self.0.colors
    }

    pub fn correction(&self) -> Correction {
        self.0.correction
    }

    pub fn class(&self, name: &str) -> Option<Class> {
        self.colors()
            .iter()
            .position(|color| *color.name == *name)
            .map(|index| index as Class + 1)
    }

    pub fn name(&self, class: Class) -> Text {
        let color = self.colors().get(usize::from(class).wrapping_sub(1));
        color.map_or_else(|| "unknown".into(), |color| color.name.clone())
    }

    fn shades(&self, class: Class) -> &[Shade] {
        let color = self.colors().get(usize::from(class).wrapping_sub(1));
        color.map_or(&[], |color| &color.shades)
    }

    /// The mean of a colour's samples. That of no colour is black.
    pub(super) fn rgb(&self, class: Class) -> Vec3A {
        let shades = self.shades(class).iter();
        let samples: f32 = shades.clone().map(|shade| shade.samples as f32).sum();
        let weighted = shades.map(|shade| shade.rgb() * shade.samples as f32);
        weighted.sum::<Vec3A>() / samples.max(1.0)
    }

    /// The hue and saturation of each shade of a colour.
    pub(super) fn tints(&self, class: Class) -> impl Iterator<Item = Vec2> {
        self.shades(class)
            .iter()
            .map(|shade| shade.mean.truncate().as_vec2())
    }

    pub(super) fn corrector(&self, image: &Image) -> Corrector {
        let Correction { alpha, beta } = self.0.correction;
        let [alpha, beta] = [alpha, beta].map(|channels| channels.map(|it| it as f32).into());
        Corrector {
            alpha,
            beta,
            radii_squared: radii_squared(image.width(), image.height()),
        }
    }

    pub fn classify(&self, image: &Image) -> Classes {
        let (width, height, Tables { rings, cube, .. }) = (image.width(), image.height(), &*self.0);
        let cube = &cube[..SIDE * SIDE * SIDE];
        // In 256ths of a ring.
        let [columns, rows] = radii_squared(width, height).map(|parts| {
            parts
                .into_iter()
                .map(|part| (part * (RINGS * 256) as f64) as u16)
                .collect::<Vec<_>>()
        });
        let mut pixels = vec![UNKNOWN; width * height];
        for ((classes, colors), row) in pixels
            .chunks_mut(width)
            .zip(image.pixels().chunks(width))
            .zip(rows)
        {
            for ((class, color), column) in classes.iter_mut().zip(colors).zip(&columns) {
                let ring = &rings[usize::from((column + row) >> 8) % RINGS];
                let cell = |channel: usize| usize::from(ring[channel][usize::from(color[channel])]);
                *class = cube[((cell(1) * SIDE + cell(2)) * SIDE + cell(0)) % cube.len()];
            }
        }
        for (class, _) in pixels
            .iter_mut()
            .zip(image.hidden())
            .filter(|(_, hidden)| **hidden)
        {
            *class = UNKNOWN;
        }
        Classes {
            width,
            height,
            pixels,
        }
    }

    /// The share of a sample's pixels that are given its colour.
    pub fn recognises(&self, name: &str, sample: &Image) -> f64 {
        let (class, classes) = (self.class(name), self.classify(sample));
        let right = classes
            .pixels
            .iter()
            .filter(|&&found| Some(found) == class)
            .count();
        right as f64 / sample.shown().count().max(1) as f64
    }
}

fn shade_of(sample: &Image, correction: &Correction) -> Option<Shade> {
    let (width, [columns, rows]) = (
        sample.width(),
        radii_squared(sample.width(), sample.height()),
    );
    let corrected = |(index, pixel): (usize, [u8; 3])| {
        let radius_squared = columns[index % width] + rows[index / width];
        position(
            [0, 1, 2]
                .map(|channel| correction.actual(channel, pixel[channel], radius_squared) as f32),
        )
    };
    let stride = (sample.shown().count() / SAMPLE_PIXELS) | 1;
    Shade::of(sample.shown().step_by(stride).map(corrected).collect())
}

/// By Cr, Cb and then Y, so that one colour in light and shadow lies in one cache line.
fn cube(colors: &[Color]) -> Vec<Class> {
    let measures: Vec<Vec<_>> = colors
        .iter()
        .map(|color| color.shades.iter().map(Shade::measure).collect())
        .collect();
    let class_of = |cell: usize| {
        let middle = |along: usize| (along % SIDE * CELL) as f32 + (CELL - 1) as f32 / 2.0;
        let position = position([
            middle(cell),
            middle(cell / SIDE / SIDE),
            middle(cell / SIDE),
        ]);
        let (mut class, mut nearest, mut second) = (UNKNOWN, f32::INFINITY, f32::INFINITY);
        for (candidate, shades) in (1..=Class::MAX).zip(&measures) {
            let distance = shades
                .iter()
                .map(|measure| measure(position))
                .fold(f32::INFINITY, f32::min);
            if distance < nearest {
                (class, nearest, second) = (candidate, distance, nearest);
            } else {
                second = second.min(distance);
            }
        }
        if nearest < REACH * REACH && nearest < AMBIGUOUS * AMBIGUOUS * second {
            class
        } else {
            UNKNOWN
        }
    };
    (0..SIDE * SIDE * SIDE).map(class_of).collect()
}

impl IntoValue for ColorTable {
    fn into_value(self) -> Value {
        Value::Opaque(Opaque::object(self))
    }
}

impl FromValue for ColorTable {
    fn from_value(value: Value) -> Result<ColorTable, Fault> {
        crate::records::inside(
            &value,
            "a colour table from `vision.colors` or `vision.learn`",
        )
        .cloned()
    }
}
