//! Calls of actions, carried out by the host or by a model (rule C6).

use super::branch::{Branch, Phase, Wait};
use super::{BranchId, Machine};
use crate::code::{Effect, Join, Register};
use crate::event::{ActionChange, Happening};
use crate::fault::Fault;
use crate::image::{Action, kind};
use crate::value::{ShowDuration, Value};
use crate::vm::Exit;

/// The calls that the host is carrying out, in the order of their numbers, each with the branch that waits for it.
#[derive(Clone, Default)]
pub(super) struct Calls {
    /// One that has ended stays, without a branch, until half of them have.
    calls: Vec<(u64, Option<BranchId>)>,
    running: usize,
}

impl Calls {
    pub fn is_empty(&self) -> bool {
        self.running == 0
    }

    pub fn get(&self, call: u64) -> Option<BranchId> {
        self.calls[self.position(call)?].1
    }

    #[inline]
    fn position(&self, call: u64) -> Option<usize> {
        match self.calls.last() {
            Some(&(latest, _)) if latest == call => Some(self.calls.len() - 1),
            _ => self.calls.binary_search_by_key(&call, |&(call, _)| call).ok(),
        }
    }

    /// `call` is the highest number so far.
    fn insert(&mut self, call: u64, id: BranchId) {
        self.calls.push((call, Some(id)));
        self.running += 1;
    }

    #[inline(always)]
    fn remove(&mut self, call: u64) -> Option<BranchId> {
        let position = self.position(call)?;
        let id = self.calls[position].1.take()?;
        self.running -= 1;
        if self.running == 0 {
            self.calls.clear();
        } else if self.running <= self.calls.len() / 2 {
            self.calls.retain(|(_, id)| id.is_some());
        }
        Some(id)
    }
}

impl Branch {
    pub fn is_acting(&self) -> bool {
        matches!(self.wait, Wait::Action { .. })
            || self.form.as_ref().is_some_and(|form| form.join == Join::Model)
    }
}

impl<'a> Machine<'a> {
    pub(super) fn act(
        &mut self,
        id: BranchId,
        to: Register,
        slot: u32,
        grace: Option<Register>,
    ) -> Result<(), Fault> {
        if let Some(grace) = grace {
            self.register(id, grace).duration()?;
        }
        let action = &self.image.actions[slot];
        let parameters = &action.signature.parameters;
        for (argument, (name, _)) in self.state.branches[id].thread.registers().iter().zip(parameters) {
            argument.ensure_finite(&|| format!("`{name}` of action `{}`", action.signature.name))?;
        }
        if let Some(model) = action.model {
            self.open_form(id, to, Join::Model, 1)?;
            let child = self.add_child(id, 0, &self.image.functions[model]);
            for register in 0..parameters.len() as Register {
                *self.register(child, register) = self.register(id, register).copy();
            }
            self.state.branches[child].primary = None;
            self.enqueue(child);
        } else {
            self.state.calls_made += 1;
            let call = self.state.calls_made;
            self.state.calls.insert(call, id);
            let branch = &mut self.state.branches[id];
            branch.wait = Wait::Action { call, slot, to };
            self.outside.start(call, slot, action, &branch.thread.registers()[..parameters.len()]);
        }
        self.observe_action(id, ActionChange::Started);
        Ok(())
    }

