//! The time for a frame of 208 by 160 pixels, on one thread. If `PYTHON` names an interpreter that has OpenCV, its
//! rounds alternate with ours, on the same frames.

#[allow(dead_code, reason = "only the frames are needed")]
#[path = "../examples/vision/survey.rs"]
mod survey;

use rpl_sim::camera::{HEIGHT, WIDTH, table};
use rpl_stdlib::vision::{ColorTable, Segmented};
use std::error::Error;
use std::hint::black_box;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::time::Instant;
use survey::{Shot, shots};

const FRAMES: usize = 200;
const ROUNDS: usize = 21;
const SEED: u64 = 1;

/// The other side is vision.py, which describes what passes between the two.
struct OpenCv(Child);

impl OpenCv {
    fn start(python: &std::ffi::OsStr, shots: &[Shot]) -> Result<OpenCv, Box<dyn Error>> {
        let mut command = Command::new(python);
        command.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/vision.py"));
        command.args([FRAMES, HEIGHT, WIDTH].map(|number| number.to_string()));
        let mut opencv = OpenCv(
            command
                .stdin(Stdio::piped())
                .stdout(Stdio::piped())
                .spawn()?,
        );
        shots
            .iter()
            .try_for_each(|shot| opencv.send(shot.image.pixels().as_flattened()))?;
        shots
            .iter()
            .try_for_each(|shot| opencv.send(&table().classify(&shot.image).pixels))?;
        println!("{}", opencv.line()?);
        Ok(opencv)
    }

    fn send(&mut self, bytes: &[u8]) -> Result<(), Box<dyn Error>> {
        Ok(self.0.stdin.as_mut().ok_or("no pipe")?.write_all(bytes)?)
    }

    fn line(&mut self) -> Result<String, Box<dyn Error>> {
        let output = BufReader::new(self.0.stdout.as_mut().ok_or("no pipe")?);
        Ok(output.lines().next().ok_or("vision.py has ended")??)
    }

    fn round(&mut self) -> Result<f64, Box<dyn Error>> {
        self.send(b"\n")?;
        Ok(self.line()?.parse()?)
    }
}

/// The seconds for each of `count` things that `work` does.
fn time(count: usize, work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64() / count as f64
}

fn main() -> Result<(), Box<dyn Error>> {
    let learning = time(1, || drop(black_box(table().clone())));
    let (frames, text) = (
        Vec::from_iter(shots(SEED, 0.0).take(FRAMES)),
        table().to_text(),
    );
    let mut opencv = std::env::var_os("PYTHON")
        .map(|python| OpenCv::start(&python, &frames))
        .transpose()?;
    let each = |work: fn(&Shot)| time(FRAMES, || frames.iter().for_each(work));
    let mut rounds = Vec::new();
    for _ in 0..ROUNDS {
        let mut round = vec![
            (
                "load a table",
                time(1, || drop(black_box(ColorTable::from_text(&text)))),
            ),
            (
                "render",
                time(FRAMES, || {
                    shots(SEED, 0.0)
                        .take(FRAMES)
                        .for_each(|shot| drop(black_box(shot)))
                }),
            ),
            (
                "correct and classify",
                each(|shot| drop(black_box(table().classify(&shot.image)))),
            ),
            (
                "whole pipeline",
                each(|shot| drop(black_box(shot.sightings()))),
            ),
            (
                "correct, classify and blob",
                each(|shot| drop(black_box(Segmented::new(&shot.image, table(), None)))),
            ),
        ];
        round.extend(
            opencv
                .as_mut()
                .map(OpenCv::round)
                .transpose()?
                .map(|seconds| ("OpenCV", seconds)),
        );
        rounds.push(round);
    }
    println!(
        "{:28}{:8.3} ms, once",
        "learn the simulator's table",
        1e3 * learning
    );
    for (stage, (name, _)) in rounds[0].iter().enumerate() {
        let mut times = Vec::from_iter(rounds.iter().map(|round| 1e3 * round[stage].1));
        times.sort_by(f64::total_cmp);
        println!(
            "{name:28}{:8.3} ms, from {:.3} to {:.3}",
            times[ROUNDS / 2],
            times[0],
            times[ROUNDS - 1]
        );
    }
    match opencv {
        Some(OpenCv(mut child)) => drop(child.wait()?),
        None => println!(
            "set PYTHON to an interpreter with opencv-python-headless to compare with OpenCV"
        ),
    }
    Ok(())
}
