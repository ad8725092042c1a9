//! The shapes of `whenever` that do not queue their news: `restart` and `in-parallel` (rules E1 and E2).

use super::{Scheduler, State};
use crate::bytecode::{Code, Register, Trigger};
use crate::fluents::Role;
use crate::ids::{BranchId, NodeId};
use crate::invariant::{broken, broken_result};
use crate::parts::{Deferred, Phase};
use crate::value::{Fault, Value};
use crate::vm::Exit;

impl State {
    /// Keeps news for a `whenever … restart` whose branch is busy, in place of any earlier news.
    ///
    /// Its body is cancelled only when the writer's turn is over, since the writer may be that body.
    #[inline(never)]
    pub(super) fn keep_latest(&mut self, id: NodeId, value: Value) {
        let Some(Role::Watch(watch)) = self.store.network.role(id) else {
            return broken("a watch");
        };
        if watch.trigger == Trigger::Condition {
            watch.rose = true;
        } else {
            let queue = watch.queue.get_or_insert_default();
            queue.clear();
            queue.push_back(value);
        }
        self.deferred.push(Deferred::Restart(id));
    }
}

impl Scheduler<'_> {
    /// Restarts a watch's body, and those that were deferred with it, from left to right. They were deferred in the order
    /// of the network's edges, which no plan may come to depend on.
    pub(super) fn restart_in_order(&mut self, first: NodeId) {
        let State {
            deferred,
            tree,
            store,
            ..
        } = &mut *self.state;
        if !matches!(deferred.last(), Some(Deferred::Restart(_))) {
            return self.restart(first);
        }
        let mut watches = vec![first];
        while let Some(Deferred::Restart(watch)) =
            deferred.pop_if(|work| matches!(work, Deferred::Restart(_)))
        {
            watches.push(watch);
        }
        let with_owner = |id| match &store.network.nodes.get(id)?.role {
            Role::Watch(watch) => Some((id, watch.owner)),
            _ => None,
        };
        let mut watches = Vec::from_iter(watches.into_iter().filter_map(with_owner));
        watches.sort_by(|&(_, a), &(_, b)| tree.order(a, b));
        watches
            .into_iter()
            .for_each(|(watch, _)| self.restart(watch));
    }

    /// Cancels the body of a `whenever … restart`, if its watch has news. If it is suspended, this waits for `thaw`.
    fn restart(&mut self, id: NodeId) {
        let Some(node) = self.state.store.network.nodes.get(id) else {
            return;
        };
        let Role::Watch(watch) = &node.role else {
            return broken("a watch");
        };
        let has_news = watch.rose && matches!(node.value, Value::Bool(true))
            || watch.queue.as_ref().is_some_and(|it| !it.is_empty());
        let owner = &self.state.tree[watch.owner];
        if has_news
            && owner.phase == Phase::Active
            && owner
                .form
                .as_ref()
                .is_some_and(|form| form.verdict.is_none())
        {
            self.decide(watch.owner, Exit::Done(Value::Nil));
        }
    }

    /// Starts one body of a `whenever … in-parallel`, beside the branch that listens.
    pub(super) fn spawn_body(
        &mut self,
        listener: BranchId,
        code: &Code,
        value: Register,
    ) -> Result<(), Fault> {
        self.check_room(listener, 1)?;
        let State {
            tree, store, ready, ..
        } = &mut *self.state;
        let value = tree[listener].thread.register(value).take();
        let Some(parent) = tree[listener].parent else {
            return broken_result("a parent");
        };
        let body = tree.add_last_child(store, parent, code);
        *tree[body].thread.register(0) = value;
        ready.enqueue(tree, body);
        Ok(())
    }
}
