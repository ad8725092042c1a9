//! A plan's actions, as the server's commands.
//!
//! The body takes one command a cycle. Its action waits here until the plan has come to rest, is then sent, and ends
//! once the plan has sensed the next cycle. Cancelling it withdraws the command if that has not been sent. If it has,
//! the action succeeds, so that no kick is made again after a suspension.

use super::message::VIEWS;
use crate::game::{disconnected, locked};
use rpl::{Call, Fault, Halt, Host, Text};
use smol::channel::{Sender, bounded};
use std::sync::{Arc, Mutex, MutexGuard};

/// The server drops a longer message without a word.
const LONGEST_SPEECH: usize = 10;
const SPEECH_SIGNS: &str = " ().+-*/?<>_";

/// How far the neck turns to either side, and the least turn that is worth a command, in degrees.
const NECK_RANGE: f64 = 90.0;
const NECK_STEP: f64 = 1.0;

type Ending = Sender<Result<(), Fault>>;

#[derive(Default)]
struct Waiting {
    body: Option<(String, Ending)>,
    /// There are several only if a `sense_body` was lost between them.
    sent: Vec<Ending>,
    view: Option<String>,
    speech: Option<String>,
    is_lost: bool,
}

#[derive(Clone, Default)]
pub struct Commands(Arc<Mutex<Waiting>>);

/// A direction in the server's sense and range.
fn clockwise(degrees: f64) -> f64 {
    (180.0 - degrees).rem_euclid(360.0) - 180.0
}

fn power(power: f64) -> f64 {
    power.clamp(0.0, 100.0)
}

/// Keeps a place short in writing. The server brings it onto the pitch.
fn coordinate(metres: f64) -> f64 {
    metres.clamp(-100.0, 100.0)
}

impl Commands {
    pub fn bind(host: &mut Host) -> Commands {
        let commands = Commands::default();
        commands.bind_pair(host, "dash", |by, to| {
            format!("(dash {:.2} {:.2})", power(by), clockwise(to))
        });
        commands.bind_pair(host, "kick", |by, to| {
            format!("(kick {:.2} {:.2})", power(by), clockwise(to))
        });
        commands.bind_pair(host, "move", |x, y| {
            format!("(move {:.2} {:.2})", coordinate(x), coordinate(0.0 - y))
        });
        commands.bind_single(host, "turn", |moment| {
            format!("(turn {:.2})", (0.0 - moment).clamp(-180.0, 180.0))
        });
        commands.bind_single(host, "catch-ball", |to| {
            format!("(catch {:.2})", clockwise(to))
        });
        commands.bind_single(host, "tackle", |to| {
            format!("(tackle {:.2})", clockwise(to))
        });
        let (for_view, for_speech) = (commands.clone(), commands.clone());
        host.quick_action("change-view", move |width: Text| {
            for_view.change_view(&width)
        });
        host.quick_action("say", move |text: Text| for_speech.say(&text));
        commands
    }

    fn bind_single(&self, host: &mut Host, name: &str, write: fn(f64) -> String) {
        let commands = self.clone();
        host.action(name, move |only: f64, call: Call| {
            commands.clone().perform(write(only), call)
        });
    }

    fn bind_pair(&self, host: &mut Host, name: &str, write: fn(f64, f64) -> String) {
        let commands = self.clone();
        host.action(name, move |one: f64, two: f64, call: Call| {
            commands.clone().perform(write(one, two), call)
        });
    }

    fn waiting(&self) -> MutexGuard<'_, Waiting> {
        locked(&self.0)
    }

    async fn perform(self, command: String, call: Call) -> Result<(), Halt> {
        let (ending, ended) = bounded(1);
        match &mut *self.waiting() {
            Waiting { is_lost: true, .. } => return Err(disconnected("server").into()),
            Waiting {
                body: Some((earlier, _)),
                ..
            } => {
                return Err(Fault::failure(
                    "failure",
                    format!("the body is busy with `{earlier}` in this cycle"),
                )
                .into());
            }
            Waiting { body, .. } => *body = Some((command, ending.clone())),
        }
        match call.until_cancelled(ended.recv()).await {
            Ok(Ok(result)) => Ok(result?),
            _ => match self
                .waiting()
                .body
                .take_if(|(_, waiting)| waiting.same_channel(&ending))
            {
                Some(_) => Err(Halt::Cancelled),
                None => Ok(()),
            },
        }
    }

    fn change_view(&self, width: &str) -> Result<(), Fault> {
        if !VIEWS.iter().any(|(name, _)| *name == width) {
            return Err(Fault::error(format!(
                "there is no view `:{width}`: write `:narrow`, `:normal` or `:wide`"
            )));
        }
        self.waiting().view = Some(format!("(change_view {width})"));
        Ok(())
    }

    fn say(&self, text: &str) -> Result<(), Fault> {
        let is_allowed =
            |letter: char| letter.is_ascii_alphanumeric() || SPEECH_SIGNS.contains(letter);
        if !(1..=LONGEST_SPEECH).contains(&text.len()) || !text.chars().all(is_allowed) {
            return Err(Fault::error(format!(
                "cannot say {text:?}: the server takes 1 to {LONGEST_SPEECH} letters, digits or signs of `{SPEECH_SIGNS}`"
            )));
        }
        self.waiting().speech = Some(format!("(say \"{text}\")"));
        Ok(())
    }

    /// All that is to be sent in this cycle. `neck` is where the neck is and where the plan wants it.
    pub fn take(&self, neck: Option<(f64, f64)>) -> String {
        let mut waiting = self.waiting();
        let (body, ending) = waiting.body.take().unzip();
        waiting.sent.extend(ending);
        let turn = neck.map(|(now, wanted)| now - wanted.clamp(-NECK_RANGE, NECK_RANGE));
        let neck = turn
            .filter(|turn| turn.abs() >= NECK_STEP)
            .map(|turn| format!("(turn_neck {turn:.2})"));
        [body, neck, waiting.view.take(), waiting.speech.take()]
            .into_iter()
            .flatten()
            .collect()
    }

    /// Ends the actions whose commands have been sent.
    pub fn finish(&self) {
        self.waiting()
            .sent
            .drain(..)
            .for_each(|ending| _ = ending.try_send(Ok(())));
    }

    /// While the connection is lost, every action of the body fails.
    pub fn set_lost(&self, is_lost: bool) {
        let mut waiting = self.waiting();
        waiting.is_lost = is_lost;
        if is_lost {
            let unsent = waiting.body.take().map(|(_, ending)| ending);
            for ending in unsent.into_iter().chain(waiting.sent.drain(..)) {
                let _ = ending.try_send(Err(disconnected("server")));
            }
        }
    }
}
