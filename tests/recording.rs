//! Recording and replaying.

mod support;

use rpl::{Batch, Call, Fault, Outcome, Value};
use support::{Folder, Log, eventually, ms};

const DICE: &str = r#"use "skills.rpl"
controllable speed = 0.0
plan main() {
  for turn in 1..4 { wait 1 s; speed = turn / 2; print(now(), skills.roll()) }
  fail "out of turns"
}"#;

fn recorded() -> (Folder, String) {
    let folder = Folder::with(&[
        ("dice.rpl", DICE),
        ("skills.rpl", "fn roll() { random-int(1, 1000) }"),
    ]);
    let ran = folder.run("run dice.rpl --clock virtual --seed 7 --record run.mcap");
    assert_eq!((ran.status, ran.out.lines().count()), (1, 3), "{ran:?}");
    (folder, ran.out)
}

#[test]
fn a_replay_needs_no_source_and_gives_the_same_output_and_status() {
    let (folder, out) = recorded();
    ["dice.rpl", "skills.rpl"]
        .iter()
        .for_each(|file| std::fs::remove_file(folder.path(file)).unwrap());
    folder
        .run("replay run.mcap")
        .gives(1, &out)
        .says("out of turns")
        .says("dice.rpl:5:3");
}

#[test]
fn a_changed_plan_is_told_where_it_first_departs() {
    let (folder, out) = recorded();
    let first = out.split_inclusive('\n').next().unwrap();
    let replay = |from: &str, to: &str| {
        folder.write("other.rpl", DICE.replace(from, to));
        folder.run("replay run.mcap --plan other.rpl")
    };
    replay("turn", "round")
        .says("departs from the recording at 3 s")
        .says("out of rounds");
    replay("for turn", "\nfor turn")
        .gives(1, &out)
        .says("does all that was recorded");
    replay("turn / 2", "min(turn, 1) / 2")
        .says("at 2 s")
        .says("recorded: at 2 s it sets speed to 1");
    replay("wait 1 s", "wait turn * 1 s")
        .gives(
            1,
            &format!(
                "{first}3 s{}",
                &out.split_inclusive('\n').nth(1).unwrap()[3..]
            ),
        )
        .says("departs from the recording at 2 s");
    replay("wait 1 s", "wait 1 h")
        .gives(1, "")
        .says("recorded: at 1 s it prints")
        .says("replayed: nothing up to 3 s");
}

#[test]
fn a_real_clock_run_with_input_from_two_threads_replays_identically() {
    const PLAN: &str = r#"observable left: cm = 0 m
        event seen
        controllable turn: deg = 0 deg
        host fn battery() -> Float
        host pure fn half(x: m) -> m
        action blink(times: Int) -> Int
        failure dim
        derived middle = half(left)
        plan main() { in-parallel {
          whenever changed(middle) as x { turn = x / 1 m * 1 deg; print(now(), x, random()) }
          whenever seen as v { print(now(), v, battery(), try { blink(v.n) } catch dim as f { f.detail }) }
          loop { wait 3 ms; print(now(), left) }
          for i in 0..300000 { if i % 100000 == 0 { print(now(), i) } }
        } }"#;
    let (folder, log) = (Folder::with(&[]), Log::default());
    let mut host = log.host();
    let (left, seen) = (host.observable::<f64>("left"), host.event::<Value>("seen"));
    let started = std::time::Instant::now();
    host.function("battery", move || started.elapsed().as_secs_f64())
        .function("half", |x: f64| x / 2.0);
    host.action("blink", |times: i64, call: Call| async move {
        call.until_cancelled(smol::Timer::after(ms(1))).await?;
        if times % 7 == 3 {
            Err(Fault::failure("dim", times).into())
        } else {
            Ok(times)
        }
    });
    host.seed(3).record(folder.path("run.mcap"));
    let mut runtime = host.load("p.rpl", PLAN).unwrap();
    let feed = runtime.feed();
    let send = |batch: &(dyn Fn(i64) -> Batch + Sync)| {
        (0..60).for_each(|n| {
            feed.send(batch(n)).unwrap();
            std::thread::sleep(ms(1));
        })
    };
    let odd = |n| {
        [
            ("n", Value::Int(n)),
            ("s", Value::symbol("s")),
            ("q", Value::Float(f64::NAN, "m/s^2".parse().unwrap())),
        ]
    };
    std::thread::scope(|scope| {
        scope.spawn(|| {
            std::thread::scope(|inner| {
                inner.spawn(|| send(&|n| Batch::new().set(left, n as f64 / 3.0)));
                inner.spawn(|| {
                    send(&|n| Batch::new().emit(seen, Value::Record(odd(n).into_iter().collect())))
                });
            });
            feed.stop();
        });
        assert!(matches!(smol::block_on(runtime.run()), Outcome::Cancelled));
    });
    runtime.finish_recording().unwrap();
    let printed = log.take();
    assert!(printed.len() > 80, "{printed:?}");

    let replay = log.host().replay(folder.path("run.mcap"), None).unwrap();
    assert!(
        matches!(
            (&replay.departure, &replay.outcome),
            (None, Some(Outcome::Cancelled))
        ),
        "{replay:?}"
    );
    assert_eq!(log.take(), printed);
    folder
        .run("replay run.mcap")
        .gives(0, &(printed.join("\n") + "\n"));
}

