//! The Rust interface.

mod support;

use rpl::{
    Batch, Call, Fault, Halt, InputError, Limits, Opaque, Outcome, Record, Runtime, Step, Value,
};
use support::{Folder, Log, ms};

#[track_caller]
fn next(runtime: &mut Runtime, now: u64) -> Option<u64> {
    match runtime.step(ms(now)) {
        Step::Next(deadline) => deadline.map(|deadline| deadline.as_millis() as u64),
        Step::Ended(outcome) => panic!("it ended: {outcome:?}"),
    }
}

#[track_caller]
fn ended(runtime: &mut Runtime, now: u64) -> Outcome {
    let Step::Ended(outcome) = runtime.step(ms(now)) else {
        panic!("it runs on: {:?}", runtime.branches())
    };
    outcome
}

#[test]
fn closures_get_and_give_plain_numbers_in_the_declared_units() {
    let log = Log::default();
    let mut host = log.host();
    host.function(
        "describe",
        |turn: f64, legs: Vec<f64>, side: String, note: Option<i32>| {
            format!("{turn:.4} {legs:?} {side} {note:?}")
        },
    );
    host.function("mirror", |mut pose: Record| {
        pose.insert("x", rpl::IntoValue::into_value(-250));
        pose
    });
    host.function("side", || "left");
    let plan = "host fn describe(turn: rad, legs: [cm], side: Symbol, note: Int? = nil) -> Text
        host pure fn mirror(pose: {x: mm, y: mm}) -> {x: mm, y: mm}
        host fn side() -> Symbol
        plan main() { print(describe(90 deg, [1 m, 35 cm], side()), mirror({x: 1 m, y: 2 m}), [side()]) }";
    host.load("p.rpl", plan).unwrap().run_virtual();
    assert_eq!(
        log.take(),
        ["1.5708 [100.0, 35.0] left None {x: -0.25 m, y: 2 m} [:left]"]
    );
}

#[test]
fn a_host_type_passes_through_a_plan() {
    struct Gripper(u8);
    let log = Log::default();
    let mut host = log.host();
    host.function("open", || Opaque::new(Gripper(7)));
    host.function("width", |gripper: Opaque| {
        gripper.get::<Gripper>().map(|gripper| gripper.0)
    });
    let plan = "host fn open()\nhost fn width(g) -> Int?\nplan main() { let g = open(); print(g, width([g][0]), g == g, g == open()) }";
    host.load("p.rpl", plan).unwrap().run_virtual();
    assert_eq!(log.take(), ["<Gripper> 7 true false"]);
}

#[test]
fn every_mismatch_is_listed_at_load() {
    let mut host = rpl::host();
    host.observable::<f64>("stuck");
    host.observable::<bool>("stuk");
    host.observable::<bool>("plain");
    host.controllable::<i64>("speed");
    host.controllable::<f64>("aim");
    host.event::<bool>("whistle");
    host.quick_action("drive", |_: f64, _: f64| ());
    host.quick_action("kik", || ());
    host.function("battery", || "full");
    let plan =
        "observable stuck: Bool = false\nfluent plain = false\ncontrollable speed: m/s = 0 m/s
        controllable aim: deg? = nil\nevent whistle: Int\naction drive(to: m)\naction kick()
        host fn battery() -> Float\nhost fn load() -> Float\nplan main() { print(\"never\") }";
    let report = host.load("p.rpl", plan).err().unwrap().to_string();
    for expected in [
        "`stuck` is declared as Bool, but the host gives a float",
        "`stuk` is not declared as an observable; did you mean `stuck`?",
        "`plain` is a fluent, not an observable",
        "`speed` is declared as m/s, but the host takes an integer",
        "`aim` is declared as deg?, but the host takes a float",
        "`whistle` is declared as Int, but the host gives a bool",
        "`drive` has 1 parameter, but the host's closure takes 2",
        "the host binds `kik`, which is not declared as an action",
        "action `kick` is neither bound by a host nor modelled",
        "the result of `battery` is declared as Float, but the host gives a string",
        "no host binds `load`",
    ] {
        assert!(
            report.contains(expected),
            "`{expected}` is not in:\n{report}"
        );
    }
}

#[test]
fn step_gives_the_next_deadline_and_fires_timers_at_their_own_times_before_input() {
    let log = Log::default();
    let mut host = log.host();
    let (x, y) = (host.observable::<i64>("x"), host.observable::<i64>("y"));
    let plan = "observable x = 0\nobservable y = 0\nplan main() { in-parallel {
        whenever changed(x + y) as sum { print(now(), sum) }
        for i in 0..3 { wait 10 ms; print(now(), x) } } }";
    let mut runtime = host.load("p.rpl", plan).unwrap();
    assert_eq!(next(&mut runtime, 0), Some(10));
    runtime.set(x, 1).unwrap();
    runtime.set(y, 2).unwrap();
    assert_eq!(next(&mut runtime, 20), Some(30));
    assert_eq!(next(&mut runtime, 35), None);
    assert_eq!(log.take(), ["0.01 s 0", "0.02 s 0", "0.02 s 3", "0.03 s 1"]);
    assert_eq!(
        runtime.branches()[1].doing,
        "waits at `whenever changed(x + y) as sum`"
    );
}

