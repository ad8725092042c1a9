//! Translating bytecode to typed ops, from an edge up to the next point at which the run has to show the way.
//!
//! A method here returns none once it has ended the block. The op that it was translating is then tried again later, or
//! left to the interpreter.

use super::known::{Kind, Known, Number, State};
use super::ops::{Cause, EDGE, Edge, Program, Source, Target, Typed};
use super::{MARGIN, Run};
use crate::bytecode::{Code, Image, Op, Operand, Register};
use crate::limits::Limits;
use crate::value::Value;

/// The most versions of one point, and the most guesses at the type of one value.
const VERSIONS: usize = 16;
const GUESSES: u8 = 8;

pub(super) struct Translator<'t> {
    pub image: &'t Image,
    pub limits: &'t Limits,
    pub program: &'t mut Program,
    pub run: &'t mut Run,
    /// Before the op that is being translated.
    pub state: State,
    /// How many guesses at a type have failed for this op.
    pub guesses: u8,
    /// Whether the run's boxed values are still those that this op will find.
    pub is_fresh: bool,
    /// No jump goes to an op after this position.
    pub last_target: usize,
}

impl<'t> Translator<'t> {
    /// Writes the ops for an edge at which the run stands. Returns where they start.
    pub fn follow(
        edge: usize,
        image: &'t Image,
        limits: &'t Limits,
        program: &'t mut Program,
        run: &'t mut Run,
    ) -> Target {
        let Edge { state, cause, from } = &program.edges[edge];
        let (state, cause) = (state.clone(), cause.clone());
        // A jump that is the last op makes way for the new ones.
        let falls_through =
            *from + 1 == program.ops.len() && matches!(program.ops[*from], Typed::Jump { .. });
        program
            .ops
            .truncate(program.ops.len() - usize::from(falls_through));
        let last_target = program.ops.len();
        Translator {
            image,
            limits,
            program,
            run,
            state,
            guesses: 0,
            is_fresh: true,
            last_target,
        }
        .block(cause);
        let start = match program.ops[last_target] {
            Typed::Jump { target } if target < EDGE => target,
            _ => last_target as Target,
        };
        if !falls_through {
            program.link(edge, start);
        }
        start
    }

    fn block(&mut self, cause: Cause) -> Option<()> {
        match cause {
            Cause::Exit => return self.exit(),
            Cause::Guess(guesses) => self.guesses = guesses,
            Cause::Returned { to } => self.take_result(to),
            Cause::Way { assigns, joins } => {
                if let Some((register, known)) = assigns {
                    self.vacate(register);
                    self.assign(register, known);
                }
                if joins {
                    self.jump(self.state.frame().pc)?;
                }
            }
        }
        loop {
            if self.program.is_full() || self.guesses > GUESSES {
                return self.exit();
            } else if self.state.steps + 2 >= MARGIN {
                self.join()?;
            }
            self.clear_dead();
            self.op(self.code().ops[self.state.frame().pc as usize])?;
            self.guesses = 0;
        }
    }

    fn op(&mut self, op: Op) -> Option<()> {
        match op {
            Op::Jump { target } => return self.jump(target),
            Op::Loop { target } | Op::LoopNext { target, .. } => {
                self.state.steps += 1;
                self.state.go_to(target);
                return self.join();
            }
            Op::JumpIf {
                truth,
                condition,
                target,
            } => return self.jump_if(condition, truth, target),
            Op::JumpCompare {
                comparison,
                truth,
                a,
                b,
                target,
            } => {
                let test = self.test(comparison, a, b)?;
                return self.jump_on(test, truth, target);
            }
            Op::JumpCompareInt {
                comparison,
                truth,
                a,
                b,
                target,
            } => {
                let b = self.constant(Kind::Int, i64::from(b) as u64);
                let Some(a) = self.number(Operand(a))? else {
                    return self.exit();
                };
                let test = self.test_numbers(comparison, a, b)?;
                return self.jump_on(test, truth, target);
            }
            Op::Compare {
                comparison,
                to,
                a,
                b,
            } => {
                let test = self.test(comparison, a, b)?;
                return self.assign_truth(self.at(to), test);
            }
            Op::JumpIfGiven { parameter, target }
                if self.state.registers[self.at(parameter)] != Known::Missing =>
            {
                self.state.go_to(target);
                return Some(());
            }
            Op::JumpIfGiven { .. } => {}
            Op::Next { items, target } => return self.next(self.at(items), target),
            Op::Call { to, first, slot } => {
                return self.call(&self.image.functions[slot], self.at(first), self.at(to));
            }
            Op::Return { from } => return self.return_from(from),
            Op::Ensure { index, .. } | Op::Compute(index) => {
                return self.compute(&self.code().computes[index as usize]);
            }

            Op::Copy { to, from } => self.copy(self.at(to), from)?,
            Op::Take { to, from } => self.transfer(self.at(to), self.at(from)),
            Op::Constant { to, index } => {
                self.load(self.at(to), &self.code().constants[index as usize])
            }
            Op::Outer { to, from } => self.fetch(self.at(to), Source::Outer(from)),
            Op::Global { to, slot } => self.fetch(self.at(to), Source::Global(slot)),
            Op::ReadGlobal { to, slot } => self.fetch(self.at(to), Source::GlobalFluent(slot)),
            Op::Read { to, node } => {
                let node = self.readable(self.at(node));
                self.fetch(self.at(to), Source::Fluent(node));
            }
            Op::Capture { to, index } => {
                let below = (self.state.frames.len() > 1).then(|| self.readable(self.at(0) - 1));
                self.fetch(self.at(to), Source::Capture(below, index));
            }
            Op::Field { to, of, name } => {
                self.field(self.at(to), of, &self.code().constants[name as usize])?
            }
            Op::Index { to, of, index } => self.index(self.at(to), of, index)?,
            Op::CallHost {
                pure: true,
                to,
                first,
                slot,
            } => self.call_host(slot, self.at(first), self.at(to))?,
            _ if let Some((operator, to, a, b)) = op.as_arithmetic() => {
                self.arithmetic(operator, self.at(to), a, b)?
            }
            _ => return self.exit(),
        }
        self.advance()
    }

