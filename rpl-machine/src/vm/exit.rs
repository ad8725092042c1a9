//! The ways of leaving a block, and how two of them combine.

use crate::bytecode::Jump;
use crate::event::{ActionChange, BranchChange};
use crate::value::{Fault, Value};
use crate::walk::Visitor;
use crate::world::Outcome;

/// Why a thread is leaving its scopes.
#[derive(Clone)]
pub(crate) enum Exit {
    Done(Value),
    Jump(Jump, Value),
    Fault(Fault),
    /// With what has gone wrong in its clean-ups.
    Cancelled(Option<Fault>),
}

impl Exit {
    /// Returns the exit that replaces this one when the thread is cancelled. An error is never dropped.
    pub fn cancelled(self) -> Exit {
        match self {
            Exit::Fault(fault) if fault.is_error() => Exit::Cancelled(Some(fault)),
            Exit::Cancelled(fault) => Exit::Cancelled(fault),
            _ => Exit::Cancelled(None),
        }
    }

    /// As `cancelled`, in place. A thread without an exit gets a plain cancellation.
    #[inline]
    pub fn overtake(exit: &mut Option<Exit>) {
        match exit {
            None => *exit = Some(Exit::Cancelled(None)),
            Some(Exit::Cancelled(_)) => {}
            Some(_) => *exit = exit.take().map(Exit::cancelled),
        }
    }

    /// Rule C4: a clean-up's fault replaces a success, and otherwise joins the first cause.
    pub fn and(self, later: Fault) -> Exit {
        match self {
            Exit::Done(_) | Exit::Jump(..) => Exit::Fault(later),
            Exit::Fault(first) => Exit::Fault(first.and(later)),
            Exit::Cancelled(Some(first)) => Exit::Cancelled(Some(first.and(later))),
            Exit::Cancelled(None) => Exit::Cancelled(Some(later)),
        }
    }

    pub fn is_error(&self) -> bool {
        matches!(self, Exit::Fault(fault) if fault.is_error())
    }

    pub fn branch_change(&self) -> BranchChange {
        match self {
            Exit::Done(_) | Exit::Jump(..) => BranchChange::Succeeded,
            Exit::Fault(_) => BranchChange::Failed,
            Exit::Cancelled(_) => BranchChange::Cancelled,
        }
    }

    pub fn action_change(&self) -> ActionChange {
        match self {
            Exit::Done(_) | Exit::Jump(..) => ActionChange::Succeeded,
            Exit::Fault(_) => ActionChange::Failed,
            Exit::Cancelled(_) => ActionChange::Cancelled,
        }
    }

    pub fn into_outcome(self) -> Outcome {
        match self {
            Exit::Done(value) | Exit::Jump(_, value) => Outcome::Succeeded(value),
            Exit::Fault(fault) | Exit::Cancelled(Some(fault)) if fault.is_error() => {
                Outcome::Error(fault)
            }
            Exit::Fault(fault) | Exit::Cancelled(Some(fault)) => Outcome::Failed(fault),
            Exit::Cancelled(None) => Outcome::Cancelled,
        }
    }

    pub fn walk(exit: &Option<Exit>, visitor: &mut dyn Visitor) {
        visitor.each(exit, |visitor, exit| {
            visitor.numbers([
                exit.branch_change() as u8,
                matches!(exit, Exit::Jump(..)).into(),
            ]);
            match exit {
                Exit::Done(value) => visitor.value(value),
                Exit::Jump(
                    Jump {
                        up,
                        scopes,
                        target,
                        to,
                    },
                    value,
                ) => {
                    visitor.numbers([
                        u32::from(*up),
                        *scopes,
                        *target,
                        to.map_or(u32::MAX, u32::from),
                    ]);
                    visitor.value(value);
                }
                Exit::Fault(fault) => visitor.fault(Some(fault)),
                Exit::Cancelled(fault) => visitor.fault(fault.as_ref()),
            }
        });
    }
}
