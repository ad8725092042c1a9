//! `rpl logic`, `std.logic` in a plan, and the home alarm.

mod support;

use support::{Folder, Ran};

const DOOR: &str = "input {\"BELL\", late}.
Shut: => ~open.
Visitor: \"BELL\" => open.  Visitor > Shut.
Night: late => ~open.  Night > Visitor.
";

fn with_theory(theory: &str, plan: &str, arguments: &str) -> Ran {
    Folder::with(&[("rules/door.dpl", theory), ("plan.rpl", plan)]).run(arguments)
}

fn logic(theory: &str, flags: &str) -> Ran {
    with_theory(theory, "", &format!("logic rules/door.dpl {flags}"))
}

fn run(plan: &str) -> Ran {
    with_theory(
        DOOR,
        &format!("use std.logic\n{plan}"),
        "run plan.rpl --clock virtual",
    )
}

#[test]
fn each_query_gets_a_line() {
    logic(DOOR, "--true BELL --query open --query ~open --query ~late")
        .gives(0, "open +1\n~open -1\n~late +1\n");
    logic(DOOR, "--true BELL --true late").gives(0, "open -1\n~open +1\n");
    logic(DOOR, "--true BELL --algorithm mu --query open").gives(0, "open -1\n");
    logic("a => a. => b. c => ~b.", "--query a --query b").gives(0, "a 0\nb +1\n");
    logic("a => a. => b. c => ~b.", "--query b --algorithm pi").gives(0, "b -1\n");
    Folder::with(&[])
        .run("logic --library home-alarm --true absent --query alarm")
        .gives(0, "alarm +1\n");
}

#[test]
fn reasons_and_tables_are_written_on_request() {
    let reasons = "open +1\n  Visitor fires: {BELL} => open\n  Shut fires, but is beaten by Visitor: {} => ~open\n";
    logic(DOOR, "--true BELL --query open --explain").gives(0, reasons);
    logic(DOOR, "--table").gives(
        0,
        "BELL,late,open,~open\n0,0,-1,1\n0,1,-1,1\n1,0,1,-1\n1,1,-1,1\n",
    );
    logic(DOOR, "--table --true BELL --query open").gives(0, "BELL,late,open\n1,0,1\n1,1,-1\n");
}

#[test]
fn bad_input_gives_status_2_and_no_answers() {
    logic(&format!("{DOOR}Shut > Night."), "--query open")
        .gives(2, "")
        .says("cycle")
        .says("rules/door.dpl:5:1");
    logic(&format!("{DOOR}late -> \"BELL\"."), "--true late")
        .gives(2, "")
        .says("`~BELL` with `late`");
    logic(DOOR, "--query open --query opne")
        .gives(2, "")
        .says("did you mean `open`?");
    logic(DOOR, "--true BEL")
        .gives(2, "")
        .says("did you mean `BELL`?");
    logic(DOOR, "--algorithm delta")
        .gives(2, "")
        .says("choose `beta`, `pi` or `mu`");
    Folder::with(&[])
        .run("logic none.dpl")
        .gives(2, "")
        .says("cannot read `none.dpl`");
    Folder::with(&[])
        .run("logic --library model5")
        .gives(2, "")
        .says("`model4`, `temporal`, `offside`");
    logic("type p(x <- {A}). p.", "--query p")
        .gives(0, "p +1\n")
        .says("warning: `p` is declared with 1 argument");
}

