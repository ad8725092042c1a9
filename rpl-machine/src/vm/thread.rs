//! An explicit stack of calls and scopes, and how it unwinds.
//!
//! One routine, [`Thread::unwind`], closes the scopes for a failure, a cancellation and a `break` alike.

use super::exit::Exit;
use super::scopes::{Entry, Managed, Scope, Scopes};
use crate::bytecode::{Code, Image, Jump, Op, Register, Target};
use crate::fluents::PRESENT;
use crate::short_list::push_in_place;
use crate::value::{Fault, Goals, Place, TRACE_LENGTH, Value};
use crate::walk::Visitor;

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Frame {
    pub code: u32,
    /// The position of the next op.
    pub pc: u32,
    /// Where its registers start on the stack.
    pub base: u32,
    /// Where its result goes on the stack.
    pub result: u32,
}

/// Where [`Thread::unwind`] has stopped.
pub(crate) enum Unwound {
    /// At a handler or a jump's target.
    Landed,
    /// At the start of a `finally` block.
    CleanUp,
    /// After a scope that the scheduler has to close. It comes with the scope's mark.
    Managed(Managed, u64),
    /// After a shield, so that the scheduler can apply a suspension that was waiting for its end.
    Unshielded,
    Ended,
}

#[derive(Clone)]
pub(crate) struct Thread {
    pub stack: Vec<Value>,
    pub frames: Vec<Frame>,
    pub scopes: Scopes,
    pub goals: Goals,
    /// Reads see the fluents as they were after this change. Usually it is `PRESENT`.
    pub as_of: u64,
    /// The calls in progress in the branches above.
    pub outer_calls: u32,
    /// How many *shields* are open: running clean-ups and `uninterruptible` blocks.
    pub shields: u32,
}

impl Default for Thread {
    fn default() -> Thread {
        let (stack, frames, scopes) = Default::default();
        Thread {
            stack,
            frames,
            scopes,
            goals: None,
            as_of: PRESENT,
            outer_calls: 0,
            shields: 0,
        }
    }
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
        push_in_place(
            &mut self.frames,
            Frame {
                code: code.id,
                pc: 0,
                base: base as u32,
                result: 0,
            },
        );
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
        self.goals = None;
        self.as_of = PRESENT;
        self.shields = 0;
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
        self.scopes.open(self.frames.len(), scope);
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

    /// Closes scopes for the `pending` exit, up to the next point at which something else has to happen. If the exit
    /// lands at a handler or a jump's target, it is taken. If the thread is `cancelled`, that replaces the exit when
    /// the last shield closes.
    #[inline]
    pub fn unwind(&mut self, pending: &mut Option<Exit>, cancelled: bool) -> Unwound {
        loop {
            match pending {
                Some(Exit::Jump(
                    jump @ Jump {
                        up: 0, scopes: 0, ..
                    },
                    value,
                )) => {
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
            let Some(Entry {
                frames,
                mark,
                scope,
            }) = self.scopes.entries.last_mut()
            else {
                return Unwound::Ended;
            };
            self.frames.truncate(*frames as usize);
            let unwound = match *scope {
                Scope::Catch {
                    errors, to, target, ..
                } => {
                    let is_caught =
                        |fault: &Fault| !fault.is_limit() && (errors || !fault.is_error());
                    match pending
                        .take_if(|exit| matches!(exit, Exit::Fault(fault) if is_caught(fault)))
                    {
                        Some(Exit::Fault(fault)) => {
                            self.register(to).put(Value::Fault(fault));
                            self.go_to(target);
                            Some(Unwound::Landed)
                        }
                        _ => None,
                    }
                }
                // The exit waits in the scope while the clean-up runs.
                Scope::Finally { target } => {
                    *scope = Scope::CleanUp(pending.take());
                    *mark = self.scopes.writes;
                    self.shields += 1;
                    self.go_to(target);
                    return Unwound::CleanUp;
                }
                // The clean-up is over. The waiting exit goes on, joined by the clean-up's own fault (rule C4).
                Scope::CleanUp(ref mut first) => {
                    let later = if let Some(Exit::Fault(later)) = pending {
                        Some(later.clone())
                    } else {
                        None
                    };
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
                Scope::Managed(managed) => Some(Unwound::Managed(managed, *mark)),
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

    /// Returns where it stands in each of its calls, innermost first.
    pub fn places<'t>(&'t self, image: &'t Image) -> impl Iterator<Item = Place> + 't {
        self.frames.iter().rev().take(TRACE_LENGTH).map(|frame| {
            let code = image.code(frame.code);
            let span = (frame.pc as usize)
                .checked_sub(1)
                .map_or(code.info.span, |last| code.spans[last]);
            Place {
                code: code.info.clone(),
                span,
            }
        })
    }

    /// Returns the innermost loop around each of its calls, innermost call first.
    pub fn loops<'t>(&'t self, image: &'t Image) -> impl Iterator<Item = Place> + 't {
        self.frames.iter().rev().filter_map(|frame| {
            let code = image.code(frame.code);
            let encloses = |op: &Op| matches!(op, Op::Loop { target } | Op::LoopNext { target, .. } if *target <= frame.pc);
            let position = frame.pc as usize + code.ops[frame.pc as usize..].iter().position(encloses)?;
            Some(Place { code: code.info.clone(), span: code.spans[position] })
        })
    }

    /// Returns how much of the stack can still be read. A callee's registers start above its caller's live ones.
    fn live_stack(&self, image: &Image) -> usize {
        let top = self
            .frames
            .last()
            .map(|frame| frame.base as usize + image.code(frame.code).live_registers(frame.pc));
        top.unwrap_or(0).min(self.stack.len())
    }

    /// Drops the values that `walk` calls unused.
    pub fn drop_unused(&mut self, image: &Image) {
        let live = self.live_stack(image);
        self.stack[live..].fill(Value::Nil);
    }

    pub fn walk(&self, image: &Image, visitor: &mut dyn Visitor) {
        let Thread {
            stack,
            frames,
            scopes,
            goals,
            as_of,
            outer_calls,
            shields,
        } = self;
        visitor.bytes(size_of_val(&frames[..]));
        visitor.each(
            frames,
            |visitor,
             &Frame {
                 code,
                 pc,
                 base,
                 result,
             }| { visitor.numbers([code, pc, base, result]) },
        );
        let (live, dead) = stack.split_at(self.live_stack(image));
        visitor.values(live);
        dead.iter().for_each(|value| visitor.unused_value(value));
        scopes.walk(visitor);
        visitor.goals(goals);
        visitor.numbers([*as_of, (*outer_calls).into(), (*shields).into()]);
    }
}

/// Returns the error of rule T4, which points at the first of the `loops` that the user wrote.
pub(crate) fn runaway(how: &str, mut loops: impl Iterator<Item = Place>) -> Fault {
    let fault = Fault::runaway(how);
    match loops.find(Place::is_users) {
        Some(place) => fault.remark(place, "this loop never lets time pass"),
        None => fault,
    }
}
