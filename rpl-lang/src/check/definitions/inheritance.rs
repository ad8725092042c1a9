//! `extends` on failure kinds, tasks and routines, and which task achieves a goal.
//!
//! An inherited clause may read a parameter that the heir lacks. It then has the default that an ancestor
//! gives it, which like any default must be computed once for a call. So the heir gets it as a further
//! parameter, after its own, which callers and its own clauses do not see.

use super::{Definitions, FunctionText};
use crate::check::graph;
use crate::check::report::{Report, joined};
use crate::check::signature::Callable;
use crate::diagnostic::{Diagnostic, Warning};
use crate::limits::MAX_ANCESTORS;
use crate::program::{BUILT_IN_FAILURES, FunctionId, GlobalId};
use crate::source::Span;
use crate::syntax::tree::{self, DefinitionKind};
use std::collections::{BTreeSet, HashMap, HashSet};

const CYCLE_HINT: &str = "remove one `extends`";

/// What a task has, of its own or by inheritance.
#[derive(Default)]
pub struct Flattened<'a> {
    pub achieves: BTreeSet<GlobalId>,
    /// As they were declared, for this task or for an ancestor.
    pub routines: Vec<FunctionId>,
    /// The parameters that it lacks and that have a default, each with the task that declares it.
    pub defaulted: Vec<(FunctionId, &'a tree::Parameter)>,
}

impl<'a> Definitions<'a> {
    pub(super) fn link_failures(&mut self, report: &mut Report) {
        let declared = self
            .written()
            .filter_map(|(module, definition)| match &definition.kind {
                DefinitionKind::Failure(_, parent) => Some((module, parent)),
                _ => None,
            });
        for (index, (module, parent)) in (BUILT_IN_FAILURES.len()..).zip(declared) {
            if let Some(parent) = parent
                .as_ref()
                .and_then(|path| self.resolve_failure(module, path.into(), report))
            {
                self.failures[index].extends = Some(parent);
            }
        }
        let edges: Vec<Vec<usize>> = self
            .failures
            .iter()
            .map(|failure| failure.extends.iter().map(|it| it.0 as usize).collect())
            .collect();
        for cycle in graph::cycles(&edges) {
            let names: Vec<&str> = cycle
                .iter()
                .map(|&it| self.failures[it].name.text.as_str())
                .collect();
            report.cycle(
                self.failures[cycle[0]].name.span,
                "of inheritance",
                &names,
                CYCLE_HINT,
            );
        }
    }

    pub(super) fn link_tasks(&mut self, report: &mut Report) {
        let mut own_routines: HashMap<FunctionId, Vec<FunctionId>> = HashMap::new();
        for id in self.function_ids() {
            let (module, text) = (self.function(id).home.module, self.function(id).text);
            let (parent, task) = match text {
                FunctionText::Task(task) => (&task.extends, None),
                FunctionText::Routine(routine) => (&routine.extends, Some(&routine.task)),
                _ => continue,
            };
            let parent = parent
                .as_ref()
                .and_then(|path| self.resolve_skill(module, text.kind(), path.into(), report));
            let task = task
                .and_then(|path| self.resolve_skill(module, Callable::Task, path.into(), report));
            if let Some(task) = task {
                own_routines.entry(task).or_default().push(id);
            }
            let entry = &mut self.functions[id.0 as usize];
            (entry.parent, entry.task) = (parent, task);
        }
        self.bound_lineages(report);
        let extended: HashSet<FunctionId> = self
            .functions
            .iter()
            .filter_map(|entry| entry.parent)
            .collect();
        let is_linked = !report.has_errors();
        for id in self.function_ids() {
            let FunctionText::Task(tree::Task { name, .. }) = self.function(id).text else {
                continue;
            };
            let routines = self
                .lineage(id)
                .find_map(|it| own_routines.get(&it))
                .cloned()
                .unwrap_or_default();
            if is_linked && routines.is_empty() && !extended.contains(&id) {
                let warning = Diagnostic::named(
                    Warning::TaskWithoutRoutine,
                    name.span,
                    format!("task `{}` has no routine", name.text),
                );
                report.add(warning.hint(format!(
                    "write `control-routine NAME for {} {{ do {{ … }} }}`",
                    name.text
                )));
            }
            let achieves = self.achieved_by(id, report);
            achieves
                .iter()
                .for_each(|&variable| self.achievers.entry(variable).or_default().push(id));
            self.tasks.insert(
                id,
                Flattened {
                    achieves,
                    defaulted: self.defaulted(id, &routines),
                    routines,
                },
            );
        }
    }

    /// Rejects and cuts each line of ancestors that has no end or is too long.
    fn bound_lineages(&mut self, report: &mut Report) {
        let edges: Vec<Vec<usize>> = self
            .functions
            .iter()
            .map(|entry| entry.parent.iter().map(|it| it.0 as usize).collect())
            .collect();
        for cycle in graph::cycles(&edges) {
            let names: Vec<&str> = cycle
                .iter()
                .map(|&it| self.functions[it].name.text.as_str())
                .collect();
            report.cycle(
                self.functions[cycle[0]].name.span,
                "of inheritance",
                &names,
                CYCLE_HINT,
            );
            self.functions[cycle[0]].parent = None;
        }
        for index in graph::order(&edges) {
            if self
                .lineage(FunctionId(index as u32))
                .nth(MAX_ANCESTORS + 1)
                .is_some()
            {
                let entry = &mut self.functions[index];
                let title = format!(
                    "`{}` has more than {MAX_ANCESTORS} ancestors",
                    entry.name.text
                );
                report.error(
                    entry.name.span,
                    title,
                    "extend one that is nearer to the first",
                );
                entry.parent = None;
            }
        }
    }

