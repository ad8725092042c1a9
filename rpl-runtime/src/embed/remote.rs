//! The interface for a host that learns the names as it runs.

use rpl_machine::value::Record;

/// A host that takes actions and commands by name, such as a bridge to another process.
/// Numbers are in the declared units. It answers with [`Batch::report`](super::Batch::report).
pub trait Remote: Send {
    /// Start an action. Calls are numbered from 1.
    fn start(&mut self, call: u64, action: &str, arguments: Record);

    /// Stop a call and report its end. This comes at most once for a call.
    fn cancel(&mut self, call: u64);

    /// The controllables that have changed in an instant.
    fn command(&mut self, changes: Record);
}
