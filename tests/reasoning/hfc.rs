//! HFC's tests that read the store, and merging equivalent names.

use crate::{assert_facts, close, run};

#[test]
fn each_test_of_the_store_holds_when_it_should() {
    for (test, holding, failing) in [
        ("NoValue ?x on *", "b on c", "a on c"),
        ("NoValue * *", "a b c", "a b"),
        (
            "NoSubClassOf ?x B",
            "B rdfs:subClassOf a",
            "a rdfs:subClassOf B",
        ),
        (
            "IsNotSubtypeOf ?x B",
            "B rdfs:subClassOf a",
            "a rdfs:subClassOf B",
        ),
        ("IsNotSubtypeOf ?x B", "a owl:disjointWith B", ""),
        (
            "IsNotSubtypeOf ?x ?x",
            "a owl:disjointWith a",
            "a rdfs:subClassOf a",
        ),
        (
            "NoValueInBetween ?x at gone 2 5",
            "a at gone 1\na at gone 6\na at home 3",
            "a at gone 5",
        ),
        (
            "LValidInBetween ?x at home 5 2",
            "logic:false a at home 6\nlogic:true a at home 3",
            "logic:false a at home 2",
        ),
        (
            "LValidInBetween ?x at home 3 3",
            "logic:false a at home 4",
            "logic:false a at home 3",
        ),
    ] {
        let rule = format!("?x\n->\n?x has passed it\n@test\n{test}");
        assert_facts(
            &close(&rule, &[("a.nt", &format!("a\n{holding}"))]),
            &["a has passed it"],
            &[],
        );
        assert_facts(
            &close(&rule, &[("a.nt", &format!("a\n{failing}"))]),
            &[],
            &["a has passed it"],
        );
    }
}

#[test]
fn a_cardinality_counts_the_values_of_each_subject() {
    let rule = "?p needs ?c\n?s ?p ?o\n->\n?s wrong\n@test\nCardinalityNotEqual ??(s p o) ??(p c)";
    let facts = "leg needs 2\na leg 1\nb leg 1\nb leg 2\nc leg 1\nc leg 2\nc leg 3";
    assert_facts(
        &close(rule, &[("a.nt", facts)]),
        &["a wrong", "c wrong"],
        &["b wrong"],
    );
    close(&rule.replace("(s p o)", "(o p s)"), &[("a.nt", facts)])
        .gives(2, "")
        .says("must be a condition");
}

#[test]
fn a_test_for_missing_facts_waits_for_them_in_any_order_of_the_rules() {
    let mut rules = [
        "room ?x\n->\nsafe ?x\n@test\nNoValue dark ?x",
        "room ?x\n->\ndark ?x\n@test\nNoValue lit ?x",
        "lamp ?x\n->\nlit ?x",
        // These two depend on each other, so both see the facts as they were before either.
        "room ?x\n->\nleft ?x\n@test\nNoValue right ?x",
        "room ?x\n->\nright ?x\n@test\nNoValue left ?x",
    ];
    for turn in 0..10 {
        if turn == 5 {
            rules.reverse()
        } else {
            rules.rotate_left(1)
        }
        let ran = close(
            &rules.join("\n\n"),
            &[("a.nt", "room a\nroom b"), ("b.nt", "lamp a")],
        );
        assert_facts(
            &ran,
            &["safe a", "dark b", "left a", "right a"],
            &["safe b", "dark a"],
        );
    }
    let plan = "use std.rules\nplan main() { print(rules.holds(rules.load(\"r.rdl\", [\"a.nt\", \"b.nt\"]), \"dark a\")) }";
    run(
        plan,
        &[
            ("r.rdl", &rules.join("\n\n")),
            ("a.nt", "room a"),
            ("b.nt", "lamp a"),
        ],
    )
    .gives(0, "false\n");
}

#[test]
fn merging_keeps_one_name_and_lists_the_others() {
    let facts = "c owl:sameAs b\nMug owl:equivalentClass Cup\nc rdf:type Mug\nin rdf:type owl:FunctionalProperty\nb in y\nc in x";
    let ran = close("@use owl\n@merge", &[("a.nt", facts)]);
    let kept = [
        "b type Cup",
        "b in x",
        "c sameAs b",
        "y sameAs x",
        "Mug equivalentClass Cup",
    ];
    assert_facts(&ran, &kept, &["c type Mug", "b type Mug", "b in y"]);
    let both = "@merge\n?x rdf:type Mug\n->\n?x rdf:type Cup";
    close(both, &[("a.nt", facts)])
        .gives(2, "")
        .says("the rules use both");
}

/// Under `owl`, merging must change no answer to a question about individuals, in one batch or in several.
#[test]
fn merged_stores_answer_as_others_do() {
    let plan = r#"use std.rules (add, holds, size, store, to-text)
plan main() {
  let [things, classes] = [[:a, :b, :c, :d, :e, :f], [:A, :B, :C, :D]]
  let schema = "p rdf:type owl:FunctionalProperty\nq rdf:type owl:TransitiveProperty"
  let fact = fn(_) {
    let [x, y, c, d] = map([things, things, classes, classes], fn(names) { random-choice(names) })
    random-choice([[x, :p, y], [x, :q, y], [x, symbol("rdf:type"), c], [x, symbol("rdf:type"), c],
      random-choice([[x, symbol("owl:sameAs"), y], [c, symbol("owl:equivalentClass"), d]])])
  }
  var smaller = 0
  for _ in 0..60 {
    let batches = map(0..4, fn(_) { map(0..3, fact) })
    let grown = fn(rules, batches) { fold(batches, add(store(rules), schema), fn(known, facts) { add(known, facts) }) }
    let [plain, merged] = [grown("@use owl", batches), grown("@use owl\n@merge", batches)]
    for x in things { for y in things + classes { for p in [:p, :q, symbol("rdf:type")] {
      assert holds(plain, "?x ?p ?y", {x: x, p: p, y: y}) == holds(merged, "?x ?p ?y", {x: x, p: p, y: y})
    } } }
    assert size(merged) == len(split(to-text(merged), "\n")) - 1
    if size(merged) < size(plain) { smaller += 1 }
  }
  print(smaller > 30)
}"#;
    run(plan, &[]).gives(0, "true\n");
}
