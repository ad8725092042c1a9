//! The world and its referee, seen through small plans.

use rpl_runtime::{Diagnostics, Host, Runtime};
use rpl_sim::{Call, Foul, Game, Plan, Settings, State, Vision};
use rpl_stdlib::geometry::{DVec2, Point, Pose};
use std::sync::{Arc, Mutex};
use std::time::Duration;

const DECLARATIONS: &str = "use std.motion
    observable player = 0\nobservable game-state = :ready\nobservable blocked = false\nobservable penalised = false
    event heard: Text\nevent sighted\naction broadcast(message: Text)\n";

/// A plan's text, and the lines that it has printed.
struct Scripted(String, Arc<Mutex<Vec<String>>>);

impl Plan for Scripted {
    fn host(&self, robot: &str) -> Host {
        let (mut host, lines, robot) = (Host::without_library(), self.1.clone(), robot.to_owned());
        rpl_stdlib::modules()
            .into_iter()
            .for_each(|module| _ = host.module(module));
        host.on_print(move |line| lines.lock().unwrap().push(format!("{robot}: {line}")));
        host
    }

    fn load(&self, host: Host) -> Result<Runtime, Diagnostics> {
        host.load("p.rpl", &self.0)
    }
}

struct Match {
    game: Game,
    printed: Arc<Mutex<Vec<String>>>,
}

impl Match {
    /// Each team does what is given once the ball is in play, which it now is.
    fn of(home: &str, away: &str) -> Match {
        let printed = Arc::default();
        let plan = |body: &str| {
            let text = format!(
                "{DECLARATIONS}plan main() {{ wait-for game-state == :playing\n{body}\nwait 1 h }}"
            );
            Scripted(text, Arc::clone(&printed))
        };
        let settings = Settings {
            seed: 2,
            half: Duration::from_secs(100),
            vision: Vision::Objects,
        };
        let mut game = Game::new([&plan(home), &plan(away)], settings).unwrap();
        while game.referee.state != State::Playing {
            game.play_frame();
        }
        Match { game, printed }
    }

    /// Home 4 does `body`, from a pose and with the ball at a place.
    fn solo(body: &str, (x, y, degrees): (f64, f64, f64), ball: (f64, f64)) -> Match {
        let mut solo = Match::of(&format!("if player == 4 {{ {body} }}"), "");
        solo.game.world.bodies[3].place(Pose::new(x, y, degrees.to_radians()));
        solo.game.world.put_ball(Point::new(ball.0, ball.1));
        solo
    }

    fn play(&mut self, seconds: f64) -> Vec<Call> {
        let frame = |_| {
            self.game.play_frame();
            self.game.calls.clone()
        };
        (0..(seconds * 10.0).round() as usize)
            .flat_map(frame)
            .collect()
    }

    fn ball(&self) -> DVec2 {
        self.game.world.ball.at.0
    }

    fn printed(&self) -> Vec<String> {
        self.printed.lock().unwrap().clone()
    }
}

#[test]
fn a_game_has_two_halves_with_a_kick_off_each_and_robots_are_put_in_legal_places() {
    let mut standing = Match::of("", "");
    assert_eq!(
        (
            standing.game.now.as_secs_f64(),
            standing.game.referee.kick_off
        ),
        (17.0, 0)
    );
    assert_eq!(standing.game.world.bodies[4].pose.at, Point::new(2.8, 0.0));
    assert_eq!(standing.play(117.1), [Call::KickOff]);
    assert_eq!(standing.game.referee.kick_off, 1);
    standing.play(99.8);
    assert!(!standing.game.is_over());
    standing.play(0.1);
    assert!(standing.game.is_over());
}

#[test]
fn a_kick_rolls_about_its_distance_and_only_if_the_ball_is_in_reach() {
    let mut near = Match::solo("motion.perform(:kick)", (-1.2, 1.2, 0.0), (-1.0, 1.2));
    near.play(5.0);
    assert!(
        near.ball().distance(DVec2::new(1.5, 1.2)) < 0.9
            && near.game.world.ball.velocity == DVec2::ZERO
    );
    let mut far = Match::solo("motion.perform(:kick)", (-1.4, 1.2, 0.0), (-1.0, 1.2));
    far.play(5.0);
    assert_eq!(
        (
            far.ball(),
            far.game.statistics[0].kicks,
            near.game.statistics[0].kicks
        ),
        (DVec2::new(-1.0, 1.2), 0, 1)
    );
}

#[test]
fn a_goal_gives_the_others_the_kick_off_and_a_goalie_in_the_way_stops_it() {
    let shot = |y: f64| {
        let mut shot = Match::of("", "");
        shot.game.world.put_ball(Point::new(2.4, y));
        shot.game.world.ball.velocity = DVec2::new(1.2, 0.0);
        (
            shot.play(3.0),
            shot.game.referee.score,
            shot.game.referee.kick_off,
        )
    };
    assert_eq!(shot(0.3), (vec![Call::Goal(0)], [1, 0], 1));
    assert_eq!(shot(0.0), (vec![], [0, 0], 0));
    assert_eq!(shot(0.7).0, [Call::BallOut]);
}

#[test]
fn a_ball_that_is_out_comes_back_against_the_team_that_touched_it() {
    let mut side = Match::solo("motion.perform(:kick)", (1.0, 1.3, 90.0), (1.0, 1.5));
    assert_eq!(side.play(3.0), [Call::BallOut]);
    assert!(side.ball().distance(DVec2::new(0.5, 1.7)) < 0.15);
    let mut end = Match::solo("motion.perform(:kick)", (2.3, -1.3, 0.0), (2.5, -1.3));
    assert_eq!(
        (end.play(3.0), end.ball()),
        (vec![Call::BallOut], DVec2::new(0.0, -1.7))
    );
}

