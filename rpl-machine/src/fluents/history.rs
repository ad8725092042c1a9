//! The earlier samples of a fluent (rule V2).

use crate::ids::NodeId;
use crate::value::Value;
use crate::walk::{Counter, Visitor};
use std::collections::VecDeque;

pub(crate) const SAMPLE_BYTES: usize = size_of::<(u64, Value)>();

#[derive(Clone)]
pub(crate) struct History {
    /// How many samples are kept besides the latest.
    pub keeps: u32,
    /// Each with the number of the change that took it, oldest first. The initial value's number is 0.
    samples: VecDeque<(u64, Value)>,
}

impl History {
    pub fn new(keeps: u32, initial: &Value) -> History {
        History {
            keeps,
            samples: (keeps > 0)
                .then(|| (0, initial.clone()))
                .into_iter()
                .collect(),
        }
    }

    /// Takes a sample, and returns true, if any are kept. It replaces an earlier one of the same change.
    #[inline(always)]
    pub fn sample(&mut self, change: u64, value: &Value) -> bool {
        if self.keeps > 0 {
            self.add(change, value);
        }
        self.keeps > 0
    }

    fn add(&mut self, change: u64, value: &Value) {
        self.samples.pop_back_if(|(last, _)| *last == change);
        if self.samples.len() > self.keeps as usize {
            self.samples.pop_front();
        }
        self.samples.push_back((change, value.clone()));
    }

    /// Keeps so many samples from now on. `value` is the fluent's present one.
    pub fn resize(&mut self, keeps: u32, value: &Value) {
        if self.keeps == 0 || keeps == 0 {
            *self = History::new(keeps, value);
        }
        self.keeps = keeps;
        self.samples
            .drain(..self.samples.len().saturating_sub(keeps as usize + 1));
    }

    /// Returns the last sample that was taken in or before a change, with the number of its own change.
    pub fn latest(&self, as_of: u64) -> Option<&(u64, Value)> {
        self.samples.get(
            self.samples
                .partition_point(|(change, _)| *change <= as_of)
                .checked_sub(1)?,
        )
    }

    /// Returns the change of the sample that lies `back` samples before the `latest`, or 0 if there is none.
    pub fn change_before(&self, as_of: u64, back: usize) -> u64 {
        let taken = self.samples.partition_point(|(change, _)| *change <= as_of);
        taken
            .checked_sub(back + 1)
            .map_or(0, |position| self.samples[position].0)
    }

    pub fn walk(&self, visitor: &mut dyn Visitor) {
        let History { keeps, samples } = self;
        visitor.numbers([*keeps]);
        visitor.each(samples, |visitor, (change, value)| {
            visitor.counter(Counter::Change, *change);
            visitor.value(value);
        });
    }
}

/// The merged histories of some fluents, so that a loop over their past is linear. It only saves time.
pub(super) struct Timeline {
    pub components: Vec<NodeId>,
    /// The change that lies one back, two back and so on, as far as that has been asked.
    pub changes: Vec<u64>,
}