#[test]
fn a_theory_may_be_saved_as_utf_16() {
    let folder = Folder::with(&[]);
    let text = format!("\u{feff}{}", DOOR.replace('\n', "\r\n"));
    folder.write(
        "door.dpl",
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    folder
        .run("logic door.dpl --true BELL --query open")
        .gives(0, "open +1\n");
}

const DOORMAN: &str = "
const door = logic.load(\"rules/door.dpl\")
fluent bell = false
fluent late = false
derived verdict = logic.conclude(door, {BELL: bell, late: late})
plan main() {
  with-policy { whenever logic.holds(verdict, :open) { print(\"open at {now()}\") } } do {
    for turn in 0..4 { wait 1 s; late = turn == 1; bell = turn != 2 }
  }
  print(logic.proof-value(logic.conclude(door, [\"BELL\"], algorithm: :mu), \"~open\"))
}";

#[test]
fn conclusions_follow_fluents() {
    run(DOORMAN).gives(0, "open at 1 s\nopen at 3 s\nopen at 4 s\n-1\n");
}

#[test]
fn a_recording_replays_without_the_theorys_file() {
    let folder = Folder::with(&[
        ("rules/door.dpl", DOOR),
        ("plan.rpl", &format!("use std.logic{DOORMAN}")),
    ]);
    let live = folder.run("run plan.rpl --clock virtual --record run.mcap");
    std::fs::remove_file(folder.path("rules/door.dpl")).unwrap();
    assert!(live.out.starts_with("open at 1 s"), "{live:?}");
    folder.run("replay run.mcap").gives(0, &live.out);
}

#[test]
fn a_fault_in_a_theory_rejects_the_plan_at_load() {
    for command in ["run", "check"] {
        let (theory, plan) = (
            DOOR.replace("> Shut", "> Shot"),
            format!("use std.logic{DOORMAN}"),
        );
        let ran = with_theory(&theory, &plan, &format!("{command} plan.rpl"));
        ran.gives(2, "")
            .says("rules/door.dpl:3:37")
            .says("did you mean `Shut`?")
            .says("plan.rpl:2:14");
    }
    run("const rules = logic.load(\"none.dpl\")\nplan main() {}")
        .gives(2, "")
        .says("cannot read `none.dpl`");
}

#[test]
fn the_filter_gives_back_the_sightings_that_it_was_given() {
    let plan = "
const room = [:door, :left-window, :clock, :right-window, :stairs, :lamp]
plan main() {
  let frame = [{kind: :clock, size: 3 deg}, {kind: :door, size: 2 deg}]
  print(logic.consistent(logic.ring(room), [:clock, :door, :left-window]))
  print(logic.consistent(logic.ring(room, model: :model2a), frame))
  print(logic.consistent(logic.ring(room, model: :model2a, goals: [:clock]), frame))
  print(logic.consistent(logic.ring(room, model: :temporal), frame, previous: [:door]))
  print(logic.consistent(logic.ring(room, in-view: 2), [:door, :clock]))
  print(first(split(logic.explain-sightings(logic.ring(room), [:left-window]), \"\\n\")))
}";
    let (clock, door) = (
        "[{kind: :clock, size: 3 deg}]",
        "[{kind: :door, size: 2 deg}]",
    );
    run(plan).gives(
        0,
        &format!("[:door, :left-window]\n{clock}\n{door}\n{door}\n[]\nbelieve(left-window) +1\n"),
    );
}

#[test]
fn a_wrong_argument_is_an_error_that_says_what_was_expected() {
    for (call, message) in [
        (
            "conclude(door, {lat: true})",
            "`lat` is not an input; did you mean `late`?",
        ),
        (
            "conclude(door, {late: 1})",
            "the input `late` must be a Bool, but it is `1`",
        ),
        (
            "conclude(door, [1])",
            "an input is named by a symbol or a text",
        ),
        (
            "conclude(door, :late)",
            "the inputs must be a record of Bools or a list of names",
        ),
        (
            "conclude(door, algorithm: :delta)",
            "there is no algorithm `delta`",
        ),
        (
            "conclude(\"door.dpl\")",
            "expected a theory from `load`, `compile` or `library`",
        ),
        (
            "holds(door, :open)",
            "expected the conclusions that `conclude` gives",
        ),
        ("holds(logic.conclude(door), :opne)", "did you mean `open`?"),
        (
            "consistent(door, [])",
            "expected the filter that `ring` gives",
        ),
        (
            "consistent(logic.ring([:post]), [:psot])",
            "`psot` is not in the ring; did you mean `post`?",
        ),
        (
            "consistent(logic.ring([:post]), [{name: :post}])",
            "a record with one as `kind`",
        ),
        ("ring([:post, :post])", "`post` is in the ring twice"),
    ] {
        let plan = format!(
            "const door = logic.load(\"rules/door.dpl\")\nplan main() {{ print(logic.{call}) }}"
        );
        // A misspelt name is found at load.
        let status = if call.contains("lat:") || call.contains("opne") {
            2
        } else {
            1
        };
        run(&plan)
            .gives(status, "")
            .says(message)
            .says("plan.rpl:3:");
    }
}

#[test]
fn the_home_alarm_calls_for_help_four_times_in_its_day() {
    let folder = Folder::with(&[("alarm.rpl", include_str!("../plans/home-alarm.rpl"))]);
    let ran = folder.run("run alarm.rpl --clock virtual");
    assert_eq!((ran.status, ran.err.as_str()), (0, ""));
    let lines: Vec<&str> = ran.out.lines().collect();
    let calls = lines.windows(3).filter_map(|call| {
        Some((
            call[0].strip_suffix(" calling for help")?,
            call[2].split_whitespace().next()?,
        ))
    });
    let expected = [
        ("13:00", "Bedridden"),
        ("14:15", "Fallen"),
        ("15:10", "Stranger"),
        ("23:30", "Missing"),
    ];
    assert_eq!(calls.collect::<Vec<_>>(), expected);
    assert_eq!(ran.out.matches("all is well again").count(), 4);
}
