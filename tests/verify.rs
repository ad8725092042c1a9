//! `rpl verify`: what it tries, what it counts as wrong, when it ends, and what it says.

mod support;

use serde_json::Value as Json;
use support::{Folder, Ran};

fn verify(plan: &str, options: &str) -> Ran {
    Folder::with(&[("p.rpl", plan)]).run(&format!("verify p.rpl {options}"))
}

#[track_caller]
fn holds(plan: &str) -> String {
    let ran = verify(plan, "--states 20000");
    assert_eq!(ran.status, 0, "{plan}\n{}{}", ran.out, ran.err);
    ran.out
}

/// Also checks that the counter-example replays to the same end, and can be viewed.
#[track_caller]
fn fails(plan: &str, why: &str) -> String {
    let folder = Folder::with(&[("p.rpl", plan)]);
    let ran = folder.run("verify p.rpl --states 50000 --out run.mcap");
    assert!(ran.status == 1 && ran.err.contains(why), "{plan}\n{ran:?}");
    let replayed = folder.run("replay run.mcap");
    assert!(
        replayed.status == 1 && replayed.err.contains(why),
        "{plan}\n{replayed:?}"
    );
    folder.run("view run.mcap --out page.html").gives(0, "");
    assert!(
        std::fs::read_to_string(folder.path("page.html"))
            .unwrap()
            .contains(why)
    );
    ran.out
}

fn repository(arguments: &str) -> Ran {
    Folder::with(&[])
        .run(&arguments.replace("plans/", concat!(env!("CARGO_MANIFEST_DIR"), "/plans/")))
}

