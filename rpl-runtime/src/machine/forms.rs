//! Starting branches, ending them, and cancelling them (rule C1).
//!
//! A form is decided once, and then cancels its other branches. Its parent goes on only when the last of
//! them has ended. What goes wrong in their clean-ups joins the verdict.

use super::arena::SPARES;
use super::branch::{Phase, Wait};
use super::network::Role;
use super::ready::fork_between;
use super::{BranchId, Machine, State};
use crate::code::{BlockKind, Code, Effect, Join, Op, Register, Spawn};
use crate::event::BranchChange;
use crate::fault::Fault;
use crate::image::kind;
use crate::value::Value;
use crate::vm::Exit;

#[derive(Clone, Default)]
pub(super) struct Form {
    pub join: Join,
    /// Where the value goes.
    pub to: Register,
    /// None for those that have ended.
    pub children: Vec<Option<BranchId>>,
    pub live: u32,
    /// The live children that are not suspended.
    pub awake: u32,
    /// By position: the values of `in-parallel`, or the failures of `try-in-parallel`. Empty until one ends.
    pub results: Vec<Value>,
    pub verdict: Option<Exit>,
    /// Some branch comes `after` another.
    ordered: bool,
}

impl Form {
    fn keep(&mut self, index: u32, result: Value) {
        self.results.resize(self.children.len(), Value::Nil);
        self.results[index as usize] = result;
    }
}

impl Join {
    /// Whether the branch at `index` is a policy of those that are not.
    fn is_guard(self, index: u32) -> bool {
        match self {
            Join::Policy => index == 0,
            Join::First { guards } => index < guards,
            _ => false,
        }
    }
}

impl State {
    /// Whether `guard` is in a policy, or a task's or state's condition, around `writer`.
    pub(super) fn is_guard_of(&self, guard: BranchId, writer: BranchId) -> bool {
        if !self.branches.contains_key(guard) {
            return false;
        }
        let (left, right) = fork_between(&self.branches, guard, writer);
        let form = left.parent.and_then(|parent| self.branches[parent].form.as_ref());
        form.is_some_and(|form| form.join.is_guard(left.index) && !form.join.is_guard(right.index))
    }
}

impl<'a> Machine<'a> {
    /// Makes `id` wait for a form of `count` branches, which are then added with `add_child`.
    pub(super) fn open_form(
        &mut self,
        id: BranchId,
        to: Register,
        join: Join,
        count: usize,
    ) -> Result<(), Fault> {
        let limit = self.state.limits.branches;
        if self.state.branches.len().saturating_add(count) > limit {
            return Err(Fault::limit(format!("more than the limit of {limit} branches would run at once")));
        } else if self.state.branches[id].thread.calls() >= self.state.limits.call_depth {
            return Err(self.state.too_deep());
        } else if self.state.memory_is_due() {
            self.state.count_memory(None)?;
        }
        let mut form = self.state.spare.forms.pop().unwrap_or_default();
        (form.join, form.to, form.live, form.awake, form.ordered) =
            (join, to, count as u32, count as u32, false);
        form.children.reserve_exact(count);
        self.state.branches.reserve(count);
        let branch = &mut self.state.branches[id];
        (branch.form, branch.wait) = (Some(form), Wait::Form);
        Ok(())
    }

    #[inline]
    pub(super) fn add_child(&mut self, parent: BranchId, index: u32, code: &Code) -> BranchId {
        let child = self.spawn(Some(parent), index, code);
        if let Some(form) = &mut self.state.branches[parent].form {
            form.children.push(Some(child));
            let guards = form.join.is_guard(index);
            self.state.branches[child].guards |= guards;
        }
        child
    }

