//! The fluent network: which formula has read which node, and what is out of date.
//!
//! A write marks the formulas that read the fluent as stale, and those beyond them as doubtful. Marking
//! stops at what is marked already. Nothing is computed until someone needs it (see `evaluate`): a reader,
//! or at the end of the change a watch or a `held-for` that the marking reached. So a write costs work only
//! for what depends on it, and no formula ever sees old and new values mixed.
//!
//! A formula's inputs are whatever it read last time, through calls too. Each edge is stored at both
//! ends with its position at the other, so that taking one out is constant work.

use super::BranchId;
use super::arena::Arena;
use super::history::History;
use super::queues::{Listener, Queue};
use super::resources::PoolId;
use super::routines::Stopwatch;
use super::watches::{Held, Watch};
use crate::fault::Fault;
use crate::value::{Function, Text, Value};
use crate::vm::{Goals, KEPT, PRESENT};
use smallvec::SmallVec;

slotmap::new_key_type! { pub(crate) struct NodeId; }

/// How many formulas are kept for reuse, and how long a node's list of edges may be that is.
const SPARES: usize = 16;

/// Most nodes have one input or one reader, which then needs no allocation.
type Edges = SmallVec<[Edge; 1]>;

#[derive(Clone, Default)]
pub(crate) struct Network {
    pub(super) nodes: Arena<NodeId, Node>,
    /// The watches and `held-for`s that have gone out of date in this change.
    pub(super) pending: Vec<NodeId>,
    /// How many changes have ended.
    pub(super) changes: u64,
    marking: Vec<NodeId>,
    /// How many edges start at a node that the host can write.
    host_edges: usize,
    /// The formulas of nodes that are gone, so that a condition which captures variables need not allocate.
    pub spare_formulas: Vec<Function>,
}

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub node: NodeId,
    /// Where the same edge stands in that node's list.
    position: u32,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Freshness {
    #[default]
    Fresh,
    /// Something further up has changed; perhaps no input has.
    Doubtful,
    Stale,
    Computing,
}

#[derive(Clone, Default)]
pub(super) struct Node {
    pub role: Role,
    /// With `broken`, the fault that its formula raised.
    pub value: Value,
    pub broken: bool,
    pub freshness: Freshness,
    /// It is on the way to being brought up to date; meeting it again means a cycle.
    pub visiting: bool,
    /// Its branch is suspended.
    pub frozen: bool,
    /// Its inputs are those of its formula's shortcut, which never change.
    pub linked: bool,
    /// It is a fluent or event that some plan writes (rule M2).
    pub written_by_plans: bool,
    /// It is an observable or event that the host can write (rule T5).
    written_by_host: bool,
    pub formula: Option<Function>,
    pub goals: Goals,
    pub inputs: Edges,
    pub readers: Edges,
}

#[derive(Clone, Default)]
pub(super) enum Role {
    Fluent(Box<Fluent>),
    #[default]
    Derived,
    Held(Box<Held>),
    /// `stale(x, d)`. Its one input is `x`.
    Stale(Box<Held>),
    Watch(Watch),
    Queue(Box<Queue>),
    Listener(Listener),
    Stopwatch(Stopwatch),
    Event(Text),
    Resource(PoolId),
    /// The status of a named branch, and the branch while it lives.
    Status(Option<BranchId>),
}

#[derive(Clone)]
pub(super) struct Fluent {
    pub name: Text,
    pub history: History,
    /// Its position among the controllables.
    pub controllable: Option<u32>,
    /// While it is paused, the value for resuming.
    pub kept: Option<Value>,
    /// When it was last written or else declared, and how often it has been written.
    pub written_at: u64,
    pub writes: u64,
    /// A `stale` or `sampled` has watched it, so that even a write of the same value is passed on.
    pub reports_writes: bool,
}

pub(crate) enum Reading<'a> {
    Value(&'a Value),
    Fault(Fault),
    Stale,
    /// The past of a derived fluent, which the reader has to compute.
    Formula(Function),
}

impl Node {
    #[inline]
    pub fn fault(&self) -> Option<Fault> {
        match &self.value {
            Value::Fault(fault) if self.broken => Some(fault.clone()),
            _ => None,
        }
    }
}

