//! `std.kb`: a taxonomy with defaults and exceptions, after the knowledge-base service of the robot Golem-III.
//!
//! `terms` reads Prolog's terms, and `notation` makes a [`KnowledgeBase`] of them, which `saving` writes out again. A taxonomy
//! holds only what was stated. `conclusions` works out what follows for one class or individual, afresh for each question,
//! so an update has nothing to take back.
//!
//! ```
//! use rpl_stdlib::kb::KnowledgeBase;
//!
//! let known = KnowledgeBase::read("pets.kb", "[class(top, none, [], [], [[id=>rex, [barks], []]])]")?;
//! assert!(known.to_text().is_ok_and(|text| text.contains("[barks, 0]")));
//! # Ok::<(), rpl_stdlib::Report>(())
//! ```

mod bindings;
mod conclusions;
mod jobs;
mod limits;
mod notation;
mod operators;
mod saving;
mod statement;
mod taxonomy;
mod terms;
mod values;

pub(crate) use bindings::module;
pub use taxonomy::KnowledgeBase;
