//! The code that the compiler makes up: the top-level declarations, and a run from boot to shutdown (rule A1).

use super::Compiler;
use super::builder::Boundary;
use crate::bytecode::{Code, Effect, Join, Op, Operand, Register};
use crate::value::CodeKind;
use crate::value::Value;
use rpl_lang::Span;
use rpl_lang::program::{Body, Choice, Declaration, Expr, ExprKind, Function, FunctionId};
use rpl_lang::types::Type;
use std::sync::Arc;

impl Compiler<'_> {
    fn entry(
        &mut self,
        name: &str,
        span: Span,
        write: impl FnOnce(&mut Self, Register),
    ) -> Arc<Code> {
        self.begin(Boundary::Function, CodeKind::Plan, name, span);
        self.returning(write);
        self.end().0
    }

    fn returning(&mut self, write: impl FnOnce(&mut Self, Register)) {
        self.code.generated = true;
        let to = self.register();
        write(self, to);
        self.emit(Op::Return { from: Operand(to) });
    }

    /// The constants in the first `kept` slots keep their values.
    pub(super) fn declarations(&mut self, kept: u32) -> Arc<Code> {
        let program = self.program;
        self.entry("declarations", Span::default(), |this, to| {
            this.code.generated = false;
            this.code.kind = CodeKind::Declarations;
            let (counters, start) = (this.label(), this.label());
            // The counters come first, but are known only once the formulas have been compiled.
            this.emit(Op::Jump { target: counters });
            this.place(start);
            for &id in &program.start_order {
                let global = &program.globals[id.0 as usize];
                if this.global(id) < kept
                    && matches!(
                        global.declaration,
                        Declaration::Const(_) | Declaration::Parameter { .. }
                    )
                {
                    continue;
                }
                this.code.span = global.name.span;
                this.declare(&global.name.text, &global.declaration, to, Some(id));
                this.effect(Effect::Define {
                    slot: this.global(id),
                    from: to,
                });
            }
            this.emit(Op::Return { from: Operand(to) });
            this.place(counters);
            this.declare_counters(to);
            this.emit(Op::Jump { target: start });
        })
    }

    pub(super) fn run(&mut self, with_environment: bool) -> Option<Arc<Code>> {
        let agent = if let Choice::One(agent) = &self.program.agent {
            Some(agent)
        } else {
            None
        };
        let program = agent.and_then(|agent| agent.program).or(self.program.main);
        if agent.is_none() && program.is_none() {
            return None;
        }
        let name = agent.map_or("main", |agent| &agent.name);
        let span = program.map_or(Span::default(), |program| {
            self.definition(program).name.span
        });
        let (boot, shutdown) = agent.map_or((None, None), |agent| (agent.boot, agent.shutdown));
        Some(self.entry(name, span, |this, to| {
            this.in_environment(with_environment, to, |this, to| {
                this.booted(boot, shutdown, |this| this.call_part(program, to));
            });
        }))
    }

    pub(super) fn environment(&mut self) -> Option<Arc<Code>> {
        let Choice::One(environment) = &self.program.environment else {
            return None;
        };
        Some(self.entry(&environment.name, Span::default(), |this, to| {
            this.in_environment(true, to, |this, _| {
                let duration = this.loaded(Value::nanoseconds(u64::MAX));
                this.effect(Effect::Wait {
                    duration,
                    deadline: false,
                });
            });
        }))
    }

    pub(super) fn test(&mut self, test: FunctionId, with_environment: bool) -> Arc<Code> {
        let name = &self.definition(test).name;
        self.entry(&name.text, name.span, |this, to| {
            this.in_environment(with_environment, to, |this, to| {
                this.call_part(Some(test), to)
            });
        })
    }

    pub(super) fn ends_in_value(&self, test: FunctionId) -> bool {
        let Body::Plan(Expr {
            kind: ExprKind::Block(statements),
            ..
        }) = &self.definition(test).body
        else {
            return false;
        };
        statements.last().is_some_and(|last| match &last.kind {
            ExprKind::Call(function, _) => {
                let Function {
                    name, result, body, ..
                } = self.definition(*function);
                let is_library = self
                    .program
                    .sources
                    .get(name.span.source)
                    .is_some_and(|source| source.library);
                matches!(result, Type::Optional(_))
                    || is_library && matches!(body, Body::Fn(_) | Body::Host { .. })
            }
            kind => {
                use ExprKind::*;
                matches!(
                    kind,
                    Literal(_) | Const(_) | Read(_) | Field(..) | Index(..) | Goal(_) | Past { .. }
                )
            }
        })
    }

    fn in_environment(
        &mut self,
        wanted: bool,
        to: Register,
        agent: impl FnOnce(&mut Self, Register),
    ) {
        let (Choice::One(environment), true) = (&self.program.environment, wanted) else {
            return agent(self, to);
        };
        self.booted(environment.boot, environment.shutdown, |this| {
            let Some(update) = environment.update else {
                return agent(this, to);
            };
            let update = this.spawn(
                &environment.name,
                this.definition(update).name.span,
                |this| {
                    this.returning(|this, to| this.call_part(Some(update), to));
                },
            );
            let agent = this.spawn("program", this.code.span, |this| this.returning(agent));
            this.effect(Effect::Fork {
                to,
                join: Join::Environment,
                branches: vec![update, agent],
            });
        });
    }

    fn booted(
        &mut self,
        boot: Option<FunctionId>,
        shutdown: Option<FunctionId>,
        run: impl FnOnce(&mut Self),
    ) {
        let unused = self.register();
        let body = |this: &mut Self| {
            this.call_part(boot, unused);
            run(this);
        };
        if shutdown.is_none() {
            return body(self);
        }
        self.finally(body, |this| {
            this.effect(Effect::MakeSafe);
            this.call_part(shutdown, unused);
        });
    }

    fn call_part(&mut self, part: Option<FunctionId>, to: Register) {
        if let Some(part) = part {
            let free = self.code.free;
            self.call(part, &[], to);
            self.code.free = free;
        }
    }
}
