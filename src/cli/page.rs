//! Writing a self-contained page.

use std::io::Read;
use std::path::Path;

/// Where a template takes its data: inside a `<script type="application/json">`.
const DATA: &str = "{{data}}";

/// Writes `template` with `data` in it. No text in the data can end its element, or be read as markup.
pub fn write(path: &Path, template: &str, data: &serde_json::Value) -> Result<(), String> {
    let mut start = Vec::new();
    if path.is_file()
        && std::fs::File::open(path).and_then(|file| file.take(512).read_to_end(&mut start)).is_ok()
    {
        let is_named_so = path.extension().is_some_and(|ending| ending == "html" || ending == "htm");
        if !is_named_so && start.trim_ascii_start().first().is_some_and(|&first| first != b'<') {
            return Err(format!("cannot write `{}`: it exists, and is not a page", path.display()));
        }
    }
    let data = data.to_string().replace('<', "\\u003c").replace('>', "\\u003e").replace('&', "\\u0026");
    std::fs::write(path, template.replacen(DATA, &data, 1))
        .map_err(|error| format!("cannot write `{}`: {error}", path.display()))
}
