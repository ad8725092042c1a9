//! An explicit stack of calls and scopes, and how it unwinds.
//!
//! Everything that has to be undone when a block is left, however it is left, is a [`Scope`]. One routine,
//! [`Thread::unwind`], takes them off for a failure, a cancellation and a `break` alike.

use crate::code::{Code, Jump, Register, Target};
use crate::fault::Fault;
use crate::machine::{BranchId, NodeId};
use crate::value::Value;
use rpl_lang::program::Comparison;
use std::mem::ManuallyDrop;
use std::sync::Arc;

/// The `as_of` of a thread that reads the present.
pub(crate) const PRESENT: u64 = u64::MAX;

/// The `as_of` of a hook. It reads the present, but sees the value that a paused motor keeps for resuming.
pub(crate) const KEPT: u64 = PRESENT - 1;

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
        catches: u32,
    },
    Finally {
        target: Target,
    },
    /// A `finally` block is running, and this is how the thread was leaving.
    CleanUp(Option<Exit>),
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
    /// A state or routine, with which its momentary writes end.
    Driver,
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

    /// As `cancelled`, in place. Where there is no exit, the cancellation is one.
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
}

pub(crate) enum Unwound {
    /// At a handler or a jump's target.
    Landed,
    /// At the start of a `finally` block.
    CleanUp,
    /// Part of the way, for the scheduler to take back what was claimed. It comes with the scope's mark.
    Claimed(Claimed, u64),
    /// Part of the way, for the scheduler to act on a fallen shield.
    Unshielded,
    Ended,
}

/// An open scope.
#[derive(Clone)]
pub(crate) struct Entry {
    /// How many frames the thread had at its start.
    pub frames: u32,
    /// How many writes had been counted at its start. A write with a higher number was made inside it.
    pub mark: u64,
    pub scope: Scope,
}

/// A thread's open scopes, innermost last.
#[derive(Clone, Default)]
pub(crate) struct Scopes {
    entries: Vec<Entry>,
    /// How many writes to controllables the thread has made.
    writes: u64,
}

impl std::ops::Deref for Scopes {
    type Target = [Entry];

    #[inline]
    fn deref(&self) -> &Self::Target {
        &self.entries
    }
}

impl Scopes {
    #[inline(always)]
    pub(super) fn open(&mut self, frames: &[Frame], scope: Scope) {
        let scope = ManuallyDrop::new(scope);
        make_room(&mut self.entries, 1);
        let entry =
            Entry { frames: frames.len() as u32, mark: self.writes, scope: ManuallyDrop::into_inner(scope) };
        push_in_place(&mut self.entries, entry);
    }

    /// Returns the number of a new write to a controllable.
    #[inline]
    pub fn count_write(&mut self) -> u64 {
        self.writes += 1;
        self.writes
    }

    /// Returns the mark of the outermost clean-up or `uninterruptible` block.
    pub fn outermost_shield(&self) -> Option<u64> {
        let is_shield = |entry: &&Entry| matches!(entry.scope, Scope::CleanUp(_) | Scope::Uninterruptible);
        self.iter().find(is_shield).map(|entry| entry.mark)
    }

    /// Takes off the innermost scope, which owns nothing, without looking into it again.
    #[inline(always)]
    pub(super) fn close_spent(&mut self) {
        std::mem::forget(self.entries.pop());
    }

    /// Leaves as many of a jump's scopes as nobody else has to know of, and gives how many remain.
    #[inline(always)]
    pub(super) fn leave_plain(&mut self, jump: &Jump, as_of: &mut u64) -> u32 {
        for remaining in (1..=jump.scopes).rev() {
            match self.last().map(|entry| &entry.scope) {
                _ if jump.up > 0 => return remaining,
                Some(Scope::Catch { .. } | Scope::Claimed(Claimed::Interruption(None))) => {}
                Some(Scope::Past(before)) => *as_of = *before,
                _ => return remaining,
            }
            self.close_spent();
        }
        0
    }
}

