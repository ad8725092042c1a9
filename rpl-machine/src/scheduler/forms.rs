//! Starting the branches of a form, and what their ends do to it (rule C1).
//!
//! A form is decided once, and then cancels its other branches. Its parent goes on only when the last of them has
//! ended. What goes wrong in their clean-ups joins the verdict.

use super::{Scheduler, State};
use crate::bytecode::{BlockKind, Code, Effect, Join, Register, Spawn, kind};
use crate::fluents::Role;
use crate::ids::BranchId;
use crate::invariant::broken;
use crate::parts::{Form, Origin, Wait};
use crate::value::{Fault, Value};
use crate::vm::Exit;

impl Scheduler<'_> {
    /// Checks the limits, and makes `id` wait for a form of `count` branches.
    pub(super) fn open_form(
        &mut self,
        id: BranchId,
        to: Register,
        join: Join,
        count: usize,
    ) -> Result<(), Fault> {
        self.check_room(id, count)?;
        self.state.tree.open_form(id, to, join, count);
        Ok(())
    }

    /// Checks that the limits let `id` start so many branches.
    #[inline(always)]
    pub(super) fn check_room(&mut self, id: BranchId, count: usize) -> Result<(), Fault> {
        let State { tree, store, .. } = &*self.state;
        let limit = store.limits.branches;
        if tree.count().saturating_add(count) > limit {
            return Err(Fault::limit(format!(
                "more than the limit of {limit} branches would run at once"
            )));
        }
        if tree[id].thread.calls() >= store.limits.call_depth {
            return Err(store.too_deep());
        }
        if store.memory_is_due() {
            self.check_memory()?;
        }
        Ok(())
    }

    fn fork_nothing(&mut self, id: BranchId, to: Register, join: Join) -> Result<(), Fault> {
        match join {
            Join::All => *self.register(id, to) = Value::List(Default::default()),
            Join::Any => return Err(self.image.failure(kind::ALL_FAILED, Value::Nil)),
            _ => return Err(Fault::error("a `race` without branches could never end")),
        }
        Ok(())
    }

    pub(super) fn fork(
        &mut self,
        id: BranchId,
        to: Register,
        join: Join,
        spawns: &[Spawn],
    ) -> Result<(), Fault> {
        if spawns.is_empty() {
            return self.fork_nothing(id, to, join);
        }
        self.open_form(id, to, join, spawns.len())?;
        let mut previous = None;
        for (index, spawn) in (0..).zip(spawns) {
            let State { tree, store, .. } = &mut *self.state;
            let child = tree.add_child(store, id, index, &spawn.code);
            // The `whenever`s of a policy suspend its primary, and those of the primary suspend nothing (rule S1).
            if let (Join::Policy, Some(policy)) = (join, previous.replace(child)) {
                tree[policy].primary = Some(child);
                tree[child].primary = None;
            }
            if let Some(status) = spawn.status {
                let status = tree[id].thread.register(status).node();
                tree[child].extras().status = Some(status);
                store.network.nodes[status].role = Role::Status(Some(child));
                self.set_status(child, "waiting");
            }
            let State { tree, ready, .. } = &mut *self.state;
            if spawn.needs == 0 {
                ready.enqueue(tree, child);
            } else if let Some(form) = &mut tree[id].form {
                form.ordered = true;
                tree[child].wait = Wait::Predecessors(spawn.needs);
            }
        }
        Ok(())
    }

    /// Starts the `for` shape of a form: one branch for each item.
    pub(super) fn fork_each(
        &mut self,
        id: BranchId,
        to: Register,
        join: Join,
        items: Register,
        code: &Code,
    ) -> Result<(), Fault> {
        let mut items = self.register(id, items).take();
        items.spread_map();
        let count = items.count()?;
        if count == 0 {
            return self.fork_nothing(id, to, join);
        }
        let bytes = count
            .saturating_mul(code.registers.into())
            .saturating_mul(size_of::<Value>());
        let store = &self.state.store;
        if count <= store.limits.branches && bytes > store.limits.memory {
            return Err(store.out_of_memory());
        }
        self.open_form(id, to, join, count)?;
        let State {
            tree, store, ready, ..
        } = &mut *self.state;
        for index in 0..count as u32 {
            let child = tree.add_child(store, id, index, code);
            *tree[child].thread.register(0) =
                items.index(&Value::Int(index.into())).unwrap_or_default();
            tree[child].origin = Origin::Item;
            ready.enqueue(tree, child);
        }
        Ok(())
    }

    /// Starts a `within`, a `using` or a `try` with hooks. It takes over from its parent at once, so that no other branch
    /// runs in between.
    pub(super) fn fork_block(
        &mut self,
        id: BranchId,
        to: Register,
        code: &Code,
        kind: &BlockKind,
    ) -> Result<(), Fault> {
        let (mut deadline, mut claim) = (None, None);
        match kind {
            BlockKind::Within { duration, .. } => {
                deadline = Some(self.register(id, *duration).duration()?)
            }
            BlockKind::Using { resource, priority } => {
                claim = Some(self.state.new_claim(id, *resource, *priority)?)
            }
            BlockKind::Hooked(_) | BlockKind::Restartable | BlockKind::Guarded => {}
        }
        self.open_form(id, to, Join::Block, 1)?;
        let State {
            tree,
            store,
            ready,
            resources,
            deferred,
            ..
        } = &mut *self.state;
        let child = tree.add_child(store, id, 0, code);
        if let BlockKind::Hooked(hooks) = kind {
            tree[child].extras().hooks = hooks.clone();
        }
        if let Some(duration) = deadline {
            tree[id].alarm.set(id, store, duration, true);
        }
        if claim.is_some() {
            tree[child].extras().claim = claim;
            if !resources.request(tree, child, deferred) {
                tree[child].wait = Wait::Claim;
                return Ok(());
            }
        }
        ready.successor = Some(child);
        Ok(())
    }

    /// Takes a branch that has closed all its scopes out of the tree.
    #[inline(never)]
    pub(super) fn end(&mut self, id: BranchId, mut exit: Exit) {
        let branch = &mut self.state.tree[id];
        let (parent, index, has_extras, has_written) = (
            branch.parent,
            branch.index,
            branch.extras.is_some(),
            branch.has_written,
        );
        // An aborted branch ends with its fault, joined by any from its clean-ups.
        if let Some(fault) = branch
            .extras
            .as_mut()
            .and_then(|extras| extras.fault.take())
        {
            exit = match exit.cancelled() {
                Exit::Cancelled(Some(later)) => Exit::Fault(fault.and(later)),
                _ => Exit::Fault(fault),
            };
        }
        if parent.is_none() && !self.state.suspects.is_empty() {
            exit = self.check_at_end(exit);
        }
        if let Exit::Jump(jump, _) = &mut exit {
            jump.up -= 1;
        }
        if self.state.observer.is_on {
            self.state.probe_end(id);
        }
        self.announce(id, exit.branch_change());

        // Hand on, or give up, all that it has.
        if has_extras {
            let State {
                resources,
                tree,
                deferred,
                ..
            } = &mut *self.state;
            resources.drop_claim(tree, id, deferred);
            self.state.wake_suspenders(id);
        }
        let changed = has_written
            && match parent {
                Some(parent) => self.ownership().transfer(id, parent),
                None => self.ownership().release(id, matches!(exit, Exit::Done(_))),
            };
        if changed {
            self.settle();
        }
        if !self.state.holds.is_empty() {
            self.hand_over_holds(id, parent);
        }

        self.state.tree.remove(id);
        match parent {
            Some(parent) => self.child_ended(parent, index, exit),
            None => self.state.ended.push((id, exit.into_outcome())),
        }
    }

    fn child_ended(&mut self, id: BranchId, index: u32, exit: Exit) {
        let Some(form) = &mut self.state.tree[id].form else {
            return broken("the parent's form");
        };
        form.children[index as usize] = None;
        form.live -= 1;
        form.awake -= 1;
        let (join, ordered, succeeded) = (form.join, form.ordered, matches!(exit, Exit::Done(_)));
        match (&form.verdict, join, exit) {
            // The form is decided, so only an error or a clean-up's failure still counts (rule C4).
            (Some(_), _, exit) => {
                if let Exit::Cancelled(Some(later)) = exit.cancelled() {
                    form.verdict = form.verdict.take().map(|verdict| verdict.and(later));
                    self.follow_exit(id);
                }
                // The environment was spared until the agent had cleaned up.
                if join == Join::Environment {
                    self.cancel_children(id);
                }
            }
            (None, Join::All, Exit::Done(value)) => form.keep_result(index, value),
            (None, Join::Any, Exit::Fault(fault)) if !fault.is_error() => {
                form.keep_result(index, Value::Fault(fault))
            }
            // The success of a policy or an environment has no effect.
            (None, Join::Policy | Join::Environment, Exit::Done(_)) if index == 0 => {}
            (None, Join::Server, Exit::Done(_)) => {}
            // Its predecessor has failed, so it never started.
            (None, Join::Any, Exit::Cancelled(_)) => {}
            (None, _, exit) => self.decide(id, exit),
        }
        if ordered {
            self.enable_successors(id, index, succeeded);
        }
        match self.state.tree[id].form.take_if(|form| form.live == 0) {
            Some(form) => self.close_form(id, form),
            None => self.try_to_complete_suspension(id),
        }
    }

    /// Fixes a form's outcome, and cancels what is left of it.
    pub(super) fn decide(&mut self, id: BranchId, verdict: Exit) {
        let branch = &mut self.state.tree[id];
        branch.alarm.clear(id, &mut self.state.store);
        let goes_further = matches!(verdict, Exit::Fault(_) | Exit::Jump(..));
        let Some(form) = &mut branch.form else {
            return broken("a form");
        };
        form.verdict = Some(verdict);
        self.cancel_children(id);
        if goes_further {
            self.follow_exit(id);
        }
    }

    /// Tells the branches that come `after` the one at `index` that it has ended (rule C7).
    fn enable_successors(&mut self, id: BranchId, index: u32, succeeded: bool) {
        let Some(Effect::Fork { branches, .. }) = self.state.tree[id].current_effect(self.image)
        else {
            return broken("a fork");
        };
        for &later in &branches[index as usize].enables {
            let State { tree, ready, .. } = &mut *self.state;
            let Some(child) = tree[id]
                .form
                .as_ref()
                .and_then(|form| form.children[later as usize])
            else {
                continue;
            };
            match &mut tree[child].wait {
                Wait::Predecessors(_) if !succeeded => self.cancel(child),
                Wait::Predecessors(1) => ready.wake(tree, child),
                Wait::Predecessors(needs) => *needs -= 1,
                _ => {}
            }
        }
    }

    /// Gives the outcome of a form whose last branch has ended to the branch that waited for it.
    fn close_form(&mut self, id: BranchId, mut form: Box<Form>) {
        let (join, to) = (form.join, form.to);
        // Without a verdict, all of an `in-parallel` has succeeded, or all of a `try-in-parallel` has failed.
        let exit = form.verdict.take().unwrap_or_else(|| {
            let made = match join {
                Join::All => Value::List(form.results.drain(..).collect()),
                _ => Value::Fault(
                    self.image
                        .failure(kind::ALL_FAILED, Value::Nil)
                        .because(&form.results),
                ),
            };
            match (made.check_limits(&self.state.store.limits), made) {
                (Err(fault), _) | (_, Value::Fault(fault)) => Exit::Fault(self.locate(id, fault)),
                (_, values) => Exit::Done(values),
            }
        });
        self.state.tree.recycle_form(form);
        match join {
            Join::Model => return self.action_ended(id, to, exit),
            Join::Projection => return self.state.ended.push((id, exit.into_outcome())),
            _ => {}
        }
        self.conclude(id, to, exit);
        let State { tree, ready, .. } = &mut *self.state;
        if join == Join::Block {
            ready.successor = Some(id)
        } else {
            ready.enqueue(tree, id)
        }
    }
}