    fn without_branches(&mut self, id: BranchId, to: Register, join: Join) -> Result<(), Fault> {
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
            return self.without_branches(id, to, join);
        }
        self.open_form(id, to, join, spawns.len())?;
        let mut previous = None;
        for (index, spawn) in (0..).zip(spawns) {
            let child = self.add_child(id, index, &spawn.code);
            if let (Join::Policy, Some(policy)) = (join, previous.replace(child)) {
                self.state.branches[policy].primary = Some(child);
                self.state.branches[child].primary = None;
            }
            if let Some(status) = spawn.status {
                let status = self.register(id, status).node();
                self.state.branches[child].rare().status = Some(status);
                if let Some(role) = self.state.network.role(status) {
                    *role = Role::Status(Some(child));
                }
                self.set_status(child, "waiting");
            }
            if spawn.needs == 0 {
                self.enqueue(child);
            } else if let Some(form) = &mut self.state.branches[id].form {
                form.ordered = true;
                self.state.branches[child].wait = Wait::Predecessors(spawn.needs);
            }
        }
        Ok(())
    }

    pub(super) fn fork_each(
        &mut self,
        id: BranchId,
        to: Register,
        join: Join,
        items: Register,
        code: &Code,
    ) -> Result<(), Fault> {
        let items = self.register(id, items).take();
        let count = items.count()?;
        if count == 0 {
            return self.without_branches(id, to, join);
        }
        let registers = count.saturating_mul(code.registers.into()).saturating_mul(size_of::<Value>());
        if count <= self.state.limits.branches && registers > self.state.limits.memory {
            return Err(self.state.out_of_memory());
        }
        self.open_form(id, to, join, count)?;
        for index in 0..count as u32 {
            let child = self.add_child(id, index, code);
            *self.register(child, 0) = items.index(&Value::Int(index.into())).unwrap_or_default();
            self.state.branches[child].numbered = true;
            self.enqueue(child);
        }
        Ok(())
    }

    /// The block goes on for its parent at once, so that no other branch runs in between.
    pub(super) fn fork_block(
        &mut self,
        id: BranchId,
        to: Register,
        code: &Code,
        kind: &BlockKind,
    ) -> Result<(), Fault> {
        let (mut deadline, mut claim) = (None, None);
        match kind {
            BlockKind::Within { duration } => deadline = Some(self.register(id, *duration).duration()?),
            BlockKind::Using { resource, priority } => {
                claim = Some(self.new_claim(id, *resource, *priority)?)
            }
            BlockKind::Hooked(_) => {}
        }
        self.open_form(id, to, Join::Block, 1)?;
        let child = self.add_child(id, 0, code);
        if let BlockKind::Hooked(hooks) = kind {
            self.state.branches[child].rare().hooks = hooks.clone();
        }
        if let Some(duration) = deadline {
            self.set_alarm(id, duration, true);
        }
        if claim.is_some() {
            self.state.branches[child].rare().claim = claim;
            if !self.request(child) {
                self.state.branches[child].wait = Wait::Claim;
                return Ok(());
            }
        }
        self.state.successor = Some(child);
        Ok(())
    }

    /// Takes a branch that has left all its scopes out of the tree.
    #[inline(never)]
    pub(super) fn end(&mut self, id: BranchId, mut exit: Exit) {
        let branch = &mut self.state.branches[id];
        let (parent, index) = (branch.parent, branch.index);
        if let Some(fault) = branch.rare.as_mut().and_then(|rare| rare.fault.take()) {
            exit = match exit.cancelled() {
                Exit::Cancelled(Some(later)) => Exit::Fault(fault.and(later)),
                _ => Exit::Fault(fault),
            };
        }
        if let Exit::Jump(jump, _) = &mut exit {
            jump.up -= 1;
        }
        let has_more = branch.rare.is_some();
        if self.state.observed {
            self.state.check_unwound(id);
        }
        self.announce(id, BranchChange::of(&exit));
        if has_more {
            self.drop_claim(id);
            self.wake_suspenders(id);
        }
        match parent {
            Some(parent) => self.transfer_controllables(id, parent),
            None => self.release_controllables(id, matches!(exit, Exit::Done(_))),
        }
        if !self.state.holds.is_empty() {
            self.hand_over_holds(id, parent);
        }
        self.discard(id);
        match parent {
            Some(parent) => self.child_ended(parent, index, exit),
            None => {
                self.state.roots.retain(|&root| root != id);
                self.outside.ended(id, exit);
            }
        }
    }

    fn child_ended(&mut self, id: BranchId, index: u32, exit: Exit) {
        let Some(form) = &mut self.state.branches[id].form else { return };
        form.children[index as usize] = None;
        form.live -= 1;
        form.awake -= 1;
        let (join, ordered, succeeded) = (form.join, form.ordered, matches!(exit, Exit::Done(_)));
        match (&form.verdict, join, exit) {
            (Some(_), _, exit) => {
                if let Exit::Cancelled(Some(later)) = exit.cancelled() {
                    form.verdict = form.verdict.take().map(|verdict| verdict.and(later));
                    self.follow_exit(id);
                }
                if join == Join::World {
                    self.cancel_children(id);
                }
            }
            (None, Join::All, Exit::Done(value)) => form.keep(index, value),
            (None, Join::Any, Exit::Fault(fault)) if !fault.is_error() => {
                form.keep(index, Value::Fault(fault))
            }
            (None, Join::Policy | Join::World, Exit::Done(_)) if index == 0 => {}
            // Its predecessor has failed, so it never started.
            (None, Join::Any, Exit::Cancelled(_)) => {}
            (None, _, exit) => self.decide(id, exit),
        }
        if ordered {
            self.enable_successors(id, index, succeeded);
        }
        match self.state.branches[id].form.take_if(|form| form.live == 0) {
            Some(form) => self.close_form(id, form),
            None => self.try_to_park(id),
        }
    }

    /// Settles a form's outcome, and cancels what is left of it.
    pub(super) fn decide(&mut self, id: BranchId, verdict: Exit) {
        self.clear_alarm(id);
        let goes_on = matches!(verdict, Exit::Fault(_) | Exit::Jump(..));
        if let Some(form) = &mut self.state.branches[id].form {
            form.verdict = Some(verdict);
        }
        self.cancel_children(id);
        if goes_on {
            self.follow_exit(id);
        }
    }

    fn cancel_children(&mut self, id: BranchId) {
        let mut walk = self.state.spare.walks.pop().unwrap_or_default();
        walk.extend(self.state.branches[id].children().rev());
        self.cancel_all(walk);
    }

    fn enable_successors(&mut self, id: BranchId, index: u32, succeeded: bool) {
        let Some(Effect::Fork { branches, .. }) = self.current_effect(id) else { return };
        for &later in &branches[index as usize].enables {
            let child = self.state.branches[id].form.as_ref().and_then(|form| form.children[later as usize]);
            let Some(child) = child else { continue };
            match &mut self.state.branches[child].wait {
                Wait::Predecessors(_) if !succeeded => self.cancel(child),
                Wait::Predecessors(1) => self.wake(child),
                Wait::Predecessors(needs) => *needs -= 1,
                _ => {}
            }
        }
    }

    /// The effect in which a waiting branch stands.
    pub(super) fn current_effect(&self, id: BranchId) -> Option<&'a Effect> {
        let frame = self.state.branches[id].thread.frames.last()?;
        let code = &self.image.codes[frame.code as usize];
        let Op::Effect(index) = *code.ops.get((frame.pc as usize).checked_sub(1)?)? else { return None };
        code.effects.get(index as usize)
    }

    fn close_form(&mut self, id: BranchId, mut form: Box<Form>) {
        let (join, to) = (form.join, form.to);
        let exit = form.verdict.take().unwrap_or_else(|| {
            let made = match join {
                Join::All => Value::List(form.results.drain(..).collect()),
                _ => Value::Fault(self.image.failure(kind::ALL_FAILED, Value::Nil).because(&form.results)),
            };
            match (made.within(&self.state.limits), made) {
                (Err(fault), _) | (_, Value::Fault(fault)) => Exit::Fault(fault.at(|| self.trace(id))),
                (_, values) => Exit::Done(values),
            }
        });
        if self.state.spare.forms.len() < SPARES && form.children.capacity() <= SPARES {
            form.children.clear();
            form.results.clear();
            self.state.spare.forms.push(form);
        }
        if join == Join::Model {
            return self.action_ended(id, to, exit);
        }
        self.conclude(id, to, exit);
        if join == Join::Block { self.state.successor = Some(id) } else { self.enqueue(id) }
    }

    /// Cancels a branch, which then ends with `fault`.
    pub fn abort(&mut self, id: BranchId, fault: Fault) {
        let fault = fault.at(|| self.trace(id));
        self.state.branches[id].rare().fault.get_or_insert(fault);
        self.cancel(id);
        self.follow_exit(id);
    }

    pub fn cancel(&mut self, id: BranchId) {
        let walk = self.begin_walk(id);
        self.cancel_all(walk);
    }

    fn cancel_all(&mut self, mut walk: Vec<BranchId>) {
        let mut made_safe = false;
        while let Some(id) = walk.pop() {
            let Some(branch) = self.state.branches.get_mut(id) else { continue };
            if std::mem::replace(&mut branch.cancelled, true) {
                continue;
            }
            if branch.wrote {
                made_safe |= self.end_unshielded_momentary(id);
                self.forget_kept(id);
            }
            if self.state.holds.contains_key(&id) {
                self.review_later(id);
            }
            let branch = &mut self.state.branches[id];
            if branch.thread.shields > 0 {
                continue;
            }
            if branch.phase != Phase::Active {
                branch.gave_up_claims = true;
                self.thaw(id);
            }
            self.withdraw(id);
            let branch = &mut self.state.branches[id];
            if branch.is_acting() {
                self.stop_action(id);
                continue;
            }
            if let Some(form) = &mut branch.form {
                Exit::overtake(&mut form.verdict);
                // The world goes on turning while the agent cleans up.
                let spared = usize::from(form.join == Join::World);
                walk.extend(form.children[spared..].iter().rev().flatten());
            } else {
                Exit::overtake(&mut branch.pending);
                self.wake(id);
            }
            self.clear_alarm(id);
        }
        self.end_walk(walk);
        if made_safe {
            self.settle();
        }
    }
}
