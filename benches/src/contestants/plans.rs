//! RPL, through its public interface.

use super::Turn;
use crate::Outcome;
use crate::workload::{Computation, Workload, act, changing, clean_up, readings};
use rpl::{Call, Host, Runtime, Step};
use std::ops::Range;
use std::time::Duration;

/// Another way to write a guard or to host it than the usual one.
#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// `whenever changed(…)`, with a quick action.
    Usual,
    WaitFor,
    Command,
    AsyncAction,
    Recorded,
    /// The input is the last of 10,000 observables.
    LastOfMany,
}

pub fn start(workload: Workload, style: Style) -> Outcome<Turn> {
    let guard = |input: usize| match style {
        Style::WaitFor => format!(
            "loop {{ let seen = input{input}; wait-for input{input} > seen; act(input{input}) }}\n"
        ),
        Style::Command => format!("whenever changed(input{input}) as value {{ output = value }}\n"),
        _ => format!("whenever changed(input{input}) as value {{ act(value) }}\n"),
    };
    match workload {
        Workload::Guards(1) if style == Style::LastOfMany => {
            guards(&guard(9999), 9999..10_000, style)
        }
        Workload::Guards(1) => guards(&guard(0), 0..1, style),
        Workload::Guards(count) => guards(
            &format!(
                "in-parallel {{ {} }}",
                (0..count).map(guard).collect::<String>()
            ),
            0..count,
            style,
        ),
        Workload::Crowd(count) => guards(
            &format!("in-parallel for _ in 0..{count} {{ {} }}", guard(0)),
            0..1,
            style,
        ),
        Workload::Churn => churn(),
        Workload::Cycle => cycle(),
        Workload::Compute(Computation { plan, .. }) => computation(plan),
    }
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

/// Runs `main`, with observables up to the end of `changed`. Each turn sets one of those in that range.
fn guards(main: &str, changed: Range<usize>, style: Style) -> Outcome<Turn> {
    let (mut host, mut output) = (host(), "action act(value: Int)");
    let folder = tempfile::tempdir()?;
    match style {
        Style::Command => {
            output = "controllable output = 0";
            host.on_command("output", act);
        }
        Style::AsyncAction => {
            host = rpl::host();
            host.action("act", |value: i64, _: Call| async move {
                act(value);
                Ok::<(), rpl::Halt>(())
            });
        }
        Style::Recorded => _ = host.record(folder.path().join("run.mcap")),
        _ => {}
    }
    let names: Vec<String> = (0..changed.end)
        .map(|input| format!("input{input}"))
        .collect();
    let inputs: Vec<_> = names
        .iter()
        .map(|name| host.observable::<i64>(name))
        .collect();
    let declarations: String = names
        .iter()
        .map(|name| format!("observable {name} = 0\n"))
        .collect();
    let mut runtime = load(
        host,
        &format!("{output}\n{declarations}plan main() {{ {main} }}"),
    )?;
    Ok(Box::new(move |turn| {
        let _kept_alive = &folder;
        runtime.set(inputs[changed.start + changing(turn, changed.len())], turn)?;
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
