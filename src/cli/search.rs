//! Finding the plans that the paths on a command line stand for.

use super::terminal;
use std::path::{Path, PathBuf};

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
            terminal::complain(format_args!(
                "there is no `.rpl` file in `{}`",
                path.display()
            ));
            return None;
        }
    }
    Some(files)
}

/// Hidden entries and links to folders are passed over.
fn search(folder: &Path, files: &mut Vec<PathBuf>) -> std::io::Result<()> {
    let mut entries = folder.read_dir()?.collect::<Result<Vec<_>, _>>()?;
    entries.sort_by_key(std::fs::DirEntry::file_name);
    for entry in entries
        .iter()
        .filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."))
    {
        if entry.file_type()?.is_dir() {
            search(&entry.path(), files)?;
        } else if entry
            .path()
            .extension()
            .is_some_and(|extension| extension == "rpl")
        {
            files.push(entry.path());
        }
    }
    Ok(())
}
