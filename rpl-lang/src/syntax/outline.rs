//! The definitions of a text with their `##` comments, for help and for the library reference.

use super::parse_input;
use super::tree::{Definition, DefinitionKind, Entry, Function, FunctionKind, Name};

#[derive(Clone, Debug, PartialEq)]
pub struct Outlined {
    pub name: String,
    /// The definition without its body, on one line.
    pub heading: String,
    pub doc: String,
}

impl Definition {
    /// None for a `use`.
    pub fn name(&self) -> Option<&Name> {
        match &self.kind {
            DefinitionKind::Use(_) => None,
            DefinitionKind::Declaration(declaration) => Some(&declaration.name),
            DefinitionKind::Type(name, _)
            | DefinitionKind::Failure(name, _)
            | DefinitionKind::Always(name, _)
            | DefinitionKind::Test(name, _) => Some(name),
            DefinitionKind::Function(function) => Some(&function.name),
            DefinitionKind::Task(task) => Some(&task.name),
            DefinitionKind::Routine(routine) => Some(&routine.name),
            DefinitionKind::Machine(machine) => Some(&machine.name),
            DefinitionKind::Agent(actor) | DefinitionKind::Environment(actor) => Some(&actor.name),
            DefinitionKind::Error(name) => name.as_ref(),
        }
    }

    /// It without its body, on one line.
    pub fn heading(&self, text: &str) -> String {
        let from = |end: u32| {
            text.get(self.span.start as usize..end as usize)
                .unwrap_or("")
        };
        let whole = from(self.span.end);
        let heading = match &self.kind {
            DefinitionKind::Function(Function { kind, .. }) => match kind {
                FunctionKind::Fn(body) | FunctionKind::Plan(body) => from(body.span.start),
                FunctionKind::Action {
                    model: Some(model), ..
                } => from(model.span.start).trim_end().trim_end_matches("model"),
                FunctionKind::Action { model: None, .. } | FunctionKind::Host { .. } => whole,
            },
            DefinitionKind::Declaration(_)
            | DefinitionKind::Always(..)
            | DefinitionKind::Type(..)
            | DefinitionKind::Failure(..) => whole,
            _ => before_block(whole),
        };
        let words: Vec<&str> = heading.split_whitespace().collect();
        words.join(" ").replace("( ", "(").replace(", )", ")")
    }
}

/// Up to the first brace that is outside parentheses.
fn before_block(text: &str) -> &str {
    let mut depth = 0;
    let opens_block = |character| {
        depth += i32::from(character == '(') - i32::from(character == ')');
        character == '{' && depth == 0
    };
    text.split(opens_block).next().unwrap_or(text)
}

/// All but imports and tests, in written order.
pub fn outline(text: &str) -> Vec<Outlined> {
    let outlined = |entry| match entry {
        Entry::Definition(definition) if !matches!(definition.kind, DefinitionKind::Test(..)) => {
            let name = definition.name()?.text.clone();
            Some(Outlined {
                name,
                heading: definition.heading(text),
                doc: definition.doc,
            })
        }
        _ => None,
    };
    parse_input(text, 0)
        .0
        .into_iter()
        .filter_map(outlined)
        .collect()
}
