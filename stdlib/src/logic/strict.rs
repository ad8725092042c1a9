//! The strict part of a theory, for all inputs at once.
//!
//! Inputs are facts, so the prime implicates differ from frame to frame. But those of a frame can be read off
//! those of the theory without inputs: drop each that an input satisfies, take the inputs out of the others,
//! and keep the residues that contain no other. Each of these steps is a condition on the inputs alone.

use super::ground::{Ground, Literal};
use super::implicates::{Clauses, prime_implicates, resolution_steps};
use super::subsets::Subsets;
use crate::records::size::heap_size;
use indexmap::IndexMap;
use rpl_lang::Diagnostic;

pub struct Strict {
    pub clauses: Clauses,
    /// The implicates with nothing but inputs in them. A frame that does not satisfy one is contradictory.
    pub constraints: Vec<usize>,
    pub residues: Vec<Residue>,
    /// For each literal, the residues that have it.
    pub containing: Vec<Vec<usize>>,
}

heap_size!(Strict {
    clauses,
    constraints,
    residues,
    containing
});

/// What is left of some prime implicates without their inputs. With one literal it is a fact.
pub struct Residue {
    pub literals: Vec<Literal>,
    /// It holds in a frame that satisfies no input of one of these.
    pub implicates: Vec<usize>,
    /// The other residues that it contains. It is prime in a frame where it holds and they do not.
    pub smaller: Vec<usize>,
}

heap_size!(Residue {
    literals,
    implicates,
    smaller
});

impl Residue {
    /// The body of the strict rule that this gives for one of its literals.
    pub fn body(&self, head: Literal) -> impl Iterator<Item = Literal> {
        self.literals
            .iter()
            .filter(move |&&literal| literal != head)
            .map(|&literal| !literal)
    }
}

impl Strict {
    pub fn of(ground: &Ground) -> Result<Strict, Diagnostic> {
        let mut steps = resolution_steps();
        let (clauses, prime) = prime_implicates(ground, &mut steps)?;
        let mut by_residue: IndexMap<Vec<Literal>, Vec<usize>> = IndexMap::new();
        for implicate in prime {
            let literals = clauses.literals(implicate).iter().copied();
            let residue = literals
                .filter(|literal| !ground.inputs.contains(&literal.positive()))
                .collect();
            by_residue.entry(residue).or_default().push(implicate);
        }
        let constraints = by_residue.shift_remove(&Vec::new()).unwrap_or_default();

        let (mut subsets, mut containing) = (
            Subsets::default(),
            vec![Vec::new(); ground.vocabulary.literals()],
        );
        for (number, literals) in by_residue.keys().enumerate() {
            subsets.insert(literals, number);
            literals
                .iter()
                .for_each(|literal| containing[literal.index()].push(number));
        }
        let mut residues = Vec::new();
        for (number, (literals, implicates)) in by_residue.into_iter().enumerate() {
            let mut smaller = Vec::new();
            let note = |other| {
                smaller.extend((other != number).then_some(other));
                false
            };
            subsets
                .any_within(&literals, &mut steps, note)
                .map_err(|it| clauses.too_many(implicates[0], it))?;
            residues.push(Residue {
                literals,
                implicates,
                smaller,
            });
        }
        Ok(Strict {
            clauses,
            constraints,
            residues,
            containing,
        })
    }

    /// The residues that give strict rules for a literal, as opposed to making it a fact.
    pub fn rules_for(&self, head: Literal) -> impl Iterator<Item = (usize, &Residue)> {
        let residues = self.containing[head.index()]
            .iter()
            .map(|&number| (number, &self.residues[number]));
        residues.filter(|(_, residue)| residue.literals.len() > 1)
    }
}
