//! Control tasks.
//!
//! A task is a race of four branches, in the order in which rule K1 breaks ties: one waits for success, one
//! for failure, one runs the routines, and one waits for the timeout.

use super::Compiler;
use crate::bytecode::TRIED;
use crate::bytecode::kind;
use crate::bytecode::{
    Awaits, Catches, Compute, Effect, Join, NewNode, Op, Operand, Register, Registers, Shared,
    Spawn,
};
use crate::value::Value;
use rpl_lang::Span;
use rpl_lang::program::{Body, Comparison, FunctionId, Parameter, Task, Watched};

/// The task's registers for the routine that is running, and for its stopwatch.
#[derive(Clone, Copy)]
struct Run {
    which: Register,
    stopwatch: Register,
}

pub(super) fn span_of(watched: &Watched) -> Span {
    match watched {
        Watched::Condition(condition) | Watched::Changed(condition) | Watched::Given(condition) => {
            condition.expr.span
        }
        Watched::Event(_, span) | Watched::Sampled(_, span) => *span,
    }
}

impl Compiler<'_> {
    pub(super) fn task(&mut self, name: &str, task: &Task, parameters: &[Parameter]) {
        let run = Run {
            which: self.loaded(Value::Nil),
            stopwatch: self.register(),
        };
        self.new_node(NewNode::Stopwatch, run.stopwatch, true);
        let timeout = self.timeout(task);
        let (to, success) = (self.register(), self.label());
        let only_counts = Catches::Kinds {
            certain: Vec::new(),
            guarded: Vec::new(),
        };
        self.catching(false, only_counts, to, success, |this| {
            this.race_conditions(name, task, timeout, to, |this| {
                this.routines(name, task, parameters, run)
            });
        });
        self.count_run(task, run, false);
        self.compute(Compute::FailWith { value: to });
        self.place(success);
        self.count_run(task, run, true);
        self.close(0);
        self.emit(Op::Return { from: Operand(to) });
    }

    /// Runs the branch that `work` writes against the task's conditions, and against the timeout in a register.
    fn race_conditions(
        &mut self,
        name: &str,
        task: &Task,
        timeout: Option<(Register, Span)>,
        to: Register,
        work: impl FnOnce(&mut Self),
    ) {
        let mut branches = Vec::new();
        let conditions = [
            ("success", &task.success, None),
            ("failure", &task.failure, Some(kind::TASK_FAILED)),
        ];
        for (clause, watched, failure) in conditions {
            branches.extend(watched.as_ref().map(|watched| {
                self.spawn(&format!("{clause} of {name}"), span_of(watched), |this| {
                    this.watch(watched, Awaits::Once);
                    this.effect(Effect::Await { to: None });
                    this.end_with(failure);
                })
            }));
        }
        let guards = branches.len() as u32;
        branches.push(self.spawn(name, self.code.span, work));
        branches.extend(timeout.map(|(duration, span)| {
            self.spawn(&format!("timeout of {name}"), span, |this| {
                this.deadline(duration);
                this.compute(Compute::FailAt {
                    kind: kind::TIMEOUT,
                    source: format!("timeout of {name}").into(),
                });
            })
        }));
        self.effect(Effect::Fork {
            to,
            join: Join::First { guards },
            branches,
        });
    }

    fn timeout(&mut self, task: &Task) -> Option<(Register, Span)> {
        task.timeout
            .as_ref()
            .map(|timeout| (self.temporary(timeout), timeout.span))
    }

    /// Ends a routine that has finished. If the task has a `success`, that is still false, or its branch would have
    /// ended the task by now.
    fn fail_if_unmet(&mut self, task: &Task, to: Register) {
        if task.success.is_some() {
            self.load(
                Value::Text("the routine ended without the task's success".into()),
                to,
            );
            self.compute(Compute::Fail {
                kind: kind::UNMET,
                detail: Some(to),
                causes: None,
            });
        }
    }

    /// A branch of a task, a state or a run, whose ops `write` gives.
    pub(super) fn spawn(&mut self, name: &str, span: Span, write: impl FnOnce(&mut Self)) -> Spawn {
        Spawn::of(self.branch_with(name, span, write))
    }

    /// In a branch, waits for as long as a register of its parent says.
    pub(super) fn deadline(&mut self, register: Register) {
        let duration = self.register();
        self.emit(Op::Outer {
            to: duration,
            from: Shared { up: 1, register },
        });
        self.effect(Effect::Wait {
            duration,
            deadline: true,
        });
    }

    fn end_with(&mut self, failure: Option<u32>) {
        match failure {
            Some(kind) => self.compute(Compute::Fail {
                kind,
                detail: None,
                causes: None,
            }),
            None => self.tail(None),
        }
    }

    fn slots(&self, task: &Task) -> Vec<u32> {
        task.routines
            .iter()
            .map(|&routine| self.slot(routine))
            .collect()
    }

    fn count_run(&mut self, task: &Task, Run { which, stopwatch }: Run, succeeded: bool) {
        self.effect(Effect::CountRun {
            routines: self.slots(task),
            which,
            stopwatch,
            succeeded,
        });
    }

    /// Rule K2: runs the best untried routine until one succeeds.
    fn routines(&mut self, name: &str, task: &Task, parameters: &[Parameter], of_task: Run) {
        let causes = self.empty_list();
        // Three registers for each routine, as `Effect::Choose` wants them.
        let first = self.code.free;
        for _ in 0..task.routines.len() * 3 {
            self.loaded(Value::Nil);
        }
        let (run, to) = (
            Run {
                which: self.register(),
                stopwatch: self.register(),
            },
            self.register(),
        );
        self.emit(Op::Outer {
            to: run.stopwatch,
            from: Shared {
                up: 1,
                register: of_task.stopwatch,
            },
        });
        let (top, none_left, success) = (self.here(), self.label(), self.label());
        for (&routine, state) in task.routines.iter().zip((first..run.which).step_by(3)) {
            self.predict(name, task, routine, parameters, state);
        }
        self.effect(Effect::Choose {
            to: run.which,
            first,
            routines: self.slots(task),
            ranked: task.choose.is_some(),
        });
        self.jump_if_equal(run.which, Value::Nil, true, none_left);
        self.effect(Effect::RestartStopwatch {
            stopwatch: run.stopwatch,
        });
        self.emit(Op::Copy {
            to,
            from: Operand(run.which),
        });
        self.store(
            Shared {
                up: 1,
                register: of_task.which,
            },
            to,
        );
        let states = Registers {
            first,
            count: run.which - first,
        };
        self.catching(false, Catches::Routine { states }, to, success, |this| {
            for (position, &routine) in (0..).zip(&task.routines) {
                let other = this.label();
                this.jump_if_equal(run.which, Value::Int(position), false, other);
                this.call_with(routine, parameters, to);
                this.place(other);
            }
            this.fail_if_unmet(task, to);
        });
        // The routine has failed. Count that here, so that the task does not count it again, and choose afresh.
        self.compute(Compute::Append {
            list: causes,
            item: to,
        });
        self.count_run(task, run, false);
        self.load(Value::Nil, to);
        self.store(
            Shared {
                up: 1,
                register: of_task.which,
            },
            to,
        );
        self.emit(Op::Loop { target: top });

        self.place(none_left);
        let some_ran = self.label();
        self.jump_unless(some_ran, |to| Compute::IsList {
            to,
            of: causes,
            length: 0,
            open: false,
        });
        self.end_with(Some(kind::NO_ROUTINE));
        self.place(some_ran);
        self.compute(Compute::Fail {
            kind: kind::ALL_FAILED,
            detail: None,
            causes: Some(causes),
        });
        self.place(success);
        self.emit(Op::Return { from: Operand(to) });
    }

    /// Fills a routine's three registers for `Effect::Choose`, unless it has been tried.
    fn predict(
        &mut self,
        name: &str,
        task: &Task,
        id: FunctionId,
        parameters: &[Parameter],
        state: Register,
    ) {
        let Body::Routine(routine) = &self.definition(id).body else {
            return;
        };
        let (predictions, cost, past) = (state + 1, state + 2, self.label());
        self.jump_if_equal(state, TRIED, true, past);
        match routine.when {
            Some(when) => self.call_with(when, parameters, state),
            None => self.load(Value::Bool(true), state),
        }
        self.emit(Op::JumpIf {
            truth: false,
            condition: Operand(state),
            target: past,
        });
        if let Some((runs, surroundings)) = &task.project {
            self.estimate(runs, *surroundings, predictions, |this| {
                let (timeout, to) = (this.timeout(task), this.register());
                this.race_conditions(name, task, timeout, to, |this| {
                    let to = this.register();
                    this.call_with(id, parameters, to);
                    this.fail_if_unmet(task, to);
                    this.tail(None);
                });
                this.tail(None);
            });
            // One that never succeeded comes last, whatever `choose` would say.
            self.field(Operand(predictions), "success", cost);
            let has_succeeded = self.label();
            self.jump_if_equal(cost, Value::plain(0.0), false, has_succeeded);
            self.nil(Some(cost));
            self.emit(Op::Jump { target: past });
            self.place(has_succeeded);
        } else if let Some(predict) = routine.predict {
            self.call_with(predict, parameters, predictions);
        }
        if let Some((name, ranking)) = &task.choose {
            let candidate = self.register();
            self.compute(Compute::Candidate {
                to: candidate,
                predictions,
                routine: self.slot(id),
            });
            self.bind(*name, candidate);
            self.value(ranking, cost);
            self.code.free = candidate;
        }
        self.place(past);
    }

    pub(super) fn jump_if_equal(
        &mut self,
        register: Register,
        constant: Value,
        truth: bool,
        target: u32,
    ) {
        let (a, b) = (Operand(register), self.constant_operand(constant));
        self.emit(Op::JumpCompare {
            comparison: Comparison::Equal,
            truth,
            a,
            b,
            target,
        });
    }

    /// Calls a function with the task's own parameters.
    fn call_with(&mut self, function: FunctionId, parameters: &[Parameter], to: Register) {
        let first = self.code.free;
        for parameter in parameters {
            let register = self.register();
            self.copy_local(parameter.local, register);
        }
        self.emit(Op::Call {
            to,
            first,
            slot: self.slot(function),
        });
        self.code.free = first;
    }
}
