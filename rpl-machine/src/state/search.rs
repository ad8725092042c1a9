//! What a search over runs asks of a machine, between two instants.

use super::Machine;
use crate::bytecode::Awaits;
use crate::fluents::Role;
use crate::ids::BranchId;
use crate::parts::{Alarm, Branch, Phase, Wait};
use crate::value::Fault;
use crate::vm::{Entry, Exit, Scope, runaway};
use crate::walk::Sensitivity;

/// A call of an action whose end the host has yet to report.
#[derive(Clone, Copy)]
pub struct OpenCall {
    pub call: u64,
    /// The action's slot.
    pub slot: u32,
    /// If it has been told to stop, the end of its grace period.
    pub deadline: Option<u64>,
}

impl Machine {
    /// What the run has read so far, of the things that a search may leave out of a state.
    pub fn sensitivity(&self) -> &Sensitivity {
        &self.state.sensitivity
    }

    /// The steps that count towards a runaway (rule T4).
    pub fn steps(&self) -> u64 {
        self.state.budget.steps
    }

    /// Starts that count again, unless a branch has used up its slice.
    pub fn forget_steps(&mut self) {
        if self.state.budget.sliced.is_empty() {
            self.state.budget.steps = 0;
        }
    }

    /// The calls that the host is carrying out, in the order in which they started.
    pub fn open_calls(&self) -> impl Iterator<Item = OpenCall> {
        self.state.calls.iter().filter_map(|(call, id)| {
            let Branch {
                wait: Wait::Action { slot, .. },
                alarm,
                ..
            } = self.state.tree[id]
            else {
                return None;
            };
            let deadline = if let Alarm::Set { due, .. } = alarm {
                Some(due)
            } else {
                None
            };
            Some(OpenCall {
                call,
                slot,
                deadline,
            })
        })
    }

    /// Whether a plan can tell that the fluent in a slot has been written with the value that it has.
    pub fn notices_rewrite(&self, slot: u32, sensitivity: &Sensitivity) -> bool {
        let store = &self.state.store;
        matches!(&store.network.nodes[store.globals[slot as usize].node()].role, Role::Fluent(fluent)
            if fluent.history.keeps > 0 || fluent.reports_writes || sensitivity.stale.contains_key(&fluent.name))
    }

    /// Whether anything listens for the event in a slot.
    pub fn is_heard(&self, slot: u32) -> bool {
        let store = &self.state.store;
        !store.network.nodes[store.globals[slot as usize].node()]
            .readers
            .is_empty()
    }

    /// Whether input from the host could wake a branch. Unlike [`hears_host`](Machine::hears_host), this passes over
    /// invariants, derived fluents and watches that no branch is waiting for.
    pub fn waits_for_host(&self) -> bool {
        let network = &self.state.store.network;
        let mut awaited = Vec::new();
        for branch in self
            .state
            .tree
            .iter()
            .filter(|branch| branch.phase == Phase::Active)
        {
            awaited.extend(branch.thread.scopes.nodes().filter(
                |&id| match &network.nodes[id].role {
                    Role::Watch(watch) => {
                        watch.awaits == Awaits::Latest
                            || matches!(branch.wait, Wait::Watch { node, .. } if node == id)
                    }
                    Role::Listener(_) => true,
                    _ => false,
                },
            ));
        }
        network.depends_on_host(awaited)
    }

    /// Returns an error that has been raised, and that no handler lies in the way of. The run ends with it once the
    /// clean-ups are over, and they may never be.
    pub fn uncaught_error(&self) -> Option<Fault> {
        let tree = &self.state.tree;
        if !tree.iter().any(|branch| errors_in(branch).next().is_some()) {
            return None;
        }
        let catches = |scopes: &[Entry]| {
            scopes
                .iter()
                .any(|entry| matches!(entry.scope, Scope::Catch { errors: true, .. }))
        };
        tree.roots()
            .iter()
            .flat_map(|&root| tree.subtree(root))
            .find_map(|id| {
                let is_caught_above = tree
                    .lineage(id)
                    .skip(1)
                    .any(|above| catches(&tree[above].thread.scopes));
                let mut errors = errors_in(&tree[id]);
                let (error, _) = errors.find(|(error, ahead)| {
                    error.is_limit() || !is_caught_above && !catches(ahead)
                })?;
                Some(error.clone())
            })
    }

    /// Returns an error that shows what the branches of a run wait for.
    pub fn error_at_waits(&self, root: BranchId, message: &str) -> Fault {
        self.state
            .report(&self.image)
            .with_waits(root, Fault::limit(message))
    }

    /// Returns the error for a run that has come back to a state without having been idle.
    pub fn endless_loop(&self, root: BranchId) -> Fault {
        let tree = &self.state.tree;
        let is_busy = |&id: &BranchId| {
            tree[id].wait == Wait::Slice
                || matches!(tree[id].alarm, Alarm::Set { due, .. } if due <= self.now())
        };
        let busy = tree
            .subtree(root)
            .into_iter()
            .filter(is_busy)
            .flat_map(|id| tree.lineage(id));
        runaway(
            "can go round and round",
            busy.flat_map(|id| tree[id].thread.loops(&self.image)),
        )
    }
}

/// The errors that are on their way out of a branch, each with the scopes that it has still to pass.
fn errors_in(branch: &Branch) -> impl Iterator<Item = (&Fault, &[Entry])> {
    fn fault_of(exit: &Exit) -> Option<&Fault> {
        if let Exit::Fault(fault) | Exit::Cancelled(Some(fault)) = exit {
            Some(fault)
        } else {
            None
        }
    }
    let scopes: &[Entry] = &branch.thread.scopes;
    let waiting = scopes
        .iter()
        .enumerate()
        .filter_map(move |(position, entry)| match &entry.scope {
            Scope::CleanUp(Some(exit)) => Some((fault_of(exit)?, &scopes[..position])),
            _ => None,
        });
    let moving = branch
        .exit()
        .and_then(fault_of)
        .map(|fault| (fault, scopes));
    let aborted = branch.abort_fault().map(|fault| (fault, &scopes[..0]));
    waiting
        .chain(moving)
        .chain(aborted)
        .filter(|(fault, _)| fault.is_error())
}
