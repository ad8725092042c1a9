//! What `rpl check` would say of a document.

use super::documents::{Document, Documents};
use super::positions::{Lines, bytes};
use rpl_lang::{Diagnostic, Severity};
use serde_json::{Value as Json, json};

const ERROR: u8 = 1;
const WARNING: u8 = 2;

/// An error in a module that it uses is shown at its start, and a warning there not at all.
pub fn of(documents: &Documents, document: &Document) -> Json {
    let said = documents.host(document).check_file(&document.path);
    let ((list, sources), lines) = (rpl_runtime::debug::itemised(&said), Lines::new(&document.text));
    let convert = |diagnostic: &Diagnostic| {
        let Diagnostic { severity, warning, title, labels, hint, notes } = diagnostic;
        let place = labels.first().map(|(span, _)| *span).unwrap_or_default();
        let (is_own, is_warning) = (place.source == 0, *severity == Severity::Warning);
        let title = if is_own { title.clone() } else { format!("in {}: {title}", sources.locate(place)) };
        let own_remark = labels.first().map(|(_, remark)| remark.clone()).filter(|remark| !remark.is_empty());
        let lines_below = own_remark.into_iter().chain(hint.iter().map(|hint| format!("hint: {hint}")));
        let related = labels.iter().skip(is_own.into()).filter_map(|(span, remark)| {
            let message = if remark.is_empty() { "here" } else { remark };
            Some(json!({"location": documents.location(sources, *span)?, "message": message}))
        });
        (is_own || !is_warning).then(|| {
            let lines_below =
                lines_below.chain(notes.iter().cloned()).chain(diagnostic.how_to_silence(sources));
            let mut converted = json!({
                "range": lines.range(if is_own { bytes(place) } else { 0..0 }),
                "severity": if is_warning { WARNING } else { ERROR },
                "source": "rpl",
                "message": lines_below.fold(title, |text, line| text + "\n" + &line),
                "relatedInformation": related.collect::<Json>(),
            });
            if let Some(warning) = warning {
                converted["code"] = warning.name().into();
            }
            converted
        })
    };
    list.iter().filter_map(convert).collect()
}
