//! The interpreter: runs one thread until it needs the scheduler.
//!
//! It never calls itself. A call pushes a frame on the thread, and a derived fluent that is out of date
//! stops the thread so that the machine can compute it on another. No plan can overflow the Rust stack.

mod calls;
mod compute;
mod thread;

pub(crate) use thread::{Claimed, Exit, Goals, PRESENT, Scope, Thread, Unwound};

use crate::code::{Effect, Op, Operand};
use crate::fault::Fault;
use crate::image::Image;
use crate::machine::{BranchId, NodeId, Reading, State};
use crate::value::Value;
use rpl_lang::program::{Comparison, Operator};
use rpl_lang::units::Dimension;

/// Why the thread stopped.
pub(crate) enum Stop<'a> {
    Effect(&'a Effect),
    Exit(Exit),
    /// It will read this node again once that is up to date.
    Stale(NodeId),
    /// It has used its steps, or it is time to count the memory.
    Pause,
}

pub(crate) struct Vm<'a, 'b> {
    pub image: &'a Image,
    pub state: &'b mut State,
    /// Whose thread this is, for the variables that it shares.
    pub branch: BranchId,
    /// The steps that it may still make.
    pub fuel: u64,
    /// Where to note the nodes that it reads.
    pub reads: Option<&'b mut Vec<NodeId>>,
}

#[inline(always)]
fn operand<'v>(registers: &'v [Value], constants: &'v [Value], operand: Operand) -> &'v Value {
    if operand.0 < Operand::CONSTANT {
        &registers[usize::from(operand.0)]
    } else {
        &constants[usize::from(operand.0 - Operand::CONSTANT)]
    }
}

#[inline(always)]
fn holds<T: PartialOrd>(comparison: Comparison, a: T, b: T) -> bool {
    match comparison {
        Comparison::Equal => a == b,
        Comparison::NotEqual => a != b,
        Comparison::Less => a < b,
        Comparison::LessOrEqual => a <= b,
        Comparison::Greater => a > b,
        Comparison::GreaterOrEqual => a >= b,
    }
}

#[inline(always)]
fn compare(comparison: Comparison, a: &Value, b: &Value) -> Result<bool, Fault> {
    match (a, b) {
        (Value::Int(a), Value::Int(b)) => Ok(holds(comparison, a, b)),
        (Value::Float(a, one), Value::Float(b, two)) if one == two => Ok(holds(comparison, a, b)),
        _ => a.compare(comparison, b),
    }
}

/// The common cases of arithmetic. The rest, errors included, are for `Value::apply`.
#[inline(always)]
fn quickly(operator: Operator, a: &Value, b: &Value) -> Option<Value> {
    match (a, b) {
        (Value::Int(a), Value::Int(b)) => match operator {
            Operator::Add => a.checked_add(*b).map(Value::Int),
            Operator::Subtract => a.checked_sub(*b).map(Value::Int),
            Operator::Multiply => a.checked_mul(*b).map(Value::Int),
            Operator::Div if *b > 0 => Some(Value::Int(a.div_euclid(*b))),
            Operator::Remainder if *b > 0 => Some(Value::Int(a.rem_euclid(*b))),
            _ => None,
        },
        (&Value::Float(a, one), &Value::Float(b, two)) => match operator {
            Operator::Add if one == two => Some(Value::Float(a + b, one)),
            Operator::Subtract if one == two => Some(Value::Float(a - b, one)),
            Operator::Multiply if two == Dimension::NONE => Some(Value::Float(a * b, one)),
            Operator::Divide if two == Dimension::NONE => Some(Value::Float(a / b, one)),
            _ => None,
        },
        _ => None,
    }
}

