//! Resources: who holds each, and who is in line (rule S5).
//!
//! A `using` block is a branch with a claim. Claims from inside a holder's block go to a pool of one place, which
//! belongs to that holder.

use super::branch::{Claim, Rank};
use super::deferred::Deferred;
use super::tree::Tree;
use crate::ids::{BranchId, NodeId, PoolId};
use crate::value::{Fault, Text, Value};
use crate::walk::Visitor;
use slotmap::SlotMap;
use std::cmp::Reverse;
use std::collections::BTreeMap;

#[derive(Clone, Default)]
pub(crate) struct Resources {
    pub(super) pools: SlotMap<PoolId, Pool>,
    claims_made: u64,
    /// The cancelled branches whose clean-up waits for the resources that they had before they were suspended.
    pub retaking: Vec<BranchId>,
}

#[derive(Clone)]
pub(super) struct Pool {
    pub name: Text,
    pub capacity: usize,
    /// It ends with a block.
    is_local: bool,
    pub holders: BTreeMap<Rank, BranchId>,
    waiters: BTreeMap<Rank, BranchId>,
}

impl Resources {
    pub fn add_pool(
        &mut self,
        name: &Text,
        capacity: &Value,
        is_local: bool,
    ) -> Result<PoolId, Fault> {
        let &Value::Int(capacity @ 1..) = capacity else {
            let message = format!(
                "resource `{name}` needs an Int from 1 up, but this is {}",
                capacity.describe()
            );
            return Err(Fault::error(message));
        };
        let pool = self.insert_pool(
            name.clone(),
            usize::try_from(capacity).unwrap_or(usize::MAX),
        );
        self.pools[pool].is_local = is_local;
        Ok(pool)
    }

    pub fn is_local(&self, pool: PoolId) -> bool {
        self.pools[pool].is_local
    }

    fn insert_pool(&mut self, name: Text, capacity: usize) -> PoolId {
        self.pools.insert(Pool {
            name,
            capacity,
            is_local: false,
            holders: BTreeMap::new(),
            waiters: BTreeMap::new(),
        })
    }

    pub fn remove_pool(&mut self, pool: PoolId) {
        self.pools.remove(pool);
    }

    /// Gives a pool the capacity of another. Holders beyond it keep their places until they are done.
    pub fn resize_pool(&mut self, pool: PoolId, like: PoolId, deferred: &mut Vec<Deferred>) {
        self.pools[pool].capacity = self.pools[like].capacity;
        deferred.push(Deferred::Serve(pool));
    }

    pub fn count_pools(&self) -> usize {
        self.pools.len()
    }

    pub fn has_claims(&self) -> bool {
        self.pools
            .values()
            .any(|pool| !pool.holders.is_empty() || !pool.waiters.is_empty())
    }

    pub fn has_free_place(&self, pool: PoolId) -> bool {
        self.pools
            .get(pool)
            .is_some_and(|pool| pool.holders.len() < pool.capacity)
    }

    /// Returns the name of the resource that a branch claims.
    pub fn name_claimed(&self, tree: &Tree, id: BranchId) -> Option<&Text> {
        Some(&self.pools[tree[id].claim()?.pool].name)
    }

    /// Makes the claim for a `using` block that `id` is about to start.
    pub fn new_claim(
        &mut self,
        tree: &mut Tree,
        id: BranchId,
        resource: NodeId,
        mut pool: PoolId,
        priority: i64,
    ) -> Claim {
        let holder = tree.lineage(id).find(|&id| {
            tree[id]
                .claim()
                .is_some_and(|claim| claim.resource == resource)
        });
        if let Some(outer) = holder.and_then(|holder| tree[holder].extras().claim.as_mut()) {
            let name = self.pools[pool].name.clone();
            pool = *outer.inner.get_or_insert_with(|| self.insert_pool(name, 1));
        }
        self.claims_made += 1;
        Claim {
            resource,
            pool,
            inner: None,
            rank: (Reverse(priority), self.claims_made),
        }
    }

    /// Returns true if a branch has its resource, or claims none. Otherwise it is now in line.
    pub fn request(&mut self, tree: &Tree, id: BranchId, deferred: &mut Vec<Deferred>) -> bool {
        let Some(&claim) = tree[id].claim() else {
            return true;
        };
        let pool = &mut self.pools[claim.pool];
        if pool.holders.len() < pool.capacity && pool.waiters.is_empty() {
            pool.holders.insert(claim.rank, id);
        }
        let granted = pool.holders.contains_key(&claim.rank);
        if !granted && pool.waiters.insert(claim.rank, id).is_none() {
            // The last is done first.
            deferred.extend([
                Deferred::LookForHandshake(id),
                Deferred::LookForDeadlock(id),
                Deferred::Serve(claim.pool),
            ]);
        }
        granted
    }

