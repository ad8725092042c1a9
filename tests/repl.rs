//! The REPL, from a pipe and at a terminal.

mod support;

use std::io::{Read, Write};
use std::sync::{Arc, Mutex};
use support::{Folder, Ran, eventually};

const ROBOT: &str = r#"
## Whether the wheels are blocked.
observable stuck: Bool = false
# allow unmarked-motor
controllable speed: m/s = 0 m/s

## Drives up and down.
## It never ends.
plan patrol(leg: s = 1 s) {
  try { loop { speed = 1 m/s; wait leg; print("{now()} {word()}") } } finally { print("parked") }
}
fn word() { "turn" }
"#;

fn piped(input: &str) -> Ran {
    Folder::with(&[("robot.rpl", ROBOT)]).pipe("repl robot.rpl --clock virtual", input)
}

#[test]
fn piped_input_prints_each_value_and_no_prompt() {
    let input = "1 m + 50 cm\nlet [a, b] = [2, 3]\nvar n = a * b\nn += 1\nn\nfn twice(x) {\n  2 * x\n}\ntwice(n)\nprint(\"hi\")\nfirst([])
if n > 9 { 1 }\nelse { 2 }\n:left\n\n# a comment\nlet n = \"again\"\n[n]";
    Folder::with(&[])
        .pipe("", input)
        .gives(0, "1.5 m\n7\n14\nhi\nnil\n2\n:left\n[\"again\"]\n");
}

#[test]
fn a_mistake_changes_nothing_and_the_repl_goes_on() {
    let ran = piped(
        "fn word() { wait 1 s }\nword()\n[1][4]\nwrod()\nfail \"no\"\n:lsit 1\n:cancel 3\nwait-for stuck\nplan open() {",
    );
    ran.gives(0, "turn\n")
        .says("<input 1>:1:13")
        .says("out of range")
        .says("`word`")
        .says("failure: no");
    piped("help\nexit()")
        .gives(0, "")
        .says("write `:help`")
        .says("write `:quit`");
    ran.says("in the input, at <input 3>:1:1")
        .says("did you mean `:list`")
        .says("number of a running job")
        .says("stalled")
        .says("`:start`")
        .says("never closed");
}

#[test]
fn jobs_are_started_listed_suspended_resumed_and_cancelled() {
    let input = ":start race { patrol(); wait-for stuck }\n:advance 1.5 s\n:list\n:suspend 1\n:advance 1 min\nspeed\n:list
:resume 1\nspeed\n:advance 500ms\n:cancel 1\nspeed\n:list";
    piped(input).gives(
        0,
        "[1] started: race { patrol(); wait-for stuck }
1 s turn
at 1.5 s: 1 job
[1] race { patrol(); wait-for stuck }: waits for its branches
    patrol(): waits until 2 s
    wait-for stuck: waits at `wait-for stuck`
0 m/s
at 61.5 s: 1 job
[1] race { patrol(); wait-for stuck }: is suspended
    patrol(): is suspended
    wait-for stuck: is suspended
1 m/s
62 s turn
parked
[1] cancelled: race { patrol(); wait-for stuck }
0 m/s
at 62 s: 0 jobs
",
    );
}

#[test]
fn fluents_and_observables_are_set_and_watched() {
    let input = ":watch not stuck\nwait 2 s\nstuck = true\n:set stuck false\nspeed = 2 m/s\nspeed\nfluent x = 1\nfluent x = 5\nx";
    let expected = "[1] started: watch not stuck\n[0 s] not stuck = true\n[2 s] not stuck = false\n[2 s] not stuck = true\n2 m/s\n5\n";
    piped(input).gives(0, expected);
}

#[test]
fn a_new_definition_counts_from_the_next_call_and_leaving_cleans_up() {
    let input = "const die = random()\nlet seen = die\nfn other() { }\nseen == die\n:start patrol()\n:advance 1 s\nfn word() { \"back\" }\n:advance 1 s";
    piped(input).gives(
        0,
        "true\n[1] started: patrol()\n1 s turn\n2 s back\nparked\n",
    );
}

