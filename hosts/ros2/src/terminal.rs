//! Messages for a person. A closed pipe never panics.

use std::fmt::Display;
use std::io::{IsTerminal, Write};

/// Whether standard error takes colour.
pub fn color() -> bool {
    std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// Writes text to standard error.
pub fn tell(text: &str) {
    let _ = std::io::stderr().write_all(text.as_bytes());
}

pub fn warn(message: impl Display) {
    tell(&format!("warning: {message}\n"));
}

/// The text with which to report an error.
pub fn error(message: impl Display) -> String {
    format!("error: {message}\n")
}

pub fn list<'a>(names: impl Iterator<Item = &'a str>) -> String {
    let quoted: Vec<String> = names.map(|name| format!("`{name}`")).collect();
    if quoted.is_empty() { "none".to_owned() } else { quoted.join(", ") }
}
