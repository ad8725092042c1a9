//! The definitions that are made of clauses: tasks, routines, machines, agents and environments.

use super::Core;
use super::definition::{extends, parameters};
use super::expected::{self, Expected};
use super::form::{failure_kind, guard};
use super::pattern::{annotation, pattern};
use super::reader::Sequel;
use super::recovery::clauses;
use super::rule::{Grammar, Rule, ahead, commas, expect, fill, name, path, token, word};
use super::statement::{binding, initial_value};
use crate::syntax::token::Token;
use crate::syntax::tree::{
    Actor, Block, Constant, DefinitionKind, Expr, Machine, Name, Path, Routine, State, Task,
    Transition, Trigger,
};
use chumsky::prelude::*;

pub(super) fn definition<'a>(core: &Core<'a>) -> Rule<'a, DefinitionKind> {
    let agent = actor(core, "program", expected::AGENT_PART);
    let environment = actor(core, "update", expected::ENVIRONMENT_PART);
    choice((
        token("control-task")
            .ignore_then(task(core))
            .map(|task| DefinitionKind::Task(Box::new(task))),
        token("control-routine")
            .ignore_then(routine(core))
            .map(|routine| DefinitionKind::Routine(Box::new(routine))),
        token("machine")
            .ignore_then(machine(core))
            .map(DefinitionKind::Machine),
        token("agent").ignore_then(agent).map(DefinitionKind::Agent),
        token("environment")
            .ignore_then(environment)
            .map(DefinitionKind::Environment),
    ))
    .boxed()
}

enum TaskClause {
    Achieves(Vec<Path>),
    Success(Expr),
    Failure(Expr),
    Timeout(Expr),
    Choose((Name, Block)),
    Project((Expr, Option<Name>)),
}

fn task<'a>(core: &Core<'a>) -> Rule<'a, Task> {
    let clause = choice((
        token("achieves").then(commas(path()).map(TaskClause::Achieves)),
        token("success").then(core.clause_condition.clone().map(TaskClause::Success)),
        token("failure").then(core.clause_condition.clone().map(TaskClause::Failure)),
        token("timeout").then(core.clause_value.clone().map(TaskClause::Timeout)),
        token("choose").then(name().then(core.block.clone()).map(TaskClause::Choose)),
        token("project").then(
            core.clause_value
                .clone()
                .then(token("in").ignore_then(name()).or_not())
                .map(TaskClause::Project),
        ),
    ));
    let clauses = clauses(clause.boxed(), expected::TASK_CLAUSE);
    group((name(), parameters(core), extends(), clauses)).build(
        |(name, parameters, extends, clauses), _, reader| {
            let mut task = Task {
                name,
                parameters,
                extends,
                achieves: None,
                success: None,
                failure: None,
                timeout: None,
                choose: None,
                project: None,
            };
            for (word, clause) in clauses {
                match clause {
                    TaskClause::Achieves(variables) => {
                        fill(&mut task.achieves, variables, word, reader)
                    }
                    TaskClause::Success(condition) => {
                        fill(&mut task.success, condition, word, reader)
                    }
                    TaskClause::Failure(condition) => {
                        fill(&mut task.failure, condition, word, reader)
                    }
                    TaskClause::Timeout(limit) => fill(&mut task.timeout, limit, word, reader),
                    TaskClause::Project(runs) => fill(&mut task.project, runs, word, reader),
                    TaskClause::Choose(cost) => fill(&mut task.choose, cost, word, reader),
                }
            }
            task
        },
    )
}

enum RoutineClause {
    When(Expr),
    Predict(Vec<(Name, Expr)>),
    Do(Block),
}

fn routine<'a>(core: &Core<'a>) -> Rule<'a, Routine> {
    let prediction = word()
        .required(expected::NAME)
        .then_ignore(expect("="))
        .then(core.clause_value.clone());
    let clause = choice((
        token("when").then(core.clause_condition.clone().map(RoutineClause::When)),
        token("predict").then(commas(prediction.boxed()).map(RoutineClause::Predict)),
        token("do").then(core.block.clone().map(RoutineClause::Do)),
    ));
    let clauses = clauses(clause.boxed(), expected::ROUTINE_CLAUSE);
    let task = expect("for").ignore_then(path());
    group((name(), task, extends(), clauses)).build(|(name, task, extends, clauses), _, reader| {
        let mut routine = Routine {
            name,
            task,
            extends,
            when: None,
            predict: None,
            body: None,
        };
        for (word, clause) in clauses {
            match clause {
                RoutineClause::When(condition) => fill(&mut routine.when, condition, word, reader),
                RoutineClause::Predict(predictions) => {
                    fill(&mut routine.predict, predictions, word, reader)
                }
                RoutineClause::Do(body) => fill(&mut routine.body, body, word, reader),
            }
        }
        routine
    })
}

