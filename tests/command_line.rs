//! `rpl run`, `check`, `test` and `graph` as a user meets them, and the plans that ship.

mod support;

use support::Folder;

const PLANS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/plans");

fn agilo(flags: &str) -> support::Ran {
    let folder = Folder::with(&[]);
    for file in ["agilo.rpl", "agilo/world.rpl"] {
        folder.write(file, std::fs::read(format!("{PLANS}/{file}")).unwrap());
    }
    folder.run(flags)
}

/// Asserts that each part is in the text, after the one before.
#[track_caller]
fn in_order(text: &str, parts: &[&str]) {
    parts.iter().fold(text, |rest, part| {
        rest.split_once(part)
            .unwrap_or_else(|| panic!("no `{part}` in:\n{text}"))
            .1
    });
}

#[test]
fn agilo_recovers_resumes_and_picks_its_routine_by_prediction() {
    let ran = agilo("run agilo.rpl --clock virtual --trace");
    assert_eq!(ran.status, 0, "{ran:?}");
    let recovers = [
        "lost its position",
        "position again",
        "goes on",
        "is stuck",
        "free again",
        "goes on",
    ];
    in_order(
        &ran.out,
        &[
            &recovers[..],
            &[
                "dribbles, 3.8 m",
                "goal!",
                "kicks, 1.3 m",
                "goal!",
                "2 goals",
            ],
        ]
        .concat(),
    );
    let chooses = |routine| {
        [
            routine,
            "kick-into-goal: when true, time",
            "dribble-into-goal: when true, time",
        ]
    };
    in_order(
        &ran.err,
        &[
            chooses("score-goal chooses dribble-into-goal"),
            chooses("score-goal chooses kick-into-goal"),
        ]
        .concat(),
    );
    in_order(
        &ran.err,
        &[
            "[0 s] started striker",
            "[1.74 s] suspended striker > program > with-policy > primary > primary\n",
            "resumed",
        ],
    );

    let ran = agilo("run agilo.rpl --clock virtual --environment thick-carpet");
    in_order(
        &ran.out,
        &[
            "out of bounds",
            "dribbles, 3.0 m",
            "goal!",
            "dribbles, 1.3 m",
            "goal!",
        ],
    );
    assert_eq!((ran.status, ran.err.as_str()), (0, ""));
}

#[test]
fn graph_draws_the_calling_hierarchy_and_each_machine() {
    let plan = r#"fluent word = ""
        control-task go() { }
        control-task sneak() extends go { }
        control-task fetch() { }
        plan approach() { sneak() }
        control-routine walk for go { do { } }
        control-routine grab for fetch { do { approach() } }
        machine door() { state shut { on word == "<\"open\">" -> open; after 5 s -> shut } final open }"#;
    let folder = Folder::with(&[("p.rpl", plan)]);
    let named = |text: String| {
        let ids = ["n0", "n1", "n2", "n4", "n5"]
            .into_iter()
            .zip(["go", "sneak", "fetch", "walk", "grab"]);
        ids.fold(text, |text, (id, name)| text.replace(id, name))
    };
    let dot = named(folder.run("graph p.rpl").out);
    in_order(
        &dot,
        &[
            "digraph",
            "go -> walk;",
            "sneak -> walk;",
            "sneak -> go [label=\"extends\"",
            "fetch -> grab;",
            "grab -> sneak;",
        ],
    );
    in_order(
        &dot,
        &[
            "machine door",
            r#"[label="on word == \"<\\\"open\\\">\""]"#,
            "[label=\"after 5 s\"]",
        ],
    );
    let mermaid = named(folder.run("graph p.rpl --format mermaid").out);
    in_order(
        &mermaid,
        &[
            "flowchart TD",
            "go --> walk",
            "sneak -.->|\"extends\"| go",
            "(((\"open\")))",
            "#34;#60;#92;#34;open",
        ],
    );
    assert_eq!(named(folder.run("graph p.rpl --mermaid").out), mermaid);
}

