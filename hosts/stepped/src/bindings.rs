//! What a host offers, kept as data so that a load that fails can be tried again.

use crate::{Message, Names, Outbox, Run};
use rpl::{Fault, Value};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The numbers of arguments that a function or action can take.
pub type Arity = RangeInclusive<usize>;

type Function = Arc<dyn Fn(&[Value]) -> Result<Value, Fault> + Send + Sync>;

#[derive(Default)]
pub struct Bindings {
    pub functions: Vec<(String, Arity, Function)>,
    pub actions: Vec<(String, Arity)>,
    pub observables: Vec<String>,
    pub events: Vec<String>,
    pub controllables: Vec<String>,
    pub parameters: Vec<(String, Value)>,
    pub seed: u64,
    pub agent: Option<String>,
    pub environment: Option<String>,
    pub recording: Option<PathBuf>,
    pub imports: Vec<PathBuf>,
    pub writes: Vec<PathBuf>,
    /// Commands overtake cancels. This is for a host that runs an action's own code to cancel it, which may block.
    pub commands_before_cancels: bool,
}

pub enum Source<'a> {
    File(&'a Path),
    Text { name: &'a str, text: &'a str },
}

impl Bindings {
    /// The error is the report of all that is wrong with the plan and the bindings.
    pub fn load(&self, source: Source) -> Result<Run, String> {
        let (mut host, outbox) = (self.configured(), Outbox::default());
        outbox.queue().holds_cancels = self.commands_before_cancels;
        for (name, arity, function) in self.functions.iter().cloned() {
            host.untyped_function(&name, arity, move |arguments| function(arguments));
        }
        host.remote_for(
            outbox.clone(),
            self.actions
                .iter()
                .map(|(name, arity)| (&**name, arity.clone())),
        );
        let printed = outbox.clone();
        host.on_print(move |line| printed.post(Message::Print(line.to_owned())));
        let names = Names {
            observables: self
                .observables
                .iter()
                .map(|name| (name.clone(), host.observable(name)))
                .collect(),
            events: self
                .events
                .iter()
                .map(|name| (name.clone(), host.event(name)))
                .collect(),
            controllables: self
                .controllables
                .iter()
                .map(|it| (it.clone(), host.controllable(it)))
                .collect(),
        };
        for name in names.controllables.keys() {
            let (outbox, controllable) = (outbox.clone(), Arc::<str>::from(&**name));
            host.on_command(name, move |value| {
                outbox.post(Message::Command {
                    controllable: controllable.clone(),
                    value,
                });
            });
        }
        let loaded = match source {
            Source::File(path) => host.load_file(path),
            Source::Text { name, text } => host.load(name, text),
        };
        let run = Run {
            runtime: loaded.map_err(|errors| errors.report(false))?,
            names,
            outbox,
            has_ended: false,
        };
        run.post_warnings();
        Ok(run)
    }

    fn configured(&self) -> rpl::Host {
        let mut host = rpl::host();
        host.seed(self.seed);
        self.parameters
            .iter()
            .for_each(|(name, value)| _ = host.parameter(name, value.clone()));
        self.agent.iter().for_each(|agent| _ = host.agent(agent));
        self.environment
            .iter()
            .for_each(|environment| _ = host.environment(environment));
        self.recording.iter().for_each(|path| _ = host.record(path));
        self.imports
            .iter()
            .for_each(|folder| _ = host.allow_imports(folder));
        self.writes
            .iter()
            .for_each(|folder| _ = host.allow_writes(folder));
        host
    }
}
