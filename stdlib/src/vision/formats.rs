//! Frames as cameras deliver them.

use super::picture::{Image, check_size, to_ycrcb};
use rpl_runtime::Fault;

/// How the pixels of a raw frame lie in memory. Rows go from the top down.
///
/// The YUV formats use BT.601. Most cameras give video range, in which black is 16 and white 235. Those that give 0 to
/// 255 need the formats that end in `Full`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PixelFormat {
    /// A red, a green and a blue byte.
    Rgb,
    /// A blue, a green and a red byte, as in OpenCV.
    Bgr,
    /// Y, U, Y and V for each two pixels of a row. It is also called YUY2.
    Yuyv,
    /// As `Yuyv`, in full range.
    YuyvFull,
    /// All rows of Y, and then half as many rows with U and V for each square of four pixels. Both have the same stride.
    Nv12,
    /// As `Nv12`, in full range.
    Nv12Full,
}

/// Each format's own name comes before the one that ROS gives it.
const NAMES: [(&str, PixelFormat); 9] = [
    ("rgb", PixelFormat::Rgb),
    ("bgr", PixelFormat::Bgr),
    ("yuyv", PixelFormat::Yuyv),
    ("yuyv-full", PixelFormat::YuyvFull),
    ("nv12", PixelFormat::Nv12),
    ("nv12-full", PixelFormat::Nv12Full),
    ("rgb8", PixelFormat::Rgb),
    ("bgr8", PixelFormat::Bgr),
    ("yuv422_yuy2", PixelFormat::Yuyv),
];

/// Reads `rgb`, `bgr`, `yuyv`, `yuyv-full`, `nv12` or `nv12-full`, in any case, or the name of that encoding in ROS.
impl std::str::FromStr for PixelFormat {
    type Err = Fault;

    fn from_str(name: &str) -> Result<PixelFormat, Fault> {
        let found = NAMES
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name));
        found.map(|(_, format)| *format).ok_or_else(|| {
            let known = NAMES.map(|(known, _)| known).join("`, `");
            Fault::error(format!(
                "there is no pixel format `{name}`; choose one of `{known}`"
            ))
        })
    }
}

/// Where the rows of a frame are.
struct Layout {
    stride: usize,
    /// The bytes up to the end of the last pixel, and up to the end of the last row's padding.
    least: usize,
    most: usize,
}

impl PixelFormat {
    fn layout(self, width: usize, height: usize, stride: Option<usize>) -> Result<Layout, Fault> {
        check_size(width, height)?;
        let (row, rows) = match self {
            PixelFormat::Rgb | PixelFormat::Bgr => (3 * width, height),
            PixelFormat::Yuyv | PixelFormat::YuyvFull => (4 * width.div_ceil(2), height),
            PixelFormat::Nv12 | PixelFormat::Nv12Full => {
                (2 * width.div_ceil(2), height + height.div_ceil(2))
            }
        };
        let stride = stride.unwrap_or(row);
        if stride < row {
            return Err(Fault::error(format!(
                "a row of {width} pixels takes {row} bytes, but the stride is {stride}"
            )));
        }
        let most = stride.saturating_mul(rows);
        Ok(Layout {
            stride,
            least: stride.saturating_mul(rows - 1).saturating_add(row),
            most,
        })
    }
}

impl Image {
    /// From a camera's raw frame. `stride` is the bytes from the start of one row to the next; without it, the rows have
    /// no padding. The last row needs none.
    ///
    /// # Errors
    /// The frame is empty or over the limit on pixels, or `bytes` does not have the length that the rest implies.
    pub fn from_frame(
        format: PixelFormat,
        width: usize,
        height: usize,
        stride: Option<usize>,
        bytes: &[u8],
    ) -> Result<Image, Fault> {
        let Layout {
            stride,
            least,
            most,
        } = format.layout(width, height, stride)?;
        // Too many bytes mean a wrong format or stride, which would give a garbled image.
        if !(least..=most).contains(&bytes.len()) {
            return Err(Fault::error(format!(
                "a frame of {width} by {height} pixels with a stride of {stride} takes {most} bytes in this format, but there are {}",
                bytes.len()
            )));
        }
        let is_video = matches!(format, PixelFormat::Yuyv | PixelFormat::Nv12);
        let (luma, chroma) = if is_video {
            (stretched(16.0, 0.0, 219.0), stretched(128.0, 128.0, 224.0))
        } else {
            (stretched(0.0, 0.0, 255.0), stretched(0.0, 0.0, 255.0))
        };
        let yuv = |y: u8, u: u8, v: u8| {
            [
                luma[usize::from(y)],
                chroma[usize::from(v)],
                chroma[usize::from(u)],
            ]
        };
        let mut pixels = Vec::with_capacity(width * height);
        for y in 0..height {
            let row = &bytes[y * stride..];
            let triples = row.as_chunks::<3>().0.iter().take(width);
            match format {
                PixelFormat::Rgb => pixels.extend(triples.map(|&rgb| to_ycrcb(rgb))),
                PixelFormat::Bgr => pixels.extend(triples.map(|&[b, g, r]| to_ycrcb([r, g, b]))),
                PixelFormat::Yuyv | PixelFormat::YuyvFull => pixels.extend(
                    (0..width).map(|x| yuv(row[2 * x], row[x / 2 * 4 + 1], row[x / 2 * 4 + 3])),
                ),
                PixelFormat::Nv12 | PixelFormat::Nv12Full => {
                    let uv = &bytes[(height + y / 2) * stride..];
                    pixels.extend((0..width).map(|x| yuv(row[x], uv[x & !1], uv[x | 1])));
                }
            }
        }
        Ok(Image::of(width, height, pixels))
    }
}

/// The table that takes the level `from` to `to`, and stretches `span` levels to 255.
fn stretched(from: f32, to: f32, span: f32) -> [u8; 256] {
    std::array::from_fn(|level| ((level as f32 - from) * 255.0 / span + to).round() as u8)
}
