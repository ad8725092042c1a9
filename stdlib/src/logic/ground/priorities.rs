//! The labels of rules, and which beats which.

use super::Result;
use crate::logic::syntax::suggest;
use crate::logic::syntax::tree::Name;
use crate::records::size::heap_size;
use indexmap::IndexSet;
use rpl_lang::{Diagnostic, Span};

/// How many labels of a cycle its message names.
const NAMED_IN_CYCLE: usize = 8;

#[derive(Default)]
pub struct Priorities {
    pub labels: IndexSet<String>,
    /// For each label those that beat it, ascending, with the statement that says so.
    superiors: Vec<Vec<(usize, Span)>>,
}

heap_size!(Priorities { labels, superiors });

impl Priorities {
    pub(super) fn add_label(&mut self, name: &Name) -> usize {
        let label = self.labels.insert_full(name.text.to_owned()).0;
        self.superiors.resize(self.labels.len(), Vec::new());
        label
    }

    pub(super) fn add(&mut self, winners: &[Name], losers: &[Name], place: Span) -> Result<()> {
        let winners = winners
            .iter()
            .map(|name| Ok((self.label(name)?, place)))
            .collect::<Result<Vec<_>>>()?;
        for loser in losers {
            let loser = self.label(loser)?;
            self.superiors[loser].extend(&winners);
        }
        Ok(())
    }

    fn label(&self, name: &Name) -> Result<usize> {
        self.labels.get_index_of(name.text).ok_or_else(|| {
            let otherwise = format!("label a rule, as in `{}: a => b.`", name.text);
            let hint = suggest(
                name.text,
                self.labels.iter().map(String::as_str),
                &otherwise,
            );
            Diagnostic::error(name.span, format!("no rule has the label `{}`", name.text))
                .hint(hint)
        })
    }

    /// Sorts what was added, and rejects a cycle.
    pub(super) fn finish(&mut self) -> Result<()> {
        for superiors in &mut self.superiors {
            superiors.sort_unstable();
            superiors.dedup_by_key(|&mut (label, _)| label);
        }
        // A depth-first walk from losers to winners. `followed` counts the edges taken from each label.
        let (mut followed, mut path) = (vec![0; self.labels.len()], IndexSet::new());
        for start in 0..self.labels.len() {
            path.insert(start);
            while let Some(&label) = path.last() {
                let Some(&(winner, _)) = self.superiors[label].get(followed[label]) else {
                    path.pop();
                    continue;
                };
                followed[label] += 1;
                if let (first, false) = path.insert_full(winner) {
                    let steps = path[first..]
                        .iter()
                        .rev()
                        .map(|&it| self.superiors[it][followed[it] - 1]);
                    return Err(self.cycle(&steps.collect::<Vec<_>>()));
                }
            }
        }
        Ok(())
    }

    /// Each step has a label that beats the next, and the statement that says so.
    fn cycle(&self, steps: &[(usize, Span)]) -> Diagnostic {
        let mut names: Vec<&str> = steps
            .iter()
            .take(NAMED_IN_CYCLE)
            .map(|&(it, _)| &*self.labels[it])
            .collect();
        names.extend((steps.len() > NAMED_IN_CYCLE).then_some("…"));
        let title = format!(
            "the priorities form a cycle: `{} > {}`",
            names.join(" > "),
            names[0]
        );
        let mut error = Diagnostic::error(steps[0].1, title).hint("remove one of them");
        error
            .labels
            .extend(steps[1..].iter().map(|&(_, place)| (place, String::new())));
        error
    }

    pub fn superiors(&self, label: usize) -> impl ExactSizeIterator<Item = usize> {
        self.superiors[label].iter().map(|&(superior, _)| superior)
    }

    pub fn beats(&self, winner: usize, loser: usize) -> bool {
        self.superiors[loser]
            .binary_search_by_key(&winner, |&(superior, _)| superior)
            .is_ok()
    }
}
