//! The REPL.
//!
//! This thread owns the runtime and its clock. Another reads the input, one entry each time that it is asked,
//! so plans go on in the background while one types.

mod attach;
mod commands;
mod editor;
mod help;
mod output;

use super::Status;
use super::options::{self, Running};
use super::terminal::{self, Interrupt};
use clap::{Args, ValueEnum};
use editor::Editor;
use output::Output;
use rpl::{Host, Outcome, Value};
use rpl_runtime::debug::{Job, Order, Session};
use smol::channel::{Receiver, unbounded};
use smol::future::or;
use std::collections::{BTreeSet, VecDeque};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

#[derive(Args, Default)]
pub struct Repl {
    /// A plan whose definitions to load
    file: Option<PathBuf>,
    /// How time passes
    #[arg(long, value_enum, default_value_t)]
    clock: Clock,
    #[command(flatten)]
    running: Running,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
enum Clock {
    /// As on the wall
    #[default]
    Real,
    /// Only by `:advance`, and while a statement waits in the foreground
    Virtual,
}

enum Message {
    Entry(String),
    EndOfInput,
    Interrupt(Interrupt),
}

/// A job in the background. The environment is number 0.
struct Background {
    number: usize,
    job: Job,
    title: String,
    suspended: bool,
}

/// What has to end before the next prompt.
enum Foreground {
    /// With the number of times that it has been interrupted.
    Job(Job, usize),
    Advance(Duration),
    /// The list of jobs is drawn again and again; it last took so many lines.
    Top(usize),
    /// The jobs are being cancelled, the environment last.
    Leaving,
}

struct Shell {
    session: Session,
    editor: Editor,
    output: Output,
    messages: Receiver<Message>,
    clock: Clock,
    started: Instant,
    now: Duration,
    foreground: Option<Foreground>,
    jobs: Vec<Background>,
    jobs_started: usize,
    warned: BTreeSet<String>,
    /// Entries that have been read and not yet run.
    entries: VecDeque<String>,
    status: Status,
    attached: Option<attach::Attached>,
}

impl Repl {
    pub(super) fn execute(self) -> Status {
        let output = Output::default();
        let mut host: Host = self
            .running
            .host(self.file.as_deref().unwrap_or(Path::new(".")));
        let (printing, tracing) = (output.clone(), output.clone());
        host.on_print(move |line| printing.say(line));
        if self.running.trace {
            options::trace(&mut host, move |line| tracing.tell(line));
        }
        let session = match Session::new(host, self.file.as_deref()) {
            Ok(session) => session,
            Err(errors) => {
                terminal::show(&errors);
                return Status::NothingRan;
            }
        };
        let (sender, messages) = unbounded();
        let editor = Editor::start(sender.clone(), &output);
        terminal::on_interrupt(move |interrupt| _ = sender.try_send(Message::Interrupt(interrupt)));
        let (foreground, jobs, jobs_started, warned, entries, now) = Default::default();
        let (clock, started, status) = (self.clock, Instant::now(), Status::Success);
        Shell {
            session,
            editor,
            output,
            messages,
            clock,
            started,
            now,
            foreground,
            jobs,
            jobs_started,
            warned,
            entries,
            status,
            attached: None,
        }
        .run()
    }
}

impl Shell {
    fn run(mut self) -> Status {
        if self.editor.is_interactive() {
            self.output.say(&format!(
                "RPL {}. Type :help for help, and Ctrl-D to leave.",
                env!("CARGO_PKG_VERSION")
            ));
        }
        self.loaded();
        if let Some(job) = self.session.start_environment() {
            self.jobs.push(Background {
                number: 0,
                job,
                title: "the environment".to_owned(),
                suspended: false,
            });
        }
        loop {
            let deadline = self.step();
            if matches!(self.foreground, Some(Foreground::Leaving)) && !self.leave() {
                return self.status;
            }
            let is_busy = deadline.is_some_and(|deadline| deadline <= self.now);
            let has_more = is_busy || self.move_on(deadline);
            let wake = if has_more {
                Some(Duration::ZERO)
            } else {
                deadline.filter(|_| self.clock == Clock::Real)
            };
            // A job that is busy in the background must not keep the prompt away, unless the clock is ours.
            if self.foreground.is_none() && !(is_busy && self.clock == Clock::Virtual) {
                match self.entries.pop_front() {
                    Some(entry) => {
                        self.take(&entry);
                        continue;
                    }
                    None => self.editor.ask(),
                }
            }
            let wake = self.draw_top().into_iter().chain(wake).min();
            self.wait(wake);
        }
    }

    /// Gives the next deadline.
    fn step(&mut self) -> Option<Duration> {
        if self.clock == Clock::Real {
            self.now = self.started.elapsed();
        }
        let frame = self.play_match();
        let (deadline, ended) = self.session.step(self.now);
        for (job, outcome) in ended {
            self.report(job, &outcome);
        }
        deadline.into_iter().chain(frame).min()
    }

