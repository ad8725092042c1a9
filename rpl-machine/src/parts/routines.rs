//! Choosing among a task's routines, and their track records (rules K2 and K4).
//!
//! A task has three registers for each routine: the value of its `when` or else `TRIED`, its predictions, and its cost.

use crate::bytecode::{Image, TRIED};
use crate::event::Candidate;
use crate::value::{CodeKind, Fault, Record, Value};
use crate::walk::Visitor;
use rpl_lang::units::Dimension;
use std::cmp::Ordering;
use std::collections::BTreeMap;

/// By the slot of the routine as it was declared, which its inherited copies share.
#[derive(Clone, Default)]
pub(crate) struct TrackRecords(BTreeMap<u32, TrackRecord>);

#[derive(Clone, Copy, Default)]
struct TrackRecord {
    runs: i64,
    successes: i64,
    /// Of all runs together, in nanoseconds.
    time: u128,
}

impl TrackRecords {
    pub fn count_run(&mut self, image: &Image, routine: u32, nanoseconds: u64, succeeded: bool) {
        if let CodeKind::Routine { original, .. } = image.functions[routine].info.kind {
            let record = self.0.entry(original).or_default();
            record.runs += 1;
            record.successes += i64::from(succeeded);
            record.time += u128::from(nanoseconds);
        }
    }

    /// The result of `track-record(routine)`.
    pub fn get(&self, image: &Image, routine: &Value) -> Result<Value, Fault> {
        let code = if let Value::Function(routine) = routine {
            Some(image.current(routine)?)
        } else {
            None
        };
        let Some(CodeKind::Routine { original, .. }) = code.map(|code| &code.info.kind) else {
            return Err(Fault::error(format!(
                "expected a routine, but this is {}",
                routine.describe()
            )));
        };
        let TrackRecord {
            runs,
            successes,
            time,
        } = self.0.get(original).copied().unwrap_or_default();
        let mean = time
            .checked_div(runs as u128)
            .map_or(Value::Nil, |mean| Value::nanoseconds(mean as u64));
        let fields = [
            ("runs", Value::Int(runs)),
            ("successes", Value::Int(successes)),
            ("mean-time", mean),
        ];
        Ok(Value::Record(fields.into_iter().collect()))
    }

    pub fn walk(&self, visitor: &mut dyn Visitor) {
        visitor.each(
            &self.0,
            |visitor,
             (
                &slot,
                &TrackRecord {
                    runs,
                    successes,
                    time,
                },
            )| {
                visitor.numbers([
                    slot.into(),
                    runs as u64,
                    successes as u64,
                    time as u64,
                    (time >> 64) as u64,
                ]);
            },
        );
    }
}

/// Returns the position of the best routine that applies and has not been tried. Unless the task has `ranked` them
/// with a `choose` clause, this fills in the costs.
pub(crate) fn choose(
    image: &Image,
    routines: &[u32],
    registers: &mut [Value],
    ranked: bool,
) -> Result<Option<usize>, Fault> {
    let mut best: Option<usize> = None;
    for (position, &routine) in routines.iter().enumerate() {
        if registers[position * 3] != Value::Bool(true) {
            continue;
        }
        let about = |fault: Fault| fault.in_context(&image.functions[routine].info.describe());
        let expected = expected_time(&registers[position * 3 + 1]).map_err(about)?;
        if !ranked {
            registers[position * 3 + 2] = expected;
        }
        let cost = |position: usize| &registers[position * 3 + 2];
        if best
            .map_or(Ok(true), |best| is_better(cost(position), cost(best)))
            .map_err(about)?
        {
            best = Some(position);
        }
    }
    Ok(best)
}

/// Describes the routines that have not been tried, for an observer.
pub(crate) fn candidates(
    image: &Image,
    routines: &[u32],
    registers: &[Value],
    chosen: Option<usize>,
) -> Vec<Candidate> {
    let all = routines
        .iter()
        .zip(registers.as_chunks::<3>().0)
        .enumerate();
    let describe =
        |(position, (&slot, [state, predictions, cost])): (usize, (&u32, &[Value; 3]))| {
            let applies = *state == Value::Bool(true);
            (*state != TRIED).then(|| Candidate {
                routine: image.functions[slot].info.name.clone(),
                applies,
                predictions: match predictions {
                    Value::Record(predictions) if applies => predictions.clone(),
                    _ => Record::default(),
                },
                cost: if applies { cost.clone() } else { Value::Nil },
                chosen: chosen == Some(position),
            })
        };
    all.filter_map(describe).collect()
}

/// The predicted time for each success, or nil without a predicted time.
fn expected_time(predictions: &Value) -> Result<Value, Fault> {
    let Value::Record(predictions) = predictions else {
        return Ok(Value::Nil);
    };
    let wrong = |what: &str, value: &Value| {
        Fault::error(format!("{what}, but this is {}", value.describe()))
    };
    let success = match predictions
        .get("success")
        .map(|value| (value, value.as_quantity()))
    {
        None => 1.0,
        Some((_, Some((success @ 0.0..=1.0, Dimension::NONE)))) => success,
        Some((value, _)) => return Err(wrong("a predicted success must be from 0 to 1", value)),
    };
    match predictions.get("time") {
        None | Some(Value::Nil) => Ok(Value::Nil),
        Some(&Value::Float(time @ 0.0.., Dimension::TIME)) => Ok(Value::Float(
            if success == 0.0 {
                f64::INFINITY
            } else {
                time / success
            },
            Dimension::TIME,
        )),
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
