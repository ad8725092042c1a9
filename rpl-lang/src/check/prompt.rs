//! What is typed at the REPL.
//!
//! Each input is a source of its own. Its definitions join the entry module, in place of those with the same
//! names, and the statements of the latest input become one more test, since a test may write observables.
//! A `let` or `var` at the prompt becomes a fluent of type `Any`, which later inputs can read.

use crate::diagnostic::Diagnostic;
use crate::source::{Source, Sources, Span};
use crate::syntax::tree::*;
use crate::syntax::{parse, parse_input};
use std::collections::{BTreeMap, BTreeSet, HashMap};

/// The title of the test that holds the latest statements.
pub const PROMPT: &str = "prompt";

/// A name, and the namespace that it is in.
type Key = (&'static str, String);

/// The inputs that define something, oldest first, and then the latest input whatever it holds.
#[derive(Clone, Debug, Default)]
pub struct Prompt {
    inputs: Vec<(Source, BTreeSet<Key>)>,
    only_adds: bool,
}

fn key(definition: &Definition) -> Option<Key> {
    let space = match &definition.kind {
        DefinitionKind::Use(import) => {
            let names = import.alias.iter().chain(import.names.iter().flatten());
            let words: Vec<&str> = names
                .chain([&import.module])
                .map(|name| name.text.as_str())
                .collect();
            return Some(("use", words.join(" ")));
        }
        DefinitionKind::Type(..) => "type",
        DefinitionKind::Failure(..) => "failure",
        DefinitionKind::Test(..) => "test",
        DefinitionKind::Routine(_) => "routine",
        DefinitionKind::Agent(_) => "agent",
        DefinitionKind::Environment(_) => "environment",
        _ => "value",
    };
    Some((space, definition.name()?.text.clone()))
}

fn keys_of(file: &Source) -> BTreeSet<Key> {
    let definitions = parse(&file.text, 0).0.definitions;
    let imported = definitions
        .iter()
        .flat_map(|definition| match &definition.kind {
            DefinitionKind::Use(Use {
                names: Some(names), ..
            }) => &names[..],
            _ => &[],
        });
    imported
        .map(|name| ("value", name.text.clone()))
        .chain(definitions.iter().filter_map(key))
        .collect()
}

impl Prompt {
    /// This with one more input to the module in `file`.
    pub fn with(&self, input: Source, file: &Source) -> Prompt {
        let (definitions, ..) = read(&input, 0, &BTreeSet::new());
        let keys = definitions.iter().filter_map(key).collect();
        // An input is forgotten once all that it defined has been defined again. The new one may yet be rejected.
        let mut later = BTreeSet::new();
        let mut inputs: Vec<_> = self.inputs.iter().rev().cloned().collect();
        inputs.retain(|(_, keys)| keys.iter().filter(|&key| later.insert(key.clone())).count() > 0);
        inputs.reverse();
        later.extend(keys_of(file));
        let is_variable = |definition: &Definition| {
            matches!(
                definition.kind,
                DefinitionKind::Declaration(Declaration {
                    kind: DeclarationKind::Fluent { .. },
                    ..
                })
            )
        };
        let only_adds = definitions
            .iter()
            .filter(|it| !is_variable(it))
            .filter_map(key)
            .all(|key| !later.contains(&key));
        inputs.push((input, keys));
        Prompt { inputs, only_adds }
    }

    /// This without the inputs that only stand in for definitions of a file, so that an edit of it counts again.
    pub fn yielding_to(&self, file: &Source) -> Prompt {
        let own = keys_of(file);
        let mut inputs: Vec<_> = self
            .inputs
            .iter()
            .filter(|(_, keys)| !keys.is_subset(&own))
            .cloned()
            .collect();
        inputs.push((
            Source {
                name: "<reload>".to_owned(),
                text: "".into(),
                library: false,
            },
            BTreeSet::new(),
        ));
        Prompt {
            inputs,
            only_adds: false,
        }
    }

    /// Whether the latest input leaves alone all that a constant could have been computed from.
    pub fn only_adds(&self) -> bool {
        self.only_adds
    }

    pub(super) fn sources(&self) -> impl ExactSizeIterator<Item = &Source> {
        self.inputs.iter().map(|(source, _)| source)
    }
}

/// Reads an input into `entry`. With `latest`, its statements are added too.
pub(super) fn merge(
    input: &Source,
    number: u32,
    latest: bool,
    entry: &mut Module,
) -> Vec<Diagnostic> {
    let known = entry.definitions.iter().filter_map(key).collect();
    let (definitions, statements, diagnostics) = read(input, number, &known);
    let replaced: BTreeSet<Key> = definitions.iter().filter_map(key).collect();
    entry
        .definitions
        .retain(|definition| key(definition).is_none_or(|key| !replaced.contains(&key)));
    entry.definitions.extend(definitions);
    if let (true, Some(first), Some(last)) = (latest, statements.first(), statements.last()) {
        let span = first.span.to(last.span);
        let kind = DefinitionKind::Test(
            Name {
                text: PROMPT.to_owned(),
                span,
            },
            Block { statements, span },
        );
        entry.definitions.push(Definition {
            kind,
            doc: String::new(),
            span,
        });
    }
    diagnostics
}

/// Moves each typed definition whose name the entry module imports from a file into that file's module, in place
/// of the one there. So the whole program changes, and the definition sees what that module sees.
pub(super) fn redefine_imports(
    trees: &mut [Module],
    used: &HashMap<Span, usize>,
    sources: &Sources,
    inputs: usize,
) {
    let [entry, others @ ..] = trees else { return };
    let mut homes = BTreeMap::new();
    for definition in &entry.definitions {
        if let DefinitionKind::Use(import) = &definition.kind
            && let Some(&module @ 1..) = used.get(&import.module.span)
            && sources
                .get(module as u32)
                .is_some_and(|source| !source.library)
        {
            homes.extend(
                import
                    .names
                    .iter()
                    .flatten()
                    .map(|name| (name.text.clone(), module - 1)),
            );
        }
    }
    for definition in std::mem::take(&mut entry.definitions) {
        let is_typed = (1..=inputs).contains(&(definition.span.source as usize));
        let home = definition
            .name()
            .filter(|_| is_typed)
            .and_then(|name| homes.get(&name.text));
        let old = home.and_then(|&home| {
            others[home]
                .definitions
                .iter_mut()
                .find(|old| key(old) == key(&definition))
        });
        match old {
            Some(old) => *old = definition,
            None => entry.definitions.push(definition),
        }
    }
}

fn read(
    input: &Source,
    number: u32,
    known: &BTreeSet<Key>,
) -> (Vec<Definition>, Vec<Expr>, Vec<Diagnostic>) {
    let (entries, diagnostics) = parse_input(&input.text, number);
    let (mut definitions, mut statements) = (Vec::new(), Vec::new());
    for entry in entries {
        match entry {
            Entry::Definition(definition) => {
                // A reload keeps a fluent's value, but whoever types the declaration again means the new one.
                if let DefinitionKind::Declaration(Declaration {
                    name,
                    kind: DeclarationKind::Fluent { initial, .. },
                    ..
                }) = &definition.kind
                    && key(&definition).is_some_and(|key| known.contains(&key))
                {
                    statements.push(assignment(name, initial.clone()));
                }
                definitions.push(*definition);
            }
            Entry::Statement(Expr {
                kind: ExprKind::Let(mut binding),
                span,
                ..
            }) => {
                let mut names = Vec::new();
                hide_names(&mut binding.pattern, &mut names);
                statements.push(Expr::new(ExprKind::Let(binding), span));
                for (name, hidden) in names {
                    statements.push(assignment(&name, Expr::new(ExprKind::Name(hidden), span)));
                    let variable = variable(name, span);
                    definitions.retain(|earlier| key(earlier) != key(&variable));
                    definitions.push(variable);
                }
            }
            Entry::Statement(statement) => statements.push(statement),
        }
    }
    (definitions, statements, diagnostics)
}

/// Gives each name of a pattern a spelling that no text can have, and lists both.
fn hide_names(pattern: &mut Pattern, names: &mut Vec<(Name, Name)>) {
    match &mut pattern.kind {
        PatternKind::Bind(name) => {
            let written = name.clone();
            name.text.push(' ');
            names.push((written, name.clone()));
        }
        PatternKind::List(items, rest) => {
            items
                .iter_mut()
                .chain(rest.as_deref_mut())
                .for_each(|item| hide_names(item, names));
        }
        PatternKind::Record(fields) => fields
            .iter_mut()
            .for_each(|(_, field)| hide_names(field, names)),
        PatternKind::Anything | PatternKind::Literal(_) | PatternKind::Either(_) => {}
    }
}

fn assignment(name: &Name, value: Expr) -> Expr {
    let target = Box::new(Expr::new(ExprKind::Name(name.clone()), name.span));
    Expr::new(
        ExprKind::Assign {
            target,
            operator: None,
            value: Box::new(value),
        },
        name.span,
    )
}

fn variable(name: Name, span: Span) -> Definition {
    let initial = Expr::new(ExprKind::Literal(Literal::Nil), span);
    let kind = DeclarationKind::Fluent {
        role: Role::Plain,
        initial,
        history: None,
        stopping: None,
    };
    Definition {
        kind: DefinitionKind::Declaration(Declaration {
            name,
            ty: None,
            kind,
        }),
        doc: String::new(),
        span,
    }
}
