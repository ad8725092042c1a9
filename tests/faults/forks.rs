//! A fork of a run goes on just as the original does, and neither affects the other.

use crate::generated::setting;
use crate::plans::{DECLARATIONS, plan};
use crate::support::{Log, ms};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use rpl::{Host, Limits, Outcome, Record, Remote, Runtime, Step};
use rpl_runtime::explore::Fork;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

const HORIZON: Duration = Duration::from_secs(3);

/// What a run has done since some instant, and where it stands.
#[derive(Debug, PartialEq)]
struct Trace {
    printed: Vec<String>,
    /// The names alone, since a host gets other units.
    commanded: Vec<String>,
    outcome: Option<String>,
    state: u64,
}

fn shown(outcome: &Outcome) -> String {
    outcome
        .fault()
        .map_or_else(|| format!("{outcome:?}"), ToString::to_string)
}

fn run_on(mut fork: Fork) -> Trace {
    let outcome = fork.run_until(HORIZON).map(shown);
    let commanded = fork
        .commands()
        .iter()
        .map(|(name, _)| name.clone())
        .collect();
    Trace {
        printed: fork.printed().to_vec(),
        commanded,
        outcome,
        state: fork.state_hash(),
    }
}

struct Commands(Log);

impl Remote for Commands {
    fn start(&mut self, _: u64, action: &str, _: Record) {
        panic!("`{action}` has a model");
    }

    fn cancel(&mut self, _: u64) {}

    fn command(&mut self, changes: Record) {
        changes.iter().for_each(|(name, _)| self.0.add(name));
    }
}

/// A runtime on the virtual clock, whose actions all run their models.
struct Original {
    runtime: Runtime,
    printed: Log,
    commanded: Log,
    next: Step,
}

impl Original {
    fn load(mut host: Host, text: &str) -> Original {
        let (printed, commanded) = (Log::default(), Log::default());
        let log = printed.clone();
        host.on_print(move |line| log.add(line))
            .remote_for(Commands(commanded.clone()), []);
        Original {
            runtime: host.load("p.rpl", text).unwrap(),
            printed,
            commanded,
            next: Step::Next(Some(ms(0))),
        }
    }

    /// Takes up to so many steps, and forgets what they did. Returns true if the run can go on.
    fn skip(&mut self, steps: usize) -> bool {
        let can_go_on = (0..steps).all(|_| self.step());
        drop((self.printed.take(), self.commanded.take()));
        can_go_on && matches!(self.next, Step::Next(_))
    }

    fn step(&mut self) -> bool {
        match self.next {
            Step::Next(Some(due)) if due <= HORIZON => self.next = self.runtime.step(due),
            _ => return false,
        }
        true
    }

    fn reload(&mut self, text: &str) {
        self.runtime.reload_text(text).unwrap();
        self.next = Step::Next(Some(self.runtime.now()));
        self.skip(0);
    }

    fn run_on(&mut self) -> Trace {
        while self.step() {}
        let outcome = if let Step::Ended(outcome) = &self.next {
            Some(shown(outcome))
        } else {
            None
        };
        let state = Fork::of(&self.runtime).state_hash();
        Trace {
            printed: self.printed.take(),
            commanded: self.commanded.take(),
            outcome,
            state,
        }
    }
}

fn small_host() -> Host {
    let (mut host, mut limits) = (Host::without_library(), Limits::default());
    limits.slice = 100;
    limits.runaway = 2000;
    host.limits(limits);
    host
}

