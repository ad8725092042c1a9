//! Each limit at and past its edge, and plans that are large but within them, all on a small Rust stack.

mod support;

use rpl::{Limits, Outcome};
use support::{Log, ms};

/// What a thread gets by default.
const STACK_BYTES: usize = 2 << 20;

/// What the plan printed, and then the message of its fault if it ended with one.
fn run(adjust: impl FnOnce(&mut Limits), plan: &str) -> Vec<String> {
    let (log, mut limits) = (Log::default(), Limits::default());
    adjust(&mut limits);
    let work = || {
        let mut host = log.host();
        host.limits(limits);
        match host.load("plan.rpl", plan).unwrap().run_virtual() {
            Outcome::Succeeded(_) => {}
            outcome => {
                let fault = outcome.fault().unwrap();
                assert!(fault.report(false).contains("plan.rpl"), "{fault:?}");
                log.add(fault);
            }
        }
    };
    let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
    std::thread::scope(|scope| thread.spawn_scoped(scope, work).unwrap().join().unwrap());
    log.take()
}

fn run_by_default(plan: &str) -> Vec<String> {
    run(|_| {}, plan)
}

/// `work(n)` succeeds for `within`. For `past` it ends with `message`, uncaught but cleaned up.
#[track_caller]
fn assert_edge(
    adjust: impl Fn(&mut Limits),
    definitions: &str,
    [within, past]: [u32; 2],
    message: &str,
) {
    let outcome = |n| {
        let body = format!(
            "try {{ work({n}) }} catch error {{ print(:caught) }} finally {{ print(:cleaned) }}"
        );
        run(&adjust, &format!("{definitions}\nplan main() {{ {body} }}"))
    };
    assert_eq!(outcome(within), [":cleaned"], "{definitions}");
    let lines = outcome(past);
    assert!(
        lines.len() == 2 && lines[0] == ":cleaned" && lines[1].contains(message),
        "{definitions}: {lines:?}"
    );
}

#[test]
fn slice() {
    let plan = "plan main() { var n = 0; in-parallel { for i in 0..7 { n += 1 }; print(n) } }";
    for (slice, seen) in [(0, "2"), (1, "2"), (5, "6"), (7, "7")] {
        assert_eq!(run(|limits| limits.slice = slice, plan), [seen]);
    }
}

#[test]
fn runaway() {
    let adjust = |limits: &mut Limits| limits.runaway = 1000;
    // The calls of `main` and `work` are steps too.
    assert_edge(
        adjust,
        "plan work(n) { for i in 0..n { } }",
        [998, 999],
        "runaway",
    );
    for work in [
        "plan work(n) { for i in 0..n { wait 0 s } }",
        "plan work(n) { atomically { for i in 0..n { } } }",
        "plan work(n) { in-parallel for i in 0..2 { for j in 0..n div 2 { } } }",
        "plan work(n) { var left = n; try { left -= 1; when left == 0 { } } catch { retry } }",
        "fn spin(n) { for i in 0..n { }; true }\nfluent x = 0\nplan work(n) { wait-for spin(n + x) }",
        "fluent x = 0\nmachine work(n) { state a { on x == n -> b; on true -> a { x += 1 } } final b }",
    ] {
        assert_edge(adjust, work, [900, 1100], "runaway");
    }
    let rests = "plan main() { for i in 0..50 { for j in 0..900 { }; wait 1 ms }; print(now()) }";
    assert_eq!(run(adjust, rests), ["0.05 s"]);
}

#[test]
fn a_loop_round_an_action_that_takes_no_time_is_a_runaway() {
    let outcome = |main: &str| {
        let (mut host, mut limits) = (rpl::host(), Limits::default());
        limits.runaway = 1000;
        host.limits(limits).quick_action("beep", || ());
        host.action("grip", |call: rpl::Call| async move {
            Err::<(), _>(call.cancelled().await)
        });
        let plan = format!("action beep()\naction grip()\nevent ping\nplan main() {{ {main} }}");
        host.load("plan.rpl", &plan)
            .unwrap()
            .run_virtual()
            .fault()
            .map(ToString::to_string)
    };
    for main in [
        "within 1 s { loop { beep() } }",
        "with-policy { whenever ping { wait 0 s } } do { in-parallel { grip(); loop { emit ping } } }",
    ] {
        assert!(
            outcome(main).is_some_and(|fault| fault.contains("runaway")),
            "{main}"
        );
    }
    assert_eq!(
        outcome("race { grip(); for i in 0..5000 { beep(); wait 1 ms } }"),
        None
    );
}

