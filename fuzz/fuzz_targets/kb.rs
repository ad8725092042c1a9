//! Any text is rejected with a report, or is a knowledge base that reads back as it was.
#![no_main]

use rpl_stdlib::kb::Taxonomy;

libfuzzer_sys::fuzz_target!(|text: &str| {
    match Taxonomy::read("given.kb", text) {
        Ok(known) => assert_eq!(Taxonomy::read("saved.kb", &known.to_text().unwrap()).unwrap(), known),
        Err(report) => assert!(!report.render(false).is_empty()),
    }
});
