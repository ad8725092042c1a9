//! What a tuple is made of.

use super::prefixes::{RDF, RDFS, XSD};
use chrono::{DateTime, FixedOffset};
use std::cmp::Ordering;
use std::fmt::{self, Write};
use std::sync::Arc;

/// Equal numbers are one term, whatever types they were written with.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    /// With its prefix written out. One that starts with `_:` is a blank node.
    Name(Arc<str>),
    Int(i64),
    /// The bits of a number that is neither whole nor NaN.
    Float(u64),
    Bool(bool),
    Text(Arc<str>),
    /// Any other literal, and its type's name or its language after `@`.
    Tagged(Arc<(String, String)>),
}

#[rustfmt::skip]
const WHOLE_TYPES: [&str; 13] = [
    "integer", "int", "long", "short", "byte", "nonNegativeInteger", "positiveInteger", "nonPositiveInteger",
    "negativeInteger", "unsignedLong", "unsignedInt", "unsignedShort", "unsignedByte",
];

/// The type of a helper relation's name. No literal has it, since a type's name cannot start with `@`.
const HELPER: &str = "@!";

impl Term {
    /// The name of a helper relation, or some other mark that no fact can hold.
    pub(super) fn helper(name: &str) -> Term {
        Term::Tagged(Arc::new((name.to_owned(), HELPER.to_owned())))
    }

    pub(super) fn is_helper(&self) -> bool {
        matches!(self, Term::Tagged(literal) if literal.1 == HELPER)
    }

    pub(super) fn is_blank(&self) -> bool {
        matches!(self, Term::Name(name) if name.starts_with("_:"))
    }

    /// Whether this names one of the datatypes that `has_datatype` knows.
    pub(super) fn is_datatype(&self) -> bool {
        let Term::Name(name) = self else { return false };
        name.starts_with(XSD)
            || name.strip_prefix(RDFS) == Some("Literal")
            || name.strip_prefix(RDF) == Some("PlainLiteral")
    }

    /// Whether this is a literal with a value of that type. Equal numbers are one term, so a number has many types.
    pub(super) fn has_datatype(&self, datatype: &Term) -> bool {
        let Term::Name(name) = datatype else {
            return false;
        };
        let local = name.rsplit('#').next().filter(|_| datatype.is_datatype());
        match (self, local.unwrap_or_default()) {
            (Term::Name(_), _) => false,
            (_, "Literal")
            | (Term::Bool(_), "boolean")
            | (Term::Text(_), "string" | "PlainLiteral") => true,
            (Term::Int(_) | Term::Float(_), "decimal" | "double" | "float") => true,
            (&Term::Int(whole), local) => match local {
                "integer" | "long" => true,
                "int" => i32::try_from(whole).is_ok(),
                "short" => i16::try_from(whole).is_ok(),
                "byte" => i8::try_from(whole).is_ok(),
                "nonNegativeInteger" | "unsignedLong" => whole >= 0,
                "unsignedInt" => u32::try_from(whole).is_ok(),
                "unsignedShort" => u16::try_from(whole).is_ok(),
                "unsignedByte" => u8::try_from(whole).is_ok(),
                "positiveInteger" => whole > 0,
                "nonPositiveInteger" => whole <= 0,
                "negativeInteger" => whole < 0,
                _ => false,
            },
            (Term::Tagged(literal), "PlainLiteral") => literal.1.starts_with('@'),
            (Term::Tagged(literal), _) => literal.1 == **name,
            _ => false,
        }
    }

    /// None for NaN.
    pub fn number(number: f64) -> Option<Term> {
        let is_whole = number.fract() == 0.0 && number.abs() < i64::MAX as f64;
        (!number.is_nan()).then(|| {
            if is_whole {
                Term::Int(number as i64)
            } else {
                Term::Float(number.to_bits())
            }
        })
    }

    /// A literal with the type that has this full name. None if the text is not of that type.
    pub fn typed(text: &str, type_name: &str) -> Option<Term> {
        let as_written = || Term::Tagged(Arc::new((text.to_owned(), type_name.to_owned())));
        let bare = text.trim();
        let is_digits = || {
            let digits = bare.strip_prefix(['+', '-']).unwrap_or(bare);
            !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
        };
        match type_name.strip_prefix(XSD) {
            Some("string") => Some(Term::Text(text.into())),
            Some("boolean") => ["false", "0", "true", "1"]
                .iter()
                .position(|it| *it == bare)
                .map(|at| Term::Bool(at > 1)),
            Some("float" | "double" | "decimal") => {
                Some(Term::number(bare.parse().ok()?).unwrap_or_else(as_written))
            }
            Some(name) if WHOLE_TYPES.contains(&name) => {
                is_digits().then(|| bare.parse().map_or_else(|_| as_written(), Term::Int))
            }
            _ => Some(as_written()),
        }
    }

