//! The bounds on a knowledge base. Files and updates have the same ones, so whatever is saved can be read again.

/// Classes and individuals together. An update copies the table of them, which is not sliced.
pub const MAX_SUBJECTS: usize = 100_000;

/// The classes above one class. Each question walks up through them.
pub const MAX_ANCESTORS: usize = 100;

/// Statements of one class or individual. An update copies them.
pub const MAX_STATEMENTS: usize = 10_000;

/// Lists inside one another in a value, which is compared and written by recursion.
pub const MAX_VALUE_DEPTH: usize = 16;

/// The same, with compound terms counted too.
pub const MAX_TERM_DEPTH: usize = 48;

/// Terms inside one another in a file, which is read by recursion. It leaves room for the deepest value.
pub const MAX_NESTING: usize = 64;

/// Statements and conditions that are tried for one question. `prepare` has no such limit.
pub const MAX_STEPS: usize = 1_000_000;
