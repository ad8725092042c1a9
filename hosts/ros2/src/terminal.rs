//! Messages for a person. A closed pipe never panics.

pub use rpl::stderr_takes_color as color;
use std::fmt::Display;
use std::io::Write;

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
    if quoted.is_empty() {
        "none".to_owned()
    } else {
        quoted.join(", ")
    }
}
