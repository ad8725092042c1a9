//! Kernels: typed code for the loops and recursions that have become hot.
//!
//! A kernel keeps numbers without their tags and units, holds small records as separate numbers, and inlines calls. It is
//! written piece by piece, for the types that a run really has, when the run first comes to each piece. That is lazy basic
//! block versioning, after Chevalier-Boisvert and Feeley (ECOOP 2015).
//!
//! At an op that it lacks, before an error, and shortly before its steps run out, a kernel *exits*. It rebuilds the thread
//! as the interpreter would have left it, and the interpreter goes on. So no other part of the machine ever sees a kernel.

mod calls;
mod execute;
mod known;
mod numbers;
mod ops;
mod parts;
mod registers;
mod translate;

use super::thread::Frame;
use super::{Stop, Thread, Vm};
use crate::value::{VALUE_BYTES, Value};
use known::{Known, Slots, State, WINDOW, home};
use ops::{Cause, Program, Target};
use std::collections::BTreeMap;
use translate::Translator;

/// How many steps the interpreter makes before it tries a kernel, and between two tries.
pub(super) const PATIENCE: u64 = 32;

/// A kernel checks its fuel only now and then. It makes fewer steps than this between two checks.
const MARGIN: u64 = 32;

/// How many calls are inlined within each other, and how many of those may be of one function.
const INLINED: usize = 6;
const UNROLLED: usize = 3;

/// Entering a kernel and leaving it costs about as much as so many steps save.
const ENTRY_COST: i64 = 12;

/// How many tries a place waits for its first kernel, and after its kernels have been too short to pay.
const FIRST_WAIT: i64 = 8;
const LATER_WAIT: i64 = 64;

/// The most steps that count in a place's favour.
const MOST_CREDIT: i64 = 1000;

/// A machine's kernels. They only save time: a result never depends on them. A copy starts without any.
#[derive(Default)]
pub(crate) struct Kernels {
    pub is_off: bool,
    cache: Option<Box<Cache>>,
}

impl Clone for Kernels {
    fn clone(&self) -> Kernels {
        Kernels {
            is_off: self.is_off,
            cache: None,
        }
    }
}

#[derive(Default)]
struct Cache {
    /// By code and position: the steps that kernels have saved there. Below zero, the tries that are left to wait.
    credits: BTreeMap<(u32, u32), i64>,
    /// How often the program has been thrown away for its size. Each time, new kernels wait twice as long.
    restarts: u32,
    program: Program,
    run: Option<Run>,
}

/// The data of the kernel that is running.
#[derive(Default)]
struct Run {
    /// The state in which it started. It is kept for its memory, so that starting allocates nothing.
    entered: State,
    slots: Box<Slots>,
    /// Its stack has the values that are not in slots. They are all inline while no kernel runs.
    boxed: Thread,
    /// Where the registers of the innermost call that is not inlined start in `boxed`.
    base: usize,
    /// The op of each such call that has not returned, and how many of them are sure to keep within the limits.
    callers: Vec<Target>,
    most_callers: usize,
    /// The callers' slots.
    saved: Vec<u64>,
    /// The last result of a call, if it was a number.
    returned: Option<(known::Kind, u64)>,
}

