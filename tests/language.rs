//! The programs under `tests/language`, and the prelude's own tests. `script` explains their markers.
//!
//! `RPL_ONLY=suspension cargo test --test language` runs those whose path contains the word.

mod script;
mod support;

use script::{IMPORTS, Script, assert_all_pass, files, repository};
use std::fs::read_to_string;

/// The letter of each family of rules, and how many it has.
const RULES: [(char, u8); 11] = [
    ('T', 7),
    ('F', 6),
    ('C', 7),
    ('S', 5),
    ('V', 4),
    ('K', 4),
    ('A', 2),
    ('M', 9),
    ('E', 10),
    ('P', 6),
    ('J', 4),
];

fn programs() -> Vec<Script> {
    let root = repository().join("tests/language");
    let paths = files(&root, "rpl").into_iter();
    paths
        .map(|path| (path.strip_prefix(&root).unwrap().to_owned(), path))
        .filter(|(name, _)| name.iter().all(|part| part != IMPORTS))
        .map(|(name, path)| Script {
            name: name.display().to_string(),
            text: read_to_string(&path).unwrap(),
            home: path.parent().unwrap().to_owned(),
        })
        .collect()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|character: char| !character.is_alphanumeric() && character != '-')
}

#[test]
fn programs_do_what_they_say() {
    let mut programs = programs();
    if let Ok(word) = std::env::var("RPL_ONLY") {
        programs.retain(|program| program.name.contains(&word));
    }
    assert_all_pass(&programs);
}

#[test]
fn every_rule_has_a_program_and_is_in_the_reference() {
    let programs = programs();
    let named: Vec<&str> = programs
        .iter()
        .filter_map(|it| it.text.lines().next())
        .flat_map(words)
        .collect();
    let reference = read_to_string(repository().join("docs/language.md")).unwrap();
    for rule in RULES
        .iter()
        .flat_map(|&(letter, count)| (1..=count).map(move |n| format!("{letter}{n}")))
    {
        assert!(
            named.contains(&&*rule),
            "no program names {rule} in its first line"
        );
        assert!(
            reference.contains(&format!("**{rule}")),
            "the reference lacks {rule}"
        );
    }
}

#[test]
fn the_harness_notices_each_kind_of_difference() {
    let run = |text: &str| {
        Script {
            name: String::new(),
            text: text.into(),
            home: repository().into(),
        }
        .run()
    };
    let failing = "plan main() { print(1); fail \"slipped\" }\n";
    assert_eq!(
        run(&format!("{failing}#> 1\n#exit 1\n#err slipped")),
        Ok(())
    );
    for (markers, fault) in [
        ("#> 1\n#err slipped", "exit status 1"),
        ("#> 2\n#exit 1\n#err slipped", "from line 1"),
        ("#> 1\n#> 2\n#exit 1\n#err slipped", "from line 2"),
        ("#> 1\n#exit 1\n#err tripped", "lacks"),
        ("#> 1\n#exit 1\n#err slipped\n#no-err main", "has"),
        ("#> 1\n#exit 1", "not empty"),
    ] {
        assert!(
            run(&format!("{failing}{markers}")).is_err_and(|said| said.contains(fault)),
            "{markers}"
        );
    }
}

#[test]
fn the_prelude_passes_tests_that_use_all_of_it() {
    let home = repository().join("stdlib/src/prelude");
    let [prelude, tests] =
        ["prelude.rpl", "tests.rpl"].map(|name| read_to_string(home.join(name)).unwrap());
    let used: Vec<&str> = tests
        .lines()
        .filter(|line| !line.starts_with("test "))
        .flat_map(words)
        .collect();
    for line in prelude
        .lines()
        .filter(|line| line.starts_with(char::is_lowercase))
    {
        let name = words(line)
            .find(|word| !["host", "pure", "fn", "const"].contains(word))
            .unwrap();
        assert!(used.contains(&name), "no test uses `{name}`");
    }
    let ran = support::Folder::with(&[("tests.rpl", &tests)]).run("test tests.rpl");
    assert_eq!((ran.status, &*ran.err), (0, ""), "{}", ran.err);
}
