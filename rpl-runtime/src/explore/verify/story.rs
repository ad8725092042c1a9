//! Runs a counter-example again in a `Runtime`, to tell it and to record it.

use super::space::{CounterExample, Move};
use super::{Bounds, Verifier};
use crate::drive::{Progress, Runtime};
use crate::record::Body;
use crate::worlds::Journal;
use rpl_lang::program::Role;
use rpl_machine::bytecode::GlobalKind;
use rpl_machine::value::{Value, ValueInternals};
use rpl_machine::{ActionChange, Event, Halt, Happening, Input};
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::mpsc::channel;
use std::time::Duration;

/// How many instants the clean-ups get after the error, before the recording is halted.
const CLEAN_UP_INSTANTS: usize = 10_000;

/// One line of a story.
#[derive(Clone, Debug, PartialEq)]
pub struct Line {
    pub time: Duration,
    pub doer: Doer,
    pub text: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Doer {
    /// An open observable, event or action.
    World,
    /// An `either`.
    Choice,
    /// What follows from those.
    Plan,
}

enum Told {
    Event(Event),
    Print(String),
}

impl Verifier {
    /// Returns what happens in a counter-example up to its error. With `recording`, it also saves the whole run there.
    ///
    /// # Errors
    /// The second part says why the recording could not be saved.
    pub fn tell(
        &mut self,
        example: &CounterExample,
        recording: Option<&Path>,
    ) -> (Vec<Line>, Result<(), String>) {
        let started = self.restart(example, recording);
        let (sender, receiver) = channel();
        let (printer, callbacks) = (sender.clone(), &mut self.runtime.worlds.live.callbacks);
        callbacks.print = Some(Box::new(move |line| {
            _ = printer.send(Told::Print(line.to_owned()))
        }));
        callbacks.observer = Some(Box::new(move |event| {
            _ = sender.send(Told::Event(event.clone()))
        }));
        self.runtime.update_observed();

        let mut teller = Teller::of(&self.runtime);
        for taken in &example.moves {
            teller.begin(&self.runtime, taken);
            play(&mut self.runtime, taken.time, taken.inputs.clone());
            receiver.try_iter().for_each(|told| teller.add(told));
        }
        drop(receiver);
        self.clean_up(example.title);
        (teller.lines, started.and(self.runtime.finish_recording()))
    }

    /// Puts the runtime back to before the first instant.
    fn restart(
        &mut self,
        example: &CounterExample,
        recording: Option<&Path>,
    ) -> Result<(), String> {
        let entry = self.entries()[example.title].clone();
        let choices = Vec::from_iter(
            example
                .moves
                .iter()
                .flat_map(|taken| taken.choices.iter().copied()),
        );
        let mut journal = Journal::default();
        journal.messages.clone_from(&self.prologue);
        if let Some(Body::Program(program)) =
            journal.messages.first_mut().map(|first| &mut first.body)
            && let Some(conditions) = &mut program.conditions
        {
            conditions.test = self.has_tests().then(|| entry.info.name.clone());
            conditions.choices.clone_from(&choices);
            conditions.actions.clone_from(&self.openings().unmodelled);
        }

        let runtime = &mut self.runtime;
        runtime.machine = self.fresh.fork();
        runtime.progress = Progress::default();
        runtime.worlds.live.choices = choices.into();
        runtime.worlds.journal = recording.map(|_| journal);
        let started = recording.map_or(Ok(()), |path| runtime.start_recording(path));
        runtime.progress.main = Some(runtime.machine.start(&entry));
        started
    }

