//! Reading sources, and reading and writing data, where the host allows it.

use super::decoding::{plain_reason, read_text};
use super::saving::replace_file;
use super::{HostFunction, Setup};
use crate::fault::Fault;
use crate::image::Native;
use crate::limits::Limits;
use crate::value::Text;
use rpl_lang::{Loader, Source};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

#[derive(Clone, Default)]
pub(super) struct Files {
    folders: Vec<PathBuf>,
    writable: Vec<PathBuf>,
    offered: BTreeMap<String, Arc<str>>,
    /// Files that are not to be read again for now.
    pinned: BTreeMap<String, Arc<str>>,
    /// What `read-text` has read since the last `take_read`.
    read: Arc<Mutex<BTreeSet<String>>>,
}

/// A path without `.` and needless `..`, so that two ways to one file give one module.
fn tidy(path: &Path) -> String {
    let mut tidy = PathBuf::new();
    for component in path.components() {
        match (component, tidy.components().next_back()) {
            (Component::CurDir, _) => {}
            (Component::ParentDir, Some(Component::Normal(_))) if !tidy.is_symlink() => drop(tidy.pop()),
            _ => tidy.push(component),
        }
    }
    tidy.to_string_lossy().into_owned()
}

fn folder_of(file: &str) -> &Path {
    Path::new(file).parent().unwrap_or(Path::new(""))
}

fn is_inside(path: &Path, folders: &[PathBuf]) -> bool {
    // The nearest part that exists decides, so that the answer tells nothing of files outside.
    let real = || std::path::absolute(path).ok()?.ancestors().find_map(|part| part.canonicalize().ok());
    folders.iter().any(|folder| {
        folder.canonicalize().is_ok_and(|folder| real().is_some_and(|real| real.starts_with(folder)))
    })
}

impl Files {
    pub fn allow_writes(&mut self, folder: PathBuf) {
        self.writable.push(Path::new(".").join(folder));
    }

    pub fn allow(&mut self, folder: PathBuf) {
        let folder = if folder.as_os_str().is_empty() { ".".into() } else { folder };
        if !self.folders.contains(&folder) {
            self.folders.push(folder);
        }
    }

    pub fn pin<'a>(&mut self, sources: impl IntoIterator<Item = &'a Source>) {
        self.pinned = sources.into_iter().map(|source| (source.name.clone(), source.text.clone())).collect();
    }

    pub fn offer(&mut self, path: &str, text: &str) {
        self.offered.insert(tidy(Path::new(path)), text.into());
    }

    /// The entry module, which the host has named itself.
    pub fn entry(&self, path: &Path) -> Result<Source, String> {
        let name = tidy(path);
        let text = self
            .offered
            .get(&name)
            .or(self.pinned.get(&name))
            .cloned()
            .map_or_else(|| read_text(path).map(Arc::from), Ok)?;
        Ok(Source { name, text, library: false })
    }

    /// A function of `std.files`, which are the only ones that the runtime binds itself. `entry` names the
    /// program's entry module.
    pub fn function(&self, module: &str, name: &str, entry: &str) -> Option<Native> {
        if module != "std.files" {
            return None;
        }
        let (files, folder) = (self.clone(), folder_of(entry).to_owned());
        let failure =
            |verb, path: &str, reason| Fault::failure("failure", format!("cannot {verb} `{path}`: {reason}"));
        let (_, native) = match name {
            "read-text" => {
                let read = move |path: Text| {
                    files.read_data(&folder.join(&*path)).map_err(|reason| failure("read", &path, reason))
                };
                read.bind(name)
            }
            "write-text" => {
                let write = move |path: Text, text: Text| {
                    files.write(&folder.join(&*path), &text).map_err(|reason| failure("write", &path, reason))
                };
                write.bind(name)
            }
            _ => return None,
        };
        Some(native)
    }

    fn read_data(&self, path: &Path) -> Result<Text, String> {
        let source = self.import(path)?;
        self.read.lock().unwrap_or_else(PoisonError::into_inner).insert(source.name);
        Ok(Text::from(&*source.text))
    }

    fn write(&self, path: &Path, text: &str) -> Result<(), String> {
        if !is_inside(path, &self.writable) {
            return Err("it is outside the folders that the host lets plans write to".to_owned());
        } else if text.len() > Limits::SOURCE_BYTES {
            return Err(format!("it would be over the limit of {} MiB", Limits::SOURCE_BYTES >> 20));
        }
        replace_file(path, text.as_bytes()).map_err(|error| plain_reason(&error))
    }

    pub fn take_read(&self) -> BTreeSet<String> {
        std::mem::take(&mut self.read.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn import(&self, path: &Path) -> Result<Source, String> {
        if !self.offered.contains_key(&tidy(path)) && !is_inside(path, &self.folders) {
            return Err("it is outside the folders that the host lets plans read".to_owned());
        }
        self.entry(path)
    }
}

impl Loader for Setup {
    fn library(&self, name: &str) -> Option<Source> {
        let module = self.modules.iter().find(|module| module.name == name)?;
        Some(Source { name: module.name.clone(), text: module.source.clone(), library: true })
    }

    fn libraries(&self) -> Vec<String> {
        self.modules.iter().map(|module| module.name.clone()).collect()
    }

    fn file(&self, importer: &Source, path: &str) -> Result<Source, String> {
        if importer.library {
            return Err("a library module can only use other library modules".to_owned());
        }
        self.files.import(&folder_of(&importer.name).join(path))
    }
}
