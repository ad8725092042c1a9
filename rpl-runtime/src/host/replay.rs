//! Running a recording again, on its own plan or on another.

use super::actions::Halt;
use super::bindings::qualified;
use super::diagnostics::Diagnostics;
use super::handles::Use;
use super::input::Input;
use super::journal::{Journal, encode_all};
use super::load::Purpose;
use super::runtime::{Outcome, Runtime};
use super::{Host, Module, Setup};
use crate::fault::Fault;
use crate::image::Native;
use crate::limits::Limits;
use crate::recording::{Message, Recording, decode, decode_answer, shown, topic};
use crate::value::{ShowDuration, Value};
use rpl_lang::Source;
use rpl_lang::program::{Name, Program};
use serde_json::Value as Json;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fmt;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

/// What a replay found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Replay {
    /// How the run ended; none if it departed first, or if the recording was cut short.
    pub outcome: Option<Outcome>,
    /// The first point at which the plan did something other than what was recorded.
    pub departure: Option<Departure>,
    /// The time up to which it ran.
    pub time: Duration,
    /// Why the file could not be read to its end, if it could not.
    pub damage: Option<String>,
}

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
        let time = ShowDuration(self.time.as_nanos() as u64);
        write!(
            f,
            "the plan departs from the recording at {time}\n  recorded: {}\n  replayed: {}",
            self.recorded, self.replayed
        )
    }
}

/// What stands in for the host.
#[derive(Clone, Default)]
pub(super) struct Recorded {
    actions: Vec<String>,
    /// By function and arguments.
    answers: Arc<Mutex<BTreeMap<(String, String), Answers>>>,
}

type Answers = VecDeque<Result<Value, Fault>>;

impl Recorded {
    /// Whether the host had a closure for that action.
    pub fn binds(&self, program: &Program, action: &Name) -> bool {
        self.actions.contains(&action.text) || self.actions.contains(&qualified(program, action))
    }

    /// A host function that gives the recorded answers in order. A pure one may give its last again.
    pub fn function(&self, name: &str, pure: bool) -> Native {
        let (answers, name) = (self.answers.clone(), name.to_owned());
        Arc::new(move |arguments| {
            let mut answers = answers.lock().unwrap_or_else(PoisonError::into_inner);
            let known = answers.get_mut(&(name.clone(), encode_all(arguments).to_string()));
            let answer = known.and_then(|known| {
                if pure && known.len() == 1 { known.front().cloned() } else { known.pop_front() }
            });
            answer.unwrap_or_else(|| {
                Err(Fault::limit(format!("the recording has no answer to this call of `{name}`")))
            })
        })
    }
}

impl Host {
    /// Runs a recording again, without the robot, and checks that the plan does just what it did. With `plan`,
    /// that file runs in place of the recorded sources.
    ///
    /// Of this host's closures only `on_print` and the observer are called.
    ///
    /// # Errors
    /// The recording cannot be read, or the plan is rejected.
    pub fn replay(self, recording: impl AsRef<Path>, plan: Option<&Path>) -> Result<Replay, Diagnostics> {
        let path = recording.as_ref();
        let Recording { messages, damage } = Recording::open(path).map_err(Diagnostics::message)?;
        let malformed = || {
            Diagnostics::message(format!(
                "cannot read `{}`: its description of the run is damaged",
                path.display()
            ))
        };
        let (mut host, recorded) = self.into_recorded(&messages, plan.is_some()).ok_or_else(malformed)?;
        let entry = plan.map_or(Ok(recorded), |plan| host.setup.open(plan))?;
        let mut runtime = host.load_for(entry, Purpose::Run)?;
        let departure = Player::new(&mut runtime, &messages).play(plan.is_none()).err();
        let outcome = runtime.progress.outcome.clone().filter(|_| departure.is_none());
        let time = departure.as_ref().map_or(runtime.now(), |departure| departure.time);
        // The recording has ended, and the clean-ups that dropping would run were never part of it.
        runtime.progress.outcome = Some(Outcome::Cancelled);
        Ok(Replay { outcome, departure, time, damage })
    }

