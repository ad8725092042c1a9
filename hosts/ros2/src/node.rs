//! The loop that joins a plan to ROS.
//!
//! All of it runs on one thread, and nothing in a turn blocks. A turn reads the clock, gives the plan what has
//! arrived, and carries out what the plan has ordered. The thread then sleeps until a reader, the graph, a signal or
//! the earliest deadline wakes it.

use crate::Status;
use crate::action::Client;
use crate::clock::Clock;
use crate::dds::{Endpoints, Made};

use crate::mapping::Mapping;
use crate::network::Network;
use crate::plan::{Order, Plan};
use crate::terminal::{self, warn};
use crate::topics::{Publication, Subscription};
use async_signal::{Signal, Signals};
use rpl::{Outcome, Record, Runtime, Step};
use rpl_runtime::drive::Interrupts;
use smol::Timer;
use smol::future::{FutureExt, poll_fn};
use smol::stream::StreamExt;
use std::io::Write;
use std::pin::Pin;
use std::sync::mpsc::Receiver;
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

/// How long the last messages may take to be acknowledged. A subscriber that has died never does.
const FLUSH: Duration = Duration::from_secs(3);

/// The time that DDS gets to send the last messages which nobody acknowledges. It offers no way to wait for that.
const DRAIN: Duration = Duration::from_millis(100);

pub struct Node {
    plan: Plan,
    orders: Receiver<Order>,
    /// The controllables as they were last commanded.
    values: Record,
    clock: Clock,
    subscriptions: Vec<Subscription>,
    publications: Vec<Publication>,
    clients: Vec<Client>,
    network: Network,
    /// One item for each request to stop.
    requests: Pin<Box<smol::channel::Receiver<()>>>,
    /// Shared with the thread that takes the signals.
    grouping: Arc<Mutex<Interrupts>>,
    interrupts: usize,
    output_closed: bool,
    /// The node could not do its part.
    has_failed: bool,
}

impl Node {
    /// `safe` holds the controllables' safe values.
    pub fn join(
        mapping: Mapping,
        runtime: Runtime,
        orders: Receiver<Order>,
        safe: Record,
    ) -> Made<Node> {
        let grouping = Arc::default();
        let requests = Box::pin(listen_for_signals(Arc::clone(&grouping))?);
        let mut endpoints = Endpoints::new(mapping.node.clone())?;
        let subscribe = |(topic, incoming)| Subscription::new(topic, incoming, &mut endpoints);
        let subscriptions = mapping
            .subscriptions
            .into_iter()
            .map(subscribe)
            .collect::<Made<_>>()?;
        let publish = |entry| Publication::new(entry, &mut endpoints);
        let publications = mapping
            .publications
            .into_iter()
            .map(publish)
            .collect::<Made<_>>()?;
        let connect = |action| Client::new(action, &mut endpoints);
        let clients = mapping
            .actions
            .into_iter()
            .map(connect)
            .collect::<Made<_>>()?;
        let clock = Clock::new(mapping.clock, &mut endpoints)?;
        let network = Network::join(mapping.node, endpoints)?;
        Ok(Node {
            plan: Plan::new(runtime, mapping.dropped),
            orders,
            values: safe,
            clock,
            subscriptions,
            publications,
            clients,
            network,
            requests,
            grouping,
            interrupts: 0,
            output_closed: false,
            has_failed: false,
        })
    }

    pub fn run(mut self) -> Status {
        self.publish(&Record::default());
        let outcome = self.turn_until(None, |_, outcome| outcome);
        outcome
            .fault()
            .into_iter()
            .for_each(|fault| terminal::tell(&fault.report(terminal::color())));
        self.leave();
        self.plan.show_dropped();
        self.plan.runtime.finish_recording().unwrap_or_else(warn);
        match outcome.fault() {
            _ if self.interrupts > 0 => Status::Interrupted,
            None if !self.has_failed => Status::Success,
            _ => Status::Failed,
        }
    }

    /// Takes turns until `end` gives something. It is asked after each, and there is one at `deadline`.
    fn turn_until<T>(
        &mut self,
        deadline: Option<Instant>,
        end: impl Fn(&Node, Option<Outcome>) -> Option<T>,
    ) -> T {
        let mut timer = Timer::never();
        smol::block_on(poll_fn(|context| {
            let (outcome, plan_due) = match self.turn(context) {
                Step::Ended(outcome) => (Some(outcome), None),
                Step::Next(next) => (
                    None,
                    next.and_then(|next| self.clock.when(next, &self.plan)),
                ),
            };
            if let Some(end) = end(self, outcome) {
                return Poll::Ready(end);
            }
            let topics = self.publications.iter().map(|publication| publication.due);
            let due = topics.chain(self.clients.iter().map(Client::due)).chain([
                plan_due,
                deadline,
                self.network.graph.settles,
            ]);
            timer = due.flatten().min().map_or_else(Timer::never, Timer::at);
            if timer.poll(context).is_ready() {
                context.waker().wake_by_ref();
            }
            Poll::Pending
        }))
    }

    fn turn(&mut self, context: &mut Context) -> Step {
        self.clock.advance(&mut self.plan, context);
        while let Poll::Ready(Some(_)) = self.requests.poll_next(context) {
            self.interrupt();
        }
        self.follow_network(context);
        let graph = &self.network.graph;
        self.subscriptions
            .iter_mut()
            .for_each(|topic| topic.deliver(graph, &mut self.plan, context));
        self.publications
            .iter_mut()
            .for_each(|topic| topic.tell_connection(graph, &mut self.plan));
        self.clients
            .iter_mut()
            .for_each(|client| client.receive(graph, &mut self.plan, context));
        let mut step = self.plan.step();
        // Obeying can cause further orders. They wait for the next turn, so that they cannot shut out a signal.
        let orders: Vec<Order> = self.orders.try_iter().collect();
        if !orders.is_empty() {
            orders.into_iter().for_each(|order| self.obey(order));
            step = Step::Next(Some(self.plan.now));
        }
        self.publish(&Record::default());
        self.clients.iter_mut().for_each(Client::send);
        step
    }

