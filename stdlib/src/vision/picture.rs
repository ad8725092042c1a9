//! An image in memory, and its ways in and out. Pixels are kept as full-range YCrCb, as JPEG defines it.

use crate::records::size::buffer_size;
use image::codecs::jpeg::JpegEncoder;
use image::{DynamicImage, ExtendedColorType, ImageDecoder, ImageFormat, ImageReader};
use rpl_runtime::{Fault, FromValue, IntoValue, Limits, Meter, Object, Opaque, Value};
use std::sync::Arc;

/// A camera frame or a photo, which a host gives to a plan for `std.vision`. A clone shares the pixels.
#[derive(Clone, PartialEq)]
pub struct Image {
    width: usize,
    height: usize,
    pixels: Arc<Vec<[u8; 3]>>,
    /// For each pixel, whether it is transparent. Empty if none is.
    hidden: Arc<Vec<bool>>,
}

impl Object for Image {
    fn measure(&self, meter: &mut Meter) {
        if meter.is_new(&self.pixels) {
            meter.add(buffer_size(&self.pixels));
        }
        if meter.is_new(&self.hidden) {
            meter.add(buffer_size(&self.hidden));
        }
    }
}

impl Image {
    /// The most bytes that are read from a file: the largest image, uncompressed with 16-bit colour and alpha.
    #[doc(hidden)]
    pub const FILE_BYTES: usize = 8 * Limits::IMAGE_PIXELS;

    /// From three bytes a pixel, red, green and blue, row by row from the top left.
    pub fn from_rgb(width: usize, height: usize, bytes: &[u8]) -> Result<Image, Fault> {
        Ok(Image::of(
            width,
            height,
            triples(width, height, bytes)?
                .iter()
                .copied()
                .map(to_ycrcb)
                .collect(),
        ))
    }

    /// From three bytes a pixel, Y, Cr and Cb, each from 0 to 255, row by row from the top left.
    pub fn from_ycrcb(width: usize, height: usize, bytes: &[u8]) -> Result<Image, Fault> {
        Ok(Image::of(
            width,
            height,
            triples(width, height, bytes)?.to_vec(),
        ))
    }

    /// From the content of a PNG or JPEG file, turned upright if its EXIF data says so. Pixels that are more
    /// than half transparent have no colour.
    pub fn decode(file: &[u8]) -> Result<Image, Fault> {
        let format = match image::guess_format(file) {
            Ok(ImageFormat::Jpeg) if !is_whole_jpeg(file) => {
                return Err(damaged("it is cut short"));
            }
            Ok(format @ (ImageFormat::Png | ImageFormat::Jpeg)) => format,
            _ if file.is_empty() => return Err(Fault::error("the file is empty")),
            _ => return Err(Fault::error("it is not a PNG or JPEG image")),
        };
        let mut reader = ImageReader::with_format(std::io::Cursor::new(file), format);
        reader.limits(image::Limits::default());
        let mut decoder = reader.into_decoder().map_err(damaged)?;
        let (width, height) = decoder.dimensions();
        check_size(width as usize, height as usize)?;
        let orientation = decoder.orientation();
        let mut decoded = DynamicImage::from_decoder(decoder).map_err(damaged)?;
        if let Ok(orientation) = orientation {
            decoded.apply_orientation(orientation);
        }
        let (width, height) = (decoded.width() as usize, decoded.height() as usize);
        if !decoded.has_alpha() {
            return Image::from_rgb(width, height, &decoded.into_rgb8());
        }
        let decoded = decoded.into_rgba8();
        let pixels = decoded.as_chunks::<4>().0;
        let image = Image::of(
            width,
            height,
            pixels
                .iter()
                .map(|&[r, g, b, _]| to_ycrcb([r, g, b]))
                .collect(),
        );
        Ok(image.hiding(|index| pixels[index][3] < 128))
    }

    /// Whether a file begins as an image of any common format does.
    #[doc(hidden)]
    pub fn is_file(file: &[u8]) -> bool {
        image::guess_format(file).is_ok()
    }

    pub(super) fn of(width: usize, height: usize, pixels: Vec<[u8; 3]>) -> Image {
        Image {
            width,
            height,
            pixels: Arc::new(pixels),
            hidden: Arc::default(),
        }
    }

    /// In pixels.
    pub fn width(&self) -> usize {
        self.width
    }

    /// In pixels.
    pub fn height(&self) -> usize {
        self.height
    }

    /// The bytes that [`Image::from_rgb`] takes.
    pub fn to_rgb(&self) -> Vec<u8> {
        self.pixels
            .iter()
            .flat_map(|pixel| to_rgb(pixel.map(f32::from)).map(|part| (part + 0.5) as u8))
            .collect()
    }

    /// The content of a JPEG file, with a quality from 1 to 100. No side may be over 65,535 pixels.
    pub fn to_jpeg(&self, quality: u8) -> Result<Vec<u8>, Fault> {
        let mut file = Vec::new();
        JpegEncoder::new_with_quality(&mut file, quality.clamp(1, 100))
            .encode(
                &self.to_rgb(),
                self.width as u32,
                self.height as u32,
                ExtendedColorType::Rgb8,
            )
            .map_err(|error| Fault::error(error.to_string()))?;
        Ok(file)
    }

