//! Calls of actions, which the host or a model carries out (rules C6 and M6).

use super::{Scheduler, State};
use crate::bytecode::{Action, Effect, Join, Register, kind};
use crate::event::{ActionChange, Happening};
use crate::ids::BranchId;
use crate::invariant::broken;
use crate::parts::{Branch, Phase, Wait};
use crate::value::{Fault, ShowTime, Value};
use crate::vm::Exit;

impl<'a> Scheduler<'a> {
    /// Starts an action. Its arguments are the first registers of the branch's innermost call.
    pub(super) fn act(
        &mut self,
        id: BranchId,
        to: Register,
        slot: u32,
        grace: Option<Register>,
    ) -> Result<(), Fault> {
        let action = &self.image.actions[slot];
        let (name, parameters) = (&action.signature.name, &action.signature.parameters);
        let State { tree, calls, .. } = &mut *self.state;
        let branch = &mut tree[id];
        if let Some(grace) = grace {
            branch.thread.register(grace).duration()?;
        }
        let arguments = &branch.thread.registers()[..parameters.len()];
        for (argument, (parameter, _)) in arguments.iter().zip(parameters) {
            argument.ensure_finite(&|| format!("`{parameter}` of action `{name}`"))?;
        }
        let call = calls.next_number();
        if self.world.start(call, slot, action, arguments) {
            calls.add(id);
            branch.wait = Wait::Action { call, slot, to };
        } else {
            self.start_model(id, to, action)?;
        }
        self.observe_action(id, ActionChange::Started);
        if let Some(counter) = action.counter {
            self.count_running(counter, 1);
        }
        Ok(())
    }

    fn start_model(&mut self, id: BranchId, to: Register, action: &Action) -> Result<(), Fault> {
        let Some(model) = action.model else {
            let problem = if self.state.projection_depth > 0 {
                "has no model, and so cannot be projected"
            } else {
                "is neither bound by a host nor modelled"
            };
            return Err(Fault::error(format!(
                "action `{}` {problem}",
                action.signature.name
            )));
        };
        self.open_form(id, to, Join::Model, 1)?;
        let State {
            tree, store, ready, ..
        } = &mut *self.state;
        let child = tree.add_child(store, id, 0, &self.image.functions[model]);
        for register in 0..action.signature.parameters.len() as Register {
            *tree[child].thread.register(register) = tree[id].thread.register(register).copy();
        }
        tree[child].primary = None;
        ready.enqueue(tree, child);
        Ok(())
    }

    /// Returns the action that a branch waits for, and its grace period in nanoseconds.
    fn action_of(&mut self, id: BranchId) -> Option<(&'a Action, u64)> {
        let &Effect::Act { slot, grace, .. } = self.state.tree[id].current_effect(self.image)?
        else {
            return None;
        };
        let own = grace.and_then(|grace| self.register(id, grace).duration().ok());
        let usual = u64::try_from(self.state.store.limits.grace.as_nanos()).unwrap_or(u64::MAX);
        Some((&self.image.actions[slot], own.unwrap_or(usual)))
    }

    #[inline(always)]
    fn observe_action(&mut self, id: BranchId, change: ActionChange) {
        if self.state.observer.is_on {
            self.describe_action(id, change);
        }
    }

    #[cold]
    fn describe_action(&mut self, id: BranchId, change: ActionChange) {
        let Some((Action { signature, .. }, _)) = self.action_of(id) else {
            return broken("an action");
        };
        let State {
            tree,
            observer,
            store,
            ..
        } = &mut *self.state;
        observer
            .probe
            .iter_mut()
            .for_each(|probe| probe.follow_action(id, change));
        let arguments = tree[id].thread.registers()[..signature.parameters.len()].to_vec();
        observer.report(
            self.world,
            store.now,
            Happening::Action {
                name: signature.name.clone(),
                arguments,
                change,
            },
        );
    }

    /// Tells a running action to stop, unless it has been told, and starts its grace period.
    pub(super) fn stop_action(&mut self, id: BranchId) {
        if std::mem::replace(&mut self.state.tree[id].stopping, true) {
            return;
        }
        self.observe_action(id, ActionChange::Stopping);
        let Some((_, grace)) = self.action_of(id) else {
            return broken("an action");
        };
        let branch = &mut self.state.tree[id];
        branch.alarm.set(id, &mut self.state.store, grace, true);
        let model = branch.children().next();
        match (branch.wait, model) {
            (Wait::Action { call, .. }, _) => self.world.cancel(call),
            (_, Some(model)) => self.cancel(model),
            _ => broken("a call or a model"),
        }
    }

