//! Who is at the other end of each reader and writer.

use crate::dds::Guid;
use crate::terminal::warn;
use ros2_client::dds::rustdds::{
    DomainParticipantStatusEvent as Event, DomainParticipantStatusListener, EndpointDescription,
    LostReason, StatusEvented,
};
use smol::stream::StreamExt;
use std::collections::{BTreeMap, BTreeSet};
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

/// How long the peers have to find the node again after it has rejoined the network.
const SETTLING: Duration = Duration::from_secs(10);

/// A process in the network: what the identifiers of its readers and writers begin with.
pub type Peer = [u8; 12];

pub fn peer_of(endpoint: Guid) -> Peer {
    let [peer @ .., _, _, _, _] = endpoint.to_bytes();
    peer
}

struct Endpoint {
    topic: String,
    ty: String,
    matched: BTreeSet<Guid>,
    /// Those on its topic that have another type. RustDDS matches them all the same.
    foreign: BTreeSet<Guid>,
}

pub struct Graph {
    listener: DomainParticipantStatusListener,
    own: BTreeMap<Guid, Endpoint>,
    /// All the processes that have been discovered and not lost.
    pub present: BTreeSet<Peer>,
    /// Until then, a peer that is not matched does not count as gone.
    pub settles: Option<Instant>,
    /// What has been said, so that a node which restarts often does not fill the terminal.
    warned: BTreeSet<String>,
}

impl Graph {
    pub fn new(listener: DomainParticipantStatusListener) -> Graph {
        Graph {
            listener,
            own: BTreeMap::new(),
            present: BTreeSet::new(),
            settles: None,
            warned: BTreeSet::new(),
        }
    }

    pub fn add(&mut self, own: Guid, topic: &str, ty: &str) {
        let (topic, ty, (matched, foreign)) = (topic.to_owned(), ty.to_owned(), Default::default());
        self.own.insert(
            own,
            Endpoint {
                topic,
                ty,
                matched,
                foreign,
            },
        );
    }

    /// The processes at the other end of a reader or writer of this node.
    pub fn peers(&self, own: Guid) -> impl Iterator<Item = Peer> {
        let endpoint = self.own.get(&own).into_iter();
        endpoint
            .flat_map(|endpoint| endpoint.matched.difference(&endpoint.foreign))
            .copied()
            .map(peer_of)
    }

    pub fn has_another_type(&self, own: Guid, other: Guid) -> bool {
        self.own
            .get(&own)
            .is_some_and(|endpoint| endpoint.foreign.contains(&other))
    }

    pub fn begin_settling(&mut self) {
        self.settles = Some(Instant::now() + SETTLING);
    }

    /// Gives the matched peers whose lease has run out.
    pub fn update(&mut self, context: &mut Context) -> Vec<Peer> {
        let mut expired = Vec::new();
        loop {
            let Poll::Ready(Some(event)) =
                self.listener.as_async_status_stream().poll_next(context)
            else {
                return expired;
            };
            match event {
                Event::ReaderDetected { reader: other }
                | Event::WriterDetected { writer: other } => {
                    self.compare_types(&other);
                }
                Event::RemoteReaderMatched {
                    local_writer: own,
                    remote_reader: other,
                }
                | Event::RemoteWriterMatched {
                    local_reader: own,
                    remote_writer: other,
                } => {
                    self.own
                        .entry(own)
                        .and_modify(|endpoint| _ = endpoint.matched.insert(other));
                }
                Event::RemoteReaderQosIncompatible {
                    local_writer: own,
                    requested_qos,
                    offered_qos,
                    ..
                }
                | Event::RemoteWriterQosIncompatible {
                    local_reader: own,
                    requested_qos,
                    offered_qos,
                    ..
                } => {
                    let policy = offered_qos.compliance_failure_wrt(&requested_qos);
                    let policy = policy.map_or("QoS".to_owned(), |policy| {
                        format!("{policy:?}").to_lowercase()
                    });
                    self.warn(
                        own,
                        &format!("differs in {policy}, so nothing passes; set `qos` to match"),
                    );
                }
                Event::ReaderLost { guid, .. } | Event::WriterLost { guid, .. } => {
                    self.forget(|other| other == guid);
                }
                Event::ParticipantDiscovered { dpd } => _ = self.present.insert(peer_of(dpd.guid)),
                Event::ParticipantLost { id, reason } => {
                    if matches!(reason, LostReason::Timeout { .. }) {
                        let mut matched = self.own.values().flat_map(|endpoint| &endpoint.matched);
                        expired.extend(
                            matched
                                .find(|other| other.prefix == id)
                                .copied()
                                .map(peer_of),
                        );
                    }
                    self.present.retain(|peer| peer != id.as_ref());
                    self.forget(|other| other.prefix == id);
                }
                _ => {}
            }
        }
    }

    fn compare_types(&mut self, other: &EndpointDescription) {
        let mut differing = None;
        for (&own, endpoint) in &mut self.own {
            if endpoint.topic == other.topic_name && endpoint.ty != other.type_name {
                endpoint.foreign.insert(other.guid);
                differing = Some(own);
            }
        }
        if let Some(own) = differing {
            let ty = other.type_name.replace("dds_::", "").replace("::", "/");
            self.warn(
                own,
                &format!(
                    "has the type `{}`, so it is ignored",
                    ty.trim_end_matches('_')
                ),
            );
        }
    }

    fn forget(&mut self, is_gone: impl Fn(Guid) -> bool) {
        for Endpoint {
            matched, foreign, ..
        } in self.own.values_mut()
        {
            matched.retain(|&other| !is_gone(other));
            foreign.retain(|&other| !is_gone(other));
        }
    }

    fn warn(&mut self, own: Guid, problem: &str) {
        let Some(Endpoint { topic, .. }) = self.own.get(&own) else {
            return;
        };
        let warning = format!(
            "a node on `{}` {problem}",
            topic.trim_start_matches(char::is_alphabetic)
        );
        if self.warned.insert(warning.clone()) {
            warn(warning);
        }
    }
}
