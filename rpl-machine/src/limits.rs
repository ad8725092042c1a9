//! The bounds on a run, which keep a wrong plan from taking the robot's process down with it.

use rpl_lang::limits as text;
use std::time::Duration;

/// The bounds on a run. Passing one is an error that no plan can catch, but clean-ups run.
///
/// The fields are the host's to set. The constants protect the Rust stack or bound what is read, and are fixed.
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

impl Limits {
    /// Values inside one another. Printing, comparing and dropping them recurse.
    pub const VALUE_DEPTH: usize = 256;
    /// Projections inside one another. Each runs on the Rust stack of the one around it.
    pub const PROJECTION_DEPTH: usize = 16;
    /// Bytes in one source or data file.
    pub const SOURCE_BYTES: usize = text::MAX_SOURCE_BYTES;
    /// Modules in a program.
    pub const MODULES: usize = text::MAX_MODULES;
    /// Brackets open at once.
    pub const NESTING: usize = text::MAX_NESTING;
    /// The depth of an expression, where each link of an operator, field or `else if` chain counts.
    pub const EXPRESSION_DEPTH: usize = text::MAX_TREE_DEPTH;
    /// Parts of a type, with its aliases written out.
    pub const TYPE_PARTS: usize = text::MAX_TYPE_PARTS;
    /// The depth of a type, with its aliases written out.
    pub const TYPE_DEPTH: usize = text::MAX_TYPE_DEPTH;
    /// Ancestors of a task or routine.
    pub const ANCESTORS: usize = text::MAX_ANCESTORS;
    /// Bytes in a line of the host protocol. A camera frame as numbers fits many times over.
    pub const LINE_BYTES: usize = 16 << 20;
    /// Pixels in an image: enough for a phone's photo, while a small file cannot ask for all memory.
    pub const IMAGE_PIXELS: usize = 1 << 26;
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
