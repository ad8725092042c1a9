//! Writing a file without any risk to what it held.

use std::fs::File;
use std::io::{Error, Read, Write};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

/// How much of an existing file is read to tell its kind.
const INSPECTED_BYTES: u64 = 16 << 20;

/// Refuses to overwrite another kind of file. A file is of the right `kind` if it is empty, if its name has one of the
/// `endings`, or if `fits` accepts its first bytes.
///
/// # Errors
/// The file is of another kind, or cannot be read. The message does not name the file.
pub fn ensure_replaceable(
    path: &Path,
    kind: &str,
    endings: &[&str],
    fits: fn(&[u8]) -> bool,
) -> std::io::Result<()> {
    let has_ending = path
        .extension()
        .is_some_and(|it| endings.iter().any(|ending| it.eq_ignore_ascii_case(ending)));
    if !path.is_file() || has_ending {
        return Ok(());
    }
    let mut start = Vec::new();
    File::open(path)?
        .take(INSPECTED_BYTES)
        .read_to_end(&mut start)?;
    if start.is_empty() || fits(&start) {
        Ok(())
    } else {
        Err(Error::other(format!("it exists, and is not {kind}")))
    }
}

/// Writes a draft beside the file and renames that, so that the old file stays whole unless the new one is.
///
/// # Errors
/// The file is read-only, or the system refuses.
pub fn replace_file(path: &Path, content: &[u8]) -> std::io::Result<()> {
    static DRAFTS: AtomicU64 = AtomicU64::new(0);
    let (target, old) = (
        path.canonicalize().unwrap_or_else(|_| path.to_owned()),
        path.metadata().ok(),
    );
    match &old {
        // A device or a pipe cannot be replaced.
        Some(old) if !old.is_file() => return std::fs::write(path, content),
        Some(old) if old.permissions().readonly() => return Err(Error::other("it is read-only")),
        _ => {}
    }
    // Try names until one is free. A crashed process with the same number may have left a draft behind.
    let (draft, mut file) = loop {
        let number = DRAFTS.fetch_add(1, Ordering::Relaxed);
        let draft = target.with_file_name(format!(".rpl-{}-{number}.draft", std::process::id()));
        match File::create_new(&draft) {
            Err(error) if error.kind() == std::io::ErrorKind::AlreadyExists => {}
            created => break (draft, created?),
        }
    };
    let written = old
        .map_or(Ok(()), |old| file.set_permissions(old.permissions()))
        .and_then(|()| {
            file.write_all(content)?;
            file.sync_all()?;
            std::fs::rename(&draft, &target)
        });
    written.inspect_err(|_| drop(std::fs::remove_file(&draft)))
}
