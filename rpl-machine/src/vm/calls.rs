//! Entering functions: by name, through a value, and the host's.

use super::thread::Frame;
use super::{Thread, Vm};
use crate::bytecode::{Code, Purpose, Register};
use crate::short_list::{make_room, push_in_place};
use crate::value::CodeKind;
use crate::value::Fault;
use crate::value::{Function, VALUE_BYTES, Value};

impl<'a> Vm<'a, '_> {
    /// Pushes a frame whose registers start at `base` on the stack.
    #[inline(always)]
    pub(super) fn enter(
        &mut self,
        thread: &mut Thread,
        code: &Code,
        base: usize,
        result: usize,
    ) -> Result<(), Fault> {
        if thread.calls() >= self.store.limits.call_depth {
            return Err(self.store.too_deep());
        }
        self.ensure_stack(thread, base + usize::from(code.registers))?;
        make_room(&mut thread.frames, 1);
        push_in_place(
            &mut thread.frames,
            Frame {
                code: code.id,
                pc: 0,
                base: base as u32,
                result: result as u32,
            },
        );
        Ok(())
    }

    #[inline(always)]
    fn ensure_stack(&mut self, thread: &mut Thread, size: usize) -> Result<(), Fault> {
        if thread.stack.len() < size {
            self.grow(thread, size)
        } else {
            Ok(())
        }
    }

    #[cold]
    fn grow(&mut self, thread: &mut Thread, size: usize) -> Result<(), Fault> {
        let limit = self.store.limits.value_size.min(u32::MAX as usize);
        if size * VALUE_BYTES > limit {
            return Err(Fault::limit(format!(
                "a branch's stack is larger than the limit of {limit} bytes"
            )));
        }
        self.extend_stack(thread, size);
        Ok(())
    }

    /// Makes the stack at least that large, without a look at the limit.
    pub(super) fn extend_stack(&mut self, thread: &mut Thread, size: usize) {
        if let Some(more) = size.checked_sub(thread.stack.len()) {
            self.store.charge(more * VALUE_BYTES);
            make_room(&mut thread.stack, more);
            thread.stack.resize_with(size, Value::default);
        }
    }

    /// Computes a derived fluent as a call, for a look at its past. `top` is the first free place on the stack.
    pub(super) fn call_formula(
        &mut self,
        thread: &mut Thread,
        formula: Function,
        top: usize,
        result: usize,
    ) -> Result<(), Fault> {
        self.enter(thread, self.image.code(formula.code_id()), top + 1, result)?;
        thread.stack[top] = Value::Function(formula);
        Ok(())
    }

    /// Calls a host function. This is the only place that does, and the world decides who answers: the host's closure,
    /// or a recording. The answer is checked against the declared type, since the host is not trusted to match it.
    #[inline(never)]
    pub(super) fn call_host(
        &mut self,
        slot: u32,
        registers: &mut [Value],
        first: Register,
        to: Register,
    ) -> Result<(), Fault> {
        let function = &self.image.host_functions[slot];
        let arguments = &mut registers[usize::from(first)..][..function.parameters.len()];
        // The answer may be the first argument, changed in place.
        let given = arguments
            .first()
            .filter(|first| !first.is_inline())
            .map_or(0, Value::unshared_size);
        let mut answer = Value::Nil;
        let called = self.world.call(slot, function, arguments, &mut answer);
        arguments.iter_mut().for_each(Value::release);
        called.map_err(|fault| self.image.adopt(fault, &self.store.limits))?;
        function.admit(&mut answer, &self.store.limits)?;
        self.store.charge_beyond(&answer, given);
        registers[usize::from(to)].set(answer);
        Ok(())
    }

    /// Returns the code that a value calls now, which a reload may have changed.
    pub(super) fn code_of(&self, value: &Value) -> Result<&'a Code, Fault> {
        let Value::Function(function) = value else {
            return Err(Fault::error(format!("cannot call {}", value.describe())));
        };
        self.image.current(function)
    }

    /// Calls the value below the `count` arguments at `first` on the stack, of which the last have `names`.
    pub(super) fn call_value(
        &mut self,
        thread: &mut Thread,
        (first, count): (usize, usize),
        names: &[String],
        purpose: Purpose,
        result: usize,
    ) -> Result<(), Fault> {
        let named = self.code_of(&thread.stack[first - 1])?;
        // The code to enter, or else the answer for a routine that has no such clause.
        let part = match (purpose, &named.info.kind) {
            (_, CodeKind::Event | CodeKind::Resource) => {
                return Err(Fault::error(format!(
                    "cannot call {}",
                    named.info.describe()
                )));
            }
            (Purpose::FunctionOrPlan, _) | (Purpose::Function, CodeKind::Fn) => Ok(named),
            (Purpose::Function, _) => {
                return Err(Fault::error(format!(
                    "{} may wait, and so cannot be called here",
                    named.info.describe()
                )));
            }
            (Purpose::Applicable, CodeKind::Routine { when, .. }) => when
                .map(|slot| &*self.image.functions[slot])
                .ok_or(Value::Bool(true)),
            (Purpose::Prediction, CodeKind::Routine { predict, .. }) => predict
                .map(|slot| &*self.image.functions[slot])
                .ok_or(Value::Nil),
            _ => {
                return Err(Fault::error(format!(
                    "expected a routine, but this is {}",
                    named.info.describe()
                )));
            }
        };
        self.ensure_stack(thread, first + named.parameters.len())?;
        self.bind_arguments(named, &mut thread.stack[first..], count, names)?;
        match part {
            Ok(code) => self.enter(thread, code, first, result),
            Err(answer) => {
                thread.stack[result] = answer;
                Ok(())
            }
        }
    }

    /// Puts the arguments in the order of the parameters, and checks them.
    fn bind_arguments(
        &self,
        code: &Code,
        arguments: &mut [Value],
        count: usize,
        names: &[String],
    ) -> Result<(), Fault> {
        let wrong = |problem: String| Fault::error(format!("{} {problem}", code.info.describe()));
        let (positional, expected) = (count - names.len(), code.parameters.len());
        if positional > expected {
            let plural = if expected == 1 { "" } else { "s" };
            return Err(wrong(format!(
                "takes {expected} argument{plural}, but is given {count}"
            )));
        }
        let named: Vec<Value> = arguments[positional..count]
            .iter_mut()
            .map(Value::take)
            .collect();
        arguments[positional..expected].fill(Value::MISSING);
        for (name, value) in names.iter().zip(named) {
            match code
                .parameters
                .iter()
                .position(|parameter| parameter.name == *name)
            {
                Some(position) if arguments[position].is_missing() => arguments[position] = value,
                Some(_) => return Err(wrong(format!("is given `{name}` twice"))),
                None => return Err(wrong(format!("has no parameter `{name}`"))),
            }
        }
        for (parameter, argument) in code.parameters.iter().zip(arguments) {
            if !argument.is_missing() {
                let checked = argument.ensure(&parameter.ty, "it", &self.store.limits);
                checked.map_err(|fault| {
                    fault.in_context(&format!("`{}` of {}", parameter.name, code.info.describe()))
                })?;
            } else if !parameter.optional {
                return Err(wrong(format!("needs an argument for `{}`", parameter.name)));
            }
        }
        Ok(())
    }
}
