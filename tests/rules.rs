//! `rpl rules`, and the notations that it reads.

mod support;

use support::{Folder, Ran};

fn close(rules: &str, facts: &str, options: &str) -> Ran {
    Folder::with(&[("r.rdl", rules), ("f.nt", facts)]).run(&format!("rules r.rdl f.nt {options}"))
}

#[test]
fn the_sample_closes_as_it_always_has_and_its_output_reads_back() {
    let closure = include_str!("samples/closure-1.nt");
    let (rules, facts) = (
        include_str!("samples/rules-1.rdl"),
        include_str!("samples/facts-1.nt"),
    );
    close(rules, facts, "").gives(0, closure);
    close(rules, closure, "").gives(0, closure);
    close(rules, facts, "--count").gives(0, &format!("{}\n", closure.lines().count()));
    for ending in ["\r\n", "\r"] {
        let saved = |text: &str| {
            format!(
                "\u{feff}{}",
                text.trim_end().replace('\n', ending).replace(" ?", "\t?")
            )
        };
        close(&saved(rules), &saved(facts), "").gives(0, closure);
    }
}

#[test]
fn the_library_has_rules_and_files_add_up() {
    let folder = Folder::with(&[
        ("a.nt", "Mug rdfs:subClassOf Dish"),
        ("b.nt", "o rdf:type Mug"),
    ]);
    folder
        .run("rules std.owl a.nt b.nt --count")
        .gives(0, "3\n");
    folder
        .run("rules std.owls a.nt")
        .gives(2, "")
        .says("no rules `owls`");
    folder
        .run("rules std.owl c.nt")
        .gives(2, "")
        .says("cannot read `c.nt`");
    folder.write("b.nt", b"o rdf:type Mug # caf\xe9");
    folder
        .run("rules std.rdfs a.nt b.nt --count")
        .gives(0, "3\n");
    folder.write("b.nt", b"o rdf:type <Mug#caf\xe9>");
    folder
        .run("rules std.rdfs a.nt b.nt")
        .gives(2, "")
        .says("code page");
}

#[test]
fn each_operator_gives_its_value() {
    for (action, value) in [
        ("ISum 1 2 3", "6"),
        ("FDifference 1 0.25", "0.75"),
        ("Product 2 2.5", "5"),
        ("Quotient 7 2", "3.5"),
        ("LQuotient -7 2", "-3"),
        ("IIncrement 1", "2"),
        ("Decrement 1.5", "0.5"),
        ("LMin2 3 2", "2"),
        (
            "DTMax2 \"2011-03-21\"^^xsd:date \"2012-01-01\"^^xsd:date",
            "\"2012-01-01\"^^xsd:date",
        ),
        ("Concatenate a \"-\" 1", "\"a-1\""),
    ] {
        close(
            &format!("go\n->\n?v\n@action\n?v = {action}"),
            &format!("go\n{value}"),
            "--count",
        )
        .gives(0, "2\n");
    }
    for (test, holding, failing) in [
        ("Equal", "1 1.0", "1 \"1\""),
        ("INotEqual", "1 2", "a a"),
        ("Less", "\"a\" \"b\"", "a b"),
        ("LessEqual", "2 2", "2.5 2"),
        ("Greater", "2.5 2", "2 2"),
        ("GreaterEqual", "2 2", "2 \"a\""),
        ("LIntersectionNotEmpty", "0 2 2 3", "0 2 3 4"),
        ("IntervalNotEmpty", "1 9 2 3", "5 1 0 9"),
        ("IsNumber", "0.5", "\"1\""),
        (
            "Equal",
            "_:a.b _:a.b",
            "12345678901234567890123 12345678901234567890124",
        ),
        (
            "DTLess",
            "\"2011-03-21T11:00:00+05:00\"^^xsd:dateTime \"2011-03-21T10:00:00\"^^xsd:dateTime",
            "\"PT10S\"^^xsd:duration \"PT9S\"^^xsd:duration",
        ),
        ("IsName", "_:b", "1"),
        ("IsUri", "a", "_:b"),
        ("IsBlankNode", "_:b", "a"),
        ("IsAtom", "\"a\"", "a"),
    ] {
        let rules =
            format!("go\n->\nyes\n@test\n{test} {holding}\n\ngo\n->\nno\n@test\n{test} {failing}");
        close(&rules, "go", "").gives(0, "<go> .\n<yes> .\n");
    }
}

