//! Times on the real clock: how long a robot takes to answer, and how late a loop runs.

use crate::table::{cpu_seconds, head, quantile, row, time};
use crate::{Effort, Outcome};
use rpl::{Diagnostics, Host, Runtime};
use rpl_sim::{Game, Settings, Vision};
use smol::Timer;
use std::sync::mpsc;
use std::time::{Duration, Instant};

const PERIOD: Duration = Duration::from_millis(1);

fn print_head(first: &str) {
    head(&[first, "samples", "median", "99.9th percentile", "worst"]);
}

fn print_row(title: &str, samples: &mut [f64]) {
    let count = samples.len().to_string();
    row(
        title,
        [count]
            .into_iter()
            .chain([0.5, 0.999, 1.0].map(|share| time(quantile(samples, share)))),
    );
}

struct Team;

impl rpl_sim::Plan for Team {
    fn host(&self, _: &str) -> Host {
        rpl::host()
    }

    fn load(&self, host: Host) -> Result<Runtime, Diagnostics> {
        host.load_file(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/../plans/soccer/team.rpl"
        ))
    }
}

/// The shipped team plays itself.
pub fn soccer(effort: Effort) -> Outcome {
    let half = Duration::from_secs(effort.pick(5, 300));
    let mut game = Game::new(
        [&Team, &Team],
        Settings {
            seed: 1,
            half,
            vision: Vision::Objects,
        },
    )?;
    game.response_times = Some(Vec::new());
    let seconds = cpu_seconds(|| {
        while !game.is_over() {
            game.play_frame();
            if let Some((_, fault)) = game.breakdowns.pop() {
                return Err(fault.into());
            }
        }
        Ok(())
    })?;
    let mut samples: Vec<f64> = game
        .response_times
        .iter()
        .flatten()
        .map(Duration::as_secs_f64)
        .collect();
    print_head("from input to command");
    print_row("a soccer robot's frame", &mut samples);
    println!(
        "\nThe match of eight such robots ran at {:.0} times real time.",
        game.now.as_secs_f64() / seconds
    );
    Ok(())
}

pub fn clock(effort: Effort) -> Outcome {
    let (rounds, ticks) = effort.pick((1, 20), (10, 1000));
    let (mut plan, mut bare) = (Vec::new(), Vec::new());
    for _ in 0..rounds {
        plan.extend(plan_lateness(ticks)?);
        bare.extend(timer_lateness(ticks));
    }
    print_head("lateness at 1 kHz");
    print_row("`wait 1 ms` in a plan", &mut plan);
    print_row("a bare smol timer", &mut bare);
    idle(Duration::from_millis(effort.pick(20, 5000)))
}

fn late_by(now: Instant, started: Instant, tick: u32) -> f64 {
    now.saturating_duration_since(started + PERIOD * tick)
        .as_secs_f64()
}

fn plan_lateness(ticks: u32) -> Outcome<Vec<f64>> {
    let (mut host, (sender, times)) = (rpl::host(), mpsc::channel());
    host.function("mark", move || sender.send(Instant::now()).is_ok());
    let plan = format!(
        "host fn mark() -> Bool\nplan main() {{ for _ in 0..{ticks} {{ wait 1 ms; mark() }} }}"
    );
    let mut runtime = host.load("loop.rpl", &plan)?;
    let started = Instant::now();
    smol::block_on(runtime.run());
    let lateness: Vec<f64> = times
        .try_iter()
        .zip(1..)
        .map(|(now, tick)| late_by(now, started, tick))
        .collect();
    if lateness.len() == ticks as usize {
        Ok(lateness)
    } else {
        Err("the loop has missed some turns".into())
    }
}

fn timer_lateness(ticks: u32) -> Vec<f64> {
    smol::block_on(async {
        let (started, mut lateness) = (Instant::now(), Vec::new());
        for tick in 1..=ticks {
            Timer::at(started + PERIOD * tick).await;
            lateness.push(late_by(Instant::now(), started, tick));
        }
        lateness
    })
}

/// The CPU time of the whole process while a plan waits for another thread.
fn idle(duration: Duration) -> Outcome {
    let mut host = rpl::host();
    let go = host.observable::<bool>("go");
    let mut runtime = host.load(
        "idle.rpl",
        "observable go = false\nplan main() { wait-for go }",
    )?;
    let (feed, started) = (runtime.feed(), cpu_time::ProcessTime::now());
    std::thread::spawn(move || {
        std::thread::sleep(duration);
        feed.set(go, true)
    });
    let rpl::Outcome::Succeeded(_) = smol::block_on(runtime.run()) else {
        return Err("the idle plan has not succeeded".into());
    };
    let [waited, used] = [duration, started.elapsed()].map(|duration| time(duration.as_secs_f64()));
    println!(
        "\nA plan that waited {waited} for input used {used} of CPU time, its start and end included."
    );
    Ok(())
}
