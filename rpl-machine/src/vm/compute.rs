//! Carrying out a `Compute`.

use super::{Scope, Stop, Thread, Vm, operand};
use crate::bytecode::kind;
use crate::bytecode::{Change, Code, Compute, PathStep, Register, Shared};
use crate::value::CodeKind;
use crate::value::Fault;
use crate::value::{Function, Goal, Key, Record, VALUE_BYTES, Value};
use rpl_lang::program::Operator;
use rpl_lang::types::Type;
use std::sync::Arc;

impl<'a> Vm<'a, '_> {
    #[inline(never)]
    pub(super) fn compute(
        &mut self,
        thread: &mut Thread,
        code: &Code,
        compute: &Compute,
    ) -> Result<Option<Stop<'a>>, Fault> {
        let base = thread.base();
        let registers = &mut thread.stack[base..];
        let at = |register: &Register| usize::from(*register);
        let (to, value) = match compute {
            Compute::Negate { to, from } => (to, operand(registers, &code.constants, *from).negate()?),
            Compute::Range { to, start, end } => {
                let bound = |bound| match *operand(registers, &code.constants, bound) {
                    Value::Int(int) => Ok(int),
                    ref other => {
                        Err(Fault::error(format!("a range needs Ints, but this is {}", other.describe())))
                    }
                };
                (to, Value::Range(Arc::new(bound(*start)?..bound(*end)?)))
            }
            Compute::List { to, items } => (
                to,
                self.count_container(Value::List(items.of(registers).iter_mut().map(Value::take).collect()))?,
            ),
            Compute::Append { list, item } => {
                let item = registers[at(item)].take();
                return self.append(&mut registers[at(list)], item).map(|()| None);
            }
            Compute::Record { to, names, first } => {
                let values = registers[at(first)..][..names.len()].iter_mut().map(Value::take).collect();
                (to, self.count_container(Value::Record(Record::with_names(names.clone(), values)))?)
            }
            Compute::Interpolate { to, parts } => (to, self.store.join(parts.of(registers), "")?),
            Compute::Function { to, slot } => (to, self.function_value(*slot)),
            Compute::Closure { to, code, captures } => {
                let spare = self.store.network.spare_formulas.pop();
                (
                    to,
                    self.count_container(Value::Function(Function::reusing(
                        spare,
                        &code.info,
                        captures.of(registers),
                    )))?,
                )
            }
            Compute::Ensure { register, ty, what } => {
                return registers[at(register)].ensure(ty, what, &self.store.limits).map(|()| None);
            }
            Compute::Store { place, path, change, value, ensure } => {
                let value = registers[at(value)].take();
                return self.store(registers, *place, path, (*change, value), ensure.as_ref()).map(|()| None);
            }
            Compute::CallValue { to, arguments, names, purpose } => {
                let Some(fuel) = self.fuel.checked_sub(1) else {
                    thread.repeat_op();
                    return Ok(Some(Stop::Pause));
                };
                self.fuel = fuel;
                let arguments = (base + at(&arguments.first), usize::from(arguments.count));
                return self.call_value(thread, arguments, names, *purpose, base + at(to)).map(|()| None);
            }

            Compute::IsList { to, of, length, open } => {
                let fits = |count| count == *length || *open && count > *length;
                (to, Value::Bool(matches!(&registers[at(of)], Value::List(list) if fits(list.len()))))
            }
            Compute::Rest { to, of, skip } => {
                let items = if let Value::List(list) = &registers[at(of)] { &list[..] } else { &[] };
                (to, self.count_container(Value::List(items.iter().skip(*skip).cloned().collect()))?)
            }
            Compute::HasFields { to, of, names } => {
                let of = &registers[at(of)];
                let has_fields = matches!(of, Value::Record(_) | Value::Fault(_));
                (to, Value::Bool(has_fields && names.iter().all(|name| of.try_field(name).is_some())))
            }
            Compute::Matches { to, of, literal } => (to, Value::Bool(registers[at(of)] == *literal)),
            Compute::IsKind { to, of, kind } => {
                let is =
                    |fault: &Fault| kind.map_or(fault.is_error(), |kind| self.image.is_kind(fault, kind));
                (to, Value::Bool(matches!(&registers[at(of)], Value::Fault(fault) if is(fault))))
            }

            Compute::Fail { kind, detail, causes } => {
                let detail = detail.as_ref().map_or(Value::Nil, |detail| registers[at(detail)].take());
                let mut fault = self.image.failure(*kind, detail);
                if let Some(Value::List(causes)) = causes.as_ref().map(|causes| &registers[at(causes)]) {
                    fault = fault.because(causes);
                }
                return Fault::check_extent(fault.size(), fault.depth(), &self.store.limits).and(Err(fault));
            }
            Compute::FailWith { value } => {
                return Err(match registers[at(value)].clone() {
                    Value::Fault(fault) => self.image.adopt(fault, &self.store.limits),
                    text @ Value::Text(_) => self.image.failure(kind::FAILURE, text),
                    other => Fault::error(format!(
                        "`fail` needs text or a failure, but this is {}",
                        other.describe()
                    )),
                });
            }
            Compute::Error { message, values } => {
                let values: Vec<String> = values.of(registers).iter().map(Value::describe).collect();
                return Err(Fault::error(format!("{message} {}", values.join(" with ")).trim_end()));
            }

            Compute::EnterPast { back, components, .. } => {
                let back = registers[at(back)].copy();
                let components = components.of(registers);
                if let Some(reads) = &mut self.reads {
                    reads.extend(components.iter().map(Value::node));
                }
                let as_of = self.store.network.change_before(components, thread.as_of, &back)?;
                let present = std::mem::replace(&mut thread.as_of, as_of);
                thread.open(Scope::Past(present));
                return Ok(None);
            }
            Compute::AdjustGoal { goals, first } => {
                let mut all = thread.goals.as_deref().cloned().unwrap_or_default();
                all.retain(|old| goals.iter().all(|(variable, _)| *variable != old.variable));
                for (&(variable, comparison), pair) in goals.iter().zip(registers[at(first)..].chunks_mut(2))
                {
                    all.push(Goal {
                        variable,
                        comparison,
                        target: pair[0].take(),
                        tolerance: pair[1].take(),
                    });
                }
                let outer = thread.goals.replace(Arc::new(all));
                thread.open(Scope::Goals(outer));
                return Ok(None);
            }
            Compute::Goal { to, variable } => {
                (to, goals_on(thread, *variable).next().map_or(Value::Nil, |goal| goal.target.clone()))
            }
            Compute::GoalMet { value, variable } => {
                let actual = registers[at(value)].take();
                (value, Value::Bool(self.goal_met(thread, *variable, &actual)?))
            }
            Compute::Routines { to, task } => {
                let task = &registers[at(task)];
                let Ok(CodeKind::Task { routines }) = self.code_of(task).map(|code| &code.info.kind) else {
                    return Err(Fault::error(format!("expected a task, but this is {}", task.describe())));
                };
                (to, Value::List(routines.iter().map(|slot| self.function_value(*slot)).collect()))
            }
            Compute::Candidate { to, predictions, routine } => {
                let mut candidate = match &registers[at(predictions)] {
                    Value::Record(predictions) => predictions.clone(),
                    _ => Record::default(),
                };
                candidate.insert("routine", self.function_value(*routine));
                (to, Value::Record(candidate))
            }
        };
        thread.stack[base + at(to)].set(value);
        Ok(None)
    }

    fn function_value(&self, slot: u32) -> Value {
        Value::Function(Function::new(self.image.functions[slot].info.clone(), Vec::new()))
    }

    /// Checks and counts a container that has just been made.
    fn count_container(&mut self, value: Value) -> Result<Value, Fault> {
        value.check_limits(&self.store.limits)?;
        let own = match &value {
            Value::List(list) => list.len(),
            Value::Record(record) => record.len(),
            _ => 0,
        };
        // The header of a container takes about as much as four values.
        self.store.charge((own + 4) * VALUE_BYTES);
        Ok(value)
    }

    fn append(&mut self, list: &mut Value, item: Value) -> Result<(), Fault> {
        let size = list.size().saturating_add(item.size());
        Fault::check_extent(size, item.depth().saturating_add(1), &self.store.limits)?;
        self.store.charge(list.cost_of_copy() + VALUE_BYTES);
        match list {
            Value::List(list) => list.push(item),
            other => {
                return Err(Fault::error(format!("`append` needs a list, but this is {}", other.describe())));
            }
        }
        Ok(())
    }

    /// Changes a variable or a part of it, in place where nothing else shares it.
    fn store(
        &mut self,
        registers: &mut [Value],
        place: Shared,
        path: &[PathStep],
        (change, mut value): (Change, Value),
        ensure: Option<&(Type, String)>,
    ) -> Result<(), Fault> {
        let mut whole = self.variable(registers, place).take();
        // Only a failed check needs the old value back. Keeping it makes the change copy the variable.
        let before = ensure.map(|_| whole.clone());
        let mut keys = path.iter().map(|step| match step {
            PathStep::Field(name) => Key::Field(name),
            PathStep::Index(index) => Key::Index(&registers[usize::from(*index)]),
        });
        let mut copied = 0;
        let size = whole.size();
        let mut result = whole.change(&mut keys, &mut copied, &mut |part| {
            // Check the limits before the change. Otherwise a clean-up could go on growing a value that is past them.
            let (gone, wrapped) = match change {
                Change::Replace => (part.size(), 0),
                Change::Apply(_) | Change::Extend => (VALUE_BYTES, 0),
                Change::Append => (0, 1),
            };
            let depth = u16::try_from(usize::from(value.depth()) + path.len() + wrapped).unwrap_or(u16::MAX);
            Fault::check_extent((size - gone).saturating_add(value.size()), depth, &self.store.limits)?;
            match change {
                Change::Replace => part.set(value.take()),
                Change::Apply(operator) => self.apply(part, operator, &value)?,
                Change::Append => self.append(part, value.take())?,
                Change::Extend if matches!(part, Value::Text(_)) => {
                    self.apply(part, Operator::Add, &value)?
                }
                Change::Extend => *part = self.store.join(&mut [part.clone(), value.take()], "")?,
            }
            Ok(())
        });
        self.store.charge(copied);
        if let (Some((ty, what)), Some(before)) = (ensure, before) {
            result = result.and_then(|()| whole.ensure(ty, what, &self.store.limits));
            whole = if result.is_ok() { whole } else { before };
        }
        self.variable(registers, place).set(whole);
        result
    }

    fn variable<'v>(&'v mut self, registers: &'v mut [Value], place: Shared) -> &'v mut Value {
        match place.up {
            0 => &mut registers[usize::from(place.register)],
            _ => self.ancestors.variable(place),
        }
    }

    fn goal_met(&self, thread: &Thread, variable: u32, actual: &Value) -> Result<bool, Fault> {
        let mut goals = goals_on(thread, variable).peekable();
        if goals.peek().is_none() {
            let name = &self.image.globals[variable].name;
            return Err(Fault::error(format!(
                "`{name}` has no goal; set one with `adjust-goal` or `achieve`"
            )));
        }
        goals.try_fold(true, |all, goal| Ok(all && goal.is_met(actual)?))
    }
}

fn goals_on(thread: &Thread, variable: u32) -> impl Iterator<Item = &Goal> {
    thread.goals.iter().flat_map(|goals| goals.iter()).filter(move |goal| goal.variable == variable)
}
