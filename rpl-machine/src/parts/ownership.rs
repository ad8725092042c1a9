//! Which block owns the last write of each controllable, and when it goes safe (rules V1, S2, M1, M3 and M4).
//!
//! A write is owned by the branch that made it, and passes to the parent when that branch ends. The write's number
//! says which blocks of the branch it lies in (see `Scopes`).
//!
//! A suspension takes a value off the robot in up to two steps. First motors and momentary controllables are
//! *paused*: they go safe, and the fluent keeps the value for hooks to read. Once the branch has come to rest, all
//! its writes are *saved* in the branch, and it owns them no more. Resuming undoes both.

use super::branch::{Phase, SavedWrite};
use super::controllables::{Controllable, Controllables};
use super::observer::Observer;
use super::tree::Tree;
use crate::fluents::KEPT;
use crate::ids::{BranchId, NodeId};
use crate::invariant::broken;
use crate::store::Store;
use crate::value::Value;
use crate::world::World;
use rpl_lang::program::Stopping;

/// The controllables at work. A method that returns true has changed one, and the caller then has to settle.
pub(crate) struct Ownership<'a> {
    pub controllables: &'a mut Controllables,
    pub tree: &'a mut Tree,
    pub store: &'a mut Store,
    pub observer: &'a mut Observer,
    pub world: &'a mut dyn World,
}

