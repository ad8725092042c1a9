//! Lists and records, and what lists and texts have in common.

use rpl_runtime::{Fault, List, Module, Record, Text, Value};
use std::cmp::Ordering;
use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

pub fn bind(module: Module) -> Module {
    module
        .function("len", len)
        .function("slice", slice)
        .function("reverse", |items: List| items.iter().rev().cloned().collect::<List>())
        .function("contains", |whole: Value, part: Value| Ok(index_of(whole, part)?.is_some()))
        .function("index-of", index_of)
        .function("insert", |items: List, position: i64, item: Value| {
            let (before, after) = items.split_at(inside(position, items.len() + 1, &items)?);
            Ok(before.iter().chain([&item]).chain(after).cloned().collect::<List>())
        })
        .function("remove", |items: List, position: i64| {
            let (before, after) = items.split_at(inside(position, items.len(), &items)?);
            Ok(before.iter().chain(&after[1..]).cloned().collect::<List>())
        })
        .function("sort-order", sort_order)
        .function("unique", unique)
        .function("keys", |record: Record| {
            record.iter().map(|(name, _)| Value::Symbol(name.clone())).collect::<List>()
        })
        .function("has", |record: Record, key: Text| record.get(&key).is_some())
        .function("put", |mut record: Record, key: Text, value: Value| {
            record.insert(key, value);
            record
        })
        .function("without", |record: Record, key: Text| {
            let kept = record.iter().filter(|(name, _)| **name != key);
            kept.map(|(name, value)| (name.clone(), value.clone())).collect::<Record>()
        })
        .function("merge", |mut record: Record, changes: Record| {
            changes.iter().for_each(|(name, value)| record.insert(name.clone(), value.clone()));
            record
        })
}

fn unfit(function: &str, needs: &str, value: &Value) -> Fault {
    Fault::error(format!("`{function}` needs {needs}, but this is {}", value.describe()))
}

fn inside(position: i64, places: usize, items: &List) -> Result<usize, Fault> {
    let inside = usize::try_from(position).ok().filter(|&position| position < places);
    inside.ok_or_else(|| {
        Fault::error(format!("position {position} is out of range for a length of {}", items.len()))
    })
}

fn len(x: Value) -> Result<usize, Fault> {
    match &x {
        Value::List(list) => Ok(list.len()),
        Value::Record(record) => Ok(record.len()),
        Value::Text(text) => Ok(text.chars().count()),
        Value::Range(range) => Ok(range.size_hint().0),
        _ => Err(unfit("len", "a list, range, record or text", &x)),
    }
}

fn slice(whole: Value, start: i64, end: Option<i64>) -> Result<Value, Fault> {
    let position = |position: i64| {
        usize::try_from(position)
            .map_err(|_| Fault::error(format!("`slice` needs positions from 0 up, not {position}")))
    };
    let (skipped, end) = (position(start)?, position(end.unwrap_or(i64::MAX))?);
    match &whole {
        Value::List(list) => Ok(Value::List(list.iter().take(end).skip(skipped).cloned().collect())),
        Value::Text(text) => Ok(Value::Text(text.chars().take(end).skip(skipped).collect::<String>().into())),
        _ => Err(unfit("slice", "a list or text", &whole)),
    }
}

fn index_of(whole: Value, part: Value) -> Result<Option<usize>, Fault> {
    match (&whole, &part) {
        (Value::List(list), _) => {
            Ok(list.iter().position(|item| *item == part || is_nan(item) && is_nan(&part)))
        }
        (Value::Range(range), Value::Int(n)) => {
            Ok(range.contains(n).then(|| (range.start..*n).size_hint().0))
        }
        (Value::Range(_), _) => Ok(None),
        (Value::Text(text), Value::Text(part)) => {
            Ok(text.find(&**part).map(|byte| text[..byte].chars().count()))
        }
        (Value::Text(_), _) => {
            Err(Fault::error(format!("a part of a text is a text, but this is {}", part.describe())))
        }
        _ => Err(Fault::error(format!("cannot search {}: it is no list, range or text", whole.describe()))),
    }
}

fn is_nan(value: &Value) -> bool {
    value.as_quantity().is_some_and(|(number, _)| number.is_nan())
}

fn unique(items: List) -> List {
    let (mut kept, mut seen) = (List::default(), HashMap::<u64, Vec<&Value>>::new());
    for item in items.iter() {
        let alike = seen.entry(fingerprint(item)).or_default();
        if !alike.contains(&item) {
            kept.push(item.clone());
            // What does not equal itself, such as NaN, will never be met again.
            alike.extend(Some(item).filter(|&it| it == item));
        }
    }
    kept
}

/// The same for equal values, such as `1` and `1.0`, or records with their fields in another order.
fn fingerprint(value: &Value) -> u64 {
    let mut hasher = DefaultHasher::new();
    match value {
        Value::Text(text) | Value::Symbol(text) => text.hash(&mut hasher),
        Value::List(list) => list.iter().for_each(|item| fingerprint(item).hash(&mut hasher)),
        Value::Record(record) => {
            record.iter().map(|(_, field)| fingerprint(field)).fold(0, u64::wrapping_add).hash(&mut hasher);
        }
        Value::Range(range) => range.hash(&mut hasher),
        // Adding zero turns -0 into 0.
        _ => value.as_quantity().map(|(number, _)| (number + 0.0).to_bits()).hash(&mut hasher),
    }
    hasher.finish()
}

fn sort_order(keys: List) -> Result<Vec<usize>, Fault> {
    for key in keys.iter() {
        key.order(&keys[0])?.ok_or_else(|| Fault::error("cannot sort NaN"))?;
    }
    let mut positions: Vec<usize> = (0..keys.len()).collect();
    positions.sort_by(|&a, &b| keys[a].order(&keys[b]).ok().flatten().unwrap_or(Ordering::Equal));
    Ok(positions)
}