impl Network {
    #[inline]
    pub fn read(&self, id: NodeId, as_of: u64) -> Reading<'_> {
        match self.nodes.get(id) {
            Some(Node { role: Role::Derived, formula: Some(formula), .. }) if as_of != PRESENT => {
                Reading::Formula(formula.clone())
            }
            Some(Node { role: Role::Fluent(fluent), .. })
                if let (KEPT, Some(kept)) = (as_of, &fluent.kept) =>
            {
                Reading::Value(kept)
            }
            Some(node) if as_of < KEPT => node.read_past(as_of),
            Some(node) if node.freshness != Freshness::Fresh => Reading::Stale,
            Some(node) => node.fault().map_or(Reading::Value(&node.value), Reading::Fault),
            None if id == NodeId::default() => {
                Reading::Fault(Fault::error("this reads a fluent before it has its first value"))
            }
            None => Reading::Fault(Fault::error("this reads a fluent whose block has ended")),
        }
    }

    /// A node's present value, unless reading it takes more than a look.
    #[inline(always)]
    pub fn fresh_value(&self, id: NodeId) -> Option<&Value> {
        let node = self.nodes.get(id).filter(|node| node.freshness == Freshness::Fresh && !node.broken)?;
        Some(&node.value)
    }

    /// Whether any formula or watch depends on something that the host can write.
    pub fn hears_host(&self) -> bool {
        self.host_edges > 0
    }

    /// Says which nodes the host can write.
    pub fn set_host_nodes(&mut self, nodes: impl Iterator<Item = NodeId>) {
        self.nodes.iter_mut().for_each(|(_, node)| node.written_by_host = false);
        self.host_edges = 0;
        for id in nodes {
            if let Some(node) = self.nodes.get_mut(id).filter(|node| !node.written_by_host) {
                node.written_by_host = true;
                self.host_edges += node.readers.len();
            }
        }
    }

    pub(super) fn role(&mut self, id: NodeId) -> Option<&mut Role> {
        self.nodes.get_mut(id).map(|node| &mut node.role)
    }

    #[inline(always)]
    pub(super) fn add(&mut self, role: Role, value: Value) -> NodeId {
        let (id, node) = self.nodes.occupy();
        // The role of a vacant node owns nothing.
        std::mem::forget(std::mem::replace(&mut node.role, role));
        node.value.put(value);
        id
    }

    pub(super) fn add_fluent(&mut self, name: Text, initial: Value, history: u32, now: u64) -> NodeId {
        let history = History::new(history, &initial);
        let fluent = Fluent {
            name,
            history,
            controllable: None,
            kept: None,
            written_at: now,
            writes: 0,
            reports_writes: false,
        };
        self.add(Role::Fluent(Box::new(fluent)), initial)
    }

    #[inline(always)]
    pub(super) fn add_formula(&mut self, role: Role, formula: Value, goals: Goals) -> NodeId {
        let id = self.add(role, Value::Bool(false));
        let node = &mut self.nodes[id];
        node.formula = if let Value::Function(formula) = formula { Some(formula) } else { None };
        (node.goals, node.freshness) = (goals, Freshness::Stale);
        id
    }

    #[inline]
    pub(super) fn remove(&mut self, id: NodeId) -> Option<Role> {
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
            (node.broken, node.freshness, node.visiting, node.frozen, node.linked, node.goals) =
                Default::default();
            node.inputs.capacity().max(node.readers.capacity()) <= SPARES
        });
        Some(role)
    }

    /// Moves a value into a fluent or status, as part of the change that is going on. Says whether that took a sample.
    #[inline(always)]
    pub(super) fn write(&mut self, id: NodeId, value: &mut Value, now: u64) -> bool {
        let Some(node) = self.nodes.get_mut(id) else { return false };
        let (sampled, is_reported) = match &mut node.role {
            Role::Fluent(fluent) => {
                fluent.written_at = now;
                fluent.writes += 1;
                (fluent.history.sample(self.changes + 1, value), fluent.reports_writes)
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
    pub(super) fn mark_readers(&mut self, id: NodeId) {
        self.mark_beyond(id, Freshness::Stale);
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
    pub(super) fn reconsider(&mut self, id: NodeId) {
        self.nodes[id].freshness = Freshness::Stale;
        self.pending.push(id);
        self.mark_readers(id);
    }

    /// After a formula has come out differently, its doubtful readers are in no more doubt.
    pub(super) fn confirm_readers(&mut self, id: NodeId) {
        for position in 0..self.nodes[id].readers.len() {
            let reader = self.nodes[id].readers[position].node;
            let freshness = &mut self.nodes[reader].freshness;
            if *freshness == Freshness::Doubtful {
                *freshness = Freshness::Stale;
            }
        }
    }

    /// Makes `reads` the inputs of a node, leaving alone the edges that stay. Returns true if any has changed.
    #[inline(always)]
    pub(super) fn set_inputs(&mut self, id: NodeId, reads: &[NodeId]) -> bool {
        let Some(node) = self.nodes.get(id) else { return false };
        let kept = node.inputs.iter().zip(reads).take_while(|(edge, read)| edge.node == **read).count();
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
    pub(super) fn add_input(&mut self, id: NodeId, read: NodeId) {
        let position = self.nodes[id].inputs.len() as u32;
        let mut back = Edge { node: read, position: 0 };
        if let Some(input) = self.nodes.get_mut(read) {
            back.position = input.readers.len() as u32;
            input.readers.push(Edge { node: id, position });
            self.host_edges += usize::from(input.written_by_host);
        }
        self.nodes[id].inputs.push(back);
    }

    /// Says whether there was one.
    #[inline(always)]
    fn cut_last_input(&mut self, id: NodeId) -> bool {
        let Some(edge) = self.nodes[id].inputs.pop() else { return false };
        let Some(input) = self.nodes.get_mut(edge.node) else { return true };
        input.readers.swap_remove(edge.position as usize);
        self.host_edges -= usize::from(input.written_by_host);
        if let Some(&moved) = input.readers.get(edge.position as usize) {
            self.nodes[moved.node].inputs[moved.position as usize].position = edge.position;
        }
        true
    }
}
