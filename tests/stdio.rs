//! `rpl run --host stdio`

mod support;

use serde_json::{Value as Json, json};
use support::{Folder, Process};

const PLAN: &str = r#"
observable stuck: Bool = false
observable heading: deg = 0 deg
observable pose: {x: cm, side: Symbol} = {x: 0 m, side: :left}
controllable speed: cm/s = 0 cm/s
event whistle
failure blocked
action drive(to: cm) -> cm model { print("model"); 0 m }
environment lab { boot { print("lab") } }

plan main() {
  with-policy {
    in-parallel {
      whenever stuck { print("recover"); wait 250 ms }
      whenever whistle as v { print(now(), v, heading, pose) }
    }
  } do {
    speed = 0.5 m/s
    try { drive(2 m) } finally { print("clean up") }
  }
}"#;

struct Peer(
    Process,
    #[expect(dead_code, reason = "it holds the plan")] Folder,
);

impl Peer {
    fn of(plan: &str, flags: &str) -> Peer {
        let folder = Folder::with(&[("p.rpl", plan)]);
        Peer(
            folder.start(&format!("run p.rpl --host stdio {flags}")),
            folder,
        )
    }

    fn driving() -> Peer {
        let mut peer = Peer::of(PLAN, "--clock host");
        let start = json!({"start": 1, "action": "drive", "args": {"to": 200.0}});
        assert_eq!(
            peer.answer(),
            json!([start, {"command": {"speed": 50.0}}, {"idle": 0.0}])
        );
        peer
    }

    /// The lines up to `idle` or `end`.
    fn answer(&mut self) -> Json {
        let mut lines: Vec<Json> = Vec::new();
        while lines
            .last()
            .is_none_or(|last| last.get("idle").or(last.get("end")).is_none())
        {
            lines.push(serde_json::from_str(&self.0.line()).unwrap());
        }
        lines.into()
    }

    #[track_caller]
    fn says(&mut self, line: Json, expected: Json) {
        self.0.send(line.to_string());
        assert_eq!(self.answer(), expected);
    }

    #[track_caller]
    fn ends(self, status: i32, expected: Json) {
        let ran = self.0.finish();
        let lines: Json = ran
            .out
            .lines()
            .map(|line| serde_json::from_str::<Json>(line).unwrap())
            .collect();
        assert_eq!((ran.status, lines), (status, expected), "{}", ran.err);
    }
}

#[test]
fn numbers_are_in_the_declared_units_and_a_line_is_one_batch() {
    let mut peer = Peer::driving();
    peer.says(
        json!({"advance": 0.25, "set": {"heading": 90, "pose": {"x": 150, "side": "right"}}, "emit": "whistle", "value": [1, "a"]}),
        json!([{"print": "0.25 s [1, \"a\"] 90 deg {x: 1.5 m, side: :right}"}, {"idle": 0.25}]),
    );
    let end = json!({"end": "succeeded", "value": 1.9});
    peer.says(
        json!({"done": 1, "value": 190}),
        json!([{"print": "clean up"}, {"command": {"speed": 0.0}}, end]),
    );
    peer.ends(0, json!([]));
}

#[test]
fn a_suspension_waits_for_the_cancel_and_starts_the_action_again() {
    let mut peer = Peer::driving();
    peer.says(
        json!({"set": {"stuck": true}}),
        json!([{"cancel": 1}, {"command": {"speed": 0.0}}, {"idle": 0.0}]),
    );
    peer.says(
        json!({"cancelled": 1}),
        json!([{"print": "recover"}, {"idle": 0.0}]),
    );
    let start = json!({"start": 2, "action": "drive", "args": {"to": 200.0}});
    peer.says(
        json!({"advance": 1}),
        json!([start, {"command": {"speed": 50.0}}, {"idle": 1.0}]),
    );
    peer.says(
        json!({"done": 1, "value": 1}),
        json!([{"error": "call 1 has already ended"}, {"idle": 1.0}]),
    );
    let end = json!({"end": "failed", "kind": "blocked", "detail": "a wall"});
    let failed = json!({"failed": 2, "kind": "blocked", "detail": "a wall"});
    peer.says(
        failed,
        json!([{"print": "clean up"}, {"command": {"speed": 0.0}}, end]),
    );
    peer.ends(1, json!([]));
}

