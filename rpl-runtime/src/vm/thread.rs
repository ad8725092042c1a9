//! An explicit stack of calls and scopes, and how it unwinds.
//!
//! Everything that has to be undone when a block is left, however it is left, is a [`Scope`]. One routine,
//! [`Thread::unwind`], takes them off for a failure, a cancellation and a `break` alike.

use crate::code::{Code, Jump, Register, Target};
use crate::fault::Fault;
use crate::machine::{BranchId, NodeId};
use crate::value::Value;
use rpl_lang::program::Comparison;
use std::sync::Arc;

/// The `as_of` of a thread that reads the present.
pub(crate) const PRESENT: u64 = u64::MAX;

#[derive(Clone, Copy)]
pub(crate) struct Frame {
    pub code: u32,
    /// The position of the next op.
    pub pc: u32,
    /// Where its registers start on the stack.
    pub base: u32,
    /// Where its result goes on the stack.
    pub result: u32,
}

#[derive(Clone)]
pub(crate) struct Goal {
    pub variable: u32,
    pub comparison: Comparison,
    pub target: Value,
    pub tolerance: Value,
}

pub(crate) type Goals = Option<Arc<Vec<Goal>>>;

#[derive(Clone)]
pub(crate) enum Scope {
    Catch {
        errors: bool,
        to: Register,
        target: Target,
    },
    Finally {
        target: Target,
    },
    /// A `finally` block is running, and this is how the thread was leaving.
    CleanUp(Exit),
    Uninterruptible,
    /// The goals to go back to.
    Goals(Goals),
    /// The `as_of` to go back to.
    Past(u64),
    Claimed(Claimed),
}

/// A scope that holds something of the scheduler's.
#[derive(Clone, Copy)]
pub(crate) enum Claimed {
    Atomically,
    Node(NodeId),
    /// A `whenever` body, which keeps the primary suspended if it has one.
    Interruption(Option<BranchId>),
    Suspension(Option<BranchId>),
}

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
    /// What is left of this once a cancellation overtakes it. An error is never dropped.
    pub fn cancelled(self) -> Exit {
        match self {
            Exit::Fault(fault) if fault.is_error() => Exit::Cancelled(Some(fault)),
            Exit::Cancelled(fault) => Exit::Cancelled(fault),
            _ => Exit::Cancelled(None),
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
}

pub(crate) enum Unwound {
    /// At a handler or a jump's target.
    Landed,
    /// At the start of a `finally` block.
    CleanUp,
    /// Part of the way, for the scheduler to take back what was claimed or to act on a fallen shield.
    Paused(Option<Claimed>, Exit),
    Ended(Exit),
}

#[derive(Clone)]
pub(crate) struct Thread {
    pub stack: Vec<Value>,
    pub frames: Vec<Frame>,
    /// Each with the number of frames at its start.
    pub scopes: Vec<(u32, Scope)>,
    pub goals: Goals,
    /// The change after which reads see the fluents.
    pub as_of: u64,
    /// The calls in progress in the branches above.
    pub outer_calls: u32,
    /// Running clean-ups and `uninterruptible` blocks.
    pub shields: u32,
}

impl Default for Thread {
    fn default() -> Thread {
        let (stack, frames, scopes) = Default::default();
        Thread { stack, frames, scopes, goals: None, as_of: PRESENT, outer_calls: 0, shields: 0 }
    }
}

impl Thread {
    /// Starts `code` on an empty thread, with its registers above what is already on the stack.
    #[inline]
    pub fn start(&mut self, code: &Code) {
        let base = self.stack.len();
        let size = base + usize::from(code.registers);
        self.stack.reserve_exact(size - base);
        self.stack.resize_with(size, Value::default);
        self.frames.reserve_exact(1);
        self.frames.push(Frame { code: code.id, pc: 0, base: base as u32, result: 0 });
    }

    /// Empties it, keeping its memory.
    #[inline]
    pub fn clear(&mut self) {
        self.stack.clear();
        self.frames.clear();
        self.scopes.clear();
        (self.goals, self.as_of, self.shields) = (None, PRESENT, 0);
    }

    #[inline]
    pub fn calls(&self) -> usize {
        self.outer_calls as usize + self.frames.len()
    }

    #[inline]
    pub fn base(&self) -> usize {
        self.frames.last().map_or(0, |frame| frame.base as usize)
    }

    #[inline]
    pub fn registers(&mut self) -> &mut [Value] {
        let base = self.base();
        &mut self.stack[base..]
    }

    #[inline]
    pub fn register(&mut self, register: Register) -> &mut Value {
        let position = self.base() + usize::from(register);
        &mut self.stack[position]
    }

    #[inline]
    pub fn open(&mut self, scope: Scope) {
        if self.scopes.capacity() == 0 {
            // Most waiting branches never have a second scope.
            self.scopes.reserve_exact(1);
        }
        self.scopes.push((self.frames.len() as u32, scope));
    }

    /// Makes the op that has just run the next one.
    pub fn repeat_op(&mut self) {
        if let Some(frame) = self.frames.last_mut() {
            frame.pc -= 1;
        }
    }

    #[inline]
    fn go_to(&mut self, target: Target) {
        if let Some(frame) = self.frames.last_mut() {
            frame.pc = target;
        }
    }

    /// Leaves scopes until `exit` gets somewhere. `cancelled` takes over when the last shield falls.
    pub fn unwind(&mut self, mut exit: Exit, cancelled: bool) -> Unwound {
        loop {
            if let Exit::Jump(Jump { up: 0, scopes, target, to }, value) = &mut exit {
                if *scopes == 0 {
                    if let Some(to) = *to {
                        self.register(to).set(value.take());
                    }
                    self.go_to(*target);
                    return Unwound::Landed;
                }
                *scopes -= 1;
            }
            let Some((frames, scope)) = self.scopes.pop() else { return Unwound::Ended(exit) };
            self.frames.truncate(frames as usize);
            match scope {
                Scope::Catch { errors, to, target } => match exit {
                    Exit::Fault(fault) if !fault.is_limit() && (errors || !fault.is_error()) => {
                        *self.register(to) = Value::Fault(fault);
                        self.go_to(target);
                        return Unwound::Landed;
                    }
                    _ => {}
                },
                Scope::Finally { target } => {
                    self.shields += 1;
                    self.open(Scope::CleanUp(exit));
                    self.go_to(target);
                    return Unwound::CleanUp;
                }
                Scope::CleanUp(first) => {
                    let first = self.lower_shield(first, cancelled);
                    let joined = if let Exit::Fault(later) = exit { first.and(later) } else { first };
                    return Unwound::Paused(None, joined);
                }
                Scope::Uninterruptible => return Unwound::Paused(None, self.lower_shield(exit, cancelled)),
                Scope::Goals(goals) => self.goals = goals,
                Scope::Past(as_of) => self.as_of = as_of,
                Scope::Claimed(claimed) => return Unwound::Paused(Some(claimed), exit),
            }
        }
    }

    fn lower_shield(&mut self, exit: Exit, cancelled: bool) -> Exit {
        self.shields -= 1;
        if cancelled && self.shields == 0 { exit.cancelled() } else { exit }
    }
}
