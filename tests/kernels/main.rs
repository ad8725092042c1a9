//! Kernels against the interpreter. Each program runs once with them and once without.
//! `RPL_PLANS` and `RPL_SEED` choose how many programs, and which.

mod programs;
#[path = "../support/mod.rs"]
mod support;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use rpl::Limits;
use rpl_runtime::explore::interpret_only;
use support::Log;

/// Returns what a program prints, and then how it ends, with the places of its fault.
fn run(text: &str, limits: &Limits, plainly: bool) -> Result<Vec<String>, String> {
    let (mut host, log) = (rpl::host(), Log::default());
    let printed = log.clone();
    host.limits(limits.clone())
        .on_print(move |line| printed.add(line));
    let mut runtime = host
        .load("p.rpl", text)
        .map_err(|errors| errors.to_string())?;
    if plainly {
        interpret_only(&mut runtime);
    }
    let outcome = runtime.run_virtual();
    log.add(
        outcome
            .fault()
            .map_or_else(|| format!("{outcome:?}"), |fault| fault.report(false)),
    );
    Ok(log.take())
}

fn run_both_ways(text: &str, limits: &Limits) -> Vec<String> {
    let plain = run(text, limits, true).unwrap();
    assert_eq!(run(text, limits, false).unwrap(), plain);
    plain
}

#[test]
fn generated_programs_do_the_same_step_for_step() {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let mut runner = TestRunner::new(Config {
        cases: setting("RPL_PLANS", 400) as u32,
        rng_seed: RngSeed::Fixed(setting("RPL_SEED", 1)),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    });
    let limits = (
        40..3000_u32,
        prop_oneof![Just(20_000), 20..600_usize],
        prop_oneof![Just(1_000_000), 2000..40_000_u64],
    );
    let result = runner.run(
        &(programs::program(), limits),
        |(text, (slice, call_depth, runaway))| {
            let mut limits = Limits::default();
            (limits.slice, limits.call_depth, limits.runaway) = (slice, call_depth, runaway);
            let [plain, fast] = [true, false]
                .map(|plainly| run(&text, &limits, plainly).map_err(TestCaseError::fail));
            prop_assert_eq!(fast?, plain?);
            Ok(())
        },
    );
    if let Err(error) = result {
        panic!("{error}");
    }
}

#[test]
fn each_limit_strikes_at_the_same_place() {
    let mut limits = Limits::default();
    (limits.value_size, limits.memory) = (100_000, 400_000);
    for (work, message) in [
        (
            "fn deep(n: Int) -> Int { 1 + deep(n + 1) }\nplan main() { print(deep(0)) }",
            "stack is larger than the limit",
        ),
        (
            "plan main() { var xs = []; try { loop { xs = append(xs, {x: 1.0}) } } finally { print(len(xs)) } }",
            "larger than the limit",
        ),
    ] {
        assert!(
            run_both_ways(work, &limits)
                .last()
                .unwrap()
                .contains(message),
            "{work}"
        );
    }
}

#[test]
fn a_derived_fluent_follows_what_its_loop_reads() {
    let text = "fluent scale = 1
        derived total = fold(0..2000, 0, fn(sum, n) { sum + n }) * scale
        plan main() { for n in 1..4 { scale = n; print(total) } }";
    assert_eq!(
        run_both_ways(text, &Limits::default())[..3],
        ["1999000", "3998000", "5997000"]
    );
}

#[test]
fn a_float_form_gives_the_bits_of_its_function() {
    let calls = "abs(a), min(a, b), max(a, b), sqrt(a), hypot(a, b), pow(a, b), exp(a), ln(a), sin(a * 1 deg), cos(a * 1 deg)";
    let text = format!(
        "const numbers = [0.0, -0.0, 1.0, -1.0, 0.1, 90.0, -270.0, 1e300, 5e-324, infinity, -infinity, infinity - infinity]
        fn results(a: Float, b: Float) {{ [{calls}] }}
        plan main() {{
          var all = []
          for _ in 0..3 {{ for a in numbers {{ for b in numbers {{ all = append(all, results(a, b)) }} }} }}
          for each in flatten(all) {{ exact = if is-finite(each) {{ [each, sign(1 / each)] }} else {{ text(each) }}; wait 1 ms }}
        }}
        controllable exact: Any = nil"
    );
    let commands = [true, false].map(|plainly| {
        let (mut host, log) = (rpl::host(), Log::default());
        let heard = log.clone();
        host.on_command("exact", move |value: rpl::Value| match value {
            rpl::Value::List(pair) => heard.add(format!(
                "{:?}",
                pair.iter().map(rpl::Value::as_quantity).collect::<Vec<_>>()
            )),
            other => heard.add(other.to_string()),
        });
        let mut runtime = host.load("p.rpl", &text).unwrap();
        if plainly {
            interpret_only(&mut runtime);
        }
        assert!(runtime.run_virtual().fault().is_none());
        log.take()
    });
    assert!(commands[0].len() > 2000);
    assert_eq!(commands[0], commands[1]);
}
