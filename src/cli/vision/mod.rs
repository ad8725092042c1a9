//! `rpl vision`: learn a colour table from samples, and try it on an image.

mod detect;
mod learn;
mod listing;

use super::{Status, terminal};
use clap::Subcommand;
use detect::Detect;
use learn::Learn;
use rpl_stdlib::vision::{ColorTable, Image, Objects};
use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::Path;

const MAX_FILE: u64 = Image::FILE_BYTES as u64;

#[derive(Subcommand)]
pub enum Vision {
    /// Make a colour table from sample images
    Learn(Learn),
    /// Find the blobs and objects in an image
    Detect(Detect),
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

/// The league's objects. A colour may also be named for the thing that has it.
fn objects_in(table: &ColorTable) -> Objects {
    let mut objects = Objects::default();
    for (color, thing) in objects.named_things() {
        if table.class(thing).is_some() {
            *color = thing.into();
        }
    }
    objects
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
