//! Writing a file without any risk to what it held.

use std::fs::File;
use std::io::{Error, Write};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

/// Writes a draft beside the file and renames that, so that the old file stays whole unless the new one is.
///
/// # Errors
/// The file is read-only, or the system refuses.
pub fn replace_file(path: &Path, content: &[u8]) -> std::io::Result<()> {
    static DRAFTS: AtomicU64 = AtomicU64::new(0);
    let (target, old) = (path.canonicalize().unwrap_or_else(|_| path.to_owned()), path.metadata().ok());
    match &old {
        // A device or a pipe cannot be replaced.
        Some(old) if !old.is_file() => return std::fs::write(path, content),
        Some(old) if old.permissions().readonly() => return Err(Error::other("it is read-only")),
        _ => {}
    }
    // A draft that a crash has left behind may have any name, since process numbers come round again.
    let (draft, mut file) = loop {
        let number = DRAFTS.fetch_add(1, Ordering::Relaxed);
        let draft = target.with_file_name(format!(".rpl-{}-{number}.draft", std::process::id()));
        match File::create_new(&draft) {
            Err(error) if error.kind() == std::io::ErrorKind::AlreadyExists => {}
            created => break (draft, created?),
        }
    };
    let written = old.map_or(Ok(()), |old| file.set_permissions(old.permissions())).and_then(|()| {
        file.write_all(content)?;
        file.sync_all()?;
        std::fs::rename(&draft, &target)
    });
    written.inspect_err(|_| drop(std::fs::remove_file(&draft)))
}
