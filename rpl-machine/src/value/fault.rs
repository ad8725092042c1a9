//! Failures and errors, and how they are reported.

use super::{IntoValue, Place, Text, Value};
use crate::limits::Limits;
use rpl_lang::{Diagnostic, Severity, Sources};
use std::fmt;
use std::sync::Arc;

/// How many calls and branches a fault remembers, from the innermost outwards.
pub(crate) const TRACE_LENGTH: usize = 24;

/// A cause that is larger or deeper than this loses its own causes. Otherwise a search that backtracks through a
/// million failures would keep them all.
const CAUSE_BYTES: usize = 1 << 16;
const CAUSE_DEPTH: u16 = 32;

/// How many causes a report lists.
const REPORTED_CAUSES: usize = 20;

const RUNAWAY: &str = "runaway: ";

/// A failure, which plans expect and handle, or an error, which is a bug.
#[derive(Clone)]
pub struct Fault(Arc<Inner>);

#[derive(Clone)]
struct Inner {
    class: Class,
    kind: Text,
    detail: Value,
    /// The detail only says which `within`, `timeout` or `when` it was. A report shows the place instead.
    detail_is_source: bool,
    causes: Vec<Fault>,
    /// What went wrong in clean-ups while this was on its way out.
    also: Vec<Fault>,
    trace: Vec<Place>,
    /// Whether the trace is complete.
    raised: bool,
    /// Further places to show, each with a remark.
    remarks: Vec<(Place, String)>,
    size: usize,
    depth: u16,
}

#[derive(Clone, Copy, PartialEq)]
enum Class {
    /// With the slot of its kind. A failure that the host makes gets its slot when it enters the plan.
    Failure(Option<u32>),
    Error,
    /// An error that cannot be caught.
    Limit,
}

impl Fault {
    /// A failure of a kind that the plan declares, or of the root kind `"failure"`.
    pub fn failure(kind: &str, detail: impl IntoValue) -> Fault {
        Fault::new(Class::Failure(None), kind.into(), detail.into_value())
    }

    /// An error: only `catch error` stops it.
    pub fn error(message: impl Into<String>) -> Fault {
        Fault::new(Class::Error, "error".into(), message.into().into_value())
    }

    /// The error of a limit, which no plan can catch.
    pub fn limit(message: impl Into<String>) -> Fault {
        Fault::new(Class::Limit, "error".into(), message.into().into_value())
    }

    /// The name of a failure's kind, or `"error"`.
    pub fn kind(&self) -> &str {
        &self.0.kind
    }

    /// What `fail` was given, or an error's message.
    pub fn detail(&self) -> &Value {
        &self.0.detail
    }

    /// For `all-failed`, the failures of the alternatives in written order.
    pub fn causes(&self) -> &[Fault] {
        &self.0.causes
    }

    /// Whether this is an error rather than a failure.
    pub fn is_error(&self) -> bool {
        !matches!(self.0.class, Class::Failure(_))
    }

    /// The report for a person: the source where it happened, and the chain of plans that led there.
    pub fn report(&self, color: bool) -> String {
        let no_sources = Sources::default();
        self.diagnostic().render(
            self.site().map_or(&no_sources, |site| &site.code.sources),
            color,
        )
    }

    pub(crate) fn diagnostic(&self) -> Diagnostic {
        let severity = if self.is_error() {
            Severity::Error
        } else {
            Severity::Failure
        };
        let mut diagnostic = Diagnostic::new(severity, self.title());
        let remarks = &self.0.remarks;
        let site = self.site();
        if remarks.is_empty() {
            diagnostic
                .labels
                .extend(site.map(|site| (site.span, String::new())));
        }
        for (place, remark) in remarks {
            // After a reload, branches may run code from different texts.
            if site.is_some_and(|site| Arc::ptr_eq(&site.code.sources, &place.code.sources)) {
                diagnostic.labels.push((place.span, remark.clone()));
            } else {
                diagnostic
                    .notes
                    .push(format!("{remark}, at {}", place.locate()));
            }
        }
        let shown = self.0.trace.iter().filter(|place| !place.code.generated);
        diagnostic.notes.extend(
            shown.map(|place| format!("in {}, at {}", place.code.describe(), place.locate())),
        );
        if self.0.trace.len() == TRACE_LENGTH {
            diagnostic.notes.push("and so on outwards".to_owned());
        }
        let mut related = Vec::new();
        self.list_related(0, &mut related);
        diagnostic.notes.extend(related);
        diagnostic
    }

    fn list_related(&self, indent: usize, lines: &mut Vec<String>) {
        let causes = self.0.causes.iter().map(|cause| ("because of", cause));
        for (relation, other) in causes.chain(
            self.0
                .also
                .iter()
                .map(|other| ("also, while cleaning up:", other)),
        ) {
            if lines.len() == REPORTED_CAUSES {
                lines.push("and more".to_owned());
            }
            if lines.len() > REPORTED_CAUSES {
                return;
            }
            let at = other
                .site()
                .map(|site| format!(", at {}", site.locate()))
                .unwrap_or_default();
            lines.push(format!("{:indent$}{relation} {}{at}", "", other.title()));
            other.list_related(indent + 2, lines);
        }
    }

    /// The innermost place in the user's own text.
    pub(crate) fn site(&self) -> Option<&Place> {
        let remarked = self.0.remarks.first().map(|(place, _)| place);
        remarked
            .or(self.0.trace.iter().find(|place| place.is_users()))
            .or(self.0.trace.first())
    }

    fn title(&self) -> String {
        match (&self.0.detail, self.is_error() || self.kind() == "failure") {
            (detail, _) if self.0.detail_is_source || matches!(detail, Value::Nil) => {
                self.kind().to_owned()
            }
            (Value::Text(message), true) => message.to_string(),
            (Value::Text(message), false) => format!("{}: {message}", self.kind()),
            (detail, _) => format!("{}: {}", self.kind(), detail.excerpt()),
        }
    }

