//! Lists, and what lists and texts have in common.

use crate::numbering::Numbering;
use rpl_runtime::{Fault, List, Module, Value};
use std::cmp::Ordering;

pub fn bind(module: Module) -> Module {
    module
        .function("len", len)
        .function("slice", slice)
        .function("reverse", |items: List| {
            items.items().rev().collect::<List>()
        })
        .function("contains", |whole: Value, part: Value| {
            Ok(index_of(whole, part)?.is_some())
        })
        .function("index-of", index_of)
        .function("insert", |items: List, position: i64, item: Value| {
            let (before, after) = items.split_at(inside(position, items.len() + 1, &items)?);
            Ok(before
                .iter()
                .chain([&item])
                .chain(after)
                .cloned()
                .collect::<List>())
        })
        .function("remove", |items: List, position: i64| {
            Ok(match inside(position, items.len(), &items)? {
                0 => items.part(1..items.len()),
                last if last + 1 == items.len() => items.part(0..last),
                position => items[..position]
                    .iter()
                    .chain(&items[position + 1..])
                    .cloned()
                    .collect(),
            })
        })
        .function("sort-order", sort_order)
        .function("unique", unique)
}

pub(super) fn unfit(function: &str, needs: &str, value: &Value) -> Fault {
    Fault::error(format!(
        "`{function}` needs {needs}, but this is {}",
        value.describe()
    ))
}

fn inside(position: i64, places: usize, items: &List) -> Result<usize, Fault> {
    let inside = usize::try_from(position)
        .ok()
        .filter(|&position| position < places);
    inside.ok_or_else(|| {
        Fault::error(format!(
            "position {position} is out of range for a length of {}",
            items.len()
        ))
    })
}

fn len(x: Value) -> Result<usize, Fault> {
    match &x {
        Value::List(list) => Ok(list.len()),
        Value::Map(map) => Ok(map.len()),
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
        Value::List(list) => Ok(Value::List(list.part(skipped..end))),
        Value::Text(text) => Ok(Value::Text(
            text.chars()
                .take(end)
                .skip(skipped)
                .collect::<String>()
                .into(),
        )),
        _ => Err(unfit("slice", "a list or text", &whole)),
    }
}

fn index_of(whole: Value, part: Value) -> Result<Option<usize>, Fault> {
    match (&whole, &part) {
        (Value::List(list), _) => Ok(list
            .items()
            .position(|item| item == part || is_nan(&item) && is_nan(&part))),
        (Value::Range(range), Value::Int(n)) => {
            Ok(range.contains(n).then(|| (range.start..*n).size_hint().0))
        }
        (Value::Range(_), _) => Ok(None),
        (Value::Text(text), Value::Text(part)) => {
            Ok(text.find(&**part).map(|byte| text[..byte].chars().count()))
        }
        (Value::Text(_), _) => Err(Fault::error(format!(
            "a part of a text is a text, but this is {}",
            part.describe()
        ))),
        _ => Err(Fault::error(format!(
            "cannot search {}: it is no list, range or text",
            whole.describe()
        ))),
    }
}

fn is_nan(value: &Value) -> bool {
    value
        .as_quantity()
        .is_some_and(|(number, _)| number.is_nan())
}

fn unique(items: List) -> List {
    let mut seen = Numbering::default();
    items.items().filter(|item| seen.number(item).1).collect()
}

fn sort_order(keys: List) -> Result<Vec<usize>, Fault> {
    // Sorting needs every two keys to have an order. `widest` has a sample for each position of the lists among them.
    let mut widest = keys.first().cloned().unwrap_or_default();
    for key in keys.iter() {
        widest = ensure_ordered(key, &widest)?;
    }
    let mut positions: Vec<usize> = (0..keys.len()).collect();
    positions.sort_by(|&a, &b| {
        keys[a]
            .order(&keys[b])
            .ok()
            .flatten()
            .unwrap_or(Ordering::Equal)
    });
    Ok(positions)
}

/// Checks that two keys have an order at each position of their lists. Returns one that has all their positions.
fn ensure_ordered(a: &Value, b: &Value) -> Result<Value, Fault> {
    let (Value::List(a), Value::List(b)) = (a, b) else {
        return a
            .order(b)?
            .map(|_| b.clone())
            .ok_or_else(|| Fault::error("cannot sort NaN"));
    };
    let (longer, shorter) = if a.len() > b.len() { (a, b) } else { (b, a) };
    let items = longer
        .iter()
        .enumerate()
        .map(|(position, item)| ensure_ordered(item, shorter.get(position).unwrap_or(item)));
    Ok(Value::List(items.collect::<Result<_, _>>()?))
}
