//! The fault sweep: a test is run again and again, with a fault injected at another scheduling point each time.

use super::testing::Tests;
use crate::drive::Runtime;
use rpl_machine::value::{Fault, FaultInternals};
use rpl_machine::{FaultKind, Findings, Injection, Outcome};
use std::time::Duration;

/// A run of up to 500 points gets an injection at each. A longer one gets fewer, so that the work stays about the same.
const WORK: u64 = 500 * 500;
const FEWEST_SAMPLES: u64 = 10;

/// One run under a probe.
#[derive(Debug)]
pub struct Trial {
    /// How it ended.
    pub outcome: Outcome,
    /// What the probe saw.
    pub findings: Findings,
    /// The error or stall that the run ended with, unless that came from one of the test's own `assert`s.
    pub bug: Option<Fault>,
}

impl Trial {
    /// The error that the run ended with, if a clean-up raised one.
    pub fn clean_up_error(&self) -> Option<&Fault> {
        self.findings
            .clean_up_error
            .as_ref()
            .filter(|_| matches!(self.outcome, Outcome::Error(_)))
    }
}

/// Puts a probe on a runtime that has not been stepped.
pub fn arm(runtime: &mut Runtime, injection: Option<Injection>) {
    runtime.machine.arm(injection);
}

/// What the probe has found, once the run has ended.
pub fn disarm(runtime: &mut Runtime) -> Findings {
    let findings = runtime.machine.disarm();
    runtime.update_observed();
    findings
}

/// Adds what `rpl run` would run to the tests, as the last.
pub fn add_main(tests: &mut Tests) {
    let linked = &mut tests.runtime.linked;
    linked.tests.extend(linked.run.clone());
}

/// Picks the points to inject at, one from each stretch of the run. The offset varies, so that the samples do not all
/// fall on the same step of a loop.
pub fn sample_points(points: u64, samples: u64) -> impl Iterator<Item = u64> {
    let samples = samples.min(points);
    (0..samples).map(move |sample| {
        let (from, to) = (sample * points / samples, (sample + 1) * points / samples);
        1 + from + sample * sample % (to - from)
    })
}

/// One test, and the runs of it.
pub struct Sweep<'a> {
    tests: &'a mut Tests,
    position: usize,
    limit: Duration,
    undisturbed: Findings,
}

impl<'a> Sweep<'a> {
    /// Runs the test once, in silence, to count its points.
    pub fn new(tests: &'a mut Tests, position: usize, limit: Duration) -> Sweep<'a> {
        let mut sweep = Sweep {
            tests,
            position,
            limit,
            undisturbed: Findings::default(),
        };
        sweep.undisturbed = sweep.run_silently(None).findings;
        sweep
    }

    /// What the probe saw of the run without an injection.
    pub fn undisturbed(&self) -> &Findings {
        &self.undisturbed
    }

    /// The points at which a fault of that kind can be injected.
    pub fn points(&self, kind: FaultKind) -> u64 {
        if kind == FaultKind::Fail {
            self.undisturbed.last_acting
        } else {
            self.undisturbed.points
        }
    }

    /// Each kind of fault at each point, or for a long run at a sample of them.
    pub fn injections(&self) -> Vec<Injection> {
        let samples = (WORK / self.undisturbed.points.max(1)).max(FEWEST_SAMPLES);
        let each = |kind| {
            sample_points(self.points(kind), samples).map(move |point| Injection { kind, point })
        };
        FaultKind::ALL.into_iter().flat_map(each).collect()
    }

    /// Runs the test twice with the injection. If `aloud`, the first run prints and is observed as any other.
    pub fn inject(&mut self, injection: Injection, aloud: bool) -> Trial {
        let mut trial = if aloud {
            self.run(Some(injection))
        } else {
            self.run_silently(Some(injection))
        };
        if self.run_silently(Some(injection)).findings.digest != trial.findings.digest {
            trial
                .findings
                .breach
                .get_or_insert_with(|| "a second run was different".to_owned());
        }
        trial
    }

    fn run_silently(&mut self, injection: Option<Injection>) -> Trial {
        let callbacks = &mut self.tests.runtime.worlds.live.callbacks;
        let listeners = (
            callbacks.print.replace(Box::new(|_| {})),
            callbacks.observer.take(),
        );
        let trial = self.run(injection);
        let callbacks = &mut self.tests.runtime.worlds.live.callbacks;
        (callbacks.print, callbacks.observer) = listeners;
        trial
    }

    fn run(&mut self, injection: Option<Injection>) -> Trial {
        // After an injection, a test may wait for ever for something that it has missed. It is then cancelled.
        let most_points = injection.map_or(u64::MAX, |_| {
            self.undisturbed.points.saturating_mul(4) + 10_000
        });
        self.tests.reset(self.position, self.limit);
        arm(&mut self.tests.runtime, injection);
        let outcome = self.tests.run_out(most_points);
        let bug = outcome
            .fault()
            .and_then(|fault| self.find_bug(fault))
            .cloned();
        Trial {
            outcome,
            findings: disarm(&mut self.tests.runtime),
            bug,
        }
    }

    /// A test's `assert` describes the undisturbed run, so it may fail. An error that is joined to it is still a bug.
    fn find_bug<'f>(&self, fault: &'f Fault) -> Option<&'f Fault> {
        let asserts = &self.tests.runtime.linked.test_asserts;
        let is_expected = !fault.is_limit() && fault.span().is_some_and(|span| asserts.cover(span));
        if fault.is_error() && !is_expected {
            return Some(fault);
        }
        fault.also().iter().find_map(|other| self.find_bug(other))
    }
}
