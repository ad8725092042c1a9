//! Long chains, deep trees and the limits, on a thread with the smallest stack that a host is likely to give.

use crate::{accept, check};
use rpl_lang::limits::*;

const LONG: usize = 10_000;

fn on_small_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new()
        .stack_size(2 << 20)
        .spawn(test)
        .unwrap()
        .join()
        .unwrap();
}

/// One line for each number from 1 to `count`, with the number for `#` and the one before for `@`.
fn lines(count: usize, line: &str) -> Vec<String> {
    (1..=count)
        .map(|n| {
            line.replace('#', &n.to_string())
                .replace('@', &(n - 1).to_string())
                + "\n"
        })
        .collect()
}

/// The titles of the diagnostics for a chain, which must not depend on the order in which it is written.
fn chain(ends: &str, link: &str) -> Vec<String> {
    let mut links = lines(LONG, link);
    let titles = |links: &[String]| -> Vec<String> {
        check(&format!("{ends}\n{}", links.concat()))
            .diagnostics
            .into_iter()
            .map(|it| it.title)
            .collect()
    };
    let forwards = titles(&links);
    links.reverse();
    assert_eq!(titles(&links), forwards);
    forwards
}

#[test]
fn a_unit_is_inferred_through_a_long_chain() {
    on_small_stack(|| {
        for (ends, link) in [
            (
                "fluent x0 = 1 m; plan main() { wait x10000 }",
                "derived x# = x@ + 1 m / 2",
            ),
            (
                "const x0 = 1 m; plan main() { wait x10000 }",
                "const x# = x@",
            ),
            (
                "const x0 = 1 m; plan main() { wait x10000 }",
                "fluent x# = x@",
            ),
            (
                "fn f0() { 1 m }; plan main() { wait f10000() }",
                "fn f#() { f@() }",
            ),
            ("type T0 = m; plan p(x: T10000) { wait x }", "type T# = T@"),
        ] {
            assert_eq!(
                chain(ends, link),
                ["unit mismatch: `wait` needs `s`, found `m`"],
                "{link}"
            );
        }
    });
}

#[test]
fn the_rules_follow_a_long_chain() {
    on_small_stack(|| {
        for (ends, link, title) in [
            (
                "fn f0() { now() }; derived d = f10000()",
                "fn f#() { f@() }",
                "must be pure",
            ),
            (
                "derived x0 = x10000",
                "derived x# = x@",
                "9993 more -> `x0`",
            ),
            (
                "failure f0 extends f10000",
                "failure f# extends f@",
                "a cycle of inheritance",
            ),
            (
                "fluent x0 = 1; derived d = past(x10000, 1)",
                "derived x# = x@",
                "`x0` keeps no history",
            ),
            (
                "observable x = 1; plan p0() { x = 2 }; plan main() { p10000() }",
                "plan p#() { p@() }",
                "is an observable",
            ),
            (
                "controllable x = 1; plan p0() { x = 2; p10000() }; plan main() { race { p10000(); x = 3 } }",
                "plan p#() { p@() }",
                "without a common resource",
            ),
        ] {
            let titles = chain(ends, link);
            assert!(
                matches!(&titles[..], [only] if only.contains(title)),
                "{link}: {titles:?}"
            );
        }
        for link in [
            "derived x# = x@ + past(x@, 1)",
            "derived x# = x@; derived y# = x10000 history 1",
        ] {
            assert_eq!(chain("fluent x0 = 1 history 1", link), [""; 0], "{link}");
        }
    });
}

#[test]
fn a_long_chain_starts_in_order() {
    on_small_stack(|| {
        let program = accept(&(lines(LONG, "const x@ = x#").concat() + "const x10000 = 1"));
        assert!(
            program
                .start_order
                .iter()
                .map(|id| id.0 as usize)
                .eq((0..=LONG).rev())
        );
    });
}

#[test]
fn inferred_types_stay_small() {
    on_small_stack(|| {
        for link in [
            "const x# = [x@]",
            "fluent x# = {a: x@, b: x@}",
            "const x# = fn() { x@ }",
        ] {
            assert_eq!(chain("const x0 = 1", link), [""; 0], "{link}");
        }
    });
}

