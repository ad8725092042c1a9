//! Runs the programs in `cases/`.
//!
//! A line `=== TITLE` starts a program. The lines that start with `#|` after it are all that the checker must say
//! about it; a program without any must be accepted in silence. With `RPL_UPDATE_CASES=1` they are rewritten.

use rpl_lang::{Checked, Severity};
use std::fmt::Write;
use std::path::Path;

fn summary(checked: &Checked) -> String {
    let mut lines = String::new();
    let place = |span| {
        let text = checked.sources.text(span).lines().next().unwrap_or("");
        format!("{} «{text}»", checked.sources.locate(span).trim_start_matches("main.rpl:"))
    };
    for diagnostic in &checked.diagnostics {
        let severity = if diagnostic.severity == Severity::Error { "error" } else { "warning" };
        let first = diagnostic.labels.first().map_or(String::new(), |&(span, _)| format!(" {}", place(span)));
        writeln!(lines, "#| {severity}{first}: {}", diagnostic.title).unwrap();
        let labels =
            diagnostic.labels.iter().skip(1).map(|(span, remark)| format!("{}: {remark}", place(*span)));
        let notes = diagnostic.notes.iter().map(|note| format!("note: {note}"));
        for detail in labels.chain(notes).chain(diagnostic.hint.iter().map(|hint| format!("hint: {hint}"))) {
            writeln!(lines, "#|   {detail}").unwrap();
        }
    }
    lines
}

/// A case with what the checker says now, in place of what it is expected to say.
fn rerun(case: &str) -> String {
    let (title, rest) = case.split_once('\n').unwrap();
    let program = rest.lines().filter(|line| !line.starts_with("#|")).collect::<Vec<_>>().join("\n");
    let checked = crate::check(&program);
    let has_error = checked.diagnostics.iter().any(|diagnostic| diagnostic.severity == Severity::Error);
    assert_eq!(checked.program.is_none(), has_error, "{title}");
    format!("{title}\n{}\n{}", program.trim_end(), summary(&checked))
}

#[test]
fn each_case_gets_its_diagnostics() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/check/cases");
    let (mut count, mut differences) = (0, String::new());
    for file in std::fs::read_dir(folder).unwrap() {
        let path = file.unwrap().path();
        let text = std::fs::read_to_string(&path).unwrap();
        let cases: Vec<_> = text.split("=== ").skip(1).map(|case| (case, rerun(case))).collect();
        count += cases.len();
        if std::env::var_os("RPL_UPDATE_CASES").is_some() {
            let updated: Vec<String> = cases.iter().map(|(_, found)| format!("=== {found}")).collect();
            std::fs::write(&path, updated.join("\n")).unwrap();
        }
        for (expected, found) in
            cases.iter().filter(|(expected, found)| expected.trim_end() != found.trim_end())
        {
            writeln!(differences, "{}: expected\n{expected}\nbut found\n{found}", path.display()).unwrap();
        }
    }
    assert!(count > 0);
    assert!(differences.is_empty(), "{differences}");
}
