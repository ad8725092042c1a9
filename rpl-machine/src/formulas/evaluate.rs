//! Running formulas.
//!
//! A formula that meets an outdated input stops where it is. That input is computed on a thread of its own, and then
//! the formula goes on. So a chain of any length is computed once, and without recursion.

use super::Evaluator;
use crate::bytecode::Shared;
use crate::fluents::{Freshness, Role};
use crate::ids::NodeId;
use crate::invariant::broken;
use crate::value::{Fault, Value};
use crate::vm::{Ancestors, Exit, Stop, Thread, Unwound, Vm, impurity, runaway};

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

/// A formula copies the variables that it uses, and so never asks for an ancestor's.
struct NoAncestors(Value);

impl Ancestors for NoAncestors {
    fn variable(&mut self, _: Shared) -> &mut Value {
        broken::<()>("a formula without shared variables");
        &mut self.0
    }
}

impl Evaluator<'_> {
    /// Works on the top of a stack of nodes. A node that needs another first pushes that, and a finished one is popped.
    #[inline(never)]
    pub(super) fn evaluate(&mut self, node: NodeId) {
        let mut stack = std::mem::take(&mut self.formulas.stack);
        let (mut depth, mut needed) = (0, Some(node));
        loop {
            if let Some(node) = needed {
                if stack.len() == depth {
                    stack.push(Evaluation::default());
                }
                stack[depth].node = node;
                stack[depth].checked = 0;
                self.store.network.nodes[node].visiting = true;
                depth += 1;
            } else {
                depth -= 1;
                self.store.network.nodes[stack[depth].node].visiting = false;
            }
            let Some(top) = stack[..depth].last_mut() else {
                break;
            };
            needed = self.work_on(top);
        }
        self.formulas.stack = stack;
    }

    /// Goes on with one node. Returns another node that has to be brought up to date first, or none when it is done.
    #[inline]
    fn work_on(&mut self, evaluation: &mut Evaluation) -> Option<NodeId> {
        let nodes = &mut self.store.network.nodes;
        let id = evaluation.node;
        // A doubtful node brings its inputs up to date in turn. One that changes marks it as outdated, and if none
        // does, it is fresh without being computed.
        while nodes[id].freshness == Freshness::Doubtful {
            let Some(input) = nodes[id]
                .inputs
                .get(evaluation.checked)
                .map(|edge| edge.node)
            else {
                nodes[id].freshness = Freshness::Fresh;
                break;
            };
            evaluation.checked += 1;
            match nodes.get(input) {
                Some(node) if node.freshness == Freshness::Fresh => {}
                Some(node) if !node.visiting => return Some(input),
                _ => nodes[id].freshness = Freshness::Outdated,
            }
        }
        if self.take_shortcut(id) {
            return None;
        }
        let node = &mut self.store.network.nodes[id];
        match (node.freshness, &node.formula) {
            // It had stopped for an input, and goes on from there.
            (Freshness::Computing, _) => {}
            (Freshness::Outdated, Some(formula)) => {
                node.freshness = Freshness::Computing;
                evaluation
                    .thread
                    .stack
                    .push(Value::Function(formula.clone()));
                evaluation.thread.start(self.image.code(formula.code_id()));
                evaluation.thread.goals.clone_from(&node.goals);
                evaluation.fuel = self.store.limits.runaway;
            }
            (Freshness::Outdated, None) => {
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

    /// Runs a formula. Returns its result, or as an error the node that it needs first.
    #[inline]
    fn compute(&mut self, evaluation: &mut Evaluation) -> Result<Result<Value, Fault>, NodeId> {
        let Evaluation {
            thread,
            reads,
            fuel,
            ..
        } = evaluation;
        loop {
            let (ancestors, exit) = (&mut NoAncestors(Value::Nil), &mut None);
            let mut vm = Vm {
                image: self.image,
                store: self.store,
                world: self.world,
                ancestors,
                kernels: self.kernels,
                has_primary: false,
                fuel: *fuel,
                reads: Some(reads),
                exit,
            };
            let stop = vm.run(thread);
            *fuel = vm.fuel;
            let fault = match stop {
                Stop::Fault(fault) => fault,
                Stop::Exit => match unwind(thread, exit) {
                    Some(result) => return Ok(result),
                    None => continue,
                },
                Stop::Outdated(node) if !self.store.network.nodes[node].visiting => {
                    reads.pop();
                    return Err(node);
                }
                Stop::Outdated(_) => Fault::error("a derived fluent depends on itself"),
                Stop::Effect(_) => impurity(),
                Stop::Pause if self.store.memory_is_due() => match self.check_memory(thread) {
                    Ok(()) => continue,
                    Err(fault) => fault,
                },
                Stop::Pause => {
                    *fuel = self.store.limits.runaway;
                    runaway(&format!("has made {fuel} steps"), thread.loops(self.image))
                }
            };
            let fault = fault.through(thread.places(self.image).collect());
            if let Some(result) = unwind(thread, &mut Some(Exit::Fault(fault))) {
                return Ok(result);
            }
        }
    }

    fn check_memory(&mut self, formula: &Thread) -> Result<(), Fault> {
        self.store.check_memory(|store, visitor| {
            store.walk(self.image.uses_stale, visitor);
            self.branches.walk(self.image, store, visitor);
            formula.walk(self.image, visitor);
        })
    }

    /// Stores a formula's result, and makes what it has read its inputs.
    #[inline]
    fn finish(&mut self, evaluation: &mut Evaluation, mut result: Result<Value, Fault>) {
        let id = evaluation.node;
        let node = &self.store.network.nodes[id];
        if let Ok(value) = &result
            && node.role.needs_truth()
            && let Err(fault) = value.truth()
        {
            result = Err(fault.through(evaluation.thread.places(self.image).collect()));
        }
        evaluation.thread.clear();
        if evaluation.reads.len() > READS_WITHOUT_SORTING {
            let mut seen = std::collections::BTreeSet::new();
            evaluation.reads.retain(|&read| seen.insert(read));
        }
        self.formulas.inputs_changed |= self.store.network.set_inputs(id, &evaluation.reads);
        evaluation.reads.clear();
        if matches!(self.store.network.nodes[id].role, Role::HeldFor(_)) {
            result = self.time_held_for(id, result);
        }
        let (broken, mut value) =
            result.map_or_else(|fault| (true, Value::Fault(fault)), |value| (false, value));
        self.store.network.nodes[id].linked = false;
        self.update(id, &mut value, broken);
        value.discard();
    }
}

/// Unwinds a formula's thread. Returns its result if it has ended, or none if it has landed in a handler.
#[inline]
fn unwind(thread: &mut Thread, exit: &mut Option<Exit>) -> Option<Result<Value, Fault>> {
    loop {
        match (thread.unwind(exit, false), &mut *exit) {
            (Unwound::Landed | Unwound::CleanUp, _) => return None,
            (Unwound::Managed(..) | Unwound::Unshielded, _) => {}
            (Unwound::Ended, Some(Exit::Fault(fault))) => return Some(Err(fault.clone())),
            (Unwound::Ended, Some(Exit::Done(value))) => return Some(Ok(value.take())),
            (Unwound::Ended, _) => return Some(Ok(Value::Nil)),
        }
    }
}
