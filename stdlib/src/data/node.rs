//! The contents of a data file, with the line of each part.

use rpl_runtime::Value;

/// How deep a file may nest. Reading it recurses.
pub const MAX_DEPTH: usize = 100;

#[derive(Clone)]
pub struct Node {
    /// From 1.
    pub line: usize,
    pub kind: Kind,
}

#[derive(Clone)]
pub enum Kind {
    /// A value whose type the file states.
    Exact(Value),
    /// Unquoted text, and what it stands for unless a text is wanted.
    Bare(String, Value),
    List(Vec<Node>),
    Fields(Vec<(String, Node)>),
}

pub struct Problem {
    line: usize,
    /// The fields around it, innermost first.
    fields: Vec<String>,
    message: String,
}

impl Problem {
    pub fn at(line: usize, message: impl Into<String>) -> Problem {
        Problem {
            line,
            fields: Vec::new(),
            message: message.into(),
        }
    }

    pub fn too_deep(line: usize) -> Problem {
        Problem::at(line, format!("this is nested more than {MAX_DEPTH} deep"))
    }

    pub fn in_field(mut self, name: &str) -> Problem {
        self.fields.push(name.to_owned());
        self
    }

    pub fn in_file(mut self, name: &str) -> String {
        self.fields.reverse();
        let field = if self.fields.is_empty() {
            String::new()
        } else {
            format!(", field `{}`", self.fields.join("."))
        };
        format!("`{name}`, line {}{field}: {}", self.line, self.message)
    }
}

/// Reads a number as RPL writes it, with or without a unit. Unlike a literal, it may have a `+`, or be infinite or NaN.
pub fn number(text: &str) -> Option<Value> {
    let text = text.strip_prefix('+').unwrap_or(text);
    let (first, unit) = text.split_once(' ').unwrap_or((text, ""));
    if let "NaN" | "inf" | "-inf" = first {
        return Some(Value::Float(first.parse().ok()?, unit.parse().ok()?));
    }
    let digits = text.strip_prefix('-').unwrap_or(text);
    if digits.starts_with('.') {
        return number(&text.replacen('.', "0.", 1));
    }
    rpl_lang::syntax::parse_number(text).and_then(|_| text.parse().ok())
}

/// Writes a Float or a quantity so that `number` gives it back exactly.
pub fn exact_number(number: f64, dimension: rpl_runtime::Dimension) -> String {
    format!("{number:?} {dimension}").trim_end().to_owned()
}
