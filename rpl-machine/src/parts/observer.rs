//! Telling the world, and the probe, what happens in a run.

use super::probe::Probe;
use crate::event::{Event, Happening};
use crate::fluents::Role;
use crate::ids::NodeId;
use crate::store::Store;
use crate::value::Value;
use crate::world::World;
use std::time::Duration;

#[derive(Clone, Default)]
pub(crate) struct Observer {
    /// While this is false, no event is made.
    pub is_on: bool,
    /// Only while it is on.
    pub probe: Option<Box<Probe>>,
}

impl Observer {
    pub fn report(&mut self, world: &mut dyn World, now: u64, happening: Happening) {
        let event = Event {
            time: Duration::from_nanos(now),
            happening,
        };
        if let Some(probe) = &mut self.probe {
            probe.witness(&event.to_string());
        }
        world.observe(event);
    }

    /// Reports a write or an emission that is about to be made.
    #[inline(always)]
    pub fn report_write(
        &mut self,
        world: &mut dyn World,
        store: &Store,
        node: NodeId,
        value: &Value,
    ) {
        if self.is_on {
            self.describe_write(world, store, node, value.clone());
        }
    }

    #[cold]
    fn describe_write(&mut self, world: &mut dyn World, store: &Store, node: NodeId, value: Value) {
        let happening = match store.network.nodes.get(node).map(|node| &node.role) {
            Some(Role::Fluent(fluent)) => Happening::Written {
                name: fluent.name.to_string(),
                value,
            },
            Some(Role::Event(name)) => Happening::Emitted {
                name: name.to_string(),
                value,
            },
            _ => return,
        };
        self.report(world, store.now, happening);
    }
}