#[test]
fn call_depth() {
    let adjust = |limits: &mut Limits| limits.call_depth = 100;
    // The run itself and `main` take two levels.
    assert_edge(
        adjust,
        "fn work(n) { if n > 1 { work(n - 1) } }",
        [98, 99],
        "limit of 100",
    );
    assert_edge(
        adjust,
        "plan work(n) { if n > 1 { race { work(n - 1) } } }",
        [49, 50],
        "limit of 100",
    );
    let watched =
        "fn down(n) { n == 1 or down(n - 1) }\nfluent x = 0\nplan work(n) { wait-for down(n + x) }";
    assert_edge(adjust, watched, [99, 100], "limit of 100");
}

#[test]
fn projection_depth() {
    let work = "plan work(n) { if n > 0 { project { work(n - 1) } } }";
    assert_edge(
        |_| {},
        work,
        [16, 17],
        "projections are nested deeper than the limit of 16",
    );
}

#[test]
fn a_projection_that_waits_for_ever_beside_an_environment_runs_away_by_itself() {
    let plan = "environment e { update { loop { wait 1 s } } }
        plan main() { for _ in 0..3 { print(project { wait-for false }.failure) } }";
    assert_eq!(
        run(|limits| limits.runaway = 5000, plan),
        ["timeout: the projection ran away"; 3]
    );
}

#[test]
fn branches() {
    let adjust = |limits: &mut Limits| limits.branches = 100;
    assert_edge(
        adjust,
        "plan work(n) { in-parallel for i in 0..n { wait 1 s } }",
        [99, 100],
        "100 branches",
    );
    let tree =
        "plan work(n) { if n > 0 { in-parallel { work(n - 1); work(n - 1) } } else { wait 1 s } }";
    assert_edge(adjust, tree, [5, 6], "100 branches");
    let all = run_by_default(
        "plan main() { in-parallel for i in -9223372036854775808..9223372036854775807 { } }",
    );
    assert!(all[0].contains("1000000 branches"), "{all:?}");
}

#[test]
fn queue() {
    let adjust = |limits: &mut Limits| limits.queue = 10;
    // The first emission goes straight to the body.
    for (watched, cause) in [("e", "emit e"), ("changed(x)", "x += 1")] {
        let busy = format!(
            "race {{ whenever {watched} {{ wait 1 h }}; seq {{ for i in 0..n {{ {cause} }}; wait 1 s }} }}"
        );
        assert_edge(
            adjust,
            &format!("event e\nfluent x = 0\nplan work(n) {{ {busy} }}"),
            [11, 12],
            "10 events",
        );
    }
}

#[test]
fn value_size() {
    let adjust = |limits: &mut Limits| limits.value_size = 16_000;
    for (start, growth, edge) in [
        ("[]", "x = append(x, i)", [999, 1000]),
        ("[]", "x += [i]", [999, 1000]),
        ("{items: []}", "x.items += [i]", [998, 999]),
        ("[[]]", "x[0] = append(x[0], i)", [998, 999]),
        ("\"\"", "x += \"a\"", [15_984, 15_985]),
        ("\"\"", "x = \"{x}a\"", [15_984, 15_985]),
        ("0", "x = [x, x]", [8, 9]),
        ("[0, 0]", "x[0] = x; x[1] = x", [5, 6]),
        ("[]", "x = list(0..i + 1)", [999, 1001]),
        (
            "[]",
            "x = in-parallel for j in 0..n { j }; break",
            [999, 1000],
        ),
    ] {
        let work = format!("plan work(n) {{ var x: Any = {start}; for i in 0..n {{ {growth} }} }}");
        assert_edge(adjust, &work, edge, "16000 bytes");
    }
}

#[test]
fn value_depth() {
    for (wrapping, edge) in [
        ("x = [x]", [256, 257]),
        ("x = {inner: x}", [256, 257]),
        ("x = append([], x)", [256, 257]),
        ("x = put({}, :inner, x)", [256, 257]),
        ("x = in-parallel { x }", [256, 257]),
        ("let inner = x; x = fn() { inner }", [256, 257]),
        ("var outer: Any = [0]; outer[0] = x; x = outer", [256, 257]),
        ("try { fail wrapped(x) } catch as f { x = f }", [256, 258]),
    ] {
        let body = format!(
            "var x: Any = 0; for i in 0..n {{ {wrapping} }}; assert x == x and text(x) != \"\""
        );
        assert_edge(
            |_| {},
            &format!("failure wrapped\nplan work(n) {{ {body} }}"),
            edge,
            "limit of 256",
        );
    }
}

