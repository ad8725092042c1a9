//! Lists. One can hold its own values, share a part of another list's, or hold numbers in bulk.

use super::checked::Checked;
use super::collections::Extent;
use super::numbers::Numbers;
use super::{Value, shared};
use rpl_lang::types::Type;
use std::ops::{Deref, Range};
use std::sync::{Arc, OnceLock};

/// A shorter list is copied instead of shared.
const SHARED_FROM: usize = 32;

/// A shorter list is never packed.
const PACKED_FROM: usize = 256;

/// A list of values. It derefs to a slice.
#[derive(Clone, Debug, Default)]
pub struct List(Arc<Contents>);

#[derive(Clone, Debug, Default)]
struct Contents {
    storage: Storage,
    extent: Extent,
    checked: Checked,
}

#[derive(Clone, Debug)]
enum Storage {
    Own(Vec<Value>),
    /// At least half of a list that holds its own values.
    Part(List, Range<usize>),
    Packed(Box<Packed>),
}

#[derive(Debug)]
struct Packed {
    numbers: Numbers,
    /// Made only if someone asks for a slice.
    unpacked: OnceLock<Vec<Value>>,
}

impl Default for Storage {
    fn default() -> Storage {
        Storage::Own(Vec::new())
    }
}

impl Clone for Packed {
    fn clone(&self) -> Packed {
        Packed {
            numbers: self.numbers.clone(),
            unpacked: OnceLock::new(),
        }
    }
}

impl List {
    /// As `collect`, but many numbers of one kind take only one to eight bytes each, and count so towards the limits.
    /// Read such a list with [`List::items`], since a slice of it has to be made first.
    pub fn packed(items: impl IntoIterator<Item = Value>) -> List {
        let mut items = items.into_iter();
        if items.size_hint().1.is_some_and(|most| most < PACKED_FROM) {
            return items.collect();
        }
        let mut numbers = Numbers::Bytes(Vec::new());
        if let Some(other) = items.find(|item| !numbers.set(numbers.len(), item)) {
            return numbers.iter().chain([other]).chain(items).collect();
        } else if numbers.len() < PACKED_FROM {
            return numbers.iter().collect();
        }
        let extent = Extent {
            size: numbers.bytes(),
            ..Extent::default()
        };
        let storage = Storage::Packed(Box::new(Packed {
            numbers,
            unpacked: OnceLock::new(),
        }));
        List(Arc::new(Contents {
            storage,
            extent,
            checked: Checked::default(),
        }))
    }

    /// The number of items.
    #[inline]
    pub fn len(&self) -> usize {
        match &self.0.storage {
            Storage::Own(values) => values.len(),
            Storage::Part(_, range) => range.len(),
            Storage::Packed(packed) => packed.numbers.len(),
        }
    }

    /// Whether there are no items.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// A copy of each item.
    pub fn items(&self) -> impl ExactSizeIterator<Item = Value> + DoubleEndedIterator {
        (0..self.len()).map(|position| self.item(position).unwrap_or_default())
    }

    /// The items in a range, as far as they go. This takes time only for the items that are left out, or else for
    /// those that are kept if they are fewer.
    #[must_use]
    pub fn part(&self, range: Range<usize>) -> List {
        let end = range.end.min(self.len());
        let start = range.start.min(end);
        let (whole, offset) = match &self.0.storage {
            Storage::Own(_) => (self, 0),
            Storage::Part(whole, range) => (whole, range.start),
            Storage::Packed(_) => {
                return List::packed((start..end).filter_map(|position| self.item(position)));
            }
        };
        let mut extent = self.0.extent;
        let mut left_out = self[..start].iter().chain(&self[end..]);
        if end - start < SHARED_FROM.max(whole.len() / 2)
            || !left_out.all(|item| extent.remove(item))
        {
            return self[start..end].iter().cloned().collect();
        }
        let storage = Storage::Part(whole.clone(), offset + start..offset + end);
        List(Arc::new(Contents {
            storage,
            extent,
            checked: self.0.checked.clone(),
        }))
    }

    /// Adds an item at the end, copying the list first if it is shared.
    pub fn push(&mut self, item: Value) {
        let length = self.len();
        let contents = Arc::make_mut(&mut self.0);
        contents.checked.admit(&item);
        if !contents.set_packed(length, &item) {
            contents.extent = contents.extent.with(&item);
            contents.own().0.push(item);
            if let Storage::Part(_, range) = &mut contents.storage {
                range.end += 1;
            }
        }
    }

    #[inline(always)]
    pub(crate) fn item(&self, position: usize) -> Option<Value> {
        if let Storage::Own(values) = &self.0.storage {
            values.get(position).map(Value::copy)
        } else {
            self.stored_item(position)
        }
    }