    /// Does what the foreground needs when nothing can run. Gives whether there is more to run.
    fn move_on(&mut self, deadline: Option<Duration>) -> bool {
        match (&self.foreground, deadline) {
            (Some(Foreground::Advance(until)), _) if *until <= self.now => self.foreground = None,
            (Some(Foreground::Advance(until)), _) => {
                self.now = deadline.map_or(*until, |deadline| deadline.min(*until))
            }
            (Some(Foreground::Job(..) | Foreground::Leaving), Some(deadline))
                if self.clock == Clock::Virtual =>
            {
                self.now = deadline
            }
            (Some(Foreground::Job(job, _)), None) => {
                self.output.tell("hint: `:start` runs a statement in the background, where it can wait for what you type\n");
                self.session.order(*job, Order::Stall);
            }
            (Some(Foreground::Leaving), None) => self
                .jobs
                .iter()
                .for_each(|it| self.session.order(it.job, Order::Stall)),
            _ => return false,
        }
        true
    }

    fn wait(&mut self, wake: Option<Duration>) {
        let started = self.started;
        let timer = async move {
            terminal::sleep_until(started, wake).await;
            None
        };
        let message = match wake {
            Some(Duration::ZERO) => self.messages.try_recv().ok(),
            _ => smol::block_on(or(async { self.messages.recv().await.ok() }, timer)),
        };
        match message {
            Some(Message::Entry(entry)) => {
                self.editor.answered();
                self.entries.extend(editor::entries(&entry));
            }
            Some(Message::EndOfInput) => self.quit(),
            Some(Message::Interrupt(interrupt)) => self.interrupt(interrupt),
            None => {}
        }
    }

    fn interrupt(&mut self, interrupt: Interrupt) {
        self.entries.clear();
        match &mut self.foreground {
            Some(Foreground::Leaving) if interrupt == Interrupt::Leave => {}
            Some(Foreground::Leaving) => self.jobs.clear(),
            _ if interrupt != Interrupt::CtrlC || !self.editor.is_interactive() => {
                self.status = Status::Interrupted;
                self.quit();
            }
            Some(Foreground::Job(job, interrupts)) => {
                *interrupts += 1;
                self.session.order(
                    *job,
                    if *interrupts == 1 {
                        Order::Cancel
                    } else {
                        Order::Break
                    },
                );
            }
            _ => self.foreground = None,
        }
    }

    fn quit(&mut self) {
        if let Some(Foreground::Job(job, _)) = self.foreground.replace(Foreground::Leaving) {
            self.add_job(job, "the foreground");
        }
        self.jobs
            .iter()
            .filter(|it| it.number > 0)
            .for_each(|it| self.session.order(it.job, Order::Cancel));
    }

    /// Gives whether there is still a job to wait for.
    fn leave(&mut self) -> bool {
        if let [environment @ Background { number: 0, .. }] = &self.jobs[..] {
            self.session.order(environment.job, Order::Cancel);
            self.step();
        }
        !self.jobs.is_empty()
    }

    fn take(&mut self, entry: &str) {
        if !self.command(entry.trim())
            && let Some(job) = self.enter(entry)
        {
            self.foreground = Some(Foreground::Job(job, 0));
        }
    }

    fn enter(&mut self, text: &str) -> Option<Job> {
        let entered =
            self.session
                .enter(text)
                .map_err(|errors| match text.trim().trim_end_matches("()") {
                    "help" => self
                        .output
                        .tell("error: commands start with a colon: write `:help`\n"),
                    "exit" | "quit" => self
                        .output
                        .tell("error: commands start with a colon: write `:quit`\n"),
                    _ => self.output.tell(&errors.report(terminal::color())),
                });
        let job = entered.ok()?;
        self.loaded();
        job
    }

    /// Shows the warnings that are new, and gives the editor the names to complete.
    fn loaded(&mut self) {
        let warnings = self.session.runtime().warnings().reports(terminal::color());
        warnings
            .filter(|warning| self.warned.insert(warning.clone()))
            .for_each(|warning| self.output.tell(&warning));
        if self.editor.is_interactive() {
            self.editor.offer(help::names(&self.session.sources()));
        }
    }

    fn add_job(&mut self, job: Job, title: &str) -> usize {
        self.jobs_started += 1;
        self.jobs.push(Background {
            number: self.jobs_started,
            job,
            title: title.to_owned(),
            suspended: false,
        });
        self.jobs_started
    }

    fn report(&mut self, job: Job, outcome: &Outcome) {
        let background = self
            .jobs
            .iter()
            .position(|it| it.job == job)
            .map(|position| self.jobs.remove(position));
        let word = match outcome {
            Outcome::Succeeded(Value::Nil) => "succeeded".to_owned(),
            Outcome::Succeeded(value) => format!("succeeded with {value}"),
            Outcome::Cancelled => "cancelled".to_owned(),
            _ => "failed".to_owned(),
        };
        match (background, outcome) {
            (Some(_), Outcome::Cancelled)
                if matches!(self.foreground, Some(Foreground::Leaving)) => {}
            (Some(Background { number, title, .. }), _) => {
                self.output.say(&format!("[{number}] {word}: {title}"))
            }
            (None, _) => {
                self.foreground = None;
                match outcome {
                    Outcome::Succeeded(Value::Nil) if !self.session.asked_for_value() => {}
                    Outcome::Succeeded(value) => self.output.say(&value.to_string()),
                    Outcome::Cancelled => self.output.say(&word),
                    _ => {}
                }
            }
        }
        outcome
            .fault()
            .into_iter()
            .for_each(|fault| self.output.tell(&fault.report(terminal::color())));
    }
}
