//! Work that has to wait until the running branch has stopped, since it may suspend, resume or cancel any branch.

use crate::ids::{BranchId, NodeId, PoolId};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Deferred {
    /// Give the free places to those in line, and pre-empt for a higher claim.
    Serve(PoolId),
    /// Put a block that has been pre-empted back in line.
    Resume(BranchId),
    /// That watch has news, which cancels the body of its `whenever … restart` (rule E1).
    Restart(NodeId),
    LookForDeadlock(BranchId),
    /// The branch has begun to wait, perhaps for a branch that is held (rule M2).
    LookForHandshake(BranchId),
    /// The branch's failure, error or jump has moved or changed (rule M2).
    ReviewHolds(BranchId),
}
