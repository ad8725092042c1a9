//! Writing the files that a command makes, without losing one that a slip of the hand names.

use rpl_runtime::files;
use std::path::Path;

/// A file that exists must be of the kind that is to be written, by its ending or by its content.
pub fn ensure_replaceable(
    path: &Path,
    kind: &str,
    endings: &[&str],
    fits: fn(&[u8]) -> bool,
) -> Result<(), String> {
    files::ensure_replaceable(path, kind, endings, fits).map_err(|error| cannot_write(path, &error))
}

pub fn replace(path: &Path, content: &[u8]) -> Result<(), String> {
    files::replace_file(path, content).map_err(|error| cannot_write(path, &error))
}

fn cannot_write(path: &Path, error: &std::io::Error) -> String {
    format!("cannot write `{}`: {error}", path.display())
}
