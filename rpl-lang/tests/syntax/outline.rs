//! Trees and errors as short text, for comparing.

use rpl_lang::syntax::{parse, parse_input};
use rpl_lang::{Diagnostic, Source, Sources};
use std::fmt::Debug;

/// The nodes that are shown as their content alone.
const WRAPPERS: [&str; 12] = [
    "Expr",
    "Name",
    "Literal",
    "Some",
    "Pattern",
    "Type",
    "Statement",
    "Definition",
    "Block",
    "Named",
    "Path",
    "Bind",
];

/// A value's `Debug` text without spans, the names of fields, wrappers, and what is absent.
pub fn outline(value: &impl Debug) -> String {
    items(&mut format!("{value:?}").chars()).join(", ")
}

/// The items up to a closing bracket.
fn items(text: &mut std::str::Chars) -> Vec<String> {
    let (mut found, mut item, mut is_hidden) = (Vec::new(), String::new(), false);
    loop {
        match text.next().unwrap_or(')') {
            '"' => {
                while let Some(character) = text.next().filter(|&character| character != '"') {
                    item.push(character);
                    item.extend((character == '\\').then(|| text.next()).flatten());
                }
            }
            ' ' => {}
            ':' => is_hidden = matches!(std::mem::take(&mut item).as_str(), "span" | "depth"),
            '[' => item = format!("[{}]", items(text).join(", ")),
            '{' if item == "Unit" => {
                items(text);
                item.clear();
            }
            '(' | '{' if WRAPPERS.contains(&item.as_str()) => item = items(text).join("."),
            '(' | '{' => item = format!("{item}({})", items(text).join(", ")),
            end @ (',' | ')' | ']' | '}') => {
                let item = std::mem::take(&mut item);
                found.extend(
                    Some(item).filter(|item| !is_hidden && !item.is_empty() && item != "None"),
                );
                if end != ',' {
                    return found;
                }
            }
            other => item.push(other),
        }
    }
}

/// The outline of statements or definitions that are free of errors.
#[track_caller]
pub fn tree(text: &str) -> String {
    let (entries, errors) = parse_input(text, 0);
    assert_eq!(errors, [], "in {text:?}");
    entries.iter().map(outline).collect::<Vec<_>>().join("; ")
}

#[track_caller]
pub fn assert_trees(cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        assert_eq!(tree(text), *expected, "for {text:?}");
    }
}

/// Each pair of texts gives the same tree.
#[track_caller]
pub fn assert_same(cases: &[(&str, &str)]) {
    for (text, other) in cases {
        assert_eq!(tree(text), tree(other), "for {text:?}");
    }
}

pub fn sources(text: &str) -> Sources {
    let mut sources = Sources::default();
    sources.add(Source {
        name: "plan.rpl".into(),
        text: text.into(),
        library: false,
    });
    sources
}

/// `line:column title` for each error of a module.
pub fn errors(text: &str) -> Vec<String> {
    let sources = sources(text);
    parse(text, 0)
        .1
        .iter()
        .map(|error| headline(error, &sources))
        .collect()
}

pub fn headline(error: &Diagnostic, sources: &Sources) -> String {
    let (line, column) = sources.position(error.labels[0].0);
    format!("{line}:{column} {}", error.title)
}
