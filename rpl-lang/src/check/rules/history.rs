//! V2: the components of derived fluents, how much history each fluent keeps, and how far `past` may look.

use super::readings::{Lookback, Readings};
use super::visit::{self, Visitor};
use crate::check::draft::{Draft, Sort};
use crate::check::graph;
use crate::check::report::Report;
use crate::diagnostic::Diagnostic;
use crate::program::{Declaration, Expr, ExprKind, LocalId, Node};
use std::collections::{BTreeSet, HashMap};

/// How far a search goes for components that nobody asks for. To keep all of them could take quadratic space.
const MAX_STEPS_ON_THE_WAY: usize = 64;

/// By vertex, at least for each derived fluent that has a `history` or a `past`.
type Components = HashMap<usize, Vec<Node>>;

/// Writes what has been found out into one definition.
struct Filler<'a> {
    readings: &'a Readings,
    components: &'a Components,
    item: usize,
    kept: &'a dyn Fn(LocalId) -> u32,
}

pub fn check(readings: &Readings, draft: &mut Draft, report: &mut Report) {
    let with_history = || {
        readings
            .vertices
            .iter()
            .enumerate()
            .filter(|(_, vertex)| vertex.history > 0)
    };
    let looked_at = readings
        .lookbacks
        .iter()
        .filter_map(|it| readings.derived(it.item, it.of));
    let wanted: BTreeSet<usize> = with_history()
        .map(|(number, _)| number)
        .chain(looked_at)
        .collect();
    if wanted.is_empty() && readings.lookbacks.is_empty() {
        return;
    }
    let components = find_components(readings, &wanted);
    for (number, vertex) in with_history() {
        for &component in &components[&number] {
            if let Some(kept) = history_of(draft, vertex.item, component) {
                *kept = vertex.history.max(*kept);
            }
        }
    }
    let holding = readings.routes(|vertex| vertex.timed_by.is_some(), |_| true);
    for lookback in &readings.lookbacks {
        let derived = readings.derived(lookback.item, lookback.of);
        if let Some(form) =
            derived.and_then(|derived| readings.vertices[holding[derived]?.end].timed_by)
        {
            let title = format!(
                "`{}` depends on `{form}`, which has no past",
                name_of(draft, lookback.item, lookback.of)
            );
            report.error(
                lookback.span,
                title,
                "copy it to a `fluent` with `history` whenever it changes",
            );
        } else {
            let components = derived.map_or(std::slice::from_ref(&lookback.of), |derived| {
                &components[&derived]
            });
            check_lookback(lookback, components, draft, report);
        }
    }
    for (item, (_, definition, facts)) in visit::definitions(draft).enumerate() {
        Filler {
            readings,
            components: &components,
            item,
            kept: &|local| facts.local(local).history,
        }
        .definition(definition);
    }
}

/// Vertices come after those that they read, and no search goes beyond one whose components are known. Those
/// on the way to a wanted one get a short search too, so that a long chain beneath many is walked only once.
fn find_components(readings: &Readings, wanted: &BTreeSet<usize>) -> Components {
    let edges: Vec<Vec<usize>> = readings
        .vertices
        .iter()
        .map(|it| it.edges.iter().map(|&(read, _)| read).collect())
        .collect();
    let reached = graph::reached_from(&edges, wanted.iter().copied());
    let mut components = Components::new();
    let mut seen_for = vec![None; edges.len()];
    'searches: for start in graph::order(&edges)
        .into_iter()
        .filter(|&vertex| reached[vertex].is_some())
    {
        let (mut found, mut pending, mut steps) = (BTreeSet::new(), vec![start], 0);
        let max_steps = if wanted.contains(&start) {
            usize::MAX
        } else {
            MAX_STEPS_ON_THE_WAY
        };
        while let Some(vertex) = pending.pop() {
            if seen_for[vertex].replace(start) == Some(start) {
                continue;
            }
            let (fluents, further) = match components.get(&vertex) {
                Some(known) => (known, &[][..]),
                None => (&readings.vertices[vertex].fluents, edges[vertex].as_slice()),
            };
            steps += fluents.len() + further.len();
            if steps > max_steps {
                continue 'searches;
            }
            found.extend(fluents);
            pending.extend(further);
        }
        components.insert(start, found.into_iter().collect());
    }
    components
}

/// How many samples a fluent keeps. None for a branch's status.
fn history_of(draft: &mut Draft, item: usize, fluent: Node) -> Option<&mut u32> {
    match fluent {
        Node::Global(global) => match &mut draft.globals[global.0 as usize].declaration {
            Declaration::Fluent { history, .. } => Some(history),
            _ => None,
        },
        Node::Local(local) => {
            let local = &mut draft.facts[item].locals[local.0 as usize];
            (local.sort != Sort::Branch).then_some(&mut local.history)
        }
    }
}

fn name_of(draft: &Draft, item: usize, node: Node) -> &str {
    match node {
        Node::Global(global) => &draft.globals[global.0 as usize].name.text,
        Node::Local(local) => &draft.facts[item].local(local).name,
    }
}

fn check_lookback(
    lookback: &Lookback,
    components: &[Node],
    draft: &mut Draft,
    report: &mut Report,
) {
    let &Lookback {
        item,
        of,
        back,
        span,
    } = lookback;
    if back.is_some_and(|back| back < 0) {
        return report.error(
            span,
            "`past` cannot look ahead",
            "write how many samples back, from 0",
        );
    }
    let needed = back.unwrap_or(1).max(1);
    let mut kept = components
        .iter()
        .map(|&component| (component, history_of(draft, item, component).copied()));
    let Some((component, kept)) = kept.find(|(_, kept)| i64::from(kept.unwrap_or(0)) < needed)
    else {
        return;
    };
    let (name, whole) = (name_of(draft, item, component), name_of(draft, item, of));
    let title = match kept {
        None => format!("the status of branch `{name}` keeps no history"),
        Some(0) => format!("`{name}` keeps no history"),
        Some(kept) => format!("`past` looks {needed} back, but `{name}` has `history {kept}`"),
    };
    let hint = match kept {
        None => "copy it to a `fluent` with `history` whenever it changes".into(),
        Some(_) => format!("write `history {needed}` after the declaration of `{name}`"),
    };
    let error = Diagnostic::error(span, title).hint(hint);
    report.add(if component == of {
        error
    } else {
        error.note(format!("`{whole}` is computed from `{name}`"))
    });
}

impl Visitor for Filler<'_> {
    fn visit(&mut self, expr: &mut Expr) {
        match &mut expr.kind {
            ExprKind::Past { of, components, .. } => {
                let derived = self.readings.derived(self.item, *of);
                *components =
                    derived.map_or_else(|| vec![*of], |derived| self.components[&derived].clone());
            }
            ExprKind::Declare(local, _, declaration) => {
                if let Declaration::Fluent { history, .. } = &mut **declaration {
                    *history = (self.kept)(*local);
                }
            }
            _ => {}
        }
        self.inside(expr);
    }
}
