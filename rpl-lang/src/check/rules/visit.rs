//! The draft's definitions, for a [`Visitor`] to walk.

use crate::check::draft::{Draft, Facts, Item};
pub use crate::program::{Definition, Visitor};
use crate::program::{FunctionId, GlobalId};

/// Each definition with its facts, in the order of their numbers.
pub fn definitions(draft: &mut Draft) -> impl Iterator<Item = (Item, Definition<'_>, &Facts)> {
    let globals = draft
        .globals
        .iter_mut()
        .zip(0..)
        .map(|(it, id)| (Item::Global(GlobalId(id)), Definition::Global(it)));
    let functions = draft.functions.iter_mut().zip(0..);
    let functions =
        functions.map(|(it, id)| (Item::Function(FunctionId(id)), Definition::Function(it)));
    globals
        .chain(functions)
        .zip(&draft.facts)
        .map(|((item, definition), facts)| (item, definition, facts))
}
