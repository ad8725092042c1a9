//! What an editor asks about the entry module: what each name refers to, what each value is, and which names there are.

use super::definitions::{Definitions, Meaning};
use super::draft::Sort;
use super::modules::{ENTRY, Modules};
use super::report::Report;
use super::ty::Ty;
use super::{Options, lower, typing};
use crate::source::{Loader, Source, Sources, Span};
use crate::syntax::tree;
use crate::types::Type;
use std::cell::RefCell;
use std::sync::Arc;

#[derive(Default)]
pub struct Survey {
    pub sources: Arc<Sources>,
    /// The syntax tree of each source.
    pub trees: Vec<tree::Module>,
    /// Each use of a name, and the name where it is defined. That of a module is its empty start.
    pub mentions: Vec<(Span, Span)>,
    /// Expressions, and names where they are defined. For a function it is the result.
    pub types: Vec<(Span, Type)>,
    /// Each with the word that declares it, or `parameter`.
    pub locals: Vec<(Span, &'static str)>,
    /// All that the module can write: the qualifier if it needs one, the name, and the definition. Sorted.
    pub names: Vec<(String, String, Span)>,
}

/// Where the passes leave their findings. It is empty unless a survey is being made.
#[derive(Default)]
pub(super) struct Surveyor(Option<RefCell<Survey>>);

impl Surveyor {
    fn note(&self, at: Span, note: impl FnOnce(&mut Survey)) {
        if let Some(survey) = self.0.as_ref().filter(|_| at.source as usize == ENTRY) {
            note(&mut survey.borrow_mut());
        }
    }

    pub fn mention(&self, at: Span, definition: impl FnOnce() -> Option<Span>) {
        self.note(at, |survey| {
            survey
                .mentions
                .extend(definition().map(|definition| (at, definition)))
        });
    }

    pub fn value(&self, at: Span, ty: &Ty) {
        self.note(at, |survey| survey.types.push((at, ty.declarable())));
    }

    /// The type of what a module defines at its top level, which another may mention.
    pub fn definition(&self, name: Span, ty: &Ty) {
        self.note(Span::default(), |survey| {
            survey.types.push((name, ty.declarable()))
        });
    }

    pub fn local(&self, name: Span, sort: Sort, ty: &Ty) {
        let keyword = match sort {
            Sort::Const => "const",
            Sort::Fluent(_) => "fluent",
            Sort::Derived => "derived",
            Sort::Invariant => "always",
            Sort::Event => "event",
            Sort::Resource => "resource",
            Sort::Let | Sort::Unnamed => "let",
            Sort::Var => "var",
            Sort::Parameter | Sort::Setting => "parameter",
            Sort::Branch => "branch",
        };
        self.note(name, |survey| survey.locals.push((name, keyword)));
        self.value(name, ty);
    }
}

/// Finds out all that it can, whatever mistakes the program has.
pub fn survey(entry: Source, loader: &dyn Loader) -> Survey {
    let (options, mut report) = (Options::default(), Report::default());
    let modules = Modules::load(entry, &options.prompt, loader, &mut report);
    let definitions = Definitions::collect(
        &modules,
        &options,
        Surveyor(Some(RefCell::default())),
        &mut report,
    );
    let mut draft = lower::lower(&definitions, &mut report);
    typing::check(&definitions, &mut draft, &mut report);
    let mut names = Vec::new();
    for (name, meaning) in definitions.in_scope(ENTRY) {
        let members = if let Meaning::Module(module) = meaning {
            definitions.offered(module)
        } else {
            Vec::new()
        };
        let all = members
            .into_iter()
            .map(|(member, meaning)| (name, member, meaning))
            .chain([("", name, meaning)]);
        names.extend(all.filter_map(|(module, name, it)| {
            Some((module.to_owned(), name.to_owned(), definitions.place(it)?))
        }));
    }
    names.sort();
    let survey = definitions
        .surveyor
        .0
        .map(RefCell::into_inner)
        .unwrap_or_default();
    Survey {
        sources: modules.sources,
        trees: modules.trees,
        names,
        ..survey
    }
}
