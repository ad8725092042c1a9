//! `std.vision`, after section 3 of Vaezi Joze, Habibi and Asadi: correct, classify, form blobs, find objects.

mod blobs;
mod correction;
mod formats;
mod marks;
mod objects;
mod picture;
mod projection;
mod shade;
mod stored;
mod table;

pub use blobs::{Blob, Bounds};
pub use correction::{Correction, radii_squared};
pub use formats::PixelFormat;
pub use marks::{classified, marked};
pub use objects::{Findings, Objects, Reason, Rejection, Segmented, Sighting};
pub use picture::{Image, to_ycrcb};
pub use projection::{Lens, Projection, View};
pub use table::{Classes, ColorTable, MAX_SHADES, UNKNOWN};

use crate::geometry::{Point, Robot};
use crate::record;
use crate::records::{field, metres, number, radians};
use glam::DVec2;
use rpl_runtime::{Fault, Files, FromValue, Module, Record, Text, Value};

/// The comment by which the module's source says that its search for the ball is not that of the first release.
const MARK: &str = "# ball: 2.";

pub(crate) fn module() -> Module {
    module_with(false).when_replaying(|source| module_with(!source.contains(MARK)))
}

fn module_with(is_first_release: bool) -> Module {
    Module::new("std.vision", include_str!("vision.rpl"))
        .function("image", |width: usize, height: usize, rgb: Vec<u8>| {
            Image::from_rgb(width, height, &rgb)
        })
        .function(
            "frame",
            |format: Value, width: usize, height: usize, bytes: Vec<u8>, stride: Option<usize>| {
                let (Value::Symbol(name) | Value::Text(name)) = &format else {
                    let found = format.describe();
                    return Err(Fault::error(format!(
                        "expected a format such as `:bgr`, but this is {found}"
                    )));
                };
                Image::from_frame(name.parse()?, width, height, stride, &bytes)
            },
        )
        .function("decode", |file: Vec<u8>| Image::decode(&file))
        .with_files(|module, files| module.function("load", move |path: Text| load(&files, &path)))
        .function("region", |image: Image, region: Record| {
            let side = |name| field::<usize>(&region, name);
            image.region(side("x")?, side("y")?, side("width")?, side("height")?)
        })
        .function(
            "size",
            |image: Image| record! {"width": image.width(), "height": image.height()},
        )
        .function("colors", |text: Text| ColorTable::from_text(&text))
        .function("learn", |samples: Vec<Record>, pages: Vec<Image>| {
            let named = samples
                .iter()
                .map(|sample| Ok((field(sample, "color")?, field(sample, "image")?)));
            ColorTable::learn(&named.collect::<Result<Vec<_>, Fault>>()?, &pages)
        })
        .function("blobs", blobs)
        .function(
            "detect",
            move |image: Image, table: ColorTable, view: View, lens: Lens, objects: Objects| {
                let segmented = Segmented::new(&image, &table, None);
                described(if is_first_release {
                    segmented.recorded_sightings(Some(view), lens, &objects)
                } else {
                    segmented.sightings(Some(view), lens, &objects)
                })
            },
        )
        .function("to-ground", to_ground)
}

fn load(files: &Files, path: &str) -> Result<Image, Fault> {
    let file = files.read_bytes(path, Image::FILE_BYTES);
    file.and_then(|file| Image::decode(&file).map_err(|fault| fault.to_string()))
        .map_err(|reason| Fault::failure("failure", format!("cannot read `{path}`: {reason}")))
}

fn blobs(image: Image, table: ColorTable, least: Option<u32>) -> Vec<Value> {
    let described = |blob: &Blob| {
        let (color, bounds) = (Value::Symbol(table.name(blob.class)), blob.bounds);
        record! {
            "color": color, "x": bounds.left, "y": bounds.top, "width": bounds.width(), "height": bounds.height(),
            "pixels": blob.pixels, "density": blob.density(),
        }
    };
    Segmented::new(&image, &table, least)
        .blobs
        .iter()
        .map(described)
        .collect()
}

