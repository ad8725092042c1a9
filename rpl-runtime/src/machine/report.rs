//! Telling where branches stand: for faults, for the observer, and when a run has stalled.

use super::branch::{Phase, Wait};
use super::timers::{Alarm, NEVER};
use super::{BranchId, Machine};
use crate::code::{CodeKind, Op};
use crate::event::{BranchChange, BranchInfo, Event, Happening};
use crate::fault::{Fault, Place, TRACE_LENGTH};
use crate::value::{ShowDuration, Value};
use crate::vm::Thread;
use slotmap::Key;
use std::collections::BTreeSet;
use std::time::Duration;

/// How many waiting places the report of a stall shows.
const STALLED_PLACES: usize = 20;

/// How many branches a path names, from the innermost outwards.
const PATH_LENGTH: usize = 12;

impl Machine<'_> {
    /// Where a thread stands in each of its calls, innermost first.
    pub(super) fn places<'t>(&'t self, thread: &'t Thread) -> impl Iterator<Item = Place> + 't {
        thread.frames.iter().rev().take(TRACE_LENGTH).map(|frame| {
            let code = self.image.codes[frame.code as usize].clone();
            let span = (frame.pc as usize).checked_sub(1).map_or(code.span, |last| code.spans[last]);
            Place { code, span }
        })
    }

    /// Where a branch stands, in the innermost code that someone wrote.
    pub(super) fn place(&self, id: BranchId) -> Option<Place> {
        self.places(&self.state.branches[id].thread).find(|place| !place.code.generated)
    }

    /// The chain of calls and branches that has led to where a branch stands.
    pub(super) fn trace(&self, id: BranchId) -> Vec<Place> {
        let threads = self.state.lineage(id).map(|id| &self.state.branches[id].thread);
        threads.flat_map(|thread| self.places(thread)).take(TRACE_LENGTH).collect()
    }

    /// The error of rule T4. `thread` is about to make a step; it is the thread of `id`, if that is a branch.
    pub(super) fn runaway(&self, thread: &Thread, id: BranchId) -> Fault {
        let steps = self.state.limits.runaway;
        let fault =
            Fault::limit(format!("runaway: the program has made {steps} steps without ever being idle"));
        let parent = self.state.branches.get(id).and_then(|branch| branch.parent);
        let above = parent.into_iter().flat_map(|parent| self.state.lineage(parent));
        let threads = std::iter::once(thread).chain(above.map(|id| &self.state.branches[id].thread));
        let mut loops = threads.flat_map(|thread| thread.frames.iter().rev()).filter_map(|frame| {
            let code = &self.image.codes[frame.code as usize];
            let encloses = |op: &Op| matches!(op, Op::Loop { target } | Op::LoopNext { target, .. } if *target <= frame.pc);
            let position = frame.pc as usize + code.ops[frame.pc as usize..].iter().position(encloses)?;
            Some(Place { code: code.clone(), span: code.spans[position] })
        });
        match loops.find(Place::is_users) {
            Some(place) => fault.remark(place, "this loop never lets time pass"),
            None => fault,
        }
    }

    /// Rule T5: nothing can ever run again. The first time, the run is cancelled; if its clean-ups stall too,
    /// the error is raised in them.
    pub fn stall(&mut self, root: BranchId) {
        let mut fault = Fault::limit("stalled: every branch waits for something that can no longer happen");
        let mut shown = BTreeSet::new();
        let leaves =
            self.state.subtree(root).into_iter().filter(|&id| self.state.branches[id].form.is_none());
        for (id, place) in leaves.filter_map(|id| Some((id, self.place(id)?))) {
            if shown.len() < STALLED_PLACES && shown.insert(place.span) {
                fault = fault.remark(place, format!("`{}` {}", self.path(id), self.waiting_for(id)));
            }
        }
        if self.state.branches[root].cancelled {
            self.break_waits(root, &fault)
        } else {
            self.abort(root, fault)
        }
    }

    fn name(&self, id: BranchId) -> String {
        let branch = &self.state.branches[id];
        let Some(code) = branch.thread.frames.first().map(|frame| &self.image.codes[frame.code as usize])
        else {
            return String::new();
        };
        match code.kind {
            CodeKind::Model => format!("model of {}", code.name),
            _ if branch.numbered => format!("{} #{}", code.name, branch.index),
            _ => code.name.clone(),
        }
    }

    pub(super) fn path(&self, id: BranchId) -> String {
        let mut names: Vec<String> =
            self.state.lineage(id).take(PATH_LENGTH).map(|id| self.name(id)).collect();
        if self.state.branches[id].depth as usize >= PATH_LENGTH {
            names.push("…".to_owned());
        }
        names.reverse();
        names.join(" > ")
    }

    /// Such as "waits until 3 s".
    fn waiting_for(&self, id: BranchId) -> String {
        let branch = &self.state.branches[id];
        let resource = branch.claim().map(|claim| &self.state.pools[claim.pool].name);
        let source = || self.place(id).map(|place| place.excerpt()).unwrap_or_default();
        match (branch.wait, branch.alarm, resource) {
            (.., Some(name)) if branch.phase == Phase::Suspended && !branch.is_held() => {
                format!("is suspended until it gets `{name}`")
            }
            _ if branch.phase == Phase::Suspended => "is suspended".to_owned(),
            (Wait::Nothing | Wait::Slice, ..) => "is running".to_owned(),
            (Wait::Predecessors(_), ..) => "waits for the branches that it comes after".to_owned(),
            (Wait::Timer, Alarm::Set { due, .. }, _) if due < NEVER => {
                format!("waits until {}", ShowDuration(due))
            }
            _ if branch.stopping => format!("waits for `{}` to stop", source()),
            (Wait::Form, ..) if !branch.is_acting() => "waits for its branches".to_owned(),
            (Wait::Suspension(_), ..) => "waits for a suspension to be complete".to_owned(),
            (Wait::Claim, _, Some(name)) => format!("waits for the resource `{name}`"),
            (Wait::Retake, ..) => "waits for its resources before it cleans up".to_owned(),
            _ if source().is_empty() => "has nothing to do".to_owned(),
            _ => format!("waits at `{}`", source()),
        }
    }

    fn info(&self, id: BranchId) -> BranchInfo {
        let branch = &self.state.branches[id];
        BranchInfo {
            id: id.data().as_ffi(),
            parent: branch.parent.map(|parent| parent.data().as_ffi()),
            depth: branch.depth as usize,
            name: self.name(id),
            path: self.path(id),
            place: self.place(id).map(|place| place.locate()).unwrap_or_default(),
            doing: self.waiting_for(id),
        }
    }

    /// A run's branches, each before those below it.
    pub fn tree(&self, root: BranchId) -> Vec<BranchInfo> {
        self.state.subtree(root).into_iter().map(|id| self.info(id)).collect()
    }

    pub(super) fn observe(&mut self, happening: Happening) {
        let event = Event { time: Duration::from_nanos(self.state.now), happening };
        if let Some(probe) = &mut self.state.probe {
            probe.witness(&event.to_string());
        }
        self.outside.observe(event);
    }

    /// Tells the branch's status, if it has a name, and the observer.
    #[inline(always)]
    pub(super) fn announce(&mut self, id: BranchId, change: BranchChange) {
        if self.state.observed || self.state.branches[id].rare.is_some() {
            self.tell_of_branch(id, change);
        }
    }

    fn tell_of_branch(&mut self, id: BranchId, change: BranchChange) {
        let branch = &self.state.branches[id];
        let (started, named) = (branch.started, branch.rare.is_some());
        if self.state.observed && started && !branch.immediate {
            self.observe(Happening::Branch { branch: self.info(id), change });
        }
        if named {
            let status = match change {
                BranchChange::Resumed if !started => "waiting",
                BranchChange::Started | BranchChange::Resumed => "running",
                BranchChange::Suspended => "suspended",
                BranchChange::Succeeded => "succeeded",
                BranchChange::Failed => "failed",
                BranchChange::Cancelled => "cancelled",
            };
            self.set_status(id, status);
        }
    }

    pub(super) fn set_status(&mut self, id: BranchId, status: &str) {
        if let Some(node) = self.state.branches[id].rare.as_ref().and_then(|rare| rare.status) {
            self.state.network.write(node, &mut Value::symbol(status), self.state.now);
            self.settle();
        }
    }
}
