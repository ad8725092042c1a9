//! Finding the change that a `past` looks back to (rule V2).

use super::history::Timeline;
use super::network::{Network, PRESENT};
use super::node::Node;
use super::roles::Role;
use crate::value::{Fault, Value};

/// A look that goes less far back takes its steps afresh.
const REMEMBERED_FROM: i64 = 8;

/// How many timelines are kept.
const TIMELINES: usize = 8;

impl Network {
    /// Returns the change that lies `back` changes before `as_of`, counting those that sampled any of the components.
    pub fn change_before(
        &mut self,
        components: &[Value],
        as_of: u64,
        back: &Value,
    ) -> Result<u64, Fault> {
        let &Value::Int(back @ 0..) = back else {
            return Err(Fault::error(format!(
                "`past` needs an Int from 0 up, but this is {}",
                back.describe()
            )));
        };
        let nodes = || {
            components
                .iter()
                .filter_map(|component| self.nodes.get(component.node()))
        };
        let keeps_enough = |node: &Node| matches!(&node.role, Role::Fluent(fluent) if i64::from(fluent.history.keeps) >= back);
        if let Some(short) = nodes().find(|node| back > 0 && !keeps_enough(node)) {
            return Err(short.too_far_back());
        }
        // With one component, its own samples are the changes.
        if let (
            [_],
            Some(Node {
                role: Role::Fluent(fluent),
                ..
            }),
            1..,
        ) = (components, nodes().next(), back)
        {
            return Ok(fluent
                .history
                .change_before(as_of, back as usize - 1)
                .saturating_sub(1));
        }
        // Steps to just before the latest change that sampled any component.
        let step = |as_of| {
            let samples = nodes().filter_map(|node| match &node.role {
                Role::Fluent(fluent) => fluent.history.latest(as_of),
                _ => None,
            });
            samples
                .map(|(change, _)| *change)
                .max()
                .unwrap_or(0)
                .saturating_sub(1)
        };
        if back < REMEMBERED_FROM || as_of != PRESENT {
            return Ok((0..back).fold(as_of, |as_of, _| step(as_of)));
        }
        let (key, first) = (components.iter().map(Value::node), step(as_of));
        let known = self
            .timelines
            .iter()
            .position(|it| it.components.iter().copied().eq(key.clone()));
        let mut timeline = known.map_or_else(
            || Timeline {
                components: key.collect(),
                changes: Vec::new(),
            },
            |position| self.timelines.remove(position),
        );
        if timeline.changes.first() != Some(&first) {
            timeline.changes.clear();
            timeline.changes.push(first);
        }
        while let Some(&last @ 1..) = timeline.changes.last()
            && timeline.changes.len() < back as usize
        {
            timeline.changes.push(step(last));
        }
        let found = timeline
            .changes
            .get(back as usize - 1)
            .copied()
            .unwrap_or(0);
        self.timelines.truncate(TIMELINES - 1);
        self.timelines.insert(0, timeline);
        Ok(found)
    }
}
