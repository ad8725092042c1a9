//! The GameController's packets in both versions, sent over loopback to a plan, and its replies.

use rpl::{Host, Outcome, Runtime};
use rpl_robocup::{Connection, GameController, Settings};
use std::net::UdpSocket;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

/// Only a broken connection makes a test wait this long.
const LONGEST_WAIT: Duration = Duration::from_secs(300);

const TEAM: u8 = 12;
const PLAYER: u8 = 3;

/// Offsets in a packet.
const STOPPED: usize = 8;
const PHASE: usize = 9;
const STATE: usize = 10;
const SET_PLAY: usize = 11;
const FIRST_HALF: usize = 12;
const KICKING_TEAM: usize = 13;

/// Team 5 leads ours by 2 : 1 and has the kick-off, with 150 s of the first half left.
fn packet(version: u8, penalty: u8, changes: &[(usize, u8)]) -> Vec<u8> {
    let (length, ours, player_bytes) = if version == 18 {
        (118, 68, 2)
    } else {
        (198, 108, 4)
    };
    let mut packet = vec![0; length];
    packet[..4].copy_from_slice(b"RGme");
    let header = [
        (4, version),
        (STATE, 3),
        (FIRST_HALF, 1),
        (KICKING_TEAM, 5),
        (14, 150),
    ];
    let teams = [
        (18, 5),
        (22, 2),
        (ours, TEAM),
        (ours + 4, 1),
        (ours + 10 + 2 * player_bytes, penalty),
    ];
    header
        .iter()
        .chain(&teams)
        .chain(changes)
        .for_each(|&(offset, byte)| packet[offset] = byte);
    packet
}

struct Field {
    /// It is connected to the robot.
    controller: UdpSocket,
    connection: Connection,
    printed: Receiver<String>,
}

impl Field {
    fn new(patience: Duration, load: impl FnOnce(Host) -> Runtime) -> (Field, Runtime) {
        let controller = UdpSocket::bind("127.0.0.1:0").unwrap();
        controller.set_read_timeout(Some(LONGEST_WAIT)).unwrap();
        let mut settings = Settings::new(TEAM, PLAYER);
        settings.listen.set_port(0);
        (settings.reply_port, settings.patience) =
            (controller.local_addr().unwrap().port(), patience);
        let (mut host, (printer, printed)) = (rpl::host(), channel());
        host.bind_only_what_is_declared()
            .on_print(move |line| drop(printer.send(line.to_owned())));
        let attached = GameController::attach(&mut host, settings).unwrap();
        controller.connect(attached.address().unwrap()).unwrap();
        let runtime = load(host);
        (
            Field {
                controller,
                connection: attached.start(runtime.feed()).unwrap(),
                printed,
            },
            runtime,
        )
    }

    fn running(patience: Duration, plan: &str) -> (Field, std::thread::JoinHandle<Outcome>) {
        let (field, mut runtime) =
            Field::new(patience, |host| host.load("plan.rpl", plan).unwrap());
        (
            field,
            std::thread::spawn(move || smol::block_on(runtime.run())),
        )
    }

    fn send(&self, packet: &[u8]) {
        self.controller.send(packet).unwrap();
    }

    fn line(&self) -> String {
        self.printed.recv_timeout(LONGEST_WAIT).unwrap()
    }

    /// The header, and the six numbers.
    fn reply(&self) -> (Vec<u8>, Vec<f32>) {
        let mut reply = [0; 64];
        assert_eq!(self.controller.recv(&mut reply).unwrap(), 32);
        (
            reply[..8].to_vec(),
            reply[8..32]
                .as_chunks()
                .0
                .iter()
                .copied()
                .map(f32::from_le_bytes)
                .collect(),
        )
    }
}

/// It has the declarations of the four-legged team, and prints at each change.
fn reporter() -> Field {
    let plan = r#"
        observable set-play: Symbol? = nil
        observable penalty: Symbol? = nil
        derived all = [player, game-state, set-play, our-kick-off, penalised, penalty, own-score, their-score, played]
        plan main() {
          wait-for game-state == :initial
          in-parallel { whenever changed(all) as each { print(join(each, " ")) }; print(player) }
        }"#;
    let (field, _) = Field::running(
        LONGEST_WAIT,
        &format!("{}{plan}", include_str!("../../../plans/soccer/robot.rpl")),
    );
    assert_eq!(field.line(), "3");
    field
}

