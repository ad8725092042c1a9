//! The search over all the runs of a plan (rules P3 to P6).
//!
//! | file | job |
//! |---|---|
//! | `space.rs` | what can happen next in a state, and what is wrong |
//! | `expansion.rs` | finds the successors of a batch of states, on all cores |
//! | `search.rs` | the breadth-first search, and its bounds |
//! | `story.rs` | runs a counter-example again in a `Runtime`, to tell it and to record it |

mod expansion;
mod search;
mod space;
mod story;
mod watcher;

pub use search::{Bound, Search, Verdict, Verification};
pub use space::{CounterExample, Position, Space, Step};
pub use story::{Doer, Line};
pub use watcher::{Progress, Watcher};

use crate::drive::Runtime;
use crate::embed::{Diagnostics, Host};
use crate::load::{Openings, Purpose, Verified};
use crate::record::Message;
use rpl_machine::Machine;
use rpl_machine::bytecode::Code;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

/// How far a search goes, and with how many threads.
#[derive(Clone, Debug)]
pub struct Bounds {
    /// Open things happen after each instant, and then after each further step.
    pub step: Duration,
    /// Runs are followed only up to this time.
    pub time: Option<Duration>,
    pub states: u32,
    /// In bytes, as the search estimates them.
    pub memory: usize,
    /// Runs are followed only for so many instants.
    pub instants: u32,
    pub threads: usize,
}

impl Default for Bounds {
    fn default() -> Bounds {
        Bounds {
            step: Duration::from_secs(1),
            time: None,
            states: 10_000_000,
            memory: 2 << 30,
            instants: u32::MAX,
            threads: std::thread::available_parallelism().map_or(1, usize::from),
        }
    }
}

/// A file that has been loaded for a search.
pub struct Verifier {
    runtime: Runtime,
    /// The machine as it stood after the load.
    fresh: Machine,
    /// What a recording holds of the load.
    prologue: Vec<Message>,
    /// For each statement, whether any search has come to it.
    reached: Vec<AtomicBool>,
}

impl Verifier {
    /// # Errors
    /// As [`Host::load_file`], except that the file needs no `main`, and an action needs no binding.
    pub fn load(mut host: Host, path: &Path, verified: Verified) -> Result<Verifier, Diagnostics> {
        let entry = host.setup.open(path)?;
        let mut runtime = host.load_for(entry, Purpose::Verify(verified))?;
        let prologue = runtime
            .worlds
            .journal
            .take()
            .map(|journal| journal.messages)
            .unwrap_or_default();
        let Openings {
            observables,
            events,
            ..
        } = &runtime.openings;
        runtime
            .machine
            .set_host_inputs(observables.iter().chain(events).map(|open| open.slot));
        runtime.machine.set_observed(false);
        // Each fork would translate its kernels afresh, and keep them while it waits.
        runtime.machine.interpret_only();
        Ok(Verifier {
            fresh: runtime.machine.fork(),
            reached: runtime
                .linked
                .statements
                .iter()
                .map(|_| false.into())
                .collect(),
            runtime,
            prologue,
        })
    }

    pub fn warnings(&self) -> &Diagnostics {
        self.runtime.warnings()
    }

    pub fn openings(&self) -> &Openings {
        &self.runtime.openings
    }

    fn has_tests(&self) -> bool {
        !self.runtime.linked.tests.is_empty()
    }

    fn entries(&self) -> &[Arc<Code>] {
        let linked = &self.runtime.linked;
        if self.has_tests() {
            &linked.tests
        } else {
            linked.run.as_slice()
        }
    }

    /// The titles of the tests, or else the name of the agent or `main`.
    pub fn titles(&self) -> Vec<String> {
        self.entries()
            .iter()
            .map(|entry| entry.info.name.clone())
            .collect()
    }

    /// The runs of the title at that position.
    pub fn space(&self, position: usize, bounds: &Bounds) -> Space<'_> {
        Space::new(self, position, bounds)
    }

    /// By the name of a file, the lines with a statement that no search has come to, and none that one has.
    pub fn unreached_lines(&self) -> BTreeMap<&str, Vec<usize>> {
        let linked = &self.runtime.linked;
        let sources = &linked.declarations.info.sources;
        let mut reached = BTreeMap::new();
        for (span, flag) in linked.statements.iter().zip(&self.reached) {
            let line = (span.source, sources.position(*span).0);
            *reached.entry(line).or_insert(false) |= flag.load(Relaxed);
        }
        let mut by_file: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
        for ((source, line), _) in reached.into_iter().filter(|(_, reached)| !reached) {
            by_file
                .entry(sources.get(source).map_or("", |it| &it.name))
                .or_default()
                .push(line);
        }
        by_file
    }
}
