//! Saying in words where branches stand.

use super::alarm::Alarm;
use super::branch::{Origin, Phase, Restraint, Wait};
use super::resources::Resources;
use super::tree::Tree;
use crate::bytecode::Image;
use crate::event::BranchInfo;
use crate::ids::BranchId;
use crate::timers::NEVER;
use crate::value::{CodeKind, Fault, ShowTime};
use slotmap::Key;
use std::collections::BTreeSet;

/// How many waiting places the report of a stall shows.
const STALLED_PLACES: usize = 20;

/// How many branches a path names, from the innermost outwards.
const PATH_LENGTH: usize = 12;

pub(crate) struct Report<'a> {
    pub image: &'a Image,
    pub tree: &'a Tree,
    pub resources: &'a Resources,
}

impl Report<'_> {
    /// Returns the error of rule T5, which shows what the branches of a run wait for.
    pub fn stalled(&self, root: BranchId) -> Fault {
        self.with_waits(
            root,
            Fault::limit("stalled: every branch waits for something that can no longer happen"),
        )
    }

    /// Adds to an error what the branches of a run wait for.
    pub fn with_waits(&self, root: BranchId, mut fault: Fault) -> Fault {
        let mut shown = BTreeSet::new();
        let leaves = self
            .tree
            .subtree(root)
            .into_iter()
            .filter(|&id| self.tree[id].form.is_none());
        for (id, place) in leaves.filter_map(|id| Some((id, self.tree.place(self.image, id)?))) {
            if shown.len() < STALLED_PLACES && shown.insert(place.span) {
                fault = fault.remark(
                    place,
                    format!("`{}` {}", self.path(id), self.waiting_for(id)),
                );
            }
        }
        fault
    }

    fn name(&self, id: BranchId) -> String {
        let branch = &self.tree[id];
        let Some(code) = branch
            .thread
            .frames
            .first()
            .map(|frame| &self.image.code(frame.code).info)
        else {
            return String::new();
        };
        match code.kind {
            CodeKind::Model => format!("model of {}", code.name),
            _ if branch.origin == Origin::Item => format!("{} #{}", code.name, branch.index),
            _ => code.name.clone(),
        }
    }

    /// Returns the names from the top of the tree down to a branch.
    pub fn path(&self, id: BranchId) -> String {
        let mut names: Vec<String> = self
            .tree
            .lineage(id)
            .take(PATH_LENGTH)
            .map(|id| self.name(id))
            .collect();
        if self.tree[id].depth as usize >= PATH_LENGTH {
            names.push("…".to_owned());
        }
        names.reverse();
        names.join(" > ")
    }

    /// Such as "waits until 3 s".
    fn waiting_for(&self, id: BranchId) -> String {
        let branch = &self.tree[id];
        let resource = self.resources.name_claimed(self.tree, id);
        let source = || {
            self.tree
                .place(self.image, id)
                .map(|place| place.excerpt())
                .unwrap_or_default()
        };
        match (branch.wait, branch.alarm, resource) {
            (.., Some(name)) if branch.phase == Phase::Suspended && !branch.is_restrained() => {
                format!("is suspended until it gets `{name}`")
            }
            _ if branch.phase == Phase::Suspended => "is suspended".to_owned(),
            _ if branch.restraint() == Restraint::Held
                && branch.phase == Phase::Suspending
                && !branch.stopping =>
            {
                "is held".to_owned()
            }
            (Wait::Nothing | Wait::Slice, ..) => "is running".to_owned(),
            (Wait::Predecessors(_), ..) => "waits for the branches that it comes after".to_owned(),
            (Wait::Timer, Alarm::Set { due, .. }, _) if due < NEVER => {
                format!("waits until {}", ShowTime(due))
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

    pub fn info(&self, id: BranchId) -> BranchInfo {
        let branch = &self.tree[id];
        BranchInfo {
            id: id.data().as_ffi(),
            parent: branch.parent.map(|parent| parent.data().as_ffi()),
            depth: branch.depth as usize,
            name: self.name(id),
            path: self.path(id),
            place: self
                .tree
                .place(self.image, id)
                .map(|place| place.locate())
                .unwrap_or_default(),
            doing: self.waiting_for(id),
        }
    }
}
