//! Maps (rule E6).

use super::checked::Checked;
use super::collections::Extent;
use super::time::rounded_time;
use super::{Fault, List, Record, Value, shared};
use rpl_lang::types::Type;
use rpl_lang::units::Dimension;
use std::collections::{BTreeMap, HashMap};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash, Hasher};
use std::sync::Arc;

type Hashing = BuildHasherDefault<DefaultHasher>;

/// Values by key, in the order in which the keys were first given.
#[derive(Clone, Debug, Default)]
pub struct Map(Arc<Entries>);

#[derive(Clone, Debug, Default)]
struct Entries {
    /// Keys and values, by numbers that grow with each new key.
    in_order: BTreeMap<u64, [Value; 2]>,
    numbers: HashMap<Key, u64, Hashing>,
    extent: Extent,
    /// For the keys, and for the values.
    checked: [Checked; 2],
}

/// A value that `can_be_key`, and so equals itself.
#[derive(Clone, Debug, PartialEq)]
struct Key(Value);

impl Eq for Key {}

/// Equal values hash alike, such as `1` and `1.0`, or two records with their fields in another order.
impl Hash for Key {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        let part = |value: &Value| Key(value.clone());
        let in_any_order =
            |hashes: &mut dyn Iterator<Item = u64>| hashes.fold(0, u64::wrapping_add);
        let hashing = Hashing::default();
        match self.0 {
            Value::Bool(truth) => truth.hash(hasher),
            Value::Int(int) => int.hash(hasher),
            Value::Float(seconds, Dimension::TIME) if seconds.fract() != 0.0 => {
                Key(Value::plain(rounded_time(seconds))).hash(hasher)
            }
            Value::Float(number, _) if number.fract() == 0.0 && number.abs() <= i64::MAX as f64 => {
                (number as i64).hash(hasher)
            }
            Value::Float(number, _) => number.to_bits().hash(hasher),
            Value::Text(ref text) | Value::Symbol(ref text) => text.hash(hasher),
            Value::List(ref list) => list.items().for_each(|item| Key(item).hash(hasher)),
            Value::Record(ref record) => {
                in_any_order(
                    &mut record
                        .iter()
                        .map(|(name, value)| hashing.hash_one((name, part(value)))),
                )
                .hash(hasher);
            }
            Value::Map(ref map) => {
                in_any_order(
                    &mut map
                        .iter()
                        .map(|(key, value)| hashing.hash_one([key, value].map(part))),
                )
                .hash(hasher);
            }
            Value::Range(ref range) => range.hash(hasher),
            Value::Fault(ref fault) => (fault.kind(), part(fault.detail())).hash(hasher),
            _ => {}
        }
    }
}

fn can_be_key(value: &Value) -> bool {
    match value {
        Value::Float(number, _) => !number.is_nan(),
        Value::List(list) => list.items().all(|item| can_be_key(&item)),
        Value::Record(record) => record.values().iter().all(can_be_key),
        Value::Map(map) => map.iter().all(|(_, value)| can_be_key(value)),
        Value::Fault(fault) => can_be_key(fault.detail()),
        Value::Function(_) | Value::Opaque(_) => false,
        _ => true,
    }
}

impl Map {
    /// About how much memory an entry takes, besides what its key and value hold.
    pub(crate) const ENTRY_BYTES: usize = 96;

    /// The value for a key.
    pub fn get(&self, key: &Value) -> Option<&Value> {
        let number = self.0.numbers.get(&Key(key.clone()))?;
        self.0.in_order.get(number).map(|[_, value]| value)
    }

