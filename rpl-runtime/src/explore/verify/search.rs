//! The breadth-first search over a plan's states (rules P5 and P6).
//!
//! The time, the generator, the track records and the ages of fluents never repeat, so the search starts without them.
//! If a run then reads one, it starts again with that in the state. A search that ends has so left out only what no
//! run reads.

use super::Bounds;
use super::expansion::{Expansion, Findings, Origin, Visited, Waiting, Wrong};
use super::space::{CounterExample, Move, Position, Space, Step};
use super::watcher::{Progress, Watcher};
use rpl_machine::value::Fault;
use rpl_machine::{Input, Sensitivity};
use std::collections::{BTreeSet, VecDeque};
use std::time::Duration;

/// How many states are expanded between two looks at the bounds. It does not depend on the number of threads.
const BATCH: usize = 1024;
/// What a visited state takes at most: an entry of 32 bytes and an index of 9, in tables that are at least 7/16 full.
const VISITED_BYTES: usize = 85;
/// What an edge of a test takes, in a list that is at least half full.
const EDGE_BYTES: usize = 16;

pub enum Verdict {
    Holds,
    Fails(CounterExample),
    Incomplete(Bound),
}

/// What has stopped a search.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bound {
    States,
    /// One instant can go more ways than the bound on states.
    Ways,
    Memory,
    Instants,
    Stopped,
}

pub struct Verification {
    pub verdict: Verdict,
    pub states: usize,
    /// The time up to which the runs were followed, if any went on beyond it.
    pub until: Option<Duration>,
    /// What had to be part of the state.
    pub sensitivity: Sensitivity,
    /// A failure that `main` can end with.
    pub failure: Option<Fault>,
    /// The impure host functions that were called.
    pub impure: BTreeSet<String>,
    /// With `keeps_outputs`, each line that a run prints and each command that it gives.
    pub outputs: BTreeSet<String>,
}

pub struct Search<'a> {
    pub space: &'a Space<'a>,
    pub bounds: &'a Bounds,
    pub watcher: &'a dyn Watcher,
    pub keeps_outputs: bool,
}

/// The search with one sensitivity.
#[derive(Default)]
struct Attempt {
    sensitivity: Sensitivity,
    visited: Visited,
    waiting: VecDeque<Waiting>,
    waiting_bytes: usize,
    /// The states before this one have been expanded.
    expanded: u32,
    /// For a test: each transition as the state that it leads to and the one that it leaves, and the states that end.
    edges: Vec<(u32, u32)>,
    exits: Vec<u32>,
    notes: Findings,
}

/// How an attempt has ended.
enum End {
    Complete,
    Wrong(Origin, Wrong),
    Bound(Bound),
    Unforeseen(Sensitivity),
}

impl Search<'_> {
    pub fn run(&self) -> Verification {
        let mut sensitivity = self.space.start().machine.sensitivity().clone();
        loop {
            let mut attempt = Attempt {
                sensitivity: sensitivity.clone(),
                ..Attempt::default()
            };
            let bound = match attempt.explore(self) {
                End::Unforeseen(more) => {
                    sensitivity.merge(&more);
                    continue;
                }
                End::Wrong(origin, wrong) => {
                    let example = attempt.counter_example(self.space, origin, wrong);
                    return attempt.conclude(self, Verdict::Fails(example));
                }
                End::Complete => None,
                End::Bound(bound) => Some(bound),
            };
            attempt.waiting.clear();
            let verdict = match attempt.dead_end(self.space) {
                Some(example) => Verdict::Fails(example),
                None => bound.map_or(Verdict::Holds, Verdict::Incomplete),
            };
            return attempt.conclude(self, verdict);
        }
    }
}

impl Attempt {
    fn explore(&mut self, search: &Search) -> End {
        let (fingerprint, first) = Waiting::first(search.space.start());
        self.visited.insert(fingerprint, Origin::default());
        self.waiting.push_back(first);
        while !self.waiting.is_empty() {
            let is_in_reach = |state: &&Waiting| state.position.instants < search.bounds.instants;
            let count = self
                .waiting
                .iter()
                .take(BATCH)
                .take_while(is_in_reach)
                .count();
            if count == 0 {
                return End::Bound(Bound::Instants);
            }
            let room = search.bounds.memory.saturating_sub(self.bytes());
            let batch = Vec::from_iter(self.waiting.drain(..count));
            self.waiting_bytes -= batch.iter().map(|state| state.bytes).sum::<usize>();
            let expansion = Expansion {
                space: search.space,
                bounds: search.bounds,
                watcher: search.watcher,
                keeps_outputs: search.keeps_outputs,
                visited: &self.visited,
                sensitivity: &self.sensitivity,
                room,
                used: 0.into(),
            };
            let findings = expansion.run(batch);
            if search.watcher.wants_stop() {
                return End::Bound(Bound::Stopped);
            } else if expansion.is_out_of_memory() {
                return End::Bound(Bound::Memory);
            }
            if let Some(end) = findings
                .into_iter()
                .find_map(|findings| self.take(findings, search))
            {
                return end;
            }
            self.expanded += count as u32;
            search.watcher.progress(Progress {
                states: self.visited.len(),
                waiting: self.waiting.len(),
                bytes: self.bytes(),
            });
        }
        End::Complete
    }

