//! What the runtime around the machine needs of values and faults.
//!
//! These are traits and functions, not methods, so that they stay out of the `rpl` crate's interface.

use super::{Fault, Opaque, Value};
use crate::limits::Limits;
use rpl_lang::types::Type;
use rpl_lang::{Diagnostic, Span};
use std::any::Any;

/// Each method calls the private one of the same name, which has the documentation.
pub trait ValueInternals {
    fn copy(&self) -> Value;
    fn take(&mut self) -> Value;
    fn put(&mut self, value: Value);
    fn set(&mut self, value: Value);
    fn release(&mut self);
    fn discard(self);
    fn for_host(&self, ty: &Type) -> Value;
    fn fits(&self, ty: &Type) -> bool;
    fn excerpt(&self) -> String;
    fn admit(&mut self, ty: &Type, what: &str, limits: &Limits) -> Result<(), Fault>;
}

impl ValueInternals for Value {
    #[inline(always)]
    fn copy(&self) -> Value {
        Value::copy(self)
    }

    #[inline(always)]
    fn take(&mut self) -> Value {
        Value::take(self)
    }

    #[inline(always)]
    fn put(&mut self, value: Value) {
        Value::put(self, value);
    }

    #[inline(always)]
    fn set(&mut self, value: Value) {
        Value::set(self, value);
    }

    #[inline(always)]
    fn release(&mut self) {
        Value::release(self);
    }

    #[inline(always)]
    fn discard(self) {
        Value::discard(self);
    }

    #[inline(always)]
    fn for_host(&self, ty: &Type) -> Value {
        Value::for_host(self, ty)
    }

    fn excerpt(&self) -> String {
        Value::excerpt(self)
    }

    fn fits(&self, ty: &Type) -> bool {
        Value::fits(self, ty)
    }

    #[inline(always)]
    fn admit(&mut self, ty: &Type, what: &str, limits: &Limits) -> Result<(), Fault> {
        Value::admit(self, ty, what, limits)
    }
}

/// As [`ValueInternals`].
pub trait FaultInternals {
    fn is_limit(&self) -> bool;
    fn also(&self) -> &[Fault];
    fn in_context(self, context: &str) -> Fault;
    fn diagnostic(&self) -> Diagnostic;
    /// The source of the innermost place in the user's own text.
    fn span(&self) -> Option<Span>;
}

impl FaultInternals for Fault {
    fn is_limit(&self) -> bool {
        Fault::is_limit(self)
    }

    fn also(&self) -> &[Fault] {
        Fault::also(self)
    }

    fn in_context(self, context: &str) -> Fault {
        Fault::in_context(self, context)
    }

    fn diagnostic(&self) -> Diagnostic {
        Fault::diagnostic(self)
    }

    fn span(&self) -> Option<Span> {
        self.site().map(|site| site.span)
    }
}

/// Makes an opaque value that prints with another type's name.
pub fn opaque_named(value: impl Any + Send + Sync, type_name: &str) -> Opaque {
    Opaque::named(value, type_name)
}
