//! The keys of branches, fluent nodes and resource pools. A key never matches a later occupant of its slot.

slotmap::new_key_type! {
    /// A branch in the tree.
    pub struct BranchId;

    /// A node of the fluent network.
    pub(crate) struct NodeId;

    /// The places of one resource.
    pub(crate) struct PoolId;
}
