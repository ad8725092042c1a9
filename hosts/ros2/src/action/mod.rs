//! A plan's action, carried out by a ROS action server.
//!
//! A goal is unsent, then sent, then accepted, and ends with its result. Only an accepted goal can be cancelled,
//! so a cancel that comes earlier is held back until then, and it is sent once.
//!
//! A call can end before its goal does: the server is slow or out of reach, or the plan is over. The goal is then
//! an orphan. It is kept, and cancelled as soon as that is possible, so that the robot does nothing that the plan
//! does not know of.

mod link;

use crate::dds::{Endpoints, Made, RETRY, Sample, SequenceNumber, Writer};
use crate::graph::{Graph, Peer, peer_of};
use crate::mapping::Action;
use crate::message::{Decoder, Encoder, Integer};
use crate::plan::{Connected, Plan};
use crate::terminal::warn;
use link::{GoalId, Link};
use ros2_client::unique_identifier_msgs::UUID;
use rpl::{Batch, Fault, Halt, IntoValue, Record, Value};
use std::task::Context;
use std::time::{Duration, Instant};

/// How many orphans an action keeps. Those of a server that never returns would pile up.
const ORPHANS: usize = 256;

/// The final values of `action_msgs/msg/GoalStatus`.
const SUCCEEDED: i128 = 4;
const CANCELED: i128 = 5;
const ABORTED: i128 = 6;

const NOT_STOPPED: &str = "has not stopped the goal";

struct Goal {
    id: GoalId,
    /// None for an orphan.
    call: Option<u64>,
    stage: Stage,
    cancel: Cancel,
    /// When the call fails, unless the server has by then done what it was last asked to.
    deadline: Option<Instant>,
}

enum Stage {
    Unsent(Vec<u8>),
    /// With the server that was then in reach.
    Sent(SequenceNumber, Peer),
    /// With the request for the result, once that has gone out.
    Accepted(Peer, Option<SequenceNumber>),
}

#[derive(PartialEq)]
enum Cancel {
    No,
    Wanted,
    Sent(SequenceNumber),
    Answered,
}

impl Goal {
    /// Gives the call that it had.
    fn orphan(&mut self) -> Option<u64> {
        if self.cancel == Cancel::No {
            self.cancel = Cancel::Wanted;
        }
        self.deadline = None;
        self.call.take()
    }

    /// Sends the requests that are due, and gives whether any has to be tried again.
    fn proceed(&mut self, link: &Link, timeout: Duration) -> bool {
        match &mut self.stage {
            Stage::Unsent(request) => {
                let Some(&server) = link.servers.first() else {
                    return false;
                };
                let Some(number) = link.goals.ask(request.clone()) else {
                    return true;
                };
                (self.stage, self.deadline) =
                    (Stage::Sent(number, server), Some(Instant::now() + timeout));
                false
            }
            Stage::Accepted(server, result) if link.servers.contains(server) => {
                *result = result.or_else(|| link.results.ask(self.id.to_vec()));
                // A zero time after the id leaves other goals alone.
                if self.cancel == Cancel::Wanted
                    && let Some(number) = link.cancels.ask([&self.id[..], &[0; 8]].concat())
                {
                    self.cancel = Cancel::Sent(number);
                }
                result.is_none() || self.cancel == Cancel::Wanted
            }
            _ => false,
        }
    }

    /// Why the call cannot go on, if it cannot.
    fn trouble(&self, link: &Link, graph: &Graph) -> Option<&'static str> {
        let is_late = self
            .deadline
            .is_some_and(|deadline| deadline <= Instant::now());
        let is_settled = graph.settles.is_none();
        match &self.stage {
            Stage::Sent(..) if is_settled && link.servers.is_empty() => Some("has gone"),
            Stage::Accepted(server, _) if is_settled && !link.servers.contains(server) => {
                Some("has gone")
            }
            Stage::Unsent(_) if is_late => Some("is not there"),
            Stage::Sent(..) if is_late => Some("has not answered the goal"),
            Stage::Accepted(..) if is_late && self.cancel == Cancel::Answered => Some(NOT_STOPPED),
            Stage::Accepted(..) if is_late => Some("has not answered the cancel"),
            _ => None,
        }
    }
}

pub struct Client {
    pub action: Action,
    link: Link,
    goals: Vec<Goal>,
    retry_due: Option<Instant>,
    connected: Connected,
}

fn reason(action: &Action, what: &str) -> String {
    format!("the server of `{}` {what}", action.server)
}

fn failure(action: &Action, kind: &str, what: &str, result: Value) -> Halt {
    let reason = reason(action, what).into_value();
    Fault::failure(
        kind,
        [("reason", reason), ("result", result)]
            .into_iter()
            .collect::<Record>(),
    )
    .into()
}

fn report(call: Option<u64>, end: Result<Value, Halt>, plan: &mut Plan) {
    if let Some(call) = call
        && let Err(misfit) = plan.give(Batch::new().report(call, end))
    {
        plan.tell(Batch::new().report(call, Err(Fault::error(misfit).into())));
    }
}