#[test]
fn four_arms_deadlock_in_a_ring_but_not_in_one_order() {
    let arms = |last: &str| {
        format!("resource a\nresource b\nresource c\nresource d
plan work(first, second) {{ loop {{ wait either {{ 1 s; 2 s }}; using first {{ wait 1 s; using second {{ wait 1 s }} }} }} }}
plan main() {{ in-parallel {{ work(a, b); work(b, c); work(c, d); {last} }} }}")
    };
    fails(&arms("work(d, a)"), "deadlock");
    holds(&arms("work(a, d)"));
}

#[test]
fn a_deadline_can_fall_between_a_deed_and_its_record() {
    let gripper = |steps: &str| {
        format!(
            "action pick()
plan main() {{
  var [picked, noted] = [false, false]
  try {{ within 3 s {{ pick(); picked = true; {steps} }} }} catch {{ }}
  assert picked == noted and not running(pick)
}}"
        )
    };
    fails(&gripper("wait 2 s; noted = true"), "assertion");
    holds(&gripper("noted = true; wait 2 s"));
}

#[test]
fn open_observables_take_every_value_also_before_the_first_instant() {
    fails(
        "observable a = false\nobservable b: Bool? = true\nplan main() { assert not (a and b == nil) }",
        "assertion",
    );
    fails(
        "observable m: :x | :y | :z = :x\nplan main() { wait-for m == :y; wait 1 s; assert m != :z }",
        "assertion",
    );
    holds(
        "observable a = false\nobservable b = false\nplan main() { wait-for not a and not b; wait-for a or b; assert a != b }",
    );
}

#[test]
fn every_way_of_reading_an_observable_or_an_event_makes_it_open() {
    for (definitions, noticing) in [
        ("derived e = d\nderived d = o", "wait-for e"),
        ("fn f() { o }\nconst table = {f: f}", "wait-for table.f()"),
        ("fn f(x = o) { x }", "wait-for f()"),
        ("", "wait-for sampled(o)"),
        ("", "wait 1 s; wait-for not stale(o, 1 s)"),
        ("", "wait-for past(o, 1)"),
        ("", "adjust-goal o = true; wait-for goal-met(o)"),
        ("", "wait-for e"),
        ("plan hear(it) { wait-for it }", "hear(e)"),
        (
            "machine m() queued { state a { on e -> z } final z }",
            "m()",
        ),
        (
            "control-task t() { }\ncontrol-routine r for t { when o; do { } }",
            "t()",
        ),
        ("action a() model { when o { } }", "a()"),
        ("", "when project { o }.value { }"),
        (
            "fluent f = false\nenvironment one { }\nenvironment two { update { f = o } }",
            "when project in two { f }.value { }",
        ),
    ] {
        let event = if definitions.contains("derived e") {
            ""
        } else {
            "event e"
        };
        let plan = format!(
            "observable o = false history 1\n{event}\n{definitions}\nplan main() {{ within 3 s {{ {noticing} }}; assert false }}"
        );
        let ran = verify(
            &plan,
            if plan.contains("environment") {
                "--environment one"
            } else {
                ""
            },
        );
        assert!(
            ran.status == 1 && ran.err.contains("assertion"),
            "{plan}\n{ran:?}"
        );
    }
    fails(
        "observable o = false\nalways not o\nplan main() { wait 1 s }",
        "does not hold",
    );
}

#[test]
fn the_report_says_what_was_assumed_and_which_lines_no_run_reaches() {
    let plan = "observable door = false\nobservable range = 1 m\nobservable lit = false\nobservable unread = false\nevent bump
failure stuck\naction go()\naction light() model { lit = true }
plan main() {
  light()
  if range > 2 m or not lit {
    print(1)
    print(2)
  }
  race { go(); wait-for bump; wait-for door }
}";
    let (states, rest) = holds(plan)
        .split_once('\n')
        .map(|(a, b)| (a.to_owned(), b.to_owned()))
        .unwrap();
    assert!(states.starts_with("holds p.rpl: main ("), "{states}");
    let expected = "  the plan can end with a failure, which is not counted as wrong: failure
  open observables: door
  open events: bump
  open actions, which may go on, succeed, or fail with failure, stuck: go
  not open, since the program writes them: lit
  never changed, since their types are not finite: range
  not tried: several changes in one batch, and times between the steps of 1 s
  lines that no run reaches in p.rpl: 12-13
";
    assert_eq!(rest, expected);
}

#[test]
fn an_open_action_may_end_in_each_way_and_keeps_to_its_grace_period() {
    fails(
        "action look() -> :ball | :post\nplan main() { assert look() == :ball }",
        "assertion",
    );
    fails(
        "failure stuck\naction go()\nplan main() { try { go() } catch stuck { assert false } }",
        "assertion",
    );
    fails(
        "action go()\nplan main() { race { go(); seq { wait 9 s; assert false } } }",
        "assertion",
    );
    let cancelled = |grace: &str, bound: &str| {
        format!(
            "action go() grace {grace}\nplan main() {{ race {{ in-parallel {{ go(); go() }}; wait 0 s }}; assert now() < {bound} }}"
        )
    };
    holds(&cancelled("3 s", "3 s"));
    fails(&cancelled("3 s", "2 s"), "assertion");
    holds(&cancelled("0 s", "1 ns"));
    // One that is cancelled for a suspension may still succeed, and is then not started again.
    let plan = "action go()\nfluent paused = false
plan main() { with-policy { whenever paused { wait 1 h } } do { in-parallel { go(); paused = true } } }";
    holds(plan);
}

#[test]
fn what_cannot_be_open_keeps_the_search_from_running() {
    for (plan, why) in [
        (
            "action range() -> m\nplan main() { range() }",
            "needs a model",
        ),
        (
            "action any() -> Any\nplan main() { any() }",
            "needs a model",
        ),
        (
            "host fn f() -> Bool\nplan main() { print(f()) }",
            "no host binds `f`",
        ),
        ("parameter p: Int\nplan main() { print(p) }", "`p`"),
        ("plan other() { }", "nothing was found to verify"),
        ("agent a { }\nagent b { }", "several agents"),
    ] {
        let ran = verify(plan, "");
        assert!(ran.status == 2 && ran.err.contains(why), "{plan}\n{ran:?}");
    }
    assert_eq!(verify("plan main() { }", "--step 0s").status, 2);
}

#[test]
fn each_kind_of_error_is_found() {
    fails("plan main() { print([1][either { 0; 1 }]) }", "index");
    fails(
        "observable o = false\nfluent f = false\nalways o or not f\nplan main() { wait-for f }",
        "stalled",
    );
    fails(
        "event e\nfluent f = false\nplan main() { whenever e { wait-for f } }",
        "stalled",
    );
    fails(
        "observable o = false\nplan main() { wait-for o; loop { } }",
        "runaway",
    );
    fails(
        "observable o = false\nplan main() { loop { wait either { 1 s; 0 s } ; if o { break } } }",
        "runaway",
    );
    holds("plan main() { try { assert either { true; false } } catch error { } }");
    holds("observable o = false\nplan main() { whenever changed(o) restart { wait 0 s } }");
    holds("action go()\nplan main() { loop { try { go() } catch { } } }");
}

#[test]
fn an_error_is_found_even_if_its_clean_up_never_ends() {
    let ran = verify(
        "plan main() { try { assert false } finally { loop { wait 1 s } } }",
        "",
    );
    assert!(ran.status == 1 && ran.err.contains("assertion"), "{ran:?}");
}

#[test]
fn a_test_must_not_fail_and_must_be_able_to_end() {
    fails(
        "action go()\ntest \"t\" { go() }\nplan main() { }",
        "failure",
    );
    holds("observable o = false\ntest \"t\" { wait-for o; wait-for not o }");
    let story = fails(
        "observable o = false\ntest \"t\" { wait 2 s; if o { loop { wait 1 s } } }",
        "can never end",
    );
    assert!(story.contains("world   o becomes true"), "{story}");
    let two = "test \"good\" { }\ntest \"bad\" { assert false }\nplan main() { }";
    assert_eq!(
        ["", "--only good", "--main"].map(|options| verify(two, options).status),
        [1, 0, 0]
    );
}

#[test]
fn what_never_repeats_is_no_part_of_a_state_unless_the_plan_reads_it() {
    holds(
        "use std.log\nplan main() { loop { print(now() / 1 s, \"at {now()}\"); log.info(1); wait 1 s } }",
    );
    holds(
        "observable o = false\nobservable x = 0\nplan main() { whenever stale(o, 3 s) or x > 0 { wait 1 s } }",
    );
    holds(
        "observable o = false\ncontrol-task t() { project 1 }\ncontrol-routine r for t { do { wait-for o; wait 1 s } }\nplan main() { loop { t() } }",
    );
    fails(
        "plan main() { loop { wait 1 s; assert now() < 50 s } }",
        "assertion",
    );
    fails(
        "plan main() { loop { wait 1 s; assert random() < 0.99 } }",
        "assertion",
    );
    fails(
        "plan main() { loop { wait 1 s; assert project { either for i in 0..50 { i } }.value > 0 } }",
        "assertion",
    );
    fails(
        "observable o = false\nplan main() { wait-for o; assert project { wait-for stale(o, 9 s) }.time > 2 s or o; wait-for not o; wait 1 s; assert false }",
        "assertion",
    );
    fails(
        "control-task t() { }\ncontrol-routine r for t { do { wait 1 s } }\nplan main() { loop { t(); assert track-record(r).runs < 9 } }",
        "assertion",
    );
    fails(
        "plan main() { resource r = either { 2; 1 }; wait 1 s; in-parallel { using r { wait 1 s }; within 0 s { using r { } } }; print(1) }\ntest \"t\" { main() }",
        "timeout",
    );
    assert!(holds("plan main() { print(random()) }").contains("for one seed"));
}

#[test]
fn a_bound_ends_the_search_and_only_that_on_time_lets_it_hold() {
    let timed = "plan main() { loop { wait 1 s; assert now() < 1 min } }";
    let ran = verify(timed, "--for 59s");
    assert!(
        ran.status == 0 && ran.out.contains("only the first 59 s"),
        "{ran:?}"
    );
    assert_eq!(verify(timed, "--for 60s").status, 1);
    assert!(verify(timed, "--states 10").out.contains("`--for`"));
    // One state is reached late by a short run, and early by a longer one.
    let late = "plan main() { either { wait 5 s; seq { wait 1 s; wait 1 s } }; wait 2 s; wait 2 s; assert false }";
    assert_eq!(verify(late, "--for 6s").status, 1);
    assert!(
        !verify("plan main() { loop { wait 1 s } }", "--for 1h")
            .out
            .contains("only the first")
    );

    let endless = "plan main() { var n = 0; loop { wait 1 s; n += either { 1; 2 } } }";
    for (options, words) in [("--states 500", "`--states`"), ("--memory 1", "`--memory`")] {
        let ran = verify(endless, options);
        assert!(
            ran.status == 3 && ran.out.contains(words) && !ran.out.contains("holds"),
            "{ran:?}"
        );
    }
    let wide = verify(
        "plan main() { for _ in 0..40 { either { nil; nil } } }",
        "--states 10",
    );
    assert!(
        wide.status == 3 && wide.out.contains("more ways"),
        "{wide:?}"
    );
}

#[test]
fn the_story_is_the_shortest_and_gives_each_input_and_choice_its_time() {
    let plan = "observable door = false\ncontrollable speed = 0\naction grip() -> Bool\nevent go: :left | :right
plan main() {
  wait-for not door
  let side = wait-for go
  let pause = either { 1 s; 2 s }
  wait pause
  speed = 1
  if grip() and side == :right { print(\"hm\"); wait-for changed(door); assert pause < 2 s }
}";
    let story = fails(plan, "assertion failed");
    let expected = "  0 s  world   go is emitted with :right
  0 s  either  `2 s`, at p.rpl:8:15
  2 s  plan    speed = 1
  2 s  plan    starts grip()
  2 s  world   grip succeeds with true
  2 s  plan    prints \"hm\"
  2 s  world   door becomes true
  2 s  plan    speed = 0
";
    let (_, told) = story.split_once('\n').unwrap();
    assert!(
        told.starts_with(&format!("{expected}  2 s  wrong   assertion failed")),
        "{story}"
    );
}

#[test]
fn any_number_of_threads_gives_the_same_report() {
    let plan = |goal| {
        format!(
            "plan main() {{ var xs = [0, 0, 0, 0]; loop {{ wait 1 s; either for i in 0..4 {{ xs[i] = (xs[i] + 1) % 8 }}; assert xs != {goal} }} }}"
        )
    };
    for (plan, options, verdict) in [
        (plan("[5, 6, 3, 7]"), "", "fails"),
        (plan("[]"), "", "holds"),
        (plan("[]"), "--states 3000", "incomplete"),
    ] {
        let [one, many] = [1, 5]
            .map(|threads| verify(&plan, &format!("--json --threads {threads} {options}")).out);
        assert_eq!(one, many);
        let result = &serde_json::from_str::<Json>(&one).unwrap()["results"][0];
        assert_eq!(
            (&result["title"], &result["verdict"]),
            (&"main".into(), &verdict.into())
        );
        assert!(
            verdict != "holds" || result["states"] == 8 * 8 * 8 * 8 + 1,
            "{result}"
        );
    }
}

#[test]
fn the_shipped_plans_keep_their_invariants() {
    for plan in ["plans/delivery.rpl", "plans/soccer/verified.rpl"] {
        let ran = repository(&format!("verify {plan}"));
        assert_eq!((ran.status, ran.err.as_str()), (0, ""), "{}", ran.out);
    }
    assert_eq!(repository("test plans/delivery/tests.rpl").status, 0);
}

#[test]
fn the_search_finds_five_mistakes_in_the_delivery_plan() {
    let [plan, building, tests] = [
        include_str!("../plans/delivery.rpl"),
        include_str!("../plans/delivery/building.rpl"),
        include_str!("../plans/delivery/tests.rpl"),
    ];
    let mistakes = [
        ("wait-for not stop-pressed", "wait 2 s", "stop-pressed and"),
        (
            "charge <= costs[room]",
            "charge < costs[room]",
            "charge > 0",
        ),
        (
            "with-policy { whenever not door-open { try { open-door() } catch jammed { retry } } } do { drive(to) }",
            "try { open-door() } catch jammed { retry }; drive(to)",
            "door-open or",
        ),
        (
            " } finally { lid-open = false }",
            "; lid-open = false }",
            "lid-open and",
        ),
        (
            "hold-lift = false latched",
            "hold-lift = false",
            "lift-at == floor",
        ),
    ];
    let mut found_by_tests = 0;
    for (right, wrong, invariant) in mistakes {
        assert_eq!(
            format!("{plan}{building}").matches(right).count(),
            1,
            "{right}"
        );
        let folder = Folder::with(&[
            ("delivery.rpl", &plan.replace(right, wrong)),
            ("delivery/building.rpl", &building.replace(right, wrong)),
            ("delivery/tests.rpl", tests),
        ]);
        let ran = folder.run("verify delivery.rpl");
        assert!(
            ran.status == 1 && ran.err.contains(invariant),
            "{wrong}\n{ran:?}"
        );
        found_by_tests += folder.run("test delivery/tests.rpl").status;
    }
    assert_eq!(found_by_tests, 1, "docs/looking-ahead.md has this figure");
}

#[test]
fn the_soccer_robot_chooses_by_projection_what_suits_the_ground() {
    let first_choice = |environment: &str| {
        let ran = repository(&format!(
            "run plans/agilo.rpl --clock virtual --set by-projection=true --environment {environment}"
        ));
        assert!(
            ran.status == 0 && ran.out.contains("with 2 goals"),
            "{ran:?}"
        );
        ran.out
            .lines()
            .find(|line| line.contains("from the goal"))
            .unwrap()
            .to_owned()
    };
    assert!(first_choice("practice-field").contains("kicks, 3.8 m"));
    assert!(first_choice("thick-carpet").contains("dribbles, 3.0 m"));
}
