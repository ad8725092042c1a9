//! A scripted host that is slow to answer, and writes down all that it sees of a run.

use proptest::prelude::*;
use proptest::sample::select;
use rpl::{Batch, Halt, Host, Limits, Outcome, Record, Remote, Runtime, Step, Value};
use rpl_runtime::explore::{arm, disarm};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// Milliseconds: the host stops a run that is still going, and halts it if its clean-ups go on.
const STOP: u64 = 2000;
const HALT: u64 = 3500;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Input {
    Alarm,
    Near(bool),
    Range,
    Note(i64),
    Reload,
    Stop,
    Halt,
    Done(u64),
    Cancelled(u64),
}

#[derive(Clone, Debug)]
pub struct Script {
    /// With their times in milliseconds.
    pub inputs: Vec<(u64, Input)>,
    /// The calls take these in turn: how long one lasts, and how long it takes to stop.
    pub delays: [(u64, u64); 3],
}

pub fn script() -> impl Strategy<Value = Script> {
    let input = prop_oneof![
        4 => Just(Input::Alarm),
        3 => any::<bool>().prop_map(Input::Near),
        3 => Just(Input::Range),
        4 => (1000..2000i64).prop_map(Input::Note),
        1 => Just(Input::Reload),
    ];
    // On a grid, so that inputs tie with timers and with one another.
    let time = prop_oneof![0..30u64, 0..120u64].prop_map(|tick| 10 * tick);
    let delay = || {
        (
            select(&[0, 70, 200, 500][..]),
            select(&[0, 40, 40, 130, 130, 200, 300][..]),
        )
    };
    let inputs = (
        prop::collection::vec((time.clone(), input), 0..24),
        prop::option::weighted(0.2, time),
    );
    (inputs, [delay(), delay(), delay()]).prop_map(|((mut inputs, stop), delays)| {
        inputs.extend(stop.map(|time| (time, Input::Stop)));
        Script { inputs, delays }
    })
}

#[derive(Clone, Debug, PartialEq)]
pub enum Seen {
    Input(Input),
    Print(String),
    /// A call, its action, and its argument if that is a block.
    Start(u64, String, Option<usize>),
    Cancel(u64),
    /// It comes at the end of an instant.
    Command(Vec<(String, f64)>),
    /// A step is over, and so is an instant.
    Rest,
    /// In words, and the failure's detail.
    End(String, Option<usize>),
}

/// With the times in milliseconds.
pub type Trace = Vec<(u64, Seen)>;

#[derive(Clone, Default)]
struct Listener(Arc<Mutex<Vec<Seen>>>);

impl Listener {
    fn add(&self, seen: Seen) {
        self.0.lock().unwrap().push(seen);
    }
}

fn block_in(value: &Value) -> Option<usize> {
    if let Value::Int(block) = value {
        usize::try_from(*block).ok()
    } else {
        None
    }
}

impl Remote for Listener {
    fn start(&mut self, call: u64, action: &str, arguments: Record) {
        let block = arguments
            .iter()
            .next()
            .and_then(|(_, value)| block_in(value));
        self.add(Seen::Start(call, action.to_owned(), block));
    }

    fn cancel(&mut self, call: u64) {
        self.add(Seen::Cancel(call));
    }

    fn command(&mut self, changes: Record) {
        let number = |value: &Value| rpl::FromValue::from_value(value.clone()).unwrap();
        self.add(Seen::Command(
            changes
                .iter()
                .map(|(name, value)| (name.to_string(), number(value)))
                .collect(),
        ));
    }
}

pub struct Robot<'a> {
    pub text: &'a str,
    pub actions: &'a [&'a str],
    pub limits: Limits,
    pub script: &'a Script,
}

