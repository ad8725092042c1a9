//! The earlier samples of a fluent, and reading the past (rule V2).

use super::network::{Network, Node, Reading, Role};
use crate::fault::Fault;
use crate::value::Value;
use std::collections::VecDeque;

pub(super) const SAMPLE_BYTES: usize = size_of::<(u64, Value)>();

#[derive(Clone)]
pub(super) struct History {
    /// How many samples are kept besides the latest.
    keeps: u32,
    /// Each with the number of the change that took it, oldest first. The initial value's is 0.
    samples: VecDeque<(u64, Value)>,
}

impl History {
    pub fn new(keeps: u32, initial: &Value) -> History {
        History { keeps, samples: (keeps > 0).then(|| (0, initial.clone())).into_iter().collect() }
    }

    /// Takes a sample, if any are kept. A change has one at most.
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

    /// Keeps as many samples from now on as `other` does.
    pub fn keep_like(&mut self, other: &History, value: &Value) {
        if self.keeps == 0 || other.keeps == 0 {
            *self = History::new(other.keeps, value);
        }
        self.keeps = other.keeps;
        self.samples.drain(..self.samples.len().saturating_sub(self.keeps as usize + 1));
    }

    pub fn values(&self) -> impl Iterator<Item = &Value> {
        self.samples.iter().map(|(_, value)| value)
    }

    /// The samples up to a change, latest first.
    fn up_to(&self, as_of: u64) -> impl Iterator<Item = &(u64, Value)> {
        self.samples.range(..self.samples.partition_point(|(change, _)| *change <= as_of)).rev()
    }
}

impl Node {
    pub fn read_past(&self, as_of: u64) -> Reading<'_> {
        match &self.role {
            Role::Fluent(fluent) => match fluent.history.up_to(as_of).next() {
                Some((_, value)) => Reading::Value(value),
                None => Reading::Fault(self.too_far_back()),
            },
            _ => Reading::Fault(self.too_far_back()),
        }
    }

    fn too_far_back(&self) -> Fault {
        Fault::error(match &self.role {
            Role::Fluent(fluent) => {
                format!(
                    "`past` looks further back than the history of `{}`, which keeps {}",
                    fluent.name, fluent.history.keeps
                )
            }
            _ => "`past` cannot look back at a `held-for`, a `stale` or a status".to_owned(),
        })
    }
}

impl Network {
    /// The change that lies `back` changes before `as_of`, counting those that sampled any of the components.
    pub fn change_before(&self, components: &[Value], as_of: u64, back: &Value) -> Result<u64, Fault> {
        let &Value::Int(back @ 0..) = back else {
            return Err(Fault::error(format!(
                "`past` needs an Int from 0 up, but this is {}",
                back.describe()
            )));
        };
        let nodes = || components.iter().filter_map(|component| self.nodes.get(component.node()));
        let history = |node: &'_ Node| matches!(&node.role, Role::Fluent(fluent) if i64::from(fluent.history.keeps) >= back);
        if back == 0 {
            return Ok(as_of);
        } else if let Some(short) = nodes().find(|node| !history(node)) {
            return Err(short.too_far_back());
        }
        let latest = |as_of| {
            let samples = nodes().filter_map(|node| match &node.role {
                Role::Fluent(fluent) => fluent.history.up_to(as_of).next(),
                _ => None,
            });
            samples.map(|(change, _)| *change).max().unwrap_or(0)
        };
        let mut as_of = as_of;
        for _ in 0..back {
            as_of = latest(as_of).saturating_sub(1);
            if as_of == 0 {
                break;
            }
        }
        Ok(as_of)
    }
}
