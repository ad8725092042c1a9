//! `rpl vision learn`.

use super::{cannot, objects_in, read, read_image};
use crate::cli::saving::{ensure_replaceable, replace};
use crate::cli::terminal;
use clap::Args;
use rpl::Text;
use rpl_stdlib::vision::{ColorTable, Image, UNKNOWN};
use std::path::{Path, PathBuf};

/// A sample of which the new table recognises less than this share gets a warning.
const LEAST_RECOGNISED: f64 = 0.6;

/// A colour gets a warning if it claims more than this share of the frames outside its marked regions: the ball's
/// colour, the carpet's, and any other.
const MOST_CLAIMED: (f64, f64, f64) = (0.02, 0.97, 0.25);

/// The ball's colour also gets one if it forms more blobs than this in a frame.
const MOST_BALL_BLOBS: f64 = 8.0;

/// What a colour claims of a whole frame outside the regions that are marked for it, on average.
#[derive(Clone, Copy, Default)]
struct Claim {
    share: f64,
    blobs: f64,
}

#[derive(Args)]
pub struct Learn {
    /// The colour table to write
    #[arg(long, value_name = "TABLE")]
    out: PathBuf,
    /// A colour's name, and a PNG or JPEG image that shows only that colour; a name may repeat. Add
    /// @X,Y,WIDTH,HEIGHT to mark a region of a whole frame
    #[arg(value_name = "NAME=IMAGE", required = true, value_parser = sample)]
    samples: Vec<Sample>,
    /// A whole frame of one even colour, to calibrate the correction of the lens; give several colours
    #[arg(long, value_name = "IMAGE")]
    page: Vec<PathBuf>,
    /// A whole frame on which to check how much each colour claims; those with a marked region are checked anyway
    #[arg(long, value_name = "IMAGE")]
    frame: Vec<PathBuf>,
}

#[derive(Clone)]
struct Sample {
    name: Text,
    path: PathBuf,
    /// The left, top, width and height.
    region: Option<[usize; 4]>,
    /// The image and its region, as they were typed.
    shown: String,
}

impl Sample {
    fn image(&self) -> Result<Image, String> {
        let image = read_image(&self.path)?;
        let Some([x, y, width, height]) = self.region else {
            return Ok(image);
        };
        let region = image.region(x, y, width, height);
        region.map_err(|fault| cannot("mark", &self.path, fault))
    }

    fn marks(&self, frame: &Path, x: usize, y: usize) -> bool {
        self.region.is_some_and(|[left, top, width, height]| {
            (left..left + width).contains(&x)
                && (top..top + height).contains(&y)
                && self.path == frame
        })
    }
}

impl Learn {
    pub(super) fn execute(self) -> Result<(), String> {
        let named = self
            .samples
            .iter()
            .map(|it| Ok((it.name.clone(), it.image()?)));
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
        let claims = self.claims(&table)?;
        replace(&self.out, table.to_text().as_bytes())?;
        for ((name, image), Sample { shown, .. }) in samples.iter().zip(&self.samples) {
            let share = table.recognises(name, image);
            terminal::say(format_args!(
                "{name}: {:.0}% of {shown} is recognised",
                100.0 * share
            ));
            if share < LEAST_RECOGNISED {
                terminal::tell(&format!(
                    "warning: `{shown}` shows more than `{name}`, or another colour is too much like it\n"
                ));
            }
        }
        report_claims(&table, &claims);
        Ok(())
    }

    /// One for each colour, or none if there are no whole frames.
    fn claims(&self, table: &ColorTable) -> Result<Vec<Claim>, String> {
        let marked = self.samples.iter().filter(|sample| sample.region.is_some());
        let mut frames: Vec<_> = marked
            .map(|sample| &sample.path)
            .chain(&self.frame)
            .collect();
        frames.sort();
        frames.dedup();
        let mut claims = vec![
            Claim::default();
            if frames.is_empty() {
                0
            } else {
                table.colors().len()
            }
        ];
        for path in &frames {
            let mut classes = table.classify(&read_image(path)?);
            let each = 1.0 / (classes.pixels.len() * frames.len()) as f64;
            for (index, class) in classes.pixels.iter_mut().enumerate() {
                let Some(color) = usize::from(*class).checked_sub(1) else {
                    continue;
                };
                let is_marked = |sample: &Sample| {
                    sample.marks(path, index % classes.width, index / classes.width)
                        && sample.name == table.colors()[color].name
                };
                if self.samples.iter().any(is_marked) {
                    *class = UNKNOWN;
                } else {
                    claims[color].share += each;
                }
            }
            for blob in classes.blobs(classes.least_blob()) {
                claims[usize::from(blob.class) - 1].blobs += 1.0 / frames.len() as f64;
            }
        }
        Ok(claims)
    }
}

fn report_claims(table: &ColorTable, claims: &[Claim]) {
    let objects = objects_in(table);
    for (color, &Claim { share, blobs }) in table.colors().iter().zip(claims) {
        let name = &color.name;
        let claim = format!(
            "claims {:.1}% of a frame outside its marks, in {blobs:.0} blob{}",
            100.0 * share,
            if blobs.round() == 1.0 { "" } else { "s" }
        );
        terminal::say(format_args!("{name}: {claim}"));
        let most = match name {
            name if *name == objects.ball_color => MOST_CLAIMED.0,
            name if *name == objects.carpet_color => MOST_CLAIMED.1,
            _ => MOST_CLAIMED.2,
        };
        if share > most || *name == objects.ball_color && blobs > MOST_BALL_BLOBS {
            terminal::tell(&format!(
                "warning: `{name}` {claim}; see where with `rpl vision detect --classes`, \
                 and mark it more narrowly or teach those things a colour of their own\n"
            ));
        }
    }
}

fn sample(text: &str) -> Result<Sample, &'static str> {
    let (name, shown) = text
        .split_once('=')
        .filter(|(name, image)| !name.is_empty() && !image.is_empty())
        .ok_or("expected a name and an image, such as `orange=ball.png`")?;
    // A file's own name may hold an `@`, as in `ball@2x.png`.
    let is_region = |(_, sides): &(&str, &str)| {
        sides
            .chars()
            .all(|it| it.is_ascii_digit() || ",.-x+ ".contains(it))
            && !Path::new(shown).exists()
    };
    let (path, region) = match shown.rsplit_once('@').filter(is_region) {
        None => (shown, None),
        Some((path, sides)) => {
            let sides: Option<Vec<usize>> = sides
                .split(',')
                .map(|side| side.trim().parse().ok())
                .collect();
            let region = sides.and_then(|sides| sides.try_into().ok());
            (path, Some(region.ok_or("expected a region as X,Y,WIDTH,HEIGHT in whole pixels, such as `ball=frame.png@310,480,30,30`")?))
        }
    };
    Ok(Sample {
        name: name.into(),
        path: path.into(),
        region,
        shown: shown.to_owned(),
    })
}
