//! Finds the successors of a batch of states, on all cores.
//!
//! The batch is cut into chunks of a fixed size. What a chunk gives depends only on its states and on those that were
//! known before the batch, and the chunks are put back in order. So the number of threads changes nothing.

use super::Bounds;
use super::space::{Position, Space, Step, Transition};
use super::watcher::Watcher;
use indexmap::IndexMap;
use rpl_machine::value::Fault;
use rpl_machine::{Encoder, Sensitivity};
use std::collections::{BTreeSet, HashSet};
use std::hash::{BuildHasherDefault, Hash, Hasher};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use xxhash_rust::xxh3::xxh3_128;

const CHUNK: usize = 16;
/// As that of a main thread, since dropping and printing values recurse.
const STACK_BYTES: usize = 8 << 20;
/// All the next instants of one state may make so many choices together, or four for each state that the bound allows.
const FEWEST_CHOICES: u32 = 400_000;

/// All that is kept of a state's contents: 128 bits of XXH3.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Fingerprint([u64; 2]);

impl Hash for Fingerprint {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0[0]);
    }
}

/// A fingerprint is a hash already.
#[derive(Default)]
pub(super) struct Unhashed(u64);

impl Hasher for Unhashed {
    fn write(&mut self, bytes: &[u8]) {
        self.0 = bytes
            .iter()
            .fold(self.0, |all, &byte| all.rotate_left(8) ^ u64::from(byte));
    }

    fn write_u64(&mut self, number: u64) {
        self.0 = number;
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

/// A transition: the number of the state that it leaves, and its own number among that state's.
#[derive(Clone, Copy, Default)]
pub(super) struct Origin {
    pub state: u32,
    pub transition: u32,
}

/// Each state with the transition that first led to it. Its position is its number.
pub(super) type Visited = IndexMap<Fingerprint, Origin, BuildHasherDefault<Unhashed>>;

/// A state whose successors are still to be found.
pub(super) struct Waiting {
    pub number: u32,
    pub position: Position,
    /// About how much memory it takes.
    pub bytes: usize,
    lap: Option<Lap>,
}

/// Finds a cycle in a run that is never idle, by Brent's method: each state is compared with one earlier state, which is
/// replaced after 1, 2, 4, … instants.
#[derive(Clone, Copy)]
struct Lap {
    mark: Fingerprint,
    length: u32,
    left: u32,
}

pub(super) struct Successor {
    pub origin: Origin,
    pub fingerprint: Fingerprint,
    /// None if the state is known already.
    pub state: Option<Box<Waiting>>,
}

/// Why a run is wrong.
pub(super) enum Wrong {
    Fault(Fault),
    /// It has come back to a state without having been idle.
    EndlessLoop,
}

/// What has come of one chunk.
#[derive(Default)]
pub(super) struct Findings {
    pub successors: Vec<Successor>,
    /// The states from which a run ends, or passes the bound on time.
    pub exits: Vec<u32>,
    /// The first wrong transition. The chunk was given up there.
    pub wrong: Option<(Origin, Wrong)>,
    pub unforeseen: Option<Sensitivity>,
    pub is_cut_by_time: bool,
    /// A state has more transitions than the bound.
    pub overflows: bool,
    /// The first failure that `main` ends with.
    pub failure: Option<Fault>,
    pub impure: BTreeSet<String>,
    pub outputs: BTreeSet<String>,
}

impl Waiting {
    pub fn first(position: Position) -> (Fingerprint, Waiting) {
        // No later state is one with this, in which the observables can still take any values at once.
        (
            Fingerprint([0; 2]),
            Waiting {
                number: 0,
                position,
                bytes: 0,
                lap: None,
            },
        )
    }
}

/// One batch at work.
pub(super) struct Expansion<'a> {
    pub space: &'a Space<'a>,
    pub bounds: &'a Bounds,
    pub watcher: &'a dyn Watcher,
    pub keeps_outputs: bool,
    pub visited: &'a Visited,
    pub sensitivity: &'a Sensitivity,
    /// The bytes that the successors may take, and those that they do.
    pub room: usize,
    pub used: AtomicUsize,
}

impl Expansion<'_> {
    /// Returns the findings in the order of the states. They are not whole if `is_out_of_memory`, or after a stop.
    pub fn run(&self, batch: Vec<Waiting>) -> Vec<Findings> {
        let threads = self.bounds.threads.min(batch.len() / CHUNK);
        let queue = Mutex::new((0..).zip(batch));
        let work = || {
            let (mut encoder, mut done) = (Encoder::new(self.sensitivity.clone()), Vec::new());
            loop {
                let chunk = Vec::from_iter(
                    queue
                        .lock()
                        .unwrap_or_else(PoisonError::into_inner)
                        .by_ref()
                        .take(CHUNK),
                );
                let Some(&(first, _)) = chunk.first() else {
                    return done;
                };
                done.push((
                    first,
                    self.expand(chunk.into_iter().map(|(_, state)| state), &mut encoder),
                ));
            }
        };
        let mut done: Vec<(usize, Findings)> = std::thread::scope(|scope| {
            // If a thread cannot be started, the others do its share.
            let start = |_| {
                std::thread::Builder::new()
                    .stack_size(STACK_BYTES)
                    .spawn_scoped(scope, work)
                    .ok()
            };
            let others = Vec::from_iter((1..threads).filter_map(start));
            let mut done = work();
            for other in others {
                done.extend(
                    other
                        .join()
                        .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
                );
            }
            done
        });
        done.sort_by_key(|&(first, _)| first);
        done.into_iter().map(|(_, findings)| findings).collect()
    }

