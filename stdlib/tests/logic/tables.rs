//! The library against the truth tables of the chapter's models, and the writing of tables.
//!
//! A file in tables/ has one hexadecimal number for each row. From the highest bit down, it says of each atom and
//! then its negation whether beta gives +1 or -1. The rows are `scenes()`, or the inputs counting up in binary.

use crate::oracle::scenes;
use crate::{compile, prove};
use rpl_stdlib::logic::{Algorithm, Ring, Table, library};

fn check(
    name: &str,
    table: &str,
    rows: impl ExactSizeIterator<Item = Vec<String>>,
    atoms: &[String],
) {
    let theory = library(name).unwrap();
    assert_eq!(theory.warnings().to_string(), "");
    assert_eq!(table.split_whitespace().count(), rows.len());
    let queries = atoms
        .iter()
        .map(|atom| format!("{atom} ~{atom}"))
        .collect::<Vec<_>>()
        .join(" ");
    for (inputs, packed) in rows.zip(table.split_whitespace()) {
        let bits = u32::from_str_radix(packed, 16).unwrap();
        let expected: Vec<i8> = (0..2 * atoms.len())
            .rev()
            .map(|bit| 2 * (bits >> bit & 1) as i8 - 1)
            .collect();
        let inputs: Vec<&str> = inputs.iter().map(String::as_str).collect();
        assert_eq!(
            prove(&theory, Algorithm::Beta, &inputs, &queries),
            expected,
            "{name}: {inputs:?}"
        );
    }
}

/// An input called `_` is one that the table has and the theory does not need.
fn check_propositions(name: &str, table: &str, inputs: &str, atoms: [&str; 3]) {
    let inputs: Vec<&str> = inputs.split_whitespace().rev().collect();
    let row = |bits: usize| {
        let chosen = inputs
            .iter()
            .enumerate()
            .filter(|&(bit, &name)| bits >> bit & 1 == 1 && name != "_");
        chosen.map(|(_, name)| name.to_string()).collect()
    };
    check(
        name,
        table,
        (0..1 << inputs.len()).map(row),
        &atoms.map(String::from),
    );
}

#[test]
fn the_landmark_models_match_their_tables() {
    let names = Ring::four_legged_league().landmarks;
    let atoms: Vec<String> = names
        .iter()
        .map(|name| format!("believe({name})"))
        .collect();
    let row = |scene: Vec<usize>| {
        let mut inputs = Vec::new();
        for (position, &right) in scene.iter().enumerate() {
            inputs.push(format!("seen({})", names[right]));
            inputs.extend(
                scene[..position]
                    .iter()
                    .map(|&left| format!("left-of({},{})", names[left], names[right])),
            );
        }
        inputs
    };
    check(
        "model2",
        include_str!("tables/model2.txt"),
        scenes().into_iter().map(row),
        &atoms,
    );
    check(
        "model3",
        include_str!("tables/model3.txt"),
        scenes().into_iter().map(row),
        &atoms,
    );
    check(
        "model4",
        include_str!("tables/model4.txt"),
        scenes().into_iter().map(row),
        &atoms,
    );
}

#[test]
fn offside_matches_its_table() {
    let inputs =
        "ahead-of-ball _ ahead-of-defender in-own-half _ level-with-defender interferes-with-opponent
        interferes-with-play gains-advantage from-corner-kick from-goal-kick from-throw-in";
    check_propositions(
        "offside",
        include_str!("tables/offside.txt"),
        inputs,
        ["offence", "offside-position", "involved"],
    );
}

#[test]
fn the_home_alarm_matches_its_table() {
    let (table, inputs) = (
        include_str!("tables/home-alarm.txt"),
        "absent lying on-bed lying-long night looming",
    );
    check_propositions(
        "home-alarm",
        table,
        inputs,
        ["alarm", "fallen", "bedridden"],
    );
}

fn csv(text: &str, fixed: &[&str]) -> String {
    let (theory, mut out) = (compile(text), Vec::new());
    let fixed: Vec<_> = fixed
        .iter()
        .map(|name| theory.input(name).unwrap())
        .collect();
    let columns: Vec<_> = theory.conclusions().collect();
    Table::new(&theory, Algorithm::Beta, &fixed, &columns)
        .unwrap()
        .write(&mut out)
        .unwrap();
    String::from_utf8(out).unwrap().replace('\n', " ")
}

#[test]
fn a_table_leaves_out_what_is_ignored_fixed_or_contradictory() {
    let with = |more: &str, fixed| csv(&format!("input {{a, b}}. a => c. {more}"), fixed);
    assert_eq!(
        with("", &[]),
        "a,b,c,~c 0,0,-1,-1 0,1,-1,-1 1,0,1,-1 1,1,1,-1 "
    );
    assert_eq!(
        with("ignore {a, ~b}.", &[]),
        "a,b,c,~c 0,0,-1,-1 0,1,-1,-1 1,1,1,-1 "
    );
    assert_eq!(with("ignore 1 of {a, b}.", &[]), "a,b,c,~c 0,0,-1,-1 ");
    assert_eq!(
        with("b -> a.", &[]),
        "a,b,c,~c 0,0,-1,-1 1,0,1,-1 1,1,1,-1 "
    );
    assert_eq!(with("", &["b"]), "a,b,c,~c 0,1,-1,-1 1,1,1,-1 ");
    assert_eq!(
        csv("p(A, B) => p(A, B).", &[]),
        "\"p(A,B)\",\"~p(A,B)\" 0,-1 "
    );
}

#[test]
fn ignored_rows_are_never_enumerated() {
    let names = (0..100)
        .map(|n| format!("a{n}"))
        .collect::<Vec<_>>()
        .join(",");
    assert_eq!(
        csv(&format!("input {{{names}}}. ignore 2 of {{{names}}}."), &[])
            .split_whitespace()
            .count(),
        102
    );
}
