//! `rpl fmt`, and the formatter's properties on all our plans and on generated ones.

#[path = "faults/plans.rs"]
mod plans;
#[allow(dead_code, reason = "only the search for files is used")]
mod script;
mod support;

use proptest::prelude::*;
use rpl_lang::syntax::{Class, format, highlight, parse};
use script::{files, repository};
use std::path::PathBuf;
use std::sync::LazyLock;
use support::Folder;

static OURS: LazyLock<Vec<(PathBuf, String)>> = LazyLock::new(|| {
    let folders = [
        "benches/plans",
        "hosts",
        "plans",
        "rpl-lang/tests",
        "stdlib",
        "tests",
    ];
    let paths = folders
        .into_iter()
        .flat_map(|folder| files(&repository().join(folder), "rpl"));
    paths
        .map(|path| (path.clone(), std::fs::read_to_string(path).unwrap()))
        .collect()
});

/// The syntax tree without its positions, if the text parses.
fn meaning(text: &str) -> Option<String> {
    let (tree, errors) = parse(text, 0);
    let shown = format!("{tree:?}");
    let pieces = shown
        .split("Span { source: 0, ")
        .map(|piece| piece.split_once('}').map_or(piece, |it| it.1));
    errors
        .is_empty()
        .then(|| format!("{:?}", tree.doc) + &pieces.collect::<String>())
}

fn comments(text: &str) -> Vec<&str> {
    let all = highlight(text)
        .into_iter()
        .filter(|(_, class)| *class == Class::Comment);
    all.map(|(range, _)| text[range].trim_end()).collect()
}

fn assert_sound(text: &str) -> Result<(), TestCaseError> {
    let Some(before) = meaning(text) else {
        return format(text).map_or(Ok(()), |_| Err(TestCaseError::fail("formatted")));
    };
    let formatted = format(text).unwrap();
    prop_assert!(
        meaning(&formatted) == Some(before),
        "the meaning has changed:\n{text}\n{formatted}"
    );
    prop_assert_eq!(comments(&formatted), comments(text));
    prop_assert_eq!(&format(&formatted).unwrap(), &formatted);
    Ok(())
}

/// Adds or takes away blanks and line breaks anywhere, keeping each change after which the text still parses.
fn disturbed(text: &str, changes: &[(prop::sample::Index, &str)]) -> String {
    changes
        .iter()
        .fold(text.to_owned(), |text, (place, blank)| {
            let places: Vec<usize> = text
                .match_indices(|it: char| !it.is_alphanumeric())
                .map(|(at, _)| at)
                .collect();
            let (before, after) = text.split_at(*place.get(&places));
            let changed = [
                before,
                blank,
                after.strip_prefix([' ', '\n']).unwrap_or(after),
            ]
            .concat();
            if parse(&changed, 0).1.is_empty() {
                changed
            } else {
                text
            }
        })
}

fn sources() -> impl Strategy<Value = String> {
    let ours = any::<prop::sample::Index>().prop_map(|it| it.get(&OURS).1.clone());
    prop_oneof![3 => ours, 1 => plans::plan().prop_map(|plan| format!("{}{plan}", plans::DECLARATIONS))]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, failure_persistence: None, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn it_keeps_meaning_and_comments_and_a_second_time_changes_nothing(
        text in sources(),
        changes in prop::collection::vec((any::<prop::sample::Index>(), prop::sample::select(&["", " ", "\t ", "\n", "\n\n\n", " # x\n"][..])), 0..20),
    ) {
        assert_sound(&disturbed(&text, &changes))?;
    }
}

#[test]
fn all_our_plans_are_formatted_unless_they_are_meant_not_to_parse() {
    let folder = Folder::with(&[]);
    for (path, text) in OURS.iter().filter(|(_, text)| meaning(text).is_some()) {
        folder.write(
            path.strip_prefix(repository()).unwrap().to_str().unwrap(),
            text,
        );
    }
    folder.run("fmt --check .").gives(0, "");
    for (path, text) in OURS.iter().filter(|(_, text)| meaning(text).is_none()) {
        assert!(
            text.contains("#exit 2") || path.ends_with("broken.rpl"),
            "{} does not parse",
            path.display()
        );
    }
}

