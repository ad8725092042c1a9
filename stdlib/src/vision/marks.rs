//! Drawing what was found on a copy of the image.

use super::{Blob, Bounds, Image, Sighting, to_ycrcb};

/// A line is one pixel thick for each so many pixels of the image's shorter side.
const PIXELS_PER_THICKNESS: usize = 400;

/// With a dashed box round each blob, and a wider magenta one round each object.
pub fn marked(image: &Image, blobs: &[Blob], sightings: &[Sighting]) -> Image {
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
    for sighting in sightings {
        draw_box(
            &mut marked,
            sighting.bounds,
            thickness + 1..2 * thickness + 1,
            [[255, 0, 255]; 2],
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
