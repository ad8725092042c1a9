//! The mapping's text, and the places in it.

use super::Mapping;
use super::check::check;
use super::format::{File, Heading, VERSION};
use crate::message::Definitions;
use crate::terminal::{self, error};
use rpl::{Declaration, Record};
use std::ops::Range;
use std::path::{Path, PathBuf};

/// Something to say about a place in the mapping, or about the whole.
pub struct Remark(pub Option<Range<usize>>, pub String);

pub struct Source {
    path: PathBuf,
    text: String,
    file: File,
}

fn describe(path: &Path, text: &str, Remark(place, message): Remark) -> String {
    let Some(before) = place.and_then(|place| text.get(..place.start)) else {
        return format!("{}: {message}", path.display());
    };
    let (line, column) = (
        before.split('\n').count(),
        before.chars().rev().take_while(|&c| c != '\n').count(),
    );
    format!("{}:{line}:{}: {message}", path.display(), column + 1)
}

fn parse(text: &str) -> Result<File, Remark> {
    let remark = |error: toml::de::Error| Remark(error.span(), error.message().to_owned());
    match toml::from_str::<Heading>(text).map_err(remark)?.version {
        Some(version) if *version.get_ref() == VERSION => toml::from_str(text).map_err(remark),
        Some(version) => {
            let message = format!(
                "this is version {}, but `rpl-ros2` reads version {VERSION}",
                version.get_ref()
            );
            Err(Remark(Some(version.span()), message))
        }
        None => Err(Remark(
            None,
            format!("the version is missing; begin with `version = {VERSION}`"),
        )),
    }
}

impl Source {
    pub fn read(path: &Path) -> Result<Source, String> {
        let text = rpl_runtime::files::read_text(path)
            .map_err(|reason| error(format_args!("cannot read `{}`: {reason}", path.display())))?;
        let file = parse(&text).map_err(|remark| error(describe(path, &text, remark)))?;
        Ok(Source {
            path: path.to_owned(),
            text,
            file,
        })
    }

    /// The names that are to be published.
    pub fn controllables(&self) -> impl Iterator<Item = &str> {
        let names = self
            .file
            .publish
            .iter()
            .flat_map(|publish| publish.controllables.keys());
        names.map(|name| name.get_ref().as_str())
    }

    /// Shows the warnings, and gives the mapping or all the errors. `safe` holds the controllables' safe values.
    pub fn check(
        &self,
        declared: &[(String, Declaration)],
        safe: &Record,
    ) -> Result<Mapping, String> {
        let mut folders = Vec::new();
        for folder in &self.file.definitions {
            let path = self
                .path
                .parent()
                .unwrap_or(&self.path)
                .join(folder.get_ref());
            if !path.is_dir() {
                let missing = Remark(
                    Some(folder.span()),
                    format!("there is no folder `{}`", path.display()),
                );
                return Err(error(describe(&self.path, &self.text, missing)));
            }
            folders.push(path);
        }
        if let Some(prefixes) = std::env::var_os("AMENT_PREFIX_PATH") {
            folders.extend(std::env::split_paths(&prefixes).map(|prefix| prefix.join("share")));
        }
        let (checked, warnings) = check(&self.file, declared, safe, Definitions::new(folders));
        let describe = |remark| describe(&self.path, &self.text, remark);
        warnings.into_iter().map(describe).for_each(terminal::warn);
        checked.map_err(|errors| errors.into_iter().map(describe).map(error).collect())
    }
}
