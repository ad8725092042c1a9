//! `rpl run --host stdio`: the host is another process, and speaks JSON Lines.

mod json;

use super::terminal;
use super::watch::{POLL, Watcher};
use json::Request;
use rpl::{Batch, Fault, Halt, Host, Limits, Outcome, Record, Remote, Runtime, Step};
use serde_json::json;
use smol::channel::{Receiver, bounded};
use smol::future::{or, pending};
use std::collections::BTreeMap;
use std::io::{BufRead, Read};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

const LINE_BYTES: u64 = Limits::LINE_BYTES as u64;

/// How many lines are read ahead. Beyond that, the pipe holds the host back.
const LINES_AHEAD: usize = 16;

type Line = Result<Vec<u8>, String>;

/// The calls that the host has not answered, each with whether it has been cancelled.
#[derive(Clone, Default)]
pub struct Link(Arc<Mutex<Calls>>);

#[derive(Default)]
struct Calls {
    open: BTreeMap<u64, bool>,
    latest: u64,
}

impl Remote for Link {
    fn start(&mut self, call: u64, action: &str, arguments: Record) {
        self.calls().latest = call;
        self.calls().open.insert(call, false);
        terminal::say(json!({"start": call, "action": action, "args": json::object(&arguments)}));
    }

    fn cancel(&mut self, call: u64) {
        self.calls()
            .open
            .entry(call)
            .and_modify(|cancelled| *cancelled = true);
        terminal::say(json!({"cancel": call}));
    }

    fn command(&mut self, changes: Record) {
        terminal::say(json!({"command": json::object(&changes)}));
    }
}

impl Link {
    pub fn attach(host: &mut Host) -> Link {
        let link = Link::default();
        host.remote(link.clone())
            .on_print(|line| terminal::say(json!({"print": line})));
        link
    }

    fn calls(&self) -> MutexGuard<'_, Calls> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn serve(
        self,
        runtime: &mut Runtime,
        host_clock: bool,
        watcher: Option<Watcher>,
    ) -> Outcome {
        let (started, lines) = (Instant::now(), Some(read_lines()));
        let mut server = Server {
            link: self,
            runtime,
            host_clock,
            watcher,
            started,
            now: Duration::ZERO,
            lines,
        };
        let Err(outcome) = server.serve();
        terminal::say(json::end(&outcome));
        outcome
    }
}

fn read_lines() -> Receiver<Line> {
    let (sender, receiver) = bounded(LINES_AHEAD);
    std::thread::spawn(move || {
        let mut input = std::io::stdin().lock();
        let mut line = Vec::new();
        while input
            .by_ref()
            .take(LINE_BYTES + 1)
            .read_until(b'\n', &mut line)
            .is_ok_and(|length| length > 0)
        {
            let mut read = Ok(std::mem::take(&mut line));
            if read
                .as_ref()
                .is_ok_and(|line| line.len() as u64 > LINE_BYTES && !line.ends_with(b"\n"))
            {
                read = Err(format!(
                    "the line is longer than the limit of {} MiB",
                    LINE_BYTES >> 20
                ));
                let _ = input.skip_until(b'\n');
            }
            if sender.send_blocking(read).is_err() {
                return;
            }
        }
    });
    receiver
}

/// Its methods give the outcome as an `Err` once the run has ended.
struct Server<'a> {
    link: Link,
    runtime: &'a mut Runtime,
    host_clock: bool,
    watcher: Option<Watcher>,
    started: Instant,
    now: Duration,
    /// None once the host has gone.
    lines: Option<Receiver<Line>>,
}

