//! `project` (rules J1 to J3).
//!
//! The state is cloned, and the clone is cut down to three things: the environment's `update`, the projected block, and
//! the branches above that block. Those never run again, and are only there for their variables and fluents. The same
//! scheduler then runs the copy on a clock of its own, one slice in each turn of the branch that waits for it.

use super::{Scheduler, State};
use crate::bytecode::{Action, Beside, Code, Image, Join, Purity, Register, Signature, kind};
use crate::event::Event;
use crate::fluents::Role;
use crate::ids::{BranchId, NodeId};
use crate::limits::Limits;
use crate::parts::{Deferred, Wait};
use crate::value::{Fault, Value};
use crate::vm::Exit;
use crate::walk::Visitor;
use crate::world::{Outcome, World};
use std::collections::BTreeSet;

/// What an instant of a copy counts as. It takes about as long as so many steps. Without this, a block that waits for
/// ever beside a ticking environment would take minutes to run away.
const STEPS_PER_INSTANT: u64 = 20;

/// A projection that has not ended.
#[derive(Clone)]
pub(crate) struct Projection {
    /// The branch that waits for it. It has the same key in the copy.
    owner: BranchId,
    copy: State,
    started: u64,
    steps: u64,
}

/// The world of a copy. Only calls of pure functions get through to the world around.
struct Imagined<'a>(&'a mut dyn World);

impl World for Imagined<'_> {
    fn call(
        &mut self,
        slot: u32,
        function: &Signature,
        arguments: &mut [Value],
        answer: &mut Value,
    ) -> Result<(), Fault> {
        match function.purity {
            Purity::Pure => self.0.call(slot, function, arguments, answer),
            Purity::Reports => Ok(()),
            Purity::Acts => Err(Fault::error(format!(
                "a projection cannot call `{}`, which is not a `host pure fn`",
                function.name
            ))),
        }
    }

    fn start(&mut self, _: u64, _: u32, _: &Action, _: &[Value]) -> bool {
        false
    }

    fn reach(&mut self, statement: usize) {
        self.0.reach(statement);
    }

    fn print(&mut self, _: &str) {}

    fn cancel(&mut self, _: u64) {}

    fn abandon(&mut self, _: u64) {}

    fn command(&mut self, _: u32, _: &Value) {}

    fn observe(&mut self, _: Event) {}
}

impl Projection {
    pub fn walk(&self, image: &Image, visitor: &mut dyn Visitor) {
        let Projection {
            owner,
            copy,
            started,
            steps,
        } = self;
        visitor.branch(Some(*owner));
        visitor.time(*started);
        visitor.time(copy.store.now);
        visitor.number(*steps);
        copy.walk(&copy.store, image, visitor);
    }

    /// Runs instants for about so many steps. Returns the outcome if the projection is over.
    fn run(&mut self, steps: u64, image: &Image, world: &mut dyn World) -> Option<Outcome> {
        let give_up = |why: &str| {
            Some(Outcome::Failed(
                image.failure(kind::TIMEOUT, Value::Text(why.into())),
            ))
        };
        let until = self.steps.saturating_add(steps);
        while self.steps < until {
            let Some(time) = self.copy.next_deadline() else {
                return give_up("the projection stalled");
            };
            let mut scheduler = Scheduler {
                image,
                state: &mut self.copy,
                world,
            };
            scheduler.begin_instant(time);
            scheduler.run_instant();
            self.steps += std::mem::take(&mut self.copy.budget.steps) + STEPS_PER_INSTANT;

            // The success of `update` has no effect, and its failure ends the projection.
            let ends_it = |(root, outcome): &(BranchId, Outcome)| {
                *root == self.owner || outcome.fault().is_some()
            };
            match self.copy.ended.drain(..).find(ends_it) {
                Some((_, Outcome::Error(fault))) if fault.is_runaway() => {
                    return give_up("the projection ran away");
                }
                Some((_, outcome)) => return Some(outcome),
                None if self.steps >= self.copy.store.limits.runaway => {
                    return give_up("the projection ran away");
                }
                None => {}
            }
        }
        None
    }
}