impl Client {
    pub fn new(action: Action, endpoints: &mut Endpoints) -> Made<Client> {
        let (link, connected) = (
            Link::new(&action, endpoints)?,
            Connected::new(action.connected.clone()),
        );
        Ok(Client {
            action,
            link,
            goals: Vec::new(),
            retry_due: None,
            connected,
        })
    }

    /// Whether a call waits for a reply that cannot be asked for again, and so would be lost by `renew`.
    pub fn awaits_reply(&self) -> bool {
        let awaits = |goal: &Goal| {
            matches!(goal.stage, Stage::Sent(..)) || matches!(goal.cancel, Cancel::Sent(_))
        };
        self.goals
            .iter()
            .any(|goal| goal.call.is_some() && awaits(goal))
    }

    /// The new link numbers its requests afresh, so those of the old one are made again or forgotten.
    pub fn renew(&mut self, endpoints: &mut Endpoints) -> Made<()> {
        self.link = Link::new(&self.action, endpoints)?;
        for goal in &mut self.goals {
            if let Cancel::Sent(_) = goal.cancel {
                goal.cancel = Cancel::Wanted;
            }
            match &mut goal.stage {
                Stage::Accepted(_, result) => *result = None,
                // The server may have accepted it, and a cancel does no harm if not.
                Stage::Sent(_, server) => goal.stage = Stage::Accepted(*server, None),
                Stage::Unsent(_) => {}
            }
        }
        Ok(())
    }

    pub fn start(&mut self, call: u64, arguments: &Record, time: Duration, plan: &mut Plan) {
        let id = UUID::new_random().uuid.into_bytes();
        let mut request = Encoder(id.to_vec());
        if let Err(problem) = self.action.goal.write(arguments, time, &mut request) {
            let error = Fault::error(format!(
                "cannot send a goal to `{}`: {problem}",
                self.action.server
            ));
            return report(Some(call), Err(error.into()), plan);
        }
        let (stage, deadline) = (
            Stage::Unsent(request.0),
            Some(Instant::now() + self.action.timeout),
        );
        self.goals.push(Goal {
            id,
            call: Some(call),
            stage,
            cancel: Cancel::No,
            deadline,
        });
    }

    /// Does nothing if the call is another action's, or has ended.
    pub fn cancel(&mut self, call: u64, plan: &mut Plan) {
        let Some(goal) = self.goals.iter_mut().find(|goal| goal.call == Some(call)) else {
            return;
        };
        if matches!(goal.stage, Stage::Unsent(_)) {
            self.goals.retain(|goal| goal.call != Some(call));
            report(Some(call), Err(Halt::Cancelled), plan);
        } else {
            (goal.cancel, goal.deadline) =
                (Cancel::Wanted, Some(Instant::now() + self.action.timeout));
        }
    }

    /// Takes what has come from servers. Feedback goes first, since it was sent before the result.
    pub fn receive(&mut self, graph: &Graph, plan: &mut Plan, context: &mut Context) {
        while let Some(sample) = self.link.feedback.take(context) {
            if let Some(meaning) = sample
                .and_then(|sample| self.read_feedback(&sample))
                .transpose()
            {
                plan.receive(&self.action.server, meaning);
            }
        }
        while let Some(reply) = self.link.goals.reply(context) {
            let taken = reply.and_then(|(number, sample)| self.take_verdict(number, &sample, plan));
            taken.unwrap_or_else(|problem| plan.count_dropped(&self.action.server, &problem));
        }
        while let Some(reply) = self.link.results.reply(context) {
            let taken = reply.and_then(|(number, sample)| self.take_result(number, &sample, plan));
            taken.unwrap_or_else(|problem| plan.count_dropped(&self.action.server, &problem));
        }
        // Only the result says whether a cancel worked. The reply shows that the server is alive.
        for (number, _) in std::iter::from_fn(|| self.link.cancels.reply(context)).flatten() {
            let asked = self
                .goals
                .iter_mut()
                .filter(|goal| goal.cancel == Cancel::Sent(number));
            asked.for_each(|goal| goal.cancel = Cancel::Answered);
        }
        self.link.survey(graph);
        self.connected
            .set(!self.link.servers.is_empty(), graph, plan);
        self.end_calls_in_trouble(graph, plan);
        self.forget_orphans();
    }

    /// A server out of reach is a failure. One that answers a cancel and goes on is an error, by rule C6.
    fn end_calls_in_trouble(&mut self, graph: &Graph, plan: &mut Plan) {
        for goal in self.goals.iter_mut().filter(|goal| goal.call.is_some()) {
            let Some(what) = goal.trouble(&self.link, graph) else {
                continue;
            };
            let end = if what == NOT_STOPPED {
                Fault::error(reason(&self.action, what)).into()
            } else {
                if goal.cancel != Cancel::No {
                    // A cancelled branch takes no notice of a failure.
                    warn(format_args!(
                        "{}, so a goal may still be running",
                        reason(&self.action, what)
                    ));
                }
                failure(&self.action, &self.action.failures.lost, what, Value::Nil)
            };
            report(goal.orphan(), Err(end), plan);
        }
    }

