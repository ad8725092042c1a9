//! The files that a plan may read and write.

use super::decoding::{Comments, plain_reason, read_as, read_bytes};
use super::saving::replace_file;
use rpl_lang::Source;
use rpl_machine::Limits;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

const NOT_READABLE: &str = "it is outside the folders that the host lets plans read";

#[derive(Clone, Default)]
pub(crate) struct Access {
    folders: Vec<PathBuf>,
    writable: Vec<PathBuf>,
    /// By extension, as the modules have declared them.
    comments: BTreeMap<String, Comments>,
    /// Texts that stand in for files.
    offered: BTreeMap<String, Arc<str>>,
    /// Texts that stand in for files for now, while the REPL takes an input.
    pinned: BTreeMap<String, Arc<str>>,
    /// The data files that have been read since the last `take_read`.
    read: Arc<Mutex<BTreeSet<String>>>,
}

/// A path without `.` and needless `..`, so that two ways to one file give one module.
fn tidy(path: &Path) -> String {
    let mut tidy = PathBuf::new();
    for component in path.components() {
        match (component, tidy.components().next_back()) {
            (Component::CurDir, _) => {}
            (Component::ParentDir, Some(Component::Normal(_))) if !tidy.is_symlink() => {
                tidy.pop();
            }
            _ => tidy.push(component),
        }
    }
    tidy.to_string_lossy().into_owned()
}

fn folder_of(file: &str) -> &Path {
    Path::new(file).parent().unwrap_or(Path::new(""))
}

fn is_inside(path: &Path, folders: &[PathBuf]) -> bool {
    // Resolve the longest part of the path that exists. The answer then does not reveal which files exist outside.
    let real = || {
        std::path::absolute(path)
            .ok()?
            .ancestors()
            .find_map(|part| part.canonicalize().ok())
    };
    folders.iter().any(|folder| {
        folder
            .canonicalize()
            .is_ok_and(|folder| real().is_some_and(|real| real.starts_with(folder)))
    })
}

impl Access {
    pub fn allow_writes(&mut self, folder: PathBuf) {
        self.writable.push(Path::new(".").join(folder));
    }

    pub fn allow(&mut self, folder: PathBuf) {
        let folder = if folder.as_os_str().is_empty() {
            ".".into()
        } else {
            folder
        };
        if !self.folders.contains(&folder) {
            self.folders.push(folder);
        }
    }

    pub fn pin<'a>(&mut self, sources: impl IntoIterator<Item = &'a Source>) {
        self.pinned = sources
            .into_iter()
            .map(|source| (source.name.clone(), source.text.clone()))
            .collect();
    }

    pub fn offer(&mut self, path: &str, text: &str) {
        self.offered.insert(tidy(Path::new(path)), text.into());
    }

    pub fn add_file_type(&mut self, extension: &str, comments: Comments) {
        self.comments.insert(extension.to_owned(), comments);
    }

    pub fn comments_of(&self, path: &Path) -> Option<Comments> {
        self.comments.get(path.extension()?.to_str()?).copied()
    }

    /// Reads the entry module, which the host has named itself and so may lie anywhere.
    pub fn entry(&self, path: &Path) -> Result<Source, String> {
        self.read(path, Some(Comments::PLAN))
    }

    /// Reads a module that `importer` uses.
    pub fn import(&self, importer: &str, path: &str) -> Result<Source, String> {
        self.read_allowed(&folder_of(importer).join(path), Some(Comments::PLAN))
    }

    fn read_allowed(&self, path: &Path, comments: Option<Comments>) -> Result<Source, String> {
        if !self.offered.contains_key(&tidy(path)) && !is_inside(path, &self.folders) {
            return Err(NOT_READABLE.to_owned());
        }
        self.read(path, comments)
    }

    fn read(&self, path: &Path, comments: Option<Comments>) -> Result<Source, String> {
        let name = tidy(path);
        let text = match self.offered.get(&name).or(self.pinned.get(&name)) {
            Some(text) => text.clone(),
            None => read_as(path, Limits::SOURCE_BYTES, comments)?.into(),
        };
        Ok(Source {
            name,
            text,
            library: false,
        })
    }

    /// Returns the handle for the modules of a program whose entry module has that name.
    pub fn for_program(&self, entry: &str) -> Files {
        Files {
            access: Arc::new(self.clone()),
            folder: folder_of(entry).to_owned(),
        }
    }

    pub fn take_read(&self) -> BTreeSet<String> {
        std::mem::take(&mut self.read.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

/// The files that the host lets a plan read and write, for a module's functions. See
/// [`Module::with_files`](crate::Module::with_files).
///
/// A relative path starts from the folder of the plan that was loaded.
#[derive(Clone)]
pub struct Files {
    access: Arc<Access>,
    folder: PathBuf,
}

impl Files {
    /// Reads a text file, in UTF-8 or UTF-16.
    ///
    /// # Errors
    /// The reason why it cannot be read, without the file's name.
    pub fn read_text(&self, path: &str) -> Result<String, String> {
        let path = self.folder.join(path);
        let source = self
            .access
            .read_allowed(&path, self.access.comments_of(&path))?;
        self.access
            .read
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .insert(source.name);
        Ok(source.text.to_string())
    }

    /// Reads a file of any kind that has at most `limit` bytes.
    ///
    /// # Errors
    /// The reason why it cannot be read, without the file's name.
    pub fn read_bytes(&self, path: &str, limit: usize) -> Result<Vec<u8>, String> {
        let path = self.folder.join(path);
        if !is_inside(&path, &self.access.folders) {
            return Err(NOT_READABLE.to_owned());
        }
        read_bytes(&path, limit)
    }

    /// Returns the path from which to read a file that `module` has named. That is the path itself, unless only the
    /// module's folder has such a file.
    #[doc(hidden)]
    pub fn locate(&self, path: &str, module: &str) -> String {
        let access = &self.access;
        let exists = |path: &Path| {
            access.offered.contains_key(&tidy(path))
                || is_inside(path, &access.folders) && path.exists()
        };
        let beside = folder_of(module).join(path);
        if exists(&self.folder.join(path)) || !exists(&beside) {
            return path.to_owned();
        }
        match beside.strip_prefix(tidy(&self.folder)) {
            Ok(relative) => tidy(relative),
            Err(_) => tidy(&std::path::absolute(&beside).unwrap_or(beside.clone())),
        }
    }

    /// Gives a file a new text. The old one stays whole until the new one is on the disk.
    ///
    /// # Errors
    /// The reason why it cannot be written, without the file's name.
    pub fn write_text(&self, path: &str, text: &str) -> Result<(), String> {
        let path = self.folder.join(path);
        if !is_inside(&path, &self.access.writable) {
            return Err("it is outside the folders that the host lets plans write to".to_owned());
        }
        if text.len() > Limits::SOURCE_BYTES {
            return Err(format!(
                "it would be over the limit of {} MiB",
                Limits::SOURCE_BYTES >> 20
            ));
        }
        replace_file(&path, text.as_bytes()).map_err(|error| plain_reason(&error))
    }
}
