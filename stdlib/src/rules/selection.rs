//! A query in slices: its indexes are built, its answers are found, and they become a plan's values.

use super::bindings::Answers;
use super::layer::{Index, Row};
use super::query::{Query, Search};
use super::store::Store;
use super::term::Term;
use crate::slices::Job;
use rpl_runtime::{Fault, List, Value};
use std::collections::BTreeSet;

/// A slice looks at so many facts, or makes answers with so many values.
const FACTS_A_SLICE: usize = 5_000;
const VALUES_A_SLICE: usize = 1_000;

pub struct Selection {
    store: Store,
    search: Search,
    /// The indexes that the search needs: a layer, and the width and the key of the facts.
    unbuilt: Vec<(usize, usize, Vec<usize>)>,
    /// The last of those so far, and the next row for it.
    building: (Index, Row),
    sorted: BTreeSet<Vec<Term>>,
    shape: Answers,
    answers: List,
}

impl Selection {
    pub fn new(store: &Store, query: &Query) -> Selection {
        let search = query.search(store);
        let for_layer = |layer| {
            search
                .keys()
                .map(move |(width, key)| (layer, width, key.to_vec()))
        };
        Selection {
            unbuilt: (0..store.layers.len()).flat_map(for_layer).collect(),
            store: store.clone(),
            search,
            building: Default::default(),
            sorted: BTreeSet::new(),
            shape: Answers::of(query),
            answers: List::default(),
        }
    }

    /// Returns false if the slice is used up. An index that an earlier query has built takes as many slices as a new one,
    /// though they are empty. Otherwise a forked run could tell what its copy has asked.
    fn build_indexes(&mut self) -> bool {
        let mut cells = FACTS_A_SLICE as Row * 4;
        while let Some((layer, width, key)) = self.unbuilt.last() {
            let (layer, (index, next)) = (&self.store.layers[*layer], &mut self.building);
            let end = layer.end().min(*next + cells);
            cells -= end - *next;
            if layer.query_index(*width, key).is_none() {
                layer.extend_index(index, *width, key, end);
            }
            *next = end;
            if end < layer.end() {
                return false;
            }
            layer.keep_query_index(*width, key, std::mem::take(&mut self.building).0);
            self.unbuilt.pop();
        }
        true
    }
}

impl Job for Selection {
    fn slice(&mut self) -> Result<Option<Value>, Fault> {
        if !self.build_indexes() {
            return Ok(None);
        }
        let count = VALUES_A_SLICE.div_ceil(self.search.width().max(1));
        let known = self.search.answers.len();
        let is_over = self
            .search
            .run(&self.store, FACTS_A_SLICE, known + count)
            .map_err(Fault::error)?;
        for ids in &self.search.answers[known..] {
            self.sorted.insert(
                ids.iter()
                    .filter_map(|&id| self.store.term(id).cloned())
                    .collect(),
            );
        }
        if !is_over {
            return Ok(None);
        }
        for terms in std::iter::from_fn(|| self.sorted.pop_first()).take(count) {
            self.answers.push(self.shape.record(&terms, &self.store));
        }
        Ok(self
            .sorted
            .is_empty()
            .then(|| Value::List(std::mem::take(&mut self.answers))))
    }

    fn bytes(&self) -> usize {
        self.search.answers.len() * (self.search.width() + 2) * 2 * size_of::<Term>()
    }
}
