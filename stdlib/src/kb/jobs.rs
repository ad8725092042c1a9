//! The work on a knowledge base that can be done in slices.

use super::conclusions::{Settled, Settling};
use super::taxonomy::KnowledgeBase;
use crate::records::inside;
use crate::slices::Job;
use rpl_runtime::{Fault, List, Meter, Object, Opaque, Text, Value};
use std::sync::Arc;

/// A slice tries so many statements and conditions, or looks at so many subjects.
const STEPS_A_SLICE: usize = 2_000;
const SUBJECTS_A_SLICE: usize = 2_000;

/// A knowledge base, with what holds of one subject already worked out.
pub struct PreparedKnowledge {
    /// A plain [`KnowledgeBase`].
    pub known: Value,
    pub settled: Arc<Settled>,
}

impl Object for PreparedKnowledge {
    fn measure(&self, meter: &mut Meter) {
        if meter.is_new(&self.settled) {
            meter.add(self.settled.bytes());
            inside(&self.known, "")
                .inspect(|known: &&KnowledgeBase| known.measure(meter))
                .ok();
        }
    }
}

pub struct Preparation {
    pub known: Value,
    pub settling: Settling,
}

impl Job for Preparation {
    fn slice(&mut self) -> Result<Option<Value>, Fault> {
        let settled = self.settling.work(STEPS_A_SLICE).map_err(Fault::error)?;
        let prepared = |settled| PreparedKnowledge {
            known: self.known.clone(),
            settled,
        };
        Ok(settled.map(|settled| Value::Opaque(Opaque::object(prepared(settled)))))
    }

    fn bytes(&self) -> usize {
        self.settling.bytes()
    }
}

/// The individuals in and below a class.
pub struct Extension {
    /// A plain [`KnowledgeBase`].
    pub known: Value,
    pub class: Text,
    /// The last subject that has been looked at.
    pub last: Option<Text>,
    pub found: List,
}

impl Job for Extension {
    fn slice(&mut self) -> Result<Option<Value>, Fault> {
        let known: &KnowledgeBase = inside(&self.known, "a knowledge base")?;
        let mut subjects = known.subjects_after(self.last.take());
        let page: Vec<_> = subjects.by_ref().take(SUBJECTS_A_SLICE).collect();
        for (name, subject) in known.those_below(&self.class, page.iter().copied()) {
            if !subject.is_class {
                self.found.push(super::values::name_value(name, subject));
            }
        }
        self.last = page.last().map(|(name, _)| (*name).clone());
        Ok(subjects
            .next()
            .is_none()
            .then(|| Value::List(std::mem::take(&mut self.found))))
    }

    fn bytes(&self) -> usize {
        self.found.len() * size_of::<Value>()
    }
}
