//! Resources (rule S5).
//!
//! A `using` block is a branch with a claim. Claims from inside a holder's block go to a pool of one that
//! belongs to the holder. Handing out a pool can suspend and resume branches, which frees other pools, so
//! that work is queued as chores and done between two branches' turns.

use super::branch::{Phase, Wait};
use super::network::Role;
use super::timers::Alarm;
use super::{BranchId, Machine, NodeId, State};
use crate::code::{Join, Register};
use crate::fault::Fault;
use crate::value::{Text, Value};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

slotmap::new_key_type! { pub(super) struct PoolId; }

/// Claims are served in this order: by priority, then by arrival.
type Rank = (Reverse<i64>, u64);

#[derive(Clone)]
pub(super) struct Pool {
    pub name: Text,
    capacity: usize,
    holders: BTreeMap<Rank, BranchId>,
    waiters: BTreeMap<Rank, BranchId>,
}

#[derive(Clone, Copy)]
pub(super) struct Claim {
    pub resource: NodeId,
    pub pool: PoolId,
    /// The pool for claims from inside the block.
    inner: Option<PoolId>,
    rank: Rank,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Chore {
    Serve(PoolId),
    Resume(BranchId),
    LookForDeadlock(BranchId),
    LookForHandshake(BranchId),
    ReviewHolds(BranchId),
}

impl Pool {
    fn new(name: Text, capacity: usize) -> Pool {
        Pool { name, capacity, holders: BTreeMap::new(), waiters: BTreeMap::new() }
    }

    pub fn is_claimed(&self) -> bool {
        !self.holders.is_empty() || !self.waiters.is_empty()
    }
}

impl Machine<'_> {
    pub(super) fn add_pool(&mut self, name: &Text, capacity: &Value) -> Result<PoolId, Fault> {
        let &Value::Int(capacity @ 1..) = capacity else {
            let message =
                format!("resource `{name}` needs an Int from 1 up, but this is {}", capacity.describe());
            return Err(Fault::error(message));
        };
        Ok(self.state.pools.insert(Pool::new(name.clone(), usize::try_from(capacity).unwrap_or(usize::MAX))))
    }

    /// Gives a pool the capacity of another. Holders beyond it keep their places until they are done.
    pub(super) fn resize_pool(&mut self, pool: PoolId, like: PoolId) {
        self.state.pools[pool].capacity = self.state.pools[like].capacity;
        self.state.chores.push(Chore::Serve(pool));
    }

    /// The claim for a `using` block that `id` is about to start.
    pub(super) fn new_claim(
        &mut self,
        id: BranchId,
        resource: Register,
        priority: Register,
    ) -> Result<Claim, Fault> {
        let priority = match self.register(id, priority) {
            Value::Int(priority) => *priority,
            other => {
                return Err(Fault::error(format!(
                    "a priority must be an Int, but this is {}",
                    other.describe()
                )));
            }
        };
        let resource = self.register(id, resource).node();
        let Some(&mut Role::Resource(mut pool)) = self.state.network.role(resource) else {
            return Err(Fault::error("this is no longer a resource"));
        };
        let holds_it =
            |id: &BranchId| self.state.branches[*id].claim().is_some_and(|claim| claim.resource == resource);
        let holder = self.state.lineage(id).find(holds_it);
        if let Some(outer) = holder.and_then(|holder| self.state.branches[holder].rare().claim.as_mut()) {
            let name = self.state.pools[pool].name.clone();
            pool = *outer.inner.get_or_insert_with(|| self.state.pools.insert(Pool::new(name, 1)));
        }
        self.state.claims_made += 1;
        Ok(Claim { resource, pool, inner: None, rank: (Reverse(priority), self.state.claims_made) })
    }

    /// Whether a branch has its resource. If not, it is in line for it.
    pub(super) fn request(&mut self, id: BranchId) -> bool {
        let Some(&claim) = self.state.branches[id].claim() else { return true };
        let pool = &mut self.state.pools[claim.pool];
        if pool.holders.len() < pool.capacity && pool.waiters.is_empty() {
            pool.holders.insert(claim.rank, id);
        }
        let granted = pool.holders.contains_key(&claim.rank);
        if !granted && pool.waiters.insert(claim.rank, id).is_none() {
            self.note_wait(id);
            self.state.chores.extend([Chore::LookForDeadlock(id), Chore::Serve(claim.pool)]);
        }
        granted
    }

    /// Takes a branch out of the line for its resource.
    #[inline]
    pub(super) fn withdraw(&mut self, id: BranchId) {
        if let Some(claim) = self.state.branches[id].claim() {
            self.state.pools[claim.pool].waiters.remove(&claim.rank);
        }
    }

    /// A branch that gives way to a higher claim gets back in line at once, in its old place.
    pub(super) fn give_up_claim(&mut self, id: BranchId) {
        self.withdraw(id);
        let Some(&claim) = self.state.branches[id].claim() else { return };
        if self.state.pools[claim.pool].holders.remove(&claim.rank).is_some() {
            self.state.chores.push(Chore::Serve(claim.pool));
        }
        if std::mem::take(&mut self.state.branches[id].preempted) {
            self.state.chores.push(Chore::Resume(id));
        }
    }