#[derive(Clone)]
pub(crate) struct Thread {
    pub stack: Vec<Value>,
    pub frames: Vec<Frame>,
    pub scopes: Scopes,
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

/// Most branches have few registers, calls and scopes, and there may be a million, so a short list grows no
/// more than it has to.
#[inline(always)]
pub(super) fn make_room<T>(list: &mut Vec<T>, more: usize) {
    if list.capacity() - list.len() < more {
        std::hint::cold_path();
        list.reserve_exact(more.max(list.len() / 2));
    }
}

/// Pushes on a list that has room. With no way to fail, the item is made in its place rather than copied there.
#[inline(always)]
pub(crate) fn push_in_place<T>(list: &mut Vec<T>, item: T) {
    if list.len() < list.capacity() { list.push(item) } else { std::mem::forget(item) }
}

impl Thread {
    /// Starts `code` on an empty thread, with its registers above what is already on the stack.
    #[inline]
    pub fn start(&mut self, code: &Code) {
        let base = self.stack.len();
        let size = base + usize::from(code.registers);
        self.stack.reserve_exact(size - base);
        (base..size).for_each(|_| push_in_place(&mut self.stack, Value::Nil));
        self.frames.reserve_exact(1);
        push_in_place(&mut self.frames, Frame { code: code.id, pc: 0, base: base as u32, result: 0 });
    }

    /// Empties it, keeping its memory.
    #[inline]
    pub fn clear(&mut self) {
        while let Some(last) = self.stack.last_mut() {
            last.release();
            std::mem::forget(self.stack.pop());
        }
        self.frames.clear();
        if !self.scopes.is_empty() {
            self.scopes.entries.clear();
        }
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

    #[inline(always)]
    pub fn register(&mut self, register: Register) -> &mut Value {
        let position = self.base() + usize::from(register);
        &mut self.stack[position]
    }

    #[inline(always)]
    pub fn open(&mut self, scope: Scope) {
        self.scopes.open(&self.frames, scope);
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

    /// Leaves scopes until the `pending` exit gets somewhere; where it lands it is taken. `cancelled` takes over
    /// when the last shield falls.
    #[inline]
    pub fn unwind(&mut self, pending: &mut Option<Exit>, cancelled: bool) -> Unwound {
        loop {
            match pending {
                Some(Exit::Jump(jump @ Jump { up: 0, scopes: 0, .. }, value)) => {
                    if let Some(to) = jump.to {
                        self.register(to).put(value.take());
                    }
                    self.go_to(jump.target);
                    // A jump that has nowhere to put a value carries none.
                    std::mem::forget(pending.take());
                    return Unwound::Landed;
                }
                Some(Exit::Jump(Jump { up: 0, scopes, .. }, _)) => *scopes -= 1,
                _ => {}
            }
            let Some(Entry { frames, mark, scope }) = self.scopes.entries.last_mut() else {
                return Unwound::Ended;
            };
            self.frames.truncate(*frames as usize);
            let unwound = match *scope {
                Scope::Catch { errors, to, target, .. } => {
                    let is_caught = |fault: &Fault| !fault.is_limit() && (errors || !fault.is_error());
                    match pending.take_if(|exit| matches!(exit, Exit::Fault(fault) if is_caught(fault))) {
                        Some(Exit::Fault(fault)) => {
                            self.register(to).put(Value::Fault(fault));
                            self.go_to(target);
                            Some(Unwound::Landed)
                        }
                        _ => None,
                    }
                }
                Scope::Finally { target } => {
                    *scope = Scope::CleanUp(pending.take());
                    *mark = self.scopes.writes;
                    self.shields += 1;
                    self.go_to(target);
                    return Unwound::CleanUp;
                }
                Scope::CleanUp(ref mut first) => {
                    let later =
                        if let Some(Exit::Fault(later)) = pending { Some(later.clone()) } else { None };
                    *pending = first.take();
                    self.lower_shield(pending, cancelled);
                    if let Some(later) = later {
                        *pending = pending.take().map(|first| first.and(later));
                    }
                    Some(Unwound::Unshielded)
                }
                Scope::Uninterruptible => {
                    self.lower_shield(pending, cancelled);
                    Some(Unwound::Unshielded)
                }
                Scope::Goals(ref mut goals) => {
                    self.goals = goals.take();
                    None
                }
                Scope::Past(as_of) => {
                    self.as_of = as_of;
                    None
                }
                Scope::Claimed(claimed) => Some(Unwound::Claimed(claimed, *mark)),
            };
            self.scopes.close_spent();
            if let Some(unwound) = unwound {
                return unwound;
            }
        }
    }

    fn lower_shield(&mut self, pending: &mut Option<Exit>, cancelled: bool) {
        self.shields -= 1;
        if cancelled && self.shields == 0 {
            Exit::overtake(pending);
        }
    }
}