    /// Nothing if it is for another client's goal.
    fn read_feedback(&self, sample: &Sample) -> Result<Option<Batch>, String> {
        let mut decoder = Decoder::new(&sample.payload);
        let id = decoder.bytes(size_of::<GoalId>())?;
        let is_wanted = self
            .goals
            .iter()
            .any(|goal| goal.id == id && goal.call.is_some());
        is_wanted
            .then(|| self.action.feedback.read(&mut decoder))
            .transpose()
    }

    fn take_verdict(
        &mut self,
        number: SequenceNumber,
        sample: &Sample,
        plan: &mut Plan,
    ) -> Result<(), String> {
        let is_accepted = Decoder::new(&sample.payload).truth()?;
        let asked = |goal: &Goal| matches!(goal.stage, Stage::Sent(sent, _) if sent == number);
        if !is_accepted {
            for goal in self.goals.extract_if(.., |goal| asked(goal)) {
                let rejected = failure(
                    &self.action,
                    &self.action.failures.rejected,
                    "rejected the goal",
                    Value::Nil,
                );
                report(
                    goal.call,
                    Err(if goal.cancel == Cancel::No {
                        rejected
                    } else {
                        Halt::Cancelled
                    }),
                    plan,
                );
            }
        } else if let Some(goal) = self.goals.iter_mut().find(|goal| asked(goal)) {
            goal.stage = Stage::Accepted(peer_of(sample.writer), None);
            goal.deadline = goal.deadline.filter(|_| goal.cancel != Cancel::No);
        }
        Ok(())
    }

    fn take_result(
        &mut self,
        number: SequenceNumber,
        sample: &Sample,
        plan: &mut Plan,
    ) -> Result<(), String> {
        self.link.heard_from(sample.writer);
        let asked = Some((peer_of(sample.writer), number));
        let asked = |goal: &mut Goal| match goal.stage {
            Stage::Accepted(server, request) => request.map(|request| (server, request)) == asked,
            _ => false,
        };
        let Some(goal) = self.goals.extract_if(.., asked).next() else {
            return Ok(());
        };
        let (action, mut decoder) = (&self.action, Decoder::new(&sample.payload));
        let status = decoder.integer(Integer::INT8);
        let read =
            status.and_then(|status| Ok((status, decoder.message(&action.result, &|_| true)?)));
        let problem = read.as_ref().err().cloned();
        let fail = |kind, what, result| Err(failure(action, kind, what, result));
        let end = match read {
            Ok((SUCCEEDED, result)) => action.value.as_ref().map_or(Ok(Value::Nil), |path| {
                let missing =
                    |problem| Fault::error(format!("the result of `{}`: {problem}", action.name));
                Ok(path.get(&result).map_err(missing)?)
            }),
            Ok((CANCELED, _)) if goal.cancel != Cancel::No => Err(Halt::Cancelled),
            Ok((CANCELED, result)) => fail(
                &action.failures.aborted,
                "cancelled the goal unasked",
                result,
            ),
            Ok((ABORTED, result)) => fail(&action.failures.aborted, "aborted the goal", result),
            Ok(_) => fail(&action.failures.lost, "has forgotten the goal", Value::Nil),
            Err(_) => fail(&action.failures.lost, "sent a malformed result", Value::Nil),
        };
        report(goal.call, end, plan);
        problem.map_or(Ok(()), Err)
    }

    /// Drops those that were never sent, and the oldest beyond the limit.
    fn forget_orphans(&mut self) {
        self.goals
            .retain(|goal| goal.call.is_some() || !matches!(goal.stage, Stage::Unsent(_)));
        let excess = self
            .goals
            .iter()
            .filter(|goal| goal.call.is_none())
            .count()
            .saturating_sub(ORPHANS);
        self.goals
            .extract_if(.., |goal| goal.call.is_none())
            .take(excess)
            .for_each(drop);
    }

    /// Sends the requests that are due.
    pub fn send(&mut self) {
        self.retry_due = None;
        for goal in &mut self.goals {
            if goal.proceed(&self.link, self.action.timeout) {
                self.retry_due = Some(Instant::now() + RETRY);
            }
        }
    }

    /// When there is something to do even if nothing arrives.
    pub fn due(&self) -> Option<Instant> {
        self.goals
            .iter()
            .filter_map(|goal| goal.deadline)
            .chain(self.link.probe_due)
            .chain(self.retry_due)
            .min()
    }

    /// Whether a server in reach may still accept, or be working on, a goal that it has had no cancel for.
    pub fn owes_a_cancel(&self, graph: &Graph) -> bool {
        self.goals
            .iter()
            .any(|goal| goal.cancel == Cancel::Wanted && goal.trouble(&self.link, graph).is_none())
    }

    pub fn cancels(&self) -> &Writer {
        &self.link.cancels.requests
    }
}
