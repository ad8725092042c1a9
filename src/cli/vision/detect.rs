//! `rpl vision detect`.

use super::{cannot, listing, objects_in, read_image};
use crate::cli::options::quantity;
use crate::cli::saving::{ensure_replaceable, replace};
use crate::cli::terminal;
use clap::Args;
use rpl::Dimension;
use rpl_stdlib::vision::{ColorTable, Image, Lens, Segmented, View, classified, marked};
use std::path::{Path, PathBuf};

const JPEG_QUALITY: u8 = 92;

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
    /// Write the image with a box round each blob, rejected candidate and object
    #[arg(long, value_name = "MARKED.png")]
    out: Option<PathBuf>,
    /// Write the image with each pixel in the colour that the table gives it
    #[arg(long, value_name = "CLASSES.png")]
    classes: Option<PathBuf>,
    /// The ball's radius [default: 42mm]
    #[arg(long, visible_alias = "radius", value_name = "LENGTH", value_parser = length)]
    ball_radius: Option<f64>,
    /// Leave out smaller blobs [default: from 1 to 16, by the size of the image]
    #[arg(long, value_name = "N")]
    min_pixels: Option<u32>,
    /// The camera's angle of view across the image [default: 56.9deg]
    #[arg(long, value_name = "ANGLE", value_parser = angle_of_view)]
    lens: Option<f64>,
    /// The lens's barrel distortion, from 0 for a pinhole to 1 for a fisheye [default: 0]
    #[arg(long, value_name = "SHARE", value_parser = distortion)]
    fisheye: Option<f64>,
    /// The camera's height above the ground, such as 16cm; with it, lines and obstacles are found too
    #[arg(long, value_name = "LENGTH", value_parser = length)]
    height: Option<f64>,
    /// How far the camera looks upwards, such as -12deg
    #[arg(long, value_name = "ANGLE", value_parser = angle, allow_hyphen_values = true, requires = "height")]
    tilt: Option<f64>,
    /// How far the camera's left side is raised
    #[arg(long, value_name = "ANGLE", value_parser = angle, allow_hyphen_values = true, requires = "height")]
    roll: Option<f64>,
}

impl Detect {
    pub(super) fn execute(self) -> Result<(), String> {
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
        let mut objects = objects_in(&table);
        objects.ball_radius = self.ball_radius.unwrap_or(objects.ball_radius);
        let findings = segmented.search(view, self.lens()?, &objects);
        if let Some(out) = self.out.as_ref().filter(|_| self.out == self.classes) {
            return Err(cannot(
                "write",
                out,
                "`--out` and `--classes` need a file each",
            ));
        }
        if let Some(out) = &self.out {
            self.write_picture("--out", out, &marked(&image, &segmented.blobs, &findings))?;
        }
        if let Some(out) = &self.classes {
            self.write_picture("--classes", out, &classified(&segmented.classes, &table))?;
        }
        if self.json {
            terminal::say(listing::as_json(&segmented, &findings));
        } else {
            listing::print(&segmented, &findings);
            if table.class(&objects.ball_color).is_none() {
                terminal::say(
                    "no ball was sought, since the table has no colour `ball` or `orange`",
                );
            }
        }
        Ok(())
    }

    fn lens(&self) -> Result<Lens, String> {
        let lens = Lens {
            across: self.lens.unwrap_or(Lens::default().across),
            up: None,
            fisheye: self.fisheye.unwrap_or(0.0),
        };
        let widest = Lens::widest(lens.fisheye);
        if lens.across >= widest {
            return Err(format!(
                "`--lens` must be between `0deg` and `{:.0}deg`; a wider lens needs a larger `--fisheye`",
                widest.to_degrees()
            ));
        }
        Ok(lens)
    }

    fn write_picture(&self, option: &str, out: &Path, picture: &Image) -> Result<(), String> {
        let is_out = |input: &&PathBuf| {
            out.canonicalize()
                .is_ok_and(|out| input.canonicalize().is_ok_and(|input| input == out))
        };
        if [&self.image, &self.colors].iter().any(is_out) {
            return Err(cannot(
                "write",
                out,
                format!("it is an input; give `{option}` a name such as `marked.png`"),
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

fn length(text: &str) -> Result<f64, &'static str> {
    quantity(text, Dimension::LENGTH)
        .filter(|&length| length > 0.0)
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
        .filter(|&angle| angle > 0.0)
        .ok_or("expected an angle between `0deg` and `180deg`")
}

fn distortion(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|share| (0.0..=1.0).contains(share))
        .ok_or("expected a number from 0 to 1")
}
