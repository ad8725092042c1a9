//! Fluents, events, conditions and goals.

use super::Compiler;
use super::builder::{Boundary, Builder, Location};
use crate::bytecode::Global;
use crate::bytecode::{
    Awaits, Compute, Effect, NewNode, NodeRef, Op, Operand, Parameter, Register, Registers,
    Shortcut, Term, Trigger,
};
use crate::value::CodeKind;
use crate::value::Value;
use rpl_lang::program::{
    Condition, Declaration, Expr, ExprKind, GlobalId, Goal, Handle, Held, HeldSubject, Literal,
    Node, Role, Watched,
};
use rpl_lang::types::Type;

impl Compiler<'_> {
    pub(super) fn reactive(&mut self, expr: &Expr, to: Register) {
        match &expr.kind {
            ExprKind::WaitFor(watched) => {
                let scopes = self.code.scopes;
                self.open_watch(watched, |from, trigger| Effect::WaitFor {
                    from,
                    trigger,
                    to,
                });
                self.close(scopes);
            }
            ExprKind::Past {
                of,
                components,
                back,
            } => {
                let samples = match back.kind {
                    ExprKind::Literal(Literal::Int(samples)) => u32::try_from(samples).ok(),
                    _ => None,
                };
                let slot = |node: &Node| {
                    if let Node::Global(id) = *node {
                        Some(self.global(id))
                    } else {
                        None
                    }
                };
                let slots = components.iter().filter_map(slot).collect();
                let back = self.temporary(back);
                let registers = self.registers(components.len());
                for (component, register) in components.iter().zip(registers.first..self.code.free)
                {
                    self.node(*component, register);
                }
                self.compute(Compute::EnterPast {
                    back,
                    components: registers,
                    slots,
                    samples,
                });
                self.code.scopes += 1;
                self.read(*of, to);
                self.close(self.code.scopes - 1);
            }
            ExprKind::Goal(variable) => self.compute(Compute::Goal {
                to,
                variable: self.global(*variable),
            }),
            ExprKind::GoalMet(variables) => {
                // This does not stop at the first unmet goal, so that a missing goal is always an error.
                let value = self.register();
                self.load(Value::Bool(true), to);
                for variable in variables {
                    let met = self.label();
                    self.read(Node::Global(*variable), value);
                    self.compute(Compute::GoalMet {
                        value,
                        variable: self.global(*variable),
                    });
                    self.emit(Op::JumpIf {
                        truth: true,
                        condition: Operand(value),
                        target: met,
                    });
                    self.load(Value::Bool(false), to);
                    self.place(met);
                }
            }
            _ => self.form(expr, to),
        }
    }

    pub(super) fn global(&self, global: GlobalId) -> u32 {
        self.globals[global.0 as usize]
    }

    pub(super) fn node(&mut self, node: Node, to: Register) {
        match node {
            Node::Global(global) => self.emit(Op::Global {
                to,
                slot: self.global(global),
            }),
            Node::Local(local) => {
                self.copy_local(local, to);
                if !self.is_passed(node) {
                    self.ensure_alive(to);
                }
            }
        }
    }

    /// A plan value may outlive a node that it has captured.
    fn ensure_alive(&mut self, node: Register) {
        let is_plan_value =
            |code: &Builder| code.boundary == Boundary::Closure && code.kind == CodeKind::Plan;
        if is_plan_value(&self.code) || self.around.iter().any(is_plan_value) {
            self.compute(Compute::EnsureAlive { node });
        }
    }

    pub(super) fn node_ref(&mut self, node: Node) -> NodeRef {
        match node {
            Node::Global(global) => NodeRef::Global(self.global(global)),
            Node::Local(local) => NodeRef::Local(self.local_register(local)),
        }
    }

    /// As `node_ref`, for a node that is written or emitted.
    pub(super) fn written_node(&mut self, node: Node) -> NodeRef {
        let node = self.node_ref(node);
        match node {
            NodeRef::Global(_) if self.in_environment => {}
            NodeRef::Global(slot) => _ = self.written_by_plans.insert(slot),
            NodeRef::Local(register) => self.ensure_alive(register),
        }
        node
    }

    pub(super) fn read(&mut self, node: Node, to: Register) {
        let op = match self.node_ref(node) {
            NodeRef::Global(slot) => Op::ReadGlobal { to, slot },
            NodeRef::Local(node) => Op::Read { to, node },
        };
        self.emit(op);
    }

    /// Whether an event or a resource is named by a variable, to which it was passed as a value.
    pub(super) fn is_passed(&self, node: Node) -> bool {
        matches!(node, Node::Local(local) if !self.locals[&local].is_node)
    }

    /// Returns a new register with the node of the event that a variable holds.
    pub(super) fn passed_event(&mut self, variable: Node, value: Option<Register>) -> Register {
        let event = self.register();
        self.node(variable, event);
        self.compute(Compute::EventNode { event, value });
        event
    }

    /// Makes a value of an event or a resource. It is a function value that captures the node, and cannot be called.
    pub(super) fn handle(&mut self, node: Node, Handle { name, event }: &Handle, to: Register) {
        let kind = if event.is_some() {
            CodeKind::Event
        } else {
            CodeKind::Resource
        };
        self.begin(Boundary::Closure, kind, name, self.code.span);
        let carried = |ty: &Type| Parameter {
            name: format!("event `{name}`"),
            ty: ty.clone(),
            optional: false,
        };
        self.code.parameters.extend(event.iter().map(carried));
        let code = self.end().0;
        // Whoever gets an event may emit it.
        self.written_node(node);
        self.node(node, to);
        self.compute(Compute::Closure {
            to,
            code,
            captures: Registers {
                first: to,
                count: 1,
            },
        });
    }

    /// Writes an `Emit`. Without `pauses`, it is exempt from rule T3.
    pub(super) fn emit_event(&mut self, emission: &Expr, pauses: bool) {
        let ExprKind::Emit(event, value) = &emission.kind else {
            return;
        };
        let value = self.temporary_or_nil(value.as_deref());
        let node = if self.is_passed(*event) {
            NodeRef::Local(self.passed_event(*event, Some(value)))
        } else {
            self.written_node(*event)
        };
        self.effect(Effect::Emit {
            node,
            value,
            pauses,
        });
    }

    /// Puts a constant's value, or a new node, in `to`. `global` is none for a local declaration.
    pub(super) fn declare(
        &mut self,
        name: &str,
        declaration: &Declaration,
        to: Register,
        global: Option<GlobalId>,
    ) {
        let free = self.code.free;
        let key = global.map(|id| self.program.globals[id.0 as usize].name.key.as_str());
        let written_by_plans =
            global.is_none_or(|id| self.written_by_plans.contains(&self.global(id)));
        let node = match declaration {
            Declaration::Const(value) => return self.value(value, to),
            Declaration::Parameter { default, .. } => {
                return match (global.and_then(|id| self.parameters.get(&id)), default) {
                    (Some(given), _) => self.load(given.clone(), to),
                    (None, Some(default)) => self.value(default, to),
                    (None, None) => self.load(Value::MISSING, to),
                };
            }
            Declaration::Fluent {
                role,
                initial,
                history,
                stopping,
                ..
            } => {
                self.value(initial, to);
                NewNode::Fluent {
                    name: name.into(),
                    history: *history,
                    controllable: (*role == Role::Controllable).then_some(*stopping),
                    written_by_plans: written_by_plans && *role != Role::Observable,
                }
            }
            Declaration::Derived(condition) => {
                self.condition(condition, to, key);
                NewNode::Derived
            }
            Declaration::Invariant(condition) => {
                self.condition(condition, to, key);
                NewNode::Invariant
            }
            Declaration::Event(_) => NewNode::Event {
                name: name.into(),
                written_by_plans,
            },
            Declaration::Resource(capacity) => {
                self.value(capacity, to);
                NewNode::Resource { name: name.into() }
            }
            Declaration::Branch => NewNode::Status,
        };
        self.new_node(node, to, key.is_none());
        self.code.free = free;
    }

    pub(super) fn new_node(&mut self, node: NewNode, to: Register, local: bool) {
        self.effect(Effect::Declare { to, node, local });
        self.code.scopes += u32::from(local);
    }

    /// Starts the condition's `held-for`s and `stale`s, and puts the function that computes it in `to`.
    pub(super) fn condition(&mut self, condition: &Condition, to: Register, key: Option<&str>) {
        for (position, held) in condition.held.iter().enumerate() {
            self.held(held, key.map(|key| format!("{position} of {key}")));
        }
        self.formula(&condition.expr, to);
    }

    /// Starts a `held-for` or a `stale`. One in a top-level derived fluent has a `key`.
    fn held(&mut self, held: &Held, key: Option<String>) {
        let (register, duration) = (self.register(), self.temporary(&held.duration));
        let (node, word, span) = match &held.subject {
            HeldSubject::Condition(condition) => {
                self.formula(condition, register);
                (NewNode::HeldFor { duration }, "held-for", condition.span)
            }
            &HeldSubject::Stale(fluent, span) => {
                self.node(fluent, register);
                self.image.uses_stale = true;
                (NewNode::Stale { duration }, "stale", span)
            }
        };
        self.at(&held.duration, |this| {
            this.new_node(node, register, key.is_none())
        });
        if let Some(key) = key {
            // With a slot of its own, it keeps the time that it has counted through a reload.
            let slot = self
                .image
                .globals
                .insert(format!("{word} {key}"), Global::hidden(span));
            self.effect(Effect::Define {
                slot,
                from: register,
            });
            self.emit(Op::Global { to: register, slot });
        }
        self.bind(held.local, register);
    }

    fn formula(&mut self, expr: &Expr, to: Register) {
        self.begin(
            Boundary::Closure,
            CodeKind::Condition,
            &self.excerpt(expr.span),
            expr.span,
        );
        self.body(expr);
        self.code.shortcut = self.shortcut(expr);
        self.end_closure(to);
    }

    fn shortcut(&mut self, expr: &Expr) -> Option<Shortcut> {
        Some(match &expr.kind {
            ExprKind::Not(inner) => Shortcut::Not(self.term(inner)?),
            ExprKind::Compare(comparison, a, b) => {
                Shortcut::Compare(*comparison, self.term(a)?, self.term(b)?)
            }
            _ => Shortcut::Is(self.term(expr)?),
        })
    }

    fn term(&mut self, expr: &Expr) -> Option<Term> {
        let mut capture = |local| {
            if let Location::Capture(index) = self.locate(local) {
                Some(index)
            } else {
                None
            }
        };
        Some(match expr.kind {
            ExprKind::Local(local) => Term::Capture(capture(local)?),
            ExprKind::Read(Node::Local(local)) => Term::ReadCapture(capture(local)?),
            ExprKind::Read(Node::Global(global)) => Term::ReadGlobal(self.global(global)),
            ExprKind::Const(global) => Term::Global(self.global(global)),
            ExprKind::Literal(ref literal) => Term::Literal(self.literal(literal)),
            _ => return None,
        })
    }

    /// Opens the scopes in which `Effect::Await` waits for `watched`.
    pub(super) fn watch(&mut self, watched: &Watched, awaits: Awaits) {
        self.open_watch(watched, |from, trigger| Effect::Watch {
            from,
            trigger,
            awaits,
        });
    }

    /// Puts what is to be watched in a register, and opens the scope of the effect that `opening` makes for it.
    pub(super) fn open_watch(
        &mut self,
        watched: &Watched,
        opening: impl Fn(Register, Trigger) -> Effect,
    ) {
        let (from, past) = (self.register(), self.label());
        let trigger = match watched {
            Watched::Condition(condition) => {
                self.condition(condition, from, None);
                Trigger::Condition
            }
            Watched::Changed(condition) => {
                self.condition(condition, from, None);
                Trigger::Change
            }
            Watched::Sampled(fluent, _) => {
                self.node(*fluent, from);
                Trigger::Sample
            }
            Watched::Event(event, _) => {
                self.node(*event, from);
                Trigger::Event
            }
            Watched::Given(condition) => {
                let is_no_event = self.label();
                self.value(&condition.expr, from);
                self.jump_unless(is_no_event, |to| Compute::IsEvent { to, of: from });
                self.compute(Compute::EventNode {
                    event: from,
                    value: None,
                });
                self.effect(opening(from, Trigger::Event));
                self.emit(Op::Jump { target: past });
                self.place(is_no_event);
                self.condition(condition, from, None);
                Trigger::Condition
            }
        };
        self.open(opening(from, trigger));
        self.place(past);
        self.code.free = from;
    }

    pub(super) fn adjust_goal(&mut self, goals: &[Goal]) {
        let first = self.code.free;
        for goal in goals {
            self.temporary(&goal.target);
            self.temporary_or_nil(goal.tolerance.as_ref());
        }
        let goals = goals
            .iter()
            .map(|goal| (self.global(goal.variable), goal.comparison))
            .collect();
        self.compute(Compute::AdjustGoal { goals, first });
        self.code.scopes += 1;
        self.code.free = first;
    }
}