#[test]
fn clean_ups_cannot_build_on_a_value_past_the_limits() {
    let plan = "plan main() {
        var x: Any = [0]
        try { in-parallel for i in 0..60000 { try { wait 1 s } finally { x[0] = x } } } finally { print(len(text(x))) }
    }";
    assert_eq!(
        run_by_default(plan),
        ["513", "values are nested deeper than the limit of 256"]
    );
}

#[test]
fn memory() {
    let adjust = |limits: &mut Limits| limits.memory = 1 << 20;
    for work in [
        "fn work(n) { let own = repeat(0, 100); if n > 0 { work(n - 1) }; len(own) }",
        "plan work(n) { in-parallel for i in 0..n { let own = repeat(0, 100); wait 1 s } }",
        "fluent x = 0 history 1000000000\nplan work(n) { for i in 0..n * 100 { x = i } }",
        "event e\nplan work(n) { race { whenever e { wait 1 h }; for i in 0..n { emit e(repeat(0, 100)) } } }",
    ] {
        assert_edge(adjust, work, [100, 2000], "more memory");
    }
    let garbage = "plan main() { for i in 0..5000 { let own = repeat(0, 100) }; print(:done) }";
    assert_eq!(run(adjust, garbage), [":done"]);
}

#[test]
fn grace() {
    let outcome = |stopping: &str| {
        let plan = format!(
            "action drive() model {{ try {{ wait 1 h }} finally {{ wait {stopping} }} }}
             plan main() {{ try {{ race {{ drive(); wait 1 s }} }} finally {{ print(now()) }} }}"
        );
        run(|limits| limits.grace = ms(100), &plan)
    };
    assert_eq!(outcome("100 ms"), ["1.1 s"]);
    assert_eq!(
        outcome("101 ms"),
        [
            "1.1 s",
            "action `drive` has not stopped 0.1 s after it was cancelled"
        ]
    );
}

const FORMS: [&str; 9] = [
    "in-parallel { down(n - 1) }",
    "race { wait 1 h; down(n - 1) }",
    "try-in-parallel { down(n - 1) }",
    "try-in-order { down(n - 1) }",
    "within 1 h { down(n - 1) }",
    "with-policy { whenever false { } } do { down(n - 1) }",
    "using arm { down(n - 1) }",
    "try { down(n - 1) } on-suspend { } finally { wait 1 ms }",
    "uninterruptible { down(n - 1) }",
];

#[test]
fn recursion_through_forms_ends_at_the_limit() {
    for form in FORMS {
        let lines = run_by_default(&format!(
            "resource arm\nplan down(n) {{ {form} }}\nplan main() {{ down(0) }}"
        ));
        assert_eq!(
            lines,
            ["calls are nested deeper than the limit of 20000"],
            "{form}"
        );
    }
}