#[test]
fn usage_mistakes_and_unreadable_files_run_nothing() {
    let folder = Folder::with(&[
        ("p.rpl", "plan main() { print(1) }"),
        ("lib.rpl", "action a()"),
        ("empty/x.txt", ""),
    ]);
    for (arguments, reason) in [
        ("run missing.rpl", "cannot read `missing.rpl`: no such file"),
        ("run empty", "is a directory"),
        ("run lib.rpl", "has no plan `main`"),
        ("run p.rpl --for 10", "expected a time"),
        ("run p.rpl --for 10m", "expected a time"),
        ("run p.rpl --clock host", "--host"),
        (
            "run p.rpl --clock virtual --host stdio",
            "use `--clock host`",
        ),
        ("run p.rpl --environment moon", "moon"),
        ("check p.rpl missing.rpl", "cannot read"),
        ("check empty", "no `.rpl` file"),
    ] {
        folder.run(arguments).gives(2, "").says(reason);
    }
    folder
        .run("check p.rpl lib.rpl")
        .gives(0, "")
        .says("warning: action `a` is neither bound");
}

#[test]
fn test_runs_each_test_from_a_fresh_state_and_counts() {
    let tests = "fluent x = 0\ntest \"first\" { x += 1; wait 1 h; assert x == 1 }\ntest \"second\" { assert x == 0 and now() == 0 s }";
    let more = "test \"wrong\" { assert 1 m + 1 m == 3 m }\ntest \"endless\" { loop { wait 1 h } }";
    let folder = Folder::with(&[
        ("good/a.rpl", tests),
        ("good/plain.rpl", "action a()"),
        ("bad/b.rpl", more),
        ("broken.rpl", "test {"),
    ]);
    folder.run("test good").gives(
        0,
        "ok     good/a.rpl: first\nok     good/a.rpl: second\n2 passed, 0 failed\n",
    );
    let ran = folder.run("test bad");
    ran.gives(
        1,
        "FAILED bad/b.rpl: wrong\nFAILED bad/b.rpl: endless\n0 passed, 2 failed\n",
    );
    ran.says("compares the quantity 2 m with the quantity 3 m")
        .says("had not ended after 604800 s");
    folder
        .run("test good bad --only sec")
        .gives(0, "ok     good/a.rpl: second\n1 passed, 0 failed\n");
    folder
        .run("test broken.rpl")
        .gives(2, "0 passed, 0 failed, 1 of 1 files rejected\n");
    folder
        .run("test good/plain.rpl")
        .gives(2, "0 passed, 0 failed\n")
        .says("no test was found");
}

const SLOW: &str = "plan main() { try { print(\"on\"); wait 1 h } finally { print(\"cleaning\"); wait PAUSE; print(\"clean\") } }";

#[test]
fn an_interrupt_cleans_up_and_a_second_one_skips_that() {
    let folder = Folder::with(&[
        ("quick.rpl", &SLOW.replace("PAUSE", "20 ms")),
        ("slow.rpl", &SLOW.replace("PAUSE", "1 h")),
    ]);
    for signal in ["INT", "TERM"] {
        let mut process = folder.start("run quick.rpl");
        process.line();
        process.signal(signal);
        process.wait().gives(130, "cleaning\nclean\n");
    }
    let mut process = folder.start("run slow.rpl");
    for line in ["on", "cleaning"] {
        assert_eq!(process.line(), line);
        support::pause_between_requests();
        process.signal("INT");
    }
    process.wait().gives(130, "");
    folder
        .run("run quick.rpl --for 30ms")
        .gives(0, "on\ncleaning\nclean\n");
}

#[test]
fn signals_that_come_together_are_one_request() {
    let folder = Folder::with(&[("p.rpl", &SLOW.replace("PAUSE", "300 ms"))]);
    let mut run = folder.start("run p.rpl");
    let mut repl = folder.start("repl p.rpl");
    repl.send("main()");
    for process in [&mut run, &mut repl] {
        assert_eq!(process.line(), "on");
        process.two_signals_together();
        let ran = process.wait();
        assert!(
            ran.status == 130 && ran.out.starts_with("cleaning\nclean\n"),
            "{ran:?}"
        );
    }
}

