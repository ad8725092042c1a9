//! Translating arithmetic and comparisons. Units are checked here, once, by the general operators of `Value`.

use super::known::{CONSTANTS, Kind, Known, Number, SPARE, Slot};
use super::ops::{Cause, Source, Target, Typed};
use super::translate::Translator;
use crate::bytecode::Operand;
use crate::value::time::{add_times, order_of_times};
use crate::value::{Value, float_div, remainder};
use rpl_lang::program::{Comparison, Operator};
use rpl_lang::units::Dimension;

const TIME: Kind = Kind::Float(Dimension::TIME);

pub(super) enum Test {
    Certain(bool),
    Ints(Comparison, Slot, Slot),
    Floats(Comparison, Slot, Slot),
    Values(Comparison, Box<[Source; 2]>),
}

impl Translator<'_> {
    pub fn arithmetic(
        &mut self,
        operator: Operator,
        to: usize,
        a: Operand,
        b: Operand,
    ) -> Option<()> {
        let (Some(a), Some(b)) = (self.number(a)?, self.number(b)?) else {
            let used = [self.locate(a).ok(), self.locate(b).ok(), Some(to)];
            self.plain(used.into_iter().flatten(), Some(to), 0);
            return Some(());
        };
        let mut sample = a.kind.sample();
        let result = sample
            .apply(operator, &b.kind.sample())
            .ok()
            .and(Kind::of(&sample));
        let Some((kind, _)) = result else {
            return self.exit();
        };
        if kind == Kind::Int {
            self.on_ints(operator, to, a.slot, b.slot);
            return Some(());
        }
        let (a, b) = (self.as_float(a, SPARE), self.as_float(b, SPARE + 1));
        self.define(to, kind, |this, to| match operator {
            Operator::Add if kind == TIME => Typed::Apply {
                function: add_times,
                to,
                a,
                b,
            },
            Operator::Subtract if kind == TIME => Typed::Apply {
                function: |a, b| add_times(a, -b),
                to,
                a,
                b,
            },
            Operator::Add => this.sum(to, a, b),
            Operator::Subtract => Typed::Subtract { to, a, b },
            Operator::Multiply => Typed::Multiply { to, a, b },
            Operator::Divide => Typed::Divide { to, a, b },
            Operator::Div => Typed::Apply {
                function: float_div,
                to,
                a,
                b,
            },
            Operator::Remainder => Typed::Apply {
                function: remainder,
                to,
                a,
                b,
            },
        });
        Some(())
    }

    fn on_ints(&mut self, operator: Operator, to: usize, a: Slot, b: Slot) {
        let divides = matches!(operator, Operator::Div | Operator::Remainder);
        let divisor = Some(self.run.slots[b])
            .filter(|divisor| divides && b >= CONSTANTS && (2..1 << 32).contains(divisor));
        let inverse = divisor.map(|divisor| self.constant(Kind::Int, u64::MAX / divisor + 1).slot);
        self.define(to, Kind::Int, |this, to| {
            let exit = this.edge(Cause::Exit);
            match operator {
                Operator::Div if let Some(inverse) = inverse => Typed::DivBy {
                    to,
                    a,
                    inverse,
                    b,
                    exit,
                },
                Operator::Remainder if let Some(inverse) = inverse => Typed::RemainderBy {
                    to,
                    a,
                    inverse,
                    b,
                    exit,
                },
                Operator::Add => Typed::AddInts { to, a, b, exit },
                Operator::Subtract => Typed::SubtractInts { to, a, b, exit },
                Operator::Multiply => Typed::MultiplyInts { to, a, b, exit },
                Operator::Div | Operator::Divide => Typed::Div { to, a, b, exit },
                Operator::Remainder => Typed::Remainder { to, a, b, exit },
            }
        });
    }

    /// Returns the op for a sum of Floats. If the last op made one of them as a product, the new op replaces it.
    fn sum(&mut self, to: Slot, left: Slot, right: Slot) -> Typed {
        match self.program.ops[self.last_target..] {
            [.., Typed::Multiply { to: product, a, b }] if product == left || product == right => {
                self.program.ops.pop();
                Typed::MultiplyAdd {
                    product,
                    a,
                    b,
                    to,
                    c: if product == left { right } else { left },
                }
            }
            _ => Typed::Add {
                to,
                a: left,
                b: right,
            },
        }
    }

    pub fn negate(&mut self, to: usize, from: Operand) -> Option<()> {
        match self.number(from)? {
            Some(Number {
                kind: Kind::Int,
                slot,
            }) => {
                let zero = self.constant(Kind::Int, 0);
                self.on_ints(Operator::Subtract, to, zero.slot, slot);
            }
            Some(Number {
                kind: kind @ Kind::Float(_),
                slot,
            }) => self.define(to, kind, |_, to| Typed::Apply {
                function: |a, _| -a,
                to,
                a: slot,
                b: slot,
            }),
            _ => return self.exit(),
        }
        Some(())
    }

    /// Returns the slot of a number as a Float. An Int is converted into `spare`.
    pub fn as_float(&mut self, number: Number, spare: Slot) -> Slot {
        match self.constant_value(number) {
            _ if number.kind != Kind::Int => number.slot,
            Some(Value::Int(int)) if i32::try_from(int).is_ok() => {
                self.constant(Kind::Float(Dimension::NONE), (int as f64).to_bits())
                    .slot
            }
            _ => {
                let exit = self.edge(Cause::Exit);
                self.emit(Typed::ToFloat {
                    to: spare,
                    from: number.slot,
                    exit,
                });
                spare
            }
        }
    }

    pub fn constant_value(&self, number: Number) -> Option<Value> {
        (number.slot >= CONSTANTS).then(|| number.kind.value(self.run.slots[number.slot]))
    }

    pub fn test(&mut self, comparison: Comparison, a: Operand, b: Operand) -> Option<Test> {
        let sample = |this: &Self, operand| {
            this.locate(operand).map_or_else(
                |constant| Some(constant.clone()),
                |register| this.sample(register),
            )
        };
        let has_nil = [a, b]
            .into_iter()
            .any(|operand| matches!(sample(self, operand), Some(Value::Nil)));
        if !has_nil && let (Some(a), Some(b)) = (self.number(a)?, self.number(b)?) {
            return self.test_numbers(comparison, a, b);
        }
        if has_nil && let (Some(a), Some(b)) = (sample(self, a), sample(self, b)) {
            return a
                .compare(comparison, &b)
                .map(Test::Certain)
                .ok()
                .or_else(|| self.exit());
        }
        let sources = Box::new([a, b].map(|operand| match self.locate(operand) {
            Ok(register) => Source::Register(self.readable(register)),
            Err(constant) => Source::Constant(constant.clone()),
        }));
        Some(Test::Values(comparison, sources))
    }

    pub fn test_numbers(&mut self, comparison: Comparison, a: Number, b: Number) -> Option<Test> {
        let Ok(found) = a.kind.sample().compare(comparison, &b.kind.sample()) else {
            return self.exit();
        };
        Some(match (a.kind, b.kind) {
            (Kind::Int, Kind::Int) | (Kind::Bool, Kind::Bool) => {
                Test::Ints(comparison, a.slot, b.slot)
            }
            (Kind::Bool, _) | (_, Kind::Bool) => Test::Certain(found),
            // Their order becomes -1, 0, 1 or NaN, which is compared with zero.
            (TIME, _) => {
                let function =
                    |a, b| order_of_times(a, b).map_or(f64::NAN, |order| f64::from(order as i8));
                self.emit(Typed::Apply {
                    function,
                    to: SPARE,
                    a: a.slot,
                    b: b.slot,
                });
                Test::Floats(comparison, SPARE, self.constant(TIME, 0).slot)
            }
            _ => Test::Floats(
                comparison,
                self.as_float(a, SPARE),
                self.as_float(b, SPARE + 1),
            ),
        })
    }

    /// Writes the op that goes to `target` if the test comes out as `truth`.
    fn emit_test(&mut self, test: Test, truth: bool, target: Target) {
        use Comparison::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
        let op = match test {
            Test::Certain(found) if found == truth => Typed::Jump { target },
            Test::Certain(_) => return,
            Test::Ints(Equal, a, b) => Typed::IntEqual {
                a,
                b,
                truth,
                target,
            },
            Test::Ints(NotEqual, a, b) => Typed::IntEqual {
                a,
                b,
                truth: !truth,
                target,
            },
            Test::Ints(Less, a, b) | Test::Ints(Greater, b, a) => Typed::IntLess {
                a,
                b,
                truth,
                target,
            },
            Test::Ints(GreaterOrEqual, a, b) | Test::Ints(LessOrEqual, b, a) => Typed::IntLess {
                a,
                b,
                truth: !truth,
                target,
            },
            Test::Floats(Equal, a, b) => Typed::Equal {
                a,
                b,
                truth,
                target,
            },
            Test::Floats(NotEqual, a, b) => Typed::Equal {
                a,
                b,
                truth: !truth,
                target,
            },
            Test::Floats(Less, a, b) | Test::Floats(Greater, b, a) => Typed::Less {
                a,
                b,
                truth,
                target,
            },
            Test::Floats(LessOrEqual, a, b) | Test::Floats(GreaterOrEqual, b, a) => {
                Typed::LessOrEqual {
                    a,
                    b,
                    truth,
                    target,
                }
            }
            Test::Values(comparison, sources) => Typed::Compare {
                comparison,
                sources,
                truth,
                target,
                exit: self.edge(Cause::Exit),
            },
        };
        self.emit(op);
    }

    pub fn jump_if(&mut self, condition: Operand, truth: bool, target: u32) -> Option<()> {
        let Some(
            condition @ Number {
                kind: Kind::Bool, ..
            },
        ) = self.number(condition)?
        else {
            return self.exit();
        };
        let test = match self.constant_value(condition) {
            Some(constant) => Test::Certain(constant == Value::Bool(true)),
            None => {
                let yes = self.constant(Kind::Bool, 1);
                self.test_numbers(Comparison::Equal, condition, yes)?
            }
        };
        self.jump_on(test, truth, target)
    }

    pub fn jump_on(&mut self, test: Test, truth: bool, target: u32) -> Option<()> {
        match test {
            Test::Certain(found) if found == truth => {
                self.state.go_to(target);
                Some(())
            }
            Test::Certain(_) => self.advance(),
            _ => {
                let taken = self.way(target, None, true);
                self.emit_test(test, truth, taken);
                let next = self.way(self.state.frame().pc + 1, None, false);
                self.end(next)
            }
        }
    }

    pub fn assign_truth(&mut self, to: usize, test: Test) -> Option<()> {
        let next = self.state.frame().pc + 1;
        let way = |this: &mut Self, truth: bool| {
            let known = Known::Number(this.constant(Kind::Bool, truth.into()));
            this.way(next, Some((to, known)), true)
        };
        let yes = way(self, true);
        self.emit_test(test, true, yes);
        let no = way(self, false);
        self.end(no)
    }
}