#[test]
fn both_versions_feed_the_simulators_variables() {
    let field = reporter();
    for (packet, expected) in [
        (packet(18, 0, &[]), ":playing nil false false nil 1 2 0.375"),
        (
            packet(18, 2, &[(SET_PLAY, 1), (KICKING_TEAM, TEAM)]),
            ":playing :goal-kick true true :pushing 1 2 0.375",
        ),
        (
            packet(19, 2, &[(SET_PLAY, 1)]),
            ":playing :free-kick false true :motion-in-set 1 2 0.375",
        ),
        (
            packet(18, 15, &[(STATE, 5)]),
            ":standby nil false true :manual 1 2 0.375",
        ),
        (
            packet(19, 99, &[(STATE, 1), (SET_PLAY, 6)]),
            ":ready :corner-kick false true :unknown 1 2 0.375",
        ),
        (
            packet(19, 0, &[(STOPPED, 1)]),
            ":stopped nil false false nil 1 2 0.375",
        ),
        (
            packet(18, 0, &[(STOPPED, 1), (FIRST_HALF, 0)]),
            ":playing nil false false nil 1 2 0.875",
        ),
        (
            packet(19, 0, &[(STATE, 4), (15, 0xff)]),
            ":initial nil false false nil 1 2 0.5",
        ),
        (
            packet(18, 0, &[(STATE, 2), (18, TEAM), (68, 5)]),
            ":set nil false false nil 2 1 0.375",
        ),
        (
            packet(19, 0, &[(STATE, 4), (FIRST_HALF, 0), (PHASE, 2)]),
            ":finished nil false false nil 1 2 1",
        ),
    ] {
        field.send(&packet);
        assert_eq!(field.line(), format!("3 {expected}"));
    }
    assert_eq!(field.connection.dropped(), 0);
}

#[test]
fn malformed_packets_are_dropped_and_counted() {
    let field = reporter();
    let mut bad = vec![
        packet(18, 0, &[(0, b'r')]),
        packet(18, 0, &[(4, 19)]),
        packet(19, 0, &[(4, 18)]),
    ];
    bad.extend([
        packet(19, 0, &[(4, 20)]),
        packet(19, 0, &[(STATE, 5)]),
        packet(18, 0, &[(68, 7)]),
    ]);
    bad.extend([0, 4, 17, 18, 108, 197].map(|length| packet(19, 0, &[])[..length].to_vec()));
    bad.extend([1, 2000].map(|more| [packet(19, 0, &[]), vec![0; more]].concat()));
    bad.iter().for_each(|packet| field.send(packet));
    field.send(&packet(18, 0, &[(STATE, 2)]));
    assert!(field.line().starts_with("3 :set "));
    assert_eq!(field.connection.dropped(), bad.len() as u64);
}

#[test]
fn the_reply_has_what_the_robot_believes() {
    let plan = "
        controllable believed-pose: {x: m, y: m, heading: deg}? = nil
        controllable believed-ball: {x: m, y: m, age: s}? = nil
        plan main() {
          believed-pose = {x: -1.5 m, y: 25 cm, heading: 90 deg}
          believed-ball = {x: 2 m, y: -50 cm, age: 500 ms}
          wait 1 h
        }";
    let load = |host: Host| host.load("plan.rpl", plan).unwrap();
    let (field, _unstarted) = Field::new(LONGEST_WAIT, load);
    field.send(&packet(18, 0, &[]));
    assert_eq!(
        field.reply(),
        (
            b"RGrt\x04\x03\x0c\x00".to_vec(),
            vec![0.0, 0.0, 0.0, -1.0, 0.0, 0.0]
        )
    );

    let (field, mut runtime) = Field::new(LONGEST_WAIT, load);
    let _ = runtime.step(Duration::ZERO);
    field.connection.set_fallen(true);
    field.send(&packet(19, 0, &[]));
    let numbers = vec![
        -1500.0,
        250.0,
        std::f32::consts::FRAC_PI_2,
        0.5,
        2000.0,
        -500.0,
    ];
    assert_eq!(field.reply(), (b"RGrt\x04\x03\x0c\x01".to_vec(), numbers));
}

#[test]
fn the_example_handles_a_lost_connection() {
    let (field, run) = Field::running(
        Duration::from_millis(200),
        include_str!("../examples/game_controller.rpl"),
    );
    // However late the plan starts, some packet finds it waiting.
    let until_printed = |packet: Vec<u8>, wanted: &str| loop {
        field.send(&packet);
        if field
            .printed
            .recv_timeout(Duration::from_millis(20))
            .is_ok_and(|line| line == wanted)
        {
            break;
        }
    };
    for (state, name) in [(1, "ready"), (3, "playing")] {
        until_printed(
            packet(18, 0, &[(STATE, state)]),
            &format!(":{name}, 1 : 2, penalty nil"),
        );
        while field.line() != "the GameController has fallen silent" {}
    }
    field.send(&packet(19, 0, &[(STATE, 4), (FIRST_HALF, 0)]));
    assert!(matches!(run.join().unwrap(), Outcome::Succeeded(_)));
}

#[test]
fn dropping_the_connection_loses_it() {
    let plan = "failure disconnected\naction watch-referee()\nplan main() { watch-referee() }";
    let (field, run) = Field::running(LONGEST_WAIT, plan);
    drop(field);
    assert_eq!(run.join().unwrap().fault().unwrap().kind(), "disconnected");
}

#[test]
fn bad_settings_are_named() {
    let taken = UdpSocket::bind("127.0.0.1:0").unwrap();
    for (team, player, expected) in [
        (1, 0, "no player 0"),
        (1, 21, "no player 21"),
        (255, 1, "no team"),
        (1, 1, "listen"),
    ] {
        let mut settings = Settings::new(team, player);
        settings.listen = taken.local_addr().unwrap();
        let error = GameController::attach(&mut rpl::host(), settings)
            .err()
            .unwrap();
        assert!(error.to_string().contains(expected), "{error}");
    }
}
