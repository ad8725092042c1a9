//! Finding claims that can never be granted (rule S5).
//!
//! A holder is *blocked* by each waiter inside its block that has to end before it can. A pool is *stuck* if it is
//! full, and each of its holders is blocked by a waiter for a pool that is stuck too.

use super::alarm::Alarm;
use super::resources::Resources;
use super::tree::Tree;
use crate::bytecode::{Image, Join};
use crate::ids::{BranchId, PoolId};
use crate::value::Fault;
use std::collections::{BTreeMap, BTreeSet};

/// By pool, and then for each of its holders, the waiters that block that holder.
type Blockers = BTreeMap<PoolId, Vec<Vec<BranchId>>>;

struct Search<'a> {
    tree: &'a Tree,
    resources: &'a Resources,
}

/// Returns the error for a claim that has just got in line, if it closes a cycle of waiting.
pub(crate) fn find_deadlock(
    image: &Image,
    tree: &Tree,
    resources: &Resources,
    id: BranchId,
) -> Option<Fault> {
    let cycle = Search { tree, resources }.cycle_from(id)?;
    let name = |id: &BranchId| Some(format!("`{}`", resources.name_claimed(tree, *id)?));
    let names: Vec<String> = cycle.iter().chain(cycle.first()).filter_map(name).collect();
    let chain = names
        .join(", which is held by a branch that waits for ")
        .replacen(", which", "", 1);
    let mut fault = Fault::error(format!("deadlock: {chain}"));
    for (waiter, name) in cycle.iter().zip(&names) {
        if let Some(place) = tree[*waiter]
            .parent
            .and_then(|parent| tree.place(image, parent))
        {
            fault = fault.remark(place, format!("waits for {name}"));
        }
    }
    Some(fault)
}

impl Search<'_> {
    /// If `id` can never have its resource, returns the waiters that keep one another from theirs.
    fn cycle_from(&self, id: BranchId) -> Option<Vec<BranchId>> {
        let tree = self.tree;
        let start = self.awaited_pool(id).filter(|_| !tree[id].is_cancelled())?;

        // 1. A waiter that blocks no holder cannot close a cycle. That is the usual case.
        let needed = tree.lineage(id).take_while(|&id| self.is_needed(id));
        needed
            .filter_map(|id| tree[id].parent)
            .find(|&above| tree[above].claim().is_some())?;

        // 2. Assume that every full pool which this one depends on is stuck.
        let mut stuck = self.blockers_from(start);

        // 3. Strike out each pool with a holder that no stuck pool blocks, until no more go.
        loop {
            let may_end = |waiters: &Vec<BranchId>| self.first_stuck(&stuck, waiters).is_none();
            let freed = stuck
                .iter()
                .filter(|(_, holders)| holders.iter().any(may_end));
            let freed: Vec<PoolId> = freed.map(|(&pool, _)| pool).collect();
            if freed.is_empty() {
                break;
            }
            freed.iter().for_each(|pool| _ = stuck.remove(pool));
        }
        stuck.get(&start)?;

        // 4. For the message, follow one chain of blockers until it comes to a pool for the second time.
        let next = |&waiter: &BranchId| {
            self.first_stuck(&stuck, stuck.get(&self.awaited_pool(waiter)?)?.first()?)
        };
        let mut seen = BTreeSet::new();
        let is_new = |&waiter: &BranchId| {
            self.awaited_pool(waiter)
                .is_some_and(|pool| seen.insert(pool))
        };
        Some(
            std::iter::successors(Some(id), next)
                .take_while(is_new)
                .collect(),
        )
    }

    fn awaited_pool(&self, id: BranchId) -> Option<PoolId> {
        self.resources.awaited_pool(self.tree, id)
    }

    fn first_stuck(&self, stuck: &Blockers, waiters: &[BranchId]) -> Option<BranchId> {
        waiters.iter().copied().find(|&waiter| {
            self.awaited_pool(waiter)
                .is_some_and(|pool| stuck.contains_key(&pool))
        })
    }

    /// Collects the pools that `start` depends on, of which every holder is blocked.
    fn blockers_from(&self, start: PoolId) -> Blockers {
        let (mut all, mut seen, mut list) = (Blockers::new(), BTreeSet::from([start]), vec![start]);
        while let Some(pool) = list.pop() {
            let Some(blockers) = self.blockers_of(pool) else {
                continue;
            };
            let further = blockers
                .iter()
                .flatten()
                .filter_map(|&waiter| self.awaited_pool(waiter));
            list.extend(further.filter(|&pool| seen.insert(pool)));
            all.insert(pool, blockers);
        }
        all
    }

    /// Returns the waiters that block each holder of a pool. Returns none if a place is free, or may yet come free.
    fn blockers_of(&self, pool: PoolId) -> Option<Vec<Vec<BranchId>>> {
        let pool =
            Some(&self.resources.pools[pool]).filter(|pool| pool.holders.len() == pool.capacity)?;
        let blockers = |&holder: &BranchId| {
            let waiters = (!self.tree[holder].preempted).then(|| self.waiters_under(holder));
            waiters.filter(|waiters| !waiters.is_empty())
        };
        pool.holders.values().map(blockers).collect()
    }

    /// Returns the branches in line for a resource that have to end before `holder` can.
    fn waiters_under(&self, holder: BranchId) -> Vec<BranchId> {
        // A waiter in a policy blocks only while it keeps the primary suspended. So each branch comes with the primary
        // of the policy that it is in, until a `whenever` body on the way down has suspended that.
        let (mut waiters, mut list) = (Vec::new(), vec![(holder, None)]);
        while let Some((id, primary)) = list.pop() {
            let branch = &self.tree[id];
            let primary = primary.filter(|&primary| !branch.interrupts(primary));
            if primary.is_none() && self.awaited_pool(id).is_some() {
                waiters.push(id);
            }
            for child in branch
                .children()
                .rev()
                .filter(|&child| self.is_needed(child))
            {
                let policy = branch
                    .form
                    .as_ref()
                    .filter(|form| form.join == Join::Policy && self.tree[child].index == 0);
                list.push((child, primary.or(policy.and_then(|form| form.children[1]))));
            }
        }
        waiters
    }

    /// Whether the parent cannot end before this branch does. A policy counts as needed here.
    fn is_needed(&self, id: BranchId) -> bool {
        let branch = &self.tree[id];
        let Some(parent) = branch.parent.map(|parent| &self.tree[parent]) else {
            return false;
        };
        parent.form.as_ref().is_some_and(|form| match form.join {
            Join::All | Join::Model | Join::Policy | Join::Projection => true,
            // A running `within` ends without it.
            Join::Block => matches!(parent.alarm, Alarm::Off | Alarm::Stopped { .. }),
            // It never ends but by a jump or a fault, which any of its branches may give.
            Join::Server => false,
            Join::Environment => branch.index == 1,
            // So does a race with a live rival.
            Join::Any | Join::First { .. } => form.live == 1,
        })
    }
}
