//! Comparing what a replay does with what was recorded.

use crate::record::{ActionEvent, Body, Datum, Message, Output};
use rpl_machine::value::ShowTime;
use std::collections::BTreeSet;
use std::fmt;
use std::time::Duration;

/// How far apart two numbers may be, relatively, in a recording from before the stopping rules. Exact time (rule M9)
/// and the portable maths of the library have changed the last bits of some results.
const OLD_TOLERANCE: f64 = 1e-9;

/// Where a plan and a recording part. `Display` says so in words.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Departure {
    /// The earlier of the two times.
    pub time: Duration,
    /// What the recording has next, and when.
    pub recorded: String,
    /// What the plan did instead.
    pub replayed: String,
}

impl fmt::Display for Departure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let time = ShowTime(self.time.as_nanos() as u64);
        write!(
            f,
            "the plan departs from the recording at {time}\n  recorded: {}\n  replayed: {}",
            self.recorded, self.replayed
        )
    }
}

impl Departure {
    pub(super) fn new(time: u64, recorded: String, replayed: String) -> Departure {
        Departure {
            time: Duration::from_nanos(time),
            recorded,
            replayed,
        }
    }

    fn between(recorded: &Message, replayed: &Message) -> Departure {
        let [mut one, mut two] = [recorded, replayed].map(in_words);
        // Printing shows only twelve digits.
        if one == two {
            [one, two] = [(one, recorded), (two, replayed)].map(|(words, message)| {
                format!(
                    "{words}, exactly {}",
                    serde_json::to_string(&message.body).unwrap_or_default()
                )
            });
        }
        Departure::new(recorded.time.min(replayed.time), one, two)
    }
}

pub(super) struct Comparison<'a> {
    recorded: &'a [Message],
    /// The position of the first message that has not been matched.
    next: usize,
    /// The recording is from before the stopping rules.
    is_old: bool,
    /// The positions of the commands after `next` that have been matched already.
    matched_early: BTreeSet<usize>,
}

impl<'a> Comparison<'a> {
    pub fn new(recorded: &'a [Message], is_old: bool) -> Comparison<'a> {
        Comparison {
            recorded,
            next: 0,
            is_old,
            matched_early: BTreeSet::new(),
        }
    }

    /// Matches what the plan has just done with the next messages of the recording.
    pub fn compare(&mut self, done: &[Message]) -> Result<(), Departure> {
        for replayed in done.iter().filter(|message| is_compared(message)) {
            match self.next_output() {
                Some(recorded) if self.agree(recorded, replayed) => self.next += 1,
                Some(_) if self.matches_late_command(replayed) => {}
                Some(recorded) => return Err(Departure::between(recorded, replayed)),
                None => {
                    return Err(Departure::new(
                        replayed.time,
                        "nothing more".to_owned(),
                        in_words(replayed),
                    ));
                }
            }
        }
        Ok(())
    }

    /// Checks that the plan has done all that was recorded before the message at `position`.
    pub fn ensure_matched_up_to(&mut self, position: usize) -> Result<(), Departure> {
        let Some(missed) = self.next_output().filter(|_| self.next < position) else {
            return Ok(());
        };
        let nothing = format!("nothing up to {}", ShowTime(self.recorded[position].time));
        Err(Departure::new(missed.time, in_words(missed), nothing))
    }

    fn next_output(&mut self) -> Option<&'a Message> {
        while !is_compared(self.recorded.get(self.next)?) || self.matched_early.remove(&self.next) {
            self.next += 1;
        }
        self.recorded.get(self.next)
    }

    /// Returns true if an old recording has this command a few instants later, but at the same time. A motor then went
    /// safe only once the action had answered, but this host answered at once. So the robot did the same.
    fn matches_late_command(&mut self, replayed: &Message) -> bool {
        let Some(name) = commanded(replayed).filter(|_| self.is_old) else {
            return false;
        };
        let found = (self.next..)
            .zip(&self.recorded[self.next..])
            .take_while(|(_, recorded)| recorded.time == replayed.time)
            .find(|(position, recorded)| {
                commanded(recorded) == Some(name) && !self.matched_early.contains(position)
            });
        found.is_some_and(|(position, recorded)| {
            self.agree(recorded, replayed) && self.matched_early.insert(position)
        })
    }

    fn agree(&self, recorded: &Message, replayed: &Message) -> bool {
        let tolerance = if self.is_old { OLD_TOLERANCE } else { 0.0 };
        let is_same = match (&recorded.body, &replayed.body) {
            (Body::Action(a), Body::Action(b)) => {
                a.action == b.action
                    && a.change == b.change
                    && Datum::all_agree(&a.arguments, &b.arguments, tolerance)
            }
            (Body::Output(a), Body::Output(b)) => outputs_agree(a, b, tolerance),
            _ => false,
        };
        is_same && recorded.time == replayed.time
    }
}

fn outputs_agree(recorded: &Output, replayed: &Output, tolerance: f64) -> bool {
    match (recorded, replayed) {
        (Output::Print { print: a }, Output::Print { print: b }) => a == b,
        (Output::Cancel { cancel: a }, Output::Cancel { cancel: b }) => a == b,
        (
            Output::Command {
                command: one,
                value: a,
            },
            Output::Command {
                command: two,
                value: b,
            },
        ) => one == two && a.agrees(b, tolerance),
        (
            Output::Start {
                start: first,
                action: one,
                arguments: a,
            },
            Output::Start {
                start: second,
                action: two,
                arguments: b,
            },
        ) => first == second && one == two && Datum::all_agree(a, b, tolerance),
        // The wording of an error may improve from one release to the next.
        (
            Output::End {
                end: one,
                detail: a,
            },
            Output::End {
                end: two,
                detail: b,
            },
        ) => one == two && (one == "error" || a.agrees(b, tolerance)),
        _ => false,
    }
}

fn commanded(message: &Message) -> Option<&str> {
    if let Body::Output(Output::Command { command, .. }) = &message.body {
        Some(command)
    } else {
        None
    }
}

/// An action that a model carries out never reaches the host, so its events are compared too.
fn is_compared(message: &Message) -> bool {
    match &message.body {
        Body::Output(_) => true,
        Body::Action(event) => event.change == "started" || event.change == "stopping",
        _ => false,
    }
}

fn in_words(Message { time, body }: &Message) -> String {
    let call = |action: &str, arguments: &[Datum]| {
        format!(
            "{action}({})",
            Vec::from_iter(arguments.iter().map(Datum::to_string)).join(", ")
        )
    };
    let what = match body {
        Body::Output(Output::Print { print }) => format!("prints {}", Datum::Text(print.clone())),
        Body::Output(Output::Start {
            action, arguments, ..
        }) => {
            format!("starts {}", call(action, arguments))
        }
        Body::Output(Output::Cancel { cancel }) => format!("cancels the action of call {cancel}"),
        Body::Output(Output::Command { command, value }) => format!("sets {command} to {value}"),
        Body::Output(Output::End {
            end,
            detail: Datum::Nil,
        }) => format!("ends: {end}"),
        Body::Output(Output::End { end, detail }) => format!("ends: {end}, with {detail}"),
        Body::Action(ActionEvent {
            action,
            arguments,
            change,
        }) => {
            format!(
                "{} {}",
                if change == "started" {
                    "starts"
                } else {
                    "cancels"
                },
                call(action, arguments)
            )
        }
        _ => "does nothing".to_owned(),
    };
    format!("at {} it {what}", ShowTime(*time))
}
