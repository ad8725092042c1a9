//! Controllables: which block owns the last write of each, and when it goes safe (rules V1, S2, M1, M3 and M4).
//!
//! A write is owned by the branch that made it, and passes to the parent when that branch ends. The write's number
//! says which blocks of the branch it lies in (see `Scopes`).
//!
//! A suspension takes a value off the robot in up to two steps. First motors and momentary controllables are
//! *paused*: they go safe, and the fluent keeps the value for hooks to read. Once the branch has come to rest, all
//! its writes are *saved* in the branch, and it owns them no more. Resuming undoes both.

use super::branch::Phase;
use super::network::Role;
use super::{BranchId, Machine, NodeId, State};
use crate::fault::Fault;
use crate::value::Value;
use crate::vm::KEPT;
use rpl_lang::program::Stopping;
use std::collections::BTreeSet;

#[derive(Clone)]
pub(super) struct Controllable {
    pub node: NodeId,
    /// Its slot among the globals.
    pub slot: u32,
    pub safe: Value,
    pub stopping: Stopping,
    owner: Option<BranchId>,
    /// The number of the last write, as its owner counts.
    write: u64,
    /// What the host was last told.
    sent: Value,
    /// It is listed in `Controllables::unsent`.
    is_unsent: bool,
}

/// A write that a suspended branch gets back on resuming.
#[derive(Clone)]
pub(super) struct Saved {
    position: u32,
    write: u64,
    pub value: Value,
}

#[derive(Clone, Default)]
pub(crate) struct Controllables {
    pub(super) all: Vec<Controllable>,
    /// Each owner with the positions of what it owns.
    owned: BTreeSet<(BranchId, u32)>,
    /// The positions that have been written since the host last asked.
    unsent: Vec<u32>,
    /// How many are paused.
    paused: usize,
    /// Whether any is momentary. If none is, a failure need not be followed ahead.
    pub(super) has_momentary: bool,
}

impl Controllables {
    #[inline]
    pub fn has_unsent(&self) -> bool {
        !self.unsent.is_empty()
    }

    pub(super) fn has_paused(&self) -> bool {
        self.paused > 0
    }

    pub(super) fn may_have_momentary_writes(&self) -> bool {
        self.has_momentary && !self.owned.is_empty()
    }

    /// Returns the first position from `from` on that `owner` owns.
    fn next_owned(&self, owner: BranchId, from: u32) -> Option<u32> {
        self.owned.range((owner, from)..=(owner, u32::MAX)).next().map(|&(_, position)| position)
    }

    pub(super) fn owns_momentary(&self, owner: BranchId) -> bool {
        let mut owned = self.owned.range((owner, 0)..=(owner, u32::MAX));
        owned.any(|&(_, position)| self.all[position as usize].stopping == Stopping::Momentary)
    }

    #[inline]
    fn set_owner(&mut self, position: u32, owner: Option<BranchId>) {
        let before = std::mem::replace(&mut self.all[position as usize].owner, owner);
        if before != owner {
            if let Some(before) = before {
                self.owned.remove(&(before, position));
            }
            self.owned.extend(owner.map(|owner| (owner, position)));
        }
    }

    #[inline]
    fn mark_unsent(&mut self, position: u32) {
        if !std::mem::replace(&mut self.all[position as usize].is_unsent, true) {
            self.unsent.push(position);
        }
    }
}

impl Controllable {
    /// Whether a suspension stops it at once (rules M1 and M3).
    fn stops_first(&self) -> bool {
        matches!(self.stopping, Stopping::Motor | Stopping::Momentary)
    }

    /// Whether it is momentary, and was written after the write with the number `mark`.
    fn is_momentary_after(&self, mark: u64) -> bool {
        self.stopping == Stopping::Momentary && self.write > mark
    }
}

impl State {
    /// Whether each controllable has its safe value, and the host has been told.
    pub(super) fn is_safe(&self) -> bool {
        let mut all = self.controllables.all.iter();
        all.all(|it| it.safe.same(&it.sent) && it.safe.same(&self.network.nodes[it.node].value))
    }

