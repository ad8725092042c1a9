//! RPL, through its public interface.

use super::Turn;
use crate::Outcome;
use crate::workload::{Workload, act, changing, clean_up, readings};
use rpl::{Host, Runtime, Step};
use std::time::Duration;

/// Other ways to write a single guard than `whenever changed(…)` and an action.
pub const WAIT_FOR: &str = include_str!("../../plans/wait-for.rpl");
pub const COMMAND: &str = include_str!("../../plans/command.rpl");

const ACTION: &str = "action act(value: Int)\n";

pub fn start(workload: Workload) -> Outcome<Option<Turn>> {
    let guard = |input| format!("whenever changed(input{input}) as value {{ act(value) }}\n");
    let plan = |count, main: String| {
        let inputs: String = (0..count)
            .map(|input| format!("observable input{input} = 0\n"))
            .collect();
        format!("{ACTION}{inputs}plan main() {{ {main} }}")
    };
    Ok(Some(match workload {
        Workload::Guards(1) => guards(&plan(1, guard(0)), 1)?,
        Workload::Guards(count) => guards(
            &plan(
                count,
                format!(
                    "in-parallel {{ {} }}",
                    (0..count).map(guard).collect::<String>()
                ),
            ),
            count,
        )?,
        Workload::Crowd(count) => guards(
            &plan(
                1,
                format!("in-parallel for _ in 0..{count} {{ {} }}", guard(0)),
            ),
            1,
        )?,
        Workload::Churn => churn()?,
        Workload::Cycle => cycle()?,
        Workload::Fibonacci => computation(include_str!("../../plans/fibonacci.rpl"))?,
        Workload::Series => computation(include_str!("../../plans/series.rpl"))?,
    }))
}

fn host() -> Host {
    let mut host = rpl::host();
    host.bind_only_what_is_declared()
        .quick_action("act", act)
        .function("clean-up", clean_up);
    host
}

fn load(host: Host, plan: &str) -> Outcome<Runtime> {
    let mut runtime = host.load("benchmark.rpl", plan)?;
    settle(&mut runtime, 0)?;
    Ok(runtime)
}

/// Steps until the plan waits for input. A turn lasts a millisecond.
fn settle(runtime: &mut Runtime, turn: i64) -> Outcome {
    loop {
        match runtime.step(Duration::from_millis(turn as u64)) {
            Step::Next(None) => return Ok(()),
            Step::Next(Some(_)) => {}
            Step::Ended(outcome) => return Err(format!("the plan has ended: {outcome:?}").into()),
        }
    }
}

pub fn guards(plan: &str, count: usize) -> Outcome<Turn> {
    let mut host = host();
    if plan == COMMAND {
        host.on_command("output", act);
    }
    let inputs: Vec<_> = (0..count)
        .map(|input| host.observable::<i64>(&format!("input{input}")))
        .collect();
    let mut runtime = load(host, plan)?;
    Ok(Box::new(move |turn| {
        runtime.set(inputs[changing(turn, count)], turn)?;
        settle(&mut runtime, turn)
    }))
}

fn churn() -> Outcome<Turn> {
    let mut host = host();
    let go = host.event::<i64>("go");
    let mut runtime = load(host, include_str!("../../plans/churn.rpl"))?;
    Ok(Box::new(move |turn| {
        runtime.emit(go, turn)?;
        settle(&mut runtime, turn)
    }))
}

fn cycle() -> Outcome<Turn> {
    let mut host = host();
    let names = [
        "heat", "tilt", "load", "slip", "near", "seen", "left", "right",
    ];
    let (sensors, tick) = (
        names.map(|name| host.observable::<f64>(name)),
        host.event::<()>("tick"),
    );
    let mut runtime = load(host, include_str!("../../plans/cycle.rpl"))?;
    Ok(Box::new(move |turn| {
        for (sensor, reading) in sensors.into_iter().zip(readings(turn)) {
            runtime.set(sensor, reading)?;
        }
        runtime.emit(tick, ())?;
        settle(&mut runtime, turn)
    }))
}

fn computation(plan: &str) -> Outcome<Turn> {
    let mut host = host();
    let go = host.event::<()>("go");
    let mut runtime = load(host, plan)?;
    Ok(Box::new(move |turn| {
        runtime.emit(go, ())?;
        settle(&mut runtime, turn)
    }))
}
