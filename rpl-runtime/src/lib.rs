//! The RPL runtime.
