//! Typed handles to state variables and events. A name is looked up at load, and never again.

use rpl_machine::value::Value;
use std::marker::PhantomData;
use std::sync::atomic::{AtomicU32, Ordering};

/// A position among one host's handles.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Handle {
    host: u32,
    index: u32,
}

/// What a handle is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Use {
    Observable,
    Controllable,
    Event,
}

/// A handle that has been given out, and is to be checked at load.
pub(crate) struct Request {
    pub name: String,
    pub purpose: Use,
    pub example: Option<Value>,
    pub takes_nil: bool,
}

/// The handles that a host has given out.
pub(crate) struct Handles {
    host: u32,
    pub requests: Vec<Request>,
}

impl Default for Handles {
    fn default() -> Handles {
        static HOSTS: AtomicU32 = AtomicU32::new(0);
        Handles {
            host: HOSTS.fetch_add(1, Ordering::Relaxed),
            requests: Vec::new(),
        }
    }
}

impl Handles {
    pub fn add(
        &mut self,
        name: &str,
        purpose: Use,
        example: Option<Value>,
        takes_nil: bool,
    ) -> Handle {
        self.requests.push(Request {
            name: name.to_owned(),
            purpose,
            example,
            takes_nil,
        });
        Handle {
            host: self.host,
            index: self.requests.len() as u32 - 1,
        }
    }

    /// `slots` has one for each request.
    pub fn resolved(&self, slots: Vec<u32>) -> Resolved {
        Resolved {
            host: self.host,
            slots,
        }
    }
}

/// The slot of a handle whose name the plan does not declare.
pub(crate) const UNDECLARED: u32 = u32::MAX;

/// The slot of each handle.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Resolved {
    host: u32,
    pub slots: Vec<u32>,
}

impl Resolved {
    /// None for another host's handle.
    #[inline]
    pub fn slot(&self, handle: Handle) -> Option<u32> {
        self.slots
            .get(handle.index as usize)
            .copied()
            .filter(|_| handle.host == self.host)
    }
}

macro_rules! handle {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        pub struct $name<T>(pub(crate) Handle, PhantomData<fn(T) -> T>);

        impl<T> $name<T> {
            pub(crate) fn new(handle: Handle) -> Self {
                $name(handle, PhantomData)
            }
        }

        impl<T> Clone for $name<T> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<T> Copy for $name<T> {}
    };
}

handle! {
    /// Writes an observable; from [`Host::observable`](super::Host::observable).
    Observable
}
handle! {
    /// Reads a controllable; from [`Host::controllable`](super::Host::controllable).
    Controllable
}
handle! {
    /// Emits an event; from [`Host::event`](super::Host::event).
    Emitter
}