    pub fn is_out_of_memory(&self) -> bool {
        self.used.load(Ordering::Relaxed) > self.room
    }

    fn expand(&self, chunk: impl Iterator<Item = Waiting>, encoder: &mut Encoder) -> Findings {
        let &Expansion {
            space,
            bounds,
            watcher,
            keeps_outputs,
            ..
        } = self;
        let (mut found, mut world) = (Findings::default(), space.world(keeps_outputs));
        let mut new = HashSet::<Fingerprint, BuildHasherDefault<Unhashed>>::default();
        let mut goes_on = true;
        for state in chunk {
            let mut origin = Origin {
                state: state.number,
                transition: 0,
            };
            let mut choices_left = bounds.states.saturating_mul(4).max(FEWEST_CHOICES) as usize;
            space.for_each_transition(
                &state.position,
                Some(self.sensitivity),
                &mut world,
                |transition| {
                    choices_left = choices_left.saturating_sub(transition.choices.taken().len());
                    self.note(transition, (&state, origin), encoder, &mut new, &mut found);
                    origin.transition += 1;
                    found.overflows |= choices_left == 0;
                    let is_over =
                        found.wrong.is_some() || found.unforeseen.is_some() || found.overflows;
                    goes_on = !(is_over || self.is_out_of_memory() || watcher.wants_stop());
                    if goes_on {
                        ControlFlow::Continue(())
                    } else {
                        ControlFlow::Break(())
                    }
                },
            );
            if !goes_on {
                break;
            }
        }
        Findings {
            impure: world.impure,
            ..found
        }
    }

    /// Adds one transition to the findings. `new` has the states that this chunk has found before.
    fn note(
        &self,
        Transition {
            step,
            had_input,
            unforeseen,
            outputs,
            ..
        }: Transition,
        (from, origin): (&Waiting, Origin),
        encoder: &mut Encoder,
        new: &mut HashSet<Fingerprint, BuildHasherDefault<Unhashed>>,
        found: &mut Findings,
    ) {
        found.unforeseen = unforeseen;
        found.outputs.extend(outputs);
        let position = match step {
            Step::To(position) => position,
            Step::Wrong(fault) => return found.wrong = Some((origin, Wrong::Fault(fault))),
            Step::End(_) | Step::Beyond => {
                found.is_cut_by_time |= matches!(step, Step::Beyond);
                if let (Step::End(failure), None) = (step, &found.failure) {
                    found.failure = failure;
                }
                if found.exits.last() != Some(&from.number) {
                    found.exits.push(from.number);
                }
                return;
            }
        };

        let machine = &position.machine;
        let contents = fingerprint(encoder.encode(machine));
        let lap = match from.lap.filter(|_| !had_input) {
            _ if !machine.is_busy() => None,
            Some(lap) if lap.mark == contents => {
                return found.wrong = Some((origin, Wrong::EndlessLoop));
            }
            Some(lap) if lap.left > 0 => Some(Lap {
                left: lap.left - 1,
                ..lap
            }),
            earlier => {
                let length = earlier.map_or(1, |lap| lap.length.saturating_mul(2));
                Some(Lap {
                    mark: contents,
                    length,
                    left: length,
                })
            }
        };
        let fingerprint = match (
            machine.steps(),
            if self.sensitivity.time {
                machine.now()
            } else {
                0
            },
        ) {
            (0, 0) => contents,
            (steps, time) => fingerprint(
                [contents.0[0], contents.0[1], steps, time]
                    .map(u64::to_le_bytes)
                    .as_flattened(),
            ),
        };

        let is_new = !self.visited.contains_key(&fingerprint) && new.insert(fingerprint);
        if is_new || self.space.is_test {
            let bytes = if is_new { encoder.memory() } else { 0 };
            self.used
                .fetch_add(bytes + size_of::<Successor>(), Ordering::Relaxed);
            let state = is_new.then(|| {
                Box::new(Waiting {
                    number: 0,
                    position,
                    bytes,
                    lap,
                })
            });
            found.successors.push(Successor {
                origin,
                fingerprint,
                state,
            });
        }
    }
}

fn fingerprint(bytes: &[u8]) -> Fingerprint {
    let hash = xxh3_128(bytes);
    Fingerprint([hash as u64, (hash >> 64) as u64])
}
