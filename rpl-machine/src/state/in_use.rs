//! What running code still needs of the top-level fluents, events and resources, which a reload must not take away.

use crate::bytecode::{BlockKind, Code, Compute, Effect, Image, NodeRef, Op};
use crate::fluents::Role;
use crate::ids::{BranchId, NodeId};
use crate::scheduler::State;
use crate::value::{CodeKind, Value};
use std::collections::{BTreeMap, BTreeSet};

/// How code uses a global.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    Read,
    Write,
    /// It waits for it, or claims it.
    Wait,
    /// It looks so many samples back, or a number that is computed.
    Past(Option<u32>),
}

/// What the running branches will use if an edit is taken.
#[derive(Default)]
pub struct InUse {
    /// By a global's slot and how it is used: the path of a branch that does so.
    pub by_running: BTreeMap<(u32, Access), String>,
    /// What the functions that the edit replaces have used until now.
    pub by_replaced: BTreeSet<(u32, Access)>,
}

/// A piece of code that is still to be searched.
struct Piece<'a> {
    code: &'a Code,
    /// The first op that can still run.
    from: usize,
    /// The op that it stands in, whose branches are running already.
    standing_in: Option<usize>,
    is_watched: bool,
    is_replaced: bool,
}

impl<'a> Piece<'a> {
    fn whole(code: &'a Code, is_watched: bool, is_replaced: bool) -> Piece<'a> {
        let is_watched = is_watched || code.info.kind == CodeKind::Condition;
        Piece {
            code,
            from: 0,
            standing_in: None,
            is_watched,
            is_replaced,
        }
    }

    /// What is left of a call whose next op is at `pc`: all that follows, and the loops around it.
    fn rest(code: &'a Code, pc: usize) -> Piece<'a> {
        let standing_in = pc.checked_sub(1);
        let mut from = standing_in.unwrap_or(0);
        for (position, op) in code.ops.iter().enumerate().rev() {
            if let (Op::Loop { target } | Op::LoopNext { target, .. }, true) =
                (op, position >= from)
            {
                from = from.min(*target as usize);
            }
        }
        let standing_in = standing_in.filter(|&position| position == from);
        Piece {
            code,
            from,
            standing_in,
            is_watched: false,
            is_replaced: false,
        }
    }
}

/// The search through the code that one branch can still get to.
struct Search<'b> {
    image: &'b Image,
    state: &'b State,
    /// Whether the edit has a function for that slot, and a global for that one.
    replaces_function: &'b dyn Fn(u32) -> bool,
    keeps_global: &'b dyn Fn(u32) -> bool,
    slots: BTreeMap<NodeId, u32>,
    seen_codes: BTreeSet<(u32, usize, bool, bool)>,
    seen_nodes: BTreeSet<NodeId>,
    pieces: Vec<Piece<'b>>,
    found: Vec<(u32, Access)>,
    in_use: InUse,
}

/// Finds what each running branch may still use, through all the functions that an edit does not replace.
pub(super) fn find(
    image: &Image,
    state: &State,
    replaces_function: &dyn Fn(u32) -> bool,
    keeps_global: &dyn Fn(u32) -> bool,
) -> InUse {
    let mut search = Search {
        image,
        state,
        replaces_function,
        keeps_global,
        slots: state
            .store
            .globals
            .iter()
            .map(Value::node)
            .zip(0..)
            .collect(),
        seen_codes: BTreeSet::new(),
        seen_nodes: BTreeSet::from([NodeId::default()]),
        pieces: Vec::new(),
        found: Vec::new(),
        in_use: InUse::default(),
    };
    // Inner branches come first, so that a message names the one that is nearest to the use.
    for id in state
        .tree
        .roots()
        .iter()
        .flat_map(|&root| state.tree.subtree(root).into_iter().rev())
    {
        search.branch(id);
        for key in std::mem::take(&mut search.found) {
            search
                .in_use
                .by_running
                .entry(key)
                .or_insert_with(|| state.report(image).path(id));
        }
    }
    search.in_use
}

impl<'b> Search<'b> {
    fn branch(&mut self, id: BranchId) {
        let branch = &self.state.tree[id];
        for frame in &branch.thread.frames {
            self.pieces
                .push(Piece::rest(self.image.code(frame.code), frame.pc as usize));
        }
        branch
            .thread
            .stack
            .iter()
            .for_each(|value| self.value(value));
        branch
            .thread
            .scopes
            .nodes()
            .for_each(|node| self.node(node));
        self.found.extend(
            branch
                .claim()
                .and_then(|claim| Some((*self.slots.get(&claim.resource)?, Access::Wait))),
        );
        while let Some(piece) = self.pieces.pop() {
            if self.seen_codes.insert((
                piece.code.id,
                piece.from,
                piece.is_watched,
                piece.is_replaced,
            )) {
                self.piece(&piece);
            }
        }
    }