    /// Gives up on an action that has not stopped in time.
    pub(super) fn end_grace(&mut self, id: BranchId) {
        let Some((action, grace)) = self.action_of(id) else {
            return broken("an action");
        };
        let message = format!(
            "action `{}` has not stopped {} after it was cancelled",
            action.signature.name,
            ShowTime(grace)
        );
        let fault = self.locate(id, Fault::error(message));
        // A model may have further clean-ups, which get the same time again.
        let branch = &mut self.state.tree[id];
        if branch.wait == Wait::Form {
            branch.alarm.set(id, &mut self.state.store, grace, true);
        }
        self.break_waits(id, &fault);
    }

    /// Cancels each of the host's actions that has not been told yet, and stops waiting for them all.
    /// Returns their numbers. No branch may run after this.
    pub fn abandon_actions(&mut self) -> Vec<u64> {
        let calls = self.state.calls.remove_all();
        for &(call, id) in &calls {
            if !self.state.tree[id].stopping {
                self.world.cancel(call);
            }
        }
        calls.into_iter().map(|(call, _)| call).collect()
    }

    /// Takes the host's report of a call's result. One for a call that is over is ignored.
    #[inline]
    pub(super) fn report_result(&mut self, call: u64, result: &mut Value) {
        let State {
            tree,
            store,
            ready,
            calls,
            observer,
            ..
        } = &mut *self.state;
        let Some(id) = calls.remove(call) else { return };
        let branch = &mut tree[id];
        let Wait::Action { slot, to, .. } = branch.wait else {
            return broken("a waiting caller");
        };
        store.charge_unless_shared(result);
        let is_undisturbed =
            !branch.stopping && !branch.is_cancelled() && branch.phase == Phase::Active;
        let action = &self.image.actions[slot];
        match action.signature.admit(result, &store.limits) {
            // The usual case, in which this is all that `action_ended` would do.
            Ok(()) if is_undisturbed && !observer.is_on && action.counter.is_none() => {
                branch.thread.register(to).set(result.take());
                ready.wake(tree, id);
            }
            Ok(()) => self.action_ended(id, to, Exit::Done(result.take())),
            Err(fault) => self.action_ended(id, to, Exit::Fault(self.locate(id, fault))),
        }
    }

    /// Takes the host's report that a call has gone wrong, or with no fault that it stopped because it was cancelled.
    pub(super) fn report_halt(&mut self, call: u64, fault: Option<Fault>) {
        let Some(id) = self.state.calls.remove(call) else {
            return;
        };
        let Wait::Action { to, .. } = self.state.tree[id].wait else {
            return broken("a waiting caller");
        };
        let fault =
            fault.map(|fault| self.locate(id, self.image.adopt(fault, &self.state.store.limits)));
        self.action_ended(id, to, fault.map_or(Exit::Cancelled(None), Exit::Fault));
    }

    pub(super) fn action_ended(&mut self, id: BranchId, to: Register, exit: Exit) {
        self.state.tree[id].alarm.clear(id, &mut self.state.store);
        self.observe_action(id, exit.action_change());
        let counter = self.action_of(id).and_then(|(action, _)| action.counter);
        let branch = &mut self.state.tree[id];
        let was_told = std::mem::take(&mut branch.stopping);
        let exit = match exit {
            exit if branch.is_ending() => exit.cancelled(),
            // A model's clean-up has failed.
            Exit::Cancelled(Some(fault)) => Exit::Fault(fault),
            // It stopped for a suspension, and starts again when the branch next runs.
            Exit::Cancelled(None) if was_told => {
                branch.thread.repeat_op();
                Exit::Done(Value::Nil)
            }
            Exit::Cancelled(None) => {
                let detail = Value::Text("the host cancelled the action".into());
                Exit::Fault(self.locate(id, self.image.failure(kind::FAILURE, detail)))
            }
            exit => exit,
        };
        self.conclude(id, to, exit);
        self.state.ready.enqueue(&mut self.state.tree, id);
        if let Some(counter) = counter {
            self.count_running(counter, -1);
        }
    }

    /// Adds to the hidden fluent behind `running(action)`, which is in the slot `counter`.
    #[cold]
    fn count_running(&mut self, counter: u32, more: i64) {
        let store = &mut self.state.store;
        let node = store.globals[counter as usize].node();
        if let Some(&Value::Int(calls)) = store.network.fresh_value(node) {
            store.write(node, &mut Value::Int(calls + more));
            self.settle();
        }
    }

    /// Counts the running calls afresh, as part of the present change. That is for a new counter, and for a projection.
    pub(super) fn recount_running(&mut self) {
        let State { tree, store, .. } = &mut *self.state;
        for (slot, action) in self.image.actions.iter() {
            let Some(counter) = action.counter else {
                continue;
            };
            let calls_it = |branch: &&Branch| matches!(branch.current_effect(self.image), Some(Effect::Act { slot: called, .. }) if *called == slot);
            let calls = tree
                .iter()
                .filter(|branch| branch.is_acting())
                .filter(calls_it)
                .count();
            store.write(
                store.globals[counter as usize].node(),
                &mut Value::Int(calls as i64),
            );
        }
    }
}
