//! What the scheduler does for a running branch: one arm for each [`Effect`].

use super::{Scheduler, State};
use crate::bytecode::{Awaits, Effect, NodeRef, Register, TRIED};
use crate::event::Happening;
use crate::fluents::{Role, Stopwatch};
use crate::ids::{BranchId, NodeId};
use crate::invariant::broken;
use crate::parts::{Wait, candidates, choose};
use crate::value::{Fault, Value};
use crate::vm::{Managed, Scope};

impl State {
    #[inline(always)]
    pub(super) fn open_scope(&mut self, id: BranchId, scope: Managed) {
        self.tree[id].thread.open(Scope::Managed(scope));
    }

    #[inline]
    fn node(&mut self, id: BranchId, node: NodeRef) -> NodeId {
        match node {
            NodeRef::Global(slot) => self.store.globals[slot as usize].node(),
            NodeRef::Local(register) => self.tree[id].thread.register(register).node(),
        }
    }

    /// Returns the role of the node in a register.
    fn role(&mut self, id: BranchId, register: Register) -> Option<&mut Role> {
        self.store
            .network
            .role(self.tree[id].thread.register(register).node())
    }
}

impl<'a> Scheduler<'a> {
    #[inline]
    pub(super) fn perform(&mut self, id: BranchId, effect: &'a Effect) -> Result<(), Fault> {
        match *effect {
            Effect::Print { values } => {
                let State {
                    store,
                    tree,
                    observer,
                    ..
                } = &mut *self.state;
                if let Value::Text(line) =
                    store.join(values.of(tree[id].thread.registers()), " ")?
                {
                    observer
                        .probe
                        .iter_mut()
                        .for_each(|probe| probe.witness(&line));
                    self.world.print(&line);
                }
            }
            Effect::Now { to, is_only_shown } => {
                self.state.sensitivity.time |= !is_only_shown;
                *self.register(id, to) = Value::nanoseconds(self.state.store.now);
            }
            Effect::Either { to, ref ways } => self.choose_statement(id, to, ways),
            Effect::EitherItem { items } => self.choose_item(id, items)?,
            Effect::OpenProjection => self.state.open_scope(id, Managed::Projection),
            Effect::Project {
                to,
                ref code,
                beside,
            } => self.project(id, to, code, beside)?,
            Effect::Random { to } => {
                *self.register(id, to) = Value::plain(self.state.random_fraction())
            }

            Effect::BranchPath { to } => {
                *self.register(id, to) = Value::Text(self.state.report(self.image).path(id).into())
            }
            Effect::Declare {
                to,
                ref node,
                local,
            } => {
                let node = self.declare(id, to, node, local)?;
                *self.register(id, to) = Value::of_node(node);
                if local {
                    self.state.open_scope(id, Managed::Node(node));
                }
            }
            Effect::Define { slot, from } => {
                let value = self.register(id, from).take();
                self.state.define(slot, value);
            }
            Effect::Write {
                node,
                value,
                pauses,
            } => {
                let (node, mut value) =
                    (self.state.node(id, node), self.register(id, value).take());
                self.write_for(id, node, &mut value)?;
                value.discard();
                self.finish_write(id, pauses);
            }
            Effect::Edit {
                node,
                ref edit,
                pauses,
            } => {
                let node = self.state.node(id, node);
                self.edit(id, node, edit)?;
                self.finish_write(id, pauses);
            }
            Effect::Emit {
                node,
                value,
                pauses,
            } => {
                let (node, value) = (self.state.node(id, node), self.register(id, value).take());
                self.emit(node, value);
                self.finish_write(id, pauses);
            }
            Effect::Atomically => {
                self.state.store.network.open_batches += 1;
                self.state.open_scope(id, Managed::Atomically);
            }
            Effect::Uninterruptible => {
                let thread = &mut self.state.tree[id].thread;
                thread.shields += 1;
                thread.open(Scope::Uninterruptible);
            }
            Effect::Drive => self.state.open_scope(id, Managed::Driver),
            Effect::MakeSafe => self.make_safe(),

            Effect::Wait { duration, deadline } => {
                let branch = &mut self.state.tree[id];
                let register = branch.thread.register(duration);
                let duration = register.duration()?;
                // Only the time that is left tells one wait from another.
                register.put(Value::Nil);
                branch.wait = Wait::Timer;
                branch
                    .alarm
                    .set(id, &mut self.state.store, duration, deadline);
            }
            Effect::Watch {
                from,
                trigger,
                awaits,
            } => self.watch(id, from, trigger, awaits),
            Effect::Await { to } => self.state.await_watch(id, to)?,
            Effect::TakeNews { to, found } => {
                let watch = self.state.tree[id]
                    .thread
                    .scopes
                    .nodes()
                    .last()
                    .unwrap_or_default();
                *self.register(id, found) = Value::Bool(self.state.take_news(id, watch, to)?);
            }
            Effect::WaitFor { from, trigger, to } => {
                self.watch(id, from, trigger, Awaits::Once);
                self.state.await_watch(id, Some(to))?;
            }
            Effect::Listen {
                from,
                trigger,
                queue,
                event,
            } => self.listen(id, from, trigger, queue, event),
            Effect::Peek { queue, to } => self.state.peek(id, queue, to),
            Effect::Dequeue { queue } => match self.state.role(id, queue) {
                Some(Role::Queue(queue)) => drop(queue.emissions.pop_front()),
                _ => broken("a queue"),
            },

            // A suspension starts at one of these two, or when a resource is pre-empted.
            Effect::Interrupt => {
                // A `whenever` inside this body has no primary, until the scope gives it back.
                let primary = self.state.tree[id].primary.take();
                self.state.open_scope(id, Managed::Interruption(primary));
                self.add_suspension(primary, Some(id));
            }
            Effect::Suspend { name } => {
                let target = if let Some(Role::Status(target)) = self.state.role(id, name) {
                    *target
                } else {
                    None
                };
                self.state.open_scope(id, Managed::Suspension(target));
                self.add_suspension(target, Some(id));
            }

            Effect::Fork {
                to,
                join,
                ref branches,
            } => self.fork(id, to, join, branches)?,
            Effect::ForkEach {
                to,
                join,
                items,
                ref code,
            } => self.fork_each(id, to, join, items, code)?,
            Effect::Spawn { ref code, value } => self.spawn_body(id, code, value)?,
            Effect::Block {
                to,
                ref code,
                ref kind,
            } => self.fork_block(id, to, code, kind)?,
            Effect::Act { to, slot, grace } => self.act(id, to, slot, grace)?,

            Effect::Choose {
                to,
                first,
                ref routines,
                ranked,
            } => {
                *self.register(id, to) = self.choose_routine(id, first, routines, ranked)?;
            }
            Effect::RestartStopwatch { stopwatch } => {
                let started = Stopwatch::started(self.state.store.now);
                match self.state.role(id, stopwatch) {
                    Some(Role::Stopwatch(stopwatch)) => *stopwatch = started,
                    _ => broken("a stopwatch"),
                }
            }
            Effect::CountRun {
                ref routines,
                which,
                stopwatch,
                succeeded,
            } => {
                if let Value::Int(which) = *self.register(id, which)
                    && let Some(&mut Role::Stopwatch(stopwatch)) = self.state.role(id, stopwatch)
                {
                    let time = stopwatch.elapsed(self.state.store.now);
                    self.state.track_records.count_run(
                        self.image,
                        routines[which as usize],
                        time,
                        succeeded,
                    );
                }
            }
            Effect::TrackRecord { to, routine } => {
                self.state.sensitivity.track_records = true;
                let routine = self.register(id, routine).take();
                *self.register(id, to) = self.state.track_records.get(self.image, &routine)?;
            }
        }
        Ok(())
    }

    /// Makes every controllable safe, as one change.
    pub fn make_safe(&mut self) {
        self.ownership().make_safe();
        self.settle();
    }

    /// Returns the position of the routine to run next, or nil, and marks it as tried.
    fn choose_routine(
        &mut self,
        id: BranchId,
        first: Register,
        routines: &[u32],
        ranked: bool,
    ) -> Result<Value, Fault> {
        let State {
            tree,
            observer,
            store,
            ..
        } = &mut *self.state;
        let registers =
            &mut tree[id].thread.registers()[usize::from(first)..][..routines.len() * 3];
        let best = choose(self.image, routines, registers, ranked)?;
        let candidates = observer
            .is_on
            .then(|| candidates(self.image, routines, registers, best));
        if let Some(best) = best {
            registers[best * 3] = TRIED;
        }
        if let Some(candidates) = candidates {
            let task = tree[id]
                .parent
                .and_then(|task| tree.place(self.image, task));
            let task = task.map(|task| task.code.name.clone()).unwrap_or_default();
            observer.report(
                self.world,
                store.now,
                Happening::Choice { task, candidates },
            );
        }
        Ok(best.map_or(Value::Nil, |best| Value::Int(best as i64)))
    }
}
