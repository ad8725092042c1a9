//! Compiled code and the slots through which it refers to definitions.
//!
//! Names are resolved to slots when a program is linked into the image. A slot is found by a key that
//! survives edits, so linking an edited program into the same image redirects the next call.

use super::Code;
use crate::limits::Limits;
use crate::value::{Class, Fault, Function, Record, Text, Value};
use rpl_lang::Span;
use rpl_lang::program::Role;
use rpl_lang::types::Type;
use rpl_lang::units::Dimension;
use std::collections::{BTreeSet, HashMap};
use std::ops::Index;
use std::sync::Arc;

/// The slots of the built-in kinds of failure, in the order of `BUILT_IN_FAILURES`.
pub(crate) mod kind {
    pub const FAILURE: u32 = 0;
    pub const TIMEOUT: u32 = 1;
    pub const UNMET: u32 = 2;
    pub const ALL_FAILED: u32 = 3;
    pub const TASK_FAILED: u32 = 4;
    pub const NO_ROUTINE: u32 = 5;
}

#[derive(Clone, Default)]
pub struct Image {
    pub(crate) codes: Vec<Arc<Code>>,
    /// The positions in `codes` that are free for new code.
    vacant: Vec<u32>,
    pub(crate) functions: Slots<Arc<Code>>,
    pub host_functions: Slots<Signature>,
    pub actions: Slots<Action>,
    pub kinds: Slots<Kind>,
    pub globals: Slots<Global>,
    /// Whether any code has used `stale`. If none has, the time of a write cannot matter.
    pub(crate) uses_stale: bool,
    /// The slots of the top-level invariants. A reload drops those that its program lacks.
    pub(crate) invariants: BTreeSet<u32>,
}

#[derive(Clone)]
pub struct Slots<T> {
    by_key: HashMap<String, u32>,
    entries: Vec<T>,
}

impl<T> Default for Slots<T> {
    fn default() -> Self {
        Slots {
            by_key: HashMap::new(),
            entries: Vec::new(),
        }
    }
}

impl<T> Slots<T> {
    /// The slot for a key. New slots must be filled in the order in which they were reserved.
    pub fn reserve(&mut self, key: String) -> u32 {
        let next = self.by_key.len() as u32;
        *self.by_key.entry(key).or_insert(next)
    }

    pub fn fill(&mut self, slot: u32, entry: T) {
        match self.entries.get_mut(slot as usize) {
            Some(old) => *old = entry,
            None => self.entries.push(entry),
        }
    }

    pub fn insert(&mut self, key: String, entry: T) -> u32 {
        let slot = self.reserve(key);
        self.fill(slot, entry);
        slot
    }

    pub(crate) fn find(&self, key: &str) -> Option<u32> {
        self.by_key.get(key).copied()
    }

    pub fn get(&self, slot: u32) -> Option<&T> {
        self.entries.get(slot as usize)
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (u32, &T)> {
        self.entries
            .iter()
            .enumerate()
            .map(|(slot, entry)| (slot as u32, entry))
    }
}

impl<T> Index<u32> for Slots<T> {
    type Output = T;

    #[inline]
    fn index(&self, slot: u32) -> &T {
        &self.entries[slot as usize]
    }
}

#[derive(Clone)]
pub struct Kind {
    pub name: Text,
    pub extends: Option<u32>,
}

#[derive(Clone)]
pub struct Global {
    pub name: String,
    /// What an error calls it.
    pub quoted: String,
    pub kind: GlobalKind,
    pub ty: Type,
    pub class: Option<Class>,
    /// How many earlier samples it keeps.
    pub history: u32,
    pub span: Span,
}

impl Global {
    /// A node that no text names, and that has a slot so that it outlasts a reload.
    pub(crate) fn hidden(span: Span) -> Global {
        Global {
            name: String::new(),
            quoted: String::new(),
            kind: GlobalKind::Derived,
            ty: Type::Any,
            class: None,
            history: 0,
            span,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum GlobalKind {
    Const,
    Fluent(Role),
    Derived,
    Event,
    Resource,
}

impl std::fmt::Display for GlobalKind {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(match self {
            GlobalKind::Const => "a constant",
            GlobalKind::Fluent(Role::Plain) => "a fluent",
            GlobalKind::Fluent(Role::Observable) => "an observable",
            GlobalKind::Fluent(Role::Controllable) => "a controllable",
            GlobalKind::Derived => "a derived fluent",
            GlobalKind::Event => "an event",
            GlobalKind::Resource => "a resource",
        })
    }
}

/// What a host function or action takes and gives.
#[derive(Clone)]
pub struct Signature {
    pub name: String,
    pub parameters: Vec<(String, Type)>,
    pub result: Type,
    /// What an error calls the result.
    pub result_name: String,
    pub purity: Purity,
    pub(crate) float_form: Option<FloatForm>,
}

/// What a pure host function does with one or two Floats of one dimension. A kernel calls this in its place.
#[derive(Clone, Copy)]
pub struct FloatForm {
    /// It works in base units. A function of one number gets it twice.
    pub function: fn(f64, f64) -> f64,
    /// Gives the result's dimension, or none if `function` is not for arguments of that dimension.
    pub dimension: fn(Dimension) -> Option<Dimension>,
}

/// What a call of the host's does besides giving its result.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purity {
    Pure,
    /// It tells a person something, as `print` does. A run that is only imagined skips it.
    Reports,
    Acts,
}

impl Signature {
    /// Checks the host's answer to a call, and converts it to the declared type and unit.
    #[inline(always)]
    pub fn admit(&self, answer: &mut Value, limits: &Limits) -> Result<(), Fault> {
        answer.admit(&self.result, &self.result_name, limits)
    }

