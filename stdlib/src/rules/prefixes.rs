//! The short forms of names. A store keeps those of all that it has read, and its names are written out in full.

use crate::records::size::tree_size;
use rpl_runtime::Meter;
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use unicode_normalization::UnicodeNormalization;

pub const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

const STANDARD: [(&str, &str); 4] = [
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("xsd", XSD),
];

#[derive(Clone)]
pub struct Prefixes {
    declared: Arc<BTreeMap<String, String>>,
    /// Prefixes that were used without a declaration. Declaring one now would make one spelling mean two names.
    undeclared: Arc<BTreeSet<String>>,
}

impl Default for Prefixes {
    fn default() -> Prefixes {
        let declared = STANDARD.map(|(short, long)| (short.to_owned(), long.to_owned()));
        Prefixes {
            declared: Arc::new(declared.into()),
            undeclared: Arc::default(),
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

    /// Unless the empty prefix is declared, `:mug` is `mug`, as a plan would write it.
    pub fn expand(&mut self, name: &str) -> Arc<str> {
        let name = if name.is_ascii() {
            Cow::Borrowed(name)
        } else {
            name.nfc().collect()
        };
        let Some((short, local)) = name
            .split_once(':')
            .filter(|(_, local)| !local.starts_with("//"))
        else {
            return name.into();
        };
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
