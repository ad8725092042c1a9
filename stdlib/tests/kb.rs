//! The notation of knowledge bases: its faults, its limits, and that any content survives saving.

use proptest::prelude::*;
use rpl_stdlib::kb::KnowledgeBase;

const SAMPLE: &str = include_str!("../../tests/samples/knowledge-1.kb");

fn with_properties(properties: &str) -> String {
    format!("[class(top, none, [\n{properties}\n], [], [])]")
}

fn with_classes(classes: &str) -> String {
    format!("[class(top, none, [], [], []),\n{classes}]")
}

#[track_caller]
fn assert_refused(text: &str, place: &str, cause: &str) {
    let report = KnowledgeBase::read("k.kb", text).unwrap_err().to_string();
    assert!(
        report.contains(&format!("k.kb:{place}")) && report.contains(cause),
        "{report}"
    );
}

#[track_caller]
fn assert_reads_back(known: &KnowledgeBase) {
    assert_eq!(
        &KnowledgeBase::read("saved.kb", &known.to_text().unwrap()).unwrap(),
        known
    );
}

#[test]
fn a_faulty_statement_is_shown_at_its_place() {
    for (properties, place, cause) in [
        (
            "[work=>'-'=>>live=>>'-', 3]",
            "2:18",
            "a default has only one `=>>`",
        ),
        ("[work=>’-’, 3]", "2:8", "write a plain `'`"),
        ("[work=>Y, 3]", "2:8", "the only variable is `'-'`"),
        ("[work(y), 3]", "2:2", "write `work=>value`"),
        ("[fly,\u{a0}0]", "2:6", "U+00A0"),
        ("[fly, -1]", "2:7", "expected a weight"),
        ("[fly, 0.5]", "2:7", "expected a weight"),
        ("[fly, 0, 0]", "2:1", "a statement and its weight"),
        ("[fly 0]", "2:6", "expected `,` or `]`"),
        ("[size=>1e999, 0]", "2:8", "too large"),
        ("[size=>99999999999999999999, 0]", "2:8", "too large"),
        ("[size=>f(x], 0]", "2:11", "expected `,` or `)`"),
        (
            "[[a=>_1, b=>_2]=>>c=>_1, 1], [[a=>_1, b=>_1, c=>_2]=>>d=>_2, 1]",
            "2:31",
            "only one variable",
        ),
        ("[name=>'open, 0]", "2:8", "not closed on its line"),
        ("[name=>'a\\qb', 0]", "2:10", "not an escape"),
        ("[name=>'\\xd800\\', 0]", "2:9", "not an escape"),
        ("[not(a, b), 0]", "2:2", "expected a property or relation"),
        ("['-', 0]", "2:2", "cannot name a property"),
        (
            "[tired=>>live=>'-', 1]",
            "2:2",
            "`tired =>> live => '-'` is unsafe",
        ),
        (
            "[x=>'-'=>>at=>[['-'], 0], 1]",
            "2:2",
            "cannot be inside a list",
        ),
        ("fly, not(fly)", "2:6", "`not(fly)` contradicts `fly`"),
        (
            "size=>big, size=>small",
            "2:12",
            "only a relation can have several values",
        ),
        (
            "not(eat=>a), not(eat=>b), eat=>b",
            "2:27",
            "`eat => b` contradicts `not(eat => b)`",
        ),
        (
            "not(eat=>a), not(eat), eat=>b",
            "2:24",
            "contradicts `not(eat)`",
        ),
        ("/* open", "2:1", "never closed"),
        ("# remark", "2:1", "a comment starts with `%`"),
    ] {
        assert_refused(&with_properties(properties), place, cause);
    }
}

