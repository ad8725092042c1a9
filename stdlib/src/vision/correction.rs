//! Chromatic correction (Vaezi Joze, Habibi and Asadi, equation 1). In each channel a camera observes
//! `actual + (alpha * actual + beta) * r²`. Here r is 0 at the centre and 1 in the corners, so that one calibration
//! serves every resolution.

use super::Image;
use crate::geometry::square;
use rpl_runtime::Fault;

/// Pages whose values in a channel deviate by less than this cannot tell `alpha` from `beta`.
const LEAST_VARIETY: f64 = 8.0;

/// With an `alpha` below this the corners are nearly black, and correcting them would only amplify noise.
const LEAST_ALPHA: f64 = -0.9;

/// For Y, Cr and Cb. The default changes nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Correction {
    pub alpha: [f64; 3],
    pub beta: [f64; 3],
}

/// The part of r² that comes from each column, and from each row.
pub fn radii_squared(width: usize, height: usize) -> [Vec<f64>; 2] {
    let diagonal = square(width as f64) + square(height as f64);
    [width, height].map(|side| {
        (0..side)
            .map(|at| square((2 * at + 1) as f64 - side as f64) / diagonal)
            .collect()
    })
}

impl Correction {
    /// From images that each show one even colour, such as a sheet of paper that fills the view.
    pub fn calibrate(pages: &[Image]) -> Result<Correction, Fault> {
        let mut correction = Correction::default();
        for channel in 0..if pages.is_empty() { 0 } else { 3 } {
            let mut gammas = Regression::default();
            for page in pages {
                let (actual, gamma) = falloff(page, channel)?;
                gammas.add(actual, gamma);
            }
            (correction.beta[channel], correction.alpha[channel]) = match gammas.line(LEAST_VARIETY)
            {
                Some(line) => line,
                // With one colour to go by, a lens dims the brightness and shifts the tint.
                None if channel == 0 => (0.0, gammas.y / gammas.x.max(gammas.count)),
                None => (gammas.y / gammas.count, 0.0),
            };
        }
        if correction.is_usable() {
            Ok(correction)
        } else {
            Err(Fault::error(
                "the pages are too dark in their corners; each must show one even colour",
            ))
        }
    }

    pub(super) fn is_usable(&self) -> bool {
        self.alpha.iter().all(|&alpha| alpha > LEAST_ALPHA)
    }

    pub fn actual(&self, channel: usize, observed: u8, radius_squared: f64) -> f64 {
        let shifted = f64::from(observed) - self.beta[channel] * radius_squared;
        (shifted / (1.0 + self.alpha[channel] * radius_squared)).clamp(0.0, 255.0)
    }
}

/// A channel's value at the centre of a page, and how much it has gained in the corners.
fn falloff(page: &Image, channel: usize) -> Result<(f64, f64), Fault> {
    let ([columns, rows], mut values) = (
        radii_squared(page.width(), page.height()),
        Regression::default(),
    );
    for (index, pixel) in page.shown() {
        values.add(
            columns[index % page.width()] + rows[index / page.width()],
            pixel[channel].into(),
        );
    }
    values
        .line(0.05)
        .ok_or_else(|| Fault::error("a page is too small to calibrate with; give a whole frame"))
}

/// The sums for a straight line by least squares.
#[derive(Default)]
struct Regression {
    count: f64,
    x: f64,
    y: f64,
    xx: f64,
    xy: f64,
}

impl Regression {
    fn add(&mut self, x: f64, y: f64) {
        self.count += 1.0;
        self.x += x;
        self.y += y;
        self.xx += x * x;
        self.xy += x * y;
    }

    /// The intercept and the slope, if x deviates by at least `variety`.
    fn line(&self, variety: f64) -> Option<(f64, f64)> {
        let (x, y) = (self.x / self.count, self.y / self.count);
        let variance = self.xx / self.count - x * x;
        let slope = (self.xy / self.count - x * y) / variance;
        (variance >= variety * variety).then_some((y - slope * x, slope))
    }
}
