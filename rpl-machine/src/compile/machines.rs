//! State machines.
//!
//! A state is a race: a branch for each condition or event, then the `do` block, then the deadlines. The
//! winner's value is the position of the transition to take. In a `queued` machine, one branch after those of the
//! conditions takes all the events.

use super::Compiler;
use super::builder::Boundary;
use crate::bytecode::{
    Awaits, Catches, Compute, Effect, Join, NewNode, Op, Operand, Register, Shared, Spawn, Target,
};
use crate::value::CodeKind;
use crate::value::Value;
use rpl_lang::program::{Expr, ExprKind, Node, Pattern, State, Transition, Trigger, Watched};
use rpl_lang::syntax::canonical;

/// What tells one event of a machine from another.
#[derive(PartialEq)]
enum EventKey {
    Emitted(Node),
    Sampled(Node),
    /// The expression, however it is spelled.
    Changed(String),
}

/// The register of a machine's queue, and its events in the order of their numbers.
struct Queue {
    register: Register,
    events: Vec<EventKey>,
}

impl Compiler<'_> {
    pub(super) fn machine(&mut self, variables: &[Expr], states: &[State], queued: bool) {
        variables
            .iter()
            .for_each(|variable| _ = self.declaration(variable));
        let queue = queued.then(|| self.queue(states));
        let scopes = self.code.scopes;
        let entries: Vec<Target> = states.iter().map(|_| self.label()).collect();
        let (taken, payload) = (self.register(), self.register());
        for (state, &entry) in states.iter().zip(&entries) {
            self.place(entry);
            self.code.span = state.span;
            if state.is_final {
                let name = Value::Symbol(self.text(&state.name));
                self.close(0);
                let from = self.constant_operand(name);
                self.emit(Op::Return { from });
                self.code.scopes = scopes;
            } else {
                self.state(state, taken, payload, queue.as_ref());
                self.transitions(state, taken, payload, &entries);
            }
            self.code.free = payload + 1;
        }
    }

    fn event_key(&self, transition: &Transition) -> Option<EventKey> {
        let Trigger::Watched(watched) = &transition.trigger else {
            return None;
        };
        match watched {
            Watched::Condition(_) => None,
            Watched::Event(event, _) => Some(EventKey::Emitted(*event)),
            Watched::Given(given) => {
                if let ExprKind::Local(local) = given.expr.kind {
                    Some(EventKey::Emitted(Node::Local(local)))
                } else {
                    None
                }
            }
            Watched::Sampled(fluent, _) => Some(EventKey::Sampled(*fluent)),
            Watched::Changed(changing) => Some(EventKey::Changed(canonical(
                self.program.sources.text(changing.expr.span),
            ))),
        }
    }

    /// Declares the queue, and a listener for each event that a transition names.
    fn queue(&mut self, states: &[State]) -> Queue {
        let mut queue = Queue {
            register: self.register(),
            events: Vec::new(),
        };
        self.new_node(NewNode::Queue, queue.register, true);
        for transition in states.iter().flat_map(|state| &state.transitions) {
            if let (Trigger::Watched(watched), Some(key)) =
                (&transition.trigger, self.event_key(transition))
                && !queue.events.contains(&key)
            {
                self.code.span = transition.span;
                let (register, event) = (queue.register, queue.events.len() as u32);
                let listen = |from, trigger| Effect::Listen {
                    from,
                    trigger,
                    queue: register,
                    event,
                };
                match key {
                    EventKey::Emitted(node) if self.is_passed(node) => {
                        let from = self.passed_event(node, None);
                        self.open(listen(from, crate::bytecode::Trigger::Event));
                    }
                    _ => self.open_watch(watched, listen),
                }
                queue.events.push(key);
            }
        }
        queue
    }

    /// The branch that offers each queued emission to a state's transitions, and drops it if none fits.
    fn queue_reader(&mut self, state: &State, queue: &Queue, payload: Register) -> Spawn {
        self.spawn(&format!("events of {}", state.name), state.span, |this| {
            let (node, event, value) = (this.register(), this.register(), this.register());
            this.emit(Op::Outer {
                to: node,
                from: Shared {
                    up: 1,
                    register: queue.register,
                },
            });
            let top = this.here();
            this.effect(Effect::Peek {
                queue: node,
                to: event,
            });
            for (position, transition) in (0..).zip(&state.transitions) {
                let key = this.event_key(transition);
                let Some(number) = queue
                    .events
                    .iter()
                    .position(|known| Some(known) == key.as_ref())
                else {
                    continue;
                };
                let (sound, other) = (this.label(), this.label());
                this.code.span = transition.span;
                this.jump_if_equal(event, Value::Int(!(number as i64)), false, sound);
                this.compute(Compute::FailWith { value });
                this.place(sound);
                this.jump_if_equal(event, Value::Int(number as i64), false, other);
                this.offer((position, transition), value, payload, Some(node), top);
                this.place(other);
            }
            this.effect(Effect::Dequeue { queue: node });
            this.emit(Op::Loop { target: top });
        })
    }

    /// `payload` gets the value that the transition's pattern is for.
    fn state(&mut self, state: &State, taken: Register, payload: Register, queue: Option<&Queue>) {
        let mut branches = Vec::new();
        let mut deadlines = Vec::new();
        for (position, transition) in (0..).zip(&state.transitions) {
            let (name, rivals) = (
                self.excerpt(transition.span),
                self.rivals(state, (position, transition)),
            );
            match &transition.trigger {
                Trigger::Watched(_) if queue.is_some() && self.event_key(transition).is_some() => {}
                Trigger::Watched(_) if rivals[0].0 != position => {}
                Trigger::Watched(watched) => {
                    branches.push(self.spawn(&name, transition.span, |this| {
                        this.watch(watched, Awaits::Each);
                        let (value, top) = (this.register(), this.here());
                        this.effect(Effect::Await { to: Some(value) });
                        rivals
                            .into_iter()
                            .for_each(|rival| this.offer(rival, value, payload, None, top));
                        this.emit(Op::Loop { target: top });
                    }))
                }
                Trigger::After(duration) => {
                    let duration = self.temporary(duration);
                    deadlines.push(self.spawn(&name, transition.span, |this| {
                        this.deadline(duration);
                        this.choose(position);
                    }));
                }
                Trigger::Done | Trigger::Failed(_) => {}
            }
        }
        branches.extend(queue.map(|queue| self.queue_reader(state, queue, payload)));
        let guards = branches.len() as u32;
        branches.push(self.activity(state, payload));
        branches.append(&mut deadlines);
        self.effect(Effect::Fork {
            to: taken,
            join: Join::First { guards },
            branches,
        });
    }

    /// Returns the transitions that share one branch with this one, itself included.
    ///
    /// An emission is for the first transition that fits. If that one stays in the state, the race cannot decide this.
    fn rivals<'s>(
        &self,
        state: &'s State,
        own: (i64, &'s Transition),
    ) -> Vec<(i64, &'s Transition)> {
        let has_staying = state.transitions.iter().any(|it| it.target.is_none());
        let Some(key) = has_staying.then(|| self.event_key(own.1)).flatten() else {
            return vec![own];
        };
        (0..)
            .zip(&state.transitions)
            .filter(|(_, other)| self.event_key(other).as_ref() == Some(&key))
            .collect()
    }

    /// The branch that runs the `do` block, and stays if no transition takes its outcome.
    fn activity(&mut self, state: &State, payload: Register) -> Spawn {
        self.spawn(&format!("state {}", state.name), state.span, |this| {
            let (value, done) = (this.register(), this.label());
            let catches = this.failed_transitions(state);
            this.open(Effect::Drive);
            this.catching(false, catches, value, done, |this| {
                this.expr_or_nil(state.body.as_ref(), Some(value))
            });
            for (position, transition) in (0..).zip(&state.transitions) {
                if let Trigger::Failed(kind) = transition.trigger {
                    let (other, kind) = (this.label(), Some(this.kinds[kind.0 as usize]));
                    this.jump_unless(other, |to| Compute::IsKind {
                        to,
                        of: value,
                        kind,
                    });
                    this.offer((position, transition), value, payload, None, done);
                    this.place(other);
                }
            }
            this.compute(Compute::FailWith { value });
            this.place(done);
            for (position, transition) in (0..).zip(&state.transitions) {
                if let Trigger::Done = transition.trigger {
                    this.offer((position, transition), value, payload, None, done);
                }
            }
            // No transition has taken the result, so the state stays: wait for a condition that is never true.
            this.begin(Boundary::Closure, CodeKind::Condition, "false", state.span);
            let never = this.constant_operand(Value::Bool(false));
            this.emit(Op::Return { from: never });
            this.end_closure(value);
            this.open(Effect::Watch {
                from: value,
                trigger: crate::bytecode::Trigger::Condition,
                awaits: Awaits::Once,
            });
            this.effect(Effect::Await { to: None });
        })
    }

    /// The kinds of failure that a state's `on failed` transitions take.
    fn failed_transitions(&self, state: &State) -> Catches {
        let (mut certain, mut guarded) = (Vec::new(), Vec::new());
        for Transition {
            trigger,
            pattern,
            guard,
            ..
        } in &state.transitions
        {
            if let Trigger::Failed(kind) = trigger {
                let takes_all = guard.is_none()
                    && matches!(pattern, None | Some(Pattern::Anything | Pattern::Bind(_)));
                (if takes_all {
                    &mut certain
                } else {
                    &mut guarded
                })
                .push(self.kinds[kind.0 as usize]);
            }
        }
        Catches::Kinds { certain, guarded }
    }

    /// Takes the transition if its pattern and guard accept `value`, which then comes off the `queue`. That ends the
    /// branch, unless the transition stays in the state. Then it runs its block, and goes back to `top`.
    fn offer(
        &mut self,
        (position, transition): (i64, &Transition),
        value: Register,
        payload: Register,
        queue: Option<Register>,
        top: Target,
    ) {
        let (free, refused) = (self.code.free, self.label());
        if let Some(pattern) = &transition.pattern {
            self.pattern(pattern, value, refused);
        }
        if let Some(guard) = &transition.guard {
            self.jump_if(false, guard, refused);
        }
        if let Some(queue) = queue {
            self.effect(Effect::Dequeue { queue });
        }
        if transition.target.is_some() {
            self.store(
                Shared {
                    up: 1,
                    register: payload,
                },
                value,
            );
            self.choose(position);
        } else {
            self.expr_or_nil(transition.block.as_ref(), None);
            self.emit(Op::Loop { target: top });
        }
        self.place(refused);
        self.code.free = free;
    }

    fn choose(&mut self, position: i64) {
        let from: Operand = self.constant_operand(Value::Int(position));
        self.emit(Op::Return { from });
    }

    fn transitions(
        &mut self,
        state: &State,
        taken: Register,
        payload: Register,
        entries: &[Target],
    ) {
        for (position, transition) in (0..).zip(&state.transitions) {
            let Some(target) = transition.target else {
                continue;
            };
            let (free, other) = (self.code.free, self.label());
            self.code.span = transition.span;
            self.jump_if_equal(taken, Value::Int(position), false, other);
            if let Some(block) = &transition.block {
                if let Some(pattern) = &transition.pattern {
                    self.destructure(pattern, payload);
                }
                self.expr(block, None);
            }
            self.emit(Op::Loop {
                target: entries[target],
            });
            self.place(other);
            self.code.free = free;
        }
    }
}
