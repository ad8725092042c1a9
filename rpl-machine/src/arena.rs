//! Where branches and nodes live: a slot map whose vacant slots keep their values.
//!
//! A new occupant so reuses the memory of the last one's lists. Use `get` for a key whose value may be gone, and
//! indexing for any other. Only debug builds check an indexing key.

use slotmap::{Key, KeyData};
use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

/// How many vacant slots keep their memory.
pub(crate) const SPARES: usize = 1024;

#[derive(Clone)]
pub(crate) struct Arena<K, T> {
    slots: Vec<Slot<T>>,
    vacant: Vec<u32>,
    keys: PhantomData<K>,
}

#[derive(Clone, Default)]
struct Slot<T> {
    /// Odd while it is occupied.
    version: u32,
    value: T,
}

/// All the values but one.
#[derive(Default)]
pub(crate) struct Others<'a, T> {
    before: &'a mut [Slot<T>],
    after: &'a mut [Slot<T>],
}

impl<T> Others<'_, T> {
    #[inline]
    pub fn get(&mut self, key: impl Key) -> &mut T {
        match position(key).checked_sub(self.before.len() + 1) {
            Some(position) => &mut self.after[position].value,
            None => &mut self.before[position(key)].value,
        }
    }
}

#[inline(always)]
fn position(key: impl Key) -> usize {
    key.data().as_ffi() as u32 as usize
}

#[inline(always)]
fn version(key: impl Key) -> u32 {
    (key.data().as_ffi() >> 32) as u32
}

#[inline(always)]
fn key<K: Key>(position: usize, version: u32) -> K {
    KeyData::from_ffi(u64::from(version) << 32 | position as u64).into()
}

impl<K, T> Default for Arena<K, T> {
    fn default() -> Self {
        Arena {
            slots: Vec::new(),
            vacant: Vec::new(),
            keys: PhantomData,
        }
    }
}

impl<K: Key, T: Default> Arena<K, T> {
    /// Takes a slot, whose value is the default or as `vacate` left it.
    #[inline]
    pub fn occupy(&mut self) -> (K, &mut T) {
        let position = self
            .vacant
            .pop()
            .map_or_else(|| self.add_slot(), |position| position as usize);
        let slot = &mut self.slots[position];
        slot.version += 1;
        (key(position, slot.version), &mut slot.value)
    }

    /// Makes room for so many more occupants. Growing by an eighth wastes less than doubling, and is still linear.
    #[inline]
    pub fn reserve(&mut self, count: usize) {
        let more = count.saturating_sub(self.vacant.len());
        if self.slots.capacity() - self.slots.len() < more {
            self.slots.reserve_exact(more.max(self.slots.len() / 8) + 1);
        }
    }

    #[cold]
    fn add_slot(&mut self) -> usize {
        self.reserve(1);
        // The first slot stays empty: recordings number the branches from 1.
        self.slots
            .resize_with(self.slots.len().max(1) + 1, Slot::default);
        self.slots.len() - 1
    }

    /// Frees a slot. `empty` clears the value for the next occupant, and returns true if its memory is worth keeping.
    #[inline]
    pub fn vacate(&mut self, key: K, empty: impl FnOnce(&mut T) -> bool) {
        let slot = &mut self.slots[position(key)];
        debug_assert_eq!(slot.version, version(key));
        slot.version = slot.version.wrapping_add(1);
        if !empty(&mut slot.value) || self.vacant.len() >= SPARES {
            slot.value = T::default();
        }
        self.vacant.push(position(key) as u32);
    }

    pub fn len(&self) -> usize {
        self.slots.len().saturating_sub(self.vacant.len() + 1)
    }

    #[inline]
    pub fn contains_key(&self, key: K) -> bool {
        self.get(key).is_some()
    }

    #[inline]
    pub fn get(&self, key: K) -> Option<&T> {
        self.slots
            .get(position(key))
            .filter(|slot| slot.version == version(key))
            .map(|slot| &slot.value)
    }

    #[inline]
    pub fn get_mut(&mut self, key: K) -> Option<&mut T> {
        let slot = self
            .slots
            .get_mut(position(key))
            .filter(|slot| slot.version == version(key))?;
        Some(&mut slot.value)
    }

    pub fn get_both(&mut self, keys: [K; 2]) -> Option<[&mut T; 2]> {
        let live = keys.iter().all(|&key| self.contains_key(key));
        let slots = self
            .slots
            .get_disjoint_mut(keys.map(position))
            .ok()
            .filter(|_| live)?;
        Some(slots.map(|slot| &mut slot.value))
    }

    /// Borrows one value and all the others at once.
    #[inline(always)]
    pub fn split(&mut self, key: K) -> (&mut T, Others<'_, T>) {
        let (before, rest) = self.slots.split_at_mut(position(key));
        let (slot, after) = rest.split_at_mut(1);
        (&mut slot[0].value, Others { before, after })
    }

    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.slots
            .iter()
            .filter(|slot| slot.version % 2 == 1)
            .map(|slot| &slot.value)
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (K, &mut T)> {
        let occupied = self
            .slots
            .iter_mut()
            .enumerate()
            .filter(|(_, slot)| slot.version % 2 == 1);
        occupied.map(|(position, slot)| (key(position, slot.version), &mut slot.value))
    }
}

impl<K: Key, T> Index<K> for Arena<K, T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, key: K) -> &T {
        let slot = &self.slots[position(key)];
        debug_assert_eq!(slot.version, version(key));
        &slot.value
    }
}

impl<K: Key, T> IndexMut<K> for Arena<K, T> {
    #[inline(always)]
    fn index_mut(&mut self, key: K) -> &mut T {
        let slot = &mut self.slots[position(key)];
        debug_assert_eq!(slot.version, version(key));
        &mut slot.value
    }
}