impl Scheduler<'_> {
    /// Starts a branch's projection, or goes on with it. If the slice is too short, the op is repeated in the next instant.
    #[cold]
    pub(super) fn project(
        &mut self,
        id: BranchId,
        to: Register,
        code: &Code,
        beside: Beside,
    ) -> Result<(), Fault> {
        let position = match self.state.projections.iter().position(|it| it.owner == id) {
            Some(position) => position,
            None => self.start_projection(id, code, beside)?,
        };
        let State {
            projections,
            tree,
            store,
            budget,
            sensitivity,
            projection_depth,
            ..
        } = &mut *self.state;
        let (projection, branch) = (&mut projections[position], &mut tree[id]);
        let before = projection.steps;
        let slice = store.limits.slice.max(1).saturating_sub(branch.steps);
        let outcome = projection.run(slice.into(), self.image, &mut Imagined(self.world));
        sensitivity.merge(&projection.copy.sensitivity);

        // The steps use up the branch's slice. Only another projection also counts them towards its own runaway.
        let steps = projection.steps - before;
        branch.steps = branch
            .steps
            .saturating_add(steps.try_into().unwrap_or(u32::MAX));
        budget.steps += if *projection_depth > 0 { steps } else { 0 };

        let (outcome, value, failure) = match outcome {
            None => {
                branch.thread.repeat_op();
                branch.wait = Wait::Slice;
                budget.sliced.push(id);
                return Ok(());
            }
            Some(Outcome::Error(fault)) => return Err(fault),
            Some(Outcome::Succeeded(value)) => ("succeeded", value, Value::Nil),
            Some(other) => (
                "failed",
                Value::Nil,
                other.fault().cloned().map_or(Value::Nil, Value::Fault),
            ),
        };
        let time = Value::nanoseconds(projection.copy.store.now - projection.started);
        let fields = [
            ("outcome", Value::symbol(outcome)),
            ("value", value),
            ("failure", failure),
            ("time", time),
        ];
        let result = Value::Record(fields.into_iter().collect());
        result.check_limits(&store.limits)?;
        // The key of a node that was made in the copy may belong to another node out here.
        let is_foreign = |node| {
            [&*store, &projection.copy.store]
                .iter()
                .any(|it| !it.network.nodes.contains_key(node))
        };
        if holds_node(&result, &is_foreign) {
            return Err(Fault::error(
                "a projection cannot give a value that uses a fluent, event or resource of its own",
            ));
        }
        store.charge(result.size());
        branch.thread.register(to).set(result);
        Ok(())
    }

    /// Makes the copy, and returns its position among the projections.
    fn start_projection(
        &mut self,
        id: BranchId,
        code: &Code,
        beside: Beside,
    ) -> Result<usize, Fault> {
        if self.state.projection_depth == Limits::PROJECTION_DEPTH {
            let message = format!(
                "projections are nested deeper than the limit of {}",
                Limits::PROJECTION_DEPTH
            );
            return Err(Fault::limit(message));
        }
        self.check_room(id, 1)?;
        let state = &mut *self.state;
        let kept_out = (
            std::mem::take(&mut state.projections),
            std::mem::take(&mut state.observer),
        );
        let mut copy = state.clone();
        (state.projections, state.observer) = kept_out;
        copy.random = state.draw();
        copy.projection_depth += 1;
        state
            .store
            .charge(copy.tree.count() * size_of::<crate::parts::Branch>() + size_of::<State>());

        let mut scheduler = Scheduler {
            image: self.image,
            state: &mut copy,
            world: &mut Imagined(self.world),
        };
        scheduler.cut_down(id, beside);
        let State {
            tree, store, ready, ..
        } = &mut copy;
        tree.open_form(id, 0, Join::Projection, 1);
        let block = tree.add_child(store, id, 0, code);
        ready.enqueue(tree, block);
        state.projections.push(Projection {
            owner: id,
            started: state.store.now,
            steps: 0,
            copy,
        });
        Ok(state.projections.len() - 1)
    }

    /// In a fresh copy, removes every branch but `update` and those from the root down to `id`.
    fn cut_down(&mut self, id: BranchId, beside: Beside) {
        let tree = &self.state.tree;
        let all = Vec::from_iter(tree.roots().iter().flat_map(|&root| tree.subtree(root)));
        let path = Vec::from_iter(tree.lineage(id));
        let environment = all
            .iter()
            .filter_map(|&id| tree[id].form.as_ref())
            .find(|form| form.join == Join::Environment);
        let update = environment
            .and_then(|form| form.children[0])
            .filter(|update| beside == Beside::Present && !path.contains(update));
        let kept = BTreeSet::from_iter(update.into_iter().flat_map(|update| tree.subtree(update)));

        // All that follows is one change for `update`.
        self.state.store.network.open_batches += 1;
        self.state.forget_all_but(&kept);
        let on_path = BTreeSet::from_iter(path.iter().copied());
        let others = Vec::from_iter(all.into_iter().rev().filter(|other| !kept.contains(other)));
        others
            .iter()
            .for_each(|&other| self.take_away_from(other, on_path.contains(&other)));
        self.state
            .deferred
            .retain(|work| work.branch().is_none_or(|id| kept.contains(&id)));

        let State {
            tree, store, ready, ..
        } = &mut *self.state;
        let fresh = if let Beside::Fresh(slot) = beside {
            Some(tree.add_root(store, &self.image.functions[slot]))
        } else {
            None
        };
        update
            .or(fresh)
            .into_iter()
            .for_each(|update| tree.make_first_root(update));
        others
            .into_iter()
            .filter(|other| !on_path.contains(other))
            .for_each(|other| tree.remove(other));
        for pair in path.windows(2) {
            let (child, parent) = (pair[0], pair[1]);
            tree.open_form(parent, 0, Join::Block, 1);
            tree[parent]
                .form
                .iter_mut()
                .for_each(|form| form.children.push(Some(child)));
            tree[child].index = 0;
        }
        for &id in kept.iter().chain(&fresh) {
            if std::mem::take(&mut tree[id].queued) || Some(id) == fresh {
                ready.enqueue(tree, id);
            }
        }

        // An action that the host is carrying out for `update` starts again, as its model.
        for (_, caller) in self
            .state
            .calls
            .remove_all()
            .into_iter()
            .filter(|(_, caller)| kept.contains(caller))
        {
            if let Wait::Action { to, .. } = self.state.tree[caller].wait {
                self.state.tree[caller].stopping = true;
                self.action_ended(caller, to, Exit::Cancelled(None));
            }
        }
        self.recount_running();
        self.state.store.network.open_batches -= 1;
        self.settle();
    }

    /// Takes from a branch its timer, claim, writes and nodes. One that `keeps_data` keeps its fluents, events and resources.
    fn take_away_from(&mut self, id: BranchId, keeps_data: bool) {
        self.ownership().disown(id);
        let State {
            tree,
            store,
            resources,
            deferred,
            ..
        } = &mut *self.state;
        resources.drop_claim(tree, id, deferred);
        tree[id].alarm.clear(id, store);
        let is_data = |node: NodeId| {
            !matches!(
                store.network.nodes[node].role,
                Role::Watch(_)
                    | Role::Invariant(_)
                    | Role::Listener(_)
                    | Role::Queue(_)
                    | Role::Stopwatch(_)
            )
        };
        let branch = &mut tree[id];
        let dropped = Vec::from_iter(
            branch
                .thread
                .scopes
                .nodes()
                .filter(|&node| !keeps_data || !is_data(node)),
        );
        branch
            .thread
            .scopes
            .keep_only(|node| keeps_data && is_data(node));
        branch.thread.shields = 0;
        branch.clear_status();
        branch.started = true;
        branch.primary = None;
        branch.is_guard = false;
        dropped
            .into_iter()
            .rev()
            .for_each(|node| self.state.remove_node(node));
    }
}

