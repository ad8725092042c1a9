//! `either`, `always`, `running` and `project` (rules P1, P2 and J1 to J4).

use super::{Compiler, counter_key};
use crate::bytecode::{
    Beside, BlockKind, Compute, Effect, Global, NewNode, Op, Operand, Register, Registers,
};
use crate::value::Value;
use rpl_lang::Diagnostic;
use rpl_lang::program::{
    Branch, Comparison, Each, Expr, ExprKind, FunctionId, Operator, Surroundings,
};
use std::sync::Arc;

/// How deep the branches of one definition may nest before an `always` is refused. Dropping nested code recurses.
const NESTING: usize = 1000;

pub(super) fn is_invariant(statement: &Expr) -> bool {
    matches!(statement.kind, ExprKind::Always(_))
}

impl Compiler<'_> {
    pub(super) fn either(&mut self, choices: &[Branch], to: Register) {
        let past = self.label();
        let ways = choices
            .iter()
            .map(|choice| self.excerpt(choice.body.span))
            .collect();
        self.effect(Effect::Either { to, ways });
        for (way, choice) in (0..).zip(choices) {
            let (free, next) = (self.code.free, self.label());
            self.jump_if_equal(to, Value::Int(way), false, next);
            self.note_reached(&choice.body);
            self.value(&choice.body, to);
            self.emit(Op::Jump { target: past });
            self.place(next);
            self.code.free = free;
        }
        self.place(past);
    }

    pub(super) fn either_item(&mut self, each: &Each, to: Register) {
        let items = self.temporary(&each.items);
        self.effect(Effect::EitherItem { items });
        self.destructure(&each.pattern, items);
        self.value(&each.body, to);
    }

    /// Writes statements that begin with `always`. The rest is a branch, so that a broken invariant can stop it.
    pub(super) fn guarded(&mut self, statements: &[Expr], to: Register) {
        let (invariants, rest) =
            statements.split_at(statements.iter().take_while(|it| is_invariant(it)).count());
        let first = &statements[0];
        if self.around.len() > NESTING {
            let error = Diagnostic::error(
                first.span,
                format!("more than {NESTING} blocks and invariants lie around this `always`"),
            );
            return self.errors.push(
                error.hint("write the invariants one after the other, at the start of the block"),
            );
        }
        self.at(first, |this| {
            for invariant in invariants {
                if let ExprKind::Always(condition) = &invariant.kind {
                    this.note_reached(invariant);
                    this.at(invariant, |this| {
                        this.note_assert();
                        let node = this.register();
                        this.condition(condition, node, None);
                        this.new_node(NewNode::Invariant, node, true);
                    });
                }
            }
            let code = this.branch_with(&this.excerpt(first.span), first.span, |this| {
                let to = this.register();
                this.block(rest, Some(to));
                this.emit(Op::Return { from: Operand(to) });
            });
            this.effect(Effect::Block {
                to,
                code,
                kind: BlockKind::Guarded,
            });
        });
    }

    /// Reads the hidden fluent that counts an action's running calls.
    pub(super) fn running(&mut self, action: FunctionId, to: Register) {
        let definition = self.definition(action);
        let slot = self.image.globals.insert(
            counter_key(definition),
            Global::hidden(definition.name.span),
        );
        if let Some(action) = self.host_slots[action.0 as usize] {
            let mut counted = self.image.actions[action].clone();
            counted.counter = Some(slot);
            self.image.actions.fill(action, counted);
        }
        self.emit(Op::ReadGlobal { to, slot });
        let (a, b) = (Operand(to), self.constant_operand(Value::Int(0)));
        self.emit(Op::Compare {
            comparison: Comparison::Greater,
            to,
            a,
            b,
        });
    }

    pub(super) fn declare_counters(&mut self, to: Register) {
        let counters = self
            .image
            .actions
            .iter()
            .filter_map(|(_, action)| action.counter);
        for slot in Vec::from_iter(counters) {
            self.load(Value::Int(0), to);
            let counter = NewNode::Fluent {
                name: "running".into(),
                history: 0,
                controllable: None,
                written_by_plans: false,
            };
            self.new_node(counter, to, false);
            self.effect(Effect::Define { slot, from: to });
        }
    }

    /// Projects the branch whose ops `write` gives.
    pub(super) fn project(
        &mut self,
        surroundings: Surroundings,
        to: Register,
        write: impl FnOnce(&mut Self),
    ) {
        let beside = match surroundings {
            Surroundings::Present => Beside::Present,
            Surroundings::Fresh(Some(update)) => Beside::Fresh(self.slot(update)),
            Surroundings::Fresh(None) => Beside::Nothing,
        };
        let code = self.branch_with("project", self.code.span, write);
        self.open(Effect::OpenProjection);
        self.effect(Effect::Project { to, code, beside });
        self.close(self.code.scopes - 1);
    }

    /// Rule J4: projects a branch `runs` times, and gives the record of its mean `time` and its `success`.
    pub(super) fn estimate(
        &mut self,
        runs: &Expr,
        surroundings: Surroundings,
        to: Register,
        write: impl FnOnce(&mut Self),
    ) {
        self.at(runs, |this| {
            let (runs, done) = (this.temporary(runs), this.loaded(Value::Int(0)));
            let (time, successes) = (
                this.loaded(Value::nanoseconds(0)),
                this.loaded(Value::Int(0)),
            );
            let (field, one) = (this.register(), this.constant_operand(Value::Int(1)));
            let (again, first, counted) = (this.label(), this.label(), this.label());
            let jump_if_more = |target| Op::JumpCompare {
                comparison: Comparison::Less,
                truth: true,
                a: Operand(done),
                b: Operand(runs),
                target,
            };
            this.emit(jump_if_more(first));
            this.compute(Compute::Error {
                message: "a routine must be projected at least once, but this is".to_owned(),
                values: Registers {
                    first: runs,
                    count: 1,
                },
            });
            this.place(again);
            this.emit(Op::Loop { target: first });

            this.place(first);
            this.project(surroundings, to, write);
            this.field(Operand(to), "time", field);
            this.arithmetic(Operator::Add, time, (Operand(time), Operand(field)));
            this.field(Operand(to), "outcome", field);
            this.jump_if_equal(field, Value::symbol("succeeded"), false, counted);
            this.arithmetic(Operator::Add, successes, (Operand(successes), one));
            this.place(counted);
            this.arithmetic(Operator::Add, done, (Operand(done), one));
            this.emit(jump_if_more(again));

            for total in [time, successes] {
                this.arithmetic(Operator::Divide, total, (Operand(total), Operand(runs)));
            }
            let names = Arc::new(
                ["time", "success"]
                    .into_iter()
                    .map(|name| this.text(name))
                    .collect(),
            );
            this.compute(Compute::Record {
                to,
                names,
                first: time,
            });
        });
    }
}
