//! The inner loop of the kernels.

use super::known::WINDOW;
use super::ops::{EDGE, Program, Source, Target, Typed};
use super::{Caller, MARGIN, Run};
use crate::bytecode::{Op, Operand};
use crate::fluents::PRESENT;
use crate::invariant::broken_result;
use crate::value::{Fault, Value};
use crate::vm::numbers::int_operation;
use crate::vm::{Stop, Thread, Vm, operand};
use rpl_lang::program::Operator;
use std::hint::cold_path;

/// Every Int up to this size is exact as a Float.
const EXACT_INTS: u64 = 1 << 53;

impl<'a> Vm<'a, '_> {
    /// Runs ops from `start` until it comes to an edge. Returns the edge, and why the thread has to stop there.
    #[inline(never)]
    pub(super) fn execute(
        &mut self,
        thread: &Thread,
        program: &Program,
        run: &mut Run,
        start: Target,
    ) -> (usize, Option<Stop<'a>>) {
        let (ops, mut pc) = (&program.ops[..], start as usize);
        macro_rules! int {
            ($slot:expr) => {
                run.slots[$slot] as i64
            };
        }
        macro_rules! float {
            ($slot:expr) => {
                f64::from_bits(run.slots[$slot])
            };
        }
        macro_rules! boxed {
            ($place:expr) => {
                run.boxed.stack[run.base + usize::from($place)]
            };
        }
        // Gives what is in an option, or else goes to the target.
        macro_rules! or_go {
            ($option:expr, $target:expr) => {
                match $option {
                    Some(value) => value,
                    None => {
                        cold_path();
                        pc = $target as usize;
                        continue;
                    }
                }
            };
        }
        macro_rules! ints {
            ($operator:expr, $to:expr, $a:expr, $b:expr, $exit:expr) => {
                run.slots[$to] = or_go!(int_operation($operator, int!($a), int!($b)), $exit) as u64
            };
        }
        macro_rules! jump_if {
            ($condition:expr, $target:expr) => {
                if $condition {
                    // This forces a real branch, as in the interpreter.
                    std::hint::black_box(());
                    pc = $target as usize;
                }
            };
        }
        while let Some(op) = ops.get(pc) {
            pc += 1;
            match *op {
                Typed::Move { to, from } => run.slots[to] = run.slots[from],
                Typed::ToFloat { to, from, exit } => {
                    let exact = or_go!(
                        Some(int!(from)).filter(|int| int.unsigned_abs() <= EXACT_INTS),
                        exit
                    );
                    run.slots[to] = (exact as f64).to_bits();
                }
                Typed::AddInts { to, a, b, exit } => ints!(Operator::Add, to, a, b, exit),
                Typed::SubtractInts { to, a, b, exit } => ints!(Operator::Subtract, to, a, b, exit),
                Typed::MultiplyInts { to, a, b, exit } => ints!(Operator::Multiply, to, a, b, exit),
                Typed::Div { to, a, b, exit } => ints!(Operator::Div, to, a, b, exit),
                Typed::Remainder { to, a, b, exit } => ints!(Operator::Remainder, to, a, b, exit),
                Typed::Add { to, a, b } => run.slots[to] = (float!(a) + float!(b)).to_bits(),
                Typed::Subtract { to, a, b } => run.slots[to] = (float!(a) - float!(b)).to_bits(),
                Typed::Multiply { to, a, b } => run.slots[to] = (float!(a) * float!(b)).to_bits(),
                Typed::Divide { to, a, b } => run.slots[to] = (float!(a) / float!(b)).to_bits(),
                Typed::MultiplyAdd {
                    product,
                    a,
                    b,
                    to,
                    c,
                } => {
                    let result = float!(a) * float!(b);
                    run.slots[product] = result.to_bits();
                    run.slots[to] = (result + float!(c)).to_bits();
                }
                Typed::Apply { function, to, a, b } => {
                    run.slots[to] = function(float!(a), float!(b)).to_bits()
                }

                Typed::IntLess {
                    a,
                    b,
                    truth,
                    target,
                } => jump_if!((int!(a) < int!(b)) == truth, target),
                Typed::IntEqual {
                    a,
                    b,
                    truth,
                    target,
                } => jump_if!((int!(a) == int!(b)) == truth, target),
                Typed::Less {
                    a,
                    b,
                    truth,
                    target,
                } => jump_if!((float!(a) < float!(b)) == truth, target),
                Typed::LessOrEqual {
                    a,
                    b,
                    truth,
                    target,
                } => jump_if!((float!(a) <= float!(b)) == truth, target),
                Typed::Equal {
                    a,
                    b,
                    truth,
                    target,
                } => jump_if!((float!(a) == float!(b)) == truth, target),
                Typed::Compare {
                    comparison,
                    ref sources,
                    truth,
                    target,
                    exit,
                } => {
                    let [a, b] = sources
                        .each_ref()
                        .map(|source| source.among(&run.boxed.stack[run.base..]));
                    let found = or_go!(
                        a.zip(b).and_then(|(a, b)| a.compare(comparison, b).ok()),
                        exit
                    );
                    jump_if!(found == truth, target);
                }
                Typed::Jump { target } => pc = target as usize,
                Typed::Count {
                    steps,
                    target,
                    exit,
                } => {
                    self.fuel = or_go!(self.fuel_after(steps), exit);
                    pc = target as usize;
                }
                Typed::NextInRange {
                    start,
                    end,
                    position,
                    item,
                    target,
                } => {
                    let next = int!(start).wrapping_add(int!(position));
                    run.slots[item] = or_go!((next < int!(end)).then_some(next), target) as u64;
                    run.slots[position] += 1;
                }
                Typed::NextInList {
                    list,
                    position,
                    item,
                    target,
                    otherwise,
                } => {
                    let Value::List(list) = &boxed!(list) else {
                        pc = otherwise as usize;
                        continue;
                    };
                    let next = or_go!(list.item(run.slots[position] as usize), target);
                    boxed!(item).put(next);
                    run.slots[position] += 1;
                }

                Typed::Unbox {
                    to,
                    from,
                    kind,
                    otherwise,
                } => run.slots[to] = or_go!(kind.bits_of(&boxed!(from)), otherwise),
                Typed::UnboxField {
                    to,
                    of,
                    ref name,
                    kind,
                    otherwise,
                } => {
                    let field = if let Value::Record(record) = &boxed!(of) {
                        record.find(name)
                    } else {
                        None
                    };
                    run.slots[to] = or_go!(field.and_then(|field| kind.bits_of(field)), otherwise);
                }
                Typed::UnboxRange {
                    start,
                    end,
                    from,
                    otherwise,
                } => match &boxed!(from) {
                    Value::Range(range) => {
                        (run.slots[start], run.slots[end]) = (range.start as u64, range.end as u64)
                    }
                    _ => pc = otherwise as usize,
                },
                Typed::Fits {
                    value,
                    ref ty,
                    otherwise,
                } => jump_if!(!boxed!(value).fits(ty), otherwise),
                Typed::IsCode {
                    function,
                    code,
                    otherwise,
                } => {
                    jump_if!(
                        !matches!(&boxed!(function), Value::Function(function) if function.code_id() == code),
                        otherwise
                    )
                }
                Typed::BoxNumber { to, from, kind } => boxed!(to).put(kind.value(run.slots[from])),
                Typed::Build { to, ref from } => {
                    self.store.charge(from.heap_size());
                    boxed!(to).set(from.value(&run.slots, &[]));
                }
                Typed::Copy { to, from } => {
                    let value = boxed!(from).copy();
                    boxed!(to).put(value);
                }
                Typed::Take { to, from } => {
                    let value = boxed!(from).take();
                    boxed!(to).put(value);
                }
                Typed::Release(place) => boxed!(place).release(),
                Typed::Fetch { to, ref from, exit } => {
                    let value =
                        or_go!(self.fetch(from, thread, &run.boxed.stack[run.base..]), exit).copy();
                    boxed!(to).put(value);
                }
                Typed::Item {
                    to,
                    of,
                    index,
                    exit,
                } => {
                    let item = or_go!(boxed!(of).index_if_there(&Value::Int(int!(index))), exit);
                    boxed!(to).set(item);
                }
                Typed::Plain {
                    code,
                    pc,
                    base,
                    exit,
                } => {
                    run.boxed.frames[0].base = (run.base + usize::from(base)) as u32;
                    let stop = match self.run_plainly(&mut run.boxed, code, pc) {
                        Err(fault) => Stop::Fault(fault),
                        Ok(()) if self.store.memory_is_due() => Stop::Pause,
                        Ok(()) => continue,
                    };
                    return ((exit - EDGE) as usize, Some(stop));
                }

                Typed::Call {
                    first,
                    arguments,
                    frames,
                    steps,
                    target,
                    caller,
                    exit,
                } => {
                    let (fuel, room) = or_go!(
                        self.fuel_after(steps)
                            .zip(run.room.checked_sub(frames.into())),
                        exit
                    );
                    let base = or_go!(
                        Some(run.base + usize::from(first))
                            .filter(|base| *base <= run.highest_base),
                        exit
                    );
                    (self.fuel, run.room, run.base) = (fuel, room, base);
                    if run.boxed.stack.len() < base + WINDOW {
                        cold_path();
                        run.boxed.stack.resize_with(base + WINDOW, Value::default);
                    }
                    (0..first).for_each(|slot| run.saved.push(run.slots[slot]));
                    (0..arguments.into())
                        .for_each(|slot| run.slots[slot] = run.slots[first + slot]);
                    run.callers.push(Caller {
                        resume: pc as u32,
                        edge: caller,
                        registers: first,
                        frames: frames.into(),
                    });
                    pc = target as usize;
                }
                Typed::Return(number) => {
                    run.returned = number.map(|(kind, slot)| (kind, run.slots[slot]));
                    pc = run.pop_caller().map_or(pc, |caller| caller.resume as usize);
                }
                Typed::Returned {
                    to,
                    kind,
                    otherwise,
                } => match (run.returned, kind) {
                    (Some((found, bits)), Some(kind)) if found == kind => run.slots[to] = bits,
                    (None, None) => {}
                    _ => pc = otherwise as usize,
                },
            }
        }
        (pc - EDGE as usize, None)
    }

    /// Returns the fuel that so many steps leave, if that lasts until the next check.
    #[inline]
    fn fuel_after(&self, steps: u8) -> Option<u64> {
        Some(self.fuel - u64::from(steps)).filter(|left| *left >= MARGIN)
    }

    /// Returns none if the interpreter has more to do than to copy the value.
    fn fetch<'v>(
        &'v mut self,
        source: &'v Source,
        thread: &'v Thread,
        boxed: &'v [Value],
    ) -> Option<&'v Value> {
        let node = match *source {
            Source::Global(slot) => {
                return Some(&self.store.globals[slot as usize])
                    .filter(|value| !value.is_missing());
            }
            Source::Outer(place) => return Some(self.ancestors.variable(place)),
            Source::Capture(place, index) => {
                let function = place.map_or_else(
                    || thread.stack[..thread.base()].last(),
                    |place| boxed.get(usize::from(place)),
                );
                let Value::Function(function) = function? else {
                    return None;
                };
                return function.captures().get(index as usize);
            }
            Source::GlobalFluent(slot) => self.store.globals[slot as usize].node(),
            Source::Fluent(place) => boxed[usize::from(place)].node(),
            _ => return source.among(boxed),
        };
        self.store
            .network
            .fresh_value(node)
            .filter(|_| self.reads.is_none() && thread.as_of == PRESENT)
    }

    /// Runs the op at `pc` of a code on the registers of `boxed`, as the interpreter would.
    #[inline(never)]
    fn run_plainly(&mut self, boxed: &mut Thread, code: u32, pc: u32) -> Result<(), Fault> {
        let code = self.image.code(code);
        let (op, constants) = (code.ops[pc as usize], &code.constants[..]);
        match op {
            Op::Ensure { index, .. } | Op::Compute(index) => self
                .compute(boxed, code, &code.computes[index as usize])
                .map(drop),
            Op::CallHost {
                to, first, slot, ..
            } => self.call_host(slot, boxed.registers(), first, to),
            Op::Index { to, of, index } => {
                let registers = boxed.registers();
                let get = |at: Operand| operand(registers, constants, at);
                let item = get(of).index(get(index))?;
                registers[usize::from(to)].set(item);
                Ok(())
            }
            _ => match op.as_arithmetic() {
                Some((operator, to, a, b)) => {
                    self.arithmetic(operator, boxed.registers(), constants, to, a, b)
                }
                None => broken_result("an op that needs only registers"),
            },
        }
    }
}

impl Source {
    /// Returns the value, if it is a constant or is found in the boxed registers.
    #[inline]
    fn among<'v>(&'v self, boxed: &'v [Value]) -> Option<&'v Value> {
        match self {
            Source::Constant(value) => Some(value),
            Source::Register(place) => boxed.get(usize::from(*place)),
            Source::Field(place, name)
                if let Value::Record(record) = &boxed[usize::from(*place)] =>
            {
                record.find(name)
            }
            _ => None,
        }
    }
}