    #[inline(never)]
    fn stored_item(&self, position: usize) -> Option<Value> {
        match &self.0.storage {
            Storage::Packed(packed) => packed.numbers.get(position),
            _ => self.get(position).cloned(),
        }
    }

    pub(crate) fn is_packed(&self) -> bool {
        matches!(self.0.storage, Storage::Packed(_))
    }

    /// The list that this one is a part of, and so keeps alive.
    pub(crate) fn whole(&self) -> Option<&List> {
        if let Storage::Part(whole, _) = &self.0.storage {
            Some(whole)
        } else {
            None
        }
    }

    pub(crate) fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    /// Whether both have the same length, and `test` holds for the items at each position.
    pub(super) fn all_pairs(&self, other: &List, test: impl Fn(&Value, &Value) -> bool) -> bool {
        self.len() == other.len()
            && if self.is_packed() || other.is_packed() {
                self.items().zip(other.items()).all(|(a, b)| test(&a, &b))
            } else {
                self.iter().zip(other.iter()).all(|(a, b)| test(a, b))
            }
    }

    pub(super) fn all_have(&self, ty: &Type) -> bool {
        if self.is_packed() {
            return self.item(0).is_none_or(|first| first.fits(ty));
        }
        self.0
            .checked
            .all_have(ty, self.len(), || self.iter().all(|item| item.fits(ty)))
    }

    pub(crate) fn extent(&self) -> Extent {
        self.0.extent
    }

    pub(crate) fn shared(&self) -> Option<usize> {
        shared(&self.0)
    }

    /// The bytes that a change would have to copy first.
    pub(super) fn cost_of_copy(&self) -> usize {
        match (
            self.shared().or_else(|| self.whole()?.shared()),
            self.is_packed(),
        ) {
            (None, _) => 0,
            (Some(_), true) => self.0.extent.size,
            (Some(_), false) => self.len() * size_of::<Value>(),
        }
    }

    pub(super) fn change<T>(&mut self, position: usize, change: impl FnOnce(&mut Value) -> T) -> T {
        if self.is_packed() {
            let mut item = self.item(position).unwrap_or_default();
            let result = change(&mut item);
            let contents = Arc::make_mut(&mut self.0);
            if !contents.set_packed(position, &item) {
                contents.change(position, |old| *old = item);
            }
            return result;
        }
        Arc::make_mut(&mut self.0).change(position, change)
    }
}

impl Contents {
    /// Returns true if the list is packed and has taken the item. If it cannot, it is unpacked.
    #[inline]
    fn set_packed(&mut self, position: usize, item: &Value) -> bool {
        let Storage::Packed(packed) = &mut self.storage else {
            return false;
        };
        packed.unpacked.take();
        if packed.numbers.set(position, item) {
            self.extent.size = packed.numbers.bytes();
            return true;
        }
        let values: Vec<Value> = packed.numbers.iter().collect();
        self.extent = Extent::of(&values);
        self.storage = Storage::Own(values);
        false
    }

    /// Returns the values to change, which end where the list does, and the position among them of its first item.
    #[inline]
    fn own(&mut self) -> (&mut Vec<Value>, usize) {
        if let Storage::Part(whole, range) = &self.storage
            && whole.shared().is_some()
        {
            self.storage = Storage::Own(whole[range.clone()].to_vec());
        }
        match &mut self.storage {
            Storage::Own(values) => (values, 0),
            // Nothing else can see the whole any more, so its extent no longer matters.
            Storage::Part(whole, range) => {
                let (values, _) = Arc::make_mut(&mut whole.0).own();
                values.truncate(range.end);
                (values, range.start)
            }
            Storage::Packed(_) => unreachable!("`set_packed` comes first"),
        }
    }

    fn change<T>(&mut self, position: usize, change: impl FnOnce(&mut Value) -> T) -> T {
        let (mut extent, mut checked) = (self.extent, std::mem::take(&mut self.checked));
        let (values, start) = self.own();
        let item = &mut values[start + position];
        let (result, is_exact) = extent.change(item, change);
        checked.admit(item);
        self.extent = if is_exact {
            extent
        } else {
            Extent::of(&values[start..])
        };
        self.checked = checked;
        result
    }
}

impl Deref for List {
    type Target = [Value];

    #[inline]
    fn deref(&self) -> &[Value] {
        match &self.0.storage {
            Storage::Own(values) => values,
            Storage::Part(whole, range) => &whole[range.clone()],
            Storage::Packed(packed) => packed
                .unpacked
                .get_or_init(|| packed.numbers.iter().collect()),
        }
    }
}

impl FromIterator<Value> for List {
    fn from_iter<I: IntoIterator<Item = Value>>(items: I) -> List {
        let values: Vec<Value> = items.into_iter().collect();
        List(Arc::new(Contents {
            extent: Extent::of(&values),
            storage: Storage::Own(values),
            checked: Checked::default(),
        }))
    }
}
