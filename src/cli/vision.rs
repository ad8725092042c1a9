//! `rpl vision`: learn a colour table from samples, and try it on an image.

use super::options::quantity;
use super::saving::{ensure_replaceable, replace};
use super::{Status, terminal};
use clap::{Args, Subcommand};
use rpl::{Dimension, Limits, Text};
use rpl_stdlib::vision::{
    Blob, Bounds, ColorTable, Image, Lens, Objects, Segmented, Sighting, View, marked,
};
use serde_json::{Value as Json, json};
use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

/// The most bytes that are read from a file: the largest image, uncompressed with 16-bit colour and alpha.
const MAX_FILE: u64 = 8 * Limits::IMAGE_PIXELS as u64;

/// A sample of which the new table recognises less than this share gets a warning.
const LEAST_RECOGNISED: f64 = 0.6;

const JPEG_QUALITY: u8 = 92;

#[derive(Subcommand)]
pub enum Vision {
    /// Make a colour table from sample images
    Learn(Learn),
    /// Find the blobs and objects in an image
    Detect(Detect),
}

#[derive(Args)]
pub struct Learn {
    /// The colour table to write
    #[arg(long, value_name = "TABLE")]
    out: PathBuf,
    /// A colour's name, and a PNG or JPEG image that shows only that colour; a name may repeat
    #[arg(value_name = "NAME=IMAGE", required = true, value_parser = sample)]
    samples: Vec<(String, PathBuf)>,
    /// A whole frame of one even colour, to calibrate the correction of the lens; give several colours
    #[arg(long, value_name = "IMAGE")]
    page: Vec<PathBuf>,
}

#[derive(Args)]
pub struct Detect {
    /// A PNG or JPEG image
    image: PathBuf,
    /// The colour table, from `rpl vision learn`
    #[arg(long, value_name = "TABLE")]
    colors: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Write the image with a box round each blob and object
    #[arg(long, value_name = "MARKED.png")]
    out: Option<PathBuf>,
    /// Leave out smaller blobs [default: from 1 to 16, by the size of the image]
    #[arg(long, value_name = "N")]
    min_pixels: Option<u32>,
    /// The camera's angle of view across the image [default: 56.9deg]
    #[arg(long, value_name = "ANGLE", value_parser = angle_of_view)]
    lens: Option<f64>,
    /// The camera's height above the ground, such as 16cm; with it, lines and obstacles are found too
    #[arg(long, value_name = "LENGTH", value_parser = height)]
    height: Option<f64>,
    /// How far the camera looks upwards, such as -12deg
    #[arg(long, value_name = "ANGLE", value_parser = angle, allow_hyphen_values = true, requires = "height")]
    tilt: Option<f64>,
    /// How far the camera's left side is raised
    #[arg(long, value_name = "ANGLE", value_parser = angle, allow_hyphen_values = true, requires = "height")]
    roll: Option<f64>,
}

impl Vision {
    pub(super) fn execute(self) -> Status {
        let done = match self {
            Vision::Learn(learn) => learn.execute(),
            Vision::Detect(detect) => detect.execute(),
        };
        done.map_err(terminal::complain)
            .map_or(Status::NothingRan, |()| Status::Success)
    }
}

impl Learn {
    fn execute(self) -> Result<(), String> {
        let named = self
            .samples
            .iter()
            .map(|(name, path)| Ok((Text::from(name.as_str()), read_image(path)?)));
        let samples = named.collect::<Result<Vec<_>, String>>()?;
        let pages = self
            .page
            .iter()
            .map(|path| read_image(path))
            .collect::<Result<Vec<_>, _>>()?;
        if self.out.is_file() && read(&self.out).is_ok_and(|file| Image::is_file(&file)) {
            return Err(cannot(
                "write",
                &self.out,
                "it is an image; give `--out` a name such as `colors.json`",
            ));
        }
        ensure_replaceable(&self.out, "a colour table", &["json"], |file| {
            str::from_utf8(file).is_ok_and(|text| ColorTable::from_text(text).is_ok())
        })?;
        let table = ColorTable::learn(&samples, &pages).map_err(|fault| fault.to_string())?;
        replace(&self.out, table.to_text().as_bytes())?;
        for ((name, image), (_, path)) in samples.iter().zip(&self.samples) {
            let (share, path) = (table.recognises(name, image), path.display());
            terminal::say(format_args!(
                "{name}: {:.0}% of {path} is recognised",
                100.0 * share
            ));
            if share < LEAST_RECOGNISED {
                terminal::tell(&format!(
                    "warning: `{path}` shows more than `{name}`, or another colour is too much like it\n"
                ));
            }
        }
        Ok(())
    }
}

impl Detect {
    fn execute(self) -> Result<(), String> {
        let image = read_image(&self.image)?;
        let table = rpl_runtime::files::read_text(&self.colors)
            .and_then(|text| ColorTable::from_text(&text).map_err(|fault| fault.to_string()))
            .map_err(|reason| cannot("read", &self.colors, reason))?;
        let segmented = Segmented::new(&image, &table, self.min_pixels);
        let (tilt, roll) = (self.tilt.unwrap_or(0.0), self.roll.unwrap_or(0.0));
        let view = self.height.map(|height| View {
            height,
            pan: 0.0,
            tilt,
            roll,
        });
        let lens = self
            .lens
            .map_or_else(Lens::default, |across| Lens { across, up: None });
        let sightings = segmented.sightings(view, lens, &objects_in(&table));
        if let Some(out) = &self.out {
            self.write_picture(out, &marked(&image, &segmented.blobs, &sightings))?;
        }
        if self.json {
            terminal::say(as_json(&segmented, &sightings));
        } else {
            print(&segmented, &sightings);
        }
        Ok(())
    }

