//! Diagnostics as a terminal shows them.

use crate::outline::sources;
use rpl_lang::syntax::parse;
use rpl_lang::{Diagnostic, Severity, Source, Span};

/// The first place where `part` stands.
fn span(text: &str, part: &str) -> Span {
    let start = text.find(part).unwrap();
    Span {
        source: 0,
        start: start as u32,
        end: (start + part.len()) as u32,
    }
}

/// `expected` starts with a line break, so that it lines up in this file.
#[track_caller]
fn assert_drawn(diagnostic: Diagnostic, text: &str, expected: &str) {
    assert_eq!(
        format!("\n{}", diagnostic.render(&sources(text), false)),
        expected
    );
}

#[test]
fn a_place_with_notes_and_a_hint() {
    let text = "a\nwait 5 sec\n";
    let warning = Diagnostic::warning(span(text, "sec"), "odd")
        .hint("write `s`\nor `ms`")
        .note("one")
        .note("two\n\nthree");
    assert_drawn(
        warning,
        text,
        "
warning: odd
   ╭─ plan.rpl:2:8
 2 │ wait 5 sec
   │        ^^^
  one
  two

  three
  hint: write `s`
        or `ms`
",
    );
}

#[test]
fn no_place() {
    let failure = Diagnostic::new(Severity::Failure, "stuck")
        .note("in `main`")
        .hint("catch it");
    assert_drawn(
        failure,
        "",
        "\nfailure: stuck\n  in `main`\n  hint: catch it\n",
    );
    let elsewhere = Span {
        source: 9,
        start: 0,
        end: 1,
    };
    assert_drawn(
        Diagnostic::error(elsewhere, "lost").label(elsewhere, "here"),
        "",
        "\nerror: lost\n  here\n",
    );
}

#[test]
fn remarks_on_one_line_and_in_another_source() {
    let text = format!("{}turn(2 m + 3 s)", "\n".repeat(9));
    let mut sources = sources(&text);
    let source = sources.add(Source {
        name: "std.motion".into(),
        text: "é turn".into(),
        library: true,
    });
    let error = Diagnostic::error(span(&text, "+"), "mismatch")
        .label(span(&text, "2 m"), "a length")
        .label(
            Span {
                source,
                start: 3,
                end: 7,
            },
            "defined here",
        )
        .label(span(&text, "3 s"), "a time");
    let expected = "\
error: mismatch
    ╭─ plan.rpl:10:10
 10 │ turn(2 m + 3 s)
    │      ─┬─ ─ ─┬─
    │       ╰───────── a length
    │             │
    │             ╰─── a time
    ├─ std.motion:1:3
  1 │ é turn
    │   ──┬─
    │     ╰─── defined here
";
    assert_eq!(error.render(&sources, false), expected);
}

#[test]
fn an_unclosed_block_shows_both_ends() {
    let text = "plan main() {\n  loop {\n    step()\n}\n";
    assert_drawn(
        parse(text, 0).1.remove(0),
        text,
        "
error: the `{` on line 2 is never closed
   ╭─ plan.rpl:2:8
 2 │   loop {
   │        ┬
   │        ╰── opened here
   ├─ plan.rpl:4:1
 4 │ }
   │ ┬
   │ ╰── `}` is missing before this
  hint: close it with `}`
",
    );
}

#[test]
fn after_wide_characters_tabs_and_other_line_breaks() {
    let text = "\u{feff}é x\r\n\u{c}\u{2028}\r\n\t速度\u{1b} = y\r\n";
    assert_drawn(
        Diagnostic::error(span(text, "x"), "a").label(span(text, "y\r\n"), ""),
        text,
        "
error: a
   ╭─ plan.rpl:1:3
 1 │ é x
   │   ^
   ├─ plan.rpl:3:8
 3 │     速度� = y
   │             ^
",
    );
}

#[test]
fn an_empty_place_at_the_end() {
    let at = |start| {
        Diagnostic::error(
            Span {
                source: 0,
                start,
                end: start,
            },
            "a",
        )
    };
    assert_drawn(
        at(2),
        "ab",
        "\nerror: a\n   ╭─ plan.rpl:1:3\n 1 │ ab\n   │   ^\n",
    );
    assert_drawn(
        at(3),
        "ab\n",
        "\nerror: a\n   ╭─ plan.rpl:2:1\n 2 │\n   │ ^\n",
    );
    assert_drawn(at(0), "", "\nerror: a\n   ╭─ plan.rpl:1:1\n 1 │\n   │ ^\n");
}

#[test]
fn a_place_of_many_lines_shows_its_first() {
    let text = format!("x = loop {{\n{}}}", "a\n".repeat(100_000));
    let error = Diagnostic::error(span(&text, &text[4..]), "a");
    assert_drawn(
        error,
        &text,
        "\nerror: a\n   ╭─ plan.rpl:1:5\n 1 │ x = loop {\n   │     ^^^^^^\n",
    );
}

#[test]
fn a_long_line_is_cut_around_the_place() {
    let text = format!("{0}x{0}", "é".repeat(500_000));
    let (before, after, blank) = ("é".repeat(30), "é".repeat(49), " ".repeat(31));
    let expected =
        format!("\nerror: a\n   ╭─ plan.rpl:1:500001\n 1 │ …{before}x{after}…\n   │ {blank}^\n");
    assert_drawn(Diagnostic::error(span(&text, "x"), "a"), &text, &expected);
}

#[test]
fn long_messages_and_many_places_are_bounded() {
    let text = "a\n".repeat(1_000);
    let mut error = Diagnostic::new(Severity::Error, "é".repeat(100_000));
    error.labels.extend((0..1_000).map(|line| {
        (
            Span {
                source: 0,
                start: 2 * line,
                end: u32::MAX,
            },
            String::new(),
        )
    }));
    let drawn = error.render(&sources(&text), false);
    assert!(
        drawn.len() < 5_000 && drawn.ends_with("  and 976 more places\n"),
        "{drawn}"
    );
}

#[test]
fn any_span_is_drawn_and_colour_changes_nothing_else() {
    let text = "\u{feff}é\t速 \r\n\n│e\u{301}\r ";
    let sources = sources(text);
    let ends = || (0..text.len() as u32 + 2).chain([u32::MAX]);
    for span in ends().flat_map(|start| {
        ends().map(move |end| Span {
            source: 0,
            start,
            end,
        })
    }) {
        for error in [
            Diagnostic::error(span, "a"),
            Diagnostic::error(span, "a").label(span, "b │ c"),
        ] {
            let (plain, coloured) = (error.render(&sources, false), error.render(&sources, true));
            assert!(
                plain.lines().count() >= 4 && !plain.contains(" \n") && !plain.contains('\u{1b}'),
                "{plain}"
            );
            let pieces = coloured
                .split('\u{1b}')
                .map(|piece| piece.split_once('m').map_or(piece, |(_, rest)| rest));
            assert_eq!(pieces.collect::<String>(), plain);
            assert_ne!(coloured, plain);
        }
    }
}
