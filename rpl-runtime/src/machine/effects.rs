//! What the scheduler does for a running branch.

use super::branch::Wait;
use super::network::Role;
use super::queues::Queue;
use super::{BranchId, Machine, NodeId};
use crate::code::{Effect, NewNode, NodeRef, Register};
use crate::fault::Fault;
use crate::value::Value;
use crate::vm::{Claimed, Scope};

impl<'a> Machine<'a> {
    #[inline(always)]
    pub(super) fn register(&mut self, id: BranchId, register: Register) -> &mut Value {
        self.state.branches[id].thread.register(register)
    }

    #[inline(always)]
    pub(super) fn claim_scope(&mut self, id: BranchId, claimed: Claimed) {
        self.state.branches[id].thread.open(Scope::Claimed(claimed));
    }

    fn node(&mut self, id: BranchId, node: NodeRef) -> NodeId {
        match node {
            NodeRef::Global(slot) => self.state.globals[slot as usize].node(),
            NodeRef::Local(register) => self.register(id, register).node(),
        }
    }

    #[inline]
    pub(super) fn perform(&mut self, id: BranchId, effect: &'a Effect) -> Result<(), Fault> {
        match *effect {
            Effect::Print { values } => {
                let mut stack = std::mem::take(&mut self.state.branches[id].thread.stack);
                let base = self.state.branches[id].thread.base();
                let line = self.state.join(values.of(&mut stack[base..]), " ");
                self.state.branches[id].thread.stack = stack;
                if let Value::Text(line) = line? {
                    self.state.probe.iter_mut().for_each(|probe| probe.witness(&line));
                    self.outside.print(&line);
                }
            }
            Effect::Now { to } => *self.register(id, to) = Value::nanoseconds(self.state.now),
            Effect::Random { to } => *self.register(id, to) = Value::plain(random(&mut self.state.random)),

            Effect::Declare { to, ref node, local } => {
                let node = self.declare(id, to, node)?;
                *self.register(id, to) = Value::of_node(node);
                if local {
                    self.claim_scope(id, Claimed::Node(node));
                }
            }
            Effect::Define { slot, from } => {
                let value = self.register(id, from).take();
                self.define(slot, value);
            }
            Effect::Write { node, value, pauses } => {
                let (node, mut value) = (self.node(id, node), self.register(id, value).take());
                self.write_for(id, node, &mut value)?;
                value.discard();
                self.pass_on(id, pauses);
            }
            Effect::Emit { node, value, pauses } => {
                let (node, value) = (self.node(id, node), self.register(id, value).take());
                self.emit(node, value);
                self.pass_on(id, pauses);
            }
            Effect::Atomically => {
                self.state.batches += 1;
                self.claim_scope(id, Claimed::Atomically);
            }
            Effect::Uninterruptible => {
                let thread = &mut self.state.branches[id].thread;
                thread.shields += 1;
                thread.open(Scope::Uninterruptible);
            }

            Effect::Wait { duration, deadline } => {
                let duration = self.register(id, duration).duration()?;
                self.state.branches[id].wait = Wait::Timer;
                self.set_alarm(id, duration, deadline);
            }
            Effect::Watch { from, trigger, repeats } => self.watch(id, from, trigger, repeats),
            Effect::Await { to } => self.await_watch(id, to)?,
            Effect::WaitFor { from, trigger, to } => {
                self.watch(id, from, trigger, false);
                self.await_watch(id, Some(to))?;
            }
            Effect::Listen { from, trigger, queue, event } => {
                let queue = self.register(id, queue).node();
                self.listen(id, from, trigger, queue, event);
            }
            Effect::Peek { queue, to } => {
                let queue = self.register(id, queue).node();
                self.peek(id, queue, to);
            }
            Effect::Dequeue { queue } => {
                let queue = self.register(id, queue).node();
                self.drop_emission(queue);
            }
            Effect::Drive => self.claim_scope(id, Claimed::Driver),
            Effect::Interrupt => {
                let primary = self.state.branches[id].primary.take();
                self.claim_scope(id, Claimed::Interruption(primary));
                self.add_suspension(primary, Some(id));
            }
            Effect::Suspend { name } => {
                let status = self.register(id, name).node();
                let target = match self.state.network.role(status) {
                    Some(Role::Status(target)) => *target,
                    _ => None,
                };
                self.claim_scope(id, Claimed::Suspension(target));
                self.add_suspension(target, Some(id));
            }

            Effect::Fork { to, join, ref branches } => self.fork(id, to, join, branches)?,
            Effect::ForkEach { to, join, items, ref code } => self.fork_each(id, to, join, items, code)?,
            Effect::Block { to, ref code, ref kind } => self.fork_block(id, to, code, kind)?,
            Effect::Act { to, slot, grace } => self.act(id, to, slot, grace)?,
            Effect::MakeSafe => self.make_safe(),

            Effect::Choose { to, first, ref routines, ranked } => {
                *self.register(id, to) = self.choose(id, first, routines, ranked)?;
            }
            Effect::RestartStopwatch { stopwatch } => {
                let stopwatch = self.register(id, stopwatch).node();
                self.restart_stopwatch(stopwatch);
            }
            Effect::Account { ref routines, which, stopwatch, succeeded } => {
                let stopwatch = self.register(id, stopwatch).node();
                if let Value::Int(which) = *self.register(id, which) {
                    self.account(routines[which as usize], stopwatch, succeeded);
                }
            }
            Effect::TrackRecord { to, routine } => {
                let routine = self.register(id, routine).take();
                *self.register(id, to) = self.track_record(&routine)?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn declare(&mut self, id: BranchId, from: Register, node: &NewNode) -> Result<NodeId, Fault> {
        let start = self.register(id, from).take();
        let goals = self.state.branches[id].thread.goals.clone();
        Ok(match node {
            NewNode::Fluent { name, history, controllable, written_by_plans } => {
                if controllable.is_some() {
                    start.ensure_finite(&|| format!("`{name}`"))?;
                }
                let node =
                    self.state.network.add_fluent(name.clone(), start.clone(), *history, self.state.now);
                self.state.network.nodes[node].written_by_plans = *written_by_plans;
                if let Some(stopping) = *controllable {
                    self.add_controllable(node, start, stopping);
                }
                node
            }
            NewNode::Derived => self.state.network.add_formula(Role::Derived, start, goals),
            NewNode::Held { duration } => {
                let duration = self.register(id, *duration).duration()?;
                self.start_held(start, goals, duration)
            }
            NewNode::Stale { duration } => {
                let duration = self.register(id, *duration).duration()?;
                self.start_stale(start.node(), duration)
            }
            NewNode::Event { name, written_by_plans } => {
                let node = self.state.network.add(Role::Event(name.clone()), Value::Nil);
                self.state.network.nodes[node].written_by_plans = *written_by_plans;
                node
            }
            NewNode::Queue => self.state.network.add(Role::Queue(Box::new(Queue::new(id))), Value::Nil),
            NewNode::Stopwatch => self.state.network.add(Role::Stopwatch(Default::default()), Value::Nil),
            NewNode::Resource { name } => {
                let pool = self.add_pool(name, &start)?;
                self.state.network.add(Role::Resource(pool), Value::Nil)
            }
            NewNode::Status => self.state.network.add(Role::Status(None), Value::symbol("waiting")),
        })
    }
}

/// SplitMix64 (Steele, Lea and Flood), as a number from 0 up to 1. Recordings depend on its sequence.
fn random(state: &mut u64) -> f64 {
    *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let mixed = (*state ^ (*state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((mixed ^ (mixed >> 31)) >> 11) as f64 / (1u64 << 53) as f64
}