impl Ownership<'_> {
    /// Replaces the value that a paused controllable keeps, and returns the old one.
    fn keep(&mut self, position: u32, value: Option<Value>) -> Option<Value> {
        let node = self.controllables.all[position as usize].node;
        let Some(fluent) = self.store.network.fluent(node) else {
            return broken("a fluent");
        };
        self.controllables.paused += usize::from(value.is_some());
        let before = std::mem::replace(&mut fluent.kept, value);
        self.controllables.paused -= usize::from(before.is_some());
        before
    }

    /// Makes `owner` own a controllable, as if it had just written it.
    #[inline]
    fn own(&mut self, position: u32, owner: BranchId) {
        let branch = &mut self.tree[owner];
        branch.has_written = true;
        self.controllables.all[position as usize].write = branch.thread.scopes.count_write();
        self.controllables.set_owner(position, Some(owner));
    }

    fn save(&mut self, position: u32, owner: BranchId, value: Value) {
        let write = self.controllables.all[position as usize].write;
        self.tree[owner].extras().saved.push(SavedWrite {
            position,
            write,
            value,
        });
    }

    /// Returns the suspended branch that keeps the motors of `id`: itself, or the one above it if `id` is only
    /// running because it has been cancelled or has an error. A clean-up or `uninterruptible` block keeps its own.
    fn suspended_keeper(&self, id: BranchId) -> Option<BranchId> {
        let runs_on = |id: BranchId| {
            let branch = &self.tree[id];
            branch.thread.shields == 0 && !branch.can_be_suspended()
        };
        self.tree
            .lineage(id)
            .find(|&id| !runs_on(id))
            .filter(|&id| self.tree[id].phase != Phase::Active)
    }

    /// Writes a controllable for a branch, which becomes its owner.
    #[inline]
    pub fn write(&mut self, id: BranchId, position: u32, value: &mut Value) {
        let node = self.controllables.all[position as usize].node;
        if self.controllables.has_paused()
            && self
                .store
                .network
                .fluent(node)
                .is_some_and(|it| it.kept.is_some())
        {
            if self.tree[id].thread.as_of == KEPT {
                // A hook changes the value for resuming, and the motor stays safe.
                self.keep(position, Some(value.take()));
                return self.own(position, id);
            }
            self.take_over_paused(position, id);
        }
        self.own(position, id);
        self.write_node(position, node, value);
    }

    #[inline(always)]
    fn write_node(&mut self, position: u32, node: NodeId, value: &mut Value) {
        self.controllables.mark_unsent(position);
        self.observer
            .report_write(self.world, self.store, node, value);
        self.store.write(node, value);
    }

    /// Ends the pause of a controllable that `writer` is about to write.
    #[cold]
    fn take_over_paused(&mut self, position: u32, writer: BranchId) {
        let Controllable {
            owner, stopping, ..
        } = self.controllables.all[position as usize];
        // A clean-up inside the suspension makes the newer value for resuming, unless its write ends with it.
        let is_inside = self
            .tree
            .lineage(writer)
            .any(|id| self.tree[id].phase != Phase::Active);
        if let (Some(kept), Some(owner)) = (self.keep(position, None), owner)
            && owner != writer
            && (!is_inside || stopping == Stopping::Momentary)
        {
            self.save(position, owner, kept);
        }
    }

    /// Sets a controllable on the runtime's behalf, and returns the value that it had.
    fn set_controllable(&mut self, position: u32, mut value: Value) -> Value {
        let node = self.controllables.all[position as usize].node;
        let before = self.store.network.nodes[node].value.copy();
        if !before.same(&value) {
            self.write_node(position, node, &mut value);
        }
        before
    }

    /// Makes a controllable safe, and returns the value that was last written to it.
    fn set_safe(&mut self, position: u32) -> Value {
        let before = self.set_controllable(
            position,
            self.controllables.all[position as usize].safe.clone(),
        );
        self.keep(position, None).unwrap_or(before)
    }

    /// Makes a controllable safe and ownerless, and returns the value that was last written to it.
    fn end_write(&mut self, position: u32) -> Value {
        self.controllables.set_owner(position, None);
        self.set_safe(position)
    }

    fn pause(&mut self, position: u32) {
        let value = self.set_safe(position);
        self.keep(position, Some(value));
    }

    /// Calls `visit` with each position that `id` owns and `pick` accepts. Returns true if there was one.
    fn for_owned(
        &mut self,
        id: BranchId,
        pick: impl Fn(&Controllable) -> bool,
        mut visit: impl FnMut(&mut Self, u32),
    ) -> bool {
        let (mut from, mut found) = (0, false);
        while let Some(position) = self.controllables.next_owned(id, from) {
            from = position + 1;
            if pick(&self.controllables.all[position as usize]) {
                visit(self, position);
                found = true;
            }
        }
        found
    }

    /// Makes every controllable safe.
    pub fn make_safe(&mut self) {
        for position in 0..self.controllables.all.len() as u32 {
            self.end_write(position);
        }
    }

    /// Ends the momentary writes that `id` has made since the one numbered `mark`.
    pub fn end_momentary_after(&mut self, id: BranchId, mark: u64) -> bool {
        self.controllables.has_momentary
            && self.tree[id].has_written
            && self.for_owned(
                id,
                |it| it.is_momentary_after(mark),
                |this, position| drop(this.end_write(position)),
            )
    }

    /// Ends the momentary writes that cancelling `id` would end now: those outside its clean-ups and
    /// `uninterruptible` blocks.
    pub fn end_unshielded_momentary(&mut self, id: BranchId) -> bool {
        self.for_unshielded_momentary(id, |this, position| drop(this.end_write(position)))
    }

    fn for_unshielded_momentary(
        &mut self,
        id: BranchId,
        visit: impl FnMut(&mut Self, u32),
    ) -> bool {
        let branch = &self.tree[id];
        if !branch.has_written || !self.controllables.has_momentary {
            return false;
        }
        let shield = branch.thread.scopes.outermost_shield().unwrap_or(u64::MAX);
        self.for_owned(
            id,
            |it| it.stopping == Stopping::Momentary && it.write <= shield,
            visit,
        )
    }

    /// Rule M1: pauses the motors of `root`, whose suspension has just begun, and of the branches below it.
    pub fn stop_motors(&mut self, root: BranchId) -> bool {
        if self.controllables.owned.is_empty() {
            return false;
        }
        let (mut list, mut stopped) = (self.tree.list_of(root), false);
        while let Some(id) = list.pop() {
            let branch = &self.tree[id];
            if branch.thread.shields > 0 {
                stopped |= self.for_unshielded_momentary(id, Self::pause);
                continue;
            }
            list.extend(branch.children());
            if branch.has_written {
                let keeper = self.suspended_keeper(id);
                stopped |=
                    self.for_owned(
                        id,
                        Controllable::stops_first,
                        |this, position| match keeper {
                            Some(keeper) => this.pause_for(position, keeper),
                            None => drop(this.end_write(position)),
                        },
                    );
            }
        }
        self.tree.recycle_list(list);
        stopped
    }

    fn pause_for(&mut self, position: u32, keeper: BranchId) {
        if self.controllables.all[position as usize].owner != Some(keeper) {
            self.own(position, keeper);
        }
        self.pause(position);
    }

    /// Rules S2 and M4: saves the writes of a branch that has come to rest, and makes them safe.
    pub fn save_writes(&mut self, id: BranchId) -> bool {
        let is_saved = |it: &Controllable| it.stopping != Stopping::Latched;
        self.tree[id].has_written
            && self.for_owned(id, is_saved, |this, position| {
                let value = this.end_write(position);
                this.save(position, id, value);
            })
    }

    /// Gives a resuming branch back what was saved or paused.
    pub fn restore_writes(&mut self, id: BranchId) {
        if !self.tree[id].has_written {
            return;
        }
        if self.controllables.has_paused() {
            self.for_owned(id, Controllable::stops_first, |this, position| {
                if let Some(value) = this.keep(position, None) {
                    this.set_controllable(position, value);
                }
            });
        }
        // The latest come first, so an older entry for the same controllable finds it owned already.
        while let Some(SavedWrite {
            position,
            write,
            value,
        }) = self.tree[id]
            .extras
            .as_mut()
            .and_then(|extras| extras.saved.pop())
        {
            if self.controllables.all[position as usize].owner != Some(id) {
                self.take_over_paused(position, id);
                self.controllables.set_owner(position, Some(id));
                self.controllables.all[position as usize].write = write;
                self.set_controllable(position, value);
            }
        }
    }

    /// Drops what a branch had kept for resuming, since it never will. The paused motors stay safe.
    pub fn forget_kept(&mut self, id: BranchId) {
        let branch = &mut self.tree[id];
        branch
            .extras
            .iter_mut()
            .for_each(|extras| extras.saved.clear());
        if branch.has_written && self.controllables.has_paused() {
            self.for_owned(id, Controllable::stops_first, |this, position| {
                if this.keep(position, None).is_some() {
                    this.controllables.set_owner(position, None);
                }
            });
        }
    }

    /// Leaves a branch's writes as they are, without an owner.
    pub fn disown(&mut self, id: BranchId) {
        self.forget_kept(id);
        self.for_owned(
            id,
            |_| true,
            |this, position| this.controllables.set_owner(position, None),
        );
    }

    /// Passes the writes of a branch that has ended to `receiver`.
    #[inline]
    pub fn transfer(&mut self, id: BranchId, receiver: BranchId) -> bool {
        let keeper = self.suspended_keeper(receiver);
        let transferred = self.for_owned(
            id,
            |_| true,
            |this, position| match keeper {
                Some(keeper) if this.controllables.all[position as usize].stops_first() => {
                    this.pause_for(position, keeper);
                }
                _ => this.own(position, receiver),
            },
        );
        transferred && keeper.is_some()
    }

    /// Ends the writes of a whole run. A job at the REPL that has `succeeded` leaves all but the momentary ones.
    pub fn release(&mut self, root: BranchId, succeeded: bool) -> bool {
        self.for_owned(
            root,
            |_| true,
            |this, position| {
                if succeeded
                    && this.controllables.all[position as usize].stopping != Stopping::Momentary
                {
                    this.controllables.set_owner(position, None);
                } else {
                    this.end_write(position);
                }
            },
        )
    }
}