    /// Calls `command` with the slot and value of each controllable that has changed since the last call, in the
    /// order of declaration.
    #[inline]
    pub fn take_commands(&mut self, mut command: impl FnMut(u32, &Value)) {
        let Controllables { all, unsent, .. } = &mut self.controllables;
        unsent.sort_unstable();
        for position in unsent.drain(..) {
            let controllable = &mut all[position as usize];
            controllable.is_unsent = false;
            let value = &self.network.nodes[controllable.node].value;
            if !controllable.sent.same(value) {
                controllable.sent = value.copy();
                command(controllable.slot, value);
            }
        }
    }

    /// Replaces the value that a paused controllable keeps, and returns the old one.
    fn keep(&mut self, position: u32, value: Option<Value>) -> Option<Value> {
        let node = self.controllables.all[position as usize].node;
        let Some(Role::Fluent(fluent)) = self.network.role(node) else { return None };
        self.controllables.paused += usize::from(value.is_some());
        let before = std::mem::replace(&mut fluent.kept, value);
        self.controllables.paused -= usize::from(before.is_some());
        before
    }

    /// Makes `owner` own a controllable, as if it had just written it.
    #[inline]
    fn own(&mut self, position: u32, owner: BranchId) {
        let branch = &mut self.branches[owner];
        branch.wrote = true;
        self.controllables.all[position as usize].write = branch.thread.scopes.count_write();
        self.controllables.set_owner(position, Some(owner));
    }

    fn save(&mut self, position: u32, owner: BranchId, value: Value) {
        let write = self.controllables.all[position as usize].write;
        self.branches[owner].rare().saved.push(Saved { position, write, value });
    }

    /// Returns the suspended branch that keeps the motors of `id`: itself, or the one above it if `id` is only
    /// running because it has been cancelled or has an error. A clean-up or `uninterruptible` block keeps its own.
    fn suspended_keeper(&self, id: BranchId) -> Option<BranchId> {
        let runs_on = |id: BranchId| {
            let branch = &self.branches[id];
            branch.thread.shields == 0 && !branch.can_be_suspended()
        };
        self.lineage(id).find(|&id| !runs_on(id)).filter(|&id| self.branches[id].phase != Phase::Active)
    }
}

