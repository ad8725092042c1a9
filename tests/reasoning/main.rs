//! Reasoning on files as people publish them, through the command.

mod hfc;
mod knowledge;
mod modules;
mod ontologies;
mod owl_rl;
mod slices;
#[path = "../support/mod.rs"]
mod support;
mod theories;

use support::{Folder, Ran};

/// Runs `rpl rules` on some files, and shortens the names in its output to what follows their last `#` or `:`.
fn close(rules: &str, files: &[(&str, &str)]) -> Ran {
    let folder = Folder::with(files);
    folder.write("own.rdl", rules);
    let names: Vec<&str> = files.iter().map(|file| file.0).collect();
    let rules = if rules.starts_with("std.") {
        rules
    } else {
        "own.rdl"
    };
    let mut ran = folder.run(&format!("rules {rules} {}", names.join(" ")));
    fn short(word: &str) -> &str {
        let name = word.strip_prefix('<').and_then(|it| it.strip_suffix('>'));
        name.and_then(|it| it.rsplit(['#', ':']).next())
            .unwrap_or(word.split("^^").next().unwrap())
    }
    let line = |line: &str| {
        line.trim_end_matches(" .")
            .split(' ')
            .map(short)
            .collect::<Vec<_>>()
            .join(" ")
            + "\n"
    };
    ran.out = ran.out.lines().map(line).collect();
    ran
}

#[track_caller]
fn assert_facts(ran: &Ran, present: &[&str], absent: &[&str]) {
    assert_eq!(ran.status, 0, "{}", ran.err);
    for (facts, is_wanted) in [(present, true), (absent, false)] {
        for fact in facts {
            assert_eq!(
                ran.out.lines().any(|line| line == *fact),
                is_wanted,
                "`{fact}` in:\n{}",
                ran.out
            );
        }
    }
}

/// Runs a plan on the virtual clock, beside some files.
fn run(plan: &str, files: &[(&str, &str)]) -> Ran {
    let folder = Folder::with(files);
    folder.write("p.rpl", plan);
    folder.run("run p.rpl --clock virtual")
}
