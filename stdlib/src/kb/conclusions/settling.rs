//! Firing the statements of one subject, a little at a time.

use super::{Beliefs, Budget, Settled, Stated};
use crate::kb::statement::Constant;
use crate::kb::taxonomy::{KnowledgeBase, Subject};
use rpl_runtime::Text;
use std::cell::Cell;
use std::collections::HashSet;
use std::sync::Arc;

/// The statements of a subject while they fire. It can stop after any statement.
pub struct Settling {
    settled: Settled,
    pub(super) budget: Budget,
    groups: std::vec::IntoIter<Vec<Stated>>,
    group: Vec<Stated>,
    /// The position of the group's next statement.
    next: usize,
    /// The first statement with a condition that this group concludes. Each new conclusion restarts the scan there.
    circular: Option<usize>,
    fired: HashSet<(usize, Option<Constant>)>,
}

impl Settling {
    /// `limit` bounds the statements and conditions that are tried.
    pub fn new(taxonomy: &KnowledgeBase, subject: &Text, limit: usize) -> Result<Settling, String> {
        taxonomy.subject(subject)?;
        let levels = taxonomy.shared_lineage(subject).into_iter();
        let stated = |above: Arc<Subject>| {
            (0..above.statements.len()).map(move |at| Stated(above.clone(), at))
        };
        let mut ranked: Vec<_> = levels
            .enumerate()
            .flat_map(|(level, it)| stated(it).map(move |it| (level, it)))
            .collect();
        ranked.sort_by_key(|(level, it)| (it.weight, *level, !it.is_fact()));
        let ranked: Vec<Stated> = ranked.into_iter().map(|(_, it)| it).collect();
        let beliefs = ranked
            .iter()
            .map(|it| (it.conclusion.name.clone(), Beliefs::default()))
            .collect();
        let settled = Settled {
            subject: subject.clone(),
            ranked,
            beliefs,
        };
        Ok(Settling {
            groups: settled.groups().into_iter(),
            settled,
            budget: Budget {
                steps: Cell::new(0),
                limit,
            },
            group: Vec::new(),
            next: 0,
            circular: None,
            fired: HashSet::new(),
        })
    }

    pub fn bytes(&self) -> usize {
        self.settled.bytes()
    }

    /// Tries about so many statements and conditions. Returns the result once all are settled.
    pub fn work(&mut self, steps: usize) -> Result<Option<Arc<Settled>>, String> {
        let end = self.budget.steps.get().saturating_add(steps);
        while self.budget.steps.get() < end {
            if self.next < self.group.len() {
                self.fire_next()?;
            } else if let Some(group) = self.groups.next() {
                let names: HashSet<&Text> = group.iter().map(|it| &it.conclusion.name).collect();
                self.circular = group
                    .iter()
                    .position(|it| it.conditions.iter().any(|it| names.contains(&it.name)));
                self.group = group;
                self.next = 0;
                self.fired = HashSet::new();
            } else {
                return Ok(Some(Arc::new(std::mem::take(&mut self.settled))));
            }
        }
        Ok(None)
    }

    fn fire_next(&mut self) -> Result<(), String> {
        let position = self.next;
        let statement = &self.group[position];
        self.next += 1;
        for binding in self.settled.bindings(statement, &self.budget)? {
            let conclusion = statement.conclusion.bound(binding.as_ref());
            if self.fired.insert((position, binding)) {
                self.settled.beliefs[&statement.conclusion.name].propose(conclusion, statement);
                self.next = self.next.min(self.circular.unwrap_or(self.next));
            }
        }
        Ok(())
    }
}
