//! Hot reload, from the Rust interface and with `rpl run --watch`.

mod support;

use rpl::{Runtime, Step};
use support::{Folder, Log, ms};

fn started(log: &Log, plan: &str) -> Runtime {
    let mut runtime = log.host().load("p.rpl", plan).unwrap();
    step(&mut runtime, 0);
    runtime
}

#[track_caller]
fn step(runtime: &mut Runtime, now: u64) {
    let step = runtime.step(ms(now));
    assert!(matches!(step, Step::Next(_)), "{step:?}");
}

const COUNTER: &str = r#"fluent count = 0
plan turn() { count += 1; print("old begins {count}"); wait 1 s; print("old ends") }
plan main() { loop { turn() } }"#;

#[test]
fn the_next_call_is_new_running_calls_finish_on_the_old_and_fluents_keep_their_values() {
    let log = Log::default();
    let mut runtime = started(&log, COUNTER);
    step(&mut runtime, 1500);
    runtime
        .reload_text(&COUNTER.replace("old", "new").replace("= 0", "= 100"))
        .unwrap();
    step(&mut runtime, 3000);
    assert_eq!(
        log.take()[2..],
        [
            "old begins 2",
            "old ends",
            "new begins 3",
            "new ends",
            "new begins 4"
        ]
    );
}

#[test]
fn an_edit_that_does_not_check_or_whose_constants_fail_changes_nothing() {
    let log = Log::default();
    let mut runtime = started(&log, COUNTER);
    for (addition, reason) in [
        ("plan other() { wait 2 m }", "error"),
        ("action unbound()", "neither bound"),
        (
            "fluent fresh = 1\nfn zero() { 0 }\nconst k = fresh div zero()",
            "division by zero",
        ),
    ] {
        let errors = runtime
            .reload_text(&format!("{}\n{addition}", COUNTER.replace("old", "new")))
            .unwrap_err();
        assert!(errors.to_string().contains(reason), "{errors}");
    }
    step(&mut runtime, 1000);
    assert_eq!(log.take(), ["old begins 1", "old ends", "old begins 2"]);
}

