//! What a plan declares for its host, for a host that learns the names as it runs.

use super::runtime::Runtime;
use rpl_lang::program::Role;
use rpl_lang::types::Type;
use rpl_machine::bytecode::GlobalKind;
use rpl_machine::value::{IntoValue, Map, Record, Value};

/// Something that a host can write, read, carry out or report.
///
/// A type is given by an example: one of its unit for a quantity, a list of one item for a list, that of `T` for
/// `T?`, and nil for `Any`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Declaration {
    /// An `observable`, with its type.
    Observable(Value),
    /// An `event`, with the type of its values.
    Event(Value),
    /// A `controllable`, with its type.
    Controllable(Value),
    /// An `action`, with the types of its parameters and of its result.
    Action(Record, Value),
    /// A kind of `failure`.
    Failure,
}

fn example(ty: &Type) -> Value {
    match ty {
        Type::Any => Value::Nil,
        Type::Bool => Value::Bool(false),
        Type::Int => Value::Int(1),
        Type::Float | Type::Number | Type::Quantity => 1.0.into_value(),
        Type::Unit(unit, _) => Value::Float(unit.to_base(1.0), unit.dimension),
        Type::Text => "".into_value(),
        Type::Symbol => Value::symbol(""),
        Type::OneOf(names) => Value::symbol(names[0].as_str()),
        Type::Map(types) => Value::Map(
            Map::from_entries([(example(&types[0]), example(&types[1]))]).unwrap_or_default(),
        ),
        Type::List(item) => vec![example(item)].into_value(),
        Type::Record(fields) => Value::Record(examples(fields)),
        Type::Optional(inner) => example(inner),
    }
}

fn examples(fields: &[(String, Type)]) -> Record {
    fields
        .iter()
        .map(|(name, ty)| (name.as_str(), example(ty)))
        .collect()
}

impl Runtime {
    /// What the plan declares, under the names that a [`Remote`](crate::Remote) sees. With it, a bridge can check
    /// its configuration before the first step.
    pub fn declarations(&self) -> Vec<(String, Declaration)> {
        let globals = self.linked.globals.iter().filter_map(|&slot| {
            let global = self.declared().globals.get(slot as usize)?;
            let declaration = match global.kind {
                GlobalKind::Fluent(Role::Observable) => Declaration::Observable,
                GlobalKind::Fluent(Role::Controllable) => Declaration::Controllable,
                GlobalKind::Event => Declaration::Event,
                _ => return None,
            };
            Some((
                self.declared().name_of(slot).to_owned(),
                declaration(example(&global.ty)),
            ))
        });
        let actions = self.linked.actions.iter().flatten().map(|&slot| {
            let action = &self.machine.image().actions[slot].signature;
            (
                action.name.clone(),
                Declaration::Action(examples(&action.parameters), example(&action.result)),
            )
        });
        let failures = self
            .machine
            .image()
            .kinds
            .iter()
            .map(|(_, kind)| (kind.name.to_string(), Declaration::Failure));
        globals.chain(actions).chain(failures).collect()
    }
}
