//! The three services and the topic that make up a ROS action, and the servers that can be reached over them.
//!
//! That this node has discovered a server does not mean that the server has discovered this node, and a reply
//! that it sends too early is lost. So a server counts only once it has answered a request for the result of a
//! goal that does not exist. Endpoints are announced in order and those for results are made last, so a server
//! that answers knows them all.

use crate::dds::{Endpoints, Guid, Made, Reader, Sample, SequenceNumber, Writer};
use crate::graph::{Graph, Peer, peer_of};
use crate::mapping::{Action, Qos};
use std::collections::BTreeSet;
use std::num::NonZeroU16;
use std::task::Context;
use std::time::{Duration, Instant};

/// How often a new server is asked until it answers.
const PROBE_PERIOD: Duration = Duration::from_millis(250);

/// How many replies are kept. Every client gets those for all the others too, and must not lose its own to them.
const REPLIES: NonZeroU16 = NonZeroU16::new(1024).unwrap();

pub type GoalId = [u8; 16];

pub struct Service {
    pub requests: Writer,
    replies: Reader,
}

impl Service {
    fn new(name: &str, ty: impl Fn(&str) -> String, endpoints: &mut Endpoints) -> Made<Service> {
        let qos = Qos {
            depth: REPLIES,
            ..Qos::default()
        };
        Ok(Service {
            replies: endpoints.reader(&format!("rr{name}Reply"), &ty("_Response"), qos)?,
            requests: endpoints.writer(&format!("rq{name}Request"), &ty("_Request"), qos)?,
        })
    }

    /// The request's number, unless it has to be tried again later.
    pub fn ask(&self, request: Vec<u8>) -> Option<SequenceNumber> {
        self.requests.write(request, Some(&self.replies))
    }

    /// The next reply to this node, with the number of its request.
    pub fn reply(&self, context: &mut Context) -> Option<Result<(SequenceNumber, Sample), String>> {
        let for_this_node = |sample: Sample| {
            let request = sample
                .request
                .filter(|request| self.endpoints().contains(&request.writer_guid))?;
            Some((request.sequence_number, sample))
        };
        std::iter::from_fn(|| self.replies.take(context))
            .find_map(|taken| taken.map(for_this_node).transpose())
    }

    fn endpoints(&self) -> [Guid; 2] {
        [self.requests.guid(), self.replies.guid()]
    }
}

pub struct Link {
    pub feedback: Reader,
    pub goals: Service,
    pub cancels: Service,
    pub results: Service,
    /// The servers that have answered.
    pub servers: BTreeSet<Peer>,
    /// When to ask again, while there is a server that has not.
    pub probe_due: Option<Instant>,
}

impl Link {
    pub fn new(Action { server, ty, .. }: &Action, endpoints: &mut Endpoints) -> Made<Link> {
        let qos = Qos::default();
        let name = |part| format!("{server}/_action/{part}");
        let own = |service| move |half: &str| ty.in_dds(&format!("{service}{half}"));
        let cancel = |half: &str| format!("action_msgs::srv::dds_::CancelGoal{half}_");
        Ok(Link {
            feedback: endpoints.reader(
                &format!("rt{}", name("feedback")),
                &ty.in_dds("_FeedbackMessage"),
                qos,
            )?,
            goals: Service::new(&name("send_goal"), own("_SendGoal"), endpoints)?,
            cancels: Service::new(&name("cancel_goal"), cancel, endpoints)?,
            results: Service::new(&name("get_result"), own("_GetResult"), endpoints)?,
            servers: BTreeSet::new(),
            probe_due: None,
        })
    }

    /// Notes who has sent a result.
    pub fn heard_from(&mut self, writer: Guid) {
        self.servers.insert(peer_of(writer));
    }

    /// Forgets the servers that have gone, and probes the new ones.
    pub fn survey(&mut self, graph: &Graph) {
        let mut present: BTreeSet<Peer> = graph.peers(self.feedback.guid()).collect();
        for endpoint in [&self.goals, &self.cancels, &self.results]
            .into_iter()
            .flat_map(Service::endpoints)
        {
            present.retain(|&peer| graph.peers(endpoint).any(|other| other == peer));
        }
        self.servers.retain(|server| present.contains(server));
        if present == self.servers {
            self.probe_due = None;
        } else if self.probe_due.is_none_or(|due| due <= Instant::now()) {
            self.results.ask(GoalId::default().to_vec());
            self.probe_due = Some(Instant::now() + PROBE_PERIOD);
        }
    }
}
