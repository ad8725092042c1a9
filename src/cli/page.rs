//! Writing a self-contained page.

use super::saving::{ensure_replaceable, replace};
use std::path::Path;

/// Where a template takes its data: inside a `<script type="application/json">`.
const DATA: &str = "{{data}}";

/// Writes `template` with `data` in it. No text in the data can end its element, or be read as markup.
pub fn write(path: &Path, template: &str, data: &serde_json::Value) -> Result<(), String> {
    ensure_replaceable(path, "a page", &["html", "htm"], |file| {
        file.trim_ascii_start()
            .first()
            .is_none_or(|&first| first == b'<')
    })?;
    let data = data
        .to_string()
        .replace('<', "\\u003c")
        .replace('>', "\\u003e")
        .replace('&', "\\u0026");
    replace(path, template.replacen(DATA, &data, 1).as_bytes())
}
