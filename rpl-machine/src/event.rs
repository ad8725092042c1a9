//! What an observer is told.

use crate::value::{Record, ShowTime, Value};
use std::fmt;
use std::time::Duration;

/// Something that happened in a run. `Display` gives the line of `rpl run --trace`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Event {
    /// The plan's time.
    pub time: Duration,
    /// What it was.
    pub happening: Happening,
}

/// The kinds of [`Event`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Happening {
    /// A branch started, was suspended, resumed or ended.
    #[non_exhaustive]
    Branch {
        /// The branch.
        branch: BranchInfo,
        /// What became of it.
        change: BranchChange,
    },
    /// A fluent was written, by a plan or by the host.
    #[non_exhaustive]
    Written {
        /// The fluent.
        name: String,
        /// Its new value, which may equal the old.
        value: Value,
    },
    /// An event was emitted.
    #[non_exhaustive]
    Emitted {
        /// The event.
        name: String,
        /// Its value.
        value: Value,
    },
    /// An action started, was told to stop, or ended.
    #[non_exhaustive]
    Action {
        /// The action.
        name: String,
        /// The arguments of this call.
        arguments: Vec<Value>,
        /// What became of it.
        change: ActionChange,
    },
    /// An `either` went one way.
    #[non_exhaustive]
    Either {
        /// `file:line:column`.
        place: String,
        /// The start of the statement that it took, or the item.
        way: String,
    },
    /// A task weighed its routines.
    #[non_exhaustive]
    Choice {
        /// The task.
        task: String,
        /// The routines that it had not yet tried.
        candidates: Vec<Candidate>,
    },
}

/// A branch as it stands.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BranchInfo {
    /// Tells it from every other branch of this runtime.
    pub id: u64,
    /// The branch that it is part of.
    pub parent: Option<u64>,
    /// How many branches are above it.
    pub depth: usize,
    /// Its name, or else the start of its source.
    pub name: String,
    /// The names from the top of the tree down to it.
    pub path: String,
    /// `file:line:column`.
    pub place: String,
    /// What it waits for, in words.
    pub doing: String,
}

/// What has become of a branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names are the language's own")]
pub enum BranchChange {
    Started,
    Suspended,
    Resumed,
    Succeeded,
    Failed,
    Cancelled,
}

/// What has become of a call of an action.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names are the language's own")]
pub enum ActionChange {
    Started,
    /// It has been told to stop.
    Stopping,
    Succeeded,
    Failed,
    Cancelled,
}

/// A routine as a task saw it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Candidate {
    /// Its name.
    pub routine: String,
    /// Whether its `when` held.
    pub applies: bool,
    /// What it predicted, if it applied.
    pub predictions: Record,
    /// Time over success, or the value of the task's `choose` clause; nil if there is none.
    pub cost: Value,
    /// Whether it is the one that runs.
    pub chosen: bool,
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let word = |change: &dyn fmt::Debug| format!("{change:?}").to_lowercase();
        write!(f, "[{}] ", ShowTime(self.time.as_nanos() as u64))?;
        match &self.happening {
            Happening::Branch { branch, change } => write!(f, "{} {}", word(change), branch.path),
            Happening::Written { name, value } => write!(f, "{name} = {value:?}"),
            Happening::Emitted { name, value } => write!(f, "emit {name}({value:?})"),
            Happening::Action {
                name,
                arguments,
                change,
            } => {
                let arguments: Vec<String> = arguments.iter().map(Value::excerpt).collect();
                write!(
                    f,
                    "{} action {name}({})",
                    word(change),
                    arguments.join(", ")
                )
            }
            Happening::Either { place, way } => write!(f, "`either` at {place} takes {way}"),
            Happening::Choice { task, candidates } => {
                let chosen = candidates.iter().find(|candidate| candidate.chosen);
                write!(
                    f,
                    "{task} chooses {}",
                    chosen.map_or("no routine", |chosen| &chosen.routine)
                )?;
                candidates
                    .iter()
                    .try_for_each(|candidate| write!(f, "\n    {candidate}"))
            }
        }
    }
}

impl fmt::Display for Candidate {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}: when {}", self.routine, self.applies)?;
        for (name, value) in self.predictions.iter() {
            write!(f, ", {name} {}", value.excerpt())?;
        }
        match &self.cost {
            Value::Nil if self.applies && self.predictions.is_empty() => {
                write!(f, ", no prediction")
            }
            Value::Nil => Ok(()),
            cost => write!(f, ", cost {}", cost.excerpt()),
        }
    }
}
