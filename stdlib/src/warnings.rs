//! Warnings about the files that a plan loads.

use std::io::Write;

/// Writes a warning to standard error. A closed standard error must not stop a robot.
pub fn show(warning: &str) {
    let _ = writeln!(std::io::stderr(), "{}", warning.trim_end());
}
