//! The names that `@merge` has replaced, each with the name that represents it.

use super::layer::Id;
use hashbrown::HashMap;
use rpl_runtime::Meter;
use std::sync::Arc;

/// Disjoint sets of names. The smaller set joins the larger, so a look-up takes constant time.
#[derive(Clone, Default)]
pub struct Aliases(Option<Arc<Sets>>);

#[derive(Clone, Default)]
struct Sets {
    /// For each name in a set: the set's number, and the relation by which the name was merged.
    places: HashMap<Id, (usize, Id)>,
    /// The members of each set, with the representative first.
    members: Vec<Vec<Id>>,
    aliases: usize,
}

impl Aliases {
    pub fn measure(&self, meter: &mut Meter) {
        if let Some(sets) = self.0.as_ref().filter(|sets| meter.is_new(sets)) {
            meter.add(2 * sets.places.allocation_size());
        }
    }

    pub fn count(&self) -> usize {
        self.0.as_ref().map_or(0, |sets| sets.aliases)
    }

    pub fn representative(&self, id: Id) -> Id {
        let first = |sets: &Arc<Sets>| Some(sets.members[sets.places.get(&id)?.0][0]);
        self.0.as_ref().and_then(first).unwrap_or(id)
    }

    #[inline]
    pub fn any_in(&self, fact: &[Id]) -> bool {
        self.0.is_some() && fact.iter().any(|&id| self.representative(id) != id)
    }

    /// Joins the sets of two representatives.
    pub fn add(&mut self, alias: Id, relation: Id, kept: Id) {
        let Sets {
            places,
            members,
            aliases,
        } = Arc::make_mut(self.0.get_or_insert_default());
        let mut sets = [alias, kept].map(|id| {
            let new_set = || {
                members.push(vec![id]);
                (members.len() - 1, relation)
            };
            places.entry(id).or_insert_with(new_set).0
        });
        sets.sort_by_key(|&set| members[set].len());
        let [smaller, larger] = sets;
        let moved = std::mem::take(&mut members[smaller]);
        for id in &moved {
            places.entry(*id).and_modify(|place| place.0 = larger);
        }
        let end = members[larger].len();
        members[larger].extend(moved);
        if members[larger][end] == kept {
            members[larger].swap(0, end);
        }
        *aliases += 1;
    }

    /// One fact `alias relation representative` for each alias.
    pub fn facts(&self) -> impl Iterator<Item = [Id; 3]> {
        let places = self.0.iter().flat_map(|sets| &sets.places);
        places
            .map(|(&id, &(_, relation))| [id, relation, self.representative(id)])
            .filter(|[alias, _, kept]| alias != kept)
    }
}
