//! How well `std.vision` sees through the simulator's camera. Given a folder, it writes marked frames there instead.

mod survey;

use rpl_sim::camera::{harsh_table, table};
use rpl_stdlib::vision::{Segmented, marked};
use std::path::Path;
use survey::{Survey, Tally, harsh_shots, shots};

const FRAMES: usize = 20_000;
const HARSH_FRAMES: usize = 3_000;
const PICTURES: usize = 36;
const SEED: u64 = 2007;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    if let Some(folder) = std::env::args_os().nth(1) {
        return write_pictures(Path::new(&folder));
    }
    for joint_error in [0.0f64, 1.0, 2.0] {
        println!("joints wrong by up to {joint_error} deg");
        report(&Survey::of(
            shots(SEED, joint_error.to_radians()).take(FRAMES),
        ));
    }
    println!("the harsh camera, joints wrong by up to 1 deg");
    report(&Survey::of(
        harsh_shots(SEED, 1f64.to_radians()).take(HARSH_FRAMES),
    ));
    Ok(())
}

fn percent(tally: Tally) -> String {
    format!("{:.2}% of {}", 100.0 * tally.share(), tally.of)
}

fn report(survey: &Survey) {
    println!(
        "  ball within 2 m, at least half shown, range within 10%: {}",
        percent(survey.half_ball_ranged)
    );
    println!(
        "  ball within 2 m, any of it shown, range within 10%: {}",
        percent(survey.any_ball_ranged)
    );
    println!(
        "  ball reported in a frame without it: {}",
        percent(survey.false_ball)
    );
    for (name, score) in [
        ("ball", &survey.ball),
        ("goal", &survey.goals),
        ("post", &survey.posts),
        ("obstacle", &survey.obstacles),
    ] {
        let [half, most] = [0.5, 0.95].map(|share| score.within(share));
        println!(
            "  {name}: found {}, phantoms {}; median and 95th percentile error: range {:.1}% and {:.1}%, bearing {:.2} and {:.2} deg",
            percent(score.found),
            percent(score.phantoms),
            100.0 * half.range,
            100.0 * most.range,
            half.bearing.to_degrees(),
            most.bearing.to_degrees()
        );
    }
    println!("  line points on a line: {}", percent(survey.on_line));
}

fn write_pictures(folder: &Path) -> Result<(), Box<dyn std::error::Error>> {
    std::fs::create_dir_all(folder)?;
    std::fs::write(folder.join("colors.json"), table().to_text())?;
    std::fs::write(folder.join("harsh-colors.json"), harsh_table().to_text())?;
    let (plain, harsh) = (shots(SEED, 0.0), harsh_shots(SEED, 0.0));
    for (number, shot) in plain.take(PICTURES).chain(harsh.take(PICTURES)).enumerate() {
        let (blobs, findings) = (
            Segmented::new(&shot.image, shot.table, Some(30)).blobs,
            shot.findings(),
        );
        std::fs::write(
            folder.join(format!("{number:02}.png")),
            shot.image.to_png()?,
        )?;
        std::fs::write(
            folder.join(format!("{number:02}-marked.png")),
            marked(&shot.image, &blobs, &findings).to_png()?,
        )?;
    }
    Ok(())
}
