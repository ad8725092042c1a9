//! The 2D client, run as a command against a scripted server.

mod capture;
mod server;

use server::{Server, body, plan, team};
use std::net::UdpSocket;

/// Starts a plan that has the team's declarations as `s`.
fn start(name: &str, main: &str, options: &[[&str; 2]]) -> Server {
    Server::start(
        &plan(
            name,
            &format!("use \"server.rpl\" as s\nplan main() {{\n{main}\n}}"),
        ),
        options,
    )
}

/// What the one player printed, and its report.
fn lines(server: Server) -> Vec<String> {
    let ended = server.end();
    assert_eq!((ended.status, &*ended.errors), (0, ""));
    ended
        .output
        .lines()
        .map(|line| line.split_once(": ").unwrap().1.to_owned())
        .collect()
}

#[test]
fn commands_go_out_one_a_cycle_in_the_servers_frame() {
    let main = r#"
        s.neck = -30 deg; s.move(-10 m, 5 m)
        s.neck = 200 deg; s.change-view(:narrow); s.say("go (left)"); s.dash(250, 90 deg)
        s.neck = -30 deg; s.turn(-400 deg); s.kick(50, 270 deg); s.catch-ball(10 deg); s.tackle(0 deg)
        print(now())"#;
    let server = start("commands", main, &[]);
    let seat = server.seat();
    for expected in [
        "(move -10.00 -5.00)",
        "(dash 100.00 -90.00)(turn_neck -120.00)(change_view narrow)(say \"go (left)\")",
        "(turn 180.00)",
        "(kick 50.00 90.00)",
        "(catch -10.00)",
        "(tackle 0.00)",
    ] {
        assert_eq!(seat.cycle(&[]), format!("{expected}(done)"));
    }
    assert!(seat.cycle(&[]).ends_with("(done)"));
    assert_eq!(seat.receive(), "(bye)");
    assert_eq!(lines(server)[0], "0.7 s");
}

#[test]
fn senses_arrive_in_the_bodys_frame() {
    let main = "
        let [speech, _] = in-parallel { wait-for s.heard; wait-for s.sensed }
        print(speech); print(s.body); print(s.abilities.decay)
        for seen in s.sightings {
          let velocity = if seen.velocity != nil { [fixed(seen.velocity.x, 1), fixed(seen.velocity.y, 1)] }
          print(seen.kind, seen.distance, seen.bearing, velocity, seen.number, seen.goalie, seen.facing)
        }";
    let server = start("senses", main, &[]);
    let seat = server.seat();
    seat.cycle(&[ "(player_type (id 3)(player_decay 0.45)(inertia_moment 6)(dash_power_rate 0.005)(kick_power_rate 0.027)\
         (kickable_margin 0.8))",
        "(change_player_type 1 3)",
        "(hear 0 60 our 7 \"a (b\")",
        "(see 0 ((f t l 10) 20 -0) ((b) 10 -30 -1 5.73) ((p \"Scout\" 2) 5 10 0 0 20 0 k) ((p \"Other\" 1 goalie) 30 0) \
         ((P) 2 170))",
    ]);
    let expected = [
        "{text: \"a (b\", bearing: -90 deg, teammate: 7}",
        "{time: 0, velocity: {x: 4 m/s, y: 0 m/s}, neck: -30 deg, view-width: 120 deg, stamina: 7000, effort: 0.9, \
         collided: true, dashes: 2, turns: 3, kicks: 1, catches: 4, moves: 5}",
        "0.45",
        ":f t l 10 20 m -30 deg nil nil false nil",
        ":ball 10 m 0 deg [\"-10.0 m/s\", \"-10.0 m/s\"] nil false nil",
        ":teammate 5 m -40 deg [\"0.0 m/s\", \"0.0 m/s\"] 2 false -50 deg",
        ":opponent 30 m -30 deg nil 1 true nil",
        ":player 2 m 160 deg nil nil false nil",
    ];
    assert_eq!(lines(server)[..8], expected);
}