#[test]
fn reloads_a_halt_and_the_deepest_values_are_replayed() {
    let plan = "observable deep = nil\nfn word() { 1 }\nplan main() { loop { wait 1 s; print(word(), len(text(deep))) } }";
    let (folder, log) = (Folder::with(&[]), Log::default());
    let mut host = log.host();
    let deep = host
        .record(folder.path("run.mcap"))
        .observable::<Value>("deep");
    let mut runtime = host.load("p.rpl", plan).unwrap();
    runtime
        .set(
            deep,
            (0..256).fold(Value::Nil, |inner, _| {
                Value::Record([("a", inner)].into_iter().collect())
            }),
        )
        .unwrap();
    let _ = [0, 1500].map(|now| runtime.step(ms(now)));
    runtime
        .reload_text(&plan.replace("{ 1 }", "{ 1 div len([]) }\nconst k = word()"))
        .unwrap_err();
    runtime
        .reload_text(&plan.replace("{ 1 }", "{ 2 }"))
        .unwrap();
    let _ = runtime.step(ms(2500));
    runtime.halt();
    drop(runtime);
    folder.run("replay run.mcap").gives(0, "1 1283\n2 1283\n");
}

#[test]
fn a_run_with_a_host_in_another_process_is_replayed_without_it() {
    let plan = "observable x: cm = 0 m\naction a(n: Int) -> m model { 0 m }\nplan main() { wait-for x > 1 m; print(now(), x, a(1)) }";
    let folder = Folder::with(&[("p.rpl", plan)]);
    let input = "{\"advance\": 2}\n{\"set\": {\"x\": 150}}\n{\"done\": 1, \"value\": 4}";
    assert_eq!(
        folder
            .pipe(
                "run p.rpl --host stdio --clock host --record run.mcap",
                input
            )
            .status,
        0
    );
    folder.run("replay run.mcap").gives(0, "2 s 1.5 m 4 m\n");
    folder.write("other.rpl", plan.replace("a(1)", "a(2)"));
    folder
        .run("replay run.mcap --plan other.rpl")
        .gives(1, "")
        .says("starts a(1)")
        .says("starts a(2)");
}

