//! How well each method of localisation does. It prints the tables in docs/robots.md.

mod trials;
mod world;

use trials::{Conditions, cold_starts, mean, quantile, tracking, worth_of};

const METHODS: [(&str, bool); 2] = [("Monte Carlo", true), ("piecewise linear", false)];

/// No seed from here on was used in tuning.
const SEED: u64 = 50_000;
const RUNS: u64 = 20;
const MODEL_RUNS: u64 = 8;
const STARTS: u64 = 1000;

fn main() {
    println!(
        "| method | phantoms | filter | lines | mean error | kidnap: median | worst |\n|---|--:|---|---|--:|--:|--:|"
    );
    for (name, monte_carlo) in METHODS {
        for (phantoms, filter, lines) in [
            (0.0, true, false),
            (0.2, true, false),
            (0.2, false, false),
            (0.2, true, true),
        ] {
            let conditions = Conditions {
                monte_carlo,
                phantoms,
                filter,
                lines,
            };
            let (errors, recoveries) = tracking(conditions, SEED..SEED + RUNS);
            let [filter, lines] = [filter, lines].map(|is_on| if is_on { "yes" } else { "no" });
            println!(
                "| {name} | {}% | {filter} | {lines} | {:.1} cm | {:.1} s | {:.1} s |",
                100.0 * phantoms,
                100.0 * mean(&errors),
                quantile(&recoveries, 0.5),
                quantile(&recoveries, 1.0)
            );
        }
    }

    println!(
        "\n| method | starts that reach 0.9 | after, median | over 50 cm off then | error then, median |\n|---|--:|--:|--:|--:|"
    );
    for (name, monte_carlo) in METHODS {
        let (times, errors) = cold_starts(monte_carlo, SEED..SEED + STARTS);
        let wrong = errors.iter().filter(|&&error| error > 0.5).count();
        println!(
            "| {name} | {} of {STARTS} | {:.0} s | {wrong}, or {:.1}% | {:.0} cm |",
            errors.len(),
            quantile(&times, 0.5),
            100.0 * wrong as f64 / errors.len() as f64,
            100.0 * quantile(&errors, 0.5)
        );
    }

    println!(
        "\n| model | phantoms removed | true sightings lost | trusting filter | Monte Carlo | piecewise linear |\n|---|--:|--:|--:|--:|--:|"
    );
    let models = [
        "model1", "model2", "model2a", "model3", "model4", "temporal",
    ];
    for model in [None].into_iter().chain(models.map(Some)) {
        let worth = worth_of(model, SEED..SEED + MODEL_RUNS);
        let [trusting, monte_carlo, piecewise] = worth.errors.map(|error| 100.0 * error);
        println!(
            "| {} | {:.0}% | {:.0}% | {trusting:.0} cm | {monte_carlo:.1} cm | {piecewise:.1} cm |",
            model.unwrap_or("none"),
            100.0 * worth.removed,
            100.0 * worth.lost
        );
    }
}
