//! The inner loop.
//!
//! The code, the registers and the position are kept in locals, so that they stay in the processor's registers. The
//! macros are the steps that need those locals, or that return from the loop.

use super::kernels::PATIENCE;
use super::numbers::{compare_alike, float_operation, holds, int_operation, next_item};
use super::thread::Frame;
use super::{Exit, Managed, Scope, Stop, Thread, Vm, impurity, operand};
use crate::bytecode::{Effect, Jump, Op, Operand};
use crate::fluents::{PRESENT, Reading};
use crate::value::{Fault, Value};
use rpl_lang::program::Operator;
use rpl_lang::units::Dimension;
use std::mem::ManuallyDrop;

impl<'a> Vm<'a, '_> {
    #[inline(never)]
    pub fn run(&mut self, thread: &mut Thread) -> Stop<'a> {
        let image = self.image;
        let (mut code, mut base, mut pc);
        macro_rules! load_frame {
            () => {
                let Some(frame) = thread.frames.last() else {
                    return self.leave(Exit::Done(Value::Nil));
                };
                (code, base, pc) = (
                    &*image.codes[frame.code as usize],
                    frame.base as usize,
                    frame.pc as usize,
                );
            };
        }
        load_frame!();
        let mut next_try = self.fuel.saturating_sub(PATIENCE);
        'frames: loop {
            let (ops, constants) = (&code.ops[..], &code.constants[..]);
            let (below, registers) = thread.stack.split_at_mut(base);

            macro_rules! save_pc {
                () => {
                    if let Some(frame) = thread.frames.last_mut() {
                        frame.pc = pc as u32;
                    }
                };
            }
            macro_rules! stop {
                ($stop:expr) => {{
                    save_pc!();
                    return $stop;
                }};
            }
            macro_rules! or_stop {
                ($result:expr) => {
                    match $result {
                        Ok(value) => value,
                        Err(fault) => {
                            std::hint::cold_path();
                            stop!(Stop::Fault(fault))
                        }
                    }
                };
            }
            macro_rules! get {
                ($operand:expr) => {
                    operand(registers, constants, $operand)
                };
            }
            macro_rules! put {
                ($to:expr, $value:expr) => {{
                    let value = ManuallyDrop::new($value);
                    registers[usize::from($to)].put(ManuallyDrop::into_inner(value));
                }};
            }
            // Counts a step (rule T4). Without fuel it stops, and the op runs again later.
            macro_rules! step {
                () => {
                    if self.fuel == 0 {
                        std::hint::cold_path();
                        pc -= 1;
                        stop!(Stop::Pause);
                    }
                    self.fuel -= 1;
                };
            }
            // Counts a step that repeats code, if `$repeats`. Now and then, a kernel may go on from here.
            macro_rules! repeat {
                ($repeats:expr) => {
                    if self.fuel <= next_try {
                        std::hint::cold_path();
                        if self.fuel > 0 && $repeats {
                            pc -= 1;
                            save_pc!();
                            let fuel = self.fuel;
                            if let Some(stop) = self.try_kernel(thread) {
                                return stop;
                            }
                            let wait = if self.fuel < fuel { 1 } else { PATIENCE };
                            next_try = self.fuel.saturating_sub(wait);
                            load_frame!();
                            continue 'frames;
                        }
                        step!();
                    } else {
                        self.fuel -= 1;
                    }
                };
            }
            macro_rules! jump_if {
                ($condition:expr, $target:expr) => {
                    if $condition {
                        // This forces a real branch. A conditional move would make the next op wait for the condition.
                        std::hint::black_box(());
                        pc = $target as usize;
                    }
                };
            }
            macro_rules! compare {
                ($comparison:expr, $a:expr, $b:expr) => {{
                    let (a, b) = (get!($a), get!($b));
                    if let Some(truth) = compare_alike($comparison, a, b) {
                        truth
                    } else {
                        or_stop!(a.compare($comparison, b))
                    }
                }};
            }
            macro_rules! slow_arithmetic {
                ($operator:expr, $to:expr, $a:expr, $b:expr) => {{
                    std::hint::cold_path();
                    or_stop!(self.arithmetic($operator, registers, constants, $to, $a, $b));
                    if self.store.memory_is_due() {
                        stop!(Stop::Pause);
                    }
                }};
            }
            macro_rules! arithmetic {
                ($operator:expr, $to:expr, $a:expr, $b:expr) => {
                    match (get!($a), get!($b)) {
                        (&Value::Int(a), &Value::Int(b))
                            if let Some(result) = int_operation($operator, a, b) =>
                        {
                            put!($to, Value::Int(result))
                        }
                        (&Value::Float(a, one), &Value::Float(b, two))
                            if let Some((result, dimension)) =
                                float_operation($operator, (a, one), (b, two)) =>
                        {
                            put!($to, Value::Float(result, dimension))
                        }
                        _ => slow_arithmetic!($operator, $to, $a, $b),
                    }
                };
            }
            macro_rules! read {
                ($to:expr, $node:expr) => {{
                    let node = $node;
                    if let Some(reads) = &mut self.reads {
                        reads.push(node);
                    }
                    if let Some(value) = self
                        .store
                        .network
                        .fresh_value(node)
                        .filter(|_| thread.as_of == PRESENT)
                    {
                        put!($to, value.copy());
                        continue;
                    }
                    match self.store.network.read(node, thread.as_of) {
                        Reading::Value(value) => put!($to, value.copy()),
                        Reading::Fault(fault) => stop!(Stop::Fault(fault)),
                        Reading::Outdated => {
                            pc -= 1;
                            stop!(Stop::Outdated(node));
                        }
                        Reading::Formula(formula) => {
                            step!();
                            save_pc!();
                            let top = base + usize::from(code.registers);
                            or_stop!(self.call_formula(
                                thread,
                                formula,
                                top,
                                base + usize::from($to)
                            ));
                            load_frame!();
                            continue 'frames;
                        }
                    }
                }};
            }

            loop {
                let op = &ops[pc];
                pc += 1;
                match *op {
                    Op::Copy { to, from } => put!(to, get!(from).copy()),
                    Op::Take { to, from } => put!(to, registers[usize::from(from)].take()),
                    Op::Constant { to, index } => put!(to, constants[index as usize].copy()),
                    Op::Clear(new) => new
                        .of(registers)
                        .iter_mut()
                        .for_each(|it| it.put(Value::Nil)),
                    Op::Outer { to, from } => put!(to, self.ancestors.variable(from).copy()),
                    Op::Capture { to, index } => {
                        if let Some(Value::Function(function)) = below.last() {
                            put!(to, function.captures()[index as usize].copy());
                        }
                    }
                    Op::Global { to, slot } => match &self.store.globals[slot as usize] {
                        value if value.is_missing() => {
                            stop!(Stop::Fault(image.used_too_early(slot)))
                        }
                        value => put!(to, value.copy()),
                    },
                    Op::Read { to, node } => read!(to, registers[usize::from(node)].node()),
                    Op::ReadGlobal { to, slot } => {
                        read!(to, self.store.globals[slot as usize].node())
                    }

                    Op::Add { to, a, b } => arithmetic!(Operator::Add, to, a, b),
                    Op::Subtract { to, a, b } => arithmetic!(Operator::Subtract, to, a, b),
                    Op::Multiply { to, a, b } => arithmetic!(Operator::Multiply, to, a, b),
                    Op::Divide { to, a, b } => arithmetic!(Operator::Divide, to, a, b),
                    Op::Arithmetic { operator, to, a, b } => arithmetic!(operator, to, a, b),
                    Op::AddInt {
                        operator,
                        to,
                        a,
                        b,
                        amount,
                    } => match registers[usize::from(a)] {
                        Value::Int(a) if let Some(sum) = a.checked_add(amount) => {
                            put!(to, Value::Int(sum))
                        }
                        _ => slow_arithmetic!(operator, to, Operand(a), b),
                    },
                    Op::AddFloat {
                        operator,
                        to,
                        a,
                        b,
                        amount,
                    } => match registers[usize::from(a)] {
                        Value::Float(a, Dimension::NONE) => put!(to, Value::plain(a + amount)),
                        _ => slow_arithmetic!(operator, to, Operand(a), b),
                    },
                    Op::Scale { to, a, b, factor } => match registers[usize::from(a)] {
                        Value::Float(a, dimension) => put!(to, Value::Float(a * factor, dimension)),
                        _ => slow_arithmetic!(Operator::Multiply, to, Operand(a), b),
                    },
                    Op::Compare {
                        comparison,
                        to,
                        a,
                        b,
                    } => {
                        put!(to, Value::Bool(compare!(comparison, a, b)));
                    }
                    Op::Field { to, of, name } => {
                        if let Value::Symbol(name) = &constants[name as usize] {
                            if let Value::Record(record) = get!(of)
                                && let Some(field) = record.find(name)
                            {
                                put!(to, field.copy());
                            } else {
                                put!(to, or_stop!(get!(of).field(name)));
                            }
                        }
                    }
                    Op::Index { to, of, index } => put!(to, or_stop!(get!(of).index(get!(index)))),

                    Op::Jump { target } => pc = target as usize,
                    Op::Loop { target } => {
                        repeat!(true);
                        pc = target as usize;
                    }
                    Op::LoopNext { items, target } => {
                        repeat!(true);
                        pc = target as usize;
                        if next_item(&mut registers[usize::from(items)..]) {
                            pc += 1;
                        }
                    }
                    Op::JumpIf {
                        truth,
                        condition,
                        target,
                    } => match get!(condition) {
                        Value::Bool(holds) => jump_if!(*holds == truth, target),
                        other => jump_if!(or_stop!(other.truth()) == truth, target),
                    },
                    Op::JumpCompare {
                        comparison,
                        truth,
                        a,
                        b,
                        target,
                    } => {
                        jump_if!(compare!(comparison, a, b) == truth, target)
                    }
                    Op::JumpCompareInt {
                        comparison,
                        truth,
                        a,
                        b,
                        target,
                    } => match &registers[usize::from(a)] {
                        Value::Int(a) => jump_if!(holds(comparison, *a, b.into()) == truth, target),
                        a => {
                            jump_if!(
                                or_stop!(a.compare(comparison, &Value::Int(b.into()))) == truth,
                                target
                            )
                        }
                    },
                    Op::JumpIfGiven { parameter, target } => {
                        if !registers[usize::from(parameter)].is_missing() {
                            pc = target as usize;
                        }
                    }
                    Op::Next { items, target } => {
                        if !next_item(&mut registers[usize::from(items)..]) {
                            if registers[usize::from(items)].spread_map() {
                                pc -= 1;
                                continue;
                            }
                            or_stop!(registers[usize::from(items)].count());
                            put!(items, Value::Nil);
                            pc = target as usize;
                        }
                    }

                    Op::Call { to, first, slot } => {
                        let (callee, first) = (&*image.functions[slot], base + usize::from(first));
                        repeat!(callee.id == code.id);
                        save_pc!();
                        or_stop!(self.enter(thread, callee, first, base + usize::from(to)));
                        (code, base, pc) = (callee, first, 0);
                        continue 'frames;
                    }
                    // Only a pure call counts as a step, and a formula may make no other.
                    Op::CallHost {
                        pure,
                        to,
                        first,
                        slot,
                    } => {
                        if pure {
                            step!();
                        } else if self.reads.is_some() {
                            stop!(Stop::Fault(impurity()));
                        }
                        or_stop!(self.call_host(slot, registers, first, to));
                        if self.store.memory_is_due() {
                            stop!(Stop::Pause);
                        }
                    }
                    Op::Return { from } => {
                        let value = ManuallyDrop::new(get!(from).copy());
                        let [.., _, Frame { result, .. }] = thread.frames[..] else {
                            stop!(self.leave(Exit::Done(ManuallyDrop::into_inner(value))));
                        };
                        // A reference left behind would make the caller copy a list that it could change in place.
                        registers[..usize::from(code.registers)]
                            .iter_mut()
                            .for_each(Value::release);
                        thread.stack[result as usize].put(ManuallyDrop::into_inner(value));
                        thread.frames.pop();
                        load_frame!();
                        continue 'frames;
                    }

                    Op::Catch {
                        errors,
                        to,
                        target,
                        catches,
                    } => thread.scopes.open(
                        thread.frames.len(),
                        Scope::Catch {
                            errors,
                            to,
                            target,
                            catches,
                        },
                    ),
                    Op::EndCatch => thread.scopes.close_spent(),
                    Op::Finally { target } => thread
                        .scopes
                        .open(thread.frames.len(), Scope::Finally { target }),
                    Op::EndFinally => stop!(self.leave(Exit::Done(Value::Nil))),
                    Op::Interrupt if self.has_primary => stop!(Stop::Effect(&Effect::Interrupt)),
                    Op::Interrupt => thread.scopes.open(
                        thread.frames.len(),
                        Scope::Managed(Managed::Interruption(None)),
                    ),
                    Op::Leave(index) => {
                        let (jump, value) = &code.leaves[index as usize];
                        let scopes = thread.scopes.leave_plain(jump, &mut thread.as_of);
                        if scopes > 0 || jump.up > 0 {
                            let value = value
                                .map_or(Value::Nil, |value| registers[usize::from(value)].take());
                            stop!(self.leave(Exit::Jump(Jump { scopes, ..*jump }, value)));
                        } else if let (Some(from), Some(to)) = (*value, jump.to) {
                            put!(to, registers[usize::from(from)].take());
                        }
                        pc = jump.target as usize;
                    }

                    Op::Ensure {
                        register, class, ..
                    } if class.has(&registers[usize::from(register)]) => {}
                    Op::Ensure { index, .. } | Op::Compute(index) => {
                        let compute = &code.computes[index as usize];
                        save_pc!();
                        match self.compute(thread, code, compute) {
                            Ok(None) if self.store.memory_is_due() => return Stop::Pause,
                            Ok(None) => {
                                load_frame!();
                                continue 'frames;
                            }
                            Ok(Some(stop)) => return stop,
                            Err(fault) => return Stop::Fault(fault),
                        }
                    }
                    Op::Effect(index) => stop!(Stop::Effect(&code.effects[index as usize])),
                }
            }
        }
    }

    #[inline(always)]
    fn leave(&mut self, exit: Exit) -> Stop<'a> {
        std::mem::forget(self.exit.replace(exit));
        Stop::Exit
    }

    /// The general case of arithmetic. When the result replaces the left operand, a list or text grows in place.
    #[inline(never)]
    pub(super) fn arithmetic(
        &mut self,
        operator: Operator,
        registers: &mut [Value],
        constants: &[Value],
        to: u16,
        a: Operand,
        b: Operand,
    ) -> Result<(), Fault> {
        let right = operand(registers, constants, b).copy();
        if a == Operand(to) {
            return self
                .store
                .apply(&mut registers[usize::from(to)], operator, &right);
        }
        let mut result = operand(registers, constants, a).copy();
        self.store.apply(&mut result, operator, &right)?;
        registers[usize::from(to)].set(result);
        Ok(())
    }
}
