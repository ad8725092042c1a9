//! The machine's outside: everything that it asks for goes to one of the host's closures.

use super::actions::Actions;
use super::feed::Inbox;
use super::handles::Handle;
use super::input::{Declared, Input};
use super::journal::{Journal, encode_all};
use crate::event::Event;
use crate::fault::Fault;
use crate::image::{Action, guard};
use crate::machine::{BranchId, Outside};
use crate::recording::{encode, topic};
use crate::value::{Record, Text, Value};
use crate::vm::Exit;
use serde_json::{Value as Json, json};
use std::io::Write;
use std::sync::Arc;

/// A host that takes actions and commands by name, such as a bridge to another process.
/// Numbers are in the declared units. It answers with [`Batch::report`](super::Batch::report).
pub trait Remote: Send {
    /// Start an action. Calls are numbered from 1.
    fn start(&mut self, call: u64, action: &str, arguments: Record);

    /// Stop a call and report its end. This comes at most once for a call.
    fn cancel(&mut self, call: u64);

    /// The controllables that have changed in an instant.
    fn command(&mut self, changes: Record);
}

type Command = Box<dyn FnMut(Value) -> Result<(), Fault> + Send>;
type Listener<T> = Option<Box<dyn FnMut(&T) + Send>>;

#[derive(Default)]
pub(super) struct Port {
    pub inbox: Arc<Inbox>,
    pub actions: Actions,
    pub remote: Option<Box<dyn Remote>>,
    pub commands: Vec<(Handle, Command)>,
    /// For each controllable's slot, its positions among the `commands`.
    commands_by_slot: Vec<Vec<usize>>,
    pub print: Listener<str>,
    pub observer: Listener<Event>,
    pub journal: Option<Journal>,
    /// The ends of actions come from a recording.
    pub replaying: bool,
    /// The runs that have ended, and how.
    pub ended: Vec<(BranchId, Exit)>,
    /// What has changed in this instant, for the remote.
    changes: Vec<(Text, Value)>,
}

/// Runs one of the host's closures. If it goes wrong, the run ends with that error.
fn attempt(reports: &mut Vec<Input>, name: &str, call: impl FnOnce() -> Result<(), Fault>) {
    if let Err(fault) = guard(name, call) {
        reports.push(Input::Abort(fault));
    }
}

fn tell<T: ?Sized>(
    reports: &mut Vec<Input>,
    name: &str,
    listener: &mut Option<Box<T>>,
    call: impl FnOnce(&mut T),
) {
    if let Some(listener) = listener {
        attempt(reports, name, || {
            call(listener);
            Ok(())
        });
    }
}

impl Port {
    /// Whether a feed or an action has something that the plan has not been told.
    #[inline(always)]
    pub fn has_news(&self) -> bool {
        self.inbox.is_stirred() || !self.actions.reports.is_empty()
    }

    #[inline]
    fn note(&self, output: impl FnOnce() -> Json) {
        #[cold]
        fn write(journal: &Journal, output: impl FnOnce() -> Json) {
            journal.note(topic::OUTPUT, output());
        }
        if let Some(journal) = &self.journal {
            write(journal, output);
        }
    }

    /// Finds the controllable of each `on_command` closure. One that a reload has dropped keeps its closures.
    pub fn bind_commands(&mut self, declared: &Declared) {
        self.commands_by_slot.resize(declared.globals.len(), Vec::new());
        for (position, (handle, _)) in self.commands.iter().enumerate() {
            let bound =
                declared.handles.slot(*handle).and_then(|slot| self.commands_by_slot.get_mut(slot as usize));
            if let Some(bound) = bound.filter(|bound| !bound.contains(&position)) {
                bound.push(position);
            }
        }
    }

    #[inline]
    pub fn command(&mut self, slot: u32, value: &Value, declared: &Declared) {
        let global = &declared.globals[slot as usize];
        self.note(|| json!({"command": declared.name_of(slot), "value": encode(value)}));
        let value = value.for_host(&global.ty);
        for &position in self.commands_by_slot.get(slot as usize).into_iter().flatten() {
            let command = &mut self.commands[position].1;
            attempt(&mut self.actions.reports, &global.name, || {
                command(value.copy()).map_err(|e| e.within(&global.quoted))
            });
        }
        if self.remote.is_some() {
            self.changes.push((declared.name_of(slot).into(), value));
        }
    }

    #[inline]
    pub fn end_commands(&mut self) {
        if !self.changes.is_empty() {
            let (names, values) = self.changes.drain(..).unzip();
            let changes = Record::with_names(Arc::new(names), values);
            tell(&mut self.actions.reports, "a command", &mut self.remote, |remote| remote.command(changes));
        }
    }
}

impl Outside for Port {
    fn print(&mut self, line: &str) {
        self.note(|| json!({"print": line}));
        if self.print.is_none() {
            // A closed pipe is no reason to stop a robot.
            let _ = writeln!(std::io::stdout(), "{line}");
        }
        tell(&mut self.actions.reports, "print", &mut self.print, |print| print(line));
    }

    fn start(&mut self, call: u64, slot: u32, Action { signature, .. }: &Action, arguments: &[Value]) {
        self.note(|| json!({"start": call, "action": signature.name, "arguments": encode_all(arguments)}));
        if !self.actions.start(call, slot, signature, arguments, &self.inbox) && !self.replaying {
            if self.remote.is_none() {
                let unbound = Fault::error(format!(
                    "action `{}` is neither bound by a host nor modelled",
                    signature.name
                ));
                self.actions.reports.push(Input::Report(call, Err(unbound.into())));
            }
            let name = self.actions.remote_name(slot).unwrap_or(&signature.name).to_owned();
            tell(&mut self.actions.reports, &name, &mut self.remote, |remote| {
                remote.start(call, &name, signature.named(arguments));
            });
        }
    }

    fn cancel(&mut self, call: u64) {
        self.note(|| json!({"cancel": call}));
        if !self.actions.cancel(call) {
            tell(&mut self.actions.reports, "a cancel", &mut self.remote, |remote| remote.cancel(call));
        }
    }

    fn abandon(&mut self, call: u64) {
        self.actions.abandon(call);
    }

    fn observe(&mut self, event: Event) {
        if let Some(journal) = &self.journal {
            journal.event(&event);
        }
        tell(&mut self.actions.reports, "the observer", &mut self.observer, |observer| observer(&event));
    }

    fn ended(&mut self, root: BranchId, exit: Exit) {
        self.ended.push((root, exit));
    }
}
