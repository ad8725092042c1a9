//! A set of clauses that can say which of them lie within another clause: a trie over sorted literals.

use super::ground::Literal;
use super::limits::Budget;
use std::collections::HashMap;

#[derive(Default)]
pub struct Subsets {
    /// The root is node 0.
    children: HashMap<(u32, Literal), u32>,
    /// For each other node, the clause that ends there.
    ends: Vec<Option<usize>>,
}

impl Subsets {
    /// Adds a clause that is not empty.
    pub fn insert(&mut self, literals: &[Literal], clause: usize) {
        let mut node = 0;
        for &literal in literals {
            node = *self.children.entry((node, literal)).or_insert_with(|| {
                self.ends.push(None);
                self.ends.len() as u32
            });
        }
        self.ends[node as usize - 1] = Some(clause);
    }

    /// Calls `stop` for each clause that is a subset of `literals`, or equal. Returns true as soon as `stop` does.
    pub fn any_within(
        &self,
        literals: &[Literal],
        steps: &mut Budget,
        mut stop: impl FnMut(usize) -> bool,
    ) -> Result<bool, String> {
        let mut open = vec![(0, literals)];
        while let Some((node, rest)) = open.pop() {
            steps.spend(rest.len())?;
            for (position, &literal) in rest.iter().enumerate() {
                let Some(&child) = self.children.get(&(node, literal)) else {
                    continue;
                };
                if self.ends[child as usize - 1].is_some_and(&mut stop) {
                    return Ok(true);
                }
                open.push((child, &rest[position + 1..]));
            }
        }
        Ok(false)
    }
}
