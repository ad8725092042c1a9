//! Turtle, RDF/XML and N-Triples, and the formats that are not read.

use crate::support::Folder;
use crate::{assert_facts, close, run};

const TURTLE: &str = r#"@prefix : <urn:ex:> .
@prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@base <urn:ex:> .

:Mug a owl:Class ;
     rdfs:subClassOf :Dish ;
     rdfs:label """tasse
ébréchée"""@FR .
:blue a owl:NamedIndividual ,
        :Mug .
:red
    a :Mug ; :on [ :legs ( 1 2 ) ] .
"#;

const XML: &str = r#"<?xml version="1.0" encoding="ISO-8859-1"?>
<!DOCTYPE rdf:RDF [
  <!-- <!ENTITY ex "commented out"> -->
  <!ENTITY urn 'urn:'>
  <!ENTITY ex "&urn;ex:" >
]>
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:rdfs="http://www.w3.org/2000/01/rdf-schema#" xmlns:ex="&ex;">
  <rdf:Description rdf:about="&ex;Mug"><rdfs:subClassOf rdf:resource="&ex;Dish"/></rdf:Description>
  <ex:Mug rdf:about="&ex;blue"><rdfs:label>café</rdfs:label></ex:Mug>
  <ex:Mug rdf:about="&ex;red"><ex:on rdf:parseType="Resource"><ex:legs>4</ex:legs></ex:on></ex:Mug>
</rdf:RDF>
"#;

const DISHES: [&str; 2] = ["blue type Dish", "red type Dish"];

#[test]
fn turtle_and_xml_load_whatever_the_file_is_called() {
    for name in ["a.ttl", "a.owl", "a.nt", "a"] {
        for text in [TURTLE, XML] {
            let ran = close("std.rdfs", &[(name, text)]);
            assert_facts(&ran, &DISHES, &[]);
            assert_eq!(ran.err, "");
        }
    }
}

#[test]
fn turtle_without_brackets_or_semicolons_is_not_taken_for_tuples() {
    let text = "@prefix ex: <urn:ex:> .\nex:Mug rdfs:subClassOf ex:Dish .\nex:blue a ex:Mug .\nex:red\n  rdf:type ex:Mug .";
    for name in ["a.ttl", "facts"] {
        assert_facts(&close("std.rdfs", &[(name, text)]), &DISHES, &["red"]);
    }
    let short = "@prefix ex: <urn:ex:> .\n<ex:Mug> <rdfs:subClassOf> ex:Dish .\nex:blue <rdf:type> ex:Mug .";
    assert_facts(&close("std.rdfs", &[("a.nt", short)]), &DISHES[..1], &[]);
    let tuples = "@prefix ex: <urn:ex:> .\nex:blue a ex:Mug\nex:red <rdf:type> ex:Mug 4 .";
    assert_facts(
        &close("", &[("a.nt", tuples)]),
        &["blue a Mug", "red type Mug \"4\""],
        &[],
    );
}

#[test]
fn a_file_gives_the_same_facts_however_it_is_saved() {
    for (name, text) in [
        ("a.ttl", TURTLE.replace("\né", " é")),
        ("a.owl", XML.to_owned()),
    ] {
        let folder = Folder::with(&[(name, &text)]);
        let named = || {
            let ran = folder.run(&format!("rules std.rdfs {name}"));
            assert_eq!((ran.status, &*ran.err), (0, ""));
            ran.out
                .lines()
                .filter(|line| !line.contains("_:"))
                .map(str::to_owned)
                .collect::<Vec<_>>()
        };
        let expected = named();
        assert!(expected.concat().contains('é'));
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let latin = text.chars().map(|it| it as u8).collect();
        let saved = [
            windows.into_bytes(),
            utf16,
            text.replace('\n', "\r").into_bytes(),
        ];
        for bytes in saved.into_iter().chain((name == "a.owl").then_some(latin)) {
            folder.write(name, bytes);
            assert_eq!(named(), expected);
        }
    }
}

