//! Values of the host's own types, which a plan can only pass on.

use super::shared;
use std::any::Any;
use std::borrow::Cow;
use std::collections::HashSet;
use std::hash::Hasher;
use std::sync::Arc;

/// What the runtime can learn about an opaque value. Wrap one with [`Opaque::object`].
///
/// An object must not change once it is wrapped, since copies of a run share it.
pub trait Object: Any + Send + Sync {
    /// Counts the memory that it owns on the heap, towards [`Limits::memory`](crate::Limits::memory).
    fn measure(&self, meter: &mut Meter);

    /// Whether `==` holds with another object. By default, an object equals only itself.
    fn equals(&self, _other: &dyn Any) -> bool {
        false
    }

    /// Hashes its contents, and returns true. By default it returns false, and is told from all others.
    fn hash(&self, _state: &mut dyn Hasher) -> bool {
        false
    }

    /// Returns its contents as bytes. By default it has none, and a recording holds only the name of its type.
    fn encode(&self) -> Option<Vec<u8>> {
        None
    }
}

/// Adds up memory, counting a shared part only once.
#[derive(Default)]
pub struct Meter {
    pub(crate) bytes: usize,
    /// The addresses of the shared parts that have been counted.
    seen: HashSet<usize>,
    skips_shared: bool,
}

impl Meter {
    /// Counts so many bytes.
    pub fn add(&mut self, bytes: usize) {
        self.bytes = self.bytes.saturating_add(bytes);
    }

    /// Returns true if what `part` points to has still to be counted. That is so once for each part.
    pub fn is_new<T: ?Sized>(&mut self, part: &Arc<T>) -> bool {
        Arc::strong_count(part) == 1 || self.is_new_address(Arc::as_ptr(part).addr())
    }

    pub(crate) fn is_new_address(&mut self, address: usize) -> bool {
        !self.skips_shared && self.seen.insert(address)
    }

    pub(crate) fn add_opaque(&mut self, opaque: &Opaque) {
        self.add(size_of_val(&*opaque.0.object));
        opaque.0.object.measure(self);
    }

    /// The bytes of an opaque value, without the parts that it shares.
    pub(crate) fn unshared_size(opaque: &Opaque) -> usize {
        let mut meter = Meter {
            skips_shared: true,
            ..Meter::default()
        };
        meter.add_opaque(opaque);
        meter.bytes
    }
}

/// A value of any type of the host's.
#[derive(Clone)]
pub struct Opaque(Arc<Named>);

struct Named {
    object: Box<dyn Object>,
    type_name: Cow<'static, str>,
}

/// A value of which nothing is known but its own size.
struct Plain<T>(T);

impl<T: Any + Send + Sync> Object for Plain<T> {
    fn measure(&self, _: &mut Meter) {}
}

/// The name of a type without its path and parameters.
fn short_name<T>() -> Cow<'static, str> {
    let path = std::any::type_name::<T>();
    path.split('<')
        .next()
        .and_then(|path| path.rsplit("::").next())
        .unwrap_or(path)
        .into()
}

impl Opaque {
    /// Wraps a value so that it can pass through a plan. It equals only itself, and what it owns on the heap does not
    /// count towards the limit on memory.
    pub fn new<T: Any + Send + Sync>(value: T) -> Opaque {
        Opaque::wrap(Box::new(Plain(value)), short_name::<T>())
    }

    fn wrap(object: Box<dyn Object>, type_name: Cow<'static, str>) -> Opaque {
        Opaque(Arc::new(Named { object, type_name }))
    }

    /// Wraps a value that can tell its size.
    pub fn object<T: Object>(object: T) -> Opaque {
        Opaque::wrap(Box::new(object), short_name::<T>())
    }

    pub(crate) fn named(value: impl Any + Send + Sync, type_name: &str) -> Opaque {
        Opaque::wrap(Box::new(Plain(value)), type_name.to_owned().into())
    }

    /// The value inside, if it is a `T`.
    pub fn get<T: Any>(&self) -> Option<&T> {
        let object: &dyn Any = &*self.0.object;
        object
            .downcast_ref()
            .or_else(|| object.downcast_ref().map(|Plain(value)| value))
    }

    /// Hashes the contents, or else the address.
    pub(crate) fn hash(&self, state: &mut dyn Hasher) {
        if !self.0.object.hash(state) {
            // No later object may get that address. So these few bytes are never freed, though the object is.
            std::mem::forget(Arc::downgrade(&self.0));
            state.write_usize(Arc::as_ptr(&self.0).addr());
        }
    }

    pub(crate) fn type_name(&self) -> &str {
        &self.0.type_name
    }

    pub(crate) fn shared(&self) -> Option<usize> {
        shared(&self.0)
    }
}

impl PartialEq for Opaque {
    fn eq(&self, other: &Opaque) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0.object.equals(&*other.0.object)
    }
}
