//! The rules for stopping hold at the end of every instant, in random plans with a host that is slow to answer.

mod account;
mod layout;
mod plans;
mod robot;

use crate::generated::{runner, small_limits};
use account::{Account, Coverage, SITUATIONS};
use plans::{HOST_ACTIONS, Plan};
use proptest::prelude::*;
use proptest::test_runner::TestError;
use robot::{Input, Robot, Seen, script};
use rpl::Limits;
use std::cell::RefCell;

#[test]
fn generated_plans_stop_as_promised() {
    let (mut runner, coverage) = (runner(1500), RefCell::new(Coverage::new()));
    let result = runner.run(&(plans::tree(), script()), |(tree, script)| {
        let plan = Plan::new(&tree);
        let mut limits = Limits::default();
        limits.runaway = 20_000;
        let robot = Robot {
            text: &plan.text,
            actions: &HOST_ACTIONS,
            limits,
            script: &script,
        };
        let failed = |reason| TestCaseError::fail(format!("{}\n{script:?}\n{reason}", plan.text));
        let trace = robot.run_both_ways().map_err(failed)?;
        Account::check(&plan, &trace, &mut coverage.borrow_mut()).map_err(|breach| {
            let seen = trace.iter().filter(|(_, seen)| *seen != Seen::Rest);
            let lines: String = seen
                .map(|(time, seen)| format!("{time} ms: {seen:?}\n"))
                .collect();
            failed(lines + &breach)
        })
    });
    match result {
        Ok(()) => {}
        // The plan's text says more than its tree.
        Err(TestError::Fail(reason, _) | TestError::Abort(reason)) => panic!("{reason}"),
    }
    let (plans, coverage) = (u64::from(runner.config().cases), coverage.into_inner());
    println!("{plans} plans: {coverage:#?}");
    for situation in SITUATIONS {
        assert!(
            coverage
                .get(situation)
                .is_some_and(|&count| count > plans / 100),
            "too seldom {situation}"
        );
    }
}

/// These plans have more of the forms, and branches that are set aside, but do not say enough for the account.
#[test]
fn generated_plans_do_the_same_observed_and_unobserved() {
    let result = runner(500).run(&(crate::plans::plan(), script()), |(plan, mut script)| {
        script
            .inputs
            .retain(|(_, input)| matches!(input, Input::Reload | Input::Stop));
        let text = format!("{}{plan}", crate::plans::DECLARATIONS);
        let robot = Robot {
            text: &text,
            actions: &["grip", "beep"],
            limits: small_limits(),
            script: &script,
        };
        robot.run_both_ways().map(drop).map_err(TestCaseError::fail)
    });
    if let Err(error) = result {
        panic!("{error}");
    }
}
