//! `:help`, and the names to complete.

use super::commands::COMMANDS;
use crate::cli::forms::forms;
use rpl_lang::Source;
use rpl_lang::source::PRELUDE;
use rpl_lang::syntax::{CONTEXTUAL_KEYWORDS, Outlined, RESERVED_WORDS, outline};
use std::path::Path;

/// The name under which a module's definitions are written, unless they are in scope as they are.
fn qualifier(position: usize, source: &Source) -> Option<&str> {
    match &*source.name {
        name if position == 0 || name == PRELUDE || name.starts_with('<') => None,
        name if source.library => name.rsplit('.').next(),
        name => Path::new(name).file_stem()?.to_str(),
    }
}

/// What has been typed comes first and the latest of it, then the file, the modules and the forms.
fn catalogue(sources: &[Source]) -> Vec<(Option<&str>, Outlined)> {
    let (typed, files): (Vec<_>, Vec<_>) = sources
        .iter()
        .enumerate()
        .partition(|(_, it)| it.name.starts_with('<'));
    let modules = typed.into_iter().rev().chain(files);
    let defined = modules.flat_map(|(position, it)| {
        outline(&it.text)
            .into_iter()
            .map(move |entry| (qualifier(position, it), entry))
    });
    defined
        .filter(|(qualifier, entry)| qualifier.is_none() || !entry.name.starts_with('_'))
        .chain(forms().map(|form| (None, form)))
        .collect()
}

fn full_name((qualifier, entry): &(Option<&str>, Outlined)) -> String {
    qualifier.map_or_else(
        || entry.name.clone(),
        |qualifier| format!("{qualifier}.{}", entry.name),
    )
}

pub fn names(sources: &[Source]) -> Vec<String> {
    let keywords = RESERVED_WORDS
        .iter()
        .chain(CONTEXTUAL_KEYWORDS.iter())
        .map(|word| word.to_string());
    let libraries = sources
        .iter()
        .filter(|source| source.library)
        .map(|source| source.name.clone());
    let mut names: Vec<String> = catalogue(sources)
        .iter()
        .map(full_name)
        .chain(keywords)
        .chain(libraries)
        .collect();
    names.sort();
    names.dedup();
    names
}

pub fn explain(name: &str, sources: &[Source]) -> Result<String, String> {
    if name.is_empty() {
        let commands = COMMANDS.map(|(name, operand, effect)| {
            format!("  {:<22}{effect}", format!("{name} {operand}"))
        });
        let opening = "Type a definition, a statement or an expression. Ctrl-C cancels what runs in the foreground.";
        return Ok(format!("{opening}\n{}", commands.join("\n")));
    }
    if let Some(module) = sources
        .iter()
        .find(|source| source.library && source.name == name)
    {
        let headings = outline(&module.text)
            .into_iter()
            .filter(|entry| !entry.name.starts_with('_'))
            .map(|entry| format!("  {}", entry.heading));
        let doc = rpl_lang::syntax::parse(&module.text, 0).0.doc;
        return Ok([format!("use {name}"), doc]
            .into_iter()
            .filter(|line| !line.is_empty())
            .chain(headings)
            .collect::<Vec<_>>()
            .join("\n"));
    }
    let catalogue = catalogue(sources);
    let found = catalogue
        .iter()
        .find(|it| full_name(it) == name)
        .or_else(|| catalogue.iter().find(|(_, it)| it.name == name));
    let Some((_, Outlined { heading, doc, .. })) = found else {
        let names = names(sources);
        let nearest = rpl_lang::nearest(name, names.iter().map(String::as_str))
            .filter(|nearest| *nearest != name);
        return Err(format!(
            "there is no help for `{name}`{}",
            nearest
                .map(|it| format!("; did you mean `{it}`?"))
                .unwrap_or_default()
        ));
    };
    Ok(doc
        .lines()
        .fold(heading.clone(), |text, line| format!("{text}\n  {line}")))
}
