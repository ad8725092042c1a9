//! A session with the real server, played back. `RPL_CAPTURE` names another to take in place of the sample.

use crate::server::{Ended, Server, plan, team};
use std::path::Path;

fn capture() -> String {
    let sample = include_str!("../samples/capture.txt");
    std::env::var_os("RPL_CAPTURE").map_or(sample.to_owned(), |path| {
        std::fs::read_to_string(path).unwrap()
    })
}

/// Gives the player's answers too. It hears the capture as the player of `side`.
fn play_back(plan: &Path, side: &str, number: u8) -> (Ended, Vec<String>) {
    let (server, capture, mut answers) = (Server::start(plan, &[]), capture(), Vec::new());
    let (_, seat) = server.admit(&format!("(init {side} {number} before_kick_off)"));
    for message in capture
        .lines()
        .filter_map(|line| line.strip_prefix("< "))
        .skip(1)
    {
        seat.send(message);
        if message == "(think)" {
            answers.push(seat.receive());
        }
    }
    seat.send("(hear 0 referee time_over)");
    seat.send("(think)");
    (server.end(), answers)
}

fn numbers(text: &str) -> Vec<f64> {
    text.split([' ', ')'])
        .map_while(|word| word.parse().ok())
        .collect()
}

/// For each cycle from the first view on: how far the team's own perception is off, in metres and in degrees.
fn errors(side: &str, facing: f64) -> Vec<(f64, f64)> {
    let text = r#"
        use "perception.rpl" (perceive, pose, updated)
        use "server.rpl" (game-state)
        plan main() {
          race {
            perceive()
            whenever updated { print(pose.x / 1 m, pose.y / 1 m, pose.heading / 1 deg) }
            wait-for game-state == :finished
          }
        }"#;
    let (ended, _) = play_back(&plan(&format!("locate-{side}"), text), side, 1);
    assert_eq!((ended.status, &*ended.errors), (0, ""));
    let capture = capture();
    let truths: Vec<_> = capture
        .lines()
        .filter_map(|line| Some(numbers(line.split_once("((p l 1 0) ")?.1)))
        .collect();
    let beliefs: Vec<_> = ended
        .output
        .lines()
        .map(|line| numbers(&line["Scout 1: ".len()..]))
        .collect();
    assert_eq!(
        beliefs.len(),
        truths.len() + 1,
        "a line for each cycle, and the report"
    );
    let blind = capture
        .split("< (see")
        .next()
        .unwrap()
        .matches("< (think)")
        .count();
    let error = |(truth, belief): (&Vec<f64>, &Vec<f64>)| {
        let turn = belief[2] + truth[4] + facing.acos().to_degrees();
        let off = (facing * belief[0] - truth[0]).hypot(facing * belief[1] + truth[1]);
        (off, ((turn + 180.0).rem_euclid(360.0) - 180.0).abs())
    };
    truths.iter().zip(&beliefs).skip(blind).map(error).collect()
}

#[test]
fn localisation_is_within_half_a_metre_on_either_side() {
    for (side, facing) in [("l", 1.0), ("r", -1.0)] {
        let (mut places, headings): (Vec<f64>, Vec<f64>) = errors(side, facing).into_iter().unzip();
        let [place, heading] =
            [&places, &headings].map(|errors| errors.iter().sum::<f64>() / errors.len() as f64);
        places.sort_by(f64::total_cmp);
        let (cycles, median, worst) = (
            places.len(),
            places[places.len() / 2],
            places[places.len() - 1],
        );
        println!(
            "{side}: {cycles} cycles, mean {place:.3} m, {heading:.2} deg; median {median:.3} m, worst {worst:.2} m"
        );
        assert!(cycles > 70 && place < 0.5 && heading < 5.0);
    }
}

#[test]
fn the_team_plays_through_it() {
    for (number, expected) in [(1, "(move -50.00 0.00)"), (11, "(kick ")] {
        let (ended, answers) = play_back(&team(), "l", number);
        assert_eq!((ended.status, &*ended.errors), (0, ""));
        assert!(
            ended.output.contains("score 1 : 0")
                && ended.output.ends_with("missed 0, datagrams dropped 0\n")
        );
        assert!(answers.iter().all(|answer| answer.ends_with("(done)")));
        assert!(
            answers.iter().any(|answer| answer.starts_with(expected)),
            "{answers:?}"
        );
    }
}