    pub(super) fn drop_claim(&mut self, id: BranchId) {
        self.give_up_claim(id);
        if let Some(inner) = self.state.branches[id].claim().and_then(|claim| claim.inner) {
            self.state.pools.remove(inner);
        }
    }

    /// Makes a clean-up wait until the resources around it, given up for a suspension, are held again.
    pub(super) fn retake_for_clean_up(&mut self, id: BranchId) {
        let lineage: Vec<BranchId> = self.state.lineage(id).collect();
        if lineage.into_iter().rev().all(|holder| self.request(holder)) {
            self.state.branches[id].gave_up_claims = false;
            self.wake(id);
        } else {
            self.state.branches[id].wait = Wait::Retake;
            self.state.retaking.push(id);
            self.note_wait(id);
        }
    }

    #[inline]
    pub(super) fn do_chores(&mut self) {
        while let Some(chore) = self.state.chores.pop() {
            match chore {
                Chore::Serve(pool) => self.serve(pool),
                Chore::Resume(id) if self.state.branches.contains_key(id) => self.resume_blocks(id),
                Chore::LookForDeadlock(id) if self.state.branches.contains_key(id) => {
                    self.look_for_deadlock(id)
                }
                Chore::LookForHandshake(id) if self.state.branches.contains_key(id) => {
                    self.look_for_handshake(id)
                }
                Chore::ReviewHolds(id) if self.state.branches.contains_key(id) => self.review_holds(id),
                _ => {}
            }
        }
    }

    fn serve(&mut self, id: PoolId) {
        while let Some(pool) = self.state.pools.get_mut(id).filter(|pool| pool.holders.len() < pool.capacity)
        {
            let Some((rank, next)) = pool.waiters.pop_first() else { return };
            pool.holders.insert(rank, next);
            self.granted(next);
        }
        while let Some(holder) = self.state.next_to_give_way(id) {
            self.state.branches[holder].preempted = true;
            self.suspend(holder);
            if self.state.pools[id].holders.len() < self.state.pools[id].capacity {
                return;
            }
        }
    }

    fn granted(&mut self, id: BranchId) {
        let branch = &self.state.branches[id];
        if branch.wait == Wait::Claim && branch.phase == Phase::Active {
            self.wake(id);
        } else if !branch.cancelled {
            self.resume_blocks(id);
        } else {
            for waiter in std::mem::take(&mut self.state.retaking) {
                if self.state.branches.get(waiter).is_some_and(|waiter| waiter.wait == Wait::Retake) {
                    self.retake_for_clean_up(waiter);
                }
            }
        }
    }

    fn look_for_deadlock(&mut self, id: BranchId) {
        let Some(cycle) = self.state.cycle_from(id) else { return };
        let name = |id: &BranchId| {
            self.state.branches[*id].claim().map(|claim| self.state.pools[claim.pool].name.clone())
        };
        let names: Vec<String> =
            cycle.iter().chain(cycle.first()).filter_map(name).map(|name| format!("`{name}`")).collect();
        let mut fault = Fault::error(format!(
            "deadlock: {}",
            names.join(", which is held by a branch that waits for ").replacen(", which", "", 1)
        ));
        for (waiter, name) in cycle.iter().zip(&names) {
            if let Some(place) = self.state.branches[*waiter].parent.and_then(|parent| self.place(parent)) {
                fault = fault.remark(place, format!("waits for {name}"));
            }
        }
        self.abort(id, fault);
    }
}

impl State {
    /// The holder that the first waiter for whom no place is coming free may take its place from.
    fn next_to_give_way(&self, id: PoolId) -> Option<BranchId> {
        let pool = self.pools.get(id)?;
        let (&(first, _), _) = pool.waiters.first_key_value()?;
        pool.holders.last_key_value().filter(|((last, _), _)| *last > first)?;
        let leaves = |holder: BranchId| self.branches[holder].preempted || self.branches[holder].cancelled;
        let leaving = pool.holders.values().filter(|&&holder| leaves(holder)).count();
        let (&(priority, _), &waiter) = pool.waiters.iter().nth(leaving)?;
        let lower = pool.holders.iter().rev().take_while(|((theirs, _), _)| *theirs > priority);
        lower
            .map(|(_, &holder)| holder)
            .find(|&holder| !leaves(holder) && !self.is_shielded_from(holder, waiter))
    }

    /// Whether `holder` stands in a clean-up or `uninterruptible` block that `claimant` is outside of.
    fn is_shielded_from(&self, holder: BranchId, claimant: BranchId) -> bool {
        let shield = self.lineage(holder).skip(1).find(|&above| self.branches[above].thread.shields > 0);
        shield.is_some_and(|shield| self.lineage(claimant).all(|above| above != shield))
    }