    fn into_recorded(mut self, messages: &[Message], other_plan: bool) -> Option<(Host, Source)> {
        let program = &messages.first().filter(|first| first.topic == topic::PROGRAM)?.json;
        let conditions = program.get("conditions")?;
        let limit = |name: &str| conditions["limits"][name].as_u64();
        let size = |name: &str| usize::try_from(limit(name)?).ok();
        let mut host = Host::without_library();
        host.seed = conditions["seed"].as_u64()?;
        host.limits = Limits {
            slice: limit("slice")?.try_into().ok()?,
            runaway: limit("runaway")?,
            call_depth: size("call-depth")?,
            branches: size("branches")?,
            queue: size("queue")?,
            value_size: size("value-size")?,
            memory: size("memory")?,
            grace: Duration::from_nanos(limit("grace")?),
            ..Limits::default()
        };
        let text = |json: &Json| json.as_str().map(str::to_owned);
        let recorded = Recorded {
            actions: conditions["actions"].as_array()?.iter().filter_map(text).collect(),
            ..Default::default()
        };
        for Message { json, .. } in messages.iter().filter(|message| message.topic == topic::ANSWER) {
            let call = (text(&json["function"])?, json["arguments"].to_string());
            recorded.answers.lock().ok()?.entry(call).or_default().push_back(decode_answer(json)?);
        }
        (host.setup.options.agent, host.setup.options.environment) =
            (text(&conditions["agent"]), text(&conditions["environment"]));
        (host.setup.modules, host.setup.remote) = (self.setup.modules, conditions["remote"].as_bool()?);
        (host.setup.recorded, host.setup.journal) = (Some(recorded), Some(Journal::default()));
        host.port.replaying = true;
        (host.port.print, host.port.observer) = (self.port.print.take(), self.port.observer.take());
        if other_plan {
            host.setup.files = self.setup.files;
        }
        let entry = host.setup.take_sources(program, other_plan)?;
        Some((host, entry))
    }
}

impl Setup {
    /// Puts recorded sources in place of this host's, and gives the entry module. For another plan, only the
    /// library modules that this host lacks are taken.
    fn take_sources(&mut self, program: &Json, other_plan: bool) -> Option<Source> {
        let source = |json: &Json| {
            Some(Source {
                name: json["name"].as_str()?.to_owned(),
                text: json["text"].as_str()?.into(),
                library: json["library"].as_bool()?,
            })
        };
        let sources: Vec<Source> =
            program["sources"].as_array()?.iter().map(source).collect::<Option<_>>()?;
        for Source { name, text, library } in &sources {
            match self.modules.iter_mut().find(|module| module.name == *name) {
                None if *library => self.modules.push(Module::new(name, text)),
                _ if other_plan => {}
                Some(module) if *library => {
                    if let Some(version_for) = module.for_replay {
                        module.functions = version_for(text).functions;
                    }
                    module.source = text.clone();
                }
                _ => self.files.offer(name, text),
            }
        }
        sources.into_iter().next()
    }
}

struct Player<'a> {
    runtime: &'a mut Runtime,
    messages: &'a [Message],
    /// The position of the first message that has not been matched.
    next: usize,
    /// The recording is from before rule M1, when a motor went safe only once the action had answered.
    motors_were_late: bool,
    /// The positions of the commands after `next` that have been matched already.
    matched_early: BTreeSet<usize>,
}

fn in_words(Message { time, json, .. }: &Message) -> String {
    let arguments =
        || Vec::from_iter(json["arguments"].as_array().into_iter().flatten().map(shown)).join(", ");
    let what = match json.as_object().and_then(|object| object.iter().next()) {
        Some((key, text)) if key == "print" => format!("prints {}", shown(text)),
        Some((key, _)) if key == "start" => {
            format!("starts {}({})", json["action"].as_str().unwrap_or(""), arguments())
        }
        Some((key, name)) if key == "action" => {
            let verb = if json["change"] == "started" { "starts" } else { "cancels" };
            format!("{verb} {}({})", name.as_str().unwrap_or(""), arguments())
        }
        Some((key, call)) if key == "cancel" => format!("cancels the action of call {call}"),
        Some((key, name)) if key == "command" => {
            format!("sets {} to {}", name.as_str().unwrap_or(""), shown(&json["value"]))
        }
        Some((key, end)) if key == "end" && json["detail"].is_null() => {
            format!("ends: {}", end.as_str().unwrap_or(""))
        }
        Some((key, end)) if key == "end" => {
            format!("ends: {}, with {}", end.as_str().unwrap_or(""), shown(&json["detail"]))
        }
        _ => json.to_string(),
    };
    format!("at {} it {what}", ShowDuration(*time))
}

/// An action that a model carries out never reaches the host, and is only seen among the events.
fn is_compared(Message { topic, json, .. }: &Message) -> bool {
    topic == topic::OUTPUT
        || topic == topic::ACTION && (json["change"] == "started" || json["change"] == "stopping")
}

/// The wording of an error may improve from one release to the next.
fn agree(recorded: &Message, replayed: &Message) -> bool {
    let is_error = |message: &Message| message.json.get("end").is_some_and(|end| end == "error");
    recorded.time == replayed.time
        && (recorded.json == replayed.json || is_error(recorded) && is_error(replayed))
}

