//! The node's place in the network, and how it gets back a peer that it has lost.
//!
//! Once a peer's lease has run out, RustDDS never finds it again: Fast DDS repeats one announcement, which is
//! discarded as a duplicate. So after such a loss a second participant, the scout, listens for the peer. If it
//! returns, the node moves all its readers and writers to the scout, and leaves the old participant.

use crate::dds::{Endpoints, Made, Membership};
use crate::graph::{Graph, Peer};
use crate::terminal::warn;
use ros2_client::NodeName;
use std::collections::BTreeSet;
use std::task::Context;

pub struct Network {
    pub graph: Graph,
    node: NodeName,
    /// The peers whose lease ran out while they were at the other end of something.
    missing: BTreeSet<Peer>,
    scout: Option<Endpoints>,
    _membership: Membership,
}

impl Network {
    pub fn join(node: NodeName, endpoints: Endpoints) -> Made<Network> {
        let (graph, membership) = endpoints.announce()?;
        Ok(Network {
            graph,
            node,
            missing: BTreeSet::new(),
            scout: None,
            _membership: membership,
        })
    }

    pub fn update(&mut self, context: &mut Context) {
        let expired = self.graph.update(context);
        if !expired.is_empty() {
            // An earlier scout has lost them too.
            self.missing.extend(expired);
            let scout = Endpoints::new(self.node.clone());
            self.scout = scout
                .map_err(|reason| warn(format_args!("cannot look for a lost node: {reason}")))
                .ok();
        }
        if let Some(scout) = &mut self.scout {
            scout.graph.update(context);
        }
    }

    /// If a missing peer has returned, has `renew` make every reader and writer anew.
    pub fn rejoin(&mut self, renew: impl FnOnce(&mut Endpoints) -> Made<()>) -> Made<bool> {
        let has_found = |scout: &mut Endpoints| !scout.graph.present.is_disjoint(&self.missing);
        let Some(mut scout) = self.scout.take_if(has_found) else {
            return Ok(false);
        };
        renew(&mut scout)?;
        *self = Network::join(self.node.clone(), scout)?;
        self.graph.begin_settling();
        Ok(true)
    }
}
