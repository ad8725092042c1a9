//! Where a statement ends, and files as people save them.

use crate::outline::{assert_same, assert_trees, errors, tree};

#[test]
fn a_line_break_ends_a_statement() {
    assert_trees(&[
        ("a\n(b)\n[c]\n-d", "a; b; List([c]); Negate(d)"),
        (";a;;\n\n b # c\n # d\n;", "a; b"),
        ("return\na", "Return(); a"),
        ("retry\n3", "Retry(); Int(3)"),
        (
            "f(fn() {\n a\n b\n})",
            "Call(f, [Argument(Lambda(Lambda([], [a, b])))])",
        ),
    ]);
}

#[test]
fn but_not_in_round_or_square_brackets() {
    assert_same(&[
        ("(a\n- b)", "a - b"),
        ("f(\na\n,\nb: c,\n)", "f(a, b: c)"),
        ("[\na\n.b # c\n]", "[a.b]"),
    ]);
    assert_eq!(
        errors("fn f() { (return\n1) }"),
        ["2:1 expected `)`, found `1`"]
    );
}

#[test]
fn nor_after_an_operator_or_comma() {
    for operator in [
        "+", "-", "*", "/", "%", "div", "and", "or", "==", "!=", "<", "<=", ">", ">=", "..", ".",
        "=", "+=", "-=",
    ] {
        assert_eq!(
            tree(&format!("a {operator} # why\n\n  b")),
            tree(&format!("a {operator} b"))
        );
    }
    assert_same(&[
        ("not\na", "not a"),
        ("achieve x = a +-\nb,\ny < c", "achieve x = a +- b, y < c"),
        (
            "match a {\n b ->\n c,\n d -> e\n}",
            "match a { b -> c, d -> e }",
        ),
        ("{\n x:\n a,\n y: b\n z: c,\n}", "{x: a, y: b, z: c}"),
    ]);
}

#[test]
fn a_continuing_word_may_open_the_next_line() {
    for text in [
        "if a { }|else if b { }|else { }",
        "with-policy { }|do { }",
        "try { }|catch a { }|catch { }|on-suspend { }|on-resume { }|finally { }",
        "action a() uninterruptible|model { }",
        "if try { a }|catch { b } { }",
    ] {
        assert_eq!(
            tree(&text.replace('|', " # a\n\n # b\n ")),
            tree(&text.replace('|', " "))
        );
    }
}

#[test]
fn files_as_people_save_them() {
    let clean =
        "fluent a = 1\nplan main() {\n  # note\n  wait 1 s +\n    2 s\n\n  print(\"é\")\n}\n";
    for text in [
        format!("\u{feff}{clean}"),
        format!("\u{feff}#!/usr/bin/env -S rpl run\n{clean}"),
        clean.replace('\n', "\r\n"),
        clean.replace(' ', "\t"),
        clean.trim_end().into(),
        format!("\n \n{clean}  # the end"),
    ] {
        assert_eq!(tree(&text), tree(clean));
    }
    assert_trees(&[("", ""), ("\u{feff}", ""), (" \n# nothing\n", "")]);
}

#[test]
fn characters_that_are_hard_to_see_are_named() {
    for (character, name) in [
        ("\u{a0}", "no-break space U+00A0"),
        ("\u{200b}", "zero-width space U+200B"),
        ("\u{2003}", "space character U+2003"),
        ("\u{feff}", "byte-order mark U+FEFF"),
        ("\u{2013}", "en dash `–` (U+2013)"),
        ("\u{1b}", "character U+001B"),
        ("\0", "null character U+0000"),
        ("\\", "character `\\` (U+005C)"),
        ("🤖", "character `🤖` (U+1F916)"),
    ] {
        assert_eq!(
            errors(&format!("const é ={character}{character}1")),
            [format!("1:10 unexpected {name}")]
        );
    }
    assert_eq!(
        errors("const a = 1\rconst b = 2\r"),
        ["1:12 unexpected carriage return U+000D"]
    );
}