    pub fn code(&self) -> &'t Code {
        self.image.code(self.state.frame().code)
    }

    /// Returns the position of one of the innermost call's registers.
    pub fn at(&self, register: Register) -> usize {
        self.state.frame().base as usize + usize::from(register)
    }

    /// Returns the position of an operand's register, or as an error its constant.
    pub fn locate(&self, Operand(operand): Operand) -> Result<usize, &'t Value> {
        match operand.checked_sub(Operand::CONSTANT) {
            Some(index) => Err(&self.code().constants[usize::from(index)]),
            None => Ok(self.at(operand)),
        }
    }

    pub fn advance(&mut self) -> Option<()> {
        self.state.go_to(self.state.frame().pc + 1);
        Some(())
    }

    pub fn emit(&mut self, op: Typed) {
        self.program.ops.push(op);
    }

    /// Returns an edge that starts from the present state.
    pub fn edge(&mut self, cause: Cause) -> Target {
        self.program.edge(self.state.clone(), cause)
    }

    /// Returns the edge for a guess that turns out wrong.
    pub fn otherwise(&mut self) -> Target {
        let guesses = std::mem::take(&mut self.guesses);
        self.edge(Cause::Guess(guesses + 1))
    }

    /// Returns the edge to `pc`, for one way of a test.
    pub fn way(&mut self, pc: u32, assigns: Option<(usize, Known)>, joins: bool) -> Target {
        let mut state = self.state.clone();
        state.go_to(pc);
        self.program.edge(state, Cause::Way { assigns, joins })
    }

    pub fn end<T>(&mut self, target: Target) -> Option<T> {
        self.emit(Typed::Jump { target });
        None
    }

    /// Leaves the op to the interpreter.
    pub fn exit<T>(&mut self) -> Option<T> {
        let exit = self.edge(Cause::Exit);
        self.end(exit)
    }

    /// Returns the value that a boxed register has now. If that cannot be seen yet, the op waits until the run comes here.
    pub fn peek(&mut self, place: u16) -> Option<Value> {
        if self.is_fresh {
            return Some(self.run.boxed.stack[self.run.base + usize::from(place)].clone());
        }
        let later = self.edge(Cause::Guess(self.guesses));
        self.end(later)
    }

    pub fn constant(&mut self, kind: Kind, bits: u64) -> Number {
        Number {
            kind,
            slot: self.program.constant(bits, &mut self.run.slots),
        }
    }

    pub fn jump(&mut self, target: u32) -> Option<()> {
        self.state.go_to(target);
        // Repeating such an op costs less than meeting at it.
        match self.code().ops[target as usize] {
            Op::Loop { .. } | Op::LoopNext { .. } | Op::Return { .. } => Some(()),
            _ => self.join(),
        }
    }

    /// Goes on in the ops that there are for this state. If there are none, they start here.
    pub fn join(&mut self) -> Option<()> {
        self.clear_dead();
        (0..self.state.registers.len()).for_each(|register| self.bring_home(register, |_| true));
        match self.program.version(&State {
            steps: 0,
            ..self.state.clone()
        }) {
            Ok(target) if self.state.steps == 0 => self.end(target),
            Ok(target) => {
                self.count_steps(target);
                None
            }
            Err(VERSIONS..) => self.exit(),
            Err(_) => {
                self.settle_steps();
                self.program.begin_version(self.state.clone());
                self.last_target = self.program.ops.len();
                Some(())
            }
        }
    }

    /// Takes the steps that have been made from the fuel.
    pub fn settle_steps(&mut self) {
        if self.state.steps > 0 {
            self.count_steps(self.program.ops.len() as Target + 1);
        }
    }

    fn count_steps(&mut self, target: Target) {
        let exit = self.edge(Cause::Exit);
        let steps = std::mem::take(&mut self.state.steps) as u8;
        self.emit(match self.program.ops.get(target as usize) {
            Some(&Typed::NextInRange {
                start,
                end,
                position,
                item,
                ..
            }) => Typed::CountAndNext {
                steps,
                start,
                end,
                position,
                item,
                target,
                exit,
            },
            _ => Typed::Count {
                steps,
                target,
                exit,
            },
        });
    }

    /// Has the interpreter's code run the op, which may read or change the registers `used`, and writes `to`.
    pub fn plain(&mut self, used: impl IntoIterator<Item = usize>, to: Option<usize>, steps: u64) {
        used.into_iter().for_each(|register| self.own(register));
        if let Some(to) = to {
            self.vacate(to);
            self.state.registers[to] = Known::Boxed(to as u16);
        }
        self.state.steps += steps;
        let (frame, mut after) = (self.state.frame(), self.state.clone());
        after.go_to(frame.pc + 1);
        let exit = self.program.edge(after, Cause::Exit);
        self.emit_boxed(Typed::Plain {
            code: frame.code,
            pc: frame.pc,
            base: frame.base as u16,
            exit,
        });
    }
}
