//! State machines.
//!
//! A state is a race: a branch for each condition or event, then the `do` block, then the deadlines. The
//! winner's value is the position of the transition to take.

use super::Compiler;
use super::builder::Boundary;
use crate::code::{CodeKind, Compute, Effect, Join, Op, Operand, Register, Shared, Spawn, Target};
use crate::value::Value;
use rpl_lang::program::{State, Transition, Trigger};

impl Compiler<'_> {
    pub(super) fn machine(&mut self, states: &[State]) {
        let entries: Vec<Target> = states.iter().map(|_| self.label()).collect();
        let (taken, payload) = (self.register(), self.register());
        for (state, &entry) in states.iter().zip(&entries) {
            self.place(entry);
            self.code.span = state.span;
            if state.is_final {
                let name = Value::Symbol(self.text(&state.name));
                let from = self.constant_operand(name);
                self.emit(Op::Return { from });
            } else {
                self.state(state, taken, payload);
                self.transitions(state, taken, payload, &entries);
            }
            self.code.free = payload + 1;
        }
    }

    /// `payload` gets the value that the transition's pattern is for.
    fn state(&mut self, state: &State, taken: Register, payload: Register) {
        let mut branches = Vec::new();
        let mut deadlines = Vec::new();
        for (position, transition) in (0..).zip(&state.transitions) {
            let name = self.excerpt(transition.span);
            match &transition.trigger {
                Trigger::Watched(watched) => branches.push(self.guard(&name, transition.span, |this| {
                    this.watch(watched, true);
                    let (value, top) = (this.register(), this.here());
                    this.effect(Effect::Await { to: Some(value) });
                    this.offer(transition, position, value, payload);
                    this.emit(Op::Loop { target: top });
                })),
                Trigger::After(duration) => {
                    let duration = self.temporary(duration);
                    deadlines.push(self.guard(&name, transition.span, |this| {
                        this.deadline(duration);
                        this.choose(position);
                    }));
                }
                Trigger::Done | Trigger::Failed(_) => {}
            }
        }
        let guards = branches.len() as u32;
        branches.push(self.activity(state, payload));
        branches.append(&mut deadlines);
        self.effect(Effect::Fork { to: taken, join: Join::First { guards }, branches });
    }

    /// The branch that runs the `do` block, and stays if no transition takes its outcome.
    fn activity(&mut self, state: &State, payload: Register) -> Spawn {
        self.guard(&format!("state {}", state.name), state.span, |this| {
            let (value, done) = (this.register(), this.label());
            this.catching(false, value, done, |this| this.expr_or_nil(state.body.as_ref(), Some(value)));
            for (position, transition) in (0..).zip(&state.transitions) {
                if let Trigger::Failed(kind) = transition.trigger {
                    let (other, kind) = (this.label(), Some(this.kinds[kind.0 as usize]));
                    this.jump_unless(other, |to| Compute::IsKind { to, of: value, kind });
                    this.offer(transition, position, value, payload);
                    this.place(other);
                }
            }
            this.compute(Compute::FailWith { value });
            this.place(done);
            for (position, transition) in (0..).zip(&state.transitions) {
                if let Trigger::Done = transition.trigger {
                    this.offer(transition, position, value, payload);
                }
            }
            this.begin(Boundary::Closure, CodeKind::Condition, "false", state.span);
            let never = this.constant_operand(Value::Bool(false));
            this.emit(Op::Return { from: never });
            this.end_closure(value);
            this.open(Effect::Watch {
                from: value,
                trigger: crate::code::Trigger::Condition,
                repeats: false,
            });
            this.effect(Effect::Await { to: None });
        })
    }

    /// Ends the branch with the transition if its pattern and guard accept `value`.
    fn offer(&mut self, transition: &Transition, position: i64, value: Register, payload: Register) {
        let (free, refused) = (self.code.free, self.label());
        if let Some(pattern) = &transition.pattern {
            self.pattern(pattern, value, refused);
        }
        if let Some(guard) = &transition.guard {
            self.jump_if(false, guard, refused);
        }
        self.store(Shared { up: 1, register: payload }, value);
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
