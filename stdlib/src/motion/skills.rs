//! Key-frame skills, as text.
//!
//! The first line is `rpl-skill 1`. Each further line is a frame: the milliseconds since the frame before,
//! and then the angle of each joint in degrees. `#` starts a comment.

const VERSION: &str = "1";

fn words(line: &str) -> Vec<&str> {
    line.split('#')
        .next()
        .unwrap_or("")
        .split_whitespace()
        .collect()
}

/// Each with its time in seconds from the start, and its angles in degrees.
pub fn parse(text: &str) -> Result<Vec<(f64, Vec<f64>)>, String> {
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
    let mut lines = (1..)
        .zip(text.split(['\n', '\r']).map(words))
        .filter(|(_, words)| !words.is_empty());
    match lines.next().as_ref().map(|(_, words)| &words[..]) {
        Some(["rpl-skill", VERSION]) => {}
        Some(["rpl-skill", version]) => {
            return Err(format!(
                "it has format version {version}, and only {VERSION} is known"
            ));
        }
        _ => {
            return Err(format!(
                "it does not begin with the line `rpl-skill {VERSION}`"
            ));
        }
    }
    let mut frames: Vec<(f64, Vec<f64>)> = Vec::new();
    for (line, words) in lines {
        let number = |word: &&str| {
            let finite = word.parse().ok().filter(|number: &f64| number.is_finite());
            finite.ok_or_else(|| {
                format!("line {line}: `{word}` is not a number; write one like `-12.5`, with spaces between")
            })
        };
        let mut angles = words.iter().map(number).collect::<Result<Vec<_>, _>>()?;
        let pause = angles.remove(0) / 1000.0;
        let (before, joints) = frames
            .last()
            .map_or((0.0, angles.len().max(1)), |(time, angles)| {
                (*time, angles.len())
            });
        if pause < 0.0 {
            return Err(format!("line {line}: a frame cannot come before the last"));
        } else if angles.len() != joints {
            return Err(format!(
                "line {line}: expected a time and {joints} angles, but there are {}",
                angles.len()
            ));
        }
        frames.push((before + pause, angles));
    }
    if frames.is_empty() {
        Err("it has no frame".to_owned())
    } else {
        Ok(frames)
    }
}