#[test]
fn a_replay_compares_the_actions_that_models_carry_out() {
    let plan = "action drive(to: m) model { wait 2 s }\nplan main() { race { drive(2 m); wait 1 s }; wait 1 s }";
    let folder = Folder::with(&[
        ("p.rpl", plan),
        ("far.rpl", &plan.replace("(2 m)", "(3 m)")),
    ]);
    folder.write(
        "patient.rpl",
        plan.replace("race { drive(2 m); wait 1 s }; wait 1 s", "drive(2 m)"),
    );
    folder
        .run("run p.rpl --clock virtual --record run.mcap")
        .gives(0, "");
    folder.run("replay run.mcap").gives(0, "");
    folder
        .run("replay run.mcap --plan far.rpl")
        .gives(1, "")
        .says("starts drive(2 m)")
        .says("starts drive(3 m)");
    folder
        .run("replay run.mcap --plan patient.rpl")
        .gives(1, "")
        .says("at 1 s it cancels drive(2 m)");
}

#[test]
fn a_killed_run_replays_up_to_its_last_flush() {
    let folder = Folder::with(&[(
        "p.rpl",
        "plan main() { for i in 0..5 { print(i); wait 10 ms }; wait 1 h }",
    )]);
    let mut process = folder.start("run p.rpl --record run.mcap");
    assert_eq!([(); 5].map(|()| process.line()), ["0", "1", "2", "3", "4"]);
    eventually(
        || "a flush while the plan is idle".to_owned(),
        || folder.run("replay run.mcap").out.ends_with("4\n"),
    );
    process.signal("KILL");
    assert_eq!(process.wait().status, -1);
    folder
        .run("replay run.mcap")
        .gives(0, "0\n1\n2\n3\n4\n")
        .says("the recording stops at 0.04 s, before its run ended");
}

#[test]
fn a_recording_that_is_cut_or_damaged_anywhere_gives_a_part_or_an_error() {
    let (folder, out) = recorded();
    let whole = std::fs::read(folder.path("run.mcap")).unwrap();
    let ends = (0..whole.len())
        .step_by(whole.len() / 60)
        .chain(whole.len() - 1500..whole.len())
        .step_by(7);
    for end in ends {
        let mut flipped = whole.clone();
        flipped[end] ^= 0xff;
        for bytes in [&whole[..end], &flipped] {
            folder.write("bad.mcap", bytes);
            let log = Log::default();
            if let Ok(replay) = log.host().replay(folder.path("bad.mcap"), None) {
                assert!(
                    replay.departure.is_none() && out.starts_with(&log.take().join("\n")),
                    "{end}: {replay:?}"
                );
            }
        }
    }
    folder
        .run("replay dice.rpl")
        .gives(2, "")
        .says("it is not an MCAP file");
    let version = whole
        .windows(12)
        .position(|bytes| bytes == b"version\x01\x00\x00\x001")
        .unwrap()
        + 11;
    folder.write(
        "later.mcap",
        [&whole[..version], b"9", &whole[version + 1..]].concat(),
    );
    folder
        .run("replay later.mcap")
        .gives(2, "")
        .says("format version 9");
}

#[test]
fn a_record_of_impossible_length_is_damage() {
    let (folder, _) = recorded();
    let whole = std::fs::read(folder.path("run.mcap")).unwrap();
    let damaged = |at: usize, byte: u8| [&whole[..at], &[byte; 8], &whole[at + 8..]].concat();
    // The first record's length follows the magic and its opcode.
    folder.write("bad.mcap", damaged(9, 0xff));
    folder
        .run("replay bad.mcap")
        .gives(2, "")
        .says("it is damaged");
    let attachment = [&whole[..8], &[9], &33u64.to_le_bytes(), &[0; 33]].concat();
    folder.write("bad.mcap", attachment);
    folder
        .run("replay bad.mcap")
        .gives(2, "")
        .says("it is not a recording");
    // The first chunk's own lengths are among these.
    for bytes in (8..400).flat_map(|at| [damaged(at, 0), damaged(at, 0xff)]) {
        folder.write("bad.mcap", bytes);
        let replay = Log::default().host().replay(folder.path("bad.mcap"), None);
        assert!(replay.ok().is_none_or(|replay| replay.departure.is_none()));
    }
}

