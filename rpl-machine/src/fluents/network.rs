//! The edges between nodes, and marking what a write makes out of date.
//!
//! A write marks the formulas that read the fluent as outdated, and those beyond them as doubtful. Marking stops at a
//! node that is marked already. A formula is computed only when a reader needs it, or at the end of the change if a
//! branch watches it. So a write costs work only for what depends on it, and no formula sees old and new values mixed.
//!
//! A formula's inputs are whatever it read last time, also through calls. Each edge is stored at both ends with its
//! position at the other, so removing one takes constant time.

use super::history::Timeline;
use super::node::{Edge, Freshness, Node};
use super::roles::{Fluent, Role};
use crate::arena::Arena;
use crate::ids::NodeId;
use crate::short_list::Spares;
use crate::value::{Fault, Function, Goals, Value};
use crate::walk::Visitor;

/// How many formulas are kept for reuse, and the longest list of edges that a vacant node keeps.
const SPARES: usize = 16;

/// The `as_of` of a thread that reads the present. Any smaller one, but for `KEPT`, is the number of a change.
pub(crate) const PRESENT: u64 = u64::MAX;

/// The `as_of` of a hook. It reads the present, but sees the value that a paused motor keeps for resuming.
pub(crate) const KEPT: u64 = PRESENT - 1;

#[derive(Clone, Default)]
pub(crate) struct Network {
    pub nodes: Arena<NodeId, Node>,
    /// The nodes that have gone out of date in this change, apart from derived fluents.
    pub pending: Vec<NodeId>,
    /// How many changes have ended.
    pub changes: u64,
    /// How many `atomically` blocks and input batches are open. All their writes are one change.
    pub open_batches: u32,
    /// The nodes whose readers have still to be marked as doubtful.
    marking: Vec<NodeId>,
    /// How many edges start at a node that the host can write.
    host_edges: usize,
    /// The formulas of nodes that are gone, so that a condition which captures variables need not allocate.
    pub spare_formulas: Spares<Function>,
    /// The last that was used comes first.
    pub(super) timelines: Spares<Timeline>,
}

pub(crate) enum Reading<'a> {
    Value(&'a Value),
    Fault(Fault),
    /// The node has to be computed first.
    Outdated,
    /// The past of a derived fluent, which the reader has to compute itself.
    Formula(Function),
}

