//! The forms that compose behaviour.

use super::Compiler;
use super::builder::Boundary;
use crate::bytecode::kind;
use crate::bytecode::{
    BlockKind, Catches, Code, Compute, Effect, Join, Op, Register, Registers, Spawn, Target,
};
use crate::value::CodeKind;
use crate::value::Value;
use rpl_lang::Span;
use rpl_lang::program::{Branch, Each, Expr, ExprKind, Form};
use std::sync::Arc;

/// A longer `try-in-order` collects its causes in a list, so that it needs no more registers than this.
const ALTERNATIVES_IN_REGISTERS: usize = 64;

impl Spawn {
    pub fn of(code: Arc<Code>) -> Spawn {
        Spawn {
            code,
            status: None,
            needs: 0,
            enables: Vec::new(),
        }
    }
}

fn join_of(form: Form) -> Option<Join> {
    match form {
        Form::InParallel => Some(Join::All),
        Form::TryInParallel => Some(Join::Any),
        Form::Race => Some(Join::First { guards: 0 }),
        Form::TryInOrder | Form::Either => None,
    }
}

impl Compiler<'_> {
    pub(super) fn form(&mut self, expr: &Expr, to: Register) {
        match &expr.kind {
            ExprKind::Form(Form::Either, choices) => self.either(choices, to),
            ExprKind::FormFor(Form::Either, each) => self.either_item(each, to),
            ExprKind::Project(surroundings, body) => {
                self.project(*surroundings, to, |this| this.tail(Some(body)))
            }
            ExprKind::Running(action) => self.running(*action, to),
            ExprKind::Form(form, branches) => match join_of(*form) {
                Some(join) => self.fork(join, branches, to),
                None if branches.len() <= ALTERNATIVES_IN_REGISTERS => {
                    self.few_alternatives(branches, to)
                }
                None => self.try_in_order(|this, causes, success| {
                    for (position, branch) in branches.iter().enumerate() {
                        let catches = Catches::Alternative {
                            is_last: position + 1 == branches.len(),
                        };
                        this.alternative(&branch.body, catches, causes, success, to);
                    }
                }),
            },
            ExprKind::FormFor(form, each) => match join_of(*form) {
                Some(join) => self.fork_each(join, each, to),
                None => self.try_in_order(|this, causes, success| {
                    let (items, top, out) = (this.items(&each.items), this.here(), this.label());
                    this.emit(Op::Next { items, target: out });
                    this.destructure(&each.pattern, items + 2);
                    this.alternative(&each.body, Catches::Item { items }, causes, success, to);
                    this.emit(Op::Loop { target: top });
                    this.place(out);
                }),
            },
            ExprKind::Within(duration, body) => {
                let source = format!("within {}", self.excerpt(duration.span)).into();
                let duration = self.temporary(duration);
                self.block_branch(BlockKind::Within { duration, source }, body, to);
            }
            ExprKind::Using {
                resource: node,
                priority,
                body,
            } => {
                let resource = self.register();
                self.node(*node, resource);
                if self.is_passed(*node) {
                    self.compute(Compute::ResourceNode { resource });
                }
                let priority = match priority {
                    Some(priority) => self.temporary(priority),
                    None => self.loaded(Value::Int(0)),
                };
                self.block_branch(BlockKind::Using { resource, priority }, body, to);
            }
            ExprKind::WithPolicy { policy, primary } => {
                let branches = [("policy", policy), ("primary", primary)];
                let branches = branches
                    .map(|(name, body)| Spawn::of(self.branch(name, body)))
                    .into();
                self.effect(Effect::Fork {
                    to,
                    join: Join::Policy,
                    branches,
                });
            }
            _ => unreachable!("`expr` and `computation` write every other kind"),
        }
    }

    /// A branch whose ops `write` gives, down to its `Return`.
    pub(super) fn branch_with(
        &mut self,
        name: &str,
        span: Span,
        write: impl FnOnce(&mut Self),
    ) -> Arc<Code> {
        self.begin(Boundary::Branch, CodeKind::Branch, name, span);
        write(self);
        self.end().0
    }

    pub(super) fn branch(&mut self, name: &str, body: &Expr) -> Arc<Code> {
        self.branch_with(name, body.span, |this| {
            this.note_reached(body);
            this.tail(Some(body))
        })
    }

    pub(super) fn block_branch(&mut self, kind: BlockKind, body: &Expr, to: Register) {
        let code = self.branch(&self.excerpt(self.code.span), body);
        self.effect(Effect::Block { to, code, kind });
    }

    fn fork(&mut self, join: Join, branches: &[Branch], to: Register) {
        let mut spawns = Vec::with_capacity(branches.len());
        for Branch { name, after, body } in branches {
            let status = name.as_ref().map(|(local, _)| self.local_register(*local));
            let name = name
                .as_ref()
                .map_or_else(|| self.excerpt(body.span), |(_, text)| text.clone());
            spawns.push(Spawn {
                status,
                needs: after.len() as u32,
                ..Spawn::of(self.branch(&name, body))
            });
        }
        for (position, branch) in (0..).zip(branches) {
            branch
                .after
                .iter()
                .for_each(|&earlier| spawns[earlier].enables.push(position));
        }
        self.effect(Effect::Fork {
            to,
            join,
            branches: spawns,
        });
    }

    fn fork_each(&mut self, join: Join, each: &Each, to: Register) {
        let items = self.temporary(&each.items);
        let code = self.branch_with(&self.excerpt(self.code.span), each.body.span, |this| {
            let item = this.given_register();
            this.destructure(&each.pattern, item);
            this.tail(Some(&each.body));
        });
        self.effect(Effect::ForkEach {
            to,
            join,
            items,
            code,
        });
    }

    /// A `try-in-order` that allocates nothing for a `when` which does not hold. Its cause stays nil, and is
    /// only made if all the alternatives fail.
    fn few_alternatives(&mut self, branches: &[Branch], to: Register) {
        let (causes, success) = (self.registers(branches.len()), self.label());
        let alternatives = || {
            branches
                .iter()
                .map(|branch| &branch.body)
                .zip(causes.first..causes.first + causes.count)
        };
        for (alternative, cause) in alternatives() {
            let catches = Catches::Alternative {
                is_last: cause + 1 == causes.first + causes.count,
            };
            self.note_reached(alternative);
            let ExprKind::When(condition, body) = &alternative.kind else {
                self.catching(false, catches, cause, success, |this| {
                    this.value(alternative, to)
                });
                continue;
            };
            let (unmet, next) = (self.label(), self.label());
            self.catching(false, catches, cause, success, |this| {
                this.jump_if(false, condition, unmet);
                this.value(body, to);
            });
            self.emit(Op::Jump { target: next });
            self.place(unmet);
            self.emit(Op::EndCatch);
            self.nil(Some(cause));
            self.place(next);
        }
        // All have failed. Make the `unmet` failures that were put off.
        for (alternative, cause) in alternatives() {
            if let ExprKind::When(condition, _) = &alternative.kind {
                let made = self.label();
                self.jump_unless(made, |to| Compute::Matches {
                    to,
                    of: cause,
                    literal: Value::Nil,
                });
                self.catching(
                    false,
                    Catches::Alternative { is_last: false },
                    cause,
                    made,
                    |this| this.unmet(condition),
                );
                self.place(made);
            }
        }
        self.compute(Compute::List { to, items: causes });
        self.compute(Compute::Fail {
            kind: kind::ALL_FAILED,
            detail: None,
            causes: Some(to),
        });
        self.place(success);
    }

    /// `alternatives` is given the register that collects the causes, and the label for success.
    fn try_in_order(&mut self, alternatives: impl FnOnce(&mut Self, Register, Target)) {
        let (causes, success) = (self.empty_list(), self.label());
        alternatives(self, causes, success);
        self.compute(Compute::Fail {
            kind: kind::ALL_FAILED,
            detail: None,
            causes: Some(causes),
        });
        self.place(success);
    }

    pub(super) fn empty_list(&mut self) -> Register {
        let to = self.register();
        self.compute(Compute::List {
            to,
            items: Registers {
                first: to,
                count: 0,
            },
        });
        to
    }

    fn alternative(
        &mut self,
        body: &Expr,
        catches: Catches,
        causes: Register,
        success: Target,
        to: Register,
    ) {
        self.note_reached(body);
        self.catching(false, catches, to, success, |this| this.value(body, to));
        self.compute(Compute::Append {
            list: causes,
            item: to,
        });
    }
}
