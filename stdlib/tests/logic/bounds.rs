//! Each limit at and past its edge, and large theories on the 2 MiB stack of a test.

use crate::{beta, compile, frame, prove, rejection, shapes};
use rpl_stdlib::logic::Algorithm::{Beta, Pi};
use rpl_stdlib::logic::limits::*;
use rpl_stdlib::logic::{Frame, Table};

/// The theory for `edge` compiles, and that for one more is rejected with the message.
fn edge(edge: usize, message: &str, theory: impl Fn(usize) -> String) {
    compile(&theory(edge));
    let report = rejection(&theory(edge + 1));
    assert!(report.lines().next().unwrap().contains(message), "{report}");
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect::<Vec<_>>().join("\n")
}

fn listed(prefix: &str, count: usize) -> String {
    (0..count)
        .map(|n| format!("{prefix}{n}"))
        .collect::<Vec<_>>()
        .join(",")
}

#[test]
fn text_names_and_nesting() {
    edge(MAX_TEXT_BYTES, "larger than the limit of 16 MiB", |bytes| {
        " ".repeat(bytes)
    });
    edge(MAX_NAME_BYTES, "longer than 200 bytes", |bytes| {
        "a".repeat(bytes) + "."
    });
    edge(MAX_NAME_BYTES, "longer than 200 bytes", |bytes| {
        format!("$={}${{$}}", "a".repeat(bytes))
    });
    edge(MAX_NESTING, "parentheses nest more than 64", |n| {
        format!("{}a{}.", "~(".repeat(n), ")".repeat(n))
    });
    edge(MAX_NESTING, "calls nest more than 64", |n| {
        format!("$=m$(a$)${{$+a$}}{}a.{}", "$+m$(".repeat(n), "$)".repeat(n))
    });
    edge(MAX_NESTING, "calls nest more than 64", |n| {
        lines(n - 1, |m| format!("$=m{}${{$+m{m}$}}", m + 1))
            + &format!("$=m0${{a.$}} $+m{}", n - 1)
    });
    assert_eq!(beta(&("~".repeat(1_000_001) + "a."), "~a"), [1]);
    for opening in ["(", "{", "$+m$(", "$=m${"] {
        assert!(rejection(&opening.repeat(1_000_000)).contains("test.dpl:1:"));
    }
}

#[test]
fn macro_expansion() {
    let thousands = |steps: usize| "$+k".repeat(steps / 1000) + &"$+e".repeat(steps % 1000);
    edge(MAX_MACRO_STEPS, "more than 2000000 steps", |steps| {
        format!(
            "$=e${{$}}$=k${{{}$}}{}",
            "$+e".repeat(999),
            thousands(steps)
        )
    });
    let kibibytes = |bytes: usize| "$+k$($)".repeat(bytes / 1024) + &" ".repeat(bytes % 1024);
    edge(
        MAX_TEXT_BYTES,
        "expand to more than 16777216 bytes",
        |bytes| format!("$=k${{{}$}}{}", " ".repeat(1024), kibibytes(bytes)),
    );
    let doubling = format!(
        "$=two$(a$)${{$+a$+a$}}\n{}a.{}",
        "$+two$(".repeat(60),
        "$)".repeat(60)
    );
    assert!(rejection(&doubling).contains("test.dpl:2:1"));
}

#[test]
fn grounding() {
    edge(
        MAX_GROUND_SIZE,
        "more than 2000000 literals and priorities",
        |size| {
            let body = vec!["p(x)"; 999].join(",");
            format!(
                "type T = {{{}}}. {{{body}}} => q. {}",
                listed("C", size / 1000),
                "a.".repeat(size % 1000)
            )
        },
    );
    // With no well-typed instance the theory stays empty. A pair of values takes seven steps.
    let pairs = |count| {
        format!(
            "type T = {{{}}}. type p(x <- T, y <- T - T).\np(x, y).",
            listed("C", count)
        )
    };
    let fitting = (MAX_GROUNDING_STEPS / 7).isqrt();
    compile(&pairs(fitting - 5));
    let report = rejection(&pairs(fitting + 5));
    assert!(
        report.contains("more than 50000000 steps") && report.contains("test.dpl:2:1"),
        "{report}"
    );
}

#[test]
fn prime_implicates() {
    // Every way to `hub` combines with every way from it, and each short chain adds one more.
    edge(
        MAX_IMPLICATES,
        "imply more than 200000 further ones",
        |count| {
            lines(count / 1000, |n| format!("from{n} -> hub."))
                + &lines(1000, |n| format!("hub -> to{n}."))
                + &lines(count % 1000, |n| format!("a{n} -> b{n}. b{n} -> c{n}."))
        },
    );
    // Every resolvent is a tautology. A pair of rules takes six steps on each of the two atoms.
    let futile = |count| {
        lines(count, |n| {
            format!("{{a{n}, other}} -> hub. {{hub, ~other}} -> b{n}.")
        })
    };
    let fitting = (MAX_RESOLUTION_STEPS / 12).isqrt();
    compile(&futile(fitting - 20));
    assert!(rejection(&futile(fitting + 5)).contains("more than 20000000 steps"));
    let exponential =
        lines(40, |n| format!("a{n} -> c{n}.")) + &format!("{{{}}} -> goal.", listed("c", 40));
    assert!(rejection(&exponential).contains("test.dpl:"));
}