impl Network {
    #[inline]
    pub fn read(&self, id: NodeId, as_of: u64) -> Reading<'_> {
        match self.nodes.get(id) {
            Some(Node {
                role: Role::Derived,
                formula: Some(formula),
                ..
            }) if as_of != PRESENT => Reading::Formula(formula.clone()),
            Some(Node {
                role: Role::Fluent(fluent),
                ..
            }) if let (KEPT, Some(kept)) = (as_of, &fluent.kept) => Reading::Value(kept),
            Some(node) if as_of < KEPT => match &node.role {
                Role::Fluent(fluent) if let Some((_, value)) = fluent.history.latest(as_of) => {
                    Reading::Value(value)
                }
                _ => Reading::Fault(node.too_far_back()),
            },
            Some(node) if node.freshness != Freshness::Fresh => Reading::Outdated,
            Some(node) => node
                .fault()
                .map_or(Reading::Value(&node.value), Reading::Fault),
            None if id == NodeId::default() => Reading::Fault(Fault::error(
                "this reads a fluent before it has its first value",
            )),
            None => Reading::Fault(Fault::error("this reads a fluent whose block has ended")),
        }
    }

    /// Returns a node's present value, unless it is out of date or broken.
    #[inline(always)]
    pub fn fresh_value(&self, id: NodeId) -> Option<&Value> {
        let node = self
            .nodes
            .get(id)
            .filter(|node| node.freshness == Freshness::Fresh && !node.broken)?;
        Some(&node.value)
    }

    /// Whether any formula or watch depends on something that the host can write.
    pub fn hears_host(&self) -> bool {
        self.host_edges > 0
    }

    /// Whether any of these nodes reads, at any depth, something that the host can write.
    pub fn depends_on_host(&self, mut list: Vec<NodeId>) -> bool {
        let mut seen = std::collections::BTreeSet::new();
        while let Some(id) = list.pop() {
            match self.nodes.get(id) {
                Some(node) if node.written_by_host => return true,
                Some(node) if seen.insert(id) => {
                    list.extend(node.inputs.iter().map(|edge| edge.node))
                }
                _ => {}
            }
        }
        false
    }

    /// Says which nodes the host can write.
    pub fn set_host_nodes(&mut self, nodes: impl Iterator<Item = NodeId>) {
        self.nodes
            .iter_mut()
            .for_each(|(_, node)| node.written_by_host = false);
        self.host_edges = 0;
        for id in nodes {
            if let Some(node) = self.nodes.get_mut(id).filter(|node| !node.written_by_host) {
                node.written_by_host = true;
                self.host_edges += node.readers.len();
            }
        }
    }

    pub fn role(&mut self, id: NodeId) -> Option<&mut Role> {
        self.nodes.get_mut(id).map(|node| &mut node.role)
    }

    #[inline(always)]
    pub fn add(&mut self, role: Role, value: Value) -> NodeId {
        let (id, node) = self.nodes.occupy();
        // The role of a vacant node owns nothing.
        std::mem::forget(std::mem::replace(&mut node.role, role));
        node.value.put(value);
        id
    }

    /// Returns the data of a node that is a fluent.
    #[inline]
    pub fn fluent(&mut self, id: NodeId) -> Option<&mut Fluent> {
        if let Role::Fluent(fluent) = self.role(id)? {
            Some(fluent)
        } else {
            None
        }
    }

    /// Adds a node without a formula, which is brought up to date after each write of `fluent` (rule M8).
    pub fn add_write_watcher(&mut self, role: Role, fluent: NodeId) -> NodeId {
        if let Some(fluent) = self.fluent(fluent) {
            fluent.reports_writes = true;
        }
        let id = self.add(role, Value::Nil);
        self.add_input(id, fluent);
        self.nodes[id].freshness = Freshness::Outdated;
        id
    }

    /// Returns the value that a `changed` or `sampled` node emits.
    pub fn emission_of(&self, id: NodeId) -> Value {
        let node = &self.nodes[id];
        let sampled = node.inputs.first().filter(|_| node.formula.is_none());
        sampled
            .and_then(|edge| self.nodes.get(edge.node))
            .unwrap_or(node)
            .value
            .copy()
    }

    #[inline(always)]
    pub fn add_formula(&mut self, role: Role, formula: Value, goals: Goals) -> NodeId {
        let id = self.add(role, Value::Bool(false));
        let node = &mut self.nodes[id];
        node.formula = if let Value::Function(formula) = formula {
            Some(formula)
        } else {
            None
        };
        node.goals = goals;
        node.freshness = Freshness::Outdated;
        id
    }

    #[inline]
    pub fn remove(&mut self, id: NodeId) -> Option<Role> {
        let role = std::mem::take(self.role(id)?);
        while self.cut_last_input(id) {}
        self.nodes.vacate(id, |node| {
            if let Some(formula) = node.formula.take().and_then(Function::emptied)
                && self.spare_formulas.len() < SPARES
            {
                self.spare_formulas.push(formula);
            }
            node.value.set(Value::Nil);
            node.readers.clear();
            node.written_by_plans = false;
            node.broken = false;
            node.freshness = Freshness::Fresh;
            node.visiting = false;
            node.frozen = false;
            node.linked = false;
            node.goals = None;
            node.inputs.capacity().max(node.readers.capacity()) <= SPARES
        });
        Some(role)
    }

    /// Moves a value into a fluent or status, as part of the present change. Returns true if that took a sample.
    #[inline(always)]
    pub fn write(&mut self, id: NodeId, value: &mut Value, now: u64) -> bool {
        let Some(node) = self.nodes.get_mut(id) else {
            return false;
        };
        let (sampled, is_reported) = match &mut node.role {
            Role::Fluent(fluent) => {
                fluent.written_at = now;
                fluent.writes += 1;
                (
                    fluent.history.sample(self.changes + 1, value),
                    fluent.reports_writes,
                )
            }
            _ => (false, false),
        };
        let changed = node.value.change_to(value) || sampled || is_reported;
        if changed && !node.readers.is_empty() {
            self.mark_readers(id);
        }
        sampled
    }

    #[inline(always)]
    pub fn mark_readers(&mut self, id: NodeId) {
        self.mark_beyond(id, Freshness::Outdated);
        if !self.marking.is_empty() {
            self.spread_doubt();
        }
    }

    #[inline(never)]
    fn spread_doubt(&mut self) {
        while let Some(id) = self.marking.pop() {
            self.mark_beyond(id, Freshness::Doubtful);
        }
    }

    /// Marks the direct readers of a node, and lists those that have readers of their own.
    #[inline(always)]
    fn mark_beyond(&mut self, id: NodeId, freshness: Freshness) {
        for position in 0..self.nodes[id].readers.len() {
            let reader = self.nodes[id].readers[position].node;
            let node = &mut self.nodes[reader];
            if node.freshness == Freshness::Fresh {
                if !matches!(node.role, Role::Derived) {
                    self.pending.push(reader);
                }
                if !node.readers.is_empty() {
                    self.marking.push(reader);
                }
            } else if node.freshness != Freshness::Doubtful {
                continue;
            }
            node.freshness = freshness;
        }
    }

    /// Has a formula computed again at the end of this change.
    pub fn reconsider(&mut self, id: NodeId) {
        self.nodes[id].freshness = Freshness::Outdated;
        self.pending.push(id);
        self.mark_readers(id);
    }

    /// Marks the doubtful readers of a formula as outdated, since its value has changed.
    pub fn confirm_readers(&mut self, id: NodeId) {
        for position in 0..self.nodes[id].readers.len() {
            let reader = self.nodes[id].readers[position].node;
            let freshness = &mut self.nodes[reader].freshness;
            if *freshness == Freshness::Doubtful {
                *freshness = Freshness::Outdated;
            }
        }
    }

    /// Makes `reads` the inputs of a node, leaving alone the edges that stay. Returns true if any has changed.
    #[inline(always)]
    pub fn set_inputs(&mut self, id: NodeId, reads: &[NodeId]) -> bool {
        let Some(node) = self.nodes.get(id) else {
            return false;
        };
        let kept = node
            .inputs
            .iter()
            .zip(reads)
            .take_while(|(edge, read)| edge.node == **read)
            .count();
        let differs = kept < node.inputs.len().max(reads.len());
        if differs {
            self.replace_inputs(id, kept, &reads[kept..]);
        }
        differs
    }

    fn replace_inputs(&mut self, id: NodeId, kept: usize, reads: &[NodeId]) {
        for _ in kept..self.nodes[id].inputs.len() {
            self.cut_last_input(id);
        }
        reads.iter().for_each(|&read| self.add_input(id, read));
    }

    #[inline]
    pub fn add_input(&mut self, id: NodeId, read: NodeId) {
        let position = self.nodes[id].inputs.len() as u32;
        let mut back = Edge {
            node: read,
            position: 0,
        };
        if let Some(input) = self.nodes.get_mut(read) {
            back.position = input.readers.len() as u32;
            input.readers.push(Edge { node: id, position });
            self.host_edges += usize::from(input.written_by_host);
        }
        self.nodes[id].inputs.push(back);
    }

    /// Returns true if the node had an input to cut.
    #[inline(always)]
    fn cut_last_input(&mut self, id: NodeId) -> bool {
        let Some(edge) = self.nodes[id].inputs.pop() else {
            return false;
        };
        let Some(input) = self.nodes.get_mut(edge.node) else {
            return true;
        };
        input.readers.swap_remove(edge.position as usize);
        self.host_edges -= usize::from(input.written_by_host);
        // Another edge has moved into the gap, so its other end needs the new position.
        if let Some(&moved) = input.readers.get(edge.position as usize) {
            self.nodes[moved.node].inputs[moved.position as usize].position = edge.position;
        }
        true
    }

    /// Has every formula computed again, since a reload may have changed the functions and constants that it uses.
    pub fn reconsider_all(&mut self) {
        self.timelines.clear();
        for (id, node) in self
            .nodes
            .iter_mut()
            .filter(|(_, node)| node.formula.is_some())
        {
            node.freshness = Freshness::Outdated;
            if !matches!(node.role, Role::Derived) {
                self.pending.push(id);
            }
        }
    }

    /// Walks one node. Its owner calls this: a global's slot, or the scope of a branch.
    pub fn walk_node(&self, id: NodeId, now: u64, uses_stale: bool, visitor: &mut dyn Visitor) {
        let Some(node) = self.nodes.get(id) else {
            return;
        };
        // Between two instants, all that a branch watches is up to date or frozen. The edges of a formula follow from it.
        let Node {
            role,
            value,
            broken,
            frozen,
            formula,
            goals,
            inputs,
            readers: _,
            written_by_plans,
            freshness: _,
            visiting: _,
            linked: _,
            written_by_host: _,
        } = node;
        visitor.bytes(size_of::<Node>());
        visitor.node(id);
        role.walk(now, uses_stale, visitor);
        visitor.numbers([u8::from(*frozen) | u8::from(*written_by_plans) << 1]);
        if let (Role::Fluent(_), None) = (role, formula) {
            // A fluent has no inputs. Its readers are formulas, or name it as their input.
            return visitor.value(value);
        }
        visitor.goals(goals);
        visitor.value(&formula.clone().map_or(Value::Nil, Value::Function));
        let counts_writes = formula.is_none() && matches!(role, Role::Watch(_) | Role::Listener(_));
        if matches!(role, Role::Derived) || counts_writes {
            visitor.unused_value(value);
        } else {
            visitor.value(value);
            visitor.numbers([*broken]);
        }
        if formula.is_none() {
            visitor.each(inputs, |visitor, edge| visitor.node(edge.node));
        }
    }
}
