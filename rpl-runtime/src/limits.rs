//! The bounds on a run, which keep a wrong plan from taking the robot's process down with it.

use std::time::Duration;

/// How deeply values may nest. Printing, comparing and dropping recurse, so this is not the host's to raise.
pub(crate) const VALUE_DEPTH: u16 = 256;

/// The bounds on a run. Passing one is an error that no plan can catch, but clean-ups run.
///
/// A step is a call or a turn of a loop.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limits {
    /// Steps that a branch makes in one instant before the others get their turn.
    pub slice: u32,
    /// Steps that a program may make without ever being idle.
    pub runaway: u64,
    /// Calls in progress, one inside the other, counted through branches.
    pub call_depth: usize,
    /// Branches alive at once.
    pub branches: usize,
    /// Events queued for one `whenever`.
    pub queue: usize,
    /// Batches that other threads have fed and the plan has not yet taken.
    pub feed: usize,
    /// Bytes in one value, counting 16 for each item or field and a shared part each time it appears.
    pub value_size: usize,
    /// Bytes in all values and stacks together. It is checked each time a quarter of it has been allocated.
    pub memory: usize,
    /// How long a cancelled action may take to report its end.
    pub grace: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Limits {
            slice: 10_000,
            runaway: 100_000_000,
            call_depth: 20_000,
            branches: 1_000_000,
            queue: 100_000,
            feed: 4096,
            value_size: 64 << 20,
            memory: 1 << 30,
            grace: Duration::from_secs(5),
        }
    }
}