    fn write_picture(&self, out: &Path, picture: &Image) -> Result<(), String> {
        let is_out = |input: &&PathBuf| {
            out.canonicalize()
                .is_ok_and(|out| input.canonicalize().is_ok_and(|input| input == out))
        };
        if [&self.image, &self.colors].iter().any(is_out) {
            return Err(cannot(
                "write",
                out,
                "it is an input; give `--out` a name such as `marked.png`",
            ));
        }
        ensure_replaceable(out, "an image", &["png", "jpg", "jpeg"], Image::is_file)?;
        let is_jpeg = out.extension().is_some_and(|ending| {
            ["jpg", "jpeg"]
                .iter()
                .any(|jpeg| ending.eq_ignore_ascii_case(jpeg))
        });
        let file = if is_jpeg {
            picture.to_jpeg(JPEG_QUALITY)
        } else {
            picture.to_png()
        };
        replace(out, &file.map_err(|fault| cannot("write", out, fault))?)
    }
}

/// The league's objects. A colour may also be named for the thing that has it.
fn objects_in(table: &ColorTable) -> Objects {
    let mut objects = Objects::default();
    let Objects {
        ball_color,
        carpet_color,
        line_color,
        ..
    } = &mut objects;
    for (color, thing) in [
        (ball_color, "ball"),
        (carpet_color, "carpet"),
        (line_color, "line"),
    ] {
        if table.class(thing).is_some() {
            *color = thing.into();
        }
    }
    objects
}

fn as_json(
    Segmented {
        image,
        table,
        blobs,
        ..
    }: &Segmented,
    sightings: &[Sighting],
) -> Json {
    let rounded = |number: f64| (number * 1000.0).round() / 1000.0 + 0.0;
    let with_box = |mut object: Json, bounds: Bounds| {
        let sides = [
            ("x", bounds.left),
            ("y", bounds.top),
            ("width", bounds.width()),
            ("height", bounds.height()),
        ];
        sides
            .into_iter()
            .for_each(|(name, pixels)| object[name] = pixels.into());
        object
    };
    let blob = |blob: &Blob| {
        with_box(
            json!({"color": *table.name(blob.class), "pixels": blob.pixels, "density": rounded(blob.density())}),
            blob.bounds,
        )
    };
    let object = |Sighting {
                      kind,
                      distance,
                      bearing,
                      bounds,
                  }: &Sighting| {
        with_box(
            json!({"kind": **kind, "distance": rounded(*distance), "bearing": rounded(bearing.to_degrees())}),
            *bounds,
        )
    };
    json!({
        "width": image.width(),
        "height": image.height(),
        "blobs": Json::from_iter(blobs.iter().map(blob)),
        "objects": Json::from_iter(sightings.iter().map(object)),
    })
}

fn print(Segmented { table, blobs, .. }: &Segmented, sightings: &[Sighting]) {
    let place = |bounds: Bounds| {
        format!(
            "{} by {} at {}, {}",
            bounds.width(),
            bounds.height(),
            bounds.left,
            bounds.top
        )
    };
    terminal::say(format_args!("blobs: {}", blobs.len()));
    for blob in blobs {
        terminal::say(format_args!(
            "  {}: {} pixels, {}",
            table.name(blob.class),
            blob.pixels,
            place(blob.bounds)
        ));
    }
    terminal::say(format_args!("objects: {}", sightings.len()));
    for Sighting {
        kind,
        distance,
        bearing,
        bounds,
    } in sightings
    {
        let bearing = (bearing.to_degrees() * 10.0).round() / 10.0 + 0.0;
        terminal::say(format_args!(
            "  {kind}: {distance:.2} m away, bearing {bearing} deg, {}",
            place(*bounds)
        ));
    }
}

fn cannot(verb: &str, path: &Path, reason: impl Display) -> String {
    format!("cannot {verb} `{}`: {reason}", path.display())
}

fn read(path: &Path) -> Result<Vec<u8>, String> {
    let mut content = Vec::new();
    match File::open(path).and_then(|file| file.take(MAX_FILE + 1).read_to_end(&mut content)) {
        Ok(length) if length as u64 <= MAX_FILE => Ok(content),
        Ok(_) => Err(cannot(
            "read",
            path,
            format_args!("it is over the limit of {} MiB", MAX_FILE >> 20),
        )),
        Err(error) => Err(cannot("read", path, error)),
    }
}

fn read_image(path: &Path) -> Result<Image, String> {
    Image::decode(&read(path)?).map_err(|fault| cannot("read", path, fault))
}

fn sample(text: &str) -> Result<(String, PathBuf), String> {
    match text.split_once('=') {
        Some((name, path)) if !name.is_empty() && !path.is_empty() => {
            Ok((name.to_owned(), path.into()))
        }
        _ => Err("expected a name and an image, such as `orange=ball.png`".to_owned()),
    }
}

fn height(text: &str) -> Result<f64, &'static str> {
    quantity(text, Dimension::LENGTH)
        .filter(|&height| height > 0.0)
        .ok_or("expected a length above 0, such as `16cm`")
}

/// In radians.
fn angle(text: &str) -> Result<f64, &'static str> {
    quantity(text, Dimension::ANGLE)
        .map(f64::to_radians)
        .ok_or("expected an angle such as `-12deg`")
}

fn angle_of_view(text: &str) -> Result<f64, &'static str> {
    angle(text)
        .ok()
        .filter(|&angle| 0.0 < angle && angle < std::f64::consts::PI)
        .ok_or("expected an angle between `0deg` and `180deg`")
}
