//! Which branches of one form can run at the same time.

use crate::program::{Expr, ExprKind, Overlap};
use std::collections::HashSet;

/// How many steps one search for a clash may take. Comparing every pair of thousands of branches would take
/// more than linear time, and among so many a clash is nearly always one of the first pairs.
const MAX_STEPS: usize = 20_000;

/// The branches of a form, by position. The body of a `for` shape counts as two, since it runs beside itself.
pub struct Siblings {
    after: Vec<Vec<usize>>,
}

/// The body of a branch, and the positions that it has among its siblings.
pub type Sibling<'a> = (&'a mut Expr, std::ops::Range<usize>);

impl Siblings {
    /// What a parallel form computes first, its branches, and their order.
    pub fn of(form: &mut ExprKind) -> Option<(Option<&mut Expr>, Vec<Sibling<'_>>, Siblings)> {
        let pair = || Siblings {
            after: vec![Vec::new(); 2],
        };
        match form {
            ExprKind::Form(form, _) | ExprKind::FormFor(form, _) if !form.is_parallel() => None,
            ExprKind::Form(_, branches) => {
                let after = branches.iter().map(|branch| branch.after.clone()).collect();
                Some((
                    None,
                    branches
                        .iter_mut()
                        .zip(0..)
                        .map(|(it, at)| (&mut it.body, at..at + 1))
                        .collect(),
                    Siblings { after },
                ))
            }
            ExprKind::FormFor(_, each) => {
                Some((Some(&mut each.items), vec![(&mut each.body, 0..2)], pair()))
            }
            ExprKind::Whenever {
                overlap: Some(Overlap::Parallel),
                body,
                ..
            } => Some((None, vec![(body, 0..2)], pair())),
            ExprKind::WithPolicy { policy, primary } => {
                Some((None, vec![(policy, 0..1), (primary, 1..2)], pair()))
            }
            _ => None,
        }
    }

    /// The first two deeds, each with its branch's position, that clash and can happen at the same time.
    pub fn find_clash<'a, T>(
        &self,
        these: &'a [(usize, T)],
        those: &'a [(usize, T)],
        clash: impl Fn(&T, &T) -> bool,
    ) -> Option<(&'a T, &'a T)> {
        let mut steps = 0;
        for (a, this) in these {
            for (b, that) in those {
                let is_found = a != b
                    && clash(this, that)
                    && !self.follows(*a, *b, &mut steps)
                    && !self.follows(*b, *a, &mut steps);
                steps += 1;
                if steps > MAX_STEPS {
                    return None;
                } else if is_found {
                    return Some((this, that));
                }
            }
        }
        None
    }

    fn follows(&self, later: usize, earlier: usize, steps: &mut usize) -> bool {
        let (mut seen, mut pending) = (HashSet::new(), vec![later]);
        while let Some(branch) = pending.pop() {
            for &before in &self.after[branch] {
                *steps += 1;
                if before == earlier || *steps > MAX_STEPS {
                    return true;
                }
                pending.extend(seen.insert(before).then_some(before));
            }
        }
        false
    }
}