#[test]
fn an_output_pipe_that_an_interrupt_closes_is_no_second_request() {
    let plan = r#"use std.files
        plan main() {
          try { print("on"); wait 1 h } finally { wait 300 ms; print("cleaning"); wait 50 ms; files.write-text("parked", "") }
        }"#;
    let folder = Folder::with(&[("p.rpl", plan)]);
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_rpl"));
    command
        .args(["run", "p.rpl", "--allow-write", "."])
        .current_dir(folder.path(""));
    let mut child = command
        .stdout(std::process::Stdio::piped())
        .spawn()
        .unwrap();
    std::io::Read::read_exact(&mut child.stdout.take().unwrap(), &mut [0; 3]).unwrap();
    support::signal(&child, "INT");
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(folder.path("parked").exists());
}

#[test]
fn a_closed_output_pipe_ends_the_plan_quietly() {
    let folder = Folder::with(&[("p.rpl", "plan main() { loop { print(now()); wait 1 s } }")]);
    let script = format!(
        "'{}' run p.rpl --clock virtual | head -1",
        env!("CARGO_BIN_EXE_rpl")
    );
    let ran = std::process::Command::new("sh")
        .args(["-c", &script])
        .current_dir(folder.path(""))
        .output()
        .unwrap();
    assert_eq!(
        (&ran.stdout[..], &ran.stderr[..]),
        (&b"0 s\n"[..], &b""[..])
    );
}

#[test]
fn colour_is_only_for_a_terminal_that_wants_it() {
    let folder = Folder::with(&[("p.rpl", "plan main() { nothing() }")]);
    assert!(!folder.run("check p.rpl").err.contains('\x1b'));
    for (no_color, colored) in [("", true), ("1", false)] {
        let (mut pty, pts) = pty_process::blocking::open().unwrap();
        let command = pty_process::blocking::Command::new(env!("CARGO_BIN_EXE_rpl"))
            .arg("check")
            .arg(folder.path("p.rpl"));
        command
            .env("TERM", "xterm")
            .env("NO_COLOR", no_color)
            .spawn(pts)
            .unwrap()
            .wait()
            .unwrap();
        let mut shown = Vec::new();
        // Reading ends in an error once the other side is closed.
        let _ = std::io::Read::read_to_end(&mut pty, &mut shown);
        assert!(
            String::from_utf8_lossy(&shown).contains("unknown"),
            "{shown:?}"
        );
        assert_eq!(shown.contains(&0x1b), colored);
    }
}

#[test]
fn check_speaks_json() {
    let folder = Folder::with(&[
        ("a.rpl", "const speed = 1\nplan main() { print(sped) }"),
        ("b.rpl", "const b = 1"),
    ]);
    let example = include_str!("../docs/editors.md")
        .lines()
        .find(|line| line.starts_with("{\"severity"))
        .unwrap();
    let example: serde_json::Value = example.parse().unwrap();
    assert_eq!(
        folder
            .run("check --json a.rpl a.rpl b.rpl")
            .gives(2, &format!("{example}\n"))
            .err,
        ""
    );
    folder.run("check --json b.rpl").gives(0, "");
    let missing: serde_json::Value = folder.run("check --json c.rpl").out.parse().unwrap();
    assert_eq!(
        (&missing["file"], &missing["labels"]),
        (&"c.rpl".into(), &serde_json::json!([]))
    );
}

#[test]
fn bash_completes_commands_and_flags() {
    let script = Folder::with(&[]).run("completions bash").out;
    let complete = |words: &str| {
        let typed = format!("COMP_WORDS=({words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))");
        let call = "_rpl rpl ${COMP_WORDS[-1]} ${COMP_WORDS[-2]}; echo ${COMPREPLY[@]}";
        let bash = std::process::Command::new("bash")
            .args(["-c", &format!("{script}\n{typed}; {call}")])
            .output();
        String::from_utf8(bash.unwrap().stdout).unwrap()
    };
    assert_eq!(
        [complete("rpl so"), complete("rpl run --cl")],
        ["soccer\n", "--clock\n"]
    );
}

