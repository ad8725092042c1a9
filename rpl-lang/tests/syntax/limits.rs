//! Each limit at its edge, past it, and far past it, on a thread with a small stack.

use rpl_lang::limits::{MAX_NESTING, MAX_SOURCE_BYTES, MAX_TREE_DEPTH};
use rpl_lang::syntax::{highlight, is_incomplete, parse};

const TOO_NESTED: &str = "brackets are nested more than 200 deep";
const TOO_DEEP: &str = "this expression is more than 1000 levels deep";
const FAR: usize = 1_000_000;

/// Parses a text and drops its tree within 2 MiB of stack.
fn titles(text: String) -> Vec<String> {
    let read = move || {
        parse(&text, 0)
            .1
            .into_iter()
            .map(|error| error.title)
            .collect()
    };
    std::thread::Builder::new()
        .stack_size(2 << 20)
        .spawn(read)
        .unwrap()
        .join()
        .unwrap()
}

/// `edge` is the most times that `before` and `after` may stand around `middle`.
#[track_caller]
fn assert_edge([start, before, middle, after]: [&str; 4], edge: usize, title: &str) {
    let text = |times: usize| {
        format!(
            "{start}{}{middle}{}",
            before.repeat(times),
            after.repeat(times)
        )
    };
    assert_eq!(titles(text(edge)), [""; 0], "at the edge: {}", text(2));
    for times in [edge + 1, FAR.min((4 << 20) / (before.len() + after.len()))] {
        assert_eq!(titles(text(times)), [title], "{times} times: {}", text(2));
    }
}

#[test]
fn nested_brackets() {
    for (before, after) in [
        ("(", ")"),
        ("[", "]"),
        ("{a: ", "}"),
        ("f(", ")"),
        ("a[", "]"),
        ("\"{", "}\""),
        ("fn() { ", " }"),
        ("match a { _ -> ", " }"),
        ("try { ", " } catch { }"),
        ("if race { ", " } { }"),
    ] {
        assert_edge(["const a = ", before, "a", after], MAX_NESTING, TOO_NESTED);
    }
    assert_eq!(titles("(".repeat(FAR)), [TOO_NESTED]);
}

#[test]
fn nested_types_and_patterns() {
    assert_edge(["type T = ", "[", "Int", "]?"], MAX_NESTING, TOO_NESTED);
    assert_edge(["type T = ", "{a: ", "Int", "}"], MAX_NESTING, TOO_NESTED);
    for (before, after) in [("[", "]"), ("{a: ", "}")] {
        let text = |times| {
            format!(
                "const a = for {}b{} in c {{ }}",
                before.repeat(times),
                after.repeat(times)
            )
        };
        assert_eq!(titles(text(MAX_NESTING)), [""; 0]);
        assert_eq!(titles(text(MAX_NESTING + 1)), [TOO_NESTED]);
    }
}

#[test]
fn chains_of_operators() {
    for before in ["1+", "a * ", "a and ", "a or ", "- ", "not "] {
        assert_edge(
            ["const a = ", before, "a", ""],
            MAX_TREE_DEPTH - 1,
            TOO_DEEP,
        );
    }
}

#[test]
fn chains_of_suffixes() {
    for after in [".a", "()", "[0]"] {
        assert_edge(["const a = ", "", "a", after], MAX_TREE_DEPTH - 1, TOO_DEEP);
    }
}

#[test]
fn chains_of_forms() {
    for (before, after) in [
        ("wait ", ""),
        ("return ", ""),
        ("if ", " { }"),
        ("achieve a = ", ""),
    ] {
        assert_edge(
            ["const a = ", before, "a", after],
            MAX_TREE_DEPTH - 1,
            TOO_DEEP,
        );
    }
    assert_edge(
        ["const a = ", "if a { } else ", "{ }", ""],
        MAX_TREE_DEPTH - 1,
        TOO_DEEP,
    );
}

#[test]
fn depth_adds_up_across_brackets() {
    let text = |times| {
        format!(
            "const a = {}a{}",
            format!("({}", "wait ".repeat(9)).repeat(times),
            ")".repeat(times)
        )
    };
    assert_eq!(titles(text(111)), [""; 0]);
    assert_eq!(titles(text(112)), [TOO_DEEP]);
    assert_eq!(titles(text(MAX_NESTING)), [TOO_DEEP]);
}

#[test]
fn width_has_no_limit() {
    assert_eq!(
        titles(format!("const a = [{}]", "1, ".repeat(100_000))),
        [""; 0]
    );
    assert_eq!(
        titles(format!("plan a() {{\n{}}}", "b(c)\n".repeat(100_000))),
        [""; 0]
    );
}

/// With backtracking, each level would double the work.
#[test]
fn a_mistake_deep_inside_is_read_once() {
    for before in [
        "when(",
        "f(a: ",
        "emit a(",
        "[{a: 1}, b](",
        "(if a { } else { })(",
    ] {
        let titles = titles(format!(
            "plan a() {{ {}*{} }}",
            before.repeat(150),
            ")".repeat(150)
        ));
        assert!(
            titles.contains(&"expected a value, found `*`".into()),
            "{before}: {titles:?}"
        );
    }
}

#[test]
fn the_size_of_a_source() {
    assert_eq!(titles(" ".repeat(MAX_SOURCE_BYTES)), [""; 0]);
    let text = "#".repeat(MAX_SOURCE_BYTES + 1);
    assert!(!is_incomplete(&text));
    assert_eq!(highlight(&text).len(), 1);
    assert_eq!(titles(text), ["this source is larger than 16 MiB"]);
}
