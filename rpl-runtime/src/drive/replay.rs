//! Running a recording again, on its own plan or on another.

use super::comparison::{Comparison, Departure};
use super::runtime::Runtime;
use crate::embed::{Diagnostics, Host, Module, Setup, Use};
use crate::load::Purpose;
use crate::record::{
    Body, Conditions, Datum, Inputs, Message, Program, RecordedInput, RecordedSource, Recording,
};
use crate::worlds::Answers;
use rpl_lang::Source;
use rpl_machine::{Halt, Input, Outcome};
use std::path::Path;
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

impl Host {
    /// Runs a recording again, without the robot, and checks that the plan does just what it did. With `plan`,
    /// that file runs in place of the recorded sources.
    ///
    /// Of this host's closures only `on_print` and the observer are called.
    ///
    /// ```
    /// let folder = tempfile::tempdir()?;
    /// let path = folder.path().join("run.mcap");
    /// let mut host = rpl::host();
    /// host.record(&path);
    /// let mut runtime = host.load("robot.rpl", "plan main() { wait 1 s }")?;
    /// runtime.run_virtual();
    /// runtime.finish_recording()?;
    ///
    /// let replay = rpl::host().replay(&path, None)?;
    /// assert!(replay.departure.is_none());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// The recording cannot be read, or the plan is rejected.
    pub fn replay(
        self,
        recording: impl AsRef<Path>,
        plan: Option<&Path>,
    ) -> Result<Replay, Diagnostics> {
        let path = recording.as_ref();
        let Recording { messages, damage } = Recording::open(path).map_err(Diagnostics::message)?;
        let malformed = || {
            Diagnostics::message(format!(
                "cannot read `{}`: its description of the run is damaged",
                path.display()
            ))
        };
        let Some(Body::Program(program)) = messages.first().map(|first| &first.body) else {
            return Err(malformed());
        };
        let conditions = program.conditions.as_ref().ok_or_else(malformed)?;
        let is_old = !conditions.motors_first;
        let answers = messages.iter().filter_map(|message| {
            if let Body::Answer(answer) = &message.body {
                Some(answer)
            } else {
                None
            }
        });
        let answers = Answers::new(answers, is_old).ok_or_else(malformed)?;

        let mut host = self.into_recorded(conditions, plan.is_some());
        let recorded = host
            .setup
            .take_sources(program, plan.is_some())
            .ok_or_else(malformed)?;
        let entry = plan.map_or(Ok(recorded), |plan| host.setup.open(plan))?;
        let purpose = if conditions.test.is_some() {
            Purpose::Test
        } else {
            Purpose::Run
        };
        let mut runtime = host.load_with(entry, purpose, Some(answers))?;
        runtime.worlds.live.choices.extend(&conditions.choices);
        if let Some(title) = &conditions.test {
            let test = runtime
                .linked
                .tests
                .iter()
                .find(|test| test.info.name == *title)
                .cloned();
            let test = test.ok_or_else(|| {
                Diagnostics::message(format!(
                    "the plan has no test \"{title}\", which the recording is of"
                ))
            })?;
            runtime.progress.main = Some(runtime.machine.start(&test));
        }
        let departure = runtime
            .play(
                &messages,
                &mut Comparison::new(&messages, is_old),
                plan.is_none(),
            )
            .err();

        let outcome = runtime
            .progress
            .outcome
            .clone()
            .filter(|_| departure.is_none());
        let time = departure
            .as_ref()
            .map_or(runtime.now(), |departure| departure.time);
        // Dropping the runtime would run clean-ups, which are no part of the recording.
        runtime.progress.outcome = Some(Outcome::Cancelled);
        Ok(Replay {
            outcome,
            departure,
            time,
            damage,
        })
    }

    /// Returns a host that is set up as the recorded one was. It keeps this one's modules, printer and observer.
    fn into_recorded(self, conditions: &Conditions, other_plan: bool) -> Host {
        let mut host = Host::without_library();
        host.seed = conditions.seed;
        host.limits = (&conditions.limits).into();
        host.setup.options.agent = conditions.agent.clone();
        host.setup.options.environment = conditions.environment.clone();
        host.setup.parameters = conditions
            .parameters
            .iter()
            .map(|(name, value)| (name.clone(), value.to_value()))
            .collect();
        host.setup.remote = conditions.remote;
        host.setup.replayed_actions = Some(conditions.actions.clone());
        host.setup.modules = self.setup.modules;
        host.callbacks.print = self.callbacks.print;
        host.callbacks.observer = self.callbacks.observer;
        if other_plan {
            host.setup.files = self.setup.files;
        }
        host
    }
}

