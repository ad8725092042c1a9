//! Long work in slices, as a pure function of the slice's number.
//!
//! A [`Progress`] stands for the state after so many slices, and never changes. All that come from one `begin` share the
//! job itself, which only goes forwards and keeps a log of its slices. So when a run is forked, the copy that is behind
//! reads the log. It sees what it would have seen alone, and nothing is copied or done twice.

use crate::records::inside;
use rpl_runtime::{Fault, Meter, Module, Object, Opaque, Value};
use std::sync::{Arc, Mutex, PoisonError};

/// Work that can stop and go on. The number of its slices must depend only on its arguments.
pub trait Job: Send + 'static {
    /// Does about a millisecond of work. Returns the result once there is one.
    fn slice(&mut self) -> Result<Option<Value>, Fault>;

    /// The memory that the job has taken so far.
    fn bytes(&self) -> usize;
}

#[derive(Clone)]
struct Progress {
    work: Arc<Mutex<Work>>,
    /// How many slices are done.
    slices: usize,
    /// The job's size after those slices, and how much of that the last slice added.
    bytes: usize,
    growth: usize,
}

struct Work {
    /// The job's size after each slice that did not end it.
    sizes: Vec<usize>,
    state: State,
}

enum State {
    Running(Box<dyn Job>),
    Ended(Result<Value, Fault>),
}

impl Object for Progress {
    fn measure(&self, meter: &mut Meter) {
        // The runtime charges a new value for what it does not share. Here that is the growth.
        meter.add(self.growth);
        if meter.is_new(&self.work) {
            meter.add(self.bytes - self.growth);
        }
    }
}

/// The value that a plan passes to `_advance`.
pub fn begin(job: impl Job) -> Opaque {
    let work = Work {
        sizes: Vec::new(),
        state: State::Running(Box::new(job)),
    };
    Opaque::object(Progress {
        work: Arc::new(Mutex::new(work)),
        slices: 0,
        bytes: 0,
        growth: 0,
    })
}

/// Binds `_advance(job)`. It gives the job one slice later, or else a list that holds the result.
pub fn bind(module: Module) -> Module {
    module.function("_advance", advance)
}

fn advance(job: Value) -> Result<Value, Fault> {
    let progress: &Progress = inside(&job, "a job that has begun")?;
    let mut work = progress.work.lock().unwrap_or_else(PoisonError::into_inner);
    let Work { sizes, state } = &mut *work;
    if sizes.len() == progress.slices
        && let State::Running(job) = state
    {
        match job.slice().transpose() {
            None => sizes.push(job.bytes()),
            Some(result) => *state = State::Ended(result),
        }
    }
    match (sizes.get(progress.slices), state) {
        (Some(&bytes), _) => Ok(Value::Opaque(Opaque::object(Progress {
            work: progress.work.clone(),
            slices: progress.slices + 1,
            bytes,
            growth: bytes.saturating_sub(progress.bytes),
        }))),
        (None, State::Ended(result)) => Ok(Value::List([result.clone()?].into_iter().collect())),
        (None, State::Running(_)) => Ok(job.clone()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Countdown(usize);

    impl Job for Countdown {
        fn slice(&mut self) -> Result<Option<Value>, Fault> {
            self.0 -= 1;
            Ok((self.0 == 0).then_some(Value::Int(7)))
        }

        fn bytes(&self) -> usize {
            self.0
        }
    }

    fn slices_left(job: &Value) -> usize {
        match advance(job.clone()).unwrap() {
            Value::List(result) => usize::from(result[0] == Value::Int(7)),
            later => 1 + slices_left(&later),
        }
    }

    #[test]
    fn a_copy_that_is_behind_takes_as_many_slices_as_it_would_alone() {
        let first = Value::Opaque(begin(Countdown(5)));
        let second = advance(first.clone()).unwrap();
        assert_eq!([&second, &first, &second].map(slices_left), [4, 5, 4]);
    }
}
