//! Which branch runs next: the leftmost ready one (rule T2).
//!
//! Most branches become ready left or right of all the others, and join a sorted queue with one comparison. The rest
//! go to a heap. `BinaryHeap` cannot serve, since comparing two branches needs the tree.

use super::branch::Wait;
use super::tree::Tree;
use crate::ids::BranchId;
use std::collections::VecDeque;

#[derive(Clone, Default)]
pub(crate) struct Ready {
    pub running: Option<BranchId>,
    /// A branch that takes over from the one that has just stopped, ahead of all that are ready.
    pub successor: Option<BranchId>,
    /// The guards that the running branch has woken in this turn (rule T3).
    pub woken_guards: Vec<BranchId>,
    /// Often just one is ready. The other two are then empty.
    only: Option<BranchId>,
    sorted: VecDeque<BranchId>,
    heap: Vec<BranchId>,
}

impl Ready {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.only.is_none() && self.sorted.is_empty() && self.heap.is_empty()
    }

    /// Gives a branch a turn. A branch never ends while it is queued, so the queue holds no dead ones.
    #[inline(always)]
    pub fn enqueue(&mut self, tree: &mut Tree, id: BranchId) {
        let branch = &mut tree[id];
        let goes_on_anyway = self.running == Some(id) && branch.wait == Wait::Nothing;
        if !branch.queued && !goes_on_anyway {
            branch.queued = true;
            if self.is_empty() {
                self.only = Some(id)
            } else {
                self.insert(tree, id)
            }
        }
    }

    /// Ends a branch's wait, and gives it a turn.
    #[inline(always)]
    pub fn wake(&mut self, tree: &mut Tree, id: BranchId) {
        tree[id].wait = Wait::Nothing;
        self.enqueue(tree, id);
    }

    /// As `wake`, for a branch that waited for a fluent or an event. The writer may have to let it act first.
    #[inline(always)]
    pub fn wake_watcher(&mut self, tree: &mut Tree, id: BranchId) {
        if self.running.is_some() && tree[id].is_guard {
            self.woken_guards.push(id);
        }
        self.wake(tree, id);
    }

    /// Rule T3: makes the running branch wait for its next turn, if it has woken a guard around itself.
    pub fn yield_to_guards(&mut self, tree: &mut Tree, running: BranchId) {
        if self
            .woken_guards
            .iter()
            .any(|&guard| tree.is_guard_of(guard, running))
        {
            self.running = None;
            self.enqueue(tree, running);
        }
    }

    /// Takes the branch whose turn it is.
    #[inline]
    pub fn next(&mut self, tree: &mut Tree) -> Option<BranchId> {
        if let Some(successor) = self.successor.take() {
            return Some(successor);
        }
        let id = match self.heap.first() {
            Some(&top) => self.pop_leftmost(tree, top),
            None => self.only.take().or_else(|| self.sorted.pop_front()),
        }?;
        tree[id].queued = false;
        Some(id)
    }

    #[inline(never)]
    fn insert(&mut self, tree: &Tree, id: BranchId) {
        self.sorted.extend(self.only.take());
        if self
            .sorted
            .back()
            .is_none_or(|&last| tree.is_left_of(last, id))
        {
            return self.sorted.push_back(id);
        }
        if tree.is_left_of(id, self.sorted[0]) {
            return self.sorted.push_front(id);
        }
        // Add it to the heap, and move it up past each parent that is right of it.
        let mut at = self.heap.len();
        self.heap.push(id);
        while at > 0 && tree.is_left_of(id, self.heap[(at - 1) / 2]) {
            self.heap.swap(at, (at - 1) / 2);
            at = (at - 1) / 2;
        }
    }

    /// Takes the front of the sorted queue or the `top` of the heap, whichever is further left.
    #[inline(never)]
    fn pop_leftmost(&mut self, tree: &Tree, top: BranchId) -> Option<BranchId> {
        if self
            .sorted
            .front()
            .is_some_and(|&first| tree.is_left_of(first, top))
        {
            return self.sorted.pop_front();
        }
        // The last entry takes the top's place, and moves down past each child that is left of it.
        self.heap.swap_remove(0);
        let mut at = 0;
        loop {
            let children = (2 * at + 1..=2 * at + 2).filter(|&child| child < self.heap.len());
            let further_left = |best, child| {
                if tree.is_left_of(self.heap[child], self.heap[best]) {
                    child
                } else {
                    best
                }
            };
            let best = children.fold(at, further_left);
            if best == at {
                return Some(top);
            }
            self.heap.swap(at, best);
            at = best;
        }
    }
}
