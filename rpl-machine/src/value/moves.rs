//! Copying and moving values without making the processor wait.
//!
//! A value is written as its tag and its fields. Left alone, the compiler then moves all 16 bytes at once, and
//! such a read has to wait until the smaller writes have reached the cache, which takes longer than a whole op of
//! the VM. So values are read in the pieces in which they are written.

use super::Value;
use std::mem::{ManuallyDrop, MaybeUninit};

/// Room for the tag, a Bool, padding, a dimension, and a number or a pointer.
#[repr(C)]
struct Pieces(
    MaybeUninit<u8>,
    MaybeUninit<u8>,
    MaybeUninit<u16>,
    MaybeUninit<u32>,
    MaybeUninit<u64>,
);

const _: () = assert!(align_of::<Pieces>() <= align_of::<Value>());

#[expect(
    unsafe_code,
    reason = "reading in pieces makes arithmetic and calls about twice as fast"
)]
impl Value {
    /// As `std::ptr::read`.
    ///
    /// # Safety
    /// Unless the value is inline, only one of the original and the result may be dropped.
    #[inline(always)]
    unsafe fn read(&self) -> Value {
        let from = std::ptr::from_ref(self).cast::<Pieces>();
        // SAFETY: the pieces have a value's size and no more than its alignment, leave no gap, and may hold any
        // bytes, so this is a copy bit for bit however a value is laid out. Volatile reads are not merged.
        unsafe {
            std::mem::transmute(Pieces(
                (&raw const (*from).0).read_volatile(),
                (&raw const (*from).1).read_volatile(),
                (&raw const (*from).2).read_volatile(),
                (&raw const (*from).3).read_volatile(),
                (&raw const (*from).4).read_volatile(),
            ))
        }
    }

    /// As `clone`.
    #[inline(always)]
    pub(crate) fn copy(&self) -> Value {
        #[inline(never)]
        fn clone_out_of_line(value: &Value) -> ManuallyDrop<Value> {
            ManuallyDrop::new(value.clone())
        }
        let clone;
        let source = if self.is_inline() {
            self
        } else {
            clone = clone_out_of_line(self);
            &*clone
        };
        // SAFETY: the source is a clone that is never dropped, or it is inline, and so owns nothing.
        unsafe { source.read() }
    }

    /// As `std::mem::take`.
    #[inline(always)]
    pub(crate) fn take(&mut self) -> Value {
        // SAFETY: the original is forgotten.
        let value = unsafe { self.read() };
        std::mem::forget(std::mem::take(self));
        value
    }

    /// Assigns a value that has come from elsewhere.
    #[inline(always)]
    pub(crate) fn set(&mut self, value: Value) {
        // SAFETY: the original is never dropped.
        self.put(unsafe { ManuallyDrop::new(value).read() });
    }
}

impl Value {
    /// Whether it has no heap part. `copy` relies on that, so the compiler checks that each such field is `Copy`.
    #[inline(always)]
    pub(crate) fn is_inline(&self) -> bool {
        fn is_copy(_: impl Copy) -> bool {
            true
        }
        match *self {
            Value::Nil => true,
            Value::Bool(truth) => is_copy(truth),
            Value::Int(int) => is_copy(int),
            Value::Float(number, dimension) => is_copy((number, dimension)),
            Value::Internal(internal) => is_copy(internal),
            _ => false,
        }
    }

    /// Assigns a value that has just been made, copied or taken.
    #[inline(always)]
    pub(crate) fn put(&mut self, value: Value) {
        // Without this, the value would have to be in memory for a panic to drop it.
        let value = ManuallyDrop::new(value);
        self.release();
        std::mem::forget(std::mem::replace(self, ManuallyDrop::into_inner(value)));
    }

    /// Drops the heap part, and leaves nil in its place. An inline value stays as it is.
    #[inline(always)]
    pub(crate) fn release(&mut self) {
        #[cold]
        #[inline(never)]
        fn clear(value: &mut Value) {
            *value = Value::Nil;
        }
        if !self.is_inline() {
            clear(self);
        }
    }

    /// As `drop`, but without a call if the value is inline.
    #[inline(always)]
    pub(crate) fn discard(self) {
        ManuallyDrop::new(self).release();
    }
}
