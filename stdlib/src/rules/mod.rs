//! `std.rules`: a forward chainer over tuples, after Krieger and Kruijff, "Combining Uncertainty and Description Logic
//! Rule-Based Reasoning in Situation-Aware Robots" (2011).
//!
//! `reader` and `notation` read the rules, and `program` turns each into one join for each of its conditions. A [`Store`]
//! is a stack of `layer`s that never change, so a fork shares them all. A [`Closing`] puts new facts in a layer of its
//! own and draws their consequences, a little at a time.
//!
//! ```
//! use rpl_stdlib::rules::{Closing, Facts, Store};
//!
//! let mut closing = Closing::new(&Store::new("rules", "@use rdfs", 1000)?);
//! Facts::new("facts", "Mug rdfs:subClassOf Dish\nmine rdf:type Mug".into()).read(&mut closing, usize::MAX)?;
//! assert_eq!(closing.finish()?.len(), 3);
//! # Ok::<(), rpl_stdlib::Report>(())
//! ```

mod aliases;
mod bindings;
mod closing;
mod fact_tests;
mod formats;
mod inference;
mod layer;
mod notation;
mod operators;
mod prefixes;
mod program;
mod query;
mod reader;
mod selection;
mod stages;
mod store;
mod term;

pub(crate) use bindings::module;
pub use closing::Closing;
pub use formats::Facts;
pub use store::{DEFAULT_LIMIT, Store};
pub use term::Term;