#[test]
fn derived_fluents_and_running_conditions_follow_the_edit_at_once() {
    let log = Log::default();
    let plan =
        "fluent level = 50\nconst limit = 20\nderived margin = level - limit\nfn low() { level < limit }
        plan main() { in-parallel {
          whenever changed(margin) as m { print(now(), m) }
          seq { wait-for low(); wait 1 s; print(now(), \"low\") }
          wait 1 h } }";
    let mut runtime = started(&log, plan);
    step(&mut runtime, 5000);
    runtime
        .reload_text(
            &plan
                .replace("20", "60")
                .replace("level - limit", "2 * (level - limit)"),
        )
        .unwrap();
    step(&mut runtime, 9000);
    assert_eq!(log.take(), ["5 s -20", "6 s low"]);
}

#[test]
fn held_for_history_and_resources_survive_a_reload() {
    let log = Log::default();
    let plan = "fluent x = 0 history 1\nderived calm = held-for(x > 0, 3 s)\nresource arm
        fn before() { past(x, 1) }
        plan main() { x = 1; x = 2; in-parallel {
          whenever calm { print(now(), before()) }
          using arm { wait 1 h }
          using arm { print(now(), \"second\") } } }";
    let mut runtime = started(&log, plan);
    step(&mut runtime, 2000);
    let edited = plan.replace("3 s", "4 s").replace("history 1", "history 3");
    runtime.reload_text(&edited).unwrap();
    step(&mut runtime, 5000);
    runtime
        .reload_text(&edited.replace("resource arm", "resource arm = 2"))
        .unwrap();
    step(&mut runtime, 20000);
    assert_eq!(log.take(), ["4 s 1", "5 s second"]);
}

#[test]
fn old_callers_keep_a_definition_whose_signature_has_changed_or_that_is_gone() {
    let log = Log::default();
    let plan = "fluent x = 1\nfn f(a) { a }\nfn g() { 2 }\nplan main() { let h = fn() { g() }; loop { wait 1 s; print(f(x), h()) } }";
    let mut runtime = started(&log, plan);
    for _ in 0..3 {
        runtime
            .reload_text("fluent x = \"text\"\nfn f(a, b) { b }\nplan main() { }")
            .unwrap();
    }
    step(&mut runtime, 1000);
    assert_eq!(log.take(), ["1 2"]);
}

#[test]
fn what_the_host_holds_keeps_its_meaning_and_the_new_safe_value_counts() {
    let mut host = rpl::host();
    let speed = host.controllable::<f64>("speed");
    let plan = "controllable speed: m/s = 0 m/s\nplan main() { speed = 1 m/s; wait 1 s }";
    let mut runtime = host.load("p.rpl", plan).unwrap();
    step(&mut runtime, 0);
    let errors = runtime
        .reload_text(&plan.replace(": m/s", ": cm/s"))
        .unwrap_err();
    assert!(
        errors
            .to_string()
            .contains("the host knows `speed` as a controllable of type m/s"),
        "{errors}"
    );
    runtime
        .reload_text(&plan.replace("= 0 m/s", "= 0.1 m/s"))
        .unwrap();
    assert_eq!(runtime.get(speed).unwrap(), 1.0);
    assert!(matches!(runtime.step(ms(1000)), Step::Ended(_)));
    assert_eq!(runtime.get(speed).unwrap(), 0.1);
}

#[test]
fn watch_reloads_a_saved_import_and_keeps_running_on_a_bad_edit() {
    let main =
        "use \"say.rpl\"\nplan main() { while say.more() { wait 20 ms }; print(say.word()) }";
    let folder = Folder::with(&[
        ("main.rpl", main),
        (
            "say.rpl",
            "fn more() { print(\"on\"); true }\nfn word() { 1 }",
        ),
    ]);
    let mut process = folder.start("run main.rpl --watch");
    assert_eq!(process.line(), "on");
    folder.write("say.rpl", "fn more() { false ");
    process.await_error("not reloaded");
    folder.write("say.rpl", "fn more() { false }\nfn word() { \"edited\" }");
    let ran = process.wait();
    assert_eq!(
        (ran.status, ran.out.lines().last()),
        (0, Some("edited")),
        "{ran:?}"
    );
}

#[test]
fn watch_reloads_a_file_that_a_constant_has_read() {
    let main = "use std.files\nconst word = files.read-text(\"word.txt\")
        fn said() { word }\nplan main() { print(said()); while said() == \"old\" { wait 20 ms }; print(said()) }";
    let folder = Folder::with(&[("main.rpl", main), ("word.txt", "old")]);
    let mut process = folder.start("run main.rpl --watch");
    assert_eq!(process.line(), "old");
    folder.write("word.txt", "newer");
    process.wait().gives(0, "newer\n");
}

const GUARDED: &str =
    "fluent halt = false history 2\nevent bump\nresource arm\nderived calm = not halt
plan poll() { halt = false }
plan main() { in-parallel { loop { poll(); wait 1 s }; branch guard { GUARD } } }";

#[test]
fn an_edit_that_would_cut_a_running_branch_off_is_refused() {
    for (guard, from, to) in [
        ("whenever halt { }", "halt", "stop"),
        (
            "whenever halt == true { }",
            "halt = false history 2\nevent bump\nresource arm\nderived calm = not halt",
            "halt: Bool? = false\nevent bump\nresource arm",
        ),
        (
            "whenever not calm { }",
            "halt = false history 2\nevent bump\nresource arm\nderived calm = not halt\nplan poll() { halt",
            "calm = true\nevent bump\nresource arm\nplan poll() { calm",
        ),
        ("loop { if halt { break }; wait 1 s }", "halt", "stop"),
        ("wait-for held-for(halt, 1 s)", "halt", "stop"),
        ("wait-for stale(halt, 5 s)", "halt", "stop"),
        (
            "wait-for sampled(halt); wait-for sampled(halt); wait 1 h",
            "halt",
            "stop",
        ),
        ("wait-for bump", "bump", "knock"),
        (
            "wait 1 h; race { emit bump }",
            "event bump",
            "event bump: Int?",
        ),
        ("using arm { wait 1 h }", "arm", "hand"),
        (
            "let read = fn() { halt }; wait 1 h; print(read())",
            "halt",
            "stop",
        ),
    ] {
        let plan = GUARDED.replace("GUARD", guard);
        let mut runtime = started(&Log::default(), &plan);
        let errors = runtime
            .reload_text(&plan.replace(from, to))
            .expect_err(guard)
            .to_string();
        assert!(
            errors.contains("the running branch `main > guard") && errors.contains("still uses"),
            "{guard}: {errors}"
        );
    }
}

#[test]
fn an_edit_may_drop_what_running_code_is_done_with() {
    for guard in [
        "wait 1 h",
        "print(halt); emit bump; using arm { }; wait 1 h",
        "whenever not calm { }",
    ] {
        let plan = GUARDED.replace("GUARD", guard);
        let mut runtime = started(&Log::default(), &plan);
        let edited = plan
            .replace("halt", "stop")
            .replace("bump", "knock")
            .replace("arm", "hand");
        runtime.reload_text(&edited).unwrap();
        step(&mut runtime, 3000);
    }
}

#[test]
fn a_history_cannot_become_shorter_than_running_code_reads() {
    let plan = GUARDED.replace("GUARD", "loop { print(past(halt, 1)); wait 1 s }");
    let mut runtime = started(&Log::default(), &plan);
    let errors = runtime
        .reload_text(&GUARDED.replace("GUARD", "").replace(" history 2", ""))
        .unwrap_err();
    assert!(
        errors
            .to_string()
            .contains("needs a history of 1 for `halt`, and the edit keeps 0"),
        "{errors}"
    );
    runtime
        .reload_text(&plan.replace("history 2", "history 1"))
        .unwrap();
    step(&mut runtime, 3000);
}

#[test]
fn a_constant_that_reaches_a_later_one_through_a_value_is_refused_and_clean_ups_still_run() {
    for later in ["const z = 2", "fluent z = 2"] {
        let log = Log::default();
        let main = "fluent f: Any = nil\nplan main() { f = g; try { wait 1 h } finally { print(\"parked\") } }";
        let mut runtime = started(&log, &format!("{main}\nfn g() {{ 1 }}"));
        let errors = runtime
            .reload_text(&format!("{main}\nconst c = f()\nfn g() {{ z }}\n{later}"))
            .unwrap_err();
        assert!(errors.to_string().contains("before it has its"), "{errors}");
        drop(runtime);
        assert_eq!(log.take(), ["parked"]);
    }
}
