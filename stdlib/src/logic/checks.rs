//! The names that a plan gives to a constant theory, checked when the plan is loaded.

use super::bindings::Conclusions;
use super::theory::Theory;
use crate::records::inside;
use rpl_runtime::{Fault, Module, Value};

/// These are not pure: the first that sees a theory shows its warnings.
pub fn bind(module: Module) -> Module {
    ["_check-holds", "_check-proof-value", "_check-explain"]
        .iter()
        .fold(module, |module, name| module.function(name, check_literal))
        .function("_check-conclude", check_inputs)
}

/// Any other value is left to the call itself to refuse.
fn theory_of(constant: &Value) -> Option<&Theory> {
    let of_conclusions = || {
        inside(constant, "")
            .ok()
            .map(|Conclusions(frame)| &frame.theory)
    };
    inside(constant, "")
        .ok()
        .or_else(of_conclusions)
        .inspect(|theory| theory.show_warnings())
}

fn name_in(value: &Value) -> Option<&str> {
    match value {
        Value::Text(name) | Value::Symbol(name) => Some(name),
        _ => None,
    }
}

fn check_inputs(constant: Value, inputs: Value) -> Result<Value, Fault> {
    if let Some(theory) = theory_of(&constant) {
        let check = |name: &str| theory.input(name).map(drop).map_err(Fault::error);
        match &inputs {
            Value::Record(fields) => fields.iter().try_for_each(|(name, _)| check(name))?,
            Value::List(names) => names.iter().filter_map(name_in).try_for_each(check)?,
            _ => {}
        }
    }
    Ok(constant)
}

fn check_literal(constant: Value, literal: Value) -> Result<Value, Fault> {
    if let Some((theory, name)) = theory_of(&constant).zip(name_in(&literal)) {
        theory.literal(name).map_err(Fault::error)?;
    }
    Ok(constant)
}