    fn follow_network(&mut self, context: &mut Context) {
        self.network.update(context);
        let may_rejoin = !self.clients.iter().any(Client::awaits_reply);
        let renew = |endpoints: &mut Endpoints| {
            self.subscriptions
                .iter_mut()
                .try_for_each(|topic| topic.reader.renew(endpoints))?;
            self.publications
                .iter_mut()
                .try_for_each(|topic| topic.writer.renew(endpoints))?;
            self.clients
                .iter_mut()
                .try_for_each(|client| client.renew(endpoints))?;
            self.clock.renew(endpoints)
        };
        let has_rejoined = may_rejoin
            && self.network.rejoin(renew).unwrap_or_else(|reason| {
                terminal::tell(&terminal::error(format_args!(
                    "cannot rejoin the ROS network: {reason}"
                )));
                self.has_failed = true;
                self.stop();
                false
            });
        let has_settled = self
            .network
            .graph
            .settles
            .take_if(|time| *time <= Instant::now())
            .is_some();
        if has_rejoined || has_settled {
            // A subscriber may have missed a command meanwhile.
            self.publications
                .iter_mut()
                .for_each(|topic| topic.due = Some(Instant::now()));
            context.waker().wake_by_ref();
        }
    }

    fn obey(&mut self, order: Order) {
        match order {
            Order::Start(call, action, arguments) => {
                if let Some(client) = self
                    .clients
                    .iter_mut()
                    .find(|client| client.action.name == action)
                {
                    client.start(call, &arguments, self.clock.stamp(), &mut self.plan);
                }
            }
            Order::Cancel(call) => self
                .clients
                .iter_mut()
                .for_each(|client| client.cancel(call, &mut self.plan)),
            Order::Command(changes) => {
                changes
                    .iter()
                    .for_each(|(name, value)| self.values.insert(name.clone(), value.clone()));
                self.publish(&changes);
            }
            Order::Print(line) => {
                if writeln!(std::io::stdout(), "{line}").is_err()
                    && !std::mem::replace(&mut self.output_closed, true)
                    // Ctrl-C on a pipeline also closes the pipe, and that must not skip the clean-ups.
                    && self.interrupts == 0
                {
                    is_new_request(&self.grouping);
                    self.interrupt();
                }
            }
        }
    }

    /// A value that does not fit its field is a bug in the plan, and ends it.
    fn publish(&mut self, changes: &Record) {
        let time = self.clock.stamp();
        let update =
            |publication: &mut Publication| publication.update(&self.values, changes, time).err();
        let problems: Vec<String> = self.publications.iter_mut().filter_map(update).collect();
        if !problems.is_empty() && !std::mem::replace(&mut self.has_failed, true) {
            problems
                .into_iter()
                .for_each(|problem| terminal::tell(&terminal::error(problem)));
            self.stop();
        }
    }

    fn interrupt(&mut self) {
        self.interrupts += 1;
        if self.interrupts == 1 {
            self.stop()
        } else {
            self.plan.runtime.halt()
        }
    }

    fn stop(&mut self) {
        self.clock.follow_wall();
        self.plan.runtime.stop();
    }

    /// Sees the last cancels and the safe values on their way. A further interrupt ends the wait for a server.
    fn leave(&mut self) {
        let patience = self
            .clients
            .iter()
            .map(|client| client.action.timeout)
            .max()
            .unwrap_or_default();
        let (deadline, interrupts) = (Instant::now() + patience, self.interrupts.max(1));
        self.turn_until(Some(deadline), |node, _| {
            let is_owing = node
                .clients
                .iter()
                .any(|client| client.owes_a_cancel(&node.network.graph));
            (!is_owing || Instant::now() >= deadline || node.interrupts > interrupts).then_some(())
        });
        let deadline = Instant::now() + FLUSH;
        for client in &self.clients {
            if client.owes_a_cancel(&self.network.graph) || !client.cancels().flush(deadline) {
                warn(format_args!(
                    "a goal of `{}` may still be running",
                    client.action.server
                ));
            }
        }
        for Publication { name, writer, .. } in &self.publications {
            if !writer.flush(deadline) {
                warn(format_args!(
                    "a subscriber of `{name}` has not acknowledged the safe values"
                ));
            }
        }
        std::thread::sleep(DRAIN);
    }
}

/// A thread of its own takes the signals, so that a long turn cannot part two that came together.
fn listen_for_signals(
    grouping: Arc<Mutex<Interrupts>>,
) -> std::io::Result<smol::channel::Receiver<()>> {
    let signals = Signals::new(if cfg!(unix) {
        &[Signal::Int, Signal::Term][..]
    } else {
        &[Signal::Int]
    })?;
    let (sender, receiver) = smol::channel::unbounded();
    std::thread::Builder::new().spawn(move || {
        let mut requests = smol::stream::block_on(signals).filter(|_| is_new_request(&grouping));
        requests.try_for_each(|_| sender.try_send(()))
    })?;
    Ok(receiver)
}

fn is_new_request(grouping: &Mutex<Interrupts>) -> bool {
    grouping
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .is_new_request(Instant::now())
}
