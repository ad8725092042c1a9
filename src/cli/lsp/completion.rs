//! The names that could stand at a place.
//!
//! What is being typed seldom parses, so the text is surveyed with the unfinished word put right.

use super::documents::{Document, Documents};
use super::names::{Entry, Glossary, markdown, word_at};
use super::positions::Lines;
use crate::cli::forms::forms;
use lsp_types::{CompletionItem, CompletionItemKind as Kind, Documentation, TextEdit};
use rpl_lang::Span;
use rpl_lang::syntax::{CONTEXTUAL_KEYWORDS, Class, RESERVED_WORDS, highlight, parse};
use rpl_lang::types::Type;
use std::collections::BTreeMap;

type Candidates = Vec<(String, Kind, Option<Entry>)>;

pub fn at(documents: &Documents, document: &Document, at: usize) -> Vec<CompletionItem> {
    let text = &document.text;
    let is_prose = |(range, class): (std::ops::Range<usize>, Class)| {
        range.start < at
            && (class == Class::Comment && at <= range.end
                || class == Class::Text && at < range.end)
    };
    if highlight(text).into_iter().any(is_prose) {
        return Vec::new();
    }
    let word = word_at(text, at);
    let (before, after) = (&text[..word.start], &text[word.end..]);
    let line = before
        .rsplit(['\n', '\r'])
        .next()
        .unwrap_or(before)
        .trim_start();
    let glossary = |start: &str| Glossary::new(documents, document, &mended(start, after));
    let candidates = match (
        before
            .strip_suffix('.')
            .filter(|owner| !owner.ends_with('.')),
        line.split_once('('),
    ) {
        (Some(_), _) if line.split_whitespace().eq(["use", "std."]) => library(),
        (Some(owner), _) => members(&glossary(owner), owner),
        (_, Some((import, _))) if import.starts_with("use ") => {
            let text = format!(
                "{} as module",
                import.split(" as ").next().unwrap_or(import)
            );
            defined(&Glossary::new(documents, document, &text), "module")
        }
        _ => in_scope(&glossary(&[before, "x"].concat()), word.start),
    };
    let range = Lines::new(text).range(word.start..at);
    // Of two with one name, the later hides the earlier.
    let items = candidates.into_iter().map(|(name, kind, entry)| {
        let item = CompletionItem {
            label: name.clone(),
            kind: Some(kind),
            documentation: entry
                .as_ref()
                .map(|entry| Documentation::MarkupContent(markdown(&entry.doc))),
            detail: entry.map(|entry| entry.heading),
            text_edit: Some(TextEdit::new(range, name.clone()).into()),
            ..CompletionItem::default()
        };
        (name, item)
    });
    items.collect::<BTreeMap<_, _>>().into_values().collect()
}

/// Joins the two, with a block or a closing bracket between them if that leaves fewer mistakes.
fn mended(before: &str, after: &str) -> String {
    let texts = ["", " { }", ")", ") { }"].map(|missing| [before, missing, after].concat());
    texts
        .into_iter()
        .min_by_key(|text| parse(text, 0).1.len())
        .unwrap_or_default()
}

fn library() -> Candidates {
    let modules = rpl_stdlib::modules().into_iter();
    modules
        .filter_map(|module| {
            Some((
                module.name().strip_prefix("std.")?.to_owned(),
                Kind::MODULE,
                None,
            ))
        })
        .collect()
}

fn defined(glossary: &Glossary, qualifier: &str) -> Candidates {
    let mut names: Vec<_> = glossary
        .survey
        .names
        .iter()
        .filter(|(module, ..)| module == qualifier)
        .collect();
    names.sort_by_key(|(.., span)| span.source == 0);
    let candidate = |(_, name, span): &(String, String, Span)| {
        let entry = glossary.entry(*span);
        let is_called = entry.as_ref().is_some_and(|it| {
            it.heading
                .split('=')
                .next()
                .is_some_and(|it| it.contains('('))
        });
        let kind = if is_called {
            Kind::FUNCTION
        } else {
            Kind::VARIABLE
        };
        (
            name.clone(),
            if span.start == span.end {
                Kind::MODULE
            } else {
                kind
            },
            entry,
        )
    };
    names.into_iter().map(candidate).collect()
}

/// The fields of the value that `owner` ends with, or else the names in that module.
fn members(glossary: &Glossary, owner: &str) -> Candidates {
    let ty = glossary.type_before(owner.len()).map(|(_, ty)| {
        if let Type::Optional(inner) = ty {
            inner
        } else {
            ty
        }
    });
    match (ty, &owner[word_at(owner, owner.len())]) {
        (Some(Type::Record(fields)), _) => {
            let entry = |name, ty| Entry {
                heading: format!("{name}: {ty}"),
                doc: String::new(),
            };
            fields
                .iter()
                .map(|(name, ty)| (name.clone(), Kind::FIELD, Some(entry(name, ty))))
                .collect()
        }
        (_, "") => Vec::new(),
        (_, module) => defined(glossary, module),
    }
}

/// The locals are all that its definition has declared so far, also those whose block has ended.
fn in_scope(glossary: &Glossary, at: usize) -> Candidates {
    let keywords = RESERVED_WORDS
        .iter()
        .chain(CONTEXTUAL_KEYWORDS)
        .map(|&word| (word.to_owned(), Kind::KEYWORD, None));
    let forms = forms().map(|it| {
        (
            it.name,
            Kind::KEYWORD,
            Some(Entry {
                heading: it.heading,
                doc: it.doc,
            }),
        )
    });
    let here = Span {
        source: 0,
        start: at as u32,
        end: at as u32,
    };
    let from = glossary
        .definition_around(here)
        .map_or(here.start, |around| around.span.start);
    let locals = glossary
        .survey
        .locals
        .iter()
        .filter(|(span, _)| (from..here.start).contains(&span.start));
    let locals = locals.map(|&(span, _)| {
        (
            glossary.survey.sources.text(span).to_owned(),
            Kind::VARIABLE,
            glossary.entry(span),
        )
    });
    keywords
        .chain(forms)
        .chain(defined(glossary, ""))
        .chain(locals)
        .collect()
}
