//! Choosing among a task's routines, and their track records (rules K2 and K4).

use super::network::Role;
use super::{BranchId, Machine, NodeId};
use crate::code::{CodeKind, Register};
use crate::event::{Candidate, Happening};
use crate::fault::Fault;
use crate::value::{Record, Value};
use rpl_lang::units::Dimension;
use std::cmp::Ordering;

/// The standing of a routine that has had its turn. That of any other is the value of its `when`.
pub(crate) const TRIED: Value = Value::Int(0);

#[derive(Clone, Copy, Default)]
pub(super) struct TrackRecord {
    runs: i64,
    successes: i64,
    /// Of all runs together, in nanoseconds.
    time: u128,
}

/// How long a task's present routine has run, without the time for which the task was suspended (rule M9).
#[derive(Clone, Copy, Default)]
pub(super) struct Stopwatch {
    /// In nanoseconds, up to the last stop.
    counted: u64,
    running_since: Option<u64>,
}

impl Stopwatch {
    pub fn stop(&mut self, now: u64) {
        self.counted = self.elapsed(now);
        self.running_since = None;
    }

    pub fn go_on(&mut self, now: u64) {
        self.running_since.get_or_insert(now);
    }

    fn elapsed(&self, now: u64) -> u64 {
        self.counted + self.running_since.map_or(0, |since| now - since)
    }
}

/// The predicted time for each success, or nil without a predicted time.
fn expected_time(predictions: &Value) -> Result<Value, Fault> {
    let Value::Record(predictions) = predictions else { return Ok(Value::Nil) };
    let wrong = |what: &str, value: &Value| Fault::error(format!("{what}, but this is {}", value.describe()));
    let success = match predictions.get("success").map(|value| (value, value.as_quantity())) {
        None => 1.0,
        Some((_, Some((success @ 0.0..=1.0, Dimension::NONE)))) => success,
        Some((value, _)) => return Err(wrong("a predicted success must be from 0 to 1", value)),
    };
    match predictions.get("time") {
        None | Some(Value::Nil) => Ok(Value::Nil),
        Some(&Value::Float(time @ 0.0.., Dimension::TIME)) => {
            Ok(Value::Float(if success == 0.0 { f64::INFINITY } else { time / success }, Dimension::TIME))
        }
        Some(value) => Err(wrong("a predicted time must be from 0 s up", value)),
    }
}

fn is_better(cost: &Value, best: &Value) -> Result<bool, Fault> {
    let unordered = || Fault::error("the cost of a routine is NaN");
    match (cost, best) {
        (Value::Nil, _) => Ok(false),
        (_, Value::Nil) => Ok(true),
        _ => Ok(cost.order(best)?.ok_or_else(unordered)? == Ordering::Less),
    }
}

impl Machine<'_> {
    /// The position of the best routine that applies and has not been tried, or nil.
    pub(super) fn choose(
        &mut self,
        id: BranchId,
        first: Register,
        routines: &[u32],
        ranked: bool,
    ) -> Result<Value, Fault> {
        let registers =
            &mut self.state.branches[id].thread.registers()[usize::from(first)..][..routines.len() * 3];
        let mut best: Option<usize> = None;
        for position in 0..routines.len() {
            if registers[position * 3] != Value::Bool(true) {
                continue;
            }
            let about = |fault: Fault| fault.within(&self.image.functions[routines[position]].describe());
            let expected = expected_time(&registers[position * 3 + 1]).map_err(about)?;
            if !ranked {
                registers[position * 3 + 2] = expected;
            }
            let cost = |position: usize| &registers[position * 3 + 2];
            if best.map_or(Ok(true), |best| is_better(cost(position), cost(best))).map_err(about)? {
                best = Some(position);
            }
        }
        let untried = self.state.observed.then(|| {
            let all = routines.iter().zip(registers.chunks(3)).enumerate();
            let candidates =
                all.filter(|(_, (_, standing))| standing[0] != TRIED).map(|(position, (&slot, standing))| {
                    let applies = standing[0] == Value::Bool(true);
                    Candidate {
                        routine: self.image.functions[slot].name.clone(),
                        applies,
                        predictions: match &standing[1] {
                            Value::Record(predictions) if applies => predictions.clone(),
                            _ => Record::default(),
                        },
                        cost: if applies { standing[2].clone() } else { Value::Nil },
                        chosen: best == Some(position),
                    }
                });
            candidates.collect()
        });
        if let Some(best) = best {
            registers[best * 3] = TRIED;
        }
        if let Some(candidates) = untried {
            let task = self.state.branches[id].parent.and_then(|task| self.place(task));
            self.observe(Happening::Choice {
                task: task.map(|task| task.code.name.clone()).unwrap_or_default(),
                candidates,
            });
        }
        Ok(best.map_or(Value::Nil, |best| Value::Int(best as i64)))
    }

    pub(super) fn restart_stopwatch(&mut self, node: NodeId) {
        if let Some(Role::Stopwatch(stopwatch)) = self.state.network.role(node) {
            *stopwatch = Stopwatch { counted: 0, running_since: Some(self.state.now) };
        }
    }

    pub(super) fn account(&mut self, routine: u32, stopwatch: NodeId, succeeded: bool) {
        if let CodeKind::Routine { original, .. } = self.image.functions[routine].kind
            && let Some(Role::Stopwatch(stopwatch)) = self.state.network.role(stopwatch)
        {
            let record = self.state.track_records.entry(original).or_default();
            record.runs += 1;
            record.successes += i64::from(succeeded);
            record.time += u128::from(stopwatch.elapsed(self.state.now));
        }
    }

    pub(super) fn track_record(&self, routine: &Value) -> Result<Value, Fault> {
        let kind = if let Value::Function(routine) = routine {
            Some(&self.image.current(routine)?.kind)
        } else {
            None
        };
        let Some(CodeKind::Routine { original, .. }) = kind else {
            return Err(Fault::error(format!("expected a routine, but this is {}", routine.describe())));
        };
        let TrackRecord { runs, successes, time } =
            self.state.track_records.get(original).copied().unwrap_or_default();
        let mean = time.checked_div(runs as u128).map_or(Value::Nil, |mean| Value::nanoseconds(mean as u64));
        let fields = [("runs", Value::Int(runs)), ("successes", Value::Int(successes)), ("mean-time", mean)];
        Ok(Value::Record(fields.into_iter().collect()))
    }
}