#[test]
fn the_sample_of_format_1_still_replays_and_shows() {
    let folder = Folder::with(&[]);
    folder.write("run.mcap", include_bytes!("samples/recording-1.mcap"));
    folder
        .run("replay run.mcap")
        .gives(0, include_str!("samples/recording-1.txt"));
    folder.run("view run.mcap --out page.html").gives(0, "");
    assert!(
        std::fs::read_to_string(folder.path("page.html"))
            .unwrap()
            .contains(r#""name":"primary""#)
    );
}

#[test]
fn recording_overwrites_nothing_but_a_recording_and_a_full_disk_does_not_stop_the_plan() {
    let (folder, out) = recorded();
    folder
        .run("run dice.rpl --record dice.rpl")
        .gives(2, "")
        .says("it exists, and is not a recording");
    folder
        .run("view run.mcap --out run.mcap")
        .gives(2, "")
        .says("it exists, and is not a page");
    folder
        .run("run dice.rpl --record missing/run.mcap")
        .gives(2, "")
        .says("cannot record to");
    folder.write("wrong.rpl", "plan main() { nothing() }");
    folder.run("run wrong.rpl --record run.mcap").gives(2, "");
    folder.run("replay run.mcap").gives(1, &out);
    if cfg!(target_os = "linux") {
        folder
            .run("run dice.rpl --clock virtual --seed 7 --record /dev/full")
            .gives(1, &out)
            .says("is incomplete: No space left");
    }
}

#[test]
fn recording_refuses_the_mcap_file_of_another_program() {
    let (folder, out) = recorded();
    let ours = std::fs::read(folder.path("run.mcap")).unwrap();
    let text = |text: &str| [&(text.len() as u32).to_le_bytes(), text.as_bytes()].concat();
    let record = |opcode: u8, body: &[u8]| {
        [&[opcode][..], &(body.len() as u64).to_le_bytes(), body].concat()
    };
    for (profile, library) in [("ros2", "libmcap 1.4.0"), ("", ""), ("", "rplidar")] {
        let (magic, header) = (&ours[..8], [text(profile), text(library)].concat());
        let bag = [
            magic,
            &record(1, &header),
            &record(15, &[0; 4]),
            &record(2, &[0; 20]),
            magic,
        ]
        .concat();
        folder.write("bag.mcap", &bag);
        let ran = folder.run("run dice.rpl --clock virtual --record bag.mcap");
        ran.gives(2, "")
            .says("cannot record to `bag.mcap`: it exists, and is not a recording of a plan");
        assert_eq!(std::fs::read(folder.path("bag.mcap")).unwrap(), bag);
    }
    let released = include_bytes!("samples/recording-1.mcap");
    for earlier in [&ours[..], &ours[..100], &ours[..12], &[], released] {
        folder.write("run.mcap", earlier);
        folder
            .run("run dice.rpl --clock virtual --seed 7 --record run.mcap")
            .gives(1, &out);
        folder.run("replay run.mcap").gives(1, &out);
    }
}

#[test]
fn a_damaged_length_asks_for_no_memory() {
    let mut bytes = include_bytes!("samples/recording-1.mcap").to_vec();
    let key = bytes
        .windows(11)
        .position(|window| window == b"\x07\0\0\0version")
        .unwrap();
    bytes[key..key + 4].fill(0xff);
    let folder = Folder::with(&[]);
    folder.write("run.mcap", bytes);
    let mut capped = std::process::Command::new("sh");
    capped.args([
        "-c",
        "ulimit -v 2000000; exec \"$0\" replay run.mcap",
        env!("CARGO_BIN_EXE_rpl"),
    ]);
    let ran = capped.current_dir(folder.path("")).output().unwrap();
    assert_eq!(ran.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&ran.stderr).contains("damaged"));
}
