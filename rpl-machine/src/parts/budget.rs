//! Counting steps, so that a busy branch cannot keep the others from running (rule T4).

use super::branch::Branch;
use crate::ids::BranchId;
use crate::limits::Limits;

#[derive(Clone, Default)]
pub(crate) struct Budget {
    /// The number of the present instant.
    instant: u32,
    /// The steps made since the program was last idle.
    pub steps: u64,
    /// The branches that have been set aside until the next instant.
    pub sliced: Vec<BranchId>,
}

impl Budget {
    #[inline]
    pub fn begin_instant(&mut self) {
        self.instant = self.instant.wrapping_add(1);
    }

    /// Returns how many steps a branch may make before it is set aside, or has run away.
    #[inline(always)]
    pub fn fuel(&self, branch: &mut Branch, limits: &Limits, can_slice: bool) -> u64 {
        if branch.instant != self.instant {
            branch.instant = self.instant;
            branch.steps = 0;
        }
        let fuel = limits.runaway.saturating_sub(self.steps);
        if can_slice {
            fuel.min(limits.slice.max(1).saturating_sub(branch.steps).into())
        } else {
            fuel
        }
    }

    #[inline(always)]
    pub fn spend(&mut self, branch: &mut Branch, steps: u64) {
        branch.steps = branch.steps.saturating_add(steps as u32);
        self.steps += steps;
    }
}