#[test]
fn done_that_crosses_a_cancel_counts_on_resuming() {
    let mut peer = Peer::driving();
    peer.says(
        json!({"set": {"stuck": true}}),
        json!([{"cancel": 1}, {"command": {"speed": 0.0}}, {"idle": 0.0}]),
    );
    peer.says(
        json!({"done": 1, "value": 200}),
        json!([{"print": "recover"}, {"idle": 0.0}]),
    );
    peer.says(
        json!({"cancelled": 1}),
        json!([{"error": "call 1 has already ended"}, {"idle": 0.0}]),
    );
    peer.says(
        json!({"advance": 1}),
        json!([{"print": "clean up"}, {"end": "succeeded", "value": 2.0}]),
    );
}

#[test]
fn a_call_is_cancelled_before_the_host_has_seen_it_start() {
    let mut peer = Peer::of(
        "action a()\nplan main() { race { a(); print(\"won\") }; print(\"over\") }",
        "--clock host",
    );
    assert_eq!(
        peer.answer(),
        json!([{"start": 1, "action": "a", "args": {}}, {"print": "won"}, {"cancel": 1}, {"idle": 0.0}])
    );
    peer.says(
        json!({"done": 1}),
        json!([{"print": "over"}, {"end": "succeeded"}]),
    );
}

#[test]
fn an_answer_after_the_grace_period_changes_nothing() {
    let plan = "action a()\nplan main() { try { within 1 s { a() } } catch error as e { print(now(), e.detail) }; wait 1 s }";
    let mut peer = Peer::of(plan, "--clock host");
    peer.answer();
    let late = json!({"print": "6 s action `a` has not stopped 5 s after it was cancelled"});
    peer.says(
        json!({"advance": 6.5}),
        json!([{"cancel": 1}, late, {"idle": 6.5}]),
    );
    peer.says(json!({"done": 1}), json!([{"idle": 6.5}]));
    peer.says(json!({"advance": 9}), json!([{"end": "succeeded"}]));
}

#[test]
fn a_host_that_dies_cancels_the_plan() {
    let end = json!([{"cancel": 1}, {"print": "clean up"}, {"command": {"speed": 0.0}}, {"end": "cancelled"}]);
    Peer::driving().ends(0, end.clone());
    let mut real = Peer::of(PLAN, "");
    real.answer();
    real.ends(0, end);

    let plan = "action park()\nplan main() { try { wait 1 h } finally { wait 10 min; print(now()); park() } }";
    let mut peer = Peer::of(plan, "--clock host");
    peer.answer();
    let end = json!({"end": "failed", "kind": "failure", "detail": "the host has gone"});
    peer.ends(
        1,
        json!([{"print": "600 s"}, {"start": 1, "action": "park", "args": {}}, end]),
    );
}

