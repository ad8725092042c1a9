//! Warns of parallel branches that write one controllable without a common resource.
//!
//! Each function and each branch is a writer, which knows the controllables that it writes, and the resources
//! that it holds itself meanwhile. What a writer learns is passed on to those that run it, until nothing is
//! new.

use super::siblings::Siblings;
use super::visit::{self, Definition, Visitor};
use crate::check::draft::Draft;
use crate::check::report::Report;
use crate::diagnostic::{Diagnostic, Warning};
use crate::program::*;
use crate::source::Span;
use std::collections::{BTreeMap, BTreeSet, VecDeque};

/// How many controllables are followed for one writer. With the next limit, it keeps the work linear.
const MAX_CONTROLLABLES: usize = 256;

/// How many different sets of resources are followed for one writer and controllable.
const MAX_GUARDS: usize = 4;

/// Resources that are held. A branch's name counts as one that the branch and its suspenders hold.
type Guards = BTreeSet<Node>;

#[derive(Clone)]
struct Write {
    guards: Guards,
    /// The assignment, or the call that leads to it.
    span: Span,
}

#[derive(Default)]
struct Writer {
    writes: BTreeMap<GlobalId, Vec<Write>>,
    /// The writers that run this one, each with what it holds meanwhile, and its call unless this is its
    /// branch.
    runners: Vec<(usize, Guards, Option<Span>)>,
}

#[derive(Default)]
struct Writers {
    is_controllable: Vec<bool>,
    /// The functions by their ids, then the branches.
    writers: Vec<Writer>,
    /// What is still to be learnt, and by whom.
    pending: VecDeque<(usize, GlobalId, Write)>,
    /// For each parallel form, the writer at each position.
    forms: Vec<(Vec<usize>, Siblings)>,
    current: usize,
    held: Vec<Node>,
}

pub fn check(draft: &mut Draft, report: &mut Report) {
    let is_controllable = |global: &Global| {
        matches!(
            global.declaration,
            Declaration::Fluent {
                role: Role::Controllable,
                ..
            }
        )
    };
    let mut all = Writers {
        is_controllable: draft.globals.iter().map(is_controllable).collect(),
        ..Writers::default()
    };
    if !all.is_controllable.contains(&true) {
        return;
    }
    all.writers
        .resize_with(draft.functions.len(), Writer::default);
    let functions = visit::definitions(draft).filter_map(|(_, it, _)| {
        if let Definition::Function(it) = it {
            Some(it)
        } else {
            None
        }
    });
    for (id, function) in functions.enumerate() {
        all.current = id;
        if let Body::Task(task) = &function.body {
            task.routines
                .iter()
                .for_each(|&routine| all.run(routine.0 as usize, Some(function.name.span)));
        }
        all.body(&mut function.body);
    }
    all.learn();
    for (branches, siblings) in &all.forms {
        let mut writes: BTreeMap<GlobalId, Vec<(usize, &Write)>> = BTreeMap::new();
        for (position, &branch) in branches.iter().enumerate() {
            for (&controllable, own) in &all.writers[branch].writes {
                writes
                    .entry(controllable)
                    .or_default()
                    .extend(own.iter().map(|write| (position, write)));
            }
        }
        for (controllable, writes) in writes {
            if let Some((first, second)) =
                siblings.find_clash(&writes, &writes, |a, b| a.guards.is_disjoint(&b.guards))
            {
                report.add(warning(
                    &draft.globals[controllable.0 as usize].name.text,
                    first.span,
                    second.span,
                ));
            }
        }
    }
}

fn warning(name: &str, first: Span, second: Span) -> Diagnostic {
    let warning = Diagnostic::named(
        Warning::ParallelWrites,
        second,
        format!("parallel branches write the controllable `{name}` without a common resource"),
    );
    let warning = if first == second {
        warning
    } else {
        warning.label(first, "the other branch writes it here")
    };
    warning.hint("declare a `resource`, and put `using` it around both writes")
}

impl Visitor for Writers {
    fn visit(&mut self, expr: &mut Expr) {
        let names: Vec<_> = match &expr.kind {
            ExprKind::Form(_, branches) => branches
                .iter()
                .map(|it| it.name.as_ref().map(|(name, _)| Node::Local(*name)))
                .collect(),
            // A policy is there to take over from its primary.
            ExprKind::WithPolicy { .. } => return self.inside(expr),
            // Whoever calls it is not known.
            ExprKind::PlanValue { .. } => return,
            // It writes only a copy.
            ExprKind::Project(..) => return,
            _ => Vec::new(),
        };
        if let Some((first, branches, siblings)) = Siblings::of(&mut expr.kind) {
            self.each(first);
            let mut writers = Vec::new();
            for (body, positions) in branches {
                let writer = self.branch(body, names.get(positions.start).copied().flatten());
                writers.extend(positions.map(|_| writer));
            }
            return self.forms.push((writers, siblings));
        }
        let outer = self.held.len();
        match expr.kind {
            ExprKind::Using { resource, .. } => self.held.push(resource),
            ExprKind::Suspend(branch, _) => self.held.push(Node::Local(branch)),
            ExprKind::Call(function, _) => self.run(function.0 as usize, Some(expr.span)),
            ExprKind::Assign {
                target: Target::Fluent(Node::Global(fluent)),
                ..
            } if self.is_controllable[fluent.0 as usize] => {
                self.pending.push_back((
                    self.current,
                    fluent,
                    Write {
                        guards: self.guards(),
                        span: expr.span,
                    },
                ));
            }
            _ => {}
        }
        self.inside(expr);
        self.held.truncate(outer);
    }
}

impl Writers {
    fn guards(&self) -> Guards {
        self.held.iter().copied().collect()
    }

    fn run(&mut self, writer: usize, call: Option<Span>) {
        let runner = (self.current, self.guards(), call);
        self.writers[writer].runners.push(runner);
    }

    /// What is held around a form does not keep its branches apart, so a branch starts with nothing.
    fn branch(&mut self, body: &mut Expr, name: Option<Node>) -> usize {
        let writer = self.writers.len();
        self.writers.push(Writer::default());
        self.run(writer, None);
        let outer = (
            std::mem::replace(&mut self.current, writer),
            std::mem::replace(&mut self.held, Vec::from_iter(name)),
        );
        self.expr(body);
        (self.current, self.held) = outer;
        writer
    }

    fn learn(&mut self) {
        while let Some((writer, controllable, write)) = self.pending.pop_front() {
            let Writer { writes, runners } = &mut self.writers[writer];
            if writes.len() >= MAX_CONTROLLABLES && !writes.contains_key(&controllable) {
                continue;
            }
            let known = writes.entry(controllable).or_default();
            if known.len() >= MAX_GUARDS
                || known.iter().any(|it| it.guards.is_subset(&write.guards))
            {
                continue;
            }
            for (runner, held, call) in runners.iter() {
                // Each call has local resources of its own.
                let kept = write
                    .guards
                    .iter()
                    .filter(|guard| call.is_none() || matches!(guard, Node::Global(_)));
                let passed = Write {
                    guards: kept.chain(held).copied().collect(),
                    span: call.unwrap_or(write.span),
                };
                self.pending.push_back((*runner, controllable, passed));
            }
            known.push(write);
        }
    }
}
