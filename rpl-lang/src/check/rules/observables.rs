//! V1: only the world writes an observable.

use crate::check::definitions::Definitions;
use crate::check::draft::{Draft, Side, Sort};
use crate::check::graph;
use crate::check::report::Report;
use crate::diagnostic::Diagnostic;
use crate::program::Role;

pub fn check(definitions: &Definitions, draft: &Draft, report: &mut Report) {
    let numbers = 0..draft.facts.len();
    // An action does not name its model, so no way leads from a call of one into the world.
    let edges: Vec<Vec<usize>> = numbers
        .clone()
        .map(|number| draft.named_by(number).collect())
        .collect();
    let reached_from = |side| {
        graph::reached_from(
            &edges,
            numbers.clone().filter(|&it| draft.facts[it].side == side),
        )
    };
    let (by_robot, by_world) = (reached_from(Side::Robot), reached_from(Side::World));
    for (number, facts) in draft.facts.iter().enumerate() {
        // A library offers more than any one program uses.
        let is_library = definitions
            .sources()
            .get(facts.module as u32)
            .is_some_and(|source| source.library);
        if by_robot[number].is_none() && (by_world[number].is_some() || is_library) {
            continue;
        }
        for write in &facts.writes {
            let fluent = definitions.global(write.fluent);
            if fluent.declared.sort != Sort::Fluent(Role::Observable) {
                continue;
            }
            let (name, writer) = (&fluent.name.text, &draft.name(number).text);
            let title = format!(
                "`{name}` is an observable: only the host, a `model`, an `environment` or a `test` may write it"
            );
            let error = Diagnostic::error(write.span, title)
                .hint("if plans are to write it, declare it as a `fluent` or a `controllable`");
            report.add(match by_robot[number] {
                Some(root) if root == number => error,
                Some(root) => error.note(format!(
                    "`{writer}` is reached from `{}`",
                    draft.name(root).text
                )),
                None => error.note(format!("no model, environment or test uses `{writer}`")),
            });
        }
    }
}