#[test]
fn a_newcomers_mistake_is_told_what_to_write() {
    for (main, hint) in [
        ("wait 2", "give it a unit: `2 s`"),
        ("wait-for a && a", "write `and`"),
        (
            "with-policy { go() } { go() }",
            "write `with-policy { … } do { … }`",
        ),
        ("if a { go()", "close it with `}`"),
        ("print(fn() { go() })", "plan"),
        ("let x = 1; x = 2", "write `var` instead of `let`"),
        ("if a = true { }", "write `==` to compare"),
        (
            "var seen = false; wait-for seen",
            "declare it with `fluent seen = …`",
        ),
        ("sleep(1 s)", "write `wait 1 s`"),
        ("try { go() } catch e { }", "write `catch as e`"),
        ("timeout 2 s { go() }", "write `within 5 s { … }`"),
        ("wait-for 2 s", "`wait 2 s`"),
        ("print(1 in [1])", "write `contains(list, item)`"),
        ("[1].append(2)", "write `list = append(list, item)`"),
        ("print(null)", "write `nil`"),
        ("for i in range(3) { }", "write `0..n`"),
    ] {
        let plan = format!("fluent a = true\nplan go() {{ wait 1 s }}\nplan main() {{ {main} }}");
        let ran = Folder::with(&[("p.rpl", &plan)]).run("run p.rpl");
        assert!(
            ran.gives(2, "")
                .err
                .lines()
                .any(|line| line.contains("hint: ") && line.contains(hint)),
            "{}",
            ran.err
        );
    }
}

#[test]
fn warnings_have_names_go_to_standard_error_and_change_no_status() {
    let plan = "controllable speed = 0 m/s\nplan main() { print(1) }\ntest \"t\" { }";
    let folder = Folder::with(&[
        ("p.rpl", plan),
        ("quiet.rpl", &format!("# allow unmarked-motor\n{plan}")),
    ]);
    for command in [
        "run",
        "run --watch",
        "run --host stdio --clock host",
        "check",
        "test",
        "graph",
    ] {
        let (warned, quiet) = (
            folder.run(&format!("{command} p.rpl")),
            folder.run(&format!("{command} quiet.rpl")),
        );
        warned
            .gives(0, &quiet.out.replace("quiet.rpl", "p.rpl"))
            .says("`# allow unmarked-motor`");
        assert_eq!((quiet.status, quiet.err.as_str()), (0, ""), "{command}");
    }
    let line: serde_json::Value =
        serde_json::from_str(&folder.run("check --json p.rpl").out).unwrap();
    assert_eq!(line["code"], "unmarked-motor");
}

#[test]
fn what_is_unbound_can_be_allowed_in_a_check_but_not_in_a_run() {
    let plan = "# allow unbound-action\naction a()\n# allow unbound-function\nhost fn f()\nplan main() { }";
    let folder = Folder::with(&[
        ("quiet.rpl", plan),
        ("p.rpl", &plan.replace("allow", "about")),
    ]);
    folder
        .run("check p.rpl")
        .gives(0, "")
        .says("`# allow unbound-action`")
        .says("`# allow unbound-function`");
    assert_eq!(folder.run("check quiet.rpl").gives(0, "").err, "");
    let ran = folder.run("run quiet.rpl");
    ran.gives(2, "")
        .says("error: action `a` is neither bound")
        .says("error: no host binds `f`");
    assert!(!ran.err.contains("to silence"), "{}", ran.err);
}

#[test]
fn graph_marks_a_queued_machine() {
    let folder = Folder::with(&[(
        "p.rpl",
        "event e\nmachine m() queued { state a { on e -> a } }",
    )]);
    assert!(
        folder
            .run("graph p.rpl")
            .out
            .contains("label=\"machine m queued\"")
    );
}
