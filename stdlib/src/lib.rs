//! The RPL standard library.
