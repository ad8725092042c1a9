//! Copying, moving and boxing registers.
//!
//! A copy writes no op: the new register borrows from the old one. It gets a value of its own only when the old one is
//! about to change. So arguments and the fields of a new record mostly stay where they were computed.

use super::known::{Kind, Known, Number, Slot, home, is_home_of};
use super::ops::{Cause, Place, Source, Typed};
use super::translate::Translator;
use crate::bytecode::Operand;
use crate::value::Value;
use std::ops::Range;

impl Translator<'_> {
    /// Writes an op that changes a boxed value.
    pub fn emit_boxed(&mut self, op: Typed) {
        self.is_fresh = false;
        self.emit(op);
    }

    /// Moves each of a register's numbers to the register's own slot, if `must_move` says so of the slot that it has.
    pub fn bring_home(&mut self, register: usize, must_move: impl Fn(Slot) -> bool) {
        for (part, number) in self.state.registers[register]
            .numbers_mut()
            .iter_mut()
            .enumerate()
        {
            let to = home(register, part);
            if number.slot != to && must_move(number.slot) {
                self.program.ops.push(Typed::Move {
                    to,
                    from: std::mem::replace(&mut number.slot, to),
                });
            }
        }
    }

    /// Makes sure that nothing borrows from a register, which is about to change.
    pub fn vacate(&mut self, register: usize) {
        for other in (0..self.state.registers.len()).filter(|other| *other != register) {
            self.bring_home(other, |slot| is_home_of(slot, register));
            if self.state.registers[other].is_boxed_in(register) {
                self.state.registers[other] = Known::Boxed(other as Place);
                self.emit_boxed(Typed::Copy {
                    to: other as Place,
                    from: register as Place,
                });
            }
        }
    }

    /// Gives a new value to a register that has been vacated.
    pub fn assign(&mut self, register: usize, known: Known) {
        // A reference left behind would make a list be copied that could be changed in place.
        if self.state.registers[register].is_boxed_in(register) && !known.is_boxed_in(register) {
            self.emit(Typed::Release(register as Place));
        }
        self.state.registers[register] = known;
        self.bring_home(register, |slot| is_home_of(slot, register));
    }

    /// Writes an op that puts a number in the slot that it is given, as the new value of `to`.
    pub fn define(&mut self, to: usize, kind: Kind, op: impl FnOnce(&mut Self, Slot) -> Typed) {
        self.vacate(to);
        let op = op(self, home(to, 0));
        self.emit(op);
        self.assign(to, Known::at_home(kind, to));
    }

    /// Forgets registers that will not be read again, apart from `kept`.
    pub fn clear(&mut self, registers: Range<usize>, kept: Option<usize>) {
        let dying: Vec<usize> = registers
            .filter(|it| Some(*it) != kept && self.state.registers[*it] != Known::Nil)
            .collect();
        // What one of them borrows from another need not be saved.
        for &register in &dying {
            if !self.state.registers[register].is_boxed_in(register) {
                self.state.registers[register] = Known::Nil;
            }
        }
        for register in dying {
            self.vacate(register);
            self.assign(register, Known::Nil);
        }
    }

    pub fn clear_dead(&mut self) {
        let live = self.at(0) + self.code().live_registers(self.state.frame().pc);
        self.clear(live..self.state.registers.len(), None);
    }

    pub fn copy(&mut self, to: usize, from: Operand) -> Option<()> {
        match self.locate(from) {
            Ok(from) if from == to => {}
            Ok(from) => {
                self.vacate(to);
                self.assign(to, self.state.registers[from].clone());
            }
            Err(constant) => self.load(to, constant),
        }
        Some(())
    }

    /// Moves a value, and leaves nil behind.
    pub fn transfer(&mut self, to: usize, from: usize) {
        if to == from {
            return;
        }
        self.vacate(to);
        if self.state.registers[from].is_boxed_in(from) {
            self.emit_boxed(Typed::Take {
                to: to as Place,
                from: from as Place,
            });
            self.state.registers[to] = Known::Boxed(to as Place);
            for known in self
                .state
                .registers
                .iter_mut()
                .filter(|known| known.is_boxed_in(from))
            {
                *known = Known::Boxed(to as Place);
            }
            self.state.registers[from] = Known::Nil;
        } else {
            self.assign(to, self.state.registers[from].clone());
            self.clear(from..from + 1, None);
        }
    }

    pub fn load(&mut self, to: usize, constant: &Value) {
        let known = match Kind::of(constant) {
            Some((kind, bits)) => Known::Number(self.constant(kind, bits)),
            None if matches!(constant, Value::Nil) => Known::Nil,
            None if constant.is_missing() => Known::Missing,
            None => return self.fetch(to, Source::Constant(constant.clone())),
        };
        self.vacate(to);
        self.assign(to, known);
    }

    pub fn fetch(&mut self, to: usize, from: Source) {
        self.vacate(to);
        let exit = self.edge(Cause::Exit);
        self.emit_boxed(Typed::Fetch {
            to: to as Place,
            from: Box::new(from),
            exit,
        });
        self.state.registers[to] = Known::Boxed(to as Place);
    }

    /// Gives a register a boxed value of its own, which nothing borrows.
    pub fn own(&mut self, register: usize) {
        self.vacate(register);
        let to = register as Place;
        match std::mem::replace(&mut self.state.registers[register], Known::Boxed(to)) {
            Known::Boxed(from) if from == to => {}
            Known::Boxed(from) => self.emit_boxed(Typed::Copy { to, from }),
            Known::Number(Number { kind, slot }) => self.emit_boxed(Typed::BoxNumber {
                to,
                from: slot,
                kind,
            }),
            known => self.emit_boxed(Typed::Build {
                to,
                from: Box::new(known),
            }),
        }
    }

    /// Returns where a register's value can be read as a boxed one.
    pub fn readable(&mut self, register: usize) -> Place {
        if let Known::Boxed(place) = self.state.registers[register] {
            return place;
        }
        self.own(register);
        register as Place
    }

    /// Returns an operand as a number, if it is one.
    pub fn number(&mut self, operand: Operand) -> Option<Option<Number>> {
        match self.locate(operand) {
            Ok(register) => self.unboxed(register),
            Err(constant) => Some(Kind::of(constant).map(|(kind, bits)| self.constant(kind, bits))),
        }
    }

    /// Returns a register's number, if it has one. If a boxed value is a number now, the guess is that it always is.
    pub fn unboxed(&mut self, register: usize) -> Option<Option<Number>> {
        if let Known::Boxed(from) = self.state.registers[register]
            && let Some((kind, _)) = Kind::of(&self.peek(from)?)
        {
            self.vacate(register);
            let otherwise = self.otherwise();
            self.emit(Typed::Unbox {
                to: home(register, 0),
                from,
                kind,
                otherwise,
            });
            self.state.registers[register] = Known::at_home(kind, register);
        }
        Some(
            if let Known::Number(number) = self.state.registers[register] {
                Some(number)
            } else {
                None
            },
        )
    }

    /// Returns a value of the same type as a register's, unless that is boxed.
    pub fn sample(&self, register: usize) -> Option<Value> {
        let known = &self.state.registers[register];
        (!matches!(known, Known::Boxed(_))).then(|| known.value(&self.run.slots, &[]))
    }
}
