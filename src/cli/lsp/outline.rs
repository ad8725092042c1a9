//! A document's definitions, and a machine's states.

use super::positions::{Lines, bytes};
use lsp_types::{DocumentSymbol, SymbolKind};
use rpl_lang::Span;
use rpl_lang::syntax::parse;
use rpl_lang::syntax::tree::{DeclarationKind, Definition, DefinitionKind, Name};

fn kind_of(definition: &DefinitionKind) -> SymbolKind {
    match definition {
        DefinitionKind::Declaration(declaration) => match declaration.kind {
            DeclarationKind::Const(_) | DeclarationKind::Parameter(_) => SymbolKind::CONSTANT,
            DeclarationKind::Event => SymbolKind::EVENT,
            _ => SymbolKind::VARIABLE,
        },
        DefinitionKind::Type(..) => SymbolKind::STRUCT,
        DefinitionKind::Failure(..) => SymbolKind::ENUM_MEMBER,
        DefinitionKind::Task(_) => SymbolKind::INTERFACE,
        DefinitionKind::Routine(_) => SymbolKind::METHOD,
        DefinitionKind::Machine(_) => SymbolKind::ENUM,
        DefinitionKind::Agent(_) | DefinitionKind::Environment(_) => SymbolKind::CLASS,
        _ => SymbolKind::FUNCTION,
    }
}

pub fn of(text: &str) -> Vec<DocumentSymbol> {
    let lines = Lines::new(text);
    let symbol = |name: &Name, kind: SymbolKind, whole: Span| {
        let shown = if name.text.trim().is_empty() {
            "\"\""
        } else {
            &name.text
        };
        #[expect(
            deprecated,
            reason = "the struct has no constructor, so its old field must be named"
        )]
        DocumentSymbol {
            name: shown.to_owned(),
            kind,
            range: lines.range(bytes(whole)),
            selection_range: lines.range(bytes(name.span)),
            detail: None,
            children: None,
            tags: None,
            deprecated: None,
        }
    };
    let convert = |definition: &Definition| {
        let mut entry = symbol(
            definition.name()?,
            kind_of(&definition.kind),
            definition.span,
        );
        entry.detail = Some(definition.heading(text));
        if let DefinitionKind::Machine(machine) = &definition.kind {
            let states = machine
                .states
                .iter()
                .map(|it| symbol(&it.name, SymbolKind::ENUM_MEMBER, it.span));
            entry.children = Some(states.collect());
        }
        Some(entry)
    };
    parse(text, 0)
        .0
        .definitions
        .iter()
        .filter_map(convert)
        .collect()
}
