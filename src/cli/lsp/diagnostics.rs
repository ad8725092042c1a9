//! What `rpl check` would say of a document.

use super::documents::{Document, Documents};
use super::positions::{Lines, bytes};
use lsp_types::{DiagnosticRelatedInformation, DiagnosticSeverity, NumberOrString};
use rpl_lang::{Diagnostic, Severity};

/// An error in a module that it uses is shown at its start, and a warning there not at all.
pub fn of(documents: &Documents, document: &Document) -> Vec<lsp_types::Diagnostic> {
    let said = documents.host(document).check_file(&document.path);
    let ((list, sources), lines) = (
        rpl_runtime::debug::itemised(&said),
        Lines::new(&document.text),
    );
    let convert = |diagnostic: &Diagnostic| {
        let Diagnostic {
            severity,
            warning,
            title,
            labels,
            hint,
            notes,
        } = diagnostic;
        let place = labels.first().map(|(span, _)| *span).unwrap_or_default();
        let (is_own, is_warning) = (place.source == 0, *severity == Severity::Warning);
        let title = if is_own {
            title.clone()
        } else {
            format!("in {}: {title}", sources.locate(place))
        };
        let own_remark = labels
            .first()
            .map(|(_, remark)| remark.clone())
            .filter(|remark| !remark.is_empty());
        let lines_below = own_remark
            .into_iter()
            .chain(hint.iter().map(|hint| format!("hint: {hint}")));
        let related = labels
            .iter()
            .skip(is_own.into())
            .filter_map(|(span, remark)| {
                let message = if remark.is_empty() { "here" } else { remark };
                Some(DiagnosticRelatedInformation {
                    location: documents.location(sources, *span)?,
                    message: message.to_owned(),
                })
            });
        (is_own || !is_warning).then(|| {
            let lines_below = lines_below
                .chain(notes.iter().cloned())
                .chain(diagnostic.how_to_silence(sources));
            lsp_types::Diagnostic {
                range: lines.range(if is_own { bytes(place) } else { 0..0 }),
                severity: Some(if is_warning {
                    DiagnosticSeverity::WARNING
                } else {
                    DiagnosticSeverity::ERROR
                }),
                code: warning.map(|warning| NumberOrString::String(warning.name().to_owned())),
                source: Some("rpl".to_owned()),
                message: lines_below.fold(title, |text, line| text + "\n" + &line),
                related_information: Some(related.collect()),
                ..lsp_types::Diagnostic::default()
            }
        })
    };
    list.iter().filter_map(convert).collect()
}
