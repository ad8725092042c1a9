//! The inner loop of the kernels.

use super::known::WINDOW;
use super::ops::{EDGE, Program, Source, Target, Typed};
use super::{MARGIN, Run};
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
        // These are locals, so that they stay in the processor's registers.
        let (ops, slots) = (&program.ops[..], &mut *run.slots);
        let (mut pc, mut fuel) = (start as usize, self.fuel);
        macro_rules! int {
            ($slot:expr) => {
                slots[$slot] as i64
            };
        }
        macro_rules! float {
            ($slot:expr) => {
                f64::from_bits(slots[$slot])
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
                slots[$to] = or_go!(int_operation($operator, int!($a), int!($b)), $exit) as u64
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
        // Takes steps from the fuel, if what is left lasts until the next check.
        macro_rules! count {
            ($steps:expr, $exit:expr) => {
                fuel = or_go!(
                    Some(fuel - u64::from($steps)).filter(|left| *left >= MARGIN),
                    $exit
                )
            };
        }
        while let Some(op) = ops.get(pc) {
            pc += 1;
            match *op {
                Typed::Move { to, from } => slots[to] = slots[from],
                Typed::ToFloat { to, from, exit } => {
                    let exact = or_go!(
                        Some(int!(from)).filter(|int| int.unsigned_abs() <= EXACT_INTS),
                        exit
                    );
                    slots[to] = (exact as f64).to_bits();
                }
                Typed::AddInts { to, a, b, exit } => ints!(Operator::Add, to, a, b, exit),
                Typed::SubtractInts { to, a, b, exit } => ints!(Operator::Subtract, to, a, b, exit),
                Typed::MultiplyInts { to, a, b, exit } => ints!(Operator::Multiply, to, a, b, exit),
                Typed::Div { to, a, b, exit } => ints!(Operator::Div, to, a, b, exit),
                Typed::Remainder { to, a, b, exit } => ints!(Operator::Remainder, to, a, b, exit),
                Typed::DivBy {
                    to,
                    a,
                    inverse,
                    b,
                    exit,
                } => {
                    slots[to] = match quotient(slots[a], slots[inverse]) {
                        Some(quotient) => quotient,
                        None => or_go!(int_operation(Operator::Div, int!(a), int!(b)), exit) as u64,
                    }
                }
                Typed::RemainderBy {
                    to,
                    a,
                    inverse,
                    b,
                    exit,
                } => {
                    slots[to] = match quotient(slots[a], slots[inverse]) {
                        Some(quotient) => slots[a] - quotient * slots[b],
                        None => or_go!(int_operation(Operator::Remainder, int!(a), int!(b)), exit)
                            as u64,
                    }
                }
                Typed::Add { to, a, b } => slots[to] = (float!(a) + float!(b)).to_bits(),
                Typed::Subtract { to, a, b } => slots[to] = (float!(a) - float!(b)).to_bits(),
                Typed::Multiply { to, a, b } => slots[to] = (float!(a) * float!(b)).to_bits(),
                Typed::Divide { to, a, b } => slots[to] = (float!(a) / float!(b)).to_bits(),
                Typed::MultiplyAdd {
                    product,
                    a,
                    b,
                    to,
                    c,
                } => {
                    let result = float!(a) * float!(b);
                    slots[product] = result.to_bits();
                    slots[to] = (result + float!(c)).to_bits();
                }
                Typed::Apply { function, to, a, b } => {
                    slots[to] = function(float!(a), float!(b)).to_bits()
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
                    count!(steps, exit);
                    pc = target as usize;
                }
                Typed::CountAndNext {
                    steps,
                    start,
                    end,
                    position,
                    item,
                    target,
                    exit,
                } => {
                    count!(steps, exit);
                    let next = int!(start).wrapping_add(int!(position));
                    slots[item] = or_go!((next < int!(end)).then_some(next), target) as u64;
                    slots[position] += 1;
                    pc = target as usize + 1;
                }
                Typed::NextInRange {
                    start,
                    end,
                    position,
                    item,
                    target,
                } => {
                    let next = int!(start).wrapping_add(int!(position));
                    slots[item] = or_go!((next < int!(end)).then_some(next), target) as u64;
                    slots[position] += 1;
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
                    let next = or_go!(list.item(slots[position] as usize), target);
                    boxed!(item).put(next);
                    slots[position] += 1;
                }

                Typed::Unbox {
                    to,
                    from,
                    kind,
                    otherwise,
                } => slots[to] = or_go!(kind.bits_of(&boxed!(from)), otherwise),
                Typed::UnboxField {
                    to,
                    of,
                    ref name,
                    guess,
                    kind,
                    otherwise,
                } => {
                    let field = if let Value::Record(record) = &boxed!(of) {
                        record.find_from(name, guess.into())
                    } else {
                        None
                    };
                    slots[to] = or_go!(field.and_then(|field| kind.bits_of(field)), otherwise);
                }
                Typed::UnboxRange {
                    start,
                    end,
                    from,
                    otherwise,
                } => match &boxed!(from) {
                    Value::Range(range) => {
                        (slots[start], slots[end]) = (range.start as u64, range.end as u64)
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
                Typed::BoxNumber { to, from, kind } => boxed!(to).put(kind.value(slots[from])),
                Typed::Build { to, ref from } => {
                    self.store.charge(from.heap_size());
                    boxed!(to).set(from.value(slots, &[]));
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
                    self.fuel = fuel;
                    return ((exit - EDGE) as usize, Some(stop));
                }

                Typed::Call {
                    ref call,
                    target,
                    exit,
                } => {
                    or_go!((run.callers.len() < run.most_callers).then_some(()), exit);
                    count!(call.steps, exit);
                    run.base += usize::from(call.first);
                    if run.boxed.stack.len() < run.base + WINDOW {
                        cold_path();
                        run.boxed
                            .stack
                            .resize_with(run.base + WINDOW, Value::default);
                    }
                    run.saved.extend(call.saves.iter().map(|slot| slots[*slot]));
                    for &[to, from] in &call.arguments {
                        slots[to] = slots[from];
                    }
                    run.callers.push(pc as Target - 1);
                    pc = target as usize;
                }
                Typed::Return(number) => {
                    run.returned = number.map(|(kind, slot)| (kind, slots[slot]));
                    if let Some(caller) = run.callers.pop()
                        && let Some(call) = program.call_at(caller)
                    {
                        call.restore(slots, &mut run.saved);
                        run.base -= usize::from(call.first);
                        pc = caller as usize + 1;
                    }
                }
                Typed::Returned {
                    to,
                    kind,
                    otherwise,
                } => match (run.returned, kind) {
                    (Some((found, bits)), Some(kind)) if found == kind => slots[to] = bits,
                    (None, None) => {}
                    _ => pc = otherwise as usize,
                },
            }
        }
        self.fuel = fuel;
        (pc - EDGE as usize, None)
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

/// Divides by multiplying, if the number fits 32 bits. After Lemire, Kaser and Kurz, "Faster remainder by direct computation".
#[inline]
fn quotient(number: u64, inverse: u64) -> Option<u64> {
    (number >> 32 == 0).then(|| ((u128::from(number) * u128::from(inverse)) >> 64) as u64)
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