impl Setup {
    /// Puts recorded sources in place of this host's, and returns the entry module. For another plan, only the
    /// library modules that this host lacks are taken.
    fn take_sources(&mut self, program: &Program, other_plan: bool) -> Option<Source> {
        for RecordedSource {
            name,
            text,
            library,
        } in &program.sources
        {
            match self.modules.iter_mut().find(|module| module.name == *name) {
                None if *library => self.modules.push(Module::new(name, text)),
                _ if other_plan => {}
                Some(module) if *library => {
                    if let Some(version_for) = module.for_replay {
                        let then = version_for(text);
                        (module.functions, module.float_forms) = (then.functions, then.float_forms);
                    }
                    module.source = text.as_str().into();
                }
                _ => self.files.offer(name, text),
            }
        }
        let RecordedSource {
            name,
            text,
            library,
        } = program.sources.first()?;
        Some(Source {
            name: name.clone(),
            text: text.as_str().into(),
            library: *library,
        })
    }
}

impl Runtime {
    /// Gives the plan each recorded input at its time, and compares all that it does in between.
    fn play(
        &mut self,
        messages: &[Message],
        comparison: &mut Comparison,
        with_reloads: bool,
    ) -> Result<(), Departure> {
        for (position, Message { time, body }) in messages.iter().enumerate().skip(1) {
            let is_last = position + 1 == messages.len();
            if !(is_last
                || matches!(body, Body::Input(_))
                || with_reloads && matches!(body, Body::Program(_)))
            {
                continue;
            }
            self.play_timers(*time, comparison)?;
            comparison.ensure_matched_up_to(position)?;

            let refused =
                |problem: String| Departure::new(*time, "the host gives input".to_owned(), problem);
            match body {
                Body::Program(program) => {
                    let entry = self
                        .setup
                        .take_sources(program, false)
                        .ok_or("it is damaged".to_owned());
                    let reloaded = entry.and_then(|entry| {
                        self.relink(entry, *time)
                            .map_err(|errors| errors.to_string())
                    });
                    reloaded.map_err(|problem| refused(format!("a reload fails: {problem}")))?;
                }
                Body::Input(Inputs::Halt { .. }) => self.halt(),
                Body::Input(Inputs::Instant { inputs: recorded }) => {
                    let mut inputs = Vec::new();
                    recorded
                        .iter()
                        .try_for_each(|input| self.add_input(input, &mut inputs))
                        .map_err(refused)?;
                    self.input_instant(*time, &mut inputs);
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Fires the timers up to `time` one by one, so that a plan which has departed runs no further.
    fn play_timers(&mut self, time: u64, comparison: &mut Comparison) -> Result<(), Departure> {
        loop {
            let done = self
                .worlds
                .journal
                .as_mut()
                .map(|journal| std::mem::take(&mut journal.messages));
            comparison.compare(&done.unwrap_or_default())?;
            match self.machine.next_later_timer() {
                Some(due) if due <= time && self.progress.outcome.is_none() => self.pass_time(due),
                _ => return Ok(()),
            }
        }
    }

    /// Checks a recorded input against the plan, which may be another, and adds it to `inputs`.
    fn add_input(&self, recorded: &RecordedInput, inputs: &mut Vec<Input>) -> Result<(), String> {
        let damaged = || {
            format!(
                "the input {} is damaged",
                serde_json::to_string(recorded).unwrap_or_default()
            )
        };
        let mut write = |name: &str, purpose, value: &Datum| {
            let slot = self.declared().find(name, purpose)?;
            self.declared()
                .recorded(slot, value.to_value(), inputs)
                .map_err(|refusal| refusal.to_string())
        };
        let input = match recorded {
            RecordedInput::Set { set, value } => return write(set, Use::Observable, value),
            RecordedInput::Emit { emit, value } => return write(emit, Use::Event, value),
            RecordedInput::Report { report, returned } => Input::Report(
                *report,
                returned
                    .to_result()
                    .ok_or_else(damaged)?
                    .map_err(Halt::Fault),
            ),
            RecordedInput::Cancelled { cancelled } => {
                Input::Report(*cancelled, Err(Halt::Cancelled))
            }
            RecordedInput::Stop { .. } => Input::Stop,
            RecordedInput::Abort { abort } => Input::Abort(abort.to_fault().ok_or_else(damaged)?),
            // Another plan may have something left to do.
            RecordedInput::Stall { .. } if self.machine.next_deadline().is_some() => return Ok(()),
            RecordedInput::Stall { .. } => Input::Stall,
            RecordedInput::Unrecorded => return Err(damaged()),
        };
        inputs.push(input);
        Ok(())
    }
}