    /// Whether the branch above this one cannot end before it does. For a policy, that is only so while it keeps
    /// its primary suspended, which the caller has to see to.
    fn is_needed(&self, id: BranchId) -> bool {
        let branch = &self.branches[id];
        let Some(above) = branch.parent.map(|parent| &self.branches[parent]) else { return false };
        above.form.as_ref().is_some_and(|form| match form.join {
            Join::All | Join::Model | Join::Policy => true,
            Join::Block => matches!(above.alarm, Alarm::Off | Alarm::Stopped { .. }),
            Join::World => branch.index == 1,
            Join::Any | Join::First { .. } => form.live == 1,
        })
    }

    /// The holders of the resource that `id` is in line for, unless one is already giving way.
    pub(super) fn holders_ahead_of(&self, id: BranchId) -> impl Iterator<Item = BranchId> {
        let stays = |pool: &PoolId| {
            self.next_to_give_way(*pool).is_none()
                && self.pools[*pool].holders.values().all(|&holder| !self.branches[holder].preempted)
        };
        self.awaited_pool(id)
            .filter(stays)
            .into_iter()
            .flat_map(|pool| self.pools[pool].holders.values().copied())
    }

    /// The pool for which a branch is in line.
    fn awaited_pool(&self, id: BranchId) -> Option<PoolId> {
        let claim = self.branches[id].claim()?;
        self.pools[claim.pool].waiters.contains_key(&claim.rank).then_some(claim.pool)
    }

    /// The branches in line for a resource that have to end before `holder` can.
    fn waiters_under(&self, holder: BranchId) -> Vec<BranchId> {
        // Each branch comes with the primary whose policy it is in, until a `whenever` body has suspended that.
        let (mut waiters, mut walk) = (Vec::new(), vec![(holder, None)]);
        while let Some((id, primary)) = walk.pop() {
            let branch = &self.branches[id];
            let primary = primary.filter(|&primary| !branch.interrupts(primary));
            if primary.is_none() && self.awaited_pool(id).is_some() {
                waiters.push(id);
            }
            for child in branch.children().rev().filter(|&child| self.is_needed(child)) {
                let form = branch.form.as_ref().filter(|form| form.join == Join::Policy);
                let own_primary =
                    form.filter(|_| self.branches[child].index == 0).and_then(|form| form.children[1]);
                walk.push((child, primary.or(own_primary)));
            }
        }
        waiters
    }

    /// For each holder of a pool, the waiters that it needs. None if a place is free or may yet come free.
    fn blockers(&self, pool: PoolId) -> Option<Vec<Vec<BranchId>>> {
        let pool = Some(&self.pools[pool]).filter(|pool| pool.holders.len() == pool.capacity)?;
        let stays = |holder: &BranchId| !self.branches[*holder].preempted;
        let waiters = |&holder| Some(holder).filter(stays).map(|holder| self.waiters_under(holder));
        pool.holders.values().map(|holder| waiters(holder).filter(|found| !found.is_empty())).collect()
    }

    /// If `id` can never have its resource, the waiters that keep one another from theirs.
    fn cycle_from(&self, id: BranchId) -> Option<Vec<BranchId>> {
        let start = self.awaited_pool(id).filter(|_| !self.branches[id].cancelled)?;
        let blocked = self.lineage(id).take_while(|&id| self.is_needed(id));
        let holds = |id: BranchId| self.branches[id].claim().is_some();
        blocked.filter_map(|id| self.branches[id].parent).find(|&above| holds(above))?;

        // Start from the pools that it depends on, and strike out those with a holder that may yet end.
        let (mut stuck, mut seen, mut walk) = (BTreeMap::new(), BTreeSet::from([start]), vec![start]);
        while let Some(pool) = walk.pop() {
            let Some(blockers) = self.blockers(pool) else { continue };
            let further = blockers.iter().flatten().filter_map(|&waiter| self.awaited_pool(waiter));
            walk.extend(further.filter(|&pool| seen.insert(pool)));
            stuck.insert(pool, blockers);
        }
        let first_stuck = |stuck: &BTreeMap<PoolId, _>, waiters: &[BranchId]| {
            let is_stuck = |pool| stuck.contains_key(&pool);
            waiters.iter().copied().find(|&waiter| self.awaited_pool(waiter).is_some_and(is_stuck))
        };
        loop {
            let may_end = |waiters: &Vec<BranchId>| first_stuck(&stuck, waiters).is_none();
            let freed = stuck.iter().filter(|(_, blockers): &(_, &Vec<_>)| blockers.iter().any(may_end));
            let freed: Vec<PoolId> = freed.map(|(&pool, _)| pool).collect();
            if freed.is_empty() {
                break;
            }
            freed.iter().for_each(|pool| _ = stuck.remove(pool));
        }
        stuck.get(&start)?;
        let next = |&waiter: &BranchId| first_stuck(&stuck, stuck.get(&self.awaited_pool(waiter)?)?.first()?);
        seen.clear();
        let is_new = |&waiter: &BranchId| self.awaited_pool(waiter).is_some_and(|pool| seen.insert(pool));
        Some(std::iter::successors(Some(id), next).take_while(is_new).collect())
    }
}
