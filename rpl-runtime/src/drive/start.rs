//! From a host to a runtime that is ready for its first step.

use super::runtime::{Progress, Runtime};
use crate::embed::{Diagnostics, Host};
use crate::load::{Bindings, Prepared, Purpose};
use crate::record::{Body, Conditions, Program, Sample, Writer};
use crate::worlds::{Answers, Journal, Live, Worlds};
use rpl_lang::Source;
use rpl_machine::Machine;
use rpl_machine::bytecode::{GlobalKind, Image};
use std::path::Path;
use std::sync::Arc;

impl Host {
    /// Loads a plan from text. `name` stands for its file in messages and for `use`.
    ///
    /// ```
    /// let mut runtime = rpl::host().load("robot.rpl", "plan main() { wait 1 s }")?;
    /// assert!(matches!(runtime.run_virtual(), rpl::Outcome::Succeeded(_)));
    ///
    /// let wrong = rpl::host().load("robot.rpl", "plan main() { wait 1 m }");
    /// assert!(wrong.is_err());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// All that is wrong with the program and with the bindings. Nothing has run.
    pub fn load(self, name: &str, text: &str) -> Result<Runtime, Diagnostics> {
        self.load_for(
            Source {
                name: name.to_owned(),
                text: text.into(),
                library: false,
            },
            Purpose::Run,
        )
    }

    /// Loads a plan from a file.
    ///
    /// ```
    /// let folder = tempfile::tempdir()?;
    /// let path = folder.path().join("robot.rpl");
    /// std::fs::write(&path, "plan main() { wait 1 s }")?;
    /// let outcome = rpl::host().load_file(&path)?.run_virtual();
    /// assert!(matches!(outcome, rpl::Outcome::Succeeded(_)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// As [`Host::load`], or the file cannot be read.
    pub fn load_file(mut self, path: impl AsRef<Path>) -> Result<Runtime, Diagnostics> {
        let entry = self.setup.open(path.as_ref())?;
        self.load_for(entry, Purpose::Run)
    }

    /// Says what is wrong with a file, which needs no `main`. What this host does not bind gets a warning.
    ///
    /// ```
    /// let mut host = rpl::host();
    /// host.file("robot.rpl", "plan patrol() { wait 1 m }");
    /// assert!(host.check_file("robot.rpl").has_errors());
    /// ```
    pub fn check_file(mut self, path: impl AsRef<Path>) -> Diagnostics {
        self.on_print(|_| {});
        let loaded = self
            .setup
            .open(path.as_ref())
            .and_then(|entry| self.load_for(entry, Purpose::Check));
        loaded.map_or_else(|errors| errors, |runtime| runtime.warnings.clone())
    }

    pub(crate) fn load_for(self, entry: Source, purpose: Purpose) -> Result<Runtime, Diagnostics> {
        self.load_with(entry, purpose, None)
    }

    /// Loads a plan. With `answers`, it is for a replay.
    pub(super) fn load_with(
        self,
        entry: Source,
        purpose: Purpose,
        answers: Option<Answers>,
    ) -> Result<Runtime, Diagnostics> {
        let Host {
            setup,
            callbacks,
            limits,
            seed,
            recording,
        } = self;
        let recording = recording.filter(|_| purpose == Purpose::Run);
        let mut image = Image::default();
        let Prepared {
            linked,
            declared,
            bindings,
            warnings,
            all_bound,
            openings,
        } = setup.prepare(
            setup.check(entry),
            purpose,
            (&mut image, Bindings::default()),
            &limits,
        )?;

        let mut live = Live::new(callbacks);
        live.bindings = Arc::new(bindings);
        live.connect(declared);
        // A search may come to record a counter-example, which needs the answers that the constants got.
        let may_record = recording.is_some() || matches!(purpose, Purpose::Verify(_));
        let journal = (may_record || answers.is_some()).then(Journal::default);
        let mut runtime = Runtime {
            machine: Machine::new(image, limits, seed),
            worlds: Worlds {
                live,
                journal,
                answers,
            },
            files: Default::default(),
            progress: Progress::default(),
            setup,
            linked,
            openings,
            warnings,
        };
        runtime.update_observed();
        runtime.note_conditions(seed);

        // A constant may call a host function, so with one unbound a check does not compute them.
        let declarations = runtime.linked.declarations.clone();
        if all_bound || purpose == Purpose::Prompt {
            let declared = runtime
                .worlds
                .with(|world| runtime.machine.declare(&declarations, world));
            declared.map_err(|fault| Diagnostics::of_declarations(&fault, &declarations))?;
        }
        runtime.note_files(&declarations.info.sources);
        runtime.mark_host_inputs();
        if let (Purpose::Run, Some(run)) = (purpose, runtime.linked.run.clone()) {
            if let Some(path) = recording {
                runtime
                    .start_recording(&path)
                    .map_err(Diagnostics::message)?;
            }
            runtime.progress.main = Some(runtime.machine.start(&run));
        }
        Ok(runtime)
    }
}

impl Runtime {
    fn note_conditions(&mut self, seed: u64) {
        let Some(journal) = &mut self.worlds.journal else {
            return;
        };
        let conditions = Conditions {
            seed,
            agent: self.setup.options.agent.clone(),
            environment: self.setup.options.environment.clone(),
            remote: self.setup.remote,
            actions: self
                .setup
                .actions
                .iter()
                .map(|action| action.name.clone())
                .collect(),
            parameters: self
                .setup
                .parameters
                .iter()
                .map(|(name, value)| (name.clone(), value.into()))
                .collect(),
            test: None,
            choices: Vec::new(),
            motors_first: true,
            limits: self.machine.limits().into(),
        };
        journal.note(Body::Program(Box::new(Program::new(
            &self.linked.declarations.info.sources,
            Some(conditions),
        ))));
    }

    /// Opens the file, and notes the value from which each fluent starts.
    pub(crate) fn start_recording(&mut self, path: &Path) -> Result<(), String> {
        let Some(journal) = &mut self.worlds.journal else {
            return Ok(());
        };
        journal.writer = Some(Writer::create(path)?);
        for (slot, global) in self.machine.image().globals.iter() {
            if let (GlobalKind::Fluent(_), Some(value)) = (global.kind, self.machine.fluent(slot)) {
                journal.note(Body::Fluent(Sample::new(&global.name, value)));
            }
        }
        journal.commit();
        Ok(())
    }
}
