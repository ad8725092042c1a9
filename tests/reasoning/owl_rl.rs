//! OWL 2 RL. `tests/tools/test_rules.py` compares it with owlrl.

use crate::support::Ran;
use crate::{assert_facts, close};

fn under(rules: &str, turtle: &str) -> Ran {
    close(
        rules,
        &[("a.ttl", &format!("@prefix : <urn:ex:> .\n{turtle}"))],
    )
}

const LISTS: &str = "[] a owl:AllDisjointClasses ; owl:members (:Mug :Box :Bowl) . :it a :Mug, :Bowl .
:DirtyMug owl:equivalentClass [ owl:intersectionOf (:Mug :Dirty) ] . :blue a :Mug, :Dirty . :red a :DirtyMug .
:in owl:propertyChainAxiom (:on :in) . :blue :on :table . :table :in :kitchen .";

#[test]
fn lists_define_classes_chains_and_disjoint_classes() {
    let ran = under("std.owl-rl", LISTS);
    let found = [
        "it type Nothing",
        "blue type DirtyMug",
        "blue in kitchen",
        "red type Mug",
        "red type Dirty",
    ];
    assert_facts(&ran, &found, &["blue type Nothing", "it type DirtyMug"]);
    assert_eq!(ran.err, "");
    assert!(
        ran.out.lines().all(|line| line.split(' ').count() == 3),
        "a helper fact is shown"
    );
}

#[test]
fn each_set_warns_of_what_it_ignores() {
    under("std.owl", LISTS)
        .says("`owl:AllDisjointClasses` (1), `owl:intersectionOf` (1), `owl:propertyChainAxiom` (1); `owl-rl` covers more");
    let beyond = ":Mug rdfs:subClassOf [ owl:onProperty :has ; owl:someValuesFrom :Handle ], [ owl:maxCardinality 2 ],
        [ owl:cardinality 1 ] . :near a owl:ReflexiveProperty .";
    under("std.owl-rl", beyond)
        .says("`owl:cardinality` (1), `owl:ReflexiveProperty` (1), `owl:someValuesFrom` as a superclass (1), a greatest cardinality above 1 (1)");
    assert_eq!(under("std.rdfs", beyond).err, "");
}

#[test]
fn a_key_needs_all_its_properties() {
    let ran = under(
        "std.owl-rl",
        ":Room owl:hasKey (:floor :number) . :a a :Room ; :floor 1 ; :number 2 . :b a :Room ; :floor 1 ; :number 2 .
        :c a :Room ; :floor 1 ; :number 3 . :d :floor 1 ; :number 2 .",
    );
    assert_facts(&ran, &["a sameAs b"], &["a sameAs c", "a sameAs d"]);
}

#[test]
fn a_contradiction_needs_its_last_fact() {
    for (axioms, last) in [
        (
            "[] a owl:AllDifferent ; owl:distinctMembers (:a :b :x) .",
            ":x owl:sameAs :b .",
        ),
        (
            "[] a owl:AllDisjointProperties ; owl:members (:p :q :r) . :x :p :y .",
            ":x :r :y .",
        ),
        (
            "[] owl:sourceIndividual :x ; owl:assertionProperty :p ; owl:targetValue 3 . :x :p 4 .",
            ":x :p 3 .",
        ),
        (
            ":x a [ owl:onProperty :p ; owl:maxCardinality 1 ] ; :p 1 .",
            ":x :p 2 .",
        ),
        (
            ":x a [ owl:onProperty :p ; owl:maxQualifiedCardinality 0 ; owl:onClass :C ] ; :p :y .",
            ":y a :C .",
        ),
        (
            ":C owl:complementOf [ owl:onProperty :p ; owl:someValuesFrom xsd:integer ] . :x a :C ; :p \"1\" .",
            ":x :p 1 .",
        ),
    ] {
        assert_facts(&under("std.owl-rl", axioms), &[], &["x type Nothing"]);
        assert_facts(
            &under("std.owl-rl", &format!("{axioms} {last}")),
            &["x type Nothing"],
            &[],
        );
    }
}

#[test]
fn a_list_that_is_a_circle_ends() {
    let ran = under(
        "std.owl-rl",
        ":C owl:intersectionOf _:l . _:l rdf:first :A ; rdf:rest _:l . :x a :A .",
    );
    assert_facts(&ran, &["C subClassOf A"], &["x type C"]);
}

#[test]
fn only_the_rules_that_name_a_helper_relation_see_it() {
    let rules = "?x ?y\n->\n!seen ?x\n\n!seen ?x\n->\n?x is seen";
    close(rules, &[("a.nt", "a b")]).gives(0, "a b\na is seen\n");
}
