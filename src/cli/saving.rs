//! Writing the files that a command makes, without losing one that a slip of the hand names.

use std::io::Read;
use std::path::Path;

/// No file of a kind that we write is larger, so the start of a larger one shows what it is not.
const LONGEST: u64 = 16 << 20;

/// A file that exists must be of the kind that is to be written, by its ending or by its content.
pub fn ensure_replaceable(
    path: &Path,
    kind: &str,
    endings: &[&str],
    fits: fn(&[u8]) -> bool,
) -> Result<(), String> {
    let is_named_so =
        path.extension().is_some_and(|it| endings.iter().any(|ending| it.eq_ignore_ascii_case(ending)));
    let mut start = Vec::new();
    if path.is_file()
        && !is_named_so
        && std::fs::File::open(path).and_then(|file| file.take(LONGEST).read_to_end(&mut start)).is_ok()
        && !start.is_empty()
        && !fits(&start)
    {
        return Err(format!("cannot write `{}`: it exists, and is not {kind}", path.display()));
    }
    Ok(())
}

pub fn replace(path: &Path, content: &[u8]) -> Result<(), String> {
    rpl_runtime::tools::replace_file(path, content)
        .map_err(|error| format!("cannot write `{}`: {error}", path.display()))
}
