//! The tree of branches: who is whose child, and who is left of whom.

use super::branch::{Branch, Form, Origin, Phase, Restraint, Wait};
use crate::arena::{Arena, Others, SPARES};
use crate::bytecode::{Code, Image, Join, Register, Shared};
use crate::formulas::Branches;
use crate::ids::BranchId;
use crate::invariant::broken;
use crate::short_list::Spares;
use crate::store::Store;
use crate::value::{Place, TRACE_LENGTH, Value};
use crate::vm::Ancestors;
use crate::walk::Visitor;
use std::ops::{Index, IndexMut};

/// The most registers that a thread may have to be kept for reuse.
const SPARE_REGISTERS: usize = 256;

#[derive(Clone, Default)]
pub(crate) struct Tree {
    branches: Arena<BranchId, Branch>,
    /// One for each run, from left to right.
    roots: Vec<BranchId>,
    roots_started: u32,
    /// Memory that is kept for reuse, so that a plan which has warmed up does not allocate.
    spare_forms: Spares<Box<Form>>,
    spare_lists: Spares<Vec<BranchId>>,
}

/// The branches above a running one. They all wait for it, so it may use their variables.
pub(crate) struct Above<'a> {
    parent: Option<BranchId>,
    others: Others<'a, Branch>,
}

impl Ancestors for Above<'_> {
    fn variable(&mut self, place: Shared) -> &mut Value {
        let mut owner = self.parent.unwrap_or_else(|| broken("a parent"));
        for _ in 1..place.up {
            owner = self
                .others
                .get(owner)
                .parent
                .unwrap_or_else(|| broken("an ancestor"));
        }
        self.others.get(owner).thread.register(place.register)
    }
}

impl Index<BranchId> for Tree {
    type Output = Branch;

    #[inline(always)]
    fn index(&self, id: BranchId) -> &Branch {
        &self.branches[id]
    }
}

impl IndexMut<BranchId> for Tree {
    #[inline(always)]
    fn index_mut(&mut self, id: BranchId) -> &mut Branch {
        &mut self.branches[id]
    }
}

impl Tree {
    /// Returns a branch, unless it has ended.
    #[inline]
    pub fn get(&self, id: BranchId) -> Option<&Branch> {
        self.branches.get(id)
    }

    #[inline]
    pub fn get_mut(&mut self, id: BranchId) -> Option<&mut Branch> {
        self.branches.get_mut(id)
    }

    #[inline]
    pub fn contains(&self, id: BranchId) -> bool {
        self.branches.contains_key(id)
    }

    pub fn count(&self) -> usize {
        self.branches.len()
    }

    pub fn roots(&self) -> &[BranchId] {
        &self.roots
    }

    /// All branches, in no particular order.
    pub fn iter(&self) -> impl Iterator<Item = &Branch> {
        self.branches.values()
    }

    /// Borrows a branch, and the variables of those above it.
    #[inline(always)]
    pub fn with_ancestors(&mut self, id: BranchId) -> (&mut Branch, Above<'_>) {
        let (branch, others) = self.branches.split(id);
        let parent = branch.parent;
        (branch, Above { parent, others })
    }

    /// Makes a branch that is ready, but is not yet in the queue or in its parent's form.
    pub fn spawn(
        &mut self,
        store: &mut Store,
        parent: Option<BranchId>,
        index: u32,
        code: &Code,
    ) -> BranchId {
        let inherited = parent.map(|parent| {
            let Branch {
                thread,
                depth,
                primary,
                is_guard,
                ..
            } = &self.branches[parent];
            (
                thread.goals.clone(),
                thread.calls() as u32,
                depth + 1,
                *primary,
                *is_guard,
            )
        });
        let (goals, outer_calls, depth, primary, is_guard) = inherited.unwrap_or_default();
        let (id, branch) = self.branches.occupy();
        branch.parent = parent;
        branch.index = index;
        branch.depth = depth;
        branch.primary = primary;
        branch.is_guard = is_guard;
        branch.thread.goals = goals;
        branch.thread.outer_calls = outer_calls;
        branch.thread.start(code);
        store.charge(size_of::<Branch>() + usize::from(code.registers) * size_of::<Value>());
        id
    }

    /// Makes a branch at the top of the tree, right of those that are there.
    pub fn add_root(&mut self, store: &mut Store, code: &Code) -> BranchId {
        let id = self.spawn(store, None, self.roots_started, code);
        self.roots_started = self.roots_started.wrapping_add(1);
        self.roots.push(id);
        id
    }

