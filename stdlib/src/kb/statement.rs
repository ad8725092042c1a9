//! What can be said of a class or an individual. `Display` writes it in the notation.

use super::limits::{MAX_TERM_DEPTH, MAX_VALUE_DEPTH};
use crate::records::size::{HeapSize, heap_size};
use rpl_runtime::Text;
use std::collections::HashSet;
use std::fmt::{self, Write};
use unicode_normalization::is_nfc;

/// The atom that stands for some value, and for no condition.
pub const BLANK: &str = "-";

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Constant {
    Atom(Text),
    Text(Text),
    Bool(bool),
    Int(i64),
    /// The bits of a finite number that no `Int` equals.
    Float(u64),
    List(Vec<Constant>),
    /// `carry(spare, dock)`, or an operator with its operands.
    Compound(Text, Vec<Constant>),
    /// One of Prolog's, inside a list or a compound term. It is data, and is never given a value.
    Variable(Text),
}

impl HeapSize for Constant {
    fn heap_size(&self) -> usize {
        match self {
            Constant::Atom(text) | Constant::Text(text) | Constant::Variable(text) => {
                text.heap_size()
            }
            Constant::Compound(name, items) => name.heap_size() + items.heap_size(),
            Constant::List(items) => items.heap_size(),
            Constant::Bool(_) | Constant::Int(_) | Constant::Float(_) => 0,
        }
    }
}

impl Constant {
    pub fn number(number: f64) -> Option<Constant> {
        let is_whole =
            number.fract() == 0.0 && (i64::MIN as f64..i64::MAX as f64).contains(&number);
        let constant = if is_whole {
            Constant::Int(number as i64)
        } else {
            Constant::Float(number.to_bits())
        };
        number.is_finite().then_some(constant)
    }

    /// Returns the depth inside one more list or compound term. A depth counts the lists, and all terms.
    pub fn deeper((lists, terms): (usize, usize), is_list: bool) -> Result<(usize, usize), String> {
        if is_list && lists >= MAX_VALUE_DEPTH {
            Err(format!(
                "a value has more than {MAX_VALUE_DEPTH} lists inside one another"
            ))
        } else if terms >= MAX_TERM_DEPTH {
            Err(format!(
                "a value has more than {MAX_TERM_DEPTH} terms inside one another"
            ))
        } else {
            Ok((lists + usize::from(is_list), terms + 1))
        }
    }

    /// The items of a list. Any other value has none.
    pub fn members(&self) -> &[Constant] {
        if let Constant::List(items) = self {
            items
        } else {
            &[]
        }
    }

    /// Whether the first version of the notation can hold it.
    pub fn is_plain(&self) -> bool {
        !matches!(self, Constant::Compound(..) | Constant::Variable(_))
            && self.members().iter().all(Constant::is_plain)
    }

    fn is_blank(&self) -> bool {
        matches!(self, Constant::Atom(name) if &**name == BLANK)
    }

    fn has_blank_inside(&self) -> bool {
        matches!(self, Constant::List(items) if items.iter().any(|it| it.is_blank() || it.has_blank_inside()))
    }

    pub fn rename(&mut self, old: &Constant, new: &Constant) {
        match self {
            _ if self == old => *self = new.clone(),
            Constant::List(items) | Constant::Compound(_, items) => {
                items.iter_mut().for_each(|item| item.rename(old, new))
            }
            _ => {}
        }
    }
}

/// `fly`, `size=>large` or `not(…)` of either. Without a value it speaks of some value, and its negation of all.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Literal {
    pub is_negative: bool,
    pub name: Text,
    pub value: Option<Constant>,
}

heap_size!(Literal { name, value });

impl Literal {
    pub fn has_variable(&self) -> bool {
        self.value.as_ref().is_some_and(Constant::is_blank)
    }

    /// Returns this literal with a value in place of its variable.
    pub fn bound(&self, binding: Option<&Constant>) -> Literal {
        let value = if self.has_variable() {
            binding
        } else {
            self.value.as_ref()
        };
        Literal {
            is_negative: self.is_negative,
            name: self.name.clone(),
            value: value.cloned(),
        }
    }

    /// Whether `other` has the same sign and name, and a list with this value in it.
    pub fn is_listed_in(&self, other: &Literal) -> bool {
        (self.is_negative, &self.name) == (other.is_negative, &other.name)
            && self
                .value
                .as_ref()
                .zip(other.value.as_ref())
                .is_some_and(|(value, list)| list.members().contains(value))
    }

    /// Whether `other` is this, or gives a value where this leaves it open.
    pub fn covers(&self, other: &Literal) -> bool {
        (self.is_negative, &self.name) == (other.is_negative, &other.name)
            && (self.value.is_none() || self.value == other.value)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// It has one value.
    Property,
    /// It may be stated with many.
    Relation,
}

/// A fact or a default. A fact is one without conditions, of weight 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Statement {
    pub kind: Kind,
    pub conditions: Vec<Literal>,
    pub conclusion: Literal,
    pub weight: u32,
}

heap_size!(Statement {
    conditions,
    conclusion
});

impl Statement {
    /// A variable that stands only once says no more than that there is some value, and is left out.
    pub fn new(
        kind: Kind,
        conditions: Vec<Literal>,
        conclusion: Literal,
        weight: u32,
    ) -> Result<Self, String> {
        let mut statement = Statement {
            kind,
            conditions,
            conclusion,
            weight,
        };
        if statement.literals().any(|literal| &*literal.name == BLANK) {
            return Err(format!(
                "`'{BLANK}'` stands for a value, and cannot name a property or relation"
            ));
        }
        if statement.literals().any(|literal| {
            literal
                .value
                .as_ref()
                .is_some_and(Constant::has_blank_inside)
        }) {
            return Err(format!(
                "`'{BLANK}'` stands for a whole value, and cannot be inside a list"
            ));
        }
        if statement
            .literals()
            .filter(|literal| literal.has_variable())
            .count()
            == 1
        {
            if statement.conclusion.has_variable() && !statement.conditions.is_empty() {
                return Err(format!(
                    "the default `{statement}` is unsafe: no condition gives `'-'` a value"
                ));
            }
            statement
                .literals()
                .for_each(|literal| *literal = literal.bound(None));
        }
        Ok(statement)
    }

