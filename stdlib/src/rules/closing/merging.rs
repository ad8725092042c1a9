//! `@merge`: names that are equivalent become one.
//!
//! Equivalences are collected as they are stated or concluded. A round unites their names, and then goes through all
//! facts, and states each one that has a new alias again with its representative. Layers never change, so the old fact
//! stays, and whoever reads facts skips those with an alias. A round comes before any rule, and whenever the rules rest.

use super::Closing;
use crate::rules::layer::{Id, Row};
use crate::rules::program::Program;
use crate::rules::term::Term;
use hashbrown::HashSet;

#[derive(Default)]
pub struct Merging {
    /// The facts `x relation y` that no round has taken yet.
    equivalences: Vec<[Id; 3]>,
    /// The names that have become aliases in this round.
    new_aliases: HashSet<Id>,
    /// The next fact of this round: its layer, and its row.
    next: (usize, Row),
}

impl Merging {
    pub fn is_due(&self) -> bool {
        !self.equivalences.is_empty() || self.is_in_round()
    }

    pub fn is_in_round(&self) -> bool {
        !self.new_aliases.is_empty()
    }
}

impl Closing {
    /// Puts representatives in the new fact. Notes it if it is an equivalence.
    #[cold]
    pub(super) fn represent_scratch(&mut self, relations: [Id; 3]) {
        for id in &mut self.scratch {
            *id = self.below.aliases.representative(*id);
        }
        let [one, relation, other] = self.scratch[..] else {
            return;
        };
        // An unnamed class is a description. Two descriptions under one name would be mixed up.
        let can_merge = |id| matches!(self.term(id), Some(Term::Name(name)) if relation == relations[0] || !name.starts_with("_:"));
        if one != other && relations.contains(&relation) && can_merge(one) && can_merge(other) {
            self.merging.equivalences.push([one, relation, other]);
        }
    }

    /// Unites two names, or handles one fact of the round.
    pub(super) fn merge_names(&mut self, program: &Program) -> Result<(), String> {
        if self.merging.next == (0, 0)
            && let Some(equivalence) = self.merging.equivalences.pop()
        {
            return self.unite(program, equivalence);
        }
        let (position, cursor) = &mut self.merging.next;
        let layer = self
            .below
            .layers
            .get(*position)
            .map_or(&self.top, |layer| layer);
        let Some(fact) = layer.advance(cursor).map(|row| layer.fact(row)) else {
            self.merging.next = (*position + 1, 0);
            if self.merging.next.0 > self.below.layers.len() {
                self.merging.next = (0, 0);
                self.merging.new_aliases.clear();
            }
            return Ok(());
        };
        let is_new = |id: &Id| self.merging.new_aliases.contains(id);
        // A fact with an older alias was stated again in an earlier round.
        if fact.iter().any(is_new)
            && fact
                .iter()
                .all(|id| is_new(id) || !self.below.aliases.any_in(&[*id]))
        {
            self.below.hidden += usize::from(!program.is_helper(fact));
            self.scratch = fact.to_vec();
            return self.keep_scratch();
        }
        Ok(())
    }

    /// The representative is the name that the rules use, or else the first in order that is no blank node.
    fn unite(&mut self, program: &Program, [one, relation, other]: [Id; 3]) -> Result<(), String> {
        let is_constant = |id: Id| (id as usize) < program.constants.len();
        let mut pair = [one, other].map(|id| self.below.aliases.representative(id));
        pair.sort_by_key(|&id| {
            (
                !is_constant(id),
                self.term(id).map(|term| (term.is_blank(), term)),
            )
        });
        let [kept, alias] = pair;
        if kept == alias {
            return Ok(());
        } else if is_constant(alias) {
            let [kept, alias] = pair.map(|id| self.term(id).map(Term::brief).unwrap_or_default());
            return Err(format!(
                "`@merge` cannot make {kept} and {alias} one name, since the rules use both"
            ));
        }
        self.below.aliases.add(alias, relation, kept);
        self.merging.new_aliases.insert(alias);
        Ok(())
    }
}
