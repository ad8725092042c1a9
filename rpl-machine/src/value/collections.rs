//! What the containers share: each keeps count of its size and depth as it changes.

use super::{VALUE_BYTES, Value};
use std::ops::Deref;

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
    /// Takes out an item's size. Returns false if the depth may now be wrong, so that the extent must be found afresh.
    #[must_use]
    pub(super) fn remove(&mut self, item: &Value) -> bool {
        self.size = self.size.saturating_sub(item.size());
        self.depth <= ROUGH_DEPTH || item.depth() < self.depth
    }

    /// Changes an item. Returns the result of `change`, and false as `remove` does.
    #[inline]
    pub(super) fn change<T>(
        &mut self,
        item: &mut Value,
        change: impl FnOnce(&mut Value) -> T,
    ) -> (T, bool) {
        let is_exact = self.remove(item);
        let result = change(item);
        let is_deepest = item.depth() >= self.depth;
        *self = self.with(item);
        (result, is_exact || is_deepest)
    }

    pub(super) fn of<'a>(items: impl IntoIterator<Item = &'a Value>) -> Extent {
        items.into_iter().fold(Extent::default(), Extent::with)
    }

    pub(super) fn with(self, item: &Value) -> Extent {
        if item.is_inline() {
            return Extent {
                size: self.size.saturating_add(VALUE_BYTES),
                ..self
            };
        }
        Extent {
            size: self.size.saturating_add(item.size()),
            depth: self.depth.max(item.depth()),
            may_hold_opaque: self.may_hold_opaque || item.may_hold_opaque(),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Items {
    values: Vec<Value>,
    extent: Extent,
}

impl Items {
    pub(super) fn new(values: Vec<Value>) -> Items {
        Items {
            extent: Extent::of(&values),
            values,
        }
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

    pub(super) fn change<T>(&mut self, position: usize, change: impl FnOnce(&mut Value) -> T) -> T {
        let (result, is_exact) = self.extent.change(&mut self.values[position], change);
        if !is_exact {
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