    /// Makes a branch a run of its own, left of the others. The caller sees to its parent's form.
    pub fn make_first_root(&mut self, id: BranchId) {
        let depth = self.branches[id].depth;
        for below in self.subtree(id) {
            self.branches[below].depth -= depth;
        }
        self.branches[id].parent = None;
        self.roots.retain(|&root| root != id);
        self.roots.insert(0, id);
        for (index, &root) in (0..).zip(&self.roots) {
            self.branches[root].index = index;
        }
    }

    /// Removes a branch that has closed all its scopes.
    pub fn remove(&mut self, id: BranchId) {
        if self.branches[id].parent.is_none() {
            self.roots.retain(|&root| root != id);
        }
        self.branches.vacate(id, |branch| {
            branch.clear();
            branch.thread.stack.capacity() <= SPARE_REGISTERS
        });
    }

    /// Makes `id` wait for a form of `count` branches, which `add_child` then adds.
    #[inline]
    pub fn open_form(&mut self, id: BranchId, to: Register, join: Join, count: usize) {
        let mut form = self.spare_forms.pop().unwrap_or_default();
        form.join = join;
        form.to = to;
        form.live = count as u32;
        form.awake = count as u32;
        form.ordered = false;
        form.children.reserve_exact(count);
        self.branches.reserve(count);
        let branch = &mut self.branches[id];
        branch.form = Some(form);
        branch.wait = Wait::Form;
    }

    #[inline]
    pub fn add_child(
        &mut self,
        store: &mut Store,
        parent: BranchId,
        index: u32,
        code: &Code,
    ) -> BranchId {
        let child = self.spawn(store, Some(parent), index, code);
        let Some(form) = &mut self.branches[parent].form else {
            return broken("an open form");
        };
        form.children.push(Some(child));
        let is_guard = form.join.is_guard(index);
        self.branches[child].is_guard |= is_guard;
        child
    }

    /// Adds a branch to a form that is running, right of all the others.
    pub fn add_last_child(&mut self, store: &mut Store, parent: BranchId, code: &Code) -> BranchId {
        let Some(mut form) = self.branches[parent].form.take() else {
            return broken("an open form");
        };
        // Close the gaps of the branches that have ended. The order of the others stays.
        if form.children.len() >= 2 * form.live as usize {
            form.children.retain(Option::is_some);
            for (index, &child) in (0..).zip(form.children.iter().flatten()) {
                self.branches[child].index = index;
            }
        }
        form.live += 1;
        form.awake += 1;
        let index = form.children.len() as u32;
        self.branches[parent].form = Some(form);
        self.add_child(store, parent, index, code)
    }

    /// Keeps the memory of a form that is over.
    #[inline]
    pub fn recycle_form(&mut self, mut form: Box<Form>) {
        if self.spare_forms.len() < SPARES && form.children.capacity() <= SPARES {
            form.children.clear();
            form.results.clear();
            self.spare_forms.push(form);
        }
    }

    /// Changes a branch's phase, and its parent's count of the branches that are awake.
    pub fn set_phase(&mut self, id: BranchId, phase: Phase) {
        let branch = &mut self.branches[id];
        let before = std::mem::replace(&mut branch.phase, phase);
        if let Some(form) = branch
            .parent
            .and_then(|parent| self.branches[parent].form.as_mut())
        {
            form.awake = form.awake + u32::from(before == Phase::Suspended)
                - u32::from(phase == Phase::Suspended);
        }
    }

    /// Tells a branch's children of its restraint, and adds them to `list`. A model is left out: it is cancelled instead.
    pub fn pass_down(&mut self, id: BranchId, restraint: Restraint, list: &mut Vec<BranchId>) {
        let (branch, first) = (&self.branches[id], list.len());
        if !branch.is_acting() {
            list.extend(branch.children().rev());
        }
        for &child in &list[first..] {
            self.branches[child].from_above = restraint;
        }
    }

    /// Returns an empty work list, which the caller gives back with `recycle_list`.
    #[inline]
    pub fn new_list(&mut self) -> Vec<BranchId> {
        self.spare_lists.pop().unwrap_or_default()
    }

    #[inline]
    pub fn list_of(&mut self, first: BranchId) -> Vec<BranchId> {
        let mut list = self.new_list();
        list.push(first);
        list
    }

    #[inline]
    pub fn recycle_list(&mut self, mut list: Vec<BranchId>) {
        list.clear();
        self.spare_lists.push(list);
    }

