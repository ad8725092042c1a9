//! The way of one file's facts into a store.
//!
//! A blank node keeps its label unless another file has used that. It then gets the file's fingerprint as a suffix. Two
//! marks among the store's terms enclose those that a file brought, so reading the same text again adds nothing.

use super::ignored::Survey;
use crate::rules::closing::Closing;
use crate::rules::layer::Id;
use crate::rules::term::Term;
use rpl_runtime::Text;
use std::ops::Range;

/// The length of the label that `MakeBlankNode` gives. That is a hash, and means the same in every file.
const MADE_LABEL: usize = 32;

#[derive(Default)]
pub struct Intake {
    /// None if its blank nodes are shared with all files.
    text: Option<Text>,
    /// Set at the first blank node.
    scope: Option<Scope>,
    survey: Survey,
    warnings: Vec<String>,
}

struct Scope {
    fingerprint: String,
    /// The terms that this text brought, now or when it was first read.
    own: Range<Id>,
}

impl Scope {
    fn mark(fingerprint: &str, which: &str) -> Term {
        Term::helper(&format!("{which} of {fingerprint}"))
    }
}

impl Intake {
    pub fn for_file(text: Text) -> Intake {
        Intake {
            text: Some(text),
            ..Intake::default()
        }
    }

    pub fn warn(&mut self, warning: String) {
        self.warnings.push(warning);
    }

    /// The error says which limit the fact would pass.
    pub fn add(&mut self, fact: &mut [Term], closing: &mut Closing) -> Result<(), String> {
        if self.text.is_some() {
            for term in fact.iter_mut().filter(|term| term.is_blank()) {
                self.keep_apart(term, closing)?;
            }
        }
        if closing.store().program.has_owl {
            self.survey.add(fact);
        } else {
            self.survey.add_import(fact);
        }
        closing.add(fact)
    }

    /// The name of the blank node with that number among those that have no label.
    #[cfg(feature = "rdf")]
    pub fn anonymous(&mut self, number: usize, closing: &mut Closing) -> Result<Term, String> {
        Ok(Term::Name(
            format!("_:{}-{number}", self.scope(closing)?.fingerprint).into(),
        ))
    }

    fn keep_apart(&mut self, term: &mut Term, closing: &mut Closing) -> Result<(), String> {
        let Scope { fingerprint, own } = self.scope(closing)?;
        let constants = closing.store().program.constants.len() as Id;
        let is_taken = closing
            .id(term)
            .is_some_and(|id| id >= constants && !own.contains(&id));
        if let Term::Name(name) = term
            && is_taken
            && !(name.len() == 2 + MADE_LABEL && name[2..].bytes().all(|it| it.is_ascii_hexdigit()))
        {
            *name = format!("{name}-{fingerprint}").into();
        }
        Ok(())
    }

    fn scope(&mut self, closing: &mut Closing) -> Result<&Scope, String> {
        let scope = match self.scope.take() {
            Some(scope) => scope,
            None => {
                let text = self.text.as_deref().unwrap_or_default();
                let fingerprint =
                    format!("f{:08x}{:x}", crc32fast::hash(text.as_bytes()), text.len());
                let start = closing.intern(&Scope::mark(&fingerprint, "start"))?;
                let end = closing
                    .id(&Scope::mark(&fingerprint, "end"))
                    .unwrap_or(Id::MAX);
                Scope {
                    fingerprint,
                    own: start..end,
                }
            }
        };
        Ok(self.scope.insert(scope))
    }

    pub fn finish(&mut self, name: &str, closing: &mut Closing) -> Result<(), String> {
        if let Some(scope) = &self.scope {
            closing.intern(&Scope::mark(&scope.fingerprint, "end"))?;
        }
        let survey = std::mem::take(&mut self.survey);
        let ignored = survey.warnings(&closing.store().program);
        for warning in self.warnings.drain(..).chain(ignored) {
            closing.warn(format!("warning: `{name}`: {warning}"), None);
        }
        for import in survey.imports {
            let note = format!(
                "note: `{name}` imports {import}, which is not fetched; load that file too"
            );
            closing.warn(note, Some(import));
        }
        Ok(())
    }
}