enum StateClause {
    Do(Token, Block),
    Transition(Box<Transition>),
}

enum MachineClause {
    Variable(Expr),
    State(State),
}

fn machine<'a>(core: &Core<'a>) -> Rule<'a, Machine> {
    let clause = token("do")
        .then(core.block.clone())
        .map(|(word, body)| StateClause::Do(word, body))
        .or(transition(core).map(|transition| StateClause::Transition(Box::new(transition))));
    let running = token("state")
        .ignore_then(name())
        .then(clauses(clause.boxed(), expected::STATE_CLAUSE).map(Some));
    let last = token("final").ignore_then(name()).map(|name| (name, None));
    let state = running.or(last).build(|(name, clauses), span, reader| {
        let mut state = State {
            name,
            is_final: clauses.is_none(),
            body: None,
            transitions: Vec::new(),
            span,
        };
        for clause in clauses.into_iter().flatten() {
            match clause {
                StateClause::Do(word, body) => fill(&mut state.body, body, word, reader),
                StateClause::Transition(transition) => state.transitions.push(*transition),
            }
        }
        state
    });
    let variable = binding(core)
        .before(Sequel::Clause)
        .map(MachineClause::Variable);
    let clauses = clauses(
        variable.or(state.map(MachineClause::State)).boxed(),
        expected::STATE,
    );
    group((name(), parameters(core), token("queued").or_not(), clauses)).build(
        |(name, parameters, word, clauses), _, reader| {
            let mut machine = Machine {
                name,
                parameters,
                queued: word.is_some(),
                variables: Vec::new(),
                states: Vec::new(),
            };
            for clause in clauses {
                match clause {
                    MachineClause::State(state) => machine.states.push(state),
                    MachineClause::Variable(variable) => {
                        if !machine.states.is_empty() {
                            reader.reject(
                                variable.span,
                                "a machine's variables come before its states",
                                "move this up",
                            );
                        }
                        machine.variables.push(variable);
                    }
                }
            }
            machine
        },
    )
}

fn transition<'a>(core: &Core<'a>) -> Rule<'a, Transition> {
    let trigger = choice((
        token("done").to(Trigger::Done),
        token("failed")
            .ignore_then(failure_kind())
            .map(Trigger::Failed),
        core.clause_condition.clone().map(Trigger::Watched),
    ));
    let on = token("on").ignore_then(group((
        trigger,
        token("as").ignore_then(pattern()).or_not(),
        guard(core),
    )));
    let after = token("after")
        .ignore_then(core.clause_value.clone())
        .map(|delay| (Trigger::After(delay), None, None));
    let block = ahead(|place| place.token().is("{"))
        .ignore_then(core.block.clone())
        .boxed();
    let stays = block.clone().map(|block| (None, Some(block)));
    let leaves = expect("->").ignore_then(name().map(Some).then(block.or_not()));
    on.or(after)
        .build(|cause, span, _| (cause, span))
        .then(stays.or(leaves))
        .build(
            |(((trigger, pattern, guard), span), (target, block)), _, reader| {
                if target.is_none() && !matches!(trigger, Trigger::Watched(_)) {
                    reader.reject(
                        span,
                        "this transition needs a state to go to",
                        "write `-> STATE` before its block",
                    );
                }
                Transition {
                    trigger,
                    pattern,
                    guard,
                    target,
                    block,
                    span,
                }
            },
        )
}

enum ActorClause {
    Constant(Box<Constant>),
    Part(Token, Block),
}

/// `main` is the word of the part that runs between `boot` and `shutdown`.
fn actor<'a>(core: &Core<'a>, main: &'static str, expected: Expected) -> Rule<'a, Actor> {
    let constant = group((
        token("const"),
        name(),
        annotation(),
        initial_value(core.clause_value.clone()),
    ))
    .build(|(word, name, ty, value), _, reader| {
        ActorClause::Constant(Box::new(Constant {
            name,
            ty,
            value,
            doc: reader.docs.above(word),
        }))
    });
    let part = choice(["boot", main, "shutdown"].map(token))
        .then(core.block.clone())
        .map(|(word, body)| ActorClause::Part(word, body));
    name()
        .then(clauses(constant.or(part).boxed(), expected))
        .build(|(name, clauses), _, reader| {
            let mut actor = Actor {
                name,
                constants: Vec::new(),
                boot: None,
                main: None,
                shutdown: None,
            };
            for clause in clauses {
                match clause {
                    ActorClause::Constant(constant) => actor.constants.push(*constant),
                    ActorClause::Part(word, body) => {
                        let slot = match word.spelling() {
                            "boot" => &mut actor.boot,
                            "shutdown" => &mut actor.shutdown,
                            _ => &mut actor.main,
                        };
                        fill(slot, body, word, reader);
                    }
                }
            }
            actor
        })
}
