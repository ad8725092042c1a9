//! Drawing what was found on a copy of the image.

use super::{Blob, Bounds, Classes, ColorTable, Findings, Image, to_ycrcb};

/// A line is one pixel thick for each so many pixels of the image's shorter side.
const PIXELS_PER_THICKNESS: usize = 400;

/// Each pixel in the mean colour of its class. Those of no class are a dark chequerboard, which no colour can be.
pub fn classified(classes: &Classes, table: &ColorTable) -> Image {
    let paints: Vec<[u8; 3]> = (0..=u8::MAX)
        .map(|class| to_ycrcb(table.rgb(class).to_array().map(|part| part.round() as u8)))
        .collect();
    let paint = |(index, &class): (usize, &u8)| match class {
        super::UNKNOWN => {
            let square = (index % classes.width / 4 + index / classes.width / 4) % 2;
            to_ycrcb([24 * square as u8; 3])
        }
        class => paints[usize::from(class)],
    };
    let pixels = classes.pixels.iter().enumerate().map(paint).collect();
    Image::of(classes.width, classes.height, pixels)
}

/// With a dashed box round each blob, a wider cyan one round each rejected candidate, and a magenta one round each
/// object.
pub fn marked(image: &Image, blobs: &[Blob], findings: &Findings) -> Image {
    let (mut marked, thickness) = (
        image.clone(),
        image
            .width()
            .min(image.height())
            .div_ceil(PIXELS_PER_THICKNESS),
    );
    for blob in blobs {
        draw_box(&mut marked, blob.bounds, 0..thickness, [[0; 3], [255; 3]]);
    }
    let rejected = findings
        .rejections
        .iter()
        .map(|it| (it.bounds, [0, 255, 255]));
    let found = findings
        .sightings
        .iter()
        .map(|it| (it.bounds, [255, 0, 255]));
    for (bounds, rgb) in rejected.chain(found) {
        draw_box(
            &mut marked,
            bounds,
            thickness + 1..2 * thickness + 1,
            [rgb; 2],
        );
    }
    marked
}

/// Draws a box at each of the margins round `bounds`, in dashes of two colours.
fn draw_box(image: &mut Image, bounds: Bounds, margins: std::ops::Range<usize>, rgb: [[u8; 3]; 2]) {
    let (width, height, colors, dash) = (
        image.width(),
        image.height(),
        rgb.map(to_ycrcb),
        2 * margins.len(),
    );
    let pixels = image.pixels_mut();
    for margin in margins {
        let [left, top] =
            [bounds.left, bounds.top].map(|side| (side as usize).saturating_sub(margin));
        let (right, bottom) = (
            (bounds.right as usize + margin).min(width) - 1,
            (bounds.bottom as usize + margin).min(height) - 1,
        );
        let across = (left..=right).flat_map(|x| [(x, top, x), (x, bottom, x)]);
        for (x, y, along) in
            across.chain((top..=bottom).flat_map(|y| [(left, y, y), (right, y, y)]))
        {
            pixels[y * width + x] = colors[along / dash % 2];
        }
    }
}
