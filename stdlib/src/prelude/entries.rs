//! Maps and records.

use super::collections::unfit;
use rpl_runtime::{Fault, List, Module, Text, Value};

pub fn bind(module: Module) -> Module {
    module
        .function("keys", keys)
        .function("has", has)
        .function("put", put)
        .function("without", without)
        .function("merge", merge)
}

fn field_name<'a>(function: &str, key: &'a Value) -> Result<&'a Text, Fault> {
    if let Value::Symbol(name) = key {
        Ok(name)
    } else {
        Err(unfit(function, "a Symbol for a record's field", key))
    }
}

fn neither(function: &str, value: &Value) -> Fault {
    unfit(function, "a map or a record", value)
}

fn keys(whole: Value) -> Result<List, Fault> {
    match &whole {
        Value::Map(map) => Ok(map.iter().map(|(key, _)| key.clone()).collect()),
        Value::Record(record) => Ok(record
            .iter()
            .map(|(name, _)| Value::Symbol(name.clone()))
            .collect()),
        _ => Err(neither("keys", &whole)),
    }
}

fn has(whole: Value, key: Value) -> Result<bool, Fault> {
    match &whole {
        Value::Map(map) => Ok(map.get(&key).is_some()),
        Value::Record(record) => Ok(record.get(field_name("has", &key)?).is_some()),
        _ => Err(neither("has", &whole)),
    }
}

fn put(mut whole: Value, key: Value, value: Value) -> Result<Value, Fault> {
    match &mut whole {
        Value::Map(map) => map.insert(key, value)?,
        Value::Record(record) => record.insert(field_name("put", &key)?.clone(), value),
        other => return Err(neither("put", other)),
    }
    Ok(whole)
}

fn without(mut whole: Value, key: Value) -> Result<Value, Fault> {
    match &mut whole {
        Value::Map(map) => drop(map.remove(&key)),
        Value::Record(record) => record.remove(field_name("without", &key)?),
        other => return Err(neither("without", other)),
    }
    Ok(whole)
}

fn merge(mut whole: Value, changes: Value) -> Result<Value, Fault> {
    match (&mut whole, &changes) {
        (Value::Map(map), Value::Map(changes)) => changes
            .iter()
            .try_for_each(|(key, value)| map.insert(key.clone(), value.clone()))?,
        (Value::Record(record), Value::Record(changes)) => changes
            .iter()
            .for_each(|(name, value)| record.insert(name.clone(), value.clone())),
        (Value::Map(_) | Value::Record(_), _) => {
            return Err(unfit("merge", "two maps or two records", &changes));
        }
        (other, _) => return Err(neither("merge", other)),
    }
    Ok(whole)
}
