//! `std.data`. Each format is read into one tree of nodes, which then becomes a value of the wanted type.

mod csv;
mod json;
mod node;
mod typed;
mod yaml;

use node::{Node, Problem};
use rpl_runtime::{Fault, Module, Record, Text, Value};
use std::path::Path;
use typed::Wanted;

pub(crate) fn module() -> Module {
    Module::new("std.data", include_str!("data.rpl"))
        .function("parse-json", |text: Text, name: Text, wanted: Value| {
            convert(json::read(&text), &name, &wanted)
        })
        .function("parse-yaml", |text: Text, name: Text, wanted: Value| {
            convert(yaml::read(&text), &name, &wanted)
        })
        .function("parse-csv", |text: Text, name: Text, wanted: Value| {
            convert(csv::read(&text, Wanted(&wanted)), &name, &wanted)
        })
        .function("to-json", |value: Value| {
            Ok(format!("{:#}", json::write(&value)?))
        })
        .function("to-csv", csv::write)
}

fn convert(tree: Result<Node, Problem>, name: &str, wanted: &Value) -> Result<Value, Fault> {
    tree.and_then(|tree| Wanted(wanted).convert(&tree))
        .map_err(|problem| Fault::error(problem.in_file(name)))
}

/// Reads the values for a plan's parameters from the text of a JSON or YAML file.
///
/// # Errors
/// What is wrong with it, with the line.
pub fn parameters(path: &Path, text: &str) -> Result<Record, Fault> {
    let is_json = path
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("json"));
    let tree = if is_json {
        json::read(text)
    } else {
        yaml::read(text)
    };
    match convert(tree, &path.display().to_string(), &Value::Nil)? {
        Value::Record(values) => Ok(values),
        Value::Nil => Ok(Record::default()),
        other => Err(Fault::error(format!(
            "`{}` must hold names and their values, but holds {}",
            path.display(),
            other.describe()
        ))),
    }
}
