//! Top-level definitions, types and documentation.

use crate::outline::{assert_same, assert_trees};
use rpl_lang::syntax::parse;
use rpl_lang::syntax::tree::{DefinitionKind, TypeKind};
use rpl_lang::units::Unit;

#[test]
fn declarations() {
    assert_trees(&[
        (
            "const k: Int = a",
            "Declaration(Declaration(k, Int, Const(a)))",
        ),
        (
            "observable x: m = 0 m history 1_0",
            "Declaration(Declaration(x, Unit(m), Fluent(Observable, Quantity(0.0, m), History(10))))",
        ),
        (
            "controllable v = a",
            "Declaration(Declaration(v, Fluent(Controllable, a)))",
        ),
        (
            "derived d = a history 2",
            "Declaration(Declaration(d, Derived(a, History(2))))",
        ),
        (
            "event seen: Text?",
            "Declaration(Declaration(seen, Optional(Text), Event))",
        ),
        (
            "resource slots = 3",
            "Declaration(Declaration(slots, Resource(Int(3))))",
        ),
        (
            "failure a; failure b extends k.a",
            "Failure(a); Failure(b, k.a)",
        ),
        ("test \"it works\" { a }", "Test(it works, [a])"),
    ]);
}

#[test]
fn imports() {
    assert_trees(&[
        ("use std.motion", "Use(Use(std.motion, false))"),
        (
            "use std.motion (walk,\n kick,)",
            "Use(Use(std.motion, false, [walk, kick]))",
        ),
        (
            "use \"a/b.rpl\" as b (c)",
            "Use(Use(a/b.rpl, true, b, [c]))",
        ),
    ]);
}

#[test]
fn functions() {
    assert_trees(&[
        (
            "fn f<T, U: Quantity>(xs: [T]) -> {a: geo.Point} { }",
            "Function(Function(f, [TypeVariable(T), TypeVariable(U, Quantity)], [Parameter(xs, List(T))], Record([(a, geo.Point)]), Fn([])))",
        ),
        ("plan p() { a }", "Function(Function(p, [], [], Plan([a])))"),
        ("host fn f()", "Function(Function(f, [], [], Host(false)))"),
        (
            "host pure fn f() -> deg/s",
            "Function(Function(f, [], [], Unit(deg/s), Host(true)))",
        ),
        ("action a()", "Function(Function(a, [], [], Action(false)))"),
        (
            "action a() -> m/s^2 uninterruptible model { b }",
            "Function(Function(a, [], [], Unit(m/s^2), Action(true, [b])))",
        ),
    ]);
}

#[test]
fn a_compound_unit_as_a_type_has_the_right_value() {
    let DefinitionKind::Type(_, ty) = parse("type T = °*km^-2/min", 0)
        .0
        .definitions
        .remove(0)
        .kind
    else {
        panic!()
    };
    let [degree, kilometre, minute] = ["deg", "km", "min"].map(|name| Unit::named(name).unwrap());
    let expected = degree
        .times(kilometre, -2)
        .and_then(|unit| unit.times(minute, -1))
        .unwrap();
    assert_eq!(ty.kind, TypeKind::Unit(expected, "°*km^-2/min".into()));
}

#[test]
fn clauses_need_no_separator_and_no_order() {
    assert_trees(&[
        (
            "control-task t(p) extends u { achieves x, y success a failure not b timeout 2 s choose r { r } }",
            "Task(Task(t, [Parameter(p)], u, [x, y], a, Not(b), Quantity(2.0, s), (r, [r])))",
        ),
        (
            "control-routine r for t extends a { when c predict time = d, success = 1 do { super() } }",
            "Routine(Routine(r, t, a, c, [(time, d), (success, Int(1))], [Call(super, [])]))",
        ),
        (
            "agent a { const r: m = b boot { c } program { d } shutdown { e } }",
            "Agent(Actor(a, [Constant(r, Unit(m), b)], [c], [d], [e]))",
        ),
        (
            "environment e { update { d } }",
            "Environment(Actor(e, [], [d]))",
        ),
    ]);
    assert_same(&[
        (
            "control-task t() {\n timeout c; failure b\n success a\n}",
            "control-task t() { success a failure b timeout c }",
        ),
        (
            "control-routine r for t {\n predict a = b,\n c = d\n do { }\n}",
            "control-routine r for t { do { } predict a = b, c = d }",
        ),
    ]);
}

#[test]
fn machines() {
    let transitions = [
        ("on c > 1 -> b", "Watched(Compare(Greater, c, Int(1))), b"),
        (
            "on seen as {x} if x -> b { d }",
            "Watched(seen), Record([(x, x)]), x, b, [d]",
        ),
        ("on done as v -> b", "Done, v, b"),
        ("on (done) -> b", "Watched(done), b"),
        ("on failed -> b", "Failed(), b"),
        ("on failed as f -> b", "Failed(), f, b"),
        ("on failed stuck->b", "Failed(stuck), b"),
        ("after 5 s -> b", "After(Quantity(5.0, s)), b"),
    ];
    for (transition, expected) in transitions {
        let text = format!("machine m() {{ state a {{ {transition} do {{ e }} }} final b }}");
        let tree = format!(
            "Machine(Machine(m, [], false, [], [State(a, false, [e], [Transition({expected})]), State(b, true, [])]))"
        );
        assert_trees(&[(&text, &tree)]);
    }
}

#[test]
fn double_hashes_document_what_stands_directly_below() {
    let text = "#!/usr/bin/env rpl\n## The module.\n\n## One.\n##\n##   Two.\n# A remark.\nconst a = 1 ## Trailing.\nconst b = 1
## Loose.\n\n########\nconst c = 1\nagent d {\n  ## Size.\n  const e = 1\n}";
    for text in [text.to_string(), text.replace('\n', "\r\n")] {
        let (module, errors) = parse(&text, 0);
        assert_eq!((module.doc.as_str(), errors), ("The module.", vec![]));
        let docs: Vec<&str> = module
            .definitions
            .iter()
            .map(|definition| definition.doc.as_str())
            .collect();
        assert_eq!(docs, ["One.\n\n  Two.", "", "", ""]);
        let DefinitionKind::Agent(agent) = &module.definitions[3].kind else {
            panic!()
        };
        assert_eq!(agent.constants[0].doc, "Size.");
    }
}