    fn value(&mut self, value: &'b Value) {
        match value {
            // One from another runtime cannot be called.
            Value::Function(function) if self.image.current(function).is_ok() => {
                match function.code().slot {
                    Some(slot) => self.call(slot, false, false),
                    None => self.pieces.push(Piece::whole(
                        self.image.code(function.code_id()),
                        false,
                        false,
                    )),
                }
                function
                    .captures()
                    .iter()
                    .for_each(|capture| self.value(capture));
                if let (CodeKind::Event | CodeKind::Resource, [node]) =
                    (&function.code().kind, function.captures())
                {
                    self.found.extend(
                        self.slots
                            .get(&node.node())
                            .map(|&slot| (slot, Access::Wait)),
                    );
                }
            }
            Value::Map(map) => map.parts().for_each(|part| self.value(part)),
            Value::List(list) if !list.is_packed() => list.iter().for_each(|item| self.value(item)),
            Value::Record(record) => record.values().iter().for_each(|field| self.value(field)),
            _ => {}
        }
    }

    /// Follows a watch, or a derived fluent that goes on with its old formula.
    fn node(&mut self, id: NodeId) {
        let nodes = &self.state.store.network.nodes;
        let mut walk = vec![id];
        while let Some(id) = walk.pop() {
            let Some(node) = nodes.get(id).filter(|_| self.seen_nodes.insert(id)) else {
                continue;
            };
            self.pieces.extend(
                node.formula
                    .iter()
                    .map(|formula| Piece::whole(self.image.code(formula.code_id()), true, false)),
            );
            for input in node.inputs.iter().map(|edge| edge.node) {
                match (
                    self.slots.get(&input),
                    nodes.get(input).map(|input| &input.role),
                ) {
                    // The edit gives this formula anew, and that of a `held-for` in it too.
                    (Some(&slot), _) if (self.keeps_global)(slot) => {}
                    (_, Some(Role::HeldFor(_) | Role::Stale(_))) => walk.push(input),
                    (Some(&slot), _) if node.formula.is_none() => {
                        self.found.push((slot, Access::Wait))
                    }
                    _ => {}
                }
            }
        }
    }

    fn call(&mut self, slot: u32, is_watched: bool, is_replaced: bool) {
        let is_replaced = is_replaced || (self.replaces_function)(slot);
        self.pieces.push(Piece::whole(
            &self.image.functions[slot],
            is_watched,
            is_replaced,
        ));
    }

    fn access(&mut self, piece: &Piece, slot: u32, access: Access) {
        if piece.is_replaced {
            self.in_use.by_replaced.insert((slot, access));
            return;
        }
        self.found.push((slot, access));
        if !(self.keeps_global)(slot) {
            self.node(self.state.store.globals[slot as usize].node());
        }
    }

    fn piece(&mut self, piece: &Piece<'b>) {
        let &Piece {
            code,
            is_watched,
            is_replaced,
            ..
        } = piece;
        let inner = |code: &'b Code| Piece::whole(code, is_watched, is_replaced);
        for (position, op) in code.ops.iter().enumerate().skip(piece.from) {
            match *op {
                Op::ReadGlobal { slot, .. } if !is_watched => {
                    self.access(piece, slot, Access::Read)
                }
                Op::ReadGlobal { slot, .. } | Op::Global { slot, .. } => {
                    self.access(piece, slot, Access::Wait)
                }
                Op::Call { slot, .. } => self.call(slot, is_watched, is_replaced),
                Op::Constant { index, .. }
                    if let Value::Function(function) = &code.constants[index as usize] =>
                {
                    self.pieces.push(inner(self.image.code(function.code_id())));
                }
                Op::Compute(index) => match &code.computes[index as usize] {
                    Compute::Function { slot, .. } => self.call(*slot, is_watched, is_replaced),
                    Compute::Closure { code, .. } => self.pieces.push(inner(code)),
                    Compute::EnterPast { slots, samples, .. } => {
                        slots
                            .iter()
                            .for_each(|&slot| self.access(piece, slot, Access::Past(*samples)));
                    }
                    _ => {}
                },
                Op::Effect(index) => match &code.effects[index as usize] {
                    Effect::Write {
                        node: NodeRef::Global(slot),
                        ..
                    }
                    | Effect::Edit {
                        node: NodeRef::Global(slot),
                        ..
                    }
                    | Effect::Emit {
                        node: NodeRef::Global(slot),
                        ..
                    } => {
                        self.access(piece, *slot, Access::Write);
                    }
                    Effect::Act { slot, .. }
                        if let Some(model) = self.image.actions[*slot].model =>
                    {
                        self.call(model, false, is_replaced);
                    }
                    Effect::Block { code, kind, .. } => {
                        if let BlockKind::Hooked(hooks) = kind {
                            self.pieces.extend(
                                hooks
                                    .on_suspend
                                    .iter()
                                    .chain(&hooks.on_resume)
                                    .map(|hook| inner(hook)),
                            );
                        }
                        self.pieces
                            .extend((piece.standing_in != Some(position)).then(|| inner(code)));
                    }
                    Effect::Spawn { code, .. } | Effect::Project { code, .. } => {
                        self.pieces.push(inner(code))
                    }
                    _ if piece.standing_in == Some(position) => {}
                    Effect::Fork { branches, .. } => self
                        .pieces
                        .extend(branches.iter().map(|spawn| inner(&spawn.code))),
                    Effect::ForkEach { code, .. } => self.pieces.push(inner(code)),
                    _ => {}
                },
                _ => {}
            }
        }
    }
}
