//! Adding facts to a store in slices, as a pure function of the slice's number.
//!
//! An [`Inference`] stands for the state after so many slices, and never changes. All the inferences that come from one
//! `begin` share the work itself, which only goes forwards and keeps a log of its slices. So when a run is forked, the
//! copy that is behind reads the log. It sees what it would have seen alone, and nothing is copied or done twice.

use super::bindings::add_fact;
use super::{Closing, Facts, Store};
use rpl_runtime::{Fault, List, Meter, Object};
use std::sync::{Arc, Mutex, PoisonError};

/// A slice reads so many facts, or makes so many steps of the closure. Each handles some thousands of terms.
const FACTS_A_SLICE: usize = 250;
const STEPS_A_SLICE: usize = 5_000;

#[derive(Clone)]
pub struct Inference {
    work: Arc<Mutex<Work>>,
    /// How many slices are done.
    slices: usize,
    /// The size of the new facts after those slices, and how much of that the last slice added.
    bytes: usize,
    growth: usize,
    /// The result, once the last slice is done.
    closed: Option<Store>,
}

/// The facts that have still to be read.
pub enum Unread {
    /// Some files, with the next one last.
    Texts(Vec<Facts>),
    /// A list, and the position of its next fact.
    List(List, usize),
    Nothing,
}

struct Work {
    /// The size of the new facts after each slice that is done.
    sizes: Vec<usize>,
    /// None once it has ended.
    running: Option<(Closing, Unread)>,
    /// How the last slice in `sizes` ended the work, if it did.
    result: Option<Result<Store, Fault>>,
}

impl Inference {
    pub fn begin(store: &Store, unread: Unread) -> Inference {
        let work = Work {
            sizes: Vec::new(),
            running: Some((Closing::new(store), unread)),
            result: None,
        };
        Inference {
            work: Arc::new(Mutex::new(work)),
            slices: 0,
            bytes: 0,
            growth: 0,
            closed: None,
        }
    }

    /// Returns the inference one slice later.
    pub fn next(&self) -> Result<Inference, Fault> {
        let mut work = self.work.lock().unwrap_or_else(PoisonError::into_inner);
        if work.sizes.len() == self.slices {
            work.run_slice();
        }
        let Some(&bytes) = work.sizes.get(self.slices) else {
            return Ok(self.clone());
        };
        let slices = self.slices + 1;
        let closed = if slices == work.sizes.len() {
            work.result.clone().transpose()?
        } else {
            None
        };
        let growth = bytes.saturating_sub(self.bytes);
        Ok(Inference {
            work: self.work.clone(),
            slices,
            bytes,
            growth,
            closed,
        })
    }

    pub fn closed(&self) -> Option<&Store> {
        self.closed.as_ref()
    }
}

/// The store that it began from, and the facts that it reads, are counted with the plan's variables that hold them.
impl Object for Inference {
    fn measure(&self, meter: &mut Meter) {
        // The runtime charges a new value for what it does not share. Here that is the growth.
        meter.add(self.growth);
        if meter.is_new(&self.work) {
            match &self.closed {
                Some(store) => store.measure(meter),
                None => meter.add(self.bytes - self.growth),
            }
        }
    }
}

impl Work {
    /// Does the next slice and logs it, unless the work has ended.
    fn run_slice(&mut self) {
        let Some((closing, unread)) = &mut self.running else {
            return;
        };
        let is_closed = advance(closing, unread);
        self.sizes.push(closing.new_bytes());
        if !matches!(is_closed, Ok(false)) {
            self.result = self
                .running
                .take()
                .map(|(closing, _)| is_closed.and_then(|_| Ok(closing.finish()?)));
        }
    }
}

/// Reads some facts, and once all are read, draws some consequences. Returns true if nothing is left to do.
fn advance(closing: &mut Closing, unread: &mut Unread) -> Result<bool, Fault> {
    let has_read_all = match unread {
        Unread::Texts(files) => {
            if let Some(facts) = files.last_mut()
                && facts.read(closing, FACTS_A_SLICE)?
            {
                files.pop();
            }
            files.is_empty()
        }
        Unread::List(list, read) => {
            list.iter()
                .skip(*read)
                .take(FACTS_A_SLICE)
                .try_for_each(|fact| add_fact(closing, fact))?;
            *read += FACTS_A_SLICE;
            *read >= list.len()
        }
        Unread::Nothing => true,
    };
    if !has_read_all {
        return Ok(false);
    }
    *unread = Unread::Nothing;
    Ok(closing.work(STEPS_A_SLICE)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A chain of 60 classes, whose closure takes several slices.
    fn begin(limit: usize) -> Inference {
        let facts: String = (0..60)
            .map(|it| format!("c{it} rdfs:subClassOf c{}\n", it + 1))
            .collect();
        let store = Store::new("rules", "@use rdfs", limit).unwrap();
        Inference::begin(
            &store,
            Unread::Texts(vec![Facts::new("facts", facts.as_str().into())]),
        )
    }

    /// What a plan can learn from each slice that is left.
    fn run_on(mut inference: Inference) -> Vec<String> {
        let mut seen = Vec::new();
        while inference.closed().is_none() {
            match inference.next() {
                Ok(next) => inference = next,
                Err(fault) => {
                    seen.push(fault.to_string());
                    break;
                }
            }
            seen.push(format!(
                "{} {} {:?}",
                inference.bytes,
                inference.growth,
                inference.closed().map(Store::len)
            ));
        }
        seen
    }

    #[test]
    fn a_copy_made_after_any_slice_sees_what_it_would_have_seen_alone() {
        for (limit, ending) in [
            (10_000, "Some(1830)"),
            (1_700, "over its limit of 1700 facts"),
        ] {
            let alone = run_on(begin(limit));
            assert!(
                alone.len() > 2 && alone.last().unwrap().contains(ending),
                "{alone:?}"
            );
            for slices in 0..alone.len() {
                let original =
                    (0..slices).fold(begin(limit), |inference, _| inference.next().unwrap());
                let copy = original.clone();
                assert_eq!(run_on(original), alone[slices..]);
                assert_eq!(run_on(copy), alone[slices..]);
            }
        }
    }

    #[test]
    fn the_work_goes_only_as_far_as_it_is_asked() {
        let first = begin(10_000);
        for _ in 0..3 {
            first.next().unwrap();
        }
        assert_eq!(first.work.lock().unwrap().sizes.len(), 1);
    }
}