    pub fn as_number(&self) -> Option<f64> {
        match *self {
            Term::Int(whole) => Some(whole as f64),
            Term::Float(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// Numbers by size, texts by their characters, and dates by their time.
    pub fn compare(&self, other: &Term) -> Option<Ordering> {
        match (self, other) {
            (Term::Int(a), Term::Int(b)) => Some(a.cmp(b)),
            (Term::Text(a), Term::Text(b)) => Some(a.cmp(b)),
            (Term::Tagged(a), Term::Tagged(b)) => Some(moment(a)?.cmp(&moment(b)?)),
            // Where rounding makes them equal, the float is beyond all integers.
            _ => Some(
                self.as_number()?
                    .total_cmp(&other.as_number()?)
                    .then(self.rank().cmp(&other.rank())),
            ),
        }
    }

    fn rank(&self) -> u8 {
        match self {
            Term::Name(_) => 0,
            Term::Bool(_) => 1,
            Term::Float(bits) if f64::from_bits(*bits) < 0.0 => 2,
            Term::Int(_) => 3,
            Term::Float(_) => 4,
            Term::Text(_) => 5,
            Term::Tagged(_) => 6,
        }
    }

    /// For a message.
    pub(super) fn brief(&self) -> String {
        let whole = match self {
            Term::Int(whole) => whole.to_string(),
            Term::Float(bits) => format!("{:?}", f64::from_bits(*bits)),
            _ => self.to_string(),
        };
        whole
            .char_indices()
            .nth(60)
            .map_or_else(|| whole.clone(), |(at, _)| format!("{}…", &whole[..at]))
    }

    /// The bytes that it holds beyond its own.
    pub(super) fn weight(&self) -> usize {
        match self {
            Term::Name(text) | Term::Text(text) => text.len(),
            Term::Tagged(literal) => literal.0.len() + literal.1.len(),
            _ => 0,
        }
    }
}

/// The order in which answers are listed.
impl Ord for Term {
    fn cmp(&self, other: &Term) -> Ordering {
        match (self, other) {
            (Term::Name(a), Term::Name(b)) => a.cmp(b),
            (Term::Bool(a), Term::Bool(b)) => a.cmp(b),
            (Term::Tagged(a), Term::Tagged(b)) => a.cmp(b),
            _ => self
                .compare(other)
                .unwrap_or_else(|| self.rank().cmp(&other.rank())),
        }
    }
}

impl PartialOrd for Term {
    fn partial_cmp(&self, other: &Term) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// As in N-Triples. It reads back as the same term.
impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Term::Name(name) if name.strip_prefix("_:").is_some_and(is_plain) => f.write_str(name),
            Term::Name(name) => write_name(f, name),
            Term::Int(whole) => write!(f, "\"{whole}\"^^<{XSD}integer>"),
            Term::Float(bits) => {
                write!(
                    f,
                    "\"{}\"^^<{XSD}double>",
                    format!("{:?}", f64::from_bits(*bits)).replace("inf", "INF")
                )
            }
            Term::Bool(truth) => write!(f, "\"{truth}\"^^<{XSD}boolean>"),
            Term::Text(text) => write_text(f, text),
            Term::Tagged(literal) => {
                write_text(f, &literal.0)?;
                if literal.1.strip_prefix('@').is_some_and(is_plain) {
                    return f.write_str(&literal.1);
                }
                f.write_str("^^")?;
                write_name(f, &literal.1)
            }
        }
    }
}

/// When an `xsd:dateTime` is, or an `xsd:date` begins. One without a zone is in UTC.
fn moment((text, type_name): &(String, String)) -> Option<DateTime<FixedOffset>> {
    let full = match type_name.strip_prefix(XSD)? {
        "dateTime" | "dateTimeStamp" => text.clone(),
        "date" => text
            .split_at_checked("2011-03-21".len())
            .map(|(day, zone)| format!("{day}T00:00:00{zone}"))?,
        _ => return None,
    };
    DateTime::parse_from_rfc3339(&full)
        .or_else(|_| DateTime::parse_from_rfc3339(&(full + "Z")))
        .ok()
}

fn is_plain(word: &str) -> bool {
    !word.is_empty()
        && !word.ends_with('.')
        && word
            .chars()
            .all(|it| it.is_alphanumeric() || "_-.".contains(it))
}

fn write_name(f: &mut fmt::Formatter, name: &str) -> fmt::Result {
    f.write_char('<')?;
    for character in name.chars() {
        match character {
            '\0'..=' ' | '<' | '>' | '"' | '\\' => write!(f, "\\u{:04X}", u32::from(character))?,
            _ => f.write_char(character)?,
        }
    }
    f.write_char('>')
}

fn write_text(f: &mut fmt::Formatter, text: &str) -> fmt::Result {
    f.write_char('"')?;
    for character in text.chars() {
        match character {
            '"' | '\\' | '\n' | '\r' | '\t' => write!(f, "{}", character.escape_default())?,
            '\0'..' ' => write!(f, "\\u{:04X}", u32::from(character))?,
            _ => f.write_char(character)?,
        }
    }
    f.write_char('"')
}
