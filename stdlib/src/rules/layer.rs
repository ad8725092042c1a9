//! Some of a store's facts and terms, with their indexes.
//!
//! An index knows a key only by its hash, and so may give a fact too many. Whoever reads it compares the columns.

use super::term::Term;
use crate::records::size::{ARC_HEADER, HeapSize, INDEX_ENTRY, buffer_size};
use hashbrown::{DefaultHashBuilder, HashMap, HashTable};
use indexmap::IndexMap;
use std::sync::{Arc, Mutex, PoisonError};

/// A term's number, which is the same in all layers of a store.
pub type Id = u32;

/// Where a fact starts among a layer's cells.
pub type Row = u32;

/// A position in a chain of an index.
pub type Link = u32;

/// The width of the facts in an index, and the columns of its key.
type Purpose = (usize, Vec<usize>);

const END: Link = Link::MAX;

/// This hash has no random seed. Collisions cost steps, so a seed would move the ends of slices between runs.
pub fn hash(ids: impl IntoIterator<Item = Id>) -> u32 {
    let mix =
        |hash: u64, id| (hash.rotate_left(29) ^ u64::from(id)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (ids.into_iter().fold(1, mix) >> 32) as u32
}

/// What a pattern does with one term of a fact.
#[derive(Clone, Copy)]
pub struct Column {
    pub register: usize,
    /// If true, the term is written to the register. If false, it must equal the register.
    pub binds: bool,
}

#[inline]
pub fn fits(columns: &[Column], fact: &[Id], registers: &mut [Id]) -> bool {
    columns.iter().zip(fact).all(|(column, &id)| {
        if column.binds {
            registers[column.register] = id;
        }
        registers[column.register] == id
    })
}

fn spread(hash: u32) -> u64 {
    u64::from(hash) * 0x1_0000_0001
}

/// For each hash, a chain of rows from the newest to the oldest.
#[derive(Default)]
pub struct Index {
    newest: HashTable<(u32, Link)>,
    links: Vec<(Row, Link)>,
    /// For an index that a query builds: the row to go on from.
    next: Row,
}

impl HeapSize for Index {
    fn heap_size(&self) -> usize {
        self.newest.allocation_size() + buffer_size(&self.links)
    }
}

impl Index {
    pub fn insert(&mut self, key: u32, row: Row) {
        let entry = self
            .newest
            .entry(spread(key), |it| it.0 == key, |it| spread(it.0))
            .or_insert((key, END));
        let older = std::mem::replace(&mut entry.into_mut().1, self.links.len() as Link);
        self.links.push((row, older));
    }

    #[inline]
    pub fn first(&self, key: u32) -> Option<Link> {
        self.newest
            .find(spread(key), |it| it.0 == key)
            .map(|it| it.1)
    }

    #[inline]
    pub fn follow(&self, link: Link) -> (Row, Option<Link>) {
        let (row, older) = self.links[link as usize];
        (row, (older != END).then_some(older))
    }

    pub fn rows(&self, key: u32) -> impl Iterator<Item = Row> {
        let first = self.first(key).map(|link| self.follow(link));
        std::iter::successors(first, |(_, older)| Some(self.follow((*older)?))).map(|(row, _)| row)
    }
}

#[derive(Default)]
pub struct Layer {
    /// Each fact's width, and then its terms.
    cells: Vec<u32>,
    rows: HashTable<(u32, Row)>,
    pub terms: IndexMap<Term, Id, DefaultHashBuilder>,
    /// The bytes of their texts.
    term_bytes: usize,
    /// The position in `terms` of each id.
    positions: HashMap<Id, u32>,
    /// The indexes that the rules need.
    pub indexes: Vec<Index>,
    /// The indexes that queries have needed. This is only a cache: no answer depends on it.
    for_queries: Mutex<HashMap<Purpose, Arc<Index>>>,
}

/// The cache for queries is left out. Copies of a run share it, and one must not bring another to its limit.
impl HeapSize for Layer {
    fn heap_size(&self) -> usize {
        let facts = buffer_size(&self.cells) + self.rows.allocation_size();
        let terms =
            self.terms.capacity() * (size_of::<(Term, Id)>() + INDEX_ENTRY) + self.term_bytes;
        facts + terms + self.positions.allocation_size() + self.indexes.heap_size()
    }
}

impl Layer {
    pub fn new(indexes: usize) -> Layer {
        Layer {
            indexes: std::iter::repeat_with(Index::default)
                .take(indexes)
                .collect(),
            ..Layer::default()
        }
    }

    pub fn size(&self) -> usize {
        self.cells.len() + self.terms.len()
    }

    #[inline]
    pub fn fact(&self, row: Row) -> &[Id] {
        let row = row as usize;
        &self.cells[row + 1..=row + self.cells[row] as usize]
    }

    /// The row that `*cursor` stands at, if there is one. It moves on to the next.
    pub fn advance(&self, cursor: &mut Row) -> Option<Row> {
        let width = self.cells.get(*cursor as usize)?;
        Some(std::mem::replace(cursor, *cursor + 1 + width))
    }

    pub fn all_rows(&self) -> impl Iterator<Item = Row> {
        let mut cursor = 0;
        std::iter::from_fn(move || self.advance(&mut cursor))
    }

    #[inline]
    pub fn contains(&self, hash: u32, fact: &[Id]) -> bool {
        self.rows
            .find(spread(hash), |it| {
                it.0 == hash && self.fact(it.1).iter().eq(fact)
            })
            .is_some()
    }

    pub fn push(&mut self, hash: u32, fact: &[Id]) {
        self.rows
            .insert_unique(spread(hash), (hash, self.cells.len() as Row), |it| {
                spread(it.0)
            });
        self.cells.push(fact.len() as u32);
        self.cells.extend_from_slice(fact);
    }

    pub fn term(&self, id: Id) -> Option<&Term> {
        self.terms
            .get_index(*self.positions.get(&id)? as usize)
            .map(|(term, _)| term)
    }

    pub fn push_term(&mut self, term: Term, id: Id) {
        self.term_bytes += ARC_HEADER + term.weight();
        self.positions.insert(id, self.terms.len() as u32);
        self.terms.insert(term, id);
    }

    /// The row after the last fact.
    pub fn end(&self) -> Row {
        self.cells.len() as Row
    }

    /// Only for a layer that is finished. The first call with these columns reads all its facts.
    pub fn index_for_query(&self, width: usize, columns: &[usize]) -> Arc<Index> {
        self.query_index(width, columns).unwrap_or_else(|| {
            let mut index = Index::default();
            self.extend_index(&mut index, width, columns, self.end());
            self.keep_query_index(width, columns, index)
        })
    }

    pub fn query_index(&self, width: usize, columns: &[usize]) -> Option<Arc<Index>> {
        let built = self
            .for_queries
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        built.get(&(width, columns.to_vec())).cloned()
    }

    /// Takes the facts of that width into an index, up to the row `end`.
    pub fn extend_index(&self, index: &mut Index, width: usize, columns: &[usize], end: Row) {
        while index.next < end
            && let Some(row) = self.advance(&mut index.next)
        {
            let fact = self.fact(row);
            if fact.len() == width {
                index.insert(hash(columns.iter().map(|&at| fact[at])), row);
            }
        }
    }

    /// Keeps an index, unless there is one for these columns already. Returns the one that is kept.
    pub fn keep_query_index(&self, width: usize, columns: &[usize], index: Index) -> Arc<Index> {
        let mut built = self
            .for_queries
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        built
            .entry((width, columns.to_vec()))
            .or_insert_with(|| Arc::new(index))
            .clone()
    }
}