impl Robot<'_> {
    /// Runs the plan as production does, and again with an observer and a probe. The two must look the same.
    pub fn run_both_ways(&self) -> Result<Trace, String> {
        let (plain, observed) = (self.run(false)?, self.run(true)?);
        match (0..plain.len().max(observed.len())).find(|&at| plain.get(at) != observed.get(at)) {
            Some(at) => Err(format!(
                "unobserved {:?}, but observed {:?}",
                plain.get(at),
                observed.get(at)
            )),
            None => Ok(plain),
        }
    }

    fn load(&self, listener: &Listener, is_observed: bool) -> Result<Runtime, String> {
        let (mut host, printer) = (Host::without_library(), listener.clone());
        host.limits(self.limits.clone())
            .on_print(move |line| printer.add(Seen::Print(line.to_owned())));
        host.remote_for(
            listener.clone(),
            self.actions.iter().map(|&action| (action, 0..=1)),
        );
        if is_observed {
            host.observe(|_| {});
        }
        let mut runtime = host
            .load("p.rpl", self.text)
            .map_err(|errors| errors.to_string())?;
        if is_observed {
            arm(&mut runtime, None);
        }
        Ok(runtime)
    }

    fn run(&self, is_observed: bool) -> Result<Trace, String> {
        let listener = Listener::default();
        let mut runtime = self.load(&listener, is_observed)?;
        let mut agenda = Agenda::default();
        let ending = [(STOP, Input::Stop), (HALT, Input::Halt)];
        self.script
            .inputs
            .iter()
            .chain(&ending)
            .for_each(|&(time, input)| agenda.add(time, input));
        let (mut trace, mut now, mut reloads) = (Trace::new(), 0, 0);
        let outcome = loop {
            let step = runtime.step(Duration::from_millis(now));
            for seen in std::mem::take(&mut *listener.0.lock().unwrap()) {
                let delays =
                    |call: u64| self.script.delays[call as usize % self.script.delays.len()];
                match seen {
                    Seen::Start(call, ..) => agenda.add(now + delays(call).0, Input::Done(call)),
                    Seen::Cancel(call) => agenda.add(now + delays(call).1, Input::Cancelled(call)),
                    _ => {}
                }
                trace.push((now, seen));
            }
            let deadline = match step {
                Step::Ended(outcome) => break outcome,
                Step::Next(deadline) => {
                    deadline.map_or(u64::MAX, |it| it.as_nanos().div_ceil(1_000_000) as u64)
                }
            };
            trace.push((now, Seen::Rest));
            // The timers of a time have a step of their own, so that the account sees the end of nearly every instant.
            match agenda.take_due(now) {
                Some(input) => {
                    trace.push((now, Seen::Input(input)));
                    reloads += usize::from(input == Input::Reload);
                    self.give(&mut runtime, input, reloads)?;
                }
                None => now = deadline.min(agenda.next_time()).max(now),
            }
        };
        if let Some(breach) = (is_observed && now < HALT)
            .then(|| disarm(&mut runtime).breach)
            .flatten()
        {
            return Err(breach);
        }
        let detail = if let Outcome::Failed(failure) = &outcome {
            block_in(failure.detail())
        } else {
            None
        };
        trace.push((now, Seen::End(format!("{outcome:?}"), detail)));
        Ok(trace)
    }

    fn give(&self, runtime: &mut Runtime, input: Input, reloads: usize) -> Result<(), String> {
        let batch = Batch::new();
        let batch = match input {
            Input::Alarm => batch.emit_named("alarm", ()),
            Input::Near(is_near) => batch.set_named("near", is_near),
            Input::Range => batch.set_named("range", 1),
            Input::Note(number) => batch.emit_named("note", number),
            Input::Done(call) => batch.report(call, Ok(Value::Nil)),
            Input::Cancelled(call) => batch.report(call, Err(Halt::Cancelled)),
            Input::Reload => {
                // The edit changes code and moves every place, but no declaration, so it must be taken.
                let edited = self
                    .text
                    .replace("wait 50 ms", &format!("wait {} ms", 50 + 10 * reloads));
                return runtime
                    .reload_text(&("\n".repeat(reloads) + &edited))
                    .map_err(|it| it.to_string());
            }
            Input::Stop => {
                runtime.stop();
                return Ok(());
            }
            Input::Halt => {
                runtime.halt();
                return Ok(());
            }
        };
        runtime.submit(batch).map_err(|refusal| refusal.to_string())
    }
}

/// The inputs to come, by time and then in the order in which they were added.
#[derive(Default)]
struct Agenda {
    inputs: BTreeMap<(u64, usize), Input>,
    added: usize,
}

impl Agenda {
    fn add(&mut self, time: u64, input: Input) {
        self.added += 1;
        self.inputs.insert((time, self.added), input);
    }

    /// There always is one, since the halt ends the run.
    fn next_time(&self) -> u64 {
        self.inputs.first_key_value().unwrap().0.0
    }

    fn take_due(&mut self, now: u64) -> Option<Input> {
        (self.next_time() <= now).then(|| self.inputs.pop_first().unwrap().1)
    }
}
