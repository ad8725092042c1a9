//! Records.

use super::collections::{Extent, Items};
use super::{Text, Value, shared};
use std::collections::BTreeMap;
use std::sync::Arc;

/// A record with more fields than this has an index of their names.
const SEARCHED_FIELDS: usize = 32;

/// The names of a record's fields, in order and without repeats.
#[derive(Clone, Debug, Default)]
pub(crate) struct Names {
    list: Vec<Text>,
    /// Empty for a small record.
    index: BTreeMap<Text, usize>,
}

impl Names {
    pub fn len(&self) -> usize {
        self.list.len()
    }

    fn push(&mut self, name: Text) {
        self.list.push(name);
        if self.list.len() > SEARCHED_FIELDS {
            let indexed = self.index.len();
            self.index
                .extend(self.list[indexed..].iter().cloned().zip(indexed..));
        }
    }
}

impl FromIterator<Text> for Names {
    fn from_iter<I: IntoIterator<Item = Text>>(list: I) -> Names {
        let mut names = Names::default();
        list.into_iter().for_each(|name| names.push(name));
        names
    }
}

/// Named fields, in the order in which they were first given.
#[derive(Clone, Debug, Default)]
pub struct Record(Arc<Fields>);

#[derive(Clone, Debug, Default)]
struct Fields {
    /// Shared by all the records that one literal makes.
    names: Arc<Names>,
    items: Items,
}

impl Record {
    /// The value of a field.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.values().get(self.look_up(name, 0)?)
    }

    /// Sets or adds a field, copying the record first if it is shared.
    pub fn insert(&mut self, name: impl Into<Text>, value: Value) {
        let name = name.into();
        match self.position(&name) {
            Some(position) => self.change(position, |field| *field = value),
            None => {
                let fields = Arc::make_mut(&mut self.0);
                Arc::make_mut(&mut fields.names).push(name);
                fields.items.push(value);
            }
        }
    }

    /// Takes a field out, if it is there.
    pub fn remove(&mut self, name: &str) {
        let kept = self.iter().filter(|(known, _)| ***known != *name);
        *self = kept
            .map(|(name, value)| (name.clone(), value.clone()))
            .collect();
    }

    /// A record with this one's names and other values, in the same order; any left over are nil.
    /// It is the quick way to make many records of one shape.
    #[must_use]
    pub fn with_values(&self, values: impl IntoIterator<Item = Value>) -> Record {
        let mut all = Vec::with_capacity(self.len());
        all.extend(values.into_iter().take(self.len()));
        all.resize(self.len(), Value::Nil);
        self.reshaped(all)
    }

    /// `values` has one for each of this record's names.
    pub(super) fn reshaped(&self, values: Vec<Value>) -> Record {
        Record::with_names(self.0.names.clone(), values)
    }

    /// The names and values of the fields.
    pub fn iter(&self) -> impl Iterator<Item = (&Text, &Value)> {
        self.0.names.list.iter().zip(self.values())
    }

    /// The number of fields.
    pub fn len(&self) -> usize {
        self.0.names.len()
    }

    /// Whether there are no fields.
    pub fn is_empty(&self) -> bool {
        self.0.names.list.is_empty()
    }

    /// `names` has no repeats, and one entry for each value.
    pub(crate) fn with_names(names: Arc<Names>, values: Vec<Value>) -> Record {
        Record(Arc::new(Fields {
            names,
            items: Items::new(values),
        }))
    }

    pub(crate) fn values(&self) -> &[Value] {
        &self.0.items
    }

    /// The compiler shares equal names, so most searches end at the comparison of addresses.
    #[inline]
    pub(crate) fn position(&self, name: &Text) -> Option<usize> {
        let shared = self
            .0
            .names
            .list
            .iter()
            .take(SEARCHED_FIELDS)
            .position(|known| Arc::ptr_eq(&known.0, &name.0));
        shared.or_else(|| self.look_up(name, 0))
    }

    /// Searches by text, at `guess` first. Names are short, so a loop beats a call of `memcmp`.
    #[inline]
    pub(super) fn look_up(&self, name: &str, guess: usize) -> Option<usize> {
        let is_it = |known: &Text| {
            known.len() == name.len() && known.bytes().zip(name.bytes()).all(|(a, b)| a == b)
        };
        let Names { list: names, index } = &*self.0.names;
        if names.get(guess).is_some_and(is_it) {
            Some(guess)
        } else if index.is_empty() {
            names.iter().position(is_it)
        } else {
            index.get(name).copied()
        }
    }

    #[inline]
    pub(crate) fn find(&self, name: &Text) -> Option<&Value> {
        self.values().get(self.position(name)?)
    }

    /// As `find`, but looks at `guess` first.
    #[inline]
    pub(crate) fn find_from(&self, name: &Text, guess: usize) -> Option<&Value> {
        match self.0.names.list.get(guess) {
            Some(known) if Arc::ptr_eq(&known.0, &name.0) => self.values().get(guess),
            _ => {
                std::hint::cold_path();
                self.find(name)
            }
        }
    }

    pub(crate) fn extent(&self) -> Extent {
        self.0.items.extent()
    }

    pub(crate) fn shared(&self) -> Option<usize> {
        shared(&self.0)
    }

    pub(super) fn change<T>(&mut self, position: usize, change: impl FnOnce(&mut Value) -> T) -> T {
        Arc::make_mut(&mut self.0).items.change(position, change)
    }
}

/// Of two fields with one name, the later value stays.
impl<N: Into<Text>> FromIterator<(N, Value)> for Record {
    fn from_iter<I: IntoIterator<Item = (N, Value)>>(fields: I) -> Record {
        let mut record = Record::default();
        for (name, value) in fields {
            record.insert(name, value);
        }
        record
    }
}
