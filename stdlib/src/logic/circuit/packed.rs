//! Evaluation on bit sets, 64 gates at a time. Without a loop no value is 0, so a node is one bit.
//!
//! Each AND of ANDs becomes one wide gate, and the wide gates of one depth share a word. Four bits of an earlier
//! word then index a table of the gates that these bits allow, and the word is the AND of a few such entries.

use super::{Draft, Wire};
use crate::records::size::{HeapSize, heap_size};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// Words in a packed circuit. With more, a table serves too few gates to be worth its place in the cache.
const MAX_WORDS: usize = 32;

/// Gates in a circuit that is worth trying to pack, which takes time in the square of this.
const MAX_GATES: usize = 2_000;

const WORD: usize = u64::BITS as usize;
const INDEX_BITS: usize = 4;

pub struct Packed {
    /// The words that hold the constant and the inputs.
    input_words: usize,
    /// For each later word, its tables.
    words: Vec<Vec<Table>>,
}

heap_size!(Packed { words });

struct Table {
    /// The word, and the shift in it, of the four bits that index this table.
    word: usize,
    shift: u32,
    allowed: [u64; 1 << INDEX_BITS],
}

heap_size!(Table {});

impl Packed {
    /// Packs a sorted circuit without feedback, if it is small, and then changes the outputs into their bits.
    pub fn new(circuit: &Draft, outputs: &mut [&mut Wire]) -> Option<Packed> {
        if circuit.gates.len() > MAX_GATES {
            return None;
        }
        // Merge chains of ANDs, and keep only the gates that an output needs.
        let wide = widen(circuit);
        let mut needed: BTreeSet<usize> = outputs.iter().map(|output| output.node()).collect();
        for (node, gate) in wide.iter().rev() {
            if needed.contains(node) {
                needed.extend(gate.operands.iter().map(|operand| operand.node()));
            }
        }
        // Gates of one depth do not read one another, so up to 64 of them can share a word.
        let mut by_depth: Vec<_> = wide
            .iter()
            .filter(|(node, _)| needed.contains(node))
            .collect();
        by_depth.sort_by_key(|(_, gate)| gate.depth);
        let depths = by_depth.chunk_by(|(_, one), (_, other)| one.depth == other.depth);
        let groups: Vec<_> = depths.flat_map(|gates| gates.chunks(WORD)).collect();
        let input_words = circuit.first_gate.div_ceil(WORD);
        if input_words + groups.len() > MAX_WORDS {
            return None;
        }

        // Give each gate its bit, and build the tables of each word from its operands' bits.
        let placed = (input_words..)
            .zip(&groups)
            .flat_map(|(word, group)| group.iter().zip(word * WORD..));
        let bits: BTreeMap<usize, usize> = placed.map(|((node, _), bit)| (**node, bit)).collect();
        let place = |wire: Wire| {
            bits.get(&wire.node())
                .map_or(wire, |&bit| Wire::of(bit).signed_as(wire))
        };
        outputs
            .iter_mut()
            .for_each(|output| **output = place(**output));
        let words = groups.iter().map(|group| {
            tables(
                group
                    .iter()
                    .map(|(_, it)| it.operands.iter().copied().map(place)),
            )
        });
        Some(Packed {
            input_words,
            words: words.collect(),
        })
    }

    pub fn size(&self) -> usize {
        self.words.iter().map(Vec::len).sum()
    }
}

/// An AND of inputs and negated gates.
#[derive(Default)]
struct Wide {
    operands: BTreeSet<Wire>,
    depth: usize,
}

/// The wide form of each gate, by its node.
fn widen(circuit: &Draft) -> BTreeMap<usize, Wide> {
    let mut wide: BTreeMap<usize, Wide> = BTreeMap::new();
    for (node, operands) in (circuit.first_gate..).zip(&circuit.gates) {
        let mut gate = Wide::default();
        for &operand in operands {
            let inner = wide.get(&operand.node());
            match inner.filter(|_| !operand.is_negated()) {
                Some(merged) => gate.operands.extend(&merged.operands),
                None => gate.operands.extend([operand]),
            }
            gate.depth = gate
                .depth
                .max(inner.map_or(0, |it| it.depth + usize::from(operand.is_negated())));
        }
        wide.insert(node, gate);
    }
    wide
}

/// The tables for a word of gates, each given by its operands' bits.
fn tables(gates: impl Iterator<Item = impl Iterator<Item = Wire>>) -> Vec<Table> {
    let mut tables = BTreeMap::new();
    for (position, operand) in gates
        .enumerate()
        .flat_map(|(position, gate)| gate.map(move |it| (position, it)))
    {
        let offset = operand.node() % INDEX_BITS;
        let first = operand.node() - offset;
        let allowed = [u64::MAX; 1 << INDEX_BITS];
        let table = tables.entry(first).or_insert(Table {
            word: first / WORD,
            shift: (first % WORD) as u32,
            allowed,
        });
        for (index, allowed) in table.allowed.iter_mut().enumerate() {
            let fails = (index >> offset & 1 == 1) == operand.is_negated();
            *allowed &= !(u64::from(fails) << position);
        }
    }
    tables.into_values().collect()
}

/// Its indexes are taken modulo `MAX_WORDS`, which changes none of them and saves the check of their bounds.
#[derive(Clone)]
pub struct Bits {
    circuit: Arc<Packed>,
    words: Box<[u64; MAX_WORDS]>,
}

impl HeapSize for Bits {
    fn heap_size(&self) -> usize {
        size_of_val(&*self.words)
    }
}

impl Bits {
    pub fn new(circuit: Arc<Packed>) -> Bits {
        Bits {
            circuit,
            words: Box::default(),
        }
    }

    #[inline]
    pub fn get(&self, wire: Wire) -> i8 {
        let bit = self.words[wire.node() / WORD % MAX_WORDS] >> (wire.node() % WORD) & 1;
        if (bit == 1) == wire.is_negated() {
            -1
        } else {
            1
        }
    }

    #[inline]
    pub fn set(&mut self, input: Wire, truth: bool) {
        let (word, bit) = (
            &mut self.words[input.node() / WORD % MAX_WORDS],
            1 << (input.node() % WORD),
        );
        *word = if truth { *word | bit } else { *word & !bit };
    }

    pub fn clear_inputs(&mut self) {
        self.words[1..self.circuit.input_words].fill(0);
        // Node 0 is the constant.
        self.words[0] = 1;
    }

    pub fn evaluate(&mut self) {
        let words = &mut *self.words;
        for (target, tables) in (self.circuit.input_words..).zip(&self.circuit.words) {
            let entry = |it: &Table| {
                it.allowed[(words[it.word % MAX_WORDS] >> it.shift) as usize % it.allowed.len()]
            };
            words[target % MAX_WORDS] = tables
                .iter()
                .fold(u64::MAX, |gates, table| gates & entry(table));
        }
    }
}
