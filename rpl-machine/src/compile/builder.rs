//! Writing one code: its ops, registers, labels, constants and scopes.

use super::Compiler;
use super::fusion::fuse;
use crate::bytecode::{
    Catches, Code, Compute, Effect, Jump, Op, Operand, Parameter, Register, Registers, Shared,
    Shortcut, Target,
};
use crate::value::CodeKind;
use crate::value::{CodeInfo, Function, Text, Value};
use rpl_lang::program::{Literal, LocalId};
use rpl_lang::{Diagnostic, Span};
use std::sync::Arc;

/// An operand has 15 bits for a register.
const REGISTERS: u16 = Operand::CONSTANT - 1;

/// How a code reaches the locals of the codes around it.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Boundary {
    /// It has none.
    #[default]
    Function,
    /// It copies them.
    Closure,
    /// It shares them.
    Branch,
}

/// The places in one code to which its statements, and those of its branches, can jump out.
#[derive(Default)]
pub(super) struct Exits {
    pub loops: Vec<Labels>,
    pub handlers: Vec<Labels>,
    /// Where `return` goes if it has scopes or branches to leave, and the register for its value.
    pub result: Option<(Target, Register)>,
}

/// How to do a loop's or a `try`'s body again, and how to get out, both with `scopes` open.
#[derive(Clone, Copy)]
pub(super) struct Labels {
    pub again: Target,
    pub out: Target,
    pub scopes: u32,
}

/// Where a local lives.
#[derive(Clone, Copy)]
pub(super) struct Binding {
    /// That of the code that owns it.
    pub level: usize,
    pub register: Register,
    /// How many of that code's handlers and clean-ups were open around its declaration.
    pub handlers: u32,
    /// It was declared as a fluent, an event or a resource, and so holds a node.
    pub is_node: bool,
}

pub(super) enum Location {
    Register(Register),
    Outer(Shared),
    Capture(u32),
}

#[derive(Default)]
pub(super) struct Builder {
    pub boundary: Boundary,
    pub kind: CodeKind,
    pub slot: Option<u32>,
    pub generated: bool,
    pub parameters: Vec<Parameter>,
    /// The source of the ops being written.
    pub span: Span,
    /// The first free register.
    pub free: Register,
    /// How many scopes are open at this point.
    pub scopes: u32,
    /// How many of those are a handler or a clean-up.
    pub handlers: u32,
    pub exits: Exits,
    pub catches: Vec<Catches>,
    pub shortcut: Option<Shortcut>,
    name: String,
    full_span: Span,
    registers: u16,
    ops: Vec<Op>,
    spans: Vec<Span>,
    free_registers: Vec<Register>,
    constants: Vec<Value>,
    computes: Vec<Compute>,
    effects: Vec<Effect>,
    leaves: Vec<(Jump, Option<Register>)>,
    labels: Vec<Target>,
    captures: Vec<LocalId>,
}

impl Builder {
    pub fn push(&mut self, op: Op) {
        self.ops.push(op);
        self.spans.push(self.span);
        self.free_registers.push(self.free);
    }

    /// Writes a jump to `label`, which the ops around it skip, and returns its position. A branch's code is finished
    /// before its parent's labels are placed, so a jump out of the branch goes to this position instead.
    pub fn landing_pad(&mut self, label: Target) -> Target {
        let past = self.labels.len() as Target;
        self.labels.push(self.ops.len() as Target + 2);
        self.push(Op::Jump { target: past });
        self.push(Op::Jump { target: label });
        self.ops.len() as Target - 1
    }

    fn resolve_labels(&mut self) {
        let labels = &self.labels;
        for op in &mut self.ops {
            if let Op::Jump { target }
            | Op::Loop { target }
            | Op::JumpIf { target, .. }
            | Op::JumpCompare { target, .. }
            | Op::JumpIfGiven { target, .. }
            | Op::Next { target, .. }
            | Op::Catch { target, .. }
            | Op::Finally { target } = op
            {
                *target = labels[*target as usize];
            }
        }
        for (jump, _) in self.leaves.iter_mut().filter(|(jump, _)| jump.up == 0) {
            jump.target = labels[jump.target as usize];
        }
    }
}

