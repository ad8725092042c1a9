//! `rpl check`

use super::options::Setting;
use super::{Status, terminal};
use clap::Args;
use rpl_lang::{Diagnostic, Severity, Sources, Span};
use serde_json::{Value as Json, json};
use std::path::{Path, PathBuf};

#[derive(Args)]
pub struct Check {
    /// Files, or folders to search for `.rpl` files
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Print each error and warning to standard output, as a line of JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    setting: Setting,
}

impl Check {
    pub(super) fn execute(self) -> Status {
        let Some(files) = find_files(&self.paths) else { return Status::NothingRan };
        // Files that import one another have the same things to say.
        let mut said = std::collections::BTreeSet::new();
        let check = |file: &PathBuf| {
            let diagnostics = self.setting.host(file).check_file(file);
            if self.json {
                let (list, sources) = rpl_runtime::tools::itemised(&diagnostics);
                let lines = list.iter().map(|diagnostic| to_json(diagnostic, sources, file).to_string());
                lines.filter(|line| said.insert(line.clone())).for_each(terminal::say);
            } else {
                let reports = diagnostics.reports(terminal::color());
                reports
                    .filter(|report| said.insert(report.clone()))
                    .for_each(|report| terminal::tell(&report));
            }
            if diagnostics.has_errors() { Status::NothingRan } else { Status::Success }
        };
        files.iter().map(check).max().unwrap_or(Status::Success)
    }
}

fn to_json(diagnostic: &Diagnostic, sources: &Sources, checked: &Path) -> Json {
    let label = |(span, remark): &(Span, String)| {
        let ((line, column), end) =
            (sources.position(*span), sources.position(Span { start: span.end, ..*span }));
        let file = sources.get(span.source).map(|source| &source.name);
        json!({"file": file, "line": line, "column": column, "end_line": end.0, "end_column": end.1, "remark": remark})
    };
    let place = diagnostic.labels.first().and_then(|(span, _)| sources.get(span.source));
    json!({
        "severity": if diagnostic.severity == Severity::Warning { "warning" } else { "error" },
        "message": diagnostic.title,
        "file": place.map_or(checked.to_string_lossy(), |source| source.name.as_str().into()),
        "labels": diagnostic.labels.iter().map(label).collect::<Json>(),
        "hint": diagnostic.hint,
        "notes": diagnostic.notes,
    })
}

/// The files named, and the `.rpl` files in and below the folders named. None after a complaint.
pub fn find_files(paths: &[PathBuf]) -> Option<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        let before = files.len();
        if !path.is_dir() {
            files.push(path.clone());
        } else if let Err(error) = search(path, &mut files) {
            terminal::complain(format_args!("cannot read `{}`: {error}", path.display()));
            return None;
        } else if files.len() == before {
            terminal::complain(format_args!("there is no `.rpl` file in `{}`", path.display()));
            return None;
        }
    }
    Some(files)
}

/// Hidden entries and links to folders are passed over.
fn search(folder: &Path, files: &mut Vec<PathBuf>) -> std::io::Result<()> {
    let mut entries = folder.read_dir()?.collect::<Result<Vec<_>, _>>()?;
    entries.sort_by_key(std::fs::DirEntry::file_name);
    for entry in entries.iter().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b".")) {
        if entry.file_type()?.is_dir() {
            search(&entry.path(), files)?;
        } else if entry.path().extension().is_some_and(|extension| extension == "rpl") {
            files.push(entry.path());
        }
    }
    Ok(())
}