#[test]
fn the_style() {
    let styled = include_str!("samples/styled.rpl");
    let unindented: String = styled
        .lines()
        .flat_map(|line| [line.trim_start(), " \t\n"])
        .collect();
    assert_eq!(format(&unindented).unwrap(), styled);
    for (written, wanted) in [
        (
            "controllable n=0   momentary  history 2",
            "controllable n = 0 momentary history 2",
        ),
        (
            "machine m()queued{final z}",
            "machine m() queued { final z }",
        ),
        (
            "action a(t)\ngrace 2*t\nmodel{}",
            "action a(t)\n  grace 2 * t\n  model { }",
        ),
        (
            "fn f < T:Quantity > ( a:T,b : m/s^2 ?=1m/s^2 )->{ x:[ T ] }{a}",
            "fn f<T: Quantity>(a: T, b: m/s^2? = 1 m/s^2) -> {x: [T]} { a }",
        ),
        (
            "const a=[ - 1,n-1 , 0 .. 3,90 °,1e3  ms,{ },p . q [ 0 ] ( ) ]",
            "const a = [-1, n - 1, 0..3, 90°, 1e3 ms, {}, p.q[0]()]",
        ),
        (
            "plan p(){let{ a,b }=c ;if a{}else{return - b}}",
            "plan p() { let {a, b} = c; if a { } else { return -b } }",
        ),
        (
            "const a = fn (x){match x{[ y,.. z ]->{y},_->\"{ 1+2 }\"}}",
            "const a = fn(x) { match x { [y, ..z] -> { y }, _ -> \"{ 1+2 }\" } }",
        ),
        (
            "use std . motion( walk,kick )",
            "use std.motion (walk, kick)",
        ),
        (
            "\u{feff}\n\nplan p() {\n\n  a # one\n  bcd   # two\n\n\n  e\n\n}\n\n",
            "plan p() {\n  a    # one\n  bcd  # two\n\n  e\n}",
        ),
        (
            "# fmt: off\n const a=[1,  2]\n\n\n# fmt: on\n const b=1",
            "# fmt: off\n const a=[1,  2]\n\n\n# fmt: on\nconst b = 1",
        ),
    ] {
        assert_eq!(format(written).unwrap(), format!("{wanted}\n"));
    }
    assert_eq!(
        format("const a=1\r\n\r\nconst b=2").unwrap(),
        "const a = 1\r\n\r\nconst b = 2\r\n"
    );
    assert_eq!(format(" \n").unwrap(), "");
}

#[test]
fn the_command_changes_what_it_can_and_leaves_the_rest_alone() {
    let folder = Folder::with(&[
        ("a.rpl", "const a=1"),
        ("b.rpl", "const b=  (1"),
        ("c.rpl", "const c = 1\n"),
    ]);
    folder.write("d.rpl", b"const d=1 # caf\xe9");
    folder.write("e.rpl", b"\xff\xfe#\0\xe9\0");
    let content = |name| std::fs::read(folder.path(name)).unwrap();
    folder.run("fmt --check a.rpl c.rpl").gives(1, "a.rpl\n");
    assert_eq!(content("a.rpl"), b"const a=1");
    folder
        .run("fmt .")
        .gives(2, "")
        .says("b.rpl:1:")
        .says("legacy code page");
    let wanted: [&[u8]; 4] = [
        b"const a = 1\n",
        b"const b=  (1",
        b"const d=1 # caf\xe9",
        "#é\n".as_bytes(),
    ];
    assert_eq!(["a.rpl", "b.rpl", "d.rpl", "e.rpl"].map(content), wanted);
    folder.run("fmt --check a.rpl c.rpl e.rpl").gives(0, "");
    folder
        .run("fmt none.rpl")
        .gives(2, "")
        .says("cannot read `none.rpl`");
}
