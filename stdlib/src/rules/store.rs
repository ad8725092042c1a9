//! Rules, and facts that are closed under them.

use super::aliases::Aliases;
use super::layer::{Id, Layer, hash};
use super::notation::{LIBRARY, Rules};
use super::prefixes::{OWL, Prefixes, RDF};
use super::program::Program;
use super::term::Term;
use crate::Report;
use crate::records::size::{HeapSize, buffer_size};
use rpl_lang::{Diagnostic, Source, Sources};
use rpl_runtime::{Meter, Object};
use std::sync::Arc;

/// How many facts a store may hold unless its maker says otherwise.
pub const DEFAULT_LIMIT: usize = 10_000_000;

/// Further warnings are dropped. A plan may read texts without end.
const MAX_WARNINGS: usize = 200;

/// It never changes. A clone, and a store made from it, share its facts.
#[derive(Clone)]
pub struct Store {
    pub(super) program: Arc<Program>,
    sources: Arc<Sources>,
    /// From the oldest, each more than twice the size of the next, so that there are few.
    pub(super) layers: Vec<Arc<Layer>>,
    pub(super) prefixes: Prefixes,
    pub(super) terms: Id,
    /// All facts, and those of them that nobody is shown: helper facts, and those that have an alias.
    pub(super) facts: usize,
    pub(super) hidden: usize,
    pub(super) aliases: Aliases,
    /// Each may have an ontology, and no longer applies once that is loaded.
    warnings: Arc<Vec<(String, Option<Term>)>>,
    pub(super) bytes: usize,
    pub(super) limit: usize,
}

impl Object for Store {
    fn measure(&self, meter: &mut Meter) {
        meter.add(buffer_size(&self.layers));
        if meter.is_new(&self.program) {
            meter.add(self.program.heap_size() + self.sources.heap_size());
        }
        for layer in &self.layers {
            if meter.is_new(layer) {
                meter.add(size_of::<Layer>() + layer.heap_size());
            }
        }
        self.prefixes.measure(meter);
        self.aliases.measure(meter);
        if meter.is_new(&self.warnings) {
            meter.add(self.warnings.iter().map(|(text, _)| text.len()).sum());
        }
    }
}

impl Store {
    /// A store without facts. `name` stands for the rules' file in messages.
    pub fn new(name: &str, text: &str, limit: usize) -> Result<Store, Report> {
        let mut sources = Sources::single(name, text);
        for (name, text) in LIBRARY {
            sources.add(Source {
                name: format!("std.{name}"),
                text: text.into(),
                library: false,
            });
        }
        let (sources, mut rules) = (Arc::new(sources), Rules::default());
        let program = rules.read(text, 0).and_then(|()| Program::compile(&rules));
        let program = program.map_err(|error| Report {
            sources: sources.clone(),
            diagnostics: vec![error],
        })?;
        let mut layer = Layer::new(program.index_count());
        program
            .constants
            .iter()
            .zip(0..)
            .for_each(|(term, id)| layer.push_term(term.clone(), id));
        let (terms, layers) = (layer.terms.len() as Id, vec![Arc::new(layer)]);
        Ok(Store {
            program: Arc::new(program),
            sources,
            layers,
            prefixes: rules.prefixes,
            terms,
            facts: 0,
            hidden: 0,
            aliases: Aliases::default(),
            warnings: Arc::default(),
            bytes: 0,
            limit,
        })
    }

    pub fn len(&self) -> usize {
        self.facts - self.hidden + self.aliases.count()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// What its files hold that has no effect: imports, and axioms that the rules ignore. Each is one line.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        let name = |space: &str, local: &str| Term::Name([space, local].concat().into());
        let is_loaded = move |ontology: &Term| {
            let fact =
                [ontology, &name(RDF, "type"), &name(OWL, "Ontology")].map(|term| self.id(term));
            let fact: Vec<Id> = fact.into_iter().flatten().collect();
            fact.len() == 3
                && self
                    .layers
                    .iter()
                    .any(|it| it.contains(hash(fact.iter().copied()), &fact))
        };
        let open = self
            .warnings
            .iter()
            .filter(move |(_, import)| !import.as_ref().is_some_and(is_loaded));
        open.map(|(text, _)| &**text)
    }

    pub(super) fn warn(&mut self, text: String, import: Option<Term>) {
        if self.warnings.len() < MAX_WARNINGS && self.warnings.iter().all(|(old, _)| *old != text) {
            Arc::make_mut(&mut self.warnings).push((text, import));
        }
    }

    #[inline]
    pub(super) fn is_hidden(&self, fact: &[Id]) -> bool {
        self.program.is_helper(fact) || self.aliases.any_in(fact)
    }

    /// All facts, sorted.
    pub fn facts(&self) -> Vec<Vec<&Term>> {
        let facts = self
            .layers
            .iter()
            .flat_map(|layer| layer.all_rows().map(|row| layer.fact(row)));
        let terms = |fact: &[Id]| fact.iter().filter_map(|&id| self.term(id)).collect();
        let mut facts: Vec<Vec<&Term>> = facts
            .filter(|fact| !self.is_hidden(fact))
            .map(terms)
            .collect();
        facts.extend(self.aliases.facts().map(|fact| terms(&fact)));
        facts.sort_unstable();
        facts
    }

    /// Each fact as a line of N-Triples, if that is its width.
    pub fn lines(&self) -> impl Iterator<Item = String> {
        self.facts().into_iter().map(|fact| {
            fact.iter()
                .map(|term| format!("{term} "))
                .collect::<String>()
                + ".\n"
        })
    }

    pub(super) fn id(&self, term: &Term) -> Option<Id> {
        self.layers
            .iter()
            .find_map(|layer| layer.terms.get(term))
            .copied()
    }

    pub(super) fn term(&self, id: Id) -> Option<&Term> {
        self.layers.iter().find_map(|layer| layer.term(id))
    }

    /// For an error that points into the rules.
    pub(super) fn report(&self, error: Diagnostic) -> Report {
        Report {
            sources: self.sources.clone(),
            diagnostics: vec![error],
        }
    }
}
