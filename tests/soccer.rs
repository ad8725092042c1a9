//! `rpl soccer`, and the team that ships with it.

mod support;

use serde_json::Value as Json;
use support::Folder;

const STANDING: (&str, &str) = ("standing.rpl", "plan main() { }");

fn games(folder: &Folder, flags: &str) -> Vec<Json> {
    let ran = folder.run(&format!("soccer --json {flags}"));
    assert_eq!((ran.status, ran.err.as_str()), (0, ""));
    serde_json::from_str::<Json>(&ran.out).unwrap()["games"]
        .as_array()
        .unwrap()
        .clone()
}

fn goals(games: &[Json], team: &str) -> u64 {
    games.iter().map(|game| game[team].as_u64().unwrap()).sum()
}

#[test]
fn a_seed_always_gives_the_same_match_wherever_it_stands_in_a_series() {
    let folder = Folder::with(&[]);
    let series = games(&folder, "--vision objects --half 20s --seed 7 --games 3");
    assert_eq!(
        series
            .iter()
            .map(|game| game["seed"].as_u64().unwrap())
            .collect::<Vec<_>>(),
        [7, 8, 9]
    );
    assert_eq!(
        games(&folder, "--vision objects --half 20s --seed 9"),
        series[2..]
    );
    assert_ne!(series[0]["statistics"], series[1]["statistics"]);
    assert!(!folder.path("match.html").exists());
}

#[test]
fn the_team_beats_the_baseline_and_knows_where_it_is() {
    let series = games(&Folder::with(&[]), "--vision objects --half 3min --games 8");
    assert!(
        goals(&series, "home") > goals(&series, "away"),
        "{series:?}"
    );
    assert!(series.iter().all(|game| {
        game["statistics"]["home"]["position-error"]
            .as_f64()
            .unwrap()
            < 0.2
    }));
}

#[test]
fn the_baseline_beats_a_team_that_stands_still() {
    let series = games(
        &Folder::with(&[STANDING]),
        "--vision objects --half 3min --home standing.rpl",
    );
    assert!(
        goals(&series, "away") > 0 && goals(&series, "home") == 0,
        "{series:?}"
    );
    assert_eq!(series[0]["statistics"]["home"]["kicks"], 0);
}

#[test]
fn by_default_the_robots_see_by_camera_and_a_page_is_written() {
    let folder = Folder::with(&[STANDING]);
    let ran = folder.run("soccer --half 5s --away standing.rpl");
    ran.says("watch it in match.html");
    let error = ran
        .out
        .lines()
        .find(|line| line.starts_with("position error"))
        .unwrap();
    assert!(
        error
            .split_whitespace()
            .nth(2)
            .unwrap()
            .parse::<f64>()
            .unwrap()
            < 30.0,
        "{ran:?}"
    );
    // Every JPEG begins like this in base 64.
    assert!(
        std::fs::read_to_string(folder.path("match.html"))
            .unwrap()
            .contains("\"/9j/")
    );
}

#[test]
fn a_plan_that_fails_is_reported_and_one_that_is_wrong_plays_no_match() {
    let failing = "observable player = 0\nplan main() { wait 20 s; print(\"hi\"); if player == 2 { fail \"tired\" } }";
    let folder = Folder::with(&[
        ("failing.rpl", failing),
        ("wrong.rpl", "observable fallen = 0\nplan main() { }"),
    ]);
    let ran = folder.run("soccer --vision objects --half 10s --json --away failing.rpl");
    ran.says("away 2 is taken off")
        .says("failure: tired")
        .says("failing.rpl:2:")
        .says("away 1: hi");
    assert_eq!(
        (
            ran.status,
            &serde_json::from_str::<Json>(&ran.out).unwrap()["games"][0]["errors"][0]
        ),
        (0, &"away 2: tired".into())
    );
    folder
        .run("soccer --home wrong.rpl")
        .gives(2, "")
        .says("`fallen` is declared as");
    folder
        .run("soccer --home missing.rpl")
        .gives(2, "")
        .says("cannot read");
    folder.run("soccer --games 0").gives(2, "");
}

#[test]
fn the_repl_attaches_to_a_robot_changes_its_plan_and_plays_on() {
    let input = ":match --vision objects\n:attach home 1\n:advance 16 s\nuse std.motion\nmotion.pose.x < -2 m
plan goalie() { print(\"new\", post()); wait 1 h }\n:advance 2 s\n:list\n:attach away 9\n:attach home 4\nrole";
    let ran = Folder::with(&[]).pipe("", input);
    for expected in [
        "true\nreferee: kick-off\nhome 1: new {x: -2.",
        "0 : 0, playing; home 1 runs",
        "state playing",
        "\n:striker\n",
    ] {
        assert!(ran.out.contains(expected), "{expected}: {ran:?}");
    }
    ran.says("name a robot");
}

#[test]
fn every_plan_that_ships_checks_without_a_warning_and_the_library_passes_its_tests() {
    let run = |arguments: [&str; 2]| {
        let command = std::process::Command::new(env!("CARGO_BIN_EXE_rpl"))
            .args(arguments)
            .current_dir(env!("CARGO_MANIFEST_DIR"))
            .output();
        let ran = command.unwrap();
        assert!(
            ran.status.success() && ran.stderr.is_empty(),
            "{}",
            String::from_utf8_lossy(&ran.stderr)
        );
    };
    run(["check", "plans"]);
    run(["test", "stdlib"]);
}
