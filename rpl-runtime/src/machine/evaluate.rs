//! Bringing formulas up to date.
//!
//! A formula that meets a stale input stops where it is, and goes on once that input has been computed on
//! a thread of its own. A chain of any length is so computed once, without recursion.

use super::network::{Freshness, Role};
use super::{BranchId, Kin, Machine, NodeId};
use crate::fault::Fault;
use crate::value::Value;
use crate::vm::{Exit, Stop, Thread, Unwound, Vm, impurity};

/// A formula that reads more nodes than this has its repeated reads taken out.
const READS_WITHOUT_SORTING: usize = 16;

#[derive(Clone, Default)]
pub(super) struct Evaluation {
    node: NodeId,
    /// How many of its inputs have turned out not to have changed.
    checked: usize,
    thread: Thread,
    reads: Vec<NodeId>,
    fuel: u64,
}

impl Machine<'_> {
    /// Passes on a write or emission by the running branch, which pauses if that wakes its policy (rule T3).
    #[inline]
    pub(super) fn pass_on(&mut self, id: BranchId, pauses: bool) {
        if self.state.batches > 0 {
            return;
        }
        self.settle();
        if self.state.woken_guards.is_empty() {
            return;
        }
        let woken = std::mem::take(&mut self.state.woken_guards);
        let pauses = pauses && !self.state.branches[id].immediate;
        if pauses && woken.iter().any(|&guard| self.state.is_guard_of(guard, id)) {
            self.pause_running(id);
        }
        self.state.woken_guards = woken;
        self.state.woken_guards.clear();
    }

    /// Ends a change, unless it is part of a larger one: every watch that it touched is computed.
    #[inline(always)]
    pub(super) fn settle(&mut self) {
        if self.state.batches > 0 {
            return;
        }
        if !self.state.network.pending.is_empty() || !self.state.provisional.is_empty() {
            self.refresh_pending();
        }
        self.state.network.changes += 1;
    }

    fn refresh_pending(&mut self) {
        (self.state.batches, self.state.settling) = (1, true);
        while let Some(held) = self.state.provisional.pop() {
            if self.state.network.nodes.contains_key(held) {
                self.state.network.reconsider(held);
            }
        }
        let mut next = 0;
        while let Some(&id) = self.state.network.pending.get(next) {
            next += 1;
            if self.state.network.nodes.get(id).is_some_and(|node| !node.frozen) {
                self.refresh(id);
            }
        }
        self.state.network.pending.clear();
        (self.state.batches, self.state.settling) = (0, false);
    }

    #[inline]
    pub(super) fn refresh(&mut self, node: NodeId) {
        if !self.take_shortcut(node) {
            self.evaluate(node);
        }
    }

    #[inline(never)]
    fn evaluate(&mut self, node: NodeId) {
        let mut stack = std::mem::take(&mut self.state.evaluations);
        let (mut depth, mut needed) = (0, Some(node));
        loop {
            if let Some(node) = needed {
                if stack.len() == depth {
                    stack.push(Evaluation::default());
                }
                (stack[depth].node, stack[depth].checked) = (node, 0);
                self.state.network.nodes[node].visiting = true;
                depth += 1;
            } else {
                depth -= 1;
                self.state.network.nodes[stack[depth].node].visiting = false;
            }
            let Some(top) = stack[..depth].last_mut() else { break };
            needed = self.work_on(top);
        }
        self.state.evaluations = stack;
    }

    /// Gives the node that has to be brought up to date before this one can be.
    #[inline]
    fn work_on(&mut self, evaluation: &mut Evaluation) -> Option<NodeId> {
        let nodes = &mut self.state.network.nodes;
        let id = evaluation.node;
        while nodes[id].freshness == Freshness::Doubtful {
            let Some(input) = nodes[id].inputs.get(evaluation.checked).map(|edge| edge.node) else {
                nodes[id].freshness = Freshness::Fresh;
                break;
            };
            evaluation.checked += 1;
            match nodes.get(input) {
                Some(node) if node.freshness == Freshness::Fresh => {}
                Some(node) if !node.visiting => return Some(input),
                _ => nodes[id].freshness = Freshness::Stale,
            }
        }
        if self.take_shortcut(id) {
            return None;
        }
        let node = &mut self.state.network.nodes[id];
        match (node.freshness, &node.formula) {
            (Freshness::Computing, _) => {}
            (Freshness::Stale, Some(formula)) => {
                node.freshness = Freshness::Computing;
                evaluation.thread.stack.push(Value::Function(formula.clone()));
                evaluation.thread.start(&formula.0.code);
                evaluation.thread.goals.clone_from(&node.goals);
                evaluation.fuel = self.state.limits.runaway;
            }
            (Freshness::Stale, None) => {
                self.refresh_from_writes(id);
                return None;
            }
            _ => {
                node.freshness = Freshness::Fresh;
                return None;
            }
        }
        match self.compute(evaluation) {
            Ok(result) => {
                self.finish(evaluation, result);
                None
            }
            Err(needed) => Some(needed),
        }
    }

    /// Runs a formula to its result, or to a node that it needs first.
    #[inline]
    fn compute(&mut self, evaluation: &mut Evaluation) -> Result<Result<Value, Fault>, NodeId> {
        let Evaluation { thread, reads, fuel, .. } = evaluation;
        loop {
            let (kin, exit) = (Kin::default(), &mut None);
            let mut vm =
                Vm { image: self.image, state: self.state, kin, fuel: *fuel, reads: Some(reads), exit };
            let stop = vm.run(thread);
            *fuel = vm.fuel;
            let fault = match stop {
                Stop::Fault(fault) => fault,
                Stop::Exit => match unwind(thread, exit) {
                    Some(result) => return Ok(result),
                    None => continue,
                },
                Stop::Stale(node) if !self.state.network.nodes[node].visiting => {
                    reads.pop();
                    return Err(node);
                }
                Stop::Stale(_) => Fault::error("a derived fluent depends on itself"),
                Stop::Effect(_) => impurity(),
                Stop::Pause if self.state.memory_is_due() => match self.state.count_memory(Some(thread)) {
                    Ok(()) => continue,
                    Err(fault) => fault,
                },
                Stop::Pause => {
                    *fuel = self.state.limits.runaway;
                    self.runaway(thread, BranchId::default())
                }
            };
            let fault = fault.by_way_of(self.places(thread).collect());
            if let Some(result) = unwind(thread, &mut Some(Exit::Fault(fault))) {
                return Ok(result);
            }
        }
    }

    #[inline]
    fn finish(&mut self, evaluation: &mut Evaluation, mut result: Result<Value, Fault>) {
        let id = evaluation.node;
        let node = &self.state.network.nodes[id];
        if let Ok(value) = &result
            && node.role.needs_truth()
            && let Err(fault) = value.truth()
        {
            result = Err(fault.by_way_of(self.places(&evaluation.thread).collect()));
        }
        evaluation.thread.clear();
        if evaluation.reads.len() > READS_WITHOUT_SORTING {
            let mut seen = std::collections::BTreeSet::new();
            evaluation.reads.retain(|&read| seen.insert(read));
        }
        if self.state.network.set_inputs(id, &evaluation.reads) && !self.state.holds.is_empty() {
            self.review_all_later();
        }
        evaluation.reads.clear();
        if matches!(self.state.network.nodes[id].role, Role::Held(_)) {
            result = self.time_held(id, result);
        }
        let (broken, mut value) =
            result.map_or_else(|fault| (true, Value::Fault(fault)), |value| (false, value));
        self.state.network.nodes[id].linked = false;
        self.update(id, &mut value, broken);
        value.discard();
    }

    /// Gives a node what its formula has come to: a value, or if it is `broken` a fault.
    #[inline(always)]
    pub(super) fn update(&mut self, id: NodeId, value: &mut Value, broken: bool) {
        let node = &mut self.state.network.nodes[id];
        let changed = node.value.change_to(value) || broken || node.broken;
        (node.broken, node.freshness) = (broken, Freshness::Fresh);
        if matches!(node.role, Role::Watch(_)) {
            self.notice(id, changed);
        } else if matches!(node.role, Role::Listener(_)) {
            self.notice_for_queue(id, changed);
        } else if changed {
            self.state.network.confirm_readers(id);
        }
    }
}

/// Gives the formula's result if it has left its last scope.
#[inline]
fn unwind(thread: &mut Thread, exit: &mut Option<Exit>) -> Option<Result<Value, Fault>> {
    loop {
        match (thread.unwind(exit, false), &mut *exit) {
            (Unwound::Landed | Unwound::CleanUp, _) => return None,
            (Unwound::Claimed(..) | Unwound::Unshielded, _) => {}
            (Unwound::Ended, Some(Exit::Fault(fault))) => return Some(Err(fault.clone())),
            (Unwound::Ended, Some(Exit::Done(value))) => return Some(Ok(value.take())),
            (Unwound::Ended, _) => return Some(Ok(Value::Nil)),
        }
    }
}
