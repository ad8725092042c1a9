//! `std.log`.

use rpl_runtime::{Module, Text};
use std::io::Write;

pub fn module() -> Module {
    // A host may replace what is bound this way.
    Module::new("std.log", include_str!("log.rpl"))
        .like_print("write")
        .with_files(|module, _| module.function("write", write))
}

fn write(level: Text, seconds: f64, branch: Text, message: Text) {
    // One entry is one line, so that no message can pass for another entry.
    let escaped = |letter: char| {
        if letter.is_control() {
            letter.escape_default().to_string()
        } else {
            letter.to_string()
        }
    };
    let entry: String = format!("{seconds:.3} s {level} {branch}: {message}")
        .chars()
        .map(escaped)
        .collect();
    // A closed standard error must not stop a robot.
    let _ = writeln!(std::io::stderr(), "{entry}");
}