    fn bytes(&self) -> usize {
        self.visited.len() * VISITED_BYTES + self.waiting_bytes + self.edges.len() * EDGE_BYTES
    }

    /// Numbers the new states of one chunk. Returns how the attempt ends, if it does here.
    fn take(&mut self, mut found: Findings, search: &Search) -> Option<End> {
        if let Some(more) = found.unforeseen {
            return Some(End::Unforeseen(more));
        }
        self.notes.is_cut_by_time |= found.is_cut_by_time;
        self.notes.failure = self.notes.failure.take().or(found.failure);
        self.notes.impure.append(&mut found.impure);
        self.notes.outputs.append(&mut found.outputs);
        if search.space.is_test {
            self.exits.append(&mut found.exits);
        }
        let wrong = found.wrong.map(|(origin, wrong)| End::Wrong(origin, wrong));

        for successor in found.successors {
            let number = match (
                self.visited.get_index_of(&successor.fingerprint),
                successor.state,
            ) {
                (Some(known), _) => known as u32,
                (None, Some(mut state)) if self.visited.len() < search.bounds.states as usize => {
                    state.number = self
                        .visited
                        .insert_full(successor.fingerprint, successor.origin)
                        .0 as u32;
                    self.waiting_bytes += state.bytes;
                    self.waiting.push_back(*state);
                    self.visited.len() as u32 - 1
                }
                (None, _) => return wrong.or(Some(End::Bound(Bound::States))),
            };
            let edge = (number, successor.origin.state);
            if search.space.is_test && edge.0 != edge.1 && self.edges.last() != Some(&edge) {
                self.edges.push(edge);
            }
        }
        wrong.or(found.overflows.then_some(End::Bound(Bound::Ways)))
    }

    /// Runs again the transitions from the start up to `last`. Returns their moves, and where the last one leads.
    fn retrace(&self, space: &Space, last: Origin) -> (Vec<Move>, Option<Position>) {
        let before =
            |origin: &Origin| (origin.state > 0).then(|| self.visited[origin.state as usize]);
        let origins = Vec::from_iter(std::iter::successors(Some(last), before));
        let (mut moves, mut position) = (Vec::new(), Some(space.start()));
        for origin in origins.iter().rev() {
            let Some(from) = position else { break };
            let (taken, step) = space.repeat(&from, origin.transition, &self.sensitivity);
            moves.push(taken);
            position = if let Step::To(next) = step {
                Some(next)
            } else {
                None
            };
        }
        (moves, position)
    }

    fn counter_example(&self, space: &Space, origin: Origin, wrong: Wrong) -> CounterExample {
        let (moves, position) = self.retrace(space, origin);
        match wrong {
            Wrong::Fault(fault) => CounterExample {
                fault,
                title: space.title,
                moves,
            },
            Wrong::EndlessLoop => aborted(space, moves, position, |it| {
                it.machine.endless_loop(space.main)
            }),
        }
    }

    /// Returns the shortest run to a state from which a test can never end. A state that has not been expanded may end.
    fn dead_end(&mut self, space: &Space) -> Option<CounterExample> {
        if !space.is_test {
            return None;
        }
        // Go backwards from the states that can end.
        self.edges.sort_unstable();
        let mut can_end = vec![false; self.visited.len()];
        let mut list = std::mem::take(&mut self.exits);
        list.extend(self.expanded..self.visited.len() as u32);
        while let Some(state) = list.pop() {
            if !std::mem::replace(&mut can_end[state as usize], true) {
                let first = self.edges.partition_point(|&(to, _)| to < state);
                let into = self.edges[first..]
                    .iter()
                    .take_while(|&&(to, _)| to == state);
                list.extend(
                    into.map(|&(_, from)| from)
                        .filter(|&from| !can_end[from as usize]),
                );
            }
        }
        let stuck = (1..can_end.len()).find(|&state| !can_end[state])?;
        let (moves, position) = self.retrace(space, self.visited[stuck]);
        Some(aborted(space, moves, position, |it| {
            it.machine
                .error_at_waits(space.main, "from here on, the test can never end")
        }))
    }

    fn conclude(self, search: &Search, verdict: Verdict) -> Verification {
        let Findings {
            is_cut_by_time,
            failure,
            impure,
            outputs,
            ..
        } = self.notes;
        Verification {
            verdict,
            states: self.visited.len(),
            until: search
                .space
                .until
                .filter(|_| is_cut_by_time)
                .map(Duration::from_nanos),
            sensitivity: self.sensitivity,
            failure,
            impure,
            outputs,
        }
    }
}

/// Ends a run that would go on for ever with an error, so that its recording ends with that too.
fn aborted(
    space: &Space,
    mut moves: Vec<Move>,
    position: Option<Position>,
    explain: impl FnOnce(&Position) -> Fault,
) -> CounterExample {
    let fault = position.as_ref().map_or_else(
        || Fault::limit("a host function gave two answers to one question"),
        explain,
    );
    let time = moves.last().map_or(0, |last| last.time);
    moves.push(Move {
        time,
        inputs: vec![Input::Abort(fault.clone())],
        choices: Vec::new(),
    });
    CounterExample {
        fault,
        title: space.title,
        moves,
    }
}