    /// A branch and those above it, nearest first.
    pub fn lineage(&self, id: BranchId) -> impl Iterator<Item = BranchId> {
        std::iter::successors(Some(id), |&id| self.branches[id].parent)
    }

    /// Each branch from `start` up to, but without, `last`, with its parent.
    pub fn steps_up(
        &self,
        start: BranchId,
        last: BranchId,
    ) -> impl Iterator<Item = (BranchId, BranchId)> {
        self.lineage(start)
            .zip(self.lineage(start).skip(1))
            .take_while(move |&(child, _)| child != last)
    }

    /// Whether `id` is `outer`, or lies below it.
    pub fn is_inside(&self, id: BranchId, outer: BranchId) -> bool {
        self.lineage(id).any(|above| above == outer)
    }

    /// A branch and all below it, in written order.
    pub fn subtree(&self, root: BranchId) -> Vec<BranchId> {
        let (mut all, mut list) = (Vec::new(), vec![root]);
        while let Some(id) = list.pop() {
            all.push(id);
            list.extend(self.branches[id].children().rev());
        }
        all
    }

    /// Returns the two siblings that `a` and `b` lie in. If one lies in the other, that is the same branch twice.
    #[inline]
    pub fn siblings_above(&self, a: BranchId, b: BranchId) -> (&Branch, &Branch) {
        let (mut a, mut b) = (&self.branches[a], &self.branches[b]);
        while a.parent != b.parent {
            let deeper = if a.depth >= b.depth { &mut a } else { &mut b };
            let Some(parent) = deeper.parent else { break };
            *deeper = &self.branches[parent];
        }
        (a, b)
    }

    /// The order of rule T2. A branch is left of those below it.
    #[inline]
    pub fn is_left_of(&self, a: BranchId, b: BranchId) -> bool {
        let (above_a, above_b) = self.siblings_above(a, b);
        above_a.index < above_b.index
            || above_a.index == above_b.index && self[a].depth < self[b].depth
    }

    /// `is_left_of`, for sorting.
    pub fn order(&self, a: BranchId, b: BranchId) -> std::cmp::Ordering {
        self.is_left_of(b, a).cmp(&self.is_left_of(a, b))
    }

    /// Whether `guard` is in a policy, or in a condition of a task or state, around `writer`.
    pub fn is_guard_of(&self, guard: BranchId, writer: BranchId) -> bool {
        if !self.contains(guard) {
            return false;
        }
        let (left, right) = self.siblings_above(guard, writer);
        let join = left.parent.and_then(|parent| self[parent].join());
        join.is_some_and(|join| join.is_guard(left.index) && !join.is_guard(right.index))
    }

    /// Returns the live primary of the `with-policy` that `parent` waits for, if `child` is its policy.
    pub fn primary_beside(&self, child: BranchId, parent: BranchId) -> Option<BranchId> {
        let form = self[parent]
            .form
            .as_ref()
            .filter(|form| form.join == Join::Policy)?;
        form.children[1].filter(|&primary| primary != child && !self[primary].is_cancelled())
    }

    /// Returns where a branch stands, in the innermost code that someone wrote.
    pub fn place(&self, image: &Image, id: BranchId) -> Option<Place> {
        self[id]
            .thread
            .places(image)
            .find(|place| !place.code.generated)
    }

    /// Returns the chain of calls and branches that has led to where a branch stands.
    pub fn trace(&self, image: &Image, id: BranchId) -> Vec<Place> {
        self.lineage(id)
            .flat_map(|id| self[id].thread.places(image))
            .take(TRACE_LENGTH)
            .collect()
    }
}

impl Branches for Tree {
    /// Walks each branch with its local nodes, in written order. An inline branch comes last.
    fn walk(&self, image: &Image, store: &Store, visitor: &mut dyn Visitor) {
        let Tree {
            branches,
            roots,
            roots_started: _,
            spare_forms: _,
            spare_lists: _,
        } = self;
        let walk_branch = |visitor: &mut dyn Visitor, branch: &Branch| {
            branch.walk(image, visitor);
            for node in branch.thread.scopes.nodes() {
                store
                    .network
                    .walk_node(node, store.now, image.uses_stale, visitor);
            }
        };
        visitor.each(
            roots.iter().flat_map(|&root| self.subtree(root)),
            |visitor, id| {
                visitor.branch(Some(id));
                walk_branch(visitor, &branches[id]);
            },
        );
        let inline = branches
            .values()
            .filter(|branch| branch.origin == Origin::Inline);
        inline.for_each(|branch| walk_branch(visitor, branch));
    }
}
