//! Rules, and facts that are closed under them.

use super::layer::{Id, Layer};
use super::notation::{LIBRARY, Rules};
use super::prefixes::Prefixes;
use super::program::Program;
use super::term::Term;
use crate::Report;
use crate::records::size::{HeapSize, buffer_size};
use rpl_lang::{Diagnostic, Source, Sources};
use rpl_runtime::{Meter, Object};
use std::sync::Arc;

/// How many facts a store may hold unless its maker says otherwise.
pub const DEFAULT_LIMIT: usize = 10_000_000;

/// It never changes. A clone, and a store made from it, share its facts.
#[derive(Clone)]
pub struct Store {
    pub(super) program: Arc<Program>,
    sources: Arc<Sources>,
    /// From the oldest, each more than twice the size of the next, so that there are few.
    pub(super) layers: Vec<Arc<Layer>>,
    pub(super) prefixes: Prefixes,
    pub(super) terms: Id,
    pub(super) facts: usize,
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
        let program = rules
            .read(text, 0)
            .and_then(|()| Program::compile(&rules.rules));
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
            bytes: 0,
            limit,
        })
    }

    pub fn len(&self) -> usize {
        self.facts
    }

    pub fn is_empty(&self) -> bool {
        self.facts == 0
    }

    /// All facts, sorted.
    pub fn facts(&self) -> Vec<Vec<&Term>> {
        let facts = self
            .layers
            .iter()
            .flat_map(|layer| layer.all_rows().map(|row| layer.fact(row)));
        let mut facts: Vec<Vec<&Term>> = facts
            .map(|fact| fact.iter().filter_map(|&id| self.term(id)).collect())
            .collect();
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