#[test]
fn a_blank_node_belongs_to_its_file() {
    let defined = |class: &str, property: &str, value: &str| {
        format!(
            "{class} owl:equivalentClass _:b1\n_:b1 owl:onProperty {property}\n_:b1 owl:someValuesFrom {value}\n"
        )
    };
    let holder = defined("MugHolder", "holds", "Mug") + "tray holds mug1\nmug1 rdf:type Mug";
    let hazard = defined("Hazard", "leaks", "Gas");
    let ran = close("std.owl", &[("a.nt", &holder), ("b.nt", &hazard)]);
    assert_facts(&ran, &["tray type MugHolder"], &["tray type Hazard"]);

    let plan = r#"use std.files
use std.rules (add, holds, size, store)
plan main() {
  let [a, b, c] = map(["a.nt", "b.nt", "c.ttl"], fn(path) { files.read-text(path) })
  let all = fold([a, b, c], store("@use owl"), fn(known, text) { add(known, text) })
  print(holds(all, "tray a Hazard"), size(fold([c, b, a], all, fn(known, text) { add(known, text) })) == size(all))
}"#;
    run(
        plan,
        &[("a.nt", &holder), ("b.nt", &hazard), ("c.ttl", TURTLE)],
    )
    .gives(0, "false true\n");
}

#[test]
fn unlabelled_nodes_have_the_same_names_in_each_run_and_differ_between_files() {
    let files = [("a.ttl", "[] <urn:p> 1 ."), ("b.ttl", "[] <urn:p> 2 .")];
    let ran = close("", &files);
    let subjects: Vec<&str> = ran
        .out
        .lines()
        .map(|line| line.split(' ').next().unwrap())
        .collect();
    assert_ne!(subjects[0], subjects[1]);
    close("", &files).gives(0, &ran.out);
    let many = "[] <urn:p> 1 .\n".repeat(500);
    let ran = close("", &[("a.ttl", &many)]);
    assert_eq!(ran.out.lines().count(), 500);
    close("", &[("a.ttl", &many)]).gives(0, &ran.out);
}

#[test]
fn any_other_format_is_named() {
    for (name, text, format) in [
        (
            "a.owl",
            "<?xml version=\"1.0\"?>\n<Ontology xmlns=\"http://www.w3.org/2002/07/owl#\"/>",
            "OWL/XML",
        ),
        (
            "a.owl",
            "Prefix(:=<urn:ex:>)\nOntology()",
            "functional syntax",
        ),
        (
            "a.owl",
            "Prefix: : <urn:ex:>\nOntology: <urn:ex>",
            "Manchester syntax",
        ),
        ("a.owl", "[\n {\"@id\": \"urn:ex:a\"}]", "JSON-LD"),
        ("a.owl", "format-version: 1.2", "OBO"),
        ("a.owl", "<!DOCTYPE html>\n<html></html>", "HTML"),
        (
            "a.ttl",
            "version https://git-lfs.github.com/spec/v1",
            "Git LFS",
        ),
        ("a.trig", "<urn:g> { }", "TriG"),
        ("a.ttl", "<urn:g> { }", "TriG"),
    ] {
        close("std.owl", &[(name, text)]).gives(2, "").says(format);
    }
    close("", &[("a.nq", "<a> <b> <c> <d> .")])
        .gives(0, "a b c d\n")
        .says("N-Quads");
}

#[test]
fn a_fault_is_shown_at_its_place() {
    let cut = &XML[..XML.find("</rdf:RDF>").unwrap()];
    for (name, text, place, cause) in [
        (
            "a.ttl",
            &*TURTLE.replace(":Dish", "ex:Dish"),
            "a.ttl:7:22",
            "not valid Turtle",
        ),
        (
            "facts",
            &TURTLE.replace("( 1 2 )", "( 1 2"),
            "facts:13:",
            "not valid Turtle",
        ),
        ("a.owl", cut, "a.owl:7:1", "still open"),
        (
            "a.owl",
            &XML.replace("&ex;red", "&e;red"),
            "a.owl:10:",
            "not valid RDF/XML",
        ),
        (
            "a.nt",
            "<urn:a> <urn:b> \"\"\"two words\"\"\" .",
            "a.nt:1:17",
            "only Turtle",
        ),
    ] {
        close("", &[(name, text)])
            .gives(2, "")
            .says(place)
            .says(cause);
    }
}