#[test]
fn a_busy_plan_never_blocks_a_step() {
    let mut host = rpl::host();
    let stop = host.observable::<bool>("stop");
    host.quick_action("tick", || ());
    let plan = "observable stop = false\naction tick()\nplan main() { race { wait-for stop; loop { }; loop { tick() } } }";
    let mut runtime = host.load("p.rpl", plan).unwrap();
    assert_eq!(next(&mut runtime, 5), Some(5));
    runtime.set(stop, true).unwrap();
    assert!(matches!(ended(&mut runtime, 6), Outcome::Succeeded(_)));
}

const DRIVE: &str =
    "observable stuck = false\nobservable progress: Float = 0.0\ncontrollable speed: cm/s = 0 cm/s
    action drive(to: m) -> Text
    plan main() {
      with-policy { whenever stuck { print(\"recover\"); wait-for not stuck } } do {
        speed = 1 m/s
        try { print(drive(2 m), progress) } finally { print(\"clean up\") }
      }
    }";

/// Each call of `drive` waits for a word: `done`, or after a cancel also `stopped`.
fn driving(
    log: &Log,
) -> (
    Runtime,
    rpl::Observable<bool>,
    smol::channel::Sender<&'static str>,
) {
    let (mut host, (sender, words)) = (log.host(), smol::channel::unbounded());
    let (stuck, progress) = (host.observable("stuck"), host.observable("progress"));
    let (commands, calls) = (log.clone(), log.clone());
    host.on_command("speed", move |speed: f64| {
        commands.add(format!("speed {speed}"))
    });
    host.action("drive", move |to: f64, call: Call| {
        let (log, words) = (calls.clone(), words.clone());
        async move {
            log.add(format!("start {to}"));
            let word = match call.until_cancelled(words.recv()).await {
                Ok(word) => word,
                Err(_) => {
                    log.add("braking");
                    words.recv().await
                }
            };
            call.feed().set(progress, 1.0).ok();
            if word == Ok("done") {
                Ok("arrived")
            } else {
                Err(Halt::Cancelled)
            }
        }
    });
    let mut runtime = host.load("p.rpl", DRIVE).unwrap();
    assert_eq!(next(&mut runtime, 0), None);
    assert_eq!(log.take(), ["speed 100", "start 2"]);
    (runtime, stuck, sender)
}

#[test]
fn an_action_takes_time_to_stop_and_starts_again_on_resuming() {
    let log = Log::default();
    let (mut runtime, stuck, words) = driving(&log);
    runtime.set(stuck, true).unwrap();
    assert_eq!(next(&mut runtime, 100), Some(5100));
    assert_eq!(log.take(), ["speed 0", "braking"]);
    words.try_send("stopped").unwrap();
    next(&mut runtime, 200);
    assert_eq!(log.take(), ["recover"]);
    runtime.set(stuck, false).unwrap();
    next(&mut runtime, 300);
    words.try_send("done").unwrap();
    ended(&mut runtime, 400);
    assert_eq!(
        log.take(),
        ["speed 100", "start 2", "arrived 1", "clean up", "speed 0"]
    );
}

#[test]
fn an_action_that_gets_there_while_stopping_is_not_started_again() {
    let log = Log::default();
    let (mut runtime, stuck, words) = driving(&log);
    runtime.set(stuck, true).unwrap();
    next(&mut runtime, 100);
    words.try_send("done").unwrap();
    next(&mut runtime, 200);
    runtime.set(stuck, false).unwrap();
    ended(&mut runtime, 300);
    assert_eq!(
        log.take(),
        ["speed 0", "braking", "recover", "arrived 1", "clean up"]
    );
}

#[test]
fn an_action_that_does_not_stop_is_an_error_after_the_grace_period() {
    let log = Log::default();
    let (mut runtime, stuck, _words) = driving(&log);
    runtime.set(stuck, true).unwrap();
    assert_eq!(next(&mut runtime, 0), Some(5000));
    let Outcome::Error(error) = ended(&mut runtime, 5000) else {
        panic!("no error")
    };
    assert_eq!(
        error.to_string(),
        "action `drive` has not stopped 5 s after it was cancelled"
    );
    assert_eq!(log.take(), ["speed 0", "braking", "clean up"]);
}

#[test]
fn stopping_waits_for_the_action_and_then_cleans_up() {
    let log = Log::default();
    let (mut runtime, stuck, words) = driving(&log);
    runtime.stop();
    next(&mut runtime, 100);
    assert_eq!(log.take(), ["braking"]);
    words.try_send("stopped").unwrap();
    assert!(matches!(ended(&mut runtime, 200), Outcome::Cancelled));
    assert_eq!(log.take(), ["clean up", "speed 0"]);
    assert_eq!(runtime.set(stuck, true), Err(InputError::Ended));
}

#[test]
fn dropping_or_halting_cancels_the_action_and_writes_the_safe_values() {
    let log = Log::default();
    let (runtime, _, _words) = driving(&log);
    let feed = runtime.feed();
    drop(runtime);
    assert_eq!(log.take(), ["braking", "speed 0"]);
    assert_eq!(feed.send(Batch::new()), Err(InputError::Ended));

    let (runtime, _, words) = driving(&log);
    words.try_send("stopped").unwrap();
    drop(runtime);
    assert_eq!(log.take(), ["braking", "clean up", "speed 0"]);

    let (mut runtime, _, _words) = driving(&log);
    runtime.feed().halt();
    assert!(matches!(ended(&mut runtime, 1), Outcome::Cancelled));
    assert_eq!(log.take(), ["speed 0", "braking"]);
}

#[test]
fn a_panic_in_the_host_is_an_error_in_the_plan_with_clean_up() {
    for call in [
        "broken()",
        "quick()",
        "early()",
        "late()",
        "speed = 1.0; wait 1 s",
    ] {
        let log = Log::default();
        let mut host = log.host();
        host.function("broken", || -> i64 { panic!("boom") });
        host.quick_action("quick", || -> () { panic!("boom") });
        host.action("early", |_: Call| -> std::future::Ready<Result<(), Halt>> {
            panic!("boom")
        });
        host.action("late", |call: Call| async move {
            if call.is_cancelled() {
                Ok(())
            } else {
                panic!("boom")
            }
        });
        host.on_command("speed", |speed: f64| assert!(speed == 0.0, "boom"));
        let plan = format!(
            "host fn broken() -> Int\naction quick()\naction early()\naction late()\ncontrollable speed = 0.0
            plan main() {{ try {{ try {{ {call} }} catch {{ print(\"swallowed\") }} }} finally {{ print(\"clean up\") }} }}"
        );
        let outcome = host.load("p.rpl", &plan).unwrap().run_virtual();
        assert!(
            matches!(&outcome, Outcome::Error(error) if error.to_string().ends_with("panicked: boom")),
            "{outcome:?}"
        );
        assert_eq!(log.take(), ["clean up"], "{call}");
    }
}

#[test]
fn the_host_fails_with_the_plans_own_kinds() {
    let log = Log::default();
    let mut host = log.host();
    host.quick_action("grab", |kind: String| {
        Err::<(), _>(Fault::failure(&kind, 3))
    });
    host.function("odd", || Value::Bool(true));
    let plan = "failure slipped\nfailure wet extends slipped\naction grab(kind: Text)\nhost fn odd() -> m\nplan main() {
        try { grab(\"wet\") } catch slipped as f { print(f.kind, f.detail) }
        try { grab(\"dry\") } catch error as e { print(e.detail) }
        try { odd() } catch error as e { print(e.detail) } }";
    host.load("p.rpl", plan).unwrap().run_virtual();
    let undeclared = "the host reported a kind of failure that is not declared: dry: 3";
    assert_eq!(
        log.take(),
        [
            ":wet 3",
            undeclared,
            "the result of `odd` must be m, but this is the Bool true"
        ]
    );
}

#[test]
fn a_feed_is_bounded_says_so_and_takes_a_batch_whole_or_not_at_all() {
    let log = Log::default();
    let (mut host, mut limits) = (log.host(), Limits::default());
    limits.feed = 2;
    let (x, pose) = (
        host.limits(limits).observable::<i64>("x"),
        host.observable::<Value>("pose"),
    );
    let foreign = rpl::host().observable::<i64>("x");
    let plan = "observable x = 0\nobservable pose: {x: m} = {x: 0 m}\nplan main() { whenever changed(x) as v { print(v) } }";
    let mut runtime = host.load("p.rpl", plan).unwrap();
    next(&mut runtime, 0);
    let feed = runtime.feed();
    let refusal = feed
        .send(Batch::new().set(x, 9).set(pose, Value::Nil))
        .unwrap_err();
    assert_eq!(
        refusal.to_string(),
        "`pose` must be {x: m}, but this is nil"
    );
    assert_eq!(
        feed.set(foreign, 9).unwrap_err().to_string(),
        "this handle is from another host"
    );
    assert_eq!(
        [1, 2, 3].map(|value| feed.set(x, value)),
        [Ok(()), Ok(()), Err(InputError::Full)]
    );
    assert_eq!(feed.refused(), 1);
    feed.stop();
    assert!(matches!(ended(&mut runtime, 1), Outcome::Cancelled));
    assert_eq!(log.take(), ["1", "2"]);
}

#[test]
fn the_future_runs_under_another_executor_on_another_thread() {
    let log = Log::default();
    let mut host = log.host();
    let go = host.event::<&str>("go");
    let plan = "event go\nplan main() { let word = wait-for go; let start = now(); wait 20 ms; print(word, round((now() - start) / 1 ms)) }";
    let mut runtime = host.load("p.rpl", plan).unwrap();
    next(&mut runtime, 0);
    let feed = runtime.feed();
    let running = async move { runtime.run().await };
    let thread = std::thread::spawn(|| futures::executor::block_on(running));
    feed.emit(go, "now").unwrap();
    assert!(matches!(thread.join().unwrap(), Outcome::Succeeded(_)));
    assert_eq!(log.take(), ["now 20"]);
}

#[test]
fn a_run_stalls_once_the_last_feed_is_gone() {
    let mut host = rpl::host();
    host.observable::<bool>("door");
    let mut runtime = host
        .load(
            "p.rpl",
            "observable door = false\nplan main() { wait-for door }",
        )
        .unwrap();
    assert_eq!(next(&mut runtime, 0), None);
    let feed = runtime.feed();
    std::thread::spawn(move || {
        std::thread::sleep(ms(20));
        drop(feed);
    });
    assert!(
        smol::block_on(runtime.run())
            .fault()
            .unwrap()
            .to_string()
            .starts_with("stalled")
    );
}

#[test]
fn an_observer_sees_branches_fluents_and_actions() {
    let log = Log::default();
    let (mut host, events) = (rpl::host(), log.clone());
    host.observe(move |event| events.add(event))
        .quick_action("beep", |_: i64| ());
    let plan = "fluent x = 0\nevent e\naction beep(times: Int)\nplan main() { race { branch a { wait 1 s; x = 1; emit e(:v); beep(2) }; wait 2 s } }";
    host.load("p.rpl", plan).unwrap().run_virtual();
    let expected = "[0 s] started main\n[0 s] started main > a\n[0 s] started main > wait 2 s\n[1 s] x = 1\n[1 s] emit e(:v)
[1 s] started action beep(2)\n[1 s] succeeded action beep(2)\n[1 s] succeeded main > a\n[1 s] cancelled main > wait 2 s
[1 s] succeeded main";
    assert_eq!(log.take().join("\n"), expected);
}

#[test]
fn a_plan_reads_only_the_files_that_the_host_allows() {
    let main = "use \"../shared/b.rpl\"\nuse \"lib/a.rpl\"\nplan main() { a.one + b.two }";
    let folder = Folder::with(&[
        ("robot/main.rpl", main),
        ("robot/lib/a.rpl", "const one = 1"),
        ("shared/b.rpl", "const two = 2"),
        (
            "robot/spy.rpl",
            "use std.files\nplan main() { files.read-text(\"../shared/b.rpl\") }",
        ),
    ]);
    let refused = "it is outside the folders that the host lets plans read";
    let report = rpl::host()
        .load_file(folder.path("robot/main.rpl"))
        .err()
        .unwrap()
        .to_string();
    assert_eq!(report.matches(refused).count(), 1, "{report}");
    let report = rpl::host()
        .load(folder.path("robot/main.rpl").to_str().unwrap(), main)
        .err()
        .unwrap()
        .to_string();
    assert_eq!(report.matches(refused).count(), 2, "{report}");
    let outcome = rpl::host()
        .load_file(folder.path("robot/spy.rpl"))
        .unwrap()
        .run_virtual();
    assert!(outcome.fault().unwrap().to_string().ends_with(refused));

    let mut allowing = rpl::host();
    allowing.allow_imports(folder.path("shared"));
    let mut offering = rpl::host();
    offering
        .file("../shared/b.rpl", "const two = 2")
        .file("lib/a.rpl", "const one = 1");
    for runtime in [
        allowing.load_file(folder.path("robot/main.rpl")),
        offering.load("main.rpl", main),
    ] {
        assert!(matches!(
            runtime.unwrap().run_virtual(),
            Outcome::Succeeded(Value::Int(3))
        ));
    }
}

#[test]
fn a_host_can_list_what_a_plan_declares() {
    use rpl::{Declaration, Dimension, IntoValue};
    let plan = "observable x: cm? = nil\nfluent own = 0\nevent seen: [Int]\ncontrollable lit = false\n\
                failure stuck\naction go(to) -> Text model { \"\" }\nplan main() { }";
    let declared = rpl::host().load("plan.rpl", plan).unwrap().declarations();
    let find = |name: &str| {
        declared
            .iter()
            .find(|(known, _)| known == name)
            .map(|(_, found)| found.clone())
    };
    let centimetre = Value::Float(0.01, Dimension::LENGTH);
    assert!(matches!(find("x"), Some(Declaration::Observable(ty)) if ty == centimetre));
    assert!(matches!(find("seen"), Some(Declaration::Event(ty)) if ty == vec![1].into_value()));
    assert!(matches!(
        find("lit"),
        Some(Declaration::Controllable(Value::Bool(_)))
    ));
    let Some(Declaration::Action(parameters, Value::Text(_))) = find("go") else {
        panic!("{declared:?}")
    };
    assert_eq!(parameters.get("to"), Some(&Value::Nil));
    assert!(matches!(find("stuck"), Some(Declaration::Failure)));
    assert!(find("own").is_none());
}

#[test]
fn a_motor_goes_safe_in_the_step_of_the_cancel_and_before_the_action_is_polled() {
    let log = Log::default();
    let (mut host, commands, arm) = (log.host(), log.clone(), log.clone());
    let bumper = host.observable::<bool>("bumper");
    host.on_command("speed", move |speed: f64| commands.add(speed));
    host.action("wave", move |call: Call| {
        let arm = arm.clone();
        async move {
            let _ = call.until_cancelled(std::future::pending::<()>()).await;
            arm.add("told to stop");
            std::future::pending::<Result<(), Halt>>().await
        }
    });
    let plan = "observable bumper = false\ncontrollable speed: m/s = 0 m/s\naction wave()
        plan main() { with-policy { whenever bumper { wait-for not bumper } } do { speed = 1 m/s; wave() } }";
    let mut runtime = host.load("p.rpl", plan).unwrap();
    next(&mut runtime, 0);
    assert_eq!(log.take(), ["1"]);
    runtime.set(bumper, true).unwrap();
    next(&mut runtime, 10);
    assert_eq!(log.take(), ["0", "told to stop"]);
}