#[test]
fn the_referees_calls_set_the_games_state() {
    let main = "
        while s.game-state != :finished {
          let {call} = wait-for s.called
          print(call, s.game-state, s.set-play, s.our-kick-off, s.own-score, s.their-score, s.penalised)
        }
        print(s.player, s.side, s.played)";
    let server = start("referee", main, &[]);
    let (_, seat) = server.admit("(init r 4 play_on)");
    assert_eq!(seat.receive(), "(score)");
    seat.send("(server_param (half_time 300)(nr_normal_halfs 2)(synch_mode 1))");
    seat.cycle(&["(score 9 1 2)"]);
    let calls = [
        ("goal_l_3", ":goal :ready nil true 1 3 false"),
        ("kick_off_r", ":kick-off :playing :kick-off true 1 3 false"),
        (
            "something_new_l",
            ":something-new :playing :kick-off true 1 3 false",
        ),
        ("play_on", ":play-on :playing nil false 1 3 false"),
        ("offside_r", ":offside :stopped nil false 1 3 false"),
        (
            "indirect_free_kick_l",
            ":indirect-free-kick :playing :indirect-free-kick false 1 3 false",
        ),
        ("goal_r_2", ":goal :ready nil false 2 3 false"),
        ("red_card_l_4", ":red-card :ready nil false 2 3 false"),
        ("red_card_r_4", ":red-card :ready nil false 2 3 true"),
        ("time_over", ":time-over :finished nil false 2 3 true"),
    ];
    for (call, _) in calls {
        for message in [
            &format!("(hear 1500 referee {call})"),
            &body(1500),
            "(think)",
        ] {
            seat.send(message);
        }
        assert!(seat.receive().ends_with("(done)"));
    }
    let lines = lines(server);
    assert_eq!(lines[..10], calls.map(|(_, expected)| expected));
    assert_eq!(lines[10], "4 :right 0.25");
}

#[test]
fn malformed_and_foreign_datagrams_are_dropped_and_counted() {
    let server = start(
        "malformed",
        "s.dash(1); s.dash(2); print(s.sightings, s.game-state)",
        &[],
    );
    let seat = server.seat();
    seat.cycle(&[]);
    let (whole, deep) = (body(1), "(".repeat(5000));
    let mut bad: Vec<&[u8]> = vec![b"\xff\xfe", deep.as_bytes()];
    bad.extend(
        (0..whole.len())
            .step_by(12)
            .map(|end| &whole.as_bytes()[..end]),
    );
    let texts = [
        "()",
        "think",
        "(think))",
        "(think)(think)",
        "(nonsense 1)",
        "(see 1 ((b) NaN 0))",
        "(see 1 ((b) -1 0))",
    ];
    let more = [
        "(see 1 ((b) 1e300 0))",
        "(see 1 ((b) 1))",
        "(see x)",
        "(hear 1 0 our 2 \"open)",
        "(sense_body 1)",
    ];
    bad.extend(texts.into_iter().chain(more).map(str::as_bytes));
    bad.iter().for_each(|datagram| seat.send(datagram));
    UdpSocket::bind("127.0.0.1:0")
        .unwrap()
        .send_to(b"(hear 1 referee time_over)\0", seat.player)
        .unwrap();
    assert!(seat.cycle(&[]).starts_with("(dash 2.00 "));
    seat.cycle(&[]);
    let report = format!(
        "score 0 : 0, cycles 3, missed 0, datagrams dropped {}",
        bad.len() + 1
    );
    assert_eq!(lines(server), ["nil :ready", &report]);
}