#[test]
fn entities_are_bounded_and_never_fetched() {
    let with = |declarations: &str, label: &str| {
        XML.replace("]>", &format!("{declarations}]>"))
            .replace("café", label)
    };
    let laughs: String = (1..40)
        .map(|n| format!("<!ENTITY e{n} \"&e{0};&e{0};\">", n - 1))
        .collect();
    let wide = format!("<!ENTITY wide \"{}\">", "x".repeat(10_000));
    for (text, cause) in [
        (
            with(&format!("<!ENTITY e0 \"ha\">{laughs}"), ""),
            "expand to more than",
        ),
        (with(&wide, &"&wide;".repeat(1_000)), "expand to more than"),
        (
            with("<!ENTITY file SYSTEM \"a.owl\">", "&file;"),
            "external entity",
        ),
        (
            with("", "<!DOCTYPE x [<!ENTITY late \"x\">]>"),
            "before the root element",
        ),
    ] {
        close("", &[("a.owl", &text)]).gives(2, "").says(cause);
    }
    assert_facts(
        &close("std.rdfs", &[("a.owl", &with(&wide, &"&wide;".repeat(50)))]),
        &DISHES,
        &[],
    );
}

#[test]
fn an_import_gets_a_note_until_its_file_is_given() {
    let importer = ("a.ttl", "<urn:a> owl:imports <urn:b> .");
    close("std.owl", &[importer]).says("`a.ttl` imports <urn:b>, which is not fetched");
    assert_eq!(
        close(
            "std.owl",
            &[importer, ("b.ttl", "<urn:b> a owl:Ontology .")]
        )
        .err,
        ""
    );
    let plan = "use std.rules\nconst known = rules.load(\"std.owl\", [\"a.ttl\"])\nplan main() { print(rules.size(known), len(rules.warnings(known))) }";
    let folder = Folder::with(&[importer, ("p.rpl", plan)]);
    folder
        .run("run p.rpl --record run.mcap")
        .gives(0, "1 1\n")
        .says("not fetched");
    folder.run("replay run.mcap").gives(0, "1 1\n");
}

#[test]
fn a_literal_that_is_not_of_its_type_is_kept() {
    let fact = "<urn:a> <urn:b> \"many\"^^<http://www.w3.org/2001/XMLSchema#int> .";
    close("", &[("a.ttl", fact)])
        .gives(0, "a b \"many\"\n")
        .says("not of their type");
    close("", &[("a.nt", fact)]).gives(0, "a b \"many\"\n");
}

#[test]
fn a_query_knows_a_and_the_prefixes_of_the_files() {
    let ask = |file: &str, query: &str| {
        let plan = format!(
            "use std.rules\nplan main() {{ print(rules.query(rules.load(\"std.rdfs\", [\"f\"]), \"{query}\")) }}"
        );
        run(&plan, &[("f", file)])
    };
    ask(XML, "?x a ex:Dish").gives(0, "[{x: :ex:blue}, {x: :ex:red}]\n");
    ask(XML, "?x a exx:Dish")
        .gives(1, "")
        .says("the prefix `exx:` is not declared")
        .says("did you mean `ex:`?");
    ask("<http://a.example/b> rdf:type Mug", "home:b a ?x")
        .gives(1, "")
        .says("`home:` is not declared");
    // In tuples, `a` may be a name like any other, and a prefix needs no declaration.
    ask("b a c\nb rdf:type d", "b a ?x").gives(0, "[{x: :c}]\n");
    ask("b a c", "home:b a ?x").gives(0, "[]\n");
}
