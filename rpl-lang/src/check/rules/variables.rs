//! F2: a condition reads a `var` only once, so it must not read one that another branch assigns.
//!
//! The walk logs where `var`s are watched and assigned. At the end of a parallel form, the stretches of the
//! log that its branches wrote are compared.

use super::siblings::{Sibling, Siblings};
use super::visit::{self, Visitor};
use crate::check::draft::{Draft, Facts};
use crate::check::report::Report;
use crate::diagnostic::Diagnostic;
use crate::program::*;
use crate::source::Span;
use std::collections::{BTreeMap, HashMap};

#[derive(Clone, Copy)]
enum Deed {
    Watch,
    Assign,
}

struct Variables<'a> {
    facts: &'a Facts,
    report: &'a mut Report,
    log: Vec<(LocalId, Deed, Span)>,
    /// How many branches are around the present text.
    depth: usize,
    /// By local, how many branches are around its `let` or `var`.
    declared_at: Vec<usize>,
    /// The `var`s that a living derived fluent reads, with the depth of its declaration.
    derived_from: HashMap<LocalId, (usize, Span)>,
    /// The same, in the order of declaration.
    living: Vec<LocalId>,
}

pub fn check(draft: &mut Draft, report: &mut Report) {
    for (_, definition, facts) in
        visit::definitions(draft).filter(|(.., facts)| !facts.watched_variables.is_empty())
    {
        let declared_at = vec![0; facts.locals.len()];
        let mut variables = Variables {
            facts,
            report,
            log: Vec::new(),
            depth: 0,
            declared_at,
            derived_from: HashMap::new(),
            living: Vec::new(),
        };
        match definition {
            Definition::Function(Function {
                body: Body::Machine { states, .. },
                ..
            }) => states.iter_mut().for_each(|state| variables.state(state)),
            other => variables.definition(other),
        }
    }
}

impl Visitor for Variables<'_> {
    fn condition(&mut self, condition: &mut Condition, _place: &'static str) {
        let watched = self
            .facts
            .watched_variables
            .get(&condition.expr.span)
            .into_iter()
            .flatten();
        self.log
            .extend(watched.map(|&(variable, span)| (variable, Deed::Watch, span)));
    }

    fn visit(&mut self, expr: &mut Expr) {
        if let ExprKind::Whenever {
            watched,
            overlap: Some(Overlap::Parallel),
            ..
        } = &mut expr.kind
        {
            self.watched(watched);
        }
        if let Some((first, branches, siblings)) = Siblings::of(&mut expr.kind) {
            self.each(first);
            return self.form(branches, &siblings);
        }
        let (logged, living) = (self.log.len(), self.living.len());
        self.inside(expr);
        match &expr.kind {
            ExprKind::Let(pattern, _) => self.declare(pattern),
            ExprKind::Assign {
                target: Target::Variable(variable),
                ..
            } => {
                self.log.push((*variable, Deed::Assign, expr.span));
                if let Some(&(_, read)) = self
                    .derived_from
                    .get(variable)
                    .filter(|(depth, _)| *depth < self.depth)
                {
                    self.reject(*variable, read, expr.span);
                }
            }
            ExprKind::Declare(_, _, declaration)
                if matches!(**declaration, Declaration::Derived(_)) =>
            {
                for &(variable, _, span) in &self.log[logged..] {
                    self.derived_from.entry(variable).or_insert_with(|| {
                        self.living.push(variable);
                        (self.depth, span)
                    });
                }
            }
            // It assigns only copies.
            ExprKind::Project(..) => self.log.truncate(logged),
            ExprKind::Block(_) => self
                .living
                .drain(living..)
                .for_each(|variable| _ = self.derived_from.remove(&variable)),
            _ => {}
        }
    }
}

impl Variables<'_> {
    /// A state's conditions are watched beside its `do` block, and beside the transitions that stay in it.
    fn state(&mut self, state: &mut State) {
        let start = self.log.len();
        for transition in &mut state.transitions {
            if let Trigger::Watched(watched) = &mut transition.trigger {
                self.watched(watched);
            }
        }
        let watched: HashMap<LocalId, Span> = self
            .log
            .drain(start..)
            .map(|(local, _, span)| (local, span))
            .collect();
        self.each(state.body.as_mut());
        self.each(
            state
                .transitions
                .iter_mut()
                .filter(|it| it.target.is_none())
                .filter_map(|it| it.block.as_mut()),
        );
        for (variable, deed, assignment) in self.log.split_off(start) {
            if let (Deed::Assign, Some(&read)) = (deed, watched.get(&variable)) {
                self.reject(variable, read, assignment);
            }
        }
        self.each(
            state
                .transitions
                .iter_mut()
                .filter(|it| it.target.is_some())
                .filter_map(|it| it.block.as_mut()),
        );
    }

    fn declare(&mut self, pattern: &Pattern) {
        let mut pending = vec![pattern];
        while let Some(pattern) = pending.pop() {
            match pattern {
                Pattern::Bind(local) => self.declared_at[local.0 as usize] = self.depth,
                Pattern::List(items, rest) => pending.extend(items.iter().chain(rest.as_deref())),
                Pattern::Record(fields) => pending.extend(fields.iter().map(|(_, field)| field)),
                Pattern::Anything | Pattern::Literal(_) | Pattern::Either(_) => {}
            }
        }
    }

    fn form(&mut self, branches: Vec<Sibling>, siblings: &Siblings) {
        // By variable and by deed: the branches that do it, each once.
        let mut deeds: BTreeMap<LocalId, [Vec<(usize, Span)>; 2]> = BTreeMap::new();
        for (body, positions) in branches {
            let logged = self.log.len();
            self.depth += 1;
            self.expr(body);
            self.depth -= 1;
            let shared = self.log[logged..]
                .iter()
                .filter(|(variable, ..)| self.declared_at[variable.0 as usize] <= self.depth);
            for &(variable, deed, span) in shared {
                let doers = &mut deeds.entry(variable).or_default()[deed as usize];
                if doers
                    .last()
                    .is_none_or(|(position, _)| !positions.contains(position))
                {
                    doers.extend(positions.clone().map(|position| (position, span)));
                }
            }
        }
        for (variable, [watches, assignments]) in deeds {
            if let Some((&read, &assignment)) =
                siblings.find_clash(&watches, &assignments, |_, _| true)
            {
                self.reject(variable, read, assignment);
            }
        }
    }

    fn reject(&mut self, variable: LocalId, read: Span, assignment: Span) {
        let name = &self.facts.local(variable).name;
        let error = Diagnostic::error(
            read,
            format!("`{name}` is a `var` that another branch assigns, but is read only once here"),
        );
        self.report.add(
            error
                .label(assignment, "this would go unnoticed")
                .hint(fluent_hint(name)),
        );
    }
}

pub fn fluent_hint(variable: &str) -> String {
    format!("to have its changes noticed, declare it with `fluent {variable} = …`")
}
