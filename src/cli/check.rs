//! `rpl check`

use super::options::Setting;
use super::search::find_files;
use super::{Status, terminal};
use clap::Args;
use rpl_lang::{Diagnostic, Severity, Sources, Span, Warning};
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
        let Some(files) = find_files(&self.paths) else {
            return Status::NothingRan;
        };
        // Files that import one another have the same things to say.
        let mut said = std::collections::BTreeSet::new();
        let check = |file: &PathBuf| {
            let diagnostics = self.setting.host(file).check_file(file);
            if self.json {
                let (list, sources) = rpl_runtime::debug::itemised(&diagnostics);
                let lines = list
                    .iter()
                    .map(|diagnostic| to_json(diagnostic, sources, file).to_string());
                lines
                    .filter(|line| said.insert(line.clone()))
                    .for_each(terminal::say);
            } else {
                let reports = diagnostics.reports(terminal::color());
                reports
                    .filter(|report| said.insert(report.clone()))
                    .for_each(|report| terminal::tell(&report));
            }
            if diagnostics.has_errors() {
                Status::NothingRan
            } else {
                Status::Success
            }
        };
        files.iter().map(check).max().unwrap_or(Status::Success)
    }
}

fn to_json(diagnostic: &Diagnostic, sources: &Sources, checked: &Path) -> Json {
    let label = |(span, remark): &(Span, String)| {
        let ((line, column), end) = (
            sources.position(*span),
            sources.position(Span {
                start: span.end,
                ..*span
            }),
        );
        let file = sources.get(span.source).map(|source| &source.name);
        json!({"file": file, "line": line, "column": column, "end_line": end.0, "end_column": end.1, "remark": remark})
    };
    let place = diagnostic
        .labels
        .first()
        .and_then(|(span, _)| sources.get(span.source));
    json!({
        "severity": if diagnostic.severity == Severity::Warning { "warning" } else { "error" },
        "code": diagnostic.warning.map(Warning::name),
        "message": diagnostic.title,
        "file": place.map_or(checked.to_string_lossy(), |source| source.name.as_str().into()),
        "labels": diagnostic.labels.iter().map(label).collect::<Json>(),
        "hint": diagnostic.hint,
        "notes": diagnostic.notes,
    })
}
