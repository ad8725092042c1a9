//! Runs the programs in `cases/`.
//!
//! A line `=== TITLE` starts a program. The lines that start with `#|` after it are all that the checker must
//! say about it; a program without any must be accepted in silence. With `RPL_UPDATE_CASES=1` they are
//! rewritten.

use rpl_lang::{Checked, Severity};
use std::fmt::Write;
use std::path::{Path, PathBuf};

fn summary(checked: &Checked) -> String {
    let mut lines = String::new();
    let place = |span| {
        let text = checked.sources.text(span).lines().next().unwrap_or("");
        format!(
            "{} «{text}»",
            checked.sources.locate(span).trim_start_matches("main.rpl:")
        )
    };
    for diagnostic in &checked.diagnostics {
        let severity = if diagnostic.severity == Severity::Error {
            "error"
        } else {
            "warning"
        };
        let first = diagnostic
            .labels
            .first()
            .map_or(String::new(), |&(span, _)| format!(" {}", place(span)));
        writeln!(lines, "#| {severity}{first}: {}", diagnostic.title).unwrap();
        let labels = diagnostic
            .labels
            .iter()
            .skip(1)
            .map(|(span, remark)| format!("{}: {remark}", place(*span)));
        let notes = diagnostic.notes.iter().map(|note| format!("note: {note}"));
        for detail in labels
            .chain(notes)
            .chain(diagnostic.hint.iter().map(|hint| format!("hint: {hint}")))
        {
            writeln!(lines, "#|   {detail}").unwrap();
        }
    }
    lines
}

fn program_in(case: &str) -> String {
    case.lines()
        .filter(|line| !line.starts_with("#|"))
        .collect::<Vec<_>>()
        .join("\n")
}

/// Checks a program, and that there is an error exactly if it is rejected.
fn verdict(program: &str) -> Checked {
    let checked = crate::check(program);
    let has_error = checked
        .diagnostics
        .iter()
        .any(|diagnostic| diagnostic.severity == Severity::Error);
    assert_eq!(checked.program.is_none(), has_error, "{program}");
    checked
}

/// A case with what the checker says now, in place of what it is expected to say.
fn rerun(case: &str) -> String {
    let (title, rest) = case.split_once('\n').unwrap();
    let program = program_in(rest);
    let checked = verdict(&program);
    assert!(
        !title.starts_with("accepted") || checked.diagnostics.is_empty(),
        "{title}\n{}",
        summary(&checked)
    );
    format!("{title}\n{}\n{}", program.trim_end(), summary(&checked))
}

/// Each file of cases, with its text.
fn files() -> Vec<(PathBuf, String)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/check/cases");
    let mut paths: Vec<_> = std::fs::read_dir(folder)
        .unwrap()
        .map(|file| file.unwrap().path())
        .collect();
    paths.sort();
    assert!(!paths.is_empty());
    paths
        .into_iter()
        .map(|path| (path.clone(), std::fs::read_to_string(path).unwrap()))
        .collect()
}

#[test]
fn each_case_gets_its_diagnostics() {
    let mut differences = String::new();
    for (path, text) in files() {
        let cases: Vec<_> = text
            .split("=== ")
            .skip(1)
            .map(|case| (case, rerun(case)))
            .collect();

        if std::env::var_os("RPL_UPDATE_CASES").is_some() {
            let updated: Vec<String> = cases
                .iter()
                .map(|(_, found)| format!("=== {found}"))
                .collect();
            std::fs::write(&path, updated.join("\n")).unwrap();
        }
        for (expected, found) in cases
            .iter()
            .filter(|(expected, found)| expected.trim_end() != found.trim_end())
        {
            writeln!(
                differences,
                "{}: expected\n{expected}\nbut found\n{found}",
                path.display()
            )
            .unwrap();
        }
    }

    assert!(differences.is_empty(), "{differences}");
}

/// Puts names where other names belong, which makes programs that parse and are wrong in unforeseen ways.
#[test]
fn a_case_with_its_names_confused_gets_a_verdict() {
    const VARIANTS: usize = 30;
    let mut state = 1_u64;
    let mut below = |bound: usize| {
        state = state
            .wrapping_mul(6364136223846793005)
            .wrapping_add(1442695040888963407);
        (state >> 33) as usize % bound
    };
    for (_, text) in files() {
        for case in text.split("=== ").skip(1) {
            let program = program_in(case.split_once('\n').unwrap().1);
            let is_in_word = |c: char| c.is_alphanumeric() || c == '-';
            let characters: Vec<char> = program.chars().collect();
            let pieces: Vec<String> = characters
                .chunk_by(|&a, &b| is_in_word(a) == is_in_word(b))
                .map(String::from_iter)
                .collect();
            let words: Vec<usize> = (0..pieces.len())
                .filter(|&at| pieces[at].starts_with(char::is_alphanumeric))
                .collect();
            for _ in 0..VARIANTS {
                let mut variant = pieces.clone();
                variant[words[below(words.len())]] = pieces[words[below(words.len())]].clone();
                let checked = verdict(&variant.concat());
                let labels = checked
                    .diagnostics
                    .iter()
                    .flat_map(|diagnostic| &diagnostic.labels);
                for (span, _) in labels {
                    assert!(span.start <= span.end && checked.sources.get(span.source).is_some());
                }
            }
        }
    }
}
