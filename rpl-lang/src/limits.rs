//! The limits on a program's text. Each is far above real use, and the same in every build.

/// How many brackets and interpolations may be open at once. The parser recurses for each.
pub const MAX_NESTING: usize = 200;

/// How deep an expression may be. Each link of an operator, field or `else if` chain counts, since every
/// later pass, and dropping the tree, recurses for it.
pub const MAX_TREE_DEPTH: usize = 1_000;

/// The size of one source. It keeps positions within 32 bits, and bounds the memory for tokens and tree.
pub const MAX_SOURCE_BYTES: usize = 16 << 20;

/// How many modules a program may have, so that a loader which invents modules cannot go on for ever.
pub const MAX_MODULES: usize = 1_000;

/// How many syntax errors are shown for one source. A file with more is hardly RPL, and nobody reads on.
pub const MAX_SYNTAX_ERRORS: usize = 20;

/// How many errors, and how many warnings, the checker shows for one program.
pub const MAX_DIAGNOSTICS: usize = 100;

/// How many parts a type may have, with its aliases written out. A few aliases that each name the next twice
/// would otherwise describe a type too big to compare. An inferred type beyond it counts as `Any`.
pub const MAX_TYPE_PARTS: usize = 1_000;

/// How deep a type may be, with its aliases written out, since checking a value against it recurses.
pub const MAX_TYPE_DEPTH: usize = 64;

/// How many ancestors a task or routine may have. Each heir gets a copy of what it inherits from all of them.
pub const MAX_ANCESTORS: usize = 100;
