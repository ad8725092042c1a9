//! What the text of a generated plan says about its blocks.

use super::plans::{CONTROLLABLES, Kind, Plan, Shape, Trigger};

impl Plan {
    /// A block, and those around it from the inside out.
    pub fn lineage(&self, block: usize) -> impl Iterator<Item = usize> + '_ {
        std::iter::successors(Some(block), |&block| self.blocks[block].parent)
    }

    pub fn contains(&self, outer: usize, inner: usize) -> bool {
        self.lineage(inner).any(|block| block == outer)
    }

    /// A block and all inside it.
    pub fn subtree(&self, block: usize) -> std::ops::Range<usize> {
        let last = std::iter::successors(Some(block), |&block| {
            self.blocks[block].parts.last().copied()
        })
        .last();
        block..last.unwrap() + 1
    }

    /// The form that a block is a part of, and its position there.
    pub fn role(&self, block: usize) -> Option<(Shape, usize)> {
        let parent = &self.blocks[self.blocks[block].parent?];
        Some((
            parent.shape,
            parent.parts.iter().position(|&part| part == block)?,
        ))
    }

    /// The other part of a form that has two.
    pub fn sibling(&self, block: usize) -> usize {
        let parts = &self.blocks[self.blocks[block].parent.unwrap()].parts;
        parts[usize::from(parts[0] == block)]
    }

    /// The position of the controllable that a block writes, and its kind.
    pub fn written_by(&self, block: usize) -> (usize, Kind) {
        let (Shape::Write(it, _) | Shape::Hook(_, it)) = self.blocks[block].shape else {
            panic!("{block} writes nothing")
        };
        (it, CONTROLLABLES[it].2)
    }

    /// Returns true if the block runs beside another part of its form.
    pub fn is_parallel_part(&self, block: usize) -> bool {
        use Shape::*;
        matches!(
            self.role(block),
            Some((Parallel | Race | TryParallel | Policy | Named | Displace, _))
        )
    }

    pub fn is_shielded_part(&self, block: usize) -> bool {
        matches!(
            self.role(block),
            Some((Shape::Finally, 1) | (Shape::Uninterruptible, _))
        )
    }

    /// Returns true if `site` may still run once the form around `target` has cancelled both.
    pub fn may_outlive(&self, site: usize, target: usize) -> bool {
        self.lineage(site)
            .take_while(|&it| !self.contains(it, target))
            .any(|it| self.is_shielded_part(it))
    }

    /// Returns true if another part of its form can suspend the block.
    pub fn is_target(&self, block: usize) -> bool {
        matches!(
            self.role(block),
            Some((Shape::Policy, 1) | (Shape::Named | Shape::Displace, 0))
        )
    }

    /// Returns true if a clean-up in the block may wait for something that plans write (M2).
    pub fn may_shake_hands(&self, block: usize) -> bool {
        let hears_plans = |it: usize| {
            matches!(
                self.blocks[it].shape,
                Shape::Handshake(_) | Shape::Machine | Shape::Guard(Trigger::Witnessed("ping"))
            )
        };
        let is_in_clean_up = |inner| {
            self.lineage(inner)
                .take_while(|&it| it != block)
                .any(|it| self.role(it) == Some((Shape::Finally, 1)))
        };
        self.subtree(block)
            .any(|it| hears_plans(it) && is_in_clean_up(it))
    }

    /// Returns true if a clean-up's failure from `site` passes a handler on its way out of `last`. It does so when its
    /// branch is cancelled (C4), which may be long after it was raised.
    pub fn passes_handler(&self, site: usize, last: usize) -> bool {
        use Shape::*;
        let way = self
            .lineage(site)
            .take_while(|&it| it != last)
            .filter_map(|it| self.role(it));
        let mut outside_clean_up = way.skip_while(|&role| role != (Finally, 1));
        outside_clean_up.any(|role| {
            matches!(
                role,
                (Catch, 0) | (Within(_) | TryParallel | TryInOrder | Task, _)
            )
        })
    }

    /// The outermost block that a failure or error from `site` is sure to leave, whatever else happens.
    pub fn surely_left(&self, site: usize) -> usize {
        use Shape::*;
        let is_error = self.blocks[site].shape == Error;
        let may_stop_it = |block: &usize| match self.role(*block) {
            // A fault in the clean-up of a cancelled branch passes over that branch's handlers (C4).
            None | Some((Finally, 1) | (Uninterruptible, _)) => true,
            Some((CatchError, 0)) => is_error,
            Some(
                (Catch, 0) | (Race | TryParallel | TryInOrder | Within(_) | Machine | Task, _),
            ) => !is_error,
            _ => false,
        };
        self.lineage(site).find(may_stop_it).unwrap()
    }
}