    /// Takes a branch out of the line for its resource.
    #[inline]
    pub fn withdraw(&mut self, tree: &Tree, id: BranchId) {
        if let Some(claim) = tree[id].claim() {
            self.pools[claim.pool].waiters.remove(&claim.rank);
        }
    }

    /// Frees a branch's place. One that was pre-empted gets back in line at once, in its old position.
    pub fn give_up(&mut self, tree: &mut Tree, id: BranchId, deferred: &mut Vec<Deferred>) {
        self.withdraw(tree, id);
        let Some(&claim) = tree[id].claim() else {
            return;
        };
        if self.pools[claim.pool].holders.remove(&claim.rank).is_some() {
            deferred.push(Deferred::Serve(claim.pool));
        }
        if std::mem::take(&mut tree[id].preempted) {
            deferred.push(Deferred::Resume(id));
        }
    }

    /// As `give_up`, for a branch that is ending.
    pub fn drop_claim(&mut self, tree: &mut Tree, id: BranchId, deferred: &mut Vec<Deferred>) {
        self.give_up(tree, id, deferred);
        if let Some(inner) = tree[id].claim().and_then(|claim| claim.inner) {
            self.pools.remove(inner);
        }
    }

    /// Gives a free place to the first in line, and returns that branch.
    pub fn grant_next(&mut self, pool: PoolId) -> Option<BranchId> {
        let pool = self
            .pools
            .get_mut(pool)
            .filter(|pool| pool.holders.len() < pool.capacity)?;
        let (rank, next) = pool.waiters.pop_first()?;
        pool.holders.insert(rank, next);
        Some(next)
    }

    /// Returns the holder to pre-empt, if a waiting claim outranks one.
    pub fn holder_to_preempt(&self, tree: &Tree, pool: PoolId) -> Option<BranchId> {
        let pool = self.pools.get(pool)?;
        // Most often even the best waiter does not outrank the worst holder.
        let (&(best, _), _) = pool.waiters.first_key_value()?;
        pool.holders
            .last_key_value()
            .filter(|((worst, _), _)| *worst > best)?;
        // The first waiters get the places of the holders that are leaving anyway. Look at the one after those.
        let is_leaving = |holder: BranchId| tree[holder].preempted || tree[holder].is_cancelled();
        let leaving = pool
            .holders
            .values()
            .filter(|&&holder| is_leaving(holder))
            .count();
        let (&(priority, _), &waiter) = pool.waiters.iter().nth(leaving)?;
        // Of the holders that it outranks, take the lowest and latest.
        let outranked = pool
            .holders
            .iter()
            .rev()
            .take_while(|((theirs, _), _)| *theirs > priority);
        outranked
            .map(|(_, &holder)| holder)
            .find(|&holder| !is_leaving(holder) && !is_shielded_from(tree, holder, waiter))
    }

    /// Returns the pool for which a branch is in line.
    pub(super) fn awaited_pool(&self, tree: &Tree, id: BranchId) -> Option<PoolId> {
        let claim = tree[id].claim()?;
        self.pools[claim.pool]
            .waiters
            .contains_key(&claim.rank)
            .then_some(claim.pool)
    }

    /// Returns the holders of the resource that `id` is in line for, unless one of them is being pre-empted.
    pub(super) fn holders_ahead_of(
        &self,
        tree: &Tree,
        id: BranchId,
    ) -> impl Iterator<Item = BranchId> {
        let stays = |pool: &PoolId| {
            self.holder_to_preempt(tree, *pool).is_none()
                && self.pools[*pool]
                    .holders
                    .values()
                    .all(|&holder| !tree[holder].preempted)
        };
        self.awaited_pool(tree, id)
            .filter(stays)
            .into_iter()
            .flat_map(|pool| self.pools[pool].holders.values().copied())
    }

    /// Walks the pools that are in use, in the order of the branches that claim them.
    pub fn walk(&self, tree: &Tree, visitor: &mut dyn Visitor) {
        let Resources {
            pools,
            retaking,
            claims_made: _,
        } = self;
        for id in tree.roots().iter().flat_map(|&root| tree.subtree(root)) {
            if let Some(claim) = tree[id].claim() {
                let Pool {
                    is_local: _,
                    capacity,
                    holders,
                    waiters,
                    name: _,
                } = &pools[claim.pool];
                visitor.numbers([
                    holders.contains_key(&claim.rank),
                    waiters.contains_key(&claim.rank),
                ]);
                visitor.number(*capacity as u64);
            }
        }
        visitor.each(
            retaking.iter().filter(|&&id| tree.contains(id)),
            |visitor, id| visitor.branch(Some(*id)),
        );
    }
}

/// Whether `holder` stands in a clean-up or `uninterruptible` block that `claimant` is outside of.
fn is_shielded_from(tree: &Tree, holder: BranchId, claimant: BranchId) -> bool {
    let shield = tree
        .lineage(holder)
        .skip(1)
        .find(|&above| tree[above].thread.shields > 0);
    shield.is_some_and(|shield| !tree.is_inside(claimant, shield))
}
