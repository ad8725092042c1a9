//! A document's definitions, and a machine's states.

use super::positions::{Lines, bytes};
use rpl_lang::Span;
use rpl_lang::syntax::parse;
use rpl_lang::syntax::tree::{DeclarationKind, Definition, DefinitionKind, Name};
use serde_json::{Value as Json, json};

/// The protocol's numbers.
#[derive(Clone, Copy)]
enum Kind {
    Class = 5,
    Method = 6,
    Enum = 10,
    Interface = 11,
    Function = 12,
    Variable = 13,
    Constant = 14,
    EnumMember = 22,
    Struct = 23,
    Event = 24,
}

fn kind_of(definition: &DefinitionKind) -> Kind {
    match definition {
        DefinitionKind::Declaration(declaration) => match declaration.kind {
            DeclarationKind::Const(_) => Kind::Constant,
            DeclarationKind::Event => Kind::Event,
            _ => Kind::Variable,
        },
        DefinitionKind::Type(..) => Kind::Struct,
        DefinitionKind::Failure(..) => Kind::EnumMember,
        DefinitionKind::Task(_) => Kind::Interface,
        DefinitionKind::Routine(_) => Kind::Method,
        DefinitionKind::Machine(_) => Kind::Enum,
        DefinitionKind::Agent(_) | DefinitionKind::Environment(_) => Kind::Class,
        _ => Kind::Function,
    }
}

pub fn of(text: &str) -> Json {
    let lines = Lines::new(text);
    let symbol = |name: &Name, kind: Kind, whole: Span| {
        let shown = if name.text.trim().is_empty() { "\"\"" } else { &name.text };
        let (range, selection) = (lines.range(bytes(whole)), lines.range(bytes(name.span)));
        json!({"name": shown, "kind": kind as u8, "range": range, "selectionRange": selection})
    };
    let convert = |definition: &Definition| {
        let mut entry = symbol(definition.name()?, kind_of(&definition.kind), definition.span);
        entry["detail"] = definition.heading(text).into();
        if let DefinitionKind::Machine(machine) = &definition.kind {
            entry["children"] =
                machine.states.iter().map(|it| symbol(&it.name, Kind::EnumMember, it.span)).collect();
        }
        Some(entry)
    };
    parse(text, 0).0.definitions.iter().filter_map(convert).collect()
}