impl Server<'_> {
    fn serve(&mut self) -> Result<std::convert::Infallible, Outcome> {
        let mut deadline = self.settle()?;
        self.say_idle();
        loop {
            // Once the host has gone or the run is interrupted, nobody else will move the host's clock.
            if let (true, Some(next)) = (
                self.host_clock && (self.lines.is_none() || terminal::was_interrupted()),
                deadline,
            ) && (self.lines.is_none() || self.link.calls().open.is_empty())
            {
                self.now = next;
            } else if let Some(line) = self.wait(deadline) {
                self.read_clock();
                if let Err(problem) = self.take(line)? {
                    terminal::say(json!({"error": problem}));
                }
                deadline = self.settle()?;
                self.say_idle();
                continue;
            }
            self.read_clock();
            if let Some(watcher) = &mut self.watcher {
                watcher.look(self.runtime);
            }
            deadline = self.settle()?;
        }
    }

    fn say_idle(&self) {
        terminal::say(json!({"idle": self.now.as_nanos() as f64 / 1e9}));
    }

    fn read_clock(&mut self) {
        if !self.host_clock {
            self.now = self.started.elapsed();
        }
    }

    /// Sleeps until there is a line, or something else to do.
    fn wait(&mut self, deadline: Option<Duration>) -> Option<Line> {
        let poll = self.watcher.as_ref().map(|_| self.started.elapsed() + POLL);
        let wake = deadline
            .filter(|_| !self.host_clock)
            .into_iter()
            .chain(poll)
            .min();
        let line = async {
            let Some(lines) = &self.lines else {
                return pending().await;
            };
            Some(lines.recv().await)
        };
        let other = async {
            or(
                self.runtime.stirred(),
                terminal::sleep_until(self.started, wake),
            )
            .await;
            None
        };
        let line = smol::block_on(or(line, other))?;
        if line.is_err() {
            self.lines = None;
            self.runtime.stop();
        }
        line.ok()
    }

    /// Runs all that can run at the present time. On the real clock, a busy plan is left to go on later.
    fn settle(&mut self) -> Result<Option<Duration>, Outcome> {
        loop {
            match self.runtime.step(self.now) {
                Step::Ended(outcome) => return Err(outcome),
                Step::Next(_) if self.lines.is_none() && self.answer_for_host() => {}
                Step::Next(Some(deadline)) if self.host_clock && deadline <= self.now => {}
                Step::Next(deadline) => return Ok(deadline),
            }
        }
    }

    /// Ends the calls that a host which has gone never will. Gives whether there were any.
    fn answer_for_host(&mut self) -> bool {
        let open = std::mem::take(&mut self.link.calls().open);
        let gone = |cancelled| {
            if cancelled {
                Halt::Cancelled
            } else {
                Fault::failure("failure", "the host has gone").into()
            }
        };
        let batch = open
            .iter()
            .fold(Batch::new(), |batch, (&call, &cancelled)| {
                batch.report(call, Err(gone(cancelled)))
            });
        !open.is_empty() && self.runtime.submit(batch).is_ok()
    }

    /// Takes a line whole, or gives the reason why nothing of it is taken.
    fn take(&mut self, line: Line) -> Result<Result<(), String>, Outcome> {
        let request = match line
            .and_then(|line| json::parse(&line))
            .and_then(|request| self.check(request))
        {
            Ok(request) => request,
            Err(problem) => return Ok(Err(problem)),
        };
        let until = self.now.saturating_add(request.advance.unwrap_or_default());
        while let Some(deadline) = self
            .settle()?
            .filter(|&deadline| self.host_clock && deadline <= until)
        {
            self.now = deadline;
        }
        self.now = until;
        request
            .reports
            .iter()
            .for_each(|(call, _)| _ = self.link.calls().open.remove(call));
        Ok(self
            .runtime
            .submit(request.batch)
            .map_err(|refusal| refusal.to_string()))
    }

    fn check(&self, request: Request) -> Result<Request, String> {
        if request.advance.is_some() && !self.host_clock {
            return Err("`advance` needs `--clock host`".to_owned());
        }
        let calls = self.link.calls();
        for &(call, says_cancelled) in &request.reports {
            match calls.open.get(&call) {
                None if (1..=calls.latest).contains(&call) => {
                    return Err(format!("call {call} has already ended"));
                }
                None => return Err(format!("no call {call} has been started")),
                Some(false) if says_cancelled => {
                    return Err(format!(
                        "call {call} has not been cancelled; say `done` or `failed`"
                    ));
                }
                Some(_) => {}
            }
        }
        rpl_runtime::drive::validate(self.runtime, &request.batch)
            .map_err(|refusal| refusal.to_string())?;
        Ok(request)
    }
}