    fn action_of(&self, id: BranchId) -> Option<&'a Action> {
        let &Effect::Act { slot, .. } = self.current_effect(id)? else { return None };
        Some(&self.image.actions[slot])
    }

    #[inline(always)]
    fn observe_action(&mut self, id: BranchId, change: ActionChange) {
        if self.state.observed {
            self.tell_of_action(id, change);
        }
    }

    #[cold]
    fn tell_of_action(&mut self, id: BranchId, change: ActionChange) {
        if let Some(probe) = &mut self.state.probe {
            probe.follow_action(id, change);
        }
        if let Some(action) = self.action_of(id) {
            let count = action.signature.parameters.len();
            let arguments = self.state.branches[id].thread.registers()[..count].to_vec();
            self.observe(Happening::Action { name: action.signature.name.clone(), arguments, change });
        }
    }

    /// Tells a running action to stop, unless it has been told.
    pub(super) fn stop_action(&mut self, id: BranchId) {
        let branch = &mut self.state.branches[id];
        if std::mem::replace(&mut branch.stopping, true) {
            return;
        }
        let (wait, model) = (branch.wait, branch.children().next());
        self.observe_action(id, ActionChange::Stopping);
        self.start_grace(id);
        match (wait, model) {
            (Wait::Action { call, .. }, _) => self.outside.cancel(call),
            (_, Some(model)) => self.cancel(model),
            _ => {}
        }
    }

    /// The grace period of the action that a branch waits for, in nanoseconds (rules C6 and M6).
    fn grace(&mut self, id: BranchId) -> u64 {
        let own = match self.current_effect(id) {
            Some(&Effect::Act { grace: Some(grace), .. }) => self.register(id, grace).duration().ok(),
            _ => None,
        };
        own.unwrap_or(u64::try_from(self.state.limits.grace.as_nanos()).unwrap_or(u64::MAX))
    }

    fn start_grace(&mut self, id: BranchId) {
        let grace = self.grace(id);
        self.set_alarm(id, grace, true);
    }

    pub(super) fn end_grace(&mut self, id: BranchId) {
        let name = self.action_of(id).map_or("", |action| &action.signature.name);
        let grace = ShowDuration(self.grace(id));
        let fault = Fault::error(format!("action `{name}` has not stopped {grace} after it was cancelled"));
        let fault = fault.at(|| self.trace(id));
        if matches!(self.state.branches[id].wait, Wait::Form) {
            self.start_grace(id);
        }
        self.break_waits(id, &fault);
    }

    /// Raises `fault` in each branch from `root` down that waits for something other than its own branches.
    pub fn break_waits(&mut self, root: BranchId, fault: &Fault) {
        for id in self.state.subtree(root) {
            let branch = &self.state.branches[id];
            match branch.wait {
                Wait::Action { call, to, .. } => {
                    self.state.calls.remove(call);
                    self.outside.abandon(call);
                    self.action_ended(id, to, Exit::Fault(fault.clone().at(|| self.trace(id))));
                }
                // Whoever suspended it lets go, but nobody may ever free the resource that it waits for.
                _ if branch.phase == Phase::Suspended && !branch.is_held() => self.abort(id, fault.clone()),
                _ if branch.phase != Phase::Active => {}
                Wait::Nothing | Wait::Form | Wait::Predecessors(_) => {}
                // A clean-up runs, if need be without its resources.
                Wait::Retake => {
                    self.state.branches[id].gave_up_claims = false;
                    self.wake(id);
                }
                Wait::Timer | Wait::Watch { .. } | Wait::Suspension(_) | Wait::Claim | Wait::Slice => {
                    self.clear_alarm(id);
                    self.withdraw(id);
                    self.raise(id, fault.clone());
                    self.wake(id);
                }
            }
        }
    }

    /// Cancels each of the host's actions that has not been told yet, and stops waiting for them all.
    pub fn abandon_actions(&mut self) -> Vec<u64> {
        let calls = std::mem::take(&mut self.state.calls).calls;
        let running = || calls.iter().filter_map(|&(call, id)| Some((call, id?)));
        for (call, id) in running() {
            if !self.state.branches[id].stopping {
                self.outside.cancel(call);
            }
        }
        running().map(|(call, _)| call).collect()
    }

    /// Takes the host's report of a call's result.
    #[inline]
    pub fn report_result(&mut self, call: u64, result: &mut Value) {
        let Some((id, slot, to)) = self.end_call(call) else { return };
        self.state.charge_unless_shared(result);
        let branch = &mut self.state.branches[id];
        match self.image.actions[slot].signature.admit(result, &self.state.limits) {
            // All that `action_ended` comes to, when nobody has interfered and nobody looks on.
            Ok(())
                if !(branch.stopping || branch.cancelled || self.state.observed)
                    && branch.phase == Phase::Active =>
            {
                branch.thread.register(to).set(result.take());
                self.wake(id);
            }
            Ok(()) => self.action_ended(id, to, Exit::Done(result.take())),
            Err(fault) => self.action_ended(id, to, Exit::Fault(fault.at(|| self.trace(id)))),
        }
    }

    /// Takes the host's report that a call has gone wrong, or with none that it stopped because it was cancelled.
    pub fn report_halt(&mut self, call: u64, fault: Option<Fault>) {
        let Some((id, _, to)) = self.end_call(call) else { return };
        let fault = fault.map(|fault| self.image.adopt(fault, &self.state.limits).at(|| self.trace(id)));
        self.action_ended(id, to, fault.map_or(Exit::Cancelled(None), Exit::Fault));
    }

    /// Gives the branch that waits for a call, the action's slot and the register for its result.
    #[inline(always)]
    fn end_call(&mut self, call: u64) -> Option<(BranchId, u32, Register)> {
        let id = self.state.calls.remove(call)?;
        if let Wait::Action { slot, to, .. } = self.state.branches[id].wait {
            Some((id, slot, to))
        } else {
            None
        }
    }

    pub(super) fn action_ended(&mut self, id: BranchId, to: Register, exit: Exit) {
        self.clear_alarm(id);
        self.observe_action(id, ActionChange::of(&exit));
        let branch = &mut self.state.branches[id];
        let was_told = std::mem::take(&mut branch.stopping);
        let exit = match exit {
            exit if branch.cancelled && branch.thread.shields == 0 => exit.cancelled(),
            Exit::Cancelled(Some(fault)) => Exit::Fault(fault),
            Exit::Cancelled(None) if was_told => {
                // It stopped for a suspension, and starts again when the branch next runs.
                branch.thread.repeat_op();
                Exit::Done(Value::Nil)
            }
            Exit::Cancelled(None) => {
                let detail = Value::Text("the host cancelled the action".into());
                Exit::Fault(self.image.failure(kind::FAILURE, detail).at(|| self.trace(id)))
            }
            exit => exit,
        };
        self.conclude(id, to, exit);
        self.enqueue(id);
    }
}
