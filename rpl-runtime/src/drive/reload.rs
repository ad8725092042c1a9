//! Loading an edited plan into a runtime that is running.

use super::runtime::Runtime;
use crate::embed::Diagnostics;
use crate::load::{Prepared, Purpose, refusals};
use crate::record::{Body, Program};
use rpl_lang::Source;
use rpl_machine::bytecode::Image;
use std::path::{Path, PathBuf};
use std::sync::Arc;

impl Runtime {
    /// Reads the plan's file and its imports again, and puts them in place of the running ones.
    ///
    /// The next call of a definition uses the new one, and calls in progress finish on the old one. Fluents keep
    /// their values, constants are computed again, and derived fluents and watched conditions follow at once.
    ///
    /// ```
    /// # use std::time::Duration;
    /// let folder = tempfile::tempdir()?;
    /// let path = folder.path().join("robot.rpl");
    /// let plan = "const ready = false\nplan main() { while not ready { wait 1 s } }";
    /// std::fs::write(&path, plan)?;
    /// let mut runtime = rpl::host().load_file(&path)?;
    /// runtime.step(Duration::ZERO);
    /// std::fs::write(&path, plan.replace("false", "true"))?;
    /// runtime.reload()?;
    /// assert!(matches!(runtime.run_virtual(), rpl::Outcome::Succeeded(_)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// What is wrong with the edit. Nothing has then changed.
    pub fn reload(&mut self) -> Result<(), Diagnostics> {
        let entry = self.setup.open(Path::new(&self.entry().name))?;
        self.replace(entry)
    }

    /// As [`reload`](Runtime::reload), with a new text for the plan's own file.
    ///
    /// ```
    /// # use std::time::Duration;
    /// let plan = "fn pause() { 5 s }\nplan main() { wait 1 s; wait pause() }";
    /// let mut runtime = rpl::host().load("robot.rpl", plan)?;
    /// runtime.step(Duration::ZERO);
    /// runtime.reload_text(&plan.replace("5 s", "2 s"))?;
    /// runtime.run_virtual();
    /// assert_eq!(runtime.now(), Duration::from_secs(3));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// What is wrong with the edit. Nothing has then changed.
    pub fn reload_text(&mut self, text: &str) -> Result<(), Diagnostics> {
        self.replace(Source {
            text: text.into(),
            ..self.entry()
        })
    }

    /// The files that the plan was loaded from, and all that it or an edit has ever imported, or read into a constant.
    pub fn files(&self) -> Vec<PathBuf> {
        self.files.iter().map(PathBuf::from).collect()
    }

    pub(crate) fn entry(&self) -> Source {
        let unnamed = || Source {
            name: String::new(),
            text: "".into(),
            library: false,
        };
        self.linked
            .declarations
            .info
            .sources
            .get(0)
            .cloned()
            .unwrap_or_else(unnamed)
    }

    pub(crate) fn replace(&mut self, entry: Source) -> Result<(), Diagnostics> {
        let now = self.present();
        self.pass_time(now);
        if self.progress.outcome.is_some() {
            return Err(Diagnostics::message(
                "cannot reload: the run has ended".to_owned(),
            ));
        }
        self.relink(entry, now)
    }

    /// Checks an edit, and makes it the running program in an instant at `now`.
    pub(super) fn relink(&mut self, entry: Source, now: u64) -> Result<(), Diagnostics> {
        // A file that the plan read while running is no part of it.
        self.setup.files.take_read();
        let checked = self.setup.check(entry);
        self.note_files(&checked.sources);
        let (mut image, bindings) = (
            self.machine.image().clone(),
            (*self.worlds.live.bindings).clone(),
        );
        let purpose = if self.progress.main.is_some() {
            Purpose::Reload
        } else {
            Purpose::Prompt
        };
        let edit = self.setup.prepare(
            checked,
            purpose,
            (&mut image, bindings),
            self.machine.limits(),
        )?;
        // A recorded reload was taken, whatever this release would say of it.
        if self.worlds.answers.is_none() {
            let list = refusals(
                &self.machine,
                &self.linked,
                self.declared(),
                &edit,
                self.setup.remote,
            );
            if !list.is_empty() {
                return Err(Diagnostics {
                    list,
                    ..edit.warnings
                });
            }
        }
        self.take_edit(image, edit, now)
    }

    fn take_edit(&mut self, image: Image, edit: Prepared, now: u64) -> Result<(), Diagnostics> {
        let Prepared {
            openings: _,
            linked,
            declared,
            bindings,
            warnings,
            all_bound: _,
        } = edit;
        let declarations = &linked.declarations;

        // The new declarations run with the new bindings, and are recorded. If one fails, all that is undone.
        let old_bindings = std::mem::replace(&mut self.worlds.live.bindings, Arc::new(bindings));
        let mut noted = 0;
        if let Some(journal) = &mut self.worlds.journal {
            noted = journal.messages.len();
            journal.time = now.max(self.machine.now());
            journal.note(Body::Program(Box::new(Program::new(
                &declarations.info.sources,
                None,
            ))));
        }
        let begun = self
            .worlds
            .with(|world| self.machine.begin_reload(image, declarations, now, world));
        self.note_files(&declarations.info.sources);
        if let Err(fault) = begun {
            self.worlds.live.bindings = old_bindings;
            self.worlds
                .journal
                .iter_mut()
                .for_each(|journal| journal.messages.truncate(noted));
            return Err(Diagnostics::of_declarations(&fault, declarations));
        }

        self.linked = linked;
        self.warnings = warnings;
        self.worlds.live.connect(declared);
        self.mark_host_inputs();
        self.worlds.with(|world| self.machine.finish_reload(world));
        self.finish_instant();
        Ok(())
    }
}
