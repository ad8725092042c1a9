//! `whenever`, in its three shapes.

use super::Compiler;
use super::builder::Labels;
use crate::bytecode::{Awaits, BlockKind, Effect, Join, Op, Operand, Register};
use rpl_lang::program::{Expr, ExprKind, LocalId, Overlap, Watched};

impl Compiler<'_> {
    pub(super) fn whenever(&mut self, form: &Expr) {
        let ExprKind::Whenever {
            watched,
            name,
            overlap,
            body,
            suspends,
        } = &form.kind
        else {
            return;
        };
        if *overlap == Some(Overlap::Parallel) {
            return self.server(watched, *name, body, *suspends);
        }
        let scopes = self.code.scopes;
        self.watch(
            watched,
            if overlap.is_some() {
                Awaits::Latest
            } else {
                Awaits::Each
            },
        );
        let to = name.map(|name| {
            let register = self.register();
            self.bind(name, register);
            register
        });
        self.looping(|this, _| {
            this.effect(Effect::Await { to });
            this.interrupting(*suspends, |this| {
                if overlap.is_some() {
                    this.restarting(body, to)
                } else {
                    this.expr(body, None)
                }
            });
        });
        self.close(scopes);
    }

    /// Writes a body that keeps the primary of a policy suspended, if it `suspends`.
    fn interrupting(&mut self, suspends: bool, body: impl FnOnce(&mut Self)) {
        let scopes = self.code.scopes;
        if suspends {
            self.emit(Op::Interrupt);
            self.code.scopes += 1;
        }
        body(self);
        self.close(scopes);
    }

    /// Rule E1: runs the body as a branch that news cancels, and again for as long as there is news.
    fn restarting(&mut self, body: &Expr, to: Option<Register>) {
        let (found, out) = (self.register(), self.label());
        self.effect(Effect::TakeNews { to, found });
        let top = self.here();
        self.block_branch(BlockKind::Restartable, body, found);
        self.effect(Effect::TakeNews { to, found });
        self.emit(Op::JumpIf {
            truth: false,
            condition: Operand(found),
            target: out,
        });
        self.emit(Op::Loop { target: top });
        self.place(out);
    }

    /// Rule E2: one branch listens, and starts a sibling for each piece of news.
    fn server(&mut self, watched: &Watched, name: Option<LocalId>, body: &Expr, suspends: bool) {
        let (title, span, out) = (self.excerpt(self.code.span), self.code.span, self.label());
        let (level, scopes) = (self.around.len(), self.code.scopes);
        let code = self.branch_with(&self.excerpt(body.span), body.span, |this| {
            let value = this.given_register();
            name.into_iter().for_each(|name| this.bind(name, value));
            // `continue` ends this body, and `break` the whole form.
            let labels = Labels {
                again: this.label(),
                out: this.label(),
                scopes: 0,
            };
            this.code.exits.loops.push(labels);
            this.interrupting(suspends, |this| this.expr(body, None));
            this.place(labels.again);
            this.tail(None);
            this.place(labels.out);
            this.leave(level, scopes, out, None);
        });
        let listener = self.spawn(&title, span, |this| {
            this.watch(watched, Awaits::Each);
            let (value, top) = (this.register(), this.here());
            this.effect(Effect::Await { to: Some(value) });
            this.effect(Effect::Spawn { code, value });
            this.emit(Op::Loop { target: top });
        });
        let to = self.register();
        self.effect(Effect::Fork {
            to,
            join: Join::Server,
            branches: vec![listener],
        });
        self.place(out);
    }
}