    fn new(class: Class, kind: Text, detail: Value) -> Fault {
        let (size, depth) = (detail.size(), detail.depth());
        let (causes, also, trace, remarks) = Default::default();
        Fault(Arc::new(Inner {
            class,
            kind,
            detail,
            causes,
            also,
            trace,
            raised: false,
            detail_is_source: false,
            remarks,
            size,
            depth,
        }))
    }

    pub(crate) fn of_kind(slot: u32, name: &Text, detail: Value) -> Fault {
        Fault::new(Class::Failure(Some(slot)), name.clone(), detail)
    }

    /// Makes a `timeout` or an `unmet`, whose detail is the text that it comes from.
    pub(crate) fn of_source(slot: u32, name: &Text, source: &Text) -> Fault {
        let mut fault = Fault::of_kind(slot, name, Value::Text(source.clone()));
        Arc::make_mut(&mut fault.0).detail_is_source = true;
        fault
    }

    pub(crate) fn check_extent(size: usize, depth: u16, limits: &Limits) -> Result<(), Fault> {
        if size > limits.value_size {
            Err(Fault::limit(format!(
                "a value is larger than the limit of {} bytes",
                limits.value_size
            )))
        } else if usize::from(depth) > Limits::VALUE_DEPTH {
            Err(Fault::limit(format!(
                "values are nested deeper than the limit of {}",
                Limits::VALUE_DEPTH
            )))
        } else {
            Ok(())
        }
    }

    pub(crate) fn kind_slot(&self) -> Option<u32> {
        if let Class::Failure(slot) = self.0.class {
            slot
        } else {
            None
        }
    }

    /// What went wrong in clean-ups while this was on its way out.
    pub(crate) fn also(&self) -> &[Fault] {
        &self.0.also
    }

    pub(crate) fn is_limit(&self) -> bool {
        self.0.class == Class::Limit
    }

    /// The error of rule T4. `how` completes "the program …".
    pub(crate) fn runaway(how: &str) -> Fault {
        Fault::limit(format!(
            "{RUNAWAY}the program {how} without ever being idle"
        ))
    }

    pub(crate) fn is_runaway(&self) -> bool {
        self.is_limit()
            && matches!(self.detail(), Value::Text(message) if message.starts_with(RUNAWAY))
    }

    pub(crate) fn size(&self) -> usize {
        self.0.size
    }

    pub(crate) fn depth(&self) -> u16 {
        self.0.depth
    }

    pub(crate) fn field(&self, name: &str) -> Option<Value> {
        let list =
            |faults: &[Fault]| Value::List(faults.iter().cloned().map(Value::Fault).collect());
        match name {
            "kind" => Some(Value::Symbol(self.0.kind.clone())),
            "detail" => Some(self.0.detail.clone()),
            "causes" => Some(list(&self.0.causes)),
            "also" => Some(list(&self.0.also)),
            _ => None,
        }
    }

    /// Records where a branch raised this. A fault that is raised again keeps its first trace.
    pub(crate) fn at(self, trace: impl FnOnce() -> Vec<Place>) -> Fault {
        if self.0.raised {
            return self;
        }
        let mut fault = self.through(trace());
        Arc::make_mut(&mut fault.0).raised = true;
        fault
    }

    /// Adds the places in a formula that this has passed through before it reached a branch.
    pub(crate) fn through(mut self, trace: Vec<Place>) -> Fault {
        let known = &mut Arc::make_mut(&mut self.0).trace;
        known.extend(trace);
        known.truncate(TRACE_LENGTH);
        self
    }

    pub(crate) fn remark(mut self, place: Place, remark: impl Into<String>) -> Fault {
        Arc::make_mut(&mut self.0)
            .remarks
            .push((place, remark.into()));
        self
    }

    /// Says in which function or argument an error came about.
    pub(crate) fn in_context(self, context: &str) -> Fault {
        if self.0.class == Class::Error {
            Fault::error(format!("{context}: {}", self.0.detail))
        } else {
            self
        }
    }

    pub(crate) fn because(mut self, causes: &[Value]) -> Fault {
        for cause in causes {
            if let Value::Fault(cause) = cause {
                let cause = self.adopt_cause(cause.clone());
                Arc::make_mut(&mut self.0).causes.push(cause);
            }
        }
        self
    }

    /// Joins a later fault to this one. The more serious one goes on, so that no handler hides it.
    pub(crate) fn and(self, later: Fault) -> Fault {
        let seriousness = |fault: &Fault| (fault.is_error(), fault.is_limit());
        let (mut first, other) = if seriousness(&later) > seriousness(&self) {
            (later, self)
        } else {
            (self, later)
        };
        let other = first.adopt_cause(other);
        Arc::make_mut(&mut first.0).also.push(other);
        first
    }

    /// Adds the size of a cause to this fault, and returns the cause, trimmed if it is too large.
    fn adopt_cause(&mut self, mut other: Fault) -> Fault {
        if other.size() > CAUSE_BYTES || other.depth() > CAUSE_DEPTH {
            let trace = other.0.trace.clone();
            other = Fault::new(other.0.class, other.0.kind.clone(), other.0.detail.clone())
                .at(|| trace);
        }
        let inner = Arc::make_mut(&mut self.0);
        inner.size = inner.size.saturating_add(other.size());
        inner.depth = inner.depth.max(other.depth().saturating_add(1));
        other
    }
}

/// The kind and the detail, such as `stuck: on the ramp`.
impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.title())
    }
}

impl fmt::Debug for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.report(false))
    }
}

impl std::error::Error for Fault {}
