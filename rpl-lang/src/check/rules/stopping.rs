//! Warns of motors that do not say how they stop (M5), and of machines that can miss an event (M7).

use crate::check::draft::Draft;
use crate::check::report::Report;
use crate::diagnostic::{Diagnostic, Warning};
use crate::program::{
    Body, Declaration, Function, Global, Node, Stopping, Transition, Trigger, Watched,
};
use crate::source::Sources;

pub fn check(draft: &Draft, sources: &Sources, report: &mut Report) {
    // An event may be meant only for the state that waits at that moment. Its declaration then allows this.
    let needs_queue = |watched: &Watched| match watched {
        Watched::Event(Node::Global(event), _) => !Warning::UnqueuedMachine
            .is_allowed_at(draft.globals[event.0 as usize].name.span, sources),
        Watched::Event(..) | Watched::Changed(_) | Watched::Sampled(..) => true,
        Watched::Condition(_) | Watched::Given(_) => false,
    };
    let machines = draft
        .functions
        .iter()
        .filter_map(|function| unqueued_machine(function, needs_queue));
    let motors = draft.globals.iter().filter_map(unmarked_motor);
    motors
        .chain(machines)
        .for_each(|warning| report.add(warning));
}

fn unmarked_motor(
    Global {
        name, declaration, ..
    }: &Global,
) -> Option<Diagnostic> {
    matches!(declaration, Declaration::Fluent { stopping: Stopping::Motor, .. }).then(|| {
        let title = format!("the motor `{}` is neither `momentary` nor `latched`", name.text);
        Diagnostic::named(Warning::UnmarkedMotor, name.span, title)
            .note("it keeps its last value when the block that wrote it fails or is cancelled")
            .hint("after its value, write `momentary` to stop it with that block, or `latched` to keep it even in a pause")
    })
}

fn unqueued_machine(
    Function { name, body, .. }: &Function,
    needs_queue: impl Fn(&Watched) -> bool,
) -> Option<Diagnostic> {
    let Body::Machine {
        states,
        queued: false,
        ..
    } = body
    else {
        return None;
    };
    let hears_event =
        |it: &&Transition| matches!(&it.trigger, Trigger::Watched(watched) if needs_queue(watched));
    let first = states
        .iter()
        .flat_map(|state| &state.transitions)
        .find(hears_event)?;
    let title = format!("machine `{}` hears events, but is not `queued`", name.text);
    Some(
        Diagnostic::named(Warning::UnqueuedMachine, name.span, title)
            .label(
                first.span,
                "this misses an event that comes between two states, or in a pause",
            )
            .hint("write `queued` after its parameters"),
    )
}