#[test]
fn a_bad_line_gets_an_error_and_changes_nothing() {
    let mut peer = Peer::driving();
    let (deep, long) = ("[".repeat(100_000), " ".repeat((16 << 20) + 1));
    let lines: [(&[u8], &str); 20] = [
        (b"", "not JSON"),
        (b"{\"set\": ", "not JSON"),
        (b"\"\xff\"", "not JSON"),
        (deep.as_bytes(), "not JSON"),
        (long.as_bytes(), "longer than the limit of 16 MiB"),
        (b"[1]", "expected an object"),
        (b"{}", "expected `set`"),
        (br#"{"sett": {}}"#, "`sett` has no meaning"),
        (br#"{"set": 1}"#, "`set` needs an object"),
        (
            br#"{"advance": 1, "set": {"heading": 5, "stuk": true}}"#,
            "did you mean `stuck`?",
        ),
        (
            br#"{"set": {"heading": 5, "stuck": 1}}"#,
            "`stuck` must be Bool",
        ),
        (
            br#"{"set": {"speed": 5}}"#,
            "`speed` is a controllable, not an observable",
        ),
        (br#"{"emit": "stuck"}"#, "not an event"),
        (br#"{"advance": -1}"#, "from 0 up"),
        (br#"{"advance": "1"}"#, "from 0 up"),
        (br#"{"done": 7}"#, "no call 7"),
        (
            br#"{"done": 1, "value": "far"}"#,
            "the result of `drive` must be cm",
        ),
        (
            br#"{"done": 1, "value": 1, "failed": 1}"#,
            "can only end once",
        ),
        (br#"{"failed": 1, "kind": "blockd"}"#, "not declared"),
        (br#"{"cancelled": 1}"#, "has not been cancelled"),
    ];
    for (line, problem) in lines {
        peer.0.send(line);
        let answer = peer.answer();
        assert!(
            answer[0]["error"]
                .as_str()
                .is_some_and(|error| error.contains(problem)),
            "{problem}: {answer}"
        );
        assert_eq!(answer[1], json!({"idle": 0.0}));
    }
    peer.says(
        json!({"emit": "whistle"}),
        json!([{"print": "0 s nil 0 deg {x: 0 m, side: :left}"}, {"idle": 0.0}]),
    );
}

#[test]
fn a_line_may_be_as_long_as_the_limit() {
    let (mut peer, line) = (Peer::driving(), r#"{"advance": 1}"#);
    peer.0
        .send(" ".repeat(rpl::Limits::LINE_BYTES - line.len()) + line);
    assert_eq!(peer.answer(), json!([{"idle": 1.0}]));
}

#[test]
fn an_environment_runs_only_if_it_is_named() {
    assert_eq!(
        Peer::of(PLAN, "--clock host --environment lab").answer()[0],
        json!({"print": "lab"})
    );
}

#[test]
fn on_the_real_clock_timers_fire_unasked_and_advance_is_refused() {
    let mut peer = Peer::of(
        "event go\nplan main() { wait-for go; wait 30 ms; print(\"late\") }",
        "",
    );
    peer.answer();
    peer.0.send(r#"{"advance": 1}"#);
    assert_eq!(
        peer.answer()[0],
        json!({"error": "`advance` needs `--clock host`"})
    );
    peer.0.send(r#"{"emit": "go"}"#);
    let rest = peer.0.wait();
    assert!(
        rest.out
            .ends_with("{\"print\":\"late\"}\n{\"end\":\"succeeded\"}\n"),
        "{rest:?}"
    );
}

#[test]
fn errors_stalls_and_the_time_limit_end_the_run() {
    let mut peer = Peer::of(
        "controllable v = 0.0\nplan main() { v = 0.0 / 0.0 }",
        "--clock host",
    );
    assert_eq!(
        peer.answer(),
        json!([{"end": "error", "detail": "the controllable `v` must be finite, but it is NaN"}])
    );
    let mut peer = Peer::of(
        "fluent never = false\nplan main() { wait-for never }",
        "--clock host",
    );
    assert!(
        peer.answer()[0]["detail"]
            .as_str()
            .unwrap()
            .starts_with("stalled")
    );
    let mut peer = Peer::of(
        "plan main() { loop { wait 1 s; print(now()) } }",
        "--clock host --for 2s",
    );
    peer.answer();
    peer.says(
        json!({"advance": 60}),
        json!([{"print": "1 s"}, {"print": "2 s"}, {"end": "cancelled"}]),
    );
}

#[test]
fn an_interrupt_cancels_the_action_and_waits_for_its_end() {
    let mut peer = Peer::driving();
    peer.0.signal("INT");
    assert_eq!(peer.0.line(), r#"{"cancel":1}"#);
    peer.says(
        json!({"cancelled": 1}),
        json!([{"print": "clean up"}, {"command": {"speed": 0.0}}, {"end": "cancelled"}]),
    );
    peer.ends(130, json!([]));

    let mut peer = Peer::driving();
    peer.0.signal("INT");
    peer.0.line();
    support::pause_between_requests();
    peer.0.signal("INT");
    assert_eq!(
        peer.answer(),
        json!([{"command": {"speed": 0.0}}, {"end": "cancelled"}])
    );
}

#[test]
fn an_infinite_range_does_not_cost_the_rest_of_its_line() {
    let plan = "observable bumper = false\nobservable ranges: [cm] = []\nplan main() { wait-for bumper; print(ranges) }";
    let spellings = [
        "Infinity, -Infinity, NaN",
        "inf,-inf,-nan",
        "1e999, -1.5E+400, nan",
        r#"{"$float": "Infinity"}, {"$float": "-Infinity"}, {"$float": "NaN"}"#,
    ];
    for numbers in spellings {
        let mut peer = Peer::of(plan, "--clock host");
        peer.answer();
        peer.0.send(format!(
            r#"{{"set": {{"ranges": [50, {numbers}], "bumper": true}}}}"#
        ));
        assert_eq!(
            peer.answer(),
            json!([{"print": "[0.5 m, inf m, -inf m, NaN m]"}, {"end": "succeeded"}])
        );
    }
}

#[test]
fn infinity_and_nan_travel_in_each_position_and_both_ways() {
    let plan = "observable far: m = 0 m\nevent seen\naction look() -> m
        plan main() { let event = wait-for seen; [far, event, look(), try { look() } catch as f { f.detail }] }";
    let mut peer = Peer::of(plan, "--clock host");
    peer.answer();
    for line in [
        r#"{"set": {"far": Infinity}, "emit": "seen", "value": {"x": NaN, "say": "\" NaN \\", "inf": "Infinity"}}"#,
        r#"{"done": 1, "value": -Infinity}"#,
    ] {
        peer.0.send(line);
        assert_eq!(peer.answer()[0]["action"], "look");
    }
    peer.0.send(r#"{"failed": 2, "detail": [NaN]}"#);
    let [infinity, negative, nan] =
        ["Infinity", "-Infinity", "NaN"].map(|name| json!({"$float": name}));
    let event = json!({"x": nan, "say": "\" NaN \\", "inf": "Infinity"});
    assert_eq!(
        peer.answer(),
        json!([{"end": "succeeded", "value": [infinity, event, negative, [nan]]}])
    );

    let mut peer = Peer::of(
        "failure lost\nplan main() { fail lost(infinity * 1 m) }",
        "--clock host",
    );
    assert_eq!(
        peer.answer(),
        json!([{"end": "failed", "kind": "lost", "detail": infinity}])
    );
}

#[test]
fn infinity_and_nan_are_refused_where_they_have_no_meaning() {
    let mut peer = Peer::of(
        "observable n: Int = 0\nplan main() { wait-for n > 0 }",
        "--clock host",
    );
    peer.answer();
    for (line, reason) in [
        ("NaN", "expected an object"),
        (r#"{"set": NaN}"#, "`set` needs an object"),
        (r#"{"set": {"n": Infinity}}"#, "Int"),
        (
            r#"{"advance": Infinity}"#,
            "`advance` needs a number of seconds",
        ),
        (r#"{"done": NaN}"#, "`done` needs the number"),
        (r#"{"set": {"n": Infinite}}"#, "this is not JSON"),
        (r#"{"set": {"n": NaN, ]}}"#, "column 20"),
        (r#"{"emit": "NaN\"#, "this is not JSON"),
    ] {
        peer.0.send(line);
        let answer = peer.answer();
        assert!(
            answer[0]["error"].as_str().unwrap().contains(reason),
            "{line}: {answer}"
        );
    }
}

#[test]
fn a_motor_goes_safe_in_the_answer_that_has_the_cancel() {
    let plan = "observable bumper = false\ncontrollable speed: m/s = 0 m/s\naction wave()
        plan main() { with-policy { whenever bumper { print(:bumped); wait 1 h } } do { speed = 1 m/s; wave() } }";
    let mut peer = Peer::of(plan, "--clock host");
    peer.answer();
    peer.says(
        json!({"set": {"bumper": true}}),
        json!([{"cancel": 1}, {"command": {"speed": 0.0}}, {"idle": 0.0}]),
    );
    peer.says(
        json!({"advance": 2, "cancelled": 1}),
        json!([{"print": ":bumped"}, {"idle": 2.0}]),
    );
}