    /// The content of a PNG file.
    pub fn to_png(&self) -> Result<Vec<u8>, Fault> {
        let (mut file, width, height) = (
            std::io::Cursor::new(Vec::new()),
            self.width as u32,
            self.height as u32,
        );
        image::write_buffer_with_format(
            &mut file,
            &self.to_rgb(),
            width,
            height,
            ExtendedColorType::Rgb8,
            ImageFormat::Png,
        )
        .map_err(|error| Fault::error(error.to_string()))?;
        Ok(file.into_inner())
    }

    /// The same image, transparent at the pixels whose index is picked.
    #[doc(hidden)]
    pub fn hiding(&self, is_hidden: impl FnMut(usize) -> bool) -> Image {
        Image {
            hidden: Arc::new((0..self.pixels.len()).map(is_hidden).collect()),
            ..self.clone()
        }
    }

    /// The same image, transparent outside a box. Its pixels keep their places, so that they can be corrected.
    #[doc(hidden)]
    pub fn region(&self, x: usize, y: usize, width: usize, height: usize) -> Result<Image, Fault> {
        let (columns, rows) = (x..x.saturating_add(width), y..y.saturating_add(height));
        if width == 0 || height == 0 || columns.end > self.width || rows.end > self.height {
            return Err(Fault::error(format!(
                "a region of {width} by {height} pixels at {x}, {y} is no part of an image of {} by {}",
                self.width, self.height
            )));
        }
        Ok(self.hiding(|index| {
            !(columns.contains(&(index % self.width)) && rows.contains(&(index / self.width)))
                || self.hidden.get(index) == Some(&true)
        }))
    }

    /// In YCrCb, row by row.
    #[doc(hidden)]
    pub fn pixels(&self) -> &[[u8; 3]] {
        &self.pixels
    }

    pub(super) fn pixels_mut(&mut self) -> &mut [[u8; 3]] {
        Arc::<Vec<_>>::make_mut(&mut self.pixels)
    }

    pub(super) fn hidden(&self) -> &[bool] {
        &self.hidden
    }

    /// The pixels that are not transparent, each with its index.
    pub(super) fn shown(&self) -> impl Iterator<Item = (usize, [u8; 3])> {
        self.pixels
            .iter()
            .copied()
            .enumerate()
            .filter(|(index, _)| self.hidden.get(*index) != Some(&true))
    }
}

impl std::fmt::Debug for Image {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "Image({} by {})", self.width, self.height)
    }
}

impl IntoValue for Image {
    fn into_value(self) -> Value {
        Value::Opaque(Opaque::object(self))
    }
}

impl FromValue for Image {
    fn from_value(value: Value) -> Result<Image, Fault> {
        crate::records::inside(&value, "an image from the host or from `vision.image`").cloned()
    }
}

fn damaged(reason: impl std::fmt::Display) -> Fault {
    Fault::error(format!(
        "the image is damaged: {}",
        reason.to_string().trim_end()
    ))
}

pub(super) fn check_size(width: usize, height: usize) -> Result<usize, Fault> {
    match width.saturating_mul(height) {
        0 => Err(Fault::error(format!(
            "the image is empty: it is {width} by {height} pixels"
        ))),
        count @ ..=Limits::IMAGE_PIXELS => Ok(count),
        _ => Err(Fault::error(format!(
            "the image is {width} by {height} pixels, over the limit of {} in all; scale it down",
            Limits::IMAGE_PIXELS
        ))),
    }
}

fn triples(width: usize, height: usize, bytes: &[u8]) -> Result<&[[u8; 3]], Fault> {
    let (needed, given) = (3 * check_size(width, height)?, bytes.len());
    if needed != given {
        return Err(Fault::error(format!(
            "an image of {width} by {height} pixels takes {needed} bytes, but there are {given}"
        )));
    }
    Ok(bytes.as_chunks().0)
}

/// Whether an end marker follows the start of the scan. The decoder would fill in what is missing with grey.
fn is_whole_jpeg(file: &[u8]) -> bool {
    let mut rest = file.get(2..).unwrap_or_default();
    loop {
        let skipped = match rest {
            [0xFF, 0xDA, scan @ ..] => return scan.windows(2).any(|marker| marker == [0xFF, 0xD9]),
            // A segment is skipped whole, since it may hold a thumbnail with markers of its own.
            [0xFF, 0xC0..=0xFE, high, low, ..] => {
                2 + usize::from(u16::from_be_bytes([*high, *low]))
            }
            [_, ..] => 1,
            [] => return false,
        };
        rest = rest.get(skipped..).unwrap_or_default();
    }
}

pub fn to_ycrcb(rgb: [u8; 3]) -> [u8; 3] {
    let [r, g, b] = rgb.map(i32::from);
    let byte = |scaled: i32, offset: i32| (((scaled + (1 << 15)) >> 16) + offset).min(255) as u8;
    [
        byte(19595 * r + 38470 * g + 7471 * b, 0),
        byte(32768 * r - 27439 * g - 5329 * b, 128),
        byte(32768 * b - 11059 * r - 21709 * g, 128),
    ]
}

pub(super) fn to_rgb([y, cr, cb]: [f32; 3]) -> [f32; 3] {
    let (cr, cb) = (cr - 128.0, cb - 128.0);
    [
        y + 1.402 * cr,
        y - 0.714136 * cr - 0.344136 * cb,
        y + 1.772 * cb,
    ]
    .map(|part| part.clamp(0.0, 255.0))
}
