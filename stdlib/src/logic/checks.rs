//! The names that a plan gives to a constant theory, checked when the plan is loaded.

use super::bindings::Conclusions;
use super::theory::Theory;
use crate::records::inside;
use rpl_runtime::{Fault, Module, Value};

pub fn bind(module: Module) -> Module {
    module
        .function("_warn", |constant: Value| {
            theory_of(&constant)
                .into_iter()
                .for_each(Theory::show_warnings)
        })
        .function("_check-inputs", check_inputs)
        .function("_check-literal", check_literal)
}

/// Any other value is left to the call itself to refuse.
fn theory_of(constant: &Value) -> Option<&Theory> {
    let of_conclusions = || {
        inside(constant, "")
            .ok()
            .map(|Conclusions(frame)| &frame.theory)
    };
    inside(constant, "").ok().or_else(of_conclusions)
}

fn name_in(value: &Value) -> Option<&str> {
    match value {
        Value::Text(name) | Value::Symbol(name) => Some(name),
        _ => None,
    }
}

fn check_inputs(constant: Value, inputs: Value) -> Result<(), Fault> {
    if let Some(theory) = theory_of(&constant) {
        let check = |name: &str| theory.input(name).map(drop).map_err(Fault::error);
        match &inputs {
            Value::Record(fields) => fields.iter().try_for_each(|(name, _)| check(name))?,
            Value::List(names) => names.iter().filter_map(name_in).try_for_each(check)?,
            _ => {}
        }
    }
    Ok(())
}

fn check_literal(constant: Value, literal: Value) -> Result<(), Fault> {
    if let Some((theory, name)) = theory_of(&constant).zip(name_in(&literal)) {
        theory.literal(name).map_err(Fault::error)?;
    }
    Ok(())
}
