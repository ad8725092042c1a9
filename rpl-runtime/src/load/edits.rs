//! The edits that a reload has to refuse, although the edited program is sound.

use super::prepare::Prepared;
use crate::embed::{Declared, UNDECLARED};
use rpl_lang::program::Role;
use rpl_lang::{Diagnostic, Severity};
use rpl_machine::bytecode::GlobalKind;
use rpl_machine::compile::Linked;
use rpl_machine::{Access, InUse, Machine};
use std::collections::BTreeSet;

/// Says why a running program, which is `linked` and declares `old`, cannot take an edit.
pub(crate) fn refusals(
    machine: &Machine,
    linked: &Linked,
    old: &Declared,
    edit: &Prepared,
    has_remote: bool,
) -> Vec<Diagnostic> {
    let changed: Vec<Diagnostic> = changed_interface(old, &edit.declared, has_remote).collect();
    if changed.is_empty() {
        cut_off(machine, linked, old, edit)
    } else {
        changed
    }
}

/// Names each global that the host reads or writes, and whose kind or type the edit changes.
fn changed_interface(
    old: &Declared,
    new: &Declared,
    has_remote: bool,
) -> impl Iterator<Item = Diagnostic> {
    let remote = old
        .names
        .iter()
        .filter(move |_| has_remote)
        .filter_map(|(name, &slot)| {
            let is_shared = |slot: &u32| {
                use {GlobalKind::*, Role::*};
                matches!(
                    old.globals[*slot as usize].kind,
                    Event | Fluent(Observable | Controllable)
                )
            };
            slot.filter(is_shared).zip(*new.names.get(name)?)
        });
    let handles = old
        .handles
        .slots
        .iter()
        .copied()
        .zip(new.handles.slots.iter().copied());
    handles
        .chain(remote)
        .filter(|(before, after)| before != after && ![*before, *after].contains(&UNDECLARED))
        .map(|(before, after)| {
            let (before, after) = (&old.globals[before as usize], &new.globals[after as usize]);
            let title = format!(
                "the host knows {} as {} of type {}",
                before.quoted, before.kind, before.ty
            );
            Diagnostic::error(after.span, title).hint("to change that, start the plan again")
        })
}

/// Names each global that running code still needs, and that the edit removes, replaces or shortens the history of.
fn cut_off(
    machine: &Machine,
    linked: &Linked,
    old: &Declared,
    prepared: &Prepared,
) -> Vec<Diagnostic> {
    let new = &prepared.declared.globals;
    let functions = BTreeSet::from_iter(&prepared.linked.functions);
    let kept = BTreeSet::from_iter(&prepared.linked.globals);
    let is_at_risk = |&slot: &u32| {
        !kept.contains(&slot) || new[slot as usize].history < old.globals[slot as usize].history
    };
    let at_risk: BTreeSet<u32> = linked.globals.iter().copied().filter(is_at_risk).collect();
    if at_risk.is_empty() {
        return Vec::new();
    }
    let InUse {
        by_running,
        by_replaced,
    } = machine.in_use(&|slot| functions.contains(&slot), &|slot| {
        kept.contains(&slot)
    });
    let (mut reported, mut errors) = (BTreeSet::new(), Vec::new());
    for ((slot, access), branch) in by_running
        .into_iter()
        .filter(|((slot, _), _)| at_risk.contains(slot))
    {
        let (before, after) = (&old.globals[slot as usize], &new[slot as usize]);
        let replaced_code = |access| by_replaced.contains(&(slot, access));
        let problem = match (before.kind, access) {
            (_, Access::Past(samples)) if kept.contains(&slot) => {
                let needed = samples.unwrap_or(before.history);
                (after.history < needed).then(|| {
                    format!(
                        "needs a history of {needed} for {}, and the edit keeps {}",
                        before.quoted, after.history
                    )
                })
            }
            _ if kept.contains(&slot) => None,
            // A constant stays as it was, and a derived fluent goes on with its old formula.
            (GlobalKind::Const | GlobalKind::Derived, _) => None,
            // Nothing is lost if only running code shares the old fluent.
            (GlobalKind::Fluent(Role::Plain), Access::Read) if !replaced_code(Access::Write) => {
                None
            }
            (GlobalKind::Fluent(Role::Plain), Access::Write)
                if !replaced_code(Access::Read) && !replaced_code(Access::Wait) =>
            {
                None
            }
            _ => Some(format!(
                "still uses {} as {}, which the edit removes, renames or gives another type",
                before.quoted, before.kind
            )),
        };
        if let Some(problem) = problem.filter(|_| reported.insert(slot)) {
            let mut error = Diagnostic::new(
                Severity::Error,
                format!("the running branch `{branch}` {problem}"),
            );
            let successor = prepared.declared.names.get(&before.name).copied().flatten();
            error
                .labels
                .extend(successor.map(|slot| (new[slot as usize].span, String::new())));
            errors.push(
                error.hint(
                    "keep the declaration as it was until that branch has ended, or start the plan again",
                ),
            );
        }
    }
    errors
}
