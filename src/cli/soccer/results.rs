//! The results of a series of games, as JSON and as text.

use super::Played;
use serde_json::{Value as Json, json};
use std::cmp::Ordering;

/// Each statistic's key, its name in the table, and the factor and unit with which it is shown.
const ROWS: [(&str, &str, f64, &str); 10] = [
    ("possession", "last touch", 100.0, "%"),
    ("territory", "ball in the other half", 100.0, "%"),
    ("kicks", "kicks", 1.0, ""),
    ("falls", "falls", 1.0, ""),
    ("illegal-defenders", "illegal defenders", 1.0, ""),
    ("ball-holdings", "ball holding", 1.0, ""),
    ("other-penalties", "other penalties", 1.0, ""),
    ("position-error", "position error", 100.0, " cm"),
    ("bytes-sent", "sent by radio", 0.001, " kB"),
    ("plan-errors", "plans that went wrong", 1.0, ""),
];

fn statistics(game: &Played) -> [Json; 2] {
    let [home, away] = &game.statistics;
    [home.json(away), away.json(home)]
}

/// How many games the home team won, drew and lost.
fn record(played: &[Played]) -> [usize; 3] {
    let result = |game: &Played| game.statistics[0].goals.cmp(&game.statistics[1].goals);
    [Ordering::Greater, Ordering::Equal, Ordering::Less]
        .map(|wanted| played.iter().filter(|game| result(game) == wanted).count())
}

pub fn json(played: &[Played]) -> Json {
    let game = |game: &Played| {
        let ([home, away], [home_statistics, away_statistics]) =
            (&game.statistics, statistics(game));
        json!({
            "seed": game.seed, "home": home.goals, "away": away.goals,
            "statistics": {"home": home_statistics, "away": away_statistics},
            "errors": home.plan_errors.iter().chain(&away.plan_errors).collect::<Vec<_>>(),
        })
    };
    let [won, drawn, lost] = record(played);
    json!({"games": played.iter().map(game).collect::<Json>(), "home-wins": won, "draws": drawn, "away-wins": lost})
}

pub fn table(played: &[Played], [home, away]: &[String; 2]) -> String {
    let mut lines = vec![format!("home: {home}\naway: {away}\n")];
    let row = |name: &str, [home, away]: [String; 2]| format!("{name:<24}{home:>10}{away:>10}");
    let goals = |game: &Played| game.statistics.each_ref().map(|team| team.goals);
    let is_series = played.len() > 1;
    lines.push(row("", ["home", "away"].map(str::to_owned)));
    for game in played {
        lines.push(row(
            &if is_series {
                format!("seed {}", game.seed)
            } else {
                "goals".to_owned()
            },
            goals(game).map(|goals| goals.to_string()),
        ));
    }
    let shown = |numbers: Vec<f64>, unit: &str| match numbers.len() {
        0 => "-".to_owned(),
        count => format!(
            "{:.*}{unit}",
            usize::from(is_series),
            numbers.iter().sum::<f64>() / count as f64
        ),
    };
    if is_series {
        let [won, drawn, lost] = record(played);
        lines.push(format!(
            "\nhome won {won}, drew {drawn} and lost {lost}. In the mean game:\n"
        ));
        lines.push(row(
            "goals",
            [0, 1].map(|team| {
                shown(
                    played.iter().map(|game| goals(game)[team].into()).collect(),
                    "",
                )
            }),
        ));
    }
    let all: Vec<[Json; 2]> = played.iter().map(statistics).collect();
    for (key, name, factor, unit) in ROWS {
        let numbers = |team: usize| {
            all.iter()
                .filter_map(|game| Some(game[team][key].as_f64()? * factor))
                .collect()
        };
        lines.push(row(name, [0, 1].map(|team| shown(numbers(team), unit))));
    }
    lines.join("\n")
}