impl<'a> Player<'a> {
    fn new(runtime: &'a mut Runtime, messages: &'a [Message]) -> Player<'a> {
        let motors_were_late = messages[0].json["conditions"]["motors-first"] != true;
        Player { runtime, messages, next: 0, motors_were_late, matched_early: BTreeSet::new() }
    }

    fn play(&mut self, with_reloads: bool) -> Result<(), Departure> {
        for (position, message) in self.messages.iter().enumerate().skip(1) {
            let is_last = position + 1 == self.messages.len();
            let is_reload = with_reloads && message.topic == topic::PROGRAM;
            if !(is_last || is_reload || message.topic == topic::INPUT) {
                continue;
            }
            self.compare()?;
            while let Some(due) = self.runtime.state.next_later_timer().filter(|&due| due <= message.time) {
                self.runtime.pass_time(due);
                self.compare()?;
                if self.runtime.progress.outcome.is_some() {
                    break;
                }
            }
            if let Some(missed) = self.next_output().filter(|_| self.next < position) {
                return Err(departure(
                    missed.time,
                    in_words(missed),
                    format!("nothing up to {}", ShowDuration(message.time)),
                ));
            }
            let refused =
                |problem: String| departure(message.time, "the host gives input".to_owned(), problem);
            if is_reload {
                let entry =
                    self.runtime.setup.take_sources(&message.json, false).ok_or("it is damaged".to_owned());
                let reloaded = entry.and_then(|entry| {
                    self.runtime.relink(entry, message.time).map_err(|errors| errors.to_string())
                });
                reloaded.map_err(|problem| refused(format!("a reload fails: {problem}")))?;
            } else if message.json.get("halt").is_some() {
                self.runtime.halt();
            } else if !is_last {
                let inputs =
                    message.json["inputs"].as_array().into_iter().flatten().map(|input| self.input(input));
                let mut inputs =
                    inputs.filter_map(Result::transpose).collect::<Result<_, _>>().map_err(refused)?;
                self.runtime.instant(message.time, &mut inputs);
            }
        }
        Ok(())
    }

    fn next_output(&mut self) -> Option<&'a Message> {
        while !is_compared(self.messages.get(self.next)?) || self.matched_early.remove(&self.next) {
            self.next += 1;
        }
        self.messages.get(self.next)
    }

    /// Returns true if an old recording has this command a few instants later, but at the same time. Its host had
    /// answered a cancel at once, so the robot did the same.
    fn matches_late_command(&mut self, replayed: &Message) -> bool {
        let Some(name) = replayed.json.get("command").filter(|_| self.motors_were_late) else { return false };
        let later = (self.next..).zip(&self.messages[self.next..]);
        let found =
            later.take_while(|(_, recorded)| recorded.time == replayed.time).find(|(position, recorded)| {
                recorded.json.get("command") == Some(name) && !self.matched_early.contains(position)
            });
        found.is_some_and(|(position, recorded)| {
            agree(recorded, replayed) && self.matched_early.insert(position)
        })
    }

    /// Holds what the plan has done since the last call against the recording.
    fn compare(&mut self) -> Result<(), Departure> {
        let done =
            self.runtime.setup.journal.as_ref().map(|journal| std::mem::take(&mut journal.pages().messages));
        for replayed in done.iter().flatten().filter(|message| is_compared(message)) {
            match self.next_output() {
                Some(recorded) if agree(recorded, replayed) => self.next += 1,
                Some(_) if self.matches_late_command(replayed) => {}
                Some(recorded) => {
                    return Err(departure(
                        recorded.time.min(replayed.time),
                        in_words(recorded),
                        in_words(replayed),
                    ));
                }
                None => return Err(departure(replayed.time, "nothing more".to_owned(), in_words(replayed))),
            }
        }
        Ok(())
    }

    fn input(&self, json: &Json) -> Result<Option<Input>, String> {
        let damaged = || format!("the input {json} is damaged");
        let (kind, subject) = json.as_object().and_then(|object| object.iter().next()).ok_or_else(damaged)?;
        let call = || subject.as_u64().ok_or_else(damaged);
        let written = |purpose| {
            let declared = &self.runtime.declared;
            let slot = declared.find(subject.as_str().ok_or_else(damaged)?, purpose)?;
            let mut inputs = Vec::new();
            declared
                .by_slot(slot, &mut decode(&json["value"]).ok_or_else(damaged)?, &mut inputs)
                .map_err(|refusal| refusal.to_string())?;
            inputs.pop().ok_or_else(damaged)
        };
        Ok(Some(match (kind.as_str(), decode(subject)) {
            ("set", _) => written(Use::Observable)?,
            ("emit", _) => written(Use::Event)?,
            ("report", _) => {
                Input::Report(call()?, decode_answer(json).ok_or_else(damaged)?.map_err(Halt::Fault))
            }
            ("cancelled", _) => Input::Report(call()?, Err(Halt::Cancelled)),
            ("stop", _) => Input::Stop,
            ("abort", Some(Value::Fault(fault))) => Input::Abort(fault),
            ("stall", _) if self.runtime.state.next_deadline().is_some() => return Ok(None),
            ("stall", _) => Input::Stall,
            _ => return Err(damaged()),
        }))
    }
}

fn departure(time: u64, recorded: String, replayed: String) -> Departure {
    Departure { time: Duration::from_nanos(time), recorded, replayed }
}