#[test]
fn a_closure_that_does_not_end_hits_a_limit_at_its_rule() {
    let endless = |action: &str| format!("\n$grow\n?n\n->\n?next\n@action\n?next = {action}");
    close(&endless("Sum ?n 1"), "0", "--limit 500")
        .gives(2, "")
        .says("limit of 500 facts")
        .says("$grow");
    close(&endless("MakeBlankNode ?n"), "0", "--limit 500")
        .gives(2, "")
        .says("r.rdl:2:1");
    close(&endless("Product ?n 2"), "1", "")
        .gives(2, "")
        .says("`Product 4611686018427387904 2` has no value");
    close(&endless("Concatenate ?n ?n"), "a", "")
        .gives(2, "")
        .says("out of range");
    close("", "a\nb", "--limit 2").gives(0, "<a> .\n<b> .\n");
    close("", "a\nb\nc", "--limit 2")
        .gives(2, "")
        .says("f.nt:3:1");
}

#[test]
fn a_mistake_is_shown_at_its_place() {
    let long = format!("{}->\nb", "a\n".repeat(100));
    close(&long[2..], "a", "--count").gives(0, "2\n");
    for (rules, place, words) in [
        (
            "$own\n?x is é\n->\n?x has ?y",
            "4:8",
            "unsafe: nothing gives `?y` a value",
        ),
        ("?x\n->\n?x\n@test\nLess ?x ?y", "5:9", "unsafe"),
        (
            "?x\n->\n?y\n@action\n?y = Sum ?z\n?z = Sum ?x",
            "5:10",
            "unsafe",
        ),
        (
            "?x\n->\n?x\n@action\n?x = Sum 1",
            "5:1",
            "already has a value",
        ),
        ("?x\n\n->\n?x", "1:1", "has no `->`"),
        ("->\na", "1:1", "has no condition"),
        ("a\n->", "1:1", "has no conclusion"),
        ("a -> b", "1:4", "on a line of its own"),
        ("a\n->\nb\nc\n->\nd", "5:1", "blank line between rules"),
        ("?x\n?x != a\n->\nb", "2:4", "under `@test`"),
        ("a\n->\nb\n@ttest", "4:1", "expected `@test`"),
        ("a\n->\nb\n@test\nSmaller 1 2", "5:1", "no test `Smaller`"),
        ("a\n->\nb\n@test\nLess 1", "5:1", "must number 2, not 1"),
        ("?x\n->\nb\n@test\n?x < 1", "5:4", "other tests have names"),
        (
            "a\n->\nb\n@action\nSum 1",
            "5:1",
            "expected a variable and `=`",
        ),
        ("&priority high\na\n->\nb", "1:11", "whole number"),
        (&long, "1:1", "limit of 100 lines"),
    ] {
        close(rules, "", "")
            .gives(2, "")
            .says(&format!("r.rdl:{place}"))
            .says(words);
    }
    for (facts, place, words) in [
        ("a b ?c", "1:5", "cannot hold the variable"),
        ("\né <b c", "2:3", "no closing `>`"),
        ("a \"b", "1:3", "no closing `\"`"),
        ("a “b”", "1:3", "U+201C"),
        ("a −5", "1:3", "write a plain `-`"),
        ("a b c ; d e", "1:7", "each tuple in full"),
        ("\"\\q\"", "1:1", "unknown escape"),
        ("\"x\"^^xsd:int", "1:1", "not of the type `xsd:int`"),
        (
            "@prefix ex <e>",
            "1:9",
            "expected `@prefix name: <address>`",
        ),
        (
            "ex:a\n@prefix ex: <e>",
            "2:9",
            "used before this declaration",
        ),
    ] {
        close("", facts, "")
            .gives(2, "")
            .says(&format!("f.nt:{place}"))
            .says(words);
    }
}
