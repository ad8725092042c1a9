//! The sliced forms of long calls let a policy act, and give what the whole forms give.

use crate::run;

/// `work` must take more than two turns of a policy, and equal `whole`.
fn assert_sliced(definitions: &str, work: &str, whole: &str) {
    let plan = format!(
        "{definitions}\nplan main() {{
  var turns = 0
  let found = with-policy {{ loop {{ wait 0 s; turns += 1 }} }} do {{ {work} }}
  print(turns > 2, found == {whole})
}}"
    );
    run(&plan, &[]).gives(0, "true true\n");
}

#[test]
fn a_query_is_sliced_in_its_indexes_its_search_and_its_answers() {
    for (count, pattern) in [
        (300, "?a in ?room . ?_b in ?room"),
        (30_000, "7 in ?room"),
        (4_000, "?a in ?room"),
    ] {
        let store = format!(
            "use std.rules\nconst seen = rules.add(rules.add(rules.store(\"\"), map(0..{count}, fn(i) {{ [-i, :in, :hall] }})), \"7 in den\")"
        );
        assert_sliced(
            &store,
            &format!("rules.select(seen, \"{pattern}\")"),
            &format!("rules.query(seen, \"{pattern}\")"),
        );
    }
}

#[test]
fn a_route_is_sliced() {
    let graph = "use std.worlds
const edges = flatten(map(0..3000, fn(n) { [{from: n, to: n + 1, cost: 2 m}, {from: n, to: n + 7, cost: (9 + n % 11) * 1 m}] }))
const places = map(0..3007, fn(n) { {node: n, x: n * 1 m, y: 0 m} })";
    assert_sliced(
        graph,
        "worlds.find-route(edges, 0, 3000, places)",
        "worlds.route(edges, 0, 3000, places)",
    );
    run(
        "use std.worlds\nplan main() { worlds.find-route([{to: 1, cost: 1}], 0, 1) }",
        &[],
    )
    .gives(1, "")
    .says("lacks the field `from`");
}

#[test]
fn a_class_extension_and_a_hard_question_are_sliced() {
    let known = r#"use std.kb
const circle = join(map(0..300, fn(n) { "[p{(n + 1) % 300}=>>p{n}, 1]" }), ",")
const crowd = join(map(0..9000, fn(n) { "[id=>b{n}, [], []]" }), ",")
const known = kb.parse("[class(top, none, [p0, {circle}], [], [[id=>a, [], []]]), class(birds, top, [], [], [{crowd}])]")"#;
    assert_sliced(
        known,
        "kb.select(known, :birds)",
        "kb.class-extension(known, :birds)",
    );
    assert_sliced(
        known,
        "kb.properties-of(kb.prepare(known, :a), :a)",
        "kb.properties-of(known, :a)",
    );
    let stale = "kb.ask(kb.tell(kb.prepare(known, :a), :a, {no: :p0}), :a, :p1)";
    assert_sliced(known, stale, ":unknown");
}
