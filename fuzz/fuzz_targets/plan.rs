//! Any text is rejected with a report, or is a plan that runs within its limits. An editor can survey it, and what
//! parses has one style.
#![no_main]

use rpl::{Host, Limits, Step};
use std::time::Duration;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(formatted) = rpl_lang::syntax::format(text) {
        assert_eq!(rpl_lang::syntax::format(&formatted), Ok(formatted));
    }
    let mut editor = Host::without_library();
    editor.file("plan.rpl", text);
    rpl_runtime::debug::survey(editor, "plan.rpl".as_ref());
    let (mut host, mut limits) = (Host::without_library(), Limits::default());
    (
        limits.slice,
        limits.runaway,
        limits.call_depth,
        limits.branches,
    ) = (100, 2000, 100, 500);
    (limits.value_size, limits.memory) = (1 << 16, 1 << 24);
    host.limits(limits).on_print(|_| {});
    let mut runtime = match host.load("plan.rpl", text) {
        Ok(runtime) => runtime,
        Err(errors) => return assert!(!errors.to_string().is_empty()),
    };
    let mut now = Duration::ZERO;
    for _ in 0..100 {
        match runtime.step(now) {
            Step::Next(Some(next)) => now = next,
            Step::Next(None) => return,
            Step::Ended(outcome) => return drop(outcome.fault().map(|fault| fault.report(false))),
        }
    }
});