fn described(sightings: Vec<Sighting>) -> Vec<Value> {
    let described = |seen: Sighting| {
        record! {"kind": Value::Symbol(seen.kind), "distance": metres(seen.distance), "bearing": radians(seen.bearing)}
    };
    sightings.into_iter().map(described).collect()
}

fn to_ground(
    image: Image,
    pixel: Record,
    view: View,
    lens: Lens,
) -> Result<Option<Point<Robot>>, Fault> {
    let at = DVec2::new(finite(&pixel, "x")?, finite(&pixel, "y")?);
    Ok(Projection::new(image.width(), image.height(), view, lens)
        .ground(at)
        .filter(|point| point.0.is_finite()))
}

/// A number in a record, which is refused unless it lies strictly between two bounds.
fn between(
    record: &Record,
    name: &str,
    (low, high): (f64, f64),
    wanted: &str,
) -> Result<f64, Fault> {
    match number(record, name)? {
        number if low < number && number < high => Ok(number),
        number => Err(Fault::error(format!(
            "`{name}` must be {wanted}, but it is {number}"
        ))),
    }
}

fn finite(record: &Record, name: &str) -> Result<f64, Fault> {
    between(record, name, (f64::NEG_INFINITY, f64::INFINITY), "finite")
}

fn length(record: &Record, name: &str) -> Result<f64, Fault> {
    between(record, name, (0.0, f64::INFINITY), "finite and above 0 m")
}

impl FromValue for View {
    fn from_value(value: Value) -> Result<View, Fault> {
        let view = Record::from_value(value)?;
        let angle = |name| finite(&view, name).map(f64::to_radians);
        Ok(View {
            height: length(&view, "height")?,
            pan: angle("pan")?,
            tilt: angle("tilt")?,
            roll: angle("roll")?,
        })
    }
}

impl FromValue for Lens {
    fn from_value(value: Value) -> Result<Lens, Fault> {
        let lens = Record::from_value(value)?;
        let fisheye = field::<Option<f64>>(&lens, "fisheye")?.unwrap_or(0.0);
        if !(0.0..=1.0).contains(&fisheye) {
            return Err(Fault::error(format!(
                "`fisheye` must be from 0 to 1, but it is {fisheye}"
            )));
        }
        let widest = Lens::widest(fisheye).to_degrees();
        let angle = |name| match number(&lens, name)? {
            angle if 0.0 < angle && angle < widest => Ok(angle.to_radians()),
            angle => Err(Fault::error(format!(
                "`{name}` must be between 0 deg and {widest:.0} deg, but it is {angle}"
            ))),
        };
        let has_up = lens.get("up").is_some_and(|up| !matches!(up, Value::Nil));
        Ok(Lens {
            across: angle("across")?,
            up: has_up.then(|| angle("up")).transpose()?,
            fisheye,
        })
    }
}

impl FromValue for Objects {
    fn from_value(value: Value) -> Result<Objects, Fault> {
        let objects = Record::from_value(value)?;
        let part = |name| field::<Record>(&objects, name);
        let (line, ball, goal, post) = (part("line")?, part("ball")?, part("goal")?, part("post")?);
        Ok(Objects {
            carpet_color: field(&part("carpet")?, "color")?,
            line_color: field(&line, "color")?,
            line_width: length(&line, "width")?,
            ball_color: field(&ball, "color")?,
            ball_radius: length(&ball, "radius")?,
            goal_colors: field(&goal, "colors")?,
            goal_width: length(&goal, "width")?,
            goal_height: length(&goal, "height")?,
            goal_depth: length(&goal, "depth")?,
            post_color: field(&post, "color")?,
            post_stem: field(&post, "stem")?,
            post_radius: length(&post, "radius")?,
            post_height: length(&post, "height")?,
            post_band: length(&post, "band")?,
            obstacle_radius: length(&part("obstacle")?, "radius")?,
        })
    }
}
