//! Compiled code and the slots through which it refers to definitions.
//!
//! Names are resolved to slots when a program is linked into the image. A slot is found by a key that
//! survives edits, so linking an edited program into the same image redirects the next call.

use crate::code::Code;
use crate::fault::Fault;
use crate::limits::Limits;
use crate::value::{Class, Record, Text, Value};
use rpl_lang::Span;
use rpl_lang::program::Role;
use rpl_lang::types::Type;
use std::collections::{BTreeSet, HashMap};
use std::ops::Index;
use std::panic::{AssertUnwindSafe, catch_unwind};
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
pub(crate) struct Image {
    pub codes: Vec<Arc<Code>>,
    /// The positions in `codes` that are free for new code.
    vacant: Vec<u32>,
    pub functions: Slots<Arc<Code>>,
    pub host_functions: Slots<HostFunction>,
    pub actions: Slots<Action>,
    pub kinds: Slots<Kind>,
    pub globals: Slots<Global>,
}

#[derive(Clone)]
pub(crate) struct Slots<T> {
    by_key: HashMap<String, u32>,
    entries: Vec<T>,
}

impl<T> Default for Slots<T> {
    fn default() -> Self {
        Slots { by_key: HashMap::new(), entries: Vec::new() }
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

    pub fn get(&self, slot: u32) -> Option<&T> {
        self.entries.get(slot as usize)
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (u32, &T)> {
        self.entries.iter().enumerate().map(|(slot, entry)| (slot as u32, entry))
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
pub(crate) struct Kind {
    pub name: Text,
    pub extends: Option<u32>,
}

#[derive(Clone)]
pub(crate) struct Global {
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

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum GlobalKind {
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
pub(crate) struct Signature {
    pub name: String,
    pub parameters: Vec<(String, Type)>,
    pub result: Type,
    /// What an error calls the result.
    pub result_name: String,
}

impl Signature {
    /// Makes what the host answered to a call what the plan is to see.
    #[inline(always)]
    pub fn admit(&self, answer: &mut Value, limits: &Limits) -> Result<(), Fault> {
        answer.admit(&self.result, &self.result_name, limits)
    }

    /// Arguments by name, as a host sees them.
    pub fn named(&self, arguments: &[Value]) -> Record {
        let named = self.parameters.iter().zip(arguments);
        named.map(|((name, ty), argument)| (name.as_str(), argument.for_host(ty))).collect()
    }
}

pub type Native = Arc<dyn Fn(&mut [Value]) -> Result<Value, Fault> + Send + Sync>;

#[derive(Clone)]
pub(crate) struct HostFunction {
    pub signature: Signature,
    pub native: Native,
}

impl HostFunction {
    /// Calls the closure with the arguments as a host sees them.
    #[inline]
    pub fn call(&self, arguments: &mut [Value], answer: &mut Value) -> Result<(), Fault> {
        for (argument, (_, ty)) in arguments.iter_mut().zip(&self.signature.parameters) {
            if !matches!(ty, Type::Any | Type::Quantity) {
                argument.put(argument.for_host(ty));
            }
        }
        call_native(&self.signature.name, &self.native, arguments, answer)
    }
}

/// Turns a panic in the host's code into an error in the plan.
#[inline(always)]
pub(crate) fn guard<T>(name: &str, call: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    catch_unwind(AssertUnwindSafe(call)).unwrap_or_else(|panic| Err(panicked(name, &*panic)))
}

/// Turns a panic in the runtime's own code into an error that ends the plan, so that the clean-ups still run.
#[inline(always)]
pub(crate) fn guard_internal<T>(call: impl FnOnce() -> T) -> Result<T, Fault> {
    catch_unwind(AssertUnwindSafe(call))
        .map_err(|panic| Fault::limit(format!("this is a bug in RPL itself: {}", message_of(&*panic))))
}

#[cold]
fn panicked(name: &str, panic: &(dyn std::any::Any + Send)) -> Fault {
    Fault::error(format!("the host's code for `{name}` panicked: {}", message_of(panic)))
}

fn message_of(panic: &(dyn std::any::Any + Send)) -> &str {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message")
}

/// Calls one of the host's closures, and puts what it gives in `answer` (see `Value::set`).
#[inline(always)]
pub(crate) fn call_native(
    name: &str,
    native: &Native,
    arguments: &mut [Value],
    answer: &mut Value,
) -> Result<(), Fault> {
    guard(name, || match &mut *std::mem::ManuallyDrop::new(native(arguments)) {
        Ok(value) => {
            answer.put(value.take());
            Ok(())
        }
        failed => std::mem::replace(failed, Ok(Value::Nil)).map(drop),
    })
}

#[derive(Clone)]
pub(crate) struct Action {
    pub signature: Signature,
    /// The slot of its model, unless the host carries it out.
    pub model: Option<u32>,
}

impl Image {
    /// Adds the code that `make` gives for its position.
    pub fn add_code(&mut self, make: impl FnOnce(u32) -> Code) -> Arc<Code> {
        let id = self.vacant.pop().unwrap_or(self.codes.len() as u32);
        let code = Arc::new(make(id));
        match self.codes.get_mut(id as usize) {
            Some(vacant) => *vacant = code.clone(),
            None => self.codes.push(code.clone()),
        }
        code
    }

    /// Frees the code that no slot, value, other code or frame refers to, so that reloads do not pile up.
    pub fn forget_unused_code(&mut self, in_frames: &BTreeSet<u32>) {
        let placeholder = Arc::new(Code { id: u32::MAX, ..Code::default() });
        let mut freed_some = true;
        while std::mem::take(&mut freed_some) {
            for code in self.codes.iter_mut().rev() {
                if Arc::strong_count(code) == 1 && code.id != u32::MAX && !in_frames.contains(&code.id) {
                    self.vacant.push(std::mem::replace(code, placeholder.clone()).id);
                    freed_some = true;
                }
            }
        }
    }

    #[cold]
    pub fn used_too_early(&self, slot: u32) -> Fault {
        Fault::error(format!("{} is used before it has its value", self.globals[slot].quoted))
    }

    pub fn failure(&self, kind: u32, detail: Value) -> Fault {
        Fault::of_kind(kind, &self.kinds[kind].name, detail)
    }

    pub fn is_kind(&self, fault: &Fault, kind: u32) -> bool {
        let parent = |&slot: &u32| self.kinds.get(slot)?.extends;
        std::iter::successors(fault.kind_slot(), parent).any(|slot| slot == kind)
    }

    /// Finds the kind of a failure that the host has named.
    pub fn adopt(&self, fault: Fault, limits: &Limits) -> Fault {
        if let Err(too_large) = fault.detail().within(limits) {
            return too_large;
        }
        if fault.is_error() || fault.kind_slot().is_some() {
            return fault;
        }
        match self.kind_named(fault.kind()) {
            Some(slot) => self.failure(slot, fault.detail().clone()),
            None => {
                Fault::error(format!("the host reported a kind of failure that is not declared: {fault}"))
            }
        }
    }

    pub fn kind_named(&self, name: &str) -> Option<u32> {
        self.kinds.iter().find(|(_, kind)| *kind.name == *name).map(|(slot, _)| slot)
    }
}
