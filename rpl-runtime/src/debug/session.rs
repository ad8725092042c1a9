//! What a REPL needs: a runtime in which statements run as jobs, and definitions can be added.

use crate::drive::{Runtime, Step, nanoseconds};
use crate::embed::{Diagnostics, Host, Setup};
use crate::load::Purpose;
use rpl_lang::{Loader, PROMPT, Source};
use rpl_machine::bytecode::Code;
use rpl_machine::{BranchId, BranchInfo, Input, Order, Outcome};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

/// The name of the entry module when there is no file.
const NO_FILE: &str = "<repl>";

/// A run at the top of the tree.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Job(BranchId);

/// A runtime without a `main`.
pub struct Session {
    runtime: Runtime,
    inputs: usize,
}

impl Session {
    /// Loads the file's definitions, if there is one. Nothing runs yet.
    ///
    /// # Errors
    /// What is wrong with the file.
    pub fn new(mut host: Host, file: Option<&Path>) -> Result<Session, Diagnostics> {
        let empty = Source {
            name: NO_FILE.to_owned(),
            text: "".into(),
            library: false,
        };
        let entry = file.map_or(Ok(empty), |file| host.setup.open(file))?;
        Ok(Session {
            runtime: host.load_for(entry, Purpose::Prompt)?,
            inputs: 0,
        })
    }

    /// The runtime, for its time, its warnings and its feed.
    pub fn runtime(&self) -> &Runtime {
        &self.runtime
    }

    /// Swaps the runtime for one that was loaded from a file, and may be running. If the old one still has jobs, swap
    /// it back before the next step.
    pub fn exchange(&mut self, other: &mut Runtime) {
        std::mem::swap(&mut self.runtime, other);
    }

    /// The run of a runtime that came by `exchange`.
    pub fn main(&self) -> Option<Job> {
        self.runtime.progress.main.map(Job)
    }

    /// Takes an input's definitions, and starts its statements as a job if it has any.
    ///
    /// # Errors
    /// What is wrong with it. Nothing has then changed.
    pub fn enter(&mut self, text: &str) -> Result<Option<Job>, Diagnostics> {
        self.inputs += 1;
        let input = Source {
            name: format!("<input {}>", self.inputs),
            text: text.into(),
            library: false,
        };
        let entry = self.runtime.entry();
        // An imported file that is being edited counts only once it is reloaded.
        self.runtime
            .setup
            .files
            .pin(self.runtime.linked.declarations.info.sources.iter());
        let entered = self.with_prompt(entry.clone(), |setup| {
            setup.options.prompt.with(input, &entry)
        });
        self.runtime.setup.files.pin([]);
        entered?;
        let statements = self
            .runtime
            .linked
            .tests
            .last()
            .filter(|test| test.info.name == PROMPT && test.info.span.source != 0);
        Ok(self.start(statements.cloned()))
    }

    /// Reads the file and all imports again. The file's definitions come back in place of typed ones.
    ///
    /// # Errors
    /// What is wrong with the edit. Nothing has then changed.
    pub fn reload(&mut self) -> Result<(), Diagnostics> {
        let entry = self.runtime.entry();
        let entry = if entry.name != NO_FILE {
            self.runtime.setup.open(Path::new(&entry.name))?
        } else {
            entry
        };
        self.with_prompt(entry.clone(), |setup| {
            setup.options.prompt.yielding_to(&entry)
        })
    }

    fn with_prompt(
        &mut self,
        entry: Source,
        change: impl FnOnce(&Setup) -> rpl_lang::Prompt,
    ) -> Result<(), Diagnostics> {
        let prompt = change(&self.runtime.setup);
        let before = std::mem::replace(&mut self.runtime.setup.options.prompt, prompt);
        self.runtime
            .replace(entry)
            .inspect_err(|_| self.runtime.setup.options.prompt = before)
    }

    /// Whether the latest input ends in an expression whose value is worth showing even if it is nil.
    pub fn asked_for_value(&self) -> bool {
        self.runtime.linked.asks_for_value
    }

    /// Starts the agent or `main`, if there is one.
    pub fn start_main(&mut self) -> Option<Job> {
        self.start(self.runtime.linked.run.clone())
    }

    /// Starts the environment, if there is one. It runs until it is cancelled.
    pub fn start_environment(&mut self) -> Option<Job> {
        self.start(self.runtime.linked.environment.clone())
    }

    fn start(&mut self, code: Option<Arc<Code>>) -> Option<Job> {
        Some(Job(self.runtime.machine.start(&*code?)))
    }

    /// Gives an order for the next step.
    pub fn order(&mut self, job: Job, order: Order) {
        self.runtime
            .progress
            .inputs
            .push(Input::Order(job.0, order));
    }

    /// As [`Runtime::step`]. Gives the next deadline, and the jobs that have ended.
    pub fn step(&mut self, now: Duration) -> (Option<Duration>, Vec<(Job, Outcome)>) {
        let deadline = if let Step::Next(deadline) = self.runtime.take_step(nanoseconds(now), true)
        {
            deadline
        } else {
            None
        };
        (
            deadline,
            self.runtime
                .machine
                .ended()
                .drain(..)
                .map(|(root, outcome)| (Job(root), outcome))
                .collect(),
        )
    }

    /// A job's branches, each before those below it.
    pub fn branches(&mut self, Job(root): Job) -> Vec<BranchInfo> {
        let machine = &self.runtime.machine;
        if machine.roots().contains(&root) {
            machine.branches(root)
        } else {
            Vec::new()
        }
    }

    /// The texts of the program, and then those of the library modules that it does not use.
    pub fn sources(&self) -> Vec<Source> {
        let (setup, mut all) = (
            &self.runtime.setup,
            self.runtime
                .linked
                .declarations
                .info
                .sources
                .iter()
                .cloned()
                .collect::<Vec<_>>(),
        );
        let unused: Vec<Source> = setup
            .libraries()
            .iter()
            .filter_map(|name| setup.library(name))
            .filter(|it| !all.contains(it))
            .collect();
        all.extend(unused);
        all
    }
}
