//! Loading an edited plan into a runtime that is running.

use super::diagnostics::Diagnostics;
use super::handles::UNDECLARED;
use super::load::{Prepared, Purpose};
use super::runtime::Runtime;
use crate::image::{GlobalKind, Image};
use crate::machine::{Access, InUse, Machine};
use rpl_lang::program::Role;
use rpl_lang::{Diagnostic, Severity, Source, Sources};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(super) fn files_of(sources: &Sources) -> impl Iterator<Item = String> {
    sources
        .iter()
        .filter(|source| !source.library && !source.name.starts_with('<'))
        .map(|source| source.name.clone())
}

impl Runtime {
    /// Reads the plan's file and its imports again, and puts them in place of the running ones.
    ///
    /// The next call of a definition uses the new one, and calls in progress finish on the old one. Fluents keep
    /// their values, constants are computed again, and derived fluents and watched conditions follow at once.
    ///
    /// # Errors
    /// What is wrong with the edit. Nothing has then changed.
    pub fn reload(&mut self) -> Result<(), Diagnostics> {
        let entry = self.setup.open(Path::new(&self.entry().name))?;
        self.replace(entry)
    }

    /// As [`reload`](Runtime::reload), with a new text for the plan's own file.
    ///
    /// # Errors
    /// What is wrong with the edit. Nothing has then changed.
    pub fn reload_text(&mut self, text: &str) -> Result<(), Diagnostics> {
        self.replace(Source { text: text.into(), ..self.entry() })
    }

    /// The files that the plan was loaded from, and all that it or an edit has ever imported, or read into a constant.
    pub fn files(&self) -> Vec<PathBuf> {
        self.files.iter().map(PathBuf::from).collect()
    }

    pub(super) fn entry(&self) -> Source {
        let unnamed = || Source { name: String::new(), text: "".into(), library: false };
        self.linked.start.sources.get(0).cloned().unwrap_or_else(unnamed)
    }

    pub(super) fn replace(&mut self, entry: Source) -> Result<(), Diagnostics> {
        let now = self.present();
        self.pass_time(now);
        if self.progress.outcome.is_some() {
            return Err(Diagnostics::message("cannot reload: the run has ended".to_owned()));
        }
        self.relink(entry, now)
    }

    pub(super) fn relink(&mut self, entry: Source, now: u64) -> Result<(), Diagnostics> {
        let checked = rpl_lang::check(entry, &self.setup, &self.setup.options);
        self.files.extend(files_of(&checked.sources));
        let mut image = self.image.clone();
        let purpose = if self.progress.main.is_some() { Purpose::Reload } else { Purpose::Prompt };
        let prepared = self.setup.prepare(checked, purpose, &mut image, &self.state.limits)?;
        let mut changed: Vec<Diagnostic> = self.changed_interface(&prepared).collect();
        // A recorded reload was taken, whatever this release would say of it.
        if changed.is_empty() && self.setup.recorded.is_none() {
            changed = self.cut_off(&prepared);
        }
        if !changed.is_empty() {
            return Err(Diagnostics { list: changed, ..prepared.warnings });
        }
        self.setup.files.take_read();
        let restarted = self.restart_globals(&image, &prepared, now);
        self.files.extend(self.setup.files.take_read());
        restarted?;
        self.adopt(image, prepared);
        self.connect_globals();
        self.machine().reconsider_all();
        self.finish_instant();
        Ok(())
    }

    /// What the host reads and writes must keep its meaning, and a controllable must keep its way to safety.
    fn changed_interface(&self, prepared: &Prepared) -> impl Iterator<Item = Diagnostic> {
        let (old, new) = (&self.declared, &prepared.declared);
        let remote = old.names.iter().filter(|_| self.setup.remote).filter_map(|(name, &slot)| {
            let is_shared = |slot: &u32| {
                use {GlobalKind::*, Role::*};
                matches!(old.globals[*slot as usize].kind, Event | Fluent(Observable | Controllable))
            };
            slot.filter(is_shared).zip(*new.names.get(name)?)
        });
        let handles = old.handles.slots.iter().copied().zip(new.handles.slots.iter().copied());
        handles
            .chain(remote)
            .filter(|(before, after)| before != after && ![*before, *after].contains(&UNDECLARED))
            .map(|(before, after)| {
                let (before, after) = (&old.globals[before as usize], &new.globals[after as usize]);
                let title =
                    format!("the host knows {} as {} of type {}", before.quoted, before.kind, before.ty);
                Diagnostic::error(after.span, title).hint("to change that, start the plan again")
            })
    }

