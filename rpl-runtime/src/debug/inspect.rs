//! What a tool can learn of a file without running it.

use crate::embed::{Diagnostics, Host};
use crate::files::read_as;
use rpl_lang::program::Program;
use rpl_lang::{Checked, Diagnostic, Sources, Survey};
use std::path::Path;

/// Returns the checked program in a file, with its errors and warnings.
pub fn checked_program(mut host: Host, path: &Path) -> (Option<Program>, Diagnostics) {
    match host.setup.open(path).map(|entry| host.setup.check(entry)) {
        Ok(Checked {
            sources,
            diagnostics,
            program,
        }) => (
            program,
            Diagnostics {
                sources,
                list: diagnostics,
            },
        ),
        Err(unreadable) => (None, unreadable),
    }
}

/// Returns what an editor wants to know of a file, whatever mistakes it has.
pub fn survey(mut host: Host, path: &Path) -> Survey {
    host.setup
        .open(path)
        .map(|entry| rpl_lang::survey(entry, &host.setup))
        .unwrap_or_default()
}

/// Returns the diagnostics as data, with the texts that they point into.
pub fn itemised(diagnostics: &Diagnostics) -> (&[Diagnostic], &Sources) {
    (&diagnostics.list, &diagnostics.sources)
}

/// Reads a data file of up to `limit` bytes from anywhere, knowing the file types of the host's modules.
///
/// # Errors
/// The reason why it cannot be read, without the file's name.
pub fn read_data(host: &Host, path: &Path, limit: usize) -> Result<String, String> {
    read_as(path, limit, host.setup.files.comments_of(path))
}
