//! What derived fluents and watched conditions may read, through calls too (F1, F2, V3).

use super::readings::{GRACE, Readings, Route, Vertex};
use super::variables::fluent_hint;
use crate::check::draft::Draft;
use crate::check::report::{MAX_NAMES_SHOWN, Report};
use crate::diagnostic::Diagnostic;
use crate::source::Span;

/// A call that is forbidden: the name of what it calls, and its place.
type Mark = fn(&Vertex) -> &Option<(String, Span)>;

/// The ways to one kind of forbidden call.
struct Trace<'a> {
    readings: &'a Readings,
    draft: &'a Draft,
    mark: Mark,
    routes: Vec<Option<Route>>,
}

pub fn check(readings: &Readings, draft: &Draft, report: &mut Report) {
    // A derived fluent answers for itself, so that a mistake in one is not repeated for all that read it.
    let trace = |mark: Mark| Trace {
        readings,
        draft,
        mark,
        routes: readings.routes(|it| mark(it).is_some(), |it| it.condition.is_none()),
    };
    let (impurities, goals) = (
        trace(|vertex| &vertex.impurity),
        trace(|vertex| &vertex.goal),
    );
    let changing = readings.routes(
        |vertex| !vertex.fluents.is_empty() || vertex.calls_unknown || vertex.reads_running,
        |_| true,
    );
    for (number, vertex) in readings.vertices.iter().enumerate() {
        let Some((place, span)) = vertex.condition else {
            continue;
        };
        if let Some((name, error)) =
            impurities.error(number, &format!("{place} must be pure, and cannot call"))
        {
            report.add(error.hint(match name {
                _ if place == GRACE => {
                    "compute it in the caller, and pass it to the action as an argument"
                }
                "now" => "time passing changes no fluent: use `wait`, `within` or `held-for`",
                "print" => "print in the body of a `whenever` that watches it",
                _ => "call it in a plan, and keep the result in a `fluent`",
            }));
        }
        if number < draft.globals.len()
            && let Some((_, error)) = goals.error(number, "a top-level `derived` cannot use")
        {
            report.add(error.hint(
                "goals belong to a branch: write this in a `fn`, or in a `derived` inside a plan",
            ));
        }
        let facts = &draft.facts[vertex.item];
        if let (None, Some(&[(variable, read), ..])) = (
            changing[number],
            facts.watched_variables.get(&span).map(Vec::as_slice),
        ) {
            let name = &facts.local(variable).name;
            report.error(
                read,
                format!("{place} that reads the `var` `{name}` and no fluent can never change"),
                fluent_hint(name),
            );
        }
    }
}

impl Trace<'_> {
    /// If a vertex reaches a forbidden call: the name of what that calls, and an error that shows the way
    /// there.
    fn error(&self, start: usize, title: &str) -> Option<(&str, Diagnostic)> {
        let route = self.routes[start]?;
        let (name, call) = (self.mark)(&self.readings.vertices[route.end]).as_ref()?;
        let Some(first @ (_, span)) = route.first else {
            return Some((name, Diagnostic::error(*call, format!("{title} `{name}`"))));
        };
        let steps = std::iter::successors(Some(first), |&(vertex, _)| self.routes[vertex]?.first);
        let mut chain: Vec<String> = steps
            .take(MAX_NAMES_SHOWN + 1)
            .map(|(vertex, _)| self.describe(vertex))
            .collect();
        if let Some(beyond) = chain.get_mut(MAX_NAMES_SHOWN) {
            *beyond = "…".into();
        }
        let error = Diagnostic::error(span, format!("{title} `{name}`"))
            .label(*call, format!("`{name}` is called here"));
        Some((
            name,
            error.note(format!("through {} -> `{name}`", chain.join(" -> "))),
        ))
    }

    fn describe(&self, vertex: usize) -> String {
        if vertex < self.draft.facts.len() {
            format!("`{}`", self.draft.name(vertex).text)
        } else {
            "a function value".into()
        }
    }
}
