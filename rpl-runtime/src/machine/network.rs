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
use super::history::History;
use super::resources::PoolId;
use super::watches::{Held, Watch};
use crate::fault::Fault;
use crate::value::{Function, Text, Value};
use crate::vm::{Goals, PRESENT};
use slotmap::SlotMap;

slotmap::new_key_type! { pub(crate) struct NodeId; }

/// How many lists of inputs are kept for reuse.
const SPARE_LISTS: usize = 1024;

#[derive(Clone, Default)]
pub(crate) struct Network {
    pub(super) nodes: SlotMap<NodeId, Node>,
    /// The watches and `held-for`s that have gone out of date in this change.
    pub(super) pending: Vec<NodeId>,
    /// How many changes have ended.
    pub(super) changes: u64,
    marking: Vec<NodeId>,
    spare: Vec<Vec<Edge>>,
}

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub node: NodeId,
    /// Where the same edge stands in that node's list.
    position: u32,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Freshness {
    Fresh,
    /// Something further up has changed; perhaps no input has.
    Doubtful,
    Stale,
    Computing,
}

#[derive(Clone)]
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
    pub formula: Option<Function>,
    pub goals: Goals,
    pub inputs: Vec<Edge>,
    pub readers: Vec<Edge>,
}

#[derive(Clone)]
pub(super) enum Role {
    Fluent(Box<Fluent>),
    Derived,
    Held(Held),
    Watch(Watch),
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
    pub controllable: Option<usize>,
}

pub(crate) enum Reading<'a> {
    Value(&'a Value),
    Fault(Fault),
    Stale,
    /// The past of a derived fluent, which the reader has to compute.
    Formula(Function),
}

impl Node {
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
            Some(node) if as_of != PRESENT => node.read_past(as_of),
            Some(node) if node.freshness != Freshness::Fresh => Reading::Stale,
            Some(node) => node.fault().map_or(Reading::Value(&node.value), Reading::Fault),
            None => Reading::Fault(Fault::error("this reads a fluent whose block has ended")),
        }
    }

    /// Whether any formula or watch depends on a node.
    pub fn has_readers(&self, id: NodeId) -> bool {
        self.nodes.get(id).is_some_and(|node| !node.readers.is_empty())
    }

    pub(super) fn role(&mut self, id: NodeId) -> Option<&mut Role> {
        self.nodes.get_mut(id).map(|node| &mut node.role)
    }

    pub(super) fn add(&mut self, role: Role, value: Value) -> NodeId {
        self.nodes.insert(Node {
            role,
            value,
            broken: false,
            freshness: Freshness::Fresh,
            visiting: false,
            frozen: false,
            formula: None,
            goals: None,
            inputs: Vec::new(),
            readers: Vec::new(),
        })
    }

    pub(super) fn add_fluent(&mut self, name: Text, initial: Value, history: u32) -> NodeId {
        let fluent = Fluent { name, history: History::new(history, &initial), controllable: None };
        self.add(Role::Fluent(Box::new(fluent)), initial)
    }

    pub(super) fn add_formula(&mut self, role: Role, formula: Value, goals: Goals) -> NodeId {
        let id = self.add(role, Value::Bool(false));
        let node = &mut self.nodes[id];
        node.formula = if let Value::Function(formula) = formula { Some(formula) } else { None };
        (node.goals, node.freshness) = (goals, Freshness::Stale);
        id
    }

    pub(super) fn remove(&mut self, id: NodeId) -> Option<Role> {
        self.set_inputs(id, &[]);
        let node = self.nodes.remove(id)?;
        for mut list in [node.inputs, node.readers] {
            if (1..=16).contains(&list.capacity()) && self.spare.len() < SPARE_LISTS {
                list.clear();
                self.spare.push(list);
            }
        }
        Some(node.role)
    }

    /// Gives a fluent or status a value, as part of the change that is going on. Says whether that took a sample.
    #[inline]
    pub(super) fn write(&mut self, id: NodeId, value: Value) -> bool {
        let Some(node) = self.nodes.get_mut(id) else { return false };
        let sampled = match &mut node.role {
            Role::Fluent(fluent) => fluent.history.sample(self.changes + 1, &value),
            _ => false,
        };
        let changed = sampled || !node.value.same(&value);
        node.value.set(value);
        if changed {
            self.mark_readers(id);
        }
        sampled
    }

    pub(super) fn mark_readers(&mut self, id: NodeId) {
        self.mark_beyond(id, Freshness::Stale);
        while let Some(id) = self.marking.pop() {
            self.mark_beyond(id, Freshness::Doubtful);
        }
    }

    #[inline]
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

    /// Makes `reads` the inputs of a node, leaving alone the edges that stay as they were.
    #[inline]
    pub(super) fn set_inputs(&mut self, id: NodeId, reads: &[NodeId]) {
        let Some(node) = self.nodes.get(id) else { return };
        let kept = node.inputs.iter().zip(reads).take_while(|(edge, read)| edge.node == **read).count();
        for _ in kept..node.inputs.len() {
            self.cut_last_input(id);
        }
        for &read in &reads[kept..] {
            let position = self.nodes[id].inputs.len() as u32;
            let mut back = Edge { node: read, position: 0 };
            if let Some(input) = self.nodes.get_mut(read) {
                back.position = input.readers.len() as u32;
                push(&mut input.readers, Edge { node: id, position }, &mut self.spare);
            }
            push(&mut self.nodes[id].inputs, back, &mut self.spare);
        }
    }

    fn cut_last_input(&mut self, id: NodeId) {
        let Some(edge) = self.nodes[id].inputs.pop() else { return };
        let Some(input) = self.nodes.get_mut(edge.node) else { return };
        input.readers.swap_remove(edge.position as usize);
        if let Some(&moved) = input.readers.get(edge.position as usize) {
            self.nodes[moved.node].inputs[moved.position as usize].position = edge.position;
        }
    }
}

fn push(list: &mut Vec<Edge>, edge: Edge, spare: &mut Vec<Vec<Edge>>) {
    if list.capacity() == 0 {
        *list = spare.pop().unwrap_or_else(|| Vec::with_capacity(1));
    }
    list.push(edge);
}
