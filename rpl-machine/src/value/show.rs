//! How values look when printed.

use super::{Text, Value};
use rpl_lang::units::Dimension;
use std::fmt::{self, Write};

const SIGNIFICANT_DIGITS: usize = 12;

/// How many characters of a value a message quotes.
const QUOTED_CHARACTERS: usize = 60;

/// A time in nanoseconds, shown as a plan would print it.
pub struct ShowTime(pub u64);

impl fmt::Display for ShowTime {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        Value::nanoseconds(self.0).fmt(f)
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self)
    }
}

/// As `print` shows it.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Value::Text(text) => f.write_str(text),
            _ => write!(f, "{self:?}"),
        }
    }
}

/// As it looks inside a list: text is quoted.
impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Value::Nil | Value::Internal(_) => f.write_str("nil"),
            Value::Bool(truth) => write!(f, "{truth}"),
            Value::Int(int) => write!(f, "{int}"),
            Value::Float(number, dimension) => {
                write_number(f, *number)?;
                if *dimension == Dimension::NONE {
                    Ok(())
                } else {
                    write!(f, " {dimension}")
                }
            }
            Value::Text(text) => write_quoted(f, text),
            Value::Symbol(name) => write!(f, ":{name}"),
            Value::List(list) => {
                write_all(f, ['[', ']'], list.items(), |f, item| write!(f, "{item:?}"))
            }
            Value::Record(record) => write_all(f, ['{', '}'], record.iter(), |f, (name, value)| {
                write!(f, "{name}: {value:?}")
            }),
            Value::Map(map) if map.is_empty() => f.write_str("[:]"),
            Value::Map(map) => write_all(f, ['[', ']'], map.iter(), |f, (key, value)| {
                write!(f, "{key:?}: {value:?}")
            }),
            Value::Range(range) => write!(f, "{}..{}", range.start, range.end),
            Value::Function(function) => f.write_str(function.name()),
            Value::Fault(fault) => write!(f, "{fault}"),
            Value::Opaque(opaque) => write!(f, "<{}>", opaque.type_name()),
        }
    }
}

fn write_all<T>(
    f: &mut fmt::Formatter,
    [open, close]: [char; 2],
    items: impl Iterator<Item = T>,
    write_one: impl Fn(&mut fmt::Formatter, T) -> fmt::Result,
) -> fmt::Result {
    f.write_char(open)?;
    for (i, item) in items.enumerate() {
        f.write_str(if i == 0 { "" } else { ", " })?;
        write_one(f, item)?;
    }
    f.write_char(close)
}

fn write_quoted(f: &mut fmt::Formatter, text: &str) -> fmt::Result {
    f.write_char('"')?;
    for character in text.chars() {
        match character {
            '\n' => f.write_str("\\n")?,
            '\t' => f.write_str("\\t")?,
            '"' | '\\' | '{' => write!(f, "\\{character}")?,
            _ if character.is_control() => write!(f, "\\u{{{:x}}}", u32::from(character))?,
            _ => f.write_char(character)?,
        }
    }
    f.write_char('"')
}

fn write_number(f: &mut fmt::Formatter, number: f64) -> fmt::Result {
    if number == 0.0 {
        return f.write_str("0");
    }
    let rounded: f64 = format!("{number:.*e}", SIGNIFICANT_DIGITS - 1)
        .parse()
        .unwrap_or(number);
    if (1e-9..1e15).contains(&rounded.abs()) || !number.is_finite() {
        write!(f, "{rounded}")
    } else {
        write!(f, "{rounded:e}")
    }
}

/// Takes text until it has enough, and then stops the writer with an error.
struct Excerpt(String, usize);

impl Write for Excerpt {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for character in text.chars() {
            self.1 = self.1.checked_sub(1).ok_or(fmt::Error)?;
            self.0.push(character);
        }
        Ok(())
    }
}

impl Value {
    /// The start of this as it looks inside a list.
    pub(crate) fn excerpt(&self) -> String {
        let mut excerpt = Excerpt(String::new(), QUOTED_CHARACTERS);
        if write!(excerpt, "{self:?}").is_err() {
            excerpt.0.push('…');
        }
        excerpt.0
    }

    /// This value and its type in a few words, for a message: `the Int 3`.
    pub fn describe(&self) -> String {
        let kind = match self {
            Value::Nil | Value::Internal(_) => return "nil".to_owned(),
            Value::Bool(_) => "Bool",
            Value::Int(_) => "Int",
            Value::Float(_, Dimension::NONE) => "Float",
            Value::Float(..) => "quantity",
            Value::Text(_) => "text",
            Value::Symbol(_) => "symbol",
            Value::List(_) => "list",
            Value::Record(_) => "record",
            Value::Map(_) => "map",
            Value::Range(_) => "range",
            Value::Function(function) => return function.code().describe(),
            Value::Fault(fault) if fault.is_error() => "error",
            Value::Fault(_) => "failure",
            Value::Opaque(_) => "host value",
        };
        format!("the {kind} {}", self.excerpt())
    }
}
