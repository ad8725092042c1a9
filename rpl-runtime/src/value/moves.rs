//! Copying and moving values without making the processor wait.
//!
//! A value is written as its tag and its fields. Left alone, the compiler then moves all 16 bytes at once, and
//! such a read has to wait until the smaller writes have reached the cache, which takes longer than a whole op of
//! the VM. So values are read in the pieces in which they are written.

use super::Value;
use std::mem::{ManuallyDrop, MaybeUninit};

/// Room for the tag, a Bool, nothing, a dimension, and a number or a pointer.
#[repr(C)]
struct Pieces(MaybeUninit<u8>, MaybeUninit<u8>, MaybeUninit<u16>, MaybeUninit<u32>, MaybeUninit<u64>);

const _: () = assert!(align_of::<Pieces>() <= align_of::<Value>());

#[expect(unsafe_code, reason = "reading in pieces makes arithmetic and calls about twice as fast")]
impl Value {
    /// As `std::ptr::read`.
    ///
    /// # Safety
    /// Of the original and the result, no more may be dropped than there are references counted.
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
        fn count_reference(value: &Value) {
            std::mem::forget(value.clone());
        }
        if !self.is_inline() {
            count_reference(self);
        }
        // SAFETY: what is not inline is one `Arc`, whose clone has the same bits, and that has been counted.
        unsafe { self.read() }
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
    /// Assigns a value that has just been made, copied or taken.
    #[inline(always)]
    pub(crate) fn put(&mut self, value: Value) {
        // A value that a panic would have to drop cannot stay in the processor's registers.
        let value = ManuallyDrop::new(value);
        self.release();
        std::mem::forget(std::mem::replace(self, ManuallyDrop::into_inner(value)));
    }

    /// Lets go of what this points to. A value that is inline stays.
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

    /// Drops without a call for values that need none.
    #[inline(always)]
    pub(crate) fn discard(self) {
        ManuallyDrop::new(self).release();
    }
}