    /// Lets the run end, in a world where every action obliges at once and nothing else happens.
    fn clean_up(&mut self, title: usize) {
        for _ in 0..CLEAN_UP_INSTANTS {
            let machine = &self.runtime.machine;
            if self.runtime.progress.outcome.is_some() {
                return;
            }
            let ending = |call| {
                self.space(title, &Bounds::default())
                    .ending(call, &mut |_| 0)
            };
            let (time, inputs) = match (machine.open_calls().next(), machine.next_deadline()) {
                (Some(call), _) => (machine.now(), vec![ending(call)]),
                (None, Some(time)) => (time, Vec::new()),
                (None, None) => (machine.now(), vec![Input::Stall]),
            };
            play(&mut self.runtime, time, inputs);
        }
        self.runtime.halt();
    }
}

/// Runs one instant as a replay will.
fn play(runtime: &mut Runtime, time: u64, mut inputs: Vec<Input>) {
    if inputs.is_empty() && runtime.machine.next_later_timer() == Some(time) {
        runtime.pass_time(time);
    } else {
        runtime.input_instant(time, &mut inputs);
    }
}

/// Turns inputs and events into lines.
struct Teller {
    lines: Vec<Line>,
    time: Duration,
    /// The observables and controllables, each with its last value as text.
    shown: BTreeMap<String, String>,
    /// The names whose next write, emission or end is the input that has just been told.
    told: Vec<String>,
}

impl Teller {
    fn of(runtime: &Runtime) -> Teller {
        let globals = runtime.machine.image().globals.iter();
        let shown = globals
            .filter(|(_, global)| {
                matches!(
                    global.kind,
                    GlobalKind::Fluent(Role::Observable | Role::Controllable)
                )
            })
            .filter_map(|(slot, global)| {
                Some((global.name.clone(), runtime.machine.fluent(slot)?.excerpt()))
            });
        Teller {
            lines: Vec::new(),
            time: Duration::ZERO,
            shown: shown.collect(),
            told: Vec::new(),
        }
    }

    fn say(&mut self, doer: Doer, text: String) {
        self.lines.push(Line {
            time: self.time,
            doer,
            text,
        });
    }

    fn begin(&mut self, runtime: &Runtime, taken: &Move) {
        let (machine, image) = (&runtime.machine, runtime.machine.image());
        self.time = Duration::from_nanos(taken.time);
        self.told.clear();
        for input in &taken.inputs {
            let (name, what) = match input {
                Input::Set(slot, value) => (
                    &image.globals[*slot].name,
                    format!("becomes {}", value.excerpt()),
                ),
                Input::Emit(slot, value) => {
                    (&image.globals[*slot].name, with_value("is emitted", value))
                }
                Input::Report(call, ending) if let Some(slot) = machine.action_called(*call) => {
                    let what = match ending {
                        Ok(value) => with_value("succeeds", value),
                        Err(Halt::Fault(failure)) => format!("fails with `{}`", failure.kind()),
                        Err(_) => "stops".to_owned(),
                    };
                    (&image.actions[slot].signature.name, what)
                }
                _ => continue,
            };
            self.say(Doer::World, format!("{name} {what}"));
            self.told.push(name.clone());
        }
    }

    /// Returns true, once, if the world's line has told of that name already.
    fn was_told(&mut self, name: &str) -> bool {
        self.told
            .iter()
            .position(|told| told == name)
            .map(|position| self.told.remove(position))
            .is_some()
    }

    fn add(&mut self, told: Told) {
        let happening = match told {
            Told::Print(line) => return self.say(Doer::Plan, format!("prints {line:?}")),
            Told::Event(event) => event.happening,
        };
        let text = match happening {
            Happening::Either { place, way, .. } => {
                return self.say(Doer::Choice, format!("{way}, at {place}"));
            }
            Happening::Written { name, value, .. } => {
                let value = value.excerpt();
                let has_changed = self
                    .shown
                    .get_mut(&name)
                    .is_some_and(|last| std::mem::replace(last, value.clone()) != value);
                (!self.was_told(&name) && has_changed).then(|| format!("{name} = {value}"))
            }
            Happening::Emitted { name, value, .. } => {
                (!self.was_told(&name)).then(|| with_value(&format!("emits {name}"), &value))
            }
            Happening::Action {
                name,
                arguments,
                change,
                ..
            } => {
                let call = format!(
                    "{name}({})",
                    Vec::from_iter(arguments.iter().map(|it| it.excerpt())).join(", ")
                );
                match change {
                    ActionChange::Started => Some(format!("starts {call}")),
                    ActionChange::Stopping => Some(format!("cancels {call}")),
                    _ if self.was_told(&name) => None,
                    ActionChange::Succeeded => Some(format!("{call} has succeeded")),
                    ActionChange::Failed => Some(format!("{call} has failed")),
                    _ => Some(format!("{call} has stopped")),
                }
            }
            Happening::Choice {
                task, candidates, ..
            } => candidates
                .iter()
                .find(|it| it.chosen)
                .map(|chosen| format!("{task} chooses {}", chosen.routine)),
            _ => None,
        };
        text.into_iter().for_each(|text| self.say(Doer::Plan, text));
    }
}

fn with_value(words: &str, value: &Value) -> String {
    if matches!(value, Value::Nil) {
        words.to_owned()
    } else {
        format!("{words} with {}", value.excerpt())
    }
}