#[test]
fn a_faulty_tree_is_shown_at_its_place() {
    let circle = "class(d, b, [], [], []),\nclass(a, c, [], [], []),\nclass(b, a, [], [], []),\nclass(c, b, [], [], [])";
    for (classes, place, cause) in [
        (
            circle,
            "4:10",
            "a cycle of classes: `b` -> `a` -> `c` -> `b`",
        ),
        (
            "class(a, a, [], [], [])",
            "2:10",
            "a cycle of classes: `a` -> `a`",
        ),
        (
            "class(a, tpo, [], [], [])",
            "2:10",
            "there is no class `tpo`; did you mean `top`?",
        ),
        (
            "class(a, b, [], [], [[id=>b, [], []]])",
            "2:10",
            "`b` is an individual",
        ),
        (
            "class(a, top, [], [], [[id=>a, [], []]])",
            "2:29",
            "there already is a class `a`",
        ),
        ("class(a, top, [], [])", "2:1", "class(name, parent"),
        (
            "class(a, top, [], [], [[b, [], []]])",
            "2:24",
            "expected an individual",
        ),
        (
            "class(a, top, [], [], [[id=>b, [], []])",
            "2:39",
            "this is still open",
        ),
    ] {
        assert_refused(&with_classes(classes), place, cause);
    }
    assert_refused("[]", "1:1", "there is no class `top`");
    assert_refused(
        "[class(top, top, [], [], [])]",
        "1:13",
        "`top` has no parent",
    );
    assert_refused("% nothing\n", "1:1", "the file ends");
    assert_refused(
        &format!("{} []", with_classes("")),
        "2:3",
        "the end of the file",
    );
}

#[test]
fn a_newer_version_is_refused_whatever_follows() {
    assert_refused(
        "\u{feff}% rpl-kb 3\r\n{new syntax}",
        "1:",
        "is of version 3, but this RPL reads up to version 2",
    );
}

#[test]
fn each_limit_holds_at_its_edge() {
    let many = |count: usize, item: &dyn Fn(usize) -> String| {
        (0..count).map(item).collect::<Vec<_>>().join(",\n")
    };
    let chain = |count| {
        let parent = |n| {
            if n == 0 {
                "top".to_owned()
            } else {
                format!("c{}", n - 1)
            }
        };
        with_classes(&many(count, &|n| {
            format!("class(c{n}, {}, [], [], [])", parent(n))
        }))
    };
    let crowd = |count| {
        with_classes(&many(count - 1, &|n| {
            format!("class(c{n}, top, [], [], [])")
        }))
    };
    let statements = |count| with_properties(&many(count, &|n| format!("p{n}")));
    let nested =
        |depth| with_properties(&format!("[p=>{}{}]", "[".repeat(depth), "]".repeat(depth)));
    let texts: [(&dyn Fn(usize) -> String, _); 4] = [
        (&chain, 100),
        (&crowd, 100_000),
        (&statements, 10_000),
        (&nested, 16),
    ];
    for (text, limit) in texts {
        assert_reads_back(&KnowledgeBase::read("k.kb", &text(limit)).unwrap());
        assert_refused(&text(limit + 1), "", &format!(" {limit} "));
    }
    assert_refused(&"[".repeat(100_000), "1:65", "more than 64 brackets");
}

#[test]
fn the_sample_is_written_as_it_is_read() {
    assert_eq!(
        KnowledgeBase::read("k.kb", SAMPLE)
            .unwrap()
            .to_text()
            .unwrap(),
        SAMPLE
    );
}

#[test]
fn other_spellings_mean_the_same() {
    let read = |properties| KnowledgeBase::read("k.kb", &with_properties(properties)).unwrap();
    assert_eq!(
        read(
            "fly, [not(not(eat=>'-'))], [[]=>>cafe\u{301}=>1.0, 2], /* , */ [[a]=>>'it''s', 1], % ]\r big-bird,"
        ),
        read("['fly', 0], [eat, 0], [café=>1, 2], [a=>>'it\\'s', 1], ['-'=>>'big-bird', 0]")
    );
}

proptest! {
    #[test]
    fn any_name_or_text_survives_saving(content in "(?s)(.|[\\n\\\\'\"a-e\u{300}-\u{303}]){0,8}", number in proptest::num::f64::NORMAL) {
        prop_assume!(content != "-");
        let escaped: String = content.chars().map(|it| format!("\\x{:x}\\", u32::from(it))).collect();
        let properties = format!("['p{escaped}'=>['{escaped}', \"{escaped}\", {number:e}], 0]");
        assert_reads_back(&KnowledgeBase::read("k.kb", &with_properties(&properties)).unwrap());
    }

    #[test]
    fn a_damaged_file_is_refused_or_reads_back(at in 0..SAMPLE.len(), cut in 0..9_usize, patch in "[]\\[()=>,'\"\\\\%/*.0-9xé -]{0,3}") {
        let mut text: Vec<char> = SAMPLE.chars().collect();
        text.splice(at.min(text.len())..(at + cut).min(text.len()), patch.chars());
        match KnowledgeBase::read("k.kb", &String::from_iter(text)) {
            Ok(known) => assert_reads_back(&known),
            Err(report) => prop_assert!(report.to_string().contains("k.kb:")),
        }
    }
}
