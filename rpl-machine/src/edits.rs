//! Changing a value in place, where nothing else shares it. That keeps filling a list, map or text linear.

use crate::bytecode::{Change, Edit, PathStep};
use crate::store::Store;
use crate::value::{Fault, Key, Map, VALUE_BYTES, Value};
use rpl_lang::program::Operator;

impl Store {
    /// Changes `whole` as `edit` says, with `value`. An error changes nothing.
    ///
    /// Returns false if it is sure that the value has stayed the same. Only with `compares` does it look for that.
    pub fn edit(
        &mut self,
        whole: &mut Value,
        edit: &Edit,
        mut value: Value,
        registers: &[Value],
        compares: bool,
    ) -> Result<bool, Fault> {
        // A last index may be a map's new key, so the change is made to the container.
        let (path, index) = match (&edit.path[..], edit.change) {
            ([outer @ .., PathStep::Index(index)], Change::Replace) => {
                (outer, Some(&registers[usize::from(*index)]))
            }
            (path, _) => (path, None),
        };
        let mut keys = path.iter().map(|step| match step {
            PathStep::Field(name) => Key::Field(name),
            PathStep::Index(index) => Key::Index(&registers[usize::from(*index)]),
        });
        let (size, mut copied, mut changed) = (whole.size(), 0, true);
        let result = whole.change(&mut keys, &mut copied, &mut |part| {
            let key = if let Change::Put(key) = edit.change {
                Some(&registers[usize::from(key)])
            } else {
                index
            };
            let old = match key {
                Some(key) => part.index_if_there(key),
                None => matches!(edit.change, Change::Replace).then(|| part.copy()),
            };

            // Check the limits before the change. Otherwise a clean-up could go on growing a value that is past them.
            let added = value.size() + key.filter(|_| old.is_none()).map_or(0, Value::size);
            let (gone, wrapped) = match edit.change {
                Change::Replace | Change::Put(_) => {
                    (old.as_ref().map_or(0, Value::size), key.is_some())
                }
                Change::Apply(_) | Change::Extend => (VALUE_BYTES, false),
                Change::Append => (0, true),
                Change::Without => (added, false),
            };
            let depth = usize::from(value.depth().max(key.map_or(0, Value::depth)))
                + path.len()
                + usize::from(wrapped);
            Fault::check_extent(
                size.saturating_add(added).saturating_sub(gone),
                depth.try_into().unwrap_or(u16::MAX),
                &self.limits,
            )?;
            changed = !(compares && old.is_some_and(|old| old.same(&value)));

            let before = (compares && key.is_none()).then(|| {
                (
                    part.size(),
                    if part.is_inline() {
                        part.copy()
                    } else {
                        Value::Nil
                    },
                )
            });
            match (edit.change, key) {
                (Change::Replace, Some(index)) if !matches!(part, Value::Map(_)) => {
                    let mut copied = 0;
                    part.change(
                        &mut [Key::Index(index)].into_iter(),
                        &mut copied,
                        &mut |item| {
                            item.set(value.take());
                            Ok(())
                        },
                    )?;
                    self.charge(copied);
                }
                (_, Some(key)) => self.put(part, key, value.take())?,
                (Change::Replace | Change::Put(_), None) => {
                    part.set(value.take());
                    return Ok(());
                }
                (Change::Without, _) => self.remove(part, &value)?,
                (Change::Apply(operator), _) => self.apply(part, operator, &value)?,
                (Change::Append, _) => self.append(part, value.take())?,
                (Change::Extend, _) if matches!(part, Value::Text(_)) => {
                    self.apply(part, Operator::Add, &value)?
                }
                (Change::Extend, _) => {
                    return self
                        .join(&mut [part.clone(), value.take()], "")
                        .map(|text| *part = text);
                }
            }
            if let Some((size, number)) = before {
                changed = if part.is_inline() {
                    !part.same(&number)
                } else {
                    part.size() != size
                };
            }
            Ok(())
        });
        self.charge(copied);
        result.map(|()| changed)
    }

    pub fn apply(
        &mut self,
        left: &mut Value,
        operator: Operator,
        right: &Value,
    ) -> Result<(), Fault> {
        if !left.is_inline() {
            let joined = left.size().saturating_add(right.size()) - Value::Nil.size();
            Fault::check_extent(joined, 0, &self.limits)?;
            self.charge(left.cost_of_copy() + right.size());
        }
        left.apply(operator, right)
    }

    pub fn append(&mut self, list: &mut Value, item: Value) -> Result<(), Fault> {
        let size = list.size().saturating_add(item.size());
        Fault::check_extent(size, item.depth().saturating_add(1), &self.limits)?;
        self.charge(list.cost_of_copy() + VALUE_BYTES);
        match list {
            Value::List(list) => list.push(item),
            other => {
                return Err(Fault::error(format!(
                    "`append` needs a list, but this is {}",
                    other.describe()
                )));
            }
        }
        Ok(())
    }

    fn put(&mut self, whole: &mut Value, key: &Value, value: Value) -> Result<(), Fault> {
        self.charge(whole.cost_of_copy() + Map::ENTRY_BYTES);
        match (whole, key) {
            (Value::Map(map), _) => map.insert(key.clone(), value)?,
            (Value::Record(record), Value::Symbol(name)) => record.insert(name.clone(), value),
            (whole, _) => return Err(no_entries(whole, key)),
        }
        Ok(())
    }

    fn remove(&mut self, whole: &mut Value, key: &Value) -> Result<(), Fault> {
        self.charge(whole.cost_of_copy());
        match (whole, key) {
            (Value::Map(map), _) => drop(map.remove(key)),
            (Value::Record(record), Value::Symbol(name)) => record.remove(name),
            (whole, _) => return Err(no_entries(whole, key)),
        }
        Ok(())
    }
}

fn no_entries(whole: &Value, key: &Value) -> Fault {
    Fault::error(match whole {
        Value::Record(_) => format!(
            "a field's name must be Symbol, but this is {}",
            key.describe()
        ),
        _ => format!(
            "expected a map or a record, but this is {}",
            whole.describe()
        ),
    })
}
