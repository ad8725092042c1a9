//! Each opaque value of the library counts towards a plan's limit on memory, and what they share counts once.

use rpl_runtime::{Host, Limits};

const LIMIT: usize = 4 << 20;

const DEFINITIONS: &str = r#"
use std.kb
use std.localization
use std.logic
use std.rules
use std.team
use std.vision

const marks = [{name: :a, x: -2 m, y: -1 m}, {name: :b, x: 2 m, y: -1 m}, {name: :c, x: 0 m, y: 1.5 m}]
const area = {length: 4 m, width: 3 m}
fn lines(count, line) { join(map(0..count, line), "\n") }
fn triples(count) { map(0..count, fn(n) { [n, :is, n + 1] }) }
fn picture(side) { vision.image(side, side, map(0..side * side * 3, fn(n) { if n % 3 == 0 { 200 } else { 40 } })) }
fn dpl() { lines(200, fn(n) { "input \{in{n}}. R{n}: in{n} => out{n}." }) }
fn individuals(count) { fold(0..count, kb.parse("[class(top, none, [], [], [])]"), fn(known, n) { kb.add-individual(known, symbol("i{n}"), :top) }) }
fn message() {
  let facts = map(0..40, fn(n) { {topic: symbol("t{n}"), value: {x: 1 m}, age: 0 s, reliability: 1.0, importance: 1.0} })
  team.compose(team.compose(team.radio(2), [], 0 s).radio, facts, 1 s).message
}
"#;

/// Runs the body of a plan, and returns the message of the fault that ended it.
fn fault_of(body: &str) -> Option<String> {
    let (mut host, mut limits) = (Host::without_library(), Limits::default());
    for module in rpl_stdlib::modules() {
        host.module(module);
    }
    limits.memory = LIMIT;
    host.limits(limits);
    let plan = format!("{DEFINITIONS}\nplan main() {{ {body} }}");
    host.load("plan.rpl", &plan)
        .unwrap()
        .run_virtual()
        .fault()
        .map(ToString::to_string)
}

/// A plan that evaluates `shared` once, and keeps what `each` gives so many times.
fn holding(count: usize, shared: &str, each: &str) -> Option<String> {
    fault_of(&format!(
        "let shared = {shared}; var all = []; for n in 0..{count} {{ all = append(all, {each}) }}"
    ))
}

#[track_caller]
fn assert_over_limit(fault: Option<String>, what: &str) {
    assert!(
        fault
            .as_ref()
            .is_some_and(|it| it.contains("more memory than the limit")),
        "{what}: {fault:?}"
    );
}

#[test]
fn many_of_each_kind_reach_the_limit() {
    // Each count is too low to reach the limit if the heap is not measured. A tracker has nothing there.
    let kinds = [
        (
            2_000,
            "localization.monte-carlo(marks, area)",
            "localization.place(shared)",
        ),
        (
            10_000,
            "nil",
            "localization.piecewise-linear(marks, area, false)",
        ),
        (2_000, "nil", "localization.piecewise-linear(marks, area)"),
        (60_000, "nil", "localization.ball-tracker()"),
        (
            2_000,
            "message()",
            "team.receive(team.radio(1), shared, 1 s)",
        ),
        (
            1_000,
            "map(0..7_500, fn(_) { 9 })",
            "vision.image(50, 50, shared)",
        ),
        (
            100,
            "picture(8)",
            "vision.learn([{color: :red, image: shared}])",
        ),
        (300, "dpl()", "logic.compile(shared)"),
        (20_000, "logic.compile(dpl())", "logic.conclude(shared)"),
        (500, "nil", "logic.ring([:a, :b, :c, :d, :e, :f])"),
        (500, "nil", r#"rules.store("@use owl")"#),
        (500, "triples(200)", r#"rules.add(rules.store(""), shared)"#),
        (500, "individuals(1_000)", "kb.add-class(shared, :new)"),
    ];
    for (count, shared, each) in kinds {
        assert_eq!(holding(2, shared, each), None, "{each}");
        assert_over_limit(holding(count, shared, each), each);
    }
}

#[test]
fn inferences_count_while_they_run() {
    // None of them reaches its end, since the facts do not end.
    let endless = r#"
        let known = rules.store("$up\n?x is ?n\n->\n?x is ?m\n@action\n?m = Sum ?n 1", limit: 20_000)
        in-parallel for n in 0..50 { rules.infer(known, [[:a, :is, 0]]) }"#;
    assert_over_limit(fault_of(endless), "inferences");
    let alone = fault_of(&endless.replace("0..50", "0..1").replace("20_000", "10_000"));
    assert!(
        alone
            .as_ref()
            .is_some_and(|it| it.contains("limit of 10000 facts")),
        "{alone:?}"
    );
}

#[test]
fn shared_parts_count_once() {
    let kinds = [
        (
            r#"rules.add(rules.store("@use owl"), triples(5_000))"#,
            "rules.add(shared, [[n, :is, :new]])",
        ),
        ("logic.compile(dpl())", "logic.conclude(shared)"),
        (
            "localization.monte-carlo(marks, area)",
            "localization.place(shared)",
        ),
        (
            "team.receive(team.radio(1), message(), 1 s)",
            "team.compose(shared, [], 2 s)",
        ),
    ];
    for (shared, each) in kinds {
        // The garbage makes the runtime count, several times while all are held.
        let each = format!("[{each}, len(map(0..2_000, fn(n) {{ n }}))]");
        assert_eq!(holding(400, shared, &each), None, "{each}");
    }
}
