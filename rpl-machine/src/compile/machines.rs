//! State machines.
//!
//! A state is a race: a branch for each condition or event, then the `do` block, then the deadlines. The
//! winner's value is the position of the transition to take. In a `queued` machine, one branch after those of the
//! conditions takes all the events.

use super::Compiler;
use super::builder::Boundary;
use crate::bytecode::{
    Catches, Compute, Effect, Join, NewNode, Op, Operand, Register, Shared, Spawn, Target,
};
use crate::value::CodeKind;
use crate::value::Value;
use rpl_lang::program::{Node, Pattern, State, Transition, Trigger, Watched};

/// What tells one event of a `queued` machine from another.
#[derive(PartialEq)]
enum EventKey {
    Emitted(Node),
    Sampled(Node),
    /// The text of the expression, without its spaces.
    Changed(String),
}

/// The register of a machine's queue, and its events in the order of their numbers.
struct Queue {
    register: Register,
    events: Vec<EventKey>,
}

impl Compiler<'_> {
    pub(super) fn machine(&mut self, states: &[State], queued: bool) {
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
        let Trigger::Watched(watched) = &transition.trigger else { return None };
        match watched {
            Watched::Condition(_) => None,
            Watched::Event(event, _) => Some(EventKey::Emitted(*event)),
            Watched::Sampled(fluent, _) => Some(EventKey::Sampled(*fluent)),
            Watched::Changed(changing) => {
                // Every other piece between quotes is a text, in which spaces count.
                let pieces = self
                    .program
                    .sources
                    .text(changing.expr.span)
                    .split('"')
                    .zip([true, false].into_iter().cycle());
                let tidy = |(piece, is_code): (&str, bool)| {
                    if is_code { piece.split_whitespace().collect() } else { piece.to_owned() }
                };
                Some(EventKey::Changed(pieces.map(tidy).collect::<Vec<String>>().join("\"")))
            }
        }
    }

    /// Declares the queue, and a listener for each event that a transition names.
    fn queue(&mut self, states: &[State]) -> Queue {
        let mut queue = Queue { register: self.register(), events: Vec::new() };
        self.new_node(NewNode::Queue, queue.register, true);
        for transition in states.iter().flat_map(|state| &state.transitions) {
            if let (Trigger::Watched(watched), Some(key)) = (&transition.trigger, self.event_key(transition))
                && !queue.events.contains(&key)
            {
                self.code.span = transition.span;
                let (from, trigger) = self.watched(watched);
                self.open(Effect::Listen {
                    from,
                    trigger,
                    queue: queue.register,
                    event: queue.events.len() as u32,
                });
                queue.events.push(key);
            }
        }
        queue
    }

    /// The branch that offers each queued emission to a state's transitions, and drops it if none fits.
    fn queue_reader(&mut self, state: &State, queue: &Queue, payload: Register) -> Spawn {
        self.spawn(&format!("events of {}", state.name), state.span, |this| {
            let (node, event, value) = (this.register(), this.register(), this.register());
            this.emit(Op::Outer { to: node, from: Shared { up: 1, register: queue.register } });
            let top = this.here();
            this.effect(Effect::Peek { queue: node, to: event });
            for (position, transition) in (0..).zip(&state.transitions) {
                let key = this.event_key(transition);
                let Some(number) = queue.events.iter().position(|known| Some(known) == key.as_ref()) else {
                    continue;
                };
                let (sound, other) = (this.label(), this.label());
                this.code.span = transition.span;
                this.jump_if_equal(event, Value::Int(!(number as i64)), false, sound);
                this.compute(Compute::FailWith { value });
                this.place(sound);
                this.jump_if_equal(event, Value::Int(number as i64), false, other);
                this.offer(transition, position, value, payload, Some(node));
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
            let name = self.excerpt(transition.span);
            match &transition.trigger {
                Trigger::Watched(_) if queue.is_some() && self.event_key(transition).is_some() => {}
                Trigger::Watched(watched) => branches.push(self.spawn(&name, transition.span, |this| {
                    this.watch(watched, true);
                    let (value, top) = (this.register(), this.here());
                    this.effect(Effect::Await { to: Some(value) });
                    this.offer(transition, position, value, payload, None);
                    this.emit(Op::Loop { target: top });
                })),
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
        self.effect(Effect::Fork { to: taken, join: Join::First { guards }, branches });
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
                    this.jump_unless(other, |to| Compute::IsKind { to, of: value, kind });
                    this.offer(transition, position, value, payload, None);
                    this.place(other);
                }
            }
            this.compute(Compute::FailWith { value });
            this.place(done);
            for (position, transition) in (0..).zip(&state.transitions) {
                if let Trigger::Done = transition.trigger {
                    this.offer(transition, position, value, payload, None);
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
                repeats: false,
            });
            this.effect(Effect::Await { to: None });
        })
    }

    /// The kinds of failure that a state's `on failed` transitions take.
    fn failed_transitions(&self, state: &State) -> Catches {
        let (mut certain, mut guarded) = (Vec::new(), Vec::new());
        for Transition { trigger, pattern, guard, .. } in &state.transitions {
            if let Trigger::Failed(kind) = trigger {
                let takes_all =
                    guard.is_none() && matches!(pattern, None | Some(Pattern::Anything | Pattern::Bind(_)));
                (if takes_all { &mut certain } else { &mut guarded }).push(self.kinds[kind.0 as usize]);
            }
        }
        Catches::Kinds { certain, guarded }
    }

    /// Ends the branch with the transition if its pattern and guard accept `value`. It then comes off the `queue`.
    fn offer(
        &mut self,
        transition: &Transition,
        position: i64,
        value: Register,
        payload: Register,
        queue: Option<Register>,
    ) {
        let (free, refused) = (self.code.free, self.label());
        if let Some(pattern) = &transition.pattern {
            self.pattern(pattern, value, refused);
        }
        if let Some(guard) = &transition.guard {
            self.jump_if(false, guard, refused);
        }
        self.store(Shared { up: 1, register: payload }, value);
        if let Some(queue) = queue {
            self.effect(Effect::Dequeue { queue });
        }
        self.choose(position);
        self.place(refused);
        self.code.free = free;
    }

    fn choose(&mut self, position: i64) {
        let from: Operand = self.constant_operand(Value::Int(position));
        self.emit(Op::Return { from });
    }

    fn transitions(&mut self, state: &State, taken: Register, payload: Register, entries: &[Target]) {
        for (position, transition) in (0..).zip(&state.transitions) {
            let (free, other) = (self.code.free, self.label());
            self.code.span = transition.span;
            self.jump_if_equal(taken, Value::Int(position), false, other);
            if let Some(block) = &transition.block {
                if let Some(pattern) = &transition.pattern {
                    self.destructure(pattern, payload);
                }
                self.expr(block, None);
            }
            self.emit(Op::Loop { target: entries[transition.target] });
            self.place(other);
            self.code.free = free;
        }
    }
}
