//! The memory that the library's values own on the heap, which counts towards a plan's limit.
//!
//! Parts behind an `Arc` are left out here. Each opaque value counts those itself, through `Meter::is_new`.

use indexmap::IndexSet;
use rpl_lang::{Diagnostic, Sources, Span};
use rpl_runtime::Text;
use std::collections::BTreeMap;

/// The two counters at the start of an `Arc`'s allocation.
pub const ARC_HEADER: usize = 2 * size_of::<usize>();

/// What an `IndexSet` or `IndexMap` takes for each entry besides the entry: its hash, and a slot in the table.
pub const INDEX_ENTRY: usize = 2 * size_of::<usize>() + 1;

pub trait HeapSize {
    /// The bytes that it owns, not counting `size_of::<Self>()`.
    fn heap_size(&self) -> usize;
}

/// Implements `HeapSize` for a type as the sum over the fields that are named.
macro_rules! heap_size {
    ($type:ty { $($field:tt),* }) => {
        impl $crate::records::size::HeapSize for $type {
            fn heap_size(&self) -> usize {
                0 $(+ $crate::records::size::HeapSize::heap_size(&self.$field))*
            }
        }
    };
}
pub(crate) use heap_size;

heap_size!(u32 {});
heap_size!(usize {});
heap_size!(Span {});
heap_size!(Diagnostic {
    title,
    labels,
    hint,
    notes
});

/// The bytes of a vector's buffer, without what its items own.
pub fn buffer_size<T>(items: &Vec<T>) -> usize {
    items.capacity() * size_of::<T>()
}

/// Estimates the bytes of a map's nodes, without what its entries own. A node has 11 places, and about 8 are used.
pub fn tree_size<K, V>(map: &BTreeMap<K, V>) -> usize {
    map.len().div_ceil(8) * 11 * size_of::<(K, V)>()
}

/// Items without a destructor own nothing, so they are not visited.
fn owned_by_items<'a, T: HeapSize + 'a>(items: impl IntoIterator<Item = &'a T>) -> usize {
    if std::mem::needs_drop::<T>() {
        items.into_iter().map(T::heap_size).sum()
    } else {
        0
    }
}

impl<T: HeapSize> HeapSize for Vec<T> {
    fn heap_size(&self) -> usize {
        buffer_size(self) + owned_by_items(self)
    }
}

impl<T: HeapSize> HeapSize for Box<[T]> {
    fn heap_size(&self) -> usize {
        size_of_val(&**self) + owned_by_items(self)
    }
}

impl<T: HeapSize> HeapSize for IndexSet<T> {
    fn heap_size(&self) -> usize {
        self.capacity() * (size_of::<T>() + INDEX_ENTRY) + owned_by_items(self)
    }
}

impl<T: HeapSize> HeapSize for Option<T> {
    fn heap_size(&self) -> usize {
        owned_by_items(self)
    }
}

impl<A: HeapSize, B: HeapSize> HeapSize for (A, B) {
    fn heap_size(&self) -> usize {
        self.0.heap_size() + self.1.heap_size()
    }
}

impl HeapSize for String {
    fn heap_size(&self) -> usize {
        self.capacity()
    }
}

/// A text does not tell whether it is shared, so each holder counts it.
impl HeapSize for Text {
    fn heap_size(&self) -> usize {
        ARC_HEADER + self.len()
    }
}

impl HeapSize for Sources {
    fn heap_size(&self) -> usize {
        self.iter()
            .map(|source| source.name.len() + source.text.len())
            .sum()
    }
}
