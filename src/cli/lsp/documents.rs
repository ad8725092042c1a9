//! The texts that the editor has open, which stand in for their files.

use super::positions::{Lines, bytes};
use crate::cli::options::Setting;
use lsp_types::{Location, Uri};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use rpl::Host;
use rpl_lang::{Source, Sources, Span, Survey};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b'.')
    .remove(b'-')
    .remove(b'_')
    .remove(b':');

pub struct Document {
    pub uri: Uri,
    /// For a text that has no file, its URI.
    pub path: String,
    pub text: String,
}

#[derive(Default)]
pub struct Documents(BTreeMap<String, Document>);

impl Documents {
    pub fn open(&mut self, uri: Uri, text: String) {
        let path = uri
            .as_str()
            .strip_prefix("file://")
            .map_or(uri.as_str().into(), |path| {
                percent_decode_str(path).decode_utf8_lossy()
            });
        // `file:///C:/plans` is `C:/plans`.
        let path = if cfg!(windows) {
            path.trim_start_matches('/')
        } else {
            &path
        }
        .to_owned();
        self.0
            .insert(uri.as_str().to_owned(), Document { uri, path, text });
    }

    pub fn close(&mut self, uri: &Uri) {
        self.0.remove(uri.as_str());
    }

    pub fn get(&self, uri: &Uri) -> Option<&Document> {
        self.0.get(uri.as_str())
    }

    /// All but the copies of library modules, which only make sense with their bindings.
    pub fn all(&self) -> impl Iterator<Item = &Document> {
        let copies = library_folder();
        self.0.values().filter(move |it| {
            !copies
                .as_ref()
                .is_some_and(|copies| Path::new(&it.path).starts_with(copies))
        })
    }

    pub fn host(&self, document: &Document) -> Host {
        let mut host = Setting::default().host(Path::new(&document.path));
        self.0
            .values()
            .for_each(|open| _ = host.file(&open.path, &open.text));
        host
    }

    /// As if the document had that text.
    pub fn survey(&self, document: &Document, text: &str) -> Survey {
        let mut host = self.host(document);
        host.file(&document.path, text);
        rpl_runtime::debug::survey(host, Path::new(&document.path))
    }

    pub fn location(&self, sources: &Sources, span: Span) -> Option<Location> {
        let source = sources.get(span.source)?;
        let path = if source.library {
            copy_of(source)?
        } else {
            PathBuf::from(&source.name)
        };
        let uri = match self.0.values().find(|open| Path::new(&open.path) == path) {
            Some(open) => open.uri.clone(),
            None => {
                let path = std::path::absolute(path)
                    .ok()?
                    .to_str()?
                    .replace(std::path::MAIN_SEPARATOR, "/");
                format!(
                    "file:///{}",
                    utf8_percent_encode(path.trim_start_matches('/'), ESCAPED)
                )
                .parse()
                .ok()?
            }
        };
        Some(Location::new(
            uri,
            Lines::new(&source.text).range(bytes(span)),
        ))
    }
}

fn library_folder() -> Option<PathBuf> {
    let chosen = std::env::var_os("XDG_CACHE_HOME")
        .map(PathBuf::from)
        .filter(|folder| folder.is_absolute());
    Some(
        chosen
            .or_else(|| Some(std::env::home_dir()?.join(".cache")))?
            .join("rpl/library"),
    )
}

/// A library module is inside this program, and an editor can only open a file.
fn copy_of(module: &Source) -> Option<PathBuf> {
    let folder = library_folder()?;
    let path = folder.join(format!("{}.rpl", module.name));
    if std::fs::read(&path)
        .ok()
        .is_none_or(|saved| saved != module.text.as_bytes())
    {
        std::fs::create_dir_all(folder).ok()?;
        rpl_runtime::files::replace_file(&path, module.text.as_bytes()).ok()?;
    }
    Some(path)
}
