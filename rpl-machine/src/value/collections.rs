//! Lists and records, which keep count of their size and depth as they change.

use super::{Text, VALUE_BYTES, Value, shared};
use std::ops::Deref;
use std::sync::Arc;

/// Up to this depth, a container's depth does not go down when its deepest item is replaced. Searching for the next
/// deepest item would make clearing a list of records quadratic.
const ROUGH_DEPTH: u16 = 8;

/// The total size of a container's items, and the depth of the deepest.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Extent {
    pub size: usize,
    pub depth: u16,
    /// This stays set when the opaque value is replaced.
    pub may_hold_opaque: bool,
}

impl Extent {
    fn of<'a>(items: impl IntoIterator<Item = &'a Value>) -> Extent {
        items.into_iter().fold(Extent::default(), Extent::with)
    }

    fn with(self, item: &Value) -> Extent {
        if item.is_inline() {
            return Extent { size: self.size.saturating_add(VALUE_BYTES), ..self };
        }
        Extent {
            size: self.size.saturating_add(item.size()),
            depth: self.depth.max(item.depth()),
            may_hold_opaque: self.may_hold_opaque || item.may_hold_opaque(),
        }
    }
}

/// A list of values. It derefs to a slice.
#[derive(Clone, Debug, Default)]
pub struct List(Arc<Items>);

#[derive(Clone, Debug, Default)]
pub(crate) struct Items {
    values: Vec<Value>,
    extent: Extent,
}

impl Items {
    pub(super) fn new(values: Vec<Value>) -> Items {
        Items { extent: Extent::of(&values), values }
    }

    pub(super) fn extent(&self) -> Extent {
        self.extent
    }

    pub(super) fn clear(&mut self) {
        self.values.clear();
        self.extent = Extent::default();
    }

    pub(super) fn push(&mut self, item: Value) {
        self.extent = self.extent.with(&item);
        self.values.push(item);
    }

    fn change<T>(&mut self, position: usize, change: impl FnOnce(&mut Value) -> T) -> T {
        let item = &mut self.values[position];
        let (size, depth) = (item.size(), item.depth());
        let result = change(item);
        self.extent.size = self.extent.size.saturating_sub(size);
        self.extent = self.extent.with(item);
        if item.depth() < depth && depth == self.extent.depth && depth > ROUGH_DEPTH {
            self.extent = Extent::of(&self.values);
        }
        result
    }
}

impl Deref for Items {
    type Target = [Value];

    fn deref(&self) -> &[Value] {
        &self.values
    }
}

impl List {
    /// Adds an item at the end, copying the list first if it is shared.
    pub fn push(&mut self, item: Value) {
        Arc::make_mut(&mut self.0).push(item);
    }

    pub(crate) fn extent(&self) -> Extent {
        self.0.extent
    }

    pub(crate) fn shared(&self) -> Option<usize> {
        shared(&self.0)
    }

    pub(super) fn change<T>(&mut self, position: usize, change: impl FnOnce(&mut Value) -> T) -> T {
        Arc::make_mut(&mut self.0).change(position, change)
    }
}

impl Deref for List {
    type Target = [Value];

    fn deref(&self) -> &[Value] {
        &self.0.values
    }
}

impl FromIterator<Value> for List {
    fn from_iter<I: IntoIterator<Item = Value>>(items: I) -> List {
        List(Arc::new(Items::new(items.into_iter().collect())))
    }
}

/// Named fields, in the order in which they were first given.
#[derive(Clone, Debug, Default)]
pub struct Record(Arc<Fields>);

#[derive(Clone, Debug, Default)]
struct Fields {
    /// Shared by all the records that one literal makes.
    names: Arc<Vec<Text>>,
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
        self.0.names.iter().zip(self.values())
    }

    /// The number of fields.
    pub fn len(&self) -> usize {
        self.0.names.len()
    }

    /// Whether there are no fields.
    pub fn is_empty(&self) -> bool {
        self.0.names.is_empty()
    }

    /// `names` has no repeats, and one entry for each value.
    pub(crate) fn with_names(names: Arc<Vec<Text>>, values: Vec<Value>) -> Record {
        Record(Arc::new(Fields { names, items: Items::new(values) }))
    }

    pub(crate) fn values(&self) -> &[Value] {
        &self.0.items.values
    }

    /// The compiler shares equal names, so most searches end at the comparison of addresses.
    #[inline]
    pub(super) fn position(&self, name: &Text) -> Option<usize> {
        let shared = self.0.names.iter().position(|known| Arc::ptr_eq(&known.0, &name.0));
        shared.or_else(|| self.look_up(name, 0))
    }

    /// Searches by text, at `guess` first. Names are short, so a loop beats a call of `memcmp`.
    #[inline]
    pub(super) fn look_up(&self, name: &str, guess: usize) -> Option<usize> {
        let is_it =
            |known: &Text| known.len() == name.len() && known.bytes().zip(name.bytes()).all(|(a, b)| a == b);
        let names = &self.0.names;
        if names.get(guess).is_some_and(is_it) { Some(guess) } else { names.iter().position(is_it) }
    }

    #[inline]
    pub(crate) fn find(&self, name: &Text) -> Option<&Value> {
        self.values().get(self.position(name)?)
    }

    pub(crate) fn extent(&self) -> Extent {
        self.0.items.extent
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
