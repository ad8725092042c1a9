//! Counting the bytes on the heap. Lua's are among them, since mlua gives it Rust's allocator.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    /// None while nobody counts, so that timed allocations pay for one test only.
    static BYTES: Cell<Option<isize>> = const { Cell::new(None) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn count(bytes: isize) {
    if let Some(total) = BYTES.get() {
        BYTES.set(Some(total + bytes));
    }
}

// SAFETY: every call goes to the system's allocator as it came, and counting does not allocate.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        unsafe { System.dealloc(pointer, layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(size as isize - layout.size() as isize);
        unsafe { System.realloc(pointer, layout, size) }
    }
}

/// The bytes that have been allocated and not freed since `measure` began.
pub fn so_far() -> isize {
    BYTES.get().unwrap_or_default()
}

/// What `make` gives, and the bytes that it has left allocated.
pub fn measure<T>(make: impl FnOnce() -> T) -> (T, isize) {
    BYTES.set(Some(0));
    let made = make();
    (made, BYTES.take().unwrap_or_default())
}