impl<'a> Vm<'a, '_> {
    pub fn run(&mut self, thread: &mut Thread) -> Stop<'a> {
        let image = self.image;
        'frames: loop {
            let Some(&frame) = thread.frames.last() else { return Stop::Exit(Exit::Done(Value::Nil)) };
            let code = &*image.codes[frame.code as usize];
            let (ops, constants) = (&code.ops[..], &code.constants[..]);
            let base = frame.base as usize;
            let mut pc = frame.pc as usize;
            let registers = &mut thread.stack[base..];

            macro_rules! save {
                () => {
                    if let Some(frame) = thread.frames.last_mut() {
                        frame.pc = pc as u32;
                    }
                };
            }
            macro_rules! stop {
                ($stop:expr) => {{
                    save!();
                    return $stop;
                }};
            }
            macro_rules! attempt {
                ($result:expr) => {
                    match $result {
                        Ok(value) => value,
                        Err(fault) => stop!(Stop::Exit(Exit::Fault(fault))),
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
                    let value = $value;
                    registers[usize::from($to)].set(value);
                }};
            }
            macro_rules! step {
                () => {
                    if self.fuel == 0 {
                        pc -= 1;
                        stop!(Stop::Pause);
                    }
                    self.fuel -= 1;
                };
            }
            macro_rules! arithmetic {
                ($operator:expr, $to:expr, $a:expr, $b:expr) => {
                    match quickly($operator, get!($a), get!($b)) {
                        Some(value) => put!($to, value),
                        None => {
                            attempt!(self.arithmetic($operator, registers, constants, $to, $a, $b));
                            if self.state.memory_is_due() {
                                stop!(Stop::Pause);
                            }
                        }
                    }
                };
            }
            macro_rules! read {
                ($to:expr, $node:expr) => {{
                    let node = $node;
                    if let Some(reads) = &mut self.reads {
                        reads.push(node);
                    }
                    match self.state.network.read(node, thread.as_of) {
                        Reading::Value(value) => put!($to, value.copy()),
                        Reading::Fault(fault) => stop!(Stop::Exit(Exit::Fault(fault))),
                        Reading::Stale => {
                            pc -= 1;
                            stop!(Stop::Stale(node));
                        }
                        Reading::Formula(formula) => {
                            step!();
                            save!();
                            let top = base + usize::from(code.registers);
                            attempt!(self.call_formula(thread, formula, top, base + usize::from($to)));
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
                    Op::Outer { to, from } => put!(to, self.state.shared(self.branch, from).copy()),
                    Op::Capture { to, index } => {
                        if let Value::Function(function) = &thread.stack[base - 1] {
                            let value = function.0.captures[index as usize].copy();
                            thread.stack[base + usize::from(to)].set(value);
                        }
                        save!();
                        continue 'frames;
                    }
                    Op::Global { to, slot } => put!(to, self.state.globals[slot as usize].copy()),
                    Op::Read { to, node } => read!(to, registers[usize::from(node)].node()),
                    Op::ReadGlobal { to, slot } => read!(to, self.state.globals[slot as usize].node()),

                    Op::Add { to, a, b } => arithmetic!(Operator::Add, to, a, b),
                    Op::Subtract { to, a, b } => arithmetic!(Operator::Subtract, to, a, b),
                    Op::Multiply { to, a, b } => arithmetic!(Operator::Multiply, to, a, b),
                    Op::Divide { to, a, b } => arithmetic!(Operator::Divide, to, a, b),
                    Op::Arithmetic { operator, to, a, b } => arithmetic!(operator, to, a, b),
                    Op::Compare { comparison, to, a, b } => {
                        put!(to, Value::Bool(attempt!(compare(comparison, get!(a), get!(b)))));
                    }
                    Op::Field { to, of, name } => {
                        if let Value::Symbol(name) = &constants[name as usize] {
                            put!(to, attempt!(get!(of).field(name)));
                        }
                    }
                    Op::Index { to, of, index } => put!(to, attempt!(get!(of).index(get!(index)))),

                    Op::Jump { target } => pc = target as usize,
                    Op::Loop { target } => {
                        step!();
                        pc = target as usize;
                    }
                    Op::JumpIf { truth, condition, target } => {
                        let holds = match get!(condition) {
                            Value::Bool(holds) => *holds,
                            other => attempt!(other.truth()),
                        };
                        if holds == truth {
                            pc = target as usize;
                        }
                    }
                    Op::JumpCompare { comparison, truth, a, b, target } => {
                        if attempt!(compare(comparison, get!(a), get!(b))) == truth {
                            pc = target as usize;
                        }
                    }
                    Op::JumpIfGiven { parameter, target } => {
                        if !registers[usize::from(parameter)].is_missing() {
                            pc = target as usize;
                        }
                    }
                    Op::Next { items, target } => {
                        if let [items, Value::Int(position), item, ..] = &mut registers[usize::from(items)..]
                        {
                            let next = match &*items {
                                Value::List(list) => list.get(*position as usize).map(Value::copy),
                                Value::Range(range) => range
                                    .start
                                    .checked_add(*position)
                                    .filter(|n| *n < range.end)
                                    .map(Value::Int),
                                other => attempt!(other.count().map(|_| None)),
                            };
                            match next {
                                Some(next) => {
                                    item.set(next);
                                    *position += 1;
                                }
                                None => {
                                    items.set(Value::Nil);
                                    pc = target as usize;
                                }
                            }
                        }
                    }

                    Op::Call { to, first, slot } => {
                        step!();
                        save!();
                        let (first, to) = (base + usize::from(first), base + usize::from(to));
                        attempt!(self.enter(thread, &image.functions[slot], first, to));
                        continue 'frames;
                    }
                    Op::CallPure { to, first, slot } => {
                        step!();
                        put!(to, attempt!(self.call_pure(slot, &mut registers[usize::from(first)..])));
                        if self.state.memory_is_due() {
                            stop!(Stop::Pause);
                        }
                    }
                    Op::Return { from } => {
                        let value = get!(from).copy();
                        if thread.frames.len() == 1 {
                            stop!(Stop::Exit(Exit::Done(value)));
                        }
                        // A reference left behind would make the caller copy a list that it could change in place.
                        for register in &mut registers[..usize::from(code.registers)] {
                            if !register.is_inline() {
                                *register = Value::Nil;
                            }
                        }
                        thread.stack[frame.result as usize].set(value);
                        thread.frames.pop();
                        continue 'frames;
                    }

                    Op::Catch { errors, to, target } => {
                        save!();
                        thread.open(Scope::Catch { errors, to, target });
                        continue 'frames;
                    }
                    Op::EndCatch => drop(thread.scopes.pop()),
                    Op::Finally { target } => {
                        save!();
                        thread.open(Scope::Finally { target });
                        continue 'frames;
                    }
                    Op::EndFinally => stop!(Stop::Exit(Exit::Done(Value::Nil))),

                    Op::Compute(index) => {
                        save!();
                        match self.compute(thread, code, &code.computes[index as usize]) {
                            Ok(None) if self.state.memory_is_due() => return Stop::Pause,
                            Ok(None) => continue 'frames,
                            Ok(Some(stop)) => return stop,
                            Err(fault) => return Stop::Exit(Exit::Fault(fault)),
                        }
                    }
                    Op::Effect(index) => stop!(Stop::Effect(&code.effects[index as usize])),
                }
            }
        }
    }

    /// Arithmetic in full. When the result replaces the left operand, a list or text grows in place.
    #[inline(never)]
    fn arithmetic(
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
            return self.apply(&mut registers[usize::from(to)], operator, &right);
        }
        let mut result = operand(registers, constants, a).copy();
        self.apply(&mut result, operator, &right)?;
        registers[usize::from(to)].set(result);
        Ok(())
    }

    fn apply(&mut self, left: &mut Value, operator: Operator, right: &Value) -> Result<(), Fault> {
        if !left.is_inline() {
            let joined = left.size().saturating_add(right.size()) - Value::Nil.size();
            Fault::check_extent(joined, 0, &self.state.limits)?;
            self.state.charge(left.cost_of_copy() + right.size());
        }
        left.apply(operator, right)
    }
}
