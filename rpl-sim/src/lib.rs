//! A world of four-legged soccer robots. It is a host like any other, with one runtime for each robot.
//!
//! It is plumbing for the `rpl` command; what a plan may rely on is in the manual's page on soccer.
#![doc(hidden)]

pub mod field;
