//! Carrying out a `Compute`.

use super::{Entry, Exit, Scope, Stop, Thread, Vm, operand};
use crate::bytecode::kind;
use crate::bytecode::{Code, Compute, Edit, Register, Shared};
use crate::invariant::broken_result;
use crate::value::CodeKind;
use crate::value::Fault;
use crate::value::{Function, Goal, Record, VALUE_BYTES, Value};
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
            Compute::Reach(statement) => {
                self.world.reach(*statement);
                return Ok(None);
            }
            Compute::Negate { to, from } => {
                (to, operand(registers, &code.constants, *from).negate()?)
            }
            Compute::Range { to, start, end } => {
                let bound = |bound| match *operand(registers, &code.constants, bound) {
                    Value::Int(int) => Ok(int),
                    ref other => Err(Fault::error(format!(
                        "a range needs Ints, but this is {}",
                        other.describe()
                    ))),
                };
                (to, Value::Range(Arc::new(bound(*start)?..bound(*end)?)))
            }
            Compute::List { to, items } => (
                to,
                self.count_container(Value::List(
                    items.of(registers).iter_mut().map(Value::take).collect(),
                ))?,
            ),
            Compute::Append { list, item } => {
                let item = registers[at(item)].take();
                return self
                    .store
                    .append(&mut registers[at(list)], item)
                    .map(|()| None);
            }
            Compute::Record { to, names, first } => {
                let values = registers[at(first)..][..names.len()]
                    .iter_mut()
                    .map(Value::take)
                    .collect();
                (
                    to,
                    self.count_container(Value::Record(Record::with_names(names.clone(), values)))?,
                )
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
                return registers[at(register)]
                    .ensure(ty, what, &self.store.limits)
                    .map(|()| None);
            }
            Compute::Store {
                place,
                edit,
                ensure,
            } => {
                return self
                    .store(registers, *place, edit, ensure.as_ref())
                    .map(|()| None);
            }
            Compute::CallValue {
                to,
                arguments,
                names,
                purpose,
            } => {
                let Some(fuel) = self.fuel.checked_sub(1) else {
                    thread.repeat_op();
                    return Ok(Some(Stop::Pause));
                };
                self.fuel = fuel;
                let arguments = (base + at(&arguments.first), usize::from(arguments.count));
                return self
                    .call_value(thread, arguments, names, *purpose, base + at(to))
                    .map(|()| None);
            }

            Compute::IsList {
                to,
                of,
                length,
                open,
            } => {
                let fits = |count| count == *length || *open && count > *length;
                (
                    to,
                    Value::Bool(
                        matches!(&registers[at(of)], Value::List(list) if fits(list.len())),
                    ),
                )
            }
            Compute::Rest { to, of, skip } => {
                let Value::List(list) = &registers[at(of)] else {
                    return broken_result("a list");
                };
                (
                    to,
                    self.count_container(Value::List(list.part(*skip..list.len())))?,
                )
            }
            Compute::HasFields { to, of, names } => {
                let of = &registers[at(of)];
                let has_fields = matches!(of, Value::Record(_) | Value::Fault(_));
                (
                    to,
                    Value::Bool(
                        has_fields && names.iter().all(|name| of.try_field(name).is_some()),
                    ),
                )
            }
            Compute::Matches { to, of, literal } => {
                (to, Value::Bool(registers[at(of)] == *literal))
            }
            Compute::IsKind { to, of, kind } => {
                let is = |fault: &Fault| {
                    kind.map_or(fault.is_error(), |kind| self.image.is_kind(fault, kind))
                };
                (
                    to,
                    Value::Bool(matches!(&registers[at(of)], Value::Fault(fault) if is(fault))),
                )
            }

            Compute::Fail {
                kind,
                detail,
                causes,
            } => {
                let detail = detail
                    .as_ref()
                    .map_or(Value::Nil, |detail| registers[at(detail)].take());
                let mut fault = self.image.failure(*kind, detail);
                if let Some(Value::List(causes)) =
                    causes.as_ref().map(|causes| &registers[at(causes)])
                {
                    fault = fault.because(causes);
                }
                return Fault::check_extent(fault.size(), fault.depth(), &self.store.limits)
                    .and(Err(fault));
            }
            Compute::FailAt { kind, source } => return Err(self.image.failure_at(*kind, source)),
            Compute::Ending { to } => {
                let Some(Entry {
                    scope: Scope::CleanUp(Some(exit)),
                    ..
                }) = thread.scopes.last()
                else {
                    return broken_result("a clean-up");
                };
                let ending = match exit {
                    Exit::Done(_) | Exit::Jump(..) => "succeeded",
                    Exit::Fault(_) => "failed",
                    Exit::Cancelled(_) => "cancelled",
                };
                (to, Value::symbol(ending))
            }
            Compute::EnsureAlive { node } => {
                let is_alive = self
                    .store
                    .network
                    .nodes
                    .contains_key(registers[at(node)].node());
                let ended =
                    || Fault::error("this uses a fluent, event or resource whose block has ended");
                return is_alive.then_some(None).ok_or_else(ended);
            }
            Compute::IsEvent { to, of } => (
                to,
                Value::Bool(
                    matches!(&registers[at(of)], Value::Function(it) if it.code().kind == CodeKind::Event),
                ),
            ),
            Compute::EventNode { event, value } => {
                let (node, code) =
                    self.node_of(&registers[at(event)], &CodeKind::Event, "an event")?;
                if let (Some(value), [carried]) = (value, &code.parameters[..]) {
                    registers[at(value)].ensure(&carried.ty, &carried.name, &self.store.limits)?;
                }
                (event, node)
            }
            Compute::ResourceNode { resource } => (
                resource,
                self.node_of(&registers[at(resource)], &CodeKind::Resource, "a resource")?
                    .0,
            ),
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
                return Err(Fault::error(described(message, values.of(registers))));
            }
            Compute::ErrorBecause {
                reason,
                message,
                values,
            } => {
                let details = described(message, values.of(registers));
                return Err(Fault::error(format!(
                    "{} ({details})",
                    registers[at(reason)]
                )));
            }

            Compute::EnterPast {
                back, components, ..
            } => {
                let back = registers[at(back)].copy();
                let components = components.of(registers);
                if let Some(reads) = &mut self.reads {
                    reads.extend(components.iter().map(Value::node));
                }
                let as_of = self
                    .store
                    .network
                    .change_before(components, thread.as_of, &back)?;
                let present = std::mem::replace(&mut thread.as_of, as_of);
                thread.open(Scope::Past(present));
                return Ok(None);
            }
            Compute::AdjustGoal { goals, first } => {
                let mut all = thread.goals.as_deref().cloned().unwrap_or_default();
                all.retain(|old| goals.iter().all(|(variable, _)| *variable != old.variable));
                for (&(variable, comparison), pair) in
                    goals.iter().zip(registers[at(first)..].chunks_mut(2))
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
            Compute::Goal { to, variable } => (
                to,
                goals_on(thread, *variable)
                    .next()
                    .map_or(Value::Nil, |goal| goal.target.clone()),
            ),
            Compute::GoalMet { value, variable } => {
                let actual = registers[at(value)].take();
                (
                    value,
                    Value::Bool(self.goal_met(thread, *variable, &actual)?),
                )
            }
            Compute::Routines { to, task } => {
                let task = &registers[at(task)];
                let Ok(CodeKind::Task { routines }) =
                    self.code_of(task).map(|code| &code.info.kind)
                else {
                    return Err(Fault::error(format!(
                        "expected a task, but this is {}",
                        task.describe()
                    )));
                };
                (
                    to,
                    Value::List(
                        routines
                            .iter()
                            .map(|slot| self.function_value(*slot))
                            .collect(),
                    ),
                )
            }
            Compute::Candidate {
                to,
                predictions,
                routine,
            } => {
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

    /// Returns the node and the code of an event or a resource that was passed as a value.
    fn node_of(
        &self,
        value: &Value,
        kind: &CodeKind,
        noun: &str,
    ) -> Result<(Value, &'a Code), Fault> {
        match value {
            Value::Function(handle)
                if let (true, [node]) = (handle.code().kind == *kind, handle.captures()) =>
            {
                let code = self.image.current(handle)?;
                if self.store.network.nodes.contains_key(node.node()) {
                    Ok((node.copy(), code))
                } else {
                    Err(Fault::error(format!(
                        "the block that declared {} has ended",
                        code.info.describe()
                    )))
                }
            }
            _ => Err(Fault::error(format!(
                "expected {noun}, but this is {}",
                value.describe()
            ))),
        }
    }

    fn function_value(&self, slot: u32) -> Value {
        Value::Function(Function::new(
            self.image.functions[slot].info.clone(),
            Vec::new(),
        ))
    }

    /// Checks and counts a container that has just been made.
    fn count_container(&mut self, value: Value) -> Result<Value, Fault> {
        value.check_limits(&self.store.limits)?;
        let own = match &value {
            Value::List(list) if list.whole().is_none() => list.len(),
            Value::Record(record) => record.len(),
            _ => 0,
        };
        // The header of a container takes about as much as four values.
        self.store.charge((own + 4) * VALUE_BYTES);
        Ok(value)
    }

    /// Changes a variable or a part of it, in place where nothing else shares it.
    fn store(
        &mut self,
        registers: &mut [Value],
        place: Shared,
        edit: &Edit,
        ensure: Option<&(Type, String)>,
    ) -> Result<(), Fault> {
        let value = registers[usize::from(edit.value)].take();
        let mut whole = self.variable(registers, place).take();
        // Only a failed check needs the old value back. Keeping it makes the change copy the variable.
        let before = ensure.map(|_| whole.clone());
        let mut result = self
            .store
            .edit(&mut whole, edit, value, registers, false)
            .map(drop);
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

fn described(message: &str, values: &[Value]) -> String {
    let values: Vec<String> = values.iter().map(Value::describe).collect();
    format!("{message} {}", values.join(" with "))
        .trim_end()
        .to_owned()
}

fn goals_on(thread: &Thread, variable: u32) -> impl Iterator<Item = &Goal> {
    thread
        .goals
        .iter()
        .flat_map(|goals| goals.iter())
        .filter(move |goal| goal.variable == variable)
}