impl Machine<'_> {
    pub(super) fn add_controllable(&mut self, node: NodeId, safe: Value, stopping: Stopping) {
        if let Some(Role::Fluent(fluent)) = self.state.network.role(node) {
            let controllables = &mut self.state.controllables;
            fluent.controllable = Some(controllables.all.len() as u32);
            controllables.has_momentary |= stopping == Stopping::Momentary;
            let sent = safe.clone();
            let controllable =
                Controllable { node, slot: 0, safe, stopping, owner: None, write: 0, sent, is_unsent: false };
            controllables.all.push(controllable);
        }
    }

    /// Writes a fluent for a branch. If it is a controllable, the branch becomes its owner.
    #[inline]
    pub(super) fn write_for(&mut self, id: BranchId, node: NodeId, value: &mut Value) -> Result<(), Fault> {
        if let Some(Role::Fluent(fluent)) = self.state.network.role(node)
            && let Some(position) = fluent.controllable
        {
            value.ensure_finite(&|| format!("the controllable `{}`", fluent.name))?;
            if fluent.kept.is_some() {
                if self.state.branches[id].thread.as_of == KEPT {
                    // A hook changes the value for resuming, and the motor stays safe.
                    self.state.keep(position, Some(value.take()));
                    self.state.own(position, id);
                    return Ok(());
                }
                self.take_over_paused(position, id);
            }
            self.state.own(position, id);
            self.state.controllables.mark_unsent(position);
        }
        self.write(node, value);
        Ok(())
    }

    /// Ends the pause of a controllable that `writer` is about to write.
    #[cold]
    fn take_over_paused(&mut self, position: u32, writer: BranchId) {
        let Controllable { owner, stopping, .. } = self.state.controllables.all[position as usize];
        // A clean-up inside the suspension makes the newer value for resuming, unless its write ends with it.
        let is_inside = self.state.lineage(writer).any(|id| self.state.branches[id].phase != Phase::Active);
        if let (Some(kept), Some(owner)) = (self.state.keep(position, None), owner)
            && owner != writer
            && (!is_inside || stopping == Stopping::Momentary)
        {
            self.state.save(position, owner, kept);
        }
    }

    /// Sets a controllable on the runtime's behalf, and returns the value that it had.
    fn set_controllable(&mut self, position: u32, mut value: Value) -> Value {
        let node = self.state.controllables.all[position as usize].node;
        let before = self.state.network.nodes[node].value.copy();
        if !before.same(&value) {
            self.state.controllables.mark_unsent(position);
            self.write(node, &mut value);
        }
        before
    }

    /// Makes a controllable safe, and returns the value that was last written to it.
    fn set_safe(&mut self, position: u32) -> Value {
        let before =
            self.set_controllable(position, self.state.controllables.all[position as usize].safe.clone());
        self.state.keep(position, None).unwrap_or(before)
    }

    /// Makes a controllable safe and ownerless, and returns the value that was last written to it.
    fn end_write(&mut self, position: u32) -> Value {
        self.state.controllables.set_owner(position, None);
        self.set_safe(position)
    }

    fn pause(&mut self, position: u32) {
        let value = self.set_safe(position);
        self.state.keep(position, Some(value));
    }

    /// Calls `visit` with each position that `id` owns and `pick` accepts. Returns true if there was one.
    fn for_owned(
        &mut self,
        id: BranchId,
        pick: impl Fn(&Controllable) -> bool,
        mut visit: impl FnMut(&mut Self, u32),
    ) -> bool {
        let (mut from, mut found) = (0, false);
        while let Some(position) = self.state.controllables.next_owned(id, from) {
            from = position + 1;
            if pick(&self.state.controllables.all[position as usize]) {
                visit(self, position);
                found = true;
            }
        }
        found
    }

    /// Makes every controllable safe, as one change.
    pub fn make_safe(&mut self) {
        for position in 0..self.state.controllables.all.len() as u32 {
            self.end_write(position);
        }
        self.settle();
    }

    /// Ends the momentary writes that `id` has made since the one numbered `mark`. Returns true if there were any,
    /// and the caller then has to settle.
    pub(super) fn end_momentary_after(&mut self, id: BranchId, mark: u64) -> bool {
        self.state.controllables.has_momentary
            && self.state.branches[id].wrote
            && self.for_owned(
                id,
                |it| it.is_momentary_after(mark),
                |this, position| drop(this.end_write(position)),
            )
    }

    /// Ends the momentary writes that cancelling `id` would end now: those outside its clean-ups and
    /// `uninterruptible` blocks. Returns true if there were any, and the caller then has to settle.
    pub(super) fn end_unshielded_momentary(&mut self, id: BranchId) -> bool {
        self.for_unshielded_momentary(id, |this, position| drop(this.end_write(position)))
    }

    fn for_unshielded_momentary(&mut self, id: BranchId, visit: impl FnMut(&mut Self, u32)) -> bool {
        let branch = &self.state.branches[id];
        if !branch.wrote || !self.state.controllables.has_momentary {
            return false;
        }
        let shield = branch.thread.scopes.outermost_shield().unwrap_or(u64::MAX);
        self.for_owned(id, |it| it.stopping == Stopping::Momentary && it.write <= shield, visit)
    }

    /// Rule M1: pauses the motors of `root`, whose suspension has just begun, and of the branches below it.
    pub(super) fn stop_motors(&mut self, root: BranchId) {
        if self.state.controllables.owned.is_empty() {
            return;
        }
        let (mut walk, mut stopped) = (self.begin_walk(root), false);
        while let Some(id) = walk.pop() {
            let branch = &self.state.branches[id];
            if branch.thread.shields > 0 {
                stopped |= self.for_unshielded_momentary(id, Self::pause);
                continue;
            }
            walk.extend(branch.children());
            if branch.wrote {
                let keeper = self.state.suspended_keeper(id);
                stopped |= self.for_owned(id, Controllable::stops_first, |this, position| match keeper {
                    Some(keeper) => this.pause_for(position, keeper),
                    None => drop(this.end_write(position)),
                });
            }
        }
        self.end_walk(walk);
        if stopped {
            self.settle();
        }
    }

    fn pause_for(&mut self, position: u32, keeper: BranchId) {
        if self.state.controllables.all[position as usize].owner != Some(keeper) {
            self.state.own(position, keeper);
        }
        self.pause(position);
    }

    /// Rules S2 and M4: saves the writes of a branch that has come to rest, and makes them safe.
    pub(super) fn save_controllables(&mut self, id: BranchId) {
        if self.state.branches[id].wrote {
            let is_saved = |it: &Controllable| it.stopping != Stopping::Latched;
            self.for_owned(id, is_saved, |this, position| {
                let value = this.end_write(position);
                this.state.save(position, id, value);
            });
            self.settle();
        }
    }

    /// Gives a resuming branch back what was saved or paused.
    pub(super) fn restore_controllables(&mut self, id: BranchId) {
        if !self.state.branches[id].wrote {
            return;
        }
        if self.state.controllables.has_paused() {
            self.for_owned(id, Controllable::stops_first, |this, position| {
                if let Some(value) = this.state.keep(position, None) {
                    this.set_controllable(position, value);
                }
            });
        }
        // The latest come first, so an older entry for the same controllable finds it owned already.
        while let Some(Saved { position, write, value }) =
            self.state.branches[id].rare.as_mut().and_then(|rare| rare.saved.pop())
        {
            if self.state.controllables.all[position as usize].owner != Some(id) {
                self.take_over_paused(position, id);
                self.state.controllables.set_owner(position, Some(id));
                self.state.controllables.all[position as usize].write = write;
                self.set_controllable(position, value);
            }
        }
    }

    /// Drops what a branch had kept for resuming, since it never will. The paused motors stay safe.
    pub(super) fn forget_kept(&mut self, id: BranchId) {
        let branch = &mut self.state.branches[id];
        branch.rare.iter_mut().for_each(|rare| rare.saved.clear());
        if branch.wrote && self.state.controllables.has_paused() {
            self.for_owned(id, Controllable::stops_first, |this, position| {
                if this.state.keep(position, None).is_some() {
                    this.state.controllables.set_owner(position, None);
                }
            });
        }
    }

    /// Passes the writes of a branch that has ended to `heir`.
    #[inline]
    pub(super) fn transfer_controllables(&mut self, id: BranchId, heir: BranchId) {
        if !self.state.branches[id].wrote {
            return;
        }
        let keeper = self.state.suspended_keeper(heir);
        let transferred = self.for_owned(
            id,
            |_| true,
            |this, position| match keeper {
                Some(keeper) if this.state.controllables.all[position as usize].stops_first() => {
                    this.pause_for(position, keeper);
                }
                _ => this.state.own(position, heir),
            },
        );
        if transferred && keeper.is_some() {
            self.settle();
        }
    }

    /// Ends the writes of a whole run. A job at the REPL that has `succeeded` leaves all but the momentary ones.
    pub(super) fn release_controllables(&mut self, root: BranchId, succeeded: bool) {
        if self.state.branches[root].wrote {
            self.for_owned(
                root,
                |_| true,
                |this, position| {
                    if succeeded
                        && this.state.controllables.all[position as usize].stopping != Stopping::Momentary
                    {
                        this.state.controllables.set_owner(position, None);
                    } else {
                        this.end_write(position);
                    }
                },
            );
            self.settle();
        }
    }
}
