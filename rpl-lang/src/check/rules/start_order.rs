//! The order in which globals get their first values, and the cycles that leave none.
//!
//! A function that is only stored, as in `const skills = {greet: greet}`, needs nothing until it is called,
//! and may well read the constant that holds it. So the graph has two vertices for a global: one for
//! computing its value, and one for using that value, with every function in it. A function has only the
//! second. Only a cycle through the first kind is a mistake.

use crate::check::draft::{Draft, Item};
use crate::check::graph;
use crate::check::report::Report;
use crate::program::{Body, Declaration, GlobalId};

pub fn find(draft: &Draft, report: &mut Report) -> Vec<GlobalId> {
    let globals = draft.globals.len();
    let using = |number: usize| globals + number;
    let computing = (0..globals).map(|number| {
        let facts = &draft.facts[number];
        let read = facts
            .references
            .iter()
            .filter(|it| !it.is_in_function_value && matches!(it.item, Item::Global(_)));
        if facts.makes_calls {
            draft.named_by(number).map(using).collect()
        } else {
            read.map(|it| draft.number(it.item)).collect()
        }
    });
    let uses = (0..draft.facts.len()).map(|number| {
        let own_value = (number < globals).then_some(number);
        own_value
            .into_iter()
            .chain(run_through(draft, number).into_iter().map(using))
            .collect()
    });
    let edges: Vec<Vec<usize>> = computing.chain(uses).collect();

    for cycle in graph::cycles(&edges)
        .into_iter()
        .filter(|cycle| cycle[0] < globals)
    {
        let mut members: Vec<usize> = cycle
            .iter()
            .map(|&vertex| vertex.checked_sub(globals).unwrap_or(vertex))
            .collect();
        members.dedup();
        if members.len() > 1 && members.last() == members.first() {
            members.pop();
        }
        let names: Vec<&str> = members
            .iter()
            .map(|&number| draft.name(number).text.as_str())
            .collect();
        let (among, hint) = match draft.globals[cycle[0]].declaration {
            Declaration::Derived(_) => (
                "among derived fluents",
                "make one of them a `fluent`, and assign it in a plan",
            ),
            _ => (
                "among initial values",
                "give one of them a value that needs none of the others",
            ),
        };
        report.cycle(draft.name(cycle[0]).span, among, &names, hint);
    }
    graph::order(&edges)
        .into_iter()
        .filter(|&vertex| vertex < globals)
        .map(|it| GlobalId(it as u32))
        .collect()
}

/// The items that an initial value may come to use by using this one. It cannot call a plan, but it can ask a
/// routine for its `when` and `predict`.
fn run_through(draft: &Draft, number: usize) -> Vec<usize> {
    let Item::Function(function) = draft.item(number) else {
        return draft.named_by(number).collect();
    };
    let number_of = |&function| draft.number(Item::Function(function));
    match &draft.functions[function.0 as usize].body {
        Body::Fn(_) | Body::Host { .. } => draft.named_by(number).collect(),
        Body::Task(task) => task.routines.iter().map(number_of).collect(),
        Body::Routine(routine) => routine
            .when
            .iter()
            .chain(&routine.predict)
            .map(number_of)
            .collect(),
        Body::Plan(_) | Body::Action { .. } | Body::Machine { .. } => Vec::new(),
    }
}