#[test]
fn a_cancelled_command_is_withdrawn_and_a_sent_one_is_not_repeated() {
    let main = "
        s.neck = -30 deg
        race { s.dash(1); wait 0 s }
        with-policy { whenever s.game-state == :playing { s.turn(5 deg) } } do { s.kick(9, 0 deg); s.dash(2) }
        try { in-parallel { s.dash(3); s.dash(4) } } catch as f { print(f.detail) }";
    let server = start("cancel", main, &[]);
    let seat = server.seat();
    assert_eq!(seat.cycle(&[]), "(kick 9.00 0.00)(done)");
    assert_eq!(
        seat.cycle(&["(hear 0 referee play_on)"]),
        "(turn -5.00)(done)"
    );
    assert_eq!(seat.cycle(&[]), "(dash 2.00 0.00)(done)");
    assert!(!seat.cycle(&[]).contains("dash"));
    assert_eq!(
        lines(server)[0],
        "the body is busy with `(dash 3.00 0.00)` in this cycle"
    );
}

#[test]
fn a_lost_body_sense_leaves_no_action_hanging() {
    let main = "s.neck = -30 deg; in-parallel { s.dash(1); seq { wait-for s.called; s.dash(2) } }; s.dash(3)";
    let server = start("unsensed", main, &[]);
    let seat = server.seat();
    assert_eq!(seat.cycle(&[]), "(dash 1.00 0.00)(done)");
    seat.send("(hear 1 referee play_on)");
    seat.send("(think)");
    assert_eq!(seat.receive(), "(dash 2.00 0.00)(done)");
    assert_eq!(seat.cycle(&[]), "(dash 3.00 0.00)(done)");
}

#[test]
fn a_player_that_has_fallen_behind_answers_only_the_newest_cycle() {
    let server = start(
        "behind",
        "s.neck = -30 deg; s.dash(1); s.dash(s.body.time)",
        &[],
    );
    let seat = server.seat();
    seat.cycle(&[]);
    for time in 1..=3 {
        seat.send(body(time));
    }
    seat.send("(think)");
    assert_eq!(seat.receive(), "(dash 3.00 0.00)(done)");
    seat.cycle(&[]);
    assert_eq!(
        lines(server),
        ["score 0 : 0, cycles 5, missed 2, datagrams dropped 0"]
    );
}

#[test]
fn in_real_time_it_answers_with_or_without_a_view() {
    let server = start("real-time", "s.neck = -30 deg; s.dash(1); s.dash(2)", &[]);
    let (_, seat) = server.admit("(init l 1 before_kick_off)");
    seat.send(body(0));
    assert_eq!(seat.receive(), "(dash 1.00 0.00)");
    seat.send(body(1));
    seat.send("(see 1 ((b) 1 0))");
    assert_eq!(seat.receive(), "(dash 2.00 0.00)");
    seat.send(body(2));
    assert_eq!(lines(server).len(), 1);
}

