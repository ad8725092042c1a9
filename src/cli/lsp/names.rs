//! What stands at a place: hover, and go to definition.

use super::documents::{Document, Documents};
use super::positions::{Lines, bytes};
use crate::cli::forms::forms;
use lsp_types::{Hover, HoverContents, Location, MarkupContent, MarkupKind};
use rpl_lang::syntax::tree::{Definition, DefinitionKind};
use rpl_lang::syntax::{Class, highlight};
use rpl_lang::types::Type;
use rpl_lang::{Span, Survey};
use std::ops::Range;

/// Looks up names and types in a survey.
pub struct Glossary {
    pub survey: Survey,
}

pub struct Entry {
    pub heading: String,
    pub doc: String,
}

impl Entry {
    fn hover_text(&self) -> MarkupContent {
        // A fence that is longer than any run of backticks inside it.
        let fence = "`".repeat(3 + self.heading.matches('`').count());
        markdown(format!("{fence}rpl\n{}\n{fence}\n{}", self.heading, self.doc).trim_end())
    }
}

pub fn markdown(text: &str) -> MarkupContent {
    MarkupContent {
        kind: MarkupKind::Markdown,
        value: text.to_owned(),
    }
}

impl Glossary {
    /// Surveys the document as if it had that text.
    pub fn new(documents: &Documents, document: &Document, text: &str) -> Glossary {
        Glossary {
            survey: documents.survey(document, text),
        }
    }

    /// The type of the smallest expression that ends there.
    pub fn type_before(&self, end: usize) -> Option<&(Span, Type)> {
        let ending = self
            .survey
            .types
            .iter()
            .filter(|(span, _)| span.source == 0 && span.end as usize == end);
        ending
            .max_by_key(|(span, _)| span.start)
            .filter(|(_, ty)| *ty != Type::Any)
    }

    /// The definition at top level that has that place in it.
    pub fn definition_around(&self, place: Span) -> Option<&Definition> {
        let definitions = &self.survey.trees.get(place.source as usize)?.definitions;
        definitions[..definitions.partition_point(|it| it.span.start <= place.start)].last()
    }

    /// For a name where it is defined. A type that has been inferred is written in.
    pub fn entry(&self, name: Span) -> Option<Entry> {
        let (survey, source) = (&self.survey, self.survey.sources.get(name.source)?);
        if name.start == name.end {
            return Some(Entry {
                heading: format!("use {}", source.name),
                doc: self.survey.trees[name.source as usize].doc.clone(),
            });
        }
        let ty = survey
            .types
            .iter()
            .find(|(span, ty)| *span == name && *ty != Type::Any)
            .map(|(_, ty)| ty);
        let typed = format!(
            "{}{}",
            survey.sources.text(name),
            ty.map_or(String::new(), |ty| format!(": {ty}"))
        );
        let around = self.definition_around(name)?;
        if around.name().is_none_or(|own| own.span != name) {
            let keyword = survey
                .locals
                .iter()
                .find(|(span, _)| *span == name)
                .map_or("", |(_, keyword)| keyword);
            let constants = match &around.kind {
                DefinitionKind::Agent(actor) | DefinitionKind::Environment(actor) => {
                    &actor.constants[..]
                }
                _ => &[],
            };
            let doc = constants
                .iter()
                .find(|it| it.name.span == name)
                .map(|it| it.doc.clone());
            return Some(Entry {
                heading: format!("{keyword} {typed}").trim().to_owned(),
                doc: doc.unwrap_or_default(),
            });
        }
        let written = around.heading(&source.text);
        let heading = match (&around.kind, ty) {
            (DefinitionKind::Function(function), Some(ty)) if function.result.is_none() => {
                format!("{written} -> {ty}")
            }
            (DefinitionKind::Declaration(declared), Some(_)) if declared.ty.is_none() => {
                let (keyword, rest) = written.split_once(' ')?;
                format!(
                    "{keyword} {typed}{}",
                    rest.strip_prefix(survey.sources.text(name))?
                )
            }
            _ => written,
        };
        Some(Entry {
            heading,
            doc: around.doc.clone(),
        })
    }

    /// The name at that offset, and the name where it is defined, which may be the same.
    fn name_at(&self, at: usize) -> Option<(Span, Span)> {
        let defined = self
            .survey
            .trees
            .first()?
            .definitions
            .iter()
            .filter_map(|it| Some(it.name()?.span));
        let defined = defined
            .chain(self.survey.locals.iter().map(|(span, _)| *span))
            .map(|span| (span, span));
        // A name may have been tried as one thing before it was taken as another.
        let mut all = self.survey.mentions.iter().rev().copied().chain(defined);
        all.find(|(span, _)| (span.start as usize..=span.end as usize).contains(&at))
    }
}

pub fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '-' | '\u{300}'..='\u{36f}')
}

/// The word that the offset is in, or at an end of.
pub fn word_at(text: &str, at: usize) -> Range<usize> {
    let run = text[..at].trim_end_matches(is_in_name).len()
        ..text.len() - text[at..].trim_start_matches(is_in_name).len();
    // As in `-x` and `n-1`, a hyphen is only part of a name between two letters.
    let is_sign = |&(sign, _): &(usize, &str)| {
        sign == 0 || !text[run.start + sign + 1..].starts_with(char::is_alphabetic)
    };
    let signs: Vec<usize> = text[run.clone()]
        .match_indices('-')
        .filter(is_sign)
        .map(|it| run.start + it.0)
        .collect();
    let start = signs
        .iter()
        .rfind(|&&sign| sign + 1 < at || sign == run.start && sign < at)
        .map_or(run.start, |it| it + 1);
    start
        ..signs
            .into_iter()
            .find(|&sign| sign >= at)
            .unwrap_or(run.end)
}

pub fn hover(documents: &Documents, document: &Document, at: usize) -> Option<Hover> {
    let (glossary, text) = (
        Glossary::new(documents, document, &document.text),
        &document.text,
    );
    let (range, entry) = if let Some((name, definition)) = glossary.name_at(at) {
        (bytes(name), glossary.entry(definition)?)
    } else {
        let (range, class) = highlight(text)
            .into_iter()
            .find(|(range, _)| range.contains(&at))
            .unzip();
        let word = range
            .filter(|_| class == Some(Class::Number))
            .unwrap_or_else(|| word_at(text, at));
        let is_form = class == Some(Class::Keyword)
            || text[word.end..].starts_with('(') && !text[..word.start].ends_with('.');
        match forms().find(|form| is_form && form.name == text[word.clone()]) {
            _ if word.is_empty() || matches!(class, Some(Class::Comment | Class::Text)) => {
                return None;
            }
            Some(form) => (
                word,
                Entry {
                    heading: form.heading,
                    doc: form.doc,
                },
            ),
            None => {
                let (span, ty) = glossary.type_before(word.end)?;
                (
                    bytes(*span),
                    Entry {
                        heading: format!("{}: {ty}", &text[word]),
                        doc: String::new(),
                    },
                )
            }
        }
    };
    Some(Hover {
        contents: HoverContents::Markup(entry.hover_text()),
        range: Some(Lines::new(text).range(range)),
    })
}

pub fn definition(documents: &Documents, document: &Document, at: usize) -> Option<Location> {
    let glossary = Glossary::new(documents, document, &document.text);
    documents.location(&glossary.survey.sources, glossary.name_at(at)?.1)
}