#[test]
fn an_illegal_defender_is_off_for_thirty_seconds_and_is_told() {
    let body = "motion.walk-forward = 30 cm/s; wait-for penalised; motion.stop(); let t = now(); wait-for not penalised
        print(round((now() - t) / 1 s))";
    let mut defender = Match::solo(body, (-2.2, -0.4, 180.0), (1.0, 1.0));
    assert_eq!(
        defender.play(32.0),
        [Call::Penalty(3, Foul::IllegalDefender)]
    );
    assert_eq!(defender.printed(), ["home 4: 30"]);
    assert_eq!(
        defender.game.world.bodies[3].pose.at,
        Point::new(-0.3, -2.0)
    );
}

#[test]
fn holding_the_ball_leaving_the_field_and_lying_are_penalised() {
    let mut holder = Match::solo(
        "motion.chin-down = true; wait-for motion.ball-held; print(:held)",
        (0.0, 1.0, 0.0),
        (0.18, 1.0),
    );
    assert_eq!(
        (holder.play(2.9), holder.play(0.3)),
        (vec![], vec![Call::Penalty(3, Foul::BallHolding)])
    );
    assert_eq!(holder.printed(), ["home 4: :held"]);
    let mut leaver = Match::solo(
        "motion.walk-forward = 1e300 m/s",
        (0.0, 1.8, 90.0),
        (1.0, 1.0),
    );
    assert_eq!(
        (leaver.play(1.0), leaver.play(2.0)),
        (vec![], vec![Call::Penalty(3, Foul::LeavingTheField)])
    );
    for (body, calls) in [
        ("", vec![Call::Penalty(3, Foul::Inactive)]),
        ("motion.get-up()", vec![]),
    ] {
        let mut fallen = Match::solo(body, (0.0, 1.0, 0.0), (1.0, 1.0));
        fallen.game.world.bodies[3].fallen = true;
        assert_eq!(fallen.play(16.0), calls);
    }
}

#[test]
fn odometry_drifts_and_a_robot_that_walks_into_another_is_blocked() {
    let mut walker = Match::solo(
        "motion.walk-forward = 30 cm/s; wait-for blocked; print(:blocked)",
        (-0.3, 0.0, 0.0),
        (1.0, 1.5),
    );
    let before = walker.game.world.bodies[3].odometry;
    walker.play(3.0);
    let body = &walker.game.world.bodies[3];
    assert!((body.odometry.at.distance(before.at) - 0.87).abs() < 0.02);
    assert!((0.001..0.2).contains(&body.pose.at.distance(Point::new(0.57, 0.0))));
    assert!(walker.printed().is_empty());
    walker.play(3.0);
    assert_eq!(walker.printed(), ["home 4: :blocked"]);
}

#[test]
fn the_radio_loses_and_delays_reaches_only_teammates_and_has_a_limit() {
    let listen = "whenever heard as sent { print(round((now() / 1 s - parse-number(sent)) * 10)) }";
    let talk = |padding: usize| {
        let send = format!(
            "for _ in 0..400 {{ broadcast(\"{{now() / 1 s}}{}\"); wait 100 ms }}",
            " ".repeat(padding)
        );
        let mut talk = Match::of(
            &format!("if player == 4 {{ {send} }} else if player == 1 {{ {listen} }}"),
            &format!("if player > 0 {{ {listen} }}"),
        );
        talk.play(42.0);
        (talk.printed(), talk.game.statistics[0].bytes_sent)
    };
    let (heard, _) = talk(0);
    assert!((340..380).contains(&heard.len()), "{}", heard.len());
    let delays: std::collections::BTreeSet<&str> = heard.iter().map(String::as_str).collect();
    assert_eq!(
        Vec::from_iter(delays),
        ["home 1: 1", "home 1: 2", "home 1: 3"]
    );
    assert!((480_000..=512_500).contains(&talk(5000).1));
}

#[test]
fn a_robot_sees_what_is_in_its_view_and_phantoms_in_a_fifth_of_the_frames() {
    let body =
        "race { wait 90 s; whenever sighted as all { for seen in all { print(seen.kind) } } }";
    let mut watcher = Match::solo(body, (1.5, 0.9, 90.0), (1.6, 1.6));
    watcher.play(91.0);
    let frames = |kind: &str| {
        watcher
            .printed()
            .iter()
            .filter(|line| line.ends_with(kind))
            .count() as f64
            / 900.0
    };
    assert!(
        (0.9..0.97).contains(&frames(":ball"))
            && frames(":pink-blue") > 0.9
            && frames(":obstacle") == 0.0
    );
    assert!((0.04..0.1).contains(&frames("-goal")));
}

#[test]
fn a_plan_that_goes_wrong_takes_only_its_own_robot_off() {
    let mut broken = Match::solo(
        "motion.walk-forward = 30 cm/s; wait 1 s; motion.perform(:fly)",
        (0.0, 1.0, 0.0),
        (1.0, -1.0),
    );
    broken.play(60.0);
    assert_eq!(
        broken.game.statistics[0].plan_errors,
        ["home 4: the robot has no skill `:fly`"]
    );
    assert_eq!(
        broken.game.world.bodies.each_ref().map(|body| body.removed),
        std::array::from_fn(|robot| robot == 3)
    );
}
