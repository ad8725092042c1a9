//! State machines.

use super::Lowerer;
use crate::check::definitions::ROOT_FAILURE;
use crate::check::graph;
use crate::diagnostic::{Diagnostic, Warning};
use crate::program::{State, Transition, Trigger};
use crate::syntax::tree;
use std::collections::HashMap;

impl<'a> Lowerer<'a> {
    pub(super) fn machine(&mut self, machine: &'a tree::Machine) -> Vec<State> {
        if machine.states.is_empty() {
            let title = format!("machine `{}` has no state", machine.name.text);
            self.report
                .error(machine.name.span, title, "write `state NAME { … }` in it");
            return Vec::new();
        }
        self.report
            .distinct("state", machine.states.iter().map(|state| &state.name));
        let positions: HashMap<&str, usize> = machine
            .states
            .iter()
            .map(|it| it.name.text.as_str())
            .zip(0..)
            .collect();
        let mut is_sound = positions.len() == machine.states.len();
        let mut states = Vec::new();
        for state in &machine.states {
            let body = state.body.as_ref().map(|body| self.block(body));
            let mut transitions = Vec::new();
            for text in &state.transitions {
                let target = text.target.as_ref().map(|name| {
                    let target = positions.get(name.text.as_str()).copied();
                    self.definitions
                        .surveyor
                        .mention(name.span, || Some(machine.states[target?].name.span));
                    target.unwrap_or_else(|| {
                        self.unknown_state(machine, name);
                        is_sound = false;
                        0
                    })
                });
                transitions.push(self.transition(state, text, target));
            }
            let tree::Name { text, span } = &state.name;
            states.push(State {
                name: text.clone(),
                span: *span,
                is_final: state.is_final,
                body,
                transitions,
            });
        }
        if is_sound {
            self.warn_of_unreachable(&states);
        }
        states
    }

    fn unknown_state(&mut self, machine: &tree::Machine, name: &tree::Name) {
        let is_wanted = self.report.wants_suggestion(&name.text);
        let known: Vec<&str> = machine
            .states
            .iter()
            .take_while(|_| is_wanted)
            .map(|it| it.name.text.as_str())
            .collect();
        let hint = self.report.suggest_or_list(&name.text, "states", &known);
        self.report
            .error_with(name.span, format!("unknown state `{}`", name.text), hint);
    }

    fn transition(
        &mut self,
        state: &tree::State,
        text: &'a tree::Transition,
        target: Option<usize>,
    ) -> Transition {
        let trigger = match &text.trigger {
            tree::Trigger::Watched(watched) => Trigger::Watched(self.watched(watched)),
            tree::Trigger::Done => Trigger::Done,
            tree::Trigger::Failed(kind) => {
                let kind = kind.as_ref().and_then(|it| {
                    self.definitions
                        .resolve_failure(self.home.module, it.into(), self.report)
                });
                Trigger::Failed(kind.unwrap_or(ROOT_FAILURE))
            }
            tree::Trigger::After(duration) => Trigger::After(self.expr(duration)),
        };
        match &trigger {
            Trigger::Done | Trigger::Failed(_) if state.body.is_none() => {
                let title = format!(
                    "state `{}` has no `do` block that could end",
                    state.name.text
                );
                self.report.error(
                    text.span,
                    title,
                    "give it one, or write `on true` to leave at once",
                );
            }
            Trigger::Watched(watched)
                if Self::is_condition(watched)
                    && (text.pattern.is_some() || text.guard.is_some()) =>
            {
                let hint = "join the conditions with `and`, or watch an event such as `changed(x)`";
                self.report
                    .error(text.span, "a condition takes no `as` or `if`", hint);
            }
            _ => {}
        }
        self.scoped(|this| Transition {
            trigger,
            pattern: text
                .pattern
                .as_ref()
                .map(|pattern| this.choosing_pattern(pattern)),
            guard: text.guard.as_ref().map(|guard| this.expr(guard)),
            target,
            block: text.block.as_ref().map(|block| this.block(block)),
            span: text.span,
        })
    }

    fn warn_of_unreachable(&mut self, states: &[State]) {
        let edges: Vec<Vec<usize>> = states
            .iter()
            .map(|state| {
                state
                    .transitions
                    .iter()
                    .filter_map(|it| it.target)
                    .collect()
            })
            .collect();
        for (State { name, span, .. }, reached) in
            states.iter().zip(graph::reached_from(&edges, [0]))
        {
            if reached.is_none() {
                let warning = Diagnostic::named(
                    Warning::UnreachableState,
                    *span,
                    format!("state `{name}` is unreachable"),
                );
                self.report.add(
                    warning.hint(format!("add a transition `-> {name}`, or remove the state")),
                );
            }
        }
    }
}