#[test]
fn a_lost_connection_is_a_failure_and_may_come_back() {
    let main = "
        s.neck = -30 deg
        try { s.dash(1) } catch s.disconnected as f { print(f.detail, s.referee-connected) }
        try { s.watch-referee() } catch s.disconnected { }
        try { s.dash(2) } catch s.disconnected { print(:refused) }
        wait 200 ms
        print(:waited)
        wait-for s.referee-connected
        s.say(\"back\")";
    let mut server = start("lost", main, &[["--patience", "5"]]);
    let seat = server.seat();
    assert_eq!(seat.cycle(&[]), "(dash 1.00 0.00)(done)");
    for expected in ["the server has fallen silent false", ":refused", ":waited"] {
        assert_eq!(server.line(), format!("Scout 1: {expected}\n"));
    }
    assert!(seat.cycle(&[]).ends_with("(say \"back\")(done)"));
    assert_eq!(lines(server).len(), 1);
}

#[test]
fn the_team_gives_up_a_server_that_stays_silent() {
    let server = Server::start(&team(), &[["--patience", "5"]]);
    let seat = server.seat();
    seat.cycle(&[]);
    let ended = server.end();
    assert_eq!(ended.status, 1);
    assert!(
        ended.errors.contains("disconnected") && ended.errors.contains("fallen silent"),
        "{}",
        ended.errors
    );
}

#[test]
fn a_whole_team_joins_in_order_and_leaves_on_a_signal() {
    let server = start(
        "eleven",
        "try { s.watch-referee() } finally { print(:bye) }",
        &[["--players", "11"]],
    );
    let admit = |number| {
        let (init, seat) = server.admit(&format!("(init l {number} before_kick_off)"));
        assert_eq!(
            init,
            format!(
                "(init Scout (version 19){})",
                if number == 1 { " (goalie)" } else { "" }
            )
        );
        seat.send("(server_param (half_time 300)(nr_normal_halfs 2)(synch_mode 1))");
        assert!(seat.cycle(&[]).ends_with("(done)"));
        seat
    };
    let seats: Vec<_> = (1..=11).map(admit).collect();
    server.signal("INT");
    seats
        .iter()
        .for_each(|seat| assert_eq!(seat.receive(), "(bye)"));
    let ended = server.end();
    assert_eq!(
        (ended.status, ended.output.matches(": :bye\n").count()),
        (130, 11)
    );
}

#[test]
fn signals_that_come_together_are_one_request_and_a_later_one_ends_the_process() {
    let main = "try { print(:on); s.watch-referee() } finally { print(:cleaning); s.turn(1 deg); wait 1 h }";
    let mut server = start("signals", main, &[]);
    let seat = server.seat();
    seat.cycle(&[]);
    assert!(server.line().ends_with(":on\n"));
    // They arrive at once however busy the machine is, because the process is stopped meanwhile.
    ["STOP", "INT", "TERM", "CONT"]
        .iter()
        .for_each(|signal| server.signal(signal));
    assert!(server.line().ends_with(":cleaning\n"));
    std::thread::sleep(2 * rpl_runtime::drive::Interrupts::TOGETHER);
    assert!(seat.cycle(&[]).contains("(turn "));
    server.signal("INT");
    assert_eq!(server.end().status, 130);
}

#[test]
fn mistakes_are_named() {
    let refused = Server::start(&team(), &[]);
    refused.admit("(error no_more_team)");
    let chatty = start("chatty", "s.say(\"much too long\")", &[]);
    chatty.seat().cycle(&["(warning moving_to_opponent_field)"]);
    let squinting = start("squinting", "s.change-view(:tiny)", &[]);
    squinting.seat().cycle(&[]);
    for (server, status, expected) in [
        (refused, 1, "the server refuses a player: `no_more_team`"),
        (
            chatty,
            1,
            "Scout 1: the server said `moving_to_opponent_field`, 1 in all",
        ),
        (squinting, 1, "there is no view `:tiny`"),
        (
            Server::start(&team(), &[["--patience", "0.1"]]),
            1,
            "no answer from 127.0.0.1:",
        ),
        (start("rejected", "jump()", &[]), 2, "`jump`"),
        (
            Server::start(&team(), &[["--team", "two words"]]),
            2,
            "write 1 to 15 letters",
        ),
        (
            Server::start(&team(), &[["--players", "12"]]),
            2,
            "--players",
        ),
        (
            Server::start(&team(), &[["--patience", "NaN"]]),
            2,
            "write a number of seconds",
        ),
    ] {
        let ended = server.end();
        assert!(
            ended.status == status && ended.errors.contains(expected),
            "{expected}: {}",
            ended.errors
        );
    }
}

#[test]
fn options_set_the_plans_parameters() {
    let text = "parameter reach = 1 m\nparameter pace = 1\nplan main() { print(reach, pace) }";
    let plan = plan("parameters", text);
    let file = plan.with_file_name("settings.json");
    std::fs::write(&file, r#"{"reach": "2 m", "pace": 3}"#).unwrap();
    let server = Server::start(
        &plan,
        &[
            ["--set", "reach=50cm"],
            ["--parameters", file.to_str().unwrap()],
        ],
    );
    let seat = server.seat();
    seat.cycle(&[]);
    assert_eq!(lines(server)[0], "0.5 m 3");
}