#[test]
fn a_deep_tree_is_suspended_resumed_and_unwound() {
    for form in FORMS {
        let plan = format!(
            "resource arm
             plan down(n) {{ if n == 0 {{ wait 2 s; fail \"bottom\" }}; {form} }}
             plan main() {{
               in-parallel {{ branch deep {{ try {{ down(5000) }} catch {{ print(:failed) }} }}; suspend deep {{ wait 1 s }} }}
               race {{ try {{ down(5000) }} catch {{ }}; wait 1 s }}
               print(:cancelled)
             }}"
        );
        assert_eq!(run_by_default(&plan), [":failed", ":cancelled"], "{form}");
    }
}

#[test]
fn a_hundred_thousand_branches() {
    let plan = "fluent x = 0
        event go
        resource slots = 3
        plan main() {
          var cleaned = 0
          in-parallel {
            branch all {
              print(sum(in-parallel for i in 0..100000 { wait (i * 7919 % 1000) * 1 ms; wait-for x > 0; 1 }))
            }
            seq { wait 1 s; suspend all { x = 1 } }
          }
          race for i in 0..100000 { try { wait 1 s } finally { wait 1 s; cleaned += 1 } }
          print(cleaned)
          try { try-in-parallel for i in 0..100000 { fail \"no\" } } catch as f { print(len(f.causes)) }
          try { race for i in 0..100000 { try { wait 1 s } finally { fail \"no\" } } } catch as f { print(len(f.also)) }
          print(len(in-parallel for i in 0..100000 { using slots priority i % 5 { wait 1 ms } }))
          in-parallel for i in 0..100000 { wait-for go }
        }";
    let lines = run_by_default(plan);
    assert_eq!(
        lines[..5],
        ["100000", "100000", "100000", "99999", "100000"]
    );
    assert!(lines[5].starts_with("stalled"), "{lines:?}");
}

#[test]
fn a_hundred_thousand_clean_ups_retake_their_resources() {
    let plan = "resource arm
        fluent cleaned = 0
        plan work() { using arm { in-parallel for i in 0..100000 { try { wait 1 h } finally { cleaned += 1 } } } }
        plan main() {
          in-parallel { race { work(); wait 2 s }; seq { wait 1 s; using arm priority 1 { wait 2 s } } }
          print(cleaned, now())
        }";
    assert_eq!(run_by_default(plan), ["100000 3 s"]);
}

#[test]
fn a_chain_of_ten_thousand_derived_fluents() {
    let chain: String = (1..=10_000)
        .map(|n| format!("derived d{n} = d{} + 1\n", n - 1))
        .collect();
    let main = "plan main() {
        in-parallel { seq { wait-for d10000 == 10020; print(d5000) }; for i in 0..21 { d0 = i } }
        print(past(d10000, 1))
    }";
    assert_eq!(
        run_by_default(&format!("fluent d0 = 0 history 1\n{chain}{main}")),
        ["5020", "10019"]
    );
}

/// Each would take hours if a step copied or checked the whole.
#[test]
fn a_million_pieces() {
    for (start, step, result) in [
        ("x = []", "x = append(x, i)", "x"),
        ("x = []", "x += [i]", "x"),
        ("x = []", "x = x + [len(x)]", "x"),
        (
            "x = [0]",
            "if i > 0 { x = append(x, first(x) + last(x)) }",
            "x",
        ),
        ("x: [Float] = []", "x = append(x, unknown(i))", "x"),
        ("x: [Float] = []", "x += unknown([i])", "x"),
        ("x: [Float] = repeat(0, 1000000)", "x[i] += unknown(i)", "x"),
        (
            "x: {items: [Int]} = {items: []}",
            "x.items = append(x.items, unknown(i))",
            "x.items",
        ),
        ("x = [[]]", "x[0] = append(x[0], i)", "x[0]"),
        ("x: Any = repeat({a: 1}, 1000000)", "x[i] = nil", "x"),
        ("x = \"\"", "x += \"a\"", "x"),
        ("x = \"\"", "x = \"{x}{i % 10}\"", "x"),
        ("x = {log: \"\"}", "x.log = \"{x.log}{i % 10}\"", "x.log"),
    ] {
        let fill = format!("for i in 0..1000000 {{ {step} }}");
        for work in [format!("in-parallel {{ {fill} }}"), fill] {
            let plan = format!(
                "fn unknown(x) -> Any {{ x }}\nplan main() {{ var {start}; {work}; print(len({result})) }}"
            );
            assert_eq!(run_by_default(&plan), ["1000000"], "{work}");
        }
    }
    assert_eq!(
        run_by_default("plan main() { print(len(split(join(0..1000000, \" \"), \" \"))) }"),
        ["1000000"]
    );
}

struct Scan(Vec<u8>, std::sync::Arc<Vec<u8>>);

impl rpl::Object for Scan {
    fn measure(&self, meter: &mut rpl::Meter) {
        meter.add(self.0.capacity());
        if meter.is_new(&self.1) {
            meter.add(self.1.capacity());
        }
    }
}

#[test]
fn opaque_values_count_towards_the_memory_and_what_they_share_counts_once() {
    let keep = |body: &str| {
        let (mut host, mut limits, map) = (
            rpl::host(),
            Limits::default(),
            std::sync::Arc::new(vec![0; 1 << 19]),
        );
        limits.memory = 1 << 20;
        host.limits(limits).function("scan", move || {
            vec![rpl::Opaque::object(Scan(vec![0; 10_000], map.clone()))]
        });
        let plan =
            format!("host fn scan()\nplan main() {{ var all = []; let one = scan(); {body} }}");
        host.load("p.rpl", &plan)
            .unwrap()
            .run_virtual()
            .fault()
            .map(ToString::to_string)
    };
    assert_eq!(keep("for _ in 0..40 { all = append(all, scan()) }"), None);
    assert_eq!(
        keep("for _ in 0..1000 { all = append(all, one); scan() }"),
        None
    );
    assert!(
        keep("for _ in 0..100 { all = append(all, scan()) }")
            .unwrap()
            .contains("more memory than the limit")
    );
}
