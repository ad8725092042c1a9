//! Growing the short lists on the path from an input to a command.

/// Makes room for `more` items. It grows less than `Vec` would, since there may be a million such lists.
#[inline(always)]
pub(crate) fn make_room<T>(list: &mut Vec<T>, more: usize) {
    if list.capacity() - list.len() < more {
        std::hint::cold_path();
        list.reserve_exact(more.max(list.len() / 2));
    }
}

/// Pushes on a list that has room. As this cannot fail, the compiler builds the item in place and saves a copy.
#[inline(always)]
pub fn push_in_place<T>(list: &mut Vec<T>, item: T) {
    debug_assert!(list.len() < list.capacity());
    if list.len() < list.capacity() {
        list.push(item)
    } else {
        std::mem::forget(item)
    }
}

/// Things that are kept only so that their memory can be used again. A fork starts without any.
#[derive(Debug)]
pub(crate) struct Spares<T>(pub Vec<T>);

impl<T> Default for Spares<T> {
    fn default() -> Self {
        Spares(Vec::new())
    }
}

impl<T> Clone for Spares<T> {
    fn clone(&self) -> Self {
        Spares::default()
    }
}

impl<T> std::ops::Deref for Spares<T> {
    type Target = Vec<T>;

    #[inline]
    fn deref(&self) -> &Vec<T> {
        &self.0
    }
}

impl<T> std::ops::DerefMut for Spares<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Vec<T> {
        &mut self.0
    }
}