#[test]
fn wide_forms_and_long_bodies_are_accepted() {
    on_small_stack(|| {
        let start = "fluent x = 1; controllable v = 1; resource r
                     plan main() { var n = 1; let a0 = 1; fluent d0 = 1\n";
        for (open, line) in [
            (
                "in-parallel { branch b0 { }\n",
                "branch b# after b@ { wait-for x > n; n += 1; v = 1 }",
            ),
            ("race {\n", "using r { v = # }"),
            (
                "seq {\n",
                "let a# = a@ + 1; derived d# = d@ + n; wait-for d# > n; n += 1",
            ),
        ] {
            let checked = check(&format!("{start}{open}{}}} }}", lines(LONG, line).concat()));
            assert_eq!(checked.diagnostics, [], "{line}");
        }
    });
}

#[test]
fn the_deepest_trees_are_accepted() {
    on_small_stack(|| {
        let (long, nested) = (MAX_TREE_DEPTH - 10, MAX_NESTING - 5);
        for body in [
            format!("print(x{})", " + x".repeat(long)),
            format!("wait-for x > 1{}", " and x > n".repeat(long)),
            format!("print(any{})", ".field".repeat(long)),
            format!("print(any{})", "()".repeat(long)),
            format!("if x > 1 {{ }}{}", " else if x > 1 { v = 1 }".repeat(long)),
            format!(
                "{}v = 1{}",
                "in-parallel { ".repeat(nested),
                " }".repeat(nested)
            ),
            format!("let {}a{} = any", "[".repeat(nested), "]".repeat(nested)),
            format!("print({}any{})", "abs(".repeat(nested), ")".repeat(nested)),
            format!(
                "print({}1{})",
                "fn() { ".repeat(nested),
                " }".repeat(nested)
            ),
        ] {
            let start = "fluent x = 1 history 1; controllable v = 1
                         plan p(any) { var n = past(x, 1); wait-for x > n";
            assert!(accept(&format!("{start}; {body} }}")).main.is_none());
        }
    });
}

fn titles(text: &str) -> Vec<String> {
    check(text)
        .diagnostics
        .into_iter()
        .map(|diagnostic| diagnostic.title)
        .collect()
}

#[test]
fn diagnostics_are_capped() {
    let errors = |count| check(&lines(count, "const known# = unknown#").concat()).diagnostics;
    assert!(errors(MAX_DIAGNOSTICS).last().unwrap().notes.is_empty());
    for count in [MAX_DIAGNOSTICS + 1, 2 * LONG] {
        let shown = errors(count);
        assert_eq!(
            (shown.len(), shown[0].title.as_str()),
            (MAX_DIAGNOSTICS, "unknown name `unknown1`")
        );
        assert_eq!(
            shown.last().unwrap().notes,
            ["further errors are not shown"]
        );
    }
}

#[test]
fn modules_are_limited() {
    // The entry module, the prelude and the last one count too.
    let program = |count: usize| {
        let others = lines(count - 3, "--- m@.rpl\nuse \"m#.rpl\"").concat();
        format!("use \"m0.rpl\"\n{others}--- m{}.rpl\n", count - 3)
    };
    assert_eq!(titles(&program(MAX_MODULES)), [""; 0]);
    assert_eq!(
        titles(&program(MAX_MODULES + 1)),
        ["a program may have at most 1000 modules"]
    );
}

#[test]
fn ancestors_are_limited() {
    let program = |count| {
        let heirs = lines(
            count,
            "control-task t#() extends t@ { }; control-routine r# for t# extends r@ { do { super() } }",
        );
        format!(
            "control-task t0() {{ }}; control-routine r0 for t0 {{ do {{ }} }}\n{}",
            heirs.concat()
        )
    };
    assert_eq!(titles(&program(MAX_ANCESTORS)), [""; 0]);
    assert_eq!(
        titles(&program(MAX_ANCESTORS + 1)),
        [
            "`t101` has more than 100 ancestors",
            "`r101` has more than 100 ancestors"
        ]
    );
}

#[test]
fn declared_types_are_limited() {
    let deep = |depth: usize| {
        format!(
            "type T0 = Int\n{}",
            lines(depth - 1, "type T# = [T@]").concat()
        )
    };
    let wide = |parts: usize| format!("type T = {{{}}}", lines(parts - 1, "f#: Int,").concat());
    for (at, past) in [
        (deep(MAX_TYPE_DEPTH), deep(MAX_TYPE_DEPTH + 1)),
        (wide(MAX_TYPE_PARTS), wide(MAX_TYPE_PARTS + 1)),
    ] {
        assert_eq!(titles(&at), [""; 0]);
        assert_eq!(
            titles(&past),
            ["a type may have at most 1000 parts, 64 deep"]
        );
    }
}