#[test]
fn reload_reads_the_files_again_and_only_then() {
    let folder = Folder::with(&[
        ("main.rpl", "use \"a.rpl\"\nfluent x = 1\nfn own() { 1 }"),
        ("a.rpl", "fn f() { 1 }"),
    ]);
    let mut repl = folder.start("repl main.rpl");
    let mut ask = |entry: &str| {
        repl.send(entry);
        repl.line()
    };
    assert_eq!(ask("x = 2; fn own() { 9 }; own()"), "9");
    folder.write("a.rpl", "fn f() { broken");
    assert_eq!(ask(":reload\n[a.f(), own()]"), "[1, 9]");
    folder.write("a.rpl", "fn f() { 3 }");
    assert_eq!(ask(":reload"), "reloaded");
    assert_eq!(ask("[a.f(), own(), x]"), "[3, 1, 2]");
    repl.finish().gives(0, "").says("not reloaded");
}

#[test]
fn the_environment_runs_beside_the_prompt_and_shuts_down_last() {
    let plan = "observable t = 0\nenvironment e { update { loop { wait 1 s; t += 1 } } shutdown { print(\"off\", t) } }
        agent a { program { wait 1 h } shutdown { wait 2 s; print(\"bye\") } }";
    let ran = Folder::with(&[("p.rpl", plan)]).pipe(
        "repl p.rpl --clock virtual",
        "wait-for t == 3\nnow()\n:start",
    );
    ran.gives(0, "3 s\n[1] started: main\nbye\noff 5\n");
}

#[test]
fn help_comes_from_doc_comments() {
    let ran = piped(
        ":help patrol\n:help stuck\n## Mine.\nfn word() { 1 }\n:help word\n:help wrap-angle\n:help race\n:help patrl",
    );
    let start =
        "plan patrol(leg: s = 1 s)\n  Drives up and down.\n  It never ends.\nobservable stuck: Bool = false
  Whether the wheels are blocked.\nfn word()\n  Mine.\nfn wrap-angle(angle: deg) -> deg\n  ";
    assert!(
        ran.out.starts_with(start) && ran.out.contains("race { }\n"),
        "{ran:?}"
    );
    ran.says("did you mean `patrol`");
}

/// The REPL in a pseudo-terminal, and the screen as a terminal would show it.
struct Terminal {
    keys: Arc<pty_process::blocking::Pty>,
    screen: Arc<Mutex<vt100::Parser>>,
    child: std::process::Child,
}

impl Terminal {
    fn open(folder: &Folder) -> Terminal {
        let (pty, pts) = pty_process::blocking::open().unwrap();
        pty.resize(pty_process::Size::new(200, 100)).unwrap();
        let command = pty_process::blocking::Command::new(env!("CARGO_BIN_EXE_rpl"))
            .args(["repl", "robot.rpl"]);
        let command = command
            .current_dir(folder.path(""))
            .env("RPL_HISTORY", folder.path("history"));
        let child = command
            .env("TERM", "xterm")
            .env_remove("NO_COLOR")
            .spawn(pts)
            .unwrap();
        let terminal = Terminal {
            keys: Arc::new(pty),
            screen: Arc::new(Mutex::new(vt100::Parser::new(
                200.try_into().unwrap(),
                100.try_into().unwrap(),
                0,
            ))),
            child,
        };
        let (pty, screen) = (terminal.keys.clone(), terminal.screen.clone());
        std::thread::spawn(move || {
            let mut bytes = [0; 4096];
            while let Ok(count @ 1..) = (&*pty).read(&mut bytes) {
                screen.lock().unwrap().process(&bytes[..count]);
            }
        });
        terminal.shows("rpl>");
        terminal
    }

    fn text(&self) -> String {
        let rows: Vec<String> = self
            .screen
            .lock()
            .unwrap()
            .screen()
            .rows(0, 100)
            .map(|row| row.trim_end().to_owned())
            .collect();
        rows.join("\n").trim_end().to_owned()
    }

    /// Waits until the screen ends with `end`.
    fn shows(&self, end: &str) {
        eventually(
            || format!("`{end}` at the end of:\n{}", self.text()),
            || self.text().ends_with(end),
        );
    }

    fn types(&self, keys: &str, end: &str) {
        (&*self.keys).write_all(keys.as_bytes()).unwrap();
        self.shows(end);
    }

    fn leave(mut self) {
        (&*self.keys).write_all(b"\x04").unwrap();
        eventually(
            || "leaving".to_owned(),
            || self.child.try_wait().unwrap().is_some(),
        );
        assert!(self.child.wait().unwrap().success());
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[test]
fn the_terminal_has_multi_line_input_completion_highlighting_and_history() {
    let folder = Folder::with(&[("robot.rpl", ROBOT)]);
    let terminal = Terminal::open(&folder);
    terminal.types("fn half(x) {\r", "rpl> fn half(x) {");
    terminal.types("x / 2 }\r", "x / 2 }\nrpl>");
    terminal.types("wrap-a\t", "rpl> wrap-angle");
    terminal.types("(hal\t", "rpl> wrap-angle(half");
    terminal.types("(540 deg))\r", "-90 deg\nrpl>");
    terminal.types(":sus\t", "rpl> :suspend");
    terminal.types("\x03", "rpl>");
    let color = |row, column| {
        terminal
            .screen
            .lock()
            .unwrap()
            .screen()
            .cell(row, column)
            .unwrap()
            .fgcolor()
    };
    assert_eq!(
        [color(1, 5), color(1, 8)],
        [vt100::Color::Idx(5), vt100::Color::Default]
    );
    terminal.leave();

    let terminal = Terminal::open(&folder);
    terminal.types("\x1b[A", "rpl> wrap-angle(half(540 deg))");
}

#[test]
fn sigterm_at_the_prompt_gives_the_terminal_back_as_it_was() {
    use nix::sys::termios::{LocalFlags, tcgetattr};
    let mut terminal = Terminal::open(&Folder::with(&[("robot.rpl", ROBOT)]));
    let echoes = |terminal: &Terminal| {
        tcgetattr(&*terminal.keys)
            .unwrap()
            .local_flags
            .contains(LocalFlags::ECHO)
    };
    assert!(!echoes(&terminal));
    support::signal(&terminal.child, "TERM");
    assert_eq!(terminal.child.wait().unwrap().code(), Some(130));
    assert!(echoes(&terminal));
}

#[test]
fn background_output_does_not_garble_the_line_being_typed() {
    let terminal = Terminal::open(&Folder::with(&[("robot.rpl", ROBOT)]));
    terminal.types(
        ":start loop { wait 300 ms; print(\"tick\") }\r",
        "tick\nrpl>",
    );
    terminal.types("6 *", "rpl> 6 *");
    let ticks = terminal.text().matches("\ntick").count();
    eventually(
        || terminal.text(),
        || terminal.text().matches("\ntick").count() > ticks,
    );
    terminal.shows("tick\nrpl> 6 *");
    (&*terminal.keys).write_all(b" 7\r").unwrap();
    eventually(
        || terminal.text(),
        || terminal.text().contains("rpl> 6 * 7\n42\n"),
    );
    assert!(
        terminal
            .text()
            .lines()
            .skip(3)
            .all(|line| ["tick", "rpl> 6 * 7", "42", "rpl>"].contains(&line)),
        "{}",
        terminal.text()
    );
    terminal.leave();
}

#[test]
fn ctrl_c_cancels_the_foreground_with_clean_up_and_keeps_the_repl() {
    let terminal = Terminal::open(&Folder::with(&[("robot.rpl", ROBOT)]));
    terminal.types("print(\"go\"); patrol(1 h)\r", "\ngo");
    terminal.types("\x03", "parked\ncancelled\nrpl>");
    terminal.types("speed\r", "0 m/s\nrpl>");
    terminal.types(
        "try { print(\"on\"); wait 1 h } finally { print(\"slow\"); wait 1 h }\r",
        "\non",
    );
    support::pause_between_requests();
    terminal.types("\x03", "slow");
    support::pause_between_requests();
    terminal.types("\x03", "rpl>");
    assert!(terminal.text().contains("the clean-up was interrupted"));
    terminal.types(":start wait 1 h\r", "wait 1 h\nrpl>");
    (&*terminal.keys).write_all(b":top\r").unwrap();
    let top = || {
        terminal
            .text()
            .lines()
            .rev()
            .nth(1)
            .filter(|line| line.ends_with("s: 1 job"))
            .map(str::to_owned)
    };
    eventually(|| terminal.text(), || top().is_some());
    let first = top();
    eventually(|| terminal.text(), || top().is_some() && top() != first);
    assert_eq!(terminal.text().matches("s: 1 job").count(), 1);
    support::pause_between_requests();
    terminal.types("\x03", "rpl>");
    terminal.leave();
}