#[test]
fn conflicts() {
    // A strict rule with n literals counts n times for each of them. Two opposed rules count twice.
    edge(MAX_CONFLICTS, "more than 5000000 conflicts", |count| {
        lines(count / 10_000, |n| {
            format!("{{{}}} -> h{n}.", listed(&format!("a{n}_"), 99))
        }) + &lines(count % 10_000, |n| format!("=> b{n}. => ~b{n}."))
    });
}

#[test]
fn tables() {
    let table = |text: String| Table::new(&compile(&text), Beta, &[], &[]).err();
    let inputs = MAX_TABLE_ROWS.ilog2() as usize;
    assert_eq!(table(format!("input {{{}}}.", listed("a", inputs))), None);
    let one_more = format!("input {{b, {}}}.", listed("a", inputs))
        + &lines(inputs, |n| format!("ignore {{b, a{n}}}."));
    assert!(
        table(one_more)
            .unwrap()
            .starts_with("the table has more than 1048576 rows")
    );
    let theory = compile(&format!("input {{{}}}.", listed("a", inputs)));
    let columns =
        vec![("a0".to_owned(), theory.literal("a0").unwrap()); MAX_TABLE_STEPS / MAX_TABLE_ROWS];
    assert_eq!(Table::new(&theory, Beta, &[], &columns[40..]).err(), None);
    assert!(
        Table::new(&theory, Beta, &[], &columns)
            .err()
            .unwrap()
            .starts_with("the table takes more than")
    );
}

/// Small theories run on bit sets and others gate by gate. These grow deep or wide past where that changes.
#[test]
fn answers_are_the_same_on_both_sides_of_the_size_that_is_packed() {
    for depth in 1..80 {
        let flips = lines(depth, |n| {
            format!("Yes: => a{0}. No: {{on, a{n}}} => ~a{0}.", n + 1)
        });
        let theory = compile(&(flips + "input {a0, on}. No > Yes."));
        let (last, even) = (format!("a{depth}"), if depth % 2 == 0 { 1 } else { -1 });
        let values =
            [&["on", "a0"][..], &["on"], &[]].map(|inputs| prove(&theory, Beta, inputs, &last)[0]);
        assert_eq!(values, [even, -even, 1], "{depth}");
    }
    for width in [
        1, 62, 63, 64, 65, 200, 1_918, 1_919, 1_920, 1_983, 1_984, 2_001, 2_002, 2_047, 2_048,
    ] {
        let theory = compile(
            &(format!("input {{{}}}.", listed("a", width))
                + &lines(width, |n| format!("a{n} => any."))),
        );
        let last = format!("a{}", width - 1);
        let values =
            [&["a0"][..], &[&last], &[]].map(|inputs| prove(&theory, Beta, inputs, "any")[0]);
        assert_eq!(values, [1, 1, -1], "{width}");
    }
}

#[test]
fn explanations() {
    let explain = |rules: usize| {
        let theory = compile(&"=> a. ".repeat(rules));
        frame(&theory, Beta, &[]).explain("a", theory.literal("a").unwrap())
    };
    assert_eq!(
        explain(MAX_EXPLANATION_LINES - 1).lines().count(),
        MAX_EXPLANATION_LINES
    );
    assert!(explain(MAX_EXPLANATION_LINES - 1).ends_with("{} => a"));
    assert!(explain(MAX_EXPLANATION_LINES).ends_with("{} => a\n  and so on"));
}

#[test]
fn a_hundred_thousand_rules_in_a_chain_a_tree_and_a_loop() {
    for ((text, query), without) in [
        (shapes::chain(100_000), -1),
        (shapes::tree(100_000), -1),
        (shapes::cycle(100_000), 0),
    ] {
        let theory = compile(&text);
        assert_eq!(prove(&theory, Pi, &["a0", "on"], &query), [1]);
        assert_eq!(prove(&theory, Beta, &["on"], &query), [without]);
        let (mut frame, literal) = (Frame::new(&theory, Beta), theory.literal(&query).unwrap());
        ["a0", "on"]
            .iter()
            .for_each(|name| frame.set(theory.input(name).unwrap(), true));
        assert_eq!(
            allocation_counter::measure(|| frame.evaluate().unwrap()).count_total,
            0
        );
        assert!(
            frame
                .explain(&query, literal)
                .starts_with(&format!("{query} +1"))
        );
    }
}

#[test]
fn a_hundred_thousand_strict_rules_labels_or_variables() {
    let strict = lines(100_000, |n| format!("a{n} -> a{}.", n + 1)) + "a0.";
    assert_eq!(beta(&strict, "a100000"), [1]);
    assert!(rejection(&(strict + "~a100000.")).starts_with("error: the facts contradict"));
    let ranks = lines(100_000, |n| {
        format!("R{n}: => {}a. R{} > R{n}.", ["", "~"][n % 2], n + 1)
    }) + "R100000: => a.";
    assert_eq!(beta(&ranks, "a ~a"), [1, -1]);
    assert!(
        rejection(&(ranks + "R0 > R100000.")).starts_with("error: the priorities form a cycle")
    );
    assert_eq!(
        beta(
            &format!("q(A). => p({0}). p({0}) => r.", listed("x", 100_000)),
            "r"
        ),
        [1]
    );
}
