//! The numbers that stand for names, atoms and literals, and the way between them and text.

use crate::logic::syntax::{self, is_plain_name, suggest};
use crate::records::size::heap_size;
use indexmap::IndexSet;
use std::ops::Not;

/// An atom or its negation: twice the atom's number, plus one if negated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Literal(u32);

heap_size!(Literal {});

impl Literal {
    /// Stands for every atom that no fact or rule speaks of.
    pub(in crate::logic) const UNMENTIONED: Literal = Literal(0);

    pub(in crate::logic) fn at(index: usize) -> Literal {
        Literal(index as u32)
    }

    pub(in crate::logic) fn index(self) -> usize {
        self.0 as usize
    }

    pub(in crate::logic) fn is_negative(self) -> bool {
        self.0 & 1 == 1
    }

    pub(in crate::logic) fn positive(self) -> Literal {
        Literal(self.0 & !1)
    }

    pub(in crate::logic) fn negated_if(self, negative: bool) -> Literal {
        Literal(self.0 ^ u32::from(negative))
    }
}

impl Not for Literal {
    type Output = Literal;

    fn not(self) -> Literal {
        self.negated_if(true)
    }
}

#[derive(Default)]
pub struct Vocabulary {
    pub constants: IndexSet<String>,
    /// Each with its number of arguments.
    pub predicates: IndexSet<(String, usize)>,
    /// A predicate and then its arguments. They are numbered from 1.
    atoms: IndexSet<Box<[u32]>>,
}

heap_size!(Vocabulary {
    constants,
    predicates,
    atoms
});

/// Looks a predicate up without copying its name.
#[derive(Hash)]
struct Predicate<'a>(&'a str, usize);

impl indexmap::Equivalent<(String, usize)> for Predicate<'_> {
    fn equivalent(&self, (name, arity): &(String, usize)) -> bool {
        (self.0, self.1) == (name, *arity)
    }
}

impl Vocabulary {
    /// One more than the greatest index of a literal.
    pub fn literals(&self) -> usize {
        2 * (self.atoms.len() + 1)
    }

    pub fn constant(&self, name: &str) -> Option<u32> {
        self.constants
            .get_index_of(name)
            .map(|number| number as u32)
    }

    pub fn predicate(&self, name: &str, arity: usize) -> Option<u32> {
        self.predicates
            .get_index_of(&Predicate(name, arity))
            .map(|number| number as u32)
    }

    pub fn atom(&self, key: &[u32]) -> Option<Literal> {
        self.atoms
            .get_index_of(key)
            .map(|number| Literal::at(2 * (number + 1)))
    }

    pub fn add_atom(&mut self, key: &[u32]) -> Literal {
        self.atom(key)
            .unwrap_or_else(|| Literal::at(2 * (self.atoms.insert_full(key.into()).0 + 1)))
    }

    fn key(&self, literal: Literal) -> &[u32] {
        self.atoms
            .get_index((literal.index() / 2).wrapping_sub(1))
            .map_or(&[], |key| key)
    }

    pub fn arguments(&self, literal: Literal) -> impl Iterator<Item = &String> {
        self.key(literal)
            .iter()
            .skip(1)
            .map(|&constant| &self.constants[constant as usize])
    }

    /// The literal as DPL writes it, except that an atom without arguments is never quoted.
    pub fn show(&self, literal: Literal) -> String {
        let Some(&predicate) = self.key(literal).first() else {
            return String::new();
        };
        let (sign, name) = (
            if literal.is_negative() { "~" } else { "" },
            &self.predicates[predicate as usize].0,
        );
        let quote = |name: &String| {
            if is_plain_name(name) {
                name.clone()
            } else {
                format!("\"{name}\"")
            }
        };
        let arguments: Vec<_> = self.arguments(literal).map(quote).collect();
        match arguments.is_empty() {
            true => format!("{sign}{name}"),
            false => format!("{sign}{}({})", quote(name), arguments.join(",")),
        }
    }

    /// The literal that a user names. All its arguments are constants, whatever their case.
    pub fn read(&self, text: &str) -> Result<Literal, String> {
        let unsigned = text.strip_prefix('~').unwrap_or(text);
        if let Some(predicate) = self.predicate(unsigned, 0) {
            return Ok(self
                .atom(&[predicate])
                .unwrap_or(Literal::UNMENTIONED)
                .negated_if(unsigned != text));
        }
        let literal = syntax::literal(text).ok_or_else(|| {
            format!("`{text}` is not a literal; write one such as `p`, `~p` or `p(A,B)`")
        })?;
        let arguments: Vec<&str> = literal
            .arguments
            .iter()
            .map(|argument| argument.text)
            .collect();
        Ok(self
            .find(literal.predicate.text, &arguments)?
            .negated_if(literal.negative))
    }

    pub fn find(&self, name: &str, arguments: &[&str]) -> Result<Literal, String> {
        let predicate = self.predicate(name, arguments.len()).ok_or_else(|| {
            match self.predicates.iter().find(|(known, _)| known == name) {
                Some((_, 1)) => format!("`{name}` takes 1 argument, not {}", arguments.len()),
                Some((_, arity)) => {
                    format!("`{name}` takes {arity} arguments, not {}", arguments.len())
                }
                None => unknown(
                    "predicate",
                    name,
                    self.predicates.iter().map(|(known, _)| known),
                ),
            }
        });
        let constants = arguments.iter().map(|name| {
            self.constant(name)
                .ok_or_else(|| unknown("constant", name, &self.constants))
        });
        let key = std::iter::once(predicate)
            .chain(constants)
            .collect::<Result<Vec<u32>, String>>()?;
        Ok(self.atom(&key).unwrap_or(Literal::UNMENTIONED))
    }
}

fn unknown<'a>(kind: &str, name: &str, known: impl IntoIterator<Item = &'a String>) -> String {
    let hint = suggest(name, known.into_iter().map(String::as_str), "");
    format!(
        "the theory has no {kind} `{name}`{}{hint}",
        if hint.is_empty() { "" } else { "; " }
    )
}