    /// Names each global that running code still needs, and that the edit removes, replaces or shortens the history of.
    fn cut_off(&mut self, prepared: &Prepared) -> Vec<Diagnostic> {
        let (old, new) = (self.declared.clone(), &prepared.declared.globals);
        let functions = BTreeSet::from_iter(&prepared.linked.functions);
        let kept = BTreeSet::from_iter(&prepared.linked.globals);
        let is_at_risk = |&slot: &u32| {
            !kept.contains(&slot) || new[slot as usize].history < old.globals[slot as usize].history
        };
        let at_risk: BTreeSet<u32> = self.linked.globals.iter().copied().filter(is_at_risk).collect();
        if at_risk.is_empty() {
            return Vec::new();
        }
        let InUse { by_running, by_replaced } =
            self.machine().in_use(&|slot| functions.contains(&slot), &|slot| kept.contains(&slot));
        let (mut reported, mut errors) = (BTreeSet::new(), Vec::new());
        for ((slot, access), branch) in by_running.into_iter().filter(|((slot, _), _)| at_risk.contains(slot))
        {
            let (before, after) = (&old.globals[slot as usize], &new[slot as usize]);
            let replaced_code = |access| by_replaced.contains(&(slot, access));
            let problem = match (before.kind, access) {
                (_, Access::Past(samples)) if kept.contains(&slot) => {
                    let needed = samples.unwrap_or(before.history);
                    (after.history < needed).then(|| {
                        format!(
                            "needs a history of {needed} for {}, and the edit keeps {}",
                            before.quoted, after.history
                        )
                    })
                }
                _ if kept.contains(&slot) => None,
                // A constant stays as it was, and a derived fluent goes on with its old formula.
                (GlobalKind::Const | GlobalKind::Derived, _) => None,
                // Nothing is lost if only running code shares the old fluent.
                (GlobalKind::Fluent(Role::Plain), Access::Read) if !replaced_code(Access::Write) => None,
                (GlobalKind::Fluent(Role::Plain), Access::Write)
                    if !replaced_code(Access::Read) && !replaced_code(Access::Wait) =>
                {
                    None
                }
                _ => Some(format!(
                    "still uses {} as {}, which the edit removes, renames or gives another type",
                    before.quoted, before.kind
                )),
            };
            if let Some(problem) = problem.filter(|_| reported.insert(slot)) {
                let mut error =
                    Diagnostic::new(Severity::Error, format!("the running branch `{branch}` {problem}"));
                let successor = prepared.declared.names.get(&before.name).copied().flatten();
                error.labels.extend(successor.map(|slot| (new[slot as usize].span, String::new())));
                errors.push(error.hint(
                    "keep the declaration as it was until that branch has ended, or start the plan again",
                ));
            }
        }
        errors
    }

    /// Begins an instant and runs the new declarations in it. If one of them fails, that instant never was.
    fn restart_globals(&mut self, image: &Image, prepared: &Prepared, now: u64) -> Result<(), Diagnostics> {
        let (before, start) = (self.state.clone(), &prepared.linked.start);
        let noted = self.setup.journal.as_ref().map(|journal| {
            journal.pages().time = now.max(self.state.now);
            let noted = journal.pages().messages.len();
            journal.reload(&start.sources);
            noted
        });
        let mut machine = Machine { image, state: &mut self.state, outside: &mut self.port };
        machine.begin(now);
        machine.run_declarations(start).map_err(|fault| {
            self.state = before;
            if let Some((journal, noted)) = self.setup.journal.as_ref().zip(noted) {
                journal.pages().messages.truncate(noted);
            }
            Diagnostics::at_start(&fault, start)
        })
    }

    fn adopt(&mut self, image: Image, Prepared { linked, declared, performers, warnings, .. }: Prepared) {
        performers.into_iter().for_each(|(slot, performer)| self.port.actions.bind(slot, performer));
        (self.image, self.linked, self.declared, self.warnings) =
            (image, linked, Arc::new(declared), warnings);
        self.port.inbox.mail().declared = self.declared.clone();
        self.image.forget_unused_code(&self.state.codes_in_use());
    }
}
