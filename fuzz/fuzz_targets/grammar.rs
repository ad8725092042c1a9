//! Any grammar is rejected with a report, or takes any utterance in bounded time.
#![no_main]

use rpl_stdlib::dialogue::{Grammar, Names, meaning};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (utterance, rules) = text
        .split_once('\n')
        .unwrap_or((text, "a = {<number> | <unknown> | ,}"));
    match Grammar::read("test.grammar", rules) {
        Ok(grammar) => drop(meaning(&grammar, utterance, &Names::default())),
        Err(report) => assert!(!report.render(false).is_empty()),
    }
});
