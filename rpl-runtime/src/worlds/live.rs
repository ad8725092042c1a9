//! The real world: all that the machine asks for goes to one of the host's closures.
//!
//! Numbers are converted to their declared units on the way. If a closure panics, the plan gets an error.

use super::actions::Actions;
use crate::embed::{Callbacks, Declared, Inbox, Performer, call_native, catch_panic};
use crate::load::{ActionBinding, Bindings};
use rpl_lang::types::Type;
use rpl_machine::bytecode::{Action, Signature};
use rpl_machine::value::{Fault, FaultInternals, Text, Value, ValueInternals};
use rpl_machine::{Event, Input, World};
use std::collections::VecDeque;
use std::io::Write;
use std::sync::Arc;

#[derive(Default)]
pub(crate) struct Live {
    pub callbacks: Callbacks,
    pub declared: Arc<Declared>,
    pub bindings: Arc<Bindings>,
    pub inbox: Arc<Inbox>,
    pub actions: Actions,
    /// In a counter-example, the ways that the coming `either`s go.
    pub choices: VecDeque<usize>,
    /// For each controllable's slot, the positions of its `on_command` closures.
    commands_by_slot: Vec<Vec<usize>>,
    /// The controllables that have changed in this instant, for the remote.
    changes: Vec<(Text, Value)>,
}

/// Calls one of the host's closures, if it has given that one. A panic in it ends the run with an error.
fn tell<T: ?Sized>(
    reports: &mut Vec<Input>,
    name: &str,
    closure: &mut Option<Box<T>>,
    call: impl FnOnce(&mut T),
) {
    let Some(closure) = closure else { return };
    let told = catch_panic(name, || {
        call(closure);
        Ok(())
    });
    reports.extend(told.err().map(Input::Abort));
}

/// Calls the closure of a `host fn`. This is where a plan's call gets to the host's code.
#[inline]
pub(super) fn call_function(
    bindings: &Bindings,
    slot: u32,
    function: &Signature,
    arguments: &mut [Value],
    answer: &mut Value,
) -> Result<(), Fault> {
    let Some(native) = &bindings.functions[slot as usize].native else {
        return Err(Fault::error(format!("no host binds `{}`", function.name)));
    };
    for (argument, (_, ty)) in arguments.iter_mut().zip(&function.parameters) {
        if !matches!(ty, Type::Any | Type::Quantity) {
            argument.put(argument.for_host(ty));
        }
    }
    call_native(&function.name, native, arguments, answer)
}

impl Live {
    pub fn new(callbacks: Callbacks) -> Live {
        Live {
            callbacks,
            ..Live::default()
        }
    }

    /// Takes the declarations of a program that has been loaded or reloaded.
    pub fn connect(&mut self, declared: Declared) {
        // A controllable that a reload has dropped keeps its closures, since it still has to go safe.
        self.commands_by_slot
            .resize(declared.globals.len(), Vec::new());
        for (position, (handle, _)) in self.callbacks.commands.iter().enumerate() {
            let bound = declared
                .handles
                .slot(*handle)
                .and_then(|slot| self.commands_by_slot.get_mut(slot as usize));
            if let Some(bound) = bound.filter(|bound| !bound.contains(&position)) {
                bound.push(position);
            }
        }
        self.declared = Arc::new(declared);
        self.inbox.mail().declared = self.declared.clone();
    }

    /// Whether a feed or an action has something that the plan has not been told.
    #[inline(always)]
    pub fn has_news(&self) -> bool {
        self.inbox.has_news() || !self.actions.reports.is_empty()
    }
}

impl World for Live {
    fn print(&mut self, line: &str) {
        if self.callbacks.print.is_none() {
            // A closed pipe is no reason to stop a robot.
            let _ = writeln!(std::io::stdout(), "{line}");
        }
        tell(
            &mut self.actions.reports,
            "print",
            &mut self.callbacks.print,
            |print| print(line),
        );
    }

    fn call(
        &mut self,
        slot: u32,
        function: &Signature,
        arguments: &mut [Value],
        answer: &mut Value,
    ) -> Result<(), Fault> {
        call_function(&self.bindings, slot, function, arguments, answer)
    }

    fn start(
        &mut self,
        call: u64,
        slot: u32,
        Action { signature, .. }: &Action,
        arguments: &[Value],
    ) -> bool {
        let name = match self.bindings.actions[slot as usize] {
            ActionBinding::Model => return false,
            ActionBinding::Remote => &signature.name,
            ActionBinding::Performer(position) => match &mut self.callbacks.performers[position] {
                Performer::Remote(name) => name,
                performer => {
                    self.actions
                        .start(call, performer, signature, arguments, &self.inbox);
                    return true;
                }
            },
        };
        tell(
            &mut self.actions.reports,
            name,
            &mut self.callbacks.remote,
            |remote| {
                remote.start(call, name, signature.named(arguments));
            },
        );
        true
    }

    fn cancel(&mut self, call: u64) {
        if !self.actions.cancel(call) {
            tell(
                &mut self.actions.reports,
                "a cancel",
                &mut self.callbacks.remote,
                |remote| remote.cancel(call),
            );
        }
    }

    fn abandon(&mut self, call: u64) {
        self.actions.abandon(call);
    }

    fn command(&mut self, slot: u32, value: &Value) {
        let global = &self.declared.globals[slot as usize];
        let value = value.for_host(&global.ty);
        for &position in &self.commands_by_slot[slot as usize] {
            let (_, command) = &mut self.callbacks.commands[position];
            let told = catch_panic(&global.name, || {
                command(value.copy()).map_err(|it| it.in_context(&global.quoted))
            });
            if let Err(fault) = told {
                self.actions.reports.push(Input::Abort(fault));
            }
        }
        if self.callbacks.remote.is_some() {
            self.changes
                .push((self.declared.name_of(slot).into(), value));
        }
    }

    fn end_commands(&mut self) {
        if !self.changes.is_empty() {
            let changes = self.changes.drain(..).collect();
            tell(
                &mut self.actions.reports,
                "a command",
                &mut self.callbacks.remote,
                |remote| remote.command(changes),
            );
        }
    }

    fn choose(&mut self, _: usize) -> Option<usize> {
        self.choices.pop_front()
    }

    fn observe(&mut self, event: Event) {
        tell(
            &mut self.actions.reports,
            "the observer",
            &mut self.callbacks.observer,
            |observer| observer(&event),
        );
    }
}
