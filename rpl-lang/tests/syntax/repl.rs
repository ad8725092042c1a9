//! What the REPL asks of the parser.

use crate::outline::outline;
use rpl_lang::syntax::tree::Entry;
use rpl_lang::syntax::{highlight, is_incomplete, parse_input};

#[test]
fn input_mixes_definitions_and_statements() {
    let (entries, errors) = parse_input(
        "fluent a = 1; let b = 2\nfn f() { }\nfn() { }\nagent.radius\nplan\ntest \"t\" { }",
        0,
    );
    let are_definitions: Vec<bool> = entries
        .iter()
        .map(|entry| matches!(entry, Entry::Definition(_)))
        .collect();
    assert_eq!(
        (are_definitions, errors),
        (vec![true, false, true, false, false, false, true], vec![])
    );

    let (entries, errors) = parse_input("plan p(1) { }; let a = *; b", 0);
    assert_eq!(
        (outline(&entries).as_str(), errors.len()),
        ("[Error(p), Let(Let(false, a, Error)), b]", 2)
    );
}

#[test]
fn input_that_needs_another_line() {
    for text in [
        "plan p() {",
        "f(1,",
        "[[1]",
        "1 +",
        "a and # why",
        "let x =",
        "p.",
        "not",
        "fluent x:",
        "fn f() ->",
        "with-policy { }",
        "try { a }",
        "let x = try {\n}",
        "plan p() {\n  let = 1",
        "achieve x = 1 +-",
        "## Walks.",
    ] {
        assert!(
            is_incomplete(text) && is_incomplete(&format!("{text}\n")),
            "{text}"
        );
    }
}

#[test]
fn input_that_is_complete_or_wrong() {
    for text in [
        "",
        "# (",
        "\"(\"",
        "1 + 2",
        "if a { }",
        "action a()",
        "try { } catch { }",
        "p.and",
        "## Walks.\n\n",
        "if a",
        "let x",
        "wait",
        "1.",
        ")",
        "(]",
        "(] + (",
        "\"abc",
        "f(\"abc)",
        "1 2 +",
        "* 1; 2 +",
        "a,",
        "try { }; a",
    ] {
        assert!(!is_incomplete(text), "{text}");
    }
}

fn classes(text: &str) -> String {
    let classes: Vec<String> = highlight(text)
        .into_iter()
        .map(|(range, class)| format!("{class:?}:{}", &text[range]))
        .collect();
    classes.join(" ")
}

#[test]
fn highlighting() {
    assert_eq!(
        classes("plan é() { wait 2 m/s; f(:a, \"b{1}c\") } # d"),
        "Keyword:plan Keyword:wait Number:2 m/s Symbol::a Text:\"b{ Number:1 Text:}c\" Comment:# d"
    );
    assert_eq!(
        classes("for state in race { p.if = {let: plan - timeout(x)} }"),
        "Keyword:for Keyword:in"
    );
    assert_eq!(
        classes("race{ on done -> a"),
        "Keyword:race Keyword:on Keyword:done"
    );
    assert_eq!(
        classes("x = 0 momentary\ny = f() latched"),
        "Number:0 Keyword:momentary Keyword:latched"
    );
    assert_eq!(
        classes("m() queued {\na() grace t"),
        "Keyword:queued Keyword:grace"
    );
    assert_eq!(classes("x = latched\nmomentary = queued + grace"), "");
    assert_eq!(classes("@ ) \"open {"), "Text:\"open {");
}
