//! Which spellings count as one expression.

use rpl_lang::syntax::canonical;

/// Each row spells one expression, and no two rows spell the same.
const ROWS: &[&[&str]] = &[
    &["level", "(level)", "(( level ))", "level # of the tank"],
    &["level()", "(level)( )", "(level())"],
    &[
        "a + b * c",
        "a+b*c",
        "(a) + (b * (c))",
        "a # first\n  + b * c",
    ],
    &["(a + b) * c", "((a + b)) * (c)"],
    &["a - b - c", "(a - b) - c"],
    &["a - (b - c)"],
    &["a - b", "(a)-(b)"],
    &["a-b"],
    &["not a", "not (a)", "not(a)"],
    &["nota"],
    &["not a and b", "(not a) and b"],
    &["not (a and b)"],
    &["gap < 5 cm", "gap<5cm", "gap < (5  cm)"],
    &["gap < 5 m"],
    &["f(a, b)", "f((a), (b))", "f(\n  a,\n  b,\n)"],
    &["f(a(b))"],
    &["f(a)(b)"],
    &["f(a: b)"],
    &["f[a]", "(f)[(a)]"],
    &["pose.x", "(pose).x"],
    &["pose.y"],
    &["{x: a, y: [b]}", "{ x: (a), y: [ (b) ] }"],
    &[
        "map(all, fn(it) { let b = it; b })",
        "map(all, fn(it) {\n  let b = (it)\n  b\n})",
    ],
    &["if a { b } else { c }", "if (a) {b} else {(c)}"],
    &[r#""a b""#, r#"("a b")"#],
    &[r#""ab""#],
    &[r#""(a b)""#],
    &[r#""\" a""#],
    &[r#""\"a""#],
    &[r#""a # b""#],
    &[r#""a # c""#],
    &[r#""is {a + b}""#, r#""is { (a+b) }""#],
    &[r#""is{a + b}""#],
    &["a +"],
    &["b +"],
    &[""],
];

#[test]
fn keys_are_equal_exactly_for_spellings_of_one_expression() {
    let all = ROWS
        .iter()
        .enumerate()
        .flat_map(|(row, texts)| texts.iter().map(move |text| (row, text, canonical(text))));
    let all: Vec<_> = all.collect();
    for (row, text, key) in &all {
        for (other_row, other_text, other_key) in &all {
            assert_eq!(
                key == other_key,
                row == other_row,
                "`{text}` is {key}, and `{other_text}` is {other_key}"
            );
        }
    }
}

#[test]
fn a_long_chain_has_a_key() {
    let chain = |terms: usize, plus: &str| canonical(&vec!["a"; terms].join(plus));
    assert_eq!(chain(100, " + "), chain(100, "+"));
    assert_ne!(chain(100_000, "+"), chain(100_001, "+"));
}
