//! Following a search while it runs.

/// Whoever follows a search, and may stop it.
pub trait Watcher: Sync {
    fn progress(&self, _progress: Progress) {}

    fn wants_stop(&self) -> bool {
        false
    }
}

impl Watcher for () {}

#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    pub states: usize,
    /// The states whose successors are still to be found.
    pub waiting: usize,
    /// The estimate that the bound on memory is for.
    pub bytes: usize,
}
