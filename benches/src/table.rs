//! Taking times, and showing them as Markdown.

use crate::Outcome;
use cpu_time::ThreadTime;

/// Prints the head of a table whose first column is text and whose others are figures.
pub fn head(columns: &[&str]) {
    println!(
        "\n| {} |\n|---|{}",
        columns.join(" | "),
        "--:|".repeat(columns.len() - 1)
    );
}

pub fn row(title: &str, cells: impl IntoIterator<Item = String>) {
    println!(
        "| {title} | {} |",
        cells.into_iter().collect::<Vec<_>>().join(" | ")
    );
}

/// The seconds of this thread's CPU time that `work` takes.
pub fn cpu_seconds(work: impl FnOnce() -> Outcome) -> Outcome<f64> {
    let started = ThreadTime::now();
    work()?;
    Ok(started.elapsed().as_secs_f64())
}

/// The sample below which that share of them lies.
pub fn quantile(samples: &mut [f64], share: f64) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples
        .get((samples.len().saturating_sub(1) as f64 * share).round() as usize)
        .copied()
        .unwrap_or(f64::NAN)
}

pub fn median(samples: &mut [f64]) -> f64 {
    quantile(samples, 0.5)
}

pub fn time(seconds: f64) -> String {
    let units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs")];
    let (scale, unit) = units
        .into_iter()
        .find(|(scale, _)| seconds >= *scale)
        .unwrap_or((1e-9, "ns"));
    format!("{} {unit}", figure(seconds / scale))
}

pub fn ratio(ratio: f64) -> String {
    format!("{} ×", figure(ratio))
}

fn figure(number: f64) -> String {
    let decimals = [100.0, 10.0, 0.1, 0.01]
        .into_iter()
        .take_while(|&bound| number < bound)
        .count();
    format!("{number:.decimals$}")
}