    pub fn literals(&mut self) -> impl Iterator<Item = &mut Literal> {
        self.conditions.iter_mut().chain([&mut self.conclusion])
    }

    pub fn is_fact(&self) -> bool {
        self.conditions.is_empty() && self.weight == 0
    }

    /// If this is a relation's fact with a list, takes the value of `literal` out of that. Returns false if that
    /// empties the list.
    pub fn unlist(&mut self, literal: &Literal) -> bool {
        let is_listed =
            self.is_fact() && self.kind == Kind::Relation && literal.is_listed_in(&self.conclusion);
        match &mut self.conclusion.value {
            Some(Constant::List(items)) if is_listed => {
                items.retain(|item| Some(item) != literal.value.as_ref());
                !items.is_empty()
            }
            _ => true,
        }
    }

    /// Whether both are the same fact, or the same default at any weight and with its conditions in any order.
    pub fn restates(&self, other: &Statement) -> bool {
        self.is_fact() == other.is_fact()
            && self.conclusion == other.conclusion
            && HashSet::<&Literal>::from_iter(&self.conditions)
                == HashSet::from_iter(&other.conditions)
    }

    /// Whether both are facts that one subject cannot have together.
    pub fn contradicts(&self, other: &Statement) -> bool {
        let (this, that) = (&self.conclusion, &other.conclusion);
        let is_single = self.kind == Kind::Property || other.kind == Kind::Property;
        let clash = || match (this.is_negative, that.is_negative) {
            (true, true) => false,
            (true, false) => this.value.is_none() || this.value == that.value,
            (false, true) => that.value.is_none() || this.value == that.value,
            (false, false) => {
                is_single
                    && this.value.is_some()
                    && that.value.is_some()
                    && this.value != that.value
            }
        };
        self.is_fact() && other.is_fact() && this.name == that.name && clash()
    }
}

/// A name, in quotes if Prolog needs them.
pub struct Atom<'a>(pub &'a str);

impl fmt::Display for Atom<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let is_plain = self.0.starts_with(|it: char| it.is_ascii_lowercase())
            && self
                .0
                .chars()
                .all(|it| it.is_ascii_alphanumeric() || it == '_')
            && self.0.parse::<bool>().is_err();
        // The reader joins an accent to its letter in an atom, unless it is written as an escape.
        if is_plain {
            f.write_str(self.0)
        } else {
            write_quoted(f, self.0, '\'', !is_nfc(self.0))
        }
    }
}

fn write_quoted(f: &mut fmt::Formatter, text: &str, quote: char, only_ascii: bool) -> fmt::Result {
    f.write_char(quote)?;
    for character in text.chars() {
        let is_odd = only_ascii && !character.is_ascii();
        match character {
            '\n' => f.write_str("\\n")?,
            _ if character == quote || character == '\\' => write!(f, "\\{character}")?,
            _ if character.is_control() || is_odd => write!(f, "\\x{:x}\\", u32::from(character))?,
            _ => f.write_char(character)?,
        }
    }
    f.write_char(quote)
}

fn write_list(f: &mut fmt::Formatter, items: &[impl fmt::Display]) -> fmt::Result {
    f.write_char('[')?;
    write_items(f, items)?;
    f.write_char(']')
}

fn write_items(f: &mut fmt::Formatter, items: &[impl fmt::Display]) -> fmt::Result {
    for (position, item) in items.iter().enumerate() {
        write!(f, "{}{item}", if position == 0 { "" } else { ", " })?;
    }
    Ok(())
}

impl fmt::Display for Constant {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Constant::Atom(name) => Atom(name).fmt(f),
            Constant::Text(text) => write_quoted(f, text, '"', false),
            Constant::Bool(truth) => write!(f, "{truth}"),
            Constant::Int(whole) => write!(f, "{whole}"),
            Constant::Float(bits) => write!(f, "{:?}", f64::from_bits(*bits)),
            Constant::List(items) => write_list(f, items),
            Constant::Variable(name) => f.write_str(name),
            Constant::Compound(name, parts) => match (&**name, &parts[..]) {
                ("|", [Constant::List(items), tail]) if !items.is_empty() => {
                    f.write_char('[')?;
                    write_items(f, items)?;
                    write!(f, " | {tail}]")
                }
                _ => {
                    write!(f, "{}(", Atom(name))?;
                    write_items(f, parts)?;
                    f.write_char(')')
                }
            },
        }
    }
}

impl fmt::Display for Literal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (open, close) = if self.is_negative {
            ("not(", ")")
        } else {
            ("", "")
        };
        match &self.value {
            Some(value) => write!(f, "{open}{} => {value}{close}", Atom(&self.name)),
            None => write!(f, "{open}{}{close}", Atom(&self.name)),
        }
    }
}

/// Without its weight.
impl fmt::Display for Statement {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.conditions[..] {
            [] if self.is_fact() => return self.conclusion.fmt(f),
            [] => Atom(BLANK).fmt(f)?,
            [only] => only.fmt(f)?,
            all => write_list(f, all)?,
        }
        write!(f, " =>> {}", self.conclusion)
    }
}
