//! Any text is dropped, or read as a team message. It is also sealed, since no fuzzer guesses a checksum.
#![no_main]

use rpl_stdlib::team::message::{open, seal};

libfuzzer_sys::fuzz_target!(|text: &str| {
    for message in [open(text), open(&seal(1, 1, text))].into_iter().flatten() {
        message.facts.iter().for_each(|fact| drop(fact.encode()));
    }
});
