//! RPL for C and C++. The comments on what is exported become those of `include/rpl.h`.
//!
//! Kinds are plain integers and never Rust enums, since C may pass any number for one. Each function that can fail
//! goes through [`handle::enter`], which turns a null pointer, a call from inside a callback and a panic into a status.

mod handle;
mod loading;
mod messages;
mod running;
mod values;