    /// Arguments by name, as a host sees them.
    pub fn named(&self, arguments: &[Value]) -> Record {
        let named = self.parameters.iter().zip(arguments);
        named
            .map(|((name, ty), argument)| (name.as_str(), argument.for_host(ty)))
            .collect()
    }
}

#[derive(Clone)]
pub struct Action {
    pub signature: Signature,
    /// The slot of its model, which runs if the world does not take the call.
    pub model: Option<u32>,
    /// The slot of the fluent that counts its running calls, if `running` asks for that.
    pub(crate) counter: Option<u32>,
}

impl Image {
    /// Calls `make` with a free position, and puts the code there.
    pub(crate) fn add_code(&mut self, make: impl FnOnce(u32) -> Code) -> Arc<Code> {
        let id = self.vacant.pop().unwrap_or(self.codes.len() as u32);
        let code = Arc::new(make(id));
        match self.codes.get_mut(id as usize) {
            Some(vacant) => *vacant = code.clone(),
            None => self.codes.push(code.clone()),
        }
        code
    }

    /// Frees the code that no slot, value, other code or frame refers to, so that reloads do not pile up.
    /// Another copy of the image still holds its own code, so a fork is not affected.
    pub(crate) fn forget_unused_code(&mut self, in_frames: &BTreeSet<u32>) {
        let placeholder = Arc::new(Code {
            id: u32::MAX,
            ..Code::default()
        });
        let mut freed_some = true;
        while std::mem::take(&mut freed_some) {
            for code in self.codes.iter_mut().rev() {
                // Freeing a code may free those inside it, which the next pass finds.
                let is_referenced =
                    Arc::strong_count(code) > 1 || Arc::strong_count(&code.info) > 1;
                if !is_referenced && code.id != u32::MAX && !in_frames.contains(&code.id) {
                    self.vacant
                        .push(std::mem::replace(code, placeholder.clone()).id);
                    freed_some = true;
                }
            }
        }
    }

    #[cold]
    pub fn used_too_early(&self, slot: u32) -> Fault {
        Fault::error(format!(
            "{} is used before it has its value",
            self.globals[slot].quoted
        ))
    }

    pub fn failure(&self, kind: u32, detail: Value) -> Fault {
        Fault::of_kind(kind, &self.kinds[kind].name, detail)
    }

    pub(crate) fn failure_at(&self, kind: u32, source: &Text) -> Fault {
        Fault::of_source(kind, &self.kinds[kind].name, source)
    }

    pub fn is_kind(&self, fault: &Fault, kind: u32) -> bool {
        let parent = |&slot: &u32| self.kinds.get(slot)?.extends;
        std::iter::successors(fault.kind_slot(), parent).any(|slot| slot == kind)
    }

    /// Gives a failure from the host the slot of its kind. Returns an error instead if there is no such kind.
    pub fn adopt(&self, fault: Fault, limits: &Limits) -> Fault {
        if let Err(too_large) = fault.detail().check_limits(limits) {
            return too_large;
        }
        if fault.is_error() || fault.kind_slot().is_some() {
            return fault;
        }
        match self.kind_named(fault.kind()) {
            Some(slot) => self.failure(slot, fault.detail().clone()),
            None => Fault::error(format!(
                "the host reported a kind of failure that is not declared: {fault}"
            )),
        }
    }

    /// Returns the latest code of a named function, or a function value's own.
    pub(crate) fn current(&self, function: &Function) -> Result<&Code, Fault> {
        let info = function.code();
        match self.codes.get(info.id as usize) {
            Some(ours) if Arc::ptr_eq(&ours.info, info) => {
                Ok(info.slot.map_or(ours, |slot| &self.functions[slot]))
            }
            _ => Err(Fault::error(format!(
                "{} belongs to another runtime",
                info.describe()
            ))),
        }
    }

    #[inline(always)]
    pub(crate) fn code(&self, id: u32) -> &Code {
        &self.codes[id as usize]
    }

    fn kind_named(&self, name: &str) -> Option<u32> {
        self.kinds
            .iter()
            .find(|(_, kind)| *kind.name == *name)
            .map(|(slot, _)| slot)
    }
}
