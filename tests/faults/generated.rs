//! Random plans under random injections. `RPL_PLANS` and `RPL_SEED` choose how many, and which.

use crate::plans::{DECLARATIONS, plan};
use crate::support::Log;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use rpl::{Call, Halt, Host, Limits};
use rpl_runtime::explore::{FaultKind, Injection, Sweep, add_main};
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

pub fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap())
}

/// It makes that many plans, unless `RPL_PLANS` says otherwise.
pub fn runner(plans: u64) -> TestRunner {
    TestRunner::new(Config {
        cases: setting("RPL_PLANS", plans) as u32,
        rng_seed: RngSeed::Fixed(setting("RPL_SEED", 1)),
        failure_persistence: None,
        max_shrink_iters: 5000,
        ..Config::default()
    })
}

/// Busy branches are soon set aside, and soon run away. So do those that multiply.
pub fn small_limits() -> Limits {
    let mut limits = Limits::default();
    (limits.slice, limits.runaway, limits.branches) = (100, 2000, 500);
    limits
}

#[derive(Default)]
struct Calls {
    running: AtomicI64,
    /// Those that were dropped without having been told to stop.
    untold: AtomicU64,
}

/// A call of the host's that has begun, and is over when this is dropped.
struct Running(Arc<Calls>, Call);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.running.fetch_sub(1, Relaxed);
        self.0
            .untold
            .fetch_add((!self.1.is_cancelled()).into(), Relaxed);
    }
}

fn host(log: &Log, calls: &Arc<Calls>) -> Host {
    let (mut host, log, calls) = (Host::without_library(), log.clone(), calls.clone());
    host.limits(small_limits())
        .on_print(move |line| log.add(line))
        .quick_action("beep", || ());
    host.action("grip", move |call: Call| {
        calls.running.fetch_add(1, Relaxed);
        let running = Running(calls.clone(), call.clone());
        async move {
            let _running = running;
            call.until_cancelled(std::future::pending::<()>()).await?;
            Ok::<(), Halt>(())
        }
    });
    host
}

/// The plan's own account: each number that it printed on the way in, it printed once on the way out.
fn is_balanced(lines: &[String]) -> bool {
    let numbers = lines.iter().map(|line| line.parse::<i64>().unwrap());
    let (entered, left): (Vec<i64>, Vec<i64>) = numbers.partition(|&number| number > 0);
    let mut left: Vec<i64> = left.into_iter().map(i64::abs).collect();
    left.sort_unstable();
    left == entered
}

#[test]
fn generated_plans_keep_the_guarantees() {
    let mut runner = runner(4000);
    let (plans, struck, points) = (
        u64::from(runner.config().cases),
        AtomicU64::new(0),
        AtomicU64::new(0),
    );
    let result = runner.run(&(plan(), any::<[u16; 3]>()), |(plan, places)| {
        let (log, calls) = (Log::default(), Arc::<Calls>::default());
        let mut host = host(&log, &calls);
        host.file("p.rpl", &format!("{DECLARATIONS}{plan}"));
        let mut tests = host
            .load_tests("p.rpl")
            .map_err(|errors| TestCaseError::fail(errors.to_string()))?;
        add_main(&mut tests);
        let mut sweep = Sweep::new(&mut tests, 0, Duration::from_secs(3));
        prop_assert_eq!(&sweep.undisturbed().breach, &None);
        points.fetch_add(sweep.undisturbed().points, Relaxed);
        for (kind, place) in FaultKind::ALL.into_iter().zip(places) {
            let Some(point) = u64::from(place).checked_rem(sweep.points(kind)) else {
                continue;
            };
            let injection = Injection {
                kind,
                point: point + 1,
            };
            let findings = sweep.inject(injection, true).findings;
            prop_assert_eq!(findings.breach, None, "{}", injection);
            prop_assert!(findings.struck.is_some(), "{} never struck", injection);
            prop_assert!(
                is_balanced(&log.take()),
                "{}: a clean-up did not run exactly once",
                injection
            );
            prop_assert_eq!(
                calls.running.load(Relaxed),
                0,
                "{}: an action of the host's still runs",
                injection
            );
            // The call that is made to fail has ended by itself, once in each of the two runs.
            let failed = if kind == FaultKind::Fail { 2 } else { 0 };
            prop_assert!(
                calls.untold.swap(0, Relaxed) <= failed,
                "{}: the host was not told to stop",
                injection
            );
            struck.fetch_add(1, Relaxed);
        }
        Ok(())
    });
    if let Err(error) = result {
        panic!("{error}");
    }
    let (struck, points) = (struck.into_inner(), points.into_inner());
    println!("{plans} plans with {points} scheduling points, and {struck} injections");
    assert!(
        struck > 2 * plans && points > 10 * plans,
        "the plans have become trivial"
    );
}
