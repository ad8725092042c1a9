//! Translating the ops on records, lists and ranges.

use super::known::{Kind, Known, Number, PARTS, SPARE, Shape, home};
use super::ops::{Cause, Place, Source, Typed};
use super::translate::Translator;
use crate::bytecode::{Change, Compute, Operand, PathStep, Register, Registers};
use crate::value::Value;
use rpl_lang::types::Type;
use rpl_lang::units::Dimension;
use std::ops::Range;

impl Translator<'_> {
    pub fn compute(&mut self, compute: &Compute) -> Option<()> {
        match compute {
            Compute::CallValue { to, arguments, names, purpose } if names.is_empty() => {
                return self.call_value(self.all(*arguments), *purpose, self.at(*to));
            }
            Compute::Negate { to, from } => self.negate(self.at(*to), *from)?,
            Compute::Range { to, start, end } => self.range(self.at(*to), *start, *end)?,
            Compute::List { to, items } => self.group(self.at(*to), Shape::List, self.all(*items))?,
            Compute::Record { to, names, first } => {
                let first = self.at(*first);
                self.group(self.at(*to), Shape::Record(names.clone()), first..first + names.len())?;
            }
            Compute::Ensure { register, ty, .. } => {
                if !self.conform(self.at(*register), ty)? {
                    self.plain([self.at(*register)], None, 0);
                }
            }
            Compute::IsList { to, of, length, open } => self.ask(*to, *of, |value| {
                matches!(value, Value::List(list) if list.len() == *length || *open && list.len() > *length)
            }),
            Compute::HasFields { to, of, names } => self.ask(*to, *of, |value| {
                matches!(value, Value::Record(record) if names.iter().all(|name| record.find(name).is_some()))
            }),
            Compute::Matches { to, of, .. } | Compute::Rest { to, of, .. } => self.plain([self.at(*of)], Some(self.at(*to)), 0),
            Compute::Function { to, .. } => self.plain([], Some(self.at(*to)), 0),
            Compute::Interpolate { to, parts: used } | Compute::Closure { to, captures: used, .. } => {
                self.plain(self.all(*used), Some(self.at(*to)), 0);
            }
            Compute::Append { list, item } => {
                self.plain([self.at(*list), self.at(*item)], None, 0);
                self.was_taken([self.at(*item)], None);
            }
            Compute::Store { place, edit, ensure } => {
                if let (0, [], Change::Replace, Some((ty, _))) = (place.up, &edit.path[..], edit.change, ensure) && self.conform(self.at(edit.value), ty)? {
                    self.transfer(self.at(place.register), self.at(edit.value));
                    return self.advance();
                }
                let indexes = edit.path.iter().filter_map(|step| if let PathStep::Index(index) = step { Some(*index) } else { None });
                let key = if let Change::Put(key) = edit.change { Some(key) } else { None };
                let used = indexes.chain(key).chain((place.up == 0).then_some(place.register)).chain([edit.value]);
                let used: Vec<usize> = used.map(|register| self.at(register)).collect();
                self.plain(used, None, 0);
                self.was_taken([self.at(edit.value)], None);
            }
            _ => return self.exit(),
        }
        self.advance()
    }

    fn all(&self, Registers { first, count }: Registers) -> Range<usize> {
        self.at(first)..self.at(first) + usize::from(count)
    }

    /// Notes that the last op has taken the values of some registers, apart from its result `to`.
    pub fn was_taken(&mut self, registers: impl IntoIterator<Item = usize>, to: Option<usize>) {
        for register in registers
            .into_iter()
            .filter(|register| Some(*register) != to)
        {
            self.state.registers[register] = Known::Nil;
        }
    }

    /// Answers a question about the type of `of`, here and now unless it is boxed.
    fn ask(&mut self, to: Register, of: Register, question: impl FnOnce(&Value) -> bool) {
        match self.sample(self.at(of)) {
            Some(sample) => self.load(self.at(to), &Value::Bool(question(&sample))),
            None => self.plain([self.at(of)], Some(self.at(to)), 0),
        }
    }

    /// Makes a register have a type, by a guess or by converting an Int. Returns false if that takes more.
    pub fn conform(&mut self, register: usize, ty: &Type) -> Option<bool> {
        if *ty == Type::Any {
            return Some(true);
        }
        if let Some(
            int @ Number {
                kind: Kind::Int, ..
            },
        ) = self.unboxed(register)?
            && *ty == Type::Float
        {
            let from = self.as_float(int, SPARE);
            self.define(register, Kind::Float(Dimension::NONE), |_, to| {
                Typed::Move { to, from }
            });
        }
        match self.state.registers[register] {
            Known::Boxed(value) => {
                if !self.peek(value)?.fits(ty) {
                    return Some(false);
                }
                let otherwise = self.otherwise();
                self.emit(Typed::Fits {
                    value,
                    ty: Box::new(ty.clone()),
                    otherwise,
                });
                Some(true)
            }
            _ => Some(self.sample(register).is_some_and(|sample| sample.fits(ty))),
        }
    }

    fn range(&mut self, to: usize, start: Operand, end: Operand) -> Option<()> {
        let mut ends = Vec::new();
        // Vacating may move the numbers, so it comes before they are noted.
        self.vacate(to);
        for operand in [start, end] {
            let Some(
                int @ Number {
                    kind: Kind::Int, ..
                },
            ) = self.number(operand)?
            else {
                return self.exit();
            };
            ends.push(int);
        }
        self.assign(to, Known::Group(Shape::Range, ends));
        Some(())
    }

    /// Makes a record or a list. One of a few numbers is not allocated.
    fn group(&mut self, to: usize, shape: Shape, parts: Range<usize>) -> Option<()> {
        self.vacate(to);
        let mut numbers = Vec::new();
        for part in parts.clone().take(PARTS) {
            let Some(number) = self.unboxed(part)? else {
                break;
            };
            numbers.push(number);
        }
        let is_all = numbers.len() == parts.len();
        let group = Known::Group(shape, numbers);
        if is_all
            && group
                .value(&self.run.slots, &[])
                .check_limits(self.limits)
                .is_ok()
        {
            self.assign(to, group);
            self.clear(parts, Some(to));
        } else {
            self.plain(parts.clone(), Some(to), 0);
            self.was_taken(parts, Some(to));
        }
        Some(())
    }

    /// Lets `to` borrow one of the numbers of the group in `of`.
    fn part(&mut self, to: usize, of: usize, position: usize) -> Option<()> {
        self.vacate(to);
        let Some(&mut number) = self.state.registers[of].numbers_mut().get_mut(position) else {
            return self.exit();
        };
        self.assign(to, Known::Number(number));
        Some(())
    }

    pub fn field(&mut self, to: usize, of: Operand, name: &Value) -> Option<()> {
        let (Ok(of), Value::Symbol(name)) = (self.locate(of), name) else {
            return self.exit();
        };
        match self.state.registers[of] {
            Known::Group(Shape::Record(_), _)
                if let Some(Value::Record(record)) = self.sample(of)
                    && let Some(position) = record.position(name) =>
            {
                return self.part(to, of, position);
            }
            Known::Boxed(of) => match self.peek(of)? {
                Value::Record(record)
                    if let Some(position) = record.position(name)
                        && let Some((kind, _)) = Kind::of(&record.values()[position]) =>
                {
                    self.define(to, kind, |this, to| Typed::UnboxField {
                        to,
                        of,
                        name: name.clone(),
                        guess: position as u8,
                        kind,
                        otherwise: this.otherwise(),
                    });
                }
                _ => self.fetch(to, Source::Field(of, name.clone())),
            },
            _ => return self.exit(),
        }
        Some(())
    }

    pub fn index(&mut self, to: usize, of: Operand, index: Operand) -> Option<()> {
        let Ok(of) = self.locate(of) else {
            return self.exit();
        };
        let int = self
            .number(index)?
            .filter(|number| number.kind == Kind::Int);
        match (self.state.registers[of].clone(), int) {
            (Known::Group(Shape::List, _), Some(int))
                if let Some(Value::Int(position @ 0..)) = self.constant_value(int) =>
            {
                return self.part(to, of, position as usize);
            }
            (Known::Boxed(of), Some(int))
                if matches!(self.peek(of)?, Value::List(_) | Value::Map(_)) =>
            {
                self.vacate(to);
                let exit = self.edge(Cause::Exit);
                self.emit_boxed(Typed::Item {
                    to: to as Place,
                    of,
                    index: int.slot,
                    exit,
                });
                self.state.registers[to] = Known::Boxed(to as Place);
            }
            _ => self.plain(
                [Some(of), self.locate(index).ok()].into_iter().flatten(),
                Some(to),
                0,
            ),
        }
        Some(())
    }

    /// Translates an `Op::Next`.
    pub fn next(&mut self, items: usize, end: u32) -> Option<()> {
        let (counter, item) = (items + 1, items + 2);
        if !matches!(
            self.unboxed(counter)?,
            Some(Number {
                kind: Kind::Int,
                ..
            })
        ) {
            return self.exit();
        }
        if !matches!(self.state.registers[items], Known::Group(Shape::Range, _)) {
            let from = self.readable(items);
            match self.peek(from)? {
                Value::List(_) => {}
                Value::Range(_) => self.unbox_range(items, from),
                _ => return self.exit(),
            }
        }
        self.vacate(item);
        self.vacate(counter);
        self.bring_home(counter, |_| true);
        let (position, target) = (
            home(counter, 0),
            self.way(end, Some((items, Known::Nil)), true),
        );
        match self.state.registers[items].clone() {
            Known::Group(_, ends) => {
                self.emit(Typed::NextInRange {
                    start: ends[0].slot,
                    end: ends[1].slot,
                    position,
                    item: home(item, 0),
                    target,
                });
                self.assign(item, Known::at_home(Kind::Int, item));
            }
            _ => {
                let (list, otherwise) = (self.readable(items), self.otherwise());
                self.emit_boxed(Typed::NextInList {
                    list,
                    position,
                    item: item as Place,
                    target,
                    otherwise,
                });
                self.state.registers[item] = Known::Boxed(item as Place);
            }
        }
        // The loop may end at once, so its body waits until the run comes there.
        let body = self.way(self.state.frame().pc + 1, None, false);
        self.end(body)
    }

    fn unbox_range(&mut self, register: usize, from: Place) {
        self.vacate(register);
        let [start, end] = [0, 1].map(|part| home(register, part));
        let otherwise = self.otherwise();
        self.emit(Typed::UnboxRange {
            start,
            end,
            from,
            otherwise,
        });
        self.assign(
            register,
            Known::Group(
                Shape::Range,
                [start, end]
                    .map(|slot| Number {
                        kind: Kind::Int,
                        slot,
                    })
                    .to_vec(),
            ),
        );
    }
}