#[test]
fn forks_of_generated_plans_run_on_as_the_original_does() {
    let config = Config {
        cases: setting("RPL_PLANS", 4000) as u32 / 4,
        rng_seed: RngSeed::Fixed(setting("RPL_SEED", 1)),
        failure_persistence: None,
        ..Config::default()
    };
    let declarations = DECLARATIONS
        .replace("action grip()", "action grip() model { wait 1 h }")
        .replace("action beep()", "action beep() model { }");
    let (plans, forks) = (u64::from(config.cases), AtomicU64::new(0));
    let result =
        TestRunner::new(config).run(&(plan(), 0..8usize), |(plan, steps_before_reload)| {
            let text = format!("{declarations}{plan}");
            let edited = text
                .replace("wait 30 ms", "wait 40 ms")
                .replace("speed = 1; loop", "speed = 6; loop");
            let mut original = Original::load(small_host(), &text);
            if original.skip(steps_before_reload) {
                // This fork must not notice the reloads, which free the numbers of the code that it runs.
                let (expected, kept) = (
                    run_on(Fork::of(&original.runtime)),
                    Fork::of(&original.runtime),
                );
                for _ in 0..2 {
                    if original.runtime.branches().is_empty() {
                        return Ok(());
                    }
                    original.reload(&edited);
                }
                prop_assert_eq!(run_on(kept), expected);
            } else {
                original = Original::load(small_host(), &text);
            }

            // Fork before each step, and run that fork to the horizon before the original goes on.
            let (mut traces, mut printed, mut commanded) = (Vec::new(), Vec::new(), Vec::new());
            while traces.len() < 40 {
                let before = Fork::of(&original.runtime).state_hash();
                traces.push((
                    printed.len(),
                    commanded.len(),
                    run_on(Fork::of(&original.runtime)),
                ));
                prop_assert_eq!(
                    Fork::of(&original.runtime).state_hash(),
                    before,
                    "a fork has changed the original"
                );
                if !original.step() {
                    break;
                }
                printed.extend(original.printed.take());
                commanded.extend(original.commanded.take());
            }
            let end = original.run_on();
            printed.extend(end.printed);
            commanded.extend(end.commanded);
            forks.fetch_add(traces.len() as u64, Relaxed);
            for (lines, commands, trace) in traces {
                let (printed, commanded) =
                    (printed[lines..].to_vec(), commanded[commands..].to_vec());
                prop_assert_eq!(
                    trace,
                    Trace {
                        printed,
                        commanded,
                        outcome: end.outcome.clone(),
                        state: end.state
                    }
                );
            }
            Ok(())
        });
    if let Err(error) = result {
        panic!("{error}");
    }
    let forks = forks.into_inner();
    println!("{plans} plans, {forks} forks");
    assert!(forks > 3 * plans, "the plans have become trivial");
}

#[test]
fn a_fork_in_the_middle_of_an_inference_sees_each_slice_that_the_original_does() {
    let plan = r#"use std.rules
        plan main() {
          var facts = []
          for i in 0..150 { facts = append(facts, ["c{i}", :inside, "c{i + 1}"]) }
          var ticks = 0
          let closed = race { rules.infer(rules.store("$chain\n?a inside ?b\n?b inside ?c\n->\n?a inside ?c"), facts); loop { wait 0 s; ticks += 1 } }
          print(ticks, rules.size(closed))
        }"#;
    let whole = Original::load(rpl::host(), plan).run_on();
    let ticks: usize = whole.printed[0].split(' ').next().unwrap().parse().unwrap();
    assert!(ticks > 4, "{whole:?}");
    let mut original = Original::load(rpl::host(), plan);
    assert!(original.skip(ticks / 2));
    let (early, late) = (Fork::of(&original.runtime), Fork::of(&original.runtime));
    assert_eq!(run_on(early).printed, whole.printed);
    assert_eq!(original.run_on().printed, whole.printed);
    assert_eq!(run_on(late).printed, whole.printed);
}

#[test]
fn a_fork_runs_the_model_of_a_bound_action_and_calls_nothing_impure() {
    let (log, mut host) = (Log::default(), rpl::host());
    let (acted, called) = (log.clone(), log.clone());
    host.quick_action("go", move || acted.add("go"))
        .function("beep", move || called.add("beep"))
        .function("twice", |x: i64| 2 * x);
    let plan = "action go() model { wait 2 s }\nhost fn beep()\nhost pure fn twice(x: Int) -> Int
        plan main() { go(); print(now(), twice(2)); beep() }";
    let trace = run_on(Fork::of(&host.load("p.rpl", plan).unwrap()));
    assert_eq!(trace.printed, ["2 s 4"]);
    assert_eq!(
        trace.outcome.unwrap(),
        "`beep` is not pure, and so needs the real host"
    );
    assert!(log.take().is_empty());
}

#[test]
fn a_state_that_comes_round_again_hashes_alike_and_any_other_does_not() {
    let plan = "fluent on = false history 2\ncontrollable speed = 0 m/s momentary\nresource legs\nevent tick
        plan turn() { using legs { try { speed = 1 m/s; within 1 s { wait-for held-for(on, 5 s) } } catch { } } }
        plan main() { with-policy { whenever tick { wait 1 s } } do { loop { in-parallel { turn(); turn() }; on = not on; emit tick } } }";
    let mut fork = Fork::of(&small_host().load("p.rpl", plan).unwrap());
    let mut hash_at = |second| {
        assert!(fork.run_until(Duration::from_secs(second)).is_none());
        fork.state_hash()
    };
    let hashes: Vec<u64> = (12..24).map(&mut hash_at).collect();
    assert_eq!(hashes[..6], hashes[6..]);
    assert_eq!(std::collections::BTreeSet::from_iter(&hashes).len(), 6);
}