impl<'a> Vm<'a, '_> {
    /// Runs a kernel from the thread's next op, if that is likely to pay. Returns why the thread stops, if it does.
    #[inline(never)]
    pub(super) fn try_kernel(&mut self, thread: &mut Thread) -> Option<Stop<'a>> {
        let &Frame { code, pc, .. } = thread.frames.last()?;
        if self.kernels.is_off || self.fuel < MARGIN {
            return None;
        }
        let mut cache = self.kernels.cache.take().unwrap_or_default();
        if cache.program.is_full() {
            *cache = Cache {
                restarts: (cache.restarts + 1).min(20),
                ..Cache::default()
            };
        }
        let Cache {
            credits,
            restarts,
            program,
            run,
        } = &mut *cache;
        let credit = credits
            .entry((code, pc))
            .or_insert(-FIRST_WAIT << *restarts);
        let mut stop = None;
        if *credit < 0 {
            *credit += 1;
        } else {
            let fuel = self.fuel;
            stop = self.run_kernel(thread, program, run.get_or_insert_default());
            let sum = *credit + (fuel - self.fuel).min(MOST_CREDIT as u64) as i64 - ENTRY_COST;
            *credit = if sum < 0 {
                -LATER_WAIT
            } else {
                sum.min(MOST_CREDIT)
            };
        }
        self.kernels.cache = Some(cache);
        stop
    }

    fn run_kernel(
        &mut self,
        thread: &mut Thread,
        program: &mut Program,
        run: &mut Run,
    ) -> Option<Stop<'a>> {
        self.unpack(thread, run)?;
        let mut position = program.entry(&run.entered);
        loop {
            let (edge, stop) = self.execute(thread, program, run, position);
            if matches!(program.edges[edge].cause, Cause::Exit) {
                let state = &program.edges[edge].state;
                self.fuel -= state.steps;
                self.pack(thread, program, run, state);
                return stop;
            }
            position = Translator::follow(edge, self.image, &self.store.limits, program, run);
        }
    }

    /// Moves the registers of the thread's innermost call into the run. Returns none if a limit is too near.
    fn unpack(&self, thread: &mut Thread, run: &mut Run) -> Option<()> {
        let (frame, limits) = (*thread.frames.last()?, &self.store.limits);
        let (code, base) = (self.image.code(frame.code), frame.base as usize);
        let calls = limits.call_depth.checked_sub(thread.calls() + INLINED)?;
        let registers =
            (limits.value_size.min(u32::MAX as usize) / VALUE_BYTES).checked_sub(base + WINDOW)?;
        run.most_callers = (calls / (INLINED + 1)).min(registers / WINDOW);
        let size = Some(usize::from(code.registers)).filter(|size| *size <= WINDOW)?;
        if run.boxed.frames.is_empty() {
            run.boxed.frames.push(frame);
            run.boxed.stack.resize_with(WINDOW, Value::default);
        }
        let live = code.live_registers(frame.pc);
        let registers = thread.stack[base..][..size].iter_mut().enumerate().map(
            |(register, value)| match value.take() {
                _ if register >= live => Known::Nil,
                Value::Nil => Known::Nil,
                value if value.is_missing() => Known::Missing,
                value if let Some((kind, bits)) = known::Kind::of(&value) => {
                    run.slots[home(register, 0)] = bits;
                    Known::at_home(kind, register)
                }
                value => {
                    run.boxed.stack[register].put(value);
                    Known::Boxed(register as u16)
                }
            },
        );
        run.entered.registers.clear();
        run.entered.registers.extend(registers);
        run.entered.frames.clear();
        run.entered.frames.push(Frame {
            base: 0,
            result: 0,
            ..frame
        });
        Some(())
    }

    /// Rebuilds the thread from the run, which stands in `state`.
    fn pack(&mut self, thread: &mut Thread, program: &Program, run: &mut Run, state: &State) {
        let Some(entry) = thread.frames.pop() else {
            return;
        };
        let origin = entry.base as usize;
        let (mut base, mut result) = (origin, entry.result);
        let calls = run
            .callers
            .iter()
            .filter_map(|caller| program.call_at(*caller));
        for (state, to) in calls
            .map(|call| (&call.caller, call.to))
            .chain([(state, 0)])
        {
            for (position, frame) in state.frames.iter().enumerate() {
                let start = base + frame.base as usize;
                let result = if position == 0 {
                    result
                } else {
                    base as u32 + frame.result
                };
                self.extend_stack(
                    thread,
                    start + usize::from(self.image.code(frame.code).registers),
                );
                thread.frames.push(Frame {
                    base: start as u32,
                    result,
                    ..*frame
                });
            }
            result = (base + to) as u32;
            base += state.registers.len();
        }
        // The innermost call goes first, since each caller's slots replace those of its callee.
        let mut state = state;
        loop {
            let (boxed, registers) = (
                &mut run.boxed.stack[run.base..],
                &mut thread.stack[origin + run.base..],
            );
            // A register owns its boxed value or borrows that of another, so the owners go last.
            for owners in [false, true] {
                for (register, known) in state
                    .registers
                    .iter()
                    .enumerate()
                    .filter(|(register, known)| known.is_boxed_in(*register) == owners)
                {
                    self.store.charge(known.heap_size());
                    registers[register].put(if owners {
                        boxed[register].take()
                    } else {
                        known.value(&run.slots, boxed)
                    });
                }
            }
            let Some(call) = run.callers.pop().and_then(|caller| program.call_at(caller)) else {
                break;
            };
            call.restore(&mut run.slots, &mut run.saved);
            run.base -= usize::from(call.first);
            state = &call.caller;
        }
    }
}