impl Compiler<'_> {
    pub(super) fn begin(&mut self, boundary: Boundary, kind: CodeKind, name: &str, span: Span) {
        let inner = Builder {
            boundary,
            kind,
            name: name.to_owned(),
            span,
            full_span: span,
            ..Builder::default()
        };
        self.around.push(std::mem::replace(&mut self.code, inner));
    }

    /// Finishes the innermost code. Returns it with the locals that it captures.
    pub(super) fn end(&mut self) -> (Arc<Code>, Vec<LocalId>) {
        let mut built = std::mem::replace(&mut self.code, self.around.pop().unwrap_or_default());
        built.resolve_labels();
        fuse(&mut built.ops, &built.constants, &built.computes);
        if built.registers == REGISTERS {
            let title = format!(
                "`{}` needs more than {REGISTERS} variables and arguments at once",
                built.name
            );
            self.errors.push(
                Diagnostic::error(built.full_span, title).hint("split it into smaller parts"),
            );
        }
        let code = self.image.add_code(|id| Code {
            id,
            parameters: built.parameters,
            registers: built.registers,
            ops: built.ops.into(),
            constants: built.constants.into(),
            computes: built.computes.into(),
            catches: built.catches.into(),
            effects: built.effects.into(),
            leaves: built.leaves.into(),
            shortcut: built.shortcut,
            spans: built.spans,
            free_registers: built.free_registers,
            info: Arc::new(CodeInfo {
                id,
                slot: built.slot,
                name: built.name,
                kind: built.kind,
                generated: built.generated,
                span: built.full_span,
                sources: self.program.sources.clone(),
            }),
        });
        (code, built.captures)
    }

    /// Finishes a function value or condition, and makes it in `to`.
    pub(super) fn end_closure(&mut self, to: Register) {
        let (code, captured) = self.end();
        if captured.is_empty() {
            return self.load(
                Value::Function(Function::new(code.info.clone(), Vec::new())),
                to,
            );
        }
        let captures = self.registers(captured.len());
        for (local, register) in captured.into_iter().zip(captures.first..) {
            self.copy_local(local, register);
        }
        self.compute(Compute::Closure { to, code, captures });
        self.code.free = captures.first;
    }

    /// Returns the start of the source at `span`, as the name of a branch or condition.
    pub(super) fn excerpt(&self, span: Span) -> String {
        self.program.sources.excerpt(span)
    }

    pub(super) fn emit(&mut self, op: Op) {
        self.code.push(op);
    }

    pub(super) fn compute(&mut self, compute: Compute) {
        self.emit(Op::Compute(self.code.computes.len() as u32));
        self.code.computes.push(compute);
    }

    pub(super) fn effect(&mut self, effect: Effect) {
        self.emit(Op::Effect(self.code.effects.len() as u32));
        self.code.effects.push(effect);
    }

    /// Writes an effect that opens a scope.
    pub(super) fn open(&mut self, effect: Effect) {
        self.effect(effect);
        self.code.scopes += 1;
    }

    /// Leaves scopes until `scopes` remain.
    pub(super) fn close(&mut self, scopes: u32) {
        if self.code.scopes > scopes {
            let next = self.label();
            self.leave(self.around.len(), scopes, next, None);
            self.place(next);
            self.code.scopes = scopes;
        }
    }

    /// Goes to a label of the code at `level`, where `scopes` are open. `carry` moves a register's value there.
    pub(super) fn leave(
        &mut self,
        level: usize,
        scopes: u32,
        label: Target,
        carry: Option<(Register, Register)>,
    ) {
        let up = (self.around.len() - level) as u16;
        let (scopes, target) = match self.around.get_mut(level) {
            Some(outer) => (outer.scopes - scopes, outer.landing_pad(label)),
            None if self.code.scopes == scopes && carry.is_none() => {
                return self.emit(Op::Jump { target: label });
            }
            None => (self.code.scopes - scopes, label),
        };
        let (value, to) = carry.unzip();
        self.emit(Op::Leave(self.code.leaves.len() as u32));
        self.code.leaves.push((
            Jump {
                up,
                scopes,
                target,
                to,
            },
            value,
        ));
    }

    pub(super) fn label(&mut self) -> Target {
        self.code.labels.push(0);
        self.code.labels.len() as Target - 1
    }

    pub(super) fn place(&mut self, label: Target) {
        self.code.labels[label as usize] = self.code.ops.len() as Target;
    }

    /// A label placed at the next op.
    pub(super) fn here(&mut self) -> Target {
        let label = self.label();
        self.place(label);
        label
    }

    pub(super) fn register(&mut self) -> Register {
        self.registers(1).first
    }

    /// Takes consecutive registers. If there are too few, `end` reports it.
    pub(super) fn registers(&mut self, count: usize) -> Registers {
        self.clear_next_registers(count.min(usize::from(REGISTERS - self.code.free)) as u16);
        self.take_registers(count)
    }

    /// Takes a register that the caller or the scheduler fills before the code starts.
    pub(super) fn given_register(&mut self) -> Register {
        self.take_registers(1).first
    }

    fn take_registers(&mut self, count: usize) -> Registers {
        let first = self.code.free;
        self.code.free = (usize::from(first) + count).min(REGISTERS.into()) as u16;
        self.code.registers = self.code.registers.max(self.code.free);
        Registers {
            first,
            count: self.code.free - first,
        }
    }

    pub(super) fn text(&mut self, text: &str) -> Text {
        if !self.texts.contains_key(text) {
            self.texts.insert(text.to_owned(), text.into());
        }
        self.texts[text].clone()
    }

    pub(super) fn literal(&mut self, literal: &Literal) -> Value {
        match literal {
            Literal::Symbol(name) => Value::Symbol(self.text(name)),
            _ => Value::of_literal(literal),
        }
    }

    pub(super) fn constant(&mut self, value: Value) -> u32 {
        self.code.constants.push(value);
        self.code.constants.len() as u32 - 1
    }

    pub(super) fn load(&mut self, value: Value, to: Register) {
        let index = self.constant(value);
        self.emit(Op::Constant { to, index });
    }

    /// A new register that holds a constant.
    pub(super) fn loaded(&mut self, value: Value) -> Register {
        let to = self.register();
        self.load(value, to);
        to
    }

    pub(super) fn constant_operand(&mut self, value: Value) -> Operand {
        if self.code.constants.len() < usize::from(REGISTERS) {
            Operand(Operand::CONSTANT + self.constant(value) as u16)
        } else {
            Operand(self.loaded(value))
        }
    }

    pub(super) fn bind(&mut self, local: LocalId, register: Register) {
        self.bind_as(local, register, false);
    }

    pub(super) fn bind_as(&mut self, local: LocalId, register: Register, is_node: bool) {
        self.locals.insert(
            local,
            Binding {
                level: self.around.len(),
                register,
                handlers: self.code.handlers,
                is_node,
            },
        );
    }

    pub(super) fn locate(&mut self, local: LocalId) -> Location {
        let Binding {
            level, register, ..
        } = self.locals[&local];
        if level == self.around.len() {
            return Location::Register(register);
        }
        if self.code.boundary == Boundary::Branch {
            return Location::Outer(Shared {
                up: (self.around.len() - level) as u16,
                register,
            });
        }
        let captures = &mut self.code.captures;
        let index = captures
            .iter()
            .position(|&known| known == local)
            .unwrap_or_else(|| {
                captures.push(local);
                captures.len() - 1
            });
        Location::Capture(index as u32)
    }

    pub(super) fn copy_local(&mut self, local: LocalId, to: Register) {
        let op = match self.locate(local) {
            Location::Register(from) => Op::Copy {
                to,
                from: Operand(from),
            },
            Location::Outer(from) => Op::Outer { to, from },
            Location::Capture(index) => Op::Capture { to, index },
        };
        self.emit(op);
    }

    /// A register that holds the local, and must not be written.
    pub(super) fn local_register(&mut self, local: LocalId) -> Register {
        if let Location::Register(register) = self.locate(local) {
            return register;
        }
        let to = self.register();
        self.copy_local(local, to);
        to
    }
}
