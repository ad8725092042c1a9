//! Scopes: everything that has to be undone when a block is left, however it is left.

use super::exit::Exit;
use crate::bytecode::{Jump, Register, Target};
use crate::ids::{BranchId, NodeId};
use crate::short_list::{make_room, push_in_place};
use crate::value::Goals;
use crate::walk::Visitor;
use std::mem::ManuallyDrop;

#[derive(Clone)]
pub(crate) enum Scope {
    Catch {
        errors: bool,
        to: Register,
        target: Target,
        catches: u32,
    },
    Finally {
        target: Target,
    },
    /// A `finally` block is running, and this is how the thread was leaving.
    CleanUp(Option<Exit>),
    Uninterruptible,
    /// The goals to go back to.
    Goals(Goals),
    /// The `as_of` to go back to.
    Past(u64),
    Managed(Managed),
}

/// A scope that the scheduler has to close.
#[derive(Clone, Copy)]
pub(crate) enum Managed {
    Atomically,
    /// A local declaration or a watch, whose node is removed.
    Node(NodeId),
    /// A `whenever` body, which keeps the primary suspended if it has one.
    Interruption(Option<BranchId>),
    /// A `suspend` block, with its branch if that still lived.
    Suspension(Option<BranchId>),
    /// A state or routine, with which its momentary writes end.
    Driver,
    /// A `project`, whose copy is dropped.
    Projection,
}

/// An open scope.
#[derive(Clone)]
pub(crate) struct Entry {
    /// How many frames the thread had at its start.
    pub frames: u32,
    /// How many writes had been counted at its start. A write with a higher number was made inside it.
    pub mark: u64,
    pub scope: Scope,
}

/// A thread's open scopes, innermost last.
#[derive(Clone, Default)]
pub(crate) struct Scopes {
    pub(super) entries: Vec<Entry>,
    /// How many writes to controllables the thread has made.
    pub(super) writes: u64,
}

impl std::ops::Deref for Scopes {
    type Target = [Entry];

    #[inline]
    fn deref(&self) -> &Self::Target {
        &self.entries
    }
}

impl Scopes {
    #[inline(always)]
    pub(super) fn open(&mut self, frames: usize, scope: Scope) {
        let scope = ManuallyDrop::new(scope);
        make_room(&mut self.entries, 1);
        let entry = Entry {
            frames: frames as u32,
            mark: self.writes,
            scope: ManuallyDrop::into_inner(scope),
        };
        push_in_place(&mut self.entries, entry);
    }

    /// Returns the number of a new write to a controllable.
    #[inline]
    pub fn count_write(&mut self) -> u64 {
        self.writes += 1;
        self.writes
    }

    /// Returns the mark of the outermost clean-up or `uninterruptible` block.
    pub fn outermost_shield(&self) -> Option<u64> {
        let is_shield =
            |entry: &&Entry| matches!(entry.scope, Scope::CleanUp(_) | Scope::Uninterruptible);
        self.iter().find(is_shield).map(|entry| entry.mark)
    }

    /// Removes the innermost scope without dropping it. The caller has taken out whatever it owned.
    #[inline(always)]
    pub(super) fn close_spent(&mut self) {
        std::mem::forget(self.entries.pop());
    }

    /// Closes those of a jump's scopes that need no unwinding, and returns how many remain.
    #[inline(always)]
    pub(super) fn leave_plain(&mut self, jump: &Jump, as_of: &mut u64) -> u32 {
        for remaining in (1..=jump.scopes).rev() {
            match self.last().map(|entry| &entry.scope) {
                _ if jump.up > 0 => return remaining,
                Some(Scope::Catch { .. } | Scope::Managed(Managed::Interruption(None))) => {}
                Some(Scope::Past(before)) => *as_of = *before,
                _ => return remaining,
            }
            self.close_spent();
        }
        0
    }

    /// Returns the nodes that live until their scopes close.
    pub fn nodes(&self) -> impl Iterator<Item = NodeId> {
        self.iter().filter_map(|entry| {
            if let Scope::Managed(Managed::Node(node)) = entry.scope {
                Some(node)
            } else {
                None
            }
        })
    }

    /// Drops every scope but those of the nodes that `keeps` accepts.
    pub fn keep_only(&mut self, keeps: impl Fn(NodeId) -> bool) {
        self.entries.retain(
            |entry| matches!(entry.scope, Scope::Managed(Managed::Node(node)) if keeps(node)),
        );
    }

    /// Returns how many of the open scopes a write was made in. Unlike its number, this does not grow with time.
    pub fn depth_of(&self, write: u64) -> u64 {
        self.partition_point(|entry| entry.mark < write) as u64
    }

    pub(super) fn walk(&self, visitor: &mut dyn Visitor) {
        visitor.bytes(size_of_val(&self[..]));
        // The marks matter only for `depth_of`, which the controllables walk.
        visitor.each(
            &self.entries,
            |visitor,
             Entry {
                 frames,
                 scope,
                 mark: _,
             }| {
                let tag = |visitor: &mut dyn Visitor, tag: u32| visitor.numbers([*frames, tag]);
                match scope {
                    &Scope::Catch {
                        errors,
                        to,
                        target,
                        catches,
                    } => {
                        tag(visitor, 0);
                        visitor.numbers([errors.into(), to.into(), target, catches]);
                    }
                    &Scope::Finally { target } => {
                        tag(visitor, 1);
                        visitor.numbers([target]);
                    }
                    Scope::CleanUp(exit) => {
                        tag(visitor, 2);
                        Exit::walk(exit, visitor);
                    }
                    Scope::Goals(goals) => {
                        tag(visitor, 3);
                        visitor.goals(goals);
                    }
                    &Scope::Past(as_of) => {
                        tag(visitor, 4);
                        visitor.number(as_of);
                    }
                    &Scope::Managed(Managed::Node(node)) => {
                        tag(visitor, 5);
                        visitor.node(node);
                    }
                    &Scope::Managed(Managed::Interruption(branch)) => {
                        tag(visitor, 6);
                        visitor.branch(branch);
                    }
                    &Scope::Managed(Managed::Suspension(branch)) => {
                        tag(visitor, 7);
                        visitor.branch(branch);
                    }
                    Scope::Managed(Managed::Atomically) => tag(visitor, 8),
                    Scope::Managed(Managed::Driver) => tag(visitor, 9),
                    Scope::Uninterruptible => tag(visitor, 10),
                    Scope::Managed(Managed::Projection) => tag(visitor, 11),
                }
            },
        );
    }
}
