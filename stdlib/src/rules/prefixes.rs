//! The short forms of names. A store keeps those of all that it has read, and its names are written out in full.

use crate::records::size::tree_size;
use rpl_runtime::Meter;
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use unicode_normalization::UnicodeNormalization;

pub const XSD: &str = "http://www.w3.org/2001/XMLSchema#";
pub const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
pub const RDFS: &str = "http://www.w3.org/2000/01/rdf-schema#";
pub const OWL: &str = "http://www.w3.org/2002/07/owl#";

const STANDARD: [(&str, &str); 4] = [("rdf", RDF), ("rdfs", RDFS), ("owl", OWL), ("xsd", XSD)];

#[derive(Clone)]
pub struct Prefixes {
    declared: Arc<BTreeMap<String, String>>,
    /// Prefixes that were used without a declaration. Declaring one now would make one spelling mean two names.
    undeclared: Arc<BTreeSet<String>>,
    /// Whether a name outside the W3C's has been written in full.
    has_full_names: bool,
}

impl Default for Prefixes {
    fn default() -> Prefixes {
        let declared = STANDARD.map(|(short, long)| (short.to_owned(), long.to_owned()));
        Prefixes {
            declared: Arc::new(declared.into()),
            undeclared: Arc::default(),
            has_full_names: false,
        }
    }
}

impl Prefixes {
    pub fn measure(&self, meter: &mut Meter) {
        if meter.is_new(&self.declared) {
            let texts: usize = self
                .declared
                .iter()
                .map(|(short, long)| short.len() + long.len())
                .sum();
            meter.add(tree_size(&self.declared) + texts);
        }
        if meter.is_new(&self.undeclared) {
            meter.add(
                self.undeclared
                    .iter()
                    .map(|short| size_of::<String>() + short.len())
                    .sum(),
            );
        }
    }

    /// Declares a prefix. Returns false, and does nothing, if a name has already used it undeclared.
    pub fn declare(&mut self, short: &str, long: &str) -> bool {
        let is_in_time = !self.undeclared.contains(short);
        if is_in_time {
            Arc::make_mut(&mut self.declared).insert(short.to_owned(), long.to_owned());
        }
        is_in_time
    }

    #[cfg(feature = "rdf")]
    pub fn declared(&self) -> impl Iterator<Item = (&String, &String)> {
        self.declared.iter()
    }

    #[cfg(feature = "rdf")]
    pub fn is_standard(short: &str) -> bool {
        STANDARD.iter().any(|(standard, _)| *standard == short)
    }

    /// A name that has no prefix to expand.
    #[cfg(feature = "rdf")]
    pub fn full(&mut self, name: &str) -> Arc<str> {
        match name.split_once(':') {
            Some((scheme, _)) if self.declared.contains_key(scheme) => name.into(),
            _ => self.expand(name),
        }
    }

    /// The error for a query's prefix that this store has never met.
    ///
    /// A plan may use names such as `ex:mug` without any declaration, and ask about one before it has stated it. So an
    /// unknown prefix is accepted while the store has neither declarations nor full names, unless it looks like a slip.
    pub fn check_known(&self, word: &str) -> Result<(), (String, String)> {
        let Some((short, local)) = word.split_once(':') else {
            return Ok(());
        };
        let is_known = self.declared.contains_key(short) || self.undeclared.contains(short);
        if is_known || ["", "_"].contains(&short) || local.starts_with("//") {
            return Ok(());
        }
        let near = rpl_lang::nearest(short, self.declared.keys().map(String::as_str));
        let uses_prefixes = self.has_full_names
            || self.declared.len() > STANDARD.len()
            || self.undeclared.contains("urn");
        let hint = match near {
            Some(near) => format!("did you mean `{near}:`?"),
            None if uses_prefixes => {
                format!("declare it in the rules or the facts: `@prefix {short}: <…> .`")
            }
            None => return Ok(()),
        };
        Err((format!("the prefix `{short}:` is not declared"), hint))
    }

    /// Unless the empty prefix is declared, `:mug` is `mug`, as a plan would write it.
    pub fn expand(&mut self, name: &str) -> Arc<str> {
        let name = if name.is_ascii() {
            Cow::Borrowed(name)
        } else {
            name.nfc().collect()
        };
        let Some((short, local)) = name.split_once(':') else {
            return name.into();
        };
        if local.starts_with("//") {
            self.has_full_names = self.has_full_names || !local.starts_with("//www.w3.org/");
            return name.into();
        }
        if let Some(long) = self.declared.get(short) {
            return [long, local].concat().into();
        } else if !self.undeclared.contains(short) {
            Arc::make_mut(&mut self.undeclared).insert(short.to_owned());
        }
        if short.is_empty() && !local.contains(':') {
            local.into()
        } else {
            name.into()
        }
    }

    pub fn shorten(&self, name: &str) -> String {
        let fitting = self
            .declared
            .iter()
            .filter_map(|(short, long)| Some((short, name.strip_prefix(long)?)));
        let shortest = fitting
            .filter(|(_, local)| !local.starts_with("//"))
            .min_by_key(|(_, local)| local.len());
        shortest.map_or_else(
            || name.to_owned(),
            |(short, local)| format!("{short}:{local}"),
        )
    }
}