impl State {
    /// Empties the lists of work, but for what concerns the `kept` branches.
    fn forget_all_but(&mut self, kept: &BTreeSet<BranchId>) {
        self.ready = Default::default();
        self.ended.clear();
        self.budget.steps = 0;
        self.budget.sliced.retain(|id| kept.contains(id));
        self.overdue.retain(|id| kept.contains(id));
        for carrier in Vec::from_iter(self.holds.carriers().filter(|id| !kept.contains(id))) {
            self.holds.take(carrier);
        }
    }

    pub(super) fn drop_projection(&mut self, owner: BranchId) {
        self.projections
            .retain(|projection| projection.owner != owner);
    }
}

impl Deferred {
    /// The branch that the work is for, if it names one.
    fn branch(self) -> Option<BranchId> {
        match self {
            Deferred::Serve(_) | Deferred::Restart(_) => None,
            Deferred::Resume(id)
            | Deferred::LookForDeadlock(id)
            | Deferred::LookForHandshake(id)
            | Deferred::ReviewHolds(id) => Some(id),
        }
    }
}

/// Whether a value has captured, at any depth, a node that `is_wanted`.
fn holds_node(value: &Value, is_wanted: &dyn Fn(NodeId) -> bool) -> bool {
    let holds = |part: &Value| holds_node(part, is_wanted);
    match value {
        Value::Internal(_) => !value.is_missing() && is_wanted(value.node()),
        Value::Function(function) => function.captures().iter().any(holds),
        Value::List(list) => !list.is_packed() && list.iter().any(holds),
        Value::Map(map) => map.parts().any(holds),
        Value::Record(record) => record.values().iter().any(holds),
        Value::Fault(fault) => {
            let mut related = fault.causes().iter().chain(fault.also());
            holds(fault.detail()) || related.any(|other| holds(&Value::Fault(other.clone())))
        }
        _ => false,
    }
}