    /// Sets or adds an entry, copying the map first if it is shared.
    ///
    /// # Errors
    /// The key holds NaN, a function or a value of the host's.
    pub fn insert(&mut self, key: Value, mut value: Value) -> Result<(), Fault> {
        if !can_be_key(&key) {
            let problem = "a key cannot hold NaN, a function or a host value, but this is";
            return Err(Fault::error(format!("{problem} {}", key.describe())));
        }
        if self.change(&key, |old| *old = value.take()).is_none() {
            let entries = Arc::make_mut(&mut self.0);
            let number = entries
                .in_order
                .last_key_value()
                .map_or(0, |(last, _)| last + 1);
            entries.extent = entries.extent.with(&key).with(&value);
            entries.checked[0].admit(&key);
            entries.checked[1].admit(&value);
            entries.numbers.insert(Key(key.clone()), number);
            entries.in_order.insert(number, [key, value]);
        }
        Ok(())
    }

    /// Takes an entry out, and returns its value.
    pub fn remove(&mut self, key: &Value) -> Option<Value> {
        self.get(key)?;
        let entries = Arc::make_mut(&mut self.0);
        let [key, value] = entries
            .in_order
            .remove(&entries.numbers.remove(&Key(key.clone()))?)?;
        if !(entries.extent.remove(&key) && entries.extent.remove(&value)) {
            entries.extent = Extent::of(entries.in_order.values().flatten());
        }
        Some(value)
    }

    /// The keys and their values.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&Value, &Value)> {
        self.0.in_order.values().map(|[key, value]| (key, value))
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.0.in_order.len()
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.0.in_order.is_empty()
    }

    /// The entries as lists of a key and a value.
    pub fn pairs(&self) -> List {
        self.0
            .in_order
            .values()
            .map(|pair| Value::List(pair.iter().cloned().collect()))
            .collect()
    }

    /// This for a format without maps: a record if all keys are texts or all are symbols, and else the [`Map::pairs`].
    pub fn flattened(&self) -> Value {
        let name = |key: &Value| {
            if let Value::Text(name) | Value::Symbol(name) = key {
                Some(name.clone())
            } else {
                None
            }
        };
        let record: Option<Record> = self
            .iter()
            .map(|(key, value)| Some((name(key)?, value.clone())))
            .collect();
        record
            .filter(|record| record.len() == self.len())
            .map_or_else(|| Value::List(self.pairs()), Value::Record)
    }

    /// Makes a map of entries. Of two with one key, the later value stays.
    ///
    /// # Errors
    /// As [`Map::insert`].
    pub fn from_entries(entries: impl IntoIterator<Item = (Value, Value)>) -> Result<Map, Fault> {
        let mut map = Map::default();
        entries
            .into_iter()
            .try_for_each(|(key, value)| map.insert(key, value))?;
        Ok(map)
    }

    /// Each key, and then its value.
    pub(crate) fn parts(&self) -> impl Iterator<Item = &Value> {
        self.0.in_order.values().flatten()
    }

    /// Changes the value for a key. Returns none if there is no such key.
    pub(super) fn change<T>(
        &mut self,
        key: &Value,
        change: impl FnOnce(&mut Value) -> T,
    ) -> Option<T> {
        let number = *self.0.numbers.get(&Key(key.clone()))?;
        let entries = Arc::make_mut(&mut self.0);
        let [_, value] = entries.in_order.get_mut(&number)?;
        let (result, is_exact) = entries.extent.change(value, change);
        entries.checked[1].admit(value);
        if !is_exact {
            entries.extent = Extent::of(entries.in_order.values().flatten());
        }
        Some(result)
    }

    pub(super) fn all_have(&self, types: &[Type; 2]) -> bool {
        types
            .iter()
            .zip(&self.0.checked)
            .enumerate()
            .all(|(part, (ty, checked))| {
                checked.all_have(ty, self.len(), || {
                    self.0.in_order.values().all(|pair| pair[part].fits(ty))
                })
            })
    }

    pub(super) fn is(&self, other: &Map) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub(crate) fn extent(&self) -> Extent {
        self.0.extent
    }

    pub(crate) fn shared(&self) -> Option<usize> {
        shared(&self.0)
    }
}
