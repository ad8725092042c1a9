//! `rpl fmt`

use super::search::find_files;
use super::{Status, saving, terminal};
use clap::Args;
use rpl_lang::Sources;
use std::path::{Path, PathBuf};

#[derive(Args)]
pub struct Fmt {
    /// Files, or folders to search for `.rpl` files
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Change nothing, but list the files that would change, and exit with 1 if there are any
    #[arg(long)]
    check: bool,
}

impl Fmt {
    pub(super) fn execute(self) -> Status {
        let Some(files) = find_files(&self.paths) else {
            return Status::NothingRan;
        };
        let status = |file: &PathBuf| {
            self.format(file)
                .inspect_err(|it| terminal::complain(it))
                .unwrap_or(Status::NothingRan)
        };
        files.iter().map(status).max().unwrap_or(Status::Success)
    }

    fn format(&self, file: &Path) -> Result<Status, String> {
        let cannot = |verb, reason: String| format!("cannot {verb} `{}`: {reason}", file.display());
        let text =
            rpl_runtime::files::read_source(file).map_err(|reason| cannot("read", reason))?;
        let formatted = match rpl_lang::syntax::format(&text) {
            Ok(formatted) => formatted,
            Err(errors) => {
                let sources = Sources::single(&file.display().to_string(), &text);
                errors
                    .iter()
                    .for_each(|error| terminal::tell(&error.render(&sources, terminal::color())));
                return Ok(Status::NothingRan);
            }
        };
        let saved = std::fs::read(file).map_err(|error| cannot("read", error.to_string()))?;
        if saved == formatted.as_bytes() {
            return Ok(Status::Success);
        } else if text.contains(char::REPLACEMENT_CHARACTER) && str::from_utf8(&saved).is_err() {
            return Err(cannot(
                "format",
                "its comments are in a legacy code page, and would be lost; save it as UTF-8"
                    .to_owned(),
            ));
        } else if self.check {
            terminal::say(file.display());
            return Ok(Status::Failed);
        }
        saving::replace(file, formatted.as_bytes()).map(|()| Status::Success)
    }
}
