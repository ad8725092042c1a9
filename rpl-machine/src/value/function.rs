//! Function values, and what a value or a fault knows about compiled code.

use super::collections::{Extent, Items};
use super::{Value, shared};
use rpl_lang::{PROMPT, Sources, Span};
use std::sync::Arc;

/// What a piece of code was compiled from. Slots refer to the image's functions.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum CodeKind {
    #[default]
    Fn,
    Condition,
    Plan,
    Test,
    Action,
    Model,
    Task {
        routines: Vec<u32>,
    },
    Routine {
        original: u32,
        when: Option<u32>,
        predict: Option<u32>,
    },
    Machine,
    Branch,
    /// An event as a value. It captures its node, and its one parameter has the type of its values.
    Event,
    /// A resource as a value. It captures its node.
    Resource,
    /// What gives the globals their first values.
    Declarations,
}

/// The identity of a piece of bytecode. The image keeps the bytecode for as long as anything holds this.
#[derive(Debug, Default)]
pub struct CodeInfo {
    /// Its position in the image.
    pub id: u32,
    /// The slot through which it is called, if it has a name.
    pub slot: Option<u32>,
    pub name: String,
    pub kind: CodeKind,
    /// The compiler made it up, so reports leave it out.
    pub generated: bool,
    pub span: Span,
    pub sources: Arc<Sources>,
}

impl CodeInfo {
    /// Such as "plan `climb`".
    pub fn describe(&self) -> String {
        let kind = match self.kind {
            CodeKind::Fn if self.slot.is_none() => return "a function value".to_owned(),
            CodeKind::Plan if self.slot.is_none() && !self.generated => {
                return "a plan value".to_owned();
            }
            CodeKind::Declarations => return "a top-level declaration".to_owned(),
            CodeKind::Test if self.name == PROMPT && self.span.source != 0 => {
                return "the input".to_owned();
            }
            CodeKind::Fn => "fn",
            CodeKind::Condition => "condition",
            CodeKind::Plan => "plan",
            CodeKind::Test => "test",
            CodeKind::Action => "action",
            CodeKind::Model => "the model of",
            CodeKind::Task { .. } => "task",
            CodeKind::Routine { .. } => "routine",
            CodeKind::Machine => "machine",
            CodeKind::Branch => "branch",
            CodeKind::Event => "event",
            CodeKind::Resource => "resource",
        };
        format!("{kind} `{}`", self.name)
    }
}

/// A place in compiled code.
#[derive(Clone)]
pub(crate) struct Place {
    pub code: Arc<CodeInfo>,
    pub span: Span,
}

impl Place {
    /// Whether it lies in text that the user wrote, and not in a library.
    pub fn is_users(&self) -> bool {
        !self.code.generated
            && self
                .code
                .sources
                .get(self.span.source)
                .is_some_and(|source| !source.library)
    }

    pub fn excerpt(&self) -> String {
        self.code.sources.excerpt(self.span)
    }

    /// Returns `file:line:column`.
    pub fn locate(&self) -> String {
        self.code.sources.locate(self.span)
    }
}

/// Something that a plan can call.
#[derive(Clone)]
pub struct Function(Arc<Closure>);

struct Closure {
    /// A copy of `code.id`, which saves a load each time that a condition is computed.
    id: u32,
    code: Arc<CodeInfo>,
    captures: Items,
}

impl Function {
    /// The name of its definition, or `fn` for a function value.
    pub fn name(&self) -> &str {
        &self.0.code.name
    }

    pub(crate) fn new(code: Arc<CodeInfo>, captures: Vec<Value>) -> Function {
        Function(Arc::new(Closure {
            id: code.id,
            code,
            captures: Items::new(captures),
        }))
    }

    /// As `new`, but in the memory of a `spare` that has been `emptied`. It moves the captures out of their registers.
    pub(crate) fn reusing(
        mut spare: Option<Function>,
        code: &Arc<CodeInfo>,
        captures: &mut [Value],
    ) -> Function {
        let captures = captures.iter_mut().map(Value::take);
        let Some(closure) = spare.as_mut().and_then(|spare| Arc::get_mut(&mut spare.0)) else {
            return Function::new(code.clone(), captures.collect());
        };
        if !Arc::ptr_eq(&closure.code, code) {
            closure.id = code.id;
            closure.code = code.clone();
        }
        captures.for_each(|capture| closure.captures.push(capture));
        spare.unwrap_or_else(|| Function::new(code.clone(), Vec::new()))
    }

    /// Drops the captures and returns the rest for reuse. Returns none if it is shared, or had no captures.
    pub(crate) fn emptied(mut self) -> Option<Function> {
        if self.0.captures.is_empty() {
            return None;
        }
        Arc::get_mut(&mut self.0)?.captures.clear();
        Some(self)
    }

    #[inline(always)]
    pub(crate) fn code_id(&self) -> u32 {
        self.0.id
    }

    pub(crate) fn code(&self) -> &Arc<CodeInfo> {
        &self.0.code
    }

    #[inline(always)]
    pub(crate) fn captures(&self) -> &[Value] {
        &self.0.captures
    }

    pub(super) fn extent(&self) -> Extent {
        self.0.captures.extent()
    }

    pub(super) fn shared(&self) -> Option<usize> {
        shared(&self.0)
    }

    /// A named function stays equal to itself through a reload.
    pub(super) fn equals(&self, other: &Function) -> bool {
        let (a, b) = (self.code(), other.code());
        let is_alike = Arc::ptr_eq(a, b)
            || a.kind == b.kind && matches!(a.kind, CodeKind::Event | CodeKind::Resource);
        a.slot.is_some() && a.slot == b.slot || is_alike && self.captures() == other.captures()
    }
}
