//! Where a failure, error or jump is going to end, found before any clean-up on its way has run.
//!
//! This follows the same steps as `Thread::unwind` and `Scheduler::child_ended`, but changes nothing.

use super::branch::{Branch, Origin};
use super::tree::Tree;
use crate::bytecode::{Catches, Image, Join, Jump, kind};
use crate::ids::BranchId;
use crate::value::{Fault, Value};
use crate::vm::{Entry, Exit, Scope};

/// How to take a handler that may or may not fit, such as a transition with a guard.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reach {
    /// The route ends at the first such handler, and at a branch that is suspended.
    Certain,
    /// The route passes both. It is also that of an exit which waits for a running clean-up.
    Possible,
}

/// The end of an exit's route. Every form between the start and `last` will be cancelled.
#[derive(Clone, Copy)]
pub(crate) struct Route {
    /// The outermost branch that the exit gets to.
    pub last: BranchId,
    /// In `last`, it leaves the blocks of the writes after this one.
    pub mark: u64,
}

/// What a handler does with a fault.
enum Handling {
    Catches,
    MayCatch,
    Passes,
    /// It was the last alternative, so `all-failed` goes on in its place.
    GivesUp,
}

pub(crate) struct Router<'a> {
    pub image: &'a Image,
    pub tree: &'a Tree,
}

impl Router<'_> {
    /// Follows the exit that `start` is leaving with, or that its form has been decided with.
    pub fn route(&self, start: BranchId, reach: Reach) -> Route {
        let mut id = start;
        let mut exit = self.tree[start].exit().cloned();
        loop {
            let branch = &self.tree[id];
            let left = match self.pass_scopes(branch, exit, reach, id == start) {
                Ok(left) => left,
                Err(mark) => return Route { last: id, mark },
            };
            // A hook is no part of its parent's form.
            let parent = branch.parent.filter(|_| branch.origin != Origin::Inline);
            exit = parent
                .zip(left)
                .and_then(|(parent, left)| self.pass_form(&self.tree[parent], left));
            match parent.filter(|_| exit.is_some()) {
                Some(parent) => id = parent,
                None => return Route { last: id, mark: 0 },
            }
        }
    }

    /// Returns how the branch ends, or as an error the mark of the scope at which the exit stops.
    fn pass_scopes(
        &self,
        branch: &Branch,
        mut exit: Option<Exit>,
        reach: Reach,
        is_start: bool,
    ) -> Result<Option<Exit>, u64> {
        // In the branch where it starts, an earlier exit may be waiting in a clean-up further out.
        let looks_past_handlers = is_start && reach == Reach::Possible;
        exit.take_if(|exit| matches!(exit, Exit::Done(_) | Exit::Jump(Jump { up: 0, .. }, _)));
        let (mut shields, mut mark) = (branch.thread.shields, u64::MAX);
        let mut entries = branch.thread.scopes.iter().rev();
        loop {
            let stands_still = shields == 0 && branch.is_restrained() && !branch.is_cancelled();
            let waits = reach == Reach::Certain
                && stands_still
                && !exit.as_ref().is_some_and(Exit::is_error);
            if waits || exit.is_none() && !looks_past_handlers {
                return Err(mark);
            }
            let Some(entry) = entries.next() else { break };
            mark = entry.mark;
            match (&entry.scope, &exit) {
                (Scope::Catch { .. }, Some(Exit::Fault(fault))) => {
                    match self.handling(branch, entry, fault) {
                        Handling::Catches => exit = None,
                        Handling::MayCatch if reach == Reach::Certain => exit = None,
                        Handling::GivesUp => exit = Some(self.all_failed()),
                        Handling::MayCatch | Handling::Passes => {}
                    }
                }
                // As in `Thread::unwind`: the waiting exit goes on, a cancellation overtakes it, and a later fault joins it.
                (Scope::CleanUp(_) | Scope::Uninterruptible, _) => {
                    shields -= 1;
                    let mut later = None;
                    if let Scope::CleanUp(earlier) = &entry.scope {
                        later = std::mem::replace(&mut exit, earlier.clone());
                    }
                    if branch.is_cancelled() && shields == 0 {
                        Exit::overtake(&mut exit);
                    }
                    if let Some(Exit::Fault(later)) = later {
                        exit = exit.map(|earlier| earlier.and(later));
                    }
                    exit.take_if(|exit| {
                        matches!(exit, Exit::Done(_) | Exit::Jump(Jump { up: 0, .. }, _))
                    });
                }
                _ => {}
            }
        }
        let aborted = branch.abort_fault().cloned();
        Ok(aborted.map(Exit::Fault).or(exit))
    }

    fn handling(&self, branch: &Branch, entry: &Entry, fault: &Fault) -> Handling {
        let Scope::Catch {
            errors, catches, ..
        } = entry.scope
        else {
            return Handling::Passes;
        };
        if fault.is_limit() || fault.is_error() && !errors {
            return Handling::Passes;
        }
        let frame = branch.thread.frames[entry.frames as usize - 1];
        let registers = &branch.thread.stack[frame.base as usize..];
        let has = |kinds: &[u32]| kinds.iter().any(|&kind| self.image.is_kind(fault, kind));
        let has_more = match &self.image.code(frame.code).catches[catches as usize] {
            Catches::Kinds { certain, .. } if fault.is_error() || has(certain) => true,
            Catches::Kinds { guarded, .. } if has(guarded) => return Handling::MayCatch,
            Catches::Kinds { .. } => return Handling::Passes,
            &Catches::Alternative { is_last } => !is_last,
            &Catches::Item { items } => {
                let items = usize::from(items);
                matches!((registers[items].count(), &registers[items + 1]), (Ok(count), &Value::Int(next)) if (next as usize) < count)
            }
            Catches::Routine { states } => {
                let all = &registers[usize::from(states.first)..][..usize::from(states.count)];
                all.iter()
                    .step_by(3)
                    .any(|state| *state == Value::Bool(true))
            }
        };
        if has_more {
            Handling::Catches
        } else {
            Handling::GivesUp
        }
    }

    /// Returns the exit with which `parent` goes on, if a branch of its form that ends with `exit` gives it one.
    fn pass_form(&self, parent: &Branch, exit: Exit) -> Option<Exit> {
        let form = parent.form.as_ref()?;
        let is_cancelled = parent.is_ending();
        match (&form.verdict, form.join, exit) {
            (Some(verdict), _, exit) => match exit.cancelled() {
                Exit::Cancelled(Some(later)) => Some(verdict.clone().and(later)),
                _ => None,
            },
            (None, Join::Model, exit) if is_cancelled => Some(exit.cancelled()),
            (None, Join::Model, Exit::Cancelled(fault)) => fault.map(Exit::Fault),
            (None, _, Exit::Done(_) | Exit::Cancelled(_)) => None,
            (None, Join::Any, Exit::Fault(fault)) if !fault.is_error() => {
                (form.live == 1).then(|| self.all_failed())
            }
            (None, _, Exit::Jump(jump, value)) => Some(Exit::Jump(
                Jump {
                    up: jump.up - 1,
                    ..jump
                },
                value,
            )),
            (None, _, exit) => Some(exit),
        }
    }

    fn all_failed(&self) -> Exit {
        Exit::Fault(self.image.failure(kind::ALL_FAILED, Value::Nil))
    }
}
