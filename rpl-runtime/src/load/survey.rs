//! Which functions a run can come to, and which globals they read and write. It errs towards more of each.

use rpl_lang::program::{
    Body, Choice, Condition, Declaration, Definition, Expr, ExprKind, FunctionId, GlobalId,
    HeldSubject, Node, Program, Surroundings, Target, Visitor, Watched,
};
use std::collections::BTreeSet;

#[derive(Default)]
pub(super) struct Survey {
    pub reached: BTreeSet<FunctionId>,
    pub read: BTreeSet<GlobalId>,
    pub written: BTreeSet<GlobalId>,
    enters_projections: bool,
    /// What has been met, and is still to be looked into.
    functions: Vec<FunctionId>,
    globals: Vec<GlobalId>,
    /// The events that are passed on as values, and whether any `emit` takes its event from a local.
    passed: BTreeSet<GlobalId>,
    emits_local: bool,
}

impl Survey {
    /// Starts from the tests, or else from the agent or `main`, and from the environment and the invariants.
    pub fn of(program: &mut Program, enters_projections: bool) -> Survey {
        let mut survey = Survey {
            enters_projections,
            functions: program.tests.clone(),
            ..Survey::default()
        };
        match &program.agent {
            _ if !program.tests.is_empty() => {}
            Choice::One(agent) => survey.functions.extend(
                [agent.boot, agent.program.or(program.main), agent.shutdown]
                    .iter()
                    .flatten(),
            ),
            _ => survey.functions.extend(program.main),
        }
        if let Choice::One(environment) = &program.environment {
            survey.functions.extend(
                [environment.boot, environment.update, environment.shutdown]
                    .iter()
                    .flatten(),
            );
        }
        let invariants = (0..)
            .zip(&program.globals)
            .filter(|(_, it)| matches!(it.declaration, Declaration::Invariant(_)));
        survey
            .globals
            .extend(invariants.map(|(id, _)| GlobalId(id)));

        loop {
            if let Some(id) = survey.globals.pop() {
                if survey.read.insert(id) {
                    survey.definition(Definition::Global(&mut program.globals[id.0 as usize]));
                }
            } else if let Some(id) = survey.functions.pop() {
                if survey.reached.insert(id) {
                    survey.parts_of(&program.functions[id.0 as usize].body);
                    survey.definition(Definition::Function(&mut program.functions[id.0 as usize]));
                }
            } else {
                break;
            }
        }
        if survey.emits_local {
            survey.written.append(&mut survey.passed);
        }
        survey
    }

    /// Follows the functions that belong to a definition, though no expression names them.
    fn parts_of(&mut self, body: &Body) {
        match body {
            Body::Action { model, .. } => self.functions.extend(model),
            Body::Routine(routine) => self
                .functions
                .extend(routine.when.iter().chain(&routine.predict)),
            Body::Task(task) => {
                self.functions.extend(&task.routines);
                task.project
                    .iter()
                    .for_each(|&(_, surroundings)| self.project_in(surroundings));
            }
            Body::Fn(_) | Body::Plan(_) | Body::Host { .. } | Body::Machine { .. } => {}
        }
    }

    fn project_in(&mut self, surroundings: Surroundings) {
        if let (Surroundings::Fresh(update), true) = (surroundings, self.enters_projections) {
            self.functions.extend(update);
        }
    }

    fn read_node(&mut self, node: Node) {
        if let Node::Global(global) = node {
            self.globals.push(global);
        }
    }
}

impl Visitor for Survey {
    fn watched(&mut self, watched: &mut Watched) {
        match watched {
            Watched::Event(node, _) | Watched::Sampled(node, _) => self.read_node(*node),
            Watched::Condition(condition)
            | Watched::Changed(condition)
            | Watched::Given(condition) => self.condition(condition, ""),
        }
    }

    fn condition(&mut self, condition: &mut Condition, _: &'static str) {
        for held in &condition.held {
            if let HeldSubject::Stale(node, _) = held.subject {
                self.read_node(node);
            }
        }
        self.inside_condition(condition);
    }

    fn visit(&mut self, expr: &mut Expr) {
        match expr.kind {
            ExprKind::Project(..) if !self.enters_projections => return,
            ExprKind::Project(surroundings, _) => self.project_in(surroundings),
            ExprKind::Call(function, _) | ExprKind::Function(function) => {
                self.functions.push(function)
            }
            ExprKind::Read(node) | ExprKind::Past { of: node, .. } => self.read_node(node),
            ExprKind::Const(global) => self.globals.push(global),
            ExprKind::GoalMet(ref variables) => self.globals.extend(variables),
            ExprKind::Assign {
                target: Target::Fluent(Node::Global(global)),
                ..
            }
            | ExprKind::Emit(Node::Global(global), _) => {
                self.written.insert(global);
            }
            ExprKind::Emit(Node::Local(_), _) => self.emits_local = true,
            ExprKind::Handle(Node::Global(global), _) => {
                self.passed.insert(global);
                self.globals.push(global);
            }
            _ => {}
        }
        self.inside(expr);
    }
}
