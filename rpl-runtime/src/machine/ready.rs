//! The ready branches, leftmost first (rule T2).
//!
//! Most branches become ready left or right of all the others, and join a sorted queue with one comparison.
//! The rest go to a heap. Two branches are compared by walking up to their common ancestor.

use super::arena::Arena;
use super::branch::{Branch, Wait};
use super::{BranchId, Machine};
use std::collections::VecDeque;

type Branches = Arena<BranchId, Branch>;

#[derive(Clone, Default)]
pub(super) struct Ready {
    /// Often there is just one, and then the other two are empty.
    only: Option<BranchId>,
    sorted: VecDeque<BranchId>,
    heap: Vec<BranchId>,
}

/// The two siblings that `a` and `b` are in, or the same branch twice if one is in the other.
#[inline]
pub(super) fn fork_between(branches: &Branches, a: BranchId, b: BranchId) -> (&Branch, &Branch) {
    let (mut a, mut b) = (&branches[a], &branches[b]);
    while a.parent != b.parent {
        let deeper = if a.depth >= b.depth { &mut a } else { &mut b };
        let Some(parent) = deeper.parent else { break };
        *deeper = &branches[parent];
    }
    (a, b)
}

#[inline]
fn is_left_of(branches: &Branches, a: BranchId, b: BranchId) -> bool {
    let (above_a, above_b) = fork_between(branches, a, b);
    above_a.index < above_b.index || above_a.index == above_b.index && branches[a].depth < branches[b].depth
}

impl Ready {
    pub fn is_empty(&self) -> bool {
        self.only.is_none() && self.sorted.is_empty() && self.heap.is_empty()
    }

    #[inline(always)]
    fn push(&mut self, id: BranchId, branches: &Branches) {
        if self.is_empty() { self.only = Some(id) } else { self.push_among_others(id, branches) }
    }

    #[inline(never)]
    fn push_among_others(&mut self, id: BranchId, branches: &Branches) {
        self.sorted.extend(self.only.take());
        if self.sorted.back().is_none_or(|&last| is_left_of(branches, last, id)) {
            return self.sorted.push_back(id);
        }
        if is_left_of(branches, id, self.sorted[0]) {
            return self.sorted.push_front(id);
        }
        let mut at = self.heap.len();
        self.heap.push(id);
        while at > 0 && is_left_of(branches, id, self.heap[(at - 1) / 2]) {
            self.heap.swap(at, (at - 1) / 2);
            at = (at - 1) / 2;
        }
    }

    #[inline]
    fn pop(&mut self, branches: &Branches) -> Option<BranchId> {
        match self.heap.first() {
            Some(&top) => self.pop_either(top, branches),
            None => self.only.take().or_else(|| self.sorted.pop_front()),
        }
    }

    #[inline(never)]
    fn pop_either(&mut self, top: BranchId, branches: &Branches) -> Option<BranchId> {
        if self.sorted.front().is_some_and(|&first| is_left_of(branches, first, top)) {
            return self.sorted.pop_front();
        }
        self.heap.swap_remove(0);
        let mut at = 0;
        loop {
            let children = (2 * at + 1..=2 * at + 2).filter(|&child| child < self.heap.len());
            let left = |best, child| {
                if is_left_of(branches, self.heap[child], self.heap[best]) { child } else { best }
            };
            let best = children.fold(at, left);
            if best == at {
                return Some(top);
            }
            self.heap.swap(at, best);
            at = best;
        }
    }
}

impl Machine<'_> {
    /// Gives a branch a turn. A branch never ends while it is queued, so the queue holds no dead ones.
    #[inline(always)]
    pub(super) fn enqueue(&mut self, id: BranchId) {
        let branch = &mut self.state.branches[id];
        let goes_on_anyway = self.state.running == Some(id) && branch.wait == Wait::Nothing;
        if !branch.queued && !goes_on_anyway {
            branch.queued = true;
            self.state.ready.push(id, &self.state.branches);
        }
    }

    #[inline]
    pub(super) fn dequeue(&mut self) -> Option<BranchId> {
        let id = self.state.ready.pop(&self.state.branches)?;
        self.state.branches[id].queued = false;
        Some(id)
    }

    /// Makes the running branch wait for its next turn.
    pub(super) fn pause_running(&mut self, id: BranchId) {
        self.state.running = None;
        self.enqueue(id);
    }
}
