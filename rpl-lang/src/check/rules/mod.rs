//! The rules that are about neither names nor types, each in a pass of its own over the draft.

mod controllables;
mod effects;
mod history;
mod observables;
mod purity;
mod readings;
mod siblings;
mod start_order;
mod stopping;
mod unused;
mod variables;
mod visit;

use super::definitions::Definitions;
use super::draft::Draft;
use super::report::Report;
use crate::program::GlobalId;
use unused::DiscardedCall;

/// The rules that a body breaks or keeps by itself.
pub fn check_each_body(
    definitions: &Definitions,
    draft: &mut Draft,
    report: &mut Report,
) -> Vec<DiscardedCall> {
    effects::check(definitions, draft, report);
    variables::check(draft, report);
    unused::check(definitions, draft, report)
}

/// The rules that follow calls, and so need every name to be resolved. Gives the order in which globals
/// start.
pub fn check_whole_program(
    definitions: &Definitions,
    draft: &mut Draft,
    discarded: Vec<DiscardedCall>,
    report: &mut Report,
) -> Vec<GlobalId> {
    let readings = readings::Readings::of(definitions, draft);
    purity::check(&readings, draft, report);
    unused::check_calls(discarded, &readings, draft, report);
    history::check(&readings, draft, report);
    observables::check(definitions, draft, report);
    controllables::check(draft, report);
    stopping::check(draft, definitions.sources(), report);
    start_order::find(draft, report)
}
