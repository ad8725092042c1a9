//! The sweep of the language's test programs, the shipped plans, and the soccer controller.

use crate::script::{IMPORTS, files, repository};
use rpl::{Diagnostics, Host, Limits, Runtime};
use rpl_runtime::explore::{
    FaultKind, Findings, Injection, Sweep, add_main, arm, disarm, sample_points,
};
use rpl_sim::{Game, Plan, Settings, Vision};
use std::path::Path;
use std::time::Duration;

/// Gives the number of injections, which is 0 for a program that is meant to be rejected.
fn sweep(path: &Path, breaches: &mut Vec<String>) -> usize {
    let mut host = rpl::host();
    let mut limits = Limits::default();
    (limits.runaway, limits.call_depth, limits.branches) = (100_000, 200, 2000);
    host.limits(limits).on_print(|_| {});
    if path.ends_with("agilo.rpl") {
        host.environment("thick-carpet");
    }
    let Ok(mut tests) = host.load_tests(path) else {
        return 0;
    };
    add_main(&mut tests);
    let mut count = 0;
    for (position, title) in tests.titles().iter().enumerate() {
        let mut sweep = Sweep::new(&mut tests, position, Duration::from_secs(60));
        let injections = sweep.injections();
        count += injections.len();
        breaches.extend(injections.into_iter().find_map(|injection| {
            let breach = sweep.inject(injection, false).findings.breach?;
            Some(format!(
                "{}: {title}: {injection}: {breach}",
                path.display()
            ))
        }));
    }
    count
}

#[test]
fn the_test_programs_keep_the_guarantees_at_each_point() {
    let mut paths = files(&repository().join("tests/language"), "rpl");
    paths.retain(|path| path.iter().all(|part| part != IMPORTS));
    paths.push(repository().join("plans/agilo.rpl"));
    paths.extend(
        files(&repository().join("stdlib/src"), "rpl")
            .into_iter()
            .filter(|it| it.ends_with("tests.rpl")),
    );
    let mut breaches = Vec::new();
    let counts: Vec<usize> = paths
        .iter()
        .map(|path| sweep(path, &mut breaches))
        .collect();
    assert!(breaches.is_empty(), "{}", breaches.join("\n"));
    for (path, _) in paths.iter().zip(&counts).filter(|(_, count)| **count == 0) {
        let text = std::fs::read_to_string(path).unwrap();
        let is_special = ["#exit 2", "#args", "#command"]
            .iter()
            .any(|mark| text.contains(mark));
        assert!(is_special, "{} was not swept", path.display());
    }
    println!(
        "{} programs, {} injections",
        counts.iter().filter(|&&it| it > 0).count(),
        counts.iter().sum::<usize>()
    );
}

/// With no file, a robot that stands still.
struct Team(Option<&'static str>);

impl Plan for Team {
    fn host(&self, _: &str) -> Host {
        rpl::host()
    }

    fn load(&self, host: Host) -> Result<Runtime, Diagnostics> {
        match self.0 {
            Some(path) => host.load_file(repository().join(path)),
            None => host.load("standing.rpl", "plan main() { }"),
        }
    }
}

/// Plays through the kick-off and into the game, and then stops the robot.
fn play(robot: usize, injection: Option<Injection>) -> Findings {
    let settings = Settings {
        seed: 2,
        half: Duration::from_secs(60),
        vision: Vision::Objects,
    };
    let mut game = Game::new(
        [&Team(Some("plans/soccer/team.rpl")), &Team(None)],
        settings,
    )
    .unwrap();
    arm(game.runtime(robot), injection);
    (0..300).for_each(|_| game.play_frame());
    game.runtime(robot).stop();
    (0..50).for_each(|_| game.play_frame());
    disarm(game.runtime(robot))
}

#[test]
fn the_soccer_controller_keeps_the_guarantees_in_a_match() {
    let striker = 3;
    let undisturbed = play(striker, None);
    assert_eq!(undisturbed.breach, None);
    for kind in FaultKind::ALL {
        let points = if kind == FaultKind::Fail {
            undisturbed.last_acting
        } else {
            undisturbed.points
        };
        assert!(points > 1000, "{kind:?} has {points} points");
        for injection in sample_points(points, 8).map(|point| Injection { kind, point }) {
            let [first, second] = [(); 2].map(|()| play(striker, Some(injection)));
            assert!(
                first.struck.is_some() && first.clean_up_error.is_none(),
                "{injection}: {first:?}"
            );
            assert_eq!(
                (first.breach, first.digest),
                (None, second.digest),
                "{injection}"
            );
        }
    }
}
