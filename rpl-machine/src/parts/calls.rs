//! The calls of actions that the host is carrying out.

use crate::ids::BranchId;

/// Each call's number with the branch that waits for it, in the order of the numbers.
#[derive(Clone, Default)]
pub(crate) struct Calls {
    /// A call that has ended stays, without a branch, until half of them have. Removing one is so cheap.
    calls: Vec<(u64, Option<BranchId>)>,
    running: usize,
    /// How many calls there have been.
    made: u64,
}

impl Calls {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.running == 0
    }

    pub fn get(&self, call: u64) -> Option<BranchId> {
        self.calls[self.position(call)?].1
    }

    /// Each running call with its branch, in the order in which they started.
    pub fn iter(&self) -> impl Iterator<Item = (u64, BranchId)> {
        self.calls
            .iter()
            .filter_map(|&(call, id)| Some((call, id?)))
    }

    /// The number that `add` gives next.
    #[inline]
    pub fn next_number(&self) -> u64 {
        self.made + 1
    }

    #[inline]
    pub fn add(&mut self, id: BranchId) {
        self.made += 1;
        self.calls.push((self.made, Some(id)));
        self.running += 1;
    }

    /// Removes a call, and returns its branch. Returns none if it has ended already.
    #[inline(always)]
    pub fn remove(&mut self, call: u64) -> Option<BranchId> {
        let position = self.position(call)?;
        let id = self.calls[position].1.take()?;
        self.running -= 1;
        if self.running == 0 {
            self.calls.clear();
        } else if self.running <= self.calls.len() / 2 {
            self.calls.retain(|(_, id)| id.is_some());
        }
        Some(id)
    }

    pub fn remove_all(&mut self) -> Vec<(u64, BranchId)> {
        self.running = 0;
        self.calls
            .drain(..)
            .filter_map(|(call, id)| Some((call, id?)))
            .collect()
    }

    #[inline]
    fn position(&self, call: u64) -> Option<usize> {
        match self.calls.last() {
            Some(&(latest, _)) if latest == call => Some(self.calls.len() - 1),
            _ => self
                .calls
                .binary_search_by_key(&call, |&(call, _)| call)
                .ok(),
        }
    }
}
