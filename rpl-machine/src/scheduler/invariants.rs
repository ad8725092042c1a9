//! `always` (rule P2).
//!
//! An invariant is a node that is computed after each change, as a watch is. One that comes out false is only a
//! *suspect*. It is an error if it is still false when the instant has nothing more to run.

use super::Scheduler;
use crate::bytecode::Join;
use crate::fluents::{Invariant, Role};
use crate::ids::{BranchId, NodeId};
use crate::parts::Phase;
use crate::value::{Fault, Place, Value};
use crate::vm::Exit;

impl Scheduler<'_> {
    /// Raises the error of the first suspect that is still false. Returns false if there is none.
    #[cold]
    pub(super) fn check_invariants(&mut self) -> bool {
        let Some((owner, fault)) = self.take_broken_invariant(|_| true) else {
            self.state.suspects.clear();
            return false;
        };
        match owner {
            Some(owner) => self.break_block(owner, fault),
            None => (self.state.tree.roots().to_vec().into_iter())
                .for_each(|root| self.abort(root, fault.clone())),
        }
        true
    }

    /// Turns the success of a whole run into an error, if it leaves a top-level invariant false.
    #[cold]
    pub(super) fn check_at_end(&mut self, exit: Exit) -> Exit {
        if !matches!(exit, Exit::Done(_)) {
            return exit;
        }
        self.take_broken_invariant(|owner| owner.is_none())
            .map_or(exit, |(_, fault)| Exit::Fault(fault))
    }

    /// Returns the owner and the error of the broken invariant that is written first, and marks it as reported.
    fn take_broken_invariant(
        &mut self,
        is_wanted: fn(Option<BranchId>) -> bool,
    ) -> Option<(Option<BranchId>, Fault)> {
        let broken = (self.state.suspects.iter())
            .filter_map(|&id| Some((id, self.if_broken(id)?)))
            .filter(|(_, (owner, _))| is_wanted(*owner));
        let tree = &self.state.tree;
        let (id, (owner, place)) = broken.min_by(|(_, (a, here)), (_, (b, there))| {
            let by_text = here.span.cmp(&there.span);
            a.zip(*b)
                .map_or(by_text, |(a, b)| by_text.then(tree.order(a, b)))
        })?;
        let node = &mut self.state.store.network.nodes[id];
        node.role = Role::Invariant(Invariant {
            owner,
            is_reported: true,
        });
        let fault = node.fault().unwrap_or_else(|| {
            Fault::error(format!("`always {}` does not hold", place.excerpt())).through(vec![place])
        });
        Some((owner, fault))
    }

    /// Returns the owner and the place of an invariant that applies now, is false, and has not been reported.
    fn if_broken(&self, id: NodeId) -> Option<(Option<BranchId>, Place)> {
        let store = &self.state.store;
        let node = store
            .network
            .nodes
            .get(id)
            .filter(|node| !matches!(node.value, Value::Bool(true)))?;
        let Role::Invariant(Invariant {
            owner,
            is_reported: false,
        }) = node.role
        else {
            return None;
        };
        let applies = match owner.map(|owner| &self.state.tree[owner]) {
            Some(owner) => owner.phase == Phase::Active && owner.join() == Some(Join::Block),
            None if self.state.projection_depth > 0 => false,
            None => self
                .image
                .invariants
                .iter()
                .any(|&slot| store.globals[slot as usize].node() == id),
        };
        let code = self
            .image
            .code(node.formula.as_ref()?.code_id())
            .info
            .clone();
        applies.then_some((
            owner,
            Place {
                span: code.span,
                code,
            },
        ))
    }

    /// Cancels the rest of the block that `owner` waits for, and then raises `fault` in `owner`.
    fn break_block(&mut self, owner: BranchId, fault: Fault) {
        let fault = self.locate(owner, fault);
        match self.state.tree[owner]
            .form
            .as_mut()
            .map(|form| &mut form.verdict)
        {
            Some(verdict @ Some(_)) => {
                *verdict = verdict.take().map(|earlier| earlier.and(fault));
                self.follow_exit(owner);
            }
            _ => self.decide(owner, Exit::Fault(fault)),
        }
    }
}
