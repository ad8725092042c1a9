//! `std.logic`: Plausible Logic, after Billington, Estivill-Castro, Hexel and Rock, "Non-monotonic Reasoning
//! on Board a Sony AIBO" (2007).
//!
//! A theory is compiled once. `syntax` reads it, `ground` removes its variables, `strict` combines its facts and
//! strict rules, and `proof` writes the proof function out as a `circuit`. A [`Frame`] then only sets the
//! circuit's inputs, runs through its gates and reads its outputs.
//!
//! ```
//! use rpl_stdlib::logic::{Filter, Ring, Sighting};
//!
//! let mut filter = Filter::new(&Ring::four_legged_league(), "model4")?;
//! // The right post shows to the left of the left post and the goal.
//! let believed = filter.believe(&[2, 0, 1].map(Sighting::of), &[]);
//! assert!(believed.iter().eq([0, 1]));
//! # Ok::<(), String>(())
//! ```

mod bindings;
mod checks;
mod circuit;
mod explain;
mod filter;
mod frame;
mod ground;
mod implicates;
mod library;
pub mod limits;
mod proof;
mod search;
mod strict;
mod subsets;
mod syntax;
mod table;
mod theory;

pub(crate) use bindings::module;
pub use filter::{Filter, Landmarks, Sighting};
pub use frame::{Frame, signed};
pub use ground::Literal;
pub use library::{Ring, library};
pub(crate) use limits::MAX_LANDMARKS;
pub use table::Table;
pub use theory::{Algorithm, Input, Theory};
