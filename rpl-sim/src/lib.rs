//! A world of four-legged soccer robots. It is a host like any other, with one runtime for each robot.
//!
//! It is plumbing for the `rpl` command; what a plan may rely on is in the manual's page on soccer.
#![doc(hidden)]

pub mod camera;
pub mod field;

mod body;
mod brain;
mod chance;
mod game;
mod radio;
mod referee;
mod report;
mod sight;
mod statistics;
mod world;

pub use brain::{Plan, name_of};
pub use game::{FRAME, Game, Settings, Vision};
pub use referee::{Call, Foul, State};
pub use report::Report;
pub use statistics::Statistics;
pub use world::{PLAYERS, ROBOTS};
