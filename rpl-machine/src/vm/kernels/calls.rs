//! Translating calls. A call is inlined unless it is nested too deep.

use super::known::{CONSTANTS, Kind, Known, Number, State, WINDOW, home};
use super::ops::{Call, Cause, Place, Typed};
use super::translate::Translator;
use super::{INLINED, UNROLLED};
use crate::bytecode::{Code, Operand, Purpose};
use crate::value::{CodeKind, Value};
use crate::vm::thread::Frame;
use std::collections::BTreeSet;
use std::ops::Range;

impl Translator<'_> {
    fn can_inline(&self, callee: &Code, first: usize) -> bool {
        let frames = &self.state.frames;
        frames.len() <= INLINED
            && first + usize::from(callee.registers) <= WINDOW
            && frames
                .iter()
                .filter(|frame| frame.code == callee.id)
                .count()
                <= UNROLLED
    }

    pub fn call(&mut self, callee: &Code, first: usize, to: usize) -> Option<()> {
        let (size, arguments) = (usize::from(callee.registers), callee.parameters.len());
        self.clear(first + arguments..self.state.registers.len(), None);
        if self.can_inline(callee, first) {
            self.advance();
            self.state.steps += 1;
            self.state.frames.push(Frame {
                code: callee.id,
                pc: 0,
                base: first as u32,
                result: to as u32,
            });
            self.fit_registers();
            return Some(());
        } else if size > WINDOW || first >= WINDOW {
            return self.exit();
        }
        // The callee cannot borrow from its caller.
        self.vacate(to);
        for register in first..first + arguments {
            match self.state.registers[register] {
                Known::Group(..) | Known::Boxed(_) => self.own(register),
                _ => self.bring_home(register, |_| true),
            }
        }
        (first..first + arguments).for_each(|register| self.vacate(register));
        let is_number =
            |argument: &usize| matches!(self.state.registers[first + argument], Known::Number(_));
        let arguments = (0..arguments)
            .filter(is_number)
            .map(|argument| [home(argument, 0), home(first + argument, 0)])
            .collect();
        let exit = self.edge(Cause::Exit);
        let steps = std::mem::take(&mut self.state.steps) as u8 + 1;
        let given =
            self.state
                .registers
                .drain(first..)
                .zip(0..)
                .map(|(known, register)| match known {
                    Known::Number(number) => Known::at_home(number.kind, register),
                    Known::Boxed(_) => Known::Boxed(register as Place),
                    known => known,
                });
        let registers = given
            .chain(std::iter::repeat(Known::Nil))
            .take(size)
            .collect();
        let entered = State {
            frames: vec![Frame {
                code: callee.id,
                pc: 0,
                base: 0,
                result: 0,
            }],
            registers,
            steps: 0,
            is_called: true,
        };
        let target = self.program.edge(
            entered,
            Cause::Way {
                assigns: None,
                joins: true,
            },
        );
        self.advance();
        let numbers = self.state.registers.iter_mut().flat_map(Known::numbers_mut);
        let saves: BTreeSet<_> = numbers
            .map(|number| number.slot)
            .filter(|slot| *slot < CONSTANTS)
            .collect();
        let call = Call {
            first: first as u16,
            steps,
            saves: saves.into_iter().collect(),
            arguments,
            caller: self.state.clone(),
            to,
        };
        self.emit(Typed::Call {
            call: Box::new(call),
            target,
            exit,
        });
        let returned = self.edge(Cause::Returned { to });
        self.end(returned)
    }

    /// Makes the state have the registers of all its calls, and no more.
    fn fit_registers(&mut self) {
        let ends =
            self.state.frames.iter().map(|frame| {
                frame.base as usize + usize::from(self.image.code(frame.code).registers)
            });
        self.state
            .registers
            .resize(ends.max().unwrap_or(0), Known::Nil);
    }

    /// Translates a call of the function that stands below its arguments. The guess is that its code stays the same.
    pub fn call_value(
        &mut self,
        arguments: Range<usize>,
        purpose: Purpose,
        to: usize,
    ) -> Option<()> {
        let function = self.readable(arguments.start - 1);
        let Value::Function(value) = self.peek(function)? else {
            return self.exit();
        };
        let is_usual = |callee: &&Code| {
            matches!(purpose, Purpose::Function | Purpose::FunctionOrPlan)
                && callee.info.kind == CodeKind::Fn
                && callee.parameters.len() == arguments.len()
                && self.can_inline(callee, arguments.start)
        };
        let Some(callee) = self.image.current(&value).ok().filter(is_usual) else {
            return self.exit();
        };
        let otherwise = self.otherwise();
        self.emit(Typed::IsCode {
            function,
            code: value.code_id(),
            otherwise,
        });
        for (register, parameter) in arguments.clone().zip(&callee.parameters) {
            if !self.conform(register, &parameter.ty)? {
                return self.exit();
            }
        }
        self.call(callee, arguments.start, to)
    }

    pub fn return_from(&mut self, from: Operand) -> Option<()> {
        let Frame { base, result, .. } = self.state.frame();
        let (base, result) = (base as usize, result as usize);
        if self.state.frames.len() > 1 {
            self.put_result(result, from);
            self.clear(base..self.state.registers.len(), Some(result));
            self.state.frames.pop();
            self.fit_registers();
            return Some(());
        } else if !self.state.is_called {
            return self.exit();
        }
        let number = self.number(from)?;
        self.settle_steps();
        if number.is_none() {
            self.put_result(0, from);
            self.clear(1..self.state.registers.len(), None);
            self.own(0);
        } else {
            self.clear(0..self.state.registers.len(), None);
        }
        self.emit(Typed::Return(
            number.map(|Number { kind, slot }| (kind, slot)),
        ));
        None
    }

    fn put_result(&mut self, to: usize, from: Operand) {
        // A function that only returns a constant has no registers.
        self.state
            .registers
            .resize(self.state.registers.len().max(to + 1), Known::Nil);
        match self.locate(from) {
            Ok(from) => self.transfer(to, from),
            Err(constant) => self.load(to, constant),
        }
    }

    /// Takes the result of a call that was not inlined. The guess is that its kind stays the same.
    pub fn take_result(&mut self, to: usize) {
        let (kind, otherwise) = (
            self.run.returned.map(|(kind, _)| kind),
            self.edge(Cause::Returned { to }),
        );
        self.emit(Typed::Returned {
            to: home(to, 0),
            kind,
            otherwise,
        });
        let first = self.state.registers.len();
        self.fit_registers();
        match kind {
            Some(kind) => self.assign(to, Known::at_home(kind, to)),
            None if to == first => self.state.registers[to] = Known::Boxed(to as Place),
            None => {
                self.emit_boxed(Typed::Take {
                    to: to as Place,
                    from: first as Place,
                });
                self.state.registers[to] = Known::Boxed(to as Place);
            }
        }
    }

    /// Translates a call of a pure host function.
    pub fn call_host(&mut self, slot: u32, first: usize, to: usize) -> Option<()> {
        let function = &self.image.host_functions[slot];
        let arguments = first..first + function.parameters.len();
        // A function of one number gets it twice.
        if let Some(form) = function.float_form
            && let (Some(a), Some(b)) = (self.unboxed(first)?, self.unboxed(arguments.end - 1)?)
            && let Kind::Float(dimension) = a.kind
            && let Some(dimension) = (form.dimension)(dimension).filter(|_| a.kind == b.kind)
        {
            self.define(to, Kind::Float(dimension), |_, to| Typed::Apply {
                function: form.function,
                to,
                a: a.slot,
                b: b.slot,
            });
            self.state.steps += 1;
            self.clear(arguments, Some(to));
        } else {
            self.plain(arguments.clone(), Some(to), 1);
            self.was_taken(arguments, Some(to));
        }
        Some(())
    }
}