    /// A task or routine, then its ancestors from the nearest.
    pub fn lineage(&self, heir: FunctionId) -> impl Iterator<Item = FunctionId> {
        std::iter::successors(Some(heir), |&it| self.function(it).parent)
    }

    /// Whether every `extends` above a routine could be followed.
    pub fn is_lineage_whole(&self, routine: FunctionId) -> bool {
        let eldest = self.lineage(routine).last().unwrap_or(routine);
        matches!(self.function(eldest).text, FunctionText::Routine(text) if text.extends.is_none())
    }

    /// The nearest clause of a task, with the task that gives it.
    pub fn task_clause<T>(
        &self,
        task: FunctionId,
        clause: impl Fn(&'a tree::Task) -> Option<T>,
    ) -> Option<(FunctionId, T)> {
        self.lineage(task)
            .find_map(|giver| match self.function(giver).text {
                FunctionText::Task(text) => Some((giver, clause(text)?)),
                _ => None,
            })
    }

    /// The nearest clause of a routine, with the routine that gives it.
    pub fn routine_clause<T>(
        &self,
        routine: FunctionId,
        clause: impl Fn(&'a tree::Routine) -> Option<T>,
    ) -> Option<(FunctionId, T)> {
        self.lineage(routine)
            .find_map(|giver| match self.function(giver).text {
                FunctionText::Routine(text) => Some((giver, clause(text)?)),
                _ => None,
            })
    }

    pub fn task_parameters(&self, task: FunctionId) -> &'a [tree::Parameter] {
        if let FunctionText::Task(text) = self.function(task).text {
            &text.parameters
        } else {
            &[]
        }
    }

    pub fn flattened(&self, task: FunctionId) -> &Flattened<'a> {
        &self.tasks[&task]
    }

    fn achieved_by(&self, task: FunctionId, report: &mut Report) -> BTreeSet<GlobalId> {
        let Some((giver, paths)) = self.task_clause(task, |text| text.achieves.as_ref()) else {
            return BTreeSet::new();
        };
        let module = self.function(giver).home.module;
        paths
            .iter()
            .filter_map(|path| self.resolve_state_variable(module, path.into(), report))
            .collect()
    }

    fn defaulted(
        &self,
        task: FunctionId,
        routines: &[FunctionId],
    ) -> Vec<(FunctionId, &'a tree::Parameter)> {
        let of_routines = routines
            .iter()
            .flat_map(|&it| self.lineage(it))
            .filter_map(|it| self.function(it).task);
        let mut seen = HashSet::new();
        let givers = self
            .lineage(task)
            .chain(of_routines)
            .filter(|&giver| seen.insert(giver));
        let mut named: HashSet<&str> = self
            .task_parameters(task)
            .iter()
            .map(|it| it.name.text.as_str())
            .collect();
        givers
            .flat_map(|giver| {
                self.task_parameters(giver)
                    .iter()
                    .map(move |parameter| (giver, parameter))
            })
            .filter(|(_, parameter)| {
                parameter.default.is_some() && named.insert(&parameter.name.text)
            })
            .collect()
    }

    /// The task that `achieve` calls for goals on these variables.
    pub fn achiever(
        &self,
        variables: &BTreeSet<GlobalId>,
        span: Span,
        report: &mut Report,
    ) -> Option<FunctionId> {
        let achievers = |variable| self.achievers.get(variable).map_or(&[][..], Vec::as_slice);
        let mut best = variables
            .iter()
            .map(achievers)
            .min_by_key(|tasks| tasks.len())?
            .to_vec();
        best.retain(|&task| self.flattened(task).achieves.is_superset(variables));
        let size = |task| self.flattened(task).achieves.len();
        let smallest = best.iter().map(|&task| size(task)).min();
        best.retain(|&task| Some(size(task)) == smallest);
        let rivals: HashSet<FunctionId> = best.iter().copied().collect();
        best.retain(|&task| {
            !self
                .lineage(task)
                .skip(1)
                .any(|ancestor| rivals.contains(&ancestor))
        });

        let names: Vec<&str> = variables
            .iter()
            .map(|&it| self.global(it).name.text.as_str())
            .collect();
        let tasks: Vec<&str> = best
            .iter()
            .map(|&task| self.function(task).name.text.as_str())
            .collect();
        let (goal, tasks) = (joined(&names, ", "), joined(&tasks, ", "));
        let (title, hint) = match best[..] {
            [] => (
                format!("no control task achieves {goal}"),
                format!("give one the clause `achieves {}`", names.join(", ")),
            ),
            [task] => match self.function(task).signature.first_required() {
                None => return Some(task),
                Some(parameter) => (
                    format!("{tasks} achieves {goal}, but needs an argument for `{parameter}`"),
                    format!(
                        "give `{parameter}` a default, or write `adjust-goal` and then call the task"
                    ),
                ),
            },
            _ => (
                format!("a tie among the control tasks that achieve {goal}: {tasks}"),
                "write `adjust-goal`, and then call the one that you mean".into(),
            ),
        };
        report.error(span, title, hint);
        None
    }
}
