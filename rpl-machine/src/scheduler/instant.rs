//! One instant: its timers, its input, and then the turns of the branches (rules T1 and T6).

use super::{Scheduler, State};
use crate::bytecode::{BlockKind, Effect, Join, kind};
use crate::ids::BranchId;
use crate::invariant::broken;
use crate::parts::{Alarm, Deferred, Wait};
use crate::timers::TimerOwner;
use crate::value::Fault;
use crate::vm::Exit;
use crate::world::{Halt, Input, Order};

impl Scheduler<'_> {
    /// Begins an instant. The due timers, and all the input before `run_instant`, are one change.
    #[inline]
    pub fn begin_instant(&mut self, time: u64) {
        let State { store, budget, .. } = &mut *self.state;
        store.now = store.now.max(time);
        store.network.open_batches += 1;
        budget.begin_instant();
        if !budget.sliced.is_empty() || store.timers.is_due(store.now) {
            self.wake_due();
        }
    }

    /// Takes one input, and leaves nothing in it to drop. `main` is the run that an `Abort` or a `Stall` is for.
    #[inline(always)]
    pub fn take_input(&mut self, input: &mut Input, main: Option<BranchId>) {
        match input {
            Input::Set(slot, value) => {
                self.state.store.charge_unless_shared(value);
                self.write(self.state.store.globals[*slot as usize].node(), value);
                value.release();
            }
            Input::Emit(slot, value) => {
                self.state.store.charge_unless_shared(value);
                self.emit(
                    self.state.store.globals[*slot as usize].node(),
                    value.take(),
                );
            }
            Input::Report(call, Ok(value)) => {
                self.report_result(*call, value);
                value.release();
            }
            _ => self.take_rare_input(std::mem::replace(input, Input::Stall), main),
        }
    }

    #[cold]
    fn take_rare_input(&mut self, input: Input, main: Option<BranchId>) {
        match (input, main) {
            (Input::Report(call, Err(Halt::Fault(fault))), _) => {
                self.report_halt(call, Some(fault))
            }
            (Input::Report(call, Err(Halt::Cancelled)), _) => self.report_halt(call, None),
            (Input::Stop, _) => self
                .state
                .tree
                .roots()
                .to_vec()
                .into_iter()
                .for_each(|root| self.cancel(root)),
            (Input::Abort(fault), Some(main)) => self.abort(main, fault),
            (Input::Stall, Some(main)) => self.apply_order(main, Order::Stall),
            (Input::Order(root, order), _) if self.state.tree.roots().contains(&root) => {
                self.apply_order(root, order)
            }
            _ => {}
        }
    }

    fn apply_order(&mut self, root: BranchId, order: Order) {
        match order {
            Order::Suspend => self.add_suspension(Some(root), None),
            Order::Resume => self.lift_suspension(Some(root), true),
            Order::Cancel => self.cancel(root),
            Order::Break => self.break_waits(root, &Fault::limit("the clean-up was interrupted")),
            // Rule T5. The first time, the run is cancelled. If its clean-ups stall too, the error is raised in them.
            Order::Stall => {
                let fault = self.state.report(self.image).stalled(root);
                if self.state.tree[root].is_cancelled() {
                    self.break_waits(root, &fault)
                } else {
                    self.abort(root, fault)
                }
            }
        }
    }

    /// Runs the instant that has begun, until every branch waits.
    #[inline(always)]
    pub fn run_instant(&mut self) {
        self.state.store.network.open_batches -= 1;
        self.settle();
        loop {
            if self.state.observer.is_on && self.state.ready.successor.is_none() {
                self.pass_point();
            }
            if !self.state.deferred.is_empty() {
                self.do_deferred();
            }
            if let Some(id) = self.state.ready.next(&mut self.state.tree) {
                self.take_turn(id);
            } else if (self.state.overdue.is_empty() || !self.fire_deadline())
                && (self.state.suspects.is_empty() || !self.check_invariants())
            {
                break;
            }
        }
        // A projection counts its steps from its start.
        if !self.state.is_busy() && self.state.calls.is_empty() && self.state.projection_depth == 0
        {
            self.state.budget.steps = 0;
        }
    }

    fn do_deferred(&mut self) {
        while let Some(work) = self.state.deferred.pop() {
            let lives = |id| self.state.tree.contains(id);
            match work {
                Deferred::Serve(pool) => self.serve(pool),
                Deferred::Restart(watch) => self.restart_in_order(watch),
                Deferred::Resume(id) if lives(id) => self.resume_blocks(id),
                Deferred::LookForDeadlock(id) if lives(id) => self.look_for_deadlock(id),
                Deferred::LookForHandshake(id) if lives(id) => self.state.look_for_handshake(id),
                Deferred::ReviewHolds(id) if lives(id) => self.review_holds(id),
                _ => {}
            }
        }
    }

    /// Wakes the branches that were set aside, and takes the timers that are due.
    #[inline(never)]
    fn wake_due(&mut self) {
        let State {
            budget,
            tree,
            ready,
            ..
        } = &mut *self.state;
        for id in budget.sliced.drain(..) {
            if tree
                .get(id)
                .is_some_and(|branch| branch.wait == Wait::Slice)
            {
                ready.wake(tree, id);
            }
        }
        while let Some(owner) = self.state.store.timers.pop_due(self.state.store.now) {
            let State {
                store,
                tree,
                ready,
                overdue,
                ..
            } = &mut *self.state;
            match owner {
                TimerOwner::Node(node) => store.network.reconsider(node),
                TimerOwner::Injection(id) => self.end_injected_suspension(id),
                TimerOwner::Branch(id) => {
                    if let Alarm::Set { deadline: true, .. } = std::mem::take(&mut tree[id].alarm) {
                        tree[id].alarm = Alarm::Overdue;
                        overdue.push(id);
                    } else {
                        ready.wake(tree, id);
                    }
                }
            }
        }
        // Deadlines fire left before right, and inner before outer. The list is taken from its end.
        let State { tree, overdue, .. } = &mut *self.state;
        overdue.sort_unstable_by(|&a, &b| {
            let (above_a, above_b) = tree.siblings_above(a, b);
            above_b
                .index
                .cmp(&above_a.index)
                .then(tree[a].depth.cmp(&tree[b].depth))
        });
    }

    /// Fires the first deadline that is still overdue. Returns false if there is none.
    fn fire_deadline(&mut self) -> bool {
        while let Some(id) = self.state.overdue.pop() {
            let Some(branch) = self
                .state
                .tree
                .get_mut(id)
                .filter(|branch| branch.alarm == Alarm::Overdue)
            else {
                continue;
            };
            branch.alarm = Alarm::Off;
            match (branch.wait, branch.join()) {
                // A task's `timeout`, or a state's `after`.
                (Wait::Timer, _) => self.state.ready.wake(&mut self.state.tree, id),
                // A `within`.
                (Wait::Form, Some(Join::Block)) => {
                    let Some(Effect::Block {
                        kind: BlockKind::Within { source, .. },
                        ..
                    }) = branch.current_effect(self.image)
                    else {
                        return broken("a `within`");
                    };
                    let timeout = self.locate(id, self.image.failure_at(kind::TIMEOUT, source));
                    self.decide(id, Exit::Fault(timeout));
                }
                _ => self.end_grace(id),
            }
            return true;
        }
        false
    }
}
